"""Attributes that a vertex has or lacks, such as keywords. Two vertices that both lack one do not agree in it.

Absence becomes a missing value, which agrees with nothing, so the search itself needs no special case.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.errors import InputError
from densemine.kernels.arrays import LongArray
from densemine.kernels.batches import Batches, slices
from densemine.miners.attributed_graphs.attributes import Dimensions
from densemine.miners.attributed_graphs.parameters import AttributedParameters
from densemine.miners.attributed_graphs.widths import widths_by_index
from densemine.readers.attributes import MAX_DIMENSIONS
from densemine.readers.columns import listed
from densemine.spark.labels import as_labels
from densemine.spark.workspace import log

_ABSENT = ("0", "false", "no")  # as text, in any case
_SPARSE_SHARE, _SPARSE_DIMENSIONS = 0.75, 3  # a table looks sparse if so many dimensions are absent so often
_ROWS = "label string, numbers array<double>, categories array<string>"


def only_presence(rows: DataFrame, dimensions: Dimensions, parameters: AttributedParameters) -> DataFrame:
    """Make 0, false and no missing in the attribute `rows`, and every other number 1. Other text stays as it is.

    Those of `dimensions` that the width of `parameters` names are left alone.
    """
    named = ", ".join(map(str, [-1, *widths_by_index(parameters.width, dimensions.names)[0]]))
    number = f"CASE WHEN i IN ({named}) THEN x WHEN x = 0 OR isnan(x) THEN double('NaN') ELSE 1D END"
    text = (
        f"CASE WHEN i + {len(dimensions.numeric)} IN ({named}) THEN x "
        f"WHEN lower(trim(x)) IN {_ABSENT} OR try_cast(x AS double) IN (0D, double('NaN')) THEN NULL "
        "WHEN try_cast(x AS double) IS NOT NULL THEN '1' ELSE x END"
    )
    return rows.selectExpr(
        "label",
        f"transform(numbers, (x, i) -> {number}) AS numbers",
        f"transform(categories, (x, i) -> {text}) AS categories",
    )


def rows_of_pairs(pairs: DataFrame, parameters: AttributedParameters) -> tuple[DataFrame, Dimensions]:
    """Turn (vertex, attribute) `pairs` into the rows and the dimensions that `attribute_rows` gives for a table."""
    if len(pairs.columns) != 2:
        raise InputError(
            f"--attribute-pairs takes two columns, a vertex and an attribute, and there are: {listed(pairs.columns)}. "
            "Name the first with --id-column, and the second with --dimensions."
        )
    pairs = as_labels(pairs).toDF("label", "attribute").dropna()
    names = _usable_attributes(pairs, parameters)

    def to_rows(batches: Batches) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for part in slices(batch.num_rows, row_bytes=8 * len(names)):
                yield _dense_rows(batch[part], pa.array(names))

    by_vertex = pairs.groupBy("label").agg(F.collect_set("attribute").alias("attributes"))
    return by_vertex.mapInArrow(to_rows, _ROWS), Dimensions(names, [])


def _usable_attributes(pairs: DataFrame, parameters: AttributedParameters) -> list[str]:
    """List the attributes of `pairs`, the most frequent first, without those too rare for a cluster of `parameters`."""
    min_size = parameters.min_size if isinstance(parameters.min_size, int) else 2
    counts = pairs.groupBy("attribute").agg(F.count_distinct("label").alias("vertices"))
    frequent = counts.orderBy(F.desc("vertices"), "attribute").limit(MAX_DIMENSIONS + 1).collect()
    if not frequent:
        raise InputError("The attributes have no row with both a vertex and an attribute. Check the two columns.")
    usable = sum(vertices >= min_size for _, vertices in frequent)
    if usable > MAX_DIMENSIONS:
        raise InputError(
            f"Over {MAX_DIMENSIONS:,} attributes, the limit, belong to {min_size:,} vertices or more. Leave some out, "
            f"or give --min-size {frequent[-1]['vertices'] + 1}, which makes the rarer ones irrelevant."
        )
    return [name for name, _ in frequent[: max(usable, parameters.min_dims, 1)]]


def _dense_rows(by_vertex: pa.RecordBatch, names: pa.Array) -> pa.RecordBatch:
    """Give each row of `by_vertex` a number for each of `names`: 1 if it lists that attribute, and otherwise NaN."""
    count, lists = by_vertex.num_rows, by_vertex["attributes"]
    columns = pc.index_in(lists.flatten(), names).fill_null(-1).to_numpy()
    cells = np.full((count, len(names)), np.nan)
    cells[lists.value_parent_indices().to_numpy()[columns >= 0], columns[columns >= 0]] = 1
    numbers = pa.ListArray.from_arrays(np.arange(count + 1, dtype=np.int32) * len(names), cells.ravel())
    categories = pa.ListArray.from_arrays(np.zeros(count + 1, np.int32), pa.array([], pa.string()))
    return pa.record_batch([by_vertex["label"], numbers, categories], names=["label", "numbers", "categories"])


class Absences(NamedTuple):
    """How many of some attribute rows hold 0, false or no."""

    rows: int
    by_dimension: LongArray

    @classmethod
    def of(cls, rows: pa.Table, dimensions: Dimensions) -> "Absences":
        zeros = pc.list_flatten(rows["numbers"]).to_numpy() == 0
        words = pc.is_in(pc.ascii_lower(pc.list_flatten(rows["categories"])), pa.array(_ABSENT)).to_numpy()
        flags = zeros.reshape(len(rows), len(dimensions.numeric)), words.reshape(len(rows), len(dimensions.categorical))
        return cls(len(rows), np.concatenate([own.sum(axis=0) for own in flags]))

    @classmethod
    def total(cls, parts: Sequence["Absences"], dimensions: Dimensions) -> "Absences":
        zeros = np.zeros(len(dimensions.names), np.int64)
        return cls(sum(own.rows for own in parts), sum((own.by_dimension for own in parts), zeros))


def warn_if_sparse(absences: Absences, parameters: AttributedParameters) -> None:
    """Name `--presence` if the `absences` of the attribute table show that most dimensions are mostly absent."""
    rows, counts = absences
    sparse = np.count_nonzero(counts >= _SPARSE_SHARE * rows)
    if rows and not parameters.presence and sparse >= max(_SPARSE_DIMENSIONS, len(counts) / 2):
        log.warning(
            f"{sparse:,} of {len(counts):,} dimensions are mostly 0, false or no, so vertices agree in all that "
            "they lack, which can make the search very long. With --presence they agree only in what they have."
        )
