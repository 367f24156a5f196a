"""The clusters kept for the result, and the test whether another cluster is redundant to them (Definition 5)."""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import IntArray, LongArray, WordArray
from densemine.kernels.bitsets import ZERO, bit, popcount
from densemine.kernels.compiler import inlined, kernel, step
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.quality import has_higher_quality
from densemine.miners.attributed_graphs.kernels.set_lists import (
    RECORDS,
    SetList,
    append,
    free_items,
    items_of,
    write_record,
)

_POSTING_LIST = np.dtype([("start", np.int64), ("count", np.int64)])
_POSTINGS, _VISITS = range(2)


class KeptClusters(NamedTuple):
    """The result so far, with an inverted index from each vertex to the clusters that contain it."""

    clusters: SetList
    posting_lists: np.ndarray  # for each vertex, the start and length of its list in `postings`
    postings: IntArray  # indices of clusters, the best first in each list
    signatures: WordArray  # for each cluster, its vertices as bits modulo 64, to reject pairs quickly
    slots: IntArray  # a hash table of the vertex sets, with linear probing: 1 + the index of a cluster, or 0
    visits: LongArray  # for each cluster, the last lookup that examined it
    counters: LongArray  # the used length of `postings`, and the number of lookups


def build_index(clusters: SetList, vertices: int, model: Model) -> KeptClusters:
    """Build the inverted index of `clusters` in a graph with this many `vertices`; with 0, leave it empty.

    The index has capacity for as many clusters as the list has.
    """
    capacity = len(clusters.records)
    postings = np.empty(4 * len(clusters.items), np.int32)  # enough, though a list is copied whenever it doubles
    signatures, visits = np.empty(capacity, np.uint64), np.zeros(capacity, np.int64)
    posting_lists, slots = np.zeros(vertices, _POSTING_LIST), np.zeros(2 << capacity.bit_length(), np.int32)
    kept = KeptClusters(clusters, posting_lists, postings, signatures, slots, visits, np.zeros(2, np.int64))
    if vertices and clusters.used[RECORDS]:
        _index_all(kept, model)
    return kept


@kernel
def _index_all(kept: KeptClusters, model: Model) -> None:
    """Add every cluster of `kept` to its inverted index."""
    for index in range(kept.clusters.used[RECORDS]):
        _index_cluster(kept, index, model)


@step
def _index_cluster(kept: KeptClusters, index: int, model: Model) -> None:
    """Add cluster number `index` to the inverted index of `kept`."""
    record = kept.clusters.records[index]
    vertices = items_of(record, kept.clusters.items)[: record["size"]]
    kept.signatures[index], kept.slots[_slot(kept, vertices)] = _signature(vertices), index + 1
    for vertex in vertices:
        posting_list = kept.posting_lists[vertex]
        start, count = posting_list["start"], posting_list["count"]
        if count & (count - 1) == 0:
            posting_list["start"] = kept.counters[_POSTINGS]
            kept.counters[_POSTINGS] += max(2 * count, 1)
            for posting in range(count):
                kept.postings[posting_list["start"] + posting] = kept.postings[start + posting]
        start, place = posting_list["start"], _count_better(kept, vertex, record, True, model)
        for posting in range(count, place, -1):
            kept.postings[start + posting] = kept.postings[start + posting - 1]
        kept.postings[start + place] = index
        posting_list["count"] += 1


@step
def _slot(kept: KeptClusters, vertices: IntArray) -> int:
    """Return the slot of `kept` that holds the cluster of these `vertices`, or else the empty one where it would go."""
    digest = np.int64(0)
    for vertex in vertices:
        digest = (digest + vertex + 1) * 1_540_483_477 & 0x7FFFFFFF
        digest ^= digest >> 15
    slot = int(digest) & (len(kept.slots) - 1)
    while kept.slots[slot]:
        other = kept.clusters.records[kept.slots[slot] - 1]
        size = other["size"]
        if size == len(vertices) and size == _common(vertices, items_of(other, kept.clusters.items)[:size]):
            break
        slot = (slot + 1) & (len(kept.slots) - 1)
    return slot


@step
def _count_better(kept: KeptClusters, vertex: int, cluster: np.void, or_equal: bool, model: Model) -> int:
    """Count the kept clusters with `vertex` whose quality is higher than `cluster`'s or, with `or_equal`, the same."""
    others = clusters_with(kept, vertex)
    low, high, middle = 0, len(others), len(others) - 1  # usually they all count
    while low < high:
        other = kept.clusters.records[others[middle]]
        if or_equal:
            counts = not has_higher_quality(model.exact_logs, cluster, other)
        else:
            counts = has_higher_quality(model.exact_logs, other, cluster)
        low, high = (middle + 1, high) if counts else (low, middle)
        middle = (low + high) >> 1
    return low


