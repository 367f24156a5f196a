"""Cross-tables: rows are objects, columns are attributes, and each cross or number gives a pair."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.readers.columns import distinct_labels, find_column, is_saved_index, is_unnamed, key
from densemine.readers.condition import words_of
from densemine.readers.contents import Contents, Format
from densemine.readers.files import InputFile, name_of
from densemine.readers.formats.grid import read_grid
from densemine.readers.formats.shapes import is_counts, is_cross_table, is_matrix
from densemine.readers.missing import without_missing
from densemine.readers.request import RULES, Request
from densemine.readers.text.numbers import is_cross, is_mark, is_missing, is_number, tally_columns, to_numbers


def is_detected(table: Contents, request: Request) -> bool:
    """Tell whether `table`, which was read as a table of tuples, can only be a cross-table."""
    if request.attributes or request.named or len(table.names) < 3:
        return False
    if table.decided("header") != "yes":
        return False
    if _asks_for_values(request):
        return "value" not in map(key, table.names) and (is_matrix(table.rows) or is_counts(table.rows))
    has_corner = is_unnamed(table.names[0]) or (is_saved_index(table.names[0]) and request.rules == RULES)
    return has_corner and (is_cross_table(table.rows) or (request.weighted and is_matrix(table.rows)))


def _asks_for_values(request: Request) -> bool:
    return "value" in words_of(request.reading.where)


def read_detected(files: Sequence[InputFile], request: Request) -> Contents:
    """Read `files` again as a cross-table, and record why they were taken for one."""
    contents = read(files, replace(request, reading=replace(request.reading, format="cross-table")))
    why = "--where asks for its cells' value" if _asks_for_values(request) else "it is a matrix with an empty corner"
    contents.decide("format", "cross-table", why)
    contents.notes.append(f"Read as a cross-table ({why}). --format csv reads its rows as tuples.")
    return contents


def read(files: Sequence[InputFile], request: Request) -> Contents:
    name, id_column = name_of(files), request.reading.id_column
    grid = read_grid(files, replace(request, named=[given for given in request.named if given == id_column]))
    if len(grid.header) > 2 and grid.header[0] and not grid.header[-1]:
        request.warn(
            f"The last column of {name} has no name. If the header starts one column too early, as it does when a "
            "spreadsheet saves a matrix from R, move it to the right."
        )
    return _pairs(name, grid, *_split_off_names(name, grid, request), request)


def of_matrix(name: str, grid: Contents, request: Request) -> Contents:
    """Return the matrix `grid` as attributes, or else as pairs. Its `annotations` are the columns without values."""
    if request.attributes:
        return grid
    id_column = request.reading.id_column
    place = find_column(name, grid.names, id_column) if id_column else 0
    grid.rows = without_missing(grid.rows, request.reading.missing)
    objects = distinct_labels(grid.rows.column(place).combine_chunks(), range(1, len(grid.rows) + 1), grid.notes)
    places = [other for other in range(len(grid.header)) if other != place and other not in grid.annotations]
    return _pairs(name, grid, objects, places, request)


def _pairs(name: str, grid: Contents, objects: pa.Array, places: list[int], request: Request) -> Contents:
    """Return the (object, attribute, value) rows of the columns `places` of `grid`, whose rows are `objects`.

    Numbers other than 0 and 1 are accepted only as weights, or if --where tests `value`.
    """
    table = grid.rows.select(places)
    names = [grid.header[place] if grid.header else "" for place in places]
    labels = [label or str(number) for number, label in enumerate(names, 1)]
    attributes = distinct_labels(labels, range(1, len(labels) + 1), grid.notes)
    cells = pa.chunked_array([chunk for column in table.columns for chunk in column.chunks], pa.string())
    coded = pc.dictionary_encode(cells.fill_null("").combine_chunks())
    codes = coded.indices.to_numpy().reshape(table.num_columns, len(table)).T

    def first_cell(chosen: np.ndarray) -> str:
        row, column = np.argwhere(chosen[codes])[0]
        cell = coded.dictionary[codes[row, column]].as_py()
        return f"{name} has {cell[:80]!r} in the row {objects[row].as_py()!r}, column {attributes[column].as_py()!r}"

    marks, numbers = is_mark(coded.dictionary), is_number(coded.dictionary)
    if (words := ~marks & ~numbers & ~is_missing(coded.dictionary)).any():
        advice = "" if grid.annotations else ", or --format table to make an attribute of each value"
        raise InputError(
            f"{first_cell(words)}, which is neither a cross (1, x, true, yes) nor a number. Fix it, or give "
            f"--missing with that word if it stands for no value{advice}."
        )
    values = _values(name, coded.dictionary, numbers, grid.decimal)
    others = ~np.isnan(values) & (values != 0) & (values != 1)
    has_weights = request.weighted and bool(others.any())
    if others.any() and not has_weights and not _asks_for_values(request):
        raise InputError(
            f'{first_cell(others)}, and a cross is 1. Say which cells are pairs, as in --where "value > 0".'
        )
    is_pair = ~np.isnan(values) if has_weights or _asks_for_values(request) else values == 1
    rows, columns = np.nonzero(is_pair[codes])
    pairs = {"object": objects.take(rows), "attribute": attributes.take(columns), "value": values[codes[rows, columns]]}
    contents = grid.reshaped(pa.table(pairs))
    contents.weight = 2 if has_weights else None
    contents.vertices = lambda: pa.concat_arrays([objects, attributes])
    return contents


def _values(name: str, cells: pa.Array, are_numbers: np.ndarray, usual: str) -> np.ndarray:
    """Convert `cells` to doubles: a number as it is, 1 for a cross, 0 for a mark such as "no", NaN if missing."""
    numbers = cells.filter(pa.array(are_numbers))
    values = np.where(is_cross(cells), 1.0, np.where(is_mark(cells) & ~is_missing(cells), 0.0, np.nan))
    decimal = tally_columns([numbers], numbers, name)[0].decimal("value", usual)
    values[are_numbers] = to_numbers(numbers, decimal).to_numpy(zero_copy_only=False)
    return values


def _split_off_names(name: str, grid: Contents, request: Request) -> tuple[pa.Array, list[int]]:
    """Return the labels of the rows of `grid`, and the indices of the columns that hold its cells.

    Rows without names are numbered from 1.
    """
    table, id_column = grid.rows, request.reading.id_column
    place = find_column(name, grid.names, id_column) if id_column else 0
    places = list(range(len(grid.header) or table.num_columns))
    first = table.column(place).combine_chunks()
    if grid.header:
        has_names = is_unnamed(grid.names[0]) or not is_mark(first).all()
    else:
        has_names = not (is_mark(first) | is_number(first)).all() or (
            is_cross_table(table) and not is_mark(first).all()
        )
    if not id_column and not has_names:
        grid.notes.append("The rows have no names, and are numbered from 1. --id-column names a column that has them.")
        return pa.array(np.arange(1, len(table) + 1)).cast(pa.string()), places
    objects = distinct_labels(first, range(1, len(table) + 1), grid.notes)
    return objects, [other for other in places if other != place]


FORMAT = Format(read, ["header", "id_column"])
