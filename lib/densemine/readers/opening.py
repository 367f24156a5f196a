"""Opening an input: finding its files, and handing them to the reader of their format."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from densemine.errors import InputError
from densemine.readers.columns import is_position, is_unnamed
from densemine.readers.contents import Contents
from densemine.readers.files import CATALOG, InputFile, Paths, find_files, name_of, needs_spark, path_list
from densemine.readers.formats.columnar import of_frame
from densemine.readers.formats.registry import RESHAPING, read_files
from densemine.readers.missing import without_missing
from densemine.readers.request import Request

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


@dataclass
class Opened:
    """An input that has been parsed, or sampled if it is large, before any columns are chosen."""

    name: str  # for messages
    paths: list[str]  # absolute
    files: list[InputFile]
    request: Request
    contents: Contents

    @property
    def is_grid(self) -> bool:
        """Whether the formats `table` and `cross-table` are other ways to read it."""
        return self.contents.decided("format") in ("csv", "xlsx")

    @property
    def may_hold_baskets(self) -> bool:
        """Whether --format transactions is another way to read it."""
        return self.contents.decided("format") == "csv" and not self.request.attributes


def names_among(*options: Iterable[str | None] | None) -> list[str]:
    """Return the column names in the values of `options`, without positions and made-up names like `column3`."""
    given = [name for option in options for name in option or () if name]
    return [name for name in given if not is_position(name) and not is_unnamed(name)]


def is_local(paths: Paths) -> bool:
    return not any(map(needs_spark, path_list(paths)))


def open_input(paths: Paths, request: Request) -> Opened:
    """Open the files or the catalog table that `paths` refer to."""
    given = path_list(paths)
    if any(path.startswith(CATALOG) for path in given):
        if len(given) > 1:
            raise InputError(
                "A table of the catalog must be the only input. Make a view that joins it with the others."
            )
        if (wanted := request.reading.format) in RESHAPING and request.corrects(f"refuses --format {wanted}"):
            raise InputError(f"--format {wanted} reads files, not {given[0]}. Make a view with one tuple per row.")
        if wanted:
            request.warn(f"--format does not apply to {given[0]}, and is ignored.")
        assert request.spark is not None
        contents = of_frame(_catalog_table(request.spark, given[0].removeprefix(CATALOG)))
        contents.decide("format", "catalog table", f"its path starts with {CATALOG}")
        return Opened(given[0], given, [], request, contents)
    absolute, files = find_files(request.spark, given)
    name = given[0] if len(given) == 1 else name_of(files)
    contents = read_files(files, request)
    if contents.complete:
        contents.rows = without_missing(contents.rows, request.reading.missing, contents.made_up)
    return Opened(name, absolute, files, request, contents)


def _catalog_table(spark: SparkSession, name: str) -> DataFrame:
    from pyspark.errors import AnalysisException

    try:
        table = spark.table(name)
        table.schema  # noqa: B018
    except AnalysisException:
        raise InputError(
            f'The Spark catalog has no table "{name}". Give it as table:NAME or table:DATABASE.NAME.'
        ) from None
    return table
