"""Loading the chosen columns of an opened input: checking every row, converting numbers, and applying `--where`."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.kernels.batches import null_where
from densemine.readers.columns import listed, quoted
from densemine.readers.condition import is_matched_as_text, keep_rows, mentioned
from densemine.readers.contents import Contents, no_rows
from densemine.readers.opening import Opened
from densemine.readers.source import Source
from densemine.readers.text.numbers import COMMA, to_numbers
from densemine.readers.text.survey import Batch, Survey

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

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


class _Conversion(NamedTuple):
    name: str
    role: Role
    decimal: str | None  # the decimal sign, if text is converted to numbers
    is_exact: bool  # integers too long for a double, which become SQL decimals


def load(spark: SparkSession, opened: Opened, picks: Sequence[Pick], extra_rows: pa.Table | None = None) -> Source:
    """Check the columns `picks` of `opened`, and return the rows that meet --where.

    `extra_rows` are appended to the file's rows, and are not filtered.
    """
    from densemine.spark.distributing import distribute

    contents, where = opened.contents, opened.request.reading.where
    compared = [Pick(contents.names[index], Role.COMPARED) for index in mentioned(where, contents.names)]
    _refuse_unusable(opened, [*picks, *compared])
    aliases = [f"_{place}_" for place in range(len(picks))]
    survey, rejected = Survey(), None
    if contents.frame is not None:
        rows = _from_frame(opened, contents.frame, picks, aliases, keep_all=where is not None)
    else:
        survey, conversions = _check(opened, [*picks, *compared])
        rows = _from_text(spark, contents, conversions).toDF(*aliases, *(pick.name for pick in compared))
        if survey.rejected:
            rejected = (contents.scan.rejected() if contents.scan else distribute(spark, contents.rejected)).drop(
                "line"
            )
    filtered = 0
    if where:
        rows, filtered = keep_rows(opened.name, rows, where, contents.names)
        rows = rows.select(aliases)
    if extra_rows is not None and len(extra_rows):
        rows = rows.union(distribute(spark, extra_rows))
    names = [pick.name for pick in picks]
    return Source(rows.toDF(*names), _description(opened, names), filtered, survey.rejected, rejected, contents.notes)


def load_locally(opened: Opened, picks: Sequence[Pick], extra_rows: pa.Table | None = None) -> pa.Table | None:
    """Return the rows of `load` without starting Spark, or None if the input is large or filtered."""
    if not opened.contents.complete or opened.request.reading.where:
        return None
    _refuse_unusable(opened, picks)
    rows = _convert(opened.contents.rows, _check(opened, picks)[1])
    if extra_rows is not None and len(extra_rows):
        rows = pa.concat_tables([rows, extra_rows.rename_columns(rows.column_names)])
    return rows.rename_columns([pick.name for pick in picks])


def _description(opened: Opened, columns: list[str]) -> dict:
    return {
        "paths": opened.paths,
        "columns": columns,
        "options": opened.request.reading.recorded(),
        "files": len(opened.files),
        "read_as": {decision.option: decision.value for decision in opened.contents.decisions},
    }


def _refuse_unusable(opened: Opened, picks: Sequence[Pick]) -> None:
    for pick in picks:
        if problem := opened.contents.unusable.get(pick.name):
            raise InputError(f'The column "{pick.name}" of {opened.name} {problem}, or choose other columns.')


def _check(opened: Opened, picks: Sequence[Pick]) -> tuple[Survey, list[_Conversion]]:
    """Scan all rows once, and decide how to convert each of `picks`.

    Whatever would make a later, lazy scan fail or give wrong values raises `InputError` here.
    """
    contents, spark, reading = opened.contents, opened.request.spark, opened.request.reading
    numeric_columns = list(dict.fromkeys(pick.name for pick in picks if _may_be_number(opened, pick)))
    if contents.scan and spark:
        survey = contents.scan.survey(spark, numeric_columns)
        contents.record_encodings([text.encoding for text in contents.scan.texts])
    else:
        survey = Survey.of(Batch(contents.rows, contents.rejected), numeric_columns, opened.name)
    if reading.bad_rows == "stop" or not survey.rows:
        survey.stop_at_bad_row()
    if not survey.rows:
        raise no_rows(opened.name)
    for pick in picks:
        if pick.role is not Role.COMPARED and (start := survey.overlong.get(pick.name)):
            raise InputError(
                f'{opened.name}: the label {start!r}... in "{pick.name}" is longer than the limit of 64 KiB. '
                "Look for a quote that is not closed, or shorten such labels."
            )
        if pick.role is Role.LABEL and contents.decided("separator") and (start := survey.multiline.get(pick.name)):
            contents.notes.append(
                f"Quoted labels hold line breaks, as in {start!r}. If they should not, look for a stray quote there."
            )
    has_commas = any(tally.count("comma") for tally in survey.tallies.values())
    conversions = []
    for pick in picks:
        tally = survey.tallies.get(pick.name) if _may_be_number(opened, pick) else None
        is_number = tally is not None and (pick.role is Role.NUMBER or tally.holds_numbers())
        decimal = tally.decimal(pick.name, COMMA if has_commas else contents.decimal) if tally and is_number else None
        is_exact = pick.role is Role.COMPARED and tally is not None and tally.has_long_integers()
        conversions.append(_Conversion(*pick, decimal, is_exact))
    contents.notes += _notes(conversions, survey)
    return survey, conversions


def _may_be_number(opened: Opened, pick: Pick) -> bool:
    """Tell whether the text in the column `pick` should be examined for numbers."""
    if pick.role is Role.LABEL or opened.contents.typed:
        return pick.role is Role.NUMBER
    return pick.role is not Role.COMPARED or not is_matched_as_text(opened.request.reading.where or "", pick.name)


def _notes(conversions: Sequence[_Conversion], survey: Survey) -> list[str]:
    """Return the summary's remarks on how commas were read, and on which dimensions are categorical."""
    numbers = {conversion.name: conversion.decimal for conversion in conversions if conversion.decimal}
    columns = {
        "Commas are read as decimal signs in": [name for name, decimal in numbers.items() if decimal == COMMA],
        "Commas are read as separators of thousands in": [
            name for name, decimal in numbers.items() if decimal != COMMA and survey.tallies[name].count("either")
        ],
        "These hold text, and are categorical:": [
            name
            for name, role, decimal, _ in conversions
            if role is Role.DIMENSION and name in survey.tallies and not decimal
        ],
    }
    return [f"{start} {listed(names, 8)}." for start, names in columns.items() if names]


