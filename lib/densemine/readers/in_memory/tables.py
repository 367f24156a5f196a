"""Any data that a Python caller holds in memory as an Arrow table with one row per tuple, without Spark."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from densemine.readers.in_memory.frames import frame_tuples, is_frame, with_spark_types
from densemine.readers.in_memory.graphs import PairOptions, graph_pairs, is_graph, is_matrix, matrix_pairs


def as_table(data: object, parameters: Mapping[str, Any], is_addition: bool = False) -> pa.Table | None:
    """Convert `data` for a miner with the recorded `parameters`. Return None if it is no frame, graph or matrix.

    `is_addition` says that the tuples will join earlier ones.
    """
    options = PairOptions.among(parameters)
    if is_graph(data):
        return with_spark_types(graph_pairs(data, options))
    if is_matrix(data):
        return matrix_pairs(data, options)
    return frame_tuples(data, 3 if options.weight_column else 2, is_addition) if is_frame(data) else None


def is_spark_frame(data: object) -> bool:
    """Tell whether `data` is a Spark DataFrame. In Spark 3.5 those of Spark Connect share no class with the others."""
    return hasattr(type(data), "sparkSession") and hasattr(type(data), "toDF")
