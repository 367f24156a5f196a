"""YARN and HDFS, in client and cluster mode, with `conf/cluster.conf` and the packed environment.

The node has a Python without densemine or its libraries, and does not see the folder from which jobs are submitted.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import pytest

from densemine.spark.submission import spark_home
from tests.deployment import servers
from tests.deployment.environments import ROOT, spark_home_of
from tests.deployment.processes import MINING_JOBS
from tests.miners.prime_clusters import naive
from tests.relations import assert_equal, read_folder, skewed

pytestmark = pytest.mark.deployment

_IN_THE_DOCS = re.findall(r"(?m)^densemine (--master yarn .*)\\\n(.*)", (ROOT / "docs/clusters.md").read_text())
DOCUMENTED = {
    "cluster" if "--deploy-mode" in spark else "client": shlex.split(spark + job) for spark, job in _IN_THE_DOCS
}
# Each demo runs once, in the next of these.
WAYS = [("cluster", "3.5"), ("client", "3.5"), ("cluster", "pinned"), ("client", "pinned")]


@dataclass
class Client:
    """A machine from which jobs are submitted."""

    folder: Path
    hdfs: servers.Server
    variables: dict

    def run(self, *words, version="pinned"):
        site = {} if version == "pinned" else {"SPARK_HOME": str(spark_home_of("glue-5.0"))}
        line, variables = [sys.executable, "-m", "densemine", *words], self.variables | site
        return subprocess.run(line, capture_output=True, text=True, cwd=self.folder, env=variables, timeout=300)

    def run_small(self, mode, *words, version="pinned"):
        """Save a minute: wait for one executor only, and upload neither Spark's jars nor the environment."""
        options = f"--master=yarn --deploy-mode={mode} --properties-file=conf/cluster.conf --num-executors=1".split()
        home = spark_home() if version == "pinned" else spark_home_of("glue-5.0")
        options += [f"--conf=spark.yarn.jars=local:{home}/jars/*"]
        options += ["--conf=spark.archives=hdfs:///environment.tar.gz#environment"]
        return self.run(*options, *words, version=version)

    def fetch(self, path, folder):
        self.hdfs.shell("-get", f"{self.hdfs.uri}{path}", folder / "copy")
        return read_folder(folder / "copy")[0], json.loads((folder / "copy/run.json").read_text())


@pytest.fixture(scope="module")
def client(dist, outside, tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    shutil.copytree(ROOT / "conf", folder / "conf")
    shutil.copytree(dist, folder / "dist", copy_function=os.link)
    with servers.yarn(tmp_path_factory.mktemp("yarn"), outside, hidden=folder) as (hdfs, variables):
        hdfs.shell("-put", dist / "environment.tar.gz", f"{hdfs.uri}/")
        yield Client(folder, hdfs, variables | {"TMPDIR": str(folder)})


@pytest.mark.parametrize("mode", ["client", "cluster"])
def test_the_commands_in_the_docs(client, tmp_path, mode):
    rows = skewed(len(mode), 2, 300, 60)
    (tmp_path / "clicks.csv").write_text("".join(f"{a},{b}\n" for a, b in rows))
    client.hdfs.shell("-put", "-f", tmp_path / "clicks.csv", f"{client.hdfs.uri}/clicks")
    done = client.run(*DOCUMENTED[mode])
    assert done.returncode == 0, done.stderr
    clusters, run = client.fetch("/groups", tmp_path)
    assert_equal(clusters, naive.prime_clusters(rows))
    assert run["application_id"].startswith("application_")


@pytest.mark.parametrize(("job", "mode", "version"), [(job, *way) for job, way in zip(MINING_JOBS, cycle(WAYS))])
def test_a_demo_gives_the_rows_of_local_mode(client, demo_clusters, tmp_path, job, mode, version):
    partitioned = ["--blocks=2"] if job in ("oa-biclusters", "prime-clusters") else []
    done = client.run_small(mode, job, "--demo", *partitioned, "--output", f"hdfs:///{job}", version=version)
    assert done.returncode == 0, done.stderr
    clusters, run = client.fetch(f"/{job}", tmp_path)
    assert clusters == demo_clusters(job)
    assert run["spark_version"].startswith("3.5.") == (version == "3.5")


def test_a_failure_in_cluster_mode_reaches_the_client(client):
    done = client.run_small("cluster", "oa-biclusters", "--input", "hdfs:///absent", "--output", "hdfs:///nothing")
    assert done.returncode == 1
    assert "exited with status 2" in done.stderr, done.stderr
