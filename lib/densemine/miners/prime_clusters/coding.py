"""Choosing a plan, and coding the labels by it.

The broadcast plan codes them on the driver, and broadcasts what the tasks need. The partitioned plan codes them on the
executors, and shuffles.
"""

from typing import Any, NamedTuple

from pyspark.sql import DataFrame

from densemine.errors import InputError
from densemine.kernels.coding import Coded, Indexer, code_in_memory
from densemine.kernels.partitions import Partitioner, encode_by_digest
from densemine.kernels.relation import Graph, as_graph
from densemine.miners.prime_clusters.kernels.planning import Resources, partition_bytes
from densemine.miners.prime_clusters.selected import Counting
from densemine.spark.coding import code_on_executors, plan_partitioner
from densemine.spark.labels import RelationSize, code_relation, count_rows, fits_one_machine, measure_relation
from densemine.spark.memory import array_bytes, collect_bytes
from densemine.spark.messages import DriverMessages
from densemine.spark.workspace import Workspace


class Plan(NamedTuple):
    """The options that decide how the input is coded."""

    name: str  # --plan
    blocks: int | None
    graph: Graph | None

    def driver_bytes(self, modes: int) -> int:
        """Return the driver's peak memory under the broadcast plan, for each row of the input, beside the labels."""
        return 50 * modes + 12 * modes**2 if modes > 2 else 200 if self.graph else 100


def code_by_plan(
    work: Workspace, tuples: DataFrame, plan: Plan, indexer: Indexer
) -> tuple[Coded, Counting, dict[str, Any]]:
    """Code `tuples`. Also return how to count on them, and the summary's counts of rows and its `plan`."""
    with work.phase("measuring the input"):
        chosen = _choose(work, tuples, plan)
    with work.phase("coding the labels"):
        coded: Coded
        if isinstance(chosen, Partitioner):
            coded, row_counts = code_on_executors(work, tuples, chosen, indexer, plan.graph)
            name, blocks = "partitioned", plan.blocks
        else:
            coded, row_counts = _code_on_driver(work, tuples, plan, chosen, indexer)
            name, blocks = "broadcast", 1
    if not coded.sizes().any():
        raise InputError("Every pair is a loop, and --one-mode irreflexive drops them all. Check --columns.")
    resources = Resources(work.cores, array_bytes(work.spark), collect_bytes(work.spark))
    return coded, Counting(blocks, resources, work.phase), {**row_counts, "plan": name}


def _choose(work: Workspace, tuples: DataFrame, plan: Plan) -> RelationSize | Partitioner:
    """Return the input's size if the driver is to code it, and otherwise the rule for its partitions."""
    size, modes = count_rows(tuples), len(tuples.columns)
    if plan.name == "broadcast":
        return measure_relation(tuples, size)
    if plan.name == "auto" and plan.blocks is None and fits_one_machine(tuples, size, plan.driver_bytes(modes)):
        size = measure_relation(tuples, size)
        if fits_one_machine(tuples, size, plan.driver_bytes(modes)):
            return size
    partitions = plan.blocks if modes > 2 else None  # with 3 modes or more, --blocks sets the partitions
    return plan_partitioner(work, tuples, size.rows, partition_bytes(modes), plan.graph, partitions)


def _code_on_driver(
    work: Workspace, tuples: DataFrame, plan: Plan, size: RelationSize, indexer: Indexer
) -> tuple[Coded, dict[str, int]]:
    row_bytes, remedy = plan.driver_bytes(len(tuples.columns)), "use --plan partitioned"
    relation, row_counts = code_relation(
        tuples, size=size, bytes_per_row=row_bytes, remedy=remedy, encode=encode_by_digest
    )
    relation = as_graph(relation, **plan.graph._asdict()) if plan.graph else relation
    return code_in_memory(relation, indexer, DriverMessages(work, [])), row_counts
