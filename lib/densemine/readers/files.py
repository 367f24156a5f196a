"""Resolving paths, folders and globs to input files, and reading their bytes."""

from __future__ import annotations

import bz2
import glob
import gzip
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, BinaryIO, TypeVar
from urllib.parse import unquote

from densemine.errors import InputError, damaged
from densemine.readers.archives import ZIP_START, only_member, open_member
from densemine.readers.stores import LocalStore, Store
from densemine.readers.table_formats import refuse_listed_table
from densemine.spark.listing import Entry, HadoopStore

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Value = TypeVar("Value")

MIB = 1024 * 1024
MAX_DRIVER_BYTES = 256 * MIB
CATALOG = "table:"
_SCHEME = re.compile(r"[a-zA-Z][\w+.-]+:/")
_BZIP2_START = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_BZIP2_END = f"{0x177245385090:048b}"


@dataclass
class InputFile:
    """One file of an input, on the driver's disk or behind Hadoop."""

    store: Store
    path: str  # absolute
    size: int
    name: str  # for messages: the path as the user typed it, unless a glob matched the file
    root: str  # the folder in which it was found, or else its own path

    @property
    def is_local(self) -> bool:
        return isinstance(self.store, LocalStore)

    def for_spark(self, path: str) -> str:
        """Return `path`, this file's or its root's, as a URI that means the same under any default file system."""
        return f"file:{path}" if self.is_local else path

    @property
    def suffix(self) -> str:
        return os.path.splitext(re.sub(r"\.(gz|bz2)$", "", (self.zipped or self.path).lower()))[1]

    @property
    def partition(self) -> dict[str, str]:
        """The values of the `key=value` folders between the root and the file, as Spark and Hive write them."""
        folders = [folder.partition("=") for folder in self.path[len(self.root) :].split("/")[:-1]]
        return {unquote(key): unquote(value) for key, sign, value in folders if key and sign}

    @cached_property
    def zipped(self) -> str | None:
        """The name of the one file in this zip archive. None if it is no archive, or a workbook."""
        if self.compression != "zip":
            return None
        with self.open() as stream:
            return only_member(self.name, stream)

    @cached_property
    def compression(self) -> str | None:
        """The codec that the file's first bytes show: "gzip", "bzip2", "zip" or None."""
        with self.open() as stream:
            start = stream.read(10)
            if _BZIP2_START.match(start):
                # Hadoop would not notice that a bzip2 file is truncated between two blocks.
                stream.seek(max(0, self.size - 11))
                if _BZIP2_END not in f"{int.from_bytes(stream.read()):088b}":
                    raise self.damaged("its bzip2 stream has no end")
                return "bzip2"
            if start.startswith(ZIP_START) and only_member(self.name, stream):
                return "zip"
        return "gzip" if start.startswith(b"\x1f\x8b") else None

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        try:
            stream = self.store.open(self.path, self.size)
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None
        with stream:
            yield stream

    @contextmanager
    def decompressed(self) -> Iterator[BinaryIO]:
        codecs: dict[str | None, Any] = {"gzip": gzip.open, "bzip2": bz2.open, None: lambda stream: stream}
        codecs["zip"] = lambda stream: open_member(stream, str(self.zipped))
        decompress = codecs[self.compression]
        with self.open() as stream:
            try:
                yield decompress(stream)
            except (EOFError, OSError, zlib.error, zipfile.BadZipFile) as error:
                raise self.damaged(str(error)) from None

    def head(self, size: int) -> bytes:
        """Return the first `size` bytes, after decompression."""
        with self.decompressed() as stream:
            return stream.read(size)

    def damaged(self, cause: str) -> InputError:
        return damaged(self.name, cause)


def read_fully(files: Sequence[InputFile]) -> Iterator[tuple[InputFile, bytes]]:
    """Yield each of `files` with all its decompressed bytes, up to `MAX_DRIVER_BYTES` in total."""
    check_driver_size(name_of(files), sum(file.size for file in files))
    total = 0
    for file in files:
        parts = []
        with file.decompressed() as stream:
            while part := stream.read(4 * MIB):
                parts.append(part)
                total += len(part)
                check_driver_size(name_of(files), total)
        yield file, b"".join(parts)


