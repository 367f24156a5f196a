"""What the jobs `evaluate` and `report` share: finding a result's input again."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from typing import Any

import pyarrow as pa

from densemine.analysis.origin import Origin
from densemine.analysis.parameters import MinedInput
from densemine.analysis.stored import StoredResult
from densemine.cli.job import MiningJob
from densemine.cli.launcher import job_modules
from densemine.cli.tool import Call
from densemine.errors import InputError
from densemine.miners.catalog import entry_of
from densemine.parameters.reading import Reading
from densemine.results.run import Run


def job_of(run: Run) -> MiningJob | None:
    """Return the mining job that wrote `run`, or None if no mining job has that name."""
    job = import_module(job_modules()[run["job"]]).JOB if run["job"] in job_modules() else None
    return job if isinstance(job, MiningJob) else None


def origin_of(stored: StoredResult, call: Call) -> Origin:
    """Locate the input of the result `stored`.

    Paths in the options of `call` come first. Otherwise it is the tuples that an appendable result keeps, the job's
    demo, or the files that run.json records.
    """
    run, given = stored.run, call[MinedInput]
    is_graph = entry_of(run).reads_graph
    misplaced = given.input if is_graph else given.edges or given.attributes
    if misplaced:
        right = "--edges and --attributes" if is_graph else "--input"
        raise InputError(f"The input of a result of {run['job']} is named with {right}.")
    substitutes: Mapping[str, Callable[[], Any]] = {}
    if run["parameters"].get("append"):
        substitutes = {"input": partial(stored.table, "relation")}
    elif any(read.get("demo") for read in run["inputs"]) and (job := job_of(run)):
        substitutes = {role: partial(pa.table, columns) for role, columns in job.demo.tables().items()}
    return Origin(run, lambda: call.spark, substitutes, given, call[Reading])
