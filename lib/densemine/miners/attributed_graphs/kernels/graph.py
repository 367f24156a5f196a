"""The initial pruning (section 4.1.1), and the pruned graph, renumbered for the search."""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import BoolArray, FloatArray, IntArray, LongArray
from densemine.kernels.compiler import kernel
from densemine.kernels.components import least_connected
from densemine.kernels.tuples import distinct_tuples, offsets_of, spans
from densemine.miners.attributed_graphs.kernels.definition import Definition


class Graph(NamedTuple):
    """A graph in CSR form, with its attributes. The vertices of each component are numbered consecutively."""

    indptr: LongArray  # the neighbours of v, ascending, are neighbours[indptr[v]:indptr[v + 1]]
    later_start: LongArray  # the index in `neighbours` of v's first neighbour greater than v
    neighbours: IntArray
    values: FloatArray  # one row per vertex; NaN where missing
    component: IntArray  # numbered from 0
    degree_bound: IntArray  # bounds the minimum degree (for DCBs, the degeneracy) of clusters whose root is v
    ranks: IntArray  # distinct numbers in the order of the labels


@kernel
def agreements(tails: IntArray, heads: IntArray, values: FloatArray, widths: FloatArray) -> IntArray:
    """Count, for each edge, the dimensions in which the `values` of its tail and head differ by at most `widths`.

    A missing value agrees with nothing.
    """
    dims = np.zeros(len(tails), np.int32)
    for edge in range(len(tails)):
        for dimension in range(len(widths)):
            dims[edge] += abs(values[tails[edge], dimension] - values[heads[edge], dimension]) <= widths[dimension]
    return dims


def distinct_edges(tails: IntArray, heads: IntArray) -> tuple[IntArray, IntArray]:
    """Return each undirected edge of `tails` and `heads` once, without the loops."""
    apart = tails != heads
    edges = distinct_tuples([np.minimum(tails, heads)[apart], np.maximum(tails, heads)[apart]])
    return edges[:, 0].copy(), edges[:, 1].copy()


def prepare(tails: IntArray, heads: IntArray, values: FloatArray, definition: Definition) -> tuple[Graph, LongArray]:
    """Remove the edges, vertices and components that no cluster of `definition` can use, and renumber the rest.

    Return the graph and the original id of each of its vertices. The edges from `tails` to `heads` must be distinct.
    The original ids must follow the order of the labels.
    """
    agreeing = agreements(tails, heads, values, np.array(definition.padded_widths, np.float64)) >= definition.min_dims
    tails, heads = tails[agreeing], heads[agreeing]
    indptr, neighbours = _adjacency(tails, heads, len(values))
    rank, core = _peel_in_order(indptr, neighbours)
    tails, heads = _among(core >= definition.min_degree, tails, heads)
    leader = least_connected(tails, heads, len(values))
    useful = np.bincount(leader, minlength=len(values))[leader] >= definition.min_size
    tails, heads = _among(useful, tails, heads)

    # In peeling order a root has few later neighbours. In the reverse order its core number bounds a DCB's size.
    ids = np.flatnonzero(useful)
    orders: dict[str, np.ndarray] = {"gamer": rank[ids], "exact": -rank[ids], "heuristic": ids}
    ids = ids[np.lexsort((orders[definition.method], leader[ids]))]
    new = np.empty(len(values), np.int32)
    new[ids] = np.arange(len(ids))
    tails, heads = new[tails], new[heads]
    indptr, neighbours = _adjacency(tails, heads, len(ids))
    later_degree = np.bincount(np.minimum(tails, heads), minlength=len(ids))
    component = np.cumsum(np.diff(leader[ids], prepend=-1) != 0) - 1
    bound = later_degree if definition.method == "gamer" else _highest_later(core[ids], component)
    by_vertex = (numbers.astype(np.int32) for numbers in (component, bound, ids))
    return Graph(indptr, indptr[1:] - later_degree, neighbours, values[ids], *by_vertex), ids


def batch_components(graph: Graph, batch_edges: int) -> list[tuple[Graph, LongArray]]:
    """Split `graph` into batches of entire components, of about `batch_edges` edges each, the largest first.

    Return each batch as a graph, together with the ids that its vertices have in `graph`.
    """
    degrees, sizes = np.diff(graph.indptr), np.bincount(graph.component)
    firsts = offsets_of(sizes)
    edges = np.diff(graph.indptr[firsts]) // 2
    order = np.argsort(-edges, kind="stable")
    batches = []
    for components in np.split(order, np.flatnonzero(np.diff(offsets_of(edges[order])[:-1] // batch_edges)) + 1):
        ids = spans(firsts[components], sizes[components])
        indptr = offsets_of(degrees[ids])
        moved = np.repeat(np.arange(len(ids)) - ids, degrees[ids])
        neighbours = (graph.neighbours[spans(graph.indptr[ids], degrees[ids])] + moved).astype(np.int32)
        later_start = graph.later_start[ids] - graph.indptr[ids] + indptr[:-1]
        component = np.repeat(np.arange(len(components), dtype=np.int32), sizes[components])
        bound, ranks = graph.degree_bound[ids], graph.ranks[ids]
        batches.append((Graph(indptr, later_start, neighbours, graph.values[ids], component, bound, ranks), ids))
    return batches


def _among(chosen: BoolArray, tails: IntArray, heads: IntArray) -> tuple[IntArray, IntArray]:
    """Return the edges that have both ends in the mask `chosen`."""
    inside = chosen[tails] & chosen[heads]
    return tails[inside], heads[inside]


def _adjacency(tails: IntArray, heads: IntArray, vertices: int) -> tuple[LongArray, IntArray]:
    """Return the symmetric CSR adjacency of the edges, with each vertex's neighbours in ascending order."""
    sources, targets = np.concatenate((tails, heads)), np.concatenate((heads, tails))
    indptr = offsets_of(np.bincount(sources, minlength=vertices))
    return indptr, np.sort(sources.astype(np.int64) << 32 | targets).astype(np.int32)


def _highest_later(numbers: IntArray, component: LongArray) -> LongArray:
    """Return, for each vertex, the maximum of `numbers` from that vertex to the end of its `component`."""
    lowered = numbers - (component << 32)
    return np.maximum.accumulate(lowered[::-1])[::-1] + (component << 32)


def _peel_in_order(indptr: LongArray, neighbours: IntArray) -> tuple[IntArray, IntArray]:
    """Repeatedly remove a vertex of minimum degree. Return each vertex's rank in that order, and its core number."""
    degree = np.diff(indptr).astype(np.int32)
    order = np.argsort(degree, kind="stable").astype(np.int32)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    _peel(indptr, neighbours, degree, order, rank, offsets_of(np.bincount(degree)))
    return rank, degree


@kernel
def _peel(
    indptr: LongArray, neighbours: IntArray, degree: IntArray, order: IntArray, rank: IntArray, first: LongArray
) -> None:
    """Turn `degree` into the core numbers, in place (Batagelj and Zaveršnik, 2003).

    `order` stays sorted by degree, `rank` is its inverse, and `first` holds the index at which each degree starts.
    """
    for index in range(len(order)):
        vertex = order[index]
        for link in range(indptr[vertex], indptr[vertex + 1]):
            other = neighbours[link]
            if degree[other] > degree[vertex]:
                front = first[degree[other]]
                swapped = order[front]
                order[rank[other]], rank[swapped] = swapped, rank[other]
                order[front], rank[other] = other, front
                first[degree[other]] += 1
                degree[other] -= 1
