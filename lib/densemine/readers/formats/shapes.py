"""Signs that the rows of a table are not tuples: it may be a cross-table, a matrix or a list of baskets."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.kernels.relation import MAX_MODES
from densemine.readers.columns import excerpt, is_saved_index, is_unnamed, key, listed
from densemine.readers.contents import Contents
from densemine.readers.formats.baskets import numbered_series
from densemine.readers.formats.unreadable import refuse_other_lines
from densemine.readers.request import RULES, Request
from densemine.readers.text.layout import ABOVE_NUMBERS, Layout
from densemine.readers.text.numbers import is_mark, is_missing, is_number
from densemine.readers.text.records import Records

_WIDEST_EDGE_LIST = 4  # two vertices, a weight and a time
_IF_TUPLES = "If its rows are tuples, give --columns or --format csv."
_OF_A_MODE = re.compile(r"id$|^(source|target|from|to|src|dst|user|item|movie|product|node|vertex)")
_ZEROS = pa.array(["0", "0.0", "0,0"])


def refuse_baskets(name: str, records: Records, layout: Layout, request: Request) -> None:
    """Raise `InputError` if the `records` of the file `name` vary in length like baskets, and no option allows it."""
    lengths = records.lengths[records.filled_lengths > 0]
    is_sure = layout.has_header and (layout.why == ABOVE_NUMBERS or request.reading.header or request.named)
    if not request.reading.format and request.reading.bad_rows == "stop" and _differ(records[layout.title_rows :]):
        refuse_other_lines(name, records[layout.title_rows :])
    if request.reading.format or request.attributes or is_sure or not _vary_widely(lengths[layout.title_rows :]):
        return
    raise InputError(
        f"The lines of {name} have from {lengths.min()} to {lengths.max()} fields, so it is not a table of tuples. "
        "If each line is a basket of items, give --format transactions, with --id-column 1 if a line starts with "
        "its name. If it is a table, name the text between its fields with --separator."
    )


def _differ(records: Records) -> bool:
    return len(np.unique(records.lengths[records.filled_lengths > 0])) > 1


def _vary_widely(lengths: np.ndarray) -> bool:
    """Tell whether `lengths` has three or more distinct values, and none of them dominates."""
    counts = np.bincount(lengths)
    return bool(np.count_nonzero(counts) > 2 and counts.max() <= len(lengths) * (0.8 if len(lengths) > 20 else 0.5))


def describe(contents: Contents, name: str, records: Records, layout: Layout, request: Request) -> Contents:
    """Record in `contents` the header and title that `layout` found, and any sign that its rows are not tuples."""
    contents.decide("header", "yes" if layout.has_header else "no", layout.why)
    contents.header = layout.header
    if layout.has_header:
        contents.notes.append(f"The first row is a header ({layout.why}): {listed(layout.names, 8)}.")
    else:
        contents.notes.append(f"The first row is data, not a header ({layout.why}).")
    if title := [cell for row in range(layout.count_rows, layout.title_rows) for cell in records.row(row) if cell]:
        contents.notes.append(f"Passed over a title above the table: {excerpt(' '.join(title), 60)}")
    rows = contents.rows[:1000]
    if request.reading.format in (None, "xlsx") and len(rows) and len(layout.names) > 2:
        table = contents.rows.select(range(len(layout.names)))
        contents.ambiguity = _ambiguity(name, table[:1000], layout, records)
        if request.rules == RULES and layout.has_header:
            contents.ambiguity = contents.ambiguity or _doubt_under_header(name, table, layout)
    if layout.has_header and len(layout.names) > 2 and is_unnamed(layout.names[0]) and _are_row_numbers(rows.column(0)):
        contents.modes, contents.annotations = list(range(1, len(contents.names))), [0]
    return contents


def _are_row_numbers(cells: pa.ChunkedArray) -> bool:
    """Tell whether `cells` are distinct integers, like the unnamed index column that pandas and R write."""
    return bool(pc.all(pc.ascii_is_decimal(cells)).as_py()) and len(pc.unique(cells)) == len(cells)


def is_cross_table(rows: pa.Table) -> bool:
    """Tell whether all cells of `rows` after the first column are crosses or marks for "no cross"."""
    return rows.num_columns > 2 and len(rows) > 0 and bool((cells := _inner_cells(rows)) and is_mark(cells).all())


def is_matrix(rows: pa.Table) -> bool:
    """Tell whether `rows` look like a matrix of numbers, with the names of the rows in the first column.

    All other cells must be numbers. Besides, there must be too many columns to be modes, or the names must be distinct
    and stand under an empty corner or beside fractions.
    """
    cells, names = _inner_cells(rows), rows[:1000].column(0)
    if rows.num_columns < 3 or not (is_number(cells) | is_missing(cells) | is_mark(cells)).all():
        return False
    if is_unnamed(rows.column_names[0]) or is_saved_index(rows.column_names[0]):
        are_measurements = not _are_row_numbers(names)
    else:
        are_measurements = bool(pc.any(pc.match_substring_regex(rows[:1000].column(1), "[.,]")).as_py())
    return rows.num_columns > MAX_MODES or (are_measurements and len(pc.unique(names)) == len(names))


def is_counts(rows: pa.Table) -> bool:
    """Tell whether `rows` look like a table of counts, with the names of the rows in the first column.

    The names must be distinct, and all other cells numbers. Pairs with a few numbers beside them can look so too, so
    there must also be many zeros, from the second column on, or else columns that are numbered like S1, S2, S3.
    """
    cells, names = _inner_cells(rows), rows.column_names
    if (
        len(names) < 3
        or len(rows) < 3
        or len(pc.unique(rows.column(0))) < len(rows)
        or _OF_A_MODE.search(key(names[1]))
    ):
        return False
    if not (is_number(cells) | is_missing(cells)).all() or is_unnamed(names[0]) or is_saved_index(names[0]):
        return False
    zeros = np.array([pc.mean(pc.is_in(own.fill_null("0"), _ZEROS)).as_py() for own in rows[:1000].columns[1:]])
    is_sparse = np.count_nonzero(zeros) >= max(2, len(zeros) / 2) and zeros.mean() >= 0.1
    return bool(is_sparse or len(numbered_series(names[1:])) == len(names) - 1 > 2)


def _doubt_under_header(name: str, rows: pa.Table, layout: Layout) -> str | None:
    """Return an error message if `rows`, which have a header, look like counts or like baskets padded to one width."""
    if is_counts(rows):
        return (
            f"{name} looks like a table of counts, with one row for each {excerpt(layout.names[0], 60)}. To make pairs "
            f'of its rows and columns, give --format cross-table --where "value > 0". {_IF_TUPLES}'
        )
    series = numbered_series(layout.header)
    gaps = [rows.column(place).null_count for place in series]
    if len(series) > 2 and gaps == sorted(gaps) and gaps[0] == 0 and 5 * gaps[-1] >= len(rows):
        has_ids = series[0] > 0 and len(pc.unique(rows.column(0))) == len(rows)
        items = listed(layout.names[series[0] :], 3)
        flags = "--format transactions" + (" --id-column 1" if has_ids else "")
        return f"{name} looks like baskets, with items in {items}. Give {flags}. {_IF_TUPLES}"
    return None


def _inner_cells(rows: pa.Table) -> pa.Array:
    """Return the distinct non-empty cells after the first column, in the first 1,000 `rows`."""
    return pc.unique(
        pa.chunked_array([chunk for cells in rows[:1000].columns[1:] for chunk in cells.chunks])
    ).drop_null()


def _ambiguity(name: str, rows: pa.Table, layout: Layout, records: Records) -> str | None:
    """Return an error message if `rows` look like a cross-table, a matrix or baskets, and None otherwise."""
    width, otherwise = len(layout.names), _IF_TUPLES
    if is_cross_table(rows):
        return f"{name} has {width} columns of zeros and crosses. To read it so, give --format cross-table. {otherwise}"
    if layout.has_header and is_matrix(rows):
        return (
            f"{name} is a matrix of {width} columns of numbers. To make pairs of its rows and columns, give "
            f'--format cross-table and, unless they are weights, a condition such as --where "value > 2". {otherwise}'
        )
    filled = records.filled_lengths[layout.title_rows :]
    is_padded = _vary_widely(filled[filled > 0]) and layout.why != ABOVE_NUMBERS
    if not layout.has_header and layout.header and width > _WIDEST_EDGE_LIST:
        return f"{name} has {width} columns: {listed(layout.header)}. Choose the modes with --columns."
    if not layout.has_header and (width > _WIDEST_EDGE_LIST or is_padded):
        return (
            f"{name} has {width} columns and no header. Give --format transactions if a line is a basket of items, or "
            f"--format table if it is an object with a value in each column. {otherwise}"
        )
    return None
