"""The part of `Result` that only reads its tables."""

from __future__ import annotations

import html
from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from densemine.errors import InputError
from densemine.parameters.mining import Choice
from densemine.parameters.option import Number
from densemine.results.best import SparkTables, Tables, best_clusters
from densemine.results.driver_tables import DriverTables
from densemine.results.preview import PREVIEW, preview
from densemine.results.run import Run
from densemine.results.typed_members import is_member, typed_member
from densemine.spark.tables import Table, as_frame, driver_rows

if TYPE_CHECKING:
    import pandas as pd


class ResultQueries:
    """The tables of a result, and the queries on them. `Result` adds writing, appending and closing."""

    def __init__(self, run: Run, tables: Mapping[str, Table]) -> None:
        self.run = run
        """What `run.json` holds."""
        self._tables: dict[str, Table] | None = dict(tables)

    @property
    def clusters(self) -> DataFrame:
        """One row per cluster: `cluster_id`, `sets` (a set id per mode), `sizes`, `score`, and the job's measures.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs) as result:
            ...     result.clusters.select("sizes", "density").collect()
            [Row(sizes=[2, 1], density=1.0)]
        """
        return self.table("clusters")

    @property
    def sets(self) -> DataFrame:
        """One row per member of each set that a cluster uses: `set_id`, `mode` (its name), `member` (as text).

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs) as result:
            ...     sorted((row.mode, row.member) for row in result.sets.collect())
            [('item', 'tea'), ('user', 'ann'), ('user', 'bob')]
        """
        return self.table("sets")

    def table(self, name: str) -> DataFrame:
        """Return any table of the result by its name.

        Args:
            name: "clusters", "sets", or one that only some jobs have: "support", "edits", "rejected", "relation" or
                "changes".

        Returns:
            The table, with the columns that it has in a result folder.

        Raises:
            InputError: If the result has no such table, or is closed.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs, append=True) as result:
            ...     result.table("changes").select("change").collect()
            [Row(change='added')]
        """
        tables = tables_of(self)
        if name not in tables:
            raise InputError(f'This result has no table "{name}". Its tables are: {", ".join(tables)}.')
        return as_frame(tables[name])

    def members(self) -> DataFrame:
        """Join the clusters to their members. Clusters share sets, so this can be hundreds of times their size.

        Returns:
            One row per member of each cluster: `cluster_id`, `mode`, `member`.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs) as result:
            ...     sorted(row.member for row in result.members().collect())
            ['ann', 'bob', 'tea']
        """
        uses = self.clusters.select("cluster_id", F.explode("sets").alias("set_id"))
        return uses.join(self.sets, "set_id", "inner").select("cluster_id", "mode", "member")

    def membership(self, mode: str) -> DataFrame:
        """List the members of each cluster in one mode, in a form that joins to the input and to `clusters`.

        Args:
            mode: The name of the mode.

        Returns:
            One row per member of each cluster: `cluster_id`, and a column that is named as the mode and has the type
            that the mode had in the input. It is text if the result has no record of that type, or its appends
            brought several.

        Raises:
            InputError: If the result has no such mode, or is closed.

        Examples:
            >>> pairs = spark.createDataFrame([(7, "tea"), (8, "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs) as result:
            ...     sorted(row.user for row in result.membership("user").join(pairs, "user").collect())
            [7, 8]
        """
        place = self._place_of(mode)
        uses = self.clusters.select("cluster_id", F.col("sets")[place].alias("set_id"))
        rows = uses.join(self.sets.where(F.col("mode") == mode), "set_id", "inner")
        name = f"{mode}_members" if mode.lower() == "cluster_id" else mode
        return rows.select("cluster_id", typed_member(self.run, place).alias(name))

    def containing(self, member: object, mode: str | None = None) -> DataFrame:
        """Find the clusters that have a given member.

        Args:
            member: A value of the input, such as `7`, `True` or a `datetime`, or its label. Text is trimmed and put in
                Unicode NFC.
            mode: The name of the mode to look in. By default, all modes.

        Returns:
            Those rows of `clusters`, with all their columns.

        Raises:
            InputError: If the result has no such mode, or is closed.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs) as result:
            ...     result.containing("tea").count(), result.containing("tea", mode="user").count()
            (1, 0)
        """
        places = range(len(self.run["modes"])) if mode is None else [self._place_of(mode)]
        set_ids = self.sets.where(reduce(or_, (is_member(member, self.run, at) for at in places))).select("set_id")
        uses = self.clusters.select("cluster_id", F.explode("sets").alias("set_id"))
        return self.clusters.join(uses.join(set_ids, "set_id", "left_semi"), "cluster_id", "left_semi")

    def to_pandas(self, top: int | None = None, max_overlap: Number | None = None) -> pd.DataFrame:
        """Bring the best clusters to the driver, with their labels.

        Args:
            top: How many clusters to take. By default, all.
            max_overlap: Skip a cluster that has more than this share of its cells inside a better one that was taken.

        Returns:
            One row per cluster, by falling `score`: `cluster_id` in hex, a list of labels for each mode, `score`, and
            the job's measures. The column of a mode that is named like a measure gets the suffix `_members`.
            To join this to a DataFrame, whose ids are binary, pass that through `densemine.with_hex_ids`.

        Raises:
            InputError: If an argument is out of range, or this takes over 2,000,000 clusters or 20,000,000 labels.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs) as result:
            ...     result.to_pandas(top=10)[["user", "item"]].values.tolist()
            [[['ann', 'bob'], ['tea']]]
        """
        choice = Choice(top=top, max_overlap=max_overlap)
        return best_clusters(readable(self), choice.top, choice.max_overlap).to_pandas(self.run["modes"])

    def show(self, top: int = PREVIEW.top, max_overlap: Number | None = PREVIEW.max_overlap) -> None:
        """Print the best clusters, with their sizes, measures and first members.

        Args:
            top: How many clusters to print.
            max_overlap: Skip a cluster that has more than this share of its cells inside a better one that is printed.

        Raises:
            InputError: If an argument is out of range, or the result is closed.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs) as result:
            ...     result.show()
            Result of oa-biclusters: 1 cluster of user × item
                size  score  density      user item
            1  2 × 1      2        1  ann, bob  tea
        """
        shown = preview(self.run, readable(self), Choice(top=top, max_overlap=max_overlap))
        print(repr(self)[1:-1], *shown.lines(), sep="\n")

    def __len__(self) -> int:
        return int(self.run["summary"]["clusters"])

    def __bool__(self) -> bool:
        """Keep a result without clusters true, so that `if result:` only tells it from None."""
        return True

    def __repr__(self) -> str:
        state = ("" if self.run["complete"] else ", incomplete") + (", closed" if self._tables is None else "")
        clusters = "1 cluster" if len(self) == 1 else f"{len(self):,} clusters"
        return f"<Result of {self.run['job']}: {clusters} of {' × '.join(self.run['modes'])}{state}>"

    def _repr_html_(self) -> str:
        heading = f"<p>{html.escape(repr(self)[1:-1])}</p>"
        return heading if self._tables is None else heading + preview(self.run, readable(self), Choice(*PREVIEW)).html()

    def _place_of(self, mode: str) -> int:
        if mode not in self.run["modes"]:
            raise InputError(f'This result has no mode "{mode}". Its modes are: {", ".join(self.run["modes"])}.')
        return self.run["modes"].index(mode)


def tables_of(result: ResultQueries) -> dict[str, Table]:
    """Return the tables of `result` that `publish` will write, which a job may add to."""
    if result._tables is None:
        raise InputError("This result is closed. Use it inside its `with` block, or write it and use load_result.")
    return result._tables


def session_of(result: ResultQueries) -> SparkSession:
    return result.clusters.sparkSession


def readable(result: ResultQueries) -> Tables:
    """Return the quickest way to bring the best clusters of `result` to the driver."""
    clusters, sets = (driver_rows(tables_of(result)[name]) for name in ("clusters", "sets"))
    if clusters and sets and len(result):
        return DriverTables(clusters, sets)
    return SparkTables(result.clusters, result.sets)
