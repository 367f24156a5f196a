import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from tests.analysis.folders import run_job
from tests.relations import read_folder

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([ROOT / "package.sh", folder], check=True)
    return folder


@pytest.fixture(scope="session")
def outside():
    """The environment of a shell that knows nothing of the checkout, nor of a Spark that other tests have started."""
    ours = ("PYSPARK", "SPARK", "PYTHONPATH", "VIRTUAL_ENV")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    python = os.path.dirname(os.path.realpath(sys.executable))
    return variables | {"PATH": f"{python}:{os.environ['PATH']}", "SPARK_LOCAL_IP": "127.0.0.1"}


@pytest.fixture(scope="session")
def demo_clusters(spark, tmp_path_factory):
    """`demo_clusters(job)` gives the clusters of that job's demo in local mode."""

    @cache
    def clusters_of(job):
        folder = tmp_path_factory.mktemp(job)
        assert not run_job(job.replace("-", "_"), "--demo", "--quiet", "--output", folder, spark=spark)
        clusters, _ = read_folder(folder)
        assert clusters
        return clusters

    return clusters_of
