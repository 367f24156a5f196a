"""DIMACS graphs: `p edge N M`, and a line `e U V` for each edge or `a U V W` for each arc. PACE omits the `e`."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.parameters.reading import BLANKS
from densemine.readers.contents import AS_WRITTEN, Contents, Format, Holds, read_each
from densemine.readers.files import InputFile
from densemine.readers.formats.pajek import MAX_LONE_VERTICES, vertex_numbers
from densemine.readers.rejected import rejected_rows
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_file
from densemine.readers.text.numbers import POINT, to_numbers
from densemine.readers.text.records import split

_PROBLEM = re.compile(rb"^[ \t]*p[ \t]+\S+[ \t]+(\d{1,18})[ \t]+(\d{1,18})\b", re.MULTILINE)
_COMMENT = re.compile(rb"^[ \t]*[c#%][^\n]*", re.MULTILINE)
_EDGES = pa.array(["e", "a"])
_OTHERS = pa.array(list("pnvdxfblut"))  # the problem, and the weights, places, colours and bounds of some collections


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return read_each(files, lambda name, data: _read(name, data, request))


def _read(name: str, data: bytes, request: Request) -> Contents:
    blocks, encoding = decode_file(name, data, request.reading.encoding)
    problem = next(filter(None, map(_PROBLEM.search, blocks)), None)
    count = int(problem[1]) if problem else None
    edges, rejected, line = [], [], 1
    for block in blocks or [b"\n"]:
        parts = _edges(name, block, count, line)
        edges.append(parts[0])
        rejected.append(parts[1])
        line += block.count(b"\n")
    contents = Contents(pa.concat_tables(edges), typed=True, modes=[0, 1], rejected=pa.concat_tables(rejected))
    # Some collections count each edge in both directions, or list it so.
    if problem and (found := len(contents.rows)) not in (int(problem[2]), int(problem[2]) / 2, int(problem[2]) * 2):
        request.warn(f"{name} declares {int(problem[2]):,} edges, and has {found:,}. Check that it is whole.")
    contents.vertices = (lambda: _vertices(name, count)) if count is not None else None
    contents.notes += [] if request.one_mode else [AS_WRITTEN]
    return contents.record_encodings([encoding])


def _edges(name: str, block: bytes, count: int | None, first_line: int) -> tuple[pa.Table, pa.Table]:
    """Return the edges in a `block` of lines, between `count` vertices, and the lines that are rejected."""
    records = split(_COMMENT.sub(b"", block), BLANKS, line_breaks=False)
    rows = np.flatnonzero(records.filled_lengths)
    rows = rows[~pc.is_in(records.column(0, rows), _OTHERS).to_numpy(zero_copy_only=False)]
    skip = pc.is_in(records.column(0, rows), _EDGES).to_numpy(zero_copy_only=False).astype(np.int64)
    starts, lengths = records.offsets[rows] + skip, records.filled_lengths[rows] - skip
    is_good = lengths >= 2
    ends = [records.cells.take(np.where(is_good, starts + place, 0)) for place in (0, 1)]
    for cells in ends:  # a few files number their vertices from 0
        is_good &= pc.match_substring_regex(cells, r"^\d{1,18}$").to_numpy(zero_copy_only=False)
        is_good &= count is None or vertex_numbers(cells) <= count
    values = to_numbers(records.cells.take(pa.array(starts + lengths - 1, mask=lengths < 3)), POINT).fill_null(1.0)
    edges = pa.table({"source": ends[0], "target": ends[1], "value": values}).filter(pa.array(is_good))
    bad = rows[~is_good]
    reason = "is no edge" + ("" if count is None else f" between the vertices 1 to {count:,}")
    return edges, rejected_rows(name, [reason] * len(bad), records.text(bad), (bad + first_line).tolist())


def _vertices(name: str, count: int) -> pa.Array:
    if count > MAX_LONE_VERTICES:
        raise InputError(
            f"{name} declares {count:,} vertices without listing them, and the limit is {MAX_LONE_VERTICES:,}. "
            "Fix its p line, or give --one-mode irreflexive."
        )
    return pa.array(np.arange(1, count + 1)).cast(pa.string())


# Comments and the problem line; or, without that line, nothing but edges.
_SIGNATURE = (
    rb"(?:[ \t]*+(?:[c#%][^\n]*+|[tlu] \d++)?\n)*+[ \t]*+"
    rb"(?:p[ \t]++(?!w?cnf)[A-Za-z]++[ \t]++\d++[ \t]++\d++[ \t\d]*+\n\s*+(?:[a-z][ \t\n]|\d|\Z)"
    rb"|(?:e \d++ \d++\s*+){3,}+(?:e[ \d]*+)?\Z)"
)
FORMAT = Format(read, ["encoding"], signature=_SIGNATURE, holds=Holds.EDGES, rules=2)
