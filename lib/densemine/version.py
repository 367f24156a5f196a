"""The version of densemine, which `run.json` records, and the version of Python that it needs."""

import sys

__version__ = "0.1.0"

if sys.version_info < (3, 11):  # noqa: UP036  # pip sees to this, but not for the zip, and this module is loaded first
    raise ImportError(
        f"densemine needs Python 3.11 or newer, and {sys.executable} is {sys.version.split()[0]}. "
        "Point PYSPARK_PYTHON at a newer one."
    )
