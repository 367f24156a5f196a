"""How Python tasks reach a store without Hadoop, and whether the executors share it with the driver."""

import logging
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import pyarrow as pa
from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession

from densemine.errors import InputError, RunError
from densemine.spark.compatibility import default_parallelism, is_connect, is_local
from densemine.spark.hadoop import HadoopPath, literal_pattern

log = logging.getLogger("densemine")

# Settings of S3A that pyarrow would ignore, so that a file would be stored or sent otherwise than the site wants.
_ONLY_HADOOP_APPLIES = (
    "accesspoint.arn",
    "acl.default",
    "assumed.role.arn",
    "create.storage.class",
    "delegation.token.binding",
    "encryption.algorithm",
    "object.content.encoding",
    "proxy.host",
    "server-side-encryption-algorithm",
)
_REMEDY = (
    "Put --output and --scratch on storage that every machine reaches: "
    "HDFS, an object store, or a network disk that is mounted at the same path everywhere."
)

_probed_buckets: WeakKeyDictionary[SparkSession, dict["S3Bucket", bool]] = WeakKeyDictionary()
_shared_folders: WeakKeyDictionary[SparkSession, list[str]] = WeakKeyDictionary()


class MountedDisk:
    """A path of the operating system."""

    def path_of(self, folder: HadoopPath) -> str:
        return str(folder)

    def sees(self, folder: str) -> bool:
        """Tell whether this machine has `folder`, which the driver has made."""
        return os.path.isdir(folder)

    def create(self, path: str) -> pa.NativeFile:
        return pa.OSFile(path, "wb")

    def open(self, path: str) -> pa.NativeFile:
        return pa.OSFile(path)


@dataclass(frozen=True)
class S3Bucket:
    """A bucket for `pyarrow.fs`, with all that it would otherwise look up in a cloud's metadata service."""

    name: str
    endpoint: str | None
    scheme: str
    region: str
    access_key: str = field(repr=False)
    secret_key: str = field(repr=False)
    session_token: str | None = field(repr=False)

    @classmethod
    def from_settings(cls, name: str, settings: Mapping[str, str]) -> "S3Bucket | None":
        """Describe the bucket `name`, if its `fs.s3a.` `settings` give keys, and an endpoint or a region."""
        given = {key: value.strip() for key, value in settings.items() if value and value.strip()}
        if not ({"access.key", "secret.key"} <= given.keys() and given.keys() & {"endpoint", "endpoint.region"}):
            return None
        if given.keys() & _ONLY_HADOOP_APPLIES or given.get("endpoint.fips", "").lower() == "true":
            return None
        scheme, _, endpoint = given.get("endpoint", "").rpartition("://")
        encrypted = given.get("connection.ssl.enabled", "true").lower() != "false"
        return cls(
            name=name,
            endpoint=endpoint.rstrip("/") or None,
            scheme=scheme or ("https" if encrypted else "http"),
            region=given.get("endpoint.region", "us-east-1"),  # beside an endpoint, it only enters the signature
            access_key=given["access.key"],
            secret_key=given["secret.key"],
            session_token=given.get("session.token"),
        )

    def path_of(self, folder: HadoopPath) -> str:
        return folder.uri.partition("://")[2]

    def sees(self, folder: str) -> bool:
        return True  # a bucket has no folders

    def create(self, path: str) -> pa.NativeFile:
        return _s3_file_system(self).open_output_stream(path, compression=None)

    def open(self, path: str) -> pa.NativeFile:
        return _s3_file_system(self).open_input_file(path)


TaskAccess = MountedDisk | S3Bucket


@cache
def _s3_file_system(bucket: S3Bucket) -> Any:
    from pyarrow.fs import S3FileSystem

    # In older versions of pyarrow, the AWS SDK asks the metadata service for a region even when it is given one.
    before = os.environ.get("AWS_EC2_METADATA_DISABLED")
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    try:
        return S3FileSystem(
            access_key=bucket.access_key,
            secret_key=bucket.secret_key,
            session_token=bucket.session_token,
            region=bucket.region,
            scheme=bucket.scheme,
            endpoint_override=bucket.endpoint,
            connect_timeout=10,
            request_timeout=60,
        )
    finally:
        if before is None:
            del os.environ["AWS_EC2_METADATA_DISABLED"]
        else:
            os.environ["AWS_EC2_METADATA_DISABLED"] = before


