"""Remarks on labels that were read as they stand, but were probably meant otherwise."""

import shlex
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.parameters.reading import BLANKS, BRACKETS
from densemine.readers.columns import excerpt, is_position
from densemine.readers.lists import IN_BRACKETS, split_cells
from densemine.readers.missing import LIKELY_MISSING
from densemine.readers.request import Request

_SAMPLE_ROWS = 2000


def warn_of_words(name: str, found: Mapping[str, Collection[str]], request: Request) -> None:
    """Warn of labels that look like missing values, or like a row of totals under a table of attributes.

    `found` has the suspect words of each column of labels in the input `name`.
    """
    given = request.reading.missing or ()
    words = [word for word in LIKELY_MISSING if word not in given and any(word in own for own in found.values())]
    if words:
        columns = " and ".join(f'"{excerpt(column, 60)}"' for column, own in found.items() if set(own) & set(words))
        request.warn(
            f"{name} has the label {' and '.join(words)} in {columns}. If that stands for no value, "
            f"give {_missing_flag([*given, *words])} to skip it."
        )
    totals = sorted({word for own in found.values() for word in own} - {*given, *LIKELY_MISSING})
    if totals and request.attributes:
        request.warn(
            f'{name} has a row called "{excerpt(totals[0], 60)}". If it sums up the others, it distorts the '
            f"scale of each dimension: give {_missing_flag([*given, *totals])} to leave it out."
        )


def counts_rows(rows: pa.Table, column: str) -> bool:
    """Tell whether `column` of `rows`, the first of an input, counts up from 0 or 1."""
    if column not in rows.column_names or len(rows) < 3 or not _is_plain(rows[column].type):
        return False
    cells = rows[column][:_SAMPLE_ROWS].cast(pa.string()).to_pylist()
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))


def _is_plain(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or kind in (pa.string(), pa.large_string()))


def _missing_flag(words: Sequence[str]) -> str:
    listed = ",".join(words)
    return f"--missing{'=' if listed.startswith('-') and listed != '-' else ' '}{shlex.quote(listed)}"


def split_flag(rows: pa.Table, column: str, separator: str) -> str:
    """Return the flag that splits `column` of `rows` at `separator`, quoted for a shell."""
    is_plain = not is_position(column) and "=" not in column and column.isprintable() and not column.startswith("-")
    name = column if is_plain else rows.column_names.index(column) + 1
    return "--split " + shlex.quote(f"{name}={'blanks' if separator == BLANKS else separator}")


def notes_on_lists(rows: pa.Table, columns: Sequence[str]) -> list[str]:
    """Return a note for each of `columns` whose cells, in the first of `rows`, look like lists of labels."""
    notes = []
    for column in columns:
        if found := likely_separator(rows[column]):
            notes.append(
                f'Cells of "{excerpt(column, 60)}" look like lists, such as {excerpt(found[1], 60)}, and each is one '
                f"label. {split_flag(rows, column, found[0])} makes a label of each item."
            )
    return notes


def likely_separator(cells: pa.ChunkedArray) -> tuple[str, str] | None:
    """Return the separator of the lists that `cells` seem to hold, and one of those lists. None if they hold none.

    Lists stand in brackets, or else they differ in length and share most of their items.
    """
    if cells.type not in (pa.string(), pa.large_string()):
        return None
    distinct = pc.unique(cells[:_SAMPLE_ROWS]).drop_null().cast(pa.string())
    are_bracketed = pc.and_not(pc.match_substring_regex(distinct, IN_BRACKETS), pc.starts_with(distinct, "("))
    of_several = distinct.filter(pc.match_substring_regex(distinct, ",|' '"))  # NumPy prints no commas
    if len(of_several) and pc.all(are_bracketed).as_py():
        return BRACKETS, of_several[0].as_py()
    are_numbers = pc.all(pc.match_substring_regex(distinct, r"^\d+( \d+)*$")).as_py()
    for separator in ("|", ";", ",", *([BLANKS] if are_numbers else [])):
        several = distinct.filter(pc.match_substring(distinct, separator))
        if 5 * len(several) >= len(distinct) > 1:
            lists = split_cells(pa.chunked_array([distinct]), separator)
            lengths = pc.list_value_length(lists).to_numpy()
            codes = pc.dictionary_encode(lists.values.fill_null("")).indices.to_numpy()
            recurs = (np.bincount(codes)[codes] > 1)[np.repeat(lengths > 1, lengths)]
            if lengths.min() < lengths.max() and recurs.mean() > (0.2 if separator == "|" else 0.6):
                return separator, several[0].as_py()
    return None
