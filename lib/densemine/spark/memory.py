"""How much memory and how many cores the application was given."""

from pyspark.sql import SparkSession

from densemine.spark.compatibility import default_parallelism, is_connect, setting
from densemine.spark.submission import machine_heap, size_in_bytes

_UNLIMITED = 2**31 - 1
_CORES_WITHOUT_LIMIT = 128  # planned for where dynamic allocation has no maximum; large inputs make more tasks anyway


def driver_bytes(spark: SparkSession) -> int:
    """Return the driver's memory. Under Spark Connect, what is collected must fit the client's machine too."""
    heap = _size(spark, "spark.driver.memory", bare_unit="m")
    return min(heap, size_in_bytes(machine_heap())) if is_connect(spark) else heap


def executor_bytes(spark: SparkSession) -> int:
    return _size(spark, "spark.executor.memory" if _has_executors(spark) else "spark.driver.memory", bare_unit="m")


def task_bytes(spark: SparkSession) -> int:
    """Return one core's share of an executor's memory."""
    cores = int(setting(spark, "spark.executor.cores", "1")) if _has_executors(spark) else default_parallelism(spark)
    return executor_bytes(spark) // cores


def array_bytes(spark: SparkSession) -> int:
    """Return what a task's arrays may take. The rest of `task_bytes` is left to Python and its libraries."""
    return task_bytes(spark) * 3 // 4


def available_cores(spark: SparkSession) -> int:
    """Return the cores that the application has or may be granted, which under dynamic allocation can be far more."""
    registered = default_parallelism(spark)
    if not _has_executors(spark):
        return registered
    per_executor = int(setting(spark, "spark.executor.cores", "1"))
    if setting(spark, "spark.dynamicAllocation.enabled", "false").strip().lower() == "true":
        executors = int(setting(spark, "spark.dynamicAllocation.maxExecutors", str(_UNLIMITED)))
    else:
        executors = int(setting(spark, "spark.executor.instances", "0"))
    asked = min(executors * per_executor, int(setting(spark, "spark.cores.max", str(_UNLIMITED))))
    return max(registered, asked if asked < _UNLIMITED else _CORES_WITHOUT_LIMIT)


def collect_bytes(spark: SparkSession) -> int:
    """Return the most that one action may bring to the driver: within Spark's own cap, and a third of the heap."""
    cap = _size(spark, "spark.driver.maxResultSize", bare_unit="b")
    return min(cap * 9 // 10 if cap else 2**63, driver_bytes(spark) // 3)


def _has_executors(spark: SparkSession) -> bool:
    """Tell whether tasks run outside the driver's JVM, which may be that of a Spark Connect server."""
    return setting(spark, "spark.master", "").partition("[")[0] != "local"


def _size(spark: SparkSession, name: str, bare_unit: str) -> int:
    return size_in_bytes(setting(spark, name, "1g"), bare_unit)
