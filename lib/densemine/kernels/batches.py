"""Cutting rows into batches that Arrow can hold and the processor's cache can follow."""

import math
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc

Batches = Iterable[pa.RecordBatch]

BATCH_ROWS = 1 << 18
_BATCH_BYTES = 1 << 27


def slices(rows: int, part: int = 0, parts: int = 1, row_bytes: int = 1) -> Iterator[slice]:
    """Cut `range(rows)` into `parts`, and yield the batches of one `part`, for rows of `row_bytes` each."""
    start, end = rows * part // parts, rows * (part + 1) // parts
    size = min(BATCH_ROWS, _BATCH_BYTES // row_bytes)
    return (slice(first, min(first + size, end)) for first in range(start, end, size))


def joined_batches(batches: Batches, rows: float, size: float = math.inf) -> Iterator[pa.Table]:
    """Join `batches` into tables of about so many `rows`, or of `size` bytes. No table is empty."""
    waiting, waiting_rows, waiting_size = [], 0, 0
    for batch in batches:
        waiting.append(batch)
        waiting_rows, waiting_size = waiting_rows + batch.num_rows, waiting_size + batch.nbytes
        if waiting_rows >= rows or waiting_size >= size:
            yield pa.Table.from_batches(waiting)
            waiting, waiting_rows, waiting_size = [], 0, 0
    if waiting_rows:
        yield pa.Table.from_batches(waiting)


def null_where(condition: pa.Array, values: pa.Array) -> pa.Array:
    """Replace `values` by null where `condition` holds. With a null scalar, older Arrow garbles a slice of text."""
    return pc.if_else(condition, pa.nulls(len(values), values.type), values)
