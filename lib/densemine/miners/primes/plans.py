"""Choosing a plan. Both give the same rows, ids included."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.io.members import keep_best
from densemine.miners.primes.broadcast import mine_broadcast
from densemine.miners.primes.partitioned_pairs import mine_pairs
from densemine.miners.primes.partitioned_tuples import mine_tuples
from densemine.miners.primes.task import Mined, Task
from densemine.spark.labels import fits_one_machine, measure_relation
from densemine.spark.tables import as_frame
from densemine.spark.workspace import Workspace


def mine_by_plan(work: Workspace, tuples: DataFrame, task: Task) -> Mined:
    parameters = task.parameters
    with work.phase("measuring the input"):
        size = measure_relation(tuples)
    fits = parameters.blocks is None and fits_one_machine(tuples, size, task.index_bytes)
    if parameters.plan == "broadcast" or (parameters.plan == "auto" and fits):
        mined = mine_broadcast(work, tuples, size, task)
    else:
        mined = (mine_pairs if size.modes == 2 else mine_tuples)(work, tuples, size, task)
    if parameters.max_overlap is None and (parameters.top is None or mined.is_cut_to_top):
        return mined
    with work.phase("selecting clusters"):
        tables = as_frame(mined.clusters), as_frame(mined.sets)
        clusters, sets = keep_best(work, *tables, parameters.top, parameters.max_overlap)
        count, mass = clusters.agg(F.count("*"), F.sum("mass")).collect()[0]
    return Mined(clusters, sets, mined.summary | {"clusters": count, "mass": mass or 0})
