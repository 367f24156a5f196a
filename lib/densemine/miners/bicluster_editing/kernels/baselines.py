"""The two algorithms that the paper compares GRASP with: LP rounding and random pivots."""

import time

import numpy as np

from densemine.kernels.arrays import BoolArray, FloatArray, IntArray
from densemine.kernels.rng import new_rng_state
from densemine.miners.bicluster_editing.kernels.construction import construct_by_pivots
from densemine.miners.bicluster_editing.kernels.graph import Graph, Solution, block_values, singleton_blocks
from densemine.miners.bicluster_editing.kernels.ilp import TOLERANCE, Ilp

REPEATS_PER_VERTEX = 40  # caps the runs on a tiny component, which has few possible solutions


def random_pivot(graph: Graph, seed: int, repeats: int, deadline: float) -> Solution:
    """Run the randomised algorithm of section 4.2 on `graph` up to `repeats` times, and return the best solution."""
    rng, rng_state = np.random.default_rng(seed), new_rng_state(seed)
    best, best_value = singleton_blocks(graph), -np.inf
    for repeat in range(min(repeats, REPEATS_PER_VERTEX * len(best))):
        if repeat and time.time() > deadline:
            return Solution(best, finished=False)
        blocks = construct_by_pivots(graph, rng.permutation(len(best)), rng_state)
        if (value := block_values(graph, blocks).sum()) > best_value:
            best, best_value = blocks, value
    return Solution(best)


def lp_rounding(graph: Graph, deadline: float) -> Solution:
    """Solve the LP relaxation of `graph` and round it (section 4.1; Amit, 2004). The LP's value is the bound."""
    lp = Ilp(graph, deadline)
    finished = lp.relax()
    blocks = round_distances(lp.rows, lp.columns, 1 - lp.together, len(graph.sizes))
    return Solution(blocks, lp.bound, finished)


def round_distances(rows: IntArray, columns: IntArray, distances: FloatArray, vertices: int) -> IntArray:
    """Round the LP's `distances` of the pairs (`rows`, `columns`) to a block for each of the `vertices`.

    Each pair (u, v) at distance 1/11 or less whose ends are still unassigned starts a block, the closest pair first.
    Pairs that are not given are at distance 1.
    """
    blocks, free = np.arange(vertices, dtype=np.int32), np.ones(vertices, np.bool_)
    elevenths = np.round(11 * distances / TOLERANCE) * TOLERANCE - TOLERANCE

    def neighbourhood(pairs: BoolArray, ends: IntArray) -> tuple[IntArray, IntArray, float]:
        """Return the paper's N, N′ and α (in elevenths) for the vertex whose `pairs` lead to `ends`."""
        near = pairs & (elevenths <= 5) & free[ends]
        return ends[near], ends[near & (elevenths <= 3)], elevenths[near].mean() if near.any() else 11

    for pair in np.argsort(elevenths, kind="stable"):
        u, v = rows[pair], columns[pair]
        if elevenths[pair] > 1 or not (free[u] and free[v]):
            continue
        free[u] = free[v] = False
        near_u, nearer_u, alpha_u = neighbourhood(rows == u, columns)
        near_v, nearer_v, alpha_v = neighbourhood(columns == v, rows)
        members = [u, v]
        if alpha_u <= 3 and alpha_v <= 3:
            members += [*nearer_u, *nearer_v]
        elif alpha_u <= 1:
            members += [*near_u, *nearer_v]
        elif alpha_v <= 1:
            members += [*near_v, *nearer_u]
        blocks[members], free[members] = u, False
    return blocks
