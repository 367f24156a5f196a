"""`Result`: what every miner returns, and what a result folder opens as."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from types import TracebackType
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from densemine.errors import InputError
from densemine.parameters.option import Parameters
from densemine.results.catalog_tables import write_catalog_tables
from densemine.results.contents import StoredResult
from densemine.results.mode_types import record_types
from densemine.results.publishing import Publication, output_folder, publishing_to, read_stored
from densemine.results.queries import ResultQueries, tables_of
from densemine.results.run import Run
from densemine.spark.hadoop import HadoopPath
from densemine.spark.session import application_of
from densemine.spark.tables import Table
from densemine.spark.task_access import check_server_sees
from densemine.spark.workspace import Folder, Workspace, log

# Takes the output, the new rows, the caller's parameters (None for the recorded ones) and a scratch folder.
# Returns the result with those rows, or None if none of them is new.
Append = Callable[[Publication, Any, Parameters | None, Folder | None], "Result | None"]


class Result(ResultQueries):
    """Clusters and their sets, as lazy DataFrames. Get one from a miner or from `load_result`.

    It may depend on scratch files and broadcasts, which `close()` frees, as does leaving its `with` block.
    `len(result)` is the number of its clusters. A notebook shows the best of them as a table.

    Attributes:
        run: What `run.json` holds, as a dict: the job, its parameters, the modes and the summary.

    Examples:
        >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
        >>> with densemine.oa_biclusters(pairs) as result:
        ...     result.run["modes"], result.run["summary"]["clusters"]
        (['user', 'item'], 1)
    """

    def __init__(self, work: Workspace, run: Run, tables: Mapping[str, Table], append: Append | None = None) -> None:
        super().__init__(run, tables)
        self._work = work
        self._append = append
        self._home: HadoopPath | None = None
        self._inputs: dict[str, DataFrame] = {}
        run["seconds"].update(work.seconds)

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

    def write_tables(self, prefix: str, overwrite: bool = False, format: str | None = None) -> None:
        """Write the result as tables of Spark's catalog: `PREFIX_clusters`, `PREFIX_sets`, and any others that it has.

        The tables are written one after another. `PREFIX_run` comes last, and has no row until all are in place.

        Args:
            prefix: The start of the tables' names, such as "groups" or "lake.risk.groups".
            overwrite: Whether to replace tables that have these names.
            format: The tables' provider, such as "iceberg" or "delta". By default, the catalog's own.

        Raises:
            InputError: If one of the tables exists and `overwrite` is not given, or the catalog refuses one.

        Examples:
            >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
            >>> with densemine.oa_biclusters(pairs) as result:
            ...     result.write_tables("groups", overwrite=True)
            >>> spark.table("groups_sets").count()
            3
        """
        frames = {name: self.table(name) for name in tables_of(self)}
        with self._work.phase("writing the tables"):
            write_catalog_tables(frames, self.run, prefix, overwrite, format)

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
            <Result of oa-biclusters: 1 cluster of user × item, closed>
        """
        self._tables, self._inputs = None, {}
        self._work.close()

    def __enter__(self) -> Result:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._tables, self._inputs = None, {}
        if error is None:
            self._work.close()
        else:
            self._work.__exit__(kind, error, trace)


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


def inputs_of(result: Result) -> dict[str, DataFrame]:
    """Return what the miner of `result` was given, by role. A result that was loaded or appended to has nothing."""
    return result._inputs


def folder_of(result: Result) -> str | None:
    """Return the folder that `result` was loaded from or last written to."""
    return None if result._home is None else str(result._home)


def not_appendable(folder: str) -> InputError:
    return InputError(
        f"{folder} was made without --append, so it has not kept its tuples. Append all input to a new folder."
    )


def open_result(spark: SparkSession, path: Folder, append: Append | None = None) -> Result:
    """Open the result folder `path`. Its `append` method will call `append`."""
    home = HadoopPath.of(spark, path)
    stored = output_folder(home).find_result()
    for file in stored.files["clusters"][:1]:
        check_server_sees(spark, f"file:{file}")
    return result_of(home, stored, append)


def result_of(home: HadoopPath, stored: StoredResult, append: Append | None = None) -> Result:
    """Open `stored`, which is the result of the folder `home`."""
    tables = {name: read_stored(home.spark, stored, name) for name in stored.files}
    result = Result(Workspace(home.spark), stored.run, tables, append)
    result._home = home
    return result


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
