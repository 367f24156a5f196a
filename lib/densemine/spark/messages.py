"""Running the steps of `densemine.kernels.messages` on executors, with the messages in shuffles or in a broadcast."""

import json
import os
import pickle
import secrets
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import cached_property, reduce
from itertools import chain
from typing import NamedTuple, Self

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.kernels.batches import Batches
from densemine.kernels.message_rows import from_rows, message_schema, to_rows
from densemine.kernels.messages import Addressed, Inbox, LocalMessages, Message, Messages, Routes, Step, tasks_of_each
from densemine.spark.array_files import ScratchArrays
from densemine.spark.compatibility import to_arrow
from densemine.spark.partition_keys import partition_keys
from densemine.spark.tables import MappedPartitions, Table, as_frame, each_part, numbers
from densemine.spark.task_access import TaskAccess, task_access
from densemine.spark.workers import prepare_for_next_task
from densemine.spark.workspace import Workspace

Rows = Callable[[int, Inbox], Batches]  # like a `Step`, but it yields the rows of a table

_KEPT_BYTES = 1 << 22  # the driver keeps messages up to this size, so that reading their table takes no Spark job


class SparkMessages(Messages):
    """Messages from which tasks can make a table."""

    @abstractmethod
    def table(self, rows: Rows, schema: pa.Schema, tasks: int, routes: Routes | None = None) -> MappedPartitions:
        """Like `reduce`, for a step that yields batches of `schema`."""


class ShuffledMessages(SparkMessages):
    """Messages in a DataFrame, whose schema `densemine.kernels.message_rows` declares. Each `reduce` is a shuffle."""

    def __init__(
        self, work: Workspace, rows: "Table | _Step", kinds: Sequence[type], access: TaskAccess | None = None
    ) -> None:
        self._work, self._rows, self._kinds = work, rows, tuple(dict.fromkeys(kinds))
        self._access = access  # to the files that some of the rows point to

    @classmethod
    def mapped(
        cls,
        work: Workspace,
        source: DataFrame,
        produce: Callable[[Batches], Iterable[Addressed]],
        kinds: Sequence[type],
    ) -> Self:
        """Return the messages of `kinds` that `produce` makes of each partition of `source`."""
        return cls(work, _Step(source, produce, kinds), kinds)

    @cached_property
    def _frame(self) -> DataFrame:
        return as_frame(self._rows.table() if isinstance(self._rows, _Step) else self._rows)

    def only(self, *kinds: type) -> Self:
        kept = [kind for kind in self._kinds if kind in kinds]
        rows = self._frame.where(F.col("kind").isin([kind.__name__ for kind in kept]))
        return type(self)(self._work, rows.select(*message_schema(kept).names), kept, self._access)

    def union(self, *others: Self) -> Self:
        parts = (self, *others)
        frames = (part._frame for part in parts)
        rows = reduce(lambda above, below: above.unionByName(below, allowMissingColumns=True), frames)
        access = next((part._access for part in parts if part._access), None)
        return type(self)(self._work, rows, [kind for part in parts for kind in part._kinds], access)

    def reduce(
        self, step: Step, kinds: Sequence[type], tasks: int, routes: Routes | None = None, last: type | None = None
    ) -> Self:
        produce = _on_inbox(step, self._kinds, self._access, tasks)
        return self.mapped(self._work, self._shuffled(tasks, routes, last), produce, kinds)

    def table(self, rows: Rows, schema: pa.Schema, tasks: int, routes: Routes | None = None) -> MappedPartitions:
        produce = _on_inbox(rows, self._kinds, self._access, tasks)
        return MappedPartitions(self._shuffled(tasks, routes, None), produce, schema)

    def saved(self) -> Self:
        folder = self._work.new_folder()
        if not isinstance(self._rows, _Step) or (access := task_access(folder)) is None:
            return type(self)(self._work, self._work.checkpoint(self._frame), self._kinds, self._access)
        if folder.local:
            os.makedirs(folder.local)
        rows = self._rows.table(ScratchArrays(access, access.path_of(folder)))
        return type(self)(self._work, self._work.checkpoint(rows), self._kinds, access)

    def collect(self, kind: type[Message]) -> list[Message]:
        rows, files = to_arrow(self.only(kind)._frame), ScratchArrays(self._access) if self._access else None
        return [message for _, message in from_rows(rows.to_batches(), [kind], files)]

    def _shuffled(self, tasks: int, routes: Routes | None, last: type | None) -> DataFrame:
        """Give task i a partition of its own, with number i. Adaptive execution keeps a count that is stated."""
        keys = partition_keys(tasks)
        by_target = [[keys[task] for task in route] for route in routes or tasks_of_each(tasks, 1)]
        lookup = F.from_json(F.lit(json.dumps(by_target)), "array<array<int>>")  # one literal, however many tasks
        rows = self._frame.withColumn("key", F.explode(F.element_at(lookup, F.col("target") + 1)))
        rows = rows.repartition(tasks, "key")
        return rows if last is None else rows.sortWithinPartitions(F.col("kind") == last.__name__, "message", "row")


