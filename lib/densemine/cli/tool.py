"""What every command shares: flags, Spark on demand, the progress display, and the exit codes."""

from __future__ import annotations

import os
import signal
import sys
import threading
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from densemine.cli.flags import Groups, parse_flags
from densemine.cli.progress import ProgressDisplay
from densemine.errors import InputError, RunError
from densemine.installation import prepare_imports, require_pyspark
from densemine.parameters.job import Display
from densemine.text import printable

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Group = TypeVar("Group")

COMPLETE, FAILED, BAD_INPUT, INCOMPLETE = 0, 1, 2, 3
_SECONDS_TO_REPEAT = 0.1  # by then the main thread has left the place that lost the interrupt


class Call:
    """One run of a command: `call[Reading]` is that group's checked options, and `call.spark` starts Spark."""

    def __init__(self, name: str, groups: dict[type, Any], submit_options: Sequence[str], held: ExitStack) -> None:
        self.name = name
        self.submit_options = submit_options
        self.started = datetime.now(UTC)
        self.final_code: int | None = None  # set once a result is published; no later failure changes it
        self.earlier_input: dict[str, Any] | None = None  # in an append, how the result's last input was read
        self._groups = groups
        self._held = held
        self._display = held.enter_context(ProgressDisplay(quiet=self[Display].quiet))

    def __getitem__(self, group: type[Group]) -> Group:
        return self._groups[group]

    @cached_property
    def spark(self) -> SparkSession:
        self._display.begin("starting Spark")
        require_pyspark()
        from densemine.spark.daemon import load_libraries
        from densemine.spark.session import running_spark

        def meanwhile() -> None:
            listening.enter_context(self._display.explaining_compilation())
            load_libraries()

        listening = self._held.enter_context(ExitStack())
        session = running_spark(self.name, self.submit_options, self[Display].verbose, meanwhile)
        spark = self._held.enter_context(session)
        self._held.enter_context(self._display.following(spark))
        return spark

    def print(self, text: str, always: bool = False) -> None:
        """Write to standard output; under `--quiet`, only what is `always` wanted, such as data."""
        self._display.end()
        if always or not self[Display].quiet:
            print(text, flush=True)


class Command(ABC):
    """What a file in `jobs/` defines as `JOB`."""

    name: str
    purpose: str

    @abstractmethod
    def parse(self, words: Sequence[str]) -> dict[type, Any]:
        """Check the options, without Spark."""

    @abstractmethod
    def perform(self, call: Call) -> int | None:
        """Do the work, and return the exit code unless it is 0."""

    def execute(self, words: Sequence[str], submit_options: Sequence[str] = ()) -> int:
        groups = self.parse(words)
        prepare_imports()
        held = ExitStack()
        call = Call(self.name, groups, submit_options, held)
        try:
            with held:
                return self.perform(call) or COMPLETE
        except (Exception, KeyboardInterrupt) as error:
            if call.final_code is None:
                raise
            cause = "Interrupted." if isinstance(error, KeyboardInterrupt) else _gist(error, call[Display].verbose)
            if call[Display].verbose:
                traceback.print_exception(error)
            _say(f"warning: The result is in place, but the job failed afterwards. {cause}")
            return call.final_code

    def main(self) -> NoReturn:
        sys.exit(exit_code(lambda: self.execute(sys.argv[1:]), verbose="--verbose" in sys.argv))


@dataclass(frozen=True)
class Tool(Command):
    """A job that mines nothing."""

    name: str
    purpose: str  # one line, for the list of jobs
    groups: Groups
    run: Callable[[Call], int | None]
    details: str = ""  # for --help

    def parse(self, words: Sequence[str]) -> dict[type, Any]:
        description = f"{self.purpose}\n\n{self.details}".strip()
        return parse_flags(self.name, description, {**self.groups, "messages": Display}, words)

    def perform(self, call: Call) -> int | None:
        return self.run(call)


def exit_code(action: Callable[[], int], verbose: bool) -> int:
    """Run `action` as all that this process does, and turn any failure into one message."""
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))  # a scheduler's Ctrl-C
    sys.unraisablehook = _repeat_lost_interrupt
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        return action()
    except KeyboardInterrupt:
        return _fail("Interrupted.", FAILED)
    except BrokenPipeError:
        return FAILED
    except Exception as error:
        from densemine.spark.failures import explained

        if isinstance(error.__context__, KeyboardInterrupt):  # PySpark then reports the job that it has cancelled
            return _fail("Interrupted.", FAILED)
        plain = explained(error) or error
        if isinstance(plain, InputError):
            return _fail(str(plain), BAD_INPUT)
        if verbose:
            traceback.print_exception(error)
        return _fail(str(plain) if isinstance(plain, RunError) else _gist(error, verbose), FAILED)
    finally:
        _protect_exit_code()


def _repeat_lost_interrupt(lost: sys.UnraisableHookArgs) -> None:
    """Send a Ctrl-C again if it arrived where Python ignores exceptions: in a finalizer, or a callback of Numba's."""
    if not issubclass(lost.exc_type, KeyboardInterrupt):
        sys.__unraisablehook__(lost)
        return
    timer = threading.Timer(_SECONDS_TO_REPEAT, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
    timer.daemon = True
    timer.start()


def _protect_exit_code() -> None:
    """Keep a signal, or a stream that cannot be flushed, from changing the exit code while Python shuts down."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _gist(error: Exception, verbose: bool) -> str:
    """Pick the first line of `error` and its last cause out of what may be hundreds of lines of traces."""
    text = "".join(traceback.format_exception_only(error))
    lines = [line.strip()[:500] for line in text.splitlines() if line.strip() and not line[0].isspace()]
    causes = [line for line in lines[1:] if "Error: " in line or "Exception: " in line]
    return "\n".join([lines[0], *causes[-1:], *([] if verbose else ["--verbose shows the full trace."])])


def _fail(message: str, code: int) -> int:
    _say(f"error: {message}")
    return code


def _say(message: str) -> None:
    with suppress(OSError):  # nobody may be reading
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)
