"""The options of `evaluate`, `report` and `export`."""

from dataclasses import dataclass
from typing import Any

from densemine.errors import InputError
from densemine.parameters.job import RelationInput
from densemine.parameters.mining import SHOWN_OVERLAP, max_overlap_option, one_mode_option
from densemine.parameters.option import Parameters, exact, integer, one_of, option, path, paths, switch
from densemine.parameters.reading import column_list, name_or_position

MAX_REPORTED = 1_000
EXPORT_FORMATS = ("csv", "xlsx", "jsonl", "gmt", "graphml")


def file_name(output: object) -> str:
    """Check the argument `output` of a public function."""
    try:
        return path(output)
    except ValueError:
        raise InputError(f"`output` must be the path of a file, not {type(output).__name__}.") from None


@dataclass(frozen=True)
class OfResult(Parameters):
    result: str = option(None, path, "the folder that a mining job wrote", "DIR")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.result is None:
            raise InputError("Name the result's folder with --result DIR.")


@dataclass(frozen=True)
class ToFile(OfResult):
    output: str = option(None, path, "the file to write, or to replace", "FILE")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.output is None:
            raise InputError("Name the file to write with --output FILE.")


@dataclass(frozen=True)
class EvaluateFiles(OfResult):
    truth: str | None = option(None, path, "a result that holds the true clusters: adds F1", "DIR")
    concepts: str | None = option(None, path, "the input's concepts: adds the share that lie inside a cluster", "DIR")
    output: str | None = option(None, path, "write the JSON to this file, not to standard output", "FILE")


@dataclass(frozen=True)
class EvaluateParameters(Parameters):
    sweep: bool = option(False, switch, "add the counts and the coverage at each density, in steps of 0.05")
    stability: int = option(10, integer(0), "list the stability of the N best clusters", "N")


@dataclass(frozen=True)
class ReportChoice(Parameters):
    top: int = option(100, integer(1), f"show the N best clusters, and at most {MAX_REPORTED:,}", "N")
    max_overlap: Any = max_overlap_option(SHOWN_OVERLAP)


@dataclass(frozen=True)
class ReportOptions(ReportChoice, ToFile):
    """The flags of the job, which also name the result and the file."""


@dataclass(frozen=True)
class ExportOptions(ToFile):
    format: str | None = option(
        None, one_of(*EXPORT_FORMATS), "by default, the file's suffix decides, or else csv", "|".join(EXPORT_FORMATS)
    )
    mode: str | None = option(None, name_or_position, "for gmt: the mode to list, by default the first", "NAME|N")
    top: int | None = option(None, integer(1), "write only the N best clusters", "N")
    max_overlap: Any = max_overlap_option()


@dataclass(frozen=True)
class MinedInput(RelationInput):
    """The input options of all mining jobs. One that is not given keeps its value from the result's run.json."""

    one_mode: str | None = one_mode_option()
    directed: bool = option(False, switch, "as for oa-biclusters")
    weight_column: str | None = option(None, name_or_position, "as for bicluster-editing", "NAME|N")
    threshold: Any = option(None, exact, "as for bicluster-editing", "X")
    edges: tuple[str, ...] | None = option(None, paths, "as for gamer and dcb", "PATH")
    attributes: tuple[str, ...] | None = option(None, paths, "as for gamer and dcb", "PATH")
    dimensions: list[str] | None = option(None, column_list, "as for gamer and dcb", "A,B")
