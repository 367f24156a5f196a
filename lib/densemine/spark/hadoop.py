"""Paths on any file system that Spark can reach: this machine's directly, and all others through Hadoop."""

import os
import re
import shutil
import uuid
from contextlib import suppress
from functools import cached_property
from typing import Any

from py4j.protocol import Py4JJavaError
from pyspark.errors import IllegalArgumentException
from pyspark.sql import SparkSession

from densemine.errors import InputError, RunError
from densemine.spark.compatibility import hadoop_settings, is_connect, java_class
from densemine.spark.parquet import footer_rows, local_rows
from densemine.spark.store import LocalStore


class HadoopPath:
    """An absolute path with its file system. Its text is literal: it is never taken for a glob.

    A `local` path has no `file_system` and needs no JVM, so it is the only kind that works under Spark Connect.
    """

    def __init__(self, spark: SparkSession, uri: str, file_system: Any = None) -> None:
        self.spark = spark
        self.uri = uri
        self.file_system = file_system

    @classmethod
    def of(cls, spark: SparkSession, path: str | os.PathLike[str]) -> "HadoopPath":
        """Resolve `path` as `spark` would. On the local file system, links are followed."""
        given = os.path.expanduser(path)
        if is_connect(spark) and (local := re.fullmatch(r"(?s)(?:file:(?://)?(?=/)|(?![^/]*:))(.+)", given)):
            return cls(spark, f"file:{os.path.realpath(local[1])}")
        settings = hadoop_settings(spark, given)
        try:
            java_path = java_class(spark, "org.apache.hadoop.fs.Path")(given)
            files = java_path.getFileSystem(settings)
        except (Py4JJavaError, IllegalArgumentException) as error:
            cause = error.java_exception.getMessage() if isinstance(error, Py4JJavaError) else error
            raise InputError(f"Spark cannot reach the path {os.fspath(path)!r}: {cause}.") from None
        java_path = files.makeQualified(java_path)
        if files.getUri().getScheme() == "file":
            return cls(spark, f"file:{os.path.realpath(java_path.toUri().getPath())}")
        return cls(spark, java_path.toString(), files)

    @property
    def local(self) -> str | None:
        """The path for Python's own `open`, if it is on the local file system."""
        return self.uri.removeprefix("file:") if self.uri.startswith("file:") else None

    @property
    def pattern(self) -> str:
        return literal_pattern(self.uri)

    @property
    def name(self) -> str:
        return self.uri.rpartition("/")[2]

    @property
    def parent(self) -> "HadoopPath | None":
        if not self.name:
            return None
        above = self.uri.rpartition("/")[0]
        is_root = re.fullmatch("[^/]*:(//[^/]*)?", above)
        return HadoopPath(self.spark, f"{above}/" if is_root else above, self.file_system)

    @cached_property
    def file_system_class(self) -> str:
        return str(self.file_system.getClass().getName())

    @property
    def is_on_s3a(self) -> bool:
        return not self.local and self.file_system_class == "org.apache.hadoop.fs.s3a.S3AFileSystem"

    def __str__(self) -> str:
        return self.local or self.uri

    def __truediv__(self, name: str) -> "HadoopPath":
        return HadoopPath(self.spark, f"{self.uri.removesuffix('/')}/{name}", self.file_system)

    def java(self, name: str) -> Any:
        """Look up the Java class `name`."""
        return java_class(self.spark, name)

    @cached_property
    def _path(self) -> Any:
        return self.java("org.apache.hadoop.fs.Path")(self.uri)

    def settings(self, prefix: str) -> dict[str, str]:
        """Return the settings of this path's file system that start with `prefix`, without it."""
        return dict(self.file_system.getConf().getPropsWithPrefix(prefix))

    def contains(self, other: "HadoopPath") -> bool:
        return (other.uri + "/").startswith(self.uri.rstrip("/") + "/")

    def exists(self) -> bool:
        return os.path.exists(self.local) if self.local else bool(self.file_system.exists(self._path))

    def file_sizes(self) -> dict[str, int]:
        """List the files directly in this folder, with their sizes in bytes."""
        if self.local:
            with suppress(FileNotFoundError), os.scandir(self.local) as entries:
                return {entry.name: entry.stat().st_size for entry in entries if entry.is_file()}
            return {}
        try:
            statuses = self.file_system.listStatus(self._path)
        except Py4JJavaError as error:
            if is_java_error(error, "java.io.FileNotFoundException"):
                return {}
            raise
        return {status.getPath().getName(): status.getLen() for status in statuses if status.isFile()}

    def parquet_rows(self, size: int) -> int:
        """Read the number of rows from the footer of this file, which has `size` bytes."""
        return local_rows(self.local) if self.local else footer_rows(self._read_range, size)

    def _read_range(self, start: int, length: int) -> bytes:
        stream = self.file_system.open(self._path)
        try:
            stream.seek(start)
            return bytes(stream.readNBytes(length))
        finally:
            stream.close()

    def copy_from(self, local_file: str) -> None:
        """Write this file with the content of `local_file`, which does not pass through Python."""
        if self.local:
            os.makedirs(os.path.dirname(self.local), exist_ok=True)
            shutil.copyfile(local_file, self.local)
            return
        source = self.java("java.io.FileInputStream")(local_file)
        try:
            target = self.file_system.create(self._path, True)
            self.java("org.apache.hadoop.io.IOUtils").copyBytes(source, target, 1 << 16, True)
        finally:
            source.close()

    def upload(self, local_file: str) -> None:
        """Replace this file by `local_file`. A reader sees the earlier file, none, or the entire new one."""
        assert self.parent is not None
        draft = self.parent / f".{self.name}.{uuid.uuid4().hex}"
        try:
            draft.copy_from(os.path.abspath(local_file))
            if self.local:
                os.replace(str(draft), self.local)
                return
            self.file_system.delete(self._path, False)
            if not self.file_system.rename(draft._path, self._path):
                raise RunError(f"Could not move {draft} to {self}.")
        finally:
            draft.remove()

    def remove(self) -> None:
        """Remove a file, or a folder with all that it holds. It may be absent."""
        if self.local:
            with suppress(OSError):  # like Hadoop's, which only returns false
                LocalStore(self.local).delete(self.local)
        else:
            self.file_system.delete(self._path, True)


def literal_pattern(uri: str) -> str:
    """Return the glob that matches `uri` alone: Spark's readers take every path for a glob."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", uri)


def is_java_error(error: Py4JJavaError, name: str) -> bool:
    """Tell whether `error` is of the Java class `name` or a subclass. That class need not be on the class path."""
    kind = error.java_exception.getClass()
    while kind is not None and kind.getName() != name:
        kind = kind.getSuperclass()
    return kind is not None
