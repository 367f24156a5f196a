"""`significant_groups` on Spark, by both plans, and the job with the tools that read its result."""

import json

import pandas
import pytest

import densemine
from densemine import InputError
from densemine.kernels.relation import Graph
from densemine.spark.compatibility import to_arrow
from tests.analysis.folders import run_job
from tests.miners.significant_groups.in_memory import mined
from tests.miners.significant_groups.relations import check_rows, listed, with_boxes
from tests.relations import box, frame_of

PAIRS, _ = with_boxes(0, (300, 300), 1500, [(14, 10), (9, 12), (8, 8)])
TRIPLES, _ = with_boxes(1, (150, 120, 110), 1500, [(6, 5, 4), (5, 5, 3)])


def tables_of(result):
    return {name: to_arrow(result.table(name)) for name in ("clusters", "sets", "support")}


@pytest.mark.parametrize(
    ("rows", "options"),
    [(PAIRS, {"plan": "partitioned"}), (TRIPLES, {"blocks": 2, "top": None})],
    ids=["pairs", "triples in two blocks"],
)
def test_the_partitioned_plan_gives_the_rows_of_the_steps(spark, monkeypatch, rows, options):
    monkeypatch.setattr("densemine.miners.significant_groups.kernels.search.ROUNDS", 1)  # for speed
    with densemine.significant_groups(frame_of(spark, rows).repartition(3), **options) as result:
        tables, summary = tables_of(result), result.run["summary"]
    assert check_rows(tables, {tuple(map(str, row)) for row in rows})
    assert listed(tables) == listed(mined(rows)[1])
    assert (summary["blocks"], summary["threshold"], summary["shuffles"]) == (options.get("blocks", 1), 7, 0)


def test_min_size_and_top_cut_the_list_of_a_graph(spark, monkeypatch):
    monkeypatch.setattr("densemine.miners.significant_groups.kernels.search.FEW_TUPLES", 0)  # so that tasks search
    everything = listed(mined(PAIRS, graph=Graph(reflexive=False, directed=True))[1])
    wide = [(group, row) for group, row in everything.items() if row["sizes"][1] > 10]
    assert wide[0][0] != next(iter(everything))
    options = {"one_mode": "irreflexive", "directed": True, "min_size": "2,11", "top": 1}
    with densemine.significant_groups(frame_of(spark, PAIRS), **options) as result:
        assert list(listed(tables_of(result)).items()) == wide[:1]
        assert result.run["summary"]["significant"] == len(everything)


def test_a_graph_has_two_modes(spark):
    with pytest.raises(InputError, match="2 columns"):
        densemine.significant_groups(frame_of(spark, TRIPLES), one_mode="reflexive")


def test_the_demo_and_the_tools_on_its_result(spark, tmp_path, capsys):
    folder = tmp_path / "groups"
    assert not run_job("significant_groups", "--demo", "--output", folder, spark=spark)
    assert "baking stone, caraway, dough scraper, proving basket, rye flour, yeast" in capsys.readouterr().out
    support = pandas.read_parquet(folder / "support")
    assert "milk" not in set(support["member"])
    assert densemine.load_result(spark, folder).table("support").count() == len(support)
    assert not run_job("export", "--result", folder, "--output", tmp_path / "best.csv", spark=spark)
    assert (pandas.read_csv(tmp_path / "best.csv")["lift"] > 5).all()
    assert not run_job("report", "--result", folder, "--output", tmp_path / "groups.html", spark=spark)
    assert "significant group" in (tmp_path / "groups.html").read_text()
    capsys.readouterr()
    assert not run_job("evaluate", "--result", folder, "--output", tmp_path / "measures.json", spark=spark)
    assert json.loads((tmp_path / "measures.json").read_text())["clusters"] == 3


def test_the_job_says_when_nothing_is_significant(spark, tmp_path, capsys):
    (tmp_path / "full.csv").write_text("a,b\n" + "".join(f"a{a},b{b}\n" for a, b in box(4, 5)))
    assert not run_job("significant_groups", "--input", tmp_path / "full.csv", "--output", tmp_path / "o", spark=spark)
    said = capsys.readouterr().out
    assert "Nothing is significant" in said
    assert "oa-biclusters" in said
    assert not len(densemine.load_result(spark, tmp_path / "o"))
