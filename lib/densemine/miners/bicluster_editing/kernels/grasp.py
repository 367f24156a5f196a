"""GRASP (section 4.3), extended by the join and break moves and the iterated local search that the paper suggests."""

import time

import numpy as np

from densemine.kernels.arrays import IntArray, WordArray
from densemine.kernels.rng import new_rng_state
from densemine.miners.bicluster_editing.kernels.construction import construct_greedily
from densemine.miners.bicluster_editing.kernels.graph import (
    Graph,
    Solution,
    one_block,
    singleton_blocks,
    typical_weight,
)
from densemine.miners.bicluster_editing.kernels.local_search import break_blocks, join_blocks, move_vertices, recombine

ROUNDS_PER_CONSTRUCTION = 4
PERTURBED_FRACTION = 0.2  # the fraction of the blocks that a perturbation breaks or joins
SWEEPS, FIRST_SWEEPS = 16, 64  # annealing passes over the vertices per round, and in the first round
MAX_DESCENT_PASSES = 32  # a large component can yield small improvements for very many passes
COLD, WARM, HOT = 0.08, 0.2, 0.6  # annealing temperatures, as multiples of the typical edge weight


def grasp(graph: Graph, seed: int, restart: int, rounds: int, deadline: float) -> Solution:
    """Run GRASP on `graph` for up to `rounds` rounds or until `deadline`. `seed` and `restart` fix the random stream.

    Each round constructs a new solution or perturbs the best one, and improves it by annealed vertex moves and then by
    descent. The best solution adopts the result wherever that is no worse.
    """
    rng, rng_state = np.random.default_rng([seed, restart]), new_rng_state(seed, restart)
    unit = typical_weight(graph)
    best = one_block(graph)
    recombine(graph, best, singleton_blocks(graph))
    for number in range(min(rounds, 2 * len(best))):
        if number % ROUNDS_PER_CONSTRUCTION == 0:
            trial = construct_greedily(graph, rng.permutation(len(best)), rng_state)
        else:
            trial = best.copy()
            perturb = break_blocks if number % 2 else join_blocks
            perturb(graph, trial, PERTURBED_FRACTION, rng_state)
        for temperature in np.linspace(rng.uniform(WARM, HOT), COLD, SWEEPS if number else FIRST_SWEEPS):
            if time.time() > deadline:
                break
            move_vertices(graph, trial, temperature * unit, rng_state)
        descend(graph, trial, rng_state, deadline)
        recombine(graph, best, trial)
        if time.time() > deadline:
            return Solution(best, finished=False)
    return Solution(best)


def descend(graph: Graph, blocks: IntArray, rng_state: WordArray, deadline: float) -> None:
    """Improve `blocks` in place by variable neighbourhood descent, until no move helps or `deadline` passes.

    Joins are tried only if no vertex move helps, and breaks only if no join does.
    """
    for _ in range(MAX_DESCENT_PASSES):
        improved = any(move(graph, blocks, 0.0, rng_state) for move in (move_vertices, join_blocks, break_blocks))
        if not improved or time.time() > deadline:
            return
