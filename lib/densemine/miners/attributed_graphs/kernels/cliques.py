"""Maximal cliques, by the Bron-Kerbosch algorithm with Tomita's pivots.

The algorithm tracks the excluded vertices (its set X), so a clique is known to be maximal when it is found, and needs
no redundancy check.
"""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import IntArray, WordArray
from densemine.kernels.bitsets import (
    ONE,
    ZERO,
    add,
    count_common,
    fill,
    has,
    remove,
    trailing_zeros,
    words_for,
)
from densemine.kernels.compiler import kernel, step
from densemine.miners.attributed_graphs.kernels.graph import Graph
from densemine.miners.attributed_graphs.kernels.heap import push
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import Marks, later_neighbours, mark, unmark
from densemine.miners.attributed_graphs.kernels.queue import Quota, SearchState, add_work, next_subtree
from densemine.miners.attributed_graphs.kernels.set_lists import (
    SetList,
    append,
    free_items,
    has_capacity,
    items_of,
    write_record,
)


class _Levels(NamedTuple):
    """The recursion of Bron-Kerbosch, as arrays. The clique at level k is the subtree's members and k more vertices."""

    vertices: IntArray  # the subtree's candidates, then the vertices that are excluded from the start
    adjacency: WordArray  # for each of `vertices`, the bitset of its neighbours among the candidates
    clique: IntArray  # R, as vertices of the graph
    candidates: WordArray  # for each level, the bitset P
    branches: WordArray  # for each level, the bitset of the candidates still to branch on
    excluded: IntArray  # for each level, the size of X and then its vertices


@kernel
def advance(state: SearchState) -> None:
    """Search the queued subtrees of `state` for maximal cliques, until its quota is used up or the queue is empty."""
    graph, model, queue, marks, quota = state
    while True:
        index = next_subtree(state)
        if index < 0:
            return
        subtree = queue.subtrees.records[index]
        items = items_of(subtree, queue.subtrees.items)
        members = items[: subtree["size"]]
        candidates = items[len(members) :] if len(items) > 1 else later_neighbours(graph, items[0])
        vertices = marks.listed[: _list_vertices(graph, members, candidates, marks)]
        depth, words = len(candidates) + 2, words_for(len(candidates))
        levels = _Levels(
            vertices,
            np.empty((len(vertices), words), np.uint64),
            np.empty(len(members) + depth, np.int32),
            np.empty((depth, words), np.uint64),
            np.empty((depth, words), np.uint64),
            np.empty((depth, len(vertices) + 1), np.int32),
        )
        _start(graph, members, len(candidates), marks, levels)
        work = _search(levels, len(members), subtree, model, queue.subtrees, queue.kept.clusters, quota)
        add_work(queue, graph.component[items[0]], work + len(vertices))


@step
def _list_vertices(graph: Graph, members: IntArray, candidates: IntArray, marks: Marks) -> int:
    """Write `candidates` and then the other common neighbours of `members` to `marks.listed`. Return their number.

    The listed vertices are left marked.
    """
    count = len(candidates)
    for index in range(count):
        marks.listed[index] = candidates[index]
    mark(marks, candidates)
    for member in members:
        for vertex in graph.neighbours[graph.indptr[member] : graph.indptr[member + 1]]:
            marks.hits[vertex] += 1
    for member in members:
        for vertex in graph.neighbours[graph.indptr[member] : graph.indptr[member + 1]]:
            if marks.hits[vertex] == len(members) and not marks.local_id[vertex]:
                marks.listed[count], marks.local_id[vertex], count = vertex, count + 1, count + 1
            marks.hits[vertex] = 0
    return count


@step
def _start(graph: Graph, members: IntArray, candidates: int, marks: Marks, levels: _Levels) -> None:
    """Fill the adjacency bitsets and level 0 of `levels`, whose first `candidates` vertices are the candidates."""
    for index in range(len(members)):
        levels.clique[index] = members[index]
    for index in range(len(levels.vertices)):
        for word in range(levels.adjacency.shape[1]):
            levels.adjacency[index, word] = ZERO
    for index in range(len(levels.vertices)):
        for vertex in later_neighbours(graph, levels.vertices[index]):
            other = marks.local_id[vertex] - 1
            if 0 <= other < candidates:
                add(levels.adjacency[index], other)
            if other >= 0 and index < candidates:
                add(levels.adjacency[other], index)
    unmark(marks, levels.vertices)
    fill(levels.candidates[0], candidates)
    levels.excluded[0, 0] = len(levels.vertices) - candidates
    for index in range(candidates, len(levels.vertices)):
        levels.excluded[0, 1 + index - candidates] = index


