"""What the steps for pairs and those for tuples both take and return."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from densemine.kernels.aggregation import aggregated
from densemine.kernels.coding import Coded
from densemine.kernels.labels import Labels
from densemine.kernels.messages import M
from densemine.miners.prime_clusters.kernels.counted import Counted, Found, PrimeSets, Selection, SetsToWrite
from densemine.miners.prime_clusters.kernels.planning import Resources


class Counting(NamedTuple):
    """How the counting is spread. None of it changes a result."""

    blocks: int | None  # for pairs; None leaves their number to `resources`
    resources: Resources
    phase: Callable[[str], AbstractContextManager[Any]]  # names and times a step


class Settings(NamedTuple):
    selection: Selection
    least_density: float  # a walk may stop once this is out of reach; `selection` makes the exact test
    counting: Counting


@dataclass(frozen=True)
class Selected(Generic[M]):
    """The clusters that a job keeps, in their partitions."""

    for_clusters: M  # the inboxes of `cluster_batches`
    for_sets: M  # the inboxes of `set_batches`
    partitions: int
    set_rows: int  # at most
    summary: dict[str, Any]

    @classmethod
    def of(cls, coded: Coded[M], selected: M, blocks: int, largest_task: int) -> "Selected[M]":
        """Gather the messages of `selected_messages` in `selected`, and the labels and sets in `coded`."""
        found, partitions = selected.collect(Found), coded.partitioner.partitions
        summary = {
            "tuples": int(coded.sizes().sum()),
            "members": found[0].members.tolist(),
            "clusters": sum(own.clusters for own in found),
            "mass": sum(own.mass for own in found),
            "blocks": blocks,
            "largest_task_tuples": largest_task,
        }
        sets = coded.messages.only(Labels, PrimeSets).union(selected.only(SetsToWrite))
        if found[0].has_requests:
            sets = sets.union(aggregated(selected, partitions))
        return cls(selected.only(Counted), sets, partitions, sum(own.set_rows for own in found), summary)
