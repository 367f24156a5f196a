"""What the checking pass finds in the rows of an input."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.kernels.labels import MAX_LABEL_BYTES
from densemine.readers.columns import excerpt, is_list
from densemine.readers.missing import LIKELY_MISSING
from densemine.readers.text.numbers import Tally, tally_columns

_TOTALS = ("total", "totals", "total:", "grand total", "sum", "mean", "average", "summe", "gesamt")
_FORMS_OF_TOTALS = tuple(
    dict.fromkeys(form(word) for word in _TOTALS for form in (str.title, str.capitalize, str.upper, str.lower))
)
_SUSPECTS = pa.array([*LIKELY_MISSING, *_FORMS_OF_TOTALS])
_LAST_ROW = re.compile(r"All|(?i:[^,]{0,40}\b(sub)?totals?\b[^,]{0,40}|sum of [^,]{1,40})")  # pandas writes All
_MAX_SEARCHED_COLUMNS = 64  # a wider table holds attributes, and its id is among the first


class Batch(NamedTuple):
    """The rows that a parser made of one block of text."""

    rows: pa.Table
    rejected: pa.Table
    nested: frozenset[str] = frozenset()  # columns that hold what is neither a value nor a list of values
    cut_short: bool = False  # the text ended inside a row, or before the first
    is_plain: bool = False  # splitting each line at the separator would give the same cells


@dataclass
class Survey:
    """Counts and examples of what some rows hold. The surveys of several batches are merged with `add`."""

    rows: int = 0
    rejected: int = 0
    first_rejected: dict | None = None
    names: dict[str, None] = field(default_factory=dict)  # in the order of their first appearance
    nested: set[str] = field(default_factory=set)
    lists: set[str] = field(default_factory=set)  # columns that hold lists of values
    suspects: dict[str, set[str]] = field(default_factory=dict)  # by column, as `suspect_words` finds them
    overlong: dict[str, str] = field(default_factory=dict)  # by column, the start of a cell too long for a label
    multiline: dict[str, str] = field(default_factory=dict)  # by column, the start of a cell with a line break
    tallies: dict[str, Tally] = field(default_factory=dict)
    is_plain: bool = True

    @classmethod
    def of(cls, batch: Batch, numeric_columns: Sequence[str], file: str) -> "Survey":
        """Survey one `batch` of `file`, and tally the `numeric_columns`, those that may hold numbers."""
        rows, first_rejected = batch.rows, next(iter(batch.rejected[:1].to_pylist()), None)
        survey = cls(
            len(rows), len(batch.rejected), first_rejected, dict.fromkeys(rows.column_names), set(batch.nested)
        )
        survey.is_plain, survey.suspects = batch.is_plain, suspect_words(rows)
        survey.lists = {field.name for field in rows.schema if is_list(field.type)}
        texts = {
            name: cells for name, cells in zip(survey.names, rows.columns, strict=True) if cells.type == pa.string()
        }
        for name, cells in texts.items():
            if cells.nbytes > MAX_LABEL_BYTES and pc.max(lengths := pc.binary_length(cells)).as_py():
                for cell in cells.filter(pc.greater(lengths, MAX_LABEL_BYTES))[:1].to_pylist():
                    survey.overlong[name] = cell[:40]
            if any(_has_line_end(chunk) for chunk in cells.chunks):
                for cell in cells.filter(pc.match_substring(cells, "\n"))[:1].to_pylist():
                    survey.multiline[name] = cell[:60]
        if present := [name for name in numeric_columns if name in texts]:
            tallies = tally_columns([texts[name] for name in present], rows.column(0), file)
            survey.tallies = dict(zip(present, tallies, strict=True))
        return survey

    def add(self, other: "Survey") -> None:
        self.rows += other.rows
        self.rejected += other.rejected
        self.first_rejected = self.first_rejected or other.first_rejected
        self.is_plain &= other.is_plain
        self.names |= other.names
        self.nested |= other.nested
        self.lists |= other.lists
        for name, words in other.suspects.items():
            self.suspects.setdefault(name, set()).update(words)
        self.overlong = other.overlong | self.overlong
        self.multiline = other.multiline | self.multiline
        for name, tally in other.tallies.items():
            self.tallies.setdefault(name, Tally()).add(tally)

    def stop_at_bad_row(self, may_be_baskets: bool = False, is_all: bool = False) -> None:
        """Raise `InputError` for the first rejected row, if there is one.

        The advice depends on whether the file `may_be_baskets`, and on whether it `is_all` of its rows that are bad.
        """
        if row := self.first_rejected:
            place = f"{row['file']}, line {row['line']:,}" if row["line"] else row["file"]
            advice = (
                "No other row can be read either."
                if is_all
                else "Fix it, or give --bad-rows skip to leave such rows out."
            )
            if may_be_baskets and "field" in row["reason"]:
                advice += " If each line is a basket, give --format transactions."
            raise InputError(f"{place}: this row {row['reason']}: {excerpt(row['text'], 200)}\n{advice}")


def suspect_words(rows: pa.Table) -> dict[str, set[str]]:
    """Return, by column of `rows`, the cells that usually stand for a missing value or name a row of totals."""
    found = {}
    for name, cells in zip(rows.column_names[:_MAX_SEARCHED_COLUMNS], rows.columns, strict=False):
        items = pc.list_flatten(cells) if is_list(cells.type) else cells
        if items.type in (pa.string(), pa.large_string()):
            is_suspect = pc.is_in(items, _SUSPECTS.cast(items.type))
            if pc.any(is_suspect).as_py():
                found[name] = set(pc.unique(items.filter(is_suspect)).to_pylist())
            if len(items) and _LAST_ROW.fullmatch(last := items[-1].as_py() or ""):
                found.setdefault(name, set()).add(last)
    return found


def _has_line_end(cells: pa.Array) -> bool:
    """Tell whether the data buffer of `cells` has a line end.

    That is much faster than searching each cell, but the buffer of a sliced array may include other cells.
    """
    data = cells.buffers()[2]
    return data is not None and b"\n" in data.to_pybytes()
