"""Running GAMer or DCB on one graph. A search can be paused, split and merged again without changing its result."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray
from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.graph import Graph, prepare
from densemine.miners.attributed_graphs.kernels.model import Model, model_for
from densemine.miners.attributed_graphs.kernels.quality import NO_QUALITY
from densemine.miners.attributed_graphs.kernels.queue import note_anchors
from densemine.miners.attributed_graphs.kernels.runner import Effort, Lists, Runner
from densemine.miners.attributed_graphs.kernels.set_lists import (
    RECORD,
    SetList,
    bytes_of,
    concatenate_sets,
    empty_list,
    first_vertices,
    set_list,
    take_sets,
)
from densemine.miners.attributed_graphs.kernels.top import only_wanted

NO_SEEDS = np.empty(0, np.int32)


class PartialResult(NamedTuple):
    """The remaining subtrees and seeds, and the new clusters, of one part of a split search."""

    subtrees: SetList
    undecided: SetList
    kept: SetList
    seeds: IntArray


@dataclass(frozen=True)
class Search:
    """A paused search. Each cluster of its final result is in `kept`, in `undecided`, or in one of `subtrees`.

    `split` divides it into parts, which are searches that hold only some of the subtrees.
    """

    definition: Definition
    graph: Graph
    model: Model
    subtrees: SetList
    undecided: SetList
    kept: SetList
    seeds: IntArray = field(default_factory=NO_SEEDS.copy)  # the vertices that `greedy.py` has yet to try
    floor: float = NO_QUALITY  # clusters of a lower quality are not among the `top`
    anchors: FloatArray | None = None  # set only in a part: `Queue.anchors` for the unsplit search

    @classmethod
    def of(cls, graph: Graph, definition: Definition) -> "Search":
        """Start a search of `graph` for the clusters of `definition`, with one subtree per root."""
        model = model_for(graph, definition)
        search = cls(definition, graph, model, _roots(graph, model), empty_list(), empty_list())
        return replace(search, seeds=search._all_seeds()) if definition.greedy_first else search

    @property
    def finished(self) -> bool:
        """Whether every subtree is searched and every cluster decided."""
        return len(self.subtrees.records) == len(self.undecided.records) == 0

    @property
    def bytes(self) -> int:
        """The memory that the subtrees and clusters take."""
        return bytes_of(self.subtrees) + bytes_of(self.undecided) + bytes_of(self.kept)

    @property
    def bound(self) -> float:
        """An upper bound on the quality of the clusters that may still be kept, or minus infinity if it is finished."""
        return float(max(sets.records["quality"].max(initial=-math.inf) for sets in (self.subtrees, self.undecided)))

    def unfinished_components(self) -> IntArray:
        """Return the components that still have a subtree or an undecided cluster."""
        roots = np.concatenate([first_vertices(self.subtrees), first_vertices(self.undecided)])
        return np.flatnonzero(np.bincount(self.graph.component[roots])).astype(np.int32)

    def advanced(self, seconds: float = math.inf, more_bytes: float = math.inf, effort: Effort = Effort()) -> "Search":  # noqa: B008
        """Search for `seconds`, or until the lists have grown by `more_bytes`, and return the new state.

        While there are seeds, they get the first half of the time.
        """
        if self.finished:
            return self._only_wanted()
        start, max_bytes, top = time.monotonic(), self.bytes + more_bytes, self.definition.top
        runner = self._runner(effort)
        seeds, goes_on = _grow_until(runner, self.seeds, start + seconds / 2), True
        while goes_on:
            goes_on = runner.search() and time.monotonic() < start + seconds and runner.bytes < max_bytes
            if top:
                runner.drop_unwanted(top)
        return replace(self._taken_from(runner), seeds=seeds)._only_wanted()

    def split(self, count: int) -> tuple[list["Search"], "Search"]:
        """Distribute the subtrees over at most `count` parts, round-robin in order of quality, and the seeds likewise.

        Return the parts, and this search without its subtrees, into which their results are to be merged.
        """
        rest = self if self.model.maximal else self.with_independent_decided()
        order, anchors = np.argsort(rest.subtrees.records["quality"], kind="stable"), rest._anchors()
        count = min(count, len(order))
        part = replace(rest, undecided=empty_list(), kept=empty_list() if self.model.maximal else rest.kept)
        parts = [
            replace(
                part,
                subtrees=take_sets(rest.subtrees, order[first::count]),
                seeds=rest.seeds[first::count].copy(),
                anchors=anchors,
            )
            for first in range(count)
        ]
        return parts, replace(rest, subtrees=empty_list(), seeds=NO_SEEDS)

    def merged(self, results: Sequence[PartialResult]) -> "Search":
        """Return this search with the subtrees, clusters and seeds of the partial `results` added."""
        if not results:
            return self
        *lists, seeds = zip(PartialResult(self.subtrees, self.undecided, self.kept, self.seeds), *results, strict=True)
        subtrees, undecided, kept = map(concatenate_sets, lists)
        in_order = self._by_degree(np.concatenate(seeds))
        return replace(self, subtrees=subtrees, undecided=undecided, kept=kept, seeds=in_order)

    def partial_result(self) -> PartialResult:
        """Return what this part must send back."""
        return PartialResult(
            self.subtrees, self.undecided, self.kept if self.model.maximal else empty_list(), self.seeds
        )

    def with_independent_decided(self, most: int = 2**62) -> "Search":
        """Return this search after deciding those of the best `most` clusters that no subtree can make redundant."""
        if len(self.undecided.records) == 0:
            return self
        runner = self._runner()
        runner.decide_independent(most)
        return self._taken_from(runner)

    def stopped_early(self, seconds: float) -> "Search":
        """Drop the remaining subtrees, and choose clusters without redundancy in about `seconds`.

        The clusters found are decided best first, as long as there is time. Then greedy clusters fill the rest of the
        graph. The result's `kept` starts with this search's own: the others are not proved.
        """
        if self.finished:
            return self
        stopped = replace(self, subtrees=empty_list(), seeds=NO_SEEDS)
        kept = stopped._decided(seconds / 4).kept
        stopped = replace(stopped, undecided=take_sets(kept, np.arange(len(self.kept.records), len(kept.records))))
        runner = stopped._runner()
        _grow_until(runner, self._all_seeds(), time.monotonic() + seconds / 4)
        return stopped._taken_from(runner)._decided(math.inf)

    def _decided(self, seconds: float) -> "Search":
        """Return this search, which has no subtrees, after deciding its clusters for at most `seconds`."""
        runner = self._runner()
        deadline = time.monotonic() + seconds
        while runner.search() and time.monotonic() < deadline:
            pass
        return self._taken_from(runner)

    def _all_seeds(self) -> IntArray:
        """Return the vertices of the unfinished components. Maximal cliques need no seeds: each is proved at once."""
        unfinished = np.isin(self.graph.component, [] if self.definition.cliques else self.unfinished_components())
        return self._by_degree(np.flatnonzero(unfinished).astype(np.int32))

    def _by_degree(self, vertices: IntArray) -> IntArray:
        """Sort `vertices` by descending degree."""
        return vertices[np.lexsort((vertices, self.graph.indptr[vertices] - self.graph.indptr[vertices + 1]))]

    def _anchors(self) -> FloatArray:
        """Return, for each vertex, the highest quality of an undecided cluster that contains it."""
        anchors = np.full(len(self.graph.component), NO_QUALITY)
        note_anchors(self.undecided, anchors)
        return anchors

    def _runner(self, effort: Effort = Effort()) -> Runner:  # noqa: B008
        lists, is_whole = Lists(self.subtrees, self.undecided, self.kept), self.anchors is None
        anchors = self._anchors() if self.anchors is None else self.anchors
        return Runner(self.definition, self.graph, self.model, lists, anchors, self.floor, is_whole, effort)

    def _taken_from(self, runner: Runner) -> "Search":
        """Return this search with the lists and the floor of `runner`."""
        subtrees, undecided, kept = runner.pending()
        return replace(self, subtrees=subtrees, undecided=undecided, kept=kept, floor=runner.floor)

    def _only_wanted(self) -> "Search":
        """Return this search without the subtrees and clusters that cannot be among the `top`."""
        if self.definition.top is None:
            return self
        most = self.definition.top + self.definition.max_ties
        subtrees, undecided = (
            take_sets(sets, np.flatnonzero(sets.records["quality"] >= self.floor))
            for sets in (self.subtrees, self.undecided)
        )
        kept = only_wanted(self.kept, self.graph.component, self.floor, most, self.model)
        return replace(self, subtrees=subtrees, undecided=undecided, kept=kept)


def compile_search(definition: Definition) -> None:
    """Compile or load the kernels for `definition` on a tiny graph, so that the time limit does not count that."""
    path = np.array([[0, 1], [1, 2]], np.int32)
    tiny = replace(definition, min_size=2, top=definition.top and 1, max_ties=0)
    search = Search.of(prepare(path[0], path[1], np.zeros((3, len(tiny.widths))), tiny)[0], tiny)
    kept = search.advanced().kept
    if definition.greedy_first:
        replace(search, undecided=kept).with_independent_decided().stopped_early(0)


def _grow_until(runner: Runner, seeds: IntArray, deadline: float) -> IntArray:
    """Let `runner` grow clusters from `seeds` until `deadline`, but at least once. Return the seeds that are left."""
    while len(seeds):
        seeds = runner.grow(seeds)
        if time.monotonic() >= deadline:
            break
    return seeds


def _roots(graph: Graph, model: Model) -> SetList:
    """Return a subtree for each vertex of `graph` that can be a cluster's root, with an upper bound on its quality."""
    bounds, bound_of = np.unique(np.minimum(graph.degree_bound, model.max_size), return_inverse=True)

    def best(degree: int) -> float:
        sizes = np.arange(model.min_size, model.limits["largest"][degree] + 1)
        density = model.logs[0, np.minimum(degree, sizes - 1)] - model.logs[0, sizes - 1]
        return (density + model.logs[1, sizes] + model.logs[2, len(model.widths)]).max(initial=NO_QUALITY)

    quality = np.array([best(degree) for degree in bounds])[bound_of]
    roots = np.flatnonzero(quality > NO_QUALITY)
    records = np.zeros(len(roots), RECORD)
    records["quality"], records["min_quality"] = quality[roots], NO_QUALITY
    records["size"], records["pending"] = 1, True
    return set_list(records, roots.astype(np.int32))
