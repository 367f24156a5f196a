"""Letting Ctrl-C end a search as a time limit would, so that the job can still write what the search has found."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_STOPPING = "Ending the search after this round, to keep what it has found. Ctrl-C again aborts."


@dataclass
class Interruption:
    """Whether Ctrl-C may end a search instead of the job, and whether it was pressed."""

    allowed: bool = False
    requested: bool = False


_current: ContextVar[Interruption] = ContextVar("interruption")


def current_interruption() -> Interruption:
    """Return what a search checks between its rounds. Outside `keeping_interrupted_searches` it never changes."""
    return _current.get(Interruption())


@contextmanager
def keeping_interrupted_searches(allowed: bool) -> Iterator[Interruption]:
    """If `allowed`, let the first Ctrl-C end a search within this block. Only the main thread may allow that."""
    token = _current.set(Interruption(allowed))
    try:
        yield _current.get()
    finally:
        _current.reset(token)


@contextmanager
def catching_interruption() -> Iterator[None]:
    """Where it is allowed, turn the first Ctrl-C of this block into a request. SIGTERM and a second one still abort."""
    interruption = current_interruption()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    def handle(number: int, frame: object) -> None:
        restore()
        if number == signal.SIGINT:
            interruption.requested = True
            logging.getLogger("densemine").warning(_STOPPING)
        else:
            signal.raise_signal(number)

    if not interruption.allowed:
        yield
        return
    try:
        for number in handlers:
            signal.signal(number, handle)
        yield
    finally:
        restore()
