"""The relation as indexed blocks, and finding the tuples of a block that lie in a box.

A block is any part of the tuples. All that the search needs is a sum over tuples, so the blocks' answers add up.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from densemine.errors import RunError
from densemine.kernels import bitsets
from densemine.kernels.arrays import BoolArray, IntArray, LongArray, WordArray
from densemine.kernels.compiler import kernel, step
from densemine.kernels.csr import Csr, occurrences
from densemine.kernels.messages import Addressed, Inbox, LocalMessages, Messages, Step
from densemine.kernels.prefetch import AHEAD, prefetch
from densemine.kernels.tuples import offsets_of
from densemine.miners.significant_groups.kernels.boxes import Boxes, Scored, lower_bound
from densemine.miners.significant_groups.kernels.model import Model, fixed_point_logs

NO_MODE = -1


class Part(NamedTuple):
    """The tuples of one partition, on their way to a block. Members are numbered one mode after another."""

    tuples: IntArray
    first_member: LongArray  # of each mode, and then the number of members
    keys: WordArray
    degrees: LongArray  # in the entire relation


class Block(NamedTuple):
    """Like a `Part`, with each mode's members in the order of their keys."""

    rows: IntArray  # a row per tuple: its members, and then its weight
    rows_of: Csr  # each member's rows
    first_member: LongArray
    keys: WordArray
    degrees: LongArray


class Closed(NamedTuple):
    bits: WordArray  # the rows of a block that weigh nothing, since a box has explained them


class Scratch(NamedTuple):
    is_member: BoolArray  # all false between two scans
    found: IntArray  # the rows that a scan has found


def block_bytes(modes: int) -> int:
    """Return the peak memory of building and searching a block, for each tuple, if members have several each."""
    return 12 * modes + 12


@dataclass(frozen=True)
class Blocks:
    """A relation in `count` blocks, each a `Block` among `messages`."""

    messages: Messages
    count: int
    model: Model
    tasks: int = 1  # that may share the work on a single block
    most_box_bytes: float = math.inf  # that the driver may hold

    def check_room(self, box_bytes: int) -> None:
        """Fail if boxes of `box_bytes` are too large for the driver. Dropping some would change the result."""
        if box_bytes > self.most_box_bytes:
            raise RunError(
                f"The candidate groups take over {self.most_box_bytes / 2**20:,.0f} MiB, which is all that the driver "
                "has for them. Raise --driver-memory and spark.driver.maxResultSize."
            )

    def scan(self, step: Step, kind: type) -> Messages:
        """Run `step` on every block: one pass over the data."""
        return self.messages.reduce(step, [kind], self.count)

    def with_closed(self, boxes: Boxes) -> "Blocks":
        """Let the tuples in `boxes` weigh nothing."""
        closed = self.scan(partial(_close, boxes=boxes), Closed).saved()
        return replace(self, messages=self.messages.union(closed))

    def run(self, work: Callable[["Blocks", slice], Scored], tasks: int = 1) -> Scored:
        """Do `work` that takes many passes, on all of some items.

        With several blocks it runs here, and each pass is a stage. With one block, each of `tasks` tasks takes that
        block and a slice of the items, and makes its passes in memory.
        """
        if self.count > 1:
            return work(self, slice(None))
        step = partial(_run_in_task, work=work, model=self.model, tasks=tasks)
        return Scored.joined(self.messages.reduce(step, [Scored], tasks, [range(tasks)]).collect(Scored))


def _run_in_task(
    task: int, inbox: Inbox, work: Callable[[Blocks, slice], Scored], model: Model, tasks: int
) -> Iterator[Addressed]:
    yield 0, work(Blocks(LocalMessages([(0, inbox.one(Block))]), 1, model), slice(task, None, tasks))


def _close(number: int, inbox: Inbox, boxes: Boxes) -> Iterator[Addressed]:
    yield number, closed_by(inbox.one(Block), boxes)


def build_block(parts: list[Part], model: Model) -> Block:
    """Merge and index `parts`, and empty that list."""
    first_member, keys, degrees, renumberings = _merged_members(parts)
    rows, start = np.empty((sum(len(part.tuples) for part in parts), model.modes + 1), np.int32), 0
    sizes = np.zeros(len(keys), np.int64)
    log_tuples = (model.modes - 1) * int(fixed_point_logs(np.array(model.tuples)))
    while parts:
        part, numbers = parts.pop(), renumberings.pop()
        own = rows[start : (start := start + len(part.tuples))]
        _fill_rows(own, part, numbers, fixed_point_logs(part.degrees), log_tuples, model.graph is not None)
        np.add.at(sizes, numbers, occurrences(part.tuples.reshape(-1), len(numbers)))
    return Block(rows, _rows_of_members(rows, offsets_of(sizes)), first_member, keys, degrees)


