"""Turning the vertex attributes that a public function was given into a Spark DataFrame, with the id first."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from densemine.errors import InputError
from densemine.parameters.reading import column_list
from densemine.readers.columns import find_column, find_dimensions, key
from densemine.readers.in_memory.columns import from_objects, from_series
from densemine.readers.in_memory.frames import (
    as_pandas_or_arrow,
    column_name,
    index_columns,
    is_frame,
    with_spark_types,
)
from densemine.readers.in_memory.graphs import is_graph
from densemine.readers.in_memory.inputs import Data, advice_for, to_spark
from densemine.readers.in_memory.tables import is_spark_frame

Chosen = Sequence[str | int] | str | None

ATTRIBUTE_TABLE = "The attribute table"


def as_attributes(
    data: Data, spark: SparkSession, id_column: str | int | None = None, dimensions: Chosen = None
) -> DataFrame:
    """Return the `id_column` of `data`, and then its `dimensions`. Data in memory goes to `spark`."""
    if is_spark_frame(data):
        names = data.columns
        places = attribute_places(names, id_column, dimensions)
        numbered = data.toDF(*(f"column_{place}" for place in range(len(names))))
        return numbered.select(*(f"column_{place}" for place in places)).toDF(*(names[place] for place in places))
    if is_graph(data):
        table = _of_vertices(data, id_column, dimensions)
    elif not is_frame(data):
        raise InputError(
            "The attributes must be a Spark, pandas or polars DataFrame, an Arrow table or a networkx graph, "
            f"not {type(data).__name__}. {advice_for(data, 'read_attributes')}"
        )
    elif isinstance(frame := as_pandas_or_arrow(data), pa.Table):
        table = frame.select(attribute_places(frame.column_names, id_column, dimensions))
    else:
        table = _from_pandas(frame, id_column, dimensions)
    return to_spark(spark, with_spark_types(table))


def attribute_places(names: list[str], id_column: str | int | None, dimensions: Chosen) -> list[int]:
    """Return the index in `names` of the id, and then of each dimension."""
    if not names:
        raise InputError(f"{ATTRIBUTE_TABLE} has no columns.")
    id_place = 0 if id_column is None else find_column(ATTRIBUTE_TABLE, names, str(id_column))
    wanted = column_list(dimensions, "--dimensions")
    if not wanted:
        return [id_place, *(place for place in range(len(names)) if place != id_place)]
    return [id_place, *find_dimensions(ATTRIBUTE_TABLE, names, wanted, id_place)]


def _from_pandas(frame: pd.DataFrame, id_column: str | int | None, dimensions: Chosen) -> pa.Table:
    """Convert `frame`. An index that is not just row numbers is the id, unless `id_column` names a column."""
    columns = [(column_name(label), values) for label, values in frame.items()]
    index = index_columns(frame)
    if id_column is None and frame.index.name in frame.columns:  # as after set_index(drop=False)
        id_column = str(1 + frame.columns.tolist().index(frame.index.name))
    elif id_column is None or key(str(id_column)) in map(key, index):
        columns = [*index.items(), *columns]
    names = [name for name, _ in columns]
    for given in [id_column, *(dimensions if isinstance(dimensions, list | tuple) else ())]:
        if isinstance(given, int) and str(given) in names and names.index(str(given)) != given - 1:
            raise InputError(
                f"The number {given} counts columns from 1, but is also the name of another column. "
                'Give the columns other names, as add_prefix("x") does.'
            )
    places = attribute_places(names, id_column, dimensions)
    arrays = [from_series(columns[place][1], names[place], as_labels=place == places[0]) for place in places]
    return pa.table(arrays, names=[names[place] for place in places])


def _of_vertices(graph: Any, id_column: str | int | None, dimensions: Chosen) -> pa.Table:
    """Return the vertices of the networkx `graph`, with a column for each attribute that any of them has."""
    data = [own for _, own in graph.nodes(data=True)]
    keys = list(dict.fromkeys(name for own in data for name in own))
    names = ["vertex" if "id" in keys else "id", *map(str, keys)]
    places = attribute_places(names, id_column, dimensions)

    def column(place: int) -> pa.Array:
        if place == 0:
            return from_objects(graph, names[0])
        values = pd.Series([own.get(keys[place - 1]) for own in data], dtype=object)
        return from_series(values, names[place], as_labels=place == places[0])

    return pa.table(list(map(column, places)), names=[names[place] for place in places])
