"""Tables that Python tasks produce, and writing any table as Parquet."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TypeVar

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame, Observation, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema
from pyspark.sql.types import BinaryType, StructType

from densemine.kernels.batches import Batches
from densemine.spark.distributing import distribute
from densemine.spark.hadoop import HadoopPath, literal_pattern
from densemine.spark.parquet import (
    DICTIONARY_COLUMNS,
    ROW_GROUP_BYTES,
    ParquetFile,
    is_data_file,
    write_parquet,
)
from densemine.spark.task_access import TaskAccess, lost_files, not_shared, task_access

Value = TypeVar("Value")

_ATTEMPTS = "_attempts"  # Spark and pandas skip a name that starts with an underscore


def numbers(spark: SparkSession, parts: int) -> DataFrame:
    """Return the numbers below `parts`, one per partition."""
    return spark.range(parts, numPartitions=max(parts, 1))


def each_part(produce: Callable[[int], Iterable[Value]]) -> Callable[[Batches], Iterator[Value]]:
    """Turn `produce` into a function on the partitions of `numbers`."""
    return lambda batches: (value for batch in batches for part in batch[0].to_pylist() for value in produce(part))


@dataclass(frozen=True)
class MappedPartitions:
    """The rows that `produce` makes of each partition of `source`.

    As a DataFrame they pass through the JVM one row at a time, which costs more than mining them. So where tasks can
    reach the target themselves, `write_table` lets them write their own files.
    """

    source: DataFrame
    produce: Callable[[Batches], Batches]
    schema: pa.Schema
    on_driver: Callable[[], Batches] | None = None  # yields the same rows without a task, if their source is small

    @classmethod
    def from_tasks(
        cls, spark: SparkSession, parts: int, produce: Callable[[int], Batches], schema: pa.Schema
    ) -> "MappedPartitions":
        """Run one task for each of `produce(0)` to `produce(parts - 1)`."""
        return cls(numbers(spark, parts), each_part(produce), schema)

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
        return distribute(self.spark, self.rows)


Table = DataFrame | MappedPartitions | OnDriver


def as_frame(table: Table) -> DataFrame:
    return table if isinstance(table, DataFrame) else table.frame


def driver_rows(table: Table) -> Callable[[], Iterable[pa.RecordBatch | pa.Table]] | None:
    """Return a function that yields the rows of `table` without a Spark job, or None if that takes one."""
    if isinstance(table, OnDriver):
        return lambda: [table.rows]
    return table.on_driver if isinstance(table, MappedPartitions) else None


def schema_of(table: Table) -> StructType:
    if isinstance(table, DataFrame):
        return table.schema
    return from_arrow_schema(table.schema if isinstance(table, MappedPartitions) else table.rows.schema)


def union_of(frames: Sequence[DataFrame]) -> DataFrame:
    """Unite `frames` as a balanced tree, since Spark analyses a chain of unions again at each link."""
    half = len(frames) // 2
    return frames[0] if half == 0 else union_of(frames[:half]).unionByName(union_of(frames[half:]))


@dataclass(frozen=True)
class WrittenTable:
    """The Parquet files of a table, each of which the driver has seen."""

    folder: HadoopPath
    schema: StructType
    files: list[ParquetFile]

    @property
    def rows(self) -> int:
        return sum(file.rows for file in self.files)

    @property
    def bytes(self) -> int:
        return sum(file.bytes for file in self.files)

    def read(self) -> DataFrame:
        """Read exactly these files, even if a task attempt that Spark gave up on has added another since."""
        frame = read_table(self.folder, self.schema)
        if self.folder.local or len(frame.inputFiles()) == len(self.files):
            return frame
        return read_files(self.folder.spark, [f"{self.folder.uri}/{file.name}" for file in self.files], self.schema)


def write_table(table: Table, folder: HadoopPath) -> WrittenTable:
    """Write `table` into the new `folder`, and check that the driver sees every row that was produced.

    Partition `n` goes to files named `part-{n:05d}-...`; an empty one may have none. No other table has the same file
    names, so a reader of a replaced table fails instead of reading a mix. There is always at least one file.
    """
    if isinstance(table, OnDriver):
        files = [_write_from_driver(table.rows, folder)]
    elif isinstance(table, DataFrame) and folder.local:
        files = _write_with_spark(table, folder)
    elif access := task_access(folder):  # for a DataFrame, this saves the copies by which Spark commits on S3
        files = _write_from_tasks(_as_mapped(table), folder, access)
    else:
        files = _write_with_spark(as_frame(table), folder)
    return WrittenTable(folder, schema_of(table), files)


def read_table(folder: HadoopPath, schema: StructType | None = None) -> DataFrame:
    """Read all Parquet files in `folder`. Without a `schema`, this costs a Spark job."""
    return read_files(folder.spark, [folder.uri], schema)


def read_files(spark: SparkSession, uris: Sequence[str], schema: StructType | None = None) -> DataFrame:
    """Read the Parquet files or folders `uris` as one table, of which no setting of the session may skip a file."""
    reader = spark.read if schema is None else spark.read.schema(schema)
    return reader.options(ignoreMissingFiles="false", ignoreCorruptFiles="false").parquet(*map(literal_pattern, uris))


def _as_mapped(table: DataFrame | MappedPartitions) -> MappedPartitions:
    if isinstance(table, MappedPartitions):
        return table
    return MappedPartitions(table, lambda batches: batches, to_arrow_schema(table.schema))


def _write_from_driver(rows: pa.Table, folder: HadoopPath) -> ParquetFile:
    name = f"part-00000-{uuid.uuid4().hex[:12]}.parquet"
    if folder.local:
        os.makedirs(folder.local, exist_ok=True)
        with pa.OSFile(f"{folder.local}/{name}", "wb") as sink:
            return write_parquet(rows.to_batches(), rows.schema, sink, name)
    with tempfile.NamedTemporaryFile(prefix="densemine-") as draft:
        with pa.OSFile(draft.name, "wb") as sink:
            file = write_parquet(rows.to_batches(), rows.schema, sink, name)
        (folder / name).copy_from(draft.name)
    return file


def _write_from_tasks(table: MappedPartitions, folder: HadoopPath, access: TaskAccess) -> list[ParquetFile]:
    """Let each task attempt write a file of its own, and keep those of the attempts whose answer Spark accepted.

    On a disk the attempts write in a subfolder that the driver makes and removes, so a late attempt finds no place to
    write. On an object store, where a move is a copy, they write in place, and `WrittenTable.read` skips a late file.
    """
    attempts = folder / _ATTEMPTS if folder.local else folder
    if attempts.local:
        os.makedirs(attempts.local)
    try:
        files = _run_writing_tasks(table, attempts, access)
        if folder.local:
            for file in files:
                with suppress(FileNotFoundError):  # reported below
                    os.rename(f"{attempts.local}/{file.name}", f"{folder.local}/{file.name}")
    finally:
        if attempts.local:
            shutil.rmtree(attempts.local, ignore_errors=True)
    sizes = folder.file_sizes()
    seen = sum(file.rows for file in files if sizes.get(file.name) == file.bytes)
    if seen != (produced := sum(file.rows for file in files)):
        raise lost_files(folder, produced, seen)
    for name in sizes.keys() - {file.name for file in files}:
        (folder / name).remove()
    return files or [_write_from_driver(table.schema.empty_table(), folder)]


def _run_writing_tasks(table: MappedPartitions, folder: HadoopPath, access: TaskAccess) -> list[ParquetFile]:
    produce, schema, path = table.produce, table.schema, access.path_of(folder)
    table_id = uuid.uuid4().hex[:12]

    def write_partition(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        task = TaskContext.get()
        assert task is not None
        if not access.sees(path):  # an answer and not an error, which Spark would hide by trying another executor
            yield pa.RecordBatch.from_pydict({"name": [""], "rows": [0], "bytes": [0]})
            return
        produced = (batch for batch in produce(batches) if batch.num_rows)
        if (first := next(produced, None)) is None:
            return
        name = f"part-{task.partitionId():05d}-{table_id}-{task.taskAttemptId()}.parquet"
        with access.create(f"{path}/{name}") as sink:
            file = write_parquet(chain([first], produced), schema, sink, name)
        yield pa.RecordBatch.from_pylist([file._asdict()])

    answers = table.source.mapInArrow(write_partition, "name string, rows long, bytes long").collect()  # one per task
    if not all(answer["name"] for answer in answers):
        raise not_shared(folder)
    return sorted(ParquetFile(*answer) for answer in answers)


def _write_with_spark(frame: DataFrame, folder: HadoopPath) -> list[ParquetFile]:
    """Write through Spark's committer, which does not notice files that an executor left on a disk of its own."""
    options = {"compression": "snappy", "parquet.block.size": str(ROW_GROUP_BYTES)}
    for field in frame.schema:
        if isinstance(field.dataType, BinaryType) and field.name not in DICTIONARY_COLUMNS:
            options[f"parquet.enable.dictionary#{field.name}"] = "false"
            options[f"parquet.column.statistics.enabled#{field.name}"] = "false"
    counter = Observation()
    frame.observe(counter, F.count(F.lit(1)).alias("rows")).write.options(**options).parquet(folder.uri)
    sizes = {name: size for name, size in sorted(folder.file_sizes().items()) if is_data_file(name)}
    with ThreadPoolExecutor(16) as pool:
        rows = list(pool.map(lambda name: (folder / name).parquet_rows(sizes[name]), sizes))
    if not sizes or sum(rows) != counter.get["rows"]:
        raise lost_files(folder, counter.get["rows"], sum(rows))
    return list(map(ParquetFile, sizes, rows, sizes.values()))
