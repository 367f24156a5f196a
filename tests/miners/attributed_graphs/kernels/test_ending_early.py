"""The best few clusters, broken ties, and searches that are cut short, against the definitions."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.runner import Effort
from densemine.miners.attributed_graphs.kernels.search import Search
from tests.miners.attributed_graphs import naive
from tests.miners.attributed_graphs.cases import (
    LEAST_EFFORT,
    Case,
    all_but_a_matching,
    clusters_of,
    in_parts,
    mine,
    random_case,
    start,
)

HALF, ONE, ZERO = Fraction(1, 2), Fraction(1), Fraction(0)
PLAIN = {"quality": (ONE, ONE, ZERO), "r_obj": HALF}
CASES = {"gamer": 240, "exact": 60, "heuristic": 60}
FINISHES = [
    Search.advanced,
    lambda search: search.advanced(effort=LEAST_EFFORT),
    lambda search: in_parts(search, 3, Effort(60, 10)),
]


@cache
def solved(seed, method, break_ties):
    case = random_case(seed, method, most_vertices=8).defined(break_ties=break_ties, greedy_first=seed % 2 == 0)
    return case, case.solved()


def as_floats(found):
    return {group: (dims, float(density)) for group, (dims, density) in found.items()}


def searched_edges(case):
    """The edges that are left after the initial pruning, which decide what a component is."""
    search, ids = start(case.edges, case.matrix(), case.definition)
    tails = np.repeat(np.arange(len(ids)), np.diff(search.graph.indptr))
    return list(zip(ids[tails].tolist(), ids[search.graph.neighbours].tolist(), strict=True))


def test_broken_ties_equal_brute_force():
    changed = 0
    for seed in range(CASES["gamer"]):
        case, expected = solved(seed, "gamer", True)
        assert mine(case.edges, case.matrix(), case.definition, FINISHES[seed % 3]) == as_floats(expected), seed
        changed += expected != solved(seed, "gamer", False)[1]
    assert changed > CASES["gamer"] / 10


@pytest.mark.parametrize("method", CASES)
def test_top_gives_the_first_of_brute_force(method):
    shortened = 0
    for seed in range(CASES[method]):
        case, everything = solved(seed, method, method == "gamer" and seed % 5 == 0)
        for top, max_ties in ((1 + seed % 4, 10_000), (1 + seed % 2, seed % 3)):
            wanted = case.defined(top=top, max_ties=max_ties).definition
            expected = naive.best_with_ties(everything, wanted.quality, top, max_ties, searched_edges(case))
            assert mine(case.edges, case.matrix(), wanted, FINISHES[seed % 3]) == as_floats(expected), seed
            shortened += len(expected) < len(everything)
    assert shortened > CASES[method] / 8


@pytest.mark.parametrize("seed", range(8))
def test_past_the_reach_of_brute_force_ties_and_top_follow_from_all_clusters(seed):
    rng = np.random.default_rng(seed)
    edges = np.argwhere(np.triu(rng.random((13, 13)) < 0.3 + seed / 20, 1)).tolist()
    wanted = Definition("gamer", Fraction(4 + seed % 3, 10), 4, break_ties=seed % 2 == 0, **PLAIN)
    case = Case(edges, [[]] * 13, [], wanted)
    everything, values = case.solved(), np.empty((13, 0))
    for finish in (Search.advanced, lambda search: in_parts(search, 3, Effort(900, 90))):
        assert mine(edges, values, wanted, finish) == as_floats(everything)
        best = naive.best_with_ties(everything, wanted.quality, 2, 1, edges)
        assert mine(edges, values, case.defined(top=2, max_ties=1).definition, finish) == as_floats(best)


@pytest.mark.parametrize("method", CASES)
def test_wherever_a_search_is_cut_the_proved_are_exact_and_the_rest_valid(method):
    unproved = 0
    for seed in range(CASES[method] // 2):
        case, exact = solved(seed, method, method == "gamer" and seed % 3 == 0)
        wanted = case.definition
        density_of = naive.least_degree_density if method == "gamer" else naive.edge_density
        given = (case.edges, case.values, case.widths, density_of, wanted.min_density, wanted.min_size, wanted.min_dims)
        valid, (search, ids) = naive.valid_groups(*given), start(case.edges, case.matrix(), wanted)
        while not search.finished:
            decided = search.with_independent_decided()
            proved, found = clusters_of(decided, ids), clusters_of(decided.stopped_early(60), ids)
            assert proved.keys() <= exact.keys(), seed
            assert list(found)[: len(proved)] == list(proved)
            assert found.items() <= as_floats(valid).items(), seed
            rank = {group: naive.quality_rank(group, *valid[group], wanted.quality) for group in found}
            for (group, (dims, _)), (other, (other_dims, _)) in product(found.items(), repeat=2):
                covered = len(group & other) >= wanted.r_obj * len(group)
                assert not (
                    rank[other] > rank[group] and covered and len(dims & other_dims) >= wanted.r_dim * len(dims)
                )
            unproved += len(found) - len(proved)
            for _ in range(4):
                search = search.advanced(0, effort=Effort(40, 10))
    assert unproved > CASES[method] / 8


@pytest.mark.parametrize(
    "wanted", [Definition("gamer", ONE, 4), Definition("gamer", ONE, 4, **PLAIN), Definition("exact", ONE, 4)]
)
def test_a_billion_ties_do_not_keep_top_running(wanted):
    edges, values = all_but_a_matching(30), np.empty((60, 0))
    wanted = Case(edges, [], [], wanted).defined(top=3, max_ties=61).definition
    first = {frozenset([*range(0, 48, 2), *last]) for last in product(*((v, v + 1) for v in range(48, 60, 2)))}
    assert mine(edges, values, wanted).keys() == first
    assert mine(edges, values, wanted, lambda search: in_parts(search, 4, Effort(40_000, 20_000))).keys() == first


def test_broken_ties_are_not_listed():
    edges = all_but_a_matching(30)
    wanted = Definition("gamer", ONE, 30, quality=PLAIN["quality"], r_obj=Fraction(1, 30), break_ties=True)
    assert mine(edges, np.empty((60, 0)), wanted).keys() == {frozenset(range(0, 60, 2)), frozenset(range(1, 60, 2))}


def test_a_tie_that_only_doubles_see_is_not_decided_by_labels():
    """A triangle with two dimensions lies in a clique of six with one, which comes first by labels."""
    edges, values = list(combinations(range(6), 2)), np.array([[0, 0], [0, 0], [0, 0], [0, 2], [0, 4], [0, 6.0]])
    quality = (ONE, 1 - Fraction(1, 10**30), ONE)
    wanted = Definition("gamer", ONE, 3, 1, (1.0, 1.0), quality, HALF, HALF, top=1, max_ties=0)
    for finish in FINISHES:
        assert mine(edges, values, wanted, finish).keys() == {frozenset(range(3))}


def test_a_proved_cluster_ends_the_search_of_a_hard_component():
    hard = np.argwhere(np.triu(np.random.default_rng(0).random((150, 150)) < 0.3, 1)).tolist()
    edges = [*hard, *combinations(range(150, 230), 2)]
    found = mine(edges, np.empty((230, 0)), Definition("gamer", HALF, 4, top=1, **PLAIN))
    assert found.keys() == {frozenset(range(150, 230))}


def test_greedy_clusters_lie_outside_the_densest_core_too():
    core = np.argwhere(np.triu(np.random.default_rng(0).random((150, 150)) < 0.5, 1)).tolist()
    fringe = [frozenset(range(first, first + 5)) for first in range(150, 250, 5)]
    edges = [*core, *(pair for group in fringe for pair in combinations(group, 2)), *enumerate(map(min, fringe))]
    search, ids = start(edges, np.empty((250, 0)), Definition("gamer", HALF, 4, **PLAIN))
    assert search.bound > math.log(5)
    assert clusters_of(search.advanced(0).stopped_early(60), ids).keys() > set(fringe)
