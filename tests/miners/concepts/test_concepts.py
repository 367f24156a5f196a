import json
from math import prod

import pytest

import densemine
from densemine import InputError
from densemine.kernels.relation import code_columns
from densemine.miners.concepts.kernels.close_by_one import WorkItem
from densemine.miners.concepts.kernels.flat import flatten
from densemine.miners.concepts.kernels.trias import find_concepts
from densemine.parameters.reading import Reading
from densemine.readers.relation import local_relation
from densemine.results.best import LocalTables, best_clusters
from tests.analysis.folders import run_job
from tests.analysis.naive import covered_concepts
from tests.miners.concepts import naive
from tests.miners.concepts.kernels.test_concepts import random_relation
from tests.miners.prime_clusters.naive import cluster_id
from tests.relations import found, packed

COUNTS = {
    "pajek/davis2.net": 65,
    "pajek/sandi.net": 299,
    "cxt/seasoningplanner_de.cxt": 530,
    "cxt/bob-ross.cxt": 3_461,
    "cxt/livingbeings_en.cxt": 18,
    "cxt/tealady.cxt": 63,
    "cxt/music_en.cxt": 161,
    "cxt/planets_en.cxt": 10,
    "konect/out.moreno_crime_crime": 620,
    "tables/alle_taschenmesser.csv": 1_059,
    "fimi/mushroom.dat": 238_709,
    "tables/agaricus-lepiota.data": 237_918,
    "tables/house-votes-84.data": 247_953,
}
FORMATS = {".csv": "cross-table", ".dat": "transactions", ".data": "table"}


def frame(spark, rows):
    return spark.createDataFrame(rows, [f"mode {place}" for place in range(len(rows[0]))])


def all_but_the_diagonal(size):
    return [(row, column) for row in range(size) for column in range(size) if row != column]


@pytest.mark.parametrize(("name", "count"), COUNTS.items())
def test_the_counts_of_public_contexts(data, name, count):
    path = data / name
    rows = local_relation(str(path), Reading(format=FORMATS.get(path.suffix)), modes=2)
    flat = flatten(list(code_columns(rows.columns)[0].tuples.T))
    assert sum(len(extents.sizes()) for extents, _ in find_concepts(flat, [1, 1], WorkItem())) == count


@pytest.mark.parametrize(
    ("shape", "driver_bytes"), [((7, 6), 0), ((7, 6), 1 << 30), ((5, 3, 4), 0), ((3, 4, 2, 3), 1 << 30)]
)
def test_concepts_equal_brute_force_and_lie_inside_prime_clusters(spark, shape, driver_bytes, monkeypatch):
    monkeypatch.setattr("densemine.miners.concepts.mining._DRIVER_BYTES", driver_bytes)
    cases = [random_relation(seed, shape, 0.3 + seed / 10) for seed in range(6)]
    relation = frame(spark, packed(cases) * 2)
    expected = set().union(*(naive.concepts(packed([[]] * place + [case])) for place, case in enumerate(cases)))
    with densemine.concepts(relation) as result, densemine.prime_clusters(relation) as primes:
        concepts, clusters = found(result), found(primes)
    assert concepts.keys() == expected
    assert all(row["score"] == row["volume"] == prod(row["sizes"]) for row in concepts.values())
    assert len(covered_concepts(clusters, concepts)) == len(expected)


def test_minimum_sizes_follow_their_modes_and_top_breaks_ties_by_id(spark):
    rows = [tuple(map(str, row)) for row in random_relation(3, (6, 3, 4), 0.8)]
    expected = sorted(naive.concepts(rows, [3, 1, 2]), key=lambda box: (-prod(map(len, box)), cluster_id(box)))
    with densemine.concepts(frame(spark, rows), min_size="50%,1,2", top=len(expected) - 3, time_limit=600) as result:
        assert found(result).keys() == set(expected[:-3])
        assert result.run["complete"]


