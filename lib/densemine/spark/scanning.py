"""Bringing files to the executors.

Python workers cannot open what Hadoop can, so Java reads a text file and hands its bytes on, undecoded, a line a row.
Joined again, the lines of a piece are exactly its bytes.
"""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple, TypeVar
from urllib.parse import unquote, urlsplit

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql import functions as F

from densemine.kernels.batches import Batches
from densemine.spark.letters import gathered

Value = TypeVar("Value")

_SUFFIXES = {None: "", "gzip": ".gz", "bzip2": ".bz2"}
_FEW_PATHS = 32  # that Spark looks up on the driver
_BLOCK_BYTES = 2 * 1024 * 1024


class StoredFile(NamedTuple):
    uri: str
    root: str  # the folder in which it was found, or else its own URI
    compression: str | None = None
    line_end: str = "\n"


class Piece(NamedTuple):
    """A run of whole lines of one file."""

    file: int  # its position among the files
    start: int  # 0 for the first piece of a file
    blocks: Iterator[bytes]


class Lines(NamedTuple):
    """The lines of some files, cut into pieces that are the same in every scan."""

    frame: DataFrame
    positions: dict[int, int]  # of the files, by the hash that their lines carry
    line_ends: list[bytes]

    def map_pieces(self, function: Callable[[Piece], Iterator[pa.RecordBatch]], schema: Any) -> DataFrame:
        return self.frame.mapInArrow(self._on_each_piece(function), schema)

    def gather(self, function: Callable[[Piece], Value]) -> list[Value]:
        """Bring to the driver a small value for each piece."""
        return gathered(self.frame, self._on_each_piece(lambda piece: [function(piece)]))

    def _on_each_piece(self, function: Callable[[Piece], Iterable[Value]]) -> Callable[[Batches], Iterator[Value]]:
        positions, line_ends = self.positions, self.line_ends

        def run(batches: Batches) -> Iterator[Value]:
            for (file, start), runs in groupby(_runs(batches), key=lambda run: run[0]):
                position = positions[file]
                yield from function(Piece(position, start, _joined((run[1] for run in runs), line_ends[position])))

        return run


def read_lines(spark: SparkSession, files: Sequence[StoredFile], *, whole: bool) -> Lines:
    """With `whole`, each file is one piece, at the price of a shuffle. Otherwise Spark splits large files."""
    session: Any = spark
    paths, reader = reader_for(spark, files)
    file = F.xxhash64("_metadata.file_path") if len(files) > 1 else F.lit(0)
    start = F.col("_metadata.file_block_start")
    parts = []
    for line_end in sorted({stored.line_end for stored in files}):
        own = {path: stored for path, stored in zip(paths, files, strict=True) if stored.line_end == line_end}
        text = load_files(reader.format("text").option("lineSep", line_end), own)
        parts.append(text.select(file.alias("file"), start.alias("start"), F.col("value").cast("binary")))
    lines = parts[0] if len(parts) == 1 else parts[0].union(parts[1])
    if whole:
        ordered = lines.withColumn("line", F.monotonically_increasing_id()).repartition(min(len(files), 2000), "file")
        lines = ordered.sortWithinPartitions("file", "start", "line").select("file", F.lit(0).alias("start"), "value")
    # Where a file is cut depends on the executors that are up at the time. What one scan has found out about the
    # pieces must hold for the next, so the plan is fixed here.
    plan = lines._jdf
    fixed = session._jsparkSession.internalCreateDataFrame(plan.queryExecution().toRdd(), plan.schema(), False)
    hashes = _hashes(spark, paths) if len(files) > 1 else [0]
    positions = {value: position for position, value in enumerate(hashes)}
    return Lines(DataFrame(fixed, spark), positions, [stored.line_end.encode() for stored in files])


def split_lines(
    spark: SparkSession, files: Sequence[StoredFile], separator: str, places: Sequence[int], left_out: Sequence[str]
) -> DataFrame:
    """Some fields of UTF-8 lines that need no more than cutting, but for empty lines and those `left_out`.

    It all stays in Java, which makes a scan about twice as quick as one through Python.
    """
    paths, reader = reader_for(spark, files)
    line = F.col("value")
    lines = load_files(reader.format("text"), dict(zip(paths, files, strict=True))).where(~line.isin("", *left_out))
    up_to = [F.substring_index(line, separator, place + 1) for place in places]
    return lines.select(*(F.substring_index(start, separator, -1) for start in up_to))


