import math
from fractions import Fraction
from functools import cache

import numpy as np
import pyarrow as pa
import pytest

from densemine.errors import InputError
from densemine.kernels.rng import new_rng_state
from densemine.miners.bicluster_editing.kernels import biclustering, work_items
from densemine.miners.bicluster_editing.kernels.baselines import random_pivot, round_distances
from densemine.miners.bicluster_editing.kernels.branch_and_bound import BranchAndBound
from densemine.miners.bicluster_editing.kernels.coding import code_pairs
from densemine.miners.bicluster_editing.kernels.construction import construct_by_pivots, construct_greedily
from densemine.miners.bicluster_editing.kernels.graph import (
    Solution,
    cost_of,
    listed_pairs,
    one_block,
    singleton_blocks,
)
from densemine.miners.bicluster_editing.kernels.grasp import grasp
from densemine.miners.bicluster_editing.kernels.ilp import Ilp
from densemine.miners.bicluster_editing.kernels.local_search import break_blocks, join_blocks, move_vertices, recombine
from densemine.miners.bicluster_editing.kernels.methods import combine
from densemine.miners.bicluster_editing.kernels.reduction import apply_reductions
from densemine.miners.bicluster_editing.kernels.weights import Pairs
from densemine.miners.bicluster_editing.parameters import METHODS
from tests.miners.bicluster_editing import naive
from tests.miners.bicluster_editing.cases import (
    Case,
    edit_pairs,
    largest_component,
    random_graph,
    small_case,
    unweighted,
)

SEEDS = range(80)
BARBELL = unweighted([[1, 1, 1, 0, 0, 0]] * 2 + [[1, 1, 1, 1, 0, 0]] + [[0, 0, 0, 1, 1, 1]] * 3)


@cache
def optimum(seed):
    return naive.optimum(small_case(seed).weights())


def matrix_of(graph):
    matrix = graph.absent_weight * np.outer(graph.sizes[: graph.rows], graph.sizes[graph.rows :])
    rows, columns, weights = listed_pairs(graph)
    matrix[rows, columns - graph.rows] = weights
    return matrix.tolist()


def graphs(seeds, **sizes):
    return [graph for seed in seeds if (graph := largest_component(small_case(seed, **sizes)))]


def check_edits(case, outcome):
    """Check that the edits of `outcome` turn `case` into its clusters at the stated cost, and return the exact cost."""
    weights, height = case.weights(), len(case.values)
    batches = [*outcome.biclustering.edits(0, 1), *outcome.biclustering.edits(1, height)]
    edits = [
        (r, c - height, "add" if added else "delete", cost)
        for b in batches
        for r, c, added, cost in zip(*b, strict=True)
    ]
    edges = {(row, column) for row, column, _ in case.listed() if weights[row][column] > 0}
    clusters = outcome.biclustering.clusters
    blocks = [
        (frozenset(np.flatnonzero(clusters[:height] == n)), frozenset(np.flatnonzero(clusters[height:] == n)))
        for n in range(clusters.max() + 1)
    ]
    assert naive.complete_blocks(naive.edited(edges, [edit[:3] for edit in edits])) == set(blocks)
    assert outcome.biclustering.masses().tolist() == [sum(r in rs and c in cs for r, c in edges) for rs, cs in blocks]
    assert [cost for *_, cost in edits] == [float(abs(weights[row][column])) for row, column, *_ in edits]
    cost = sum(abs(weights[row][column]) for row, column, *_ in edits)
    assert outcome.cost == pytest.approx(float(cost), rel=1e-14)
    return cost


def test_the_two_naive_optima_agree():
    for seed in range(20):
        weights = small_case(seed, most_rows=3, most_columns=4).weights()
        assert naive.optimum(weights) == naive.optimum_over_all_partitions(weights)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_brackets_the_optimum_and_lists_its_edits(method, monkeypatch):
    monkeypatch.setattr(biclustering, "BATCH_CELLS", 5)
    optimal = 0
    for seed in SEEDS:
        case = small_case(seed)
        outcome = edit_pairs(case.pairs(), method, seed)
        cost = check_edits(case, outcome)
        assert outcome.bound <= optimum(seed) * (1 + 1e-14) and optimum(seed) <= cost, seed
        assert outcome.finished and (cost == optimum(seed) or not outcome.proved), seed
        assert outcome.proved or method not in ("auto", "exact"), seed
        optimal += cost == optimum(seed)
    assert optimal >= 0.99 * len(SEEDS) or method in ("lp-rounding", "random-pivot")


