"""The messages in which a search's work items and output cross a shuffle or rest in scratch files.

The `Definition` does not travel, since every task has it. The `Model` is computed again from it and the graph.
"""

from typing import Annotated, NamedTuple

import numpy as np

from densemine.kernels.arrays import BoolArray, FloatArray, IntArray, LongArray
from densemine.kernels.labels import Labels
from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.graph import Graph
from densemine.miners.attributed_graphs.kernels.model import model_for
from densemine.miners.attributed_graphs.kernels.quality import NO_QUALITY
from densemine.miners.attributed_graphs.kernels.search import PartialResult, Search
from densemine.miners.attributed_graphs.kernels.set_lists import RECORD, SetList, set_list


class Sets(NamedTuple):
    """A `SetList` of a paused search, which has no spare capacity and no heap."""

    records: Annotated[np.ndarray, RECORD]
    items: IntArray

    @classmethod
    def of(cls, sets: SetList) -> "Sets":
        return cls(sets.records, sets.items)


BATCH, PART, PARTIAL_RESULT = range(3)

_LONGS, _INTS = np.empty(0, np.int64), np.empty(0, np.int32)
_NO_GRAPH = Graph(_LONGS, _LONGS, _INTS, np.empty((0, 0)), _INTS, _INTS, _INTS)


class ItemMessage(NamedTuple):
    """Any work item. One type serves all three roles, since each further column slows every round."""

    role: int
    subtrees: Sets
    undecided: Sets
    kept: Sets
    seeds: IntArray
    floor: float = NO_QUALITY  # of a batch or a part
    graph: Graph = _NO_GRAPH  # of a batch or a part
    anchors: FloatArray = np.empty(0)  # of a part
    labels: Labels = Labels(np.zeros(1, np.int64), np.empty(0, np.uint8))  # of a batch
    already_output: int = 0  # of a batch

    @classmethod
    def of(cls, role: int, state: Search | PartialResult) -> "ItemMessage":
        """Make a message that has only the three lists and the seeds of `state`."""
        return cls(role, Sets.of(state.subtrees), Sets.of(state.undecided), Sets.of(state.kept), state.seeds)

    def lists(self) -> PartialResult:
        return PartialResult(set_list(*self.subtrees), set_list(*self.undecided), set_list(*self.kept), self.seeds)

    def search(self, definition: Definition) -> Search:
        """Rebuild the search of a batch or a part."""
        anchors = self.anchors if self.role == PART else None
        return Search(definition, self.graph, model_for(self.graph, definition), *self.lists(), self.floor, anchors)


class FoundClusters(NamedTuple):
    """Clusters of the final result."""

    members: Labels  # for each cluster in turn, its vertices and then its dimensions
    sizes: IntArray  # one row per cluster: the numbers of its vertices and of its dimensions
    score: FloatArray
    density: FloatArray
    proved: BoolArray


class UnfinishedComponents(NamedTuple):
    """Components whose search ended early."""

    first_labels: Labels
    vertices: LongArray
    edges: LongArray
