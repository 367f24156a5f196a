"""Lists on the executors, a graph with its attributes, and appending to a result that an earlier release read."""

import json
import logging
from collections import Counter

import pytest

import densemine
from densemine import InputError
from densemine.parameters.reading import Reading
from densemine.readers.graph import open_attributed_graph
from densemine.readers.relation import open_relation
from densemine.readers.request import Request
from densemine.spark.compatibility import to_arrow
from tests.analysis.folders import run_job
from tests.readers import writers
from tests.readers.writers import delimited, pairs_in, read, save, tuples_of

BASKETS = {"007": ["fig", "n.t"], "7": ["nan", "rye"], "NA": ["fig"]}
PAIRS = [(name, None if item == "nan" else item) for name, items in BASKETS.items() for item in items]
LISTS = [("who", "what.`"), *BASKETS.items()]


def joined(separator):
    return [LISTS[0], *((name, separator.join(items)) for name, items in BASKETS.items())]


@pytest.fixture
def on_executors(monkeypatch):
    monkeypatch.setattr(Request, "driver_bytes", 0)


@pytest.fixture
def warnings(monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("densemine"), "propagate", True)
    return caplog


def test_lists_give_the_same_pairs_on_the_executors(spark, tmp_path, on_executors):
    ways = {
        "lists.parquet": (writers.parquet(LISTS), {}),
        "lists.jsonl": (writers.json_lines(LISTS), {}),
        "plain.csv": (delimited(joined("|")), {"split": "2=|"}),
        "quoted.csv": (delimited(joined(", ")), {"split": {"what.`": "comma"}}),
        "cells.parquet": (writers.parquet(joined(" \t")), {"split": "2=blanks"}),
        "python.parquet": (writers.parquet([(name, str(items)) for name, items in LISTS]), {"split": "2=list"}),
        "baskets.txt": (
            delimited([name, *items] for name, items in BASKETS.items()),
            {"format": "transactions", "id_column": 1},
        ),
    }
    for name, (content, options) in ways.items():
        rows = densemine.read_relation(spark, save(tmp_path, name, content), missing=["nan"], **options)
        assert Counter(tuples_of(to_arrow(rows))) == Counter(PAIRS), name
        assert "LocalTableScan" not in rows._jdf.queryExecution().executedPlan().toString(), name


def test_python_reads_attributes_with_the_same_options(spark, tmp_path):
    nodes = [("id", "sym", "x"), ("n0", "fir", 1.5), ("n1", "box", "nd")]
    path = save(tmp_path, "a.graphml", writers.graphml([("n0", "n1")], nodes))
    rows = densemine.read_attributes(spark, path, node_label="sym", missing="nd")
    assert tuples_of(to_arrow(rows)) == [("fir", 1.5), ("box", None)]


def test_a_condition_sees_single_items_and_nan_is_no_label(spark, tmp_path, warnings):
    path = save(tmp_path, "a.parquet", writers.parquet([("u", "i"), (1.0, [1, 2]), (float("nan"), [2, 3])]))
    source = open_relation(spark, path, Reading(where="i > 1", missing=("3",)))
    assert (tuples_of(to_arrow(source.rows)), source.filtered) == ([(1, "2"), (None, "2")], 2)
    assert "floating-point numbers in u" in warnings.text


@pytest.mark.parametrize("is_large", [False, True])
def test_names_stand_in_for_ids_only_if_no_id_has_attributes(spark, tmp_path, warnings, request, is_large):
    if is_large:
        request.getfixturevalue("on_executors")
    edges = save(tmp_path, "a.graphml", writers.graphml([("n0", "n1")], [("id", "sym"), ("n0", "fir"), ("n1", "box")]))
    for ids, label, expected in (("fir box", "sym", ("fir", "box")), ("fir n1", None, ("n0", "n1"))):
        table = save(tmp_path, "a.csv", delimited([("id", "x"), *((id, 1) for id in ids.split())]))
        source = open_attributed_graph(spark, edges, table, Reading(header="yes", sheet="2"), None, None)["edges"]
        assert (tuples_of(to_arrow(source.rows)), source.description["options"]["node_label"]) == ([expected], label)
    assert "--sheet does not apply" in warnings.text and "--header" not in warnings.text


