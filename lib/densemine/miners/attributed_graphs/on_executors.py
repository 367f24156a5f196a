"""Preparing a graph of any size on Spark: filter the edges, peel, find the components, and group them into batches.

As soon as the remaining edges fit one task, that task does the rest.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as F

from densemine.kernels.aggregation import Request, Values, aggregated, looked_up, split_values
from densemine.kernels.arrays import FloatArray
from densemine.kernels.batches import Batches
from densemine.kernels.labels import Labels
from densemine.kernels.messages import Addressed, Inbox
from densemine.kernels.partitions import Chunk
from densemine.kernels.sampling import partition_count
from densemine.miners.attributed_graphs.attribute_lookup import (
    AttributeSummary,
    attribute_table,
    units_of_summaries,
)
from densemine.miners.attributed_graphs.attributes import no_match
from densemine.miners.attributed_graphs.component_batches import ComponentBatch
from densemine.miners.attributed_graphs.kernels import edge_parts
from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.edge_parts import (
    BatchCount,
    EdgeCounts,
    EdgePart,
    PartSize,
    PreparedBatch,
    VertexCounts,
)
from densemine.miners.attributed_graphs.kernels.search import Search
from densemine.miners.attributed_graphs.presence import Absences, warn_if_sparse
from densemine.miners.attributed_graphs.problem import (
    EDGE_BYTES,
    InputSize,
    Problem,
    Tuning,
    edge_counts,
    vertex_counts,
)
from densemine.miners.attributed_graphs.widths import SAMPLE_CELLS, absolute_widths
from densemine.spark.compatibility import to_arrow
from densemine.spark.components import batch_by_size, connected_components
from densemine.spark.memory import array_bytes
from densemine.spark.messages import ShuffledMessages
from densemine.spark.workspace import Workspace

_WORTH_PEELING = 0.1  # peeling continues while a round removes this fraction of the edges
_COPIES = 4  # of labels and attributes, that a task holds at its peak
_EDGE_ROWS = pa.schema({"tail": pa.int64(), "head": pa.int64()})


class Prepared(NamedTuple):
    batches: ShuffledMessages  # for `start_batch`
    batch_count: int
    definition: Definition
    summary: dict[str, Any]


def prepare_on_executors(work: Workspace, problem: Problem, size: InputSize, tuning: Tuning) -> Prepared:
    """Prune the graph of `problem`, whose input has this `size`, and group its components into batches."""
    carried = size.bytes + 2 * size.edges * 8 * problem.dimensions.words  # both ends of an edge may bring their own
    row_bytes = 2 * EDGE_BYTES + _COPIES * carried / max(size.edges, 1)
    partitions = tuning.partitions or partition_count(
        max(size.edges, 1), row_bytes, array_bytes(work.spark), work.cores
    )
    with work.phase("preparing the graph"):
        chunks = ShuffledMessages.mapped(
            work, problem.edges, partial(edge_parts.map_edges, partitions=partitions), [Chunk, EdgeCounts]
        )
        step = partial(edge_parts.reduce_edges, partitions=partitions)
        parts = chunks.reduce(step, [EdgePart, EdgeCounts, Request], partitions).saved()
        read, blank, loops, edges = map(sum, zip(EdgeCounts(), *parts.collect(EdgeCounts), strict=True))
        summary = edge_counts(read, blank=blank, loops=loops, edges=edges)
        parts, definition, counts = _agreeing_edges(work, problem, parts, partitions)
        parts, edges, fits = _peeled(work, parts, partitions, definition.min_degree, tuning)
    with work.phase("finding the components"):
        batch_edges = tuning.batch_edges(edges, work.cores)
        if fits:
            step = partial(edge_parts.prepare_in_one_task, definition=definition, batch_edges=batch_edges)
            batches = parts.only(EdgePart).reduce(step, [PreparedBatch, BatchCount], 1, [[0]] * partitions).saved()
            batches, count = batches.only(PreparedBatch), sum(own.batches for own in batches.collect(BatchCount))
        else:
            batches, count = _batched(work, parts.only(EdgePart), partitions, definition, batch_edges, tuning)
    return Prepared(batches, count, definition, summary | counts)


def start_batch(inbox: Inbox, definition: Definition) -> ComponentBatch:
    """Start the search of one batch. If it comes in parts, finish the peeling."""
    graph, labels = edge_parts.prepare_parts(inbox, definition) if inbox.has(EdgePart) else inbox.one(PreparedBatch)
    return ComponentBatch(Search.of(graph, definition), labels.text())


class _Gaps(NamedTuple):
    differences: FloatArray  # between the values at the two ends of some edges


def _agreeing_edges(
    work: Workspace, problem: Problem, parts: ShuffledMessages, partitions: int
) -> tuple[ShuffledMessages, Definition, dict[str, int]]:
    """Look up the attributes for `parts`, and keep the edges whose ends agree. Also count the vertices."""
    dimensions, numeric, requests, summaries = problem.dimensions, len(problem.dimensions.numeric), parts, []
    if problem.attributes is not None:
        table = attribute_table(work, problem.attributes, dimensions, partitions)
        requests, summaries = parts.only(Request).union(table.only(Values)), table.collect(AttributeSummary)
        absences = Absences.total([Absences(own.rows, own.absent) for own in summaries], dimensions)
        warn_if_sparse(absences, problem.parameters)
    inputs = parts.only(EdgePart).union(looked_up(requests, dimensions.words, partitions))

    def count_vertices(seen: ShuffledMessages) -> tuple[int, int]:
        vertices, matched = map(sum, zip(*seen.collect(VertexCounts), strict=True))
        if problem.attributes is not None and matched == 0:
            examples = parts.only(EdgePart).reduce(_first_vertices, [Labels], partitions).collect(Labels)
            rows = to_arrow(problem.attributes.limit(1 + SAMPLE_CELLS // len(dimensions.names)))
            raise no_match(pa.concat_arrays([own.text() for own in examples]), rows, dimensions)
        return vertices, 0 if problem.attributes is None else vertices - matched

    def gaps() -> FloatArray:
        step = partial(_sample_gaps, numeric=numeric, most=1 + SAMPLE_CELLS // (len(dimensions.names) * partitions))
        sampled = inputs.reduce(step, [_Gaps, VertexCounts], partitions).saved()
        count_vertices(sampled)
        return np.concatenate([own.differences for own in sampled.collect(_Gaps)])

    units = units_of_summaries(summaries, numeric, problem.parameters.scale)
    widths = absolute_widths(problem.parameters, dimensions, units, gaps)
    agreement = problem.definition(1, widths)  # the filter needs no size, and the vertices are not counted yet
    step = partial(edge_parts.filter_edges, numeric=numeric, definition=agreement, partitions=partitions)
    agreeing = inputs.reduce(step, [EdgePart, PartSize, VertexCounts, Request], partitions).saved()
    vertices, without = count_vertices(agreeing)
    return agreeing, problem.definition(vertices, widths), vertex_counts(vertices, without)


def _first_vertices(number: int, inbox: Inbox) -> Iterator[Addressed]:
    """Yield a sample of a partition's vertices, by which to explain why none has attributes."""
    yield 0, Labels.of(inbox.one(EdgePart).labels.text()[:100])


