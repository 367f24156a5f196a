"""Detecting the layout of a text table from a sample: its separator, its comments and title, and its header."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.parameters.reading import BLANKS
from densemine.readers.columns import key, numbered_names
from densemine.readers.text.numbers import POINT, is_mark, is_missing, is_number, to_numbers
from densemine.readers.text.records import Records, split

_SEPARATORS = ("\t", "::", ";", ",", "|")  # where several fit, the first is the least likely to be part of a label
_MAX_TITLE_ROWS = 12
_EVIDENCE_ROWS, _EVIDENCE_COLUMNS = 2000, 200
_LEADING_COMMENTS = re.compile(rb"(?:[ \t]*+(?:[#%][^\n]*+)?\n)*+")
_PLAIN_COMMENTS = re.compile(rb"(?:[ \t]*+(?:[#%][#%!]*+(?:[ \t][^\n]*+)?|[#%][#%!][^\n]*+)?\n)*+")
_SEP_LINE = re.compile(rb'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)

ABOVE_NUMBERS = "it is text above numbers"
BY_DEFAULT = "it is text, and none of it recurs below"


class Preamble(NamedTuple):
    """The comments and any `sep=` line at the top of a text file, and the file's separator."""

    separator: str
    why: str
    comments: list[str]
    size: int  # in bytes


class Layout(NamedTuple):
    """Where a table's rows begin, and what its columns are called."""

    names: list[str]
    has_header: bool
    why: str
    title_rows: int  # above the table, empty ones included
    is_above_numbers: bool  # the first row has text above a column of numbers
    header: Sequence[str] = ()  # as written, whereas `names` are distinct and never empty
    count_rows: int = 0  # how many of the `title_rows` are counts

    @property
    def first_row(self) -> int:
        return self.title_rows + self.has_header


def find_preamble(text: bytes, separator: str | None, *, baskets: bool = False) -> Preamble:
    """Find the preamble of `text`, and detect the separator unless `separator` gives it.

    With `baskets`, the lines are not expected to have equal numbers of fields.
    """
    start, why = 0, "as given"
    if declared := _SEP_LINE.match(text):
        start = declared.end()
        if separator is None and declared[1].isascii():
            separator, why = declared[1].decode(), "its first line says so"
    plain_end, block_end = (_end(pattern, text, start) for pattern in (_PLAIN_COMMENTS, _LEADING_COMMENTS))
    if separator is None:
        separator, why = _detect_separator(text[block_end:] or text[plain_end:], baskets)
    end = _end_of_comments(text, plain_end, block_end, separator, baskets)
    return Preamble(separator, why, [line for line in text[start:end].decode().split("\n") if line.strip()], end)


def without_comments(text: bytes) -> bytes:
    """Replace the leading comments of `text` with empty lines, which keeps the line numbers."""
    end = _end(_PLAIN_COMMENTS, text, 0)
    return b"\n" * text.count(b"\n", 0, end) + text[end:]


def _end(pattern: re.Pattern[bytes], text: bytes, start: int) -> int:
    return found.end() if (found := pattern.match(text, start)) else start


def _end_of_comments(text: bytes, plain_end: int, block_end: int, separator: str, baskets: bool) -> int:
    """Return the offset in `text` at which the leading comments end.

    Up to `plain_end` they are certain, like `# text`. From there to `block_end`, a line such as `#python,alice` is a
    row if it has the shape of the rows below.
    """
    if plain_end == block_end or block_end == len(text):
        return plain_end
    lines = text[plain_end:block_end].splitlines(keepends=True)
    below = split(text[block_end:], separator)
    rows = np.flatnonzero(below.filled_lengths)
    if not len(rows) or b"\n#" in text[block_end:] or b"\n%" in text[block_end:]:
        shaped_like_data = True
    else:
        shaped_like_data = not is_number(below.column(0, rows)).all() and not _is_above_numbers(below, rows)
    if not shaped_like_data:
        return block_end
    lengths = split(b"".join(lines), separator, line_breaks=False).lengths
    width = _usual(below.lengths[rows]) if len(rows) else lengths[-1]
    for line, length in zip(lines, lengths, strict=True):
        if line.strip() and (baskets or length == width) and not _PLAIN_COMMENTS.fullmatch(line):
            break
        plain_end += len(line)
    return plain_end


