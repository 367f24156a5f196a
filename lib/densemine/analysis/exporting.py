"""The public function `export`."""

import os

from densemine.analysis import export as formats
from densemine.analysis.arguments import check_result
from densemine.analysis.output_file import output_file
from densemine.analysis.parameters import ExportOptions, file_name
from densemine.parameters.option import Number
from densemine.results.queries import readable, session_of
from densemine.results.result import Result, folder_of


def export(
    result: Result,
    output: str | os.PathLike[str],
    *,
    format: str | None = ExportOptions.format,
    mode: str | int | None = ExportOptions.mode,
    top: int | None = ExportOptions.top,
    max_overlap: Number | None = ExportOptions.max_overlap,
) -> int:
    """Write the clusters of a result to one file, best first and with their labels, as the job `export` does.

    Args:
        result: The result of any miner, or of `load_result`.
        output: The file to write, or to replace, on any file system that Spark can reach.
        format: "csv", "xlsx", "jsonl", "gmt" or "graphml". By default the file's suffix decides, or else "csv".
        mode: For "gmt", the mode to list, by name or position from 1. By default the first.
        top: How many clusters to write. By default, all.
        max_overlap: Skip a cluster that has more than this share of its cells inside a better one that is written.

    Returns:
        The number of clusters that were written.

    Raises:
        InputError: If an argument has the wrong type or value, the clusters hold too many labels for one file, or
            `output` cannot be written or is part of the result or of its input.

    Examples:
        >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
        >>> with densemine.oa_biclusters(pairs) as result:
        ...     densemine.export(result, f"{folder}/groups.csv", top=100)
        1
    """
    check_result("result", result)
    folder, path = folder_of(result), file_name(output)
    chosen = {"format": format, "mode": mode, "top": top, "max_overlap": max_overlap}
    options = ExportOptions(result=folder or "unwritten", output=path, **chosen)  # type: ignore[arg-type]
    with output_file(lambda: session_of(result), path, result.run, folder) as file:
        return int(formats.export(result.run, readable(result), options, file).clusters.num_rows)
