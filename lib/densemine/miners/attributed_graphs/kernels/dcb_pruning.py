"""Pruning a node of the search for DCBs: by the attributes, by distance, and by a bound on the number of edges."""

import numpy as np

from densemine.kernels.arrays import IntArray, WordArray
from densemine.kernels.bitsets import add, has
from densemine.kernels.compiler import step
from densemine.miners.attributed_graphs.kernels.definition import DEGREES, DIAMETER
from densemine.miners.attributed_graphs.kernels.degrees import prune_by_colouring
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import ALL_EDGES, Neighbourhood, ball, degree_in, grow
from densemine.miners.attributed_graphs.kernels.subspaces import prune_by_subspace
from densemine.miners.attributed_graphs.kernels.tree import (
    MEMBERS,
    POOL,
    Scratch,
    Stack,
    clear,
    elements,
    restrict,
    size_of,
)


@step
def prune(local: Neighbourhood, stack: Stack, top: int, scratch: Scratch, model: Model) -> bool:
    """Remove candidates from node `top` of `stack` until no rule removes any more. Return False if it holds no DCB.

    The degrees of the remaining vertices are left in `scratch.vertices`.
    """
    node, members, pool = stack.nodes[top], stack.sets[top, MEMBERS], stack.sets[top, POOL]
    size, min_quality, quality_by_size = size_of(members), scratch.traversal[0]["min_quality"], model.logs[1]
    if node["quality"] < min_quality:
        return False
    while node["smallest"] <= node["largest"] and quality_by_size[node["smallest"]] < min_quality:
        node["smallest"] += 1
    prune_by_colouring(local, node, pool, scratch, model)
    while True:
        if len(model.widths) and not prune_by_subspace(local, stack, top, scratch, model):
            return False
        pool_size = size_of(pool)
        node["smallest"], node["largest"] = max(node["smallest"], size), min(node["largest"], pool_size)
        if node["smallest"] > node["largest"] or not _prune_by_distance(local, node, members, pool, scratch, model):
            return False
        group = elements(pool, scratch.listed)
        for vertex in group:
            scratch.vertices[vertex]["indegree"] = degree_in(local, ALL_EDGES, vertex, members)
            scratch.vertices[vertex]["degree"] = degree_in(local, ALL_EDGES, vertex, pool)
        if model.rules & DEGREES and not _prune_by_edges(node, group, members, pool, scratch, model):
            return False
        if size_of(pool) == pool_size:
            node["quality"] = min(node["quality"], quality_by_size[node["largest"]])
            return True


@step
def _prune_by_distance(
    local: Neighbourhood, node: np.void, members: WordArray, pool: WordArray, scratch: Scratch, model: Model
) -> bool:
    """Remove from `pool` the candidates that are too far from `members`, or not connected to them.

    Return False if the members themselves are too far apart.
    """
    radius = len(local.vertices)
    if model.rules & DIAMETER:
        for word in range(len(pool)):
            scratch.temp[0, word] = members[word]
        grow(local, pool, node["largest"] - size_of(members), scratch.temp)
        restrict(pool, scratch.temp[0], members)
        radius = model.limits[node["largest"]]["diameter"]
    return restrict(pool, ball(local, node["newest"], pool, radius, scratch.temp), members)


@step
def _prune_by_edges(
    node: np.void, group: IntArray, members: WordArray, pool: WordArray, scratch: Scratch, model: Model
) -> bool:
    """Keep only the sizes of `node`, and the candidates in `pool`, with which a set can have enough edges.

    `group` lists the pool. Return False if no size is left. The bound is on the sum of the degrees: each of k added
    vertices contributes two for each adjacent member, and at most one for each of the other k - 1.
    """
    size, member_degrees, wanted = size_of(members), 0, scratch.temp[0]
    for word in range(len(pool)):
        wanted[word] = members[word]
    for vertex in group:
        member_degrees += scratch.vertices[vertex]["indegree"] if has(members, vertex) else 0
    smallest, largest = len(group) + 1, 0
    for new_size in range(node["smallest"], min(node["largest"], len(group)) + 1):
        new = new_size - size
        degree_sum, weakest = _best_degree_sum(group, members, size, new, scratch)
        surplus = member_degrees + degree_sum - 2 * model.limits[new_size]["required"]
        if surplus >= 0:
            smallest, largest = min(smallest, new_size), new_size
            for vertex in group[: len(group) if new else 0]:
                if scratch.vertices[vertex]["weight"] >= weakest - surplus:
                    add(wanted, vertex)
    node["smallest"], node["largest"] = smallest, largest
    return largest > 0 and restrict(pool, wanted, members)


@step
def _best_degree_sum(group: IntArray, members: WordArray, size: int, new: int, scratch: Scratch) -> tuple[int, int]:
    """Return the most that `new` candidates can add to the degree sum, and what the last of those candidates adds.

    `group` lists the `size` members and the candidates. Each candidate's contribution is left in `scratch.vertices`, as
    its weight.
    """
    weight = 2 * size + new
    clear(scratch.histogram, weight + 1)
    for vertex in group[: len(group) if new else 0]:
        measures = scratch.vertices[vertex]
        measures["weight"] = 2 * measures["indegree"] + min(measures["degree"] - measures["indegree"], new - 1)
        scratch.histogram[measures["weight"]] += not has(members, vertex)
    degree_sum = 0
    while new > scratch.histogram[weight]:
        degree_sum += weight * scratch.histogram[weight]
        new -= scratch.histogram[weight]
        weight -= 1
    return degree_sum + weight * new, weight
