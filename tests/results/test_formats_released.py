"""Folders that earlier releases wrote. They are never written again: a change that fails here needs a migration."""

import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import densemine
from densemine import InputError
from densemine.results.best import LocalTables, best_clusters
from densemine.spark.compatibility import to_arrow
from tests.analysis.folders import run_job
from tests.miners.prime_clusters import naive
from tests.relations import assert_equal, found, frame_of, read_folder

FIXTURES = Path(__file__).resolve().parent.parent / "fixtures"
FOLDERS = sorted(FIXTURES.glob("format-*/*"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: str(folder.relative_to(FIXTURES)))
def test_it_opens_with_every_row(spark, folder):
    clusters, tables = read_folder(folder)
    result = densemine.load_result(spark, folder)
    assert found(result) == clusters != {}
    assert {name: to_arrow(result.table(name)).to_pylist() for name in tables} == tables
    assert best_clusters(LocalTables(folder)).clusters.num_rows == len(clusters)


@pytest.mark.parametrize("job", ["gamer", "concepts"])
def test_a_search_without_the_column_proved_is_reported_and_exported(tmp_path, job):
    folder = FIXTURES / "format-1" / job
    best = best_clusters(LocalTables(folder)).clusters["cluster_id"][0].as_py()
    for tool, name in (("report", "page.html"), ("export", "best.csv")):
        run_job(tool, "--result", folder, "--output", tmp_path / name)
        assert best.hex() in (tmp_path / name).read_text()
    assert "proved" not in (tmp_path / "best.csv").read_text()


@pytest.mark.parametrize("place", ["out", ".out.densemine-old"])
def test_it_can_be_appended_to(spark, tmp_path, place):
    """The second place is where a kill between the first release's two renames left it."""
    before, tables = read_folder(Path(shutil.copytree(FIXTURES / "format-1/appended", tmp_path / place)))
    folder = tmp_path / "out"
    folder.mkdir(exist_ok=True)
    (tmp_path / f".out.densemine-{'a' * 32}/new").mkdir(parents=True)
    assert best_clusters(LocalTables(folder)).clusters.num_rows == len(before)
    new = [("caprese", "garlic"), ("toast", "butter")]
    densemine.load_result(spark, folder).append(spark.createDataFrame(new, ["dish", "ingredient"]))
    rows = [(row["dish"], row["ingredient"]) for row in tables["relation"]] + new
    after, tables = read_folder(folder)
    assert_equal(after, naive.prime_clusters(rows, 0.75))
    added = {row["cluster_id"] for row in tables["changes"] if row["change"] == "added"}
    assert added == {after[cluster]["cluster_id"] for cluster in after.keys() - before.keys()}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("table", ["clusters", "sets", "relation", "changes"])
def test_it_is_checked_against_its_summary(tmp_path, table):
    folder = Path(shutil.copytree(FIXTURES / "format-1/appended", tmp_path / "out"))
    file = next((folder / table).glob("*.parquet"))
    damages = {
        f"{table}/ has 3 rows instead of": lambda: pq.write_table(pq.read_table(file)[:3], file),
        f"{table}/{file.name} is cut short": lambda: file.write_bytes(file.read_bytes()[:-9]),
        f"{table}/ is missing": file.unlink,
    }
    for fault, damage in list(damages.items())[table == "sets" :]:  # the summary has no count for sets/
        damage()
        with pytest.raises(InputError, match=fault):
            LocalTables(folder)


@pytest.mark.parametrize(("one_mode", "directed"), [("reflexive", False), ("irreflexive", True)])
def test_the_relation_of_a_graph_is_checked_although_the_summary_counts_other_tuples(
    spark, tmp_path, one_mode, directed
):
    folder, edges = tmp_path / "out", frame_of(spark, [(0, 1), (1, 0), (1, 2), (2, 2), (3, 3), (2, 4)])
    with densemine.oa_biclusters(edges, one_mode=one_mode, directed=directed, append=True) as result:
        result.write(folder)
    released = json.loads((FIXTURES / "format-1/appended/run.json").read_text())
    run = {key: result.run[key] for key in released}
    run["summary"]["rows_used"] = 1  # as after a later append
    (folder / "run.json").write_text(json.dumps(run))
    densemine.load_result(spark, folder).append(edges)
    relation = pq.read_table(folder / "relation")
    shutil.rmtree(folder / "relation")
    (folder / "relation").mkdir()
    pq.write_table(relation.sort_by([("b", "ascending")])[:-1], folder / "relation/part-00000-rest.parquet")
    with pytest.raises(InputError, match=r"relation/ gives \d+ tuples instead of"):
        densemine.load_result(spark, folder).append(edges)
