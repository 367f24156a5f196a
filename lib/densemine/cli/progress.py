"""Progress and warnings on standard error: a bar on a terminal, plain lines in a log."""

from __future__ import annotations

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from densemine.text import printable

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_BAR = "{desc:<19} {bar:10} {elapsed}{postfix}"  # 80 columns leave room for a search's counts
_SECONDS_BETWEEN_LINES = 5
_COMPILING = "compiling for this machine: a job's first run takes up to a few minutes longer, and later ones do not"


class ProgressDisplay(logging.Handler):
    """Shows what the library logs: a record with a `phase` begins one, and other records tell how far it is."""

    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self._quiet = quiet
        self._on_terminal = sys.stderr.isatty()
        self._bar: Any = None
        self._start = time.monotonic()
        self._last_detail = 0.0
        self._lock = threading.RLock()

    def __enter__(self) -> ProgressDisplay:
        log = logging.getLogger("densemine")
        log.addHandler(self)
        log.setLevel(logging.INFO)
        log.propagate = False
        logging.getLogger().addHandler(logging.NullHandler())  # Py4J logs a trace when it is interrupted
        for name in ("DataFrameQueryContextLogger", "SQLQueryContextLogger"):  # PySpark logs the errors that it raises
            logging.getLogger(name).disabled = True
        return self

    def __exit__(self, *failure: object) -> None:
        self.end()
        logging.getLogger("densemine").removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        message = printable(record.getMessage())
        with self._lock:
            if record.levelno >= logging.WARNING:
                if self._bar is not None:
                    self._bar.clear()
                print(f"warning: {message}", file=sys.stderr, flush=True)
            elif hasattr(record, "phase"):
                self.begin(message)
            elif self._bar is not None:
                self._bar.set_postfix_str(message)
            elif not self._quiet and time.monotonic() - self._last_detail >= _SECONDS_BETWEEN_LINES:
                self._last_detail = time.monotonic()
                self._line(f"  {message}")

    def begin(self, phase: str) -> None:
        if self._quiet:
            return
        if not self._on_terminal:
            self._line(phase)
            return
        from tqdm import tqdm

        with self._lock:
            self.end()
            self._bar = tqdm(desc=phase, total=1, bar_format=_BAR, leave=False, file=sys.stderr, dynamic_ncols=True)

    def end(self) -> None:
        with self._lock:
            if self._bar is not None:
                self._bar.close()
                self._bar = None

    @contextmanager
    def explaining_compilation(self) -> Iterator[None]:
        """Say once why the wait is long, when Numba misses a kernel in its cache."""
        from numba.core import event

        display = self

        class FirstCompilation(event.Listener):
            is_reported = display._quiet

            def on_start(self, _: event.Event) -> None:
                if not self.is_reported:
                    self.is_reported = True
                    with display._lock:
                        if display._bar is not None:
                            display._bar.clear()
                        display._line(_COMPILING)

            def on_end(self, _: event.Event) -> None:
                pass

        with event.install_listener("numba:compile", FirstCompilation()):
            yield

    @contextmanager
    def following(self, spark: SparkSession) -> Iterator[None]:
        """Move the bar with the tasks of the running stages."""
        from densemine.spark.compatibility import task_progress
        from densemine.spark.session import start_thread

        stop = threading.Event()

        def follow() -> None:
            with suppress(Exception):  # Spark may end at any moment
                while not stop.wait(0.3):
                    done, total = task_progress(spark)
                    with self._lock:
                        if self._bar is not None:
                            self._bar.n, self._bar.total = (done, total) if total else (self._bar.n, self._bar.total)
                            self._bar.refresh()

        if self._on_terminal and not self._quiet:
            start_thread(follow)
        try:
            yield
        finally:
            stop.set()

    def _line(self, text: str) -> None:
        print(f"[{time.monotonic() - self._start:6.1f} s] {text}", file=sys.stderr, flush=True)
