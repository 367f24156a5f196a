"""`run.json`: what a result is, and how it was made."""

import hashlib
import json
import re
from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

from densemine.errors import InputError
from densemine.parameters.option import Parameters
from densemine.version import __version__

FORMAT = 1
RUN_FILE = "run.json"
TABLES = ("clusters", "sets", "edits", "rejected", "relation", "changes", "support")
GRAPH_MODES = ["vertex", "dimension"]  # of a result on an attributed graph


class ListedFile(TypedDict):
    path: str  # within the result folder
    rows: int
    bytes: int


class Run(TypedDict):
    format: int
    version: str
    job: str
    inputs: list[dict[str, Any]]
    parameters: dict[str, Any]
    modes: list[str]
    complete: bool
    summary: dict[str, Any]
    seconds: dict[str, float]
    mode_types: NotRequired[list[str]]  # see `mode_types.py`
    time_zone: NotRequired[str]
    # Publishing adds the rest, which the results of the first release lack.
    started: NotRequired[str]
    ended: NotRequired[str]
    application_id: NotRequired[str]
    spark_version: NotRequired[str]
    id: NotRequired[str]
    parent: NotRequired[str | None]
    files: NotRequired[list[ListedFile]]


def new_run(
    job: str, parameters: Parameters, modes: Sequence[str], summary: dict[str, Any], complete: bool = True
) -> Run:
    return Run(
        format=FORMAT,
        version=__version__,
        job=job,
        inputs=[],
        parameters=parameters.recorded(),
        modes=list(modes),
        complete=complete,
        summary=summary,
        seconds={},
    )


def run_to_json(run: Run) -> bytes:
    return (json.dumps(run, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode(errors="backslashreplace")


def run_from_json(content: bytes | None, folder: str) -> Run:
    """Parse the `content` of the `run.json` of `folder`. None stands for a folder that has no such file."""
    if content is None:
        raise InputError(f"{folder} is not a result: it has no {RUN_FILE}. Name the --output folder of a mining job.")
    try:
        run = json.loads(content)
        newer = run["format"] > FORMAT
        if not newer and not Run.__required_keys__ <= run.keys():
            raise KeyError
        if not newer and not all(ListedFile.__required_keys__ <= set(file) for file in run.get("files", ())):
            raise KeyError
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} is not a result: its {RUN_FILE} is damaged, or was not written by densemine."
        ) from None
    if newer:
        raise InputError(
            f"{folder} has result format {run['format']}; this densemine reads up to {FORMAT}. Upgrade it."
        )
    return run


def result_id(run: Run) -> str:
    """Return the id that `run` records, or else one made from its content."""
    if re.fullmatch("[0-9a-f]{16}", str(run.get("id"))):
        return run["id"]
    return hashlib.sha256(json.dumps(run, sort_keys=True).encode()).hexdigest()[:16]
