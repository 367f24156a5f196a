"""The best clusters of a result with their labels, on the driver: from Spark, or from a local folder without Java."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from densemine.errors import InputError
from densemine.kernels.labels import in_reading_order
from densemine.kernels.overlap import BEST_FIRST, take_dissimilar
from densemine.kernels.tuples import offsets_of, run_starts
from densemine.results.contents import damaged_result
from densemine.results.output import OutputFolder
from densemine.spark.compatibility import from_arrow, to_arrow

if TYPE_CHECKING:
    import pandas as pd
    from pyspark.sql import DataFrame

MAX_CLUSTERS = 2_000_000  # that may come to the driver
MAX_MEMBERS = 20_000_000  # of their sets, each set counted once
_FIRST_CANDIDATES = 2_000
_FIRST_BATCH_MEMBERS, _BATCH_MEMBERS = 500_000, 4_000_000  # the first few candidates often suffice
NO_MEMBERS = pa.schema({"set_id": pa.binary(), "member": pa.large_string()}).empty_table()


class Tables(Protocol):
    def leading(self, count: int) -> pa.Table:
        """Return the first `count` rows of `clusters`, by falling score and then by id."""

    def members(self, set_ids: pa.Array) -> pa.Table:
        """Return the `set_id` and `member` of the rows of `sets` that have one of `set_ids`."""


@dataclass(frozen=True)
class SparkTables:
    clusters: DataFrame
    sets: DataFrame

    def in_order(self) -> DataFrame:
        return self.clusters.orderBy(self.clusters["score"].desc(), "cluster_id")

    def leading(self, count: int) -> pa.Table:
        return to_arrow(self.in_order().limit(count))

    def members(self, set_ids: pa.Array) -> pa.Table:
        wanted = from_arrow(self.sets.sparkSession, pa.table({"set_id": set_ids}))
        rows = self.sets.join(wanted.hint("broadcast"), "set_id", "left_semi").select("set_id", "member")
        return to_arrow(rows).cast(NO_MEMBERS.schema)


class LocalTables:
    """A result folder on the local file system, checked when it is opened and read one row group at a time."""

    def __init__(self, folder: str | Path) -> None:
        output = OutputFolder.local(folder)
        self.folder = Path(output.path)
        self._stored = output.find_result()
        self.run = self._stored.run

    def files(self, table: str) -> list[Path]:
        if table not in self._stored.files:
            raise damaged_result(str(self.folder), [f"{table}/ is missing or empty"])
        return list(map(Path, self._stored.files[table]))

    def leading(self, count: int) -> pa.Table:
        files = [pq.ParquetFile(file) for file in self.files("clusters")]
        least = _least_of_highest(_in_threads(lambda file: _highest_scores(file, count), files), count)

        def in_file(file: pq.ParquetFile) -> Iterator[pa.Table]:
            best = file.schema_arrow.empty_table()
            for group in range(file.num_row_groups):
                if len(rows := np.flatnonzero(file.read_row_group(group, ["score"])["score"].to_numpy() >= least)):
                    best = pa.concat_tables([best, file.read_row_group(group).take(rows)])
                if best.num_rows > 2 * count:
                    best = best.sort_by(BEST_FIRST)[:count]
            yield best

        return pa.concat_tables(_in_threads(in_file, files)).sort_by(BEST_FIRST)[:count]

    def members(self, set_ids: pa.Array) -> pa.Table:
        def in_file(path: Path) -> Iterator[pa.Table]:
            file = pq.ParquetFile(path, read_dictionary=["set_id"])
            for group in range(file.num_row_groups):
                ids = file.read_row_group(group, ["set_id"])["set_id"].combine_chunks()
                wanted = pc.is_in(ids.dictionary, set_ids).take(ids.indices)
                if pc.any(wanted).as_py():
                    members = file.read_row_group(group, ["member"])["member"].filter(wanted)
                    yield pa.table([ids.filter(wanted), members], NO_MEMBERS.column_names).cast(NO_MEMBERS.schema)

        return pa.concat_tables([NO_MEMBERS, *_in_threads(in_file, self.files("sets"))])


def _in_threads(read: Callable[[Any], Iterable[pa.Table]], files: Sequence[Any]) -> list[pa.Table]:
    """Call `read` on several of `files` at once, and return all its tables in order."""
    with ThreadPoolExecutor(min(pa.cpu_count(), 8)) as pool:
        return [table for tables in pool.map(lambda file: list(read(file)), files) for table in tables]


def _highest_scores(file: pq.ParquetFile, count: int) -> Iterator[pa.Table]:
    """Yield the `count` highest scores of each row group of `file`."""
    for group in range(file.num_row_groups):
        scores = file.read_row_group(group, ["score"])["score"].to_numpy()
        yield pa.table({"score": np.partition(scores, -count)[-count:] if count < len(scores) else scores})


def _least_of_highest(groups: list[pa.Table], count: int) -> float:
    """Return the lowest of the `count` highest scores in `groups`."""
    scores = np.concatenate([np.zeros(0), *(group["score"].to_numpy() for group in groups)])
    return float(np.sort(scores)[-count:].min(initial=np.inf))


@dataclass(frozen=True)
class Best:
    clusters: pa.Table  # rows of `clusters`, best first
    sets: pa.Table  # `set_id` and `member`, for their sets
    passed_over: int = 0  # near-copies among the clusters that rank above the last one taken
    for_reading: bool = False  # `members` then puts d9 before d10

    @cached_property
    def _grouped(self) -> tuple[pa.Table, dict[bytes, slice]]:
        labels = self.sets["member"]
        order = _positions(labels, in_reading_order(pc.unique(labels))) if self.for_reading else labels
        keys = pa.table({"set_id": self.sets["set_id"], "order": order})
        sets = self.sets.take(pc.sort_indices(keys, [("set_id", "ascending"), ("order", "ascending")])).combine_chunks()
        starts = np.flatnonzero(run_starts(_positions(sets["set_id"], pc.unique(sets["set_id"]))))
        spans = map(slice, starts.tolist(), [*starts[1:].tolist(), sets.num_rows])
        return sets, dict(zip(sets["set_id"].take(starts).to_pylist(), spans, strict=False))

    def members(self, set_id: bytes) -> pa.ChunkedArray:
        """Return the labels of the set `set_id`, sorted as text unless they are `for_reading`."""
        sets, spans = self._grouped
        return sets["member"][spans.get(set_id, slice(0, 0))]

    def first_members(self, set_id: bytes, most: int) -> list[str]:
        """Return the first `most` labels of `set_id` in reading order, without sorting the millions of a hub's set."""
        own = pc.equal(self.sets["set_id"], pa.scalar(set_id, self.sets["set_id"].type))
        return list(in_reading_order(self.sets["member"].filter(own), most).to_pylist())

    def to_pandas(self, modes: Sequence[str]) -> pd.DataFrame:
        """Give the id in hex, a list of labels for each of `modes`, and the measures. Equal sets share one list."""
        frame = self.clusters.drop_columns(["cluster_id", "sets", "sizes"]).to_pandas()
        frame.insert(0, "cluster_id", [cluster_id.hex() for cluster_id in self.clusters["cluster_id"].to_pylist()])
        labels = {set_id: self.members(set_id).to_pylist() for set_id in _set_ids(self.clusters).to_pylist()}
        for place, mode in enumerate(modes):
            lists = [labels[set_id] for set_id in pc.list_element(self.clusters["sets"], place).to_pylist()]
            frame.insert(1 + place, f"{mode}_members" if mode in frame.columns else mode, lists)
        return frame


