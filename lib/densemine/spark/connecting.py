"""Starting a job's session as a client of Spark Connect."""

import tempfile
from contextlib import suppress
from pathlib import Path

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from densemine.errors import InputError, RunError
from densemine.installation import spark_version
from densemine.spark.compatibility import OLD_CONNECT, add_code, setting
from densemine.spark.submission import Submission, job_properties, write_code_zip


def connected(submission: Submission) -> SparkSession:
    """Open a session on the server `submission.remote`, apply the user's properties and ours, and send densemine."""
    url = str(submission.remote)
    server = url.partition(";")[0]  # the rest may hold a token
    if not url.startswith("sc://"):
        raise InputError(f"--remote takes the URL of a Spark Connect server, such as sc://host:15002, not {server}.")
    words = (word.partition("=")[0] for word in submission.options if word.startswith("--"))
    if others := [word for word in words if word not in ("--remote", "--conf")]:
        raise InputError(f"{others[0]} has no effect through Spark Connect, where the server has started Spark.")
    if () < spark_version() < (4, 0):
        raise RunError(OLD_CONNECT)
    try:
        spark = SparkSession.builder.remote(url).getOrCreate()
        version = tuple(map(int, spark.version.split(".")[:2]))
    except ImportError as error:
        raise RunError(f'Spark Connect needs its client ({error}). Run: pip install "pyspark[connect]"') from None
    except Exception as error:
        raise RunError(f"Could not connect to {server}: {' '.join(str(error).split())[:300]}") from error
    for key, value in job_properties(version).items():
        if key.startswith("spark.sql.") and not setting(spark, key, ""):
            with suppress(PySparkException):  # a serverless platform fixes most properties
                spark.conf.set(key, value)
    for key, value in submission.given.items():
        if key != "spark.remote":
            spark.conf.set(key, value)
    with tempfile.TemporaryDirectory(prefix="densemine-") as folder:
        add_code(spark, write_code_zip(Path(folder)))
    return spark
