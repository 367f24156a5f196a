"""Lines of items: finding their header and the column that names them, and parsing them into pairs."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.parameters.reading import BLANKS
from densemine.readers.columns import excerpt, find_column, is_position, key, listed, numbered_names
from densemine.readers.rejected import REJECTED
from densemine.readers.request import Request
from densemine.readers.text.layout import Preamble, find_preamble
from densemine.readers.text.numbers import is_missing, is_number
from densemine.readers.text.records import Records, split
from densemine.readers.text.survey import Batch
from densemine.readers.text.tokens import trimmed

BASKET_PAIRS = pa.schema([("transaction", pa.int64()), ("item", pa.string())])

_ID_NAME = re.compile(r"(t|trans|transaction|order|basket|customer|user|invoice|member)?[ _.]?(id|no|number|name)?")
_ITEMS_NAME = re.compile(r"(items?|itemsets?|products?|goods|baskets?|transactions?)([ _.]?(list|ids|names))?")
# Comments, of which the last is plainly one. networkx starts an adjacency list with `#script.py` and `# GMT ...`.
_COMMENTS = re.compile(rb"(?:#[^\n]*+\n)*#(?: [^\n]*+)?\n")
_ONE_QUOTED_FIELD = re.compile(rb'^[ \t]*"(?:[^"\n]|"")*"[ \t,;]*$', re.MULTILINE)


class BasketParser(NamedTuple):
    """A `Parser` for baskets whose layout is known."""

    separator: str
    lines_above: int
    is_quoted: bool  # each line is one quoted field, which holds the items
    id_place: int | None  # the field that names the basket
    id_ending: str  # what follows every name, such as a colon
    not_items: Sequence[int]  # the places of other fields that hold no items
    one_mode: str | None

    def parse(self, name: str, blocks: Iterable[bytes], at_start: bool) -> Iterator[Batch]:
        """Yield the pairs of baskets that have names. One without items gives a row with an empty label."""
        assert self.id_place is not None
        for records, is_item, _ in self.lines(blocks, at_start):
            lengths = records.lengths
            places = pa.array(records.offsets[:-1] + self.id_place, mask=lengths <= self.id_place)
            ids = trimmed(pc.utf8_rtrim(records.cells.take(places), self.id_ending))
            counts = np.add.reduceat(is_item, records.offsets[:-1], dtype=np.int64) if len(records) else lengths
            pairs = [ids.take(np.repeat(np.arange(len(records)), counts)), pc.filter(records.cells, is_item)]
            parts = [pa.table(pairs, names=BASKET_PAIRS.names)]
            if len(alone := pc.filter(ids, counts == 0).drop_null()) and self.one_mode != "irreflexive":
                others = alone if self.one_mode else pa.nulls(len(alone), pa.string())
                parts.append(pa.table([alone, others], schema=parts[0].schema))
            yield Batch(pa.concat_tables(parts), REJECTED.empty_table())

    def lines(self, blocks: Iterable[bytes], at_start: bool) -> Iterator[tuple[Records, np.ndarray, int]]:
        """Yield the baskets of each of `blocks`, whether each of their cells is an item, and the lines before them."""
        to_skip, before = self.lines_above if at_start else 0, 0
        for block in blocks:
            records = split(_unwrapped(block) if self.is_quoted else block, self.separator, line_breaks=False)
            skipped = min(to_skip, len(records))
            records, to_skip, before = records[skipped:], to_skip - skipped, before + skipped
            is_item = records.is_filled
            for place in {*self.not_items, self.id_place} - {None}:
                is_item[(records.offsets[:-1] + place)[records.lengths > place]] = False
            yield records, is_item, before
            before += len(records)


class Baskets(NamedTuple):
    """What the first lines of a file of baskets show."""

    parser: BasketParser
    preamble: Preamble
    header_why: str | None  # why the first row is a header, if it is
    notes: list[str]


def find_baskets(name: str, text: bytes, request: Request, id_column: str | None) -> Baskets:
    """Find the layout of the file `name` from `text`, its first lines. `id_column` names the baskets."""
    reading, notes = request.reading, []
    preamble = find_preamble(text, reading.separator, baskets=True)
    if (comments := _COMMENTS.match(text, preamble.size)) and request.corrects("passes over all the comments"):
        preamble = find_preamble(text[comments.end() :], reading.separator, baskets=True)
        preamble = preamble._replace(size=comments.end() + preamble.size)
    body, separator, is_quoted = text[preamble.size :], preamble.separator, False
    if (inner := _separator_within_quotes(body, reading.separator)) and request.corrects("divides the quoted lines"):
        body, separator, is_quoted = _unwrapped(body), inner, True
        preamble = preamble._replace(separator=inner, why="it stands within the quotes")
        notes.append("Each line is one quoted field, which is divided into items.")
    records = split(body, separator, line_breaks=False)
    rows = np.flatnonzero(records.filled_lengths)
    title = _title_length(records, rows, id_column) if reading.header != "no" else 0
    if title and request.corrects("passes over the title"):
        notes.append(f"Passed over a title above the table: {excerpt(records.row(rows[0])[0], 60)}")
        rows = rows[title:]
    first = records.row(rows[0]) if len(rows) else []
    why = "as given" if reading.header == "yes" else None
    if reading.header is None and len(rows) > 1:
        why = _why_header(records, rows, id_column)
        why = why if why and request.corrects("passes over the header") else None
    names = numbered_names(first if why else [""] * int(records.lengths.max(initial=1)))
    id_place = find_column(name, names, id_column) if id_column else None
    series = numbered_series(first) if why else []
    others = [place for place in range(len(first)) if series and place < series[0] and place != id_place]
    others = others if others and request.corrects("takes only the numbered columns for items") else []
    if others:
        notes.append(
            f"The items are in {listed(names[series[0] :], 3)}. Left out: {listed([names[at] for at in others])}."
        )
    below = rows[1:] if why else rows
    ids = records.column(id_place, below[records.lengths[below] > id_place]) if id_place is not None else None
    ending = ":" if ids is not None and pc.all(pc.ends_with(ids, ":")).as_py() else ""
    if id_place is None and not request.attributes:
        notes += _doubts(records, below, others)
    above = text.count(b"\n", 0, preamble.size) + (int(rows[0]) + 1 if why and len(rows) else 0)
    return Baskets(
        BasketParser(separator, above, is_quoted, id_place, ending, others, request.one_mode), preamble, why, notes
    )


def _separator_within_quotes(body: bytes, given: str | None) -> str | None:
    """Return the separator of the items if the lines of `body` are single fields, as a table of one column is saved."""
    quoted = _ONE_QUOTED_FIELD.findall(body) if b'"' in body else []
    if not quoted:
        return None
    inner = find_preamble(_unwrapped(b"\n".join([*quoted, b""])), given, baskets=True).separator
    is_divided = inner.encode() in _ONE_QUOTED_FIELD.sub(b"", body)
    return None if is_divided or (inner == BLANKS and not given) else inner


def _unwrapped(block: bytes) -> bytes:
    return _ONE_QUOTED_FIELD.sub(lambda line: line[0].strip(b" \t,;")[1:-1].replace(b'""', b'"'), block)


def numbered_series(header: Sequence[str]) -> list[int]:
    """Return the places of the last two or more names in `header` if they count up, as Item1, Item2 or 0, 1, 2 do."""
    places: list[int] = []
    wanted = None
    for place in reversed(range(len(header))):
        if not header[place] and not places:
            continue
        found = re.fullmatch(r"(\D*)(\d{1,9})", header[place], re.ASCII)
        if not found or wanted not in (None, (found[1], int(found[2]))):
            break
        places.append(place)
        wanted = (found[1], int(found[2]) - 1)
    return places[::-1] if len(places) > 1 and wanted and wanted[1] <= 0 else []


def _title_length(records: Records, rows: np.ndarray, id_column: str | None) -> int:
    """Count how many of the non-empty `rows` are a title: a few lines of one field, above a header."""
    count = int(np.cumprod(records.filled_lengths[rows[:5]] == 1).sum())
    return count if 0 < count < len(rows) - 1 and _why_header(records, rows[count:], id_column) else 0


def _why_header(records: Records, rows: np.ndarray, id_column: str | None) -> str | None:
    """Return why the first of `rows` is a header and no basket, or None if it is a basket."""
    first, below = records.row(rows[0]), records[rows[1] :]
    if id_column and not is_position(id_column) and key(id_column) in map(key, first):
        return "it holds the column name that was given"
    items = pc.filter(below.cells, below.is_filled)
    recurs = pc.is_in(pa.array(first), items).to_numpy(zero_copy_only=False)
    series, is_widest = numbered_series(first), records.filled_lengths[rows[0]] >= below.filled_lengths.max()
    if series and is_widest and not first[series[0]].isdigit() and not recurs.any():
        return "it numbers the columns"
    if series and is_widest and first[series[0]].isdigit() and records.separator != BLANKS:
        later = pc.filter(below.cells, below.is_filled & (below.place_of_cell >= series[0]))
        is_padded = (records.lengths[rows] == len(first)).all() and (below.filled_lengths < len(first)).any()
        if is_number(later).mean() < 0.5 or (first[series[0]] == "0" and len(series) > 2 and is_padded):
            return "it numbers the columns"
    *before, last = [key(cell) for cell in first if cell]
    if _ITEMS_NAME.fullmatch(last) and all(map(_ID_NAME.fullmatch, before)) and not recurs.any():
        return "it names the column of items"
    if not id_column or not is_position(id_column) or len(id_column) > 9 or recurs.any():
        return None
    place = int(id_column) - 1
    if not 0 <= place < len(first) or is_number(pa.array([cell.rstrip(":") for cell in first])).any():
        return None
    ids = records.column(place, rows[1:][records.lengths[rows[1:]] > place])
    if is_number(ids).any() and (is_number(ids) | is_missing(ids)).all():
        return "it is text above numbers"
    return "it names the column of ids" if _ID_NAME.fullmatch(key(first[place])) else None


def _doubts(records: Records, rows: np.ndarray, not_items: Sequence[int]) -> list[str]:
    """Return a note if the first field of `rows` seems to name them, or the first row to count the others."""
    if len(rows) < 3:
        return []
    top = records.row(rows[0])[: records.filled_lengths[rows[0]]]
    if len(top) <= 3 and all(map(str.isdigit, top)) and str(len(rows) - 1) in top and len(rows) > 10:
        return [f"The first line, {excerpt(' '.join(top), 60)}, looks like counts. --header yes passes over it."]
    firsts = records.column(0, rows)
    if len(pc.unique(firsts)) < len(rows):
        return []
    later = pc.filter(records.cells, records.place_of_cell > 0)
    are_integers = pc.all(pc.match_substring_regex(firsts, r"^\d{1,18}$")).as_py()
    counts_up = are_integers and (np.diff(firsts.cast(pa.int64()).to_numpy()) == 1).all()
    if 0 in not_items or counts_up or not pc.any(pc.is_in(firsts, later)).as_py():
        return ["The first field differs in every line. If it names the basket, give --id-column 1."]
    return []
