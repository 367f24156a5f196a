"""Sampling the start of each text file, and deciding whether the driver or the executors parse the rest."""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from densemine.readers.columns import is_list
from densemine.readers.contents import Contents
from densemine.readers.files import MIB, InputFile, for_each, read_fully
from densemine.readers.lists import with_lists
from densemine.readers.rejected import REJECTED
from densemine.readers.request import Request
from densemine.readers.text.encoding import (
    GIVEN,
    MAX_LINE_BYTES,
    SEEN,
    Encoding,
    decode,
    detect_encoding,
    in_blocks,
    is_plainly_utf8,
    with_second_guess,
)
from densemine.readers.text.scan import Parser, TextFile, TextScan
from densemine.readers.text.survey import Batch

SAMPLE_BYTES = MIB  # of the largest file, from which the layout is decided
_SHORT_SAMPLE_BYTES = 16 * 1024  # of each other file
_MIN_LINES = 30
NESTED = "holds objects or lists within a list, and a label is one value. Write a row for each item"


class Sample(NamedTuple):
    file: InputFile
    text: bytes  # its first complete lines, in UTF-8
    encoding: Encoding
    line_end: str
    size: int | None  # of the decompressed file, if the sample is all of it

    @property
    def share(self) -> float | None:
        """Roughly how much of the file the sample is: 1 if it is all, and None if that is not known."""
        if self.size is not None:
            return 1
        if self.file.compression:
            return None
        return min(0.999, len(self.text) * len("a".encode(self.encoding.name)) / self.file.size)


def take_samples(files: Sequence[InputFile], request: Request, whole_sample: bool = False) -> list[Sample]:
    """Return a sample of each of `files`, in their order. It is short but for the largest, unless `whole_sample`."""
    largest = max(files, key=lambda file: file.size)
    return for_each(
        lambda file: _sample(file, request, SAMPLE_BYTES if file is largest or whole_sample else _SHORT_SAMPLE_BYTES),
        files,
    )


def _sample(file: InputFile, request: Request, size: int) -> Sample:
    """Decode the first `size` bytes of `file`, or more if those have too few lines."""
    raw = file.head(size)
    encoding = detect_encoding(file.name, raw, request.reading.encoding)
    if request.attributes and encoding.why == GIVEN and is_plainly_utf8(raw):  # --encoding was meant for the edges
        encoding = Encoding("utf-8", SEEN)
    is_all = len(raw) < size
    text = b"".join(decode(file.name, in_blocks(raw), encoding, to_the_end=is_all))
    lines = text.count(b"\n") - text.count(b"\n#") - text.count(b"\n%") - text.count(b"\n\n")
    if not is_all and lines < _MIN_LINES and size <= MAX_LINE_BYTES:
        return _sample(file, request, min(8 * size, MAX_LINE_BYTES + MIB))
    line_end = "\r" if raw.count(b"\r") > 2 * raw.count(b"\n") else "\n"
    return Sample(file, text, encoding, line_end, len(raw) if is_all else None)


def read_text(parsers: Sequence[tuple[Sample, Parser]], request: Request, *, on_driver: bool = False) -> Contents:
    """Parse the sampled files, each with its entry of `parsers`.

    Small files, zip archives, or any with `on_driver`, are parsed on the driver. For large ones, only a sample is
    parsed, and the `scan` of the result reads all rows on the executors.
    """
    samples = [sample for sample, _ in parsers]
    files = [sample.file for sample in samples]
    missing = request.reading.missing or ()
    texts = [TextFile(own.file.name, own.encoding, parser, own.file.partition, missing) for own, parser in parsers]
    if on_driver or any(file.compression == "zip" for file in files) or _fit(samples, request.driver_bytes):
        parts = [_parse_file(text, data) for text, (_, data) in zip(texts, read_fully(files), strict=True)]
        contents = contents_of_batches([batch for batches, _ in parts for batch in batches])
        return contents.record_encodings([encoding for _, encoding in parts])
    largest = max(range(len(files)), key=lambda position: files[position].size)
    contents = contents_of_batches(
        [batch for batch in texts[largest].parse([samples[largest].text]) if not batch.cut_short]
    )
    contents.complete = False
    contents.scan = TextScan(files, texts, [sample.line_end for sample in samples], request.reading.bad_rows == "stop")
    return contents.record_encodings([sample.encoding for sample in samples])


def _fit(samples: Sequence[Sample], room: int) -> bool:
    """Tell whether the files of `samples` have at most `room` bytes together, after decompression."""
    if sum(sample.file.size for sample in samples) > room:
        return False
    for sample in samples:
        room -= sample.size or (len(sample.file.head(room + 1)) if sample.file.compression else sample.file.size)
        if room < 0:
            return False
    return True


def _parse_file(text: TextFile, data: bytes) -> tuple[list[Batch], Encoding]:
    return with_second_guess(lambda guess: list(text._replace(encoding=guess).batches(in_blocks(data))), text.encoding)


def find_all_columns(contents: Contents, request: Request) -> Contents:
    """Give large `contents` the columns of all their rows, for a format in which one may first appear on any line."""
    if contents.scan and request.spark and not request.sample_only:
        survey = contents.scan.survey(request.spark, ())
        if request.reading.bad_rows == "stop":
            survey.stop_at_bad_row()
        kinds = {name: pa.list_(pa.string()) if name in survey.lists else pa.string() for name in survey.names}
        contents.sample, contents.rows = contents.rows, pa.schema(kinds).empty_table()
        contents.unusable = dict.fromkeys(survey.nested, NESTED)
    return contents


def contents_of_batches(batches: list[Batch]) -> Contents:
    """Join `batches`, whose columns may differ. If a column holds lists in one, it does in all."""
    lists = {field.name for batch in batches for field in batch.rows.schema if is_list(field.type)}
    tables = [batch.rows for batch in batches] or [pa.table({})]
    rows = pa.concat_tables([with_lists(table, lists) for table in tables], promote_options="default")
    contents = Contents(rows, rejected=pa.concat_tables([REJECTED.empty_table(), *(part.rejected for part in batches)]))
    contents.unusable = {name: NESTED for batch in batches for name in batch.nested}
    return contents
