"""A client of Spark Connect that shares with the server, and its two executors, only the folders that it names."""

import subprocess
import sys

import pytest

from tests.deployment import servers
from tests.deployment.environments import passes
from tests.deployment.processes import MINING_JOBS
from tests.relations import read_folder

pytestmark = pytest.mark.deployment


@pytest.fixture(scope="module")
def client(outside, tmp_path_factory):
    """The variables of a client, whose temporary folder the server does not see."""
    private, options = tmp_path_factory.mktemp("private"), ["--master=local-cluster[2,1,1024]"]
    options += [f"--conf=spark.{role}.extraJavaOptions=-XX:TieredStopAtLevel=1" for role in ("driver", "executor")]
    with servers.spark_connect(tmp_path_factory.mktemp("server"), outside, *options, hidden=private) as url:
        yield outside | {"SPARK_REMOTE": url, "TMPDIR": str(private), "JAVA_HOME": "/dev/null"}


@pytest.mark.parametrize("job", MINING_JOBS)
def test_a_demo_gives_the_rows_of_local_mode(client, demo_clusters, tmp_path, job):
    line = [sys.executable, "-m", "densemine", "--remote", client["SPARK_REMOTE"], job, "--demo", "--output", tmp_path]
    subprocess.run(line, env=client, check=True, timeout=600)
    assert read_folder(tmp_path)[0] == demo_clusters(job)


def test_the_python_functions(client, tmp_path):
    assert passes(sys.executable, "spark", tmp_path, client, "tests/deployment/with_connect.py")
