"""Reading text of any size: a sample on the driver, one checking pass on the executors, and then the rows, lazily."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, Protocol

import pyarrow as pa

from densemine.errors import InputError
from densemine.io.contents import REJECTED, Contents, Request
from densemine.io.files import MIB, InputFile, for_each, whole_files
from densemine.io.text.encoding import (
    GIVEN,
    MAX_LINE_BYTES,
    SEEN,
    Encoding,
    NotAscii,
    decode,
    detect_encoding,
    in_blocks,
    is_plainly_utf8,
    with_second_guess,
)
from densemine.io.text.survey import Batch, Survey
from densemine.spark.listing import unreadable_file

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

    from densemine.spark.scanning import Lines, Piece

SAMPLE_BYTES = MIB  # of the largest file, from which the layout is decided
_GLANCE_BYTES = 16 * 1024  # of each other file
_LEAST_LINES = 30
NESTED = "holds lists, and a label is one value. Write a row for each item"


class Parser(Protocol):
    def parse(self, name: str, blocks: Iterable[bytes], at_start: bool) -> Iterator[Batch]:
        """Parse a run of lines, which begins either `at_start` of the file or at the start of a row."""


class Sample(NamedTuple):
    file: InputFile
    text: bytes  # its first whole lines, decoded
    encoding: Encoding
    line_end: str
    size: int | None  # of the unpacked file, if the sample is all of it


def take_samples(files: Sequence[InputFile], request: Request) -> list[Sample]:
    """A sample of each file, in their order."""
    largest = max(files, key=lambda file: file.size)
    return for_each(lambda file: _sample(file, request, SAMPLE_BYTES if file is largest else _GLANCE_BYTES), files)


def _sample(file: InputFile, request: Request, size: int) -> Sample:
    raw = file.head(size)
    encoding = detect_encoding(file.name, raw, request.reading.encoding)
    if request.attributes and encoding.why == GIVEN and is_plainly_utf8(raw):  # --encoding was meant for the edges
        encoding = Encoding("utf-8", SEEN)
    is_all = len(raw) < size
    text = b"".join(decode(file.name, in_blocks(raw), encoding, to_the_end=is_all))
    lines = text.count(b"\n") - text.count(b"\n#") - text.count(b"\n%") - text.count(b"\n\n")
    if not is_all and lines < _LEAST_LINES and size <= MAX_LINE_BYTES:
        return _sample(file, request, min(8 * size, MAX_LINE_BYTES + MIB))
    line_end = "\r" if raw.count(b"\r") > 2 * raw.count(b"\n") else "\n"
    return Sample(file, text, encoding, line_end, len(raw) if is_all else None)


class TextFile(NamedTuple):
    """All that an executor must know of a file."""

    name: str
    encoding: Encoding
    parser: Parser
    partition: dict[str, str]

    def batches(self, raw: Iterable[bytes], at_start: bool = True) -> Iterator[Batch]:
        return self.parse(decode(self.name, raw, self.encoding), at_start)

    def parse(self, blocks: Iterable[bytes], at_start: bool = True) -> Iterator[Batch]:
        for batch in self.parser.parse(self.name, blocks, at_start):
            rows = batch.rows
            for name, value in self.partition.items():
                if name not in rows.column_names:
                    label = None if value == "__HIVE_DEFAULT_PARTITION__" else value
                    rows = rows.append_column(name, pa.repeat(pa.scalar(label, pa.string()), len(rows)))
            yield batch._replace(rows=rows)


def read_text(parsers: Sequence[tuple[Sample, Parser]], request: Request, *, whole: bool = False) -> Contents:
    """Parse small files on the driver, or any with `whole`. Of large ones, parse a sample and prepare their scan."""
    samples = [sample for sample, _ in parsers]
    files = [sample.file for sample in samples]
    texts = [TextFile(sample.file.name, sample.encoding, parser, sample.file.partition) for sample, parser in parsers]
    if whole or _fit(samples, request.driver_bytes):
        parts = [_parse_whole(text, data) for text, (_, data) in zip(texts, whole_files(files), strict=True)]
        contents = _contents([batch for batches, _ in parts for batch in batches])
        return contents.record_encodings([encoding for _, encoding in parts])
    largest = max(range(len(files)), key=lambda position: files[position].size)
    contents = _contents([batch for batch in texts[largest].parse([samples[largest].text]) if not batch.cut_short])
    contents.complete = False
    contents.scan = TextScan(files, texts, [sample.line_end for sample in samples], request.reading.bad_rows == "stop")
    return contents.record_encodings([sample.encoding for sample in samples])


def _fit(samples: Sequence[Sample], room: int) -> bool:
    if sum(sample.file.size for sample in samples) > room:
        return False
    for sample in samples:
        room -= sample.size or (len(sample.file.head(room + 1)) if sample.file.compression else sample.file.size)
        if room < 0:
            return False
    return True


def _parse_whole(text: TextFile, data: bytes) -> tuple[list[Batch], Encoding]:
    return with_second_guess(lambda guess: list(text._replace(encoding=guess).batches(in_blocks(data))), text.encoding)


def _contents(batches: list[Batch]) -> Contents:
    rows = pa.concat_tables([batch.rows for batch in batches] or [pa.table({})], promote_options="default")
    contents = Contents(rows, rejected=pa.concat_tables([REJECTED.empty_table(), *(part.rejected for part in batches)]))
    contents.unusable = {name: NESTED for batch in batches for name in batch.nested}
    return contents


class _Report(NamedTuple):
    file: int
    start: int
    survey: Survey
    cut_short: bool
    error: InputError | None


@dataclass
class TextScan:
    """Text files that the executors read. `survey` comes first, and settles where they may be cut."""

    files: list[InputFile]
    texts: list[TextFile]
    line_ends: list[str]
    stops_at_bad_row: bool
    _lines: Lines | None = None
    _found: Survey | None = None

    def survey(self, spark: SparkSession, watched: Sequence[str]) -> Survey:
        """Check every byte and row.

        Each piece is parsed as if it began a row. That is true of a file's first piece, and so of each next one unless
        the one before ends inside quotes. If one does, the files are read again, uncut.
        """
        if self._found is not None and not watched:
            return self._found
        if self._lines is None:
            self._read_lines(spark, whole=not all(text.encoding.can_be_cut for text in self.texts))
        reports = self._reports(watched)
        while self._revise(spark, reports):
            reports = self._reports(watched)
        self._found = Survey()
        for report in reports:
            self._found.add(report.survey)
            if report.error:
                raise report.error
            if self.stops_at_bad_row:
                self._found.stop_at_bad_row()
        return self._found

    def rows(self, shape: Callable[[pa.Table], pa.Table], schema: pa.Schema) -> DataFrame:
        return self._map(lambda batch: shape(batch.rows), schema)

    def rejected(self) -> DataFrame:
        return self._map(lambda batch: batch.rejected, REJECTED)

    def _map(self, table_of: Callable[[Batch], pa.Table], schema: pa.Schema) -> DataFrame:
        from pyspark.sql.pandas.types import from_arrow_schema

        texts = self.texts

        def run(piece: Piece) -> Iterator[pa.RecordBatch]:
            for batch in texts[piece.file].batches(piece.blocks, piece.start == 0):
                yield from table_of(batch).to_batches()

        assert self._lines is not None
        return self._lines.map_pieces(run, from_arrow_schema(schema))

    def _read_lines(self, spark: SparkSession, whole: bool) -> None:
        from densemine.spark.scanning import StoredFile, read_lines

        stored = [
            StoredFile(file.for_spark(file.path), file.compression, line_end)
            for file, line_end in zip(self.files, self.line_ends, strict=True)
        ]
        self._lines = read_lines(spark, stored, whole=whole)

    def _reports(self, watched: Sequence[str]) -> list[_Report]:
        texts, stops = self.texts, self.stops_at_bad_row

        def run(piece: Piece) -> Iterator[pa.RecordBatch]:
            yield pa.record_batch({"report": [pickle.dumps(_report(texts[piece.file], piece, watched, stops))]})

        assert self._lines is not None
        try:
            packed = self._lines.map_pieces(run, "report binary").collect()
        except Exception as error:
            if unreadable := unreadable_file(error):
                raise unreadable from None
            raise
        return sorted((pickle.loads(row.report) for row in packed), key=lambda report: (report.file, report.start))

    def _revise(self, spark: SparkSession, reports: list[_Report]) -> bool:
        """Learn from a pass that assumed too much. Returns whether there must be another."""
        was_cut_badly = has_new_encoding = False
        for file, group in groupby(reports, key=lambda report: report.file):
            pieces = list(group)
            was_cut_badly |= any(piece.cut_short for piece in pieces[:-1])
            if late := next((piece.error for piece in pieces if isinstance(piece.error, NotAscii)), None):
                self.texts[file] = self.texts[file]._replace(encoding=late.encoding)
                has_new_encoding = True
        if was_cut_badly:
            self._read_lines(spark, whole=True)
        return was_cut_badly or has_new_encoding


def _report(text: TextFile, piece: Piece, watched: Sequence[str], stops_at_bad_row: bool) -> _Report:
    survey, cut_short, error = Survey(), False, None
    try:
        for batch in text.batches(piece.blocks, piece.start == 0):
            survey.add(Survey.of(batch, watched, text.name))
            cut_short |= batch.cut_short
            if survey.rejected and stops_at_bad_row:
                break
    except InputError as found:
        error = found
    return _Report(piece.file, piece.start, survey, cut_short, error)
