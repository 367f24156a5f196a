"""The steps of one partition: how surprising each tuple's prime cluster is, given the degrees.

With two modes that is judged by the cluster's mass, which the main job's steps count. With more modes even two large
prime sets are rare, so the sizes of the sets suffice, and no mass is counted.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from densemine.kernels.aggregation import Keyed, Reply, Totals, requests
from densemine.kernels.arrays import ByteArray, FloatArray, IntArray, LongArray, WordArray
from densemine.kernels.coding import Indexer, Members
from densemine.kernels.compiler import kernel, step
from densemine.kernels.hashing import number_keys
from densemine.kernels.ids import cluster_ids
from densemine.kernels.messages import Addressed, Inbox
from densemine.kernels.partitions import Partition, Partitioner
from densemine.miners.prime_clusters.kernels.counted import PrimeSets
from densemine.miners.prime_clusters.kernels.pair_sets import CountedPairs, Hubs, index_pairs
from densemine.miners.significant_groups.kernels.blocks import Part
from densemine.miners.significant_groups.kernels.saturation import DegreeCounts
from densemine.miners.significant_groups.kernels.seeds import Candidates


class Keys(NamedTuple):
    keys: WordArray  # of a partition's members, in the order of its `Labels`


class SetSizes(NamedTuple):
    """A partition's tuples, with the sizes of their prime sets."""

    tuples: IntArray
    first_member: LongArray
    sizes: IntArray  # a row per tuple. Those of the home mode count only this partition's members.
    home_sets: IntArray  # the row of each tuple's home set among the partition's requests


class MemberCounts(NamedTuple):
    counts: LongArray  # of each mode in the relation


SEEDED = (Part, Candidates, MemberCounts, DegreeCounts)  # the kinds that `seed_pairs` and `seed_tuples` yield


def _index_pairs(number: int, partition: Partition, partitioner: Partitioner) -> Iterator[Addressed]:
    yield number, Keys(partition.digests[:, 0].copy())
    yield from index_pairs(number, partition, partitioner)


def _index_tuples(number: int, partition: Partition, partitioner: Partitioner) -> Iterator[Addressed]:
    """Count the tuples that agree in all modes but one. Only a set of the home mode can span partitions."""
    tuples, sizes = partition.tuples, np.empty_like(partition.tuples)
    for mode in range(tuples.shape[1]):
        others = cluster_ids(partition.digests.take(np.delete(tuples, mode, axis=1), axis=0))
        sets, firsts = number_keys(others)
        set_sizes = np.bincount(sets)
        sizes[:, mode] = set_sizes[sets]
        if mode == partitioner.home:
            home_sets = sets
            yield from requests(Keyed.of(others[firsts], [set_sizes]), tuples.shape[1], number, partitioner.partitions)
    yield number, Keys(partition.digests[:, 0].copy())
    yield number, SetSizes(tuples, partition.first_member, sizes, home_sets)


PAIR_INDEXER = Indexer(_index_pairs, [Keys, PrimeSets, Hubs])
TUPLE_INDEXER = Indexer(_index_tuples, [Keys, SetSizes])


def seed_pairs(number: int, inbox: Inbox, home: int, sizes: LongArray, blocks: LongArray) -> Iterator[Addressed]:
    """Send the pairs and their candidates to their block, given all partitions' `sizes` and `blocks`."""
    counted, tuples = CountedPairs.of(inbox, int(sizes[number])), int(sizes.sum())
    objects = counted.sets.of_mode(1 - home)
    rows = counted.sets.members.rows(objects.start, objects.stop)
    pairs = np.empty((len(rows.indices), 2), np.int32)
    pairs[:, home], pairs[:, 1 - home] = rows.row_numbers() + objects.start, rows.indices
    part = Part(pairs, counted.sets.first_set, inbox.one(Keys).keys, counted.members.degrees)
    modes, surprises = _pair_surprises(part, counted.butterflies, counted.degree_sums, tuples)
    yield from _seeded(
        int(blocks[number]), part, Candidates.of_part(part, modes, surprises, tuples), counted.members.counts
    )


def seed_tuples(number: int, inbox: Inbox, home: int, sizes: LongArray, blocks: LongArray) -> Iterator[Addressed]:
    """Do as `seed_pairs` does, for three modes and more."""
    (rows, first_member, set_sizes, home_sets), replies = inbox.one(SetSizes), inbox.all(Reply)
    members, set_sizes, tuples = Members.of(replies, rows.shape[1]), set_sizes.copy(), int(sizes.sum())
    set_sizes[:, home] = Totals.of(replies, rows.shape[1]).column(0)[home_sets]
    part = Part(rows, first_member, inbox.one(Keys).keys, members.degrees)
    candidates = Candidates.of_part(part, set_sizes.argmax(axis=1), _tuple_surprises(part, set_sizes, tuples), tuples)
    yield from _seeded(int(blocks[number]), part, candidates, np.array(members.counts))


def _seeded(block: int, part: Part, candidates: Candidates, members: LongArray) -> Iterator[Addressed]:
    for message in (part, candidates, MemberCounts(members), *DegreeCounts.of_part(part)):
        yield block, message


@kernel
def _pair_surprises(
    part: Part, butterflies: LongArray, degree_sums: LongArray, tuples: int
) -> tuple[ByteArray, FloatArray]:
    """Return the mode in which each pair's bicluster is cheaper to read, and the surprise of its mass.

    The pair's own row and column are full by construction. What remains of the mass is its `butterflies`.
    """
    modes, surprises = np.zeros(len(butterflies), np.uint8), np.zeros(len(butterflies))
    for row, seen in enumerate(butterflies):
        if seen:
            first, second = part.tuples[row, 0], part.tuples[row, 1]
            in_mode_0, in_mode_1 = degree_sums[second] - part.degrees[first], degree_sums[first] - part.degrees[second]
            modes[row] = in_mode_1 < in_mode_0
            surprises[row] = _surprise(seen, float(in_mode_0) * float(in_mode_1) / tuples)
    return modes, surprises


@kernel
def _tuple_surprises(part: Part, sizes: IntArray, tuples: int) -> FloatArray:
    """Add up the surprises of the `sizes` of each tuple's sets, without the highest: one large set is no group."""
    surprises = np.zeros(len(sizes))
    for row in range(len(sizes)):
        in_cell, highest = float(tuples), 0.0
        for member in part.tuples[row]:
            in_cell *= part.degrees[member] / tuples
        for mode, member in enumerate(part.tuples[row]):
            surprise = _surprise(sizes[row, mode] - 1, in_cell * tuples / part.degrees[member])
            surprises[row] += min(surprise, highest)
            highest = max(surprise, highest)
    return surprises


@step
def _surprise(seen: int, expected: float) -> float:
    """Return the Poisson log-likelihood ratio of `seen`, or 0 if that is no more than `expected`."""
    return seen * math.log(seen / expected) - seen + expected if seen > expected else 0.0
