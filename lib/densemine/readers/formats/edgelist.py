"""networkx's edge lists, in which a Python dictionary of data follows the two ends of each edge."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.parameters.reading import BLANKS
from densemine.readers.contents import Contents, Format, Holds
from densemine.readers.files import InputFile
from densemine.readers.formats.samples import find_all_columns, read_text, take_samples
from densemine.readers.lists import unescaped
from densemine.readers.rejected import rejected_rows
from densemine.readers.request import Request
from densemine.readers.text.survey import Batch
from densemine.readers.text.tokens import QUOTED, trimmed, unquoted

_ENDS = ("column1", "column2")  # as in any other list of edges without a header
_MAX_KEYS = 100
_DATA = r"\{(?:['\d][^\n]*)?\}"
_LINE = re.compile(rf"[^\n{{]+?([ \t,;|]){_DATA}[ \t,;]*".encode())
_BRACKETED = r"[\[({](?:[^\[\](){}]|[\[({][^\[\](){}]*[\])}])*[\])}]"  # two levels deep
_ENTRY = rf"\s*({QUOTED}|\d+)\s*:\s*((?:{QUOTED}|{_BRACKETED}|[^,])*),?"
_NO_EDGE = "is not two vertices and a dictionary (a name may not hold the separator)"
_MARK = "\x1f"


def read(files: Sequence[InputFile], request: Request) -> Contents:
    samples = take_samples(files, request)
    lines = [line for sample in samples for line in _first_lines(sample.text)]
    found = next(filter(None, map(_LINE.fullmatch, lines)), None)
    separator = request.reading.separator or (found[1].decode() if found else BLANKS)
    contents = read_text([(sample, EdgeParser(separator)) for sample in samples], request)
    contents.modes = [0, 1]
    return find_all_columns(contents, request)


def _first_lines(text: bytes) -> list[bytes]:
    lines = (line.strip() for line in text[: 64 * 1024].split(b"\n"))
    return [line for line in lines if line and not line.startswith(b"#")][:5]


def _is_edge_list(text: bytes) -> bool:
    lines = _first_lines(text)
    return bool(lines) and all(map(_LINE.fullmatch, lines))


class EdgeParser(NamedTuple):
    separator: str

    def parse(self, name: str, blocks: Iterable[bytes], at_start: bool) -> Iterator[Batch]:
        if self.separator == BLANKS:
            gap, end = r"[ \t]+", r"\([^()]*\)|\S+"  # a vertex of a grid is a tuple
        else:
            gap, end = re.escape(self.separator), rf"\([^()]*\)|[^{re.escape(self.separator[0])}]+"
        pattern = rf"^(?P<u>{end}){gap}(?P<v>{end})(?:{gap}\{{(?P<data>.*)\}})?[ \t,;]*$"
        first_line = 1
        for block in blocks:
            lines = pc.utf8_trim_whitespace(pc.split_pattern(pa.array([block.decode()]), "\n").values[:-1])
            parts = pc.extract_regex(lines, pattern)
            is_row = pc.invert(pc.match_substring_regex(lines, r"^[\s,;]*$|^#($|[^{]*$)"))
            bad = np.flatnonzero(pc.and_(is_row, parts.is_null()).to_numpy(zero_copy_only=False))
            sources, targets, data = parts.filter(pc.and_(is_row, parts.is_valid())).flatten()
            columns = _data_columns(name, data) | dict(zip(_ENDS, map(trimmed, (sources, targets)), strict=True))
            numbers = (bad + first_line).tolist() if at_start else [None] * len(bad)
            rejected = rejected_rows(name, [_NO_EDGE] * len(bad), lines.take(bad), numbers)
            yield Batch(pa.table({key: columns[key] for key in dict.fromkeys([*_ENDS, *columns])}), rejected)
            first_line += len(lines)


def _data_columns(name: str, data: pa.Array) -> dict[str, pa.Array]:
    """Return a column for each key in `data`, the text within each edge's braces. Nothing is evaluated."""
    marked = pc.replace_substring_regex(pc.replace_substring(data, _MARK, " "), _ENTRY, rf"{_MARK}\1{_MARK}\2")
    lists = pc.split_pattern(marked, _MARK)  # what precedes the first key, and then keys and values in turn
    offsets = lists.offsets.to_numpy()
    rows = np.repeat(np.arange(len(data)), np.diff(offsets))
    at_keys = np.flatnonzero((np.arange(len(rows)) - offsets[rows]) % 2)
    keys = pc.dictionary_encode(lists.values.take(at_keys))
    if len(keys.dictionary) > _MAX_KEYS:
        raise InputError(f"The edges of {name} have {len(keys.dictionary):,} keys, and the limit is {_MAX_KEYS}.")
    values = pc.replace_substring_regex(lists.values.take(at_keys + 1), r"^np\.\w+\((.*)\)\s*$", r"\1")
    values = trimmed(unquoted(pc.if_else(pc.equal(values, "None"), "", values), unescaped))
    columns = {}
    for code, key in enumerate(unquoted(keys.dictionary, unescaped).to_pylist()):
        places = np.full(len(data), -1)
        own = np.flatnonzero(keys.indices.to_numpy() == code)
        places[rows[at_keys[own]]] = own
        columns[key] = values.take(pa.array(places, mask=places < 0))
    return columns


FORMAT = Format(read, ["separator", "encoding"], signature=_is_edge_list, holds=Holds.EDGES, rules=2)