def task_access(folder: HadoopPath) -> TaskAccess | None:
    """Find the way for tasks to write in `folder` themselves, if there is one. A bucket is probed once per session."""
    if folder.local:
        return MountedDisk()  # each write checks that its tasks and the driver see the same folder
    if not folder.is_on_s3a:
        return None
    bucket = S3Bucket.from_settings(folder.uri.split("/")[2], folder.settings("fs.s3a."))
    if bucket is None:
        return None
    probed = _probed_buckets.setdefault(folder.spark, {})
    if bucket not in probed:
        probed[bucket] = _driver_sees_file_of_task(folder, bucket)
    return bucket if probed[bucket] else None


def _driver_sees_file_of_task(folder: HadoopPath, bucket: S3Bucket) -> bool:
    assert folder.parent is not None
    probe = folder.parent / f"_probe-{uuid.uuid4().hex}"  # beside the folder, which Spark's writer wants to be absent
    path = bucket.path_of(probe)

    def write(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        list(batches)  # Spark replaces a Python worker that leaves input unread
        try:
            bucket.create(path).close()
        except (OSError, ImportError, pa.ArrowException) as error:
            yield pa.RecordBatch.from_pydict({"error": [str(error)]})

    errors = folder.spark.range(1, numPartitions=1).mapInArrow(write, "error string").collect()
    if not errors and probe.exists():
        probe.remove()
        return True
    cause = errors[0]["error"] if errors else "the driver does not see what they write"
    log.warning(f"Python tasks cannot write to the bucket {bucket.name} ({cause}), so Spark's slower writer is used.")
    return False


def check_shared(folder: HadoopPath) -> None:
    """Refuse the new `folder` if it is on a disk that the running executors do not share with the driver.

    This only finds the fault early. Executors may join later, so `write_table` checks every table too.
    """
    path, spark = folder.local, folder.spark
    if path is None or is_local(spark):
        return
    shared = _shared_folders.setdefault(spark, [])
    if any(path.startswith(f"{checked}/") or os.path.dirname(path) == os.path.dirname(checked) for checked in shared):
        return
    probes = f"{path}/_probe"

    def write(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        list(batches)  # Spark replaces a Python worker that leaves input unread
        name = uuid.uuid4().hex
        try:
            open(f"{probes}/{name}", "x").close()
        except OSError as error:
            yield pa.RecordBatch.from_pydict({"name": [name], "error": [error.strerror]})
        else:
            yield pa.RecordBatch.from_pydict({"name": [name], "error": [""]})

    try:
        os.makedirs(probes)
    except OSError as error:
        raise InputError(f"Cannot write in {folder.parent} ({error.strerror}). {_REMEDY}") from None
    try:
        tasks = default_parallelism(spark)
        for name, cause in spark.range(tasks, numPartitions=tasks).mapInArrow(write, "n string, e string").collect():
            if cause or not os.path.exists(f"{probes}/{name}"):
                raise not_shared(folder, cause or "the driver does not see its file")
    finally:
        shutil.rmtree(probes, ignore_errors=True)
    shared.append(path)


def check_server_sees(spark: SparkSession, file: str, options: Mapping[str, str] | None = None) -> None:
    """Under Spark Connect, refuse `file`, which this client has, unless a reader with `options` finds it there too."""
    if not is_connect(spark):
        return
    try:
        spark.read.options(**options or {}).text(literal_pattern(file)).inputFiles()
    except AnalysisException as error:
        if "PATH_NOT_FOUND" not in str(error):
            raise
        raise InputError(
            f"The server of Spark Connect does not see {file.removeprefix('file:')}. Put it in a folder that is "
            "mounted at the same path here and on the server."
        ) from None


def not_shared(folder: HadoopPath, cause: str = "it does not see the folder") -> Exception:
    """Make the error for a `folder` that the driver made and in which a task cannot write."""
    if is_local(folder.spark) or not folder.exists():
        return RunError(f"{folder} was removed while it was being written.")
    return InputError(f"An executor cannot write in {folder} ({cause}), so it does not share that disk. {_REMEDY}")


def lost_files(folder: HadoopPath, produced: int, seen: int) -> Exception:
    """Make the error for a table of which tasks `produced` more rows, or fewer, than the driver has `seen`."""
    counts = f"Tasks wrote {produced:,} rows to {folder}, but the driver finds {seen:,} there"
    if folder.local and not is_local(folder.spark):
        return InputError(f"{counts}, so the executors do not all share that disk. {_REMEDY}")
    return RunError(f"{counts}. Something else changed that folder, or the store lost files. Run this again.")
