"""Pruning by the quasi-clique property: the diameter (section 4.1.3) and the degrees (section 4.1.4)."""

import numpy as np

from densemine.kernels.arrays import IntArray, WordArray
from densemine.kernels.bitsets import ZERO, has, remove, trailing_zeros
from densemine.kernels.compiler import step
from densemine.miners.attributed_graphs.kernels.definition import DEGREES
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import (
    ALL_EDGES,
    Neighbourhood,
    ball,
    degree_in,
    list_neighbours,
)
from densemine.miners.attributed_graphs.kernels.tree import Scratch, clear, elements, restrict, size_of


@step
def prune_by_diameter(
    local: Neighbourhood, node: np.void, members: WordArray, pool: WordArray, scratch: Scratch, model: Model
) -> bool:
    """Remove from `pool` the candidates too far from `node`'s newest member. Return False if a member is too far.

    From density 1/2 on, a stronger test replaces the distance: any two vertices of a quasi-clique have a minimum number
    of common neighbours.
    """
    newest = node["newest"]
    common = max(model.limits[node["smallest"]]["common_neighbours"], 2 * node["degree"] - node["largest"])
    if common < -1:
        return restrict(
            pool, ball(local, newest, pool, model.limits[node["largest"]]["diameter"], scratch.temp), members
        )
    near = scratch.temp[0]
    list_neighbours(local, ALL_EDGES, newest, pool, near)
    for vertex in elements(pool, scratch.listed):
        if vertex != newest and degree_in(local, ALL_EDGES, vertex, near) < common + (0 if has(near, vertex) else 2):
            if has(members, vertex):
                return False
            remove(pool, vertex)
    return True


@step
def prune_by_colouring(local: Neighbourhood, node: np.void, pool: WordArray, scratch: Scratch, model: Model) -> None:
    """In a search for the best cliques, limit the size at `node` to the colours of a greedy colouring of `pool`.

    A clique has at most one vertex of each colour (Tomita and Seki, 2003).
    """
    if not (model.only_cliques and model.uses_anchors and model.rules & DEGREES):
        return
    uncoloured, free, colours = scratch.temp[0], scratch.temp[1], 0
    for word in range(len(pool)):
        uncoloured[word] = pool[word]
    while colours < node["largest"] and size_of(uncoloured):
        colours += 1
        for word in range(len(pool)):
            free[word] = uncoloured[word]
        for word in range(len(pool)):
            while free[word] != ZERO:
                vertex = 64 * word + trailing_zeros(free[word])
                remove(free, vertex)
                remove(uncoloured, vertex)
                for slot in range(local.indptr[vertex], local.indptr[vertex + 1]):
                    free[local.words[slot]] &= ~local.links[ALL_EDGES, slot]
    node["largest"] = colours


@step
def prune_by_degree(
    local: Neighbourhood, layer: int, node: np.void, members: WordArray, pool: WordArray, scratch: Scratch, model: Model
) -> tuple[int, int, int]:
    """Remove candidates from `pool` by the degree rules, on the edges of `layer`, until no rule removes any more.

    Return the smallest and the largest size that a cluster of `node` can have, and an upper bound on its minimum
    degree. If there is no cluster, the smallest size exceeds the largest. The degrees are left in `scratch.vertices`.
    """
    size, min_degree = size_of(members), node["degree"]
    smallest, largest = max(node["smallest"], size), node["largest"]
    while smallest <= largest:
        group = elements(pool, scratch.listed)
        degree, indegree = _count_degrees(local, layer, group, members, pool, scratch)
        largest = min(largest, len(group))
        if not model.rules & DEGREES:
            return smallest, largest, largest
        if degree < min_degree:
            break
        smallest = max(smallest, _size_allowing(size - 1 - indegree, min_degree, model))
        largest = min(largest, model.limits[min(degree, model.max_size)]["largest"])
        smallest, largest = _sizes_by_sums(group, members, smallest, largest, min_degree, scratch, model)
        if smallest <= largest and not _remove_candidates(
            local, layer, group, members, pool, smallest, largest, min_degree, scratch, model
        ):
            return smallest, largest, degree
    return 1, 0, 0


@step
def _count_degrees(
    local: Neighbourhood, layer: int, group: IntArray, members: WordArray, pool: WordArray, scratch: Scratch
) -> tuple[int, int]:
    """Write each vertex's degree in `pool`, which `group` lists, and its indegree to `scratch.vertices`.

    The indegree is the number of neighbours among `members`. Return the minimum of each over the members.
    """
    lowest_degree = min_indegree = len(group)
    for vertex in group:
        degree, indegree = degree_in(local, layer, vertex, pool), degree_in(local, layer, vertex, members)
        scratch.vertices[vertex]["degree"], scratch.vertices[vertex]["indegree"] = degree, indegree
        if has(members, vertex):
            lowest_degree, min_indegree = min(lowest_degree, degree), min(min_indegree, indegree)
    return lowest_degree, min_indegree


@step
def _size_allowing(non_neighbours: int, min_degree: int, model: Model) -> int:
    """Return the smallest size of a quasi-clique in which a vertex has `non_neighbours` and `min_degree` neighbours."""
    return max(model.limits[non_neighbours]["smallest"], 1 + non_neighbours + min_degree)


@step
def _sizes_by_sums(
    group: IntArray, members: WordArray, smallest: int, largest: int, min_degree: int, scratch: Scratch, model: Model
) -> tuple[int, int]:
    """Narrow the sizes `smallest` to `largest` to those at which `members` can get the edges that they need.

    The best case adds the candidates of the highest indegree. These are the upper and lower bounds of Liu and Wong
    (2008).
    """
    size, degree_sum = size_of(members), 0
    clear(scratch.histogram, size + 1)
    for vertex in group:
        if has(members, vertex):
            degree_sum += scratch.vertices[vertex]["indegree"]
        else:
            scratch.histogram[scratch.vertices[vertex]["indegree"]] += 1
    first, last, indegree = largest + 1, 0, size
    for new_size in range(size, largest + 1):
        if new_size > size:
            while scratch.histogram[indegree] == 0:
                indegree -= 1
            scratch.histogram[indegree] -= 1
            degree_sum += indegree
        if new_size >= smallest and degree_sum >= size * max(model.limits[new_size]["required"], min_degree):
            first, last = min(first, new_size), new_size
    return first, last


@step
def _remove_candidates(
    local: Neighbourhood,
    layer: int,
    group: IntArray,
    members: WordArray,
    pool: WordArray,
    smallest: int,
    largest: int,
    min_degree: int,
    scratch: Scratch,
    model: Model,
) -> bool:
    """Remove from `pool` the candidates whose degrees allow no size from `smallest` to `largest`.

    If a member already has as many non-neighbours as a cluster allows, remove its non-neighbours too. Return whether
    any candidate was removed.
    """
    size = size_of(members)
    max_non_neighbours = largest - 1 - max(model.limits[largest]["required"], min_degree)
    for vertex in group:
        indegree, degree = scratch.vertices[vertex]["indegree"], scratch.vertices[vertex]["degree"]
        if not has(members, vertex):
            new_size = max(smallest, size + 1, _size_allowing(size - indegree, min_degree, model))
            if new_size > largest or degree < max(model.limits[new_size]["required"], min_degree):
                remove(pool, vertex)
        elif size - 1 - indegree >= max_non_neighbours and degree - indegree < len(group) - size:
            list_neighbours(local, layer, vertex, pool, scratch.temp[0])
            for word in range(len(pool)):
                pool[word] = scratch.temp[0, word] | members[word]
    return size_of(pool) < len(group)
