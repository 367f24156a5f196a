"""GAMer's main loop (Algorithm 1) and its depth-first traversal (Algorithm 2).

Algorithm 1, `advance`                       Algorithm 2, `_traverse`
    take the first entry of the queue            prune cand_O (sections 4.1 and 4.2.2)
    a cluster: keep it, unless redundant         if O ∪ cand_O is a cluster, queue it: it anchors its subsets
    a collection: traverse it                    if O is a cluster, queue it: it anchors its supersets
                                                 descend; what is worse than an anchor waits as a collection

The paper has no counterpart to two things here. A traversal can pause, and leave its open nodes in the queue. And with
`top` or `break_ties`, clusters of equal quality are visited in the order of their labels (`ties.py`).
"""

import numpy as np

from densemine.kernels.arrays import WordArray
from densemine.kernels.bitsets import ZERO, add, has
from densemine.kernels.compiler import kernel, step
from densemine.miners.attributed_graphs.kernels.anchors import (
    begin_traversal,
    can_continue,
    end_traversal,
    take_as_anchor,
    waits_for_anchor,
)
from densemine.miners.attributed_graphs.kernels.branching import choose_branch_vertex
from densemine.miners.attributed_graphs.kernels.definition import DOMINATING, SUBSETS, SUPERSETS
from densemine.miners.attributed_graphs.kernels.dominating import Dominators, gather_dominators, new_dominators
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import (
    ALL_EDGES,
    Neighbourhood,
    ball,
    degree_in,
    list_subtree,
    unmark,
)
from densemine.miners.attributed_graphs.kernels.pruning import prune
from densemine.miners.attributed_graphs.kernels.queue import (
    Queue,
    Quota,
    SearchState,
    add_undecided,
    add_work,
    next_subtree,
)
from densemine.miners.attributed_graphs.kernels.redundancy import check_redundancy
from densemine.miners.attributed_graphs.kernels.set_lists import items_of
from densemine.miners.attributed_graphs.kernels.subspaces import branch, link_dimensions, start_traversal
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
def advance(state: SearchState) -> None:
    """Search the queued subtrees of `state` for twofold clusters, until its quota is used up or the queue is empty."""
    graph, model, queue, marks, quota = state
    while True:
        index = next_subtree(state)  # decides the clusters that are ahead of it
        if index < 0:
            return
        subtree = queue.subtrees.records[index]
        items = items_of(subtree, queue.subtrees.items)
        vertices = list_subtree(graph, model, items, marks)
        work = 8 * len(vertices)
        if len(vertices) >= model.min_size:
            local, stack, scratch = start_traversal(graph, model, subtree, items, vertices, marks)
            dominators = new_dominators(len(vertices), len(model.widths))
            link_dimensions(local, stack, scratch, model)
            if model.rules & DOMINATING and not model.maximal:
                stack.nodes[0]["dominators"] = gather_dominators(queue.kept, vertices, marks, model, dominators)
            unmark(marks, vertices)
            work += _traverse(local, stack, scratch, dominators, subtree, model, queue, quota)
        add_work(queue, graph.component[items[0]], work)


