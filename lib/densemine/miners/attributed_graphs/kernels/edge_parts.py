"""The edges of a graph in partitions, by a hash of both their ends, so that no vertex can overflow a partition.

A partition numbers its own vertices, and carries their labels and attributes along until the search begins.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.aggregation import Keyed, Reply, Totals, group_rows, partition_of, requests
from densemine.kernels.arrays import FloatArray, IntArray, WordArray
from densemine.kernels.batches import Batches, joined_batches
from densemine.kernels.coding import CHUNK_BYTES, CHUNK_ROWS
from densemine.kernels.gathering import take_labels
from densemine.kernels.hashing import number_keys
from densemine.kernels.ids import label_digests
from densemine.kernels.labels import Labels, code_labels
from densemine.kernels.messages import Addressed, Inbox
from densemine.kernels.partitions import Chunk, encode_by_digest, make_chunk, merge_mode
from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.graph import (
    Graph,
    agreements,
    batch_components,
    distinct_edges,
    prepare,
)


class EdgePart(NamedTuple):
    """Distinct edges without loops, and their vertices."""

    ends: IntArray  # one row per edge
    labels: Labels
    digests: WordArray
    numbers: FloatArray  # one row per vertex; NaN where missing
    categories: WordArray  # likewise, with a digest in two columns for each text dimension; zeros where missing

    def where(self, edges: np.ndarray) -> "EdgePart":
        """Keep some `edges`, and only their vertices."""
        vertices, ends = np.unique(self.ends[edges].ravel(), return_inverse=True)
        return self._with_vertices(vertices, ends.astype(np.int32).reshape(-1, 2))

    def _with_vertices(self, vertices: np.ndarray, ends: IntArray) -> "EdgePart":
        labels, digests = take_labels(self.labels, vertices), self.digests.take(vertices, axis=0)
        return EdgePart(
            ends, labels, digests, self.numbers.take(vertices, axis=0), self.categories.take(vertices, axis=0)
        )

    @classmethod
    def merged(cls, parts: Sequence["EdgePart"]) -> "EdgePart":
        """Unite `parts`, and number the vertices in the order of their labels."""
        starts = np.cumsum([0, *(len(part.digests) for part in parts)], dtype=np.int32)
        joined = cls(
            np.concatenate([part.ends + start for part, start in zip(parts, starts, strict=False)]),
            Labels.of(pa.concat_arrays([part.labels.text() for part in parts])),
            np.concatenate([part.digests for part in parts]),
            np.concatenate([part.numbers for part in parts]),
            np.concatenate([part.categories for part in parts]),
        )
        codes, firsts = number_keys(joined.digests)
        order = pc.sort_indices(take_labels(joined.labels, firsts).text()).to_numpy()
        return joined._with_vertices(firsts[order], np.argsort(order).astype(np.int32)[codes][joined.ends])

    def values(self) -> FloatArray:
        return values_of(self.numbers, self.categories)

    def vertex_ids(self) -> WordArray:
        """Return keys whose first word stands for the vertex in Spark's tables.

        Two vertices with the same word would only put their components into the same batch.
        """
        return np.column_stack((self.digests[:, 0], np.zeros(len(self.digests), np.uint64)))


class EdgeCounts(NamedTuple):
    """What a task has seen of the input."""

    read: int = 0
    blank: int = 0
    loops: int = 0
    edges: int = 0


class PartSize(NamedTuple):
    edges: int
    bytes: int


class VertexCounts(NamedTuple):
    """The vertices that one partition counts. Each vertex is counted by exactly one."""

    vertices: int
    with_attributes: int


class PreparedBatch(NamedTuple):
    graph: Graph
    labels: Labels


def values_of(numbers: FloatArray, categories: WordArray) -> FloatArray:
    """Return the matrix that the kernels take, in which categories are codes that hold only within it."""
    digests = np.ascontiguousarray(categories).reshape(-1, 2)
    codes = np.where(digests.any(axis=1), number_keys(digests)[0], np.nan)
    return np.column_stack((numbers, codes.reshape(len(numbers), categories.shape[1] // 2)))


def map_edges(batches: Batches, partitions: int) -> Iterator[Addressed]:
    """Clean the labels of some rows, and send each edge to its partition, whichever end comes first."""
    read = blank = loops = 0
    for table in joined_batches(batches, CHUNK_ROWS, CHUNK_BYTES):
        columns = table.columns if table[0].type == table[1].type else [own.cast(pa.string()) for own in table.columns]
        codes, vertices = code_labels(pa.chunked_array(columns[0].chunks + columns[1].chunks), encode=encode_by_digest)
        ends = codes.reshape(2, -1).T
        ends = ends[(ends[:, 0] >= 0) & (ends[:, 1] >= 0)]
        edges = np.column_stack(distinct_edges(ends[:, 0], ends[:, 1]))
        read, blank = read + table.num_rows, blank + table.num_rows - len(ends)
        loops += int(np.count_nonzero(ends[:, 0] == ends[:, 1]))
        words, labels = label_digests(vertices)[:, :1], Labels.of(vertices)
        targets = partition_of(words[edges[:, 0]] + words[edges[:, 1]], partitions)
        new_codes = np.full(labels.size, -1, np.int32)
        for target, chosen in enumerate(group_rows(targets, partitions)):
            if len(chosen):  # as one column, so that both ends share a dictionary
                yield target, make_chunk([edges[chosen].ravel()], labels, new_codes)
    yield 0, EdgeCounts(read, blank, loops)


def reduce_edges(number: int, inbox: Inbox, partitions: int) -> Iterator[Addressed]:
    """Drop the repeated edges of a partition, and request the attributes of its vertices."""
    yield from ((0, counts) for counts in inbox.all(EdgeCounts))
    if chunks := inbox.all(Chunk):
        codes, labels, digests = merge_mode(chunks, 0)
        ends = np.column_stack(distinct_edges(codes[0::2], codes[1::2]))
        part = EdgePart(ends, labels, digests, np.empty((labels.size, 0)), np.empty((labels.size, 0), np.uint64))
        yield 0, EdgeCounts(edges=len(ends))
        yield number, part
        yield from _degree_requests(number, part, partitions)


def _degree_requests(number: int, part: EdgePart, partitions: int) -> Iterator[Addressed]:
    return requests(Keyed.of(part.digests, [np.bincount(part.ends.ravel())]), 0, number, partitions)


def with_attributes(inbox: Inbox, numeric: int) -> tuple[EdgePart, VertexCounts]:
    """Add to a partition what was looked up for its vertices: `numeric` numbers each, and then the categories."""
    totals = Totals.of(inbox.all(Reply), 0)
    has_row, words = totals.sums[:, 1] > 0, totals.sums[:, 2:]
    numbers = np.where(has_row[:, None], words[:, :numeric].view(np.float64), np.nan)
    counts = VertexCounts(int(totals.is_first.sum()), int((totals.is_first & has_row).sum()))
    return inbox.one(EdgePart)._replace(numbers=numbers, categories=words[:, numeric:]), counts


def filter_edges(
    number: int, inbox: Inbox, numeric: int, definition: Definition, partitions: int
) -> Iterator[Addressed]:
    """Keep the edges whose ends agree in enough dimensions."""
    part, counts = with_attributes(inbox, numeric)
    yield 0, counts
    tails, heads = part.ends.T.copy()
    dims = agreements(tails, heads, part.values(), np.array(definition.padded_widths, np.float64))
    yield from _remaining(number, part.where(dims >= definition.min_dims), partitions)


def peel_once(number: int, inbox: Inbox, min_degree: int, partitions: int) -> Iterator[Addressed]:
    """Remove the vertices whose degree is below `min_degree`."""
    part, is_strong = inbox.one(EdgePart), Totals.of(inbox.all(Reply), 0).column(0) >= min_degree
    yield from _remaining(number, part.where(is_strong[part.ends[:, 0]] & is_strong[part.ends[:, 1]]), partitions)


def _remaining(number: int, part: EdgePart, partitions: int) -> Iterator[Addressed]:
    if len(part.ends):
        arrays = (part.ends, *part.labels, part.digests, part.numbers, part.categories)
        yield 0, PartSize(len(part.ends), sum(array.nbytes for array in arrays))
        yield number, part
        yield from _degree_requests(number, part, partitions)


def prepare_parts(inbox: Inbox, definition: Definition) -> PreparedBatch:
    """Finish the pruning of the `EdgePart`s in `inbox`, which hold entire components."""
    part = EdgePart.merged(inbox.all(EdgePart))
    tails, heads = part.ends.T.copy()
    graph, original_ids = prepare(tails, heads, part.values(), definition)
    return PreparedBatch(graph, take_labels(part.labels, original_ids))


class BatchCount(NamedTuple):
    batches: int


def prepare_in_one_task(task: int, inbox: Inbox, definition: Definition, batch_edges: int) -> Iterator[Addressed]:
    """Prune the entire graph, find its components, and group them into batches of about `batch_edges` edges."""
    graph, labels = prepare_parts(inbox, definition)
    batches = batch_components(graph, batch_edges)
    yield 0, BatchCount(len(batches))
    for number, (batch, vertices) in enumerate(batches):
        yield number, PreparedBatch(batch, take_labels(labels, vertices))


def edge_rows(task: int, inbox: Inbox) -> Batches:
    """Yield the partition's edges as two columns of vertex ids."""
    part = inbox.one(EdgePart)
    ids = part.vertex_ids()[:, 0].view(np.int64)
    yield pa.RecordBatch.from_pydict({"tail": ids[part.ends[:, 0]], "head": ids[part.ends[:, 1]]})


def request_batches(number: int, inbox: Inbox, partitions: int) -> Iterator[Addressed]:
    """Ask for the batch of each of the partition's vertices."""
    ids = inbox.one(EdgePart).vertex_ids()
    return requests(Keyed.of(ids, [np.empty((len(ids), 0))]), 0, number, partitions)


def send_to_batches(number: int, inbox: Inbox) -> Iterator[Addressed]:
    """Send each edge to the batch of its component. A component that has none is too small for a cluster."""
    part, totals = inbox.one(EdgePart), Totals.of(inbox.all(Reply), 0)
    batch_of_edge = np.where(totals.column(0) > 0, totals.column(1) + 1, 0).astype(np.int32)[part.ends[:, 0]]
    for batch, edges in enumerate(group_rows(batch_of_edge, int(batch_of_edge.max()) + 1)[1:]):
        if len(edges):
            yield batch, part.where(edges)
