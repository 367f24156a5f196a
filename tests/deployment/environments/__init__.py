"""Python environments with other versions of Spark and the libraries, one for each text file in this folder."""

import fcntl
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from densemine.cache import cache_root

FOLDER = Path(__file__).parent
ROOT = FOLDER.parents[2]
NAMES = sorted(file.stem for file in FOLDER.glob("*.txt"))
_TEST_TOOLS = ["hypothesis", "mypy", "networkx", "playwright", "polars", "psutil", "pytest", "xxhash"]


def python_of(name):
    """Make the environment `name` unless it is there, and return its Python.

    As on a site, its libraries are installed first, and installing densemine must replace none of them.
    """
    place = Path(os.environ.get("DENSEMINE_ENVIRONMENTS") or cache_root() / "environments", name)
    place.mkdir(parents=True, exist_ok=True)
    with (place / "lock").open("w") as lock:  # against the other test process
        fcntl.flock(lock, fcntl.LOCK_EX)
        return _installed(place, FOLDER / f"{name}.txt")


def _installed(place, pins):
    python, stamp = place / "bin/python", place / "installed"
    wanted = "".join([str(ROOT), pins.read_text(), (ROOT / "pyproject.toml").read_text()])
    if stamp.exists() and stamp.read_text() == wanted:
        return python
    if not python.exists():
        base = "python" + re.search(r"Python (3\.\d+)", pins.read_text())[1]
        if not shutil.which(base):
            pytest.skip(f"needs {base} on the PATH")
        subprocess.run([base, "-m", "venv", place], check=True)
    pip = [python, "-m", "pip", "install", "--quiet", "--prefer-binary"]
    subprocess.run([*pip, "-r", pins, "setuptools"], check=True)
    subprocess.run([*pip, "--editable", ROOT, *_TEST_TOOLS], check=True)
    installed = subprocess.run([python, "-m", "pip", "freeze"], capture_output=True, text=True, check=True).stdout
    assert set(re.findall(r"(?m)^\S+==\S+", pins.read_text())) <= set(installed.lower().split())
    stamp.write_text(wanted)
    return python


def spark_home_of(name):
    """Return a SPARK_HOME with the Spark of the environment `name`."""
    return next(python_of(name).parents[1].glob("lib/*/site-packages/pyspark"))


def passes(python, marks, folder, variables, *files):
    """Tell whether the tests with these `marks` pass under `python`, which keeps their files in `folder`."""
    line = [python, "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", f"--basetemp={folder}/tests", *files]
    done = subprocess.run([*line, "-m", f"({marks}) and not deployment"], cwd=ROOT, env=variables, check=False)
    return done.returncode == 0