def best_clusters(
    tables: Tables, top: int | None = None, max_overlap: Fraction | None = None, among: int | None = None
) -> Best:
    """Take the `top` best clusters of `tables`, or all. With `max_overlap`, skip near-copies of better ones.

    `among` ends the search for dissimilar clusters after so many candidates: it is for previews, which say so.
    """
    if max_overlap is None:
        clusters = _leading(tables, top or MAX_CLUSTERS + 1)
        return Best(clusters, _members(tables, clusters))
    wanted, last = top or MAX_CLUSTERS, among or MAX_CLUSTERS + 1
    seen, count = 0, min(max(_FIRST_CANDIDATES, top or 0), last)
    candidates = _leading(tables, count)
    best = Best(candidates[:0], NO_MEMBERS)
    while seen < candidates.num_rows and best.clusters.num_rows < wanted:
        batch = _first_batch(candidates[seen:], _BATCH_MEMBERS if seen else _FIRST_BATCH_MEMBERS)
        best = _take_from(tables, best, batch, max_overlap, wanted)
        seen += batch.num_rows
        if seen == count < last and best.clusters.num_rows < wanted:
            count = min(8 * count, last)
            candidates = _leading(tables, count)
    return best


def _take_from(tables: Tables, best: Best, batch: pa.Table, max_overlap: Fraction, wanted: int) -> Best:
    """Extend `best` from `batch`. Those taken so far come first, so they are taken again and exclude their copies."""
    clusters = pa.concat_tables([best.clusters, batch]).combine_chunks()
    set_ids, sets = _set_ids(clusters), _members(tables, clusters)
    parents = _positions(sets["set_id"], set_ids)
    codes = pc.dictionary_encode(sets["member"].cast(pa.large_string()).combine_chunks()).indices.to_numpy()
    members = codes[np.argsort(parents, kind="stable")]
    offsets = offsets_of(np.bincount(parents, minlength=len(set_ids)))
    numbers = _positions(pc.list_flatten(clusters["sets"]), set_ids).reshape(clusters.num_rows, -1)
    taken = take_dissimilar(offsets, members, numbers, max_overlap, wanted)
    examined = taken[-1] + 1 if len(taken) == wanted else clusters.num_rows
    clusters = clusters.take(taken)
    sets = sets.filter(pc.is_in(sets["set_id"], _set_ids(clusters)))
    return Best(clusters, sets, best.passed_over + examined - len(taken))


