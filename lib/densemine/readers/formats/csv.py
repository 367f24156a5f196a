"""Delimited text: CSV, TSV and the like, and the edge lists of SNAP and KONECT."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from densemine.errors import InputError
from densemine.parameters.reading import SEPARATORS
from densemine.readers.columns import key, listed, numbered_names
from densemine.readers.contents import TEXT_FLAGS, Contents, Format, check_same_columns, no_rows
from densemine.readers.files import InputFile, name_of
from densemine.readers.formats.samples import Sample, read_text, take_samples
from densemine.readers.formats.shapes import describe, refuse_baskets
from densemine.readers.request import RULES, Request
from densemine.readers.text.layout import ABOVE_NUMBERS, BY_DEFAULT, Layout, Preamble, find_layout, find_preamble
from densemine.readers.text.records import Records, RecordStream, split
from densemine.readers.text.scan import Parser
from densemine.readers.text.table import DelimitedParser, first_lines
from densemine.readers.text.top_lines import are_positions, commented_header, find_counts

MAX_COLUMNS = 100_000
_BY_COMMENT = "a comment above it names the columns"


class _Top(NamedTuple):
    """What the sample of a file shows about the lines above its first row."""

    preamble: Preamble
    records: Records
    layout: Layout
    lines_above: int
    notes: list[str]


def read(files: Sequence[InputFile], request: Request, *, on_driver: bool = False) -> Contents:
    """Read `files` as one table. With `on_driver`, they are parsed on the driver even if they are large.

    The separator and the header are detected in the largest file that has rows, and the others must agree with it.
    """
    samples = take_samples(files, request)
    for lead in sorted(samples, key=lambda sample: -sample.file.size):
        if top := _find_top(lead, request):
            break
    else:
        raise no_rows(name_of(files))
    refuse_baskets(lead.file.name, top.records, top.layout, request)
    above = b"\n".join([*first_lines(lead.text, top.lines_above), b""])
    parsers: list[tuple[Sample, Parser]] = []
    for sample in samples:
        is_alike = sample is lead or (top.layout.has_header and sample.text.startswith(above))
        lines_above = top.lines_above if is_alike else _lines_above(sample, lead, top, request)
        if lines_above is not None:
            parser = DelimitedParser(top.preamble.separator, top.layout, first_lines(sample.text, lines_above))
            parsers.append((sample, parser))
    contents = read_text(parsers, request, on_driver=on_driver)
    record_separator(contents, top.preamble)
    contents.notes += top.notes
    return describe(contents, lead.file.name, top.records, top.layout, request)


def record_separator(contents: Contents, preamble: Preamble) -> None:
    """Record the separator of `preamble` in `contents`, with notes on what the user may want to check."""
    word = next((word for word, text in SEPARATORS.items() if text == preamble.separator), preamble.separator)
    contents.decide("separator", word, preamble.why)
    contents.decimal = "," if preamble.separator == ";" else "."
    if "would too" in preamble.why:
        contents.notes.append(f"The separator is {word} ({preamble.why}). --separator sets it.")
    if possible_rows := [line for line in preamble.comments if re.match(r"[#%]\w", line)]:
        contents.notes.append(f"Passed over as comment: {listed(possible_rows, 3)}")


def _find_top(sample: Sample, request: Request) -> _Top | None:
    """Find the comments, the separator and the header in `sample`. Return None if it has no rows."""
    reading = request.reading
    preamble = find_preamble(sample.text, reading.separator)
    body = sample.text[preamble.size :]
    if request.attributes and reading.separator and reading.separator.encode() not in body.partition(b"\n")[0]:
        return _find_top(sample, replace(request, reading=replace(reading, separator=None)))  # meant for the edges
    records = (
        split(body, preamble.separator) if sample.size else next(iter(RecordStream([body], preamble.separator)), None)
    )
    if records is None or not records.filled_lengths.any():
        return None
    notes: list[str] = []
    layout = _find_layout(records.without(reading.missing), sample, request, notes)
    if len(layout.names) > MAX_COLUMNS:
        raise InputError(
            f"{sample.file.name} has {len(layout.names):,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Write it with one tuple per line, or give --format transactions if a line is a basket."
        )
    if preamble.comments:
        layout, preamble = _named_by_comment(layout, preamble, records, request, notes)
    lines_above = sample.text.count(b"\n", 0, preamble.size) + records.lines_before(layout.first_row)
    return _Top(preamble, records, layout, lines_above, notes)


def _find_layout(records: Records, sample: Sample, request: Request, notes: list[str]) -> Layout:
    """Find the layout of `records`, the first of the file of `sample`, below any line of counts."""
    header, is_matrix = request.reading.header, request.reading.format == "cross-table"
    counts = find_counts(records, sample.share)
    start = counts.end if counts and counts.is_sure else 0
    if counts and start:
        header = None if header == "yes" else header  # it may be meant for the counts
        notes.append(f"Passed over a line of counts above the table: {counts.text}")
    layout = find_layout(records[start:], header, request.named, firm=not request.attributes, matrix=is_matrix)
    if counts and not start and header is None and not layout.has_header:
        notes.append(
            f"The first line, {counts.text}, looks like counts, and is read as a row. --header yes passes over it."
        )
    elif counts and not start and header == "yes" and request.rules == RULES:
        layout = layout._replace(names=numbered_names([""] * len(layout.names)))
    elif header is None and not layout.has_header and are_positions(records) and request.corrects("skips the header"):
        layout = find_layout(records, "yes", ())._replace(why="it numbers the columns")
    if _lacks_corner(records[start:], layout) and request.corrects("gives the header an empty corner"):
        shifted = ["", *layout.header[:-1]]
        layout = layout._replace(names=numbered_names(shifted), header=shifted)
    if layout.has_header and layout.names[0].startswith("#") and key(layout.names[0].lstrip("#")) in request.used_names:
        layout = layout._replace(names=numbered_names([layout.header[0].lstrip("#").strip(), *layout.header[1:]]))
    return layout._replace(title_rows=start + layout.title_rows, count_rows=start)


def _lacks_corner(records: Records, layout: Layout) -> bool:
    """Tell whether the header is one field shorter than the rows, as R writes it, and all end in a separator."""
    if len(layout.header) < 3 or layout.header[-1] or not layout.header[0]:
        return False
    below = records[layout.first_row :]
    return {*below.lengths[below.filled_lengths > 0]} == {records.lengths[layout.title_rows] + 1}


def _named_by_comment(
    layout: Layout, preamble: Preamble, records: Records, request: Request, notes: list[str]
) -> tuple[Layout, Preamble]:
    """Take the column names from a comment, where SNAP and BioGRID put them, unless the first row has them.

    Return `layout` with those names, and `preamble` without that comment.
    """
    used, reading = request.used_names, request.reading
    fields = commented_header(preamble.comments, preamble.separator, len(layout.names), used)
    if fields is None or (layout.has_header and used & {*map(key, layout.names)}):
        return layout, preamble
    is_used, is_matrix = bool(used & {*map(key, fields)}), reading.format == "cross-table"
    if layout.has_header:
        # The first row is data only if nothing but the flag, or the lack of other evidence, made it a header.
        detected = find_layout(records[layout.count_rows :], None, ()) if reading.header else layout
        is_like_a_row = preamble.separator == "\t" or (
            all(map(str.isidentifier, fields)) and f"{preamble.separator} " not in preamble.comments[-1]
        )
        is_repeated = bool({*map(key, fields)} & {*map(key, layout.header)})
        is_unproven = detected.why == BY_DEFAULT and (is_used or (is_like_a_row and not is_repeated))
        if (detected.has_header and not is_unproven) or not request.corrects("takes the names behind # for the header"):
            return layout, preamble
    elif not (is_used or is_matrix or request.attributes or all(map(str.isidentifier, fields))):
        # The modes keep the names column1, column2, ..., which the results and programs of a release rely on.
        notes.append(f"A comment names the columns, and --columns takes those names: {listed(fields, 12)}.")
        return layout._replace(header=fields), preamble._replace(comments=preamble.comments[:-1])
    if is_matrix and not request.corrects("takes the names behind # for the header"):
        return layout, preamble
    comments = [comment for comment in preamble.comments if fields[-1] not in comment]
    named = layout._replace(names=numbered_names(fields), header=fields, has_header=False, why=_BY_COMMENT)
    return named, preamble._replace(comments=comments)


def _lines_above(sample: Sample, lead: Sample, top: _Top, request: Request) -> int | None:
    """Return how many lines precede the first row of `sample`, or None if it has no rows.

    Its header must agree with `top`, which was found in the file `lead`.
    """
    has_header = top.layout.has_header
    reading = replace(request.reading, separator=top.preamble.separator, header="yes" if has_header else "no")
    other = _find_top(sample, replace(request, reading=reading, named=top.layout.names if top.layout.header else ()))
    if other is None:
        return None
    if has_header:
        hint = "" if top.layout.why == ABOVE_NUMBERS else " If they have no header, give --header no."
        check_same_columns(lead.file.name, top.layout.names, sample.file.name, other.layout.names, hint)
    elif top.layout.why == other.layout.why == _BY_COMMENT and request.used_names:
        check_same_columns(lead.file.name, top.layout.names, sample.file.name, other.layout.names)
    elif other.layout.is_above_numbers and request.reading.header is None:
        raise InputError(
            f"{sample.file.name} has a header, and {lead.file.name} has none. Give all files the same header, "
            "or --header no if the first row of each is data."
        )
    return other.lines_above


FORMAT = Format(read, TEXT_FLAGS, (".csv", ".tsv"))
