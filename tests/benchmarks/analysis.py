"""What is done with a result."""

import subprocess

from tests.benchmarks.harness import DENSEMINE


def against_the_job(bench, *words):
    mining = ["oa-biclusters", "--input", bench.generated("two-mode")]
    result = bench.folder / "actor-result"
    if not result.exists():
        subprocess.run([*DENSEMINE, *mining, "--output", result, "--quiet"], check=True)
    line = [*DENSEMINE, *words, "--result", str(result), "--output", str(bench.output / "file")]
    bench.compare(f"{' '.join(words)}, actor size", line, bench.job(*mining), 2, "oa-biclusters")


def bench_sweep(bench):
    """evaluate --sweep on the actor-size result, against the job that made it."""
    against_the_job(bench, "evaluate", "--sweep")


def bench_report(bench):
    """report on the actor-size result, against the job that made it."""
    against_the_job(bench, "report")
    bench.report("the report's size", (bench.output / "file").stat().st_size / 1e6, at_most=5, unit=" MB")
