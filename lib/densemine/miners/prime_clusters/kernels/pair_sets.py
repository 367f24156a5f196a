"""The steps of one partition of pairs. Here the members of the home mode are the objects, and the others attributes.

Each member's prime set is its neighbours, so a set has the number of that member. Members with equal sets are *twins*.
Two pairs give the same bicluster exactly when their objects are twins and their attributes too, so only the pairs
between the representatives of two classes of twins give a row.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from densemine.kernels.aggregation import Keyed, Reply, Totals, requests
from densemine.kernels.arrays import IntArray, LongArray, WordArray
from densemine.kernels.coding import Members
from densemine.kernels.compiler import kernel
from densemine.kernels.csr import Csr, fill_transposed, occurrences
from densemine.kernels.messages import Addressed, Inbox
from densemine.kernels.partitions import Partition, Partitioner
from densemine.kernels.prefetch import prefetch_ahead
from densemine.kernels.tuples import offsets_of, run_starts
from densemine.miners.prime_clusters.kernels.blocks import NO_HUB, Butterflies, Rows
from densemine.miners.prime_clusters.kernels.counted import Counted, PrimeSets, Selection, SetInfo, selected_messages
from densemine.miners.prime_clusters.kernels.planning import Blocks


class Hubs(NamedTuple):
    """The objects of a partition that are hubs, of whose rows it has only a part."""

    partition: int
    objects: LongArray  # counted from the partition's first
    numbers: LongArray  # among the partitioner's hubs
    sizes: LongArray  # of the parts


class CodedMembers(NamedTuple):
    """What a partition knows of its members once they are coded."""

    counts: LongArray  # of each mode's members in the relation
    codes: IntArray
    degrees: LongArray
    set_ids: WordArray
    twin_class: IntArray  # the row of the member's set among the partition's requests


def index_pairs(number: int, partition: Partition, partitioner: Partitioner) -> Iterator[Addressed]:
    """List each member's neighbours in the partition, and find the hubs among its objects."""
    pairs, first_member = partition.tuples, partition.first_member
    degrees = occurrences(pairs.reshape(-1), int(first_member[2])).astype(np.int64)
    neighbours = Csr(offsets_of(degrees), np.empty(2 * len(pairs), np.int32))
    neighbours.indices[: len(pairs)] = pairs[:, 1]
    fill_transposed(neighbours, 0, int(first_member[1]))
    yield number, PrimeSets(neighbours, np.array([1, 0], np.int32), first_member)
    objects = partition.members_of(partitioner.home)
    hubs = np.flatnonzero(np.isin(partition.digests[objects, 0], partitioner.hubs))
    numbers = np.searchsorted(partitioner.hubs, partition.digests[objects, 0][hubs])
    yield number, Hubs(number, hubs, numbers, degrees[objects][hubs])


def assign_set_ids(number: int, inbox: Inbox, partitioner: Partitioner, blocks: Blocks) -> Iterator[Addressed]:
    """Read the members' codes and set ids, request their twins, and send the coded rows to their blocks."""
    members, sets = Members.of(inbox.all(Reply), 2), inbox.one(PrimeSets)
    by_set_id = Keyed.of(members.set_ids, [members.is_first, sets.members.sums(members.degrees)], members.codes)
    classes, twin_class, _ = by_set_id.combined()
    yield from requests(classes, 0, number, partitioner.partitions)
    yield number, CodedMembers(np.array(members.counts), members.codes, members.degrees, members.set_ids, twin_class)
    objects = sets.of_mode(1 - partitioner.home)
    rows = sets.members.rows(objects.start, objects.stop)
    if partitioner.partitions > 1:  # in a single partition, the members' numbers are their codes
        rows = rows.renamed(members.codes)
    yield from _rows_by_block(rows, inbox.one(Hubs), blocks)


