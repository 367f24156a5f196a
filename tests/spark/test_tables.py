"""Writing tables: by tasks, by the driver and by Spark's writer."""

import os
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyspark.sql import functions as F

from densemine.errors import RunError
from densemine.spark.hadoop import HadoopPath
from densemine.spark.parquet import ROW_GROUP_BYTES, footer_rows, write_parquet
from densemine.spark.tables import MappedPartitions, OnDriver, write_table
from densemine.spark.task_access import S3Bucket
from densemine.spark.workspace import Workspace

SCHEMA = pa.schema({"part": pa.int64()})


def from_tasks(spark, parts=1, meanwhile=lambda part: None):
    def produce(part):
        meanwhile(part)
        yield pa.RecordBatch.from_pydict({"part": [part] * (part + 1)})

    return MappedPartitions.from_tasks(spark, parts, produce, SCHEMA)


@pytest.fixture(params=["tasks", "driver", "spark"])
def six_rows(request, spark):
    if request.param == "driver":
        return OnDriver(spark, pa.table({"part": [0, 1, 1, 2, 2, 2]}))
    return from_tasks(spark, 3) if request.param == "tasks" else from_tasks(spark, 3).frame


def test_the_files_are_listed_with_their_rows_and_bytes(spark, tmp_path, six_rows):
    written = write_table(six_rows, HadoopPath.of(spark, tmp_path / "a"))
    files = sorted((tmp_path / "a").glob("*.parquet"))
    assert written.files == [(file.name, pq.read_metadata(file).num_rows, file.stat().st_size) for file in files]
    assert written.rows == 6
    assert sorted(row.part for row in written.read().collect()) == [0, 1, 1, 2, 2, 2]
    again = write_table(six_rows, HadoopPath.of(spark, tmp_path / "b"))
    assert not {file.name for file in written.files} & {file.name for file in again.files}


def test_the_file_of_an_attempt_that_spark_did_not_accept_is_removed(spark, tmp_path):
    def other_attempt(part):
        pq.write_table(pa.table({"part": [9]}), tmp_path / "table/_attempts/part-00000-other.parquet")

    written = write_table(from_tasks(spark, 1, other_attempt), HadoopPath.of(spark, tmp_path / "table"))
    assert os.listdir(tmp_path / "table") == [written.files[0].name]
    assert pq.read_table(tmp_path / "table").to_pylist() == [{"part": 0}]


@pytest.mark.parametrize("by_spark", [False, True])
def test_a_file_that_the_driver_does_not_see_is_an_error(spark, tmp_path, monkeypatch, by_spark):
    list_files = HadoopPath.file_sizes

    def without_one(folder):
        return {name: size for name, size in list_files(folder).items() if not name.startswith("part-00001")}

    monkeypatch.setattr(HadoopPath, "file_sizes", without_one)
    table = from_tasks(spark, 3)
    with pytest.raises(RunError, match=r"wrote 6 rows .* finds 4"):
        write_table(table.frame if by_spark else table, HadoopPath.of(spark, tmp_path / "table"))


def test_a_scratch_file_that_vanishes_is_an_error_even_if_the_session_ignores_missing_files(spark, tmp_path):
    lenient = spark.newSession()
    lenient.conf.set("spark.sql.files.ignoreMissingFiles", "true")
    with pytest.raises(RunError, match="does not find the scratch file"), Workspace(lenient, tmp_path) as work:
        saved = work.checkpoint(from_tasks(lenient, 2))
        next(tmp_path.rglob("*.parquet")).unlink()
        with work.phase("reading"):
            saved.collect()


def test_a_file_that_arrives_late_on_another_store_is_not_read(spark, tmp_path):
    spark.sparkContext._jsc.hadoopConfiguration().set("fs.viewfs.mounttable.late.link./data", tmp_path.as_uri())
    written = write_table(from_tasks(spark, 3), HadoopPath.of(spark, "viewfs://late/data/table"))
    pq.write_table(pa.table({"part": [9]}), tmp_path / "table/part-00000-late.parquet")
    assert sorted(row.part for row in written.read().collect()) == [0, 1, 1, 2, 2, 2]


def test_a_table_without_rows_still_has_its_columns(spark, tmp_path):
    no_tasks = MappedPartitions(spark.range(0), lambda batches: [], SCHEMA)
    numbers = spark.range(9).select(F.col("id").alias("part"))
    pruned = numbers.join(numbers.where("part < 0").distinct(), "part")
    for place, table in enumerate([no_tasks, numbers.limit(0), pruned]):
        assert write_table(table, HadoopPath.of(spark, tmp_path / str(place))).rows == 0
        assert pq.read_table(tmp_path / str(place)).column_names == ["part"]


def test_large_binary_cells_get_small_row_groups_without_dictionary_or_statistics(tmp_path):
    cells = pa.array([np.random.default_rng(0).bytes(16_000)] * 5_000 + [b""] * 20_000)
    with pa.OSFile(str(tmp_path / "file"), "wb") as sink:
        write_parquet([pa.RecordBatch.from_pydict({"cell": cells})], pa.schema({"cell": pa.binary()}), sink, "file")
    footer = pq.read_metadata(tmp_path / "file")
    groups = [footer.row_group(group) for group in range(footer.num_row_groups)]
    assert footer.num_rows == 25_000
    assert max(group.total_byte_size for group in groups) <= ROW_GROUP_BYTES
    assert not any(group.column(0).has_dictionary_page or group.column(0).is_stats_set for group in groups)


@pytest.mark.parametrize("row_groups", [1, 2_000])
def test_rows_are_counted_from_the_end_of_a_remote_file(tmp_path, row_groups):
    def read_range(start, length):
        return Path(tmp_path, "file").read_bytes()[start : start + length]

    pq.write_table(pa.table({"n": np.arange(100_000)}), tmp_path / "file", row_group_size=100_000 // row_groups)
    assert footer_rows(read_range, (tmp_path / "file").stat().st_size) == 100_000


def test_pyarrow_gets_a_bucket_only_if_the_settings_leave_it_nothing_to_look_up():
    given = {"access.key": "name", "secret.key": "hidden", "endpoint": "http://127.0.0.1:9/"}
    bucket = S3Bucket.from_settings("b", given)
    assert (bucket.scheme, bucket.endpoint, bucket.region) == ("http", "127.0.0.1:9", "us-east-1")
    assert "hidden" not in repr(bucket)
    for key in given:
        assert S3Bucket.from_settings("b", given | {key: " "}) is None
    assert S3Bucket.from_settings("b", given | {"encryption.algorithm": "SSE-KMS"}) is None
