"""One pass of the refinement: for many boxes, each member's tuples inside the box's other sets, and their weight."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import IntArray, LongArray, WordArray
from densemine.kernels.compiler import kernel
from densemine.kernels.csr import Csr, size_of
from densemine.kernels.messages import Addressed, Inbox
from densemine.kernels.prefetch import AHEAD, prefetch
from densemine.kernels.tuples import offsets_of, run_starts
from densemine.miners.significant_groups.kernels.blocks import (
    Block,
    Blocks,
    Closed,
    Scratch,
    find_inside,
    numbers_in,
    scratch_for,
    weight_of,
)
from densemine.miners.significant_groups.kernels.boxes import Boxes

_ENTRIES_PER_TASK = 2_000_000  # each takes up to 100 bytes in a reducer


class Tally(NamedTuple):
    """The members that could join each of some boxes, in the order of their keys."""

    indptr: LongArray
    keys: WordArray
    counts: LongArray  # of their tuples inside the box's other sets
    weights: LongArray  # of those tuples

    @classmethod
    def summed(cls, parts: Sequence["Tally"]) -> "Tally":
        """Add up the tallies that several blocks have made for the same boxes."""
        if len(parts) == 1:
            return parts[0]
        size = len(parts[0].indptr) - 1
        boxes = np.concatenate([np.repeat(np.arange(size), np.diff(part.indptr)) for part in parts])
        _, keys, counts, weights = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((keys, boxes))
        starts = np.flatnonzero(run_starts(boxes[order]) | run_starts(keys[order]))
        indptr = offsets_of(np.bincount(boxes[order[starts]], minlength=size))
        return cls(indptr, keys[order[starts]], *(np.add.reduceat(own[order], starts) for own in (counts, weights)))


class RowsRead(NamedTuple):
    counts: LongArray  # that a block reads for each of some boxes


def batches_of(blocks: Blocks, boxes: Boxes, modes: LongArray) -> list[LongArray]:
    """Split the numbers of `boxes` into batches whose tallies fit the tasks' memory.

    A block's tally of a box has no more entries than its mode has members, or than the rows that are read for it.
    """
    budget = _ENTRIES_PER_TASK * blocks.count
    entries = np.minimum(blocks.model.members[modes] * blocks.count, blocks.model.tuples)
    if entries.sum() > budget:
        parts = blocks.scan(partial(_count_rows, boxes=boxes, modes=modes), RowsRead).collect(RowsRead)
        entries = np.minimum(entries, np.sum([part.counts for part in parts], axis=0))
    return np.split(np.arange(boxes.size), np.flatnonzero(np.diff(np.cumsum(entries) // budget)) + 1)


def _count_rows(number: int, inbox: Inbox, boxes: Boxes, modes: LongArray) -> Iterator[Addressed]:
    block = inbox.one(Block)
    members, indptr = numbers_in(block, boxes).indices, block.rows_of.indptr
    rows = boxes.sums(np.where(members >= 0, indptr[members + 1] - indptr[members], 0))
    rows[np.arange(boxes.size), modes] = len(block.rows)
    yield 0, RowsRead(rows.min(axis=1))


def tally_block(
    number: int, inbox: Inbox, boxes: Boxes, modes: LongArray, least_counts: LongArray, by_reducer: list[LongArray]
) -> Iterator[Addressed]:
    """Tally the members of each box's entry of `modes`. `by_reducer` lists the boxes that each reducer gets.

    A member is left out if even with all its tuples in other blocks it would stay below the box's `least_counts`.
    """
    block, closed = inbox.one(Block), inbox.one(Closed)
    scratch, sums = scratch_for(block), np.zeros((len(block.keys), 2), np.int64)
    for reducer, own in enumerate(by_reducer):
        sets = numbers_in(block, boxes.take(own))
        indptr, entries = _tally(block, closed, sets, modes[own], least_counts[own], scratch, sums)
        members, counts, weights = np.ascontiguousarray(entries.reshape(-1, 3).T)
        yield reducer, Tally(indptr, block.keys[members], counts, weights)


@kernel
def _tally(
    block: Block,
    closed: Closed,
    sets: Csr,
    modes: LongArray,
    least_counts: LongArray,
    scratch: Scratch,
    sums: LongArray,
) -> tuple[LongArray, LongArray]:
    """Return a CSR whose entries are three numbers each: member, count and weight. `sums` is zero, and is left so."""
    indptr = np.zeros(len(modes) + 1, np.int64)
    entries: list[np.int64] = []
    for box in range(len(modes)):
        found = scratch.found[: find_inside(block, sets, box, modes[box], scratch)]
        touched, kept = _add_up(block, closed, found, modes[box], sums), 0
        for member in touched:
            count = sums[member, 0]
            if count >= least_counts[box] or (
                count + block.degrees[member] - size_of(block.rows_of, member) >= least_counts[box]
            ):
                touched[kept] = member
                kept += 1
            else:
                sums[member, 0] = sums[member, 1] = 0
        for member in np.sort(touched[:kept]):
            entries.extend((np.int64(member), sums[member, 0], sums[member, 1]))
            sums[member, 0] = sums[member, 1] = 0
        indptr[box + 1] = indptr[box] + kept
    return indptr, np.array(entries, np.int64)


@kernel
def _add_up(block: Block, closed: Closed, rows: IntArray, mode: int, sums: LongArray) -> IntArray:
    """Add 1 and its weight for each of `rows` to the `sums` of its member in `mode`. List those members in `rows`."""
    touched, flat_rows, width = 0, block.rows.reshape(-1), block.rows.shape[1]
    for place, row in enumerate(rows):
        prefetch(flat_rows, np.int64(rows[min(place + AHEAD, len(rows) - 1)]) * width)
        member = block.rows[row, mode]
        rows[touched] = member
        touched += sums[member, 0] == 0
        sums[member, 0] += 1
        sums[member, 1] += weight_of(block, closed, row)
    return rows[:touched]
