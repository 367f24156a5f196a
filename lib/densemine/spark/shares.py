"""Cutting work on arrays into shares for tasks, and adding their counts up again."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from densemine.kernels.arrays import IntArray
from densemine.spark.tables import Batches, Stage
from densemine.spark.workspace import Workspace

_FEWEST_ROWS, _MOST_ROWS = 100_000, 8_000_000  # of one part of a table
_CHUNK = 1 << 20
_COUNTS = pa.schema({"start": pa.int64(), "counts": pa.binary()})


def parts_for(work: Workspace, rows: int) -> int:
    """How many tasks should write a table: none that is tiny, none that is huge, and whole waves of them."""
    waves = -(-rows // (_MOST_ROWS * work.cores))
    return max(1, min(rows // _FEWEST_ROWS, waves * work.cores))


def added_up(work: Workspace, count: Callable[[int], IntArray], shares: int) -> IntArray:
    """The sum of `count(0)` to `count(shares - 1)`, a task each. The driver receives at most two such arrays."""

    def count_in_chunks(share: int) -> Batches:
        counts = count(share)
        for start in range(0, len(counts), _CHUNK):
            yield _chunk(start, counts[start : start + _CHUNK])

    def add_chunks(batches: Batches) -> Batches:
        return (_chunk(start, total) for start, total in _totals(batches).items())

    chunks = Stage.in_parts(work.spark, shares, count_in_chunks, _COUNTS).frame
    if shares > 2:
        chunks = Stage(chunks.repartition(shares, "start"), add_chunks, _COUNTS).frame
    totals = _totals(chunks.toArrow().to_batches())
    return np.concatenate([totals[start] for start in sorted(totals)])


def _chunk(start: int, counts: IntArray) -> pa.RecordBatch:
    return pa.record_batch([[start], [counts.tobytes()]], _COUNTS)


def _totals(batches: Batches) -> dict[int, IntArray]:
    totals: dict[int, IntArray] = {}
    for batch in batches:
        for start, counts in zip(batch["start"].to_pylist(), batch["counts"], strict=True):
            totals[start] = np.frombuffer(counts.as_buffer(), np.int32) + totals.get(start, 0)
    return totals
