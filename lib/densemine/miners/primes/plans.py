"""Choosing a plan, and making a `Result` of what it mined."""

from pyspark.sql import DataFrame

from densemine.io.result import Result
from densemine.io.run import new_run
from densemine.miners.primes.broadcast import mine_broadcast
from densemine.miners.primes.task import Task
from densemine.parameters.option import sizes_by_mode
from densemine.parameters.primes import BiclusterParameters, PrimeParameters
from densemine.spark.labels import MAX_MODES, measure_relation, modes_of
from densemine.spark.workspace import Folder, Workspace


def mine_primes(tuples: DataFrame, parameters: PrimeParameters, scratch: Folder | None) -> Result:
    modes = modes_of(tuples, most=2 if isinstance(parameters, BiclusterParameters) else MAX_MODES)
    sizes_by_mode(parameters.min_size, modes)
    with Workspace(tuples.sparkSession, scratch) as work:
        with work.phase("measuring the input"):
            size = measure_relation(tuples)
        mined = mine_broadcast(work, tuples, size, Task(modes, parameters))
        run = new_run(parameters.job, parameters, modes, mined.summary)
        return Result(work, run, {"clusters": mined.clusters, "sets": mined.sets})
