"""A sheet of an Excel workbook. Its cells are read as text, and its header is detected as in a CSV file."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from densemine.errors import InputError, damaged
from densemine.readers.columns import key
from densemine.readers.contents import Contents, Format, choose_part, no_rows, read_each
from densemine.readers.files import InputFile, check_driver_size
from densemine.readers.formats.shapes import describe
from densemine.readers.request import Request
from densemine.readers.text.layout import find_layout
from densemine.readers.text.records import Records
from densemine.readers.text.table import to_table

MAGIC = rb"PK\x03\x04"
_MAX_ROWS = 1_048_576  # Excel's own limit
_MAX_CELLS = 32 * 1024 * 1024  # more than 256 MiB of XML can hold, unless most are empty
_SAMPLE_ROWS = 50_000


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return read_each(files, lambda name, data: _read(name, data, request))


def _read(name: str, data: bytes, request: Request) -> Contents:
    notes: list[str] = []
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns about styles and extensions, not data
            title, rows = _sheet(name, data, request, notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        if "EntitiesForbidden" in repr([error, error.__cause__]):
            raise InputError(
                f"{name} declares XML entities, which are not expanded. Save it again from Excel."
            ) from None
        raise damaged(name, f"as a workbook: {error}") from None
    records = _records(name, rows)
    if not len(records) or not records.filled_lengths.any():
        raise no_rows(f'The sheet "{title}" of {name}')
    sample = records[: int(records.filled_lengths.nonzero()[0][0]) + _SAMPLE_ROWS].without(request.reading.missing)
    is_matrix = request.reading.format == "cross-table"
    layout = find_layout(sample, request.reading.header, request.named, firm=not request.attributes, matrix=is_matrix)
    batch = to_table(name, records[layout.first_row :], layout, layout.first_row + 1)
    contents = Contents(batch.rows, rejected=batch.rejected, notes=notes)
    contents.decide("sheet", title, "as given" if request.reading.sheet else "the first")
    return describe(contents, name, sample, layout, request)


def _sheet(name: str, data: bytes, request: Request, notes: list[str]) -> tuple[str, list[list[str]]]:
    """Return the title and the rows of the requested sheet of the workbook `data`."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_driver_size(name, sum(member.file_size for member in archive.infolist()))
    sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False).worksheets
    titles = [sheet.title for sheet in sheets]
    sheet = sheets[choose_part(name, "--sheet", titles, _wanted(request, titles), notes)]
    sheet.reset_dimensions()  # the declared size is often wrong
    rows, cells = [], 0
    for row in sheet.iter_rows():
        rows.append([_text(cell) for cell in row])
        cells += len(row)
        _check_size(name, len(rows), cells)
    return sheet.title, rows


def _wanted(request: Request, titles: list[str]) -> str | None:
    """Return the sheet that --sheet names. `edges,nodes` names one for the edges and one for the attributes."""
    wanted = request.reading.sheet
    if wanted and wanted.count(",") == 1 and key(wanted) not in map(key, titles):
        of_edges, of_attributes = wanted.split(",")
        return (of_attributes if request.attributes else of_edges).strip()
    return wanted


def _check_size(name: str, rows: int, cells: int) -> None:
    if rows > _MAX_ROWS or cells > _MAX_CELLS:
        raise InputError(f"{name} spans more than the limit of {_MAX_ROWS:,} rows or 2^25 cells. Save it as CSV.")


def _text(cell: Any) -> str:
    """Return the value of `cell` as text: a date in ISO form, an integer with the zeros that its format shows."""
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer() and abs(value) < 1e21):
        shown = cell.number_format or ""
        return str(int(value)).zfill(0 if shown.strip("0") else len(shown))  # the format 000 shows 7 as 007
    return str(value)


def _records(name: str, rows: list[list[str]]) -> Records:
    """Pad `rows` to one length, and drop the empty columns on their left."""
    for row in rows:
        while row and not row[-1].strip():
            row.pop()
    margin = min((next(place for place, cell in enumerate(row) if cell.strip()) for row in rows if row), default=0)
    width = max(map(len, rows), default=0)
    _check_size(name, len(rows), width * len(rows))
    return Records.of([(row + [""] * (width - len(row)))[margin:] for row in rows])


FORMAT = Format(read, ["header", "sheet"], (".xlsx", ".xlsm"), magic=MAGIC)
