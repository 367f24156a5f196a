"""Which PySpark is imported, and the message for a version that is too old."""

import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from densemine.installation import OLDEST, OLDEST_SPARK

ROOT = Path(__file__).resolve().parent.parent
REQUIRED = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def python(*words, **variables):
    inherited = {name: value for name, value in os.environ.items() if "SPARK" not in name}
    variables = inherited | {name: str(value) for name, value in variables.items()}
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, env=variables)


def site_with_spark(folder, version):
    (folder / "python/lib").mkdir(parents=True)
    (folder / "python/pyspark").mkdir()  # as pip lays it out
    (folder / "python/pyspark/shell.py").touch()
    with zipfile.ZipFile(folder / "python/lib/pyspark.zip", "w") as archive:
        archive.writestr("pyspark/__init__.py", "from pyspark.version import __version__")
        archive.writestr("pyspark/version.py", f"# Apache License 2.0\n__version__: str = '{version}'")
    return folder


def series(version):
    return (*map(int, version.split(".")), 0)[:2]


def test_the_checked_the_declared_and_the_tested_floors_agree():
    declared = {name: series(floor) for name, floor in re.findall(r"([\w-]+)>=([\d.]+)", " ".join(REQUIRED))}
    pins = re.findall(r"(\S+)==(\S+)", (ROOT / "tests/deployment/environments/oldest.txt").read_text())
    assert {name: series(version) for name, version in pins} == declared
    assert (OLDEST | {"pyspark": OLDEST_SPARK}).items() <= declared.items()


def test_the_install_without_pyspark_names_every_other_library():
    line = re.search(
        r"pip install --no-deps \S+\npip install (.*?)\n```", (ROOT / "docs/platforms.md").read_text(), re.S
    )
    named = set(line[1].replace('"', "").replace("\\", "").split())
    assert named == {library for library in REQUIRED if not library.startswith("pyspark")}


def test_the_pyspark_of_the_site_is_imported(tmp_path):
    program = "from densemine import InputError; import pyspark; print(pyspark.__version__)"
    assert python("-c", program, SPARK_HOME=site_with_spark(tmp_path, "3.5.9-site")).stdout == "3.5.9-site\n"


def test_all_that_is_too_old_gets_one_message(tmp_path):
    (tmp_path / "pyarrow-12.0.1.dist-info").mkdir()
    (tmp_path / "pyarrow-12.0.1.dist-info/METADATA").write_text("Name: pyarrow\nVersion: 12.0.1\n")
    home = site_with_spark(tmp_path / "spark", "3.4.1")
    done = python("-m", "densemine", "oa-biclusters", "--demo", SPARK_HOME=home, PYTHONPATH=tmp_path)
    assert done.returncode == 1
    assert done.stderr == (
        "error: densemine needs Spark 3.5 or newer, and found 3.4; pyarrow 14.0 or newer, and found 12.0. "
        f"Spark is taken from SPARK_HOME, which is {home}.\n"
    )


def test_a_spark_home_without_spark(tmp_path):
    done = python("-m", "densemine", "oa-biclusters", "--demo", SPARK_HOME=tmp_path)
    assert done.stderr == f"error: SPARK_HOME is {tmp_path}, which holds no Spark. Correct or unset it.\n"