@pytest.mark.parametrize("merge_twins", [False, True])
def test_each_reduction_keeps_the_optimum(merge_twins):
    merged = 0
    for seed in SEEDS:
        reduced, _ = apply_reductions(small_case(seed).pairs(), merge_twins)
        parts = [(naive.optimum(matrix_of(reduced.graph(n))), scale) for n, scale in enumerate(reduced.scales)]
        assert sum(Fraction(cost) / Fraction(scale) for cost, scale in parts) == optimum(seed), seed
        merged += (reduced.sizes > 1).any()
    assert (merged > 8) == merge_twins


def test_complete_components_are_removed_and_only_equal_weights_make_twins():
    values = [[1, 2, None, None], [1, 2, None, None], [1, 3, None, None], [1, None, -4, None], [None, None, 5, 6]]
    reduced, representatives = apply_reductions(Case(values).pairs())
    assert reduced.components == 1
    assert reduced.sizes.tolist() == [2, 1, 1, 1, 1]
    assert representatives.tolist() == [0, 0, 2, 3, 4, 5, 6, 4, 4]


def test_the_ilp_finds_the_optimum_from_a_poor_start():
    for graph in [*graphs(range(60)), *(largest_component(random_graph(6, 7, 0.5, seed)) for seed in (1, 2))]:
        found = Ilp(graph, math.inf).solve(singleton_blocks(graph))
        assert found.finished and found.bound == cost_of(graph, found.blocks) == naive.optimum(matrix_of(graph))


def test_exact_turns_to_the_ilp_on_a_large_sparse_component():
    path = np.eye(80, dtype=bool) | np.eye(80, k=1, dtype=bool)
    path[np.arange(0, 75, 15), np.arange(5, 80, 15)] = True
    case = unweighted(path)
    quick, exact = edit_pairs(case.pairs(), "auto"), edit_pairs(case.pairs(), "exact")
    assert not quick.proved and exact.proved
    assert quick.bound < exact.bound == check_edits(case, exact) <= quick.cost


def test_branch_and_bound_in_small_steps_always_has_a_valid_bound():
    for graph in graphs(range(40), most_rows=7, most_columns=9):
        search, best = BranchAndBound(graph), naive.optimum(matrix_of(graph))
        while search.rows_left:
            found = search.run(200, math.inf)
            assert found.bound <= best <= cost_of(graph, found.blocks)
        assert found.bound == cost_of(graph, found.blocks)


def test_grasp_and_branch_and_bound_agree_beyond_the_reach_of_brute_force():
    for seed in range(0, 12, 3):
        pairs = random_graph(13, 18, 0.4 + seed / 40, seed).pairs()
        exact = edit_pairs(pairs, "exact")
        assert exact.proved and edit_pairs(pairs, "grasp").cost == exact.cost


@pytest.mark.parametrize("move", [move_vertices, join_blocks, break_blocks])
def test_a_move_that_reports_a_gain_has_one(move):
    random, gains = np.random.default_rng(0), 0
    for graph in graphs(SEEDS, most_rows=9, most_columns=9):
        blocks = random.integers(3, size=len(graph.sizes), dtype=np.int32)
        before = naive.cost(matrix_of(graph), blocks[: graph.rows], blocks[graph.rows :])
        assert cost_of(graph, blocks) == before
        moved = move(graph, blocks, 0.0, new_rng_state(0))
        assert cost_of(graph, blocks) < before if moved else cost_of(graph, blocks) == before
        gains += moved > 0
    assert gains > 12


def test_recombining_takes_the_better_solution_of_each_region():
    graph = largest_component(BARBELL, merge_twins=False)
    left = np.array([0, 0, 0, 3, 4, 5, 0, 0, 0, 9, 10, 11], np.int32)
    right = np.array([0, 1, 2, 3, 3, 3, 6, 7, 8, 3, 3, 3], np.int32)
    assert cost_of(graph, left) == cost_of(graph, right) == 10
    recombine(graph, left, right)
    assert cost_of(graph, left) == 1


def test_the_construction_prefers_the_partner_that_makes_a_clean_block():
    graph = largest_component(BARBELL, merge_twins=False)
    order = np.array([9, *range(9), 10, 11])  # the first pivot has the bridge among its neighbours
    for seed in range(20):
        blocks = construct_greedily(graph, order, new_rng_state(seed))
        assert np.flatnonzero(blocks == 9).tolist() == [2, 3, 4, 5, 9, 10, 11]


