"""JSON Lines: one object per line. Numbers are kept as the text that was written, since they may be labels."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.kernels.batches import null_where
from densemine.readers.contents import Contents, Request
from densemine.readers.files import InputFile
from densemine.readers.formats.samples import NESTED, read_text, take_samples
from densemine.readers.rejected import rejected_rows
from densemine.readers.text.survey import Batch

SIGNATURE = rb'\s*\{\s*"[^\n]*"\s*:'
_MAX_KEYS = 10_001  # an id and the dimensions
_MAX_CELLS = 32 * 1024 * 1024  # per block of lines; reached only if most objects lack most keys

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)


def read(files: Sequence[InputFile], request: Request) -> Contents:
    samples = take_samples(files, request)
    for sample in samples:
        start = sample.text[:4096].lstrip()
        if start.startswith(b"[") or start.partition(b"\n")[0].strip() == b"{":
            raise InputError(f"{sample.file.name} is not JSON Lines. Write one object per line, as jq -c '.[]' does.")
    contents = read_text([(sample, JsonParser()) for sample in samples], request)
    if contents.scan and request.spark and not request.sample_only:  # a key may first appear on any line
        survey = contents.scan.survey(request.spark, ())
        contents.rows = pa.table({name: pa.array([], pa.string()) for name in survey.names})
        contents.unusable = dict.fromkeys(survey.nested, NESTED)
    return contents


class JsonParser(NamedTuple):
    def parse(self, name: str, blocks: Iterable[bytes], at_start: bool) -> Iterator[Batch]:
        first_line = 1
        for block in blocks:
            lines = block.decode().split("\n")[:-1]
            objects, bad = _objects(lines)
            numbers = [first_line + index if at_start else None for index in bad]
            rejected = rejected_rows(name, ["is no JSON object"] * len(bad), [lines[index] for index in bad], numbers)
            try:
                columns = dict(_columns(name, objects, ""))
            except (UnicodeEncodeError, RecursionError):
                raise InputError(
                    f"{name} has half of a \\u pair, or objects that are nested too deep. Fix it."
                ) from None
            nested = frozenset(key for key, cells in columns.items() if cells is None)
            empty = pa.nulls(len(objects), pa.string())
            yield Batch(
                pa.table({key: empty if key in nested else cells for key, cells in columns.items()}), rejected, nested
            )
            first_line += len(lines)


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
        return _DECODER.decode(text)
    except (ValueError, RecursionError):
        return None


def _columns(name: str, objects: list[dict], prefix: str) -> Iterator[tuple[str, pa.Array | None]]:
    """Yield each key of `objects` with its cells, or with None if it holds lists.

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
        elif kinds & {dict, list}:
            yield (prefix + key).encode().decode(), None
        else:
            if bool in kinds:
                values = [json.dumps(value) if isinstance(value, bool) else value for value in values]
            cells = pc.utf8_trim_whitespace(pa.array(values, pa.string()))
            yield (prefix + key).encode().decode(), null_where(pc.equal(cells, ""), cells)
