"""GMT, for gene sets: each line has a set's name, its description and its members, between tabs."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.readers.columns import distinct_labels
from densemine.readers.contents import TEXT_FLAGS, Contents, Format, Holds, read_each
from densemine.readers.files import InputFile
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_file
from densemine.readers.text.layout import find_preamble, without_comments
from densemine.readers.text.numbers import POINT, to_numbers
from densemine.readers.text.records import split
from densemine.readers.text.tokens import trimmed

_WEIGHTED = r"^(?P<member>.+),(?P<value>[-+]?\d+\.\d+(?:[eE][-+]?\d+)?)$"  # as Enrichr writes some libraries
_LINE = re.compile(rb"[^\t]+\t(|na|NA|https?://[^\t]+)\t[^\t].*")


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return read_each(files, lambda name, data: _read(name, data, request))


def _read(name: str, data: bytes, request: Request) -> Contents:
    blocks, encoding = decode_file(name, data, request.reading.encoding)
    text = b"".join(blocks)
    preamble = find_preamble(text[: text.find(b"\n", 1 << 16) + 1 or None], request.reading.separator, baskets=True)
    separator = request.reading.separator or ("\t" if b"\t" in text else preamble.separator)
    if separator == " " and not request.reading.separator:
        raise InputError(f"{name} has no tabs, as GMT must. If no description has a blank, give --separator blanks.")
    records = split(without_comments(re.sub(rb"\Asep=.\n", b"\n", text)), separator, line_breaks=False)
    lines = np.flatnonzero(records.filled_lengths)[request.reading.header == "yes" and not request.attributes :]
    notes: list[str] = []
    sets = distinct_labels(records.column(0, lines), (lines + 1).tolist(), notes)
    set_of_line = np.full(len(records), -1)
    set_of_line[lines] = np.arange(len(lines))
    cells = np.flatnonzero(records.is_filled & (records.place_of_cell >= 2) & (set_of_line[records.row_of_cell] >= 0))
    rows, members = records.row_of_cell[cells], records.cells.take(cells)
    pairs = {"set": sets.take(set_of_line[rows]), "member": members, "description": trimmed(records.column(1, rows))}
    if len(members) and pc.match_substring_regex(members[:1], _WEIGHTED)[0].as_py():
        weighted = pc.extract_regex(members, _WEIGHTED)
        if not weighted.null_count:
            pairs["member"], pairs["value"] = weighted.field(0), to_numbers(weighted.field(1), POINT)
    if empty := int((records.filled_lengths[lines] < 3).sum()):
        notes.append(f"{empty:,} sets have no members.")
    table = pa.table(pairs)
    if request.attributes:  # the members are the vertices, and each set is a dimension
        table = table.select(["member", "set"])
    return Contents(table, modes=[0, 1], notes=notes).record_encodings([encoding])


def _is_gmt(text: bytes) -> bool:
    """Tell whether the lines of `text` differ in length, and each has "na", a link or nothing in its second field."""
    lines = [line for line in text.split(b"\n")[:-1] if line.strip()]
    return len({line.count(b"\t") for line in lines}) > 2 and all(map(_LINE.fullmatch, lines))


FORMAT = Format(read, TEXT_FLAGS, (".gmt",), signature=_is_gmt, holds=Holds.PAIRS, refines="transactions", rules=2)