def test_a_pivot_takes_its_twins_always_and_other_vertices_half_the_time():
    graph = largest_component(BARBELL, merge_twins=False)
    taken = sum(construct_by_pivots(graph, np.arange(12), new_rng_state(seed)) == 0 for seed in range(400))
    assert 160 < taken[2] < 240
    assert np.delete(taken, 2).tolist() == [400, 400, 0, 0, 0, 400, 400, 400, 0, 0, 0]


def test_twins_are_judged_in_the_graph_that_is_still_free():
    graph = largest_component(unweighted([[1, 0], [1, 1], [0, 1]]))
    order = np.array([0, 2, 1, 3, 4])
    assert {construct_by_pivots(graph, order, new_rng_state(seed))[1] for seed in range(40)} == {0, 2}


def test_more_runs_of_random_pivots_are_never_worse():
    graph = largest_component(random_graph(10, 12, 0.4))
    costs = [cost_of(graph, random_pivot(graph, 0, repeats, math.inf).blocks) for repeats in range(1, 30)]
    assert costs == sorted(costs, reverse=True) and costs[0] > costs[-1]


def test_each_restart_has_random_numbers_of_its_own():
    assert len({int(new_rng_state(seed, restart)[0]) for seed in range(3) for restart in range(3)}) == 9


def test_grasp_starts_no_worse_than_deleting_everything():
    graph = largest_component(random_graph(20, 20, 0.15))
    assert cost_of(graph, grasp(graph, 0, 1, 0, math.inf).blocks) == cost_of(graph, singleton_blocks(graph))


def test_a_round_of_grasp_ends_where_no_move_gains():
    graph = largest_component(random_graph(150, 150, 0.03))
    for seed in range(5):
        blocks = grasp(graph, seed, 1, 1, math.inf).blocks
        assert not any(move(graph, blocks, 0.0, new_rng_state(0)) for move in (move_vertices, join_blocks))


def test_one_attempt_that_timed_out_leaves_the_solution_unfinished():
    graph = largest_component(BARBELL)
    assert not combine(graph, [Solution(singleton_blocks(graph)), Solution(one_block(graph), finished=False)]).finished


def test_merging_takes_the_best_attempt_and_needs_a_proof_from_every_task():
    reduced, _ = apply_reductions(unweighted(np.kron(np.eye(2), [[1, 1], [1, 0]])).pairs())
    graph = reduced.graph(0)
    poor, optimal = (
        work_items.PartialResult(singleton_blocks(graph), [0], False, True),
        work_items.PartialResult(one_block(graph), [1], True, True),
    )
    plan = [work_items.WorkItem(range(1), 0), work_items.WorkItem(range(1), 1), work_items.WorkItem(range(1, 2))]
    assert work_items.merge_results(reduced, plan, [poor, optimal, optimal]).proved
    assert not work_items.merge_results(reduced, plan, [poor, poor, optimal]).proved


def test_a_pair_that_outweighs_all_edges_is_never_added():
    case = Case([[10, 10], [10, -1e9]])
    assert check_edits(case, edit_pairs(case.pairs())) == 10


def test_a_block_without_an_edge_is_not_a_cluster():
    pairs = Case([[1, None], [None, -1]]).pairs()
    assert biclustering.Biclustering.of(pairs, np.array([0, 1, 0, 1], np.int32)).clusters.tolist() == [
        0,
        biclustering.ALONE,
        0,
        biclustering.ALONE,
    ]


def test_the_rounding_starts_a_block_only_at_a_close_pair():
    rows, columns = np.array([0, 1], np.int32), np.array([2, 3], np.int32)
    assert round_distances(rows, columns, np.array([1, 2]) / 11, 4).tolist() == [0, 1, 0, 3]


@pytest.mark.parametrize(
    ("from_u", "from_v", "block"),
    [
        ([1, 4], [2, 4], [0, 1, 7, 8]),  # two small averages: N′ of both
        ([4, 5], [2, 5], [0, 7]),  # two large ones
        ([2, 3], [2, 5], [0, 7]),  # a middling and a large one
        ([0, 0, 0, 0, 4], [2, 5], [0, 1, 7, 8, 9, 10, 11, 12]),  # a tiny one: all of its N, and the other's N′
        ([2, 5, 6], [0, 0, 0, 0, 4], [0, 1, 2, 3, 4, 5, 7, 8]),
    ],
)
def test_the_cases_of_the_rounding(from_u, from_v, block):
    rows = np.array([0] * (1 + len(from_u)) + list(range(1, 1 + len(from_v))), np.int32)
    columns = np.array(list(range(7, 8 + len(from_u))) + [7] * len(from_v), np.int32)
    blocks = round_distances(rows, columns, np.array([0, *from_u, *from_v]) / 11, 14)
    assert np.flatnonzero(blocks == 0).tolist() == block


