"""The calls that Spark 3.5 or Spark Connect lack, each with its stand-in.

All other code uses only calls that both have, which `tests/spark/test_compatibility.py` checks. Under Spark Connect
this process has no JVM, and shares with the server only the scratch folder and the output.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import pyarrow as pa

from densemine.errors import InputError, RunError

if TYPE_CHECKING:  # a local result is read without pyspark
    from pyspark import Broadcast
    from pyspark.sql import Column, DataFrame, SparkSession
    from pyspark.sql.types import StructType

OLD_CONNECT = "Through Spark Connect, densemine needs PySpark 4.0 or newer. On Spark 3.5, use a classic session."
_MOST_CORES = 1 << 16

_remote_parallelism: WeakKeyDictionary[SparkSession, int] = WeakKeyDictionary()


def is_connect(value: SparkSession | DataFrame | Column) -> bool:
    """Tell whether `value` belongs to a client of Spark Connect."""
    return type(value).__module__.startswith("pyspark.sql.connect")


def _refuse_old_connect(value: SparkSession | DataFrame | Column) -> None:
    """Guard a stand-in for Spark 3.5, which needs the JVM."""
    if is_connect(value):
        raise RunError(OLD_CONNECT)


def is_local(spark: SparkSession) -> bool:
    """Tell whether the tasks run inside this process's own JVM. `local-cluster` has real executors."""
    return not is_connect(spark) and str(spark.sparkContext.master).partition("[")[0] == "local"


# DataFrames


def to_arrow(frame: DataFrame) -> pa.Table:
    """Collect `frame`. The caller has checked that it fits the driver."""
    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    _refuse_old_connect(frame)
    from pyspark.sql.pandas.types import to_arrow_schema

    batches = frame._collect_as_arrow()  # type: ignore[operator]
    return pa.Table.from_batches(batches) if batches else to_arrow_schema(frame.schema).empty_table()


def from_arrow(spark: SparkSession, table: pa.Table, schema: StructType | None = None) -> DataFrame:
    """Make a DataFrame of a small `table`, whose rows stay in the query plan. `schema` overrides the table's own."""
    from pyspark.sql import DataFrame
    from pyspark.sql.pandas.serializers import ArrowStreamSerializer
    from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

    # One chunk per column, even if it is empty: PySpark cannot take a column of lists that has none.
    table = pa.table([column.combine_chunks() for column in table], schema=table.schema)
    if schema is None and not table.num_rows:  # Spark Connect takes no types from an empty table
        schema = from_arrow_schema(table.schema)
    if hasattr(DataFrame, "toArrow"):
        return spark.createDataFrame(table, schema)
    _refuse_old_connect(spark)
    # Spark 3.5 takes Arrow batches only by way of pandas, which would change types. These are its steps after that.
    schema = from_arrow_schema(table.schema) if schema is None else schema
    typed = table.rename_columns(schema.names).cast(to_arrow_schema(schema))
    session: Any = spark
    utilities = session._jvm.PythonSQLUtils
    batches = session._sc._serialize_to_jvm(
        typed.to_batches() or [pa.RecordBatch.from_pylist([], typed.schema)],
        ArrowStreamSerializer(),
        utilities.readArrowStreamFromFile,
        session._jvm.ArrowIteratorServer,
    )
    return DataFrame(utilities.toDataFrame(batches, schema.json(), session._jsparkSession), spark)


def parallelized(spark: SparkSession, values: Sequence[bytes]) -> DataFrame:
    """Make a DataFrame with as many partitions as there are large `values`, which stay out of the query plan."""
    if is_connect(spark):  # the client uploads a large table once, and the plan refers to it
        return from_arrow(spark, pa.table({"value": values})).repartition(len(values))
    rows = spark.sparkContext.parallelize([(value,) for value in values], len(values))
    return spark.createDataFrame(rows, "value binary")


def nullable(schema: StructType) -> StructType:
    """Return `schema` with nulls allowed at every level, as `toNullable` of Spark 4 does."""

    def allowing_nulls(kind: Any) -> Any:
        if not isinstance(kind, dict):
            return list(map(allowing_nulls, kind)) if isinstance(kind, list) else kind
        inner = {key: allowing_nulls(kind[key]) for key in kind.keys() - {"metadata"}}
        return kind | inner | dict.fromkeys(kind.keys() & {"nullable", "containsNull", "valueContainsNull"}, True)

    return schema.fromJson(allowing_nulls(schema.jsonValue()))


def try_cast(column: Column, data_type: str) -> Column:
    """Cast `column` to `data_type`, with null for a value that cannot be cast, even in ANSI mode."""
    if hasattr(type(column), "try_cast"):
        return column.try_cast(data_type)
    _refuse_old_connect(column)
    from pyspark import SparkContext
    from pyspark.sql import functions as F

    java: Any = SparkContext._jvm
    in_sql: Any = F.expr(f"try_cast(NULL AS {data_type})")._jc  # Spark 3.5 has it only there
    own: Any = column._jc
    return type(column)(java.Column(in_sql.expr().withNewChildInternal(own.expr())))


