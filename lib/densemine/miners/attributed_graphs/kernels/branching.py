"""GAMer's choice of the vertex that a node of the set enumeration tree branches on."""

from densemine.kernels.arrays import WordArray
from densemine.kernels.bitsets import has
from densemine.kernels.compiler import step
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import (
    ALL_EDGES,
    Neighbourhood,
    degree_in,
    list_neighbours,
)
from densemine.miners.attributed_graphs.kernels.tree import Scratch, elements, size_of

_FEW_NEIGHBOURS = 8


@step
def choose_branch_vertex(
    local: Neighbourhood, members: WordArray, pool: WordArray, scratch: Scratch, model: Model
) -> int:
    """Return the candidate in `pool` to branch on: the one with the lowest product of degree and dimensions.

    If a member has a lower product still, choose among its non-neighbours, since they keep the pool from being a
    cluster (Yu and Long, 2024). But if a member has very few neighbours among many candidates, choose among those
    neighbours: excluding them soon ends the branch.
    """
    group = elements(pool, scratch.listed)
    weakest = pivot = -1
    min_degree = choices = len(group)
    for vertex in group:
        measures, degree = scratch.vertices[vertex], degree_in(local, ALL_EDGES, vertex, pool)
        measures["weight"] = min(degree * (measures["dims"] + 1 if len(model.widths) else 1), 1 << 29)
        if weakest < 0 or measures["weight"] < scratch.vertices[weakest]["weight"]:
            weakest = vertex
        if degree < min_degree and has(members, vertex):
            outward = degree - degree_in(local, ALL_EDGES, vertex, members)
            if outward:
                pivot, min_degree, choices = vertex, degree, outward
    among_neighbours = choices <= _FEW_NEIGHBOURS and 3 * choices < len(group) - size_of(members)
    if not among_neighbours and not has(members, weakest):
        return weakest
    near = scratch.temp[0]
    list_neighbours(local, ALL_EDGES, pivot if among_neighbours else weakest, pool, near)
    best, best_rank = -1, 1 << 62
    for vertex in group:
        rank = scratch.vertices[vertex]["weight"] + (0 if has(near, vertex) == among_neighbours else 1 << 30)
        if rank < best_rank and not has(members, vertex):
            best, best_rank = vertex, rank
    return best
