"""GCT 1.2 and 1.3: a version, the counts, and a matrix whose first columns and rows hold notes."""

import re
from collections.abc import Sequence

import numpy as np

from densemine.errors import damaged
from densemine.readers.columns import numbered_names
from densemine.readers.contents import Contents, Format, check_same_columns
from densemine.readers.files import InputFile, name_of
from densemine.readers.formats.cross_table import of_matrix
from densemine.readers.formats.samples import Sample, read_text, take_samples
from densemine.readers.request import Request
from densemine.readers.text.layout import Layout, find_preamble
from densemine.readers.text.records import split
from densemine.readers.text.table import DelimitedParser, first_lines

_SIGNATURE = rb'[\s,;]*+"?#1\.[0-3]"?[ \t,;]*+\n[\s,;]*+((?:"?\d{1,18}"?[ \t,;]*+){2,4})\n'


def read(files: Sequence[InputFile], request: Request) -> Contents:
    samples = take_samples(files, request, whole_sample=True)
    tops = [_top(sample, request) for sample in samples]
    parser, _, notes = tops[0]
    for sample, (other, _, _) in zip(samples, tops, strict=True):
        check_same_columns(files[0].name, parser.layout.names, sample.file.name, other.layout.names)
    parsers = [(sample, top[0]) for sample, top in zip(samples, tops, strict=True)]
    grid = read_text(parsers, request, on_driver=not request.attributes)
    declared, found = sum(top[1] for top in tops), len(grid.rows) + len(grid.rejected)
    if grid.complete and declared != found:
        request.warn(f"{name_of(files)} declares {declared:,} rows, and has {found:,}. Check that it is whole.")
    grid.header, grid.annotations = parser.layout.header, list(range(1 + notes))
    grid.decimal = "," if parser.separator == ";" else "."
    return of_matrix(name_of(files), grid, request)


def _top(sample: Sample, request: Request) -> tuple[DelimitedParser, int, int]:
    """Return a parser for the file of `sample`, the rows that it declares, and its number of columns of notes."""
    name = sample.file.name
    if not (top := re.match(_SIGNATURE, sample.text)):
        raise damaged(name, "a GCT file starts with a line #1.2 or #1.3, and a line with its counts")
    height, width, *others = map(int, re.findall(rb"\d+", top[1]))
    body = sample.text[top.end() :]
    first_line = body.lstrip().partition(b"\n")[0]
    given = request.reading.separator
    separator = given if given and given.encode() in first_line else "\t"
    if separator.encode() not in first_line:
        separator = find_preamble(first_line + b"\n", None).separator
    records = split(body, separator, line_breaks=False)
    rows = np.flatnonzero(records.filled_lengths)
    note_columns, note_rows = [*others, 0][:2] if others else (1, 0)
    if len(rows) <= note_rows:
        raise damaged(name, "it ends above its matrix")
    header = records.row(rows[0])[: records.filled_lengths[rows[0]]]
    if len(header) == 1 + width and not others:  # some programs leave out the column Description
        note_columns = int(header[1:2] in (["Description"], ["description"], ["DESCRIPTION"]))
    elif len(header) != 1 + note_columns + width:
        request.warn(f"{name} declares {width:,} samples, and has {len(header) - 1 - note_columns:,}.")
    if len(header) <= 1 + note_columns:
        raise damaged(name, "its header names no samples")
    layout = Layout(numbered_names(header), True, "", 0, False, header)
    above = first_lines(sample.text, top[0].count(b"\n") + int(rows[note_rows]) + 1)
    return DelimitedParser(separator, layout, above), height, note_columns


FORMAT = Format(read, ["separator", "encoding", "id_column"], signature=_SIGNATURE, refines="cross-table", rules=2)
