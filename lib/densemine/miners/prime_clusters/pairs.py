"""OA-biclusters of a coded relation of two modes, as map and reduce steps. Both plans use them."""

from dataclasses import dataclass
from functools import partial
from typing import Generic

import numpy as np

from densemine.kernels.aggregation import Request, aggregated
from densemine.kernels.coding import Coded, Indexer
from densemine.kernels.messages import M
from densemine.miners.prime_clusters.kernels.blocks import (
    Butterflies,
    IndexedBlocks,
    KeptPairs,
    Rows,
    TaskSize,
    add_up_parts,
    count_blocks,
    count_indexed,
    index_blocks,
)
from densemine.miners.prime_clusters.kernels.butterflies import FEW_PARTS, PartCounts
from densemine.miners.prime_clusters.kernels.counted import SELECTED, PrimeSets
from densemine.miners.prime_clusters.kernels.graph import GivenRows
from densemine.miners.prime_clusters.kernels.pair_sets import (
    CodedMembers,
    Hubs,
    assign_set_ids,
    index_pairs,
    select_biclusters,
)
from densemine.miners.prime_clusters.kernels.planning import MOST_COPIES, Blocks, Resources
from densemine.miners.prime_clusters.selected import Counting, Selected, Settings

PAIR_INDEXER = Indexer(index_pairs, [PrimeSets, Hubs])


@dataclass(frozen=True)
class Counts(Generic[M]):
    messages: M  # from which each partition reads its `CountedPairs`
    blocks: int
    largest_task: int


def mine_pairs(coded: Coded[M], settings: Settings) -> Selected[M]:
    """Find the biclusters of `coded`, which `PAIR_INDEXER` has indexed."""
    partitioner, counts = coded.partitioner, count_pairs(coded, settings.counting)
    with settings.counting.phase("selecting clusters"):
        step = partial(select_biclusters, partitioner=partitioner, sizes=coded.sizes(), selection=settings.selection)
        selected = counts.messages.reduce(step, SELECTED, partitioner.partitions).saved()
        return Selected.of(coded, selected, counts.blocks, counts.largest_task)


def count_pairs(coded: Coded[M], counting: Counting) -> Counts[M]:
    """Count the butterflies of every pair of `coded`, which `PAIR_INDEXER` has indexed."""
    partitions, sets = coded.partitioner.partitions, coded.messages.only(PrimeSets)
    with counting.phase("indexing"):
        blocks = _blocks(coded, counting)
        step = partial(assign_set_ids, partitioner=coded.partitioner, blocks=blocks)
        inputs = sets.union(coded.messages.only(Hubs), coded.codes())
        named = inputs.reduce(step, [CodedMembers, Request, Rows], partitions).saved()
    with counting.phase("counting mass"):
        counts, largest = _count_butterflies(named.only(Rows), blocks, counting.resources, partitions)
    messages = counts.union(sets, named.only(CodedMembers), aggregated(named, partitions))
    return Counts(messages, len(blocks.sizes), largest)


def _blocks(coded: Coded[M], counting: Counting) -> Blocks:
    partition_sizes, hub_sizes = coded.sizes(), np.zeros(len(coded.partitioner.hubs), np.int64)
    for hubs in coded.messages.collect(Hubs) if len(hub_sizes) else ():
        np.add.at(hub_sizes, hubs.numbers, hubs.sizes)
        partition_sizes[hubs.partition] -= hubs.sizes.sum()
    if counting.blocks is None:
        objects = sum(counts.home_members for counts in coded.counts)
        return Blocks.planned(partition_sizes, hub_sizes, counting.resources, objects)
    return Blocks.balanced(counting.blocks, partition_sizes, hub_sizes)


def _count_butterflies(rows: M, blocks: Blocks, resources: Resources, partitions: int) -> tuple[M, int]:
    """Count the butterflies of each two blocks. Also return the largest number of edges in one task.

    With only one or two blocks, the start vertices of the one graph are split over `parts` tasks. On the executors a
    few such tasks each build that graph, which saves two stages. Otherwise it is built once.
    """
    tasks, pairs = len(blocks.tasks()), int(blocks.sizes.sum())
    parts = resources.parts(pairs) if tasks == 1 else 1
    parts = min(parts, MOST_COPIES) if partitions > 1 else parts
    if parts == 1 or (parts <= FEW_PARTS and partitions > 1):
        step = partial(count_blocks, weights=blocks.weights(), parts=parts)
        routes = blocks.routes() if parts == 1 else [range(parts)] * len(blocks.sizes)
        counts = rows.reduce(step, [Butterflies, TaskSize], tasks * parts, routes).saved()
        return counts.only(Butterflies), max(size.tuples for size in counts.collect(TaskSize))
    indexed = rows.reduce(index_blocks, [IndexedBlocks, GivenRows, KeptPairs], 1, blocks.routes()).saved()
    step = partial(
        count_indexed, parts=parts, by_edge=parts <= FEW_PARTS and 4 * pairs * parts <= resources.collect_bytes
    )
    counted = indexed.only(IndexedBlocks).reduce(step, [PartCounts], parts, [range(parts)])
    return counted.union(indexed).reduce(add_up_parts, [Butterflies], 1, last=PartCounts).saved(), pairs
