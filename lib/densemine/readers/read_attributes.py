"""The public function `read_attributes`."""

from collections.abc import Sequence
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from densemine.parameters.reading import Reading
from densemine.readers.attributes import open_attributes
from densemine.readers.files import Paths
from densemine.readers.relation import Columns
from densemine.spark.workspace import log


def read_attributes(
    spark: SparkSession,
    paths: Paths,
    *,
    id_column: str | int | None = Reading.id_column,
    dimensions: Columns = None,
    header: bool | str | None = Reading.header,
    separator: str | None = Reading.separator,
    encoding: str | None = Reading.encoding,
    network: str | int | None = Reading.network,
    sheet: str | int | None = Reading.sheet,
    bad_rows: str = Reading.bad_rows,
    missing: Sequence[str] | str | None = None,
    node_label: str | None = Reading.node_label,
) -> DataFrame:
    """Read a table of vertex attributes for `gamer` and `dcb`, as their flag `--attributes` does.

    Unlike `read_relation`, it finds the columns that hold numbers, and parses them. What was detected is logged to the
    logger "densemine" at level INFO, and the number of skipped rows as a warning.

    Args:
        spark: The session to read with.
        paths: A file, a folder or a glob, a list of them, or "table:NAME", as for `read_relation`.
        id_column: The column with the vertex labels, by name or position from 1. By default the first.
        dimensions: The columns to take, by name or position from 1. By default all but the id.
        header: Whether the first row names the columns: True or "yes", False or "no".
        separator: The text between fields, or one of "comma", "tab", "semicolon", "bar" and "blanks".
        encoding: The encoding of a text file, such as "windows-1252".
        network: The network to read from a GraphML or GML file, by name or position. By default the first.
        sheet: The sheet to read from a workbook, by name or position. By default the first.
        bad_rows: What to do with a row that cannot be parsed: "stop" raises an error, and "skip" leaves the row out.
        missing: The words that stand for no value, as a list or as one comma-separated string. They become null.
        node_label: The node data that holds the ids in a GraphML, GEXF or GML file, or "id".

    Returns:
        A lazy DataFrame with the id, and then each dimension as doubles, or as strings if it is categorical. A missing
        value is null.

    Raises:
        InputError: If an option is invalid, a path or a column does not exist, a file is damaged or holds no table, or
            a column of numbers has a word in it.

    Examples:
        >>> from pathlib import Path
        >>> file = Path(folder, "genes.csv")
        >>> _ = file.write_text("gene;heat;tissue\\nabc1;0,5;leaf\\nabc2;NA;root\\n")
        >>> sorted(densemine.read_attributes(spark, file).collect())
        [Row(gene='abc1', heat=0.5, tissue='leaf'), Row(gene='abc2', heat=None, tissue='root')]
    """
    options: dict[str, Any] = {  # `Reading` checks each value, and converts it to the type of its field
        "id_column": id_column,
        "header": header,
        "separator": separator,
        "encoding": encoding,
        "network": network,
        "sheet": sheet,
        "bad_rows": bad_rows,
        "missing": missing,
        "node_label": node_label,
    }
    source = open_attributes(spark, paths, Reading(**options), dimensions=dimensions)
    for note in source.notes:
        log.info(note)
    if source.skipped:
        log.warning(f"Skipped {source.skipped:,} bad rows of the attributes.")
    return source.rows
