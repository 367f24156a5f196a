"""The option `--missing`: words that stand for no value."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.batches import null_where

if TYPE_CHECKING:
    from pyspark.sql import Column

# What databases, pandas, R and Excel write for no value. They stay labels, with a warning, unless --missing names them.
LIKELY_MISSING = ("\\N", "NULL", "null", "None", "nan", "NaN", "NA", "<NA>", "N/A", "n/a", "#N/A", "?", "-")


def without_missing(rows: pa.Table, words: Sequence[str] | None, spared: Sequence[str] = ()) -> pa.Table:
    """Return `rows` with null in place of each of `words`, except in the columns `spared`.

    In a column of numbers, the words are compared as numbers.
    """
    if not words:
        return rows
    named = zip(rows.column_names, rows.columns, strict=True)
    return pa.table([cells if name in spared else _blanked(cells, words) for name, cells in named], rows.column_names)


def _blanked(cells: pa.ChunkedArray, words: Sequence[str]) -> pa.ChunkedArray:
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if cells.type in (pa.string(), pa.large_string()):
        is_missing = pc.is_in(pc.utf8_trim_whitespace(cells), pa.array(words, cells.type))
    elif pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
        is_missing = pc.is_in(cells.cast(pa.float64(), safe=False), pa.array(_numbers(words), pa.float64()))
    else:
        return cells
    return null_where(is_missing, cells) if pc.any(is_missing).as_py() else cells


def blanked_column(cells: Column, is_numeric: bool, words: Sequence[str]) -> Column:
    """Do to the Spark column `cells` what `without_missing` does to a table."""
    from pyspark.sql import functions as F

    if is_numeric:
        return F.when(~cells.cast("double").isin(numbers), cells) if (numbers := _numbers(words)) else cells
    return F.when(~F.trim(cells.cast("string")).isin(list(words)), cells)


def _numbers(words: Sequence[str]) -> list[float]:
    numbers = []
    for word in words:
        with suppress(ValueError):
            numbers.append(float(word))
    return numbers
