"""The session for data that a Python caller holds in memory."""

import logging
import os
from contextlib import suppress

from pyspark.errors import PySparkRuntimeError
from pyspark.sql import SparkSession

from densemine.errors import RunError
from densemine.spark.submission import Submission

_LOCAL = "local[*]"


def active_or_local_session() -> SparkSession:
    """Return the active session. If there is none, start one in local mode, with the settings of a job, and keep it."""
    with suppress(PySparkRuntimeError):
        return SparkSession.active()
    builder = SparkSession.builder
    if "PYSPARK_GATEWAY_PORT" in os.environ or "SPARK_REMOTE" in os.environ:  # the caller has chosen where to run
        return builder.getOrCreate()
    logging.getLogger("densemine").info("There is no active SparkSession, so a local one is started.")
    submission = Submission.of(["--conf", f"spark.master={_LOCAL}"])
    os.environ.update(submission.environment())
    for setting in submission.arguments(verbose=False)[1::2]:  # each follows a --conf
        builder = builder.config(*setting.split("=", 1))
    try:
        return builder.appName("densemine").getOrCreate()
    except PySparkRuntimeError as error:
        raise RunError(
            f"Spark did not start. It needs Java 17 or newer, on the PATH or at JAVA_HOME: {error}"
        ) from error
