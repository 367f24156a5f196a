import json
import random
from fractions import Fraction

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import densemine
from densemine.miners.bicluster_editing import batches
from densemine.miners.bicluster_editing.kernels import work_items
from densemine.spark.compatibility import from_arrow
from tests.analysis.folders import run_job
from tests.miners.bicluster_editing import naive
from tests.miners.bicluster_editing.cases import random_graph, small_case
from tests.relations import found

WEIGHING = {"threshold": Fraction("0.1"), "absent": Fraction("-0.7")}
CASES = [small_case(seed, weighted=True)._replace(**WEIGHING) for seed in range(40)]
# Rows and columns have the same labels, but are distinct vertices.
ROWS = [(f"{n}:{r}", f"{n}:{c}", float(value)) for n, case in enumerate(CASES) for r, c, value in case.listed()]
ROWS += [("0:0", "1:0", -3.0), ROWS[0], (" ", "0:0", 1.0), ("2:0", "3:0", None)]
OPTIONS = {"weight_column": "Score", "threshold": 0.1, "absent_weight": -0.7}


def frame(spark, rows, names=("gene", "sample", "score")):
    return from_arrow(spark, pa.table(list(zip(*rows, strict=True)), names[: len(rows[0])]))


def checked(result, edges):
    """Check that the edits turn `edges` into the clusters of `result` at the stated cost, and return both."""
    clusters, edits = found(result), sorted(map(tuple, result.table("edits").collect()))
    assert naive.complete_blocks(naive.edited(edges, [edit[:3] for edit in edits])) == clusters.keys()
    assert sum(edit[3] for edit in edits) == pytest.approx(result.run["summary"]["cost"], rel=1e-12)
    for (rows, columns), row in clusters.items():
        mass, volume = sum((r, c) in edges for r in rows for c in columns), len(rows) * len(columns)
        assert [row[name] for name in ("score", "mass", "volume", "density")] == [mass, mass, volume, mass / volume]
    return clusters, edits


def test_weighted_components_are_edited_optimally_in_one_batch_or_many(spark, monkeypatch):
    edges = {(row, column) for row, column, value in ROWS if row.strip() and value is not None and value > 0.1}
    best = float(sum(naive.optimum(case.weights()) for case in CASES))
    with densemine.bicluster_editing(frame(spark, ROWS), **OPTIONS) as result:
        expected, summary = checked(result, edges), result.run["summary"]
        assert result.run["modes"] == ["gene", "sample"] and result.run["complete"]
    assert [summary[name] for name in ("cost", "lower_bound", "optimal")] == [best, best, True]
    assert [summary[f"rows_{fate}"] for fate in ("read", "repeated", "skipped")] == [len(ROWS), 1, 2]

    monkeypatch.setattr(batches, "fits_one_machine", lambda pairs, size, bytes_per_row: size.rows < len(ROWS) * 0.9)
    monkeypatch.setattr(batches, "HEADROOM", 1)
    with densemine.bicluster_editing(frame(spark, ROWS[::-1]).repartition(3), **OPTIONS) as result:
        assert checked(result, edges) == expected and result.run["summary"] == summary
    with pytest.raises(densemine.InputError, match=r'\("a", "x"\) has two different weights, 1.0 and 2.0'):
        densemine.bicluster_editing(frame(spark, [*ROWS, ("a", "x", 2.0), ("a ", "x", 1.0)]), **OPTIONS)


def test_one_seed_gives_one_result_whatever_the_order_and_the_cores(spark, monkeypatch):
    rows = [(row, column) for row, column, _ in random_graph(400, 400, 0.005).listed()]
    edges = {(str(row), str(column)) for row, column in rows}
    monkeypatch.setattr(work_items, "LARGE_PAIRS", 100)
    with densemine.bicluster_editing(frame(spark, rows), seed=7) as result:
        clusters, edits = checked(result, edges)
        assert result.run["summary"]["lower_bound"] < len(edits) and not result.run["summary"]["optimal"]

    monkeypatch.setattr("densemine.spark.workspace.Workspace.cores", 1)
    shuffled = frame(spark, random.Random(0).sample(sorted(edges), len(edges))).repartition(5)
    with densemine.bicluster_editing(shuffled, seed=7, top=3) as result:
        assert sorted(map(tuple, result.table("edits").collect())) == edits
        best = sorted(clusters, key=lambda cluster: (-clusters[cluster]["mass"], clusters[cluster]["cluster_id"]))
        assert found(result).keys() == set(best[:3])


def test_weights_may_come_first_and_as_floats_and_may_leave_no_edge(spark):
    pairs = spark.createDataFrame([(0.1, 1, 2), (-1.0, 1, 3)], "w float, a int, b int")
    with densemine.bicluster_editing(pairs, weight_column="w", threshold=0.1) as result:
        assert checked(result, set()) == ({}, []) and result.run["summary"]["optimal"]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([("a", "x", "1.5"), ("b", "x", "heavy")], {"weight_column": "score"}, "'heavy', which is not a number"),
        ([("a", "x", "NA")], {"weight_column": "score"}, "None of the 1 rows has a weight"),
        ([("a", "x", 1.0)], {"weight_column": "mark"}, 'no column "mark".*gene, sample, score'),
        ([("a", "x", True)], {"weight_column": "score"}, "holds boolean"),
        ([("a", "x")], {"threshold": 1}, "--threshold is subtracted from weights"),
        ([("a", "x")], {"absent_weight": 0.5}, "--absent-weight must be 0 or less"),
        ([("a", "x")], {"method": "best"}, "--method must be one of auto, exact"),
    ],
)
def test_bad_input_is_refused(spark, rows, options, message):
    with pytest.raises(densemine.InputError, match=message):
        densemine.bicluster_editing(frame(spark, rows), **options)


def test_the_command_takes_weights_from_a_cross_table_and_keeps_a_time_limit(spark, tmp_path, capsys):
    weights = [[2.5 if cell else -1.5 for cell in row] for row in random_graph(40, 60, 0.45).values]
    lines = [["gene", *(f"c{n}" for n in range(60))], *([f"g{n}", *row] for n, row in enumerate(weights))]
    (tmp_path / "table.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
    words = ["--input", tmp_path / "table.csv", "--format", "cross-table", "--output", tmp_path / "out"]
    assert run_job("bicluster-editing", *words, "--method", "exact", "--time-limit", "1", spark=spark) == 3
    summary = json.loads((tmp_path / "out" / "run.json").read_text())["summary"]
    edits = pq.read_table(tmp_path / "out" / "edits").to_pylist()
    assert {(edit["action"], edit["cost"]) for edit in edits} == {("add", 1.5), ("delete", 2.5)}
    assert summary["lower_bound"] < summary["cost"] == sum(edit["cost"] for edit in edits)
    assert f"The edits cost {summary['cost']:,}, and no solution can cost less than" in capsys.readouterr().out
