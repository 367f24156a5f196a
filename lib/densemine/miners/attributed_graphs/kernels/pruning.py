"""Applying all of GAMer's pruning rules to one node of the set enumeration tree.

The upper bound on the quality (Theorems 4 and 5) is computed separately for each cluster size.
"""

import numpy as np

from densemine.kernels.bitsets import has
from densemine.kernels.compiler import step
from densemine.miners.attributed_graphs.kernels.definition import DIAMETER, SUBSPACE_DEGREES
from densemine.miners.attributed_graphs.kernels.degrees import prune_by_colouring, prune_by_degree, prune_by_diameter
from densemine.miners.attributed_graphs.kernels.dominating import Dominators, prune_by_dominators
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import ALL_EDGES, Neighbourhood
from densemine.miners.attributed_graphs.kernels.quality import NO_QUALITY, log_quality
from densemine.miners.attributed_graphs.kernels.subspaces import prune_by_subspace
from densemine.miners.attributed_graphs.kernels.tree import (
    DIMENSIONS,
    IRRELEVANT,
    MEMBERS,
    POOL,
    POSSIBLE,
    Scratch,
    Stack,
    clear,
    elements,
    restrict,
    size_of,
)

_FEW_DIMENSIONS = 24


@step
def prune(
    local: Neighbourhood,
    stack: Stack,
    top: int,
    min_quality: float,
    scratch: Scratch,
    model: Model,
    dominators: Dominators,
) -> bool:
    """Remove candidates and cluster sizes from node `top` of `stack`, until no rule removes any more.

    The node keeps every cluster that reaches `min_quality` and that `dominators` do not make redundant. Return False if
    it has none.
    """
    node, members, pool = stack.nodes[top], stack.sets[top, MEMBERS], stack.sets[top, POOL]
    attributed = len(model.widths) > 0
    if node["quality"] < min_quality or node["smallest"] > node["largest"]:
        return False
    if attributed and not prune_by_subspace(local, stack, top, scratch, model):
        return False
    if model.rules & DIAMETER and not prune_by_diameter(local, node, members, pool, scratch, model):
        return False
    prune_by_colouring(local, node, pool, scratch, model)
    by_degree = model.rules & SUBSPACE_DEGREES != 0
    while True:
        node["smallest"], node["largest"], degree = prune_by_degree(
            local, ALL_EDGES, node, members, pool, scratch, model
        )
        if node["smallest"] > node["largest"] or (model.maximal and not attributed and not model.uses_anchors):
            return node["smallest"] <= node["largest"]
        before = (size_of(pool), node["smallest"], node["largest"], node["degree"], node["dims"])
        _count_dims_by_size(local, stack, top, by_degree and _worth_pruning_by_dimension(stack, top), scratch, model)
        by_degree = False
        if attributed and not prune_by_subspace(local, stack, top, scratch, model):
            return False
        _bound_quality_by_size(stack, top, degree, min_quality, scratch, model)
        if node["dominators"]:
            prune_by_dominators(stack, top, scratch, model, dominators)
        if not _tighten_bounds(node, degree, min_quality, scratch, model):
            return False
        if before == (size_of(pool), node["smallest"], node["largest"], node["degree"], node["dims"]):
            return True


@step
def _worth_pruning_by_dimension(stack: Stack, top: int) -> bool:
    """Tell whether the degree rules are worth running in each dimension of node `top`.

    They run once for each possibly relevant dimension. With many of those, only a large candidate set repays that.
    """
    possible = 0
    for status in stack.status[top]:
        possible += status == POSSIBLE
    return possible <= _FEW_DIMENSIONS or size_of(stack.sets[top, POOL]) > 4 * stack.nodes[top]["largest"]


@step
def _count_dims_by_size(
    local: Neighbourhood, stack: Stack, top: int, by_degree: bool, scratch: Scratch, model: Model
) -> None:
    """Count, in `scratch.sizes`, the dimensions that can be relevant to a cluster of each size at node `top`.

    With `by_degree`, first apply the degree rules within each dimension (Definition 8), which rules out some of its
    sizes or all of them.
    """
    node, members, status = stack.nodes[top], stack.sets[top, MEMBERS], stack.status[top]
    for size in range(node["smallest"], node["largest"] + 1):
        scratch.sizes[size]["dims"] = 0
    for dimension in range(len(status)):
        smallest, largest = node["smallest"], node["largest"]
        if status[dimension] == POSSIBLE and by_degree:
            own = stack.sets[top, DIMENSIONS + dimension]
            restrict(own, stack.sets[top, POOL], members)
            smallest, largest, _ = prune_by_degree(local, 1 + dimension, node, members, own, scratch, model)
            status[dimension] = POSSIBLE if smallest <= largest else IRRELEVANT
        if status[dimension] != IRRELEVANT:
            for size in range(smallest, largest + 1):
                scratch.sizes[size]["dims"] += 1


@step
def _bound_quality_by_size(
    stack: Stack, top: int, degree: int, min_quality: float, scratch: Scratch, model: Model
) -> None:
    """Write an upper bound on the quality of node `top`'s clusters of each size to `scratch.sizes`.

    `degree` is an upper bound on their minimum degree. A cluster that adds k candidates has no more dimensions than the
    candidate with the k-th most has. Sizes that cannot reach `min_quality` get NO_QUALITY.
    """
    node, members, dims = stack.nodes[top], stack.sets[top, MEMBERS], len(model.widths)
    count = size_of(members)
    clear(scratch.histogram, dims + 1)
    for vertex in elements(stack.sets[top, POOL], scratch.listed):
        scratch.histogram[scratch.vertices[vertex]["dims"] if dims else 0] += not has(members, vertex)
    count += scratch.histogram[dims]
    for size in range(node["smallest"], node["largest"] + 1):
        while count < size and dims > 0:
            dims -= 1
            count += scratch.histogram[dims]
        best = scratch.sizes[size]
        best["dims"] = min(best["dims"], dims)
        best["quality"] = min(node["quality"], log_quality(model.logs, min(degree, size - 1), size, best["dims"]))
        if count < size or best["dims"] < node["dims"] or best["quality"] < min_quality:
            best["quality"] = NO_QUALITY


@step
def _tighten_bounds(node: np.void, degree: int, min_quality: float, scratch: Scratch, model: Model) -> bool:
    """Tighten the bounds of `node` to the sizes that `scratch.sizes` still allows. Return False if there are none.

    Also raise its required degree and number of dimensions to the lowest that can reach `min_quality` at such a size.
    """
    quality, smallest, largest = NO_QUALITY, node["largest"], 0
    min_degree, min_dims = node["largest"], len(model.widths)
    for size in range(node["smallest"], node["largest"] + 1):
        best, most = scratch.sizes[size], min(degree, size - 1)
        if best["quality"] == NO_QUALITY:
            continue
        quality, smallest, largest = max(quality, best["quality"]), min(smallest, size), size
        min_degree, min_dims = min(min_degree, most), min(min_dims, best["dims"])
        required = max(node["degree"], model.limits[size]["required"])
        while min_degree > required and log_quality(model.logs, min_degree - 1, size, best["dims"]) >= min_quality:
            min_degree -= 1
        while min_dims > node["dims"] and log_quality(model.logs, most, size, min_dims - 1) >= min_quality:
            min_dims -= 1
    node["quality"], node["smallest"], node["largest"] = quality, smallest, largest
    node["degree"], node["dims"] = max(node["degree"], min_degree), min_dims
    return largest > 0
