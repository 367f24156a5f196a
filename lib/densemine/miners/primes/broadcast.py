"""The broadcast plan: the driver indexes the relation, and every task maps that index and counts a share.

Five Spark jobs, and no tuple is ever shuffled: measure the input, collect it, count, and write each of two tables.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from densemine.kernels.arrays import LongArray
from densemine.kernels.ids import cluster_ids, id_order
from densemine.kernels.labels import Labels
from densemine.kernels.primes.butterflies import count_butterflies
from densemine.kernels.primes.index import Primes, index_pairs, index_tuples
from densemine.kernels.primes.measures import Criteria, Measured, prime_rows
from densemine.kernels.primes.tries import OUT_OF_REACH, count_masses
from densemine.kernels.relation import CodedRelation
from densemine.kernels.rows import SETS_SCHEMA, set_rows
from densemine.kernels.tuples import offsets_of
from densemine.miners.primes.task import Mined, Task
from densemine.spark.labels import RelationSize, code_relation
from densemine.spark.shares import added_up, parts_for, slices
from densemine.spark.tables import Batches, Stage
from densemine.spark.workspace import Workspace

_TUPLES_A_TASK = 20_000  # below this, starting one more Python worker costs more than it saves


def index_bytes(modes: int) -> int:
    """The driver's peak memory for each row, beside the labels."""
    return 100 if modes == 2 else 50 * modes + 12 * modes**2


class Counted(NamedTuple):
    """All that the result's rows are made of."""

    primes: Primes
    set_sizes: LongArray
    degree_sums: LongArray | None  # by set; for two modes
    mass: np.ndarray

    def measured(self, rows: slice) -> Measured:
        sets = self.primes.clusters[rows]
        sums = None if self.degree_sums is None else self.degree_sums[sets]
        return Measured(self.set_sizes[sets], self.mass[rows].astype(np.int64), self.primes.generators[rows], sums)

    def where(self, kept: np.ndarray) -> "Counted":
        primes = self.primes._replace(clusters=self.primes.clusters[kept], generators=self.primes.generators[kept])
        return self._replace(primes=primes, mass=self.mass[kept])


def mine_broadcast(work: Workspace, tuples: DataFrame, size: RelationSize, task: Task) -> Mined:
    with work.phase("coding the labels"):
        way_out = "use --plan partitioned"
        relation, summary = code_relation(tuples, size=size, bytes_a_row=index_bytes(size.modes), way_out=way_out)
        relation = task.relation_of(relation)
        criteria = task.criteria(relation.sizes)
    counted = _count_pairs(work, relation) if size.modes == 2 else _count_tuples(work, relation, criteria)
    with work.phase("selecting clusters"):
        counted = _selected(counted, criteria)
        if task.parameters.top is not None and task.parameters.max_overlap is None:
            counted = _best(counted, task.parameters.top)
        totals = {
            "tuples": len(relation.tuples),
            "members": relation.sizes,
            "clusters": len(counted.mass),
            "mass": int(counted.mass.sum(dtype=np.int64)),
            "plan": "broadcast",
            "largest_task_tuples": len(relation.tuples),
        }
        return Mined(*_tables(work, counted, task, len(relation.tuples)), summary | totals)


