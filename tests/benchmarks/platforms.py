"""The main job at actor size on Spark 3.5 and through Spark Connect, each against the floor on the same Spark."""

import os

from tests.deployment import servers
from tests.deployment.environments import python_of

MEMORY = "--driver-memory=2g"


def bench_spark_3_5(bench):
    """In local mode, with the Spark and the libraries of Glue 5.0."""
    pairs, python = bench.generated("two-mode"), str(python_of("glue-5.0"))
    job, floor = bench.job("oa-biclusters", "--input", pairs, spark=[MEMORY]), bench.floor(pairs, [MEMORY])
    bench.compare("oa-biclusters, actor size, Spark 3.5", [python, *job[1:]], [python, *floor[1:]], at_most=1.5)
    print("   ", bench.last_run["seconds"])


def bench_connect(bench):
    """As clients of one running server in local mode, so that neither time has the start of Java."""
    pairs = bench.generated("two-mode")
    with servers.spark_connect(bench.folder, dict(os.environ), "--master=local[*]", MEMORY) as url:
        words = ["oa-biclusters", "--input", pairs]
        bench.against_floor("oa-biclusters, actor size, Spark Connect", words, pairs, 2, ["--remote", url])
    print("   ", bench.last_run["seconds"])
