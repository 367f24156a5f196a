"""The subgraph on the vertices of one subtree, renumbered from 0, with its adjacency as bitsets.

Only the non-zero words of each bitset are stored, so memory grows with the edges, not with the vertices squared.
"""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray, WordArray
from densemine.kernels.bitsets import FULL, ONE, ZERO, bit, popcount, trailing_zeros, words_for
from densemine.kernels.compiler import inlined, kernel, step
from densemine.miners.attributed_graphs.kernels.definition import DIAMETER, SUBSPACE_DEGREES
from densemine.miners.attributed_graphs.kernels.graph import Graph
from densemine.miners.attributed_graphs.kernels.model import Model

ALL_EDGES = 0  # the layer with every edge; layer 1 + d has the edges whose ends agree in dimension d
_AGREEING, _REACHED, _PROPAGATED = range(3)


class Marks(NamedTuple):
    """Work arrays with one entry per vertex of the graph, reused for every subtree."""

    listed: IntArray  # the vertices of the current subtree
    local_id: IntArray  # 1 + a marked vertex's index in `listed`; 0 if it is not marked
    hits: IntArray  # counters, which each user resets to 0
    masks: WordArray  # three sets of dimensions per vertex, as bits modulo 64; see `_list_near_root`


def new_marks(vertices: int) -> Marks:
    """Allocate the work arrays for a graph with this many `vertices`."""
    listed, local_id, hits = np.zeros((3, vertices), np.int32)
    return Marks(listed, local_id, hits, np.empty((vertices, 3), np.uint64))


class Neighbourhood(NamedTuple):
    """The subgraph that a subtree's members and candidates induce. Its vertex v is `vertices[v]` in the graph."""

    vertices: IntArray  # ascending, so the root is vertex 0
    values: FloatArray  # one row per dimension
    indptr: IntArray  # v's adjacency is at indptr[v]:indptr[v + 1] in `words` and `links`
    words: IntArray  # the index of each stored word within the full bitset
    links: WordArray  # the stored words, one row per layer of edges


@inlined
def list_subtree(graph: Graph, model: Model, items: IntArray, marks: Marks) -> IntArray:
    """Return the members and candidates of the subtree with these `items`, in ascending order.

    If the subtree lists only its root, its candidates are computed here. The result is a view of `marks.listed`.
    """
    count = len(items)
    for index in range(count):
        marks.listed[index] = items[index]
    if count == 1:
        count = _list_near_root(graph, model, marks)
    sort(marks.listed[:count])
    return marks.listed[:count]


@step
def _list_near_root(graph: Graph, model: Model, marks: Marks) -> int:
    """List the subspace k-neighbourhood (Definition 7) of the root `marks.listed[0]`, and return its size.

    Only vertices after the root count, and a path counts only in the dimensions in which all its vertices agree with
    the root. For each vertex, `marks.masks` holds the dimensions in which it agrees with the root, those in which a
    path has reached it, and those already propagated to its neighbours.
    """
    listed, hits, masks, root = marks.listed, marks.hits, marks.masks, marks.listed[0]
    radius, common = model.max_size, -2
    if model.rules & DIAMETER:
        radius = model.limits[largest_at(graph, model, root)]["diameter"]
        common = model.limits[model.min_size]["common_neighbours"]
    least_bits = max(model.min_dims, 1) if len(model.widths) <= 64 else 1
    masks[root, _REACHED], masks[root, _PROPAGATED] = _root_dimensions(graph, root, model), ZERO
    reached, adjacent = 1, 0
    for distance in range(radius):
        moved = False
        for vertex in listed[:reached]:
            if (
                masks[vertex, _PROPAGATED] != masks[vertex, _REACHED]
                and popcount(masks[vertex, _REACHED]) >= least_bits
            ):
                reached, moved = _propagate(graph, root, vertex, reached, model, marks), True
        adjacent = reached if distance == 0 else adjacent
        if not moved:
            break
    count = 1
    for index in range(1, reached):
        vertex = listed[index]
        # `hits` also counts the edge from the root. A non-neighbour needs two more common neighbours.
        near = radius == 1 or hits[vertex] >= common + (1 if index < adjacent else 2)
        if near and popcount(masks[vertex, _REACHED]) >= least_bits:
            listed[count] = vertex
            count += 1
        hits[vertex] = 0
    return count


