"""Pruning with respect to non-anchor clusters (section 4.2.2).

A *dominating cluster* is one that is already in the result and overlaps a subtree enough that it may make some of the
subtree's clusters redundant. The paper drops a subtree if one such cluster makes all of it redundant. Here the same
bounds are computed for each cluster size, so a dominating cluster can also rule out only some sizes or some candidates,
and several can do so together.
"""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import ByteArray, FloatArray, IntArray, WordArray
from densemine.kernels.bitsets import ZERO, add, count_common, words_for
from densemine.kernels.compiler import kernel, step
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import Marks
from densemine.miners.attributed_graphs.kernels.quality import MARGIN, NO_QUALITY
from densemine.miners.attributed_graphs.kernels.redundancy import KeptClusters, clusters_with, new_visit
from densemine.miners.attributed_graphs.kernels.set_lists import items_of
from densemine.miners.attributed_graphs.kernels.tree import IRRELEVANT, MEMBERS, POOL, RELEVANT, Scratch, Stack, size_of

_MAX_DOMINATORS = 256  # limits only the pruning: each cluster found is still checked against all kept ones


class Dominators(NamedTuple):
    """The dominating clusters of one subtree: kept clusters that may make its clusters redundant."""

    order: IntArray  # a permutation that starts with those which still overlap the current node
    better: IntArray  # work array for those that win on quality and dimensions at every size
    quality: FloatArray
    vertices: WordArray  # one bitset each, over the subtree's vertices
    dims: ByteArray  # one row each, with 1 for a relevant dimension


@kernel
def new_dominators(vertices: int, dims: int) -> Dominators:
    """Allocate the dominating clusters for a subtree with this many `vertices` and `dims`."""
    return Dominators(
        np.empty(_MAX_DOMINATORS, np.int32),
        np.empty(_MAX_DOMINATORS, np.int32),
        np.empty(_MAX_DOMINATORS, np.float64),
        np.empty((_MAX_DOMINATORS, words_for(vertices)), np.uint64),
        np.empty((_MAX_DOMINATORS, dims), np.uint8),
    )


@step
def gather_dominators(
    kept: KeptClusters, vertices: IntArray, marks: Marks, model: Model, dominators: Dominators
) -> int:
    """Copy to `dominators` the clusters of `kept` that contain enough of the marked `vertices`. Return their number."""
    found, visit = 0, new_visit(kept)
    for vertex in vertices:
        for index in clusters_with(kept, vertex)[:_MAX_DOMINATORS]:
            if found == _MAX_DOMINATORS:
                return found
            if kept.visits[index] != visit:
                kept.visits[index] = visit
                cluster = kept.clusters.records[index]
                count = _copy_dominator(cluster, items_of(cluster, kept.clusters.items), marks, dominators, found)
                found += count >= model.limits[model.min_size]["overlap"]
    return found


@step
def _copy_dominator(cluster: np.void, items: IntArray, marks: Marks, dominators: Dominators, dominator: int) -> int:
    """Copy `cluster`, with these `items`, to row `dominator` of `dominators`. Count its marked vertices."""
    dominators.order[dominator], dominators.quality[dominator] = dominator, cluster["quality"]
    for word in range(dominators.vertices.shape[1]):
        dominators.vertices[dominator, word] = ZERO
    for vertex in items[: cluster["size"]]:
        if marks.local_id[vertex]:
            add(dominators.vertices[dominator], marks.local_id[vertex] - 1)
    for dimension in range(dominators.dims.shape[1]):
        dominators.dims[dominator, dimension] = 0
    for dimension in items[cluster["size"] :]:
        dominators.dims[dominator, dimension] = 1
    return size_of(dominators.vertices[dominator])


