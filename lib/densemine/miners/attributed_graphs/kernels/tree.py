"""The set enumeration tree (section 4.1.2) of one neighbourhood, traversed with an explicit stack.

A node has members (the paper's O) and a pool (O ∪ cand_O). Unlike in the paper it has just two children: one in which a
candidate becomes a member, and one without that candidate. So a node describes all the work that is left below it, and
can be requeued as a subtree at any time.
"""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import ByteArray, IntArray, LongArray, WordArray
from densemine.kernels.bitsets import ZERO, count, has, list_elements, words_for
from densemine.kernels.compiler import inlined, kernel, step
from densemine.miners.attributed_graphs.kernels.heap import push
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import Neighbourhood
from densemine.miners.attributed_graphs.kernels.quality import log_quality
from densemine.miners.attributed_graphs.kernels.set_lists import SetList, append, free_items, write_record

MEMBERS, POOL, DIMENSIONS = range(3)  # a node's bitsets; DIMENSIONS + d is the pool within dimension d
IRRELEVANT, POSSIBLE, RELEVANT = range(3)  # a dimension is relevant to none, perhaps some, or all of a node's clusters

STACK_DEPTH = 1024
STACK_VERTICES = 1 << 18  # the most vertices in all nodes together, unless the depth would fall below MIN_DEPTH
MIN_DEPTH = 4

_NODE = np.dtype(
    [
        ("quality", np.float64),  # an upper bound
        ("smallest", np.int64),
        ("largest", np.int64),
        ("degree", np.int64),  # a lower bound
        ("dims", np.int64),  # a lower bound
        ("newest", np.int64),  # the last member to join
        ("dominators", np.int64),  # how many dominating clusters still overlap the node
    ]
)
_VERTEX = np.dtype([("indegree", np.int32), ("degree", np.int32), ("dims", np.int32), ("weight", np.int32)])
_TRAVERSAL = np.dtype(
    [
        ("min_quality", np.float64),  # worse clusters are left to the collection
        ("collection", np.int64),  # its index among the subtrees, or -1 until it is stored
        ("best_quality", np.float64),  # of the clusters found so far
    ]
)
_SIZE = np.dtype([("quality", np.float64), ("dims", np.int64)])


class Stack(NamedTuple):
    """The nodes that a depth-first traversal has yet to search."""

    nodes: np.ndarray  # of dtype _NODE: bounds on the clusters that each node can still yield
    sets: WordArray  # for each node, the bitsets MEMBERS, POOL and one per dimension
    status: ByteArray  # for each node and dimension: IRRELEVANT, POSSIBLE or RELEVANT


class Scratch(NamedTuple):
    """Work arrays for the current node, allocated once per traversal."""

    listed: IntArray
    vertices: np.ndarray  # of dtype _VERTEX: neighbours among the members and in the pool, and possible dimensions
    sizes: np.ndarray  # of dtype _SIZE: upper bounds for a cluster of each size
    histogram: LongArray
    temp: WordArray  # three bitsets
    traversal: np.ndarray  # one record of dtype _TRAVERSAL: see `anchors.py`
    best: WordArray  # the best cluster found so far, if ties are ordered: see `ties.py`


