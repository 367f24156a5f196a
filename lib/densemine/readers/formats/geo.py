"""The Gene Expression Omnibus: a series matrix, or a SOFT file of a data set, a series, a sample or a platform."""

import re
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError, damaged
from densemine.readers.columns import key, numbered_names
from densemine.readers.contents import Contents, Format, read_each
from densemine.readers.files import InputFile, name_of
from densemine.readers.formats.cross_table import of_matrix
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_file, in_blocks
from densemine.readers.text.layout import Layout, find_preamble
from densemine.readers.text.records import split
from densemine.readers.text.table import to_table

_MARKER = re.compile(rb'\n"?(?:!(\w+?)_table_(begin|end)\b|\^SAMPLE[ \t]*=[ \t]*([^\s",;]+))[^\n]*', re.IGNORECASE)
_MAX_CELLS = 32 * 1024 * 1024


def read(files: Sequence[InputFile], request: Request) -> Contents:
    grid = read_each(files, lambda name, data: _read(name, data, request))
    return of_matrix(name_of(files), grid, request) if grid.annotations else grid


def _read(name: str, data: bytes, request: Request) -> Contents:
    """Return the matrix of the file, with its `annotations`. If it has none, return the table of its platform."""
    blocks, encoding = decode_file(name, data, request.reading.encoding)
    text = b"".join([b"\n", *blocks])
    spans: dict[str, list[tuple[str, slice, int]]] = {}
    for kind, *span in _tables(name, text):
        spans.setdefault(kind, []).append(tuple(span))  # type: ignore[arg-type]
    if matrices := spans.get("dataset") or spans.get("series_matrix"):
        if len(matrices) > 1:
            raise InputError(f"{name} holds {len(matrices):,} matrices. Give the file of one.")
        grid = _table(name, text[matrices[0][1]], matrices[0][2])
        is_sample = [re.fullmatch(r"GSM\d+", column) is not None for column in grid.names]
        if not any(is_sample):
            is_sample = [key(column) != "identifier" for column in grid.names]
        grid.annotations = [place for place, own in enumerate(is_sample) if not own or place == 0]
    elif "sample" in spans:
        grid = _joined(name, [(sample, _table(name, text[span], line)) for sample, span, line in spans["sample"]])
    elif "platform" in spans:
        grid = _table(name, text[spans["platform"][0][1]], spans["platform"][0][2])
    else:
        grid = Contents(pa.table({}))
    if not len(grid.rows) and not len(grid.rejected):
        raise InputError(f"{name} has no table of values. For sequencing, GEO has them in a supplementary file.")
    return grid.record_encodings([encoding])


def _tables(name: str, text: bytes) -> Iterator[tuple[str, str, slice, int]]:
    """Yield each table in `text`: its kind, the name of the sample above it, where it is, and its first line."""
    sample, start, line, counted = "", None, 0, 0
    for marker in _MARKER.finditer(text):
        if marker[3]:
            sample = marker[3].decode(errors="replace")
        elif marker[2].lower() == b"begin" and start is None:
            start = marker.end() + 1
        elif marker[2].lower() == b"end" and start is not None:
            line, counted = line + text.count(b"\n", counted, start), start
            yield marker[1].decode().lower(), sample, slice(start, marker.start() + 1), line
            start = None
        else:
            raise damaged(name, "its lines !..._table_begin and !..._table_end do not pair up")
    if start is not None:
        raise damaged(name, "its last table has no line !..._table_end")


def _table(name: str, text: bytes, first_line: int) -> Contents:
    """Parse `text`, a header and rows, which starts at `first_line` of the file."""
    top = re.match(rb"[\s,;]*\n|", text)
    assert top is not None
    first, _, body = text[top.end() :].partition(b"\n")
    separator = "\t" if b"\t" in first else find_preamble(first + b"\n", None).separator
    heading = split(first + b"\n", separator, line_breaks=False)
    header = heading.row(0)[: max(1, heading.filled_lengths[0])]
    layout, line = Layout(numbered_names(header), True, "", 0, False, header), first_line + top[0].count(b"\n") + 1
    batches = []
    for block in _in_whole_lines(body):
        records = split(block, separator, line_breaks=False)
        batches.append(to_table(name, records.padded(len(header)), layout, line))  # GEO drops trailing empty fields
        line += len(records)
    rows, rejected = (pa.concat_tables(batch[part] for batch in batches) for part in (0, 1))
    return Contents(rows, rejected=rejected, header=header)


def _in_whole_lines(text: bytes) -> Iterator[bytes]:
    rest = b""
    for block in in_blocks(text):
        lines, end, rest = (rest + block).rpartition(b"\n")
        if end:
            yield lines + end
    yield b"\n"


def _joined(name: str, samples: list[tuple[str, Contents]]) -> Contents:
    """Join the column VALUE of each of the named `samples` into one matrix, by ID_REF."""
    values = []
    for sample, table in samples:
        if "value" not in (names := list(map(key, table.names))):
            raise InputError(f"The table of the sample {sample[:40]!r} in {name} has no column VALUE.")
        values.append(table.rows.column(names.index("value")))
    ids = pc.unique(
        pa.chunked_array([chunk for _, table in samples for chunk in table.rows.column(0).chunks], pa.string())
    )
    if len(ids) * len(samples) > _MAX_CELLS:
        raise InputError(f"{name} has {len(ids):,} probes by {len(samples):,} samples, and the limit is 2^25 cells.")
    columns = []
    for (sample, table), cells in zip(samples, values, strict=True):
        if len(pc.unique(table.rows.column(0))) < len(cells):
            raise damaged(name, f"the sample {sample[:40]!r} has a probe twice")
        columns.append(cells.take(pc.index_in(ids, table.rows.column(0).combine_chunks())))
    header = ["ID_REF", *(sample for sample, _ in samples)]
    rejected = pa.concat_tables(table.rejected for _, table in samples)
    return Contents(
        pa.table([ids, *columns], names=numbered_names(header)), header=header, rejected=rejected, annotations=[0]
    )


_SIGNATURE = rb'(?i)[\s,;]*+"?(?:\^(?:database|dataset|series|sample|platform|annotation)\b|!(?:series|sample)_\w)'
FORMAT = Format(read, ["encoding", "id_column"], signature=_SIGNATURE, refines="cross-table", rules=2)
