"""Reading input files on the executors.

Python workers cannot open every file system that Hadoop can. So the JVM reads a text file and passes its bytes on
undecoded, one line per row. Joining the lines of a file split gives back exactly its bytes.
"""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote, unquote, urlsplit

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql import functions as F

from densemine.kernels.batches import Batches
from densemine.spark.collecting import gathered
from densemine.spark.compatibility import from_arrow, is_connect, with_fixed_plan
from densemine.spark.task_access import check_server_sees

Value = TypeVar("Value")

_SUFFIXES = {None: "", "gzip": ".gz", "bzip2": ".bz2"}
_FEW_PATHS = 32  # up to this many, Spark looks paths up on the driver
_BLOCK_BYTES = 2 * 1024 * 1024


class StoredFile(NamedTuple):
    """An input file, as Spark is told to read it."""

    uri: str
    root: str  # the folder in which it was found, or else its own URI
    compression: str | None = None
    line_end: str = "\n"


class FileSplit(NamedTuple):
    """Consecutive complete lines of one file, which one task reads."""

    file: int  # its position among the files
    start: int  # its byte offset; 0 for the first split of a file
    blocks: Iterator[bytes]


class Lines(NamedTuple):
    """The lines of some files, divided into file splits that are the same in every scan."""

    frame: DataFrame
    positions: dict[int, int]  # each file's position, by the hash that its lines carry
    line_ends: list[bytes]

    def map_splits(self, function: Callable[[FileSplit], Iterator[pa.RecordBatch]], schema: Any) -> DataFrame:
        """Return a lazy DataFrame with `schema`, of the batches that `function` yields for each split."""
        return self.frame.mapInArrow(self._on_each_split(function), schema)

    def gather(self, function: Callable[[FileSplit], Value]) -> list[Value]:
        """Apply `function` to each split, and collect its values, which must be small, on the driver."""
        return gathered(self.frame, self._on_each_split(lambda split: [function(split)]))

    def _on_each_split(self, function: Callable[[FileSplit], Iterable[Value]]) -> Callable[[Batches], Iterator[Value]]:
        positions, line_ends = self.positions, self.line_ends

        def run(batches: Batches) -> Iterator[Value]:
            for (file, start), runs in groupby(_runs(batches), key=lambda run: run[0]):
                position = positions[file]
                yield from function(FileSplit(position, start, _joined((run[1] for run in runs), line_ends[position])))

        return run


def read_lines(spark: SparkSession, files: Sequence[StoredFile], *, unsplit: bool) -> Lines:
    """Read the lines of `files`. Spark splits large files, unless `unsplit` is set, which costs a shuffle.

    Where Spark splits a file depends on how many executors are up, and what one scan finds out about the splits must
    hold for the next. So the physical plan is fixed, or under Spark Connect, which cannot do that, no file is split.
    """
    paths, reader = reader_for(spark, files)
    file = F.xxhash64("_metadata.file_path") if len(files) > 1 else F.lit(0)
    start = F.col("_metadata.file_block_start")
    parts = []
    for line_end in sorted({stored.line_end for stored in files}):
        matching = {path: stored for path, stored in zip(paths, files, strict=True) if stored.line_end == line_end}
        text = load_files(reader.format("text").option("lineSep", line_end), matching)
        parts.append(text.select(file.alias("file"), start.alias("start"), F.col("value").cast("binary")))
    lines = parts[0] if len(parts) == 1 else parts[0].union(parts[1])
    if unsplit or is_connect(spark):
        ordered = lines.withColumn("line", F.monotonically_increasing_id()).repartition(min(len(files), 2000), "file")
        lines = ordered.sortWithinPartitions("file", "start", "line").select("file", F.lit(0).alias("start"), "value")
    fixed = lines if is_connect(spark) else with_fixed_plan(lines)
    hashes = _hashes(spark, paths) if len(files) > 1 else [0]
    positions = {value: position for position, value in enumerate(hashes)}
    return Lines(fixed, positions, [stored.line_end.encode() for stored in files])


def split_lines(
    spark: SparkSession, files: Sequence[StoredFile], separator: str, places: Sequence[int], left_out: Sequence[str]
) -> DataFrame:
    """Split the UTF-8 lines of `files` at `separator`, and select the fields at the indices `places`.

    Empty lines and those in `left_out` are dropped, and quotes are not handled. No Python runs, which makes a scan
    about twice as fast.
    """
    paths, reader = reader_for(spark, files)
    line = F.col("value")
    lines = load_files(reader.format("text"), dict(zip(paths, files, strict=True))).where(~line.isin("", *left_out))
    up_to = [F.substring_index(line, separator, place + 1) for place in places]
    return lines.select(*(F.substring_index(start, separator, -1) for start in up_to))


