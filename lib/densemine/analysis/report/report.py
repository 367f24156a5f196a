"""The public function `report`."""

import os

from densemine.analysis.arguments import check_result, origin_given
from densemine.analysis.collecting import SparkResult
from densemine.analysis.output_file import output_file
from densemine.analysis.parameters import ReportChoice, file_name
from densemine.analysis.report.page import Report, render_report
from densemine.parameters.option import Number
from densemine.readers.in_memory.inputs import Data
from densemine.results.result import Result, folder_of, inputs_of
from densemine.spark.workspace import log


def report(
    result: Result,
    output: str | os.PathLike[str] | None = None,
    *,
    input: Data | None = None,
    edges: Data | None = None,
    attributes: Data | None = None,
    top: int = ReportChoice.top,
    max_overlap: Number = ReportChoice.max_overlap,
) -> Report:
    """Draw a result as one HTML page that opens offline: thresholds, the best clusters, and a picture of each.

    Args:
        result: The result of any miner, or of `load_result`.
        output: A file to write the page to, or to replace, on any file system that Spark can reach.
        input: The data that the miner was given, which the pictures need. By default, the tuples that the result
            keeps, or else what its miner was given in this session, or else the files that its run.json names.
        edges: In place of `input`, the edges that `gamer` or `dcb` was given.
        attributes: The vertex attributes that `gamer` or `dcb` used, with the id first.
        top: How many of the best clusters to show, up to 1,000.
        max_overlap: Skip a cluster that has more than this share of its cells inside a better one that is shown.

    Returns:
        An object that a notebook shows inline. Its `html` is the page, `shown` the number of clusters on it, and
        `omissions` a list of what was left out, which is also logged as warnings.

    Raises:
        InputError: If an argument has the wrong type or value, or `output` cannot be written or is part of the result
            or of its input.

    Examples:
        >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
        >>> with densemine.oa_biclusters(pairs) as result:
        ...     densemine.report(result, f"{folder}/groups.html")
        Report(shown=1, omissions=[])
    """
    check_result("result", result)
    choice, stored, folder = ReportChoice(top=top, max_overlap=max_overlap), SparkResult(result), folder_of(result)
    origin = origin_given(result, input, edges, attributes, inputs_of(result))
    if output is None:
        page = render_report(stored, origin, choice, folder)
    else:
        with output_file(origin.start_spark, file_name(output), result.run, folder) as file:
            page = render_report(stored, origin, choice, folder)
            file.write(page.html)
    for omission in page.omissions:
        log.warning(omission)
    return page
