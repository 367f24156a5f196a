"""The outline of the main job: replace the labels by integer codes, then count, select and write.

The plans differ only in where they code the labels: see `coding.py`. All later steps are the same, and so are the rows.
"""

import math
from functools import partial

from pyspark.sql import DataFrame

from densemine.kernels.messages import tasks_of_each
from densemine.kernels.rows import SETS_SCHEMA
from densemine.miners.prime_clusters.coding import Plan, code_by_plan
from densemine.miners.prime_clusters.kernels.counted import Selection, cluster_batches, set_batches
from densemine.miners.prime_clusters.pairs import PAIR_INDEXER, mine_pairs
from densemine.miners.prime_clusters.problem import Problem
from densemine.miners.prime_clusters.selected import Selected, Settings
from densemine.miners.prime_clusters.tuples import TUPLE_INDEXER, mine_tuples
from densemine.results.assembly import result_from_tables
from densemine.results.result import Result
from densemine.results.run import new_run
from densemine.spark.messages import SparkMessages
from densemine.spark.tables import Table
from densemine.spark.workspace import Workspace

_FEWEST_ROWS, _MOST_ROWS = 100_000, 8_000_000  # in one file of a table that is written from a single partition


def mine_by_plan(work: Workspace, tuples: DataFrame, problem: Problem) -> Result:
    """Mine `tuples`, which has one column of labels per mode."""
    parameters = problem.parameters
    indexer, mine = (PAIR_INDEXER, mine_pairs) if len(problem.modes) == 2 else (TUPLE_INDEXER, mine_tuples)
    plan = Plan(parameters.plan, parameters.blocks, problem.graph)
    coded, counting, summary = code_by_plan(work, tuples, plan, indexer)
    selection = Selection(problem.criteria, problem.top_by_score)
    selected = mine(coded, Settings(selection, float(parameters.min_density), counting))
    del coded  # on the driver, it holds much that the tables do not need
    summary |= selected.summary
    if summary["plan"] == "broadcast":
        del summary["blocks"]
    with work.phase("selecting clusters"):
        tables = _tables(work, selected, problem)
    run = new_run(parameters.job, parameters, problem.modes, summary)
    return result_from_tables(work, run, tables, parameters.top, parameters.max_overlap)


def _tables(work: Workspace, selected: Selected[SparkMessages], problem: Problem) -> dict[str, Table]:
    partitions, summary = selected.partitions, selected.summary

    def parts_for(rows: int) -> int:
        """Return how many tasks share the `rows` of a single partition: a multiple of the cores, if rows suffice."""
        waves = math.ceil(rows / (_MOST_ROWS * work.cores))
        return 1 if partitions > 1 else max(1, min(rows // _FEWEST_ROWS, waves * work.cores))

    parts = parts_for(summary["clusters"])
    rows = partial(cluster_batches, tuples=summary["tuples"], schema=problem.schema, parts=parts)
    clusters = selected.for_clusters.table(rows, problem.schema, partitions * parts, tasks_of_each(partitions, parts))
    parts = parts_for(selected.set_rows)
    rows = partial(set_batches, modes=problem.modes, parts=parts)
    sets = selected.for_sets.table(rows, SETS_SCHEMA, partitions * parts, tasks_of_each(partitions, parts))
    return {"clusters": clusters, "sets": sets}
