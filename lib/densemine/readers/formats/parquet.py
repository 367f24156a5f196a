"""Parquet, read by Spark."""

from collections.abc import Iterator
from typing import BinaryIO

import pyarrow as pa

from densemine.readers.contents import Format
from densemine.readers.formats.columnar import Columnar, Footer

MAGIC = rb"PAR1[\x00-\x08\x0e-\x1f]"


def _footer(stream: BinaryIO) -> Footer:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(stream)
    return Footer(file.schema_arrow, file.metadata.num_rows)


def _batches(stream: BinaryIO) -> Iterator[pa.RecordBatch]:
    from pyarrow.parquet import ParquetFile

    return ParquetFile(stream, buffer_size=1024 * 1024, pre_buffer=False).iter_batches(16_384, use_threads=False)


FORMAT = Format(Columnar("parquet", _footer, _batches).read, suffixes=(".parquet", ".pq"), magic=MAGIC)
