"""Writing one Parquet file, and counting the rows of one from its footer."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from densemine.kernels.batches import BATCH_ROWS, Batches, joined_batches

DICTIONARY_COLUMNS = ["set_id", "mode"]  # on the others, a dictionary takes much time and saves little
ROW_GROUP_BYTES = 1 << 25  # a reader holds a row group in memory

_USUAL_FOOTER_BYTES = 1 << 16


class ParquetFile(NamedTuple):
    name: str
    rows: int
    bytes: int


def is_data_file(name: str) -> bool:
    """Tell whether `name` is that of a table's file, as opposed to a committer's marker or a checksum."""
    return name.startswith("part-") and name.endswith(".parquet")


def write_parquet(batches: Batches, schema: pa.Schema, sink: pa.NativeFile, name: str) -> ParquetFile:
    """Write `batches` to `sink`, in row groups of about `BATCH_ROWS` rows and at most `ROW_GROUP_BYTES`."""
    numeric = [field.name for field in schema if pa.types.is_primitive(field.type)]
    typed = (typed for batch in batches for typed in _with_schema(batch, schema))
    rows = 0
    options = {"use_dictionary": DICTIONARY_COLUMNS, "write_statistics": numeric, "store_schema": False}
    with pq.ParquetWriter(sink, schema, **options) as file:
        for joined in joined_batches(typed, BATCH_ROWS, ROW_GROUP_BYTES):
            rows += joined.num_rows
            for group in _row_groups(joined):
                start = sink.tell()
                file.write_table(group)
                _start_writeback(sink, start)
    return ParquetFile(name, rows, sink.tell())


def _start_writeback(sink: pa.NativeFile, start: int) -> None:
    """Let Linux begin to move a file's new bytes to the disk, so that little is left to flush when it is published.

    The advice is to drop them from the page cache, which for unwritten pages only starts the writing.
    """
    if isinstance(sink, pa.OSFile) and hasattr(os, "posix_fadvise"):
        with suppress(OSError, AttributeError):  # it is only advice, and in older Arrow `fileno` fails
            os.posix_fadvise(sink.fileno(), start, 0, os.POSIX_FADV_DONTNEED)


def _with_schema(batch: pa.RecordBatch, schema: pa.Schema) -> list[pa.RecordBatch]:
    return [batch] if batch.schema == schema else pa.Table.from_batches([batch]).cast(schema).to_batches()


def _row_groups(rows: pa.Table) -> Iterator[pa.Table]:
    if rows.nbytes <= ROW_GROUP_BYTES or rows.num_rows == 1:
        yield rows
    else:
        yield from _row_groups(rows.slice(0, rows.num_rows // 2))
        yield from _row_groups(rows.slice(rows.num_rows // 2))


def local_rows(path: str) -> int:
    """Read the number of rows from the footer of the local file `path`."""
    with pa.OSFile(path) as source:
        return int(pq.read_metadata(source).num_rows)


def footer_rows(read_range: Callable[[int, int], bytes], size: int) -> int:
    """Read the number of rows from the footer of a file of `size` bytes, by `read_range(start, length)`."""
    tail = read_range(max(size - _USUAL_FOOTER_BYTES, 0), min(size, _USUAL_FOOTER_BYTES))
    needed = int.from_bytes(tail[-8:-4], "little") + 8  # a file ends with its footer, the footer's length, and PAR1
    if len(tail) < needed <= size:
        tail = read_range(size - needed, needed)
    return int(pq.read_metadata(pa.BufferReader(tail)).num_rows)