def _usual(lengths: np.ndarray) -> int:
    """Return the most common of `lengths`. Ties go to the one that occurs first."""
    counts = np.bincount(lengths)
    return int(lengths[(counts[lengths] == counts.max()).argmax()])


def _detect_separator(text: bytes, baskets: bool) -> tuple[str, str]:
    """Return the separator that gives the most lines of `text` the same number of fields, and the reason."""
    text = text[: text.find(b"\n", 128 * 1024) + 1 or len(text)]
    evenness = {}
    for separator in _SEPARATORS:
        if separator.encode() in text:
            records = split(text, separator)
            lengths = records.lengths[records.filled_lengths > 0]
            several = lengths[lengths > 1]
            if len(several) >= max(1, len(lengths) * (0.1 if baskets else 0.4)):
                evenness[separator] = (len(several) if baskets else (several == _usual(several)).sum()) / len(lengths)
    if not evenness:
        return BLANKS, "no other separator is in most lines"
    best = max(evenness, key=evenness.__getitem__)
    if best == "\t" and evenness[best] < 1 and re.fullmatch(rb"[-+.\deE\s]*", text):
        words = split(text, BLANKS)
        if len(set(words.filled_lengths) - {0}) == 1:
            return BLANKS, "its numbers stand between tabs and blanks alike"
    ties = [repr(other) for other in evenness if other != best and evenness[other] == evenness[best]]
    return best, "it splits the lines most evenly" + (f", though {' and '.join(ties)} would too" if ties else "")


def find_layout(
    records: Records, header: str | None, named: Sequence[str], *, firm: bool = True, matrix: bool = False
) -> Layout:
    """Find the title, the header and the columns of `records`, of which at least one is not empty.

    `header` is the value of --header, and `named` are the column names that the options use. If `firm` is False, a
    first row of text above numbers is a header whatever `header` says. In a `matrix`, crosses count as numbers, and the
    names of the columns may recur as the names of the rows.
    """
    rows = np.flatnonzero(records.filled_lengths)
    rows = rows[_title_length(records, rows, header, named) :]
    first = records.row(rows[0])[: records.filled_lengths[rows[0]]]
    has_header, why = _has_header(records, rows, named, matrix)
    above_numbers = _is_above_numbers(records, rows)
    if header and (firm or not above_numbers):
        has_header, why = header == "yes", "as given"
    _, width = _shape(records, rows[1:] if has_header and len(rows) > 1 else rows)
    if not has_header:
        return Layout(numbered_names([""] * width), False, why, int(rows[0]), above_numbers)
    if width == len(first) + 1 == records.lengths[rows[0]] + 1 and _has_row_names(records, rows, matrix):
        first = ["", *first]
    first += [""] * max(0, min(width, records.lengths[rows[0]]) - len(first))
    return Layout(numbered_names(first), True, why, int(rows[0]), above_numbers, first)


def _shape(records: Records, rows: np.ndarray) -> tuple[int, int]:
    """Return the most common number of fields among `rows`, and how many of those fields are in use."""
    length = _usual(records.lengths[rows])
    return length, int(records.filled_lengths[rows[records.lengths[rows] == length]].max())


