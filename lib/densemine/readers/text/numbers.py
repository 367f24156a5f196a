"""Numbers in text: finding the columns that hold them, detecting their decimal sign, and parsing them."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.kernels.batches import null_where

POINT, COMMA = ".", ","
_MISSING = pa.array(["", "na", "n/a", "#n/a", "nan", "-nan", "null", "?", "\\n"])
_CROSSES = pa.array(["1", "1.0", "1,0", "x", "×", "true", "yes"])
_NON_CROSSES = pa.array(["0", "0.0", "0,0", "", ".", "-", "false", "no"])
_MANY_VALUES = 20
# The kinds of cell. A number is valid only with a decimal "point" (1.5), only with a decimal "comma" (1,5), with
# "either" although it has a comma (1,234), or with either and without a comma ("plain": 1234).
_KINDS = ("missing", "word", "point", "comma", "either", "plain")


def _pattern(decimal: str, thousands: str) -> str:
    integer_part = rf"(\d+|[1-9]\d{{0,2}}([{thousands}'’ \x{{a0}}\x{{202f}}]\d{{3}})+)"
    return rf"^[-+−]?({integer_part}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d{{1,3}})?$"


_PATTERNS = {POINT: _pattern(POINT, COMMA), COMMA: _pattern(COMMA, POINT)}


def _mask(flags: pa.Array) -> np.ndarray:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False), bool)


def is_missing(cells: pa.Array) -> np.ndarray:
    return _mask(pc.is_in(pc.ascii_lower(cells.fill_null("")), _MISSING))


def is_cross(cells: pa.Array) -> np.ndarray:
    return _mask(pc.is_in(pc.ascii_lower(cells), _CROSSES))


def is_mark(cells: pa.Array) -> np.ndarray:
    """Tell for each of `cells` whether it is a cross, or a mark for "no cross" such as 0, "no" or an empty cell."""
    return is_cross(cells) | _mask(pc.is_in(pc.ascii_lower(cells.fill_null("")), _NON_CROSSES))


def is_number(cells: pa.Array, decimal: str | None = None) -> np.ndarray:
    """Tell for each of `cells` whether it is a number with the sign `decimal`, or with either sign if that is None."""
    return _mask(pc.match_substring_regex(cells, _PATTERNS[decimal] if decimal else "|".join(_PATTERNS.values())))


def to_numbers(cells: pa.Array, decimal: str) -> pa.Array:
    """Parse `cells` as doubles with the sign `decimal`. A cell that is not such a number gives null."""
    try:
        if decimal == POINT:
            numbers = cells.cast(pa.float64())
            return null_where(pc.is_nan(numbers), numbers)
    except pa.ArrowInvalid:
        pass
    cells = null_where(pc.invert(is_number(cells, decimal)), cells)
    cells = pc.replace_substring_regex(pc.replace_substring(cells, "−", "-"), rf"[^-+\deE{decimal}]", "")
    return pc.replace_substring(cells, decimal, POINT).cast(pa.float64())


@dataclass
class Kind:
    """The number of a column's cells that are of one of the `_KINDS`, and the first of them, for messages."""

    count: int = 0
    cell: str = ""
    row: str = ""  # the first cell of its row, which helps the user to find it
    file: str = ""