def reader_for(spark: SparkSession, files: Sequence[StoredFile]) -> tuple[list[str], DataFrameReader]:
    """Return a path for each of `files`, and a reader that resolves those paths.

    Spark skips names that start with `_` or `.`, and infers the compression from the suffix. A file whose name would
    mislead it gets an alias, in a ViewFS mount table that exists only for this read.
    """
    options = {"ignoreCorruptFiles": "false", "ignoreMissingFiles": "false"}
    # Hadoop's checksummed local file system fails on a name with a colon.
    if any(file.uri.startswith("file:") and ":" in file.uri[5:] for file in files):
        options |= {"fs.file.impl": "org.apache.hadoop.fs.RawLocalFileSystem", "fs.file.impl.disable.cache": "true"}
    table = "densemine" + hashlib.sha256(repr(files).encode()).hexdigest()[:16]
    paths = []
    for position, file in enumerate(files):
        paths.append(file.uri)
        if _misleads(file):
            alias = f"/{position}{_SUFFIXES[file.compression]}"
            options[f"fs.viewfs.mounttable.{table}.link.{alias}"] = hadoop_uri(file.uri)
            paths[-1] = f"viewfs://{table}{alias}"
    check_server_sees(spark, paths[0], options)
    return paths, spark.read.options(**options)


def load_files(reader: DataFrameReader, files: Mapping[str, StoredFile]) -> DataFrame:
    """Load exactly `files`, which maps each path from `reader_for` to its file.

    Given many paths, Spark starts a task to look up each. Loading their folders is much faster, and is done if Spark
    finds the same files in them.
    """
    roots = sorted({file.root for file in files.values()})
    if len(files) > _FEW_PATHS >= len(roots):
        frame = reader.option("recursiveFileLookup", "true").load(list(map(literally, roots)))
        if {unquote(urlsplit(uri).path) for uri in frame.inputFiles()} == {_without_host(path) for path in files}:
            return frame
    return reader.load(list(map(literally, files)))


def hadoop_uri(path: str) -> str:
    """Percent-encode `path` as Hadoop does: beyond ASCII, only spaces and control characters."""

    def encoded(found: re.Match[str]) -> str:
        is_kept = not found[0].isascii() and unicodedata.category(found[0]) not in ("Cc", "Zs", "Zl", "Zp")
        return found[0] if is_kept else quote(found[0])

    below = _without_host(path)
    return path.removesuffix(below) + re.sub(r"[^A-Za-z0-9_.!~*'():@&=+$,;/-]", encoded, below)


def _without_host(path: str) -> str:
    return re.sub("^[^/]*:(//[^/]*)?", "", path)


def literally(path: str) -> str:
    """Escape the glob characters in `path`, since Spark treats every path as a glob."""
    return re.sub(r"[\\\[\]{}*?]", r"\\\g<0>", path)


def _misleads(file: StoredFile) -> bool:
    """Tell whether Spark would skip `file`, fail on its path, or infer the wrong compression from its name."""
    name = file.uri.rpartition("/")[2]
    if name.startswith(("_", ".")) or (literally(file.uri) != file.uri and ":" in file.uri.partition("/")[2]):
        return True
    if file.compression:
        return not name.endswith(_SUFFIXES[file.compression])
    return re.search(r"\.(gz|gzip|bz2|deflate|snappy|lz4|zst|zstd)$", name, re.IGNORECASE) is not None


def _hashes(spark: SparkSession, paths: Sequence[str]) -> list[int]:
    """Return the hash that the lines of each of `paths` carry in their column `file`."""
    names = from_arrow(spark, pa.table({"path": list(map(hadoop_uri, paths))}))
    return [row[0] for row in names.select(F.xxhash64("path")).collect()]


def _runs(batches: Batches) -> Iterator[tuple[tuple[int, int], pa.Array]]:
    """Yield ((file hash, split start), lines) for each run of rows in `batches` that belongs to one split."""
    for batch in filter(len, batches):
        files, starts = batch.column(0).to_numpy(), batch.column(1).to_numpy()
        cuts = np.flatnonzero((files[1:] != files[:-1]) | (starts[1:] != starts[:-1])) + 1
        for first, end in zip([0, *cuts], [*cuts, len(batch)], strict=True):
            yield (int(files[first]), int(starts[first])), batch.column(2)[first:end]


def _joined(runs: Iterator[pa.Array], line_end: bytes) -> Iterator[bytes]:
    """Join the lines in `runs` into blocks of about `_BLOCK_BYTES`. The last block has no final line end."""
    pending: list[bytes] = []
    size = 0
    for lines in runs:
        if size >= _BLOCK_BYTES:
            yield line_end.join([*pending, b""])
            pending, size = [], 0
        as_one_list = pa.ListArray.from_arrays([0, len(lines)], lines)
        pending.append(pc.binary_join(as_one_list, pa.scalar(line_end, lines.type))[0].as_py())
        size += len(pending[-1])
    yield line_end.join(pending)
