"""The depth-first search of one subtree for densely connected biclusters (DCBs).

The exact method prunes by an upper bound on the number of edges. It also looks ahead: if a node's members and
candidates together form a DCB, no other set of its subtree is maximal. The heuristic is the same search, restricted to
the sets that are a DCB at every step as their vertices are added in ascending order. DCBs that lie in a larger one are
dropped later, as redundant, when they leave the queue.
"""

import numpy as np

from densemine.kernels.arrays import WordArray
from densemine.kernels.bitsets import ZERO, add, has, remove
from densemine.kernels.compiler import kernel, step
from densemine.miners.attributed_graphs.kernels.anchors import (
    begin_traversal,
    can_continue,
    end_traversal,
    take_as_anchor,
    waits_for_anchor,
)
from densemine.miners.attributed_graphs.kernels.dcb_pruning import prune
from densemine.miners.attributed_graphs.kernels.definition import SUBSETS
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import (
    ALL_EDGES,
    Neighbourhood,
    degree_in,
    largest_at,
    list_subtree,
    unmark,
)
from densemine.miners.attributed_graphs.kernels.queue import (
    Queue,
    Quota,
    SearchState,
    add_undecided,
    add_work,
    next_subtree,
)
from densemine.miners.attributed_graphs.kernels.set_lists import items_of
from densemine.miners.attributed_graphs.kernels.subspaces import branch, start_traversal
from densemine.miners.attributed_graphs.kernels.ties import ANY_VERTEX, COMES_LATER, deciding_vertex
from densemine.miners.attributed_graphs.kernels.tree import (
    MEMBERS,
    POOL,
    Scratch,
    Stack,
    elements,
    keeps_dims,
    requeue,
    size_of,
    write_cluster,
)


@kernel
def advance(state: SearchState, heuristic: bool) -> None:
    """Search the queued subtrees of `state` for DCBs, until its quota is used up or the queue is empty.

    `heuristic` chooses the heuristic method instead of the exact one.
    """
    graph, model, queue, marks, quota = state
    while True:
        index = next_subtree(state)
        if index < 0:
            return
        subtree = queue.subtrees.records[index]
        items = items_of(subtree, queue.subtrees.items)
        vertices = list_subtree(graph, model, items, marks)
        work = 8 * len(vertices)
        if len(vertices) >= model.min_size:
            local, stack, scratch = start_traversal(graph, model, subtree, items, vertices, marks)
            stack.nodes[0]["largest"] = largest_at(graph, model, items[0])
            unmark(marks, vertices)
            work += _traverse(local, stack, scratch, subtree, model, queue, quota, heuristic)
        add_work(queue, graph.component[items[0]], work)