@step
def _traverse(
    local: Neighbourhood,
    stack: Stack,
    scratch: Scratch,
    dominators: Dominators,
    subtree: np.void,
    model: Model,
    queue: Queue,
    quota: Quota,
) -> int:
    """Search `subtree`, the one node on `stack`, and add the clusters found to `queue`. Return the work done."""
    begin_traversal(subtree, scratch, quota)
    top = work = 0
    while can_continue(stack, top, work, model, queue, quota):
        members, pool = stack.sets[top, MEMBERS], stack.sets[top, POOL]
        work += size_of(pool) * (1 + len(model.widths) // 4) + stack.nodes[top]["dominators"]
        if (
            not prune(local, stack, top, scratch.traversal[0]["min_quality"], scratch, model, dominators)
            or waits_for_anchor(local, stack, subtree, scratch, model, queue)
            or not _queue_anchors(local, stack, top, subtree, scratch, model, queue)
        ):
            top -= 1
            continue
        # Unless ties are ordered by labels, this is always ANY_VERTEX.
        vertex, include_first = deciding_vertex(local, stack, top, scratch, model), True
        if vertex == COMES_LATER:
            requeue(local, stack, top, scratch, model, queue.subtrees)
            top -= 1
            continue
        if vertex == ANY_VERTEX:
            vertex, include_first = choose_branch_vertex(local, members, pool, scratch, model), False
        branch(local, stack, top, vertex, include_first, model)
        top += 1
    end_traversal(local, stack, top, scratch, model, queue, quota)
    return work


@step
def _queue_anchors(
    local: Neighbourhood, stack: Stack, top: int, subtree: np.void, scratch: Scratch, model: Model, queue: Queue
) -> bool:
    """Queue O ∪ cand_O and O of node `top` if they are clusters (section 4.2.1). Tell whether more may lie between."""
    node, members, pool = stack.nodes[top], stack.sets[top, MEMBERS], stack.sets[top, POOL]
    size, pool_size = size_of(members), size_of(pool)
    if node["largest"] == pool_size and (model.rules & SUBSETS or size == pool_size):
        if _try_cluster(local, pool, subtree, scratch, model, queue) and model.maximal:
            return False
        node["largest"] = pool_size - 1
    if node["smallest"] == size < pool_size and model.rules & SUPERSETS and not model.maximal:
        _try_cluster(local, members, subtree, scratch, model, queue)
        node["smallest"] = size + 1
    return size < pool_size and node["smallest"] <= node["largest"]


@step
def _try_cluster(
    local: Neighbourhood, group: WordArray, subtree: np.void, scratch: Scratch, model: Model, queue: Queue
) -> bool:
    """Tell whether the vertex set `group` is a twofold cluster (Definition 3), and if so queue it as an anchor.

    It is not queued if another traversal of `subtree` covers its quality, or if it is already known to be redundant.
    """
    vertices = elements(group, scratch.listed)
    size = degree = len(vertices)
    for vertex in vertices:
        degree = min(degree, degree_in(local, ALL_EDGES, vertex, group))
        if degree < model.limits[size]["required"]:
            return False
    if 2 * degree < size - 1 and size_of(ball(local, 0, group, size, scratch.temp)) < size:
        return False
    cluster = write_cluster(local, vertices, degree, model, queue.undecided)
    if cluster["rest"] < model.min_dims:
        return False
    if not scratch.traversal[0]["min_quality"] <= cluster["quality"] <= subtree["quality"]:
        return True
    if model.maximal:
        redundant = _can_grow(local, group, size, scratch, model)
    else:
        redundant, _ = check_redundancy(queue.kept, cluster, items_of(cluster, queue.undecided.items), model)
    if not redundant:
        add_undecided(queue, model)
        take_as_anchor(local, group, cluster["quality"], scratch, model)
    return True


@step
def _can_grow(local: Neighbourhood, group: WordArray, size: int, scratch: Scratch, model: Model) -> bool:
    """Tell whether some vertex of `local` extends the cluster `group` to a larger one.

    `scratch.listed` must list the cluster's `size` vertices.
    """
    if size == model.max_size:
        return False
    required, deficient, deficient_count = model.limits[size + 1]["required"], scratch.temp[0], 0
    for word in range(len(deficient)):
        deficient[word] = ZERO
    for vertex in scratch.listed[:size]:
        if degree_in(local, ALL_EDGES, vertex, group) < required:
            add(deficient, vertex)
            deficient_count += 1
    for vertex in range(len(local.vertices)):
        linked = not has(group, vertex) and degree_in(local, ALL_EDGES, vertex, group) >= required
        if (
            linked
            and degree_in(local, ALL_EDGES, vertex, deficient) == deficient_count
            and keeps_dims(local, size, vertex, scratch, model)
        ):
            return True
    return False
