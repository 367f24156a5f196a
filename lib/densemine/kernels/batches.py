"""Cutting rows into batches that Arrow can hold and the processor's cache can follow."""

from collections.abc import Iterator

BATCH_ROWS = 1 << 18
_BATCH_BYTES = 1 << 27


def slices(rows: int, part: int = 0, parts: int = 1, row_bytes: int = 1) -> Iterator[slice]:
    """The batches of one part of `range(rows)`."""
    start, end = rows * part // parts, rows * (part + 1) // parts
    size = min(BATCH_ROWS, _BATCH_BYTES // row_bytes)
    return (slice(first, min(first + size, end)) for first in range(start, end, size))
