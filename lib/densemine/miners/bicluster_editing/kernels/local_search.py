"""The local search moves: move a vertex, join two blocks, break a block, and recombine two solutions.

Each changes `blocks` in place, in one pass over the listed pairs. The gain of a move is computed from the listed pairs
of the moved vertices and from the block sizes, so unlisted pairs are never visited.
"""

import numpy as np

from densemine.kernels.arrays import BoolArray, IntArray, WordArray
from densemine.kernels.compiler import kernel, step
from densemine.kernels.components import root_of
from densemine.kernels.rng import random_below, uniform
from densemine.miners.bicluster_editing.kernels.graph import (
    COLUMNS,
    LISTED,
    ROWS,
    WEIGHT,
    Graph,
    block_totals,
    block_values,
    side_of,
)

ALONE = -1  # as the target of a move: a new block
END = -1  # of a linked list
_GUMBEL = -np.log(-np.log((np.arange(1024) + 0.5) / 1024))
_NOISE_RANGE = float(_GUMBEL[-1] - _GUMBEL[0])


@kernel
def move_vertices(graph: Graph, blocks: IntArray, temperature: float, rng_state: WordArray) -> int:
    """Move each vertex of `graph` to its best block, or to a new block of its own (the paper's Mov-Vertex).

    At a positive `temperature`, Gumbel noise is added to each gain, so that a block is drawn with probability
    proportional to exp(gain / temperature). Return how many moves lowered the cost.
    """
    indptr, indices, weights, sizes = graph.indptr, graph.indices, graph.weights, graph.sizes
    unused, unused_count = _unused_numbers(blocks)
    totals = block_totals(graph, blocks)
    reached = np.empty(len(blocks), np.int32)
    improved = 0
    for vertex in range(len(blocks)):
        side, own, count = side_of(graph, vertex), blocks[vertex], 0
        for arc in range(indptr[vertex], indptr[vertex + 1]):
            block = blocks[indices[arc]]
            reached[count] = block
            count += totals[block, LISTED] == 0
            totals[block, WEIGHT] += weights[arc]
            totals[block, LISTED] += sizes[indices[arc]]

        absent = graph.absent_weight * sizes[vertex]
        current_gain = totals[own, WEIGHT] + absent * (totals[own, 1 - side] - totals[own, LISTED])
        target, target_gain, highest = ALONE, 0.0, temperature * _GUMBEL[random_below(rng_state, 1024)]
        for position in range(count):
            block = reached[position]
            gain = totals[block, WEIGHT] + absent * (totals[block, 1 - side] - totals[block, LISTED])
            totals[block, WEIGHT] = totals[block, LISTED] = 0.0
            if gain > highest - temperature * _NOISE_RANGE:
                noisy = gain + temperature * _GUMBEL[random_below(rng_state, 1024)]
                if noisy > highest:
                    target, target_gain, highest = block, gain, noisy

        improved += target_gain > current_gain
        totals[own, side] -= sizes[vertex]
        if totals[own, ROWS] + totals[own, COLUMNS] == 0:
            unused[unused_count] = own
            unused_count += 1
        if target == ALONE:
            unused_count -= 1
            target = unused[unused_count]
        totals[target, side] += sizes[vertex]
        blocks[vertex] = target
    return improved


@kernel
def join_blocks(graph: Graph, blocks: IntArray, force_probability: float, rng_state: WordArray) -> int:
    """Join each of `blocks` with its best adjacent block, if that lowers the cost or with `force_probability`.

    A block takes part in at most one join per pass, so the computed gains stay valid. Return the number of joins.
    """
    first, following = _member_lists(blocks)
    totals = block_totals(graph, blocks)
    reached, joined = np.empty(len(blocks) + 1, np.int32), np.zeros(len(blocks), np.bool_)
    joins = 0
    for block in range(len(blocks)):
        if joined[block] or totals[block, ROWS] * totals[block, COLUMNS] == 0:
            continue
        vertex, count = first[block], 0
        while vertex != END:
            for arc in range(graph.indptr[vertex], graph.indptr[vertex + 1]):
                other = blocks[graph.indices[arc]]
                reached[count] = other
                count += totals[other, LISTED] == 0
                totals[other, WEIGHT] += graph.weights[arc]
                totals[other, LISTED] += graph.sizes[vertex] * graph.sizes[graph.indices[arc]]
            vertex = following[vertex]

        partner, highest = block, -np.inf if uniform(rng_state) < force_probability else 0.0
        for other in reached[:count]:
            between = totals[block, ROWS] * totals[other, COLUMNS] + totals[block, COLUMNS] * totals[other, ROWS]
            gain = totals[other, WEIGHT] + graph.absent_weight * (between - totals[other, LISTED])
            totals[other, WEIGHT] = totals[other, LISTED] = 0.0
            if gain > highest and other != block and not joined[other]:
                partner, highest = other, gain
        if partner != block:
            joined[block] = joined[partner] = True
            joins += 1
            vertex = first[block]
            while vertex != END:
                blocks[vertex] = partner
                vertex = following[vertex]
    return joins


