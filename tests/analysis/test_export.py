import csv
import json
import os
import subprocess
import sys

import networkx as nx
import openpyxl
import pytest

from densemine import InputError
from tests.analysis.folders import HOSTILE, run_job, write_input, write_result, write_run
from tests.miners.prime_clusters import naive

CLUSTERS = [("ab", "x"), ("abcd", "xyz"), ("abc", "xy"), ("ef", "uv")]


@pytest.fixture
def result(tmp_path):
    return write_result(tmp_path / "result", ["user", "item"], CLUSTERS, [1, 0.75, 1, 1])


def exported(result, name, *flags):
    run_job("export", "--result", result, "--output", result.parent / name, *flags)
    return (result.parent / name).read_bytes().decode()


def csv_rows(text):
    return list(csv.DictReader(text.split("\n")))


def test_each_format_is_best_first(result):
    ids = [naive.cluster_id(tuple(map(frozenset, CLUSTERS[place]))).hex() for place in (1, 2, 3, 0)]
    assert exported(result, "best.csv", "--top", 2).splitlines() == [
        "cluster_id,user,item,score,density,user_size,item_size",
        f'{ids[0]},"[""a"",""b"",""c"",""d""]","[""x"",""y"",""z""]",9.0,0.75,4,3',
        f'{ids[1]},"[""a"",""b"",""c""]","[""x"",""y""]",6.0,1.0,3,2',
    ]
    records = [json.loads(line) for line in exported(result, "all.jsonl").splitlines()]
    assert [record["cluster_id"] for record in records] == ids
    assert list(records[3].items())[1:] == [
        ("user", ["a", "b"]), ("item", ["x"]), ("score", 2), ("density", 1), ("user_size", 2), ("item_size", 1),
    ]  # fmt: skip
    assert exported(result, "sets.gmt").splitlines()[2] == f"{ids[2]}\tscore 4\te\tf"
    assert (
        exported(result, "sets.txt", "--format", "gmt", "--mode", "Item", "--top", 1) == f"{ids[0]}\tscore 9\tx\ty\tz\n"
    )


def test_near_copies_are_passed_over(result, capsys):
    lines = exported(result, "different.jsonl", "--max-overlap", 0.5).splitlines()
    assert [json.loads(line)["user"] for line in lines] == [list("abcd"), list("ef")]
    assert "passed over: 2" in capsys.readouterr().out


def test_near_copies_are_pointed_out_unless_they_were_passed_over(result, capsys):
    for flags in ([], ["--max-overlap", 1]):
        exported(result, "all.csv", *flags)
        assert ("--max-overlap 0.5" in capsys.readouterr().out) == (not flags)


def test_csv_lists_members_in_reading_order(tmp_path):
    result = write_result(tmp_path / "result", ["woman", "event"], [(["Ruth", "Eve"], ["E10", "E7", "9", "11"])])
    (row,) = csv_rows(exported(result, "out.csv"))
    assert (row["woman"], row["event"]) == ('["Eve","Ruth"]', '["9","11","E7","E10"]')


def test_graphml_links_each_cluster_to_its_members(result):
    graph = nx.parse_graphml(exported(result, "best.graphml", "--top", 2))
    clusters = {data["rank"]: node for node, data in graph.nodes(data=True) if data["kind"] == "cluster"}
    members = {rank: "".join(graph.nodes[end]["name"] for end in graph[node]) for rank, node in clusters.items()}
    assert members == {1: "abcdxyz", 2: "abcxy"}
    assert len(graph) == 2 + 7
    assert (graph.nodes[clusters[1]]["score"], graph.nodes[clusters[1]]["density"]) == (9, 0.75)


@pytest.mark.parametrize("one_mode", [None, "reflexive"])
def test_graphml_keeps_labels_as_text_and_modes_apart(tmp_path, one_mode):
    labels = ["007", "a\rb", *HOSTILE]
    result = write_result(tmp_path / "result", ["<u>", "v"], [(labels, ["007"])], parameters={"one_mode": one_mode})
    nodes = nx.parse_graphml(exported(result, "out.xml", "--format", "graphml")).nodes.values()
    expected = [("vertex" if one_mode else "<u>", label.replace("\x1b", "\\x1b")) for label in labels]
    expected += [("cluster", "cluster 1"), *([] if one_mode else [("v", "007")])]
    assert sorted((data["kind"], data["label"]) for data in nodes) == sorted(expected)


