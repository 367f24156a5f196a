"""The interface through which the analysis reads a result, whether from this machine's disk or through Spark."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
import pyarrow as pa

from densemine.kernels.arrays import FloatArray
from densemine.parameters.option import exact
from densemine.readers.files import local_path, needs_spark
from densemine.results.best import Tables
from densemine.results.run import Run

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

Value = TypeVar("Value")


class StoredResult(Protocol):
    """A result's run.json and tables. `opening.open_stored` returns one."""

    run: Run
    tables: Tables

    def count(self, name: str) -> int:
        """Count the rows of the table `name`."""

    def map_parts(
        self, name: str, function: Callable[[pa.Table], Value], columns: Sequence[str] | None = None
    ) -> list[Value]:
        """Apply `function` to each part of the table `name`, or of its `columns`, and return the values.

        An empty table counts as one part. The caller must ensure that the values fit in memory.
        """

    def table(self, name: str) -> pa.Table | DataFrame:
        """Return the table `name`: as an Arrow table if it is local and small, and else as a DataFrame."""


def is_on_this_disk(path: str) -> bool:
    """Tell whether `path` can be opened without Spark.

    Where Hadoop is configured, a path without a scheme may mean HDFS, so it counts as local only if it exists here.
    """
    if needs_spark(path):
        return False
    return path.startswith("file:") or "HADOOP_CONF_DIR" not in os.environ or os.path.exists(local_path(path))


def thresholds_from(run: Run, steps: int) -> FloatArray:
    """Return the --min-density of `run`, followed by each higher multiple of 1 / `steps` up to 1.

    A threshold and a cluster's density are both the double nearest to a fraction, so they compare as the fractions do.
    """
    least = exact(run["parameters"].get("min_density") or 0)
    return np.array([float(least), *(step / steps for step in range(steps + 1) if Fraction(step, steps) > least)])
