"""Each task gets exactly its messages, through a shuffle or through a broadcast."""

from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest
from pyspark.sql import functions as F

from densemine.kernels.csr import Csr
from densemine.kernels.labels import Labels
from densemine.spark.compatibility import from_arrow
from densemine.spark.messages import DriverMessages, ShuffledMessages
from densemine.spark.partition_keys import partition_keys
from densemine.spark.tables import each_part, numbers
from densemine.spark.workspace import Workspace

SENDERS = 3


@pytest.fixture
def work(spark):
    workspace = Workspace(spark)
    yield workspace
    workspace.close()


def message(target, sender):
    """One that takes several rows."""
    return Csr(np.array([target, sender], np.int64), np.arange(5000, dtype=np.int32) + target)


def shuffled(work, by_sender):
    return ShuffledMessages.mapped(work, numbers(work.spark, SENDERS), each_part(by_sender.__getitem__), [Csr, Labels])


def broadcast(work, by_sender):
    return DriverMessages(work, [addressed for own in by_sender for addressed in own])


def received(messages, tasks, routes=None):
    """The task, the target and the sender of each message that arrives intact."""

    def acknowledge(task, inbox):
        for got in inbox.stream(Csr):
            assert np.array_equal(got.indices, np.arange(5000) + got.indptr[0])
            yield 0, Csr(np.array([task, *got.indptr]), got.indices[:0])

    return sorted(tuple(it.indptr.tolist()) for it in messages.reduce(acknowledge, [Csr], tasks, routes).collect(Csr))


@pytest.mark.parametrize("carried", [shuffled, broadcast])
@pytest.mark.parametrize("tasks", [1, 2, 7])
def test_each_task_gets_the_messages_of_its_target(work, carried, tasks):
    targets = [target for target in range(tasks) if target != 3]
    messages = carried(work, [[(it, message(it, sender)) for it in targets] for sender in range(SENDERS)])
    assert received(messages, tasks) == [(it, it, sender) for it in targets for sender in range(SENDERS)]


@pytest.mark.parametrize("carried", [shuffled, broadcast])
def test_routes_copy_combine_and_drop_messages(work, carried):
    messages = carried(work, [[(sender, message(sender, sender))] for sender in range(SENDERS)]).saved()
    assert received(messages, 4, [[0, 3], [], [3]]) == [(0, 0, 0), (3, 0, 0), (3, 2, 2)]


@pytest.mark.parametrize("reachable", [True, False])
def test_large_arrays_bypass_the_table_only_where_tasks_reach_the_store(spark, tmp_path, monkeypatch, reachable):
    if not reachable:
        for module in ("messages", "tables"):
            monkeypatch.setattr(f"densemine.spark.{module}.task_access", lambda folder: None)

    def send(sender):
        return [(1, Csr(np.array([1, sender]), np.arange(100_000, dtype=np.int32) * sender))]

    def add_up(task, inbox):
        yield 0, Csr(np.array([task]), sum(got.indices for got in inbox.stream(Csr)))

    with closing(Workspace(spark, tmp_path)) as work:
        saved = ShuffledMessages.mapped(work, numbers(spark, SENDERS), each_part(send), [Csr]).saved()
        assert len(list(tmp_path.rglob("*.arrays"))) == (SENDERS if reachable else 0)
        (total,) = saved.reduce(add_up, [Csr], 2).saved().collect(Csr)
    assert total.indptr.tolist() == [1]
    assert np.array_equal(total.indices, 3 * np.arange(100_000))


def test_messages_of_two_steps_stay_apart_in_a_union(work):
    first, second = (
        shuffled(work, [[(0, message(0, sender + shift))] for sender in range(SENDERS)]) for shift in (0, SENDERS)
    )
    assert received(first.union(second), 1) == [(0, 0, sender) for sender in range(2 * SENDERS)]


def test_the_last_kind_arrives_after_all_others(work):
    def arrivals(task, inbox):
        """Count the labels that arrive before the first of the other messages, and those messages."""
        assert inbox.has(Csr)
        early = len(inbox._waiting[Labels])
        yield 0, Csr(np.array([early, len(inbox.all(Csr))]), np.zeros(0, np.int32))

    labels = Labels.of(pa.array(["a"]))
    messages = shuffled(work, [[(0, message(0, sender)), (0, labels)] for sender in range(SENDERS)])
    (counts,) = messages.reduce(arrivals, [Csr], 1, last=Csr).collect(Csr)
    assert counts.indptr.tolist() == [SENDERS, SENDERS]


@pytest.mark.parametrize("partitions", [1, 3, 64, 1001])
def test_partition_keys_follow_the_hash_of_spark(spark, partitions):
    keys = from_arrow(spark, pa.table({"key": pa.array(partition_keys(partitions), pa.int32())}))
    assert [row[0] for row in keys.select(F.pmod(F.hash("key"), F.lit(partitions))).collect()] == [*range(partitions)]
