"""Columns whose cells hold several labels: arrays, and text that `--split` divides. Each item makes a row."""

from __future__ import annotations

import json
import re
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.parameters.reading import BLANKS, BRACKETS
from densemine.readers.columns import is_list
from densemine.readers.text.tokens import BETWEEN_COMMAS, tokens, trimmed

if TYPE_CHECKING:
    from pyspark.sql import Column

IN_BRACKETS = r"(?s)^\s*[\[{(](.*)[\]})]\s*$"
_AS_JSON = {"\\x": "\\u00", "\\'": "'", '"': '\\"'}


def with_lists(rows: pa.Table, names: Collection[str]) -> pa.Table:
    """Return `rows` with each single value in the columns `names` made a list of one item."""
    for place, field in enumerate(rows.schema):
        if field.name in names and not is_list(field.type):
            lists = pa.ListArray.from_arrays(
                np.arange(len(rows) + 1, dtype=np.int32), rows[field.name].combine_chunks()
            )
            rows = rows.set_column(place, field.name, lists)
    return rows


def split_cells(cells: pa.ChunkedArray, separator: str) -> pa.Array:
    """Divide the text `cells` at `separator`, into lists of trimmed items."""
    text = cells.cast(pa.string()).combine_chunks().fill_null("")
    if separator == BRACKETS:
        inner = pc.replace_substring_regex(text, rf"{IN_BRACKETS}|^set\(\)$", r"\1")
        items = tokens(inner, BETWEEN_COMMAS, unescaped)
    elif separator == BLANKS:
        items = pc.split_pattern_regex(pc.utf8_trim(text, " \t"), r"[ \t]+")
    else:
        items = pc.split_pattern(text, separator)
    return pa.ListArray.from_arrays(items.offsets, trimmed(items.values))


def unescaped(item: str) -> str:
    """Resolve the backslashes in a quoted `item`, as JSON and Python write them."""
    as_json = re.sub(r"""\\x|\\.|\"""", lambda found: _AS_JSON.get(found[0], found[0]), item)
    try:
        return str(json.loads(f'"{as_json}"', strict=False)).encode().decode()
    except ValueError:
        return item


def expanded(rows: pa.Table, name: str, lists: pa.Array | pa.ChunkedArray) -> pa.Table:
    """Repeat each of `rows` for every item of its entry in `lists`, and put the items in the column `name`."""
    parents, items = item_rows(lists, pc.list_flatten(lists))
    columns = [items if own == name else rows[own].take(parents) for own in rows.column_names]
    return pa.table(columns, names=rows.column_names)


def item_rows(lists: pa.Array | pa.ChunkedArray, items: pa.Array | pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """Make a row of each of `items`, which are `lists` flattened. Return the index of each row's list, and its item.

    An empty or missing list gives one row with a null, so that it is counted among the rows with an empty label.
    """
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy().astype(np.int64)
    parents = np.repeat(np.arange(len(lists)), np.maximum(lengths, 1))
    if len(items) < len(parents):
        is_item = lengths[parents] > 0
        items = items.take(pa.array(np.cumsum(is_item) - 1, mask=~is_item))
    return parents, items


def split_column(cells: Column, separator: str) -> Column:
    """Divide the Spark column `cells` as `split_cells` does, but leave the items untrimmed."""
    import pandas as pd
    from pyspark.sql import functions as F

    text = cells.cast("string")
    if separator == BRACKETS:

        def in_brackets(batch):  # type: ignore[no-untyped-def]  # Spark would evaluate the annotations
            return pd.Series(split_cells(pa.chunked_array([pa.array(batch, pa.string())]), BRACKETS).to_pylist())

        return F.pandas_udf(in_brackets, "array<string>")(text)  # type: ignore[call-overload]
    if separator == BLANKS:
        return F.split(F.btrim(text, F.lit(" \t")), r"[ \t]+")
    return F.split(text, re.sub(r"[\\.^$|?*+()\[\]{}]", r"\\\g<0>", separator))
