"""Spreading searches of unknown length over the executors, in rounds.

A search is a list of pieces, which are anything that pickles. In a round each piece is worked on for a few seconds,
by a task of its own. Then the pieces of each search meet, hand over what is final, and deal out the rest again.
A task has no effect but its value, so it can be retried, and none runs for longer than a round.

While the pieces are small they meet on the driver, which makes a round cheap. Otherwise they meet on the executors
and rest in scratch files, and the driver sees only their counts.
"""

import math
import pickle
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, Protocol

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.spark.hadoop import HadoopPath
from densemine.spark.memory import collect_bytes, task_bytes
from densemine.spark.tables import Batches, Stage, read_table, write_table
from densemine.spark.workspace import Workspace, log

Piece = Any

_CHUNK_BYTES = 1 << 25
_BUSY, _WAITING, _FOUND, _REPORT = range(4)
_ROWS = pa.schema({name: pa.int32() for name in ("search", "kind", "piece", "chunk")} | {"data": pa.binary()})


class Budget(NamedTuple):
    """When to stop: after so long, or once a piece has grown by so much. The least budget still makes some progress."""

    seconds: float
    bytes: int


class Meeting(NamedTuple):
    found: Sequence[pa.RecordBatch]  # final rows, handed over once, in batches of some megabytes
    busy: Sequence[Piece] = ()  # a task each in the next round; with none the search is over
    waiting: Sequence[Piece] = ()  # held until the next meeting
    counts: Counter[str] | None = None  # how far it has come in all; the driver adds up those of all searches
    unfinished: Sequence[Any] = ()  # a short account of what a search that is over has left undone


class Search(Protocol):
    schema: pa.Schema  # of the rows found

    def work(self, piece: Piece, budget: Budget) -> Piece: ...

    def meet(self, pieces: list[Piece], shares: int, budget: Budget, last: bool) -> Meeting:
        """Merge the pieces and deal out at most `shares` new ones, or none if this is the `last` meeting."""

    def progress(self, counts: Counter[str]) -> str: ...


@dataclass(frozen=True)
class Pace:
    """How long a round lasts: a quarter of the time so far, within these bounds."""

    least_seconds: float = 1.0
    most_seconds: float = 8.0
    meeting_seconds: float = 0.2  # what a meeting may spend on searching: a short search then needs no round at all
    driver_bytes: int = 1 << 26  # the most that the pieces, and the rows found, may take on the driver
    shares: int | None = None  # the pieces to deal out in all; by default one a core


class Outcome(NamedTuple):
    found: pa.Table | DataFrame  # a table if it is within the driver's share
    counts: Counter[str]
    unfinished: list[Any]
    rounds: int


