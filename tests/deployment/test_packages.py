"""densemine away from its checkout, and the checkout on a machine that has only Python and Java."""

import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from densemine.spark.submission import spark_home
from tests.deployment.environments import spark_home_of
from tests.deployment.processes import end, waited_for

pytestmark = pytest.mark.deployment

ROOT = Path(__file__).resolve().parents[2]


def finds_the_demo(line, **options):
    done = subprocess.run(line, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return "brioche, custard, pancakes, waffles" in done.stdout


def test_installed_from_the_wheel_from_git_and_without_pyspark(dist, outside, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pip, variables = (
        [tmp_path / "venv/bin/pip", "--quiet"],
        outside | {"PATH": f"{tmp_path}/venv/bin:{outside['PATH']}"},
    )
    for source in (next(dist.glob("*.whl")), f"git+{ROOT.as_uri()}"):
        subprocess.run([*pip, "uninstall", "--yes", "densemine"], check=True)
        subprocess.run([*pip, "install", "-c", ROOT / "conf/constraints.txt", source], check=True)
        assert finds_the_demo(["densemine", "oa-biclusters", "--demo"], env=variables, cwd=tmp_path)
    assert finds_the_demo(["spark-submit", ROOT / "jobs/oa_biclusters.py", "--demo"], env=variables, cwd=tmp_path)

    subprocess.run([*pip, "uninstall", "--yes", "pyspark", "py4j"], check=True)
    line, site = ["densemine", "oa-biclusters", "--demo"], {"SPARK_HOME": str(spark_home_of("glue-5.0"))}
    assert "found no Spark" in subprocess.run(line, env=variables, capture_output=True, text=True).stderr
    assert finds_the_demo(line, env=variables | site, cwd=tmp_path)


def test_from_the_zip_with_a_home_that_cannot_be_written(dist, outside, tmp_path):
    subprocess.run(
        ["tar", "-C", tmp_path, "--exclude=./lib/densemine", "-xzf", dist / "environment.tar.gz"], check=True
    )
    (tmp_path / "tmp").mkdir()
    variables = {name: value for name, value in outside.items() if "CACHE" not in name} | {
        "HOME": "/dev/null",
        "TMPDIR": str(tmp_path / "tmp"),
        "SPARK_HOME": str(spark_home()),
        "PYSPARK_PYTHON": str(tmp_path / "bin/python"),
    }
    line = [
        spark_home() / "bin/spark-submit",
        "--py-files",
        dist / "densemine.zip",
        ROOT / "jobs/oa_biclusters.py",
        "--demo",
    ]
    compiled = []
    for _ in range(2):
        assert finds_the_demo(line, env=variables, cwd=tmp_path)
        compiled.append({file: file.stat().st_mtime_ns for file in (tmp_path / "tmp").rglob("*.nbc")})
    assert compiled[0] == compiled[1] != {}


def test_a_fresh_clone_finishes_an_interrupted_install(outside, tmp_path):
    clone = tmp_path / "a fresh clone"
    subprocess.run([shutil.which("git"), "clone", "--quiet", ROOT, clone], check=True)
    line = [clone / "submit.sh", "oa-biclusters", "--demo"]
    with psutil.Popen(line, env=outside, cwd=tmp_path) as first:
        waited_for(lambda: list(clone.glob(".venv/lib/*/site-packages/numpy")), seconds=900)
        end(first)
    assert finds_the_demo(line, env=outside, cwd=tmp_path)
    assert subprocess.run(["git", "status", "--short"], cwd=clone, capture_output=True, check=True).stdout == b""
