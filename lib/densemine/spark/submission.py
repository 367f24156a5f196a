"""The options for `spark-submit`: the user's, the site's, and ours for whatever those leave open."""

import os
import re
import sys
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from importlib.resources.abc import Traversable
from importlib.util import find_spec
from pathlib import Path

from densemine.errors import InputError
from densemine.installation import spark_version

SWITCHES = ("--verbose", "-v", "--supervise", "--load-spark-defaults")  # all other options take a value

_PROPERTY_OF_FLAG = {
    "--master": "spark.master",
    "--remote": "spark.remote",
    "--deploy-mode": "spark.submit.deployMode",
    "--driver-memory": "spark.driver.memory",
    "--driver-java-options": "spark.driver.extraJavaOptions",
    "--py-files": "spark.submit.pyFiles",
    "--archives": "spark.archives",
    "--properties-file": "properties-file",
}
_JAVA_OPTIONS = "spark.driver.defaultJavaOptions"
_LIMITS_BATCH_BYTES = (4, 1)  # the first Spark that ends a batch for `mapInArrow` at 64 MiB
_DRIVER_SHARE = 0.4  # of the machine's memory, in local mode; the Python processes need theirs beside it


@dataclass(frozen=True)
class Submission:
    options: Sequence[str]
    settled: dict[str, str]  # the properties that the user or the site has set

    @classmethod
    def of(cls, options: Sequence[str]) -> "Submission":
        given = dict(_given_properties(options))
        named = given.get("properties-file")
        defaults = _site_defaults() if named is None or "--load-spark-defaults" in options else {}
        return cls(options, defaults | ({} if named is None else _named_properties(named)) | given)

    @property
    def master(self) -> str:
        return self.settled.get("spark.master") or os.environ.get("MASTER") or "local[*]"

    @property
    def given(self) -> dict[str, str]:
        """The properties that the options themselves set."""
        return dict(_given_properties(self.options))

    @property
    def remote(self) -> str | None:
        """The URL of the Spark Connect server to use, if any. A master among the options overrules SPARK_REMOTE."""
        inherited = None if "spark.master" in self.given else os.environ.get("SPARK_REMOTE")
        return self.settled.get("spark.remote") or inherited

    @property
    def is_local(self) -> bool:
        return not self.remote and self.master.partition("[")[0] == "local"

    @property
    def in_cluster_mode(self) -> bool:
        return self.settled.get("spark.submit.deployMode") == "cluster"

    @property
    def needs_code(self) -> bool:
        """Whether we must send densemine to the executors ourselves."""
        return not self.is_local and "densemine" not in os.path.basename(self.settled.get("spark.submit.pyFiles", ""))

    @property
    def local_heap_bytes(self) -> int:
        """The driver's heap in local mode, or 0 for a size that Spark will refuse."""
        return size_in_bytes(self.settled.get("spark.driver.memory", machine_heap()))

    def arguments(self, verbose: bool, java_options: Sequence[str] = ()) -> list[str]:
        ours = job_properties(spark_version())
        java = [*ours[_JAVA_OPTIONS].split(), *java_options]
        if self.is_local:
            ours |= read_properties(shipped_properties("local.conf"))
            ours |= {"spark.master": self.master, "spark.driver.memory": machine_heap()}
            java += ours[_JAVA_OPTIONS].split()
        if "GC" in self.settled.get("spark.driver.extraJavaOptions", ""):  # the JVM refuses two collectors
            java = [option for option in java if not option.endswith("GC")]
        if not verbose and not self.in_cluster_mode:
            java.append(f"-Dlog4j2.configurationFile={Path(str(shipped_properties('quiet.properties'))).as_uri()}")
        ours[_JAVA_OPTIONS] = " ".join(java)
        left_open = {key: value for key, value in ours.items() if key not in self.settled}
        return [*(word for key, value in left_open.items() for word in ("--conf", f"{key}={value}")), *self.options]

    def environment(self) -> dict[str, str]:
        """Return the variables that Spark takes from the environment. Executors on this machine run this Python."""
        here = re.match(r"local|spark://(127\.0\.0\.1|localhost):", self.master)
        python = self.settled.get("spark.pyspark.python") or os.environ.get("PYSPARK_PYTHON")
        python = sys.executable if self.is_local or (here and not python) else python
        variables = {"SPARK_HOME": str(spark_home())}
        if python:
            variables["PYSPARK_PYTHON"] = python
        if here and "SPARK_LOCAL_IP" not in os.environ:
            variables["SPARK_LOCAL_IP"] = "127.0.0.1"
        return variables


