"""Burmeister's formal contexts: two counts, the names of objects and attributes, and one line of marks per object."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from densemine.errors import damaged
from densemine.readers.columns import distinct_labels
from densemine.readers.contents import Contents, Format, Holds, read_each
from densemine.readers.files import InputFile
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_file

_SIGNATURE = rb"\s*B *\n[^\n]*\n *\d+ *\n *\d+ *\n"
_TOP = re.compile(r"\s*B[ \t]*\n(?:[^\n]*\n)?\s*+(\d{1,18})[ \t]*\n\s*+(\d{1,18})[ \t]*\n", re.ASCII)


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return read_each(files, lambda name, data: _read(name, data, request))


def _read(name: str, data: bytes, request: Request) -> Contents:
    blocks, encoding = decode_file(name, data, request.reading.encoding)
    text = b"".join(blocks).decode()
    if not (top := _TOP.match(text)):
        raise damaged(name, "a context starts with B, a name, and its numbers of objects and of attributes")
    height, width = int(top[1]), int(top[2])
    lines = list(filter(None, map(str.strip, text[top.end() :].split("\n"))))
    if len(lines) != 2 * height + width:
        counts = (
            f"{height:,} objects and {width:,} attributes take {2 * height + width:,} lines, and it has {len(lines):,}"
        )
        raise damaged(name, counts)
    marks = ["".join(line.split()) for line in lines[height + width :]]
    for row, line in zip(lines, marks, strict=False):
        if len(line) != width or line.strip("Xx.10"):
            raise damaged(name, f"the row of {row[:40]!r} must be {width:,} of X and . but is {line[:40]!r}")
    notes: list[str] = []
    objects = distinct_labels(lines[:height], range(1, height + 1), notes)
    attributes = distinct_labels(lines[height : height + width], range(1, width + 1), notes)
    cells = np.frombuffer("".join(marks).encode(), np.uint8).reshape(height, width)
    rows, columns = np.nonzero(np.isin(cells, list(b"Xx1")))
    pairs = pa.table({"object": objects.take(rows), "attribute": attributes.take(columns)})
    contents = Contents(pairs, modes=[0, 1], vertices=lambda: pa.concat_arrays([objects, attributes]), notes=notes)
    return contents.record_encodings([encoding])


FORMAT = Format(read, ["encoding"], (".cxt",), signature=_SIGNATURE, holds=Holds.PAIRS)
