"""A second look at a small relation, by comparing it with shuffles that keep every member's degree.

The gain pays for naming a box as though all boxes were independent tries. In a relation of a few hundred tuples no
group can earn that much, so the threshold is measured instead: it is the highest gain that the same search finds in any
of 999 shuffles. A relation without structure passes that once in 1,000 times.
"""

from functools import partial

import numpy as np

from densemine.kernels.arrays import IntArray, LongArray, WordArray
from densemine.kernels.compiler import kernel, step
from densemine.kernels.messages import LocalMessages
from densemine.kernels.rng import new_rng_state, random_below
from densemine.kernels.tuples import distinct_tuples, offsets_of
from densemine.miners.significant_groups.kernels.blocks import Blocks, build_block
from densemine.miners.significant_groups.kernels.boxes import Boxes, Scored
from densemine.miners.significant_groups.kernels.model import Model
from densemine.miners.significant_groups.kernels.refinement import Seeds, refine
from densemine.miners.significant_groups.kernels.seeds import part_of, tuple_hashes
from densemine.miners.significant_groups.kernels.selection import select

MOST_TUPLES = 1_000
_BATCHES = (9, 90, 300, 300, 300)  # of shuffles. Most relations without structure are beaten in the first.
SHUFFLES = sum(_BATCHES)
_SEEDS = 60  # in each copy: a multiple of the number of warm-up sizes, so that all copies are searched alike
_SWAPS_PER_TUPLE = 5
_LEAST_MASS = 9  # smaller boxes of rare members arise by chance so often that they would set the threshold


def beyond_shuffles(tuples: WordArray, model: Model) -> tuple[Scored, float | None]:
    """Return the groups of a relation, given as rows of keys, that beat every shuffle, and the gain that takes.

    All shuffles start from one more shuffle. That makes the test exact however slowly swaps mix (Besag and Clifford,
    Generalized Monte Carlo significance tests, 1989).
    """
    keys, numbers = np.unique(tuples, return_inverse=True)
    rows = distinct_tuples(list(numbers.reshape(tuples.shape).astype(np.int32).T))
    blocks, found = _refined(rows[None], keys, model)
    shuffled = partial(_shuffled, model=model, rng_state=new_rng_state(0))
    start = shuffled(rows, 1)[0]
    threshold = float(found.gains.min(initial=0)) - 1  # if the shuffles have no box, near-copies must still fall out
    for count in _BATCHES:
        if not (found.gains > threshold).any():
            return Scored.empty(model.modes), None
        threshold = float(_refined(shuffled(start, count), keys, model)[1].gains.max(initial=threshold))
    selected = select(blocks, found.best_first(), threshold)
    return selected._replace(boxes=selected.boxes._replace(keys=keys[selected.boxes.keys])), threshold


def _refined(copies: IntArray, keys: WordArray, model: Model) -> tuple[Blocks, Scored]:
    """Search some `copies` of a relation at once, as one block in which each copy has members of its own."""
    tuples = (copies + len(keys) * np.arange(len(copies))[:, None, None]).astype(np.uint64)
    blocks = Blocks(LocalMessages([(0, build_block([part_of(tuples.reshape(-1, model.modes))], model))]), 1, model)
    order = np.argsort(tuple_hashes(keys[copies].reshape(-1, model.modes)).reshape(len(copies), -1), axis=1)
    turns = np.arange(_SEEDS)
    chosen = np.take_along_axis(tuples, order[:, turns % model.tuples, None], axis=1)
    seeds = Seeds(chosen.reshape(-1, model.modes), np.tile(turns % model.modes, len(copies)))
    found = refine(blocks.with_closed(Boxes.empty(model.modes)), seeds)
    return blocks, found.take(found.masses >= _LEAST_MASS)


def _shuffled(rows: IntArray, count: int, model: Model, rng_state: WordArray) -> IntArray:
    """Return `count` shuffles of `rows`, which are sorted by their first member."""
    copies, indptr = np.repeat(rows[None], count, axis=0), offsets_of(np.bincount(rows[:, 0]))
    for copy in copies:
        _swap_members(copy, indptr, model.graph is not None, model.is_undirected, rng_state)
    return copies


@kernel
def _swap_members(rows: IntArray, indptr: LongArray, is_graph: bool, is_undirected: bool, rng_state: WordArray) -> None:
    """Let random pairs of `rows` exchange a member, unless that repeats a tuple or changes the loops of a graph.

    The first mode stays in place, so `indptr` keeps giving the rows of its members.
    """
    for _ in range(_SWAPS_PER_TUPLE * len(rows) * (rows.shape[1] - 1)):
        row, other = random_below(rng_state, len(rows)), random_below(rng_state, len(rows))
        mode = 1 + random_below(rng_state, rows.shape[1] - 1)
        tail, head, other_tail, other_head = rows[row, 0], rows[row, mode], rows[other, 0], rows[other, mode]
        if is_graph and (tail in (head, other_head) or other_tail in (head, other_head)):
            continue
        if _exists(rows, indptr, row, mode, other_head) or _exists(rows, indptr, other, mode, head):
            continue
        rows[row, mode], rows[other, mode] = other_head, head
        if is_undirected:
            _redirect(rows, indptr, head, tail, other_tail)
            _redirect(rows, indptr, other_head, other_tail, tail)


@step
def _exists(rows: IntArray, indptr: LongArray, row: int, mode: int, member: int) -> bool:
    """Tell whether `rows` have the tuple that `row` would be with `member` in `mode`."""
    for other in range(indptr[rows[row, 0]], indptr[rows[row, 0] + 1]):
        is_equal = True
        for place in range(1, rows.shape[1]):
            is_equal &= rows[other, place] == (member if place == mode else rows[row, place])
        if is_equal:
            return True
    return False


@step
def _redirect(rows: IntArray, indptr: LongArray, tail: int, head: int, new_head: int) -> None:
    for row in range(indptr[tail], indptr[tail + 1]):
        if rows[row, 1] == head:
            rows[row, 1] = new_head
