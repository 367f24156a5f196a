"""Running searches of unknown length on the executors, in rounds.

A search is a list of work items. In a round, each active item gets a task that advances it for a few seconds. A merge
step then combines the items of each search, outputs the rows that are final, and splits the remaining work again. A
task has no side effects, so it can be retried, and none runs for longer than a round.

While the items are small they are merged on the driver, which makes a round cheap and needs no scratch folder.
Otherwise they are merged on the executors and saved as messages, and the driver sees only their counts. If only the
best rows are wanted, it also sees their scores, and tells every search the lowest that is still among them.
"""

import math
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame

from densemine.kernels.messages import Inbox
from densemine.kernels.top import nth_best
from densemine.spark.memory import collect_bytes, task_bytes
from densemine.spark.messages import ShuffledMessages
from densemine.spark.saved_searches import MergeStep, Report, SavedSearches
from densemine.spark.search_clock import SearchClock
from densemine.spark.splittable import Budget, MergeResult, SplittableSearch, WorkItem
from densemine.spark.tables import OnDriver, Table, WrittenTable, read_files
from densemine.spark.workspace import Workspace, log

_MOST_SECONDS_TO_STOP = 5.0


@dataclass(frozen=True)
class RoundSettings:
    """The lengths and sizes of rounds. A round lasts a quarter of the time so far, within the first two bounds."""

    min_seconds: float = 1.0
    max_seconds: float = 8.0
    merge_seconds: float = 0.2  # how long a merge step may search, so that a short search needs no round
    driver_bytes: int = 1 << 26  # the most that the work items, and the rows found, may take on the driver
    total_items: int | None = None  # the work items to split all searches into; by default one per core


class Outcome(NamedTuple):
    """The rows that all searches found, their summed counts, and what they left unfinished."""

    found: pa.Table | DataFrame  # an Arrow table if it fits within `RoundSettings.driver_bytes`
    counts: Counter[str]
    unfinished: list[dict[str, Any]]
    bound: float  # on the scores that the undone work could give; minus infinity if none of them is wanted


class _Standing(NamedTuple):
    """What the last merge step of one search has said of it."""

    counts: Counter[str]
    scores: Mapping[float, int]
    bound: float


