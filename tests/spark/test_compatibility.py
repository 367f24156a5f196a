"""The source makes no call that Spark 3.5 or Spark Connect lacks, except in `spark/compatibility.py`."""

import ast
import inspect
import math
import re
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyspark.sql as sql
import pytest
from pyspark.sql import functions as F
from pyspark.sql import types

from densemine.spark.compatibility import from_arrow, nullable, to_arrow, try_cast
from densemine.spark.hadoop import HadoopPath
from densemine.spark.scanning import hadoop_uri

ROOT = Path(__file__).resolve().parents[2]

CLASSES = [sql.Catalog, sql.Column, sql.DataFrame, sql.DataFrameReader, sql.DataFrameWriter, sql.DataFrameWriterV2]
CLASSES += [sql.GroupedData, sql.SparkSession, types.StructType]
NOT_IN_CONNECT = {"SparkContext", "sparkContext", "SparkFiles", "Broadcast", "rdd", "toJSON", "newSession"}
NOT_IN_CONNECT |= {"_jc", "_jdf", "_jsc", "_jsparkSession", "_jvm", "_sc"}
NOT_IN_3_5 = {"_collect_as_arrow", "toNullable", "fromDDL", "getAll"}  # their docstrings do not say so
NOT_IN_OLD_LIBRARIES = {"np.astype", "np.bitwise_count", "np.concat", "np.cumulative_sum", "np.unique_counts"}
NOT_IN_OLD_LIBRARIES |= {"np.strings", "np.unique_inverse", "np.unique_values", "pa.arange", "pa.concat_batches"}
NOT_IN_OLD_LIBRARIES |= {"pc.utf8_normalize"}  # it is there, and does not compose
ALSO_NOT_OF_SPARK = {"exists", "outer", "scalar", "transpose"}  # methods of Spark 4, and of paths and arrays


def is_newer_than_3_5(function):
    added = re.search(r"versionadded:: (\d+)", inspect.getdoc(function) or "")
    return added is not None and int(added[1]) >= 4


@cache
def missing_methods():
    newer = {name for kind in CLASSES for name, method in inspect.getmembers(kind) if is_newer_than_3_5(method)}
    older = {name for kind in CLASSES for name, method in inspect.getmembers(kind) if not is_newer_than_3_5(method)}
    return newer - older - ALSO_NOT_OF_SPARK | NOT_IN_3_5 | NOT_IN_CONNECT


