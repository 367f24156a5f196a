"""The jobs, and watching one that runs."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from importlib import import_module

import psutil

from densemine.cli.job import MiningJob
from densemine.cli.launcher import job_modules

MINING_JOBS = [name for name, module in job_modules().items() if isinstance(import_module(module).JOB, MiningJob)]


@contextmanager
def started(*words, **options):
    """The real command, running. All that it started has ended when the block does."""
    line = [sys.executable, "-m", "densemine", "--driver-java-options=-XX:TieredStopAtLevel=1", *map(str, words)]
    with psutil.Popen(line, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}, text=True) as job:
        try:
            yield job
        finally:
            end(job)


def reaches(job, phase):
    for line in job.stderr:
        if line.partition("] ")[2].startswith(phase):
            return
    raise AssertionError(f"the job ended before {phase!r}")


def end(process):
    with suppress(psutil.NoSuchProcess):
        family = [process, *process.children(recursive=True)]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        psutil.wait_procs(family[:1], 30)


def waited_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def descendants(process, word):
    """Those that have this word in their command line."""
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            found += [child] * any(word in argument for argument in child.cmdline())
    return found
