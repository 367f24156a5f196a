"""`Result`: what every miner returns, and what a result folder opens as."""

from __future__ import annotations

import html
import unicodedata
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from types import TracebackType
from typing import TYPE_CHECKING, Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from densemine.errors import InputError
from densemine.parameters.mining import Choice
from densemine.parameters.option import Number, Parameters
from densemine.results.best import SparkTables, best_clusters
from densemine.results.contents import StoredResult
from densemine.results.mode_types import record_types
from densemine.results.publishing import Publication, output_folder, publishing_to, read_stored
from densemine.results.run import Run
from densemine.spark.hadoop import HadoopPath
from densemine.spark.session import application_of
from densemine.spark.tables import Table, as_frame
from densemine.spark.workspace import Folder, Workspace, log

if TYPE_CHECKING:
    import pandas as pd

# Takes the output, the new rows, the caller's parameters (None for the recorded ones) and a scratch folder.
# Returns the result with those rows, or None if none of them is new.
Append = Callable[[Publication, Any, Parameters | None, Folder | None], "Result | None"]


class Result:
    """Clusters and their sets, as lazy DataFrames. Get one from a miner or from `load_result`.

    It may depend on scratch files and broadcasts, which `close()` frees, as does leaving its `with` block.

    Attributes:
        run: What `run.json` holds, as a dict: the job, its parameters, the modes and the summary.

    Examples:
        >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
        >>> with densemine.oa_biclusters(pairs) as result:
        ...     result.run["modes"], result.run["summary"]["clusters"]
        (['user', 'item'], 1)
    """

    def __init__(self, work: Workspace, run: Run, tables: Mapping[str, Table], append: Append | None = None) -> None:
        self.run = run
        """What `run.json` holds."""
        self._work = work
        self._tables: dict[str, Table] | None = dict(tables)
        self._append = append
        self._home: HadoopPath | None = None
        self._inputs: dict[str, DataFrame] = {}
        run["seconds"].update(work.seconds)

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
            name: "clusters", "sets", or one that only some jobs have: "edits", "rejected", "relation" or "changes".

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

    def containing(self, member: object, mode: str | None = None) -> DataFrame:
        """Find the clusters that have a given member.

        Args:
            member: The label. It is compared as text, trimmed and in Unicode NFC.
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
        if mode is not None and mode not in self.run["modes"]:
            raise InputError(f'This result has no mode "{mode}". Its modes are: {", ".join(self.run["modes"])}.')
        rows = self.sets.where(F.col("member") == unicodedata.normalize("NFC", str(member).strip()))
        set_ids = (rows if mode is None else rows.where(F.col("mode") == mode)).select("set_id")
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

        Raises:
            InputError: If an argument is out of range, or this takes over 2,000,000 clusters or 20,000,000 labels.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs) as result:
            ...     result.to_pandas(top=10)[["user", "item"]].values.tolist()
            [[['ann', 'bob'], ['tea']]]
        """
        choice = Choice(top=top, max_overlap=max_overlap)
        best = best_clusters(SparkTables(self.clusters, self.sets), choice.top, choice.max_overlap)
        return best.to_pandas(self.run["modes"])

    def write(self, path: Folder, overwrite: bool = False) -> None:
        """Write a result folder. If this fails or is killed, the folder has its earlier result or the new one.

        Args:
            path: A new or empty folder, on any file system that the driver and the executors share.
            overwrite: Whether to replace a result in `path`. A folder that holds anything else is never replaced.

        Raises:
            InputError: If `path` may not be replaced or cannot be written, or the executors do not share it.
            RuntimeError: If the store fails, or another run replaces the result first.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs) as result:
            ...     result.write(f"{folder}/groups")
            >>> spark.read.parquet(f"{folder}/groups/sets").count()
            3
        """
        with publishing_to(HadoopPath.of(self._work.spark, path), overwrite) as publication:
            publish(self, publication, self._work.started)

    def append(self, rows: Any, scratch: Folder | None = None) -> None:
        """Add tuples to the folder that this result was loaded from or written to, and then show its new content.

        The clusters are mined again from all tuples. If no tuple is new, the folder stays as it is.

        Args:
            rows: The tuples, with one column per mode, named and ordered as in the result, held in any way that
                the miners take.
            scratch: A folder for temporary files that every executor can reach. By default they go beside the result.

        Raises:
            InputError: If the result has no folder, was made without `append=True`, is damaged, or has other modes.
            RuntimeError: If the store fails, or another run replaces the result first. Appending again is safe.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs, append=True) as result:
            ...     result.write(f"{folder}/groups")
            ...     result.append(spark.createDataFrame([("cy", "tea")], ["user", "item"]))
            ...     result.to_pandas()["user"].tolist()
            [['ann', 'bob', 'cy']]
        """
        if self._home is None:
            raise InputError("Rows are appended to a result folder. Write this result first, or use load_result.")
        if self._append is None:
            raise not_appendable(str(self._home))
        started = datetime.now(UTC)
        with publishing_to(self._home, overwrite=True) as publication:
            if appended := self._append(publication, rows, None, scratch or publication.scratch.uri):
                try:
                    publish(appended, publication, started)
                finally:
                    _close_or_warn(appended)
        fresh = open_result(self._work.spark, self._home.uri)
        _close_or_warn(self)
        self.run, self._work, self._tables, self._inputs = fresh.run, fresh._work, fresh._tables, {}

    def close(self) -> None:
        """Free the scratch files and broadcasts. `run` stays, but the tables can no longer be read.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> result = densemine.oa_biclusters(pairs)
            >>> result.close()
            >>> result
            <Result of oa-biclusters: 1 clusters of user × item, closed>
        """
        self._tables = None
        self._work.close()

    def __enter__(self) -> Result:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._tables = None
        if error is None:
            self._work.close()
        else:
            self._work.__exit__(kind, error, trace)

    def __repr__(self) -> str:
        state = ("" if self.run["complete"] else ", incomplete") + (", closed" if self._tables is None else "")
        clusters, modes = self.run["summary"]["clusters"], " × ".join(self.run["modes"])
        return f"<Result of {self.run['job']}: {clusters:,} clusters of {modes}{state}>"

    def _repr_html_(self) -> str:
        heading = f"<p>{html.escape(repr(self)[1:-1])}</p>"
        if self._tables is None:
            return heading
        best = self.to_pandas(top=10).drop(columns="cluster_id").map(_shortened)
        return heading + str(best.to_html(index=False, escape=True))


