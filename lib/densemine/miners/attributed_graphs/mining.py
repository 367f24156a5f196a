"""The steps that `gamer` and `dcb` share: prepare the graph, search its components in rounds, and build the result."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.miners.attributed_graphs.component_batches import MAX_UNFINISHED_LISTED, BatchSearch
from densemine.miners.attributed_graphs.kernels.search import compile_search
from densemine.miners.attributed_graphs.on_driver import fits_driver, prepare_on_driver
from densemine.miners.attributed_graphs.on_executors import prepare_on_executors, start_batch
from densemine.miners.attributed_graphs.parameters import AttributedParameters
from densemine.miners.attributed_graphs.problem import Problem, Tuning
from densemine.results.assembly import with_proved_counted
from densemine.results.members import result_from_members
from densemine.results.result import Result
from densemine.results.run import GRAPH_MODES, new_run
from densemine.spark.memory import task_bytes
from densemine.spark.rounds import Outcome, Rounds
from densemine.spark.workspace import Folder, Workspace, log


def mine_attributed(
    edges: DataFrame,
    attributes: DataFrame | None = None,
    id_column: str | int | None = None,
    dimensions: Sequence[str | int] | str | None = None,
    *,
    parameters: AttributedParameters,
    scratch: Folder | None = None,
    tuning: Tuning | None = None,
) -> Result:
    """Mine `edges` and `attributes` with GAMer or DCB, according to the type of `parameters`.

    `tuning` overrides how the work is divided. The other arguments are those of `densemine.gamer`.
    """
    problem = Problem.of(edges, attributes, id_column, dimensions, parameters)
    spark, parameters, tuning = edges.sparkSession, problem.parameters, tuning or Tuning()
    with Workspace(spark, scratch) as work:
        with work.phase("preparing the graph"):
            size = problem.measure()
            small = fits_driver(problem, size, tuning)
            if small:
                batches, definition, summary = prepare_on_driver(problem, tuning, work.cores)
        if not small:
            messages, count, definition, summary = prepare_on_executors(work, problem, size, tuning)
        with work.phase("compiling the search"):
            compile_search(definition)
            if parameters.time_limit:  # or a fresh executor would compile in the first round
                work.run_tasks(compile_search, [definition] * work.cores)
        remedy = "a smaller --width or a higher --min-dims, " if len(definition.widths) else "a higher "
        with work.searching(parameters.time_limit, f"{remedy}--min-density or --min-size", parameters.top):
            search = BatchSearch(definition, problem.dimensions.names, task_bytes(spark) // 4, tuning.effort)
            rounds = Rounds(work, search, parameters.time_limit, tuning.round_settings)
            start = partial(start_batch, definition=definition)
            outcome = rounds.from_items(batches) if small else rounds.from_messages(messages, count, start)
        summary |= {"dimensions": len(definition.widths), **_totals(outcome)}
        if definition.method != "gamer":
            summary["method"] = definition.method
        run = new_run(parameters.job, parameters, GRAPH_MODES, summary, complete=not summary["components_unfinished"])
        found = outcome.found
        if parameters.top and not run["complete"]:
            found = _proved_only_above(found, definition.score_of(outcome.bound))
        return with_proved_counted(result_from_members(work, found, run, parameters.top))


def _proved_only_above(found: pa.Table | DataFrame, bound: float) -> pa.Table | DataFrame:
    """Call only those rows of `found` proved whose score is above `bound`. Better ones could push the others out."""
    if isinstance(found, DataFrame):
        return found.withColumn("proved", F.col("proved") & (F.col("score") > bound))
    return found.drop_columns("proved").append_column(
        "proved", pc.and_(found["proved"], pc.greater(found["score"], bound))
    )


def _totals(outcome: Outcome) -> dict[str, Any]:
    """Return the summary's counts of components from `outcome`, and warn if a search ran out of memory."""
    if outcome.bound == -math.inf:  # what was left undone, if anything, lies below the best
        return {"components": outcome.counts["components"], "components_unfinished": 0, "unfinished": []}
    if outcome.counts["too_large"]:
        log.warning(
            "A search ended early, because its clusters did not fit in a task's memory. Ask for fewer with --top "
            "or a higher --min-size, --min-dims or --min-density, or raise --driver-memory "
            "(on a cluster, --executor-memory)."
        )
    largest = sorted(outcome.unfinished, key=lambda component: (-component["vertices"], component["vertex"]))
    return {
        "components": outcome.counts["components"],
        "components_unfinished": outcome.counts["unfinished"],
        "unfinished": largest[:MAX_UNFINISHED_LISTED],
    }
