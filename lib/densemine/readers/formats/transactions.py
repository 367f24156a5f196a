"""Transactions, as in the FIMI files: each line is a basket of items. Its number names it, or one of its fields."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from densemine.readers.contents import TEXT_FLAGS, Contents, Format, Holds
from densemine.readers.files import MIB, InputFile, read_fully
from densemine.readers.formats.baskets import BASKET_PAIRS, Baskets, find_baskets
from densemine.readers.formats.csv import record_separator
from densemine.readers.formats.samples import read_text, take_samples
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_file


def read(files: Sequence[InputFile], request: Request) -> Contents:
    """Return the (transaction, item) pairs of `files`."""
    id_column = request.reading.id_column
    is_of_the_table = request.attributes and id_column == "id"  # that attributes are pivoted into
    if id_column and not is_of_the_table and request.corrects("names the baskets by --id-column"):
        contents, baskets = _read_named(files, request, id_column)
    else:
        contents, baskets = _read_numbered(files, request)
    record_separator(contents, baskets.preamble)
    contents.decide("header", "yes" if baskets.header_why else "no", baskets.header_why or "it looks like a basket")
    if baskets.header_why and not request.reading.header:
        contents.notes.append(f"The first row is a header ({baskets.header_why}). --header no reads it as a basket.")
    contents.notes += baskets.notes
    contents.modes = [0, 1]
    return contents


def _read_named(files: Sequence[InputFile], request: Request, id_column: str) -> tuple[Contents, Baskets]:
    """Read baskets that `id_column` names. Their lines are independent, so the executors read large files."""
    samples = sorted(take_samples(files, request), key=lambda sample: -sample.file.size)
    samples = [sample for sample in samples if sample.text.strip()] or samples[:1]
    lead = find_baskets(samples[0].file.name, samples[0].text, request, id_column)
    layouts = [lead, *(find_baskets(own.file.name, own.text, _like(lead, request), id_column) for own in samples[1:])]
    parsers = [(sample, baskets.parser) for sample, baskets in zip(samples, layouts, strict=True)]
    contents = read_text(parsers, request, on_driver=request.attributes)
    return contents, lead


def _like(lead: Baskets, request: Request) -> Request:
    """Return `request` with the separator of `lead`: a file of a few lines says little about its own."""
    return replace(request, reading=replace(request.reading, separator=lead.parser.separator))


def _read_numbered(files: Sequence[InputFile], request: Request) -> tuple[Contents, Baskets]:
    """Read baskets that are named by their line numbers, which run on from one file to the next."""
    parts, encodings, layouts, lines = [BASKET_PAIRS.empty_table()], [], [], 0
    for file, data in read_fully(files):
        blocks, encoding = decode_file(file.name, data, request.reading.encoding)
        sample = blocks[0][: blocks[0].find(b"\n", MIB) + 1 or None] if blocks else b""
        layouts.append(find_baskets(file.name, sample, request, None))
        encodings.append(encoding)
        first = lines + 1
        for records, is_item, before in layouts[-1].parser.lines(blocks, at_start=True):
            items = np.flatnonzero(is_item)
            parts.append(
                pa.table([records.row_of_cell[items] + first + before, records.cells.take(items)], schema=BASKET_PAIRS)
            )
            lines = first - 1 + before + len(records)
    return Contents(pa.concat_tables(parts), made_up=["transaction"]).record_encodings(encodings), layouts[0]


FORMAT = Format(read, [*TEXT_FLAGS, "id_column"], (".basket",), holds=Holds.PAIRS)
