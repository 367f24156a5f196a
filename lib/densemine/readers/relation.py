"""Reading a relation: a table with one column per mode and one row per tuple."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from densemine.parameters.reading import Reading, column_list
from densemine.readers.columns import listed
from densemine.readers.conversion import Role
from densemine.readers.files import Paths, path_list
from densemine.readers.flags import log_warnings
from densemine.readers.loading import load, load_locally
from densemine.readers.opening import is_local
from densemine.readers.planning import Columns, Description, Plan, Wanted, plan_relation
from densemine.readers.request import rules_of
from densemine.readers.source import Source

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def read_relation(
    spark: SparkSession,
    paths: Paths,
    *,
    columns: Columns = None,
    format: str | None = Reading.format,
    header: bool | str | None = Reading.header,
    separator: str | None = Reading.separator,
    encoding: str | None = Reading.encoding,
    network: str | int | None = Reading.network,
    sheet: str | int | None = Reading.sheet,
    id_column: str | int | None = Reading.id_column,
    where: str | None = Reading.where,
    bad_rows: str = Reading.bad_rows,
    split: Mapping[str | int, str] | str | None = None,
    missing: Sequence[str] | str | None = None,
    node_label: str | None = Reading.node_label,
) -> DataFrame:
    """Read files, or a table of Spark's catalog, as a DataFrame that the miners accept.

    An option that is left at None is detected from the file. What was detected is logged to the logger "densemine"
    at level INFO, and skipped rows, suspect labels and unused options as warnings. Text is checked in full before
    this function returns.

    Args:
        spark: The session to read with.
        paths: A file, a folder or a glob, or a list of them, on any file system that Spark reaches. "table:NAME"
            reads a table of the catalog. Text may be compressed with gzip or bzip2, or be alone in a zip archive.
        columns: The columns to take, as a list or as one comma-separated string. Each is a name, or a position
            counted from 1. By default a table gives all its columns, and a graph or a matrix the two of its pairs.
            A column of arrays gives a row for each item.
        format: One of "parquet", "orc", "jsonl", "csv", "transactions", "cross-table", "table", "tns", "mtx",
            "pajek", "cxt", "sif", "graphml", "xlsx", "json", "edgelist", "gml", "gexf", "dimacs", "gmt", "gct", "geo",
            "arff" and "spmf".
        header: Whether the first row names the columns: True or "yes", False or "no".
        separator: The text between fields, or one of "comma", "tab", "semicolon", "bar" and "blanks".
        encoding: The encoding of a text file, such as "windows-1252". A byte-order mark overrules it.
        network: The network to read from a Pajek, GraphML or GML file, by name or position. By default the first.
        sheet: The sheet to read from a workbook, by name or position. By default the first.
        id_column: The column that names the rows of a table or a matrix, or the baskets of "transactions", by name or
            position.
        where: A Spark SQL condition that rows must meet, such as "rating >= 4". It may use any column of the file.
        bad_rows: What to do with a row that cannot be parsed, such as one with too few fields: "stop" raises an
            error, and "skip" leaves the row out.
        split: The text between the items of a column's cells, as `{"genres": "|"}` or "genres=|". Each item gives a
            row. "list" stands for cells such as `['a', 'b']`.
        missing: The words that stand for no value, as a list or as one comma-separated string. They become null.
        node_label: The node data that names the vertices of a GraphML, GEXF or GML file, or "id".

    Returns:
        A lazy, uncached DataFrame with one column per mode and one row per tuple. The columns have the file's names,
        or `column1`, `column2`, ... if it has no header. Labels from text stay strings, so "007" and "7" differ;
        Parquet, ORC and catalog tables keep their types. Repeated rows and rows with an empty label are kept: the
        miners drop and count them.

    Raises:
        InputError: If an option is invalid, a path or a column does not exist, a file is damaged, empty or ambiguous,
            a row is bad and `bad_rows` is "stop", no row meets `where`, or the files belong to an Iceberg, Delta or
            Hudi table.

    Examples:
        >>> from pathlib import Path
        >>> file = Path(folder, "ratings.csv")
        >>> _ = file.write_text("user,film,rating\\nann,Alien,5\\nann,Heat,2\\nbob,Alien,4\\n")
        >>> pairs = densemine.read_relation(spark, file, columns=["user", "film"], where="rating >= 4")
        >>> sorted(pairs.collect())
        [Row(user='ann', film='Alien'), Row(user='bob', film='Alien')]
    """
    options: dict[str, Any] = {  # `Reading` checks each value, and converts it to the type of its field
        "format": format,
        "header": header,
        "separator": separator,
        "encoding": encoding,
        "network": network,
        "sheet": sheet,
        "id_column": id_column,
        "where": where,
        "bad_rows": bad_rows,
        "split": split,
        "missing": missing,
        "node_label": node_label,
    }
    source = open_relation(spark, paths, Reading(**options), columns=columns)
    log, name = logging.getLogger("densemine"), listed(path_list(paths), 1)
    for note in source.notes:
        log.info("%s: %s", name, note)
    if source.skipped:
        log.warning("%s: skipped %d bad rows.", name, source.skipped)
    return source.rows


def open_relation(
    spark: SparkSession, paths: Paths, reading: Reading, *, earlier: Description | None = None, **wanted: Any
) -> Source:
    """Read the input of a job from `paths`, with the options `reading`. `wanted` are the fields of `Wanted`.

    `earlier` describes an input that this one must agree with: the last of a result that is appended to or analysed.
    """
    plan = plan_relation(spark, paths, reading, Wanted(**wanted), earlier)
    source = load_relation(spark, plan, Wanted(**wanted))
    source.description["rules"] = rules_of(earlier or {})  # a result keeps its rules, whatever is appended
    log_warnings(plan.opened)
    return source


def load_relation(spark: SparkSession, plan: Plan, wanted: Wanted) -> Source:
    source, picks = load(spark, *plan), plan.picks
    source.description["columns"] = [pick.name for pick in picks if pick.role is Role.LABEL]
    # Record the columns as they were given: a name made of digits would be read back as a position.
    source.description["chosen"] = column_list(wanted.columns)
    if wanted.weighted:
        source.description["weight_column"] = picks[-1].name if picks[-1].role is Role.NUMBER else None
    return source


def local_relation(
    paths: Paths, reading: Reading, *, earlier: Description | None = None, **wanted: Any
) -> pa.Table | None:
    """Return the rows of `open_relation` without starting Spark, or None if the input is remote, large or filtered."""
    if not is_local(paths) or reading.where:
        return None
    plan = plan_relation(None, paths, reading, Wanted(**wanted), earlier)
    if (rows := load_locally(*plan)) is not None:
        log_warnings(plan.opened)
    return rows
