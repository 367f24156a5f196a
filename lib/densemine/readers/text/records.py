"""Splitting lines into fields, a block at a time.

Spark's and Arrow's CSV readers take one character as the separator and accept an unclosed quote. This splitter works
by replacing the separators of an entire block with bytes that UTF-8 never uses, so no Python runs per row.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.tuples import offsets_of
from densemine.parameters.reading import BLANKS

_QUOTED, _ROW_END, _FIELD_END = b"\xfd", b"\xfe", b"\xff"
_LONGEST_QUOTE = 4 * 1024 * 1024  # a quote that is still open after this many bytes counts as never closed
_DOUBLED = r'(?s)^"([^"]|"")*"$'
_ESCAPED = r'(?s)^"([^"\\]|\\.)*"$'  # as Spark writes quotes unless told otherwise


@dataclass
class Records:
    """Lines split into fields, in CSR form: row `i` has the cells from `offsets[i]` up to `offsets[i + 1]`."""

    offsets: np.ndarray
    cells: pa.Array  # trimmed, and without their quotes
    written: pa.Array  # the same fields as the file has them
    separator: str

    @classmethod
    def of(cls, rows: list[list[str]]) -> "Records":
        lists = pa.array([row or [""] for row in rows], pa.list_(pa.string()))
        return cls(lists.offsets.to_numpy(), pc.utf8_trim_whitespace(lists.values), lists.values, ",")

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, rows: slice) -> "Records":
        first, end, _ = rows.indices(len(self))
        offsets = self.offsets[first : max(first, end) + 1]
        cells = slice(offsets[0], offsets[-1])
        return Records(offsets - offsets[0], self.cells[cells], self.written[cells], self.separator)

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def row_of_cell(self) -> np.ndarray:
        return np.repeat(np.arange(len(self)), self.lengths)

    @property
    def place_of_cell(self) -> np.ndarray:
        """Each cell's index within its row."""
        return np.arange(len(self.cells)) - np.repeat(self.offsets[:-1], self.lengths)

    @property
    def is_filled(self) -> np.ndarray:
        return pc.binary_length(self.cells).to_numpy() > 0

    @property
    def filled_lengths(self) -> np.ndarray:
        """Each row's length without its trailing empty fields: 0 for an empty row."""
        filled = self.is_filled
        if filled.all():
            return self.lengths
        return np.maximum.reduceat((self.place_of_cell + 1) * filled, self.offsets[:-1])

    def row(self, index: int) -> list[str]:
        return self.cells[self.offsets[index] : self.offsets[index + 1]].to_pylist()

    def column(self, place: int, rows: np.ndarray) -> pa.Array:
        """Return the cell at index `place` of each of `rows`."""
        return self.cells.take(self.offsets[rows] + place)

    def without(self, words: Sequence[str] | None) -> "Records":
        """Return the records with "NA" in place of each of `words`, so that no header is seen in them."""
        return (
            replace(self, cells=pc.if_else(pc.is_in(self.cells, pa.array(words)), "NA", self.cells)) if words else self
        )

    def padded(self, width: int) -> "Records":
        """Return the records with empty fields added to each row that has fewer than `width`."""
        lengths = np.maximum(self.lengths, width)
        if (lengths == self.lengths).all():
            return self
        offsets = offsets_of(lengths)
        sources = np.full(offsets[-1], -1)
        sources[offsets[self.row_of_cell] + self.place_of_cell] = np.arange(len(self.cells))
        cells, written = (
            own.take(pa.array(sources, mask=sources < 0)).fill_null("") for own in (self.cells, self.written)
        )
        return Records(offsets, cells, written, self.separator)

    def text(self, rows: np.ndarray) -> pa.Array:
        """Return each of `rows` as one line, for messages and for the table of rejected rows."""
        fields = pa.ListArray.from_arrays(self.offsets.astype(np.int32), self.written).take(rows)
        return pc.binary_join(fields, self.separator)

    def lines_before(self, row: int) -> int:
        """Count the lines of the file that precede `row`, including the line breaks inside quotes."""
        return row + (pc.sum(pc.count_substring(self.written[: self.offsets[row]], "\n")).as_py() or 0)

    def with_open_quote(self) -> np.ndarray:
        """Tell for each row whether it has a field that opens a quote and does not close it."""
        is_open = np.zeros(len(self), bool)
        if self.written.buffers()[2] is not None and (np.frombuffer(self.written.buffers()[2], np.uint8) == 34).any():
            cells = pc.match_substring_regex(self.written, '^ *"[^"]*$').to_numpy(zero_copy_only=False)
            is_open[self.row_of_cell[cells]] = True
        return is_open


