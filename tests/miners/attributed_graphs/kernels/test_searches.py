"""GAMer and DCB against their definitions, without Spark."""

import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from densemine.generate.attributed import Attributed, generate
from densemine.miners.attributed_graphs.kernels import definition as rules
from densemine.miners.attributed_graphs.kernels.definition import ALL_RULES, Definition
from densemine.miners.attributed_graphs.kernels.graph import batch_components
from densemine.miners.attributed_graphs.kernels.quality import qualities
from densemine.miners.attributed_graphs.kernels.runner import Effort
from densemine.miners.attributed_graphs.kernels.search import Search
from tests.miners.attributed_graphs import naive
from tests.miners.attributed_graphs.cases import LEAST_EFFORT, Case, clusters_of, in_parts, mine, random_case, start

HALF, ONE = Fraction(1, 2), Fraction(1)
DEFAULTS = {"quality": (ONE, ONE, ONE), "r_obj": HALF, "r_dim": HALF}
FAMILIES = [
    "PEELING",
    "DIAMETER",
    "DEGREES",
    "SUBSPACE_DEGREES",
    "SUPERSETS",
    "SUBSETS",
    "ANCHORS",
    "DOMINATING",
    "PIVOTS",
]
CASES = {"gamer": 800, "exact": 200, "heuristic": 300}


@cache
def solved(seed, method):
    case = random_case(seed, method, most_vertices=11 if seed % 50 == 0 else 8)
    return case, case.expected()


def no_values(edges):
    return np.empty((np.max(edges) + 1, 0))


def random_graph(seed, vertices, linked):
    return np.argwhere(np.triu(np.random.default_rng(seed).random((vertices, vertices)) < linked, 1))


def planted(**shape):
    made = generate(Attributed(**shape), np.random.default_rng(0))
    edges, attributes = (np.column_stack(table.columns) for table in made.tables.values())
    return edges, attributes[:, 1:].copy(), [frozenset(vertices) for vertices, _ in made.truth.clusters]


@pytest.mark.parametrize("method", CASES)
def test_equals_brute_force(method):
    for seed in range(CASES[method]):
        case, expected = solved(seed, method)
        assert mine(case.edges, case.matrix(), case.definition) == expected, seed
    assert sum(len(solved(seed, method)[1]) > 1 for seed in range(CASES[method])) > CASES[method] / 5


@pytest.mark.parametrize("family", FAMILIES)
def test_no_family_of_rules_changes_the_result(family):
    for method, seeds in {"gamer": 100, "exact": 20, "heuristic": 20}.items():
        for seed in range(seeds):
            case, expected = solved(seed, method)
            without = replace(case.definition, rules=ALL_RULES & ~getattr(rules, family))
            assert mine(case.edges, case.matrix(), without) == expected, (method, seed)


@pytest.mark.parametrize("method", CASES)
def test_splitting_at_every_node_changes_nothing(method):
    for seed in range(CASES[method] // 7):
        case, expected = solved(seed, method)
        finishes = (
            lambda search: search.advanced(effort=LEAST_EFFORT),
            lambda search: in_parts(search, 3, Effort(30, 1)),
        )
        assert mine(case.edges, case.matrix(), case.definition, finishes[seed % 2]) == expected, seed


@pytest.mark.parametrize("seed", range(12))
def test_rules_and_parts_agree_past_the_reach_of_brute_force(seed):
    """Only here do many kept clusters overlap. With nothing but the degree rules, all clusters are listed."""
    rng = np.random.default_rng(seed)
    edges, values = random_graph(seed, 19, 0.35), rng.integers(0, 4, (19, 4 * (seed % 3))).astype(float)
    overlaps = Fraction(int(rng.integers(2, 5)), 6), Fraction(int(rng.integers(0, 4)), 3)
    quality = (ONE, Fraction(1 + seed % 2), Fraction(values.shape[1] > 0))
    wanted = Definition("gamer", Fraction(4 + seed % 4, 10), 4, seed % 3, (1.0,) * values.shape[1], quality, *overlaps)
    listed = mine(edges, values, replace(wanted, rules=rules.DEGREES))
    assert len(listed) > 1
    assert mine(edges, values, wanted) == listed
    assert mine(edges, values, wanted, lambda search: in_parts(search, 4, Effort(3000, 300))) == listed


def test_the_interpreter_gives_the_same_and_no_index_is_out_of_range():
    script = """
from tests.miners.attributed_graphs.cases import *
for method in ("gamer", "exact", "heuristic"):
    for case in (random_case(seed, method, 7) for seed in range(40)):
        found = mine(case.edges, case.matrix(), case.definition, lambda search: in_parts(search, 2, Effort(99, 9)))
        assert found == case.expected()
"""
    root = os.path.dirname(naive.__file__) + "/../../.."
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, cwd=root, check=True)