@pytest.mark.parametrize("driver_bytes", [0, 1 << 30])
def test_a_billion_ties_do_not_keep_top_running_and_the_same_are_chosen(spark, monkeypatch, driver_bytes):
    monkeypatch.setattr("densemine.miners.concepts.mining._DRIVER_BYTES", driver_bytes)
    monkeypatch.setattr("densemine.miners.concepts.mining.MAX_TIES", 50)
    block = [(f"r{row}", f"c{column}") for row in range(25) for column in range(25)]
    rows, chosen = [*((str(a), str(b)) for a, b in all_but_the_diagonal(40)), *block], []
    for tasks, order in ((1, 1), (2, -1)):
        monkeypatch.setattr("densemine.miners.concepts.rounds.TASKS_PER_CORE", tasks)
        with densemine.concepts(frame(spark, rows[::order]), top=4, time_limit=60) as result:
            chosen.append(found(result))
            assert (result.run["complete"], result.run["summary"]["proved"]) == (True, 4)
    assert chosen[0] == chosen[1]
    assert sorted(row["volume"] for row in chosen[0].values()) == [400, 400, 400, 625]


def test_rounds_go_on_from_their_cursors_and_a_cut_top_proves_only_what_is_above_its_bound(spark, monkeypatch, caplog):
    monkeypatch.setattr("densemine.miners.concepts.rounds.TASKS_PER_CORE", 1)
    hard = [tuple(map(str, pair)) for pair in random_relation(0, (90, 90), 0.8)]
    block = [(f"r{row}", f"c{column}") for row in range(95) for column in range(95)]
    with densemine.concepts(frame(spark, hard + block), top=3, time_limit=0.5) as result:
        rows = sorted(found(result).values(), key=lambda row: -row["volume"])
    assert [row["proved"] for row in rows] == [True, False, False]
    assert (rows[0]["volume"], result.run["complete"]) == (95 * 95, False)
    monkeypatch.setattr("densemine.miners.concepts.rounds._MIN_SECONDS", 0)
    monkeypatch.setattr("densemine.miners.concepts.rounds._MAX_SECONDS", 0)
    with caplog.at_level("INFO", "densemine"), densemine.concepts(frame(spark, all_but_the_diagonal(17))) as result:
        assert result.clusters.select("cluster_id").distinct().count() == result.run["summary"]["clusters"] == 2**17 - 2
    assert sum("concepts found" in message for message in caplog.messages) > 1


def test_one_mode_and_a_result_without_concepts(spark):
    path = frame(spark, [("a", "b"), ("b", "c")])
    with densemine.concepts(path, one_mode="reflexive") as result:
        assert {("".join(sorted(a)), "".join(sorted(b))) for a, b in found(result)} == {
            ("ab", "ab"), ("bc", "bc"), ("b", "abc"), ("abc", "b"),
        }  # fmt: skip
    with densemine.concepts(path, min_size=2, top=1) as result:
        assert found(result) == {}
    with pytest.raises(InputError, match="--one-mode takes two columns"):
        densemine.concepts(frame(spark, [(1, 2, 3)]), one_mode="reflexive")


def test_a_time_limit_writes_true_concepts_and_exits_with_3(spark, tmp_path, capsys):
    (tmp_path / "pairs.csv").write_text("".join(f"{a},{b}\n" for a, b in all_but_the_diagonal(50)))
    words = ["--input", tmp_path / "pairs.csv", "--time-limit", 0.01, "--output", tmp_path / "out"]
    assert run_job("concepts", *words, spark=spark) == 3
    assert "incomplete" in capsys.readouterr().out
    assert json.loads((tmp_path / "out/run.json").read_text())["complete"] is False
    best = best_clusters(LocalTables(tmp_path / "out"), 20)
    assert best.clusters["proved"].to_pylist() == [True] * 20
    for sets in best.clusters["sets"].to_pylist():
        assert sorted(int(member) for set_id in sets for member in best.members(set_id).to_pylist()) == list(range(50))