def _title_length(records: Records, rows: np.ndarray, header: str | None, named: Sequence[str]) -> int:
    """Count how many of the non-empty `rows` are a title above the table."""
    filled = np.add.reduceat(records.is_filled.astype(int), records.offsets[:-1])[rows]
    length, width = _shape(records, rows[len(rows) // 2 :])
    fits = (width <= records.filled_lengths[rows]) & (records.filled_lengths[rows] <= length)
    for count in range(1, min(_MAX_TITLE_ROWS, len(rows) - 1)):
        if not fits[count] or filled[count] < width - 1:
            continue
        after_gap = rows[count] > rows[count - 1] + 1
        narrow = bool((filled[:count] < filled[count]).all())
        has_table_row = bool(fits[:count].any())
        if has_table_row and not after_gap and not narrow:
            continue
        is_named = _holds_names(records.row(rows[count]), named) and not _holds_names(records.row(rows[0]), named)
        is_text = not is_number(pa.array(records.row(rows[count]))).any()
        is_sure = header != "no" and (is_named or (is_text and _is_above_numbers(records, rows[count:])))
        is_likely = header != "no" and (filled[:count] == 1).all() and _has_header(records, rows[count:], ())[0]
        if is_sure or (not has_table_row and (after_gap or is_likely)):
            return count
    return 0


def _holds_names(row: list[str], named: Sequence[str]) -> bool:
    return bool({key(cell) for cell in row} & {key(name) for name in named})


def _columns_below(records: Records, rows: np.ndarray, most: int | None) -> list[tuple[str, pa.Array]]:
    """Pair each cell of the first of `rows` with the cells below it, down to row `most`."""
    first, below = records.row(rows[0])[:_EVIDENCE_COLUMNS], rows[1:most]
    lengths = records.lengths[below]
    return [(cell, records.column(place, below[lengths > place])) for place, cell in enumerate(first)]


def _is_above_numbers(records: Records, rows: np.ndarray) -> bool:
    """Tell whether the first of `rows` has text above a column of numbers."""
    for cell, below in _columns_below(records, rows, _EVIDENCE_ROWS):
        top = pa.array([cell])
        if not is_number(top)[0] and not is_missing(top)[0]:
            numbers = is_number(below)
            words = (~numbers & ~is_missing(below)).sum()
            if numbers.any() and words <= (1 if numbers.sum() >= 10 else 0):
                return True
    return False


def _has_header(records: Records, rows: np.ndarray, named: Sequence[str], matrix: bool = False) -> tuple[bool, str]:
    """Decide whether the first of `rows` is a header. Return the answer and the reason."""
    first = pa.array(records.row(rows[0])[: records.filled_lengths[rows[0]]])
    if _holds_names(first.to_pylist(), named):
        return True, "it holds the column names that were given"
    if records.lengths[rows[0]] == 1 and _usual(records.lengths[rows[-9:]]) > 1 and not matrix:
        return False, "it has one field, and the rows below have more"
    if not matrix and _is_above_numbers(records, rows):
        return True, ABOVE_NUMBERS
    numbers = is_number(first)
    if first[0].as_py() == "" and len(first) > 2 and _are_row_names(records, rows[1:]):
        return True, "its corner is empty, above the names of the rows"
    if len(first) > 3 and not numbers[0] and _count_up(first[1:]) and len(rows) > 1:
        others = (pa.array(records.row(row)[1:], pa.string()) for row in rows[1:20])
        if not any(map(_count_up, others)):
            return True, "it numbers the columns"
    if matrix:
        names = not (numbers | is_missing(first) | is_mark(first))[1:].all()
        return names, "it holds names" if names else "it holds only crosses or numbers"
    if (numbers | is_missing(first)).all() and numbers.any():
        return False, "it holds numbers"
    recurs = pc.is_in(first, records.cells[records.offsets[rows[0] + 1] :])
    if again := [cell for cell in first.filter(recurs).to_pylist() if cell]:
        return False, f"its {again[0][:40]!r} recurs below"
    if numbers.any():
        return False, "it holds numbers"
    return True, BY_DEFAULT


def _count_up(cells: pa.Array) -> bool:
    """Tell whether `cells` are three or more increasing integers."""
    if len(cells) < 3 or not pc.all(pc.ascii_is_decimal(cells)).as_py():
        return False
    return bool((np.diff(to_numbers(cells, POINT).to_numpy()) > 0).all())


def _are_row_names(records: Records, rows: np.ndarray) -> bool:
    names = records.column(0, rows)
    return len(rows) > 0 and len(pc.unique(names)) == len(rows) and pc.min(pc.binary_length(names)).as_py() > 0


def _has_row_names(records: Records, rows: np.ndarray, matrix: bool) -> bool:
    """Tell whether `rows` are laid out as R writes them: row names first, and no header cell for that column."""
    below = rows[1:_EVIDENCE_ROWS]
    if len(below) < 2 or len(set(records.lengths[below])) > 1 or not _are_row_names(records, below):
        return False
    if matrix or records.written[records.offsets[rows[0]]].as_py().startswith('"'):
        return True
    if records.column(0, below).to_pylist() == [str(number) for number in range(1, len(below) + 1)]:
        return True
    rest = records.column(1, below)
    return not is_number(records.column(0, below)).any() and bool((is_number(rest) | is_missing(rest)).all())
