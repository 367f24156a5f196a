"""Bringing results to the driver as integer codes, under a checked size."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession

from densemine.errors import InputError
from densemine.io.result import Result
from densemine.kernels.arrays import IntArray
from densemine.kernels.ids import id_order, ids_from_arrow
from densemine.kernels.measures.family import Family
from densemine.kernels.ragged import Ragged
from densemine.spark.memory import collect_bytes, driver_bytes, executor_bytes
from densemine.spark.tables import Batches

Value = TypeVar("Value")

_DIGESTED_ROWS = 1 << 20
_MEMBER_BYTES = 8  # on its way to the driver
_WORKING_COPIES = 5


class Vocabulary:
    """One number for each label of each mode, across an input and the results that are held against it."""

    def __init__(self, modes: int) -> None:
        self.size = 0
        self._labels = [pa.array([], pa.large_string())] * modes
        self._numbers = [np.zeros(0, np.int32)] * modes

    def numbers(self, mode: int, labels: pa.Array) -> IntArray:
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


def collect_result(result: Result, modes: Sequence[str], vocabulary: Vocabulary) -> Collected:
    """`modes` are the result's own, in the order that the vocabulary has."""
    clusters, members = result.clusters.drop("sizes"), result.sets.count()
    count = result.run["summary"]["clusters"]
    size = max(count * (20 * len(modes) + 8 * len(clusters.columns) + 8), members * _MEMBER_BYTES)
    _check_size(
        clusters.sparkSession, size, f"The result's {count:,} clusters, with {members:,} members in their sets,"
    )
    rows = clusters.toArrow().combine_chunks()
    rows = rows.take(id_order(ids_from_arrow(rows["cluster_id"].combine_chunks())))
    used = pc.dictionary_encode(rows["sets"].combine_chunks().flatten())
    sets = used.indices.to_numpy().reshape(-1, len(modes))[:, [result.run["modes"].index(mode) for mode in modes]]

    digests = digest_rows(result.sets, lambda table: [_encoded(table, mode) for mode in modes])
    owners, numbers = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
    for mode, parts in enumerate(zip(*digests, strict=True)):
        ids, labels = (pa.chunked_array(column).combine_chunks() for column in zip(*parts, strict=True))
        owner = pc.index_in(ids.dictionary, used.dictionary).fill_null(-1).to_numpy()[ids.indices.to_numpy()]
        owners.append(owner[owner >= 0])
        numbers.append(vocabulary.numbers(mode, labels.dictionary)[labels.indices.to_numpy()][owner >= 0])
    members_by_set = Ragged.grouped(np.concatenate(owners), np.concatenate(numbers), len(used.dictionary))
    return Collected(Family(np.ascontiguousarray(sets, np.int32).copy(), members_by_set), rows.drop_columns("sets"))


def collect_table(table: DataFrame, what: str) -> pa.Table:
    rows = table.count()
    _check_size(table.sparkSession, 16 * rows * len(table.columns), f"The {rows:,} rows of {what}")
    return table.toArrow()


def digest_rows(rows: DataFrame, digest: Callable[[pa.Table], Value]) -> list[Value]:
    """Apply `digest` on the executors, to about a million rows at a time. The caller sees that its values are small."""

    def digest_partition(batches: Batches) -> Batches:
        for table in _large_tables(batches):
            yield pa.record_batch({"value": [pickle.dumps(digest(table), protocol=5)]})

    values = rows.mapInArrow(digest_partition, "value binary").toArrow()["value"]
    return [pickle.loads(value.as_buffer()) for value in values]


def _large_tables(batches: Batches) -> Iterator[pa.Table]:
    waiting: list[pa.RecordBatch] = []
    for batch in batches:
        waiting.append(batch)
        if sum(map(len, waiting)) >= _DIGESTED_ROWS:
            yield pa.Table.from_batches(waiting)
            waiting = []
    if waiting:
        yield pa.Table.from_batches(waiting)


def _encoded(sets: pa.Table, mode: str) -> list[pa.DictionaryArray]:
    own = sets.filter(pc.equal(sets["mode"], mode))
    return [
        pc.dictionary_encode(column.combine_chunks())
        for column in (own["set_id"], own["member"].cast(pa.large_string()))
    ]


def _check_size(spark: SparkSession, size: int, what: str) -> None:
    needed = _WORKING_COPIES * size
    if size > collect_bytes(spark) or needed > min(driver_bytes(spark), executor_bytes(spark)):
        raise InputError(
            f"{what} must fit on one machine, in about {needed / 2**30:.1f} GiB. Raise --driver-memory, "
            "--executor-memory and spark.driver.maxResultSize, or mine fewer clusters, with --min-size or --top."
        )