def with_fixed_plan(frame: DataFrame) -> DataFrame:
    """Plan `frame` once, so that every action on the result sees the same partitions. Spark Connect cannot."""
    session: Any = frame.sparkSession
    plan = frame._jdf
    fixed = session._jsparkSession.internalCreateDataFrame(plan.queryExecution().toRdd(), plan.schema(), False)
    return type(frame)(fixed, session)


# The application


def setting(spark: SparkSession, name: str, default: str) -> str:
    """Return the property `name` with which the application was started."""
    session: Any = spark
    if not is_connect(spark):  # the session's own settings also have those that came too late to take effect
        return str(session.sparkContext._jsc.sc().conf().get(name, default))
    from pyspark.errors import PySparkException

    try:
        return session.conf.get(name, None) or default
    except PySparkException:  # a serverless platform hides most properties
        return default


def default_parallelism(spark: SparkSession) -> int:
    """Return the cores of the executors that are up. A client of Spark Connect asks once."""
    if not is_connect(spark):
        return spark.sparkContext.defaultParallelism
    if spark not in _remote_parallelism:  # a range has a partition for each core
        last = spark.range(_MOST_CORES).where(f"id = {_MOST_CORES - 1}").selectExpr("spark_partition_id()")
        _remote_parallelism[spark] = last.collect()[0][0] + 1
    return _remote_parallelism[spark]


def application_id(spark: SparkSession) -> str:
    return setting(spark, "spark.app.id", "unknown") if is_connect(spark) else spark.sparkContext.applicationId


def checkpoint_folder(spark: SparkSession) -> str | None:
    if is_connect(spark):
        return setting(spark, "spark.checkpoint.dir", "") or None
    return spark.sparkContext.getCheckpointDir()


@contextmanager
def job_description(spark: SparkSession, text: str) -> Iterator[None]:
    """Name the jobs of this block in Spark's UI. A server of Spark Connect names them itself."""
    if is_connect(spark):
        yield
        return
    context = spark.sparkContext
    outer = context.getLocalProperty("spark.job.description")
    context.setJobDescription(text)
    try:
        yield
    finally:
        with suppress(Exception):  # the JVM may be what failed
            context.setJobDescription(outer)  # type: ignore[arg-type]


def task_progress(spark: SparkSession) -> tuple[int, int]:
    """Count the finished tasks of the running stages, and all of their tasks. Under Spark Connect, both are 0."""
    if is_connect(spark):
        return 0, 0
    tracker = spark.sparkContext.statusTracker()
    stages = [stage for stage in map(tracker.getStageInfo, tracker.getActiveStageIds()) if stage]
    return sum(stage.numCompletedTasks for stage in stages), sum(stage.numTasks for stage in stages)


def lacks_executors(spark: SparkSession) -> bool:
    """Tell whether a classic session has work to do and no executor."""
    tracker: Any = spark.sparkContext.statusTracker()
    return bool(tracker.getActiveJobsIds()) and len(tracker._jtracker.getExecutorInfos()) <= 1  # one is the driver


# Files and values for the executors


def broadcast(spark: SparkSession, value: Any) -> Broadcast:
    """Broadcast `value` in a classic session. Spark Connect has `add_file` instead."""
    return spark.sparkContext.broadcast(value)


def add_file(spark: SparkSession, file: Path) -> None:
    """Upload `file` through Spark Connect. Until the session ends, each task finds it in `files_folder`."""
    spark.addArtifacts(str(file), file=True)


def add_code(spark: SparkSession, archive: Path) -> None:
    """Put the zip `archive` on the path of the executors' Python."""
    if is_connect(spark):
        spark.addArtifacts(str(archive), pyfile=True)
    else:
        spark.sparkContext.addPyFile(str(archive))


def files_folder() -> Path:
    """Return Spark's folder of added files, in a task or a classic driver. Spark removes it when its JVM ends."""
    from pyspark import SparkFiles

    return Path(SparkFiles.getRootDirectory())


# The JVM


def connect_to_java(**process_options: Any) -> Any:
    """Join the JVM of `spark-submit`, or else launch one with these options of `Popen`. Return its Py4J view."""
    from pyspark import SparkContext
    from pyspark.java_gateway import launch_gateway

    SparkContext._ensure_initialized(gateway=SparkContext._gateway or launch_gateway(popen_kwargs=process_options))
    return SparkContext._jvm


def java_class(spark: SparkSession, name: str) -> Any:
    """Look up the Java class `name`, in a session for which `hadoop_settings` has answered."""
    return getattr(spark._jvm, name)


def hadoop_settings(spark: SparkSession, path: str) -> Any:
    """Return the session's Hadoop `Configuration`, to reach `path` with. Under Spark Connect, refuse `path`."""
    if is_connect(spark):
        raise InputError(
            f"{path} needs Hadoop's file systems, which a client of Spark Connect does not have. Use a folder that is "
            "mounted at the same path here and on the server. Read any other input with spark.read, or as table:NAME."
        )
    session: Any = spark
    return session._jsparkSession.sessionState().newHadoopConf()
