"""Starting Spark for a job: from Python, so that standard output and standard error stay apart."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any

from pyspark import SparkConf
from pyspark.sql import SparkSession

from densemine.errors import InputError, RunError
from densemine.installation import spark_version
from densemine.spark.class_archive import ClassArchive
from densemine.spark.compatibility import (
    add_code,
    application_id,
    connect_to_java,
    default_parallelism,
    files_folder,
    is_local,
)
from densemine.spark.connecting import connected
from densemine.spark.daemon import load_libraries
from densemine.spark.submission import Submission, job_properties, write_code_zip
from densemine.spark.waiting import ExecutorWatch

_THREAD_NAME = "densemine"
_THREAD_SECONDS = 30  # a query that Spark received while it stopped is never answered


@contextmanager
def running_spark(
    name: str, submit_options: Sequence[str] = (), verbose: bool = False, meanwhile: Callable[[], None] = lambda: None
) -> Iterator[SparkSession]:
    """Start a session for the job `name`. Under `spark-submit` it joins the running JVM, whose settings stand.

    `meanwhile` runs while Java starts. Given `--remote` or SPARK_REMOTE, the session is a client of Spark Connect.
    """
    submitted = "PYSPARK_GATEWAY_PORT" in os.environ
    submission = Submission.of(submit_options)
    with ExitStack() as held:
        if not submitted:
            with ThreadPoolExecutor(1) as beside:
                beside.submit(meanwhile)
                if not submission.remote:
                    held.enter_context(_running_java(submission, verbose))
        watch = ExecutorWatch()
        if submitted or not submission.is_local:
            held.enter_context(watch)
        spark = connected(submission) if submission.remote else _start_session(name, submitted, verbose)
        watch.spark = spark
        try:
            if not submitted and not submission.remote and submission.needs_code:
                add_code(spark, write_code_zip(files_folder() / "code"))
            yield spark
        finally:
            with suppress(Exception):
                spark.stop()
            for thread in threading.enumerate():
                if thread.name == _THREAD_NAME:
                    thread.join(_THREAD_SECONDS)


def start_workers(spark: SparkSession) -> None:
    """Let the Python workers start and load their libraries while the driver is busy with the first queries."""

    def load(batches: Iterator[Any]) -> Iterator[Any]:
        load_libraries()
        return batches

    def run() -> None:
        with suppress(Exception):  # whatever is wrong, the job's own tasks will report
            spark.range(tasks, numPartitions=tasks).mapInArrow(load, "id long").collect()

    tasks = 1 if is_local(spark) else default_parallelism(spark)  # local workers fork from one daemon
    start_thread(run)


def start_thread(work: Callable[[], None]) -> None:
    """Run `work`, which must end once Spark has stopped, in a thread that `running_spark` waits for.

    Python may abort if it shuts down while a thread is inside Arrow or another compiled library.
    """
    threading.Thread(target=work, name=_THREAD_NAME, daemon=True).start()


def application_of(spark: SparkSession) -> tuple[str, str]:
    """Return the id of the Spark application, and Spark's version."""
    return application_id(spark), spark.version


@contextmanager
def _running_java(submission: Submission, verbose: bool) -> Iterator[None]:
    """Launch the JVM, which ends with this process. After a good run, its classes go to the archive."""
    java = _find_java()
    archive = ClassArchive.of(java, submission)
    with tempfile.TemporaryFile() as log, tempfile.TemporaryFile("w+", errors="replace") as classes:
        options = archive.options(f"/dev/fd/{classes.fileno()}") if archive else []
        os.environ.update(submission.environment())
        os.environ["PYSPARK_SUBMIT_ARGS"] = shlex.join([*submission.arguments(verbose, options), "pyspark-shell"])
        jvm = _launch_java(java, sys.stderr if verbose else log, verbose, classes.fileno())
        class_path = jvm.System.getProperty("java.class.path")
        yield
        if archive:
            classes.seek(0)
            with suppress(OSError):  # the next start is then as slow as this one
                archive.renew(classes.read(), class_path)


def _launch_java(java: str, log: IO, verbose: bool, passed_file: int) -> Any:
    try:
        return connect_to_java(stdout=log, stderr=log, pass_fds=[passed_file])
    except RuntimeError:
        _check_java_version(java)
        if verbose:
            raise RunError("Spark did not start; its own message is above.") from None
        log.seek(0)
        lines = [line for line in log.read().decode(errors="replace").splitlines() if not line.startswith("WARNING")]
        cause = " ".join(line.strip() for line in lines[:2] if not line.startswith(("\t", "Usage", "Run with")))
        raise InputError(f"Spark did not start: {cause} Check the options before the job's name.") from None


def _start_session(name: str, submitted: bool, verbose: bool) -> SparkSession:
    connect_to_java()
    settings = SparkConf()
    if submitted:
        for key, value in job_properties(spark_version()).items():
            settings.setIfMissing(key, value)
        if not verbose:
            settings.setIfMissing("spark.log.level", "OFF")
    if settings.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
        settings.setAppName(f"densemine {name}")
    # In YARN's cluster mode PySpark looks for the zip where the client had it, although YARN has put it on the path.
    warnings.filterwarnings("ignore", r"Failed to add file \[.*/densemine\.zip\]", RuntimeWarning)
    try:
        return SparkSession.builder.config(conf=settings).getOrCreate()
    except Exception as error:
        cause = getattr(error, "java_exception", None)
        reason = cause.getMessage() if cause else str(error).partition("\n")[0]
        raise RunError(f"Spark did not start on {settings.get('spark.master')}: {reason}") from error


def _find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if java is None:
        raise RunError("densemine needs Java 17 or newer, and found none: install it, or point JAVA_HOME at it.")
    return java


def _check_java_version(java: str) -> None:
    answer = subprocess.run([java, "-version"], capture_output=True, text=True, check=False)
    version = re.search(r'version "(?:1\.)?(\d+)', answer.stderr)
    oldest = 11 if spark_version() == (3, 5) else 17
    if version is None or int(version[1]) < oldest:
        found = f"Java {version[1]}" if version else "none that runs"
        remedy = "install it, or point JAVA_HOME at it"
        raise RunError(f"densemine needs Java {oldest} or newer, and found {found}: {remedy}.")
