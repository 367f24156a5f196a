"""Telling what went wrong inside a task."""

import re
from collections.abc import Sequence
from urllib.parse import unquote

from densemine.errors import InputError, RunError, damaged

_INPUT_ERROR = re.compile(r"^densemine\.errors\.InputError: (.*?)(?:\n\n|\n\s+at |\Z)", re.MULTILINE | re.DOTALL)
_MISSING_SCRATCH = re.compile(
    r"(?:FILE_NOT_EXIST.*?reading file|FileNotFoundException: File) (\S+/densemine-[0-9a-f]{32}/\S+?)\.?\s"
)
_IN_DECOMPRESSOR = re.compile(r"Exception: .*\n(?:\s+at java\..*\n)*\s+at org\.apache\.hadoop\.io\.compress\.")
_MISSING_MODULE = re.compile(r"ModuleNotFoundError: No module named '(\w+)|(PyArrow|Pandas) >= \S+ must be installed")


def explained(error: Exception) -> Exception | None:
    """Return the plain error behind a failed Spark job, if we know it. A task's errors reach us only as text."""
    if isinstance(error, InputError | RunError) or not type(error).__module__.startswith(("pyspark", "py4j")):
        return None
    try:
        text = str(error)
    except Exception:  # the text of a Java error is fetched from a JVM that may be gone
        return None
    if found := _INPUT_ERROR.search(text):
        return InputError(found[1].strip())
    if found := _MISSING_SCRATCH.search(text):
        return RunError(
            f"An executor does not find the scratch file {unquote(found[1])}. It was removed, or the executors do not "
            "all share that disk: put --output and --scratch on storage that every machine reaches."
        )
    if unreadable := unreadable_file(error):
        return unreadable
    if found := _MISSING_MODULE.search(text):
        module = found[1] or found[2].lower()
        if module == "densemine":
            return RunError(
                "The executors cannot import densemine. Ship it with --py-files densemine.zip, or through Spark "
                'Connect with spark.addArtifact("densemine.zip", pyfile=True).'
            )
        return RunError(
            f"The executors' Python has no {module}. Ship the packed environment with --archives "
            "environment.tar.gz#environment and PYSPARK_PYTHON=environment/bin/python, "
            "or point PYSPARK_PYTHON at a Python on their machines that has densemine's dependencies."
        )
    if "java.lang.OutOfMemoryError" in text:
        return RunError("Spark ran out of memory. Raise --driver-memory, or on a cluster --executor-memory.")
    return None


def unreadable_file(error: Exception, compressed: Sequence[str] = ()) -> InputError | None:
    """Return the error for a file that a Spark job could not read, if that is why it failed.

    Spark 3.5 does not name a file that it cannot decompress, so give the names of the job's `compressed` files.
    """
    found = re.search(r"(?:FAILED_READ_FILE.*?|Encountered error while )reading file (\S+?)\.\s", str(error))
    if found:
        name = unquote(found[1]).removeprefix("file://")
    elif compressed and _IN_DECOMPRESSOR.search(str(error)):
        name = compressed[0] if len(compressed) == 1 else f"One of {len(compressed):,} files such as {compressed[0]}"
    else:
        return None
    return damaged(name, "Spark could not read it to its end")
