"""The `Result` of the main jobs, with or without earlier tuples to add to."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.errors import InputError
from densemine.kernels.relation import MAX_MODES
from densemine.miners.prime_clusters.parameters import BiclusterParameters, PrimeParameters
from densemine.miners.prime_clusters.plans import mine_by_plan
from densemine.miners.prime_clusters.problem import Problem
from densemine.parameters.option import Parameters, flag_name, sizes_by_mode
from densemine.readers.in_memory.inputs import Data, as_relation
from densemine.results.contents import damaged_result
from densemine.results.mode_types import record_appended_types
from densemine.results.publishing import Publication
from densemine.results.result import Result, not_appendable, result_of, tables_of
from densemine.results.run import Run
from densemine.spark.labels import distinct_rows, modes_of, row_counts, warn_of_blank
from densemine.spark.workspace import Folder, Workspace

_PARAMETERS_OF = {kind.job: kind for kind in (PrimeParameters, BiclusterParameters)}
_CHANGES = ("added", "removed", "updated")


def mine_primes(rows: DataFrame, parameters: PrimeParameters, scratch: Folder | None) -> Result:
    modes = modes_of(rows, most=2 if isinstance(parameters, BiclusterParameters) else MAX_MODES)
    sizes_by_mode(parameters.min_size, modes)
    problem = Problem(modes, parameters)
    with Workspace(rows.sparkSession, scratch) as work:
        if parameters.append:
            with work.phase("finding the new tuples"):
                tuples, read, blank = distinct_rows(work, rows)
                counts = row_counts(read, used=tuples.count(), blank=blank)
            return _with_relation(work, tuples, problem, counts, None)
        return mine_by_plan(work, rows, problem)


def append_rows(
    publication: Publication, rows: Data, given: Parameters | None, scratch: Folder | None
) -> Result | None:
    """Add `rows` to the result that `publication` is to replace. Return None if none of them is new.

    One new pair can change the mass of every cluster around a hub, so the clusters are mined again from all tuples.
    """
    output = publication.output
    earlier = result_of(output, publication.earlier_result())
    rows = as_relation(rows, earlier.run["parameters"], output.spark, is_addition=True)
    problem = _problem_of(earlier, str(output), modes_of(rows), given)
    with Workspace(output.spark, scratch) as work:
        with work.phase("finding the new tuples"):
            tuples, read, blank = distinct_rows(work, rows)
            known = earlier.table("relation").toDF(*tuples.columns)
            if "files" not in earlier.run and earlier.run["parameters"].get("one_mode"):
                _check_graph(known, earlier.run, str(output))
            new, count = work.counted_checkpoint(tuples.join(known, tuples.columns, "left_anti"))
        if count == 0:
            warn_of_blank(blank, read)
            work.close()
            return None
        counts = row_counts(read, used=count, blank=blank)
        result = _with_relation(work, known.unionByName(new), problem, counts, earlier)
    record_appended_types(result.run, rows, earlier.run)
    return result


def _check_graph(pairs: DataFrame, run: Run, folder: str) -> None:
    """Check the `pairs` of a result that lists no files against its summary, which counts them after --one-mode."""
    tail, head = (pairs[name] for name in pairs.columns)
    edges = pairs.where(tail != head)
    if run["parameters"]["directed"]:
        count = edges.count()
    else:
        count = 2 * edges.select(F.least(tail, head), F.greatest(tail, head)).distinct().count()
    if run["parameters"]["one_mode"] == "reflexive":
        count += pairs.select(F.explode(F.array(tail, head))).distinct().count()
    if count != run["summary"]["tuples"]:
        raise damaged_result(folder, [f"relation/ gives {count:,} tuples instead of {run['summary']['tuples']:,}"])


def _with_relation(
    work: Workspace, tuples: DataFrame, problem: Problem, counts: dict[str, int], earlier: Result | None
) -> Result:
    mined = mine_by_plan(work, tuples, problem)
    with work.phase("finding the changes"):
        changes = work.checkpoint(_changes(earlier.clusters if earlier else mined.clusters.limit(0), mined.clusters))
        by_kind = {row["change"]: row["count"] for row in changes.groupBy("change").count().collect()}
    mined.run["summary"] |= counts | {"changes": {change: by_kind.get(change, 0) for change in _CHANGES}}
    return Result(
        work, mined.run, {**tables_of(mined), "relation": tuples.toDF(*problem.modes), "changes": changes}, append_rows
    )


def _changes(before: DataFrame, after: DataFrame) -> DataFrame:
    old = before.select("cluster_id", F.struct("mass", "generators").alias("old"))
    new = after.select("cluster_id", F.struct("mass", "generators").alias("new"))
    added, removed, updated = _CHANGES
    change = F.when(F.isnull("old"), added).when(F.isnull("new"), removed).when(F.col("old") != F.col("new"), updated)
    return old.join(new, "cluster_id", "full").select("cluster_id", change.alias("change")).dropna()


def _problem_of(earlier: Result, folder: str, modes: list[str], given: Parameters | None) -> Problem:
    """Return the problem of `earlier`, if the new input's `modes` and the `given` options agree with it."""
    run = earlier.run
    if "relation" not in tables_of(earlier):
        raise not_appendable(folder)
    parameters = _PARAMETERS_OF[run["job"]](**run["parameters"])
    if [mode.lower() for mode in modes] != [mode.lower() for mode in run["modes"]]:
        raise InputError(
            f"The input has the modes {', '.join(modes)}, but {folder} has {', '.join(run['modes'])}. "
            "Give the same columns in the same order, with --columns, or choose another --output."
        )
    if given is None:
        return Problem(run["modes"], parameters)
    if not isinstance(given, PrimeParameters) or given.job != run["job"]:
        raise InputError(f"{folder} is a result of {run['job']}. Append with that job, or choose another --output.")
    differing = [
        f"{flag_name(name)} is {_shown(value)} there and {_shown(given.recorded()[name])} here"
        for name, value in parameters.recorded().items()
        if value != given.recorded()[name] and name not in given.of_the_plan
    ]
    if differing:
        raise InputError(f"{folder} has other parameters: {'; '.join(differing)}. Give the same, or another --output.")
    return Problem(run["modes"], given)


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "not given" if value is None or value is False else "given" if value is True else str(value)