def with_input(result: Result, rows: DataFrame) -> Result:
    """Note in `result` that it was mined from `rows`: their types for `membership`, and themselves for `report`."""
    record_types(result.run, rows)
    result._inputs = {"input": rows}
    return result


def with_graph(result: Result, edges: DataFrame, attributes: DataFrame | None) -> Result:
    """Do as `with_input` for a `result` that was mined from `edges`, and from `attributes` with the id first."""
    record_types(result.run, edges, is_graph=True)
    result._inputs = {"edges": edges} if attributes is None else {"edges": edges, "attributes": attributes}
    return result


def not_appendable(folder: str) -> InputError:
    return InputError(
        f"{folder} was made without --append, so it has not kept its tuples. Append all input to a new folder."
    )


def open_result(spark: SparkSession, path: Folder, append: Append | None = None) -> Result:
    """Open the result folder `path`. Its `append` method will call `append`."""
    home = HadoopPath.of(spark, path)
    return result_of(home, output_folder(home).find_result(), append)


def result_of(home: HadoopPath, stored: StoredResult, append: Append | None = None) -> Result:
    """Open `stored`, which is the result of the folder `home`."""
    tables = {name: read_stored(home.spark, stored, name) for name in stored.files}
    result = Result(Workspace(home.spark), stored.run, tables, append)
    result._home = home
    return result


def tables_of(result: Result) -> dict[str, Table]:
    """Return the tables of `result` that `publish` will write, which a job may add to."""
    if result._tables is None:
        raise InputError("This result is closed. Use it inside its `with` block, or write it and use load_result.")
    return result._tables


def publish(result: Result, publication: Publication, started: datetime) -> None:
    """Write `result` and make it that of the output. `started` is when the work on it began."""
    work = result._work
    with work.phase("writing the result"):
        publication.write_tables(tables_of(result))
    result.run["seconds"].update(work.seconds)
    run = result.run.copy()
    run["started"], run["ended"] = (time.isoformat(timespec="seconds") for time in (started, datetime.now(UTC)))
    run["application_id"], run["spark_version"] = application_of(work.spark)
    result.run.update(publication.commit(run))
    result._home = publication.output


def _close_or_warn(result: Result) -> None:
    try:
        result.close()
    except Exception as error:
        log.warning(f"Could not free the scratch files of a result: {error}")


def _shortened(cell: Any) -> Any:
    if not isinstance(cell, list):
        return cell
    return ", ".join(cell[:8]) + (f" and {len(cell) - 8:,} more" if len(cell) > 8 else "")
