"""One column of a caller's data as an Arrow array, of a type that Spark has too."""

import logging
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.kernels.label_text import label_text
from densemine.kernels.tuples import offsets_of

_LISTS = (list, tuple, set, frozenset, np.ndarray)
_INTEGERS, _FLOATS = (int, np.integer), (float, np.floating)
# A subclass comes before its base: bool is an int, and a datetime is a date.
_FAMILIES = (str, (bool, np.bool_), _INTEGERS, _FLOATS, Decimal, datetime, date, timedelta, (bytes, bytearray))
_EXACT_IN_A_DOUBLE = 2**53
_SIGNED = {pa.uint8(): pa.int16(), pa.uint16(): pa.int32(), pa.uint32(): pa.int64()}


def from_series(values: pd.Series, name: str, as_labels: bool = True) -> pa.Array | pa.ChunkedArray:
    """Convert the pandas column `values`, in which None, NaN, NaT and NA are missing.

    Unless they serve `as_labels`, integers and floats in one column all become doubles.
    """
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy()
        return from_series(pd.Series(values.cat.categories), name, as_labels).take(pa.array(codes, mask=codes < 0))
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if values.dtype == object:
        return _from_cells(values, name, as_labels)
    if isinstance(values.dtype, pd.PeriodDtype | pd.IntervalDtype) or values.dtype.kind == "c":
        return _as_text(values.astype(object))
    if as_labels and isinstance(values.dtype, np.dtype) and values.dtype == np.float64 and values.hasnans:
        return _integers_if_whole(values, name)
    return pa.array(values, from_pandas=True)


def from_objects(values: Iterable[object], name: str, as_labels: bool = True) -> pa.Array:
    """Convert Python `values` to their type if they all have the same, and otherwise each to its own text."""
    cells = pd.Series(np.fromiter(values, object), dtype=object)
    families = {_family_of(kind) for kind in set(map(type, cells.dropna()))}
    if (len(families) == 1 and None not in families) or (families == {_INTEGERS, _FLOATS} and not as_labels):
        with suppress(pa.ArrowException, OverflowError, TypeError, UnicodeError):  # such as an integer of 70 bits
            return pa.array(cells.where(cells.notna(), None).to_numpy())
    try:
        return _as_text(cells)
    except UnicodeError:
        raise InputError(f'The column "{name}" has text that is not valid Unicode. Decode it anew.') from None


def _family_of(kind: type) -> object:
    return next((family for family in _FAMILIES if issubclass(kind, family)), None)


def _as_text(cells: pd.Series) -> pa.Array:
    texts = np.full(len(cells), None, object)  # not by `Series.map`, which in pandas 1 makes times of some text
    texts[cells.notna().to_numpy()] = list(map(label_text, cells.dropna()))
    return pa.array(texts, pa.string())


def _from_cells(cells: pd.Series, name: str, as_labels: bool) -> pa.Array:
    """Convert a column of Python objects, which may all be lists or sets."""
    present = cells.notna().to_numpy()
    kinds = set(map(type, cells[present]))
    if any(issubclass(kind, Mapping) for kind in kinds):
        raise InputError(f'The column "{name}" holds dictionaries. Make a column of each of their keys.')
    if not any(issubclass(kind, _LISTS) for kind in kinds):
        return from_objects(cells, name, as_labels)
    if not all(issubclass(kind, _LISTS) for kind in kinds):
        raise InputError(f'The column "{name}" holds lists in some rows and single values in others. Make them alike.')
    lengths = np.zeros(len(cells), np.int64)
    lengths[present] = list(map(len, cells[present]))
    items = _from_cells(pd.Series(np.fromiter(chain.from_iterable(cells[present]), object), dtype=object), name, True)
    return pa.LargeListArray.from_arrays(offsets_of(lengths), items)


def _integers_if_whole(values: pd.Series, name: str) -> pa.Array:
    """Undo what pandas does to integers as soon as one is missing, so that the label of 7 stays "7" and not "7.0"."""
    doubles = pa.array(values, from_pandas=True)
    if not pc.all(pc.and_(pc.is_finite(doubles), pc.equal(pc.floor(doubles), doubles))).as_py():
        return doubles
    if pc.max(pc.abs(doubles)).as_py() < _EXACT_IN_A_DOUBLE:
        return doubles.cast(pa.int64())
    logging.getLogger("densemine").warning(
        f'The column "{name}" holds floats too large to tell neighbouring integers apart. '
        'If they are ids, read them again with dtype="Int64" or as text.'
    )
    return doubles


def with_spark_type(column: pa.ChunkedArray, name: str) -> pa.ChunkedArray:
    """Cast `column` to the nearest type that every Spark takes from Arrow, or else to text. No two values merge."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        parts = [
            with_spark_type(pa.chunked_array([part.dictionary]), name).take(part.indices) for part in column.chunks
        ]
        return pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type if parts else "utf8")
    if pa.types.is_nested(kind):
        raise InputError(f'The column "{name}" holds {kind}, not single values. Leave it out, or flatten it first.')
    if pa.types.is_float16(kind):
        return pa.chunked_array([pa.array(column.to_numpy().astype(np.float32), from_pandas=True)])
    if kind == pa.uint64():
        return column.cast(pa.int64() if (pc.max(column).as_py() or 0) < 2**63 else pa.decimal128(20, 0))
    if (nearest := _nearest_type(kind)) is None:
        return pa.chunked_array([_as_text(pd.Series(column.to_pylist(), dtype=object))])
    try:
        return column.cast(nearest)
    except pa.ArrowInvalid as error:
        if getattr(kind, "unit", None) == "ns":
            raise InputError(
                f'The column "{name}" has nanoseconds, and Spark keeps microseconds. Round it, or make it text.'
            ) from None
        raise InputError(f'The column "{name}" cannot be converted for Spark: {error}') from None


def _nearest_type(kind: pa.DataType) -> pa.DataType | None:
    types = pa.types
    if types.is_signed_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        return kind
    if str(kind) in ("string", "large_string", "string_view", "null"):  # pyarrow 14 has no views
        return pa.string()
    if str(kind) in ("binary", "large_binary", "binary_view") or types.is_fixed_size_binary(kind):
        return pa.binary()
    if types.is_decimal(kind) and 0 <= kind.scale <= kind.precision <= 38:
        return pa.decimal128(kind.precision, kind.scale)
    if types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz and "UTC")
    if types.is_duration(kind):
        return pa.duration("us")
    return pa.date32() if types.is_date(kind) else _SIGNED.get(kind)