def reader_for(spark: SparkSession, files: Sequence[StoredFile]) -> tuple[list[str], DataFrameReader]:
    """The paths by which to read exactly these files, and a reader that knows them.

    Spark passes over names that start with `_` or `.`, and takes the compression from the suffix. A file whose name
    would mislead it gets another, in a mount table that exists for this read alone.
    """
    options = {"ignoreCorruptFiles": "false", "ignoreMissingFiles": "false"}
    if any(
        file.uri.startswith("file:") and ":" in file.uri[5:] for file in files
    ):  # Hadoop's checksums trip on a colon
        options |= {"fs.file.impl": "org.apache.hadoop.fs.RawLocalFileSystem", "fs.file.impl.disable.cache": "true"}
    table = "densemine" + hashlib.sha256(repr(files).encode()).hexdigest()[:16]
    paths = []
    for position, file in enumerate(files):
        paths.append(file.uri)
        if _misleads(file):
            alias = f"/{position}{_SUFFIXES[file.compression]}"
            options[f"fs.viewfs.mounttable.{table}.link.{alias}"] = _encoded(spark, [file.uri])[0]
            paths[-1] = f"viewfs://{table}{alias}"
    return paths, spark.read.options(**options)


def load_files(reader: DataFrameReader, files: Mapping[str, StoredFile]) -> DataFrame:
    """Load exactly these files, given by the paths from `reader_for`.

    Spark starts a task to look up each of many paths. Their folders are far quicker, if it finds the same files there.
    """
    roots = sorted({file.root for file in files.values()})
    if len(files) > _FEW_PATHS >= len(roots):
        frame = reader.option("recursiveFileLookup", "true").load(list(map(literally, roots)))
        if {unquote(urlsplit(uri).path) for uri in frame.inputFiles()} == {_without_host(path) for path in files}:
            return frame
    return reader.load(list(map(literally, files)))


def _without_host(path: str) -> str:
    return re.sub("^[^/]*:(//[^/]*)?", "", path)


def literally(path: str) -> str:
    """Spark takes every path for a glob."""
    return re.sub(r"[\\\[\]{}*?]", r"\\\g<0>", path)


def _misleads(file: StoredFile) -> bool:
    name = file.uri.rpartition("/")[2]
    if name.startswith(("_", ".")) or (literally(file.uri) != file.uri and ":" in file.uri.partition("/")[2]):
        return True
    if file.compression:
        return not name.endswith(_SUFFIXES[file.compression])
    return re.search(r"\.(gz|gzip|bz2|deflate|snappy|lz4|zst|zstd)$", name, re.IGNORECASE) is not None


def _encoded(spark: SparkSession, paths: Sequence[str]) -> list[str]:
    session: Any = spark
    hadoop_path = session._jvm.org.apache.hadoop.fs.Path
    return [hadoop_path(path).toUri().toString() for path in paths]


def _hashes(spark: SparkSession, paths: Sequence[str]) -> list[int]:
    names = spark.createDataFrame(pa.table({"path": _encoded(spark, paths)}))
    return [row[0] for row in names.select(F.xxhash64("path")).collect()]


def _runs(batches: Batches) -> Iterator[tuple[tuple[int, int], pa.Array]]:
    """Cut the batches wherever another piece begins."""
    for batch in filter(len, batches):
        files, starts = batch.column(0).to_numpy(), batch.column(1).to_numpy()
        cuts = np.flatnonzero((files[1:] != files[:-1]) | (starts[1:] != starts[:-1])) + 1
        for first, end in zip([0, *cuts], [*cuts, len(batch)], strict=True):
            yield (int(files[first]), int(starts[first])), batch.column(2)[first:end]


def _joined(runs: Iterator[pa.Array], line_end: bytes) -> Iterator[bytes]:
    """The bytes of a piece, without its last line end, in blocks of a size that is quick to parse."""
    held: list[bytes] = []
    size = 0
    for lines in runs:
        if size >= _BLOCK_BYTES:
            yield line_end.join([*held, b""])
            held, size = [], 0
        as_one_list = pa.ListArray.from_arrays([0, len(lines)], lines)
        held.append(pc.binary_join(as_one_list, pa.scalar(line_end, lines.type))[0].as_py())
        size += len(held[-1])
    yield line_end.join(held)
