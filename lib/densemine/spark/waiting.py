"""Saying so while a job waits for executors, which Spark does without end and only logs."""

import logging
import threading
import time
from contextlib import suppress

from pyspark.sql import SparkSession

from densemine.spark.compatibility import is_connect, is_local, lacks_executors

log = logging.getLogger("densemine")

_SECONDS_BETWEEN_WARNINGS = 30
_LOOKS_BETWEEN_WARNINGS = 15


class ExecutorWatch:
    """A thread that warns every half minute while Spark has not started, or has work to do and no executor."""

    def __init__(self) -> None:
        self.spark: SparkSession | None = None  # set it once the session has started
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> "ExecutorWatch":
        self._thread.start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._stop.set()
        self._thread.join(_SECONDS_BETWEEN_WARNINGS)

    def _watch(self) -> None:
        since, warnings = time.monotonic(), 0
        while not self._stop.wait(_SECONDS_BETWEEN_WARNINGS / _LOOKS_BETWEEN_WARNINGS):
            with suppress(Exception):  # Spark may stop at any moment
                if self.spark is not None and (is_local(self.spark) or is_connect(self.spark)):
                    return
                waited = time.monotonic() - since
                if self.spark is not None and not lacks_executors(self.spark):
                    since, warnings = time.monotonic(), 0
                elif waited >= (warnings + 1) * _SECONDS_BETWEEN_WARNINGS:
                    warnings += 1
                    log.warning(self._message(waited))

    def _message(self, waited: float) -> str:
        if self.spark is None:
            return f"Waiting for Spark to start, for {waited:.0f} s so far. The cluster may be full or out of reach."
        return (
            f"Waiting for executors, for {waited:.0f} s so far. The cluster may be busy, or have no machine with the "
            "memory and cores asked for: see --executor-memory, --executor-cores and spark.executor.memoryOverhead."
        )