@pytest.mark.parametrize(("vertices", "linked"), [(40, 0.5), (300, 0.1), (70, 0.997)])
def test_maximal_cliques_equal_networkx(vertices, linked):
    edges = random_graph(0, vertices, linked)
    expected = {frozenset(clique) for clique in nx.find_cliques(nx.Graph(edges.tolist())) if len(clique) > 2}
    wanted = Definition("gamer", ONE, 3)
    assert mine(edges, no_values(edges), wanted).keys() == expected
    assert (
        mine(edges, no_values(edges), wanted, lambda search: in_parts(search, 3, Effort(9000, 50))).keys() == expected
    )
    assert mine(edges, no_values(edges), replace(wanted, rules=ALL_RULES & ~rules.PIVOTS)).keys() == expected
    assert mine(edges, no_values(edges), replace(wanted, method="exact")).keys() == expected


@pytest.mark.parametrize("method", CASES)
def test_more_than_64_vertices_and_dimensions(method):
    edges, values = list(combinations(range(100), 2)), np.zeros((100, 150))
    values[70, 130:] = 1
    wanted = Definition(method, Fraction(9, 10), 4, 131, (0.5,) * 150, **(DEFAULTS if method == "gamer" else {}))
    assert mine(edges, values, wanted) == {frozenset(range(100)) - {70}: (frozenset(range(150)), 1.0)}


def test_wide_neighbourhoods_give_what_their_parts_give():
    """Small graphs around one hub, which agrees with them all while they agree with no other."""
    cases = [case for seed in range(700) if len((case := random_case(seed)).widths) == 1][:40]
    wanted = Definition("gamer", HALF, 3, 1, (0.3,) * len(cases), **DEFAULTS)
    edges, rows, expected = [], [np.full(len(cases), 0.6)], {}
    for index, case in enumerate(cases):
        own = [(0, vertex + 1) for vertex in range(len(case.values))] + [(u + 1, v + 1) for u, v in case.edges]
        number = [0, *range(len(rows), len(rows) + len(case.values))]
        for group, (_, density) in (
            Case(own, [[Fraction(3, 5)], *case.values], [Fraction(3, 10)], wanted).expected().items()
        ):
            expected[frozenset(number[vertex] for vertex in group)] = (frozenset([index]), density)
        edges += [(number[u], number[v]) for u, v in own]
        rows += [np.where(np.arange(len(cases)) == index, value, np.nan) for value in case.matrix()[:, 0]]
    for switched_off in (0, rules.DIAMETER):
        assert mine(edges, np.array(rows), replace(wanted, rules=ALL_RULES & ~switched_off)) == expected


def test_a_difference_in_quality_that_no_double_shows_still_counts():
    """A triangle, with two dimensions, lies in a clique of six with one: 3 × 2 against 6 × 1."""
    edges, values = list(combinations(range(6), 2)), np.array([[0, 0], [0, 0], [0, 0], [0, 2], [0, 4], [0, 6.0]])
    triangle, clique, hair = frozenset(range(3)), frozenset(range(6)), Fraction(1, 10**30)

    def kept(b):
        return mine(edges, values, Definition("gamer", ONE, 3, 1, (1.0, 1.0), (ONE, b, ONE), HALF, HALF)).keys()

    assert kept(ONE) == {triangle, clique}
    assert kept(1 + hair) == {clique}
    assert triangle in kept(1 - hair)
    assert clique not in kept(1 - hair)


