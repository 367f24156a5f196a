"""Collecting a result on the driver as integer codes, after checking that it fits in memory.

The measures then follow an index from members to sets to clusters, so no cluster's cells are ever listed.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import to_arrow_schema

from densemine.analysis.kernels.family import Family
from densemine.analysis.stored import StoredResult
from densemine.errors import InputError
from densemine.kernels.arrays import IntArray
from densemine.kernels.batches import joined_batches
from densemine.kernels.csr import Csr
from densemine.kernels.ids import id_order, ids_from_arrow
from densemine.kernels.tuples import offsets_of
from densemine.results.best import Tables
from densemine.results.queries import readable
from densemine.results.result import Result
from densemine.spark.collecting import gathered
from densemine.spark.compatibility import to_arrow
from densemine.spark.memory import collect_bytes, driver_bytes, executor_bytes

Value = TypeVar("Value")

_ROWS_PER_PART = 1 << 20
_CLUSTER_BYTES, _SET_BYTES, _MEMBER_BYTES = 80, 20, 8  # the size of each while it is collected
_WORKING_COPIES = 4


class Vocabulary:
    """An integer code for each (mode, label), shared by an input and the results that are compared with it."""

    def __init__(self, modes: int) -> None:
        self.size = 0
        self._labels = [pa.array([], pa.large_string())] * modes
        self._numbers = [np.zeros(0, np.int32)] * modes

    def numbers(self, mode: int, labels: pa.Array) -> IntArray:
        """Return the codes of `labels` in `mode`. A label that is new gets the next free code."""
        labels = labels.cast(pa.large_string())
        merged = pc.dictionary_encode(pa.concat_arrays([self._labels[mode], labels]))
        known, new = len(self._labels[mode]), len(merged.dictionary) - len(self._labels[mode])
        self._labels[mode] = merged.dictionary
        self._numbers[mode] = np.r_[self._numbers[mode], np.arange(self.size, self.size + new, dtype=np.int32)]
        self.size += new
        return self._numbers[mode][merged.indices.to_numpy()[known:]]


class Collected(NamedTuple):
    """A result's clusters, in the order of their ids."""

    family: Family
    rows: pa.Table  # `cluster_id` and the measures


class SparkResult:
    """A `Result` behind the interface `StoredResult`, read through Spark."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self.run = result.run
        self.tables: Tables = readable(result)

    def count(self, name: str) -> int:
        return self.table(name).count()

    def map_parts(
        self, name: str, function: Callable[[pa.Table], Value], columns: Sequence[str] | None = None
    ) -> list[Value]:
        rows = self.table(name).select(*(columns or "*"))
        values = gathered(rows, lambda batches: map(function, joined_batches(batches, _ROWS_PER_PART)))
        return values or [function(to_arrow_schema(rows.schema).empty_table())]

    def table(self, name: str) -> DataFrame:
        return self._result.table(name)


def collect_result(
    spark: SparkSession, result: StoredResult, modes: Sequence[str], vocabulary: Vocabulary
) -> Collected:
    """Check that `result` fits in memory, and then collect it with `coded_result`."""
    count, members = result.run["summary"]["clusters"], result.count("sets")
    size = count * (_CLUSTER_BYTES + _SET_BYTES * len(modes)) + members * _MEMBER_BYTES
    _check_size(spark, size, f"The result's {count:,} clusters, with {members:,} members in their sets,")
    return coded_result(result, modes, vocabulary)


def coded_result(result: StoredResult, modes: Sequence[str], vocabulary: Vocabulary) -> Collected:
    """Collect the clusters of `result`, with their members coded by `vocabulary`.

    `modes` names the vocabulary's modes. The result's modes are matched to them by name if both have the same names,
    and otherwise by position.
    """
    own_modes = result.run["modes"]
    modes = modes if set(modes) == set(own_modes) else own_modes
    rows = pa.concat_tables(result.map_parts("clusters", lambda part: part.drop_columns("sizes")))
    order = id_order(ids_from_arrow(rows["cluster_id"].combine_chunks()))
    used = pc.dictionary_encode(pc.list_flatten(rows["sets"]).combine_chunks())
    sets = used.indices.to_numpy().reshape(-1, len(modes))[order][:, [own_modes.index(mode) for mode in modes]]
    family = Family(np.array(sets, np.int32, order="C"), _members_of(used.dictionary, result, modes, vocabulary))
    return Collected(family, rows.drop_columns("sets").take(order))


def _members_of(set_ids: pa.Array, result: StoredResult, modes: Sequence[str], vocabulary: Vocabulary) -> Csr:
    """Return the member codes of each of `set_ids`, as the rows of a CSR matrix."""
    parts = result.map_parts("sets", lambda part: [_encoded(part, mode) for mode in modes])
    set_indices, numbers = [], []
    for mode, encoded in enumerate(zip(*parts, strict=True)):
        ids, labels = zip(*encoded, strict=True)
        set_indices.append(_decoded(ids, lambda distinct: pc.index_in(distinct, set_ids).fill_null(-1).to_numpy()))
        numbers.append(_decoded(labels, partial(vocabulary.numbers, mode)))
    set_index, number = np.concatenate(set_indices), np.concatenate(numbers)
    return Csr.grouped(set_index[set_index >= 0], number[set_index >= 0], len(set_ids))


def _decoded(parts: Sequence[pa.DictionaryArray], number: Callable[[pa.Array], IntArray]) -> IntArray:
    """Map the values of the dictionary arrays `parts` to integers, by applying `number` to their dictionaries."""
    numbers = number(pa.concat_arrays([part.dictionary for part in parts]))
    starts = offsets_of(np.array([len(part.dictionary) for part in parts]))
    return np.concatenate(
        [numbers[start:][part.indices.to_numpy()] for start, part in zip(starts, parts, strict=False)]
    )


def collect_table(table: DataFrame, what: str) -> pa.Table:
    """Collect `table` after checking that it fits in memory. `what` names it in the error message."""
    rows = table.count()
    _check_size(table.sparkSession, 16 * rows * len(table.columns), f"The {rows:,} rows of {what}")
    return to_arrow(table)


def _encoded(sets: pa.Table, mode: str) -> list[pa.DictionaryArray]:
    """Return the set ids and the members in `sets` that belong to `mode`, as two dictionary arrays."""
    of_mode = sets.filter(pc.equal(sets["mode"], mode))
    return [
        pc.dictionary_encode(column.combine_chunks())
        for column in (of_mode["set_id"], of_mode["member"].cast(pa.large_string()))
    ]


def _check_size(spark: SparkSession, size: int, what: str) -> None:
    needed = _WORKING_COPIES * size
    if size > collect_bytes(spark) or needed > min(driver_bytes(spark), executor_bytes(spark)):
        raise InputError(
            f"{what} must fit on one machine, in about {needed / 2**30:.1f} GiB. Raise --driver-memory, "
            "--executor-memory and spark.driver.maxResultSize, or mine fewer clusters, with --min-size or --top."
        )
