"""The two main functions, by both plans, against the definitions."""

import random
from fractions import Fraction

import networkx
import pyarrow as pa
import pytest

import densemine
from densemine import InputError
from densemine.spark.compatibility import from_arrow, to_arrow
from tests.miners.prime_clusters import naive
from tests.relations import SHAPES, assert_equal, found, frame_of, packed, skewed

PLANS = [{"plan": "broadcast"}, {"blocks": 3}]
PAIRS = packed([rows for rows in SHAPES.values() if len(rows[0]) == 2] + [skewed(seed, 2, 20, 8) for seed in range(15)])
TRIPLES = packed([rows[:400] for rows in SHAPES.values() if len(rows[0]) == 3])


@pytest.fixture(scope="module")
def biclusters():
    return naive.prime_clusters(PAIRS)


@pytest.mark.parametrize(
    ("partitions", "flipped", "options"),
    [
        (1, False, {}),
        (7, False, {}),
        (200, False, {}),
        (1, False, {"blocks": 1}),
        (7, True, {"blocks": 2}),
        (7, False, {"blocks": 5}),
    ],
)
def test_rows_depend_on_no_order_partition_or_plan(spark, biclusters, partitions, flipped, options):
    rows = [row[::-1] if flipped else row for row in random.Random(partitions).sample(PAIRS, len(PAIRS))]
    frame = frame_of(spark, [*rows, (None, "x"), ("only with a blank", " ")]).repartition(partitions)
    with densemine.oa_biclusters(frame, **options) as result:
        assert_equal(found(result), {cluster[::-1] if flipped else cluster: own for cluster, own in biclusters.items()})
        summary, different = result.run["summary"], len(set(rows))
    assert summary["plan"] == ("partitioned" if options else "broadcast")
    assert (summary["rows_read"], summary["rows_used"], summary["rows_skipped"]) == (len(rows) + 2, different, 2)
    assert (summary["rows_repeated"], summary["tuples"]) == (len(rows) - different, different)
    assert summary["members"] == [len({row[mode] for row in rows}) for mode in (0, 1)]
    assert summary["mass"] == sum(own["mass"] for own in biclusters.values())
    assert summary["largest_task_tuples"] <= different * (0.6 if options == {"blocks": 5} else 1)


