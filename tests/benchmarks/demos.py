"""Each job's demo on its second run, against the floor on the demo's own rows."""

from importlib import import_module

import pyarrow as pa
import pyarrow.parquet as pq

from densemine.miners.catalog import JOBS


def demo(bench, job):
    tables = import_module(f"densemine.jobs.{job.replace('-', '_')}").JOB.demo.tables()
    pq.write_table(pa.table(next(iter(tables.values()))), bench.folder / "demo.parquet")
    bench.against_floor(f"{job} --demo", [job, "--demo"], bench.folder / "demo.parquet", 1.3)
    print("   ", bench.last_run["seconds"])


def bench_all(bench):
    """The demos of all mining jobs."""
    for job in JOBS:
        demo(bench, job)
