"""From a miner's tables to its `Result`: the one place where `--top` and `--max-overlap` decide what is kept.

Sets are a table of their own because clusters share them: written inline, the labels can be hundreds of times as many.
"""

from collections.abc import Mapping
from fractions import Fraction

import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.kernels.overlap import BEST_FIRST
from densemine.results.best import SparkTables, best_clusters
from densemine.results.result import Result
from densemine.results.run import Run
from densemine.spark.compatibility import from_arrow
from densemine.spark.tables import OnDriver, Table, as_frame
from densemine.spark.workspace import Workspace


def result_from_tables(
    work: Workspace, run: Run, tables: Mapping[str, Table], top: int | None, max_overlap: Fraction | None = None
) -> Result:
    """Make the result of `tables`, whose clusters `run` counts. A miner may omit some that cannot be in the `top`."""
    if max_overlap is None and (top is None or run["summary"]["clusters"] <= top):
        return Result(work, run, tables)
    with work.phase("selecting clusters"):
        clusters, sets, count = _best(work, tables["clusters"], tables["sets"], top, max_overlap)
        run["summary"]["clusters"] = count
        if "mass" in run["summary"]:
            run["summary"]["mass"] = as_frame(clusters).agg(F.sum("mass")).collect()[0][0] or 0
    return Result(work, run, {**tables, "clusters": clusters, "sets": sets})


def with_proved_counted(result: Result) -> Result:
    """Count in the summary of `result` the clusters that are `proved`, as all those of a complete search are."""
    summary = result.run["summary"]
    summary["proved"] = summary["clusters"] if result.run["complete"] else result.clusters.where("proved").count()
    return result


def used_sets(clusters: DataFrame, sets: DataFrame) -> DataFrame:
    return sets.join(clusters.select(F.explode("sets").alias("set_id")), "set_id", "left_semi")


def _best(
    work: Workspace, clusters: Table, sets: Table, top: int | None, max_overlap: Fraction | None
) -> tuple[Table, Table, int]:
    if isinstance(clusters, OnDriver) and isinstance(sets, OnDriver) and max_overlap is None:
        rows = clusters.rows.sort_by(BEST_FIRST)[:top]
        used = pc.is_in(sets.rows["set_id"], pc.unique(pc.list_flatten(rows["sets"])))
        return OnDriver(work.spark, rows), OnDriver(work.spark, sets.rows.filter(used)), rows.num_rows
    tables = SparkTables(as_frame(clusters), as_frame(sets))
    if max_overlap is None:
        best = tables.in_order().limit(min(top or 0, 2**31 - 1))
    else:
        best = from_arrow(work.spark, best_clusters(tables, top, max_overlap).clusters, tables.clusters.schema)
    kept, count = work.counted_checkpoint(best)
    return kept, used_sets(kept, tables.sets), count
