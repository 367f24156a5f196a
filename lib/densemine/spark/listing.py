"""Finding and opening input files through Hadoop, on the driver."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from densemine.errors import InputError
from densemine.spark.compatibility import hadoop_settings, is_connect, java_class

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class Entry(NamedTuple):
    """A file or a folder."""

    path: str
    is_folder: bool
    size: int


class HadoopStore:
    """Any file system that the session's Hadoop settings can reach, such as hdfs://, s3a:// or viewfs://."""

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark
        self._settings: Any = None

    def is_local_by_default(self) -> bool:
        """Tell whether a path without a scheme is on this machine. Under Spark Connect it always is."""
        if is_connect(self._spark):
            return True
        return str(self._configured("/").get("fs.defaultFS", "file:///")).startswith("file:")

    def find(self, pattern: str) -> list[Entry]:
        """Return the entry at the path `pattern` if there is one, and else the entries that match it as a glob."""
        with _explained(pattern):
            system, path = self._resolved(pattern)
            found = [system.getFileStatus(path)] if system.exists(path) else system.globStatus(path)
            return [_entry(status) for status in found or []]

    def children(self, folder: str) -> list[Entry]:
        with _explained(folder):
            system, path = self._resolved(folder)
            return [_entry(status) for status in system.listStatus(path)]

    def is_folder(self, path: str) -> bool:
        """Tell whether `path` exists and is a folder, with one call to the file system."""
        with _explained(path):
            system, folder = self._resolved(path)
            return bool(system.isDirectory(folder))

    def open(self, file: str, size: int) -> BinaryIO:
        with _explained(file):
            system, path = self._resolved(file)
            stream = system.open(path)
        return io.BufferedReader(_HadoopStream(stream, file, size), 64 * 1024)

    def _configured(self, path: str) -> Any:
        if self._settings is None:
            self._settings = hadoop_settings(self._spark, path)
        return self._settings

    def _resolved(self, path: str) -> tuple[Any, Any]:
        """Return Hadoop's `FileSystem` and `Path` for `path`."""
        settings = self._configured(path)
        java_path = java_class(self._spark, "org.apache.hadoop.fs.Path")(path)
        return java_path.getFileSystem(settings), java_path


def _entry(status: Any) -> Entry:
    return Entry(status.getPath().toString(), status.isDirectory(), status.getLen())


class _HadoopStream(io.RawIOBase):
    """A Hadoop input stream as a seekable Python file."""

    _MAX_BYTES_PER_CALL = 4 * 1024 * 1024

    def __init__(self, stream: Any, file: str, size: int) -> None:
        self._stream, self._file, self._size, self._position = stream, file, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}[whence]
        if position < 0:
            raise OSError("the file is too short")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self._size - self._position, self._MAX_BYTES_PER_CALL)
        if count <= 0:
            return 0
        with _explained(self._file):
            self._stream.seek(self._position)
            data = self._stream.readNBytes(count)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        if not self.closed:
            self._stream.close()
        super().close()


@contextmanager
def _explained(path: str) -> Iterator[None]:
    """Turn an error from the JVM about `path` into an `InputError`."""
    from py4j.protocol import Py4JJavaError
    from pyspark.errors import PySparkException

    try:
        yield
    except (Py4JJavaError, PySparkException) as error:
        cause = error.java_exception.toString() if isinstance(error, Py4JJavaError) else str(error)
        raise InputError(
            f"{path} cannot be read: {cause.splitlines()[0]}. Check the path, and Spark's settings for its file system."
        ) from None
