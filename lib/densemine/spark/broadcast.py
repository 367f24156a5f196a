"""Broadcasting a large read-only index as one file per executor, which its Python workers map into memory."""

import fcntl
import mmap
import os
import pickle
import tempfile
import uuid
from pathlib import Path
from typing import Any, Generic, TypeVar

from pyspark.sql import SparkSession

from densemine.spark.compatibility import add_file, broadcast, files_folder, is_connect, is_local

Value = TypeVar("Value")

_ALIGNMENT = 64
_CHUNK_BYTES = 1 << 25


class MappedBroadcast(Generic[Value]):
    """A handle that is cheap to capture in a task's function. `open()` gives the value, on any machine.

    The value is anything that pickles; its NumPy and Arrow arrays are mapped, not copied. In local mode the tasks map
    the driver's own file. On a cluster that file travels in broadcast chunks, which the first task on each executor
    joins on its local disk, so a new executor can always fetch it again.

    Spark Connect has no broadcasts. There the tasks map the file in the folder `shared`. Without one the file is
    uploaded, and the server keeps it until the session ends.
    """

    def __init__(self, spark: SparkSession, value: Value, shared: str | None = None) -> None:
        self._is_uploaded = is_connect(spark) and shared is None
        folder = Path(shared or (tempfile.gettempdir() if self._is_uploaded else files_folder()))
        folder.mkdir(parents=True, exist_ok=True)
        self._file = folder / f"densemine-{uuid.uuid4().hex}"
        buffers: list[pickle.PickleBuffer] = []
        self._outline = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        self._spans: list[tuple[int, int]] = []
        with self._file.open("xb") as file:
            for buffer in buffers:
                self._spans.append((file.tell(), file.write(buffer.raw())))
                file.write(bytes(-file.tell() % _ALIGNMENT))
            file.write(bytes(1))  # an empty file cannot be mapped
        self._chunks: list[Any] = []  # Spark's broadcasts
        if not (shared or is_local(spark)):
            self._send(spark)

    @property
    def is_copied(self) -> bool:
        return bool(self._chunks)

    def open(self) -> Value:
        """Map the value; for use inside a task."""
        with self._file_of_task().open("rb") as file:
            # Copy-on-write keeps the arrays writable, so kernels need no second compilation for read-only ones.
            content = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        return pickle.loads(self._outline, buffers=[content[start : start + size] for start, size in self._spans])

    @property
    def name(self) -> str:
        return self._file.name

    def release(self) -> None:
        """Free the driver's copy. `remove_local_copies` frees an executor's."""
        self._file.unlink(missing_ok=True)
        for chunk in self._chunks:
            chunk.destroy()

    def _send(self, spark: SparkSession) -> None:
        try:
            if self._is_uploaded:
                add_file(spark, self._file)
                return
            with self._file.open("rb") as file:
                while chunk := file.read(_CHUNK_BYTES):
                    self._chunks.append(broadcast(spark, [chunk]))
        finally:
            self._file.unlink()

    def _file_of_task(self) -> Path:
        if self._is_uploaded:
            return files_folder() / self.name
        return self._local_copy() if self._chunks else self._file

    def _local_copy(self) -> Path:
        copy = _executor_folder() / self.name
        with copy.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not copy.exists():
                with copy.with_suffix(".partial").open("wb") as file:
                    for chunk in self._chunks:
                        file.write(chunk.value.pop())  # popped, or this worker would keep a copy for good
                copy.with_suffix(".partial").rename(copy)
        return copy


def remove_local_copies(names: list[str]) -> None:
    for name in names:
        for file in _executor_folder().glob(f"{name}*"):
            file.unlink(missing_ok=True)


def _executor_folder() -> Path:
    """Return the executor's own local folder, which Spark removes when the executor ends."""
    return Path(os.environ["SPARK_LOCAL_DIRS"].split(",")[0])