def missing_calls(source):
    """List what `source` names that is missing somewhere. PySpark's own docstrings say what is new in Spark 4."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("pyspark"):
            functions = [getattr(F, alias.name) for alias in node.names if node.module == F.__name__]
            found += [alias.name for alias in node.names if alias.name in NOT_IN_CONNECT]
            found += [function.__name__ for function in functions if is_newer_than_3_5(function)]
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "pa.record_batch":
            found += ["record_batch of a dict"] if isinstance(node.args[0], ast.Dict | ast.DictComp) else []
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "pc.if_else":
            found += ["if_else with None: use null_where"] if "None" in map(ast.unparse, node.args) else []
        elif isinstance(node, ast.Attribute):
            owner = getattr(node.value, "id", "")
            if owner == "F":
                is_missing = not hasattr(F, node.attr) or is_newer_than_3_5(getattr(F, node.attr))
            elif owner in ("np", "pa", "pc"):
                is_missing = f"{owner}.{node.attr}" in NOT_IN_OLD_LIBRARIES
            else:  # only `from_arrow` makes a DataFrame, since Spark 3.5 would take no Arrow table
                is_missing = node.attr in missing_methods() or node.attr == "createDataFrame"
            found += [node.attr] if is_missing else []
    return found


def test_only_the_compatibility_module_makes_calls_that_some_spark_lacks():
    files = [file for folder in ("lib", "jobs") for file in (ROOT / folder).rglob("*.py")]
    found = {file.name: calls for file in files if (calls := missing_calls(file.read_text()))}
    assert "sparkContext" in found.pop("compatibility.py")
    assert found == {"labels.py": ["utf8_normalize"] * 2}  # in `in_nfc`, which tries it first


@pytest.mark.skipif(not hasattr(sql.DataFrame, "repartitionById"), reason="reads the docstrings of PySpark 4.1")
@pytest.mark.parametrize(
    "line",
    [
        "frame.repartitionById(3, key)",
        "frame.groupBy(key).applyInArrow(step, schema)",
        "frame.toArrow()",
        "F.col(name).try_cast('int')",
        "F.try_mod(a, b)",
        "from pyspark.sql.functions import listagg",
        "from pyspark import SparkFiles",
        "frame.rdd.getNumPartitions()",
        "work.spark.sparkContext.defaultParallelism",
        "np.bitwise_count(words)",
        "pc.if_else(is_blank, None, text)",
        "pa.record_batch({name: values})",
    ],
)
def test_the_check_finds(line):
    assert len(missing_calls(line)) == 1


def test_nulls_are_allowed_at_every_level():
    def schema(nulls):
        inner = types.StructType().add("nullable", types.ArrayType(types.LongType(), nulls), nulls, {"nullable": 0})
        return types.StructType().add("a", types.MapType(types.StringType(), inner, nulls), nulls)

    assert nullable(schema(False)) == schema(True)


def test_arrow_tables_come_back_as_they_went(spark):
    columns = {"id": [b"\0a", None], "n": pa.array([1, None], pa.int32()), "sets": [[b"x"], []], "x": [math.inf, None]}
    table = pa.table(columns | {"text": pa.array(["é", ""], pa.large_string())})
    for rows in (table, table[:0]):
        frame = from_arrow(spark, rows)
        assert frame.schema.simpleString() == "struct<id:binary,n:int,sets:array<binary>,x:double,text:string>"
        assert to_arrow(frame).to_pydict() == rows.to_pydict()


@pytest.mark.parametrize("ansi", ["true", "false"])
def test_text_that_is_no_number_becomes_null(spark, ansi):
    before = spark.conf.get("spark.sql.ansi.enabled")
    spark.conf.set("spark.sql.ansi.enabled", ansi)
    try:
        texts = from_arrow(spark, pa.table({"text": ["0.1", " 1e3 ", "-0.0", "inf", "one", "", None]}))
        numbers = [str(row[0]) for row in texts.select(try_cast(texts["text"], "double")).collect()]
    finally:
        spark.conf.set("spark.sql.ansi.enabled", before)
    assert numbers == ["0.1", "1000.0", "-0.0", "inf", "None", "None", "None"]


def test_paths_are_encoded_and_taken_apart_as_hadoop_does(spark):
    odd = "".join(map(chr, range(1, 256))).replace("/", "") + "\u2000\u2028e\u0301😀%20"
    for path in [f"/{odd}", f"file:/a/{odd}", "file:/a b", "abfss://box@host/a#b", "hdfs://[::1]:1/a", "s3a://lake/"]:
        theirs = spark._jvm.org.apache.hadoop.fs.Path(path)
        assert hadoop_uri(path) == theirs.toUri().toString()
        if path[0] != "/":
            ours, parent = HadoopPath(spark, theirs.toString()), theirs.getParent()
            assert (ours.name, ours.parent and ours.parent.uri) == (theirs.getName(), parent and parent.toString())


def test_wide_rows_reach_python_in_batches_that_fit_a_small_executor(spark):
    def sizes(batches):
        return (pa.record_batch([[batch.nbytes]], names=["bytes"]) for batch in batches)

    cells = spark.range(20_000, numPartitions=1).selectExpr("cast(repeat(string(id % 10), 8192) AS binary)")
    assert max(row["bytes"] for row in cells.mapInArrow(sizes, "bytes long").collect()) < 100 << 20
