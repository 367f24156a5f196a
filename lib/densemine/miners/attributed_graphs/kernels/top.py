"""Ending a search once its best clusters are proved.

Only a better cluster can make another redundant. So once `top` clusters are kept, nothing below the last of them, the
*floor*, needs to be found. Ties with it are all found, unless one component has too many: a component gives only its
first `top + max_ties` clusters, in the order of `heap.py`. That order is fixed, so the choice is the same on every run.
"""

from collections import Counter

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray, LongArray
from densemine.kernels.compiler import kernel
from densemine.miners.attributed_graphs.kernels.heap import pop, rebuild_heap
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.quality import MARGIN
from densemine.miners.attributed_graphs.kernels.queue import comes_before
from densemine.miners.attributed_graphs.kernels.set_lists import (
    RECORDS,
    SetList,
    first_vertices,
    take_sets,
    with_capacity,
)


def best_qualities(kept: SetList, top: int) -> Counter[float]:
    """Count the `top` best clusters of `kept` by their quality."""
    qualities, counts = np.unique(np.sort(kept.records["quality"])[-top:], return_counts=True)
    return Counter(dict(zip(qualities.tolist(), counts.tolist(), strict=True)))


def floor_below(quality: float) -> float:
    """Return the floor that keeps every cluster of this `quality`, however it is rounded."""
    return quality - MARGIN / 2


def components_of(sets: SetList, component: IntArray, floor: float) -> IntArray:
    """Return the `component` of each entry of `sets`, or -1 where its quality is below `floor`."""
    return np.where(sets.records["quality"] >= floor, component[first_vertices(sets)], -1)


def first_in_order(clusters: SetList, indices: LongArray, count: int, model: Model) -> LongArray:
    """Return the first `count` of `indices`, by the quality and then the labels of those `clusters`."""
    chosen, order = with_capacity(take_sets(clusters, indices), 0, 0), np.empty(count, np.int64)
    rebuild_heap(chosen, model)
    _pop_into(chosen, model, order)
    return indices[order]


@kernel
def _pop_into(sets: SetList, model: Model, order: LongArray) -> None:
    """Fill `order` with the indices of the first entries of the heap of `sets`."""
    for place in range(len(order)):
        order[place] = pop(sets, model)


@kernel
def drop_after(
    kept: SetList, last: int, sets: SetList, component: IntArray, model: Model, isolated: FloatArray
) -> None:
    """Drop the entries of `sets` that come after cluster `last` of `kept`, within its `component`.

    `isolated` is that of the queue. The heap of `sets` must be rebuilt afterwards.
    """
    cluster = kept.records[last]
    own = component[kept.items[cluster["start"]]]
    for entry in sets.records[: sets.used[RECORDS]]:
        if entry["pending"] and component[sets.items[entry["start"]]] == own:
            entry["pending"] = not comes_before(cluster, kept.items, entry, sets.items, model, isolated)


def only_wanted(kept: SetList, component: IntArray, floor: float, most: int, model: Model) -> SetList:
    """Return the clusters of `kept` that reach `floor`, but only the first `most` of each `component`."""
    own = components_of(kept, component, floor)
    wanted = own >= 0
    for flooded in np.flatnonzero(np.bincount(own[wanted]) > most):
        wanted[own == flooded] = False
        wanted[first_in_order(kept, np.flatnonzero(own == flooded), most, model)] = True
    return take_sets(kept, np.flatnonzero(wanted))