def name_of(files: Sequence[InputFile]) -> str:
    return files[0].name if len(files) == 1 else f"{files[0].name} (one of {len(files):,} files)"


def check_driver_size(name: str, size: int) -> None:
    if size > MAX_DRIVER_BYTES:
        raise InputError(
            f"{name} has more than 256 MiB uncompressed, the limit for a format that the driver reads. "
            "Convert it to Parquet or delimited text, with one tuple per row, which the executors read."
        )


def path_list(paths: Paths) -> list[str]:
    try:
        listed = [os.fspath(paths)] if isinstance(paths, str | os.PathLike) else [os.fspath(path) for path in paths]
    except TypeError:
        raise InputError(f"The input must be a path or a list of paths, not {paths!r}.") from None
    if not listed or not all(listed):
        raise InputError("No input path was given.")
    return listed


def local_path(path: str) -> str:
    return os.path.expanduser(re.sub("^file:(//)?", "", path))


def needs_spark(path: str) -> bool:
    """Tell whether `path` can only be read through Spark: it is a catalog table, or has a scheme such as s3a."""
    return path.startswith(CATALOG) or (_SCHEME.match(path) is not None and not path.startswith("file:"))


def find_files(spark: SparkSession | None, paths: Sequence[str]) -> tuple[list[str], list[InputFile]]:
    """Return `paths` made absolute, and the files that they refer to, each once.

    A folder refers to every file below it. A name that starts with `_` or `.` is skipped unless it is given in full. If
    `spark` is None, all paths are local.
    """
    hadoop = HadoopStore(spark) if spark is not None else None
    local_by_default = hadoop is None or hadoop.is_local_by_default()
    local = LocalStore()
    absolute, files = [], {}
    for given in paths:
        store: Store
        if hadoop is not None and not given.startswith("file:") and (needs_spark(given) or not local_by_default):
            store, path = hadoop, given
        else:
            store, path = local, os.path.abspath(local_path(given))
        try:
            found = list(_files_of(store, path, given))
        except OSError as error:
            raise InputError(f"{error.filename or given} cannot be read: {error.strerror}.") from None
        absolute.append(f"file:{path}" if isinstance(store, LocalStore) and not local_by_default else path)
        files.update({file.path: file for file in found})
    return absolute, list(files.values())


def _files_of(store: Store, path: str, given: str) -> Iterator[InputFile]:
    """Yield the files at or below `path`, which may be a glob. `given` is that path as the user typed it."""
    entries = store.find(path)
    if not entries and given.startswith("file:"):
        entries = store.find(unquote(path))
    if not entries:
        kind = "No file matches" if glob.has_magic(given) else "There is no file or folder"
        raise InputError(f"{kind} {given}. Check the path.")
    named_in_full = len(entries) == 1 and _base(entries[0].path) == _base(path)
    asks_for_hidden = named_in_full or _is_hidden(path)
    count = 0
    for root in sorted(entry for entry in entries if asks_for_hidden or not _is_hidden(entry.path)):
        for entry in _below(store, root):
            name = given.rstrip("/") + entry.path[len(root.path) :] if named_in_full else entry.path
            count += 1
            yield InputFile(store, entry.path, entry.size, name, root.path)
    if not count:
        raise InputError(f"{given} holds no files. Names that start with _ or . are read only when given in full.")


def _below(store: Store, entry: Entry) -> Iterator[Entry]:
    if not entry.is_folder:
        yield entry
        return
    children = sorted(store.children(entry.path))
    refuse_listed_table(entry.path, children)
    for child in children:
        if not _is_hidden(child.path):
            yield from _below(store, child)


def _base(path: str) -> str:
    return path.rstrip("/").rpartition("/")[2]


def _is_hidden(path: str) -> bool:
    return _base(path).startswith(("_", ".")) and "=" not in _base(path)


def for_each(function: Callable[[InputFile], Value], files: Sequence[InputFile]) -> list[Value]:
    """Apply `function` to each of `files`. Remote files are handled in threads, since each call waits for I/O."""
    if len(files) < 2 or files[0].is_local:
        return [function(file) for file in files]
    with ThreadPoolExecutor(16) as pool:
        return list(pool.map(function, files))
