"""The priority queue of Algorithm 1 (section 4.3): subtrees and undecided clusters, by descending quality.

A cluster is decided once no subtree can contain a better one. It is then kept for the result, or dropped as redundant.
"""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray, LongArray
from densemine.kernels.compiler import kernel, step
from densemine.miners.attributed_graphs.kernels.graph import Graph
from densemine.miners.attributed_graphs.kernels.heap import first_by_labels, pop, push
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import Marks
from densemine.miners.attributed_graphs.kernels.quality import MARGIN, NO_QUALITY, ROUNDING, is_isolated
from densemine.miners.attributed_graphs.kernels.redundancy import KeptClusters, check_redundancy, keep, least_overlap
from densemine.miners.attributed_graphs.kernels.set_lists import (
    QUEUED,
    RECORDS,
    SetList,
    append,
    has_capacity,
    items_of,
)


class Queue(NamedTuple):
    """The paper's queue, as one heap of subtrees and one of clusters, together with the result so far."""

    subtrees: SetList
    undecided: SetList
    kept: KeptClusters
    anchors: FloatArray  # for each vertex, the quality of an undecided cluster with it; affects only the speed
    work_done: LongArray  # the work done on each component; the last entry is the total
    isolated: FloatArray  # one entry: the last quality that passed `is_isolated`, which is slow


class Quota(NamedTuple):
    """The limits on one call of a search kernel. Work is counted in vertices examined."""

    total_work: int  # the kernel returns when the total work reaches this
    component_work: int  # a component that has had this much work is skipped, so that the others progress
    subtree_work: int  # after this much work on a subtree, the rest of it is requeued
    has_all_subtrees: bool  # clusters can be decided only if no other task holds subtrees
    records: int  # the free capacity that each set list needs for the search of one subtree
    items: int
    floor: float  # clusters of a lower quality are not wanted: see `top.py`


class SearchState(NamedTuple):
    """The state of a running search, which is the same for GAMer, DCB and maximal cliques."""

    graph: Graph
    model: Model
    queue: Queue
    marks: Marks
    quota: Quota


@step
def lists_have_capacity(queue: Queue, quota: Quota) -> bool:
    """Tell whether each list of `queue` has the free capacity that `quota` requires."""
    return (
        has_capacity(queue.subtrees, quota.records, quota.items)
        and has_capacity(queue.undecided, quota.records, quota.items)
        and has_capacity(queue.kept.clusters, quota.records, quota.items)
    )


@step
def add_work(queue: Queue, component: int, work: int) -> None:
    """Add `work` to the count of `component`, and to the total."""
    queue.work_done[component] += work
    queue.work_done[-1] += work


@step
def next_subtree(state: SearchState) -> int:
    """Pop the best subtree from the queue of `state`, after deciding all clusters that are better than its bound.

    Return its index in `queue.subtrees`, or -1 if the queue is empty, the quota is used up or a list must grow.
    """
    graph, model, queue, _, quota = state
    subtrees, undecided = queue.subtrees, queue.undecided
    while queue.work_done[-1] < quota.total_work and lists_have_capacity(queue, quota):
        deciding = quota.has_all_subtrees and undecided.used[QUEUED] > 0 and _cluster_is_next(queue, model)
        sets = undecided if deciding else subtrees
        if sets.used[QUEUED] == 0:
            break
        index = pop(sets, model)
        record = sets.records[index]
        items = items_of(record, sets.items)
        if queue.work_done[graph.component[items[0]]] >= quota.component_work:
            continue
        record["pending"] = False
        if record["quality"] < quota.floor:
            continue
        if not deciding:
            return index
        redundant, work = check_redundancy(queue.kept, record, items, model)
        if not redundant:
            keep(queue.kept, record, items, model)
        for vertex in items[: record["size"]]:
            if queue.anchors[vertex] == record["quality"]:
                queue.anchors[vertex] = NO_QUALITY
        add_work(queue, graph.component[items[0]], work)
    return -1


@step
def _cluster_is_next(queue: Queue, model: Model) -> bool:
    """Tell whether the best undecided cluster of `queue` comes before every cluster of its subtrees."""
    subtrees, undecided = queue.subtrees, queue.undecided
    if subtrees.used[QUEUED] == 0:
        return True
    cluster, subtree = undecided.records[undecided.heap[0]], subtrees.records[subtrees.heap[0]]
    return comes_before(cluster, undecided.items, subtree, subtrees.items, model, queue.isolated)


