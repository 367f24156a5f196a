"""Planning the rounds of a search so that it ends at its time limit, or after Ctrl-C."""

import math
import time

from densemine.spark.interruption import current_interruption

_FIRST_OVERHEAD = 1.5  # seconds; assumed until a round has been timed


class SearchClock:
    """The time of one search, from the creation of this clock. It learns what a round costs beyond its searching."""

    def __init__(self, time_limit: float | None) -> None:
        self.limit = time_limit or math.inf
        self.interruption = current_interruption()
        self._start, self._overhead = time.monotonic(), _FIRST_OVERHEAD
        self._planned_end: float | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def seconds_to_search(self) -> float:
        """How long one more round may search, so that it ends within the limit."""
        return 0 if self.interruption.requested else max(self.limit - self.elapsed - self._overhead, 0)

    def begin_round(self, seconds: float) -> None:
        """Note that a round starts, which will search for `seconds`."""
        self._planned_end = self.elapsed + seconds

    def end_round(self) -> None:
        """Note that the round, if one was begun, has ended with all that follows from it."""
        if self._planned_end is not None:
            self._overhead, self._planned_end = max(self.elapsed - self._planned_end, 0), None
