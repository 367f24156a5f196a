"""Two ways to construct a solution: GRASP's greedy randomised construction (section 4.3.1), and random pivots (4.2).

Both visit the vertices in a given order, and make a block around each one that is still free, called the pivot. A step
reads only the pairs of the vertices that it then assigns, so a construction takes linear time.
"""

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray, LongArray, WordArray
from densemine.kernels.compiler import kernel, step
from densemine.kernels.rng import random_below, uniform
from densemine.miners.bicluster_editing.kernels.graph import Graph

ALPHA = 0.5  # the paper's choice, at which its equation 6 and its Figure 5 agree
CANDIDATES = 16  # how many of a pivot's neighbours are scored
FREE = -1  # the block of a vertex that is not assigned yet


@kernel
def construct_greedily(graph: Graph, order: LongArray, rng_state: WordArray) -> IntArray:
    """Construct a solution of `graph` by GRASP's rule, taking the pivots in `order`.

    For each pivot i, a neighbour j is drawn from the restricted candidate list, and N(i) ∪ N(j) becomes a block.
    """
    blocks = np.full(len(order), FREE, np.int32)
    neighbours, opposite = np.empty(len(order), np.int32), np.empty(len(order), np.int32)
    gains, scores = np.zeros(len(order)), np.empty(CANDIDATES)
    degrees = _positive_degrees(graph, graph.weights)
    for pivot in order:
        if blocks[pivot] != FREE:
            continue
        count = _free_neighbours(graph, blocks, pivot, neighbours)
        if count > 0:
            size = _add_gains(graph, neighbours[:count], gains, 1.0)
            candidates = min(count, CANDIDATES)
            for position in range(candidates):
                drawn = position + random_below(rng_state, count - position)
                neighbours[position], neighbours[drawn] = neighbours[drawn], neighbours[position]
                # g(i, j) = in + diff - out, without the weight that leaves N(i), which is the same for every j.
                scores[position] = 0.0
                for vertex in opposite[: _free_neighbours(graph, blocks, neighbours[position], opposite)]:
                    scores[position] += (
                        gains[vertex] + graph.absent_weight * graph.sizes[vertex] * size - degrees[vertex]
                    )
            _add_gains(graph, neighbours[:count], gains, -1.0)
            partner = neighbours[_draw_restricted(scores[:candidates], rng_state)]
            for members in (neighbours[:count], opposite[: _free_neighbours(graph, blocks, partner, opposite)]):
                _subtract_degrees(graph, graph.weights, members, degrees)
                for vertex in members:
                    blocks[vertex] = pivot
        blocks[pivot] = pivot
    return blocks


@step
def _add_gains(graph: Graph, members: IntArray, gains: FloatArray, sign: float) -> float:
    """Add to `gains`, times `sign`, what each vertex's listed pairs with `members` contribute to g(i, j).

    Return the number of original vertices that `members` stand for.
    """
    size = 0.0
    for member in members:
        size += graph.sizes[member]
        for arc in range(graph.indptr[member], graph.indptr[member + 1]):
            vertex, weight = graph.indices[arc], graph.weights[arc]
            unlisted = graph.absent_weight * graph.sizes[member] * graph.sizes[vertex]
            # A positive pair counts as `in`, and no longer as `out` at either end.
            gains[vertex] += sign * (weight - unlisted + 2 * max(weight, 0.0))
    return size


@step
def _draw_restricted(scores: FloatArray, rng_state: WordArray) -> int:
    """Draw uniformly from the restricted candidate list: the `scores` of at least g_min + α (g_max - g_min)."""
    lowest = highest = scores[0]
    for score in scores:
        lowest, highest = min(lowest, score), max(highest, score)
    while True:
        position = random_below(rng_state, len(scores))
        if scores[position] >= min(highest, lowest + ALPHA * (highest - lowest)):
            return position


@kernel
def construct_by_pivots(graph: Graph, order: LongArray, rng_state: WordArray) -> IntArray:
    """Construct a solution of `graph` by the random pivot rule, taking the pivots in `order`.

    A pivot's block gets its free neighbours, its twins among the free vertices, and each other free vertex at distance
    two with probability 1/2.
    """
    blocks = np.full(len(order), FREE, np.int32)
    neighbours, opposite = np.empty(len(order), np.int32), np.empty(len(order), np.int32)
    ones = np.empty(len(graph.weights))
    for arc in range(len(ones)):
        ones[arc] = graph.weights[arc] > 0
    degrees, shared = _positive_degrees(graph, ones), np.zeros(len(order), np.int32)
    for pivot in order:
        if blocks[pivot] != FREE:
            continue
        count, reached = _free_neighbours(graph, blocks, pivot, neighbours), 0
        for neighbour in neighbours[:count]:
            blocks[neighbour] = pivot
            for arc in range(graph.indptr[neighbour], graph.indptr[neighbour + 1]):
                vertex = graph.indices[arc]
                if graph.weights[arc] > 0 and blocks[vertex] == FREE:
                    if shared[vertex] == 0:
                        opposite[reached] = vertex
                        reached += 1
                    shared[vertex] += 1
        for position in range(reached):
            vertex = opposite[position]
            if shared[vertex] == count == degrees[vertex] or uniform(rng_state) < 0.5:
                blocks[vertex] = pivot
                _subtract_degrees(graph, ones, opposite[position : position + 1], degrees)
            shared[vertex] = 0
        _subtract_degrees(graph, ones, neighbours[:count], degrees)
        blocks[pivot] = pivot
    return blocks


@step
def _free_neighbours(graph: Graph, blocks: IntArray, vertex: int, found: IntArray) -> int:
    """Write to `found` the vertices that have an edge to `vertex` and are free in `blocks`. Return how many."""
    count = 0
    for arc in range(graph.indptr[vertex], graph.indptr[vertex + 1]):
        if graph.weights[arc] > 0 and blocks[graph.indices[arc]] == FREE:
            found[count] = graph.indices[arc]
            count += 1
    return count


@kernel
def _positive_degrees(graph: Graph, weights: FloatArray) -> FloatArray:
    """Sum the positive `weights` at each vertex of `graph`."""
    degrees = np.zeros(len(graph.sizes))
    for arc in range(len(weights)):
        degrees[graph.indices[arc]] += max(weights[arc], 0.0)
    return degrees


@step
def _subtract_degrees(graph: Graph, weights: FloatArray, members: IntArray, degrees: FloatArray) -> None:
    """Subtract the edges of the newly assigned `members` from `degrees`, which count only free neighbours."""
    for member in members:
        for arc in range(graph.indptr[member], graph.indptr[member + 1]):
            degrees[graph.indices[arc]] -= max(weights[arc], 0.0)
