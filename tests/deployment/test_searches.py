"""A long search can be limited and interrupted, and outlives an executor."""

import json
import os
import signal
import termios
from contextlib import suppress

import numpy as np
import psutil
import pytest

from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.parameters import GamerParameters
from tests.deployment.processes import descendants, reaches, started, waited_for
from tests.miners.attributed_graphs.cases import mine
from tests.relations import read_folder

pytestmark = pytest.mark.deployment


def hard_job(folder, vertices):
    edges = np.argwhere(np.triu(np.random.default_rng(0).random((vertices, vertices)) < 0.25, 1))
    np.savetxt(folder / "edges.txt", edges, "%d")
    return edges, ["gamer", "--edges", folder / "edges.txt", "--min-size", 8, "--output", folder / "out"]


def test_a_time_limit_gives_exit_3_and_names_the_component(command, tmp_path):
    done = command(*hard_job(tmp_path, 300)[1], "--time-limit", 3)
    assert done.returncode == 3, done.stderr
    assert "0 of 1 components done" in done.stderr
    assert "The largest has 300 vertices" in done.stdout
    run = json.loads((tmp_path / "out/run.json").read_text())
    assert (run["complete"], run["summary"]["unfinished"][0]["vertex"]) == (False, "0")
    assert read_folder(tmp_path / "out")[0]


def test_ctrl_c_stops_the_workers(tmp_path):
    with started(*hard_job(tmp_path, 300)[1]) as job:
        reaches(job, "searching")
        waited_for(lambda: len(descendants(job, "daemon")) > 2)
        family = job.children(recursive=True)
        job.send_signal(signal.SIGINT)
        assert job.wait(60) == 1
        waited_for(lambda: not any(map(is_alive, family)), 60)
    assert not (tmp_path / "out").exists()


def test_on_a_terminal_ctrl_c_writes_a_first_result_and_replaces_none(tmp_path):
    def interrupted(*flags):
        terminal, of_job = os.openpty()
        termios.tcsetwinsize(terminal, (24, 80))
        with started(*hard_job(tmp_path, 300)[1], *flags, stderr=of_job, start_new_session=True) as job:
            os.close(of_job)
            shown = b""
            while b"0 proved, the rest score" not in shown:
                shown += os.read(terminal, 4096)
            os.killpg(job.pid, signal.SIGINT)  # as a terminal does, to Java too
            with suppress(OSError):  # the job has closed the terminal
                while os.read(terminal, 4096):
                    pass
            os.close(terminal)
            assert job.wait(60) == 1
            return job.stdout.read(), json.loads((tmp_path / "out/run.json").read_text())

    summary, run = interrupted()
    assert "Ctrl-C ended the search early" in summary
    assert (run["complete"], run["summary"]["interrupted"]) == (False, True)
    assert len(read_folder(tmp_path / "out")[0]) == run["summary"]["clusters"] > 1
    assert interrupted("--overwrite") == ("", run)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_split_search_outlives_an_executor(tmp_path):
    edges, words = hard_job(tmp_path, 63)
    given = GamerParameters(quality="1,1,0")
    wanted = Definition("gamer", given.min_density, 8, quality=given.quality, r_obj=given.r_obj)
    expected = {frozenset(map(str, group)) for group in mine(edges, np.empty((63, 0)), wanted)}
    with started("--master", "local-cluster[2,1,1024]", *words) as job:
        reaches(job, "searching")
        executors = waited_for(lambda: descendants(job, "CoarseGrainedExecutorBackend"))
        waited_for(lambda: [executor for executor in executors if descendants(executor, "daemon")])[0].kill()
        assert job.wait() == 0, job.stderr.read()
    assert {group for group, _ in read_folder(tmp_path / "out")[0]} == expected
