"""Choosing the PySpark to import, and refusing versions that are too old. This module imports none of them."""

import os
import re
import sys
import zipfile
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from densemine.errors import RunError

# As in pyproject.toml. pip sees to these, but not for a zip, `--no-deps` or a site's own Spark.
OLDEST = {"numba": (0, 59), "numpy": (1, 26), "pandas": (1, 5), "pyarrow": (14, 0), "scipy": (1, 11)}
OLDEST_SPARK = (3, 5)


@cache
def prepare_imports() -> None:
    """Make `import pyspark` find that of SPARK_HOME, which alone fits its JVM, and check all versions."""
    from importlib import metadata  # slow to import

    is_chosen = "pyspark" in sys.modules or "PYSPARK_GATEWAY_PORT" in os.environ  # the latter, by spark-submit
    if (home := os.environ.get("SPARK_HOME")) and not is_chosen:
        sys.path[:0] = _python_path_of(Path(home))
    found = {"Spark": (spark_version(), OLDEST_SPARK)}
    for name, oldest in OLDEST.items():
        with suppress(metadata.PackageNotFoundError):  # a missing library has a clear error of its own
            found[name] = _numbers(metadata.version(name)), oldest
    old = [
        f"{name} {_text(oldest)} or newer, and found {_text(version)}"
        for name, (version, oldest) in found.items()
        if version and version < oldest
    ]
    if old:
        source = f" Spark is taken from SPARK_HOME, which is {home}." if home and old[0].startswith("Spark") else ""
        raise RunError(f"densemine needs {'; '.join(old)}.{source}")


def require_pyspark() -> None:
    if find_spec("pyspark") is None:
        raise RunError("densemine found no Spark. Point SPARK_HOME at the site's, or run: pip install pyspark")


def spark_version() -> tuple[int, ...]:
    """Return the first two numbers of the version that `import pyspark` gives, or none if that is unknown."""
    package = find_spec("pyspark")
    if package is None or package.origin is None:
        return ()
    with suppress(OSError, AttributeError):
        source = package.loader.get_data(os.path.join(os.path.dirname(package.origin), "version.py"))  # type: ignore[union-attr]
        return _numbers(source.decode().rpartition("__version__")[2])
    return ()


def _python_path_of(home: Path) -> list[str]:
    """List where the Spark in `home` keeps PySpark and Py4J, unless that PySpark is found already."""
    installed = find_spec("pyspark")
    found = installed and installed.origin and Path(installed.origin).parent.resolve()
    if found in (home.resolve(), (home / "python/pyspark").resolve()):
        return []
    unpacked, packed = home / "python", home / "python/lib/pyspark.zip"
    is_unpacked = (unpacked / "pyspark/__init__.py").is_file()  # in pip's layout that folder has only shell.py
    if not is_unpacked and not zipfile.is_zipfile(packed):
        if os.environ.get("SPARK_REMOTE") or (home / "jars").is_dir():  # a Spark that was built without PySpark
            return []
        raise RunError(f"SPARK_HOME is {home}, which holds no Spark. Correct or unset it.")
    return [str(unpacked if is_unpacked else packed), *map(str, home.glob("python/lib/py4j-*.zip"))]


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


def _text(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
