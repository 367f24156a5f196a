"""A `Store` on any file system that Spark can reach, through Hadoop."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from py4j.protocol import Py4JJavaError

from densemine.spark.hadoop import HadoopPath, is_java_error
from densemine.spark.store import Listing, LocalStore, Store

_CONDITIONAL_CREATE = "fs.option.create.conditional.overwrite"  # S3A then sends If-None-Match

_PYTHON_ERRORS = {
    "java.io.FileNotFoundException": FileNotFoundError,
    "java.nio.file.AccessDeniedException": PermissionError,
    "org.apache.hadoop.security.AccessControlException": PermissionError,
    "org.apache.hadoop.fs.FileAlreadyExistsException": FileExistsError,
    "org.apache.hadoop.fs.PathIsNotEmptyDirectoryException": FileExistsError,
    "org.apache.hadoop.fs.s3a.RemoteFileChangedException": FileExistsError,  # how a conditional create fails
}


def store_of(folder: HadoopPath) -> Store:
    """Return the store that holds `folder`, in which its path is `str(folder)`."""
    return LocalStore(folder.local) if folder.local else HadoopStore(folder)


class HadoopStore:
    """The file system of `folder`. Paths are URIs."""

    parallel_calls = 16

    def __init__(self, folder: HadoopPath) -> None:
        self._folder = folder
        self._files = folder.file_system
        self._path = folder.java("org.apache.hadoop.fs.Path")

    @cached_property
    def renames_atomically(self) -> bool:
        return self._folder.file_system_class == "org.apache.hadoop.hdfs.DistributedFileSystem"

    @cached_property
    def creates_atomically(self) -> bool:
        with _as_os_error():
            return bool(self._files.hasPathCapability(self._path(self._folder.uri), _CONDITIONAL_CREATE))

    def list(self, folder: str) -> Listing | None:
        path = self._path(folder)
        try:
            with _as_os_error():
                statuses = list(self._files.listStatus(path))
        except FileNotFoundError:
            return None
        if len(statuses) == 1 and statuses[0].getPath().depth() == path.depth():  # Hadoop lists a file as itself
            raise NotADirectoryError(folder)
        return {status.getPath().getName(): status.getLen() if status.isFile() else None for status in statuses}

    def read(self, path: str) -> bytes | None:
        with suppress(FileNotFoundError), _as_os_error():
            stream = self._files.open(self._path(path))
            try:
                return bytes(stream.readAllBytes())
            finally:
                stream.close()
        return None

    def parquet_rows(self, path: str, size: int) -> int:
        with _as_os_error():
            return HadoopPath(self._folder.spark, path, self._files).parquet_rows(size)

    def create(self, path: str, content: bytes) -> None:
        with _as_os_error():
            if self.creates_atomically:
                stream = self._files.createFile(self._path(path)).must(_CONDITIONAL_CREATE, "true").build()
            else:
                stream = self._files.create(self._path(path), False)
            try:
                stream.write(bytearray(content))
            finally:
                stream.close()

    def make_folder(self, folder: str) -> None:
        with _as_os_error():
            if not self._files.mkdirs(self._path(folder)):
                raise OSError(f"could not make the folder {folder}")

    def move(self, source: str, target: str) -> None:
        """Hadoop's plain `rename` moves *into* a folder that exists, and on some stores replaces a file."""
        old, new = self._path(source), self._path(target)
        with _as_os_error():
            if self.renames_atomically:
                self._files.rename(old, new, self._strict_renaming)
            elif not self._folder.is_on_s3a and self._files.exists(new):  # S3A tests this itself
                raise FileExistsError(f"{target} exists")
            elif not self._files.rename(old, new):
                raise OSError(f"could not move {source} to {target}")

    def delete(self, path: str) -> None:
        with _as_os_error():
            if not self._files.delete(self._path(path), True) and self._files.exists(self._path(path)):
                raise OSError(f"could not delete {path}")

    def delete_if_empty(self, folder: str) -> None:
        try:
            with _as_os_error():
                self._files.delete(self._path(folder), False)
        except OSError as error:  # each store has its own error for a folder that holds something
            if not isinstance(error, FileExistsError) and self.list(folder) == {}:
                raise

    def flush(self, path: str) -> None:
        """Do nothing: a file is in the store's care once it is closed."""

    def copy_permissions(self, source: str, target: str) -> None:
        if self._folder.is_on_s3a:
            return  # a bucket has no folders
        old, new = self._path(source), self._path(target)
        with _as_os_error():
            status = self._files.getFileStatus(old)
            for owners in ((None, status.getGroup()), (status.getOwner(), None)):
                with suppress(Exception):
                    self._files.setOwner(new, *owners)
            if status.hasAcl():
                self._files.modifyAclEntries(new, self._files.getAclStatus(old).getEntries())
            if not self._files.getFileStatus(new).getPermission().equals(status.getPermission()):
                self._files.setPermission(new, status.getPermission())

    @cached_property
    def _strict_renaming(self) -> Any:
        """The options with which HDFS refuses any target that exists."""
        option = self._folder.java("org.apache.hadoop.fs.Options$Rename")
        options = self._folder.java("java.lang.reflect.Array").newInstance(option._java_lang_class, 1)
        options[0] = option.NONE
        return options


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except Py4JJavaError as error:
        kind = next((kind for name, kind in _PYTHON_ERRORS.items() if is_java_error(error, name)), OSError)
        raise kind(str(error.java_exception.getMessage()).partition("\n")[0]) from error
