"""A cluster on which one worker has a disk of its own, and which cannot grant large executors."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.deployment.processes import started
from tests.deployment.servers import standalone
from tests.relations import files_in

pytestmark = pytest.mark.deployment

RELEASED = Path(__file__).resolve().parents[1] / "fixtures/format-1/appended"
BOTH_WORKERS = ["--conf=spark.cores.max=2", "--conf=spark.scheduler.minRegisteredResourcesRatio=1"]
BOTH_WORKERS += ["--conf=spark.scheduler.maxRegisteredResourcesWaitingTime=300s"]  # a busy machine needs over 30 s


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private")
    shutil.copytree(RELEASED, folder / "out")
    return folder


@pytest.fixture(scope="module")
def master(private, outside, tmp_path_factory):
    with standalone(tmp_path_factory.mktemp("cluster"), outside, private) as url:
        yield ["--master", url]


@pytest.mark.parametrize("flag", ["--output", "--scratch"])
def test_a_job_refuses_the_disk_before_it_reads_its_input(command, master, private, outside, tmp_path, flag):
    before = files_in(private)
    places = {
        "--output": tmp_path / "out",
        "--scratch": tmp_path,
        flag: private / "out" if flag == "--output" else private,
    }
    words = ["oa-biclusters", "--demo", "--overwrite", *(word for pair in places.items() for word in pair)]
    done = command(*master, *BOTH_WORKERS, *words, env=outside)
    assert done.returncode == 2, done.stderr
    assert f"An executor cannot write in {private}" in done.stderr
    assert "Put --output and --scratch on storage that every machine reaches" in done.stderr
    assert "opening the input" not in done.stderr
    assert files_in(private) == before


WRITING = """
import sys
import pyarrow as pa
from densemine import InputError, Result
from densemine.parameters.option import Parameters
from densemine.results.run import new_run
from densemine.spark.session import running_spark
from densemine.spark.tables import MappedPartitions
from densemine.spark.workspace import Workspace

with running_spark("writing", sys.argv[2:]) as spark:
    schema = pa.schema({"n": pa.int64()})
    rows = MappedPartitions.from_tasks(spark, 8, lambda part: [pa.RecordBatch.from_pydict({"n": [part]})], schema)
    for table in (rows, rows.frame):
        try:
            run = new_run("job", Parameters(), "ab", {"clusters": 8})
            Result(Workspace(spark), run, {"clusters": table, "sets": table}).write(sys.argv[1], overwrite=True)
        except InputError as error:
            print(error)
"""


def test_without_that_early_check_neither_writer_publishes_half_a_result(master, private, outside):
    before, line = files_in(private), [sys.executable, "-c", WRITING, private / "out", *master, *BOTH_WORKERS]
    done = subprocess.run(line, stdout=subprocess.PIPE, text=True, check=True, env=outside)
    by_tasks, by_spark = done.stdout.splitlines()
    assert "does not share that disk" in by_tasks
    assert "Tasks wrote 8 rows" in by_spark and "do not all share that disk" in by_spark
    assert files_in(private) == before


def test_a_job_says_that_it_waits_for_executors(master, outside):
    with started(*master, "--executor-memory", "64g", "oa-biclusters", "--demo", "--quiet", env=outside) as job:
        for _ in range(2):
            assert job.stderr.readline().startswith("warning: Waiting for executors")
        job.terminate()
        assert job.stderr.read().endswith("error: Interrupted.\n")
        assert job.wait() == 1