@kernel
def new_stack(vertices: int, dims: int) -> tuple[Stack, Scratch]:
    """Allocate the stack and the work arrays for a neighbourhood with this many `vertices` and `dims`."""
    depth, words = max(MIN_DEPTH, min(vertices + 1, STACK_DEPTH, STACK_VERTICES // vertices)), words_for(vertices)
    sets = np.empty((depth, DIMENSIONS + dims, words), np.uint64)
    stack = Stack(np.empty(depth, _NODE), sets, np.empty((depth, dims), np.uint8))
    histogram = np.empty(max(2 * vertices, dims) + 2, np.int64)
    listed, temp = np.empty(vertices, np.int32), np.empty((4, words), np.uint64)
    by_vertex, by_size = np.empty(vertices, _VERTEX), np.empty(vertices + 2, _SIZE)
    return stack, Scratch(listed, by_vertex, by_size, histogram, temp[:3], np.empty(1, _TRAVERSAL), temp[3])


@step
def size_of(group: WordArray) -> int:
    """Count the elements of the bitset `group`."""
    return count(group)


@inlined
def elements(group: WordArray, out: IntArray) -> IntArray:
    """Write the elements of the bitset `group` to `out`, ascending, and return the slice that holds them."""
    return out[: _list(group, out)]


@step
def _list(group: WordArray, out: IntArray) -> int:
    """Write the elements of the bitset `group` to `out`, and return their number."""
    return list_elements(group, out)


@step
def clear(histogram: LongArray, length: int) -> None:
    """Set the first `length` entries of `histogram` to zero."""
    for index in range(length):
        histogram[index] = 0


@step
def restrict(pool: WordArray, allowed: WordArray, members: WordArray) -> bool:
    """Intersect the bitset `pool` with `allowed`. Return False if one of `members` is not allowed."""
    lost = ZERO
    for word in range(len(pool)):
        pool[word] &= allowed[word]
        lost |= members[word] & ~allowed[word]
    return lost == ZERO


@step
def copy_node(stack: Stack, top: int) -> None:
    """Copy node `top` of `stack` to the position above it."""
    stack.nodes[top + 1] = stack.nodes[top]
    for row in range(stack.sets.shape[1]):
        if row >= DIMENSIONS:
            stack.status[top + 1, row - DIMENSIONS] = stack.status[top, row - DIMENSIONS]
        if row < DIMENSIONS or stack.status[top, row - DIMENSIONS] == POSSIBLE:
            for word in range(stack.sets.shape[2]):
                stack.sets[top + 1, row, word] = stack.sets[top, row, word]


@step
def list_dimensions(local: Neighbourhood, group: IntArray, model: Model, out: IntArray) -> int:
    """Write the subspace S(`group`) to `out`, and return its size."""
    dims = 0
    for dimension in range(len(model.widths)):
        if agrees(local, group, dimension, model.widths[dimension]):
            out[dims] = dimension
            dims += 1
    return dims


@step
def agrees(local: Neighbourhood, group: IntArray, dimension: int, width: float) -> bool:
    """Tell whether the vertices `group` all have a value in `dimension`, and differ there by at most `width`."""
    low = high = local.values[dimension, group[0]]
    for vertex in group:
        value = local.values[dimension, vertex]
        if not (value - low <= width and high - value <= width):  # also true of a missing value
            return False
        low, high = min(low, value), max(high, value)
    return True


@step
def write_cluster(local: Neighbourhood, group: IntArray, degree: int, model: Model, clusters: SetList) -> np.void:
    """Write the vertices `group`, of minimum `degree`, and their subspace as the next entry of `clusters`.

    Return its record. The caller decides whether to `append` it.
    """
    items = free_items(clusters)
    for index in range(len(group)):
        items[index] = local.vertices[group[index]]
    dims = list_dimensions(local, group, model, items[len(group) :])
    cluster = write_record(clusters, len(group), dims, log_quality(model.logs, degree, len(group), dims))
    cluster["degree"], cluster["density"] = degree, degree / (len(group) - 1)
    return cluster


@step
def write_subtree(local: Neighbourhood, stack: Stack, top: int, scratch: Scratch, subtrees: SetList) -> np.void:
    """Write node `top` of `stack` as the next entry of `subtrees`. Return its record, for the caller to `append`."""
    members, items = stack.sets[top, MEMBERS], free_items(subtrees)
    size = size_of(members)
    next_member, next_candidate = 0, size
    for vertex in elements(stack.sets[top, POOL], scratch.listed):
        if has(members, vertex):
            items[next_member], next_member = local.vertices[vertex], next_member + 1
        else:
            items[next_candidate], next_candidate = local.vertices[vertex], next_candidate + 1
    return write_record(subtrees, size, next_candidate - size, stack.nodes[top]["quality"])


@step
def requeue(local: Neighbourhood, stack: Stack, top: int, scratch: Scratch, model: Model, subtrees: SetList) -> None:
    """Queue node `top` of `stack` in `subtrees`, to be searched for the qualities that the traversal looks for."""
    subtree = write_subtree(local, stack, top, scratch, subtrees)
    subtree["min_quality"] = scratch.traversal[0]["min_quality"]
    if subtree["size"] + subtree["rest"] >= model.min_size and subtree["quality"] >= subtree["min_quality"]:
        push(subtrees, append(subtrees), model)


@step
def keeps_dims(local: Neighbourhood, size: int, vertex: int, scratch: Scratch, model: Model) -> bool:
    """Tell whether the first `size` vertices of `scratch.listed` and `vertex` agree in enough dimensions."""
    scratch.listed[size], dims = vertex, 0
    for dimension in range(len(model.widths)):
        dims += agrees(local, scratch.listed[: size + 1], dimension, model.widths[dimension])
    return dims >= model.min_dims