def _convert(rows: pa.Table, conversions: Sequence[_Conversion]) -> pa.Table:
    """Apply `conversions` to a batch of `rows`. The columns of the result are named by position."""
    present = dict(zip(rows.column_names, rows.columns, strict=True))
    columns = []
    for name, role, decimal, is_exact in conversions:
        cells = present[name] if name in present else pa.chunked_array([pa.nulls(len(rows), pa.string())])
        if decimal and is_exact:
            cells = null_where(pc.invert(pc.match_substring_regex(cells, r"^[-+]?\d+$")), cells).cast(
                pa.decimal128(38, 0)
            )
        elif decimal:
            cells = to_numbers(cells.combine_chunks(), decimal)
        elif role is Role.NUMBER or (role is Role.DIMENSION and _is_numeric(cells.type)):
            cells = cells.cast(pa.float64(), safe=False)
            cells = null_where(pc.is_nan(cells), cells)
        elif role is Role.DIMENSION:
            cells = cells.cast(pa.string())
            cells = null_where(pc.is_in(cells, _NO_CATEGORY), cells)
        columns.append(cells)
    return pa.table(columns, names=[f"_{place}" for place in range(len(columns))])


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def _from_text(spark: SparkSession, contents: Contents, conversions: Sequence[_Conversion]) -> DataFrame:
    """Return the converted rows of `contents`, from the driver's table or from a scan on the executors."""
    from densemine.spark.distributing import distribute

    shape = partial(_convert, conversions=conversions)
    if contents.scan is None:
        return distribute(spark, shape(contents.rows))
    if all(conversion.role is Role.LABEL for conversion in conversions):
        plain = contents.scan.plain_rows(spark, [conversion.name for conversion in conversions])
        if plain is not None:
            return plain
    return contents.scan.rows(shape, shape(contents.rows[:0]).schema)


def _from_frame(
    opened: Opened, frame: DataFrame, picks: Sequence[Pick], aliases: list[str], keep_all: bool
) -> DataFrame:
    """Select and cast the columns `picks` of a typed `frame`, under the names `aliases`. Nothing is scanned.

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
            needed = "numbers" if role is Role.NUMBER else "single values"
            raise InputError(
                f'The column "{name}" of {opened.name} holds {kind.simpleString()}, and {needed} are needed. '
                "Choose other columns."
            )
        if role is not Role.LABEL:
            is_numeric = isinstance(kind, NumericType)
            column = f"nanvl(double({column}), null)" if is_numeric else f"nullif(trim(string({column})), '')"
        columns.append(f"{column} as {alias}")
    if keep_all:
        columns.append("*")
    return frame.selectExpr(*columns)
