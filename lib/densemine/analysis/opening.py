"""Opening a result for analysis: a local folder straight from its files, anything else through Spark."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from densemine.analysis.stored import StoredResult, is_on_this_disk
from densemine.readers.files import local_path
from densemine.results.best import LocalTables, Tables

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

Value = TypeVar("Value")

_LOCAL_ROWS = 20_000_000  # the most that `table` loads; a larger table goes through Spark's size checks


def open_stored(folder: str, start_spark: Callable[[], SparkSession]) -> StoredResult:
    """Open the result in `folder`. `start_spark` is called only if the folder is remote or a table is large."""
    return _LocalResult(folder, start_spark) if is_on_this_disk(folder) else _through_spark(folder, start_spark())


def _through_spark(folder: str, spark: SparkSession) -> StoredResult:
    from densemine.analysis.collecting import SparkResult  # imports pyspark, which a local folder does not need
    from densemine.results.result import open_result

    return SparkResult(open_result(spark, folder))


class _LocalResult:
    """A result folder on this machine behind the interface `StoredResult`, read with PyArrow."""

    def __init__(self, folder: str, start_spark: Callable[[], SparkSession]) -> None:
        self._folder = LocalTables(local_path(folder))
        self._start_spark = start_spark
        self.run = self._folder.run
        self.tables: Tables = self._folder

    def count(self, name: str) -> int:
        return sum(pq.read_metadata(file).num_rows for file in self._folder.files(name))

    def map_parts(
        self, name: str, function: Callable[[pa.Table], Value], columns: Sequence[str] | None = None
    ) -> list[Value]:
        files = [pq.ParquetFile(file) for file in self._folder.files(name)]
        schema = files[0].schema_arrow
        parts = (file.read_row_group(group, columns) for file in files for group in range(file.num_row_groups))
        return list(map(function, parts)) or [function(schema.empty_table().select(columns or schema.names))]

    def table(self, name: str) -> pa.Table | DataFrame:
        if self.count(name) > _LOCAL_ROWS:
            return _through_spark(f"file:{self._folder.folder}", self._start_spark()).table(name)
        return pa.concat_tables(self.map_parts(name, lambda part: part))


def as_arrow(rows: pa.Table | DataFrame, what: str) -> pa.Table:
    """Return `rows` as an Arrow table. A DataFrame is collected if it fits; `what` names it in the error."""
    if isinstance(rows, pa.Table):
        return rows
    from densemine.analysis.collecting import collect_table

    return collect_table(rows, what)
