"""In local mode, the process from which Spark forks its Python workers: PySpark's own, with the slow start done once.

Left alone, each worker compiles PySpark from a zip of its source, imports the libraries, and after every task lists
that zip again and collects garbage among all that it has imported.
"""

import gc
import os
import sys
from importlib.machinery import PathFinder


def load_libraries() -> None:
    import pandas  # noqa: F401  # PySpark's Arrow code imports it on first use
    import pyarrow as pa

    from densemine.kernels.ids import label_digests

    label_digests(pa.array(["the first call of any kernel sets Numba up"]))


def _prefer_installed_pyspark() -> None:
    """Drop the zips from the path if Python then finds the same PySpark unpacked: that of SPARK_HOME, and no other."""
    zips = ("pyspark.zip", "py4j-", "spark-core")
    others = [place for place in sys.path if not os.path.basename(place).startswith(zips)]
    pyspark, py4j = (PathFinder.find_spec(name, others) for name in ("pyspark", "py4j"))
    home = os.path.realpath(os.environ.get("SPARK_HOME", os.devnull))
    if py4j and pyspark and os.path.realpath(pyspark.origin or os.devnull).startswith(f"{home}/"):
        sys.path[:] = others
        sys.path_importer_cache.clear()


if __name__ == "__main__":
    _prefer_installed_pyspark()
    import pyspark.daemon
    import pyspark.worker

    load_libraries()
    gc.freeze()
    pyspark.daemon.manager()
