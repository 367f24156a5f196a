"""Writing a result as tables of Spark's catalog, which has no transaction over several tables."""

from collections.abc import Mapping

import pyarrow as pa
from pyspark.errors import AnalysisException, ParseException
from pyspark.sql import DataFrame

from densemine.errors import InputError
from densemine.results.run import TABLES, Run, run_to_json
from densemine.spark.compatibility import from_arrow

_RUN = "run"


def write_catalog_tables(
    frames: Mapping[str, DataFrame], run: Run, prefix: str, overwrite: bool, format: str | None
) -> None:
    """Write each of `frames` as the table `prefix`_NAME, and then `prefix`_run with one row that describes them.

    That table is emptied before any other is replaced, so that a reader can tell a mix of two results.
    """
    if not isinstance(prefix, str) or not prefix or prefix.endswith("."):
        raise InputError(f'The prefix must be the start of a table\'s name, such as "risk.groups", not {prefix!r}.')
    spark = frames["clusters"].sparkSession
    names = {table: _name_of(prefix, table) for table in (*TABLES, *frames, _RUN)}
    described = from_arrow(spark, pa.table({_RUN: [run_to_json(run).decode()], "tables": [list(frames)]}))

    def save(frame: DataFrame, table: str) -> None:
        frame.write.saveAsTable(names[table], format, "overwrite" if overwrite else "error")

    try:
        taken = [names[table] for table in (*frames, _RUN) if spark.catalog.tableExists(names[table])]
        if taken and not overwrite:
            raise InputError(f"The catalog already has {', '.join(taken)}. Give overwrite=True, or another prefix.")
        if names[_RUN] in taken:
            earlier = _listed_tables(spark.table(names[_RUN]), names[_RUN])
            save(described.limit(0), _RUN)
            for table in earlier.intersection(TABLES).difference(frames):
                spark.sql(f"DROP TABLE IF EXISTS {names[table]}")
        for table, frame in {**frames, _RUN: described}.items():
            save(frame, table)
    except (AnalysisException, ParseException) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f'The catalog refused the tables of "{prefix}": {cause}') from error


def _name_of(prefix: str, table: str) -> str:
    return f"{prefix[:-1]}_{table}`" if prefix.endswith("`") else f"{prefix}_{table}"


def _listed_tables(described: DataFrame, name: str) -> set[str]:
    """Return the tables that the earlier result wrote, according to its table `described`."""
    if described.columns != [_RUN, "tables"]:
        raise InputError(f"The table {name} was not written by densemine. Choose another prefix, or drop that table.")
    return {table for row in described.select("tables").take(1) for table in row["tables"]}
