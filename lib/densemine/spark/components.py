"""Connected components of a graph that no machine holds, and sharing them out among tasks."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.kernels.batches import Batches, joined_batches
from densemine.kernels.components import contract
from densemine.spark.workspace import Workspace, log

ONE_TASK_EDGES = 4_000_000  # about 400 MiB while they are contracted


class Components(NamedTuple):
    table: DataFrame  # `vertex`, and `component`: the least vertex of its component
    rounds: int


def connected_components(workspace: Workspace, edges: DataFrame, one_task_edges: int = ONE_TASK_EDGES) -> Components:
    """Find the component of each end of `edges`, two columns of longs. A loop stands for a vertex alone.

    Every step keeps the components, and leaves each edge pointing from a `vertex` to a `parent` that is no larger.
    The rounds end when each component is a star (Kiveris et al., 2014), or when one task can take all the edges.
    """
    given = edges.toDF("vertex", "parent").select(F.col("vertex").cast("long"), F.col("parent").cast("long"))
    first, size = workspace.counted_checkpoint(_contracted(given, one_task_edges))
    forest, rounds = first, 0
    while size > one_task_edges:
        links = forest.where("vertex != parent")
        if _all_stars(links):
            centres = first.select("vertex").distinct().join(links, "vertex", "left_anti")
            table = links.distinct().union(centres.select("vertex", "vertex"))
            return Components(workspace.checkpoint(table.toDF("vertex", "component")), rounds)
        rounds += 1
        log.info(f"Connected components, round {rounds}: {size:,} edges")
        forest, size = workspace.counted_checkpoint(_contracted(_small_star(_large_star(links)), one_task_edges))
    alone = first.where("vertex = parent")
    table = _contracted(forest.union(alone).repartition(1), math.inf)
    return Components(workspace.checkpoint(table.toDF("vertex", "component")), rounds)


def _contracted(edges: DataFrame, most_edges: float) -> DataFrame:
    """Turn each partition's edges into stars, `most_edges` at a time. A star's centre gets a loop."""

    def stars(batches: Batches) -> Iterator[pa.RecordBatch]:
        for table in joined_batches(batches, most_edges):
            vertices, parents = contract(table[0].to_numpy(), table[1].to_numpy())
            yield pa.record_batch({"vertex": vertices, "parent": parents})

    return edges.mapInArrow(stars, "vertex long, parent long")


def _least_parents(links: DataFrame) -> DataFrame:
    return links.groupBy("vertex").agg(F.min("parent").alias("least"))


def _large_star(links: DataFrame) -> DataFrame:
    """Hang each vertex's children on its least parent."""
    above = _least_parents(links).withColumnRenamed("vertex", "parent")
    return links.join(above, "parent", "left").select("vertex", F.coalesce("least", "parent").alias("parent"))


def _small_star(links: DataFrame) -> DataFrame:
    """Hang each vertex and its other parents on its least parent."""
    moved = F.when(F.col("parent") == F.col("least"), F.col("vertex")).otherwise(F.col("parent"))
    joined = links.join(_least_parents(links), "vertex", "inner")
    return joined.select(moved.alias("vertex"), F.col("least").alias("parent")).distinct()


def _all_stars(links: DataFrame) -> bool:
    """Whether no vertex has two parents, or both a parent and a child."""
    own = links.select(F.col("parent").alias("vertex"), "parent")
    parents = links.union(own).groupBy("vertex").agg((F.min("parent") != F.max("parent")).alias("several"))
    return parents.where("several").isEmpty()


def pack_components(sizes: DataFrame, pack_size: int) -> tuple[DataFrame, int]:
    """Share out components, given as (component, size). Returns `component`, `pack`, and the number of packs.

    Components of `pack_size` or more get a pack each, the largest first; the rest share packs of about that size.
    So the driver sees a row a pack at most.
    """
    sizes = sizes.toDF("component", "size")
    alone = F.when(F.col("size") >= pack_size, F.col("component")).alias("alone")
    totals = dict(map(tuple, sizes.groupBy(alone).agg(F.sum("size")).collect()))
    shared = math.ceil(totals.pop(None, 0) / pack_size)
    large = sorted(totals, key=lambda component: (-totals[component], component))
    places = pa.table([large, range(len(large))], pa.schema({"component": pa.int64(), "pack": pa.int32()}))
    hashed = len(large) + F.pmod(F.hash("component"), F.lit(max(shared, 1)))
    placed = sizes.join(F.broadcast(sizes.sparkSession.createDataFrame(places)), "component", "left")
    return placed.select("component", F.coalesce("pack", hashed).alias("pack")), len(large) + shared
