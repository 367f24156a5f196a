"""The order of clusters and subtrees in the queue, and the binary heap of a `SetList`.

Higher quality goes first. If the model has `ranks`, equal qualities go *by labels*: of two vertex sets, the one that
has the first label which the other lacks. A subtree counts as its pool, which comes no later than any of its clusters.
"""

import numpy as np

from densemine.kernels.arrays import IntArray
from densemine.kernels.compiler import kernel, step
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.quality import ROUNDING, has_higher_quality
from densemine.miners.attributed_graphs.kernels.set_lists import QUEUED, RECORDS, SetList

_NO_RANK = 1 << 31


@step
def first_by_labels(
    first: np.void, first_items: IntArray, second: np.void, second_items: IntArray, ranks: IntArray
) -> bool:
    """Tell whether the entry with the record `first` comes strictly before `second` in the order of the labels.

    `first_items` and `second_items` are the items of their lists. A subtree that lists only its root comes before all
    others, since its pool is not known yet.
    """
    if second["size"] + second["rest"] == 1 or first["size"] + first["rest"] == 1:
        return second["size"] + second["rest"] > 1
    own = _first_rank_outside(first, first_items, second, second_items, ranks, _NO_RANK)
    return own < _NO_RANK and _first_rank_outside(second, second_items, first, first_items, ranks, own) == own


@step
def _first_rank_outside(
    entry: np.void, items: IntArray, other: np.void, other_items: IntArray, ranks: IntArray, least: int
) -> int:
    """Return the lowest rank of a vertex that `entry` has and `other` lacks, or `least` if that is lower."""
    middle, end = other["start"] + other["size"], other["start"] + _vertex_count(other)
    for vertex in items[entry["start"] : entry["start"] + _vertex_count(entry)]:
        if ranks[vertex] < least and not (
            holds(other_items, other["start"], middle, vertex) or holds(other_items, middle, end, vertex)
        ):
            least = ranks[vertex]
    return least


@step
def _vertex_count(entry: np.void) -> int:
    """Count the items of `entry` that are vertices: all of a subtree's, and a cluster's without its dimensions."""
    return entry["size"] + (0 if entry["degree"] else entry["rest"])


@step
def holds(items: IntArray, start: int, end: int, wanted: int) -> bool:
    """Tell whether the sorted run of `items` from `start` to `end` has `wanted`."""
    while start < end:
        middle = (start + end) >> 1
        if items[middle] == wanted:
            return True
        start, end = (middle + 1, end) if items[middle] < wanted else (start, middle)
    return False


@step
def _precedes(sets: SetList, first: int, second: int, model: Model) -> bool:
    """Tell whether entry `first` of `sets` leaves the heap before entry `second`.

    Unless labels decide, the newest subtree of a quality goes first. That makes the search depth first and keeps the
    queue short.
    """
    one, other = sets.records[first], sets.records[second]
    difference = one["quality"] - other["quality"]
    if one["degree"]:
        better = has_higher_quality(model.exact_logs, one, other)
        if better or len(model.ranks) == 0 or has_higher_quality(model.exact_logs, other, one):
            return better
    elif len(model.ranks) == 0 or abs(difference) > ROUNDING:
        return difference > 0 or (difference == 0 and first > second)
    return first_by_labels(one, sets.items, other, sets.items, model.ranks)


@step
def push(sets: SetList, index: int, model: Model) -> None:
    """Put entry `index` of `sets` on its heap."""
    heap, hole = sets.heap, sets.used[QUEUED]
    sets.used[QUEUED] += 1
    while hole and _precedes(sets, index, heap[(hole - 1) // 2], model):
        heap[hole] = heap[(hole - 1) // 2]
        hole = (hole - 1) // 2
    heap[hole] = index


@step
def pop(sets: SetList, model: Model) -> int:
    """Remove the best entry from the heap of `sets`, and return its index."""
    sets.used[QUEUED] -= 1
    heap, queued, hole = sets.heap, sets.used[QUEUED], 0
    best, last = heap[0], heap[queued]
    while 2 * hole + 1 < queued:
        child = 2 * hole + 1
        if child + 1 < queued and _precedes(sets, heap[child + 1], heap[child], model):
            child += 1
        if not _precedes(sets, heap[child], last, model):
            break
        heap[hole], hole = heap[child], child
    heap[hole] = last
    return best


@kernel
def rebuild_heap(sets: SetList, model: Model) -> None:
    """Rebuild the heap of `sets` from all its pending entries."""
    sets.used[QUEUED] = 0
    for index in range(sets.used[RECORDS]):
        if sets.records[index]["pending"]:
            push(sets, index, model)
