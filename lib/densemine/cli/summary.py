"""The few lines on standard output that say what a mining job read and found."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

from densemine.cli.definition import JobDefinition, Shown
from densemine.errors import InputError
from densemine.miners.catalog import entry_of
from densemine.parameters.mining import SHOWN_OVERLAP
from densemine.results.best import Tables, best_clusters
from densemine.results.run import Run
from densemine.text import printable, shortened

_SHOWN, _MAX_OVERLAP, _CANDIDATES = 5, Fraction(SHOWN_OVERLAP), 500
_SHOWN_IF_DISTINCT = 50
_LINE_WIDTH, _LABEL_WIDTH = 88, 40


def summary_text(job: JobDefinition, run: Run, tables: Tables, notes: Sequence[str], output: str | None) -> str:
    """Return the summary of the result `run` of `job`, with the best clusters from `tables`.

    `notes` are the readers' remarks, and `output` is the result's folder, if it was written.
    """
    count = run["summary"]["clusters"]
    lines = [
        *_reading(run),
        *notes,
        f"Found {_counted(count, 'cluster')}." if count else f"Found no clusters. {job.if_empty}",
        *_changes(run),
        *(job.conclude(run) if job.conclude else ()),
        *_incompleteness(run),
        *(_best(job, run, tables) if count else ()),
        "",
        f"The result is in {output}." if output else "Nothing was written. Add --output DIR to keep the result.",
    ]
    return "\n".join(map(printable, lines))


def _line_of(labels: list[str], size: int) -> str:
    """Join as many `labels` as fit on a line, and say how many more a set of `size` members has."""
    shown: list[str] = []
    for label in labels:
        short = shortened(label, _LABEL_WIDTH, "...")
        if len(", ".join([*shown, short])) > _LINE_WIDTH:
            break
        shown.append(short)
    more = size - len(shown)
    return (", ".join(shown) or "(none)") + (f" and {more:,} more" if more else "")


def _reading(run: Run) -> Iterator[str]:
    summary = run["summary"]
    counts = [(summary.get(f"rows_{outcome}", 0), outcome) for outcome in ("used", "repeated", "filtered", "skipped")]
    outcomes = ", ".join(f"{count:,} {outcome}" for count, outcome in counts if count)
    yield f"Read {_counted(summary['rows_read'], 'row')}" + (f": {outcomes}." if outcomes else ".")
    if "tuples" in summary and "members" in summary:
        sizes = " × ".join(f"{count:,} {mode}" for count, mode in zip(summary["members"], run["modes"], strict=True))
        yield f"The relation has {_counted(summary['tuples'], 'tuple')} over {sizes}."


def _changes(run: Run) -> Iterator[str]:
    if changes := run["summary"].get("changes"):
        yield f"Since the last append: {', '.join(f'{count:,} {change}' for change, count in changes.items())}."


def _incompleteness(run: Run) -> Iterator[str]:
    summary = run["summary"]
    if not run["complete"]:
        cause = "Ctrl-C" if summary.get("interrupted") else "A limit"
        yield f"{cause} ended the search early, so the result is incomplete."
        if "proved" in summary:
            yield f"Clusters that are proved to be in the exact result: {summary['proved']:,}. See the column proved."


def _best(job: JobDefinition, run: Run, tables: Tables) -> Iterator[str]:
    """Yield the lines that list the best clusters and explain their measures."""
    try:
        if job.are_distinct:
            best = best_clusters(tables, _SHOWN_IF_DISTINCT)
        else:
            best = best_clusters(tables, _SHOWN, _MAX_OVERLAP, among=_CANDIDATES)
    except InputError:  # the result is already written, so a failed preview must not fail the job
        yield "The best are too large to be listed here."
        return
    yield ""
    yield f"The best, passing over {_counted(best.passed_over, 'near-copy')}:" if best.passed_over else "The best:"
    width = max(map(len, run["modes"])) + 1
    names = [name for name in ("density", "mass", "lift", "score") if name in best.clusters.column_names]
    for rank, row in enumerate(best.clusters.to_pylist(), 1):
        shown = Shown(row, [best.first_members(set_id, _LINE_WIDTH) for set_id in row["sets"]])
        measures = ", ".join(f"{name} {_number(row[name])}" for name in names)
        yield f"{rank:>2}. {' × '.join(f'{size:,}' for size in row['sizes'])}, {measures}"
        by_mode = zip(run["modes"], map(_line_of, shown.members, row["sizes"]), strict=True)
        lines = (
            job.describe(shown, run) if job.describe else [f"{mode + ':':<{width}} {line}" for mode, line in by_mode]
        )
        yield from (f"    {line}" for line in lines)
    yield from textwrap.wrap(entry_of(run).explain(names), _LINE_WIDTH + 12)
    if run["parameters"].get("min_size") == [1] and best.clusters["sizes"][0].as_py().count(1) == len(run["modes"]) - 1:
        yield "The first is just one member's own list. --min-size 2 leaves such clusters out."
    if entry_of(run).seeds_groups and best.passed_over >= _SHOWN:
        yield "Most of the best are near-copies. The job significant-groups gives a short list of distinct groups."


def _number(value: float) -> str:
    """Format `value` with the same digits as the report's script, which rounds halves up."""
    exact = Decimal(repr(value))
    digits = max(4, exact.adjusted() + 1) if abs(value) >= 1 else 3
    return f"{exact.normalize(Context(digits, ROUND_HALF_UP)):,f}"


def _counted(count: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"
