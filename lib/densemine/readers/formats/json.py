"""A JSON array of records, such as pandas writes with `orient="records"`. Its columns are those of JSON Lines."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from densemine.errors import InputError, damaged
from densemine.readers.contents import Contents, Format
from densemine.readers.files import InputFile, read_fully
from densemine.readers.formats.jsonl import DECODER, batch_of
from densemine.readers.formats.samples import contents_of_batches
from densemine.readers.rejected import rejected_rows
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_text

_START, _BETWEEN, _END = re.compile(r"\s*\[\s*"), re.compile(r"\s*,\s*"), re.compile(r"\s*\]\s*\Z")
_BATCH_RECORDS = 20_000
_MAX_CELLS = 256 * 1024 * 1024


def read(files: Sequence[InputFile], request: Request) -> Contents:
    batches, encodings, count = [], [], 0
    keys: set[str] = set()
    for file, data in read_fully(files):
        text, encoding = decode_text(file.name, data, request.reading.encoding)
        encodings.append(encoding)
        elements = _elements(file.name, text)
        while some := list(islice(elements, _BATCH_RECORDS)):
            bad = [text[span] for value, span in some if not isinstance(value, dict)]
            rejected = rejected_rows(file.name, ["is no JSON object"] * len(bad), bad, [None] * len(bad))
            batches.append(batch_of(file.name, [value for value, _ in some if isinstance(value, dict)], rejected))
            keys, count = keys | set(batches[-1].rows.column_names), count + len(some)
            if len(keys) * count > _MAX_CELLS:
                raise InputError(
                    f"{file.name} has {len(keys):,} distinct keys in {count:,} records; the limit is 2^28 cells."
                )
    return contents_of_batches(batches).record_encodings(encodings)


def _elements(name: str, text: str) -> Iterator[tuple[Any, slice]]:
    """Yield each element of the array `text` with its place, one at a time, so that few are in memory at once."""
    if not (gap := _START.match(text)):
        raise damaged(name, "a JSON array starts with [")
    end = gap.end()
    while gap and not _END.match(text, end):
        try:
            value, end = DECODER.raw_decode(text, gap.end())
        except (ValueError, RecursionError) as error:
            raise damaged(name, f"as JSON: {error}") from None
        yield value, slice(gap.end(), end)
        gap = _BETWEEN.match(text, end)
    if not _END.match(text, end):
        line = text.count("\n", 0, end) + 1
        raise damaged(name, f"as JSON: in line {line:,}, a record is followed by neither a comma nor the last ]")


FORMAT = Format(read, ["encoding"], signature=rb'\s*\[\s*(?:\{\s*["}]|\]\s*\Z)', refines="jsonl")
