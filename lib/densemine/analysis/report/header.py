"""The header of the report, from run.json: what was read, what was found, and the command that repeats the run."""

import os
import shlex
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from densemine.miners.catalog import entry_of
from densemine.parameters.option import flag_name
from densemine.parameters.reading import changed_options
from densemine.results.run import Run
from densemine.text import shortened

_LONGEST_FACT = 300
_LONGEST_OPTION = 50_000
_INPUT_TOTALS = ("tuples", "loops", "vertices", "vertices_without_attributes", "dimensions")

Facts = list[tuple[str, str]]


class Header(NamedTuple):
    title: str
    warnings: list[str]
    facts: dict[str, Facts]  # by heading
    command: list[str]  # each option with its values
    command_note: str


def header_of(run: Run, folder: str | None, if_empty: str) -> Header:
    """Build the header for the result `run` in `folder`. `if_empty` is the job's advice if it found nothing."""
    count, paths = run["summary"]["clusters"], [path for read in run["inputs"][:1] for path in read.get("paths", [])]
    noun = entry_of(run).noun + ("" if count == 1 else "s")
    place = f" in {os.path.basename(paths[0].rstrip('/'))}" if paths else ""
    if len(paths) > 1 or (paths and run["parameters"].get("append") and run.get("parent")):
        place += " and others"
    warnings = [] if run["complete"] else ["A limit ended the search early, so this result is incomplete."]
    if not count:
        warnings.append(f"The job found no cluster, so there is nothing to draw. {if_empty}")
    facts = {"What was read": list(_read(run)), "What was found": list(_found(run, folder or "not written"))}
    short = partial(shortened, longest=_LONGEST_FACT)
    facts = {heading: [(short(name), short(text)) for name, text in rows] for heading, rows in facts.items()}
    command = [shortened(shlex.join(words), _LONGEST_OPTION) for words in _command(run, folder or "DIR")]
    return Header(short(f"{count:,} {noun}{place}"), warnings, facts, command, _command_note(run))


def _read(run: Run) -> Iterator[tuple[str, str]]:
    summary = run["summary"]
    for read in run["inputs"]:
        yield read.get("role", "input"), "the demo" if read.get("demo") else ", ".join(read.get("paths", []))
        if read.get("read_as"):
            yield "read as", ", ".join(f"{name} {_text(value)}" for name, value in read["read_as"].items())
    outcomes = [
        f"{count:,} {name.removeprefix('rows_')}"
        for name, count in summary.items()
        if name.startswith("rows_") and count
    ]
    if outcomes:
        yield "rows", ", ".join(outcomes)
    yield from ((name.replace("_", " "), _text(summary[name])) for name in _INPUT_TOTALS if summary.get(name))
    yield from zip(run["modes"], (f"{count:,} members" for count in summary.get("members", [])), strict=False)


def _found(run: Run, folder: str) -> Iterator[tuple[str, str]]:
    yield "job", f"{run['job']}, densemine {run['version']}"
    yield "modes", " × ".join(run["modes"])
    for name, value in run["summary"].items():
        if not name.startswith("rows_") and name not in (*_INPUT_TOTALS, "members") and value not in (None, [], {}):
            yield name.replace("_", " "), _text(value)
    yield "seconds", f"{sum(run['seconds'].values()):,.1f}"
    yield "result", folder


def _command(run: Run, folder: str) -> Iterator[list[str]]:
    """Yield the command line that repeats `run`, as one list of words per option."""
    if not entry_of(run).is_mined:
        return
    options: dict[str, Any] = {}
    for read in run["inputs"]:
        role = read.get("role", "input")
        if read.get("demo"):
            options["demo"] = True
            continue
        options[role] = tuple(read.get("paths", ()))
        if read.get("chosen"):
            options["dimensions" if role == "attributes" else "columns"] = read["chosen"]
        options |= changed_options(read.get("options", {}))
    options |= run["parameters"] | {"output": folder}
    if options.get("top") is None and run["summary"].get("significant"):  # no flag says top=None, and the default cuts
        options["top"] = run["summary"]["significant"]
    yield ["densemine", run["job"]]
    for name, value in options.items():
        if value is True:
            yield [flag_name(name)]
        elif name == "split" and isinstance(value, Mapping):
            yield from (["--split", f"{column}={separator}"] for column, separator in value.items())
        elif isinstance(value, tuple):
            yield [flag_name(name), *value]
        elif value is not None and value is not False:
            word = _word(value)
            yield [f"{flag_name(name)}={word}"] if word.startswith("-") else [flag_name(name), word]
    if not run["parameters"].get("append"):
        yield ["--overwrite"]


def _command_note(run: Run) -> str:
    if not run["inputs"]:
        return "No input file is recorded, as for a result that was mined in Python. Add the option that names yours."
    return "This is the last append. The result also holds the earlier ones." if run["parameters"].get("append") else ""


def _word(value: Any) -> str:
    """Format an option's `value` as it is typed on the command line."""
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_word(item)}" if name else _word(item) for name, item in value.items())
    if isinstance(value, list):
        return ",".join(map(_word, value))
    return str(int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value)


def _text(value: Any) -> str:
    """Format a `value` from run.json for reading."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:,.10g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_text(item)}" for name, item in value.items())
    return "; ".join(map(_text, value)) if isinstance(value, list) else str(value)
