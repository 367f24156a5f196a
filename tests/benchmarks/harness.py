"""Measuring. A figure is a ratio of two programs run in turn on the same input, the median of a few runs."""

import fcntl
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import psutil

from densemine.cache import cache_root

ROOT = Path(__file__).resolve().parents[2]
DENSEMINE = [sys.executable, "-m", "densemine"]
_WORKER_MODULES = {"pyspark.daemon", "densemine.spark.daemon"}


class Timing(NamedTuple):
    seconds: float
    peak_bytes: int  # of all its processes together
    worker_bytes: int  # of its largest Python worker


@dataclass
class Bench:
    """What each benchmark is given. A benchmark is a function `bench_NAME(bench)` in any module of this folder."""

    folder: Path  # keeps generated inputs between runs
    runs: int = 3
    time_limit: float = 3600
    missed: list = field(default_factory=list)

    @property
    def output(self):
        """Where `timed` lets a job write; it stays until the next one starts."""
        return self.folder / "output"

    @property
    def last_run(self):
        """The run.json of the job that was timed last."""
        return json.loads((self.output / "run.json").read_text())

    @property
    def data(self):
        """The public data sets, or None."""
        folder = Path(os.environ.get("DENSEMINE_DATA", ROOT.parent / "shared" / "data"))
        if not folder.is_dir():
            print("skipped: needs the public data sets; point DENSEMINE_DATA at their folder")
            return None
        return folder

    def generated(self, kind, *flags):
        """The folder of `densemine generate KIND FLAGS`, made on first use."""
        folder = self.folder / "-".join([kind, *(str(flag).lstrip("-") for flag in flags)])
        if not folder.exists():
            subprocess.run([*DENSEMINE, "generate", kind, *map(str, flags), "--output", folder, "--quiet"], check=True)
        return folder

    def job(self, *words, spark=()):
        return [*DENSEMINE, *spark, *map(str, words), "--output", str(self.output)]

    def floor(self, parquet, spark=()):
        """The least that any Spark job does with this input, started in the same way as ours."""
        return [sys.executable, str(Path(__file__).with_name("floor.py")), str(parquet), str(self.output), *spark]

    def against_floor(self, name, words, parquet, at_most=None, spark=()):
        return self.compare(name, self.job(*words, spark=spark), self.floor(parquet, spark), at_most)

    def compare(self, name, line, baseline, at_most=None, baseline_name="the floor"):
        """Time two command lines in turn, and report the ratio of the first to the second."""
        pairs = [(self.timed(baseline), self.timed(line)) for _ in range(self.runs)]
        theirs, ours = (statistics.median(timing.seconds for timing in side) for side in zip(*pairs, strict=True))
        their_peak, our_peak = (max(timing.peak_bytes for timing in side) / 2**30 for side in zip(*pairs, strict=True))
        detail = f"{ours:.1f} s, {our_peak:.1f} GiB; {baseline_name} {theirs:.1f} s, {their_peak:.1f} GiB"
        self.report(name, ours / theirs, f"{detail}; median of {self.runs}", at_most=at_most)
        return [timing for _, timing in pairs]

    def timed(self, line, **options):
        """A run that adds to the cache is a first run, and is made again."""
        before = _settled_cache()
        timing = self._timed_once(line, **options)
        return timing if _settled_cache() == before else self._timed_once(line, **options)

    def _timed_once(self, line, **options):
        shutil.rmtree(self.output, ignore_errors=True)
        with tempfile.TemporaryFile("w+") as log:
            start = time.perf_counter()
            process = psutil.Popen(line, stdout=log, stderr=log, **options)
            peak = worker = 0
            while _runs_on(process, 0.5):
                if time.perf_counter() - start > self.time_limit:
                    process.terminate()
                total, largest_worker = _memory(process)
                peak, worker = max(peak, total), max(worker, largest_worker)
            seconds = time.perf_counter() - start
            if process.returncode:
                log.seek(0)
                raise RuntimeError(f"{' '.join(line)} exited with {process.returncode}:\n{log.read()[-3000:]}")
        return Timing(seconds, peak, worker)

    def cpu_seconds(self, function):
        """The median processor time of a call in this process. Call it once before, if it compiles."""
        times = []
        for _ in range(self.runs):
            start = time.process_time()
            function()
            times.append(time.process_time() - start)
        return statistics.median(times)

    def report(self, name, figure, detail="", at_most=None, at_least=None, unit="×"):
        missed = (at_most is not None and figure > at_most) or (at_least is not None and figure < at_least)
        bound = f"at most {at_most}" if at_most is not None else f"at least {at_least}" if at_least is not None else ""
        verdict = f" ({'MISSES' if missed else 'meets'} {bound}{unit})" if bound else ""
        print(f"{name}: {figure:,.2f}{unit}{verdict}  [{detail}]", flush=True)
        if missed:
            self.missed.append(name)


def _settled_cache():
    """When each compiled kernel and class archive was written, once no archive is being written."""
    for lock in cache_root().glob("java-*/lock"):
        with lock.open() as file:
            fcntl.flock(file, fcntl.LOCK_SH)
    return {file: file.stat().st_mtime_ns for name in ("*/*.nbc", "*/archive") for file in cache_root().glob(name)}


def _runs_on(process, seconds):
    with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
        process.wait(seconds)
        return False
    return True


def _memory(process):
    """Resident bytes, in which a mapped index counts once for each process that has touched it."""
    total = worker = 0
    with suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.Error):
                resident = member.memory_info().rss
                total += resident
                worker = max(worker, resident if _WORKER_MODULES & set(member.cmdline()) else 0)
    return total, worker