def _merged_members(parts: Sequence[Part]) -> tuple[LongArray, WordArray, LongArray, list[IntArray]]:
    """Return a block's `first_member`, `keys` and `degrees`, and the new numbers of each part's members."""
    renumberings = [np.empty(len(part.keys), np.int32) for part in parts]
    keys, degrees, first_member = [], [], [0]
    for mode in range(len(parts[0].first_member) - 1):
        own = [slice(*part.first_member[mode : mode + 2]) for part in parts]
        listed = np.concatenate([part.keys[members] for part, members in zip(parts, own, strict=True)])
        distinct, places = np.unique(listed, return_inverse=True)
        keys.append(distinct)
        degrees.append(np.empty(len(distinct), np.int64))
        start = 0
        for part, members, numbers in zip(parts, own, renumberings, strict=True):
            own_places = places[start : (start := start + members.stop - members.start)]
            numbers[members], degrees[mode][own_places] = first_member[mode] + own_places, part.degrees[members]
        first_member.append(first_member[mode] + len(distinct))
    return np.array(first_member), np.concatenate(keys), np.concatenate(degrees), renumberings


@kernel
def _fill_rows(rows: IntArray, part: Part, numbers: IntArray, logs: LongArray, log_tuples: int, is_graph: bool) -> None:
    for row in range(len(rows)):
        weight = log_tuples
        for mode in range(part.tuples.shape[1]):
            rows[row, mode] = numbers[part.tuples[row, mode]]
            weight -= logs[part.tuples[row, mode]]
        is_loop = is_graph and part.keys[part.tuples[row, 0]] == part.keys[part.tuples[row, 1]]
        rows[row, -1] = 0 if is_loop else max(weight, 0)


@kernel
def _rows_of_members(rows: IntArray, indptr: LongArray) -> Csr:
    indices, next_slot = np.empty(indptr[-1], np.int32), indptr.copy()
    for row in range(len(rows)):
        for mode in range(rows.shape[1] - 1):
            prefetch(next_slot, rows[min(row + 2 * AHEAD, len(rows) - 1), mode])
            prefetch(indices, next_slot[rows[min(row + AHEAD, len(rows) - 1), mode]])
            indices[next_slot[rows[row, mode]]] = row
            next_slot[rows[row, mode]] += 1
    return Csr(indptr, indices)


def scratch_for(block: Block) -> Scratch:
    """Allocate for scans of `block`. Pages that no scan touches take no memory."""
    return Scratch(np.zeros(len(block.keys), np.bool_), np.empty(len(block.rows), np.int32))


@kernel
def numbers_in(block: Block, boxes: Boxes) -> Csr:
    """Return `boxes` with the block's number for each key, or -1 for a member that it lacks."""
    numbers = np.empty(len(boxes.keys), np.int32)
    for row in range(len(boxes.indptr) - 1):
        place, end = block.first_member[row % boxes.modes], block.first_member[row % boxes.modes + 1]
        for slot in range(boxes.indptr[row], boxes.indptr[row + 1]):
            place = lower_bound(block.keys, place, end, boxes.keys[slot])
            numbers[slot] = place if place < end and block.keys[place] == boxes.keys[slot] else -1
    return Csr(boxes.indptr, numbers)


@step
def find_inside(block: Block, sets: Csr, box: int, free_mode: int, scratch: Scratch) -> int:
    """Write the rows inside `box` to `scratch.found`, and count them. Any member of `free_mode` counts as inside.

    It reads the rows of the one set that has the fewest.
    """
    modes, (indptr, indices) = block.rows.shape[1] - 1, block.rows_of
    cheapest = _mark_members(block, sets, box, free_mode, scratch.is_member)
    row_of_set, found = box * modes + cheapest, 0
    for member in sets.indices[sets.indptr[row_of_set] : sets.indptr[row_of_set + 1]]:
        for slot in range(indptr[member], indptr[member + 1] if member >= 0 else 0):
            is_inside = True
            for mode in range(modes):
                if mode != free_mode and mode != cheapest:
                    is_inside &= scratch.is_member[block.rows[indices[slot], mode]]
            if is_inside:
                scratch.found[found] = indices[slot]
                found += 1
    for member in sets.indices[sets.indptr[box * modes] : sets.indptr[(box + 1) * modes]]:
        scratch.is_member[member] = False
    return found


@step
def _mark_members(block: Block, sets: Csr, box: int, free_mode: int, is_member: BoolArray) -> int:
    """Mark the members of `box`, and return the mode whose set has the fewest rows."""
    modes, cheapest, fewest = block.rows.shape[1] - 1, NO_MODE, 0
    for mode in range(modes):
        if mode != free_mode:
            rows = 0
            for member in sets.indices[sets.indptr[box * modes + mode] : sets.indptr[box * modes + mode + 1]]:
                if member >= 0:
                    is_member[member] = True
                    rows += block.rows_of.indptr[member + 1] - block.rows_of.indptr[member]
            if cheapest == NO_MODE or rows < fewest:
                cheapest, fewest = mode, rows
    return cheapest


def closed_by(block: Block, boxes: Boxes) -> Closed:
    """Mark the rows of `block` that lie in any of `boxes`."""
    return Closed(_rows_inside(block, numbers_in(block, boxes), boxes.size, scratch_for(block)))


@kernel
def _rows_inside(block: Block, sets: Csr, boxes: int, scratch: Scratch) -> WordArray:
    bits = np.zeros(bitsets.words_for(len(block.rows)), np.uint64)
    for box in range(boxes):
        for row in scratch.found[: find_inside(block, sets, box, NO_MODE, scratch)]:
            bitsets.add(bits, row)
    return bits


@step
def weight_of(block: Block, closed: Closed, row: int) -> int:
    return 0 if bitsets.has(closed.bits, row) else block.rows[row, -1]
