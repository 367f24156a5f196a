"""What a result says of the groups' members: their labels, their tuples inside the group, and their degrees."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from densemine.kernels.arrays import LongArray, WordArray
from densemine.kernels.coding import Coded
from densemine.kernels.compiler import kernel
from densemine.kernels.csr import Csr
from densemine.kernels.gathering import take_labels
from densemine.kernels.labels import Labels
from densemine.kernels.messages import Addressed, Inbox, M
from densemine.miners.significant_groups.kernels.blocks import (
    NO_MODE,
    Block,
    Blocks,
    Scratch,
    find_inside,
    numbers_in,
    scratch_for,
)
from densemine.miners.significant_groups.kernels.boxes import Boxes
from densemine.miners.significant_groups.kernels.surprises import Keys


class Support(NamedTuple):
    """Two numbers for each key of some boxes."""

    tuples: LongArray  # of the member inside that box
    degrees: LongArray  # 0 from a block that lacks the member


class Named(NamedTuple):
    keys: WordArray
    labels: Labels


def support_of(boxes: Boxes, blocks: Blocks) -> Support:
    counted = blocks.scan(partial(_count_support, boxes=boxes), Support)
    return (counted if blocks.count == 1 else counted.reduce(_add_support, [Support], 1)).collect(Support)[0]


def _count_support(number: int, inbox: Inbox, boxes: Boxes) -> Iterator[Addressed]:
    block = inbox.one(Block)
    sets = numbers_in(block, boxes)
    degrees = np.where(sets.indices >= 0, block.degrees[sets.indices], 0)
    yield 0, Support(_tuples_inside(block, sets, boxes.modes, scratch_for(block)), degrees)


@kernel
def _tuples_inside(block: Block, sets: Csr, modes: int, scratch: Scratch) -> LongArray:
    tuples, by_member = np.zeros(len(sets.indices), np.int64), np.zeros(len(block.keys), np.int32)
    for box in range((len(sets.indptr) - 1) // modes):
        for row in scratch.found[: find_inside(block, sets, box, NO_MODE, scratch)]:
            for mode in range(modes):
                by_member[block.rows[row, mode]] += 1
        for slot in range(sets.indptr[box * modes], sets.indptr[(box + 1) * modes]):
            if sets.indices[slot] >= 0:
                tuples[slot], by_member[sets.indices[slot]] = by_member[sets.indices[slot]], 0
    return tuples


def _add_support(task: int, inbox: Inbox) -> Iterator[Addressed]:
    total = inbox.one(Support)
    for tuples, degrees in inbox.stream(Support):
        total = Support(total.tuples + tuples, np.maximum(total.degrees, degrees))
    yield 0, total


def labels_of(keys: WordArray, coded: Coded[M]) -> pa.Array:
    """Look up the label of each of `keys` in the partitions. Each label comes to the driver once."""
    partitions = coded.partitioner.partitions
    found = coded.messages.only(Labels, Keys).reduce(partial(_find_labels, wanted=np.unique(keys)), [Named], partitions)
    (named,) = found.reduce(_distinct_labels, [Named], 1).collect(Named)
    return take_labels(named.labels, np.searchsorted(named.keys, keys)).text()


def _find_labels(number: int, inbox: Inbox, wanted: WordArray) -> Iterator[Addressed]:
    keys = inbox.one(Keys).keys
    members = np.flatnonzero(wanted[np.searchsorted(wanted, keys).clip(max=len(wanted) - 1)] == keys)
    yield 0, Named(keys[members], take_labels(inbox.one(Labels), members))


def _distinct_labels(task: int, inbox: Inbox) -> Iterator[Addressed]:
    parts = inbox.all(Named)
    keys, firsts = np.unique(np.concatenate([part.keys for part in parts]), return_index=True)
    yield 0, Named(keys, take_labels(Labels.of(pa.concat_arrays([part.labels.text() for part in parts])), firsts))