def _sample_gaps(number: int, inbox: Inbox, numeric: int, most: int) -> Iterator[Addressed]:
    part, counts = edge_parts.with_attributes(inbox, numeric)
    values, ends = part.values(), part.ends[:: 1 + len(part.ends) // most]
    yield from ((0, counts), (0, _Gaps(np.abs(values[ends[:, 0]] - values[ends[:, 1]]))))


def _peeled(
    work: Workspace, parts: ShuffledMessages, partitions: int, min_degree: int, tuning: Tuning
) -> tuple[ShuffledMessages, int, bool]:
    """Remove vertices of degree below `min_degree`. Return the rest, its number of edges, and whether it fits a task.

    Stop once it fits, or once a round removes few edges, since a long path would take one round per vertex.
    """
    before = None
    while True:
        edges, size = map(sum, zip(PartSize(0, 0), *parts.collect(PartSize), strict=True))
        fits = EDGE_BYTES * edges + _COPIES * size <= array_bytes(work.spark)
        fits = fits and (tuning.one_task_edges is None or edges <= tuning.one_task_edges)
        if fits or min_degree <= 1 or (before is not None and before - edges < _WORTH_PEELING * before):
            return parts, edges, fits
        step = partial(edge_parts.peel_once, min_degree=min_degree, partitions=partitions)
        inputs = parts.only(EdgePart).union(aggregated(parts, partitions))
        before, parts = edges, inputs.reduce(step, [EdgePart, PartSize, Request], partitions).saved()


def _batched(
    work: Workspace, parts: ShuffledMessages, partitions: int, definition: Definition, batch_edges: int, tuning: Tuning
) -> tuple[ShuffledMessages, int]:
    """Find the components of `parts`, which no task can hold, and send their edges to batches. Also count those."""
    edges = work.checkpoint(parts.table(edge_parts.edge_rows, _EDGE_ROWS, partitions))
    components = connected_components(work, edges, tuning.one_task_edges).table
    sizes = edges.select(F.col("tail").alias("vertex")).join(components, "vertex", "inner").groupBy("component").count()
    batch_of, count = batch_by_size(
        work.checkpoint(sizes.where(F.col("count") >= definition.min_size - 1)), batch_edges
    )

    def by_vertex(batches: Batches) -> Iterator[Addressed]:
        for rows in batches:
            vertices, numbers = (column.to_numpy().astype(np.int64).view(np.uint64) for column in rows.columns)
            keys = np.column_stack((vertices, np.zeros_like(vertices)))
            yield from split_values(Values(keys, numbers[:, None]), partitions)

    vertices = components.join(batch_of, "component", "inner").select("vertex", "batch")
    requests = parts.reduce(partial(edge_parts.request_batches, partitions=partitions), [Request], partitions)
    replies = looked_up(requests.union(ShuffledMessages.mapped(work, vertices, by_vertex, [Values])), 1, partitions)
    return parts.union(replies).reduce(edge_parts.send_to_batches, [EdgePart], partitions), count
