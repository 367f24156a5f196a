"""Batches of connected components, and how `spark.rounds` searches, splits and merges them."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.arrays import BoolArray, IntArray
from densemine.kernels.labels import Labels
from densemine.kernels.tuples import offsets_of, spans
from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.quality import MARGIN, qualities
from densemine.miners.attributed_graphs.kernels.runner import Effort
from densemine.miners.attributed_graphs.kernels.search import PartialResult, Search
from densemine.miners.attributed_graphs.kernels.search_messages import (
    BATCH,
    PART,
    PARTIAL_RESULT,
    FoundClusters,
    ItemMessage,
    UnfinishedComponents,
)
from densemine.miners.attributed_graphs.kernels.set_lists import empty_list, first_vertices
from densemine.miners.attributed_graphs.kernels.top import best_qualities, floor_below
from densemine.spark.splittable import Budget, MergeResult, MessageKinds

MAX_UNFINISHED_LISTED = 1000  # the summary lists at most this many unfinished components, the largest

_BATCH_ITEMS = 1 << 18
_PROVED_AT_THE_END = 200_000  # how many undecided clusters a search that ends early still tries to prove
_FLOOD, _FLOOD_PER_ROOT = 1000, 10  # so many clusters of one quality, and for each of their roots, are worth a warning


class ComponentBatch(NamedTuple):
    """The search of one large component, or of many small ones."""

    search: Search
    labels: pa.Array  # the label of each vertex
    already_output: int = 0  # how many clusters have been output and removed from `search`


@dataclass(frozen=True)
class BatchSearch:
    """The search of component batches, as a `spark.splittable.SplittableSearch`.

    A task gets a batch of components, or a part of its search with some of the subtrees. In the second case it returns
    only the remaining subtrees and the new clusters.
    """

    definition: Definition
    dimensions: list[str]
    max_bytes: int  # a batch's search ends early if its clusters and subtrees take more
    effort: Effort

    @property
    def schema(self) -> pa.Schema:
        """The columns of the clusters found. Only GAMer has `quality`."""
        measures = ["score", "density", "quality"] if self.definition.method == "gamer" else ["score", "density"]
        members = pa.list_(pa.list_(pa.string()))
        return pa.schema({"members": members, **dict.fromkeys(measures, pa.float64()), "proved": pa.bool_()})

    @property
    def top(self) -> int | None:
        return self.definition.top

    @property
    def kinds(self) -> MessageKinds:
        return MessageKinds(ItemMessage, FoundClusters, UnfinishedComponents)

    def advance(self, item: ComponentBatch | Search, budget: Budget) -> ComponentBatch | PartialResult:
        """Search `item`, a batch or a part of one, until `budget` is used up."""
        if isinstance(item, ComponentBatch):
            return item._replace(search=self._advanced(item.search, budget))
        return self._advanced(item, budget).partial_result()

    def merge(
        self, items: list[ComponentBatch | PartialResult], max_items: int, budget: Budget, last: bool
    ) -> MergeResult:
        """Merge `items`, which are one batch and the results of its parts, and search on within `budget`.

        If the search is finished or too large, or this is the `last` merge step, output its clusters. Otherwise split
        it into at most `max_items` parts for the next round.
        """
        (batch,) = (item for item in items if isinstance(item, ComponentBatch))
        search = batch.search.merged([item for item in items if isinstance(item, PartialResult)])
        search = self._advanced(search, budget)
        too_large = search.bytes > self.max_bytes and not search.finished
        if last or too_large:
            search = search.with_independent_decided(_PROVED_AT_THE_END)
        batch, standing = batch._replace(search=search), self._standing(search, batch.already_output, too_large)
        if search.finished or last or too_large:
            found = self._found(
                batch._replace(search=search.stopped_early(budget.seconds_to_stop)), len(search.kept.records)
            )
            return standing._replace(found=found, unfinished=_largest_components(batch, search.unfinished_components()))
        if self.definition.cliques:  # maximal cliques are not needed for pruning, so output them at once
            standing = standing._replace(found=self._found(batch, len(search.kept.records)))
            batch = ComponentBatch(replace(search, kept=empty_list()), batch.labels, standing.counts["clusters"])
        parts, waiting = batch.search.split(max_items) if max_items > 1 else ([], batch.search)
        if not parts:
            return standing._replace(active=[batch])
        return standing._replace(active=parts, waiting=[batch._replace(search=waiting)])

    def to_message(self, item: ComponentBatch | Search | PartialResult) -> ItemMessage:
        """Return `item`, which is a batch, a part of one or the result of a part, as a message."""
        if isinstance(item, ComponentBatch):
            return ItemMessage.of(BATCH, item.search)._replace(
                graph=item.search.graph, labels=Labels.of(item.labels), already_output=item.already_output
            )
        if isinstance(item, Search):
            assert item.anchors is not None
            return ItemMessage.of(PART, item)._replace(graph=item.graph, anchors=item.anchors)
        return ItemMessage.of(PARTIAL_RESULT, item)

    def from_message(self, message: ItemMessage) -> ComponentBatch | Search | PartialResult:
        """Rebuild the work item of `message`."""
        if message.role == BATCH:
            return ComponentBatch(message.search(self.definition), message.labels.text(), message.already_output)
        return message.search(self.definition) if message.role == PART else message.lists()

    def record_batch(self, found: FoundClusters) -> pa.RecordBatch:
        """Return one row for each cluster of `found`."""
        offsets = offsets_of(found.sizes.ravel()).astype(np.int32)
        sets = pa.ListArray.from_arrays(offsets, found.members.text().cast(pa.string()))
        members = pa.ListArray.from_arrays(np.arange(0, len(offsets), 2, dtype=np.int32), sets)
        measures = [found.score, found.density, found.score][: len(self.schema) - 2]
        return pa.record_batch([members, *measures, found.proved], self.schema)

    def describe(self, unfinished: UnfinishedComponents) -> list[dict[str, Any]]:
        """Describe each of the components `unfinished` by its first label and its size."""
        columns = [unfinished.first_labels.text(), unfinished.vertices, unfinished.edges]
        return list(pa.table(columns, ["vertex", "vertices", "edges"]).to_pylist())

    def progress(self, counts: Counter[str], bound: float, of_top: int) -> str:
        """Format the `counts` of all batches, the `bound` on what is left, and how many `of_top` are proved."""
        rest = f", the rest score ≤ {self.definition.score_of(bound):,.6g}" if counts["unfinished"] else ""
        done = f"{counts['components'] - counts['unfinished']:,} of {counts['components']:,} components done"
        return f"{of_top if self.top else counts['clusters']:,} proved{rest}; {done}"

    def warning(self, counts: Counter[str]) -> str | None:
        """Name `--break-ties` if `counts` shows a flood of ties."""
        if not counts["ties"]:
            return None
        return (
            f"{counts['ties']:,} of the clusters found are of equal quality and overlap, and a tie makes no cluster "
            "redundant. --break-ties keeps one of each such group, which can make the search far shorter."
        )

    def _advanced(self, search: Search, budget: Budget) -> Search:
        floor = max(search.floor, floor_below(budget.floor))
        return replace(search, floor=floor).advanced(budget.seconds, budget.bytes, self.effort)

    def _standing(self, search: Search, already_output: int, too_large: bool) -> MergeResult:
        """Return a result with only the counts, the best scores and the bound of `search`, as logarithms."""
        counts = Counter(
            components=int(search.graph.component.max(initial=-1)) + 1,
            unfinished=len(search.unfinished_components()),
            clusters=already_output + len(search.kept.records),
            ties=0 if search.model.maximal or search.model.break_ties else _flood_of_ties(search),
            too_large=too_large,
        )
        scores = best_qualities(search.kept, self.top) if self.top else {}
        return MergeResult(counts, (), scores=scores, bound=search.bound + MARGIN / 2)

    def _found(self, batch: ComponentBatch, proved: int) -> list[FoundClusters]:
        """Return the kept clusters of `batch`, of which the first `proved` are final, in messages of bounded size."""
        kept = batch.search.kept
        names = pa.concat_arrays([batch.labels.cast(pa.large_string()), pa.array(self.dimensions, pa.large_string())])
        cuts = np.flatnonzero(np.diff(kept.records["start"] // _BATCH_ITEMS)) + 1
        parts = zip(np.split(kept.records, cuts), np.split(np.arange(len(kept.records)) < proved, cuts), strict=True)
        return [self._labelled(records, kept.items, names, flags) for records, flags in parts if len(records)]

    def _labelled(self, records: np.ndarray, items: IntArray, names: pa.Array, proved: BoolArray) -> FoundClusters:
        """Look up the labels and the scores of the clusters with these `records` and `items`.

        `names` holds the vertex labels, followed by the names of the dimensions.
        """
        sizes = np.column_stack((records["size"], records["rest"]))
        first_name = np.repeat(np.tile([0, len(names) - len(self.dimensions)], len(records)), sizes.ravel())
        codes = items[spans(records["start"], records["size"] + records["rest"])] + first_name
        score = qualities(self.definition.quality, records["degree"], records["size"], records["rest"])
        return FoundClusters(Labels.of(names.take(codes)), sizes, score, records["density"].copy(), proved)


def _flood_of_ties(search: Search) -> int:
    """Count the clusters of `search` with the most common quality if they are many and overlap, or else return 0."""
    lists = (search.kept, search.undecided)
    levels = np.concatenate([sets.records["quality"] for sets in lists]).astype(np.float32)
    if len(levels) < _FLOOD:
        return 0
    distinct, counts = np.unique(levels, return_counts=True)
    roots = np.concatenate(list(map(first_vertices, lists)))[levels == distinct[counts.argmax()]]
    return len(roots) if len(roots) >= max(_FLOOD, _FLOOD_PER_ROOT * len(np.unique(roots))) else 0


def _largest_components(batch: ComponentBatch, components: IntArray) -> list[UnfinishedComponents]:
    """Return a message about the largest of `components` in `batch`, or none if there are no components."""
    if len(components) == 0:
        return []
    graph = batch.search.graph
    starts, ends = np.searchsorted(graph.component, components), np.searchsorted(graph.component, components, "right")
    largest = np.argsort(starts - ends)[:MAX_UNFINISHED_LISTED]
    starts, ends = starts[largest], ends[largest]
    first_labels = pa.array([pc.min(batch.labels[start:end]).as_py() for start, end in zip(starts, ends, strict=True)])
    edges = (graph.indptr[ends] - graph.indptr[starts]) // 2
    return [UnfinishedComponents(Labels.of(first_labels), ends - starts, edges)]
