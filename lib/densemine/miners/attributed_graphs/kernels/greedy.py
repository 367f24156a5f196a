"""Finding good clusters quickly all over the graph, for a search that may not finish.

The exact search is best first, so it spends all its time in the densest core. Here a cluster is grown from each *seed*
vertex that lies in no cluster yet. Such clusters are valid, and join the queue undecided like any other, so they never
change the result of a search that finishes.
"""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray
from densemine.kernels.compiler import inlined, kernel, step
from densemine.miners.attributed_graphs.kernels.graph import Graph
from densemine.miners.attributed_graphs.kernels.heap import holds
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import mark, neighbourhood, sort, unmark
from densemine.miners.attributed_graphs.kernels.quality import NO_QUALITY, log_quality
from densemine.miners.attributed_graphs.kernels.queue import Queue, SearchState, add_undecided, lists_have_capacity
from densemine.miners.attributed_graphs.kernels.redundancy import clusters_with
from densemine.miners.attributed_graphs.kernels.tree import write_cluster

_PATIENCE = 4  # how many vertices may join a set while it is no cluster


class _Group(NamedTuple):
    """A growing vertex set. Its neighbours are in `Marks.listed`, and `Marks.hits` counts their edges to it."""

    members: IntArray  # in the order in which they joined
    dims: IntArray  # starts with the dimensions in which they agree
    lows: FloatArray  # by dimension
    highs: FloatArray
    by_edges: bool  # the density is that of a DCB
    ascending: bool  # as in DCB's heuristic, vertices join in ascending order and the set stays dense


@kernel
def grow_clusters(state: SearchState, seeds: IntArray, by_edges: bool, ascending: bool) -> int:
    """Queue a cluster from each of `seeds`, until the quota of `state` is used up. Return how many seeds are done.

    `by_edges` asks for DCBs, and `ascending` for those of the heuristic.
    """
    graph, model, queue, marks, quota = state
    dims = len(model.widths)
    lows, highs = np.empty(dims, np.float64), np.empty(dims, np.float64)
    group = _Group(np.empty(model.max_size, np.int32), np.empty(dims, np.int32), lows, highs, by_edges, ascending)
    for done in range(len(seeds)):
        if queue.work_done[-1] >= quota.total_work or not lists_have_capacity(queue, quota):
            return done
        size, degree, edges = (0, 0, 0) if _is_taken(queue, seeds[done]) else _grow(state, seeds[done], group)
        if size:
            vertices = group.members[:size]
            sort(vertices)
            mark(marks, vertices)
            local = neighbourhood(graph, vertices, marks)
            unmark(marks, vertices)
            cluster = write_cluster(local, np.arange(size, dtype=np.int32), degree, model, queue.undecided)
            if by_edges:
                cluster["density"] = edges / (size * (size - 1) // 2)
            add_undecided(queue, model)
    return len(seeds)


@step
def _is_taken(queue: Queue, vertex: int) -> bool:
    """Tell whether `vertex` lies in a kept or an undecided cluster of `queue`."""
    return queue.anchors[vertex] > NO_QUALITY or len(clusters_with(queue.kept, vertex)) > 0


@step
def _grow(state: SearchState, seed: int, group: _Group) -> tuple[int, int, int]:
    """Grow `group` from `seed`. Return the size, minimum degree and edges of its best prefix that is a cluster.

    The size is 0 if there is none.
    """
    graph, model, queue, marks, _ = state
    dims = len(model.widths)
    for dimension in range(dims):
        group.dims[dimension] = dimension
        group.lows[dimension] = group.highs[dimension] = graph.values[seed, dimension]
    vertex, size, edges, taken, reached, last_size = seed, 0, 0, 0, 0, model.min_size
    best, best_quality = (0, 0, 0), NO_QUALITY
    while vertex >= 0:
        group.members[size], marks.local_id[vertex] = vertex, 1
        size, edges, taken = size + 1, edges + marks.hits[vertex], taken + _is_taken(queue, vertex)
        dims, weakest = _narrow(graph, vertex, group, dims, model), vertex
        for other in _neighbours(graph, vertex)[::-1]:
            if marks.hits[other] == 0:
                marks.listed[reached], reached = other, reached + 1
            marks.hits[other] += 1
        for member in group.members[:size]:
            weakest = member if marks.hits[member] < marks.hits[weakest] else weakest
        degree = 1 if group.by_edges else int(marks.hits[weakest])
        if size >= model.min_size and (edges if group.by_edges else degree) >= model.limits[size]["required"]:
            quality, last_size = log_quality(model.logs, degree, size, dims), size
            if quality >= best_quality:
                best, best_quality = (size, degree, edges), quality
        queue.work_done[-1] += 1 + reached // 2
        if size == model.max_size or size >= last_size + _PATIENCE:
            break
        vertex = _next_member(state, group, size, edges, dims, weakest, taken, marks.listed[:reached])
    unmark(marks, marks.listed[:reached])
    unmark(marks, group.members[:size])
    return best


@step
def _next_member(
    state: SearchState, group: _Group, size: int, edges: int, dims: int, weakest: int, taken: int, candidates: IntArray
) -> int:
    """Return the best of `candidates` for `group`, which has this `size`, `edges` and `dims`, or -1 if none fits.

    That is the one with the highest product of edges and dimensions, where an edge to the `weakest` member counts more.
    The `taken` members, those of other clusters, stay too few to make the set redundant.
    """
    graph, model, queue, marks, _ = state
    limits, best, best_gain = model.limits[size + 1], -1, 0
    for vertex in candidates:
        links = marks.hits[vertex]
        if marks.local_id[vertex] or (2 * links + 1) * (dims + 1) <= best_gain:
            continue
        if taken + 1 >= limits["overlap"] and _is_taken(queue, vertex):
            continue
        if group.ascending and (vertex < group.members[size - 1] or edges + links < limits["required"]):
            continue
        weight = 2 * links + holds(graph.neighbours, graph.indptr[weakest], graph.indptr[weakest + 1], vertex)
        agreeing = 0
        for dimension in group.dims[:dims]:
            agreeing += _agrees(graph.values[vertex, dimension], group, dimension, model)
        queue.work_done[-1] += dims // 16
        if agreeing >= model.min_dims and weight * (agreeing + 1) > best_gain:
            best, best_gain = vertex, weight * (agreeing + 1)
    return best


@step
def _narrow(graph: Graph, vertex: int, group: _Group, dims: int, model: Model) -> int:
    """Keep those of the `dims` dimensions of `group` in which the new member `vertex` agrees. Return their number."""
    kept = 0
    for dimension in group.dims[:dims]:
        value = graph.values[vertex, dimension]
        if _agrees(value, group, dimension, model):
            group.lows[dimension] = min(group.lows[dimension], value)
            group.highs[dimension] = max(group.highs[dimension], value)
            group.dims[kept], kept = dimension, kept + 1
    return kept


@step
def _agrees(value: float, group: _Group, dimension: int, model: Model) -> bool:
    """Tell whether `value` is within the width of all values of `group` in `dimension`. A missing value is not."""
    width = model.widths[dimension]
    return value - group.lows[dimension] <= width and group.highs[dimension] - value <= width


@inlined
def _neighbours(graph: Graph, vertex: int) -> IntArray:
    return graph.neighbours[graph.indptr[vertex] : graph.indptr[vertex + 1]]
