"""Cluster collections (sections 4.2.1 and 4.3): what a traversal leaves in the queue, and how it begins and ends.

Once a traversal has an *anchor*, an undecided cluster among its vertices, it looks only for clusters that are at least
as good. All worse clusters of the subtree wait in the queue, as one collection, until that anchor is decided. By then
the kept clusters usually prune most of the collection.
"""

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray, WordArray
from densemine.kernels.compiler import inlined, step
from densemine.miners.attributed_graphs.kernels.heap import push
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import Neighbourhood
from densemine.miners.attributed_graphs.kernels.quality import MARGIN, NO_QUALITY
from densemine.miners.attributed_graphs.kernels.queue import Queue, Quota
from densemine.miners.attributed_graphs.kernels.set_lists import append, has_capacity
from densemine.miners.attributed_graphs.kernels.ties import note_if_best
from densemine.miners.attributed_graphs.kernels.tree import POOL, Scratch, Stack, elements, requeue, write_subtree

_LARGE_ROOT = 256  # a root with more candidates is queued without them, to save memory
_LARGE_ANCHOR = 8


@step
def begin_traversal(subtree: np.void, scratch: Scratch, quota: Quota) -> None:
    """Set `scratch.traversal` to look for all the clusters of `subtree` that `quota` still wants."""
    traversal = scratch.traversal[0]
    traversal["min_quality"] = max(subtree["min_quality"], quota.floor)
    traversal["collection"], traversal["best_quality"] = -1, NO_QUALITY


@inlined
def can_continue(stack: Stack, top: int, work: int, model: Model, queue: Queue, quota: Quota) -> bool:
    """Tell whether `stack` has a node `top`, and there is quota and room to search it after this much `work`."""
    if not 0 <= top < len(stack.nodes) - 1 or work >= quota.subtree_work:
        return False
    if work and len(model.ranks) and not has_capacity(queue.subtrees, quota.records, quota.items):
        return False  # deferred ties have taken the room that the stack may need
    return has_capacity(queue.undecided, 2, 2 * (model.max_size + len(model.widths)))


@inlined
def waits_for_anchor(
    local: Neighbourhood, stack: Stack, subtree: np.void, scratch: Scratch, model: Model, queue: Queue
) -> bool:
    """On the first call, store the pruned `subtree` as a collection, and take an anchor from `queue` if it has one.

    Return True if that anchor is better than the entire subtree, which then ends the traversal. The collection is not
    put on the heap yet: its bound is known only at the end.
    """
    if not model.uses_anchors or scratch.traversal[0]["collection"] >= 0:
        return False
    return _store_collection(local, stack, subtree, scratch, queue)


@step
def _store_collection(local: Neighbourhood, stack: Stack, subtree: np.void, scratch: Scratch, queue: Queue) -> bool:
    """Do the work of the first call of `waits_for_anchor`, and return its answer."""
    traversal, collection = scratch.traversal[0], write_subtree(local, stack, 0, scratch, queue.subtrees)
    collection["min_quality"] = traversal["min_quality"]
    if subtree["size"] + subtree["rest"] == 1 and collection["rest"] > _LARGE_ROOT:
        collection["rest"] = 0
    traversal["collection"] = append(queue.subtrees)
    anchor = _best_anchor(local, elements(stack.sets[0, POOL], scratch.listed), queue.anchors)
    waits = anchor > collection["quality"] + MARGIN / 2
    traversal["min_quality"] = anchor if waits else max(traversal["min_quality"], anchor - MARGIN)
    return waits


@step
def take_as_anchor(local: Neighbourhood, group: WordArray, quality: float, scratch: Scratch, model: Model) -> None:
    """Leave to the collection all clusters that are worse than the new cluster `group`, of this `quality`."""
    if model.uses_anchors:
        scratch.traversal[0]["min_quality"] = max(scratch.traversal[0]["min_quality"], quality - MARGIN)
    if len(model.ranks):
        note_if_best(local, group, quality, scratch, model)


@step
def end_traversal(
    local: Neighbourhood, stack: Stack, top: int, scratch: Scratch, model: Model, queue: Queue, quota: Quota
) -> None:
    """Queue the nodes 0 to `top` that remain on `stack`, and the collection of the clusters below the last anchor."""
    traversal = scratch.traversal[0]
    for index in range(top + 1):
        requeue(local, stack, index, scratch, model, queue.subtrees)
    if traversal["collection"] >= 0:
        collection = queue.subtrees.records[traversal["collection"]]
        collection["quality"] = min(collection["quality"], traversal["min_quality"])
        collection["pending"] = traversal["min_quality"] > collection["min_quality"]
        if collection["pending"] and quota.has_all_subtrees:  # otherwise it waits for the next merge step
            push(queue.subtrees, traversal["collection"], model)


@step
def _best_anchor(local: Neighbourhood, group: IntArray, anchors: FloatArray) -> float:
    """Return the quality of the best undecided cluster that the subtree on the vertices `group` should wait for.

    That cluster contains the subtree's root, or at least _LARGE_ANCHOR of its vertices. Waiting costs a second
    traversal, but not waiting for a large cluster can cost a traversal of all its subsets.
    """
    quality, count = np.inf, 0
    while count < _LARGE_ANCHOR and quality > anchors[local.vertices[0]]:
        above, quality, count = quality, NO_QUALITY, 0
        for vertex in group:
            own = anchors[local.vertices[vertex]]
            if quality <= own < above:
                quality, count = own, 1 + count * (own == quality)
    return quality
