"""gamer and dcb on Spark. Many small graphs, on labels of their own, make one input."""

import logging
import os
import re
import signal
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest

import densemine
from densemine import InputError
from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.runner import Effort
from densemine.miners.attributed_graphs.mining import mine_attributed
from densemine.miners.attributed_graphs.parameters import DcbParameters, GamerParameters
from densemine.miners.attributed_graphs.problem import Tuning
from densemine.spark.compatibility import from_arrow
from densemine.spark.interruption import keeping_interrupted_searches
from densemine.spark.rounds import RoundSettings
from tests.miners.attributed_graphs import naive
from tests.miners.attributed_graphs.cases import random_case
from tests.miners.prime_clusters.naive import cluster_id
from tests.relations import found

NAMES = ["heat", "a.b `c`", "colour"]  # the last is categorical
WIDTHS = [Fraction(3, 10), Fraction(2, 10), Fraction(0)]
OPTIONS = {"width": "0.2,heat=0.3", "min_size": 3, "min_dims": 1}
HALF = Fraction(1, 2)

DISTRIBUTED = Tuning(
    driver_edges=0,
    partitions=3,
    min_batch_edges=150,
    max_batch_edges=150,
    round_settings=RoundSettings(1, 1, 0, total_items=4),
    effort=Effort(2000, 500),
)
NO_TASK_HOLDS_IT = DISTRIBUTED._replace(one_task_edges=300)
IN_PARTS = Tuning(round_settings=RoundSettings(0.02, 0.02, 0, total_items=3), effort=Effort(2000, 50))


def frame(spark, names, rows):
    return from_arrow(spark, pa.table(list(zip(*rows, strict=True)), names=names))


@pytest.fixture(scope="module")
def graphs():
    cases = (random_case(seed) for seed in range(300))
    return [case._replace(values=[row[:3] for row in case.values]) for case in cases if len(case.widths) >= 3][:30]


@pytest.fixture(scope="module")
def tables(spark, graphs):
    """With what real files bring: both directions, loops, blanks, repeated rows, and vertices that have no row."""
    edges = [(f"{case}:{u}", f" {case}:{v}") for case, graph in enumerate(graphs) for u, v in graph.edges]
    edges += [(v, u) for u, v in edges[:5]] + [("0:0", "0:0"), ("0:0", None), ("x", "0:0"), ("x", "0:1")]
    rows = [
        (*(None if value is None else float(value) for value in row[:2]), row[2] and f"c{row[2]}", f"{case}:{vertex}")
        for case, graph in enumerate(graphs)
        for vertex, row in enumerate(graph.values)
    ]
    rows += [*rows[:5], (1.0, 1.0, "c", "in no edge")]
    return frame(spark, ["u", "v"], edges).repartition(3), frame(spark, [*NAMES, "id"], rows)


def expected(graphs, definition):
    return {
        (frozenset(f"{case}:{vertex}" for vertex in group), frozenset(NAMES[index] for index in dims)): density
        for case, graph in enumerate(graphs)
        for group, (dims, density) in graph._replace(widths=WIDTHS, definition=definition).expected().items()
    }


def densities(result):
    with result:
        return {cluster: row["density"] for cluster, row in found(result).items()}


GAMER = Definition("gamer", HALF, 3, 1, quality=(Fraction(1),) * 3, r_obj=HALF, r_dim=HALF)


@pytest.mark.parametrize(
    "tuning", [Tuning(), DISTRIBUTED, NO_TASK_HOLDS_IT, IN_PARTS], ids=["driver", "one task", "executors", "split"]
)
def test_gamer_equals_the_definition(graphs, tables, tuning):
    with mine_attributed(*tables, "ID", parameters=GamerParameters(**OPTIONS), tuning=tuning) as result:
        clusters, summary = found(result), result.run["summary"]
        assert result.clusters.columns == ["cluster_id", "sets", "sizes", "score", "density", "quality", "proved"]
    assert {cluster: row["density"] for cluster, row in clusters.items()} == expected(graphs, GAMER)
    for (group, dims), row in clusters.items():
        exact = Fraction(row["density"]).limit_denominator(100) * len(group) * len(dims)
        assert row["score"] == row["quality"] == float(exact)
        assert row["proved"]
    used = sum(len(graph.edges) for graph in graphs) + 2
    fates = [summary[f"rows_{fate}"] for fate in ("read", "used", "repeated", "skipped")]
    assert fates == [used + 7, used, 5, 2]
    assert (summary["vertices_without_attributes"], summary["unfinished"], result.run["complete"]) == (1, [], True)


