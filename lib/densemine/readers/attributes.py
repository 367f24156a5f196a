"""Reading an attribute table, in which each row has the id of a vertex and its value in each dimension."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.parameters.reading import Reading, column_list
from densemine.readers.columns import (
    find_column,
    find_dimensions,
    is_saved_index,
    is_unnamed,
    listed,
    numbered_names,
)
from densemine.readers.contents import Contents, Holds, no_rows
from densemine.readers.conversion import Pick, Role
from densemine.readers.files import Paths
from densemine.readers.flags import log_warnings
from densemine.readers.formats.registry import READERS
from densemine.readers.loading import load, load_locally
from densemine.readers.opening import Opened, is_local, names_among, open_input
from densemine.readers.planning import Columns, Description, Plan, saved_indices
from densemine.readers.remarks import counts_rows
from densemine.readers.request import Request, rules_of
from densemine.readers.source import Source

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

MAX_DIMENSIONS = 10_000
_MAX_CELLS = 32 * 1024 * 1024  # of a table that is made from pairs: 256 MiB of doubles


def open_attributes(
    spark: SparkSession,
    paths: Paths,
    reading: Reading,
    *,
    dimensions: Columns = None,
    earlier: Description | None = None,
    as_pairs: bool = False,
) -> Source:
    """Read the attribute table at `paths`, with the columns that `dimensions` names, or else all.

    The id comes first. Each dimension follows as doubles, or as strings if it is categorical. A missing value is null.
    `earlier` describes how a result's job read the same table. `as_pairs` keeps (vertex, attribute) pairs as labels.
    """
    plan = plan_attributes(spark, paths, reading, dimensions, earlier, as_pairs)
    source = load_attributes(spark, plan, dimensions)
    if earlier is None:
        log_warnings(plan.opened)
    return source


def local_attributes(
    paths: Paths,
    reading: Reading,
    *,
    dimensions: Columns = None,
    earlier: Description | None = None,
    as_pairs: bool = False,
) -> pa.Table | None:
    """Return the rows of `open_attributes` without starting Spark, or None if the input is remote or large."""
    if not is_local(paths):
        return None
    plan = plan_attributes(None, paths, reading, dimensions, earlier, as_pairs)
    if (rows := load_locally(*plan)) is not None and earlier is None:
        log_warnings(plan.opened)
    return rows


def load_attributes(spark: SparkSession, plan: Plan, dimensions: Columns) -> Source:
    source = load(spark, *plan)
    source.description["chosen"] = column_list(dimensions, "--dimensions")
    notes = list(source.notes)
    if source.skipped:
        notes.append(f"{source.skipped:,} bad rows were skipped.")
    source.notes = [f"Attributes: {note[0].lower()}{note[1:]}" for note in notes]
    return source


def plan_attributes(
    spark: SparkSession | None,
    paths: Paths,
    reading: Reading,
    dimensions: Columns,
    earlier: Description | None = None,
    as_pairs: bool = False,
) -> Plan:
    """Open the input, and choose its id column and its dimensions."""
    chosen = column_list(dimensions, "--dimensions")
    for_attributes = replace(reading, format=None, where=None, split=None)  # these options apply to the edges
    named = names_among(chosen, [reading.id_column])
    opened = open_input(paths, Request(spark, for_attributes, named, attributes=True, rules=rules_of(earlier or {})))
    format_name, id_column = str(opened.contents.decided("format")), reading.id_column
    holds = READERS[format_name].holds if format_name in READERS else Holds.TABLE
    if holds is Holds.PAIRS and as_pairs:
        return Plan(opened, [Pick(name, Role.LABEL) for name in opened.contents.names[:2]])
    if holds is Holds.PAIRS:
        opened.contents = _as_table(opened)
        id_column = None if "id_column" in READERS[format_name].flags else id_column
    elif holds is Holds.EDGES:
        raise InputError(f"{opened.name} is a {format_name} file, which holds no table of attributes. Give a CSV.")
    names = opened.contents.names
    if not names:
        raise no_rows(opened.name)
    id_place = find_column(opened.name, names, id_column) if id_column else 0
    if not id_column and _has_index_before_ids(opened.contents):
        opened.request.warn(
            f"The ids are the row numbers in the first column of {opened.name}. If {listed(names[1:2])} names the "
            "vertices, give --id-column 2."
        )
    if chosen is None:
        places = _usual_dimensions(opened, id_place)
    else:
        places = find_dimensions(opened.name, names, chosen, id_place)
    if not places:
        hint = "Name the text between its fields with --separator." if format_name == "csv" else "Check the file."
        hint = opened.contents.hint_at_more_columns() if format_name == "xlsx" else hint
        raise InputError(f"{opened.name} has no column besides the id ({listed(names)}). {hint}")
    _check_dimensions(opened.name, len(places))
    role = Role.LABEL if as_pairs else Role.DIMENSION
    return Plan(opened, [Pick(names[id_place], Role.LABEL), *(Pick(names[place], role) for place in places)])


def _has_index_before_ids(contents: Contents) -> bool:
    """Tell whether the table starts with the row numbers that pandas or R saves, and then with distinct labels."""
    rows, names = contents.first_rows[:1000], contents.first_rows.column_names
    is_index = len(names) > 2 and contents.header and (is_unnamed(names[0]) or is_saved_index(names[0]))
    if not is_index or not counts_rows(rows, names[0]) or rows.column(1).type != pa.string():
        return False
    has_fractions = pc.any(pc.match_substring_regex(rows.column(1), r"^-?\d*[.,]\d+$")).as_py()
    return not has_fractions and pc.count_distinct(rows.column(1)).as_py() == len(rows)


def _usual_dimensions(opened: Opened, id_place: int) -> list[int]:
    """Return the indices of all columns but the id, and those that hold row numbers or notes."""
    contents = opened.contents
    annotations = {*contents.annotations} - {id_place}
    if annotations and not opened.request.corrects("does not take row numbers or notes for dimensions"):
        annotations = set()
    if annotations:
        contents.notes.append(f"No dimensions: {listed([contents.names[place] for place in sorted(annotations)], 8)}.")
    others = {id_place, *annotations, *saved_indices(opened)}
    return [place for place in range(len(contents.names)) if place not in others]


def _check_dimensions(name: str, count: int) -> None:
    if count > MAX_DIMENSIONS:
        raise InputError(
            f"{name} has {count:,} dimensions, and the limit is {MAX_DIMENSIONS:,}. Choose some with --dimensions."
        )


def _as_table(opened: Opened) -> Contents:
    """Pivot (object, attribute) pairs into a table with one dimension per attribute, NaN where there is no pair."""
    pairs = opened.contents.rows
    pairs = pairs.filter(pc.and_(pairs.column(0).is_valid(), pairs.column(1).is_valid()))
    objects, attributes = (
        pc.dictionary_encode(column.combine_chunks().cast(pa.string())) for column in pairs.columns[:2]
    )
    height, width = len(objects.dictionary), len(attributes.dictionary)
    if width > MAX_DIMENSIONS or height * width > _MAX_CELLS:
        raise InputError(
            f"{opened.name} would be a table of {height:,} rows by {width:,} dimensions, and the limits are "
            f"{MAX_DIMENSIONS:,} dimensions and 2^25 cells. Write the dimensions that matter as Parquet or CSV."
        )
    cells = np.full((width, height), np.nan)
    cells[attributes.indices.to_numpy(), objects.indices.to_numpy()] = (
        pairs["value"] if "value" in pairs.column_names else 1
    )
    table = pa.table([objects.dictionary, *cells], names=numbered_names(["id", *attributes.dictionary.to_pylist()]))
    return replace(opened.contents, rows=table, typed=True, modes=None, notes=[], made_up=table.column_names)
