"""Calling the kernels on a queue, a bounded amount of work at a time, and giving its lists room between the calls."""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray
from densemine.kernels.top import nth_best
from densemine.miners.attributed_graphs.kernels import cliques, dcb, gamer
from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.graph import Graph
from densemine.miners.attributed_graphs.kernels.greedy import grow_clusters
from densemine.miners.attributed_graphs.kernels.heap import rebuild_heap
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import new_marks
from densemine.miners.attributed_graphs.kernels.quality import NO_QUALITY
from densemine.miners.attributed_graphs.kernels.queue import Queue, Quota, SearchState, decide_independent
from densemine.miners.attributed_graphs.kernels.redundancy import build_index
from densemine.miners.attributed_graphs.kernels.set_lists import (
    ITEMS,
    QUEUED,
    RECORDS,
    SetList,
    bytes_of,
    only_pending,
    with_capacity,
)
from densemine.miners.attributed_graphs.kernels.top import (
    best_qualities,
    components_of,
    drop_after,
    first_in_order,
    floor_below,
)
from densemine.miners.attributed_graphs.kernels.tree import MIN_DEPTH, STACK_DEPTH, STACK_VERTICES


class Effort(NamedTuple):
    """How much work a kernel does at a time, in vertices examined. About ten million take a second."""

    per_call: int = 500_000  # between two checks of the time and the memory
    per_subtree: int = 100_000  # on a subtree before the rest is requeued; raised as the queue grows


class Lists(NamedTuple):
    """The three lists of a search."""

    subtrees: SetList
    undecided: SetList
    kept: SetList


class Runner:
    """A running search, on its own copy of `lists`.

    `anchors` and `floor` are those of its queue and its quota. It decides clusters only if it `has_all_subtrees`.
    """

    def __init__(
        self,
        definition: Definition,
        graph: Graph,
        model: Model,
        lists: Lists,
        anchors: FloatArray,
        floor: float,
        has_all_subtrees: bool,
        effort: Effort,
    ) -> None:
        self._definition, self._graph, self._model, self._effort = definition, graph, model, effort
        vertices, largest = len(graph.component), model.max_size
        requeued = (largest + 2) ** 2 if definition.cliques else STACK_VERTICES + (MIN_DEPTH + 1) * vertices
        records, items = STACK_DEPTH + largest + 2, requeued + 2 * (largest + len(model.widths))
        component_work = effort.per_call if vertices > 0 and graph.component[-1] > 0 else 2**62
        self._quota = Quota(0, component_work, effort.per_subtree, has_all_subtrees, records, items, floor)
        work_done, kept = np.zeros(graph.component.max(initial=0) + 2, np.int64), build_index(lists.kept, 0, model)
        self._queue = Queue(lists.subtrees, lists.undecided, kept, anchors.copy(), work_done, np.array([NO_QUALITY]))
        self._marks = new_marks(vertices)
        self._kept_by_component = np.zeros(len(work_done), np.int64)
        self._make_room()

    @property
    def floor(self) -> float:
        return self._quota.floor

    @property
    def bytes(self) -> int:
        return sum(map(bytes_of, self._lists))

    def pending(self) -> Lists:
        """Return the pending entries of the lists, without spare capacity."""
        return Lists(*map(only_pending, self._lists))

    def search(self) -> bool:
        """Call the kernel of the search's method once. Return False if nothing is left to do.

        The components get equal amounts of work in turn, so that a hard one does not delay the others.
        """
        state = self._next_call()
        if self._definition.cliques:
            cliques.advance(state)
        elif self._definition.method == "gamer":
            gamer.advance(state)
        else:
            dcb.advance(state, self._definition.method == "heuristic")
        work_done = self._queue.work_done
        if work_done[-1] >= self._quota.total_work or any(map(self._is_full, self._lists)):
            return True
        if work_done[:-1].max() < self._quota.component_work:
            return False
        self._quota = self._quota._replace(component_work=4 * int(work_done[:-1].max()))
        self._rebuild_heaps()
        return True

    def grow(self, seeds: IntArray) -> IntArray:
        """Call the greedy kernel once, and return those of `seeds` that are left."""
        method = self._definition.method
        return seeds[grow_clusters(self._next_call(), seeds, method != "gamer", method == "heuristic") :]

    def decide_independent(self, most: int) -> None:
        """Decide those of the best `most` clusters that no remaining subtree can make redundant."""
        bounds = np.full((2, len(self._graph.component)), NO_QUALITY)
        decide_independent(self._graph, self._model, self._queue, most, bounds[0], bounds[1])

    def drop_unwanted(self, top: int) -> None:
        """Raise the floor to the `top`-th kept cluster, and drop what comes after the last that a component gives."""
        kept, component = only_pending(self._queue.kept.clusters), self._graph.component
        if len(kept.records) < top:
            return
        self._quota = self._quota._replace(floor=max(self.floor, floor_below(nth_best(best_qualities(kept, top), top))))
        own, most = components_of(kept, component, self.floor), top + self._definition.max_ties
        counts = np.bincount(own[own >= 0], minlength=len(self._kept_by_component))
        for flooded in np.flatnonzero((counts >= most) & (counts != self._kept_by_component)):
            last = first_in_order(kept, np.flatnonzero(own == flooded), most, self._model)[-1]
            for sets in (self._queue.subtrees, self._queue.undecided):
                drop_after(kept, last, sets, component, self._model, self._queue.isolated)
            self._rebuild_heaps()
        self._kept_by_component = counts

    @property
    def _lists(self) -> Lists:
        return Lists(self._queue.subtrees, self._queue.undecided, self._queue.kept.clusters)

    def _next_call(self) -> SearchState:
        """Return the state for one more call of a kernel, with enough room and a new quota."""
        if any(map(self._is_full, self._lists)):
            self._make_room()
        queue, effort = self._queue, self._effort
        per_subtree = max(effort.per_subtree, int(queue.subtrees.used[QUEUED]) * (effort.per_subtree >> 14))
        self._quota = self._quota._replace(
            total_work=int(queue.work_done[-1]) + effort.per_call, subtree_work=min(per_subtree, 8 * effort.per_call)
        )
        return SearchState(self._graph, self._model, queue, self._marks, self._quota)

    def _is_full(self, sets: SetList) -> bool:
        """Tell whether `sets` lacks the free capacity that the quota requires."""
        records, items = self._quota.records, self._quota.items
        return sets.used[RECORDS] + records > len(sets.records) or sets.used[ITEMS] + items > len(sets.items)

    def _make_room(self) -> None:
        """Copy each full list to a larger one, and rebuild the heaps."""

        def enlarged(sets: SetList) -> SetList:
            return with_capacity(sets, 4 * self._quota.records, 2 * self._quota.items) if self._is_full(sets) else sets

        queue, kept = self._queue, self._queue.kept
        if self._is_full(kept.clusters):
            vertices = 0 if self._definition.cliques else len(queue.anchors)
            kept = build_index(enlarged(kept.clusters), vertices, self._model)
        self._queue = queue._replace(subtrees=enlarged(queue.subtrees), undecided=enlarged(queue.undecided), kept=kept)
        self._rebuild_heaps()

    def _rebuild_heaps(self) -> None:
        """Put every pending subtree and cluster on its heap, including those that were skipped."""
        rebuild_heap(self._queue.subtrees, self._model)
        rebuild_heap(self._queue.undecided, self._model)
