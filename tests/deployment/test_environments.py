"""The tests again, with other versions of Spark, Python and the libraries, and through Spark Connect.

DENSEMINE_SPARK_TESTS chooses those that start Spark, as pytest's `-m` does. `spark` would be all of them.
"""

import json
import os
import sys

import pytest

from tests.deployment import servers
from tests.deployment.environments import NAMES, passes, python_of, spark_home_of
from tests.relations import read_folder

pytestmark = pytest.mark.deployment

SPARK_TESTS = os.environ.get("DENSEMINE_SPARK_TESTS", "portable")


@pytest.mark.parametrize("name", NAMES)
def test_the_spark_tests_pass(name, outside, tmp_path):
    assert passes(python_of(name), SPARK_TESTS, tmp_path, outside)


def test_reading_and_coding_with_the_oldest_libraries(outside, tmp_path):
    """These use most of pandas and Arrow. The methods' kernels are compiled by the tests above."""
    assert passes(python_of("oldest"), "not spark", tmp_path, outside, "tests/readers", "tests/kernels")


def test_the_spark_tests_pass_through_connect(outside, tmp_path):
    options = ["--master=local[2]", "--driver-memory=3g", "--driver-java-options=-XX:TieredStopAtLevel=1"]
    options += [f"--conf=spark.checkpoint.dir={tmp_path}/scratch", "--conf=spark.sql.shuffle.partitions=4"]
    (private := tmp_path / "private").mkdir()
    with servers.spark_connect(tmp_path, outside, *options, hidden=private) as url:
        assert passes(sys.executable, "portable", tmp_path, outside | {"SPARK_REMOTE": url, "TMPDIR": str(private)})


def test_the_spark_of_the_site_is_used(command, demo_clusters, outside, tmp_path):
    """Here pip's PySpark is the pinned one, and SPARK_HOME has Spark 3.5."""
    variables = outside | {"SPARK_HOME": str(spark_home_of("glue-5.0"))}
    done = command("oa-biclusters", "--demo", "--blocks=2", "--output", tmp_path / "out", env=variables)
    assert done.returncode == 0, done.stderr
    assert read_folder(tmp_path / "out")[0] == demo_clusters("oa-biclusters")
    assert json.loads((tmp_path / "out/run.json").read_text())["spark_version"].startswith("3.5.")


def test_iceberg_and_delta_tables(outside, tmp_path):
    variables = outside | {"DENSEMINE_JARS": servers.jars_of("tables", tmp_path)}
    assert passes(python_of("glue-5.0"), "spark", tmp_path, variables, "tests/deployment/with_table_formats.py")
