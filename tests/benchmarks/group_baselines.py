"""Other ways to twenty groups. Each takes an array with one row of member numbers per tuple, and returns boxes."""

import heapq
import random
import warnings

import numba
import numpy as np
import scipy.sparse

COUNT = 20


def _as_vertices(tuples):
    """Number the members of all modes together. Also returns where each mode starts."""
    starts = np.r_[0, np.cumsum(tuples.max(axis=0) + 1)]
    return tuples + starts[:-1], starts


def _box_of(vertices, starts):
    return [
        own - start for own, start in zip(np.split(vertices, vertices.searchsorted(starts[1:-1])), starts, strict=False)
    ]


def nmf(tuples):
    """scikit-learn's NMF of the first mode against all others. A member needs a third of its mode's highest loading."""
    from sklearn.decomposition import NMF

    vertices, starts = _as_vertices(tuples)
    cells = np.repeat(tuples[:, 0], tuples.shape[1] - 1), vertices[:, 1:].ravel() - starts[1]
    model = NMF(COUNT, init="nndsvd", random_state=0)
    with warnings.catch_warnings(action="ignore"):  # of slow convergence
        rows = model.fit_transform(scipy.sparse.csr_array((np.ones(len(cells[0])), cells)))
    loadings = np.hstack([rows.T, model.components_])
    return [[np.flatnonzero(own > own.max() / 3) for own in np.split(factor, starts[1:-1])] for factor in loadings]


def leiden(tuples):
    """igraph's Leiden on the graph that links a tuple's members. The communities with the most inner edges count.

    Its resolution is 10, since the usual 1 gives a few communities that are far larger than any planted box.
    """
    import igraph

    random.seed(0)
    vertices, starts = _as_vertices(tuples)
    edges = np.vstack([vertices[:, pair] for pair in zip(*np.triu_indices(tuples.shape[1], 1), strict=True)])
    labels = np.array(igraph.Graph(starts[-1], edges).community_leiden("modularity", resolution=10).membership)
    inner = np.bincount(labels[edges[labels[edges[:, 0]] == labels[edges[:, 1]], 0]])
    return [_box_of(np.flatnonzero(labels == label), starts) for label in np.argsort(-inner)[:COUNT]]


def peeling(tuples):
    """Charikar's greedy peeling for the most tuples per member, again and again on the tuples that are left."""
    vertices, starts = _as_vertices(tuples)
    boxes = []
    while len(boxes) < COUNT and len(vertices):
        indptr = np.r_[0, np.cumsum(np.bincount(vertices.ravel(), minlength=starts[-1]))]
        kept = _densest(vertices, indptr, np.argsort(vertices.ravel()) // tuples.shape[1])
        boxes.append(_box_of(np.sort(kept), starts))
        vertices = vertices[~np.isin(vertices, kept).all(axis=1)]
    return boxes


@numba.njit
def _densest(tuples, indptr, rows):
    degrees, is_left = indptr[1:] - indptr[:-1], np.ones(len(tuples), np.bool_)
    heap = [(degrees[vertex], vertex) for vertex in range(len(degrees))]
    heapq.heapify(heap)
    order, mass, best, first_kept = np.empty(len(degrees), np.int64), len(tuples), 0.0, 0
    for removed in range(len(order)):
        if mass / (len(order) - removed) > best:
            best, first_kept = mass / (len(order) - removed), removed
        degree, vertex = heapq.heappop(heap)
        while degree != degrees[vertex]:
            degree, vertex = heapq.heappop(heap)
        order[removed] = vertex
        for row in rows[indptr[vertex] : indptr[vertex + 1]]:
            if is_left[row]:
                is_left[row], mass = False, mass - 1
                for other in tuples[row]:
                    if other != vertex:
                        degrees[other] -= 1
                        heapq.heappush(heap, (degrees[other], other))
        degrees[vertex] = -1
    return order[first_kept:]