def _count_pairs(work: Workspace, relation: CodedRelation) -> Counted:
    with work.phase("indexing"):
        primes, graph, edges = index_pairs(relation)
        degrees = primes.sets.sizes()
        shipped, shares = work.ship(graph), min(work.cores, 1 + len(relation.tuples) // _TUPLES_A_TASK)
    with work.phase("counting mass"):
        mass = added_up(work, lambda share: count_butterflies(shipped.open(), share, shares), shares)[edges]
        for rows in slices(len(mass)):
            mass[rows] += degrees[primes.clusters[rows, 0]] + degrees[primes.clusters[rows, 1]] - 1
    return Counted(primes, degrees, primes.sets.sums(degrees), mass)


def _count_tuples(work: Workspace, relation: CodedRelation, criteria: Criteria) -> Counted:
    with work.phase("indexing"):
        primes, tries = index_tuples(relation)
        counted = Counted(primes, primes.sets.sizes(), None, np.zeros(len(primes.clusters), np.int64))
        counted = _selected(counted, criteria._replace(min_density=Fraction(0)))
        shipped = work.ship((tries, primes.sets, counted.primes.clusters))
        shares, least_density = min(work.cores, 1 + len(counted.mass) // _TUPLES_A_TASK), float(criteria.min_density)

    def count_share(share: int) -> np.ndarray:
        tries, sets, clusters = shipped.open()
        return count_masses(tries, sets, clusters[share::shares], least_density).astype(np.int32)

    with work.phase("counting mass"):
        for share, masses in enumerate(work.run_tasks(count_share, range(shares))):
            counted.mass[share::shares] = masses
    return counted.where(counted.mass != OUT_OF_REACH) if least_density else counted


def _selected(counted: Counted, criteria: Criteria) -> Counted:
    if criteria.keep_all or not len(counted.mass):
        return counted
    return counted.where(np.concatenate([criteria.keeps(counted.measured(rows)) for rows in slices(len(counted.mass))]))


def _best(counted: Counted, top: int) -> Counted:
    if top >= len(counted.mass):
        return counted
    scores = np.concatenate([counted.measured(rows).scores() for rows in slices(len(counted.mass))])
    least = np.partition(scores, -top)[-top]
    above, tied = np.flatnonzero(scores > least), np.flatnonzero(scores == least)
    tied = tied[id_order(cluster_ids(counted.primes.set_ids[counted.primes.clusters[tied]]))]
    return counted.where(np.concatenate((above, tied))[:top])


def _tables(work: Workspace, counted: Counted, task: Task, tuples: int) -> tuple[Stage, Stage]:
    primes, modes, schema = counted.primes, task.modes, task.schema
    used = [np.flatnonzero(np.bincount(primes.clusters[:, mode])) for mode in range(len(modes))]
    shipped = work.ship((counted, used))
    cluster_parts = parts_for(work, len(counted.mass))
    set_parts = parts_for(work, sum(int(counted.set_sizes[own].sum()) for own in used))

    def clusters(part: int) -> Batches:
        counted, _ = shipped.open()
        for rows in slices(len(counted.mass), part, cluster_parts):
            ids = counted.primes.set_ids[counted.primes.clusters[rows]]
            yield prime_rows(ids, counted.measured(rows), tuples, schema)

    def sets(part: int) -> Batches:
        counted, used = shipped.open()
        for mode, own in zip(modes, used, strict=True):
            yield from _set_batches(counted.primes, own, mode, part, set_parts)

    return (
        Stage.in_parts(work.spark, cluster_parts, clusters, schema),
        Stage.in_parts(work.spark, set_parts, sets, SETS_SCHEMA),
    )


def _set_batches(primes: Primes, used: LongArray, mode: str, part: int, parts: int) -> Iterator[pa.RecordBatch]:
    """One part of the rows of some sets. Parts are cut by rows, so a hub's set is shared among them."""
    starts = primes.sets.offsets[used]
    first_rows = offsets_of(primes.sets.offsets[used + 1] - starts)
    longest = int(np.diff(Labels.of(primes.labels).offsets).max())
    for rows in slices(int(first_rows[-1]), part, parts, row_bytes=longest):
        low, high = np.searchsorted(first_rows, [rows.start, rows.stop - 1], "right") - 1
        owners = np.repeat(np.arange(low, high + 1), np.diff(first_rows[low : high + 2].clip(rows.start, rows.stop)))
        members = primes.sets.members[np.arange(rows.start, rows.stop) + (starts[owners] - first_rows[owners])]
        yield set_rows(primes.set_ids.take(used[owners], axis=0), mode, primes.labels.take(members))
