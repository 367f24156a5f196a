"""Real executors: every job under `local-cluster`, and the main job on a standalone master with two workers."""

import json
import subprocess

import pytest

from tests.deployment import servers
from tests.deployment.processes import MINING_JOBS
from tests.relations import read_folder

pytestmark = pytest.mark.deployment


@pytest.fixture(scope="module")
def standalone(outside, tmp_path_factory):
    """A master's URL. Its workers have a Python without densemine or its libraries."""
    with servers.standalone(tmp_path_factory.mktemp("standalone"), outside) as url:
        yield url


@pytest.mark.parametrize("job", MINING_JOBS)
def test_a_job_gives_the_same_rows_on_executors(command, demo_clusters, dist, outside, tmp_path, job):
    options = ["--master", "local-cluster[2,1,1024]", "--py-files", dist / "densemine.zip"]
    options += ["--conf=spark.executor.extraJavaOptions=-XX:TieredStopAtLevel=1"]
    done = command(*options, job, "--demo", "--output", tmp_path / "out", env=outside)
    assert done.returncode == 0, done.stderr
    assert read_folder(tmp_path / "out")[0] == demo_clusters(job)


def test_the_packed_environment(command, demo_clusters, standalone, dist, outside, tmp_path):
    packed = [f"--archives={dist}/environment.tar.gz#environment", "--conf=spark.pyspark.python=environment/bin/python"]
    done = command("--master", standalone, *packed, "oa-biclusters", "--demo", "--output", tmp_path / "o", env=outside)
    assert done.returncode == 0, done.stderr
    assert read_folder(tmp_path / "o")[0] == demo_clusters("oa-biclusters")


def test_from_input_to_report_through_a_hadoop_mount(command, standalone, outside, tmp_path):
    mount = ["--master", standalone, f"--conf=spark.hadoop.fs.viewfs.mounttable.lake.link./data={tmp_path.as_uri()}"]
    (tmp_path / "pairs.csv").write_text("".join(f"{a},{b}\n" for a in range(9) for b in range(9) if (a + b) % 4))
    for words in [
        "oa-biclusters --input @/pairs.csv --output @/out --blocks 2",
        "evaluate --result @/out --output @/measures.json",
        "export --result @/out --output @/out.csv",
        "report --result @/out --output @/out.html",
    ]:
        done = command(*mount, *words.replace("@", "viewfs://lake/data").split(), env=outside)
        assert done.returncode == 0, done.stderr
    assert len(read_folder(tmp_path / "out")[0]) == len((tmp_path / "out.csv").read_text().splitlines()) - 1 == 12
    assert json.loads((tmp_path / "measures.json").read_text())["clusters"] == 12
    assert "<html" in (tmp_path / "out.html").read_text()


def test_an_executor_without_numba_is_told_what_to_ship(command, standalone, dist, outside, tmp_path):
    subprocess.run(["tar", "-C", tmp_path, "--exclude", "./lib/numba", "-xzf", dist / "environment.tar.gz"], check=True)
    done = command(
        "--master", standalone, "oa-biclusters", "--demo", env=outside | {"PYSPARK_PYTHON": f"{tmp_path}/bin/python"}
    )
    assert done.returncode == 1
    assert "has no numba. Ship the packed environment with --archives" in done.stderr
    assert "Traceback" not in done.stderr