@dataclass
class Tally:
    """The counts of a column's cells by kind. The tallies of several batches are merged with `add`."""

    kinds: dict[str, Kind] = field(default_factory=dict)
    values: set[str] = field(default_factory=set)  # a few of the column's distinct numbers
    digits: int = 0  # the length of the longest number if all are integers, else sys.maxsize

    def add(self, other: "Tally") -> None:
        for name, kind in other.kinds.items():
            self.kinds.setdefault(name, Kind(0, kind.cell, kind.row, kind.file)).count += kind.count
        self.values = set(sorted(self.values | other.values)[: _MANY_VALUES + 1])
        self.digits = max(self.digits, other.digits)

    def count(self, *kinds: str) -> int:
        return sum(self.kinds[kind].count for kind in kinds if kind in self.kinds)

    def has_long_integers(self) -> bool:
        """Tell whether all numbers are integers, some too long for a double and none too long for a SQL decimal."""
        return 15 < self.digits <= 38

    def holds_numbers(self) -> bool:
        """Tell whether the column is numeric, so that a word in it is an error.

        The alternative is a categorical column, such as one of 2, 4 and "more".
        """
        words, numbers = self.count("word"), self.count("point", "comma", "either", "plain")
        is_stray = (
            words == 1 or words * 10 <= numbers or len(self.values) > _MANY_VALUES or self.count("point", "comma")
        )
        return words == 0 or (numbers > words and bool(is_stray))

    def decimal(self, column: str, usual: str) -> str:
        """Return the decimal sign of the numeric `column`. Raise `InputError` if it has a word, or mixes both signs.

        `usual` decides if the only evidence is ambiguous numbers such as 1,234.
        """
        points, commas = self.count("point"), self.count("comma")
        decimal = COMMA if commas > points or (not points and self.count("either") and usual == COMMA) else POINT
        if stray := self.kinds.get("word"):
            raise InputError(
                f'{stray.file}: the column "{column}" should hold numbers, but has {stray.cell!r} in the row '
                f"that starts with {stray.row!r}. Fix that cell, leave it empty, or do without the column."
            )
        if stray := self.kinds.get("point" if decimal == COMMA else "comma"):
            raise InputError(
                f'{stray.file}: the column "{column}" mixes decimal points and decimal commas: it has '
                f"{stray.cell!r} in the row that starts with {stray.row!r}. Write all its numbers one way."
            )
        return decimal


def tally_columns(columns: Sequence[pa.Array | pa.ChunkedArray], first_cells: pa.Array, file: str) -> list[Tally]:
    """Return a `Tally` for each of the text `columns`, which have equal lengths.

    Each distinct cell is classified once. `first_cells`, the table's first column, and `file` locate a cell in
    messages.
    """
    chunks = [chunk for cells in columns for chunk in (cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells])]
    coded = pc.dictionary_encode(pa.chunked_array(chunks, pa.string()).fill_null("").combine_chunks())
    kind_of, digits = _classify(coded.dictionary)
    tallies = []
    for codes in coded.indices.to_numpy().reshape(len(columns), len(first_cells)):
        kinds = kind_of[codes]
        numbers = np.unique(codes[kinds > _KINDS.index("word")])
        tally = Tally(values=set(coded.dictionary.take(numbers[: _MANY_VALUES + 1]).to_pylist()))
        tally.digits = int(digits[numbers].max(initial=0))
        for kind, count in enumerate(np.bincount(kinds).tolist()):
            if count and _KINDS[kind] != "missing":
                row = int((kinds == kind).argmax())
                cell, start = coded.dictionary[codes[row]].as_py(), str(first_cells[row].as_py() or "")
                tally.kinds[_KINDS[kind]] = Kind(count, cell[:80], start[:80], file)
        tallies.append(tally)
    return tallies


def _classify(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's index in `_KINDS`, and its length if it is an integer (else `sys.maxsize`)."""
    point, comma = is_number(cells, POINT), is_number(cells, COMMA)
    for is_style, decimal in ((point, POINT), (comma, COMMA)):
        large = np.flatnonzero(is_style & _mask(pc.match_substring_regex(cells, r"[eE]\+?\d{3}|^.{200}")))
        is_style[large] = ~_mask(pc.is_inf(to_numbers(cells.take(large), decimal)))
    has_comma = _mask(pc.match_substring(cells, COMMA))
    kinds = np.select([is_missing(cells), ~point & ~comma, ~comma, ~point, has_comma], range(5), 5)
    is_integer = _mask(pc.match_substring_regex(cells, r"^[-+]?\d+$"))
    return kinds, np.where(is_integer, pc.binary_length(cells).to_numpy().astype(np.int64), sys.maxsize)
