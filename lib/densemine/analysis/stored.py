"""A result folder as `export` and `report` read it: a local one without Java, any other through Spark."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from densemine.io.best import LocalTables, SparkTables, Tables
from densemine.io.files import needs_spark
from densemine.io.run import Run
from densemine.kernels.arrays import FloatArray
from densemine.parameters.option import exact

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

Value = TypeVar("Value")

_LOCAL_ROWS = 20_000_000  # of a table that is read whole; a larger one is left to Spark, and to its checks


class Stored(Protocol):
    run: Run
    tables: Tables

    def digest_clusters(self, columns: Sequence[str], digest: Callable[[pa.Table], Value]) -> list[Value]:
        """Apply `digest` to some columns of all clusters, a part at a time."""

    def table(self, name: str) -> pa.Table | DataFrame:
        """One of the folder's further tables."""


def open_stored(folder: str, start_spark: Callable[[], SparkSession]) -> Stored:
    return _Local(folder, start_spark) if is_on_this_disk(folder) else _Remote(folder, start_spark())


def is_on_this_disk(path: str) -> bool:
    """A site that has Hadoop may mean its own file system by a plain path, so there one must be seen to exist."""
    if needs_spark(path):
        return False
    return path.startswith("file:") or "HADOOP_CONF_DIR" not in os.environ or os.path.exists(local_path(path))


def local_path(path: str) -> str:
    return os.path.expanduser(path.removeprefix("file://").removeprefix("file:"))


def thresholds_from(run: Run, steps: int) -> FloatArray:
    """The densities in so many steps up to 1, from the least that the result was mined with.

    Each is the double nearest to its fraction, as is a cluster's density, so the two compare as the fractions do.
    """
    least = exact(run["parameters"].get("min_density") or 0)
    return np.array([float(least), *(step / steps for step in range(steps + 1) if Fraction(step, steps) > least)])


class _Local:
    def __init__(self, folder: str, start_spark: Callable[[], SparkSession]) -> None:
        self._folder = LocalTables(local_path(folder))
        self._start_spark = start_spark
        self.run = self._folder.run
        self.tables: Tables = self._folder

    def digest_clusters(self, columns: Sequence[str], digest: Callable[[pa.Table], Value]) -> list[Value]:
        files = map(pq.ParquetFile, self._folder.files("clusters"))
        return [digest(file.read_row_group(group, columns)) for file in files for group in range(file.num_row_groups)]

    def table(self, name: str) -> pa.Table | DataFrame:
        files = [pq.ParquetFile(file) for file in self._folder.files(name)]
        if sum(file.metadata.num_rows for file in files) > _LOCAL_ROWS:
            return _Remote(f"file:{self._folder.folder}", self._start_spark()).table(name)
        return pa.concat_tables((file.read() for file in files), promote_options="permissive")


class _Remote:
    def __init__(self, folder: str, spark: SparkSession) -> None:
        from densemine.io.result import load_result  # it imports pyspark, which a local folder does without

        self._result = load_result(spark, folder)
        self.run = self._result.run
        self.tables: Tables = SparkTables(self._result.clusters, self._result.sets)

    def digest_clusters(self, columns: Sequence[str], digest: Callable[[pa.Table], Value]) -> list[Value]:
        from densemine.analysis.collecting import digest_rows

        return digest_rows(self._result.clusters.select(*columns), digest)

    def table(self, name: str) -> pa.Table | DataFrame:
        return self._result.table(name)


def as_arrow(rows: pa.Table | DataFrame, what: str) -> pa.Table:
    if isinstance(rows, pa.Table):
        return rows
    from densemine.analysis.collecting import collect_table

    return collect_table(rows, what)