@step
def _propagate(graph: Graph, root: int, vertex: int, reached: int, model: Model, marks: Marks) -> int:
    """Extend the paths from `root` to `vertex` by one edge, and list the vertices that they reach for the first time.

    `reached` is the number of vertices listed so far. Return the new number.
    """
    masks, link = marks.masks, graph.indptr[vertex + 1] - 1
    masks[vertex, _PROPAGATED] = masks[vertex, _REACHED]
    while link >= graph.indptr[vertex] and graph.neighbours[link] > root:
        other, link = graph.neighbours[link], link - 1
        if marks.hits[other] == 0:
            marks.listed[reached], reached = other, reached + 1
            masks[other, _AGREEING] = _agreeing_dimensions(graph.values, root, other, model)
            masks[other, _REACHED] = masks[other, _PROPAGATED] = ZERO
        marks.hits[other] += 1
        masks[other, _REACHED] |= masks[vertex, _REACHED] & masks[other, _AGREEING]
    return reached


@step
def _agreeing_dimensions(values: FloatArray, first: int, second: int, model: Model) -> np.uint64:
    """Return the bit mask of the dimensions in which the vertices `first` and `second` agree.

    The mask is empty if they are fewer than `model.min_dims`, and full if that is 0.
    """
    mask, dims = ZERO if model.min_dims else FULL, 0
    for dimension in range(len(model.widths) if model.min_dims else 0):
        agree = abs(values[first, dimension] - values[second, dimension]) <= model.widths[dimension]
        mask, dims = mask | (bit(dimension) if agree else ZERO), dims + agree
    return mask if dims >= model.min_dims else ZERO


@step
def _root_dimensions(graph: Graph, root: int, model: Model) -> np.uint64:
    """Return the bit mask of the dimensions in which `root` agrees with enough later neighbours for a cluster."""
    mask = ZERO if model.min_dims and model.rules & SUBSPACE_DEGREES else FULL
    for dimension in range(0 if mask else len(model.widths)):
        degree = 0
        for other in later_neighbours(graph, root):
            degree += abs(graph.values[root, dimension] - graph.values[other, dimension]) <= model.widths[dimension]
        mask |= bit(dimension) if degree >= model.min_degree else ZERO
    return mask


@step
def largest_at(graph: Graph, model: Model, root: int) -> int:
    """Return an upper bound on the size of a cluster whose lowest vertex is `root`."""
    return model.limits[min(graph.degree_bound[root], model.max_size)]["largest"]


@step
def sort(numbers: IntArray) -> None:
    """Sort `numbers` in place by Shell sort. NumPy's sort takes Numba seconds to compile."""
    gap = len(numbers)
    while gap > 1:
        gap = 1 if gap < 12 else gap * 4 // 11
        for end in range(gap, len(numbers)):
            number, hole = numbers[end], end
            while hole >= gap and numbers[hole - gap] > number:
                numbers[hole] = numbers[hole - gap]
                hole -= gap
            numbers[hole] = number


@inlined
def later_neighbours(graph: Graph, vertex: int) -> IntArray:
    """Return the neighbours of `vertex` that have a higher number."""
    return graph.neighbours[graph.later_start[vertex] : graph.indptr[vertex + 1]]


@step
def mark(marks: Marks, vertices: IntArray) -> None:
    """Record the index of each of `vertices` in `marks.local_id`."""
    for index in range(len(vertices)):
        marks.local_id[vertices[index]] = index + 1


@step
def unmark(marks: Marks, vertices: IntArray) -> None:
    """Reset the entries of `marks` for `vertices`."""
    for vertex in vertices:
        marks.local_id[vertex] = marks.hits[vertex] = 0


@kernel
def neighbourhood(graph: Graph, vertices: IntArray, marks: Marks) -> Neighbourhood:
    """Build the subgraph on `vertices`, which must be marked. Only the layer ALL_EDGES is filled."""
    indptr = np.empty(len(vertices) + 1, np.int32)
    words = _count_words(graph, vertices, marks, indptr)
    dims = graph.values.shape[1]
    values, links = np.empty((dims, len(vertices)), np.float64), np.empty((1 + dims, words), np.uint64)
    local = Neighbourhood(vertices, values, indptr, np.empty(words, np.int32), links)
    _fill(graph, marks, local)
    return local