@step
def comes_before(
    cluster: np.void, items: IntArray, entry: np.void, entry_items: IntArray, model: Model, isolated: FloatArray
) -> bool:
    """Tell whether no cluster of `entry`, which is a subtree or a cluster, can come before `cluster` in the queue.

    `items` and `entry_items` are the items of their lists, and `isolated` is that of the queue.
    """
    lead = cluster["quality"] - entry["quality"]
    if len(model.ranks) == 0 or abs(lead) > ROUNDING:
        return lead > MARGIN / 2
    if first_by_labels(entry, entry_items, cluster, items, model.ranks):
        return False
    if isolated[0] != cluster["quality"] and is_isolated(
        model.logs, model.exact_logs, cluster, model.max_size, len(model.widths)
    ):
        isolated[0] = cluster["quality"]
    return isolated[0] == cluster["quality"]


@step
def add_undecided(queue: Queue, model: Model) -> None:
    """Add to `queue` the cluster that was last written to `queue.undecided`, and note it as an anchor."""
    index = append(queue.undecided)
    push(queue.undecided, index, model)
    cluster = queue.undecided.records[index]
    _raise_to(queue.anchors, items_of(cluster, queue.undecided.items)[: cluster["size"]], cluster["quality"])


@kernel
def note_anchors(undecided: SetList, anchors: FloatArray) -> None:
    """Raise each vertex's entry of `anchors` to the quality of the best cluster of `undecided` that contains it."""
    for cluster in undecided.records[: undecided.used[RECORDS]]:
        _raise_to(anchors, items_of(cluster, undecided.items)[: cluster["size"]], cluster["quality"])


@step
def _raise_to(qualities: FloatArray, vertices: IntArray, quality: float) -> None:
    """Raise the entries of `qualities` for `vertices` to at least `quality`."""
    for vertex in vertices:
        qualities[vertex] = max(qualities[vertex], quality)


@kernel
def decide_independent(
    graph: Graph, model: Model, queue: Queue, most: int, upper_bound: FloatArray, previous: FloatArray
) -> None:
    """Decide each cluster in `queue` that no cluster still to be found or decided can make redundant.

    Unlike Algorithm 1, this does not wait until a cluster is first in the queue. Otherwise distant regions of a large
    component would wait for each other, one round for each distinct quality. Only the best `most` clusters are
    examined. `upper_bound` and `previous` are work arrays with an entry for each vertex, filled with NO_QUALITY.
    """
    _bound_future_clusters(graph, model, queue.subtrees, upper_bound, previous)
    undecided = queue.undecided
    while most and undecided.used[QUEUED] and has_capacity(queue.kept.clusters, 1, model.max_size + len(model.widths)):
        cluster, most = undecided.records[pop(undecided, model)], most - 1
        items = items_of(cluster, undecided.items)
        if check_redundancy(queue.kept, cluster, items, model)[0]:
            cluster["pending"] = False
            continue
        contested = 0
        for vertex in items[: cluster["size"]]:
            contested += upper_bound[vertex] + MARGIN / 2 >= cluster["quality"]
        if contested < least_overlap(cluster, model):
            cluster["pending"] = False
            keep(queue.kept, cluster, items, model)
        else:
            _raise_to(upper_bound, items[: cluster["size"]], cluster["quality"])


@step
def _bound_future_clusters(
    graph: Graph, model: Model, subtrees: SetList, upper_bound: FloatArray, previous: FloatArray
) -> None:
    """Set `upper_bound`, for each vertex, to the highest quality that a cluster with it in `subtrees` can have.

    A subtree that lists only its root can reach every vertex within the largest diameter of a cluster.
    """
    for record in subtrees.records[: subtrees.used[RECORDS]]:
        if record["pending"] and record["size"] + record["rest"] == 1:
            _raise_to(upper_bound, items_of(record, subtrees.items), record["quality"])
    for _ in range(model.limits[model.max_size]["diameter"]):
        for vertex in range(len(upper_bound)):
            previous[vertex] = upper_bound[vertex]
        for vertex in range(len(upper_bound)):
            _raise_to(upper_bound, graph.neighbours[graph.indptr[vertex] : graph.indptr[vertex + 1]], previous[vertex])
    for record in subtrees.records[: subtrees.used[RECORDS]]:
        if record["pending"]:
            _raise_to(upper_bound, items_of(record, subtrees.items), record["quality"])