@kernel
def break_blocks(graph: Graph, blocks: IntArray, force_probability: float, rng_state: WordArray) -> int:
    """Break each of `blocks` in two around a random pivot, if that lowers the cost or with `force_probability`.

    Return the number of breaks.
    """
    unused, unused_count = _unused_numbers(blocks)
    first, following = _member_lists(blocks)
    members, leaves = np.empty(len(blocks), np.int32), np.zeros(len(blocks), np.bool_)
    breaks = 0
    for block in range(len(blocks)):
        vertex, count = first[block], 0
        while vertex != END:
            members[count] = vertex
            vertex, count = following[vertex], count + 1
        if count < 2:
            continue
        gain = _bisect(graph, blocks, members[:count], members[random_below(rng_state, count)], leaves)
        leaving = 0
        for vertex in members[:count]:
            leaving += leaves[vertex]
        if 0 < leaving < count and (gain > 0 or uniform(rng_state) < force_probability):
            unused_count -= 1
            breaks += 1
            for vertex in members[:count]:
                if leaves[vertex]:
                    blocks[vertex] = unused[unused_count]
    return breaks


@step
def _bisect(graph: Graph, blocks: IntArray, members: IntArray, pivot: int, leaves: BoolArray) -> float:
    """Mark in `leaves` the `members` of a block that would leave it with `pivot`, and return the gain of that break.

    The pivot's neighbours leave. Each vertex on the pivot's side then joins the half to which it has more weight.
    """
    block, side = blocks[pivot], side_of(graph, pivot)
    for arc in range(graph.indptr[pivot], graph.indptr[pivot + 1]):
        if blocks[graph.indices[arc]] == block and graph.weights[arc] > 0:
            leaves[graph.indices[arc]] = True
    leaving = staying = gain = 0.0
    for vertex in members:
        if side_of(graph, vertex) != side:
            leaving += leaves[vertex] * graph.sizes[vertex]
            staying += (not leaves[vertex]) * graph.sizes[vertex]
    for vertex in members:
        if side_of(graph, vertex) != side:
            continue
        absent = graph.absent_weight * graph.sizes[vertex]
        leave, stay, unlisted_leaving, unlisted_staying = 0.0, 0.0, leaving, staying
        for arc in range(graph.indptr[vertex], graph.indptr[vertex + 1]):
            other = graph.indices[arc]
            if blocks[other] == block and leaves[other]:
                leave, unlisted_leaving = leave + graph.weights[arc], unlisted_leaving - graph.sizes[other]
            elif blocks[other] == block:
                stay, unlisted_staying = stay + graph.weights[arc], unlisted_staying - graph.sizes[other]
        leave, stay = leave + absent * unlisted_leaving, stay + absent * unlisted_staying
        leaves[vertex] = leave > stay
        gain -= min(leave, stay)
    return gain


@kernel
def recombine(graph: Graph, blocks: IntArray, other: IntArray) -> None:
    """Copy the blocks of the solution `other` into `blocks` wherever they are no worse.

    Link two vertices if either solution puts them in one block. The value of both solutions adds up over the connected
    regions of these links, so each region is decided on its own. On a sparse graph, one pass can thus accept or reject
    thousands of local changes.
    """
    first_member, other_first = _member_lists(blocks)[0], _member_lists(other)[0]
    parents = np.empty(len(blocks), np.int32)
    for vertex in range(len(blocks)):
        parents[vertex] = first_member[blocks[vertex]]
    for vertex in range(len(blocks)):
        parents[root_of(parents, vertex)] = root_of(parents, other_first[other[vertex]])

    values, other_values = block_values(graph, blocks), block_values(graph, other)
    advantages = np.zeros(len(blocks))
    for block in range(len(blocks)):
        if first_member[block] != END:
            advantages[root_of(parents, first_member[block])] -= values[block]
        if other_first[block] != END:
            advantages[root_of(parents, other_first[block])] += other_values[block]
    for vertex in range(len(blocks)):
        taken = advantages[root_of(parents, vertex)] >= 0
        blocks[vertex] = other_first[other[vertex]] if taken else first_member[blocks[vertex]]


@kernel
def _member_lists(blocks: IntArray) -> tuple[IntArray, IntArray]:
    """Return `blocks` as linked lists: each block's smallest vertex, and each vertex's successor in its block."""
    first, following = np.full(len(blocks), END, np.int32), np.empty(len(blocks), np.int32)
    for vertex in range(len(blocks) - 1, -1, -1):
        following[vertex] = first[blocks[vertex]]
        first[blocks[vertex]] = vertex
    return first, following


@kernel
def _unused_numbers(blocks: IntArray) -> tuple[IntArray, int]:
    """Return a stack of the block numbers that do not occur in `blocks`, and its height."""
    used = np.zeros(len(blocks), np.bool_)
    for block in blocks:
        used[block] = True
    unused, count = np.empty(len(blocks), np.int32), 0
    for block in range(len(blocks)):
        unused[count] = block
        count += not used[block]
    return unused, count