@step
def _count_words(graph: Graph, vertices: IntArray, marks: Marks, indptr: IntArray) -> int:
    """Fill `indptr` with enough words for the adjacency bitset of each of `vertices`. Return the total."""
    indptr[0] = 0
    for index in range(len(vertices)):
        degree = marks.hits[vertices[index]]
        for other in later_neighbours(graph, vertices[index]):
            if marks.local_id[other]:
                marks.hits[other] += 1
                degree += 1
        indptr[index + 1] = indptr[index] + min(degree, words_for(len(vertices)))
        marks.hits[vertices[index]] = 0
    return indptr[len(vertices)]


@step
def _fill(graph: Graph, marks: Marks, local: Neighbourhood) -> None:
    """Copy the attribute values and the edges among the marked vertices from `graph` to `local`."""
    for slot in range(len(local.words)):
        local.words[slot], local.links[ALL_EDGES, slot] = 0, ZERO
    for index in range(len(local.vertices)):
        vertex = local.vertices[index]
        for dimension in range(len(local.values)):
            local.values[dimension, index] = graph.values[vertex, dimension]
        for other in later_neighbours(graph, vertex):
            if marks.local_id[other]:
                marks.hits[vertex] = _link(local, index, marks.local_id[other] - 1, marks.hits[vertex])
                marks.hits[other] = _link(local, marks.local_id[other] - 1, index, marks.hits[other])


@step
def _link(local: Neighbourhood, vertex: int, other: int, used: int) -> int:
    """Add `other` to the adjacency of `vertex`, which has `used` words so far. Return the new number of words.

    The neighbours of a vertex must be added in ascending order.
    """
    used += used == 0 or local.words[local.indptr[vertex] + used - 1] != other >> 6
    slot = local.indptr[vertex] + used - 1
    local.words[slot] = other >> 6
    local.links[ALL_EDGES, slot] |= bit(other)
    return used


@step
def degree_in(local: Neighbourhood, layer: int, vertex: int, group: WordArray) -> int:
    """Count the neighbours that `vertex` has in the bitset `group`, by the edges of `layer`."""
    degree = 0
    for slot in range(local.indptr[vertex], local.indptr[vertex + 1]):
        degree += popcount(local.links[layer, slot] & group[local.words[slot]])
    return degree


@step
def add_neighbours(local: Neighbourhood, layer: int, vertex: int, among: WordArray, out: WordArray) -> None:
    """Add to the bitset `out` the neighbours that `vertex` has in `among`, by the edges of `layer`."""
    for slot in range(local.indptr[vertex], local.indptr[vertex + 1]):
        out[local.words[slot]] |= local.links[layer, slot] & among[local.words[slot]]


@step
def list_neighbours(local: Neighbourhood, layer: int, vertex: int, among: WordArray, out: WordArray) -> None:
    """Set the bitset `out` to the neighbours that `vertex` has in `among`, by the edges of `layer`."""
    for word in range(len(out)):
        out[word] = ZERO
    add_neighbours(local, layer, vertex, among, out)


@step
def grow(local: Neighbourhood, among: WordArray, steps: int, temp: WordArray) -> None:
    """Add to the bitset `temp[0]` the vertices within `steps` edges of it, on paths inside `among`.

    `temp[1]` and `temp[2]` are overwritten.
    """
    reached, done, fresh = temp[0], temp[1], temp[2]
    for word in range(len(among)):
        done[word] = ZERO
    for _ in range(steps):
        left = ZERO
        for word in range(len(among)):
            fresh[word], done[word] = reached[word] & ~done[word], reached[word]
            left |= among[word] & ~reached[word]
        grew = False
        for word in range(len(among) if left else 0):
            rest = fresh[word]
            while rest:
                add_neighbours(local, ALL_EDGES, 64 * word + trailing_zeros(rest), among, reached)
                rest, grew = rest & (rest - ONE), True
        if not grew:
            return


@inlined
def ball(local: Neighbourhood, centre: int, among: WordArray, radius: int, temp: WordArray) -> WordArray:
    """Return the bitset of the vertices within `radius` edges of `centre`, on paths inside `among`. It is `temp[0]`."""
    for word in range(len(among)):
        temp[0, word] = ZERO
    temp[0, centre >> 6] = bit(centre)
    grow(local, among, radius, temp)
    return temp[0]
