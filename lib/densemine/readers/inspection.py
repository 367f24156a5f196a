"""The text of the `inspect` job: how an input will be read and why, its columns, and its first rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from densemine.errors import InputError
from densemine.parameters.option import flag_name
from densemine.parameters.reading import Reading, column_list
from densemine.readers.cleaning import plan_cleaning
from densemine.readers.columns import excerpt, is_list, listed
from densemine.readers.conversion import Pick, Role
from densemine.readers.files import Paths
from densemine.readers.flags import unused_warnings
from densemine.readers.opening import Opened, names_among, open_input
from densemine.readers.planning import choose_modes
from densemine.readers.remarks import warn_of_words
from densemine.readers.request import Request
from densemine.readers.text.numbers import tally_columns
from densemine.readers.text.survey import Batch, Survey, suspect_words

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_ROWS, _COLUMNS, _CELL_WIDTH, _LINE_WIDTH = 8, 30, 28, 110
_OPTIONS = ("format", "encoding", "separator", "header", "network", "sheet", "node_label")


def inspection(spark: SparkSession | None, paths: Paths, reading: Reading, columns: Sequence[str] | None) -> str:
    """Describe how the input at `paths` will be read with the options `reading` and `columns`.

    `spark` may be None for a local input. Of a large input, only a sample is read.
    """
    chosen = column_list(columns)
    named = names_among(chosen, [reading.id_column], reading.split)
    opened = open_input(paths, Request(spark, reading, named, sample_only=True))
    contents = opened.contents
    rows = contents.rows if contents.frame is None else _collect_first(contents.frame)
    sections = [
        _heading(opened),
        _decisions(opened),
        _columns(opened, rows),
        _first_rows(rows),
        _remarks(opened, chosen),
    ]
    return "\n\n".join(filter(None, ("\n".join(lines) for lines in sections)))


def _collect_first(frame: DataFrame) -> pa.Table:
    from densemine.spark.compatibility import to_arrow

    return to_arrow(frame.limit(_ROWS))


def _heading(opened: Opened) -> Iterator[str]:
    files, contents = opened.files, opened.contents
    facts = []
    if len(files) > 1:
        facts.append(f"{len(files):,} files")
    if files:
        facts.append(f"{sum(file.size for file in files):,} bytes")
    if files and files[0].compression:
        facts.append(files[0].compression)
    facts.append(f"{len(contents.rows):,} rows" if contents.complete else "judged by its first rows")
    yield f"{excerpt(opened.name, 300)}: {', '.join(facts)}"


def _decisions(opened: Opened) -> Iterator[str]:
    decisions = [decision for option in _OPTIONS for decision in opened.contents.decisions if decision.option == option]
    yield "It will be read as these flags would have it. Give one to change that."
    yield from _aligned(
        [[flag_name(option), excerpt(value, 60), excerpt(why, 120)] for option, value, why in decisions]
    )


def _columns(opened: Opened, rows: pa.Table) -> Iterator[str]:
    yield "Columns, for --columns, --id-column and --where:"
    yield from _aligned(
        [
            [str(place), excerpt(name, 60), opened.contents.unusable.get(name) or _kind(opened, cells)]
            for place, (name, cells) in enumerate(zip(rows.column_names[:_COLUMNS], rows.columns, strict=False), 1)
        ]
    )
    if rows.num_columns > _COLUMNS:
        yield f"  and {rows.num_columns - _COLUMNS:,} more"


def _kind(opened: Opened, cells: pa.ChunkedArray) -> str:
    """Say what a column's `cells` hold, such as "numbers" or "text"."""
    if is_list(cells.type):
        return "lists"
    if opened.contents.typed or cells.type != pa.string():
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            return "numbers"
        return "text" if cells.type in (pa.string(), pa.large_string()) else excerpt(str(cells.type), 60)
    first = cells[:10_000].combine_chunks()
    tally = tally_columns([first], first, opened.name)[0]
    if not tally.kinds or not tally.holds_numbers():
        return "text" if first.null_count < len(first) else "empty"
    stray = tally.kinds.get("word")
    kind = "numbers with decimal commas" if tally.count("comma") else "numbers"
    return f"{kind}, but for {stray.cell!r}" if stray else kind


def _first_rows(rows: pa.Table) -> Iterator[str]:
    shown: list[list[str]] = []
    for name, cells in zip(rows.column_names[:_COLUMNS], rows[:_ROWS].columns, strict=False):
        column = [excerpt(text, _CELL_WIDTH) for text in [name, *map(_shown, cells)]]
        if sum(2 + max(map(len, texts)) for texts in [*shown, column]) > _LINE_WIDTH:
            shown.append(["..."] * len(column))
            break
        shown.append(column)
    if len(rows):
        yield "First rows:"
        yield from _aligned(list(zip(*shown, strict=True)))


def _shown(cell: pa.Scalar) -> str:
    try:
        return str(cell.as_py()) if cell.is_valid else ""
    except (ValueError, OverflowError):  # a time that Python cannot hold
        return "?"


def _remarks(opened: Opened, chosen: list[str] | None) -> Iterator[str]:
    """Yield the reader's notes, the columns that would be the modes, and any reason why a job would stop."""
    contents, reading = opened.contents, opened.request.reading
    yield from (excerpt(note, 400) for note in contents.notes if not note.startswith("The first row is"))
    said = len(contents.notes)
    if reading.where:
        yield "--where is not applied to these rows."
    try:
        modes = choose_modes(opened, chosen, None)
        remark = " A job of two modes takes the first two." if len(modes) > 2 and not chosen else ""
        plan_cleaning(opened, [Pick(mode, Role.LABEL) for mode in modes])
        words = suspect_words(contents.first_rows)
        warn_of_words(opened.name, {mode: words[mode] for mode in modes if mode in words}, opened.request)
        yield from (excerpt(note, 400) for note in contents.notes[said:] if not note.startswith("Took the columns"))
        yield f"Modes: {listed(modes)}.{remark}"
    except InputError as error:
        if chosen:
            raise
        yield f"A job that reads a relation would stop: {error}"
    yield from (f"Warning: {excerpt(text, 600)}" for text in [*opened.request.warnings, *unused_warnings([opened])])
    if len(contents.rejected) and reading.bad_rows == "skip":
        yield f"{'' if contents.complete else 'At least '}{len(contents.rejected):,} bad rows will be skipped."
    try:
        if reading.bad_rows == "stop":
            Survey.of(Batch(contents.rows[:0], contents.rejected), (), opened.name).stop_at_bad_row(
                opened.may_hold_baskets
            )
    except InputError as error:
        yield f"A job would stop: {error}"
    if contents.complete and not len(contents.rows):
        yield "A job would stop: there are no rows."


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