@step
def prune_by_dominators(stack: Stack, top: int, scratch: Scratch, model: Model, dominators: Dominators) -> None:
    """Rule out the sizes at which `dominators` make every cluster of node `top` redundant (Theorems 6 and 7).

    Those sizes get NO_QUALITY in `scratch.sizes`. Candidates that would make any cluster redundant are removed.
    """
    node, members, pool = stack.nodes[top], stack.sets[top, MEMBERS], stack.sets[top, POOL]
    pool_size, count = size_of(pool), 0
    lead = -MARGIN / 2 if model.break_ties else MARGIN / 2  # a kept cluster comes before the ties that overlap it
    for index in range(node["dominators"] - 1, -1, -1):
        dominator = dominators.order[index]
        its_vertices = dominators.vertices[dominator]
        common_members, common_pool = count_common(its_vertices, members), count_common(its_vertices, pool)
        if common_pool < model.limits[node["smallest"]]["overlap"]:
            node["dominators"] -= 1
            dominators.order[index] = dominators.order[node["dominators"]]
            dominators.order[node["dominators"]] = dominator
            continue
        covered_dims = _covered_dims(stack.status[top], dominators.dims[dominator], node["dims"], model)
        # Whether, at every size left, it wins on quality and dimensions, and one more of its vertices reaches r_obj.
        always_better = at_limit = True
        for size in range(node["smallest"], node["largest"] + 1):
            best, overlap = scratch.sizes[size], model.limits[size]["overlap"]
            beaten = dominators.quality[dominator] > best["quality"] + lead and best["dims"] <= covered_dims
            if beaten and max(common_members, size - (pool_size - common_pool)) >= overlap:
                best["quality"] = NO_QUALITY
            if best["quality"] > NO_QUALITY:
                always_better, at_limit = always_better and beaten, at_limit and common_members + 1 >= overlap
        if always_better and at_limit:
            for word in range(len(pool)):
                pool[word] &= ~its_vertices[word] | members[word]
            pool_size = size_of(pool)
        elif always_better:
            dominators.better[count], count = dominator, count + 1
    if count > 1:
        _prune_jointly(node, members, pool, dominators.better[:count], scratch, model, dominators)


@step
def _prune_jointly(
    node: np.void,
    members: WordArray,
    pool: WordArray,
    better: IntArray,
    scratch: Scratch,
    model: Model,
    dominators: Dominators,
) -> None:
    """Rule out the sizes that no cluster of `node` can reach without being redundant to one of `better`.

    `better` lists the dominating clusters that win on quality and dimensions at every size. To avoid redundancy, a
    cluster must omit some vertices of each. Every candidate is assigned to at most one of them, so that the numbers of
    omitted vertices add up.
    """
    unassigned, min_overlap = scratch.temp[0], model.limits[node["smallest"]]["overlap"]
    for word in range(len(pool)):
        unassigned[word] = pool[word]
    for size in range(node["smallest"], node["largest"] + 1):
        scratch.histogram[size] = size_of(pool)
    for left in range(len(better), 0, -1):
        choice, most = -1, min_overlap - 1
        for index in range(left):
            count = count_common(dominators.vertices[better[index]], unassigned)
            if count > most:
                choice, most = index, count
        if choice < 0:
            return
        chosen, better[choice] = better[choice], better[left - 1]
        for size in range(node["smallest"], node["largest"] + 1):
            scratch.histogram[size] -= max(0, most + 1 - model.limits[size]["overlap"])
            if scratch.histogram[size] < size:
                scratch.sizes[size]["quality"] = NO_QUALITY
        for word in range(len(pool)):
            unassigned[word] &= ~dominators.vertices[chosen, word] | members[word]


@step
def _covered_dims(status: ByteArray, in_cluster: ByteArray, min_dims: int, model: Model) -> int:
    """Return the largest k such that a kept cluster reaches r_dim on all of a node's subspaces of up to k dimensions.

    `in_cluster` flags the kept cluster's dimensions. The node's subspaces have at least `min_dims` dimensions, and
    `status` says which they must and may include.
    """
    relevant = relevant_covered = possible = possible_uncovered = 0
    for dimension in range(len(status)):
        relevant += status[dimension] == RELEVANT
        relevant_covered += status[dimension] == RELEVANT and in_cluster[dimension] == 1
        possible += status[dimension] != IRRELEVANT
        possible_uncovered += status[dimension] != IRRELEVANT and in_cluster[dimension] == 0
    for dims in range(max(min_dims, relevant), possible + 1):
        if max(relevant_covered, dims - possible_uncovered) < model.limits[dims]["overlap_dims"]:
            return dims - 1
    return possible
