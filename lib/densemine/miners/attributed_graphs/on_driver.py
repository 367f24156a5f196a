"""Preparing a graph that fits on the driver, with the kernels alone. That saves about a dozen Spark jobs."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.arrays import FloatArray, IntArray
from densemine.kernels.labels import code_labels, without_unused
from densemine.miners.attributed_graphs.attributes import distinct_rows, no_match
from densemine.miners.attributed_graphs.component_batches import ComponentBatch
from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.graph import batch_components, distinct_edges, prepare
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
from densemine.miners.attributed_graphs.widths import SAMPLE_CELLS, absolute_widths, units_of
from densemine.spark.compatibility import to_arrow
from densemine.spark.memory import collect_bytes, driver_bytes

_MOST_EDGES = 2**30  # both ends of all edges are coded together, in 32 bits


def fits_driver(problem: Problem, size: InputSize, tuning: Tuning) -> bool:
    """Tell whether the input of `problem`, of this `size`, fits the driver's memory."""
    spark = problem.edges.sparkSession
    return (
        size.edges < (_MOST_EDGES if tuning.driver_edges is None else tuning.driver_edges)
        and size.bytes <= collect_bytes(spark)
        and 3 * size.bytes + EDGE_BYTES * size.edges <= driver_bytes(spark)
    )


def prepare_on_driver(
    problem: Problem, tuning: Tuning, cores: int
) -> tuple[list[ComponentBatch], Definition, dict[str, Any]]:
    """Collect and prune the graph of `problem`, and group its components into batches for this many `cores`.

    Return the batches, the definition of the clusters, and the counts for the summary.
    """
    tails, heads, labels, counts = _coded_edges(to_arrow(problem.edges))
    values, widths, without = np.empty((len(labels), 0)), (), 0
    if problem.attributes is not None:
        values, widths, without = _values(problem, to_arrow(problem.attributes), tails, heads, labels)
    definition = problem.definition(len(labels), widths)
    graph, original_ids = prepare(tails, heads, values, definition)
    parts = batch_components(graph, tuning.batch_edges(len(graph.neighbours) // 2, cores))
    batches = [
        ComponentBatch(Search.of(part, definition), labels.take(original_ids[vertices])) for part, vertices in parts
    ]
    return batches, definition, counts | vertex_counts(len(labels), without)


def _coded_edges(rows: pa.Table) -> tuple[IntArray, IntArray, pa.Array, dict[str, int]]:
    """Return the tails and heads of the distinct edges in `rows`, the vertex labels, and the counts of rows.

    The vertices are numbered in the order of their labels.
    """
    columns = rows.columns if rows[0].type == rows[1].type else [column.cast(pa.string()) for column in rows.columns]
    codes, labels = code_labels(
        pa.chunked_array([*columns[0].chunks, *columns[1].chunks], columns[0].type), ordered=True
    )
    ends = codes.reshape(2, -1)
    ends = ends[:, (ends >= 0).all(axis=0)]
    tails, heads = distinct_edges(*ends)
    loops = int(np.count_nonzero(ends[0] == ends[1]))
    counts = edge_counts(rows.num_rows, blank=rows.num_rows - ends.shape[1], loops=loops, edges=len(tails))
    codes, labels = without_unused(np.concatenate((tails, heads)), labels)
    return codes[: len(tails)], codes[len(tails) :], labels, counts


def _values(
    problem: Problem, rows: pa.Table, tails: IntArray, heads: IntArray, labels: pa.Array
) -> tuple[FloatArray, Any, int]:
    """Match the attribute `rows` to the vertex `labels`.

    Return each vertex's values, each dimension's width, and the number of vertices without a row. The edges from
    `tails` to `heads` serve only to suggest a width if none was given.
    """
    ids, table = distinct_rows(rows, problem.dimensions)
    warn_if_sparse(Absences.of(rows, problem.dimensions), problem.parameters)
    row_of = pc.index_in(labels, ids).fill_null(-1).to_numpy()
    without = int(np.count_nonzero(row_of < 0))
    if without == len(labels):
        raise no_match(labels, rows, problem.dimensions)
    values = table[row_of]
    values[row_of < 0] = np.nan

    def gaps() -> FloatArray:
        stride = 1 + len(tails) * values.shape[1] // SAMPLE_CELLS
        return np.abs(values[tails[::stride]] - values[heads[::stride]])

    units = units_of(table[:, : len(problem.dimensions.numeric)], problem.parameters.scale)
    return values, absolute_widths(problem.parameters, problem.dimensions, units, gaps), without
