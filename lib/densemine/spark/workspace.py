"""What a miner holds while it works: its phases, its scratch files and its broadcasts."""

import logging
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from types import TracebackType
from typing import Any, TypeVar

from pyspark.sql import DataFrame, SparkSession

from densemine.errors import InputError
from densemine.spark.broadcast import MappedBroadcast, remove_local_copies
from densemine.spark.collecting import gathered
from densemine.spark.compatibility import (
    checkpoint_folder,
    default_parallelism,
    files_folder,
    is_connect,
    is_local,
    job_description,
)
from densemine.spark.failures import explained
from densemine.spark.hadoop import HadoopPath
from densemine.spark.interruption import catching_interruption, current_interruption
from densemine.spark.memory import available_cores
from densemine.spark.tables import Table, WrittenTable, each_part, numbers, write_table
from densemine.spark.task_access import check_shared

Item = TypeVar("Item")
Value = TypeVar("Value")
Folder = str | os.PathLike[str]

log = logging.getLogger("densemine")

_PATIENCE_SECONDS = 60
_NO_END_IN_SIGHT = (
    "This search may take far longer: it is exact, and there is no telling how much is left. Ctrl-C %s. "
    "With --time-limit SECONDS it ends with what it has found, %s ends it once the best are proved, "
    "and %s makes it shorter."
)


@contextmanager
def phase(spark: SparkSession, name: str, seconds: dict[str, float]) -> Iterator[None]:
    """Name a step for the progress display and Spark's UI, time it, and explain a failure of its tasks."""
    log.info(name, extra={"phase": name})
    start = time.perf_counter()
    try:
        with job_description(spark, f"densemine: {name}"):
            yield
    except Exception as error:
        if plain := explained(error):
            raise plain from error
        raise
    finally:
        seconds[name] = round(seconds.get(name, 0) + time.perf_counter() - start, 3)


class Workspace:
    """The resources behind one result.

    Its `with` block frees them only on failure: otherwise they pass to the `Result`, whose `close()` frees them.
    """

    def __init__(self, spark: SparkSession, scratch: Folder | None = None) -> None:
        self.spark = spark
        self.started = datetime.now(UTC)
        self.seconds: dict[str, float] = {}
        self._scratch_parent = scratch
        self._held = ExitStack()
        self._copied: list[str] = []

    def __enter__(self) -> "Workspace":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is not None:
            with suppress(Exception):  # the first error is the one to report
                self._held.close()

    def close(self) -> None:
        with self._held:
            names, self._copied = self._copied, []
            if names:  # a task a core reaches most executors; the rest free theirs when they end
                self.run_tasks(remove_local_copies, [names] * default_parallelism(self.spark))

    def on_close(self, release: Callable[[], Any]) -> None:
        self._held.callback(release)

    def phase(self, name: str) -> Any:
        """Begin the phase `name`. Progress within it goes to `log.info`, and what a user must know to `log.warning`."""
        return phase(self.spark, name, self.seconds)

    @contextmanager
    def searching(
        self, time_limit: float | None, remedy: str = "a higher --min-size", top: int | None = None
    ) -> Iterator[None]:
        """Begin a search that can take exponential time, and that checks `current_interruption` between its rounds.

        If it runs long without a `time_limit`, name the options that would end it, with `remedy` and a lower `top`.
        """
        on_ctrl_c = "ends it and keeps what it has found" if current_interruption().allowed else "stops it"
        advice = [_NO_END_IN_SIGHT, on_ctrl_c, "a lower --top" if top else "--top N", remedy]
        warning = threading.Timer(_PATIENCE_SECONDS, log.warning, advice)
        if time_limit is None:
            warning.start()
        try:
            with self.phase("searching"), catching_interruption():
                yield
        finally:
            warning.cancel()

    @property
    def cores(self) -> int:
        """The cores to plan tasks for."""
        return available_cores(self.spark)

    def broadcast(self, value: Value) -> MappedBroadcast[Value]:
        shared = self._scratch.local if is_connect(self.spark) and self._scratch_parent else None
        broadcast = MappedBroadcast(self.spark, value, shared)
        self.on_close(broadcast.release)
        if broadcast.is_copied:
            self._copied.append(broadcast.name)
        return broadcast

    def run_tasks(self, function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        """Call `function` on each item, a task each. Items travel to every task and values come to the driver."""
        if not items:
            return []
        return gathered(numbers(self.spark, len(items)), each_part(lambda part: [function(items[part])]))

    def check_scratch(self) -> None:
        """Refuse a scratch folder that the executors do not share, without waiting for its first use."""
        self.new_folder()

    def new_folder(self) -> HadoopPath:
        """Return an unused name in the scratch folder."""
        return self._scratch / uuid.uuid4().hex[:12]

    def save(self, table: Table) -> WrittenTable:
        """Write `table` into a new scratch folder, and return its files with their rows and bytes."""
        return write_table(table, self.new_folder())

    def checkpoint(self, table: Table) -> DataFrame:
        """Compute `table` once, into scratch files. Unlike a cache, these outlive an executor and cut the lineage."""
        return self.save(table).read()

    def counted_checkpoint(self, table: Table) -> tuple[DataFrame, int]:
        """Checkpoint `table`, and return its number of rows too."""
        written = self.save(table)
        return written.read(), written.rows

    @cached_property
    def _scratch(self) -> HadoopPath:
        parent = self._scratch_parent or checkpoint_folder(self.spark)
        if parent is None and not is_local(self.spark):
            raise InputError(
                "This needs a scratch folder that every executor can reach. "
                "Give one with --scratch (scratch= in Python), or set Spark's checkpoint folder."
            )
        folder = HadoopPath.of(self.spark, parent or f"file:{files_folder()}") / f"densemine-{uuid.uuid4().hex}"
        self.on_close(folder.remove)
        check_shared(folder)
        return folder
