"""Every job on real executors: under `local-cluster`, and on a standalone master with two workers."""

import json
import socket
import subprocess

import psutil
import pytest

from densemine.cli.job import MiningJob
from densemine.cli.launcher import job_modules
from densemine.spark.submission import spark_home
from tests.deployment.processes import end, waited_for
from tests.relations import read_folder

pytestmark = pytest.mark.deployment

MINING_JOBS = [name for name, module in job_modules().items() if isinstance(pytest.importorskip(module).JOB, MiningJob)]


@pytest.fixture(scope="module")
def standalone(outside, tmp_path_factory):
    """A master's URL. Its workers have a Python without densemine or its libraries."""
    folder = tmp_path_factory.mktemp("standalone")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url, running = f"spark://127.0.0.1:{port}", []

    def start(role, log, ready, *options):
        line = [
            spark_home() / "bin/spark-class",
            f"org.apache.spark.deploy.{role}",
            "--host",
            "127.0.0.1",
            "--webui-port",
            "0",
        ]
        variables = outside | {
            "SPARK_HOME": str(spark_home()),
            "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false",
        }
        with (folder / log).open("w") as file:
            running.append(psutil.Popen([*line, *options], env=variables, cwd=folder, stdout=file, stderr=file))
        waited_for(lambda: ready in (folder / log).read_text())

    try:
        start("master.Master", "master.log", "ALIVE", "--port", str(port))
        for name in ("first", "second"):
            start("worker.Worker", f"{name}.log", "Successfully registered", "-c", "1", "-m", "2g", "-d", name, url)
        yield url
    finally:
        for process in running:
            end(process)


@pytest.mark.parametrize("job", MINING_JOBS)
def test_a_job_gives_the_same_rows_everywhere(command, standalone, dist, outside, tmp_path, job):
    packed = [
        "--archives",
        f"{dist}/environment.tar.gz#environment",
        "--conf=spark.pyspark.python=environment/bin/python",
    ]
    places = {
        "local": [],
        "local-cluster": ["--master", "local-cluster[2,1,1024]", "--py-files", dist / "densemine.zip"],
        "standalone": ["--master", standalone, *packed],
    }
    for name, options in places.items():
        done = command(*options, job, "--demo", "--output", tmp_path / name, env=outside)
        assert done.returncode == 0, done.stderr
        assert read_folder(tmp_path / name)[0] == read_folder(tmp_path / "local")[0] != {}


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
