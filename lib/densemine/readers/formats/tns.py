"""FROSTT's sparse tensors: a line has an index for each mode, and then a value."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from densemine.errors import InputError
from densemine.parameters.reading import BLANKS
from densemine.readers.contents import Contents, Format, Holds, no_rows
from densemine.readers.files import InputFile, name_of
from densemine.readers.formats.samples import Sample, read_text, take_samples
from densemine.readers.request import Request
from densemine.readers.text.layout import Layout, find_preamble
from densemine.readers.text.numbers import is_number
from densemine.readers.text.records import split
from densemine.readers.text.scan import Parser
from densemine.readers.text.table import DelimitedParser, first_lines


def read(files: Sequence[InputFile], request: Request) -> Contents:
    separator = request.reading.separator or BLANKS
    parsers: list[tuple[Sample, Parser]] = []
    layout, has_header = None, False
    for sample in take_samples(files, request):
        preamble = find_preamble(sample.text, separator)
        records = split(sample.text[preamble.size :], separator)
        lengths = records.filled_lengths
        if not lengths.any():
            continue
        counts = np.bincount(lengths[lengths > 0])
        width = int(np.flatnonzero(counts == counts.max())[-1])
        if width < 3:
            raise InputError(f"{sample.file.name} is no tensor: a line must have two or more indices, and a value.")
        layout = layout or Layout([*(f"mode{mode}" for mode in range(1, width)), "value"], False, "", 0, False)
        above = sample.text.count(b"\n", 0, preamble.size) + _size_lines(records.lengths, records.row(0), width)
        first = int(np.flatnonzero(lengths)[0])
        if not is_number(pa.array(records.row(first)[:1])).any() and request.reading.header == "yes":
            has_header = request.corrects("skips the header")
            above += has_header * (first + 1)
        parsers.append((sample, DelimitedParser(separator, layout, first_lines(sample.text, above))))
    if layout is None:
        raise no_rows(name_of(files))
    contents = read_text(parsers, request)
    if has_header:
        contents.decide("header", "yes", "as given")
    contents.modes = list(range(len(layout.names) - 1))
    contents.notes.append('Each line is a tuple, whatever its value. --where "value > 0" would choose among them.')
    return contents


def _size_lines(lengths: np.ndarray, first: list[str], width: int) -> int:
    """Return how many lines at the top give sizes instead of entries: 2 in the extended format, else 0.

    An extended file starts with its numbers of modes and of entries, and then a line with the size of each mode.
    `lengths` are the lines' numbers of fields, `first` is the first line, and `width` the number of fields of an entry.
    """
    return 2 if len(lengths) > 2 and lengths[0] <= 2 and first[0] == str(width - 1) and lengths[1] == width - 1 else 0


FORMAT = Format(read, ["separator", "encoding"], (".tns",), holds=Holds.EDGES)
