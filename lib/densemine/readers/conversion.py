"""Converting the chosen columns to labels and numbers: in Arrow for parsed text, and in Spark for typed tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.kernels.batches import null_where
from densemine.readers.columns import is_list, quoted
from densemine.readers.lists import expanded, split_cells, split_column
from densemine.readers.missing import blanked_column, without_missing
from densemine.readers.text.numbers import to_numbers

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_NO_CATEGORY = pa.array(["?", "#N/A"])


class Role(Enum):
    """What a column is used for, which decides its type."""

    LABEL = auto()  # keeps its type
    NUMBER = auto()  # a double
    DIMENSION = auto()  # a double if the column holds numbers, else text
    COMPARED = auto()  # used by --where: like DIMENSION, but no text is turned into null


class Pick(NamedTuple):
    """A column to load."""

    name: str
    role: Role


class Conversion(NamedTuple):
    name: str
    role: Role
    decimal: str | None  # the decimal sign, if text is converted to numbers
    is_exact: bool  # integers too long for a double, which become SQL decimals


class Cleaning(NamedTuple):
    """What is done to the rows before their columns are converted."""

    lists: Mapping[str, str | None]  # the columns whose items each make a row, with the separator if they are text
    missing: Sequence[str]  # the words that stand for no value
    spared: Sequence[str]  # the columns in which they do not
    floats: Sequence[str]  # the floating-point columns of labels, in which NaN is no label


def convert(rows: pa.Table, cleaning: Cleaning, conversions: Sequence[Conversion]) -> pa.Table:
    """Apply `cleaning` and `conversions` to a batch of `rows`. The columns of the result are named by position."""
    present = dict(zip(rows.column_names, rows.columns, strict=True))
    absent = pa.chunked_array([pa.nulls(len(rows), pa.string())])
    rows = pa.table({conversion.name: present.get(conversion.name, absent) for conversion in conversions})
    for name, separator in cleaning.lists.items():
        if is_list(rows[name].type):
            rows = expanded(rows, name, rows[name])
        if separator:
            rows = expanded(rows, name, split_cells(rows[name], separator))
    rows = without_missing(rows, cleaning.missing, cleaning.spared)
    present = dict(zip(rows.column_names, rows.columns, strict=True))
    columns = []
    for name, role, decimal, is_exact in conversions:
        cells = present[name]
        if decimal and is_exact:
            is_integer = pc.match_substring_regex(cells, r"^[-+]?\d+$")
            cells = null_where(pc.invert(is_integer), cells).cast(pa.decimal128(38, 0))
        elif decimal:
            cells = to_numbers(cells.combine_chunks(), decimal)
        elif role is Role.NUMBER or (role is Role.DIMENSION and _is_numeric(cells.type)):
            cells = cells.cast(pa.float64(), safe=False)
            cells = null_where(pc.is_nan(cells), cells)
        elif role is Role.DIMENSION:
            cells = cells.cast(pa.string())
            cells = null_where(pc.is_in(cells, _NO_CATEGORY), cells)
        elif name in cleaning.floats:
            cells = null_where(pc.is_nan(cells), cells)
        columns.append(cells)
    return pa.table(columns, names=[f"_{place}" for place in range(len(columns))])


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def cleaned_frame(frame: DataFrame, cleaning: Cleaning, names: Sequence[str]) -> DataFrame:
    """Apply `cleaning` to the columns `names` of `frame`. Nothing is scanned, and the rows stay in Java."""
    from pyspark.sql import functions as F
    from pyspark.sql.types import ArrayType, NumericType, StringType

    for name, separator in cleaning.lists.items():
        if isinstance(frame.schema[name].dataType, ArrayType):
            frame = frame.withColumn(name, F.explode_outer(quoted(name)))
        if separator:
            frame = frame.withColumn(name, F.explode_outer(split_column(F.col(quoted(name)), separator)))
            frame = frame.withColumn(name, F.trim(quoted(name)))
    if cleaning.missing:
        kinds = {field.name: field.dataType for field in frame.schema}
        frame = frame.withColumns(
            {
                name: blanked_column(F.col(quoted(name)), isinstance(kinds[name], NumericType), cleaning.missing)
                for name in names
                if isinstance(kinds[name], NumericType | StringType)
            }
        )
    for name in cleaning.floats:
        frame = frame.withColumn(name, F.when(~F.isnan(quoted(name)), F.col(quoted(name))))
    return frame


def converted_frame(
    source: str, frame: DataFrame, picks: Sequence[Pick], aliases: list[str], keep_all: bool
) -> DataFrame:
    """Select and cast the columns `picks` of the typed `frame` of the input `source`, under the names `aliases`.

    With `keep_all`, the frame's own columns follow, so that --where can use them.
    """
    from pyspark.sql.types import ArrayType, MapType, NumericType, StructType

    kinds = {field.name: field.dataType for field in frame.schema}
    columns = []
    for (name, role), alias in zip(picks, aliases, strict=True):
        column, kind = quoted(name), kinds[name]
        if isinstance(kind, ArrayType | MapType | StructType) or (
            role is Role.NUMBER and not isinstance(kind, NumericType)
        ):
            raise wrong_type(source, Pick(name, role), kind.simpleString())
        if role is not Role.LABEL:
            is_numeric = isinstance(kind, NumericType)
            column = f"nanvl(double({column}), null)" if is_numeric else f"nullif(trim(string({column})), '')"
        columns.append(f"{column} as {alias}")
    if keep_all:
        columns.append("*")
    return frame.selectExpr(*columns)


def wrong_type(source: str, pick: Pick, kind: str) -> InputError:
    needed = "numbers" if pick.role is Role.NUMBER else "single values"
    return InputError(
        f'The column "{pick.name}" of {source} holds {kind}, and {needed} are needed. Choose other columns.'
    )
