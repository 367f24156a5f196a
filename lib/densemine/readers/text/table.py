"""Parsing delimited text into a table with a fixed number of columns."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.batches import null_where
from densemine.parameters.reading import BLANKS
from densemine.readers.rejected import REJECTED, rejected_rows
from densemine.readers.text.layout import Layout
from densemine.readers.text.records import Records, RecordStream
from densemine.readers.text.survey import Batch

_MAX_PLAIN_LINES_ABOVE = 20  # each costs a search of the text


class DelimitedParser(NamedTuple):
    """A `Parser` for delimited text whose separator and layout are known."""

    separator: str
    layout: Layout
    above: Sequence[bytes]  # the lines before the first row: comments, title and header

    def parse(self, name: str, blocks: Iterable[bytes], at_start: bool) -> Iterator[Batch]:
        to_skip, line = len(self.above) if at_start else 0, len(self.above) + 1
        is_plain = len(self.separator) == 1 and len(self.above) <= _MAX_PLAIN_LINES_ABOVE

        def rows_only() -> Iterator[bytes]:
            nonlocal to_skip, is_plain
            for block in blocks:
                *skipped, rest = block.split(b"\n", to_skip)
                to_skip -= len(skipped)
                is_plain = is_plain and not self._needs_parsing(b"\n" + rest)
                yield rest

        stream = RecordStream(rows_only(), self.separator)
        for records in stream:
            batch = to_table(name, records, self.layout, line if at_start else None)
            is_plain = is_plain and _is_taken_as_written(records, batch.rows)
            yield batch._replace(cut_short=stream.ended_in_quotes, is_plain=is_plain)
            line += len(records) if is_plain else records.lines_before(len(records))
        yield Batch(_no_rows(self.layout.names), REJECTED.empty_table(), cut_short=to_skip > 0, is_plain=is_plain)

    def _needs_parsing(self, text: bytes) -> bool:
        """Tell whether `text` has quotes, runs of blanks, or a row that equals a line above the table."""
        runs = [b"\t", b"  ", b" \n", b"\n "] if self.separator == BLANKS else []
        return any(sign in text for sign in [b'"', *runs, *(b"\n" + line + b"\n" for line in self.above if line)])


def _is_taken_as_written(records: Records, rows: pa.Table) -> bool:
    """Tell whether every field of `records`, empty lines aside, became a cell of `rows` unchanged."""
    is_filled = records.is_filled
    empty_lines = int((~is_filled[records.offsets[:-1]] & (records.lengths == 1)).sum())
    cells = len(rows) * rows.num_columns
    return bool(cells == is_filled.sum() == len(is_filled) - empty_lines and records.cells.equals(records.written))


def first_lines(text: bytes, count: int) -> list[bytes]:
    return text.split(b"\n", count)[:count]


def _no_rows(names: Sequence[str]) -> pa.Table:
    return pa.table([pa.array([], pa.string())] * len(names), names=list(names))


def to_table(name: str, records: Records, layout: Layout, first_line: int | None) -> Batch:
    """Turn `records` into a table with the columns of `layout`, and reject the rows that do not fit.

    Empty rows, and empty fields after the last column, are ignored. `first_line` is the line number of the first record
    in the file `name`, if it is known.
    """
    width, lengths, filled = len(layout.names), records.lengths, records.filled_lengths
    fits = (lengths >= width) & (filled <= width)
    # Tab-separated files seldom use quotes as syntax, so there a lone one is a part of its label.
    is_open = records.with_open_quote() if records.separator in (",", ";") else np.zeros(len(records), bool)
    is_header = _repeats_header(records, layout, np.flatnonzero(fits))
    is_bad = (filled > 0) & (~fits | is_open | is_header)
    good, bad = np.flatnonzero((filled > 0) & ~is_bad), np.flatnonzero(is_bad)
    cells = records.cells if records.is_filled.all() else null_where(pc.invert(records.is_filled), records.cells)
    starts = records.offsets[good]
    rows = pa.table([cells.take(starts + place) for place in range(width)], names=layout.names)
    reasons = [_reason(is_open[row], is_header[row], lengths[row], width) for row in bad]
    lines: list[int | None] = [None] * len(bad)
    if len(bad) and first_line is not None:
        lines[0] = first_line + records.lines_before(int(bad[0]))  # only the first is ever shown
    return Batch(rows, rejected_rows(name, reasons, records.text(bad) if len(bad) else [], lines))


def _reason(has_open_quote: bool, is_header: bool, fields: int, width: int) -> str:
    """Say why a row is rejected, in words that follow "this row"."""
    if has_open_quote:
        return "opens a quote that is never closed"
    if is_header:
        return "repeats the header"
    return f"has {fields} {'field' if fields == 1 else 'fields'} instead of {width}"


def _repeats_header(records: Records, layout: Layout, rows: np.ndarray) -> np.ndarray:
    """Flag those of `rows` that equal the header, as happens when files were concatenated."""
    repeats = np.zeros(len(records), bool)
    if layout.has_header and layout.is_above_numbers:
        for place, name in enumerate(layout.header):
            if len(rows):
                rows = rows[pc.equal(records.column(place, rows), name).to_numpy(zero_copy_only=False)]
        repeats[rows] = True
    return repeats
