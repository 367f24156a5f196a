"""Weka's ARFF, dense or sparse, read as a `table`. SciPy's parser takes neither strings nor sparse rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError, damaged
from densemine.kernels.batches import null_where
from densemine.readers.columns import numbered_names
from densemine.readers.contents import Contents, Format, read_each
from densemine.readers.files import InputFile, name_of
from densemine.readers.formats.table import pairs_of
from densemine.readers.lists import unescaped
from densemine.readers.rejected import rejected_rows
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_file
from densemine.readers.text.tokens import BETWEEN_BLANKS, BETWEEN_COMMAS, QUOTED, tokens, trimmed, unquoted

_DATA = re.compile(rb"^[ \t]*@data\b[^\n]*\n", re.IGNORECASE | re.MULTILINE)
_ATTRIBUTE = re.compile(rf"^[ \t]*@attribute[ \t]+({QUOTED}|[^\s{{]+)\s*(\{{[^\n]*|\w*)", re.IGNORECASE | re.MULTILINE)
_COMMENT = rf"""^((?:{QUOTED}|[^'"%])*?)(?:^|\s)%.*$"""
_WEIGHT = r"\s*,\s*\{[-+.\deE ]+\}$"
_MAX_CELLS = 64 * 1024 * 1024


class _Cells(NamedTuple):
    """The cells of some rows, as coordinates."""

    rows: np.ndarray
    columns: np.ndarray
    values: pa.Array


def read(files: Sequence[InputFile], request: Request) -> Contents:
    grid = read_each(files, lambda name, data: _read(name, data, request))
    return grid if request.attributes else pairs_of(name_of(files), grid, request)


def _read(name: str, data: bytes, request: Request) -> Contents:
    blocks, encoding = decode_file(name, data, request.reading.encoding)
    text = b"".join(blocks)
    if not (start := _DATA.search(text)) or not (declared := _ATTRIBUTE.findall(text[: start.start()].decode())):
        raise damaged(name, "an ARFF file has lines @attribute, and then a line @data")
    if any(kind.lower() == "relational" for _, kind in declared):
        raise InputError(f"{name} has relational attributes, which hold tables. Write it with one value per cell.")
    names = numbered_names(unquoted(pa.array([own for own, _ in declared]), _unescaped).to_pylist())
    written = pc.split_pattern(pa.array([text[start.end() :].decode()], pa.large_string()), "\n").values.cast(
        pa.string()
    )
    lines = pc.utf8_trim_whitespace(
        pc.replace_substring_regex(written, _COMMENT, r"\1") if b"%" in text[start.end() :] else written
    )
    numbers = np.flatnonzero(pc.match_substring_regex(lines, r"[^,\s]").to_numpy(zero_copy_only=False))
    lines = pc.replace_substring_regex(lines.take(numbers), _WEIGHT, "")
    if len(lines) * len(names) > _MAX_CELLS:
        raise InputError(f"{name} has {len(lines):,} rows of {len(names):,} attributes, and the limit is 2^26 cells.")
    is_sparse = pc.starts_with(lines, "{").to_numpy(zero_copy_only=False)
    is_bad = np.zeros(len(lines), bool)
    parts = [
        parse(lines.take(rows), rows, len(names), is_bad)
        for parse, rows in ((_dense, np.flatnonzero(~is_sparse)), (_sparse, np.flatnonzero(is_sparse)))
    ]
    omitted = [_first_value(kind) if request.attributes else None for _, kind in declared]
    contents = Contents(_table(parts, names, omitted, is_bad))
    bad = numbers[is_bad]
    first_line = text.count(b"\n", 0, start.end()) + 1
    reasons = [f"does not fit the {len(names):,} attributes"] * len(bad)
    contents.rejected = rejected_rows(name, reasons, written.take(bad), (bad + first_line).tolist())
    if is_sparse.any() and not request.attributes:
        contents.notes.append("The rows are sparse. A value that a row leaves out gives no pair.")
    return contents.record_encodings([encoding])


def _unescaped(item: str) -> str:
    return unescaped(item.replace("\\%", "%"))


def _first_value(kind: str) -> str:
    """Return what a sparse row means if it leaves out an attribute of the type `kind`: 0, or the first of a list."""
    if not kind.startswith("{"):
        return "0"
    return str(tokens(pa.array([kind[1:].rpartition("}")[0]]), BETWEEN_COMMAS, _unescaped).values[0].as_py())


def _dense(lines: pa.Array, rows: np.ndarray, width: int, is_bad: np.ndarray) -> _Cells:
    """Parse `lines`, which are the `rows` of the file and list all `width` values. Flag the others in `is_bad`."""
    has_commas = pc.any(pc.match_substring(lines, ",")).as_py()
    items = tokens(lines, BETWEEN_COMMAS if has_commas else BETWEEN_BLANKS, _unescaped)
    lengths = np.diff(items.offsets.to_numpy())
    is_bad[rows[lengths != width]] = True
    good = rows[lengths == width]
    values = pc.filter(items.values, np.repeat(lengths == width, lengths))
    return _Cells(np.repeat(good, width), np.tile(np.arange(width), len(good)), values)


def _sparse(lines: pa.Array, rows: np.ndarray, width: int, is_bad: np.ndarray) -> _Cells:
    """Do as `_dense` for `lines` such as `{0 tea, 3 jam}`."""
    is_bad[rows[~pc.ends_with(lines, "}").to_numpy(zero_copy_only=False)]] = True
    inner = pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(lines, 1, -1))
    is_filled = pc.not_equal(inner, "").to_numpy(zero_copy_only=False)
    items, rows = tokens(pc.filter(inner, is_filled), BETWEEN_BLANKS, _unescaped), rows[is_filled]
    lengths = np.diff(items.offsets.to_numpy())
    is_bad[rows[lengths % 2 == 1]] = True
    even = pc.filter(items.values, np.repeat(lengths % 2 == 0, lengths))
    rows = np.repeat(rows, np.where(lengths % 2, 0, lengths // 2))
    indices = even[::2]
    columns = (
        pc.if_else(pc.match_substring_regex(indices, r"^\d{1,9}$"), indices, str(width)).cast(pa.int64()).to_numpy()
    )
    is_bad[rows[columns >= width]] = True
    return _Cells(rows[columns < width], columns[columns < width], pc.filter(even[1::2], columns < width))


def _table(parts: list[_Cells], names: list[str], omitted: list[str | None], is_bad: np.ndarray) -> pa.Table:
    """Lay the cells of `parts` out as a table, in which a column's entry of `omitted` fills its gaps."""
    values = trimmed(pa.concat_arrays([*(part.values for part in parts), pa.array(omitted, pa.string())]))
    values = null_where(pc.equal(values, "?"), values)
    count = len(values) - len(names)
    places = np.repeat(np.arange(count, len(values), dtype=np.int32), len(is_bad)).reshape(len(names), len(is_bad))
    places[np.concatenate([part.columns for part in parts]), np.concatenate([part.rows for part in parts])] = np.arange(
        count
    )
    return pa.table([values.take(own[~is_bad]) for own in places], names=names)


_SIGNATURE = rb"(?i)(?:[\s,]++|[%#][^\n]*+)*+@relation\b"
FORMAT = Format(read, ["encoding", "id_column"], (".arff",), signature=_SIGNATURE, refines="table", rules=2)