@pytest.mark.parametrize(("density", "method"), [(HALF, "exact"), (Fraction(2, 5), "heuristic")])
def test_dcb_equals_the_definition(graphs, tables, density, method):
    with densemine.dcb(*tables, id_column="id", min_density=density, **OPTIONS) as result:
        clusters = found(result)
        assert result.run["summary"]["method"] == method
    wanted = expected(graphs, Definition(method, density, 3, 1))
    assert {cluster: row["density"] for cluster, row in clusters.items()} == wanted
    assert all(row["score"] == len(group) and "quality" not in row for (group, _), row in clusters.items())


@pytest.mark.parametrize(
    ("parameters", "definition", "tuning"),
    [
        (GamerParameters(top=7, **OPTIONS), GAMER, DISTRIBUTED),
        (GamerParameters(top=7, break_ties=True, **OPTIONS), replace(GAMER, break_ties=True), IN_PARTS),
        (DcbParameters(top=7, **OPTIONS), Definition("exact", HALF, 3, 1), Tuning(max_batch_edges=50)),
    ],
    ids=["executors", "broken ties", "dcb"],
)
def test_top_gives_the_first_rows_of_the_definition(graphs, tables, parameters, definition, tuning):
    def score(cluster):
        vertices, dims = map(len, cluster)
        return Fraction(everything[cluster]).limit_denominator(100) * vertices * dims if is_gamer else vertices

    everything, is_gamer = expected(graphs, definition), definition.method == "gamer"
    ordered = sorted(everything, key=lambda cluster: (-score(cluster), cluster_id(cluster)))
    with mine_attributed(*tables, "id", parameters=parameters, tuning=tuning) as result:
        assert found(result).keys() == set(ordered[:7])
        assert (result.run["complete"], result.run["summary"]["proved"]) == (True, 7)


def hard_graph(density):
    pairs = np.argwhere(np.triu(np.random.default_rng(0).random((150, 150)) < density, 1)).tolist()
    return [(f"hard{u}", f"hard{v}") for u, v in pairs]


def test_the_best_of_one_batch_end_the_search_of_another(spark):
    clique = frozenset(map(str, range(80)))
    graph = frame(spark, ["u", "v"], [*hard_graph(0.3), *combinations(clique, 2)])
    result = mine_attributed(graph, parameters=GamerParameters(top=1, time_limit=60), tuning=Tuning(max_batch_edges=1))
    assert result.run["complete"]
    assert densities(result) == {(clique, frozenset()): 1}


