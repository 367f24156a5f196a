"""Greedy selection: take the box of the highest gain, let its tuples weigh nothing, and repeat.

Gains only fall. So a box that is better than all those with which it shares a cell is taken before any of them, with
the gain that it has now. One pass over the data therefore selects every such box at once.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import LongArray
from densemine.kernels.compiler import kernel
from densemine.kernels.csr import Csr
from densemine.kernels.messages import Addressed, Inbox
from densemine.miners.significant_groups.kernels.blocks import (
    NO_MODE,
    Block,
    Blocks,
    Closed,
    Scratch,
    closed_by,
    find_inside,
    numbers_in,
    scratch_for,
    weight_of,
)
from densemine.miners.significant_groups.kernels.boxes import Boxes, Overlaps, Scored
from densemine.miners.significant_groups.kernels.model import Model, gains


class Weights(NamedTuple):
    sums: LongArray  # of one block's tuples in each of some boxes


def explained_by(boxes: Boxes, model: Model) -> Boxes:
    """Return the boxes whose tuples `boxes` explain: themselves, and in an undirected graph their mirror images."""
    return boxes.with_mirror_images() if model.is_undirected else boxes


def select(blocks: Blocks, pool: Scored, threshold: float) -> Scored:
    """Select from `pool` while the best gain is above `threshold`. Ties go to the earlier box."""
    model, (boxes, masses, _) = blocks.model, pool
    box, other, _ = Overlaps.of(boxes, explained_by(boxes, model), model.largest_mode)
    other %= max(boxes.size, 1)  # a mirror image stands for its box
    is_open, is_stale, is_selected = (np.full(boxes.size, value) for value in (True, True, False))
    current = np.empty(boxes.size)
    while is_open.any():
        if is_stale.any():
            closed = explained_by(boxes.take(np.unique(other[is_stale[box] & is_selected[other]])), model)
            parts = blocks.scan(partial(_weigh, boxes=boxes.take(is_stale), closed=closed), Weights).collect(Weights)
            weights = np.sum([part.sums for part in parts], axis=0)
            current[is_stale] = gains(weights, masses[is_stale], boxes.sizes()[is_stale], model.members)
        is_open &= current > threshold
        is_better = (current[other] > current[box]) | (current[other] == current[box]) & (other < box)
        wins = is_open & ~_any_of(box[is_open[other] & is_better], boxes.size)
        is_selected |= wins
        is_open &= ~wins
        is_stale = is_open & _any_of(box[wins[other]], boxes.size)
    return Scored(boxes, masses, current).take(is_selected).best_first()


def _any_of(positions: LongArray, size: int) -> np.ndarray:
    return np.bincount(positions, minlength=size) > 0


def _weigh(number: int, inbox: Inbox, boxes: Boxes, closed: Boxes) -> Iterator[Addressed]:
    block = inbox.one(Block)
    sums = _open_weights(block, closed_by(block, closed), numbers_in(block, boxes), boxes.size, scratch_for(block))
    yield 0, Weights(sums)


@kernel
def _open_weights(block: Block, closed: Closed, sets: Csr, boxes: int, scratch: Scratch) -> LongArray:
    sums = np.zeros(boxes, np.int64)
    for box in range(boxes):
        for row in scratch.found[: find_inside(block, sets, box, NO_MODE, scratch)]:
            sums[box] += weight_of(block, closed, row)
    return sums
