import pyarrow as pa
import pytest

import densemine
from densemine.miners.conjunctive import partitioning
from densemine.miners.conjunctive.kernels import samples
from densemine.miners.conjunctive.parameters import ConjunctiveParameters
from densemine.spark.compatibility import from_arrow
from tests.analysis.folders import run_job
from tests.miners.conjunctive import naive
from tests.miners.conjunctive.cases import random_relation, rows_of
from tests.relations import found


def frame(spark, rows):
    return from_arrow(spark, pa.table(list(zip(*rows, strict=True)), ["point", "attribute"]))


def test_sampled_clusters_are_exact_and_do_not_depend_on_order_partitions_or_cores(spark, monkeypatch):
    monkeypatch.setattr(samples, "SAMPLE_POINTS", 400)
    relation = random_relation(0, points=1500, attributes=16, density=0.7)
    rows = [*rows_of(relation), (" p0 ", min(relation["p0"])), ("", "a0"), ("p1", None)]
    options = {"k": 6, "epsilon": 0.2, "delta": 0.4, "min_size": "10%,25%", "seed": 3}
    with densemine.conjunctive(frame(spark, rows), **options) as result:
        clusters, summary = found(result), result.run["summary"]
    assert [summary[f"rows_{fate}"] for fate in ("read", "repeated", "skipped")] == [len(rows), 1, 2]
    assert len(clusters) == 6 and naive.diverse([naive.edges(relation, rule, 0.2) for _, rule in clusters], 0.4, "own")
    for (members, rule), row in clusters.items():
        mass, volume = len(naive.edges(relation, rule, 0.2)), len(members) * len(rule)
        assert members == naive.members(relation, rule, 0.2) and len(members) >= 150 and len(rule) >= 4
        assert [row[name] for name in ("score", "mass", "volume", "density")] == [mass, mass, volume, mass / volume]

    monkeypatch.setattr(partitioning, "PARTITION_ROWS", 5000)
    monkeypatch.setattr("densemine.spark.workspace.Workspace.cores", 1)
    with densemine.conjunctive(frame(spark, rows[::-1]).repartition(3), **options, top=4) as result:
        best = sorted(clusters, key=lambda cluster: (-clusters[cluster]["mass"], clusters[cluster]["cluster_id"]))
        assert found(result) == {cluster: clusters[cluster] for cluster in best[:4]}


def test_a_rule_inside_another_cluster_is_covered_even_at_delta_zero(spark):
    pairs = frame(spark, [(point, attribute) for point in range(3) for attribute in range(2)] + [(3, 2)])
    with densemine.conjunctive(pairs, min_size=1, delta=0) as result:
        assert {tuple("".join(sorted(each)) for each in cluster) for cluster in found(result)} == {
            ("012", "01"),
            ("3", "2"),
        }


def test_no_cluster_is_an_empty_result(spark):
    with densemine.conjunctive(frame(spark, [("a", "x"), ("b", "y")])) as result:
        assert found(result) == {}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epsilon": 1}, "--epsilon must be at least 0 and below 1"),
        ({"epsilon": -0.1}, "--epsilon must be at least 0 and below 1"),
        ({"k": 0}, "--k must be an integer of 1 or more"),
        ({"k": 1001}, "--k must be at most 1,000"),
        ({"cover": "both"}, "--cover must be one of own, union"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(densemine.InputError, match=message):
        ConjunctiveParameters(**options)


def test_the_summary_gives_each_cluster_as_its_rule(spark, tmp_path, capsys):
    long_rule = [f"t{term}" for term in range(10)]
    baskets = [" ".join(term for term in long_rule if term != f"t{row}") for row in range(12)]
    baskets += [f"left{group} right{group}" for group in range(6) for _ in range(group + 2)]
    (tmp_path / "baskets.dat").write_text("\n".join(baskets))
    words = ["--input", tmp_path / "baskets.dat", "--format", "transactions", "--output", tmp_path / "out"]
    assert not run_job("conjunctive", *words, spark=spark)
    printed = capsys.readouterr().out
    assert f"at least 9 of these 10: {', '.join(long_rule)} (12 rows)" in printed
    assert all(f"left{group} AND right{group} ({group + 2} rows)" in printed for group in range(6))
