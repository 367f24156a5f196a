"""The reader that Parquet and ORC share: the driver checks the files' footers, and Spark reads their rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import reduce
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import pyarrow as pa

from densemine.errors import InputError
from densemine.readers.contents import Contents, no_rows
from densemine.readers.files import MIB, InputFile, for_each, name_of
from densemine.readers.request import Request
from densemine.readers.table_formats import refuse_enclosing_table
from densemine.spark.failures import unreadable_file

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_MAX_FOOTERS = 256  # to check on the driver; any other damaged file is reported when Spark reads it


class Footer(NamedTuple):
    schema: pa.Schema
    rows: int


class Columnar(NamedTuple):
    """A reader for a columnar format, given functions that read a file's footer and its record batches."""

    name: str  # as Spark calls the format
    footer: Callable[[BinaryIO], Footer]
    batches: Callable[[BinaryIO], Iterator[pa.RecordBatch]]

    def read(self, files: Sequence[InputFile], request: Request) -> Contents:
        for store in dict.fromkeys(file.store for file in files):
            refuse_enclosing_table(store, [(file.path, file.root) for file in files if file.store is store])
        checked = files[:: -(-len(files) // _MAX_FOOTERS)]
        # Check every empty file: a failed write leaves one, and Spark would skip it.
        footers = for_each(self._footer, [*checked, *(file for file in files if not file.size)])
        if len(checked) == len(files) and not any(footer.rows for footer in footers):
            raise no_rows(name_of(files))
        if request.spark is None:
            contents = self._on_driver(files, request.driver_bytes)
        else:
            contents = of_frame(self._frame(request.spark, files, footers[0].schema))
            contents.sample = None if request.attributes else self._sample(files[0])
        contents.unusable = _disagreements(checked, footers)
        stored = {name for footer in footers for name in footer.schema.names}.union(*(file.partition for file in files))
        for name in set(contents.names) - stored if len(checked) == len(files) else ():
            contents.unusable[name] = "has a name that Spark garbles. Write the file with a plainer one"
        return contents

    @contextmanager
    def _opened(self, file: InputFile) -> Iterator[BinaryIO]:
        with file.open() as stream:
            try:
                yield stream
            except (pa.ArrowException, OSError, UnicodeError) as error:
                if file.compression:
                    raise InputError(f"{file.name} is compressed with {file.compression}. Decompress it.") from None
                raise file.damaged(f"as {self.name}: {error}") from None

    def _footer(self, file: InputFile) -> Footer:
        with self._opened(file) as stream:
            return self.footer(stream)

    def _sample(self, file: InputFile) -> pa.Table | None:
        """Return the first rows of `file`, from which to remark on its labels, unless they are costly to get."""
        if not file.is_local or (self.name == "orc" and file.size > 16 * MIB):  # ORC is read a stripe at a time
            return None
        with file.open() as stream, suppress(pa.ArrowException, OSError):  # Spark reports a damaged file
            for batch in self.batches(stream):
                batch.validate(full=True)
                return pa.Table.from_batches([batch])
        return None

    def _on_driver(self, files: Sequence[InputFile], room: int) -> Contents:
        """Read `files` without Spark. The result is only a sample if they exceed `room` bytes or differ in schema."""
        parts: list[pa.RecordBatch] = []
        for file in files:
            with self._opened(file) as stream:
                for batch in self.batches(stream):
                    batch.validate(full=True)
                    for key, value in file.partition.items():
                        if key not in batch.column_names:
                            batch = batch.append_column(key, pa.repeat(value, len(batch)))
                    if parts and batch.schema != parts[0].schema:
                        return Contents(pa.Table.from_batches(parts), complete=False, typed=True)
                    parts.append(batch)
                    if (room := room - batch.nbytes) < 0:
                        return Contents(pa.Table.from_batches(parts), complete=False, typed=True)
        if not parts:
            raise no_rows(name_of(files))
        return Contents(pa.Table.from_batches(parts), typed=True)

    def _frame(self, spark: SparkSession, files: Sequence[InputFile], schema: pa.Schema) -> DataFrame:
        """Return one DataFrame of all `files`. Each partitioned folder is loaded by itself, to get its key columns."""
        from pyspark.errors import AnalysisException

        partitioned = {file.root: None for file in files if file.partition}
        groups = [[file for file in files if file.root == root] for root in partitioned]
        groups += [plain] if (plain := [file for file in files if file.root not in partitioned]) else []
        try:
            frames = [self._load(spark, group, schema) for group in groups]
            return reduce(lambda first, second: first.unionByName(second), frames)
        except AnalysisException as error:
            raise InputError(f"Spark cannot read {name_of(files)}: {str(error).splitlines()[0]}") from None
        except Exception as error:
            raise unreadable_file(error) or error from None

    def _load(self, spark: SparkSession, files: list[InputFile], schema: pa.Schema) -> DataFrame:
        """Load `files` with Spark. `schema`, from a footer, is used if Spark cannot infer one."""
        from pyspark.errors import AnalysisException
        from pyspark.sql.pandas.types import from_arrow_schema
        from pyspark.sql.types import StringType, StructField, StructType

        from densemine.spark.scanning import StoredFile, literally, load_files, reader_for

        stored = [StoredFile(file.for_spark(file.path), file.for_spark(file.root)) for file in files]
        paths, reader = reader_for(spark, stored)
        reader = reader.format(self.name)

        def load() -> DataFrame:
            if files[0].partition:  # given the root, Spark adds a column for each key=value folder
                return reader.load(literally(stored[0].root))
            return load_files(reader, dict(zip(paths, stored, strict=True)))

        try:
            frame = load()
        except AnalysisException:  # Spark has no nanosecond types, which pandas writes: read the other columns
            reader.schema(from_arrow_schema(pa.schema(field for field in schema if not _is_in_nanoseconds(field.type))))
            frame = load()
        # Spark would read the folder id=007 as the number 7.
        texts = {
            key for file in files for key, value in file.partition.items() if re.match(r"[-+]?0\d|\d+[.eE]", value)
        }
        if texts:
            fields = [StructField(field.name, StringType()) if field.name in texts else field for field in frame.schema]
            reader.schema(StructType(fields))
            frame = load()
        return frame


def _is_in_nanoseconds(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.TimestampType | pa.Time64Type | pa.DurationType) and kind.unit == "ns"


def of_frame(frame: DataFrame) -> Contents:
    """Wrap a typed `frame` as `Contents`, without reading any of its rows."""
    names = pa.table([pa.nulls(0)] * len(frame.columns), names=frame.columns)
    return Contents(names, complete=False, frame=frame, typed=True)


def _disagreements(files: Sequence[InputFile], footers: Sequence[Footer]) -> dict[str, str]:
    """Find the columns that are missing, or of another type, in some of `files`, and describe each problem.

    Spark takes the schema from one file, and would silently read a column that another file lacks as nulls.
    """
    types = [{field.name.lower(): _plain(field.type) for field in footer.schema} for footer in footers]
    names = {name: file for file, footer in zip(files, footers, strict=True) for name in footer.schema.names}
    problems = {}
    for name, example in names.items():
        kind = types[files.index(example)][name.lower()]
        for file, columns in zip(files, types, strict=True):
            if (other := columns.get(name.lower(), "missing")) != kind:
                problems[name] = f"is {kind} in {example.name}, and {other} in {file.name}. Give files that agree"
    return problems


def _plain(kind: pa.DataType) -> str:
    """Return the name of the type `kind`, without the distinctions that Arrow makes and Spark does not."""
    return str(kind.value_type if pa.types.is_dictionary(kind) else kind).replace("large_", "").replace("_view", "")