def test_a_workbook_has_one_row_per_cluster_and_one_per_member(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("densemine.analysis.export._SLOW_SHEET_LABELS", 7)
    labels, long = ["007", "=1+1", "E7", "E10", "\x1b"], "x" * 20_000
    result = write_result(tmp_path / "result", ["user", "=item"], [(labels, "x"), (["#N/A"], [long])])
    run_job("export", "--result", result, "--output", tmp_path / "out.xlsx")
    assert "of 8 members can take a minute" in capsys.readouterr().err
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    heading, first, second = book["clusters"].values
    assert heading == ("#", "user", "=item", "score", "density", "user_size", "=item_size", "cluster_id")
    assert first[:-1] == (1, "007, \\x1b, =1+1, E7, E10", "x", 5, 1, 5, 1)
    assert second[2] == long[:16_000] + "…"
    assert list(book["members"].values)[1:4] == [(1, "user", "007"), (1, "user", "\\x1b"), (1, "user", "=1+1")]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    monkeypatch.setattr("densemine.analysis.export.MAX_SHEET_LABELS", 7)
    with pytest.raises(InputError, match="--top: 1 would fit"):
        exported(result, "out.xlsx", "--format", "xlsx")


def test_a_suffix_of_another_format_gets_csv_and_a_warning(result, capsys):
    assert exported(result, "out.xls") == exported(result, "out.xls", "--format", "csv") == exported(result, "out")
    assert capsys.readouterr().err.count("is plain CSV") == 1


def test_labels_stay_text(tmp_path, capsys):
    result = write_result(tmp_path / "result", ["=mode%s", "score"], [([*HOSTILE, "-5"], ["@x"])])
    (row,) = csv_rows(exported(result, "out.csv"))
    assert sorted(json.loads(row["'=mode%s"])) == sorted([*HOSTILE, "-5"])
    assert not any(cell[0] in "=+-@" for cell in [*row, *row.values()])
    record = json.loads(exported(result, "out.jsonl"))
    assert (record["=mode%s"], record["score_members"], record["score"]) == (sorted([*HOSTILE, "-5"]), ["@x"], 8)
    (line,) = exported(result, "out.gmt").splitlines()
    assert len(line.split("\t")) == 2 + 8
    assert {"'=1+1", "a\\ttab", "-5", HOSTILE[0]} <= set(line.split("\t"))
    assert "4 labels were escaped" in capsys.readouterr().err


def test_an_empty_result_gives_an_empty_export(tmp_path):
    result = write_result(tmp_path / "result", ["user", "item"], [])
    assert exported(result, "out.csv") == "cluster_id,user,item,score,density,user_size,item_size\n"
    assert exported(result, "out.jsonl", "--max-overlap", 0.5) == exported(result, "out.gmt") == ""


def test_too_many_labels_are_refused_and_the_earlier_file_stays(result, monkeypatch):
    earlier = exported(result, "out.csv")
    monkeypatch.setattr("densemine.analysis.export.MAX_INLINE_LABELS", 12)
    with pytest.raises(InputError, match=r"4 clusters hold 19 labels, and the limit is 12.*--top: 2 would fit"):
        exported(result, "out.csv")
    assert (result.parent / "out.csv").read_text() == earlier
    assert sorted(os.listdir(result.parent)) == ["out.csv", "result"]
    assert len(csv_rows(exported(result, "out.csv", "--top", 2))) == 2


@pytest.mark.parametrize("job", ["export", "report", "evaluate"])
def test_bad_folders_and_outputs_are_refused(job, result, tmp_path):
    source = write_input(tmp_path / "pairs.csv", ["user", "item"], [("a", "x")])
    write_run(result, ["user", "item"], 4, inputs=[source])
    for folder, output, message in [
        (tmp_path, "out", "is not a result"),
        (tmp_path / "nowhere", "out", "no such folder"),
        (result, "pairs.csv", "a part of the input"),
        (result, "result/run.json", "a part of the result"),
        (result, "result", "Cannot write"),
    ]:
        with pytest.raises(InputError, match=message):
            run_job(job, "--result", folder, "--output", tmp_path / output)
    write_run(result, ["user", "item"], 4, format=2)
    with pytest.raises(InputError, match="has result format 2"):
        run_job(job, "--result", result, "--output", tmp_path / "out")
    assert sorted(os.listdir(tmp_path)) == ["pairs.csv", "result"]


def test_the_real_commands_need_no_java(result, tmp_path):
    write_run(result, ["user", "item"], 4, inputs=[write_input(tmp_path / "pairs.csv", ["user", "item"], [("a", "x")])])

    def run(job, folder):
        line = [sys.executable, "-m", "densemine", job, "--result", folder, "--output", tmp_path / job]
        return subprocess.run(
            line, capture_output=True, text=True, check=False, env=os.environ | {"JAVA_HOME": "/none"}
        )

    for job in ("export", "report"):
        done = run(job, result)
        assert (done.returncode, done.stderr) == (0, "")
        assert "left out" not in done.stdout
    assert run("export", tmp_path).returncode == 2