@step
def _traverse(
    local: Neighbourhood,
    stack: Stack,
    scratch: Scratch,
    subtree: np.void,
    model: Model,
    queue: Queue,
    quota: Quota,
    heuristic: bool,
) -> int:
    """Search `subtree`, the one node on `stack`, and add the DCBs found to `queue`. Return the work done."""
    begin_traversal(subtree, scratch, quota)
    top = work = 0
    while can_continue(stack, top, work, model, queue, quota):
        node, members, pool = stack.nodes[top], stack.sets[top, MEMBERS], stack.sets[top, POOL]
        work += size_of(pool) * (2 + len(model.widths) // 4)
        if heuristic:
            _skip_to_next(local, members, pool, scratch, model)
        may_hold_one = prune(local, stack, top, scratch, model)
        if not may_hold_one or waits_for_anchor(local, stack, subtree, scratch, model, queue):
            top -= 1
            continue
        last = size_of(members) == size_of(pool)
        try_pool = node["largest"] == size_of(pool) and (last or model.rules & SUBSETS != 0)
        if (try_pool and _try_cluster(local, pool, subtree, scratch, model, queue, heuristic)) or last:
            top -= 1
            continue
        vertex, include_first = deciding_vertex(local, stack, top, scratch, model), True
        if vertex == COMES_LATER:
            requeue(local, stack, top, scratch, model, queue.subtrees)
            top -= 1
            continue
        if heuristic:
            vertex = _skip_to_next(local, members, pool, scratch, model)
        elif vertex == ANY_VERTEX:
            vertex, include_first = _choose_branch_vertex(node, members, pool, scratch)
        if vertex >= 0:
            branch(local, stack, top, vertex, include_first, model)
            top += 1
    end_traversal(local, stack, top, scratch, model, queue, quota)
    return work


@step
def _try_cluster(
    local: Neighbourhood,
    pool: WordArray,
    subtree: np.void,
    scratch: Scratch,
    model: Model,
    queue: Queue,
    heuristic: bool,
) -> bool:
    """Tell whether the connected vertex set `pool` is a DCB, and if so add it to `queue`.

    It is not added if one more vertex of `local` extends it to a larger DCB. With `heuristic`, each of its prefixes
    must be connected and dense too.
    """
    group, earlier, edges = elements(pool, scratch.listed), scratch.temp[0], 0
    size = len(group)
    for word in range(len(pool)):
        earlier[word] = ZERO
    for index in range(size):
        links = degree_in(local, ALL_EDGES, group[index], earlier)
        edges += links
        if heuristic and index and (links == 0 or edges < model.limits[index + 1]["required"]):
            return False
        add(earlier, group[index])
    if edges < model.limits[size]["required"]:
        return False
    cluster = write_cluster(local, group, 1, model, queue.undecided)
    cluster["density"] = edges / (size * (size - 1) // 2)
    if cluster["rest"] < model.min_dims:
        return False
    if cluster["quality"] > subtree["quality"]:  # an earlier traversal of the subtree has found it
        return True
    for vertex in range(group[-1] if heuristic else 0, len(local.vertices) if size < model.max_size else 0):
        if _stays_dense(local, vertex, pool, size, edges, model) and keeps_dims(local, size, vertex, scratch, model):
            return True
    add_undecided(queue, model)
    take_as_anchor(local, pool, cluster["quality"], scratch, model)
    return True


@step
def _stays_dense(local: Neighbourhood, vertex: int, group: WordArray, size: int, edges: int, model: Model) -> bool:
    """Tell whether `group`, which has `size` vertices and `edges` edges, stays connected and dense with `vertex`."""
    links = 0 if has(group, vertex) else degree_in(local, ALL_EDGES, vertex, group)
    return links > 0 and edges + links >= model.limits[size + 1]["required"]


@step
def _skip_to_next(local: Neighbourhood, members: WordArray, pool: WordArray, scratch: Scratch, model: Model) -> int:
    """Return the first candidate with which `members` stay connected and dense, or -1 if there is none.

    The heuristic adds vertices in ascending order, so the candidates before that one are removed from `pool`.
    """
    size, degree_sum = size_of(members), 0
    for member in elements(members, scratch.listed):
        degree_sum += degree_in(local, ALL_EDGES, member, members)
    for vertex in elements(pool, scratch.listed)[size:]:
        if _stays_dense(local, vertex, members, size, degree_sum // 2, model):
            return vertex
        remove(pool, vertex)
    return -1


@step
def _choose_branch_vertex(node: np.void, members: WordArray, pool: WordArray, scratch: Scratch) -> tuple[int, bool]:
    """Return the candidate in `pool` to branch on, and whether to search the child that includes it first.

    Usually this is the candidate of the lowest degree, and it is excluded first, so that the rest soon forms a DCB. If
    the pool is over twice as large as a DCB can be, it is the neighbour of `members` with the highest degree, whose
    removal shrinks the pool fastest.
    """
    group = elements(pool, scratch.listed)
    large_pool, best, best_rank = len(group) > 2 * node["largest"], -1, -len(group)
    for vertex in group:
        measures = scratch.vertices[vertex]
        rank = measures["degree"] * (measures["indegree"] > 0) if large_pool else -measures["degree"]
        if rank > best_rank and not has(members, vertex):
            best, best_rank = vertex, rank
    return best, large_pool
