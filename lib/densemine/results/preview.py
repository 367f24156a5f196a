"""The best clusters of a result as a small table, for `Result.show` and for a notebook."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, NamedTuple

from densemine.errors import InputError
from densemine.parameters.mining import SHOWN_OVERLAP, Choice
from densemine.results.best import Best, Tables, best_clusters
from densemine.results.run import Run
from densemine.text import printable, shortened

if TYPE_CHECKING:
    import pandas as pd

_CANDIDATES = 2_000  # how many of the best clusters are searched for ones that are not near-copies
_CELL_WIDTH = 40  # of the labels in one cell


class _Defaults(NamedTuple):
    top: int = 10
    max_overlap: float = SHOWN_OVERLAP


PREVIEW = _Defaults()


class Preview(NamedTuple):
    rows: pd.DataFrame | None  # of text, numbered from 1
    notes: list[str]

    def lines(self) -> list[str]:
        return self.notes if self.rows is None else [self.rows.to_string(), *self.notes]

    def html(self) -> str:
        import pandas as pd

        with pd.option_context("display.max_colwidth", None):
            table = "" if self.rows is None else self.rows.to_html(escape=True)
        return table + "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)


def preview(run: Run, tables: Tables, choice: Choice) -> Preview:
    """Describe the clusters of `tables` that `choice` selects, and say which were passed over."""
    total = run["summary"]["clusters"]
    if not total:
        return Preview(None, [])
    candidates = max(_CANDIDATES, choice.top or total)
    try:
        best = best_clusters(tables, choice.top, choice.max_overlap, among=candidates)
    except InputError:
        return Preview(None, ["The best clusters are too large to be listed here. `clusters` has their sizes."])
    shown, notes = best.clusters.num_rows, []
    if best.passed_over:
        notes.append(f"Near-copies passed over: {best.passed_over:,}. show(max_overlap=None) keeps them.")
    if shown < (choice.top or total) and shown + best.passed_over < total:
        notes.append(f"The search for more ended after the {candidates:,} best.")
    return Preview(_rows(best, run["modes"]), notes)


def _rows(best: Best, modes: list[str]) -> pd.DataFrame:
    import pandas as pd

    measures = [name for name in ("score", "density") if name in best.clusters.column_names]
    rows = [
        [
            " × ".join(f"{size:,}" for size in row["sizes"]),
            *(f"{row[name]:,.0f}" if abs(row[name]) >= 1000 else f"{row[name]:.3g}" for name in measures),
            *(
                _cell(best.first_members(set_id, _CELL_WIDTH), size)
                for set_id, size in zip(row["sets"], row["sizes"], strict=True)
            ),
        ]
        for row in best.clusters.to_pylist()
    ]
    return pd.DataFrame(rows, range(1, len(rows) + 1), ["size", *measures, *map(printable, modes)])


def _cell(labels: list[str], size: int) -> str:
    """Join as many `labels` as fit in a cell, and at least one. Say how many more a set of `size` members has."""
    shown = [printable(label) for label in labels]
    while len(shown) > 1 and len(", ".join(shown)) > _CELL_WIDTH:
        shown.pop()
    text = shortened(", ".join(shown), _CELL_WIDTH)
    return text + (f" and {size - len(shown):,} more" if size > len(shown) else "")
