"""Tables that Python tasks produce, and writing any table as Parquet."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark import TaskContext
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from densemine.errors import RunError
from densemine.kernels.batches import BATCH_ROWS
from densemine.spark.hadoop import HadoopPath

Batches = Iterable[pa.RecordBatch]

_REPEATING_COLUMNS = ["set_id", "mode"]  # on the others, a dictionary takes much time and saves little


@dataclass(frozen=True)
class Stage:
    """The rows that `produce` makes of each partition of `source`.

    As a DataFrame they pass through the JVM a row at a time, which costs more than mining them. So where the tasks can
    reach the target themselves, `write_table` lets them write their own files.
    """

    source: DataFrame
    produce: Callable[[Batches], Batches]
    schema: pa.Schema

    @classmethod
    def in_parts(cls, spark: SparkSession, parts: int, produce: Callable[[int], Batches], schema: pa.Schema) -> "Stage":
        """One task for each of `produce(0)` to `produce(parts - 1)`."""

        def produce_parts(numbers: Batches) -> Batches:
            for batch in numbers:
                for part in batch.column(0).to_pylist():
                    yield from produce(part)

        return cls(spark.range(parts, numPartitions=max(parts, 1)), produce_parts, schema)

    @cached_property
    def frame(self) -> DataFrame:
        produce = self.produce
        return self.source.mapInArrow(lambda batches: iter(produce(batches)), from_arrow_schema(self.schema))


@dataclass(frozen=True)
class OnDriver:
    """Rows that the driver holds already, and can write without a task."""

    spark: SparkSession
    rows: pa.Table

    @cached_property
    def frame(self) -> DataFrame:
        return self.spark.createDataFrame(self.rows)


Table = DataFrame | Stage | OnDriver


def as_frame(table: Table) -> DataFrame:
    return table if isinstance(table, DataFrame) else table.frame


def write_table(table: Table, folder: HadoopPath) -> None:
    """Write a table into a new folder of Parquet files."""
    if isinstance(table, OnDriver) and folder.local:
        os.makedirs(folder.local)
        write_parquet(table.rows.to_batches(), table.rows.schema, f"{folder.local}/part-00000-{_run_name()}.parquet")
    elif isinstance(table, Stage) and folder.local and _tasks_share_our_disk(folder.spark):
        _write_from_tasks(table, folder.local)
    else:
        frame = as_frame(table)
        frame.write.options(compression="snappy", **{"parquet.enable.dictionary#cluster_id": "false"}).parquet(
            folder.uri
        )


def read_table(folder: HadoopPath, schema: StructType | None = None) -> DataFrame:
    """Read what `write_table` wrote. Without its schema, this costs a Spark job."""
    reader = folder.spark.read if schema is None else folder.spark.read.schema(schema)
    return reader.parquet(folder.pattern)


def count_rows(folder: HadoopPath) -> int:
    if folder.local:
        return sum(pq.read_metadata(file).num_rows for file in Path(folder.local).glob("part-*.parquet"))
    return read_table(folder).count()


def _tasks_share_our_disk(spark: SparkSession) -> bool:
    """Elsewhere Spark's commit protocol is needed, since two attempts at a task may run on different machines."""
    return str(spark.sparkContext.master).startswith("local")


def _run_name() -> str:
    """Files of different runs differ in name, as Spark's do, so a reader of a replaced table fails and reads no mix."""
    return uuid.uuid4().hex[:12]


def _write_from_tasks(stage: Stage, folder: str) -> None:
    produce, schema = stage.produce, stage.schema
    run = _run_name()

    def write_partition(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        task = TaskContext.get()
        assert task is not None
        name = f"part-{task.partitionId():05d}-{run}.parquet"
        attempt = os.path.join(folder, f".{name}.{task.taskAttemptId()}")
        write_parquet(produce(batches), schema, attempt)
        os.replace(attempt, os.path.join(folder, name))
        yield pa.record_batch({"name": [name]})

    os.makedirs(folder)
    written = {row["name"] for row in stage.source.mapInArrow(write_partition, "name string").collect()}
    present = set(os.listdir(folder))
    if written - present:
        raise RunError(f"Files vanished from {folder} while it was being written.")
    for failed_attempt in present - written:
        Path(folder, failed_attempt).unlink(missing_ok=True)
    if not written:
        write_parquet([], schema, os.path.join(folder, f"part-00000-{run}.parquet"))


def write_parquet(batches: Batches, schema: pa.Schema, path: str) -> None:
    """Write one local file, in row groups of about `BATCH_ROWS` rows or 64 MiB."""
    numbers = [field.name for field in schema if pa.types.is_primitive(field.type)]
    with pq.ParquetWriter(
        path, schema, use_dictionary=_REPEATING_COLUMNS, write_statistics=numbers, store_schema=False
    ) as file:
        waiting: list[pa.RecordBatch] = []
        rows = size = 0
        for batch in batches:
            waiting.append(batch if batch.schema == schema else batch.cast(schema))
            rows, size = rows + batch.num_rows, size + batch.nbytes
            if rows >= BATCH_ROWS or size >= 1 << 26:
                file.write_table(pa.Table.from_batches(waiting))
                waiting, rows, size = [], 0, 0
        if rows:
            file.write_table(pa.Table.from_batches(waiting))
