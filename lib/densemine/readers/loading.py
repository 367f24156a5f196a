"""Loading the chosen columns of an opened input: checking every row, converting numbers, and applying `--where`."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa

from densemine.errors import InputError
from densemine.parameters.reading import BRACKETS
from densemine.readers.cleaning import plan_cleaning
from densemine.readers.columns import listed
from densemine.readers.condition import is_matched_as_text, keep_rows, mentioned
from densemine.readers.contents import Contents, no_rows
from densemine.readers.conversion import Cleaning, Conversion, Pick, Role, cleaned_frame, convert, converted_frame
from densemine.readers.opening import Opened
from densemine.readers.remarks import warn_of_words
from densemine.readers.source import Source
from densemine.readers.text.numbers import COMMA
from densemine.readers.text.survey import Batch, Survey, suspect_words

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def load(spark: SparkSession, opened: Opened, picks: list[Pick], extra_rows: pa.Table | None = None) -> Source:
    """Check the columns `picks` of `opened`, and return the rows that meet --where.

    `extra_rows` are appended to the file's rows, and are not filtered.
    """
    from densemine.spark.distributing import distribute

    contents, where = opened.contents, opened.request.reading.where
    compared = [Pick(contents.names[index], Role.COMPARED) for index in mentioned(where, contents.names)]
    _refuse_unusable(opened, [*picks, *compared])
    aliases = [f"_{place}_" for place in range(len(picks))]
    survey, rejected = Survey(), None
    cleaning = plan_cleaning(opened, [*picks, *compared])
    if contents.frame is not None:
        _warn_of_words(opened, picks, suspect_words(contents.first_rows))
        frame = cleaned_frame(contents.frame, cleaning, [pick.name for pick in [*picks, *compared]])
        rows = converted_frame(opened.name, frame, picks, aliases, keep_all=where is not None)
    else:
        survey, conversions = _check(opened, [*picks, *compared], cleaning)
        rows = _from_text(spark, contents, cleaning, conversions).toDF(*aliases, *(pick.name for pick in compared))
        if survey.rejected:
            rejected = (contents.scan.rejected() if contents.scan else distribute(spark, contents.rejected)).drop(
                "line"
            )
    filtered = 0
    if where:
        rows, filtered = keep_rows(opened.name, rows, where, contents.names, opened.is_grid)
        rows = rows.select(aliases)
    if extra_rows is not None and len(extra_rows):
        rows = rows.union(distribute(spark, extra_rows))
    names = [pick.name for pick in picks]
    return Source(rows.toDF(*names), _description(opened, names), filtered, survey.rejected, rejected, contents.notes)


def load_locally(opened: Opened, picks: list[Pick], extra_rows: pa.Table | None = None) -> pa.Table | None:
    """Return the rows of `load` without starting Spark, or None if the input is large or filtered."""
    if not opened.contents.complete or opened.request.reading.where:
        return None
    _refuse_unusable(opened, picks)
    cleaning = plan_cleaning(opened, picks)
    rows = convert(opened.contents.rows, cleaning, _check(opened, picks, cleaning)[1])
    if extra_rows is not None and len(extra_rows):
        rows = pa.concat_tables([rows, extra_rows.rename_columns(rows.column_names)])
    return rows.rename_columns([pick.name for pick in picks])


def _description(opened: Opened, columns: list[str]) -> dict:
    return {
        "paths": opened.paths,
        "columns": columns,
        "options": opened.request.reading.recorded(),
        "rules": opened.request.rules,
        "files": len(opened.files),
        "read_as": {decision.option: decision.value for decision in opened.contents.decisions},
    }


def _refuse_unusable(opened: Opened, picks: Sequence[Pick]) -> None:
    for pick in picks:
        if problem := opened.contents.unusable.get(pick.name):
            raise InputError(f'The column "{pick.name}" of {opened.name} {problem}, or choose other columns.')


def _check(opened: Opened, picks: Sequence[Pick], cleaning: Cleaning) -> tuple[Survey, list[Conversion]]:
    """Scan all rows once, and decide how to convert each of `picks`.

    Whatever would make a later, lazy scan fail or give wrong values raises `InputError` here.
    """
    contents, spark, reading = opened.contents, opened.request.spark, opened.request.reading
    numeric = {pick for pick in picks if _may_be_number(opened, pick) and pick.name not in cleaning.lists}
    numeric_columns = list(dict.fromkeys(pick.name for pick in picks if pick in numeric))
    if contents.scan and spark:
        survey = contents.scan.survey(spark, numeric_columns)
        contents.record_encodings([text.encoding for text in contents.scan.texts])
    else:
        survey = Survey.of(Batch(contents.rows, contents.rejected), numeric_columns, opened.name)
    if reading.bad_rows == "stop" or not survey.rows:
        is_all = not survey.rows and (contents.complete or reading.bad_rows == "skip")
        survey.stop_at_bad_row(opened.may_hold_baskets, is_all=is_all)
    if not survey.rows:
        raise no_rows(opened.name)
    for pick in picks:
        if (
            pick.role is not Role.COMPARED
            and pick.name not in cleaning.lists
            and (start := survey.overlong.get(pick.name))
        ):
            raise InputError(
                f'{opened.name}: the label {start!r}... in "{pick.name}" is longer than the limit of 64 KiB. '
                "Look for a quote that is not closed, or shorten such labels."
            )
        if pick.role is Role.LABEL and contents.decided("separator") and (start := survey.multiline.get(pick.name)):
            contents.notes.append(
                f"Quoted labels hold line breaks, as in {start!r}. If they should not, look for a stray quote there."
            )
    _warn_of_words(opened, picks, survey.suspects)
    has_commas = any(tally.count("comma") for tally in survey.tallies.values())
    conversions = []
    for pick in picks:
        tally = survey.tallies.get(pick.name) if pick in numeric else None
        is_number = tally is not None and (pick.role is Role.NUMBER or tally.holds_numbers())
        decimal = tally.decimal(pick.name, COMMA if has_commas else contents.decimal) if tally and is_number else None
        is_exact = pick.role is Role.COMPARED and tally is not None and tally.has_long_integers()
        conversions.append(Conversion(*pick, decimal, is_exact))
    contents.notes += _notes(conversions, survey)
    return survey, conversions


def _warn_of_words(opened: Opened, picks: Sequence[Pick], found: Mapping[str, Collection[str]]) -> None:
    labels = [pick.name for pick in picks if pick.role is Role.LABEL and pick.name in found]
    warn_of_words(opened.name, {name: found[name] for name in labels}, opened.request)


def _may_be_number(opened: Opened, pick: Pick) -> bool:
    """Tell whether the text in the column `pick` should be examined for numbers."""
    if pick.role is Role.LABEL or opened.contents.typed:
        return pick.role is Role.NUMBER
    return pick.role is not Role.COMPARED or not is_matched_as_text(opened.request.reading.where or "", pick.name)


def _notes(conversions: Sequence[Conversion], survey: Survey) -> list[str]:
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


def _from_text(
    spark: SparkSession, contents: Contents, cleaning: Cleaning, conversions: Sequence[Conversion]
) -> DataFrame:
    """Return the converted rows of `contents`, from the driver's table or from a scan on the executors."""
    from densemine.spark.distributing import distribute

    shape = partial(convert, cleaning=cleaning, conversions=conversions)
    if contents.scan is None:
        return distribute(spark, shape(contents.rows))
    if all(conversion.role is Role.LABEL for conversion in conversions) and BRACKETS not in cleaning.lists.values():
        names = [conversion.name for conversion in conversions]
        if (plain := contents.scan.plain_rows(spark, names)) is not None:
            return cleaned_frame(plain.toDF(*names), cleaning, names)
    return contents.scan.rows(shape, shape(contents.rows[:0]).schema)
