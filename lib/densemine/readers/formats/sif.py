"""Cytoscape's SIF: each line has a source, a type of interaction and one or more targets, or an isolated vertex."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.parameters.reading import BLANKS
from densemine.readers.contents import AS_WRITTEN, Contents, Format, Holds, read_each
from densemine.readers.files import InputFile
from densemine.readers.rejected import rejected_rows
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_file
from densemine.readers.text.layout import without_comments
from densemine.readers.text.records import Records, split


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return read_each(files, lambda name, data: _read(name, data, request))


def _read(name: str, data: bytes, request: Request) -> Contents:
    blocks, encoding = decode_file(name, data, request.reading.encoding)
    text = without_comments(b"".join(blocks))
    has_tabs = b"\t" in text.replace(b"\t\n", b"\n")  # Cytoscape's rule: with tabs, names may have blanks
    records = split(text, request.reading.separator or ("\t" if has_tabs else BLANKS), line_breaks=False)
    lengths = records.filled_lengths
    has_header = request.reading.header == "yes" and _is_header(records) and request.corrects("skips the header")
    if has_header:
        lengths = np.where(np.arange(len(lengths)) == np.flatnonzero(lengths)[0], 0, lengths)
    targets = np.flatnonzero(records.is_filled & (records.place_of_cell >= 2) & (lengths[records.row_of_cell] > 0))
    rows = records.row_of_cell[targets]
    edges = {
        "source": records.column(0, rows),
        "target": records.cells.take(targets),
        "interaction": records.column(1, rows),
    }
    bad = np.flatnonzero(lengths == 2)
    rejected = rejected_rows(name, ["has a type but no target"] * len(bad), records.text(bad), (bad + 1).tolist())
    vertices = pa.concat_arrays([records.column(0, np.flatnonzero((lengths > 0) & (lengths != 2))), edges["target"]])
    contents = Contents(pa.table(edges), rejected=rejected, modes=[0, 1], vertices=lambda: vertices)
    separator = {"\t": "tab", BLANKS: "blanks"}.get(records.separator, records.separator)
    contents.decide("separator", separator, "SIF has tabs if it has any")
    if has_header:
        contents.decide("header", "yes", "as given")
    contents.notes += [] if request.one_mode else [AS_WRITTEN]
    return contents.record_encodings([encoding])


def _is_header(records: Records) -> bool:
    """Tell whether no field of the first line recurs. Otherwise --header is meant for a table of attributes."""
    cells = pc.filter(records.cells, records.is_filled)
    return len(cells) > 3 and not pc.any(pc.is_in(cells[:3], cells[3:])).as_py()


FORMAT = Format(read, ["separator", "encoding"], (".sif",), holds=Holds.EDGES)
