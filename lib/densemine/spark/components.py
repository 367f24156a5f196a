"""Connected components of a graph that no machine holds, and grouping them into batches for tasks."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.kernels.batches import Batches, joined_batches, slices
from densemine.kernels.components import contract
from densemine.spark.compatibility import from_arrow
from densemine.spark.memory import array_bytes
from densemine.spark.tables import MappedPartitions
from densemine.spark.workspace import Workspace, log

_EDGE_BYTES = 100  # while edges are contracted
_MOST_PASSES = 16  # one task may contract so many times the edges that it can hold, one part after another
_COMPONENTS = pa.schema({"vertex": pa.int64(), "component": pa.int64()})


class Components(NamedTuple):
    table: DataFrame  # `vertex`, and `component`: the least vertex of its component
    rounds: int


def connected_components(workspace: Workspace, edges: DataFrame, one_task_edges: int | None = None) -> Components:
    """Find the component of each end of `edges`, two columns of longs. A loop stands for a vertex alone.

    Every step keeps the components, and leaves each edge pointing from a `vertex` to a `parent` that is no larger.
    The rounds end when each component is a star (Kiveris et al., 2014), or when one task can take the rest.
    `one_task_edges` is how many edges a task can hold, which by default follows from its memory.
    """
    given = edges.toDF("vertex", "parent").select(F.col("vertex").cast("long"), F.col("parent").cast("long"))
    one_task_edges = one_task_edges or array_bytes(workspace.spark) // _EDGE_BYTES
    if given.count() <= one_task_edges:
        return Components(_in_one_task(workspace, given, one_task_edges), 0)
    first, size = workspace.counted_checkpoint(_contracted(given, one_task_edges))
    vertices = first.agg(F.approx_count_distinct("vertex")).collect()[0][0]
    forest, rounds = first, 0
    while size > one_task_edges * (_MOST_PASSES if vertices <= one_task_edges // 2 else 1):
        links = forest.where("vertex != parent")
        if _all_stars(links):
            centres = first.select("vertex").distinct().join(links, "vertex", "left_anti")
            table = links.distinct().union(centres.select("vertex", "vertex"))
            return Components(workspace.checkpoint(table.toDF("vertex", "component")), rounds)
        rounds += 1
        log.info(f"Connected components, round {rounds}: {size:,} edges")
        forest, size = workspace.counted_checkpoint(_contracted(_small_star(_large_star(links)), one_task_edges))
    alone = first.where("vertex = parent")
    return Components(_in_one_task(workspace, forest.union(alone), one_task_edges), rounds)


def _in_one_task(workspace: Workspace, edges: DataFrame, most_edges: int) -> DataFrame:
    """Contract `edges` part by part, each together with the stars so far. Those take one edge per vertex."""

    def stars(batches: Batches) -> Batches:
        vertices = least = np.zeros(0, np.int64)
        for table in joined_batches(batches, max(1, most_edges // 2)):
            vertices, least = contract(np.r_[vertices, table[0].to_numpy()], np.r_[least, table[1].to_numpy()])
        for rows in slices(len(vertices)):
            yield pa.record_batch([vertices[rows], least[rows]], _COMPONENTS)

    return workspace.checkpoint(MappedPartitions(edges.coalesce(1), stars, _COMPONENTS))


def _contracted(edges: DataFrame, most_edges: float) -> DataFrame:
    """Turn each partition's edges into stars, `most_edges` at a time. A star's centre gets a loop."""

    def stars(batches: Batches) -> Iterator[pa.RecordBatch]:
        for table in joined_batches(batches, most_edges):
            vertices, parents = contract(table[0].to_numpy(), table[1].to_numpy())
            yield pa.RecordBatch.from_pydict({"vertex": vertices, "parent": parents})

    return edges.mapInArrow(stars, "vertex long, parent long")


def _least_parents(links: DataFrame) -> DataFrame:
    return links.groupBy("vertex").agg(F.min("parent").alias("least"))


def _large_star(links: DataFrame) -> DataFrame:
    """Link each vertex's children to its least parent."""
    above = _least_parents(links).withColumnRenamed("vertex", "parent")
    return links.join(above, "parent", "left").select("vertex", F.coalesce("least", "parent").alias("parent"))


def _small_star(links: DataFrame) -> DataFrame:
    """Link each vertex and its other parents to its least parent."""
    moved = F.when(F.col("parent") == F.col("least"), F.col("vertex")).otherwise(F.col("parent"))
    joined = links.join(_least_parents(links), "vertex", "inner")
    return joined.select(moved.alias("vertex"), F.col("least").alias("parent")).distinct()


def _all_stars(links: DataFrame) -> bool:
    """Tell whether no vertex has two parents, or both a parent and a child."""
    own = links.select(F.col("parent").alias("vertex"), "parent")
    parents = links.union(own).groupBy("vertex").agg((F.min("parent") != F.max("parent")).alias("several"))
    return parents.where("several").isEmpty()


def batch_by_size(sizes: DataFrame, batch_size: int) -> tuple[DataFrame, int]:
    """Group components, given as (component, size). Return (component, batch), and the number of batches.

    A component of `batch_size` or more gets a batch of its own, the largest first. The others share batches of about
    that size, so the driver sees at most one row per batch.
    """
    sizes = sizes.toDF("component", "size")
    alone = F.when(F.col("size") >= batch_size, F.col("component")).alias("alone")
    totals = dict(map(tuple, sizes.groupBy(alone).agg(F.sum("size")).collect()))
    shared = math.ceil(totals.pop(None, 0) / batch_size)
    large = sorted(totals, key=lambda component: (-totals[component], component))
    places = pa.table([large, range(len(large))], pa.schema({"component": pa.int64(), "batch": pa.int32()}))
    hashed = len(large) + F.pmod(F.hash("component"), F.lit(max(shared, 1)))
    placed = sizes.join(F.broadcast(from_arrow(sizes.sparkSession, places)), "component", "left")
    return placed.select("component", F.coalesce("batch", hashed).alias("batch")), len(large) + shared
