"""How a job ends: its exit code once a result is published, and its threads."""

import subprocess
import sys
import threading

import pytest

from densemine.cli.progress import ProgressDisplay
from densemine.cli.tool import Tool
from densemine.errors import InputError
from densemine.spark import waiting
from tests.relations import read_folder


def run_python(program, *words, **options):
    line = [sys.executable, "-c", program, "--driver-java-options=-XX:TieredStopAtLevel=1", *map(str, words)]
    return subprocess.run(line, stderr=subprocess.PIPE, text=True, timeout=600, check=False, **options)


@pytest.mark.parametrize("error", [InputError("gone"), KeyboardInterrupt(), OSError("gone")], ids=repr)
def test_no_failure_changes_the_final_code(capsys, error):
    def fail():
        raise error

    def run(call):
        call.final_code = 3
        call._held.callback(fail)

    assert Tool("job", "", {}, run).execute([]) == 3
    assert capsys.readouterr().err.startswith("warning: The result is in place, but the job failed afterwards.")
    with pytest.raises(type(error)):
        Tool("job", "", {}, lambda call: fail()).execute([])


INTERRUPTED_IN_A_CALLBACK = """
import ctypes, signal, sys, time
from densemine.cli.tool import exit_code

def work():
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))()
    time.sleep(20)
    return 0

sys.exit(exit_code(work, verbose=False))
"""


def test_a_signal_during_a_callback_from_compiled_code_ends_the_job():
    done = run_python(INTERRUPTED_IN_A_CALLBACK)
    assert (done.returncode, done.stderr) == (1, "error: Interrupted.\n")


@pytest.mark.spark
def test_a_summary_that_cannot_be_printed_does_not_fail_the_job(tmp_path):
    with open("/dev/full", "w") as full:
        words = ["oa-biclusters", "--demo", "--output", tmp_path / "out"]
        done = run_python("from densemine.cli.launcher import main; main()", *words, stdout=full)
    assert done.returncode == 0, done.stderr
    assert "The result is in place, but the job failed afterwards. OSError" in done.stderr
    assert read_folder(tmp_path / "out")[0]


SLOW_START_OF_WORKERS = """
import atexit, sys, threading, time
from pyspark.sql.classic.dataframe import DataFrame
from densemine.cli.launcher import main

def busy_until_spark_has_stopped(frame, *arguments):
    while frame.sparkSession.sparkContext._jsc:
        time.sleep(0.05)
    time.sleep(3)
    print("finished", file=sys.stderr)

DataFrame.mapInArrow = busy_until_spark_has_stopped
atexit.register(lambda: print([thread.name for thread in threading.enumerate()], file=sys.stderr))
main()
"""


@pytest.mark.spark
def test_no_thread_is_at_work_when_python_shuts_down_after_an_early_error(tmp_path):
    words = ["oa-biclusters", "--quiet", "--input", f"file:{tmp_path}/nothing.csv", "--output", tmp_path / "out"]
    done = run_python(SLOW_START_OF_WORKERS, *words)
    assert done.returncode == 2, done.stderr
    first, error, threads = done.stderr.splitlines()
    assert (first, error[:6]) == ("finished", "error:")
    assert "densemine" not in threads


@pytest.mark.parametrize(("session", "subject"), [(None, "Spark to start"), ("started", "executors")])
def test_waiting_is_reported_again_and_again(monkeypatch, capsys, session, subject):
    warnings, warn = threading.Semaphore(0), waiting.log.warning
    monkeypatch.setattr(waiting, "_SECONDS_BETWEEN_WARNINGS", 0.05)
    monkeypatch.setattr(waiting, "is_local", lambda spark: False)
    monkeypatch.setattr(waiting, "lacks_executors", lambda spark: True)
    monkeypatch.setattr(waiting.log, "warning", lambda message: (warn(message), warnings.release()))
    watch = waiting.ExecutorWatch()
    watch.spark = session
    with ProgressDisplay(quiet=True), watch:
        assert all(warnings.acquire(timeout=60) for _ in range(2))
    assert capsys.readouterr().err.count(f"warning: Waiting for {subject}") >= 2