@pytest.mark.parametrize("plan", PLANS, ids=str)
def test_filters_and_top_with_ties(spark, monkeypatch, plan):
    monkeypatch.setattr("densemine.kernels.sampling._FEWEST_ROWS", 10)
    least = -(-len({row[1] for row in PAIRS}) // 200)
    expected = naive.prime_clusters(PAIRS, 0.6, [2, least], weak=True)
    ranked = naive.best_first(expected)
    scores = [expected[cluster]["density"] * expected[cluster]["mass"] for cluster in ranked]
    top = next(count for count in range(5, len(ranked)) if scores[count - 1] == scores[count])
    options = {"min_density": 0.6, "min_size": "2,0.5%", "weak": True, **plan}
    with densemine.oa_biclusters(frame_of(spark, PAIRS), **options) as result:
        assert_equal(found(result), expected)
    with densemine.oa_biclusters(frame_of(spark, PAIRS), top=top, **options) as result:
        assert_equal(found(result), {cluster: expected[cluster] for cluster in ranked[:top]})


@pytest.mark.parametrize("columns", [[1, 2], [1, 2, 3]], ids=str)
def test_both_plans_give_the_same_rows_for_movielens(spark, data, columns):
    ratings = densemine.read_relation(spark, data / "movielens/ratings.csv", columns=columns)
    miner, tables = densemine.oa_biclusters if len(columns) == 2 else densemine.prime_clusters, []
    for plan in PLANS:
        with miner(ratings, **plan) as result:
            sets = to_arrow(result.sets).sort_by([("set_id", "ascending"), ("member", "ascending")])
            tables.append((to_arrow(result.clusters).sort_by("cluster_id").to_pydict(), sets.to_pydict()))
    assert tables[0] == tables[1]
    assert len(tables[0][0]["mass"]) == {2: 96_510, 3: 85_478}[len(columns)]


def test_max_overlap(spark, biclusters):
    taken = naive.different(naive.best_first(biclusters), 0.25)[:30]
    with densemine.oa_biclusters(frame_of(spark, PAIRS), top=30, max_overlap=0.25) as result:
        assert_equal(found(result), {cluster: biclusters[cluster] for cluster in taken})


@pytest.mark.parametrize("plan", PLANS, ids=str)
def test_three_modes(spark, plan):
    with densemine.prime_clusters(frame_of(spark, TRIPLES).repartition(7), min_density="1/3", **plan) as result:
        assert_equal(found(result), naive.prime_clusters(TRIPLES, Fraction(1, 3)))
        assert result.run["summary"]["tuples"] == len(set(TRIPLES))


def test_sixteen_modes_and_a_volume_past_2_to_the_63(spark):
    rows = SHAPES["volume past 2^63"]
    with densemine.prime_clusters(frame_of(spark, rows), min_size=2) as result:
        assert_equal(found(result), naive.prime_clusters(rows, min_size=[2] * 16))
        assert result.clusters.first()["volume"] == pytest.approx(17**16)


def test_two_modes_are_the_same_by_either_function(spark, biclusters):
    with densemine.prime_clusters(frame_of(spark, PAIRS)) as result:
        assert result.clusters.columns[3:] == ["score", "mass", "volume", "density", "generators"]
        assert_equal(found(result), biclusters)


@pytest.mark.parametrize(("plan", "cores"), [("broadcast", 3), ("broadcast", 5), ("partitioned", 3)])
def test_the_work_of_many_tasks_adds_up(spark, monkeypatch, biclusters, plan, cores):
    monkeypatch.setattr("densemine.kernels.sampling._FEWEST_ROWS", 10)
    monkeypatch.setattr("densemine.miners.prime_clusters.kernels.planning._TUPLES_PER_TASK", 10)
    monkeypatch.setattr("densemine.miners.prime_clusters.plans._FEWEST_ROWS", 10)
    monkeypatch.setattr("densemine.spark.workspace.Workspace.cores", cores)
    with densemine.oa_biclusters(frame_of(spark, PAIRS), plan=plan) as result:
        assert_equal(found(result), biclusters)
    with densemine.prime_clusters(frame_of(spark, TRIPLES), plan=plan) as result:
        assert_equal(found(result), naive.prime_clusters(TRIPLES))


@pytest.mark.parametrize(
    ("one_mode", "directed", "plan"),
    [("reflexive", False, PLANS[0]), ("irreflexive", True, PLANS[0]), ("reflexive", False, PLANS[1])],
)
def test_the_karate_club(spark, one_mode, directed, plan):
    edges = [*networkx.karate_club_graph().edges, (3, 3)]
    with densemine.oa_biclusters(frame_of(spark, edges), one_mode=one_mode, directed=directed, **plan) as result:
        clusters = found(result)
        assert result.run["summary"]["rows_used"] == 79
    assert_equal(clusters, naive.prime_clusters(naive.as_graph(edges, one_mode, directed)))
    if one_mode == "reflexive":
        densities = [Fraction(row["mass"], int(row["volume"])) for row in clusters.values()]
        thresholds = map(Fraction, ["0", "0.5", "0.6", "0.7", "0.75", "0.8", "0.9", "1"])
        assert [sum(own >= least for own in densities) for least in thresholds] == [190, 128, 94, 68, 47, 27, 12, 12]


@pytest.mark.parametrize(
    ("rows", "plan"), [(PAIRS, PLANS[0]), (PAIRS, PLANS[1]), (TRIPLES, PLANS[0]), (TRIPLES, PLANS[1])]
)
def test_no_clusters_is_a_valid_result(spark, tmp_path, rows, plan):
    with densemine.prime_clusters(frame_of(spark, rows[:50]), min_size=1000, **plan) as result:
        result.write(tmp_path / "out")
    assert found(densemine.load_result(spark, tmp_path / "out")) == {}


def test_labels_of_any_atomic_type_and_columns_of_any_name(spark):
    frame = from_arrow(spark, pa.table({"a.b `c`": [1.5, 2.0], "mass": [True, True]}))
    with densemine.oa_biclusters(frame) as result:
        assert list(found(result)) == [(frozenset({"1.5", "2.0"}), frozenset({"true"}))]
        assert list(result.to_pandas().columns[:3]) == ["cluster_id", "a.b `c`", "mass_members"]


def test_auto_turns_to_the_partitioned_plan_when_memory_is_short(spark, monkeypatch):
    monkeypatch.setattr("densemine.spark.labels.executor_bytes", lambda spark: 1000)
    with densemine.oa_biclusters(frame_of(spark, PAIRS[:100])) as result:
        assert result.run["summary"]["plan"] == "partitioned"
    with pytest.raises(InputError, match=r"must fit on one machine.*--plan partitioned"):
        densemine.oa_biclusters(frame_of(spark, PAIRS[:100]), plan="broadcast")


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        ("select 1 a, 2 b, 3 c", {}, "must have 2 columns"),
        ("select 1 a, 2 A", {}, 'Two modes are called "a"'),
        ("select 1 a, map(2, 3) b", {}, 'column "b" holds map'),
        ("select 1 a, 2 b where false", {}, "no rows"),
        ("select 1 a, ' ' b", {}, "empty label"),
        ("select 1 a, ' ' b", {"blocks": 2}, "empty label"),
        ("select 1 a, repeat('x', 70000) b", {"blocks": 2}, "64 KiB"),
        ("select 1 a, 1 b", {"one_mode": "irreflexive"}, "Every pair is a loop"),
        ("select 1 a, 2 b", {"min_size": [1, 2, 3]}, "3 values for 2 modes"),
        ("select 1 a, 2 b", {"min_density": 1.5}, "--min-density must be at least 0 and at most 1, not 1.5"),
    ],
)
def test_bad_input(spark, query, options, message):
    with pytest.raises(InputError, match=message):
        densemine.oa_biclusters(spark.sql(query), **options)


def test_a_lazy_table_keeps_its_rows_under_coalesce(spark, monkeypatch):
    monkeypatch.setattr("densemine.miners.prime_clusters.plans._FEWEST_ROWS", 10)
    with densemine.oa_biclusters(frame_of(spark, PAIRS[:100]), plan="partitioned") as result:
        assert result.sets.rdd.getNumPartitions() > 1
        assert sorted(result.sets.coalesce(1).collect()) == sorted(result.sets.collect())
