"""Iceberg and Delta tables, as input and for a result. `test_environments.py` runs this with their jars."""

import json
import os

import pytest

import densemine
from densemine.spark.compatibility import to_arrow
from densemine.spark.session import running_spark
from tests.analysis.folders import run_job
from tests.miners.prime_clusters import naive
from tests.relations import assert_equal, checked_clusters, frame_of, read_folder, skewed

ROWS = skewed(3, 2, 200, 40)
KEPT = [row for row in ROWS if row[0] != 1]
DATABASES = {"iceberg": "lake.shop", "delta": "shop"}


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    return tmp_path_factory.mktemp("warehouse")


@pytest.fixture(scope="module")
def spark(warehouse):
    properties = {
        "driver.extraClassPath": os.environ["DENSEMINE_JARS"],
        "driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
        "sql.shuffle.partitions": 2,
        "databricks.delta.snapshotPartitions": 1,
        "sql.warehouse.dir": warehouse / "delta",
        "sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
        "sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
        "sql.catalog.lake.type": "hadoop",
        "sql.catalog.lake.warehouse": warehouse / "iceberg",
    }
    with running_spark("tables", [f"--conf=spark.{key}={value}" for key, value in properties.items()]) as session:
        yield session


@pytest.fixture(scope="module", params=DATABASES)
def kind(request, spark):
    """Make the table `clicks`, whose folder keeps the files of rows that were deleted."""
    database = DATABASES[request.param]
    spark.sql(f"CREATE DATABASE {database}")
    frame_of(spark, ROWS).write.saveAsTable(f"{database}.clicks", request.param)
    spark.sql(f"DELETE FROM {database}.clicks WHERE a = 1")
    assert len(KEPT) < len(ROWS)
    return request.param


@pytest.mark.parametrize("plan", ["broadcast", "partitioned"])
def test_a_job_reads_the_current_rows(spark, kind, tmp_path, plan):
    words = ["--input", f"table:{DATABASES[kind]}.clicks", "--plan", plan, "--output", tmp_path / "out"]
    assert not run_job("oa_biclusters", *words, spark=spark)
    assert_equal(read_folder(tmp_path / "out")[0], naive.prime_clusters(KEPT))


def test_its_files_are_refused(spark, kind, warehouse):
    (folder,) = (warehouse / kind).glob("*/clicks")
    for path in (folder, next(file for file in folder.rglob("*.parquet") if "_delta_log" not in file.parts)):
        with pytest.raises(densemine.InputError, match=f"files of the {kind.title()} table"):
            densemine.read_relation(spark, path)


def test_a_result_is_written_and_replaced(spark, kind):
    prefix = f"{DATABASES[kind]}.groups"
    for rows, source in ((ROWS, frame_of(spark, ROWS)), (KEPT, spark.table(f"{DATABASES[kind]}.clicks"))):
        with densemine.oa_biclusters(source, append=rows is ROWS) as result:
            result.write_tables(prefix, overwrite=rows is KEPT, format=kind)
        (run,), *tables = (
            to_arrow(spark.table(f"{prefix}_{name}")).to_pylist() for name in ("run", "clusters", "sets")
        )
        assert_equal(checked_clusters(json.loads(run["run"]), *tables), naive.prime_clusters(rows))
        assert spark.catalog.tableExists(f"{prefix}_relation") == (rows is ROWS)
    assert ("Provider", kind) in [row[:2] for row in spark.sql(f"DESCRIBE EXTENDED {prefix}_clusters").collect()]