class DriverMessages(LocalMessages, SparkMessages):
    """Messages that the driver holds, for input that fits there. No scratch folder is needed.

    The driver runs a step of one task itself. For more tasks it broadcasts the messages, and collects what they yield.
    """

    def __init__(self, work: Workspace, addressed: Iterable[Addressed]) -> None:
        super().__init__(addressed)
        self._work = work

    def with_messages(self, addressed: Iterable[Addressed]) -> Self:
        return type(self)(self._work, addressed)

    def reduce(
        self, step: Step, kinds: Sequence[type], tasks: int, routes: Routes | None = None, last: type | None = None
    ) -> Self:
        if tasks == 1:
            return super().reduce(step, kinds, tasks, routes, last)
        rows = _Step(numbers(self._work.spark, tasks), self._on_broadcast(step, routes), kinds).table()
        return self.with_messages(from_rows(to_arrow(rows.frame).to_batches(), kinds))

    def table(self, rows: Rows, schema: pa.Schema, tasks: int, routes: Routes | None = None) -> MappedPartitions:
        table = MappedPartitions(numbers(self._work.spark, tasks), self._on_broadcast(rows, routes), schema)
        inboxes = self.inboxes(routes)
        if _array_bytes(inboxes) > _KEPT_BYTES:
            return table
        return replace(
            table, on_driver=lambda: (batch for task in inboxes for batch in rows(task, Inbox(inboxes[task])))
        )

    def _on_broadcast(
        self, step: Callable[[int, Inbox], Iterable[Message]], routes: Routes | None
    ) -> Callable[[Batches], Iterator[Message]]:
        inboxes = self._work.broadcast(self.inboxes(routes))

        def run(task: int) -> Iterable[Message]:
            messages = inboxes.open().get(task)
            return step(task, Inbox(messages)) if messages else ()

        return each_part(run)


class _Step(NamedTuple):
    """Messages of `kinds` that `produce` will make of each partition of `source`."""

    source: DataFrame
    produce: Callable[[Batches], Iterable[Addressed]]
    kinds: Sequence[type]

    def table(self, files: ScratchArrays | None = None) -> MappedPartitions:
        produce, kinds = self.produce, self.kinds

        def encode(batches: Batches) -> Batches:
            with closing(replace(files)) if files else nullcontext() as own_files:
                first_id = secrets.randbits(62)  # far from the ids of other tasks and steps, whose messages these meet
                yield from to_rows(produce(batches), kinds, first_id, own_files)
            prepare_for_next_task()

        return MappedPartitions(self.source, encode, message_schema(kinds))


def _array_bytes(value: object) -> int:
    buffers: list[pickle.PickleBuffer] = []
    pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return sum(memoryview(buffer).nbytes for buffer in buffers)


def _on_inbox(
    step: Callable[[int, Inbox], Iterable[Message]], kinds: Sequence[type], access: TaskAccess | None, tasks: int
) -> Callable[[Batches], Iterator[Message]]:
    """Wrap `step` for `mapInArrow`. The task's number comes from the rows: a union or coalesce changes Spark's own."""

    def run(batches: Batches) -> Iterator[Message]:
        batches = (batch for batch in batches if batch.num_rows)
        if (first := next(batches, None)) is not None:
            task, files = (
                partition_keys(tasks).index(first["key"][0].as_py()),
                ScratchArrays(access) if access else None,
            )
            messages = (message for _, message in from_rows(chain([first], batches), kinds, files))
            yield from step(task, Inbox(messages))
        for _ in batches:  # Spark replaces a Python worker that leaves input unread
            pass
        prepare_for_next_task()

    return run
