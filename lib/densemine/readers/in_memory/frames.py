"""A pandas or polars frame, or an Arrow table, as an Arrow table with one row per tuple."""

import logging
import sys
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.readers.columns import is_list, listed
from densemine.readers.in_memory.columns import from_series, with_spark_type
from densemine.readers.lists import item_rows

TRANSACTION = "transaction"  # the mode of the row numbers of a lone array column, as for a file of transactions

log = logging.getLogger("densemine")


def is_instance(data: object, module: str, *names: str) -> bool:
    """Tell whether `data` is of one of the classes `names` of `module`, without importing that."""
    return module in sys.modules and isinstance(data, tuple(getattr(sys.modules[module], name) for name in names))


def is_frame(data: object) -> bool:
    return isinstance(data, pd.DataFrame | pd.Series | pa.Table | pa.RecordBatch) or is_instance(
        data, "polars", "DataFrame", "LazyFrame"
    )


def as_pandas_or_arrow(frame: Any) -> pd.DataFrame | pa.Table:
    """Return `frame`, for which `is_frame` holds, as one of the two kinds that the other functions take."""
    if isinstance(frame, pd.Series):
        return frame.to_frame("value" if frame.name is None else frame.name)
    if isinstance(frame, pa.RecordBatch):
        frame = pa.Table.from_batches([frame])
    if isinstance(frame, pa.Table):  # `from_pandas` makes a column of the row numbers of a filtered frame
        unnamed = [field.name for field in frame.schema if field.name.startswith("__index_level_")]
        return frame.drop_columns([name for name in unnamed if pa.types.is_integer(frame[name].type)])
    return frame if isinstance(frame, pd.DataFrame) else frame.lazy().collect().to_arrow()


def column_name(label: object) -> str:
    """Return the name of the column that pandas calls `label`. The levels of a MultiIndex are joined by "_"."""
    return "_".join(str(part) for part in label if part != "") if isinstance(label, tuple) else str(label)


def index_columns(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the levels of the index of `frame` by name, without those that repeat a column or only number the rows."""
    index, taken = frame.index, set(map(column_name, frame.columns))
    if index.nlevels == 1 and index.name is None and (pd.api.types.is_integer_dtype(index) or index.empty):
        return {}
    unnamed = ["index"] if index.nlevels == 1 else [f"level_{level}" for level in range(index.nlevels)]
    names = [unnamed[level] if name is None else column_name(name) for level, name in enumerate(index.names)]
    return {name: pd.Series(index.get_level_values(level)) for level, name in enumerate(names) if name not in taken}


def frame_tuples(frame: Any, least_columns: int = 2, is_addition: bool = False) -> pa.Table:
    """Convert `frame`, with a row for each item of its array columns.

    A pandas index comes first if the frame has fewer than `least_columns` without it. `is_addition` says that the
    tuples will join earlier ones.
    """
    frame = as_pandas_or_arrow(frame)
    table = frame if isinstance(frame, pa.Table) else _from_pandas(frame, least_columns)
    if table.num_columns == 1 and is_list(table.schema[0].type):
        name = numbered_mode(table.column_names[0], is_addition)
        table = table.add_column(0, name, pa.array(np.arange(1, table.num_rows + 1)))
    for place, field in enumerate(table.schema):
        table = _exploded(table, place) if is_list(field.type) else table
    return with_spark_types(table)


def with_spark_types(table: pa.Table) -> pa.Table:
    return pa.table(list(map(with_spark_type, table.columns, table.column_names)), names=table.column_names)


def numbered_mode(items: str, is_addition: bool) -> str:
    """Name the mode that numbers the rows of an input whose only column is the array `items`, and warn of that."""
    if is_addition:
        raise InputError(f'Give a column of ids beside "{items}". The numbers of its rows would repeat earlier ones.')
    log.warning(
        f'The input has only the array column "{items}", so its rows are numbered from 1. '
        "To join the result back to them, add a column of ids."
    )
    return "row" if items.lower() == TRANSACTION else TRANSACTION


def _from_pandas(frame: pd.DataFrame, least_columns: int) -> pa.Table:
    columns = [(column_name(label), values) for label, values in frame.items()]
    index = index_columns(frame)
    if len(columns) < least_columns:
        columns = [*index.items(), *columns]
    elif index:
        log.warning(f"The frame's index ({listed(list(index))}) is not mined. reset_index() would make it a column.")
    return pa.table([from_series(values, name) for name, values in columns], names=[name for name, _ in columns])


def _exploded(table: pa.Table, place: int) -> pa.Table:
    """Repeat each row for every item in its list at `place`. An empty or missing list gives one row, with a null."""
    lists = table.column(place)
    rows, items = item_rows(lists, with_spark_type(pc.list_flatten(lists), table.column_names[place]))
    others = [
        column if is_list(column.type) else with_spark_type(column, name)
        for column, name in zip(table.columns, table.column_names, strict=True)
    ]
    columns = [items if index == place else column.take(rows) for index, column in enumerate(others)]
    return pa.table(columns, names=table.column_names)