def test_one_more_dimension_counts_however_small_its_exponent():
    edges, values = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], np.array([[0, 0], [0, 0], [0, 0], [0, 9.0]])
    wanted = Definition("gamer", ONE, 3, 1, (1.0, 1.0), (ONE, ONE, Fraction(1, 10**30)), HALF, HALF)
    assert mine(edges, values, wanted).keys() == {frozenset({0, 1, 2})}


def test_the_qualities_that_are_reported():
    degrees, sizes, dims = np.array([3, 2]), np.array([7, 3]), np.array([4, 0])
    assert qualities((Fraction(2), ONE, HALF), degrees, sizes, dims).tolist() == [3.5, 0]
    assert qualities((ONE, ONE, Fraction(0)), degrees, sizes, dims).tolist() == [3.5, 3]


@pytest.mark.parametrize("method", CASES)
def test_loops_and_repeated_edges_change_nothing(method):
    for seed in range(30):
        case, expected = solved(seed, method)
        edges = [*case.edges, *((v, u) for u, v in case.edges), *((v, v) for v in range(len(case.values)))]
        assert mine(edges, case.matrix(), case.definition) == expected, seed


def test_a_quasi_clique_that_is_as_long_as_its_degrees_allow():
    """Two triangles, three edges apart."""
    edges = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (5, 7), (6, 7)]
    assert mine(edges, no_values(edges), Definition("gamer", Fraction(2, 7), 8)).keys() == {frozenset(range(8))}


def test_stopping_early_decides_the_clusters_that_were_waiting():
    edges = random_graph(0, 19, 0.35)
    search, original_ids = start(
        edges, no_values(edges), Definition("gamer", HALF, 4, quality=(ONE, ONE, Fraction(0)), r_obj=HALF)
    )
    while not len(search.undecided.records):
        search = search.advanced(0, effort=LEAST_EFFORT)
    stopped_early = search.stopped_early(60)
    assert (
        stopped_early.finished
        and clusters_of(stopped_early, original_ids).keys() > clusters_of(search, original_ids).keys()
    )


def test_the_papers_example_of_redundancy():
    """Section 3.2: seven vertices at density 0.5 in one dimension rate 3.5, six of them at 0.6 in three 10.8.

    The first is redundant at r_obj = r_dim = 0.5, and not at r_obj = 1. The graph is drawn to fit those numbers.
    """
    prism = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5), (0, 3), (1, 4), (2, 5)]
    edges, values = [*prism, (6, 0), (6, 1), (6, 5)], np.array([[0.0, 0, 0]] * 6 + [[0, 9, 9]])
    wanted = Definition("gamer", HALF, 6, 1, (0.5,) * 3, **DEFAULTS)
    six, seven = frozenset(range(6)), frozenset(range(7))
    assert mine(edges, values, wanted) == {six: (frozenset({0, 1, 2}), 0.6)}
    assert mine(edges, values, replace(wanted, r_obj=ONE))[seven] == (frozenset({0}), 0.5)


def test_redundancy_is_not_transitive():
    """Section 3.2.3: of three cliques in a chain the middle one goes, so the last stays."""
    cliques = [range(9), range(5, 11), range(8, 13)]
    edges = [pair for clique in cliques for pair in combinations(clique, 2)]
    kept = mine(edges, no_values(edges), Definition("gamer", ONE, 5, quality=(ONE, ONE, Fraction(0)), r_obj=HALF))
    assert kept.keys() == {frozenset(cliques[0]), frozenset(cliques[2])}


def test_a_dcb_that_can_take_no_vertex_may_lie_in_a_larger_one():
    tail = [(0, 1), (1, 2), (2, 3), (3, 4)]  # 0 to 3 have density 1/2; with 4 they have 2/5
    edges = tail + list(combinations(range(4, 10), 2)) + [(10, vertex) for vertex in range(4, 10)]
    assert mine(edges, no_values(edges), Definition("exact", Fraction(5, 11), 2)).keys() == {frozenset(range(11))}


def test_the_heuristic_misses_what_grows_out_of_order():
    path = [(0, 2), (2, 1)]
    assert mine(path, no_values(path), Definition("exact", HALF, 3)).keys() == {frozenset(range(3))}
    assert mine(path, no_values(path), Definition("heuristic", HALF, 3)) == {}