class Marked(NamedTuple):
    """Text in which `_FIELD_END` and `_ROW_END` have replaced the separators and line ends outside quotes."""

    text: bytes
    rest: bytes  # the last row, if it ends inside quotes


def split(text: bytes, separator: str, *, line_breaks: bool = True) -> Records:
    """Split the complete lines of `text` at `separator`. With `line_breaks`, a quoted field may span several lines."""
    return _records(_mark(text, separator, line_breaks, may_go_on=False).text, separator)


class RecordStream:
    """The records of consecutive blocks. A quoted field may continue from one block into the next."""

    def __init__(self, blocks: Iterable[bytes], separator: str) -> None:
        self._blocks, self._separator = blocks, separator
        self.ended_in_quotes = False

    def __iter__(self) -> Iterator[Records]:
        rest = b""
        for block in self._blocks:
            marked, rest = _mark(rest + block, self._separator, True, may_go_on=len(rest) < _LONGEST_QUOTE)
            if marked:
                yield _records(marked, self._separator)
        if rest:
            self.ended_in_quotes = True
            yield split(rest, self._separator)


@cache
def _quoted_field(separator: str, line_breaks: bool, may_go_on: bool) -> re.Pattern[bytes]:
    """Compile the pattern of a quoted field. With `may_go_on`, it may still be open at the end of the text.

    A quote is syntax only if it opens a field and a matching quote closes that field. Any other is part of the label.
    """
    if separator == BLANKS:
        opening, closing = r'(?<![^ \t\n])"', r'"(?=[ \t\n])'
    else:
        opening, closing = rf'(?:^|(?<={re.escape(separator)})) *+"', rf'" *+(?={re.escape(separator)}|\n)'
    stop = "" if line_breaks else r"\n"
    end = rf"(?:{closing}|\Z)" if may_go_on else closing
    doubled, escaped = rf'(?:[^"{stop}]++|"")*+', r'(?:[^"\\\n]++|\\.)*+'
    return re.compile(f"({opening}(?:{doubled}{end}|{escaped}{closing}))".encode(), re.MULTILINE)


def _mark(text: bytes, separator: str, line_breaks: bool, may_go_on: bool) -> Marked:
    if b'"' not in text:
        return Marked(_mark_unquoted(text, separator), b"")
    parts = _quoted_field(separator, line_breaks, may_go_on).split(text)
    parts[::2] = _mark_unquoted(_QUOTED.join(parts[::2]), separator).split(_QUOTED)
    marked, end, rest = b"".join(parts).rpartition(_ROW_END)
    return Marked(marked + end, rest.replace(_FIELD_END, separator.encode()))


def _mark_unquoted(text: bytes, separator: str) -> bytes:
    if separator == BLANKS:
        text = text.replace(b"\t", b" ")
        while b"  " in text:
            text = text.replace(b"  ", b" ")
        text = text.replace(b" \n", b"\n").replace(b"\n ", b"\n").lstrip(b" ")
    return text.replace(separator.encode(), _FIELD_END).replace(b"\n", _ROW_END)


def _records(marked: bytes, separator: str) -> Records:
    codes = np.frombuffer(marked, np.uint8)
    ends = np.flatnonzero(codes >= _ROW_END[0])
    rows = np.concatenate([[0], np.flatnonzero(codes[ends] == _ROW_END[0]) + 1])
    offsets = np.concatenate([[0], ends - np.arange(len(ends))]).astype(np.int32)
    data = marked.translate(None, _ROW_END + _FIELD_END)
    written = pa.StringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(data))
    cells = pc.utf8_trim_whitespace(written)
    return Records(rows, _unquoted(cells) if b'"' in data else cells, written, separator)


def _unquoted(cells: pa.Array) -> pa.Array:
    doubled = pc.match_substring_regex(cells, _DOUBLED)
    inner = pc.utf8_slice_codeunits(cells, 1, -1)
    plain = pc.if_else(doubled, pc.replace_substring(inner, '""', '"'), cells)
    if pc.any(pc.match_substring(cells, '\\"')).as_py():
        escaped = pc.and_not(pc.match_substring_regex(cells, _ESCAPED), doubled)
        plain = pc.if_else(escaped, pc.replace_substring_regex(inner, r'\\(["\\])', r"\1"), plain)
    return pc.utf8_trim_whitespace(plain)
