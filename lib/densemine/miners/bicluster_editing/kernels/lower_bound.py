"""A lower bound on the editing cost, from a fractional packing of conflicts.

A conflict is a path of three edges whose ends form a negative pair. Every solution edits at least one of those four
pairs. Give each conflict an amount, such that the amounts of the conflicts through any pair add up to at most that
pair's absolute weight (its capacity). Then the sum of all amounts is a lower bound. Which conflicts are sampled, and
how well the amounts are optimised, affects only how tight the bound is.
"""

import math
import time

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray, LongArray, WordArray
from densemine.kernels.compiler import kernel
from densemine.kernels.csr import Csr, place_of
from densemine.kernels.rng import new_rng_state, random_below
from densemine.kernels.tuples import run_starts, sorting_order
from densemine.miners.bicluster_editing.kernels.graph import Graph, adjacency_of, listed_pairs

MAX_DRAWS = 16  # paths drawn from each end of each positive pair
ENOUGH_CONFLICTS = 6_000_000  # on a large component the draws end sooner
SWEEPS = 20
PENALTY = 0.4
PRICE, STIFFNESS = 0, 1  # columns; price = multiplier + stiffness * (load - capacity); adjacent for cache locality
ROUNDING = 1e-11  # more than the relative error of the sums below


def packing_bound(graph: Graph, deadline: float) -> float:
    """Return a lower bound on the cost of `graph`. The packing is improved for `SWEEPS` sweeps or until `deadline`."""
    conflicts, capacities = _draw_conflicts(graph)
    amounts, pairs = np.zeros(len(conflicts)), np.zeros((len(capacities), 2))
    pairs[:, PRICE], pairs[:, STIFFNESS] = -PENALTY, PENALTY / capacities
    multipliers = np.zeros(len(capacities))
    for _ in range(SWEEPS):
        if time.time() > deadline:
            break
        _ascent_sweep(conflicts, pairs, amounts)
        overloads = pairs[:, PRICE] - multipliers
        multipliers = np.maximum(pairs[:, PRICE], 0)
        pairs[:, PRICE] = multipliers + overloads
    # Costs are integers, so the bound may be rounded up.
    return float(math.ceil(_make_feasible(conflicts, capacities, amounts).sum() * (1 - ROUNDING)))


def _draw_conflicts(graph: Graph) -> tuple[IntArray, FloatArray]:
    """Sample conflicts of `graph`. Return the indices of each one's four pairs, and the capacity of each pair."""
    rows, columns, weights = listed_pairs(graph)
    rows, columns, weights = rows[weights > 0], columns[weights > 0], weights[weights > 0]
    positive, pairs = adjacency_of(rows, columns, len(graph.sizes))
    conflicts, ends, negatives = _random_paths(graph, positive, pairs, new_rng_state(0))
    # Sorting by the ends groups the conflicts of each negative pair, and keeps those of one row close in memory.
    order = sorting_order([ends, conflicts[:, 3]])
    conflicts = conflicts[order]
    new = run_starts(ends[order]) | run_starts(conflicts[:, 3])
    conflicts[:, 3] = len(weights) + np.cumsum(new) - 1
    return conflicts, np.concatenate([weights, negatives[order[new]]])


@kernel
def _random_paths(
    graph: Graph, positive: Csr, pairs: LongArray, rng_state: WordArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """Extend each edge a-b of `positive` to random paths a-b-c-d, and keep those whose ends are a negative pair.

    `pairs` gives the pair index of each CSR entry. Return three arrays with one row per conflict: the indices of its
    three edges followed by the negative pair's column; that pair's row; and its absolute weight.
    """
    indptr, indices = positive.indptr, positive.indices
    listed = Csr(graph.indptr, graph.indices)
    capacity, found = min(MAX_DRAWS * len(indices), ENOUGH_CONFLICTS + len(indices)), 0
    conflicts, ends, negatives = np.empty((capacity, 4), np.int32), np.empty(capacity, np.int32), np.empty(capacity)
    for _ in range(MAX_DRAWS):
        if found > ENOUGH_CONFLICTS:
            break
        for a in range(len(indptr) - 1):
            for ab in range(indptr[a], indptr[a + 1]):
                bc = indptr[indices[ab]] + random_below(rng_state, indptr[indices[ab] + 1] - indptr[indices[ab]])
                cd = indptr[indices[bc]] + random_below(rng_state, indptr[indices[bc] + 1] - indptr[indices[bc]])
                d = indices[cd]
                arc = place_of(listed, a, d)
                weight = graph.weights[arc] if arc >= 0 else graph.absent_weight * graph.sizes[a] * graph.sizes[d]
                if weight < 0:
                    conflicts[found, 0], conflicts[found, 1], conflicts[found, 2] = pairs[ab], pairs[bc], pairs[cd]
                    ends[found], conflicts[found, 3], negatives[found] = min(a, d), max(a, d), -weight
                    found += 1
    return conflicts[:found], ends[:found], negatives[:found]


@kernel
def _ascent_sweep(conflicts: IntArray, pairs: FloatArray, amounts: FloatArray) -> None:
    """Update the `amounts` of `conflicts` by one sweep of coordinate ascent on the augmented Lagrangian.

    An amount grows if the prices of its four `pairs` add up to less than 1, and shrinks if they add up to more.
    """
    for conflict in range(len(conflicts)):
        slope, curvature = 1.0, 0.0
        for position in range(4):
            slope -= max(pairs[conflicts[conflict, position], PRICE], 0.0)
            curvature += pairs[conflicts[conflict, position], STIFFNESS]
        change = max(slope / curvature, -amounts[conflict])
        amounts[conflict] += change
        for position in range(4):
            pairs[conflicts[conflict, position], PRICE] += change * pairs[conflicts[conflict, position], STIFFNESS]


@kernel
def _make_feasible(conflicts: IntArray, capacities: FloatArray, amounts: FloatArray) -> FloatArray:
    """Turn the `amounts` of `conflicts` into a packing that respects `capacities`.

    The first pass caps each amount by the capacity that is left. The second pass uses up any that still remains.
    """
    remaining, fitted = capacities.copy(), np.zeros(len(conflicts))
    for beyond in (False, True):
        for conflict in range(len(conflicts)):
            amount = np.inf if beyond else amounts[conflict]
            for position in range(4):
                amount = min(amount, remaining[conflicts[conflict, position]])
            for position in range(4):
                remaining[conflicts[conflict, position]] -= amount
            fitted[conflict] += amount
    return fitted
