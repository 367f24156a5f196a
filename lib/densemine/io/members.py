"""Making a `Result` of clusters that a miner has found."""

from collections.abc import Mapping
from fractions import Fraction

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema

from densemine.io.best import SparkTables, best_clusters
from densemine.io.result import Result
from densemine.io.run import Run
from densemine.kernels.rows import cluster_rows, clusters_schema, identify_sets, tables_of_members
from densemine.spark.tables import Batches, OnDriver, Stage, Table
from densemine.spark.workspace import Workspace


def result_from_members(
    work: Workspace,
    found: DataFrame | pa.Table,
    run: Run,
    top: int | None = None,
    tables: Mapping[str, Table] | None = None,
) -> Result:
    """Give ids to clusters that list their labels, and store each set once. Sets `clusters` in the run's summary.

    `found` has a row a cluster, none twice: `members` (an array of different labels for each mode), `score`, and the
    job's measures, in the order in which they are to be written. A DataFrame is computed once.
    """
    modes = run["modes"]
    if not isinstance(found, DataFrame):
        clusters, sets = (OnDriver(work.spark, rows) for rows in tables_of_members(found, modes, top))
        run["summary"]["clusters"] = clusters.rows.num_rows
        return Result(work, run, {"clusters": clusters, "sets": sets, **(tables or {})})
    found = found.select(F.col("score").cast("double"), *(name for name in found.columns if name != "score"))
    carried = to_arrow_schema(found.schema.toNullable())

    def identify(batches: Batches) -> Batches:
        for batch in batches:
            sets, sizes = identify_sets(batch["members"], modes)
            yield cluster_rows(sets, sizes, dict(zip(batch.schema.names, batch.columns, strict=True)))

    with work.phase("naming the clusters"):
        schema = clusters_schema(dict(zip(carried.names, carried.types, strict=True)))
        named, count = work.counted_checkpoint(Stage(found, identify, schema))
        if top is not None and top < count:
            named, count = work.checkpoint(_leading(named, top)), top
    run["summary"]["clusters"] = count
    return Result(work, run, {"clusters": named.drop("members"), "sets": _sets_of(named, modes), **(tables or {})})


def keep_best(
    work: Workspace, clusters: DataFrame, sets: DataFrame, top: int | None, max_overlap: Fraction | None = None
) -> tuple[DataFrame, DataFrame]:
    """Apply `--top` and `--max-overlap` to a result's tables."""
    if max_overlap is not None:
        best = best_clusters(SparkTables(clusters, sets), top, max_overlap).clusters
        clusters = work.spark.createDataFrame(best, clusters.schema)
    elif top is not None:
        clusters = _leading(clusters, top)
    clusters = work.checkpoint(clusters)
    return clusters, used_sets(clusters, sets)


def used_sets(clusters: DataFrame, sets: DataFrame) -> DataFrame:
    return sets.join(clusters.select(F.explode("sets").alias("set_id")), "set_id", "left_semi")


def _leading(clusters: DataFrame, count: int) -> DataFrame:
    return clusters.orderBy(F.desc("score"), "cluster_id").limit(min(count, 2**31 - 1))


def _sets_of(named: DataFrame, modes: list[str]) -> DataFrame:
    zipped = F.arrays_zip("sets", F.array(*map(F.lit, modes)).alias("modes"), "members")
    uses = named.select(F.inline(zipped).alias("set_id", "mode", "members"))
    return uses.dropDuplicates(["set_id"]).select("set_id", "mode", F.explode("members").alias("member"))
