"""Between the text in the column `member` of `sets` and the values that the input had."""

import math
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
from pyspark.sql import Column
from pyspark.sql import functions as F

from densemine.errors import InputError
from densemine.kernels.label_text import label_text
from densemine.results.mode_types import INTEGERS, TEXT, TIMESTAMP, types_of
from densemine.results.run import Run
from densemine.spark.compatibility import try_cast


def typed_member(run: Run, place: int) -> Column:
    """Cast `member` to the type of the mode at `place`.

    Spark may evaluate this before it has filtered out the other modes, so the cast must not fail on their labels.
    """
    kind, member = types_of(run)[place], F.col("member")
    if kind == TIMESTAMP:
        return try_cast(F.concat(member, F.lit(f" {run['time_zone']}")), "timestamp_ltz")
    return member if kind == TEXT else try_cast(member, kind)


def is_member(value: object, run: Run, place: int) -> Column:
    """Return the condition that a row of `sets` has `value` as a member of the mode at `place`."""
    kind = types_of(run)[place]
    if (literal := _typed_literal(value, kind)) is not None:
        is_equal = typed_member(run, place) == literal
    else:
        texts = {unicodedata.normalize("NFC", text.strip()) for text in _texts(value, kind)}
        is_equal = F.col("member").isin(sorted(texts))
        if "mode_types" not in run and (isinstance(value, float | timedelta) or _has_zone(value)):
            is_equal |= F.col("member") == F.lit(value.item() if isinstance(value, np.generic) else value).cast(TEXT)
    return (F.col("mode") == run["modes"][place]) & is_equal


def _typed_literal(value: object, kind: str) -> Column | None:
    """Return `value` as a literal of `kind`, if its text depends on Java's version or on Spark's settings.

    A time without a zone means what it does to Spark: a `datetime` is in the zone of this machine, as from `collect`,
    and a time of pandas or NumPy is in that of the session, as from `toPandas`.
    """
    if kind == TIMESTAMP and isinstance(value, date | np.datetime64):
        if isinstance(value, datetime) and (_has_zone(value) or not isinstance(value, pd.Timestamp)):
            return try_cast(F.lit(f"{label_text(value.astimezone(UTC))} UTC"), "timestamp_ltz")
        return try_cast(F.lit(label_text(value)), "timestamp_ltz")
    if kind.startswith("interval") and "year" not in kind and "month" not in kind and isinstance(value, timedelta):
        return F.lit(value)
    if kind in ("float", "double") and _is_number(value):
        return try_cast(F.lit(label_text(value)), kind)
    if kind.startswith("decimal") and (number := _exact(value)) is not None:
        scale = int(kind.removesuffix(")").rpartition(",")[2])
        if (number * 10**scale).denominator == 1:  # or else the cast would round it to another number
            return try_cast(F.lit(f"{number * 10**scale}E-{scale}"), kind)
    return None


def _texts(value: object, kind: str) -> set[str]:
    """Return the labels that `value` can have in a mode of `kind`."""
    texts = {str(value)}
    with suppress(InputError):  # bytes that are no label
        texts.add(label_text(value))
    if kind in INTEGERS and (number := _exact(value)) is not None and number.denominator == 1:
        texts.add(str(number))
    moment = pd.Timestamp(value) if isinstance(value, date | np.datetime64) else pd.NaT
    if moment is not pd.NaT and moment.time() == time() and kind in ("date", "timestamp_ntz"):
        texts.add(str(moment.date()) if kind == "date" else label_text(moment))
    return texts


def _has_zone(value: object) -> bool:
    return isinstance(value, datetime) and value.tzinfo is not None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal | np.integer | np.floating) and not isinstance(value, bool)


def _exact(value: object) -> Fraction | None:
    """Return the finite number `value` as it is written, so that 0.1 is a tenth. Return None for anything else."""
    if isinstance(value, float | np.floating) and math.isfinite(value) and value == int(value):
        return Fraction(int(value))
    with suppress(ValueError):  # not finite
        return Fraction(label_text(value)) if _is_number(value) else None
    return None