class Rounds:
    """One run of some searches. The time limit counts from its creation."""

    def __init__(
        self, work: Workspace, search: SplittableSearch, time_limit: float | None, settings: RoundSettings | None = None
    ) -> None:
        self._work, self._search, self._settings = work, search, settings or RoundSettings()
        self._clock, self._has_warned = SearchClock(time_limit), False
        self._driver_bytes = min(self._settings.driver_bytes, collect_bytes(work.spark) // 4)
        self._task_budget = task_bytes(work.spark) // 8
        self._standings: dict[int, _Standing] = {}
        self._unfinished: list[Any] = []
        self._found: list[pa.RecordBatch] = []
        self._found_in_scratch: list[WrittenTable] = []

    def from_items(self, starts: Sequence[WorkItem]) -> Outcome:
        """Run one search from each work item of `starts`, which should list the longest searches first."""
        searches = {number: [item] for number, item in enumerate(starts)}
        while True:
            merge = self._merge_step(len(searches), on_driver=True)
            results = {number: merge.run(items) for number, items in searches.items()}
            self._record(results)
            self._unfinished += [message for merged in results.values() for message in merged.unfinished]
            self._keep_found(found for merged in results.values() for found in merged.found)
            running = {number: merged._replace(found=()) for number, merged in results.items() if merged.active}
            if not running:
                return self._outcome()
            if len(pickle.dumps(running, protocol=5)) > self._driver_bytes:  # as `run_tasks` would send them
                batches = (
                    batch for place, merged in enumerate(running.values()) for batch in merge.rows(place, merged)
                )
                rows = OnDriver(self._work.spark, pa.Table.from_batches(batches))
                return self._in_scratch(SavedSearches(self._work, merge, rows), list(running))
            self._clock.end_round()
            searches = self._round_from_driver(running)

    def from_messages(self, messages: ShuffledMessages, searches: int, start: Callable[[Inbox], WorkItem]) -> Outcome:
        """Run one search for each target of `messages`, from 0 to `searches` - 1, that has a message.

        `start` builds a search's first work item from its messages, on an executor.
        """
        if searches == 0:
            return self._outcome()
        merge = self._merge_step(searches)
        rows = merge.on_executors(messages, lambda inbox: [start(inbox)], searches)
        return self._in_scratch(SavedSearches(self._work, merge, rows), range(searches))

    def _round_from_driver(self, running: dict[int, MergeResult]) -> dict[int, list[WorkItem]]:
        """Run one task for each active item of `running`, and return the items to merge for each search."""
        tasks = [(number, item) for number, merged in running.items() for item in merged.active]
        search, budget = self._search, self._next_round(len(tasks), 2 * self._driver_bytes // len(tasks))
        advanced = self._work.run_tasks(lambda task: search.advance(task[1], budget), tasks)
        searches = {number: list(merged.waiting) for number, merged in running.items()}
        for (number, _), item in zip(tasks, advanced, strict=True):
            searches[number].append(item)
        return searches

    def _in_scratch(self, saved: SavedSearches, first_numbers: Sequence[int]) -> Outcome:
        """Run the remaining rounds of the searches in `saved`, which had `first_numbers` at the start of the run."""
        while True:
            self._record({first_numbers[report.number]: report for report in saved.reports})
            self._unfinished += saved.collect_unfinished()
            if saved.found_bytes > self._driver_bytes:
                self._save_found(saved.found_table())
            else:
                self._keep_found(saved.collect_found())
            if not (running := saved.running):
                saved.remove()
                return self._outcome()
            first_numbers = [first_numbers[report.number] for report in running]
            tasks = sum(report.active for report in running)
            self._clock.end_round()
            budget = self._next_round(tasks, self._task_budget)
            merge = self._merge_step(len(running), after=budget.seconds * self._waves(tasks))
            before, saved = saved, SavedSearches(self._work, merge, saved.next_round(budget, merge))
            before.remove()

    def _waves(self, tasks: int) -> int:
        return math.ceil(tasks / self._work.cores)

    def _next_round(self, tasks: int, max_bytes: int) -> Budget:
        """Begin a round, and return the budget for each of its `tasks`, whose items may grow by `max_bytes`."""
        seconds = min(max(self._clock.elapsed / 4, self._settings.min_seconds), self._settings.max_seconds)
        seconds = min(seconds, self._clock.seconds_to_search / self._waves(tasks))
        self._clock.begin_round(seconds * self._waves(tasks))
        return Budget(seconds, min(max_bytes, self._task_budget), self._floor())

    def _merge_step(self, searches: int, *, on_driver: bool = False, after: float = 0) -> MergeStep:
        """Return the merge step for each of `searches` searches, which starts `after` this many seconds.

        Those that run one after another, as all do `on_driver`, divide the time for stopping, and there all the budget.
        """
        clock, seconds, in_turn = self._clock, self._settings.merge_seconds, max(searches if on_driver else 1, 1)
        last = clock.seconds_to_search <= after + seconds + 1e-3
        if last and not self._standings and not clock.interruption.requested:  # too short a limit for any round
            seconds = max(seconds, clock.limit - clock.elapsed) / (1 if on_driver else self._waves(searches))
        to_stop = min(0.5 + clock.limit / 20, _MOST_SECONDS_TO_STOP) / max(in_turn, self._waves(searches))
        max_items = math.ceil((self._settings.total_items or self._work.cores) / max(searches, 1))
        budget = Budget(seconds / in_turn, self._task_budget // in_turn, self._floor(), to_stop)
        return MergeStep(self._search, max_items, budget, last)

    def _record(self, merged: Mapping[int, MergeResult | Report]) -> None:
        """Note where the searches of `merged` stand, by their first numbers, and show the progress."""
        self._standings |= {number: _Standing(own.counts, own.scores, own.bound) for number, own in merged.items()}
        log.info(self._search.progress(self._counts(), self._bound(), self._proved_of_top()))
        if not self._has_warned and (warning := self._search.warning(self._counts())):
            self._has_warned = True
            log.warning(warning)

    def _counts(self) -> Counter[str]:
        return _summed(own.counts for own in self._standings.values())

    def _scores(self) -> Counter[float]:
        return _summed(own.scores for own in self._standings.values())

    def _floor(self) -> float:
        return nth_best(self._scores(), self._search.top)

    def _proved_of_top(self) -> int:
        """Count the final rows that no row still to be found can push out of the `top`."""
        bound = self._bound()
        return min(sum(count for score, count in self._scores().items() if score > bound), self._search.top or 0)

    def _bound(self) -> float:
        return max((own.bound for own in self._standings.values()), default=-math.inf)

    def _keep_found(self, messages: Iterable[Any]) -> None:
        """Add the rows of `messages` to those on the driver, and move them all to scratch once they are too large."""
        self._found += map(self._search.record_batch, messages)
        if sum(batch.nbytes for batch in self._found) > self._driver_bytes:
            self._save_found(OnDriver(self._work.spark, self._take_found()))

    def _take_found(self) -> pa.Table:
        batches, self._found = self._found, []
        return pa.Table.from_batches(batches) if batches else self._search.schema.empty_table()

    def _save_found(self, rows: Table) -> None:
        self._found_in_scratch.append(self._work.save(rows))

    def _outcome(self) -> Outcome:
        unfinished = [entry for message in self._unfinished for entry in self._search.describe(message)]
        bound = self._bound() if self._bound() >= self._floor() else -math.inf
        if not self._found_in_scratch:
            return Outcome(self._take_found(), self._counts(), unfinished, bound)
        if self._found:
            self._save_found(OnDriver(self._work.spark, self._take_found()))
        files = [f"{table.folder.uri}/{file.name}" for table in self._found_in_scratch for file in table.files]
        found = read_files(self._work.spark, files, self._found_in_scratch[0].schema)
        return Outcome(found, self._counts(), unfinished, bound)


def _summed(counts: Iterable[Mapping[Any, int]]) -> Counter[Any]:
    total: Counter[Any] = Counter()
    for own in counts:
        total.update(own)
    return total