def _leading(tables: Tables, count: int) -> pa.Table:
    clusters = tables.leading(min(count, MAX_CLUSTERS + 1))
    if clusters.num_rows > MAX_CLUSTERS:
        raise InputError(
            f"This takes more than {MAX_CLUSTERS:,} clusters, which is the limit. Ask for fewer with --top."
        )
    return clusters


def _members(tables: Tables, clusters: pa.Table) -> pa.Table:
    needed = int(_new_members(clusters).sum())
    if needed > MAX_MEMBERS:
        raise InputError(
            f"The sets of these {clusters.num_rows:,} clusters hold {needed:,} labels, "
            f"and the limit is {MAX_MEMBERS:,}. Ask for fewer with --top."
        )
    return tables.members(_set_ids(clusters))


def _first_batch(candidates: pa.Table, members: int) -> pa.Table:
    return candidates[: max(1, int(np.searchsorted(np.cumsum(_new_members(candidates)), members)))]


def _new_members(clusters: pa.Table) -> np.ndarray:
    """Count, for each of `clusters`, the members of those of its sets that no earlier cluster has."""
    _, firsts = np.unique(_positions(pc.list_flatten(clusters["sets"]), _set_ids(clusters)), return_index=True)
    parents, sizes = pc.list_parent_indices(clusters["sets"]).to_numpy(), pc.list_flatten(clusters["sizes"]).to_numpy()
    return np.bincount(parents[firsts], sizes[firsts], minlength=clusters.num_rows)


def _set_ids(clusters: pa.Table) -> pa.Array:
    return pc.unique(pc.list_flatten(clusters["sets"]))


def _positions(values: pa.ChunkedArray, distinct: pa.Array) -> np.ndarray:
    return pc.index_in(values, distinct).to_numpy()
