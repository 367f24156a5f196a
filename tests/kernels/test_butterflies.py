import numpy as np
import pytest

from densemine.kernels.primes import butterflies
from densemine.kernels.primes.butterflies import by_edge, count_butterflies, count_by_paths, ranked_graph
from densemine.kernels.primes.lanes import LANES, Sides, count_in_lanes


def graph_and_butterflies(matrix):
    """By the definition: another row and another column that complete the square."""
    graph, objects, attributes = ranked_graph(*(ends.astype(np.int32) for ends in np.nonzero(matrix)))
    ranked = matrix[objects][:, attributes]
    squares = [
        np.delete(np.delete(ranked & np.outer(ranked[:, m], ranked[g]), g, 0), m, 1).sum()
        for g, m in np.argwhere(ranked)
    ]
    return graph, squares


def in_lanes(graph, share, shares):
    return count_in_lanes(Sides.of(graph.offsets, graph.neighbours), share, shares)


@pytest.mark.parametrize("route", [count_by_paths, in_lanes])
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (LANES, LANES), (LANES + 1, 50), (90, 2 * LANES + 5)])
@pytest.mark.parametrize(("density", "shares"), [(0.05, 1), (0.3, 2), (1, 5)])
def test_both_routes_equal_the_definition(route, shape, density, shares):
    matrix = np.random.default_rng(0).random(shape) < density
    matrix[0, 0] = True
    graph, expected = graph_and_butterflies(matrix)
    assert sum(by_edge(graph, route(graph, share, shares)) for share in range(shares)).tolist() == expected


@pytest.mark.parametrize(("density", "unused"), [(0.02, "count_in_lanes"), (0.6, "count_by_paths")])
def test_the_route_goes_by_the_work(density, unused, monkeypatch):
    graph, expected = graph_and_butterflies(np.random.default_rng(0).random((70, 90)) < density)
    monkeypatch.delattr(butterflies, unused)
    assert count_butterflies(graph, 0, 1).tolist() == expected


def test_a_graph_without_edges():
    nothing = np.zeros(0, np.int32)
    assert butterflies.butterflies_of_pairs(nothing, nothing).tolist() == []
