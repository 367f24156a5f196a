"""Reading text on the executors: one pass checks all of it, and later scans give its rows lazily."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, Protocol

import pyarrow as pa

from densemine.errors import InputError
from densemine.readers.files import InputFile
from densemine.readers.missing import without_missing
from densemine.readers.rejected import REJECTED
from densemine.readers.text.encoding import Encoding, NotAscii, decode
from densemine.readers.text.survey import Batch, Survey
from densemine.readers.text.table import DelimitedParser
from densemine.spark.failures import unreadable_file

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

    from densemine.spark.scanning import FileSplit, Lines, StoredFile


class Parser(Protocol):
    def parse(self, name: str, blocks: Iterable[bytes], at_start: bool) -> Iterator[Batch]:
        """Parse `blocks` of lines from the file `name`. They begin `at_start` of the file, or else at some row."""


class TextFile(NamedTuple):
    """What an executor needs to know to parse a file."""

    name: str
    encoding: Encoding
    parser: Parser
    partition: dict[str, str]
    missing: Sequence[str] = ()  # the words that stand for no value

    def batches(self, raw: Iterable[bytes], at_start: bool = True) -> Iterator[Batch]:
        """Decode and parse `raw` bytes of this file."""
        return self.parse(decode(self.name, raw, self.encoding, at_start=at_start), at_start)

    def parse(self, blocks: Iterable[bytes], at_start: bool = True) -> Iterator[Batch]:
        """Parse decoded `blocks`, and add a column for each `key=value` folder above the file."""
        for batch in self.parser.parse(self.name, blocks, at_start):
            rows = without_missing(batch.rows, self.missing)
            for name, value in self.partition.items():
                if name not in rows.column_names:
                    label = None if value == "__HIVE_DEFAULT_PARTITION__" else value
                    rows = rows.append_column(name, pa.repeat(pa.scalar(label, pa.string()), len(rows)))
            yield batch._replace(rows=rows)


class _Report(NamedTuple):
    """What the checking pass found in one file split."""

    file: int
    start: int
    survey: Survey
    cut_short: bool
    error: InputError | None


@dataclass
class TextScan:
    """Text files that the executors read. Call `survey` first: it decides whether Spark may split the files."""

    files: list[InputFile]
    texts: list[TextFile]
    line_ends: list[str]
    stops_at_bad_row: bool
    _lines: Lines | None = None
    _found: Survey | None = None

    def survey(self, spark: SparkSession, numeric_columns: Sequence[str]) -> Survey:
        """Check every byte and row, and tally the `numeric_columns`, those that may hold numbers.

        Each file split is parsed as if it began at a row. That holds for a file's first split, and for each later one
        unless the split before it ends inside quotes. If one does, the files are read again without splitting.
        """
        if self._found is not None and not numeric_columns:
            return self._found
        if self._lines is None:
            self._read_lines(spark, unsplit=not all(text.encoding.is_splittable for text in self.texts))
        reports = self._reports(numeric_columns)
        while self._revise(spark, reports):
            reports = self._reports(numeric_columns)
        self._found = Survey()
        for report in reports:
            self._found.add(report.survey)
            if report.error:
                raise report.error
            if self.stops_at_bad_row and self._found.rejected:
                break  # the caller reports that row, which comes before any later error
        return self._found

    def rows(self, shape: Callable[[pa.Table], pa.Table], schema: pa.Schema) -> DataFrame:
        """Return all rows as a lazy DataFrame. `shape` converts each parsed batch to a table with `schema`."""
        return self._map(lambda batch: shape(batch.rows), schema)

    def plain_rows(self, spark: SparkSession, names: Sequence[str]) -> DataFrame | None:
        """Return the columns `names` as strings without using Python, or None if the survey found that unsafe."""
        from densemine.spark.scanning import split_lines

        parser = self.texts[0].parser
        if not (self._found and self._found.is_plain and isinstance(parser, DelimitedParser)):
            return None
        is_alike = all(text.parser == parser and text.encoding.name == "utf-8" for text in self.texts)
        if not is_alike or not set(names) <= set(parser.layout.names):
            return None
        places = [parser.layout.names.index(name) for name in names]
        return split_lines(spark, self._stored(), parser.separator, places, [line.decode() for line in parser.above])

    def rejected(self) -> DataFrame:
        return self._map(lambda batch: batch.rejected, REJECTED)

    def _map(self, table_of: Callable[[Batch], pa.Table], schema: pa.Schema) -> DataFrame:
        from pyspark.sql.pandas.types import from_arrow_schema

        texts = self.texts

        def run(split: FileSplit) -> Iterator[pa.RecordBatch]:
            for batch in texts[split.file].batches(split.blocks, split.start == 0):
                yield from table_of(batch).to_batches()

        assert self._lines is not None
        return self._lines.map_splits(run, from_arrow_schema(schema))

    def _read_lines(self, spark: SparkSession, unsplit: bool) -> None:
        from densemine.spark.scanning import read_lines

        self._lines = read_lines(spark, self._stored(), unsplit=unsplit)

    def _stored(self) -> list[StoredFile]:
        from densemine.spark.scanning import StoredFile

        return [
            StoredFile(file.for_spark(file.path), file.for_spark(file.root), file.compression, line_end)
            for file, line_end in zip(self.files, self.line_ends, strict=True)
        ]

    def _reports(self, numeric_columns: Sequence[str]) -> list[_Report]:
        texts, stops = self.texts, self.stops_at_bad_row
        assert self._lines is not None
        try:
            reports = self._lines.gather(lambda split: _report(texts[split.file], split, numeric_columns, stops))
        except Exception as error:
            compressed = [file.name for file in self.files if file.compression]
            raise unreadable_file(error, compressed) or error from None
        return sorted(reports, key=lambda report: (report.file, report.start))

    def _revise(self, spark: SparkSession, reports: list[_Report]) -> bool:
        """Correct what `reports` show to be wrong: an encoding, or a split inside quotes.

        Return whether the pass must be repeated.
        """
        was_split_in_quotes = has_new_encoding = False
        for file, group in groupby(reports, key=lambda report: report.file):
            splits = list(group)
            was_split_in_quotes |= any(split.cut_short for split in splits[:-1])
            if late := next((split.error for split in splits if isinstance(split.error, NotAscii)), None):
                self.texts[file] = self.texts[file]._replace(encoding=late.encoding)
                has_new_encoding = True
        if was_split_in_quotes:
            self._read_lines(spark, unsplit=True)
        return was_split_in_quotes or has_new_encoding


def _report(text: TextFile, split: FileSplit, numeric_columns: Sequence[str], stops_at_bad_row: bool) -> _Report:
    """Survey one file `split`. An `InputError` is returned in the report, since the driver may retry the pass."""
    survey, cut_short, error = Survey(), False, None
    try:
        for batch in text.batches(split.blocks, split.start == 0):
            survey.add(Survey.of(batch, numeric_columns, text.name))
            cut_short |= batch.cut_short
            if survey.rejected and stops_at_bad_row:
                break
    except InputError as found:
        error = found
    return _Report(split.file, split.start, survey, cut_short, error)