class Rounds:
    """One run of some searches. Its clock starts when it is made."""

    def __init__(
        self, workspace: Workspace, search: Search, time_limit: float | None, pace: Pace | None = None
    ) -> None:
        self._workspace, self._search, self._pace = workspace, search, pace or Pace()
        self._start, self._time_limit = time.monotonic(), time_limit or math.inf
        self._driver_bytes = min(self._pace.driver_bytes, collect_bytes(workspace.spark) // 4)
        self._task_budget = task_bytes(workspace.spark) // 8
        self._reports: dict[int, Meeting] = {}
        self._found: list[pa.RecordBatch] = []
        self._saved: list[DataFrame] = []
        self._rounds = 0
        self._patience = 60.0

    def from_pieces(self, starts: Sequence[Piece]) -> Outcome:
        """Run a search from each piece. Put the longest first."""
        searches = {number: [piece] for number, piece in enumerate(starts)}
        while True:
            meet = self._meeting(len(searches), in_turn=len(searches))
            meetings = {number: meet(pieces) for number, pieces in searches.items()}
            self._record({number: _report(meeting) for number, meeting in meetings.items()})
            self._found += [batch for meeting in meetings.values() for batch in meeting.found]
            if sum(batch.nbytes for batch in self._found) > self._driver_bytes:
                self._save_found()
            going = {number: meeting._replace(found=()) for number, meeting in meetings.items() if meeting.busy}
            if not going:
                return self._outcome()
            if len(pickle.dumps(going, protocol=5)) > self._driver_bytes:
                rows = [row for number, meeting in going.items() for row in _as_rows(number, meeting)]
                return self._in_scratch(self._workspace.spark.createDataFrame(pa.Table.from_batches(rows)), False)
            searches = self._round_from_driver(going)

    def from_partitions(self, inputs: DataFrame, searches: int, start: Callable[[Batches], Piece]) -> Outcome:
        """Run a search from the rows of each value of the column `search`, which are below `searches`."""
        meet = self._meeting(searches)

        def begin(batches: Batches) -> Batches:
            if held := list(batches):
                yield from _as_rows(held[0]["search"][0].as_py(), meet([start(held)]))

        return self._in_scratch(Stage(inputs.repartitionById(max(searches, 1), "search"), begin, _ROWS), True)

    def _round_from_driver(self, going: dict[int, Meeting]) -> dict[int, list[Piece]]:
        tasks = [(number, piece) for number, meeting in going.items() for piece in meeting.busy]
        search, budget = self._search, self._next_round(len(tasks), 2 * self._driver_bytes // len(tasks))
        worked = self._workspace.run_tasks(lambda task: search.work(task[1], budget), tasks)
        searches = {number: list(meeting.waiting) for number, meeting in going.items()}
        for (number, _), piece in zip(tasks, worked, strict=True):
            searches[number].append(piece)
        return searches

    def _in_scratch(self, meetings: DataFrame | Stage, may_have_found: bool) -> Outcome:
        before: HadoopPath | None = None
        while True:
            folder = self._workspace.new_folder()
            write_table(meetings, folder)
            if before:
                before.remove()
            rows = read_table(folder, (meetings.frame if isinstance(meetings, Stage) else meetings).schema)
            reports = {row.search: pickle.loads(row.data) for row in rows.where(F.col("kind") == _REPORT).collect()}
            self._record(reports)
            if may_have_found and any(report.found for report in reports.values()):
                found = Stage(rows.where(F.col("kind") == _FOUND), _found_batches, self._search.schema)
                self._saved.append(self._workspace.checkpoint(found))
            tasks = {number: len(reports[number].busy) for number in sorted(reports) if reports[number].busy}
            if not tasks:
                folder.remove()
                return self._outcome()
            meetings, before, may_have_found = self._round_in_scratch(rows, tasks), folder, True

    def _round_in_scratch(self, rows: DataFrame, tasks: dict[int, int]) -> Stage:
        search, budget = self._search, self._next_round(sum(tasks.values()), self._task_budget)
        meet = self._meeting(len(tasks), after=budget.seconds * self._waves(sum(tasks.values())))

        def work(batches: Batches) -> Batches:
            for (number, place), piece in _pieces(batches):
                yield from _chunks(number, _BUSY, place, search.work(piece, budget))

        def gather(batches: Batches) -> Batches:
            if held := list(_pieces(batches)):
                yield from _as_rows(held[0][0][0], meet([piece for _, piece in held]))

        first_tasks = [0]
        for count in tasks.values():
            first_tasks.append(first_tasks[-1] + count)
        rank = (F.array_position(F.lit(list(tasks)), F.col("search")) - 1).cast("int")
        task = F.lit(first_tasks)[rank] + F.col("piece")
        worked = Stage(rows.where(F.col("kind") == _BUSY).repartitionById(first_tasks[-1], task), work, _ROWS).frame
        return Stage(
            worked.union(rows.where(F.col("kind") == _WAITING)).repartitionById(len(tasks), rank), gather, _ROWS
        )

    @property
    def _seconds_left(self) -> float:
        return self._time_limit - (time.monotonic() - self._start)

    def _waves(self, tasks: int) -> int:
        return math.ceil(tasks / self._workspace.cores)

    def _next_round(self, tasks: int, room: int) -> Budget:
        self._rounds += 1
        seconds = min(max((time.monotonic() - self._start) / 4, self._pace.least_seconds), self._pace.most_seconds)
        return Budget(min(seconds, max(self._seconds_left, 0) / self._waves(tasks)), min(room, self._task_budget))

    def _meeting(self, searches: int, *, in_turn: int = 1, after: float = 0) -> Callable[[list[Piece]], Meeting]:
        """The meeting of each of `searches`, `in_turn` of them on one core, that starts `after` so many seconds."""
        search, last = self._search, self._seconds_left <= after + 1e-3
        shares = math.ceil((self._pace.shares or self._workspace.cores) / max(searches, 1))
        budget = Budget(self._pace.meeting_seconds / max(in_turn, 1), self._task_budget // max(in_turn, 1))
        return lambda pieces: search.meet(pieces, shares, budget, last)

    def _record(self, reports: dict[int, Meeting]) -> None:
        self._reports |= reports
        log.info(self._search.progress(self._counts()))
        if self._time_limit == math.inf and time.monotonic() - self._start > self._patience:
            self._patience = math.inf
            log.warning(
                "This search has run for a minute, and an exact search can take far longer. "
                "With --time-limit it ends with what it has found; higher thresholds make it shorter."
            )

    def _counts(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for report in self._reports.values():
            counts.update(report.counts)
        return counts

    def _save_found(self) -> None:
        found, self._found = pa.Table.from_batches(self._found, self._search.schema), []
        self._saved.append(self._workspace.checkpoint(self._workspace.spark.createDataFrame(found)))

    def _outcome(self) -> Outcome:
        if self._saved and self._found:
            self._save_found()
        held = pa.Table.from_batches(self._found) if self._found else self._search.schema.empty_table()
        unfinished = [item for number in sorted(self._reports) for item in self._reports[number].unfinished]
        return Outcome(
            reduce(DataFrame.union, self._saved) if self._saved else held, self._counts(), unfinished, self._rounds
        )


def _report(meeting: Meeting) -> Meeting:
    """A meeting without its bulk: each batch and each piece is a None."""
    return meeting._replace(found=[None] * len(meeting.found), busy=[None] * len(meeting.busy), waiting=())


def _as_rows(search: int, meeting: Meeting) -> Iterator[pa.RecordBatch]:
    for place, piece in enumerate([*meeting.busy, *meeting.waiting]):
        yield from _chunks(search, _BUSY if place < len(meeting.busy) else _WAITING, place, piece)
    for place, batch in enumerate(meeting.found):
        yield from _chunks(search, _FOUND, place, batch, chunk_bytes=2**31)
    yield from _chunks(search, _REPORT, 0, _report(meeting), chunk_bytes=2**31)


def _chunks(search: int, kind: int, place: int, value: Any, chunk_bytes: int = _CHUNK_BYTES) -> Batches:
    data = pickle.dumps(value, protocol=5)
    for chunk, start in enumerate(range(0, len(data), chunk_bytes)):
        yield pa.record_batch([[search], [kind], [place], [chunk], [data[start : start + chunk_bytes]]], _ROWS)


def _pieces(batches: Batches) -> Iterator[tuple[tuple[int, int], Piece]]:
    """Join the chunks of each piece, and name it by its search and its place there."""
    chunks: dict[tuple[int, int], dict[int, bytes]] = defaultdict(dict)
    for batch in batches:
        for row in batch.to_pylist():
            chunks[row["search"], row["piece"]][row["chunk"]] = row["data"]
    for name in sorted(chunks):
        yield name, pickle.loads(b"".join(data for _, data in sorted(chunks.pop(name).items())))


def _found_batches(batches: Batches) -> Batches:
    for batch in batches:
        for data in batch["data"]:
            yield pickle.loads(data.as_buffer())
