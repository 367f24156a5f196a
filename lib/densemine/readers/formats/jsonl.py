"""JSON Lines: one object per line. Numbers are kept as the text that was written, since they may be labels."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, chain
from typing import Any, NamedTuple

import pyarrow as pa

from densemine.errors import InputError
from densemine.readers.columns import is_list
from densemine.readers.contents import Contents, Format
from densemine.readers.files import InputFile, name_of
from densemine.readers.formats.samples import find_all_columns, read_text, take_samples
from densemine.readers.rejected import rejected_rows
from densemine.readers.request import RULES, Request
from densemine.readers.text.survey import Batch
from densemine.readers.text.tokens import trimmed

_SIGNATURE = rb'\s*\{\s*"[^\n]*"\s*:'
_MAX_KEYS = 10_001  # an id and the dimensions
_MAX_CELLS = 32 * 1024 * 1024  # per block of lines; reached only if most objects lack most keys

DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)


def read(files: Sequence[InputFile], request: Request) -> Contents:
    samples = take_samples(files, request)
    for sample in samples:
        first_line = sample.text.lstrip().partition(b"\n")[0].strip()
        if first_line.startswith(b"[") or first_line.endswith((b"{", b"[")):
            raise InputError(_no_records(sample.file.name))
    contents = find_all_columns(read_text([(sample, JsonParser()) for sample in samples], request), request)
    # One object of lists or of objects is a table by columns, a graph or a dictionary, and not a record.
    inner = [field.name for field in contents.rows.schema if is_list(field.type) or "." in field.name]
    nested = len(inner) + len(contents.unusable)
    is_one_object = contents.complete and len(contents.rows) == 1 and nested >= min(2, len(contents.names))
    if is_one_object and request.rules == RULES:
        contents.ambiguity = _no_records(name_of(files))
        contents.unusable |= {
            name: "belongs to a single object, not to records. Write one record per row"
            for name in inner
            if is_list(contents.rows[name].type)
        }
    return contents


def _no_records(name: str) -> str:
    return (
        f"{name} is JSON, but neither an array of records nor one record per line. No flag reads that: "
        'write its rows so, as pandas does with orient="records".'
    )


class JsonParser(NamedTuple):
    def parse(self, name: str, blocks: Iterable[bytes], at_start: bool) -> Iterator[Batch]:
        first_line = 1
        for block in blocks:
            lines = block.decode().split("\n")[:-1]
            objects, bad = _objects(lines)
            numbers = [first_line + index if at_start else None for index in bad]
            rejected = rejected_rows(name, ["is no JSON object"] * len(bad), [lines[index] for index in bad], numbers)
            yield batch_of(name, objects, rejected)
            first_line += len(lines)


def batch_of(name: str, objects: list[dict], rejected: pa.Table) -> Batch:
    """Return `objects`, from the file `name`, as a table with a column for each of their keys."""
    try:
        columns = dict(_columns(name, objects, ""))
    except (UnicodeEncodeError, RecursionError):
        raise InputError(f"{name} has half of a \\u pair, or objects that are nested too deep. Fix it.") from None
    nested = frozenset(key for key, cells in columns.items() if cells is None)
    empty = pa.nulls(len(objects), pa.string())
    return Batch(pa.table({key: empty if key in nested else cells for key, cells in columns.items()}), rejected, nested)


def _objects(lines: list[str]) -> tuple[list[dict], list[int]]:
    """Return the JSON objects in `lines`, and the indices of the lines that are something else.

    All lines are first parsed as one array, which is faster. Only if that fails are they parsed one by one.
    """
    filled = list(filter(None, map(str.strip, lines)))
    objects = _parsed("[" + "\n,".join(filled) + "]")
    if objects is not None and len(objects) == len(filled) and set(map(type, objects)) <= {dict}:
        return objects, []
    parsed = {index: _parsed(line) for index, line in enumerate(lines) if line.strip()}
    bad = [index for index, value in parsed.items() if not isinstance(value, dict)]
    return [value for value in parsed.values() if isinstance(value, dict)], bad


def _parsed(text: str) -> Any:
    try:
        return DECODER.decode(text)
    except (ValueError, RecursionError):
        return None


def _columns(name: str, objects: list[dict], prefix: str) -> Iterator[tuple[str, pa.Array | None]]:
    """Yield each key of `objects` with its cells, or with None if they are neither values nor lists of values.

    The keys of a nested object are named `outer.inner`; `prefix` is the `outer.` so far.
    """
    keys = dict.fromkeys(chain.from_iterable(objects))
    if len(keys) > _MAX_KEYS or len(keys) * len(objects) > _MAX_CELLS:
        raise InputError(
            f"{name} has {len(keys):,} distinct keys in {len(objects):,} lines, which is over the limit. "
            "Keys must name columns, and hold no data."
        )
    for key in keys:
        values = [item.get(key) for item in objects]
        kinds = set(map(type, values)) - {type(None)}
        if kinds == {dict}:
            yield from _columns(name, [value or {} for value in values], f"{prefix}{key}.")
        elif list in kinds:
            yield (prefix + key).encode().decode(), _lists(values, kinds)
        else:
            yield (prefix + key).encode().decode(), _texts(values, kinds)


def _lists(values: list, kinds: set[type]) -> pa.Array | None:
    """Return `values`, of the types `kinds`, as lists of text. None if an item is no single value."""
    if kinds == {list}:
        with suppress(pa.ArrowException):
            lists = pa.array(values, pa.list_(pa.string()))
            return pa.ListArray.from_arrays(lists.offsets, trimmed(lists.values))
    values = [value if isinstance(value, list) else [value] for value in values]
    items = list(chain.from_iterable(values))
    texts = _texts(items, set(map(type, items)))
    return None if texts is None else pa.ListArray.from_arrays([0, *accumulate(map(len, values))], texts)


def _texts(values: list, kinds: set[type]) -> pa.Array | None:
    if kinds & {dict, list}:
        return None
    if bool in kinds:
        values = [json.dumps(value) if isinstance(value, bool) else value for value in values]
    return trimmed(pa.array(values, pa.string()))


FORMAT = Format(read, ["encoding"], (".jsonl", ".ndjson", ".json"), signature=_SIGNATURE)