def test_planted_clusters_are_found():
    edges, values, truth = planted()
    found = mine(edges, values, Definition("gamer", HALF, 10, 1, (0.1,) * 20, **DEFAULTS))
    for these, those in ((truth, found), (found, truth)):
        assert np.mean([max(2 * len(a & b) / (len(a) + len(b)) for b in those) for a in these]) >= 0.95


def test_far_parts_of_a_component_are_decided_in_the_same_round():
    edges, values, truth = planted(chained=True)
    search, original_ids = start(edges, values, Definition("gamer", HALF, 10, 1, (0.1,) * 20, **DEFAULTS))
    assert search.graph.component.max() == 0
    rounds = 0
    while len(search.subtrees.records):
        parts, waiting = search.split(2)
        search, rounds = waiting.merged([part.advanced().partial_result() for part in parts]), rounds + 1
    assert clusters_of(search.advanced(), original_ids).keys() == set(truth)
    assert rounds <= 12


def with_idle_parts(search, seed):
    """In each of the first rounds, half of the parts make no progress."""
    rng = np.random.default_rng(seed)
    for _ in range(12):
        parts, waiting = search.split(30)
        search = waiting.merged([(part.advanced(0) if rng.random() < 0.5 else part).partial_result() for part in parts])
    return search.advanced()


@pytest.mark.parametrize("seed", [18, 60])
def test_a_cluster_waits_for_a_better_one_that_a_late_part_may_find(seed):
    edges = random_graph(seed, 16, 0.18)
    wanted = Definition("gamer", Fraction(2, 5), 3, quality=(ONE, ONE, Fraction(0)), r_obj=Fraction(1, 4))
    late = mine(edges, no_values(edges), wanted, partial(with_idle_parts, seed=0))
    assert late == mine(edges, no_values(edges), wanted)


def test_a_cluster_waits_for_a_better_one_that_is_waiting_itself():
    cliques = [range(9), range(6, 14), range(11, 18), range(15, 21)]
    edges = [pair for clique in cliques for pair in combinations(clique, 2)]
    wanted = Definition("gamer", ONE, 6, quality=(ONE, ONE, Fraction(0)), r_obj=Fraction(1, 10))
    without_anchors = replace(wanted, rules=ALL_RULES & ~rules.ANCHORS)  # or the last would not be found so early
    for seed in range(30):
        kept = mine(edges, no_values(edges), without_anchors, partial(with_idle_parts, seed=seed))
        assert kept.keys() == {frozenset(cliques[0]), frozenset(cliques[2])}, seed


@pytest.mark.parametrize("seed", [21, 119])
def test_a_longer_path_may_bring_a_vertex_another_dimension(seed):
    edges, values = random_graph(seed, 12, 0.22).tolist(), 1 * (np.random.default_rng(seed).random((12, 2)) < 0.25)
    case = Case(edges, values.tolist(), [HALF, HALF], Definition("gamer", Fraction(1, 8), 4, 1, (0.5, 0.5)))
    assert mine(edges, case.matrix(), case.definition) == case.expected()


def test_batches_hold_entire_components_the_largest_first():
    edges, values, _ = planted(clusters=30, size="5,12", overlap=0, width="0.01")
    wanted = Definition("gamer", HALF, 4, 5, (0.01,) * 20, **DEFAULTS)
    search, original_ids = start(edges, values, wanted)
    batches = batch_components(search.graph, 60)
    assert np.bincount(batches[0][0].component)[0] >= np.bincount(batches[-1][0].component).max()
    found = [clusters_of(Search.of(graph, wanted).advanced(), original_ids[vertices]) for graph, vertices in batches]
    assert len(batches) > 3
    assert {group: rest for own in found for group, rest in own.items()} == mine(edges, values, wanted)


def test_a_hard_component_delays_no_other_and_memory_is_a_budget():
    edges = [*random_graph(0, 150, 0.4).tolist(), *combinations(range(150, 154), 2)]
    search, original_ids = start(edges, no_values(edges), Definition("gamer", HALF, 4))
    search = search.advanced(more_bytes=2_000_000)
    assert frozenset(range(150, 154)) in clusters_of(search, original_ids)
    assert search.unfinished_components().tolist() == [0]