def _rows_by_block(rows: Csr, hubs: Hubs, blocks: Blocks) -> Iterator[Addressed]:
    sizes = rows.sizes().astype(np.int32)
    hub_of = np.full(len(sizes), NO_HUB)
    hub_of[hubs.objects] = hubs.numbers
    block_of = blocks.of_objects(hubs.partition, np.where(hub_of == NO_HUB, sizes, 0))
    block_of[hubs.objects] = blocks.of_hubs[hubs.numbers]
    for first, end in pairwise([*np.flatnonzero(run_starts(block_of) | run_starts(hub_of)), len(sizes)]):
        low, high = int(rows.indptr[first]), int(rows.indptr[end])
        own = Rows(int(hub_of[first]), hubs.partition, low, sizes[first:end], rows.indices[low:high])
        yield int(block_of[first]), own


class CountedPairs(NamedTuple):
    """A partition whose butterflies are counted."""

    sets: PrimeSets
    members: CodedMembers
    butterflies: LongArray  # of each pair, in the order of the objects' rows
    twins: LongArray  # the size of its class for a representative, and 0 for other members
    degree_sums: LongArray  # of each member's neighbours

    @classmethod
    def of(cls, inbox: Inbox, pairs: int) -> "CountedPairs":
        """Add up what the counting tasks have found for the partition's `pairs`."""
        butterflies = np.zeros(pairs, np.int64)
        for first, weight, counts in inbox.stream(Butterflies):
            _add_weighted(butterflies[first:], weight, counts)
        sets, named, classes = inbox.one(PrimeSets), inbox.one(CodedMembers), Totals.of(inbox.all(Reply), 0)
        twins = np.where(named.codes == classes.minima[named.twin_class, 0], classes.column(0)[named.twin_class], 0)
        degree_sums = (classes.sums[:, 1] // classes.sums[:, 0]).astype(np.int64)  # twins have equal sums
        return cls(sets, named, butterflies, twins, degree_sums[named.twin_class])


def select_biclusters(
    number: int, inbox: Inbox, partitioner: Partitioner, sizes: LongArray, selection: Selection
) -> Iterator[Addressed]:
    """Select the biclusters of the partition's pairs, of which it has `sizes[number]`."""
    sets, named, butterflies, twins, degree_sums = CountedPairs.of(inbox, int(sizes[number]))
    objects, members = sets.of_mode(1 - partitioner.home), named.counts.tolist()
    found = _distinct_biclusters(sets.members, objects.start, objects.stop, twins, named.degrees, butterflies)
    counted = Counted(SetInfo(named.set_ids, named.degrees, degree_sums), *found)
    kept, is_split = selection.of(counted, members), np.ones(len(twins), np.bool_)
    if partitioner.partitions == 1:
        yield from selected_messages(number, kept, members, kept.used_sets(), is_split, None)
    else:
        reducers = None if selection.keeps_all(members) else partitioner.partitions
        yield from selected_messages(number, kept, members, twins > 0, is_split, reducers)


@kernel
def _add_weighted(totals: LongArray, weight: int, counts: IntArray) -> None:
    for place, count in enumerate(counts):
        totals[place] += weight * count


@kernel
def _distinct_biclusters(
    neighbours: Csr, first: int, end: int, twins: LongArray, degrees: LongArray, butterflies: LongArray
) -> tuple[IntArray, LongArray, LongArray]:
    """Return the sets, generators and masses of the biclusters of the objects from `first` to `end`.

    The masses overwrite `butterflies`.
    """
    sets, generators, count = np.empty((len(butterflies), 2), np.int32), np.empty(len(butterflies), np.int64), 0
    for member in range(first, end):
        for slot in range(neighbours.indptr[member], neighbours.indptr[member + 1]):
            prefetch_ahead(twins, neighbours.indices, slot)
            prefetch_ahead(degrees, neighbours.indices, slot)
            other = neighbours.indices[slot]
            sets[count, 0], sets[count, 1] = max(member, other), min(member, other)  # mode 1 has mode 0 as neighbours
            generators[count] = twins[member] * twins[other]
            butterflies[count] = butterflies[slot - neighbours.indptr[first]] + degrees[member] + degrees[other] - 1
            count += generators[count] > 0
    return sets[:count], generators[:count], butterflies[:count]
