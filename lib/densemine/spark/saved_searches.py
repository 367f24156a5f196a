"""The state of searches between two rounds, as messages in a scratch folder, and the tasks that read it.

The searches that took part in the last merge steps are numbered from 0, and each has `max_items + 1` consecutive
targets. The first is for its next merge step and its output. Each of the others is for one active item.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from densemine.kernels.arrays import FloatArray, LongArray
from densemine.kernels.batches import Batches
from densemine.kernels.labels import Labels
from densemine.kernels.message_rows import message_schema, to_rows
from densemine.kernels.messages import Addressed, Inbox, Routes
from densemine.spark.messages import ShuffledMessages
from densemine.spark.splittable import Budget, MergeResult, SplittableSearch, WorkItem
from densemine.spark.tables import MappedPartitions, Table
from densemine.spark.workspace import Workspace

_FOUND_BYTES_PER_TASK = 1 << 25


class Report(NamedTuple):
    """What the driver learns of one merge step."""

    number: int
    active: int  # the number of active items
    found_bytes: int
    has_unfinished: bool
    count_names: Labels
    count_values: LongArray
    best_scores: FloatArray
    best_counts: LongArray
    bound: float

    @property
    def counts(self) -> Counter[str]:
        return Counter(dict(zip(self.count_names.text().to_pylist(), self.count_values.tolist(), strict=True)))

    @property
    def scores(self) -> dict[float, int]:
        return dict(zip(self.best_scores.tolist(), self.best_counts.tolist(), strict=True))


class MergeStep(NamedTuple):
    """The merge step of one round, with the arguments that are the same for all searches."""

    search: SplittableSearch
    max_items: int
    budget: Budget
    last: bool

    @property
    def kinds(self) -> list[type]:
        """The types of the messages that the step outputs."""
        return [*self.search.kinds, Report]

    def run(self, items: list[WorkItem]) -> MergeResult:
        return self.search.merge(items, self.max_items, self.budget, self.last)

    def targets(self, number: int) -> range:
        """Return the targets of search `number`."""
        return range(number * (self.max_items + 1), (number + 1) * (self.max_items + 1))

    def rows(self, number: int, merged: MergeResult) -> Batches:
        """Encode the result `merged` of search `number`, and its report."""
        return to_rows(self._messages(number, merged), self.kinds, number << 32)

    def on_executors(
        self,
        messages: ShuffledMessages,
        items: Callable[[Inbox], list[WorkItem]],
        searches: int,
        routes: Routes | None = None,
    ) -> MappedPartitions:
        """Plan a task for each of `searches` searches, which merges the `items` of its `messages`."""
        schema = message_schema(self.kinds)
        return messages.table(lambda number, inbox: self.rows(number, self.run(items(inbox))), schema, searches, routes)

    def _messages(self, number: int, merged: MergeResult) -> Iterator[Addressed]:
        search, (own, *of_active) = self.search, self.targets(number)
        yield from zip(of_active[: len(merged.active)], map(search.to_message, merged.active), strict=True)
        yield from ((own, search.to_message(item)) for item in merged.waiting)
        yield from ((own, message) for message in (*merged.found, *merged.unfinished))
        found_bytes = sum(search.record_batch(found).nbytes for found in merged.found)
        counts = Labels.of(pa.array(list(merged.counts))), np.array(list(merged.counts.values()), np.int64)
        scores = np.array(list(merged.scores), np.float64), np.array(list(merged.scores.values()), np.int64)
        yield (
            own,
            Report(number, len(merged.active), found_bytes, bool(merged.unfinished), *counts, *scores, merged.bound),
        )


class SavedSearches:
    """The `rows` that the merge step `step` output for all searches, written to a scratch folder."""

    def __init__(self, work: Workspace, step: MergeStep, rows: Table) -> None:
        written = work.save(rows)
        self._step, self._search, self._folder = step, step.search, written.folder
        self._messages = ShuffledMessages(work, written.read(), step.kinds)
        self.reports = sorted(self._messages.collect(Report), key=lambda report: report.number)

    @property
    def running(self) -> list[Report]:
        """The reports of the searches that are not over."""
        return [report for report in self.reports if report.active]

    @property
    def found_bytes(self) -> int:
        return sum(report.found_bytes for report in self.reports)

    def collect_found(self) -> list[Any]:
        """Collect the messages with rows found. The caller has checked `found_bytes`."""
        return self._messages.collect(self._search.kinds.found) if self.found_bytes else []

    def found_table(self) -> MappedPartitions:
        """Plan the tasks that decode the rows found. A message can span two file splits, so this takes a shuffle."""
        search, kind = self._search, self._search.kinds.found
        numbers = [report.number for report in self.reports if report.found_bytes]
        tasks = min(len(numbers), math.ceil(self.found_bytes / _FOUND_BYTES_PER_TASK))
        routes = self._routes([self._step.targets(number)[0] for number in numbers], tasks)
        return self._messages.only(kind).table(
            lambda _, inbox: map(search.record_batch, inbox.stream(kind)), search.schema, tasks, routes
        )

    def collect_unfinished(self) -> list[Any]:
        """Collect the messages about the work that the searches left undone."""
        has_any = any(report.has_unfinished for report in self.reports)
        return self._messages.collect(self._search.kinds.unfinished) if has_any else []

    def next_round(self, budget: Budget, merge: MergeStep) -> MappedPartitions:
        """Plan a task with `budget` for each active item, and then `merge` for each of the `running` searches.

        The searches are numbered again, in the same order. A task outputs one message, which goes to one merge step,
        so two attempts at a task, which can differ, are never mixed.
        """
        search, kind = self._search, self._search.kinds.item
        targets = [self._step.targets(report.number)[: report.active + 1] for report in self.running]
        active = [target for own in targets for target in own[1:]]
        merge_target = [own[0] for own in targets for _ in own[1:]]

        def advance(task: int, inbox: Inbox) -> Iterator[Addressed]:
            (item,) = _work_items(search, inbox)
            yield merge_target[task], search.to_message(search.advance(item, budget))

        items = self._messages.only(kind)
        advanced = items.reduce(advance, [kind], len(active), self._routes(active, len(active)))
        routes = self._routes([own[0] for own in targets], len(targets))
        return merge.on_executors(advanced.union(items), partial(_work_items, search), len(targets), routes)

    def remove(self) -> None:
        self._folder.remove()

    def _routes(self, targets: Sequence[int], tasks: int) -> Routes:
        """Return the routes that send `targets` to `tasks` tasks in turn, and drop the messages of other targets."""
        routes: list[list[int]] = [[] for _ in range(self._step.targets(self.reports[-1].number).stop)]
        for place, target in enumerate(targets):
            routes[target].append(place % tasks)
        return routes


def _work_items(search: SplittableSearch, inbox: Inbox) -> list[WorkItem]:
    return list(map(search.from_message, inbox.stream(search.kinds.item)))