def test_a_long_search_names_its_options_and_ctrl_c_keeps_what_it_has(spark, caplog, monkeypatch):
    def interrupt_after_the_advice(record):
        if "may take far longer" in record.getMessage():
            os.kill(os.getpid(), signal.SIGINT)
        return True

    monkeypatch.setattr("densemine.spark.workspace._PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr(logging.getLogger("densemine"), "filters", [interrupt_after_the_advice])
    graph, handler = frame(spark, ["u", "v"], [*hard_graph(0.4), *combinations("wxyz", 2)]), signal.getsignal(2)
    with keeping_interrupted_searches(True) as interruption, densemine.gamer(graph, top=100) as result:
        proved = [row["proved"] for row in found(result).values()]
    assert interruption.requested and not result.run["complete"] and signal.getsignal(2) == handler
    assert len(proved) > 1 and not any(proved)  # the hard component could still push the clique out of the top
    assert re.search("--time-limit SECONDS .* a lower --top .* --min-density", caplog.text)


@pytest.mark.parametrize("tuning", [Tuning(), DISTRIBUTED], ids=["driver", "executors"])
def test_integer_vertices_match_text_ids_and_widths_scale(spark, tuning):
    def gamer(edges, attributes, **options):
        return mine_attributed(edges, attributes, parameters=GamerParameters(**options), tuning=tuning)

    edges = frame(spark, ["u", "v"], list(combinations(range(5), 2)))
    rows = [("0", 0, 7), ("1", 10, 7), ("2", 20, 7), ("3", 31, 7), ("4", 100, 7)]
    attributes = frame(spark, ["id", "age", "same"], rows)
    options = {"min_size": "60%", "min_density": 1, "quality": (0, 1, 0)}
    first_three = {(frozenset("012"), frozenset(["age", "same"])): 1.0}
    assert densities(gamer(edges, attributes, width=0.2, scale="range", **options)) == first_three
    width = 20 / np.std([row[1] for row in rows])
    assert densities(gamer(edges, attributes, width=width, scale="zscore", **options)) == first_three


def test_time_limit_keeps_valid_clusters_and_names_what_is_unfinished(spark, caplog):
    hard = hard_graph(0.4)
    edges = [*hard, *combinations("wxyz", 2)]
    # One batch per component, so that the easy one need not wait. The work items go to scratch files.
    tuning = Tuning(max_batch_edges=1, round_settings=RoundSettings(0.3, 0.3, 0.1, driver_bytes=0))
    with caplog.at_level(logging.INFO, "densemine"):
        graph = frame(spark, ["u", "v"], edges)
        result = mine_attributed(graph, parameters=GamerParameters(time_limit=3), tuning=tuning)
    groups, neighbours = {group: row for (group, _), row in found(result).items()}, naive.neighbours_of(edges)
    result.close()
    assert not result.run["complete"]
    assert result.run["summary"]["unfinished"] == [{"vertex": "hard0", "vertices": 150, "edges": len(hard)}]
    assert [group for group, row in groups.items() if row["proved"]] == [frozenset("wxyz")]
    assert result.run["summary"]["proved"] == 1
    assert len(groups) > 1
    for group, row in groups.items():
        assert row["density"] == float(naive.least_degree_density(group, neighbours)) >= 0.5
        assert not any(
            2 * len(group & other) >= len(group) and groups[other]["score"] > row["score"] for other in groups
        )
    assert any(
        re.match(r"1 proved, the rest score ≤ [\d.]+; 1 of 2 components done", message) for message in caplog.messages
    )


def test_the_executors_peel_a_plain_graph_until_it_fits_one_task(spark):
    edges = [*combinations(range(5), 2), *((leaf % 3 + 5, leaf) for leaf in range(8, 40)), (0, 5), (0, 6), (0, 7)]
    parameters, tuning = GamerParameters(min_size=4, min_density=1), DISTRIBUTED._replace(one_task_edges=10)
    result = mine_attributed(frame(spark, ["u", "v"], edges), parameters=parameters, tuning=tuning)
    assert result.run["summary"]["vertices"] == 40
    assert frozenset("01234") in {group for group, _ in densities(result)}


def test_no_cluster_is_a_valid_result(spark):
    apart = frame(spark, ["u", "v"], [(1, 2)]), frame(spark, ["id", "heat"], [(1, 0.0), (2, 9.0)])
    assert densities(mine_attributed(*apart, parameters=GamerParameters(width=1, min_dims=1), tuning=DISTRIBUTED)) == {}
    assert densities(densemine.gamer(frame(spark, ["u", "v"], [(1, 2), (2, 3)]))) == {}


TRIANGLE = [("a", "b"), ("b", "c"), ("a", "c")]
ROWS = [("a", 1.0, "red"), ("b", 2.0, "red"), ("c", 4.0, "blue")]
BAD_TABLES = [
    (TRIANGLE, [("A", 1.0, "red"), ("B", 1.0, "red")], {}, "vertices such as a, b, c; .* ids such as A, B"),
    (TRIANGLE, [*ROWS, (" b", 2.0, "green")], {}, "two different rows .* b in colour"),
    (TRIANGLE, ROWS, {"width": None}, "Try --width 3 --min-dims 1"),
]
BAD_OPTIONS = [
    (TRIANGLE, [*ROWS, ("d", float("inf"), "red")], {}, "infinite, such as d in heat"),
    ([("a", "a")], ROWS, {}, "No edge joins two different vertices"),
    (TRIANGLE, ROWS, {"width": -1}, "--width must be a number of 0 or more"),
    (TRIANGLE, ROWS, {"width": "1,hat=2"}, "names hat. The dimensions are: heat, colour"),
    (TRIANGLE, ROWS, {"width": {"heat": 1, "colour": 1}}, '"colour" holds text'),
    (TRIANGLE, ROWS, {"dimensions": ["heat", "cold"]}, 'no column "cold"'),
    (TRIANGLE, ROWS, {"dimensions": "heat"}, "Give --min-dims 1 or less"),
    (TRIANGLE, ROWS, {"r_obj": 0}, "--r-obj 0.001 --r-dim 0"),
    (TRIANGLE, ROWS, {"min_size": 1}, "2 or more"),
    (TRIANGLE, ROWS, {"quality": "1,-1,1"}, "three numbers of 0 or more"),
    (TRIANGLE, ROWS, {"quality": "1,2000,1"}, "Divide all three"),
    (TRIANGLE, None, {}, "--width is about the attributes"),
]


@pytest.mark.parametrize(("edges", "rows", "options", "message"), BAD_TABLES + BAD_OPTIONS)
def test_bad_input_is_named(spark, edges, rows, options, message):
    attributes = rows and frame(spark, ["id", "heat", "colour"], rows)
    with pytest.raises(InputError, match=message):
        densemine.gamer(frame(spark, ["u", "v"], edges), attributes, **{"width": 1, **options})


@pytest.mark.parametrize(("edges", "rows", "options", "message"), BAD_TABLES)
def test_executors_name_bad_input_alike(spark, edges, rows, options, message):
    given = frame(spark, ["u", "v"], edges), frame(spark, ["id", "heat", "colour"], rows)
    parameters = replace(DcbParameters(width=1, scale="none"), **options)
    with pytest.raises(InputError, match=message):
        mine_attributed(*given, parameters=parameters, tuning=DISTRIBUTED)