def spark_home() -> Path:
    """Find the site's Spark, or else the one inside the pyspark package, without the slow import of that."""
    package = find_spec("pyspark")
    return Path(os.environ.get("SPARK_HOME") or os.path.dirname(package.origin if package and package.origin else ""))


def job_properties(version: tuple[int, ...]) -> dict[str, str]:
    """Return the properties in `job.conf` that suit this `version` of Spark."""
    properties = read_properties(shipped_properties("job.conf"))
    if version < _LIMITS_BATCH_BYTES:  # so many rows of 8 KiB take 1 GiB, and the task would hang for lack of memory
        del properties["spark.sql.execution.arrow.maxRecordsPerBatch"]
    return properties


def shipped_properties(name: str) -> Traversable:
    return files("densemine.conf") / name


def read_properties(file: Traversable) -> dict[str, str]:
    lines = file.read_text(encoding="utf-8").splitlines()
    pairs = (re.fullmatch(r"\s*([^#!\s=:][^\s=:]*)\s*[=:]?\s*(.*?)\s*", line) for line in lines)
    return {pair[1]: pair[2] for pair in pairs if pair}


def write_code_zip(folder: Path) -> Path:
    """Zip the running densemine into `folder`, for `--py-files`. Real executors do not open a wheel."""
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(folder / "densemine.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        packages = ("densemine", "densemine.jobs", "densemine.conf")  # in a checkout, these lie apart
        content = dict(item for name in packages for item in _walk(files(name), name.replace(".", "/")))
        for name, file in sorted(content.items()):
            archive.writestr(name, file.read_bytes())
    return folder / "densemine.zip"


def _walk(folder: Traversable, prefix: str) -> Iterator[tuple[str, Traversable]]:
    for entry in folder.iterdir():
        if entry.is_file():
            yield f"{prefix}/{entry.name}", entry
        elif entry.name != "__pycache__":
            yield from _walk(entry, f"{prefix}/{entry.name}")


def _given_properties(options: Sequence[str]) -> Iterator[tuple[str, str]]:
    words = iter(options)
    for word in words:
        flag, equals, value = word.partition("=")
        value = value if equals or flag in SWITCHES else next(words, "")
        if flag in ("--conf", "-c"):
            key, _, setting = value.partition("=")
            yield key, setting
        elif flag in _PROPERTY_OF_FLAG:
            yield _PROPERTY_OF_FLAG[flag], value


def _named_properties(file: str) -> dict[str, str]:
    if not os.path.isfile(file):
        raise InputError(f"--properties-file names {file}, and there is no such file.")
    return read_properties(Path(file))


def _site_defaults() -> dict[str, str]:
    defaults = Path(os.environ.get("SPARK_CONF_DIR") or spark_home() / "conf", "spark-defaults.conf")
    return read_properties(defaults) if defaults.is_file() else {}


def size_in_bytes(text: str, bare_unit: str = "m") -> int:
    """Parse a size such as `8g` as Spark does, where a number alone is in `bare_unit`. Return 0 if it is no size."""
    size = re.fullmatch(r"(\d+)([kmgtp]?b?)", text.strip().lower())
    return int(size[1]) << 10 * "bkmgtp".index((size[2] or bare_unit)[0]) if size else 0


def machine_heap() -> str:
    """Return the driver's share of this machine's memory, as a size for Spark."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for limit in map(Path, ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")):
        if limit.is_file() and (text := limit.read_text().strip()).isdigit():
            memory = min(memory, int(text))
    return f"{max(1024, int(memory * _DRIVER_SHARE) >> 20)}m"
