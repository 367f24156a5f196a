"""The `densemine` command: it finds the job's name among the arguments, and runs the job.

Arguments before that name are for spark-submit, and those after it are the job's.
"""

import difflib
import os
import pkgutil
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from densemine.cli.tool import Command, exit_code
from densemine.errors import InputError
from densemine.installation import prepare_imports, require_pyspark
from densemine.spark.submission import SWITCHES, Submission, spark_home, write_code_zip
from densemine.version import __version__

# A script called inspect.py would hide Python's own module from every job that spark-submit runs beside it.
_RENAMED = {"inspect_input": "inspect"}


def main() -> NoReturn:
    sys.exit(exit_code(lambda: _launch(sys.argv[1:]), verbose="--verbose" in sys.argv))


def job_modules() -> dict[str, str]:
    """Return the module name of each job, by the job's name. Every file in `jobs/` is a job."""
    names = [module.name for module in pkgutil.iter_modules(import_module("densemine.jobs").__path__)]
    return {_RENAMED.get(name, name).replace("_", "-"): f"densemine.jobs.{name}" for name in names}


def _launch(words: list[str]) -> int:
    if not words or words[0] in ("-h", "--help", "--version"):
        print(f"densemine {__version__}" if words == ["--version"] else _overview(), file=None if words else sys.stderr)
        return 0 if words else 2
    place = _place_of_job(words)
    if "--help" not in words:
        prepare_imports()
    submit_options, module, job_options = words[:place], import_module(job_modules()[words[place]]), words[place + 1 :]
    job: Command = module.JOB
    if "--help" not in job_options and (submission := Submission.of(submit_options)).in_cluster_mode:
        job.parse(job_options)
        return _submit_to_cluster(submission, str(module.__file__), job_options)
    return job.execute(job_options, submit_options)


def _place_of_job(words: list[str]) -> int:
    """Return the index of the job's name in `words`: the first word after Spark's options and their values."""
    jobs, place = job_modules(), 0
    while place < len(words) and words[place].startswith("-"):
        place += 1 if words[place] in SWITCHES or "=" in words[place] else 2
    if place < len(words) and words[place] in jobs:
        return place
    if place and (named := [word for word in words[:place] if word in jobs]):
        raise InputError(f"Only Spark's options go before the job's name. Put the job's own after {named[0]}.")
    if place >= len(words):
        raise InputError(f"Name a job after Spark's options. The jobs are: {', '.join(jobs)}.")
    close = difflib.get_close_matches(words[place], jobs, n=1)
    hint = f" Did you mean {close[0]}?" if close else ""
    raise InputError(f'There is no job "{words[place]}".{hint} The jobs are: {", ".join(jobs)}.')


def _submit_to_cluster(submission: Submission, script: str, job_options: list[str]) -> int:
    """Run the job's `script` through spark-submit, which starts the driver on the cluster. Return the exit code."""
    require_pyspark()
    with tempfile.TemporaryDirectory(prefix="densemine-") as folder:
        arguments = submission.arguments(verbose=False)
        if submission.needs_code:
            py_files = [str(write_code_zip(Path(folder))), submission.settled.get("spark.submit.pyFiles")]
            arguments += ["--py-files", ",".join(filter(None, py_files))]
        home = str(spark_home())
        command = [os.path.join(home, "bin", "spark-submit"), *arguments, script, *job_options]
        return subprocess.run(command, env={**os.environ, "SPARK_HOME": home}, check=False).returncode


def _overview() -> str:
    jobs = [f"  {name:<19}{import_module(module).JOB.purpose}" for name, module in job_modules().items()]
    return "\n".join(
        [
            "usage: densemine [spark-submit options] JOB [job options]",
            "",
            "Find dense groups in relational data. Without --master, Spark runs on this machine's cores.",
            "",
            "jobs:",
            *jobs,
            "",
            "`densemine JOB --help` lists a job's options. To begin: densemine oa-biclusters --demo",
        ]
    )
