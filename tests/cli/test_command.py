"""The command as a person meets it."""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
from contextlib import nullcontext
from pathlib import Path

import numba
import pyarrow.parquet as pq
import pytest

from densemine.cli.launcher import job_modules
from densemine.cli.progress import ProgressDisplay
from densemine.spark.submission import Submission
from densemine.spark.workspace import Workspace
from densemine.text import printable
from tests.analysis.folders import run_job, write_result
from tests.miners.prime_clusters import naive
from tests.relations import assert_equal, files_in, read_folder

ROOT = Path(__file__).resolve().parents[2]


def without_java(*words, **options):
    line, variables = [sys.executable, *map(str, words)], {**os.environ, "JAVA_HOME": "/nowhere"}
    return subprocess.run(line, capture_output=True, text=True, check=False, env=variables, **options)


@pytest.mark.parametrize("job", ["", *job_modules()])
def test_help_needs_neither_java_nor_heavy_libraries(job):
    done = without_java("-X", "importtime", "-m", "densemine", *job.split(), "--help")
    assert done.returncode == 0
    assert done.stdout.startswith("usage: densemine")
    assert not re.search(r"\| +(pyspark|numba|pandas)$", done.stderr, re.MULTILINE)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("oa-bicluster --demo", "Did you mean oa-biclusters?"),
        ("--demo oa-biclusters", "Put the job's own after oa-biclusters"),
        ("oa-biclusters --demo --master local", "goes before the job's name"),
        ("oa-biclusters --demo --min-densty 1", "the nearest is --min-density"),
        ("gamer --input a.csv --output out", "it reads --edges"),
        ("report groups", "put one before it, such as --result"),
        ("oa-biclusters --demo --min-density 1.5", "--min-density must be at least 0 and at most 1, not '1.5'"),
        ("oa-biclusters --demo --min-density nan", "--min-density must be a number"),
        ("oa-biclusters --demo --min-size 0", "--min-size must be an integer of 1 or more"),
        ("oa-biclusters --demo --top -1", "--top must be"),
        ("oa-biclusters --demo --directed", "Add --one-mode"),
        ("oa-biclusters --demo --input a.csv", "--demo brings its own input"),
        ("oa-biclusters --output out", "Name the input with --input"),
        ("prime-clusters --input a.csv", "Name a folder for the result"),
        ("prime-clusters --input a.csv --output out --append --overwrite", "Give one of them"),
        ("generate two-modes --output out", "two-mode "),
        ("generate two-mode --objects 2 --attributes 2 --output out", "at most half"),
    ],
)
def test_bad_options_exit_2_before_java_is_needed(tmp_path, words, message):
    done = without_java("-m", "densemine", *words.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert done.stderr.startswith("error: ")
    assert message in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--demo --output result", "holds a result. Replace it with --overwrite"),
        ("--demo --output nightly", "Add to it with --append"),
        ("--demo --output . --overwrite", "no part of a result"),
        ("--demo --output result/run.json/out", "Cannot write in"),
        ("--input nothing.csv --output result --append", "There is no file or folder nothing.csv"),
    ],
)
def test_bad_local_paths_exit_2_before_java_is_needed(tmp_path, monkeypatch, words, message):
    monkeypatch.delenv("SPARK_HOME", raising=False)
    write_result(tmp_path / "result", ["user", "item"], [("ab", "x")])
    (write_result(tmp_path / "nightly", ["user", "item"], []) / "relation").mkdir()
    done = without_java("-m", "densemine", "oa-biclusters", *words.split(), cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr


def test_a_plain_path_is_left_to_spark_where_it_may_not_be_local(tmp_path, monkeypatch):
    monkeypatch.delenv("SPARK_HOME", raising=False)
    setting = "--conf=spark.hadoop.fs.defaultFS=viewfs://lake"
    done = without_java("-m", "densemine", setting, "concepts", "--input", "/in", "--output", "out", cwd=tmp_path)
    assert "needs Java" in done.stderr


@pytest.mark.parametrize("quiet", [False, True])
def test_the_wait_for_compiling_is_explained_once(capsys, quiet):
    with ProgressDisplay(quiet).explaining_compilation():
        for _ in range(2):
            numba.njit(lambda: 1)()
    assert capsys.readouterr().err.count("a job's first run") == (not quiet and not numba.config.DISABLE_JIT)


def test_a_long_search_names_the_remedy(monkeypatch, capsys):
    monkeypatch.setattr("densemine.spark.workspace._PATIENCE_SECONDS", 0)
    monkeypatch.setattr(Workspace, "phase", lambda *_: nullcontext())
    with ProgressDisplay(quiet=True), Workspace(None).searching(None, "a smaller --width"):
        for timer in [thread for thread in threading.enumerate() if isinstance(thread, threading.Timer)]:
            timer.join(5)
    assert re.search("Ctrl-C.*--time-limit.*a smaller --width makes it shorter", capsys.readouterr().err)


def test_only_the_first_install_is_called_the_only_one(tmp_path):
    (tmp_path / "conf").mkdir()
    shutil.copy(ROOT / "conf/environment.sh", tmp_path / "conf")
    for name in ("pyproject.toml", "conf/constraints.txt"):
        (tmp_path / name).touch()
    python = tmp_path / "python"  # it makes a .venv of itself, and installs nothing
    python.write_text('#!/bin/sh\n[ "$2" != venv ] || { mkdir -p "$4/bin" && cp "$0" "$4/bin"; }\n')
    python.chmod(0o755)
    script = "source conf/environment.sh; for extra in '' '' test test; do prepare_environment $extra; done"
    variables = {**os.environ, "DENSEMINE_PYTHON": str(python)}
    done = subprocess.run(["bash", "-c", script], cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert [line.split()[0] for line in done.stderr.splitlines()] == ["Installing", "Adding"]


def test_a_two_mode_network_is_not_offered_one_mode(tmp_path, capsys):
    for vertices, is_offered in (("3 1", False), ("3", True)):
        (tmp_path / "a.net").write_text(f"*Vertices {vertices}\n*Edges\n1 2\n1 3\n")
        run_job("inspect-input", "--input", tmp_path / "a.net")
        assert ("--one-mode" in capsys.readouterr().out) == is_offered


def test_missing_java_gets_one_sentence():
    done = without_java("-m", "densemine", "oa-biclusters", "--demo", "--quiet")
    assert done.returncode == 1
    assert done.stderr.splitlines() == [
        "error: densemine needs Java 17 or newer, and found none: install it, or point JAVA_HOME at it."
    ]


@pytest.mark.parametrize(("kind", "flag", "modes"), [("two-mode", "--pairs", 2), ("folksonomy", "--triples", 3)])
def test_generate_repeats_for_a_seed(tmp_path, kind, flag, modes):
    for name, seed in {"a": 1, "b": 1, "c": 2}.items():
        assert (
            without_java(
                "-m", "densemine", "generate", kind, flag, 5000, "--seed", seed, "--output", tmp_path / name
            ).returncode
            == 0
        )
    a, b, c = (pq.read_table(tmp_path / name) for name in "abc")
    assert a == b != c
    assert a.group_by(a.column_names).aggregate([]).shape == a.shape == (5000, modes)
    assert without_java("-m", "densemine", "generate", kind, "--output", tmp_path / "a").returncode == 2


def test_our_spark_settings_yield_to_the_sites_and_the_users(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    monkeypatch.delenv("MASTER", raising=False)
    assert "spark.master=local[*]" in Submission.of([]).arguments(False)
    ours = " ".join(Submission.of(["--driver-memory", "2g", "--conf=spark.ui.enabled=true"]).arguments(False)[:-3])
    assert "spark.driver.memory" not in ours and "spark.ui.enabled" not in ours
    (tmp_path / "spark-defaults.conf").write_text("# the site's\nspark.master   yarn\n")
    assert Submission.of([]).needs_code
    assert "spark.master" not in " ".join(Submission.of([]).arguments(False))
    assert Submission.of(["--master", "local[1]"]).is_local
    named = ["--properties-file", str(ROOT / "conf/cluster.conf")]
    assert Submission.of(named).is_local
    assert Submission.of([*named, "--load-spark-defaults"]).master == "yarn"


def test_labels_cannot_drive_the_terminal():
    assert printable("é\x1b[2J\n\u202e") == "é\\x1b[2J\\n\\u202e"


def test_a_job_from_a_file_to_a_folder(command, tmp_path):
    rows = [("007", "tea"), ("7", "tea"), ("NA", "tea"), ("007", "jam"), ("7", "jam")]
    lines = ["agent,likes,stars", *(f"{a},{b},5" for a, b in rows), "7,jam,4", ",jam,5", "8,gin,1", "broken"]
    (tmp_path / "my likes.csv").write_text("\n".join(lines))
    words = [
        "oa-biclusters",
        "--input",
        "my likes.csv",
        "--where",
        "stars > 3",
        "--bad-rows",
        "skip",
        "--output",
        "out",
    ]
    done = command(*words, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Read 9 rows: 5 used, 1 repeated, 1 filtered, 2 skipped." in done.stdout
    assert "agent: 7, 007, NA" in done.stdout
    assert all(re.match(r"\[ *[\d.]+ s\] |warning: ", line) for line in done.stderr.splitlines()), done.stderr
    clusters, tables = read_folder(tmp_path / "out")
    assert_equal(clusters, naive.prime_clusters(rows))
    assert [row["text"] for row in tables["rejected"]] == ["broken"]
    run = json.loads((tmp_path / "out/run.json").read_text())
    assert (run["format"], run["job"], run["modes"], run["complete"]) == (1, "oa-biclusters", ["agent", "likes"], True)

    before = files_in(tmp_path)
    done = command(*words, "--overwrite", "--columns", "agent,loves", "--quiet", cwd=tmp_path)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert 'has no column "loves"' in done.stderr
    assert files_in(tmp_path) == before


def test_the_readmes_first_run_prints_what_it_shows(command):
    words, shown = re.search(
        r"\./submit\.sh (\S+ --demo).*?```text\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL
    ).groups()
    assert shown in command(*words.split()).stdout
