"""The search for concepts on the executors, in rounds.

In a round each unfinished work item gets a task, which goes on from its cursor for a while and writes its concepts to
scratch. Between rounds the driver reports progress, passes on the largest volumes, and checks the clock and Ctrl-C.
"""

import math
import time
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.miners.concepts.kernels.close_by_one import WorkItem
from densemine.miners.concepts.kernels.context import volume_bounds
from densemine.miners.concepts.kernels.largest import Largest
from densemine.miners.concepts.kernels.trias import branch_of
from densemine.miners.concepts.tasks import Report, Round, SearchInput, found_schema
from densemine.spark.broadcast import MappedBroadcast
from densemine.spark.compatibility import to_arrow
from densemine.spark.search_clock import SearchClock
from densemine.spark.tables import MappedPartitions, WrittenTable, read_files
from densemine.spark.workspace import Workspace, log

TASKS_PER_CORE = 4
_MIN_SECONDS, _MAX_SECONDS = 8.0, 60.0  # of a round, which lasts half the time so far; the first where Ctrl-C waits

Starts = list[tuple[WorkItem, list[int]]]


class Found(NamedTuple):
    """The concepts of a search, with the columns of `tasks.found_schema` but the last."""

    rows: pa.Table | DataFrame
    total: int
    complete: bool
    bound: float  # a concept of a greater volume is sure to be in the result of the complete search


class _Output(NamedTuple):
    """The rows of one round."""

    written: WrittenTable
    rows: pa.Table | None  # if they are few
    reports: list[Report]
    min_volume: int = 0  # the smaller ones are not wanted


class ConceptRounds:
    """One search of the relation `data`, which is also in `broadcast`. The time limit counts from its creation.

    With `largest`, it looks only for the largest concepts. Up to `driver_rows` concepts come to the driver.
    """

    def __init__(
        self,
        work: Workspace,
        data: SearchInput,
        broadcast: MappedBroadcast[SearchInput],
        min_sizes: Sequence[int],
        largest: Largest | None,
        time_limit: float | None,
        driver_rows: int,
    ) -> None:
        self._work, self._broadcast, self._min_sizes, self._largest = work, broadcast, min_sizes, largest
        self._bounds = volume_bounds(data.flat.context) if largest else None
        self._clock, self._driver_rows, self._collected = SearchClock(time_limit), driver_rows, 0

    def run(self) -> Found:
        """Search until the end, the time limit or Ctrl-C."""
        tasks, largest = TASKS_PER_CORE * self._work.cores, self._largest
        outputs: list[_Output] = []
        starts: Starts = [(WorkItem(task, tasks), []) for task in range(tasks)]
        while starts and (not outputs or self._clock.seconds_to_search > 0):
            outputs.append(self._round(starts))
            starts = _unfinished(outputs[-1].reports)
            if largest:
                for report in outputs[-1].reports:
                    largest.add(report.volumes)
                starts = [start for start in starts if self._bound([start]) >= largest.min_volume]
            log.info(self._progress(starts, outputs))
        if largest is None:
            return self._found(outputs, not starts, 0)
        ties = self._first_ties(largest) if largest.is_flooded and not starts else []
        outputs = [output._replace(min_volume=largest.cut + bool(ties)) for output in outputs]
        if starts or (largest.is_flooded and not ties):
            return self._found(outputs, False, max(self._bound(starts), largest.cut))
        return self._found([*outputs, *ties], True, 0)

    def _first_ties(self, largest: Largest) -> list[_Output]:
        """Fill the places at the cut of `largest` in the order of one task's search. Give none if time runs out."""
        starts: Starts = [(WorkItem(), [])]
        missing, outputs = largest.places_at_cut, []
        while missing:
            if self._clock.seconds_to_search <= 0:
                return []
            outputs.append(self._round(starts, (largest.cut, missing)))
            starts, missing = _unfinished(outputs[-1].reports), missing - outputs[-1].reports[0].volumes.total()
        return outputs

    def _round(self, starts: Starts, ties: tuple[int, int] | None = None) -> _Output:
        """Run a task from each of `starts`. `ties` is that of `Round`."""
        clock, waves = self._clock, math.ceil(len(starts) / self._work.cores)
        longest = _MIN_SECONDS if clock.interruption.allowed else _MAX_SECONDS
        seconds = min(max(clock.elapsed / 2, _MIN_SECONDS), longest, max(clock.seconds_to_search, clock.limit / 10))
        deadline = time.time() + clock.limit - clock.elapsed
        clock.begin_round(seconds)
        task = Round(self._broadcast, self._min_sizes, starts, seconds / waves, deadline, self._largest, ties)
        schema = found_schema(len(self._min_sizes))
        written = self._work.save(MappedPartitions.from_tasks(self._work.spark, len(starts), task, schema))
        rows = to_arrow(written.read()) if written.rows - len(starts) <= self._driver_rows - self._collected else None
        self._collected += 0 if rows is None else rows.num_rows - len(starts)
        of_reports = to_arrow(written.read().where(F.isnull("score")).select("report")) if rows is None else rows
        reports = [Report.from_bytes(content) for content in of_reports["report"].to_pylist() if content]
        clock.end_round()
        return _Output(written, rows, reports)

    def _bound(self, starts: Starts) -> int:
        """Return an upper bound on the volumes that the work items of `starts` have yet to find."""
        assert self._bounds is not None
        return max((int(self._bounds[branch_of(cursor)]) for _, cursor in starts), default=0)

    def _progress(self, starts: Starts, outputs: list[_Output]) -> str:
        if self._largest is None:
            return f"{sum(map(_count, outputs)):,} concepts found; {len(starts)} parts of the search remain"
        bound, top = self._bound(starts), self._largest.top
        proved = min(top, sum(count for volume, count in self._largest.volumes.items() if volume > bound))
        return f"{proved:,} of the best {top:,} proved" + (f"; the rest have volume ≤ {bound:,}" if starts else "")

    def _found(self, outputs: list[_Output], complete: bool, bound: float) -> Found:
        """Unite the wanted rows of `outputs`."""
        count = sum(map(_count, outputs))
        tables = [own.rows.filter(pc.field("score") >= own.min_volume) for own in outputs if own.rows is not None]
        if len(tables) == len(outputs):
            return Found(pa.concat_tables(tables).drop_columns("report"), count, complete, bound)
        frames = []
        for min_volume in {own.min_volume for own in outputs}:
            written = [own.written for own in outputs if own.min_volume == min_volume]
            files = [f"{table.folder.uri}/{file.name}" for table in written for file in table.files]
            frames.append(read_files(self._work.spark, files, written[0].schema).where(F.col("score") >= min_volume))
        frame = reduce(lambda above, below: above.union(below), frames).drop("report")
        return Found(to_arrow(frame) if count <= self._driver_rows else frame, count, complete, bound)


def _unfinished(reports: list[Report]) -> Starts:
    return [(report.work_item, report.cursor) for report in reports if report.cursor is not None]


def _count(output: _Output) -> int:
    """Count the wanted concepts of `output`."""
    counted = (pair for report in output.reports for pair in report.volumes.items())
    unwanted = sum(count for volume, count in counted if volume < output.min_volume)
    return output.written.rows - len(output.reports) - unwanted
