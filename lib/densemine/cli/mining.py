"""The course of a mining job, once Spark is up."""

import os
import sys
import threading
from collections.abc import Mapping
from contextlib import ExitStack, closing
from functools import reduce

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from densemine.cli.definition import JobDefinition, input_paths
from densemine.cli.summary import summary_text
from densemine.cli.tool import COMPLETE, FAILED, INCOMPLETE, Call
from densemine.loading import append_rows
from densemine.parameters.job import Display, Output
from densemine.readers.source import Source
from densemine.results.best import LocalTables, SparkTables, Tables
from densemine.results.contents import table_of
from densemine.results.publishing import Publication, publishing_to
from densemine.results.result import Result, publish, tables_of
from densemine.spark.compatibility import from_arrow
from densemine.spark.hadoop import HadoopPath
from densemine.spark.interruption import keeping_interrupted_searches
from densemine.spark.session import start_workers
from densemine.spark.tables import read_files, schema_of
from densemine.spark.task_access import check_shared
from densemine.spark.workspace import Workspace, log, phase


def run_mining_job(job: JobDefinition, call: Call, spark: SparkSession) -> int:
    output, parameters = call[Output], call[job.parameters]
    appending = parameters.appends
    seconds: dict[str, float] = {}
    with ExitStack() as held:
        publication = None
        if output.output is not None:
            folder = HadoopPath.of(spark, output.output)
            inputs = input_paths(call[job.inputs])
            publication = held.enter_context(publishing_to(folder, output.overwrite or appending, inputs))
            check_shared(publication.folder)
        if output.scratch:
            with closing(Workspace(spark, output.scratch)) as work:
                work.check_scratch()
        start_workers(spark)  # only now: a busy executor would get no task of those checks
        if publication and appending and publication.replaces_a_result:
            call.earlier_input = next(iter(publication.earlier_result().run["inputs"]), None)
        with phase(spark, "opening the input", seconds):
            sources = _demo_sources(job, spark) if output.demo else job.read(call)
        scratch = output.scratch or (publication.scratch.uri if publication else None)
        frames = [source.rows for source in sources.values()]
        interruption = held.enter_context(keeping_interrupted_searches(_may_write_after_ctrl_c(publication)))
        if publication and appending and publication.replaces_a_result:
            result = append_rows(publication, frames[0], parameters, scratch)
        else:
            result = job.mine(*frames, **parameters.keywords(), scratch=scratch)
        if result is None:
            call.final_code = COMPLETE
            call.print(f"The input brings no new tuple, so {output.output} is as it was.")
            return COMPLETE
        held.enter_context(result)
        _record(result, sources, seconds)
        code = COMPLETE if result.run["complete"] else INCOMPLETE
        if interruption.requested:
            code, result.run["summary"]["interrupted"] = FAILED, True
        if publication:
            publish(result, publication, call.started)
            call.final_code = code
        if not call[Display].quiet:
            with phase(spark, "choosing the best", seconds):
                notes = [note for source in sources.values() for note in source.notes]
                text = summary_text(job, result.run, _tables(result, publication), notes, output.output)
            call.print(text)
        if interruption.requested:
            log.warning("Interrupted. The result holds what the search had found.")
        return code


def _may_write_after_ctrl_c(publication: Publication | None) -> bool:
    """Tell whether a person is watching, and no earlier result would be lost. Under spark-submit Ctrl-C ends Java."""
    on_terminal = sys.stderr.isatty() and threading.current_thread() is threading.main_thread()
    submitted, replaces = "PYSPARK_GATEWAY_PORT" in os.environ, publication and publication.replaces_a_result
    return on_terminal and not submitted and not replaces


def _demo_sources(job: JobDefinition, spark: SparkSession) -> dict[str, Source]:
    return {
        role: Source(from_arrow(spark, pa.table(columns)).coalesce(1), {"demo": True, "columns": list(columns)})
        for role, columns in job.demo.tables().items()
    }


def _record(result: Result, sources: Mapping[str, Source], seconds: dict[str, float]) -> None:
    """Add what only the readers know: how the input was read, and the rows that they left out."""
    run, main = result.run, next(iter(sources.values()))
    run["inputs"] = [{"role": role, **source.description} for role, source in sources.items()]
    run["seconds"] = seconds | run["seconds"]
    left_out = {"rows_read": main.filtered + main.skipped, "rows_filtered": main.filtered, "rows_skipped": main.skipped}
    run["summary"] |= {name: run["summary"].get(name, 0) + count for name, count in left_out.items()}
    if rejected := [source.rejected for source in sources.values() if source.rejected is not None]:
        tables_of(result)["rejected"] = reduce(lambda above, below: above.unionByName(below), rejected)


def _tables(result: Result, publication: Publication | None) -> Tables:
    """Choose the quickest way to read the best clusters of `result`."""
    if publication is None:
        return SparkTables(result.clusters, result.sets)
    output = publication.output
    if output.local:
        return LocalTables(output.local)

    def published(table: str) -> DataFrame:
        paths = [f"{output.uri}/{file['path']}" for file in result.run["files"] if table_of(file["path"]) == table]
        return read_files(output.spark, paths, schema_of(tables_of(result)[table]))

    return SparkTables(published("clusters"), published("sets"))