def test_gamer_takes_columns_and_its_report_reads_them_again(spark, tmp_path, capsys):
    rows = [("k", "one", "other"), *((at, *pair) for at, pair in enumerate(pairs_in("a:b,c b:c")))]
    edges = ["--edges", save(tmp_path, "e.csv", delimited(rows)), "--columns", "one,other"]
    flags = [*edges, "--min-size", 3, "--min-dims", 1, "--width", 1, "--output", tmp_path / "out", "--attributes"]
    with pytest.raises(InputError, match="case of their letters"):
        run_job("gamer", *flags, save(tmp_path, "upper.csv", "id,x\nA,1\nB,1\n"), spark=spark)
    run_job("gamer", *flags, save(tmp_path, "a.csv", "id,x\na,1\nb,1\nc,1\n"), spark=spark)
    assert "a, b, c" in capsys.readouterr().out
    run_job("evaluate", "--result", tmp_path / "out", spark=spark)
    assert json.loads(capsys.readouterr().out)["coverage"]["tuples"] == 1


TWO_MODES = writers.graphml([("kim", "fig"), ("fig", "lou")], [("id", "type"), ("kim", 0), ("lou", 0), ("fig", 1)])
# By file name: its content and options, and the columns and pairs that the first rules gave.
MISREAD = {
    "a.graphml": (TWO_MODES, {}, "source target", "kim:fig fig:lou"),
    "a.txt": ("7 8\n", {"format": "transactions", "id_column": 1}, "transaction item", "1:7,8"),
    "quoted.txt": ('"a;b"\n', {"format": "transactions"}, "transaction item", "1:a;b"),
    "pandas.csv": ("0,1\na,b\n", {"format": "transactions"}, "transaction item", "1:0,1 2:a,b"),
    "a.gmt": ("up\tna\tp53\nup\tna\tmyc\n", {}, "column1 column2", "up:na,na"),
    "a.gct": ("#1.2\n2\t1\nName\tDescription\ts\np\tx\t5\nq\ty\t6\n", {}, "Name Description", "p:x q:y"),
    "index.csv": ("Unnamed: 0,u,i\n0,kim,fig\n", {}, "Unnamed:_0 u", "0:kim"),
}


@pytest.mark.parametrize("name", MISREAD)
def test_a_result_of_the_first_rules_keeps_them(tmp_path, warnings, name):
    content, options, columns, expected = MISREAD[name]
    earlier = {"read_as": {}, "columns": [column.replace("_", " ") for column in columns.split()]}
    path = save(tmp_path, name, content)
    assert sorted(read(path, modes=2, earlier=earlier, **options)) == pairs_in(expected)
    assert "as the result's earlier input was" in warnings.text


def test_what_the_first_rules_would_refuse_is_read_by_the_present_ones(tmp_path):
    earlier = {"read_as": {}, "columns": ["u", "i"]}
    assert read(save(tmp_path, "a.csv", MISREAD["index.csv"][0]), modes=2, earlier=earlier) == [("kim", "fig")]


def test_an_append_keeps_the_first_mode_and_the_missing_words(tmp_path):
    earlier = {"read_as": {"first_mode": "type=1"}, "rules": 2, "options": {"missing": ["lou"]}}
    assert read(save(tmp_path, "a.graphml", TWO_MODES), earlier=earlier) == [("fig", "kim"), ("fig", None)]


def test_the_job_appends_by_the_rules_of_its_folder(spark, tmp_path, capsys):
    def append(name, content):
        path = save(tmp_path, name, content)
        run_job("oa-biclusters", "--input", path, "--output", tmp_path / "out", "--append", spark=spark)
        return json.loads((tmp_path / "out" / "run.json").read_text())

    run = append("first.csv", "source,target\nmax,rye\n")
    assert run["inputs"][0].pop("rules") == 2
    (tmp_path / "out" / "run.json").write_text(json.dumps(run))
    (tmp_path / "out" / ".run.json.crc").unlink(missing_ok=True)
    assert append("second.graphml", TWO_MODES)["inputs"][0]["rules"] == 1
    relation = densemine.load_result(spark, tmp_path / "out").table("relation")
    assert sorted(tuples_of(to_arrow(relation))) == pairs_in("max:rye kim:fig fig:lou")
    assert "A run into a new folder puts the vertex of the first mode first" in capsys.readouterr().err