@step
def _search(
    levels: _Levels, members: int, subtree: np.void, model: Model, subtrees: SetList, found: SetList, quota: Quota
) -> int:
    """Run Bron-Kerbosch from level 0, and append the maximal cliques to `found`. Return the work done.

    `members` is the size of the clique at level 0. When `quota` is used up, the unfinished levels go to `subtrees`.
    """
    level = work = 0
    while True:
        work += _choose_branches(levels, level, members + level, model, found)
        while level >= 0 and _first(levels.branches[level]) < 0:
            level -= 1
        if level < 0:
            return work
        _descend(levels, level, members)
        level += 1
        if work >= quota.subtree_work or not has_capacity(found, 1, model.max_size):
            _requeue(levels, level, members, subtree, model, subtrees)
            return work


@step
def _choose_branches(levels: _Levels, level: int, size: int, model: Model, found: SetList) -> int:
    """Choose the vertices to branch on at `level`, whose clique has `size` vertices. Return the work done.

    They are the candidates that are not adjacent to the pivot, the vertex with the most neighbours among the
    candidates. If the clique is maximal, append it to `found` instead.
    """
    candidates, excluded = levels.candidates[level], levels.excluded[level]
    count = count_common(candidates, candidates)
    for word in range(len(candidates)):
        levels.branches[level, word] = ZERO
    if count == 0 and excluded[0] == 0 and size >= model.min_size:
        items = free_items(found)
        for index in range(size):
            items[index] = levels.clique[index]
        clique = write_record(found, size, 0, 0.0)
        clique["degree"], clique["density"] = size - 1, 1.0
        append(found)
    if count == 0 or size + count < model.min_size:
        return size
    pivot, most = 0, -1
    for vertex in excluded[1 : 1 + excluded[0]]:
        linked = count_common(levels.adjacency[vertex], candidates)
        if linked > most:
            pivot, most = vertex, linked
    for word in range(len(candidates)):
        rest = candidates[word]
        while rest and most < count - 1:
            vertex, rest = 64 * word + trailing_zeros(rest), rest & (rest - ONE)
            linked = count_common(levels.adjacency[vertex], candidates)
            if linked > most:
                pivot, most = vertex, linked
    for word in range(len(candidates)):
        levels.branches[level, word] = candidates[word] & ~levels.adjacency[pivot, word]
    return count + excluded[0]


@step
def _descend(levels: _Levels, level: int, members: int) -> None:
    """Fill the level below `level` for its first branch vertex, and move that vertex to the excluded ones."""
    vertex, excluded, deeper = _first(levels.branches[level]), levels.excluded[level], levels.excluded[level + 1]
    remove(levels.branches[level], vertex)
    remove(levels.candidates[level], vertex)
    levels.clique[members + level] = levels.vertices[vertex]
    for word in range(levels.adjacency.shape[1]):
        levels.candidates[level + 1, word] = levels.candidates[level, word] & levels.adjacency[vertex, word]
    count = 0
    for other in excluded[1 : 1 + excluded[0]]:
        deeper[1 + count] = other
        count += has(levels.adjacency[other], vertex)
    deeper[0] = count
    excluded[0] += 1
    excluded[excluded[0]] = vertex


@step
def _requeue(levels: _Levels, deepest: int, members: int, subtree: np.void, model: Model, subtrees: SetList) -> None:
    """Queue each unfinished level, from 0 to `deepest`, in `subtrees` as a subtree of its own."""
    for level in range(deepest + 1):
        if level < deepest and _first(levels.branches[level]) < 0:
            continue
        items, size = free_items(subtrees), members + level
        for index in range(size):
            items[index] = levels.clique[index]
        end = size
        for vertex in range(len(levels.clique) - members - 2):
            if has(levels.candidates[level], vertex):
                items[end], end = levels.vertices[vertex], end + 1
        if end >= model.min_size:
            write_record(subtrees, size, end - size, subtree["quality"])
            push(subtrees, append(subtrees), model)


@step
def _first(group: WordArray) -> int:
    """Return the lowest element of the bitset `group`, or -1 if it is empty."""
    for word in range(len(group)):
        if group[word]:
            return 64 * word + trailing_zeros(group[word])
    return -1