def test_grasp_reaches_a_short_annealing_run_on_the_papers_largest_size():
    case = random_graph(40, 100, 0.6)
    graph = largest_component(case)
    assert cost_of(graph, one_block(graph)) == 1578
    assert check_edits(case, edit_pairs(case.pairs(), "grasp")) <= 1535


@pytest.mark.parametrize("scale", [1e-40, 1 / 3, math.pi * 1e30])
def test_weights_that_are_not_decimals(scale):
    for seed in range(10):
        values = (np.random.default_rng(seed).normal(size=(4, 6)) * scale).tolist()
        best = float(naive.optimum(Case(values).weights()))
        outcome = edit_pairs(Case(values).pairs(), "exact")
        assert outcome.proved and outcome.bound <= best * (1 + 1e-15)
        assert outcome.cost == pytest.approx(best, rel=1e-12, abs=0) == outcome.bound


def test_restarts_as_tasks_give_one_result_however_the_rest_is_batched(monkeypatch):
    monkeypatch.setattr(work_items, "LARGE_PAIRS", 100)
    case = random_graph(300, 300, 0.005)
    reduced, _ = apply_reductions(case.pairs())
    assert reduced.components > 5 and reduced.pair_counts().max() > 100
    first, second = (edit_pairs(case.pairs(), "grasp", batches=batches) for batches in (1, 5))
    assert first.biclustering.clusters.tolist() == second.biclustering.clusters.tolist()
    assert first.bound == second.bound <= check_edits(case, first)


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_gives_a_valid_solution_and_bound(method):
    case = random_graph(20, 35, 0.6)
    outcome = edit_pairs(case.pairs(), method, deadline=0)
    assert not outcome.finished and not outcome.proved
    assert 0 <= outcome.bound <= 243 <= check_edits(case, outcome)  # the optimum, which takes `exact` two seconds


@pytest.mark.parametrize(
    ("method", "size"), [("exact", (200, 200, 0.6)), ("exact", (100, 100, 0.1)), ("lp-rounding", (40, 100, 0.6))]
)
def test_a_component_too_large_for_a_method_is_refused(method, size):
    with pytest.raises(InputError, match=f"too large for --method {method}.*Use --method grasp"):
        edit_pairs(random_graph(*size).pairs(), method)


def test_a_solution_with_far_more_edits_than_pairs_is_refused():
    rows = np.repeat(np.arange(30_000, dtype=np.int32), 2)
    columns = 30_000 + (np.arange(60_000, dtype=np.int32) + 1) // 2
    path = Pairs(rows, columns, np.ones(60_000), 30_000, 60_001, absent=Fraction(0))
    with pytest.raises(InputError, match=r"would add 899,970,000 pairs to 60,000.*--absent-weight"):
        biclustering.Biclustering.of(path, np.zeros(60_001, np.int32)).check_additions()
    biclustering.Biclustering.of(path, np.arange(60_001, dtype=np.int32) % 30_000).check_additions()


def coded(*rows):
    return code_pairs(pa.table(list(zip(*rows, strict=True)), ["row", "column", "value"]), Fraction(0), Fraction(-1))


def test_coding_counts_what_it_leaves_out():
    found = coded(("b", "x", 1.0), (" a", "y", 2.0), ("a", "y", 2.0), ("", "x", 1.0), ("a", "x", None))
    assert found.labels.to_pylist() == ["a", "b", "x", "y"]
    assert [column.tolist() for column in found.pairs[:3]] == [[0, 1], [3, 2], [2.0, 1.0]]
    assert (found.blank, found.unweighted) == (1, 1)


def test_two_rows_with_one_column_are_two_pairs():
    assert coded(("a", "x", 1.0), ("b", "x", 1.0)).pairs.rows.tolist() == [0, 1]


def test_bad_weights_are_refused():
    with pytest.raises(InputError, match=r'\("a", "x"\) has two different weights, 1.0 and 2.5'):
        coded(("a", "x", 2.5), ("b", "x", 3.0), ("a ", "x", 1.0))
    with pytest.raises(InputError, match="weight -inf"):
        coded(("a", "x", -math.inf))
    with pytest.raises(InputError, match="at most 1e100"):
        coded(("a", "x", 2e100))
