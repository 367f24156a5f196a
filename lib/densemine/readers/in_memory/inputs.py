"""Turning whatever a public function was given into a Spark DataFrame with one row per tuple."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType

from densemine.errors import InputError
from densemine.readers.in_memory.frames import numbered_mode
from densemine.readers.in_memory.tables import as_table, is_spark_frame
from densemine.spark.distributing import distribute
from densemine.spark.local_session import active_or_local_session

# A Spark, pandas or polars DataFrame, an Arrow table, a SciPy sparse matrix or a networkx graph. Most have no types.
Data: TypeAlias = Any

OF_A_GRAPH = {"one_mode": "irreflexive"}  # the `parameters` under which the edges of `gamer` and `dcb` are read


def as_relation(
    data: Data, parameters: Mapping[str, Any], spark: SparkSession | None = None, is_addition: bool = False
) -> DataFrame:
    """Return `data` as a DataFrame with one row per tuple, for a miner whose recorded `parameters` are given.

    Data in memory goes to `spark`, or else to the active session or a new local one. `is_addition` says that the
    tuples will join earlier ones.
    """
    if is_spark_frame(data):
        return _exploded(data, is_addition)
    if (table := as_table(data, parameters, is_addition)) is None:
        raise InputError(
            "The input must be a Spark, pandas or polars DataFrame, an Arrow table, a SciPy sparse matrix or a "
            f"networkx graph, not {type(data).__name__}. {advice_for(data, 'read_relation')}"
        )
    return to_spark(spark or active_or_local_session(), table)


def advice_for(data: object, reader: str) -> str:
    """Say how to convert `data`, which was refused. `reader` is the public function that reads a file of it."""
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        return f"Read a file with densemine.{reader}."
    if hasattr(type(data), "to_spark"):
        return "Convert it with its method to_spark()."
    return "pandas.DataFrame(rows) makes a table of rows, and scipy.sparse.coo_array(matrix) the pairs of a matrix."


def to_spark(spark: SparkSession, table: pa.Table) -> DataFrame:
    """Make a DataFrame of `table`, whose columns have the types of `with_spark_type` and may have any names."""
    if not table.num_columns:
        raise InputError("The input has no columns, so there is nothing to mine.")
    columns, expressions = {}, []
    for place, column in enumerate(table.columns):
        name = expression = f"column_{place}"
        # What Spark makes of an Arrow timestamp depends on its version and its settings.
        if pa.types.is_timestamp(column.type) and column.type.tz:
            column, expression = column.cast(pa.int64()), f"timestamp_micros({name})"
        elif pa.types.is_timestamp(column.type):
            column, expression = column.cast(pa.string()), f"cast({name} AS timestamp_ntz)"
        columns[name] = column
        expressions.append(expression)
    return distribute(spark, pa.table(columns)).selectExpr(*expressions).toDF(*table.column_names)


def _exploded(frame: DataFrame, is_addition: bool) -> DataFrame:
    """Repeat each row for every item of its arrays. An empty or missing array gives one row, with a null."""
    arrays = [place for place, field in enumerate(frame.schema) if isinstance(field.dataType, ArrayType)]
    if not arrays:
        return frame
    names = frame.columns
    frame = frame.toDF(*(f"column_{place}" for place in range(len(names))))
    if len(names) == 1:
        names = [numbered_mode(names[0], is_addition), *names]
        frame = frame.coalesce(1).select(F.monotonically_increasing_id() + 1, "column_0")  # no gaps in one partition
    for place in arrays:
        frame = frame.withColumn(f"column_{place}", F.explode_outer(f"column_{place}"))
    return frame.toDF(*names)
