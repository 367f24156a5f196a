"""Reading the cells that the formats `cross-table` and `table` turn into pairs."""

import re
from collections.abc import Sequence

from densemine.errors import InputError
from densemine.readers.contents import Contents, no_rows
from densemine.readers.files import InputFile, check_driver_size, name_of
from densemine.readers.formats import csv, orc, parquet, xlsx
from densemine.readers.missing import without_missing
from densemine.readers.request import Request


def read_grid(files: Sequence[InputFile], request: Request) -> Contents:
    """Read `files`, workbooks or delimited text, as one table of strings on the driver."""
    check_driver_size(name_of(files), sum(file.size for file in files))
    head = files[0].head(8)
    if re.match(parquet.MAGIC, head) or re.match(orc.MAGIC, head):
        raise InputError(f"--format {request.reading.format} reads text and workbooks. Save {files[0].name} as CSV.")
    is_workbook = re.match(xlsx.MAGIC, head)
    grid = xlsx.read(files, request) if is_workbook else csv.read(files, request, on_driver=True)
    if not len(grid.rows) and not len(grid.rejected):
        raise no_rows(name_of(files))
    grid.rows = without_missing(grid.rows, request.reading.missing)
    return grid
