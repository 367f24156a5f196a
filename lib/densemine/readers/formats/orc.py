"""ORC, read by Spark."""

from collections.abc import Iterator
from typing import BinaryIO

import pyarrow as pa

from densemine.readers.contents import Format
from densemine.readers.formats.columnar import Columnar, Footer

MAGIC = rb"(?s)ORC.{0,16}[\x00-\x08]"


def _footer(stream: BinaryIO) -> Footer:
    from pyarrow.orc import ORCFile

    file = ORCFile(stream)
    return Footer(file.schema, file.nrows)


def _batches(stream: BinaryIO) -> Iterator[pa.RecordBatch]:
    from pyarrow.orc import ORCFile

    file = ORCFile(stream)
    return (file.read_stripe(stripe) for stripe in range(file.nstripes))


FORMAT = Format(Columnar("orc", _footer, _batches).read, suffixes=(".orc",), magic=MAGIC)
