"""One task's share of one round of the search for concepts, and what it tells the driver."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from densemine.kernels.arrays import WordArray
from densemine.kernels.batches import Batches
from densemine.kernels.csr import Csr
from densemine.kernels.ids import label_digests, set_ids
from densemine.kernels.relation import CodedRelation
from densemine.kernels.rows import cluster_rows, clusters_schema
from densemine.miners.concepts.kernels.close_by_one import WorkItem
from densemine.miners.concepts.kernels.flat import FlatRelation, flatten
from densemine.miners.concepts.kernels.largest import Largest, first_of_volume
from densemine.miners.concepts.kernels.trias import DENSE_BATCH_ROWS, ConceptSearch, find_concepts
from densemine.spark.broadcast import MappedBroadcast

_CODES = pa.list_(pa.field("element", pa.int32()))


class SearchInput(NamedTuple):
    """What is broadcast to the tasks: the relation, and for each mode its labels and their hashes."""

    flat: FlatRelation
    mode_order: list[int]  # smallest mode first: the fewer members it has, the fewer concepts the outer search finds
    labels: list[pa.Array]
    digests: list[WordArray]

    @classmethod
    def of(cls, coded: CodedRelation) -> "SearchInput":
        mode_order = np.argsort(coded.sizes, kind="stable").tolist()
        flat = flatten([coded.tuples[:, mode] for mode in mode_order])
        return cls(flat, mode_order, coded.labels, [label_digests(labels) for labels in coded.labels])


class Report(NamedTuple):
    """Where a work item stands after a round."""

    work_item: WorkItem
    cursor: list[int] | None  # None once it is finished
    volumes: Counter[int]  # with `top`, those of the round's rows

    def to_bytes(self) -> bytes:
        counted = [number for pair in self.volumes.items() for number in pair]
        return np.array([*self.work_item, len(counted), *counted, *(self.cursor or ())], np.int64).tobytes()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Report":
        task, tasks, length, *rest = np.frombuffer(content, np.int64).tolist()
        volumes = Counter(dict(zip(rest[:length:2], rest[1:length:2], strict=True)))
        return cls(WorkItem(task, tasks), rest[length:] or None, volumes)


@dataclass(frozen=True)
class Round:
    """The function that a round's tasks run. It yields rows of `clusters`, with the members' codes as extra columns.

    Each task ends with one row that is null but for its `report`.
    """

    broadcast: MappedBroadcast[SearchInput]
    min_sizes: Sequence[int]
    starts: Sequence[tuple[WorkItem, list[int]]]  # for each task, its work item and cursor
    seconds: float  # for each task; it always takes one batch
    deadline: float  # by the wall clock, for tasks that start late
    largest: Largest | None = None  # with `top`: the volumes found in earlier rounds
    ties: tuple[int, int] | None = None  # a volume and a count, to take only the first concepts of that volume

    def __call__(self, task: int) -> Batches:
        data, (work_item, cursor) = self.broadcast.open(), self.starts[task]
        end, schema = min(time.time() + self.seconds, self.deadline), found_schema(len(self.min_sizes))
        min_sizes, volumes = [self.min_sizes[mode] for mode in data.mode_order], Counter[int]()
        search = ConceptSearch(data.flat, min_sizes, work_item, cursor, DENSE_BATCH_ROWS)

        def goes_on() -> bool:
            return time.time() < end

        if self.ties:
            batches = first_of_volume(search, *self.ties, goes_on)
        else:
            batches = self.largest.copy().among(search, goes_on) if self.largest else _all_concepts(search, goes_on)
        for batch in batches:
            rows = _concept_rows([batch[position] for position in np.argsort(data.mode_order)], data.digests)
            if self.largest or self.ties:
                volumes.update(rows["volume"].to_numpy().astype(np.int64).tolist())
            yield from pa.Table.from_batches([rows]).cast(schema).to_batches()  # pyarrow 14 casts no batch
        report = Report(work_item, None if search.finished else search.cursor, volumes)
        yield pa.RecordBatch.from_pylist([{"report": report.to_bytes()}], schema)


def _all_concepts(search: ConceptSearch, goes_on: Callable[[], bool]) -> Iterator[list[Csr]]:
    """Yield the batches of `search`: at least one, and more while it `goes_on`."""
    yield search.next_batch().sides()
    while not search.finished and goes_on():
        yield search.next_batch().sides()


def found_schema(modes: int) -> pa.Schema:
    """Return the columns that a `Round` yields for a relation with this many `modes`."""
    return clusters_schema(
        {"volume": pa.float64(), **dict.fromkeys(code_columns(modes), _CODES), "report": pa.binary()}
    )


def code_columns(modes: int) -> list[str]:
    """Name the columns that hold the members' codes, one for each of the `modes`."""
    return [f"side_{mode}" for mode in range(modes)]


def compile_search(modes: int) -> None:
    """Search a tiny relation with this many `modes`, so that compiling does not count towards the time limit."""
    flat = flatten([np.zeros(1, np.int32)] * modes)
    ConceptSearch(flat, [1] * modes, WorkItem(), [2, 0, 0, 0, -1]).next_batch()
    for sides in find_concepts(flat, [1] * modes, WorkItem()):
        _concept_rows(sides, [label_digests(pa.array(["member"]))] * modes)


def _concept_rows(sides: Sequence[Csr], digests: Sequence[WordArray]) -> pa.RecordBatch:
    """Make one row per concept from `sides`, which has one CSR per mode. `digests` are the labels' hashes."""
    ids = np.stack([set_ids(*side, digests[mode], mode) for mode, side in enumerate(sides)], axis=1)
    sizes = np.column_stack([side.sizes() for side in sides])
    volumes = sizes.prod(axis=1).astype(np.float64)  # a full box has no more cells than the relation has tuples
    codes = [pa.ListArray.from_arrays(side.indptr.astype(np.int32), side.indices, _CODES) for side in sides]
    measures = {"score": volumes, "volume": volumes, **dict(zip(code_columns(len(sides)), codes, strict=True))}
    return cluster_rows(ids, sizes, measures | {"report": pa.repeat(b"", len(sizes))})
