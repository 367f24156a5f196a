import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from densemine.spark.submission import read_properties, shipped_properties
from tests.portable import PORTABLE
from tests.slow import SLOW

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if {"spark", "command"} & set(item.fixturenames):
            item.add_marker("spark")
        if item.nodeid.startswith(PORTABLE):
            item.add_marker("portable")
        if item.nodeid.startswith(SLOW):
            item.add_marker("slow")
    # One process then starts with Spark and compiles the kernels, and the other with the readers, which need few.
    items.sort(key=lambda item: item.get_closest_marker("spark") is None and not item.get_closest_marker("deployment"))


def pytest_collection_finish():
    """Keep the collector from scanning the libraries and the collected tests again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """One session for all tests of a process, started as a job starts its own."""
    from densemine.spark.session import running_spark

    properties = read_properties(shipped_properties("test.conf"))
    properties["spark.sql.warehouse.dir"] = str(tmp_path_factory.mktemp("warehouse"))
    options = [] if "SPARK_REMOTE" in os.environ else [f"--conf={key}={value}" for key, value in properties.items()]
    with running_spark("tests", options) as session:
        yield session


@pytest.fixture(scope="session")
def command():
    """`command("oa-biclusters", "--demo")` runs the real command, and gives the finished process."""

    def run(*words, timeout=600, **options):
        line = [sys.executable, "-m", "densemine", "--driver-java-options=-XX:TieredStopAtLevel=1", *map(str, words)]
        return subprocess.run(line, capture_output=True, text=True, timeout=timeout, check=False, **options)

    return run


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which is not part of the project: see docs/development.md."""
    folder = Path(os.environ.get("DENSEMINE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs the public data sets: point DENSEMINE_DATA at their folder")
    return folder
