"""Lines at the top of delimited text that are not what they seem: counts, and a header behind a comment sign."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from densemine.parameters.reading import BLANKS
from densemine.readers.columns import key
from densemine.readers.text.numbers import is_missing, is_number
from densemine.readers.text.records import Records, split

_MAX_COUNTS = 4  # on one line


class Counts(NamedTuple):
    """Lines that seem to give the size of the table below them."""

    end: int  # the index of the first record after them
    text: str
    is_sure: bool  # they cannot be rows of the table, since their length differs


def find_counts(records: Records, share: float | None) -> Counts | None:
    """Return the lines of counts above the table in `records`, if there seem to be any.

    `records` are the first `share` of the file: 1 if they are all of it, and None if that is not known.
    """
    rows = np.flatnonzero(records.filled_lengths)
    lengths = records.filled_lengths[rows]
    lines = max(1, int(np.cumprod(lengths[:3] == 1).sum()))  # up to three, if each has one count
    top = [cell for row in rows[:lines] for cell in records.row(row) if cell]
    if len(rows) < lines + 2 or len(top) > _MAX_COUNTS or not all(map(_is_count, top)):
        return None
    below, numbers = rows[lines:], [int(cell) for cell in top]
    width = int(np.bincount(lengths[lines:]).argmax())
    if width < 2 or (lengths[lines:] == width).mean() < 0.9:
        return None
    are_rows = [_may_count_rows(number, len(below), share) for number in numbers]
    are_members = _may_count_members(numbers, records, below[lengths[lines:] == width], share == 1)
    found = Counts(int(rows[lines - 1]) + 1, " ".join(top), lengths[0] != width)
    if found.is_sure:
        is_matrix = len(numbers) == 2 and are_rows[0] and numbers[1] in (width, width - 1)
        fits = all(row or member for row, member in zip(are_rows, are_members, strict=True))
        # One count on a line that is just too short could be a damaged row. It must then count the rows.
        return found if is_matrix or fits or (are_rows[-1] and share == 1) else None
    others = [are_members[:place] + are_members[place + 1 :] for place, is_rows in enumerate(are_rows) if is_rows]
    return found if any(map(all, others)) else None


def _is_count(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 19


def _may_count_rows(number: int, seen: int, share: float | None) -> bool:
    if share is None:
        return number > seen
    return number == seen if share == 1 else 0.6 < number * share / seen < 1.5


def _may_count_members(numbers: Sequence[int], records: Records, rows: np.ndarray, is_all: bool) -> list[bool]:
    """Tell for each of `numbers` whether the first column of `rows`, the second, or both have so many members."""
    sizes = set()
    first, second = (records.offsets[rows] + place for place in (0, 1))
    for cells in (first, second, np.concatenate([first, second])):
        members = pc.unique(records.cells.take(cells))
        sizes.add(len(members))
        if pc.all(pc.match_substring_regex(members, r"^\d{1,18}$")).as_py():
            highest = pc.max(members.cast("int64")).as_py()
            sizes |= {highest, highest + 1}
    return [number in sizes if is_all else number >= max(sizes) - 1 for number in numbers]


def commented_header(comments: Sequence[str], separator: str, width: int, used: Collection[str]) -> list[str] | None:
    """Return the fields of the one of `comments` that may name the `width` columns below it, or None.

    That is a comment with one of the names that the options have `used`, or else the last one. A sentence can have the
    right number of blanks or commas by chance, so its fields must then look like names.
    """
    candidates = []
    for comment in comments[-100:]:
        records = split(comment.strip().lstrip("#%").encode() + b"\n", separator, line_breaks=False)
        fields = records.row(0)[: records.filled_lengths[0]]
        if len(fields) == width > 1 and not is_number(records.cells).all():
            candidates.append((comment, fields))
    for _, fields in reversed(candidates):
        if any(key(field) in used for field in fields):
            return fields
    if not candidates or candidates[-1][0] != comments[-1] or separator == BLANKS:
        return None
    comment, fields = candidates[-1]
    is_sentence = f"{separator} " in comment and not all(map(str.isidentifier, fields))
    return None if is_sentence or not comment.lstrip().startswith("#") else fields


def are_positions(records: Records) -> bool:
    """Tell whether the first of `records` is 0, 1, 2, ... above words: what pandas calls columns without names."""
    rows = np.flatnonzero(records.filled_lengths)
    first = records.row(rows[0])[: records.filled_lengths[rows[0]]]
    is_indexed = first[0] == ""
    if (
        len(rows) < 2
        or len(first) < 2
        or first[is_indexed:] != [str(place) for place in range(len(first) - is_indexed)]
    ):
        return False
    below = records[rows[1] : rows[1] + 2000]
    cells = pc.filter(below.cells, below.is_filled & (below.place_of_cell >= is_indexed))
    return bool(len(cells) and not (is_number(cells) & ~is_missing(cells)).any())
