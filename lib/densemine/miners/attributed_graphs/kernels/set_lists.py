"""Lists of clusters or of subtrees in flat arrays, each with room for a heap (`heap.py`).

Each entry has a record and a run of items. A cluster's items are its vertices, ascending, and then its dimensions. A
subtree's items are its members, the root first, and then its candidates. It stands for the clusters X with O ⊆ X ⊆ O ∪
cand_O whose quality is from `min_quality` to `quality`. A subtree that lists only its root stands for all clusters with
that root.

The kernels only append. Between their calls, Python adds capacity and removes the entries that are not pending.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import IntArray, LongArray
from densemine.kernels.compiler import inlined, kernel, step

RECORD = np.dtype(
    [
        ("start", np.int64),
        ("quality", np.float64),  # a logarithm, from `log_quality`; for a subtree, an upper bound
        ("min_quality", np.float64),
        ("density", np.float64),
        ("size", np.int32),  # the number of vertices, or of members
        ("rest", np.int32),  # the number of dimensions, or of candidates
        ("degree", np.int32),  # a cluster's minimum degree; 0 for a subtree
        ("pending", np.bool_),  # False once a subtree is searched, or a cluster leaves the queue
    ],
    align=True,
)
RECORDS, ITEMS, QUEUED = range(3)


class SetList(NamedTuple):
    """A list of clusters or of subtrees, with spare capacity at the end of each array."""

    records: np.ndarray  # of dtype RECORD
    items: IntArray
    heap: IntArray
    used: LongArray  # the used lengths of the three arrays, at RECORDS, ITEMS and QUEUED


def set_list(records: np.ndarray, items: IntArray) -> SetList:
    """Make a list, without spare capacity, of `records` whose `items` are consecutive. This sets their starts."""
    lengths = records["size"].astype(np.int64) + records["rest"]
    records["start"] = np.cumsum(lengths) - lengths
    return SetList(records, items, np.empty(0, np.int32), np.array([len(records), len(items), 0]))


def empty_list() -> SetList:
    """Return a list with no entries and no capacity."""
    return set_list(np.empty(0, RECORD), np.empty(0, np.int32))


def take_sets(sets: SetList, indices: LongArray) -> SetList:
    """Return a copy of the entries of `sets` at `indices`."""
    records = sets.records.take(indices)
    items = np.empty((records["size"] + records["rest"]).sum(), np.int32)
    _copy_items(records, sets.items, items)
    return set_list(records, items)


@kernel
def _copy_items(records: np.ndarray, source: IntArray, target: IntArray) -> None:
    """Copy the items of `records` from `source` to consecutive positions of `target`."""
    end = 0
    for index in range(len(records)):
        for item in items_of(records[index], source):
            target[end] = item
            end += 1


def only_pending(sets: SetList) -> SetList:
    """Return the pending entries of `sets`, without spare capacity."""
    is_open = sets.records["pending"][: sets.used[RECORDS]]
    if is_open.all():
        return set_list(sets.records[: sets.used[RECORDS]], sets.items[: sets.used[ITEMS]])
    return take_sets(sets, np.flatnonzero(is_open))


def concatenate_sets(parts: Sequence[SetList]) -> SetList:
    """Concatenate the lists `parts`, which must have no spare capacity."""
    return set_list(np.concatenate([part.records for part in parts]), np.concatenate([part.items for part in parts]))


def with_capacity(sets: SetList, records: int, items: int) -> SetList:
    """Copy the pending entries of `sets` to a list of twice their size, plus `records` and `items`.

    The heap of the copy is empty.
    """
    sets = only_pending(sets)
    all_records = np.empty(2 * len(sets.records) + records, RECORD)
    all_items = np.empty(2 * len(sets.items) + items, np.int32)
    all_records[: len(sets.records)], all_items[: len(sets.items)] = sets.records, sets.items
    return SetList(all_records, all_items, np.empty(len(all_records), np.int32), sets.used)


def first_vertices(sets: SetList) -> IntArray:
    """Return the root of each entry of `sets`, which must have no spare capacity."""
    return sets.items[sets.records["start"]]


def bytes_of(sets: SetList) -> int:
    """Return the memory that the entries of `sets` take, without the spare capacity."""
    return int(sets.used[RECORDS] * RECORD.itemsize + 4 * sets.used[ITEMS])


@step
def has_capacity(sets: SetList, records: int, items: int) -> bool:
    """Tell whether `sets` can take this many more `records` and `items`."""
    return sets.used[RECORDS] + records <= len(sets.records) and sets.used[ITEMS] + items <= len(sets.items)


@inlined
def items_of(record: np.void, items: IntArray) -> IntArray:
    """Return the slice of `items` that belongs to `record`."""
    return items[record["start"] : record["start"] + record["size"] + record["rest"]]


@step
def write_record(sets: SetList, size: int, rest: int, quality: float) -> np.void:
    """Write and return the record of the next entry of `sets`, whose items are already in `free_items(sets)`.

    The entry becomes part of the list only when `append` is called.
    """
    record = sets.records[sets.used[RECORDS]]
    record["start"], record["size"], record["rest"], record["quality"] = sets.used[ITEMS], size, rest, quality
    record["degree"], record["min_quality"], record["density"], record["pending"] = 0, 0.0, 0.0, True
    return record


@inlined
def free_items(sets: SetList) -> IntArray:
    """Return the unused end of `sets.items`, where the items of the next entry go."""
    return sets.items[sets.used[ITEMS] :]


@step
def append(sets: SetList) -> int:
    """Make the entry that `write_record` last wrote part of `sets`, and return its index."""
    index = sets.used[RECORDS]
    sets.used[RECORDS] += 1
    sets.used[ITEMS] += sets.records[index]["size"] + sets.records[index]["rest"]
    return index