@step
def _signature(vertices: IntArray) -> np.uint64:
    """Return a word with the bit v modulo 64 set for each v of `vertices`."""
    signature = ZERO
    for vertex in vertices:
        signature |= bit(vertex)
    return signature


@inlined
def clusters_with(kept: KeptClusters, vertex: int) -> IntArray:
    """Return the indices of the kept clusters that contain `vertex`."""
    posting_list = kept.posting_lists[vertex]
    return kept.postings[posting_list["start"] : posting_list["start"] + posting_list["count"]]


@step
def new_visit(kept: KeptClusters) -> int:
    """Start a lookup in `kept`, and return a new number with which to tag the clusters that it examines."""
    kept.counters[_VISITS] += 1
    return kept.counters[_VISITS]


@step
def keep(kept: KeptClusters, cluster: np.void, items: IntArray, model: Model) -> None:
    """Add to `kept` the cluster with the record `cluster` and these `items`."""
    copy = free_items(kept.clusters)
    for index in range(len(items)):
        copy[index] = items[index]
    record = write_record(kept.clusters, cluster["size"], cluster["rest"], cluster["quality"])
    record["degree"], record["density"] = cluster["degree"], cluster["density"]
    _index_cluster(kept, append(kept.clusters), model)


@step
def check_redundancy(kept: KeptClusters, cluster: np.void, items: IntArray, model: Model) -> tuple[bool, int]:
    """Tell whether `cluster`, with these `items`, is redundant or equal to one in `kept`. Also return the work done.

    A cluster that contains all but k of its vertices contains at least one of any k + 1 of them. So only the k + 1
    vertices with the shortest lists are looked up in the inverted index.
    """
    size = cluster["size"]
    vertices, max_outside = items[:size], size - least_overlap(cluster, model)
    if kept.slots[_slot(kept, vertices)]:
        return True, size
    signature, visit, work, rarity = _signature(vertices), new_visit(kept), size, -1
    for _ in range(max_outside + 1):
        rarity = _next_rarest(kept, vertices, rarity)
        vertex = vertices[rarity % size]
        others = clusters_with(kept, vertex)[: _count_better(kept, vertex, cluster, model.break_ties, model)]
        work += len(others) >> 3
        for index in others:
            if popcount(signature & ~kept.signatures[index]) > max_outside or kept.visits[index] == visit:
                continue
            kept.visits[index], other, work = visit, kept.clusters.records[index], work + size
            if _makes_redundant(other, items_of(other, kept.clusters.items), cluster, items, model):
                return True, work
    return False, work


@step
def least_overlap(cluster: np.void, model: Model) -> int:
    """Return the fewest vertices that `cluster` shares with any cluster that makes it redundant."""
    return model.limits[model.min_size if model.break_ties else cluster["size"]]["overlap"]


@step
def _makes_redundant(other: np.void, other_items: IntArray, cluster: np.void, items: IntArray, model: Model) -> bool:
    """Tell whether the kept cluster `other` has the fractions r_obj and r_dim of `cluster`.

    If ties are broken and their qualities are equal, the same fractions of `other` suffice too.
    """
    size, other_size = cluster["size"], other["size"]
    vertices = _common(items[:size], other_items[:other_size])
    if vertices < least_overlap(cluster, model):
        return False
    dims = _common(items[size:], other_items[other_size:])
    if _is_covered(cluster, vertices, dims, model):
        return True
    is_tie = model.break_ties and not has_higher_quality(model.exact_logs, other, cluster)
    return is_tie and _is_covered(other, vertices, dims, model)


@step
def _is_covered(cluster: np.void, vertices: int, dims: int, model: Model) -> bool:
    """Tell whether this many of the `vertices` and `dims` of `cluster` reach r_obj and r_dim."""
    limits = model.limits
    return vertices >= limits[cluster["size"]]["overlap"] and dims >= limits[cluster["rest"]]["overlap_dims"]


@step
def _next_rarest(kept: KeptClusters, vertices: IntArray, after: int) -> int:
    """Find the next of `vertices` in the order of how many kept clusters contain them, and return its sort key.

    The key is that count × len(vertices) + the vertex's index. `after` is the previous key, or -1 at the start.
    """
    least = 1 << 62
    for index in range(len(vertices)):
        rarity = kept.posting_lists[vertices[index]]["count"] * len(vertices) + index
        if after < rarity < least:
            least = rarity
    return least


@step
def _common(first: IntArray, second: IntArray) -> int:
    """Count the common elements of the sorted arrays `first` and `second`."""
    common = left = right = 0
    while left < len(first) and right < len(second):
        difference = first[left] - second[right]
        common += difference == 0
        left += difference <= 0
        right += difference >= 0
    return common
