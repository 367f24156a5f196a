"""A result's best clusters with their labels inline, as CSV, JSON Lines, GMT, GraphML or an Excel workbook."""

import csv
import json
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import PurePath
from typing import Any, TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.analysis.membership_graph import write_graphml
from densemine.analysis.parameters import ExportOptions
from densemine.errors import InputError
from densemine.readers.columns import find_column
from densemine.results.best import Best, Tables, best_clusters
from densemine.results.run import Run

MAX_INLINE_LABELS = 50_000_000
MAX_SHEET_LABELS = 1_048_575  # Excel's limit on rows, less the heading
_SLOW_SHEET_LABELS = 200_000
_BATCH_ROWS = 1 << 16
_SUFFIXES = {
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "jsonl",
    ".gmt": "gmt",
    ".xlsx": "xlsx",
    ".graphml": "graphml",
}
_MISLEADING_SUFFIXES = (".xls", ".xlsm", ".ods", ".tsv", ".parquet", ".html", ".xml", ".gml", ".gexf", ".gz", ".zip")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_FORMULA = re.compile(r'(?![+-]\d+(\.\d+)?$)[=+@"-]')

_as_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def export(run: Run, tables: Tables, options: ExportOptions, file: TextIO) -> Best:
    """Write the clusters of `tables` that `options` select to `file`, best first, and return them."""
    format = options.format or _format_by_name(options.output)
    if options.mode and format != "gmt":
        raise InputError(f"--mode is for --format gmt; {format} has all the modes. Leave it out.")
    listed = find_column("The result", run["modes"], options.mode or "1") if format == "gmt" else None
    best = best_clusters(tables, options.top, options.max_overlap)
    sizes = pc.list_flatten(best.clusters["sizes"]).to_numpy().reshape(-1, len(run["modes"]))
    limit = MAX_SHEET_LABELS if format == "xlsx" else MAX_INLINE_LABELS
    _check_inline_size(sizes.sum(axis=1) if listed is None else sizes[:, listed], limit)
    if listed is not None:
        _write_gmt(best, listed, file)
        return best
    if format == "graphml":
        write_graphml(best, run["modes"], _measures(best.clusters), bool(run["parameters"].get("one_mode")), file)
        return best
    names = _column_names(run["modes"], best.clusters)
    if format == "xlsx":
        from densemine.analysis.workbook import write_workbook  # openpyxl is slow to import

        if sizes.sum() > _SLOW_SHEET_LABELS:
            logging.getLogger("densemine").warning(
                f"A workbook of {sizes.sum():,} members can take a minute. --top makes it smaller, and CSV is faster."
            )
        write_workbook(replace(best, for_reading=True), names, _measures(best.clusters), file.buffer)
    elif format == "csv":
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_escaped, names))
        writer.writerows(_records(replace(best, for_reading=True), sizes, "{}"))
    else:
        keys = [_as_json(name).replace("%", "%%") for name in names]
        line = "{" + ",".join(f"{key}:%s" for key in keys) + "}\n"
        file.writelines(line % record for record in _records(best, sizes, '"{}"'))
    return best


def _format_by_name(output: str) -> str:
    suffix = "." + PurePath(output).name.lower().rpartition(".")[2]
    if suffix in _MISLEADING_SUFFIXES:
        logging.getLogger("densemine").warning(
            f"{output} is plain CSV, despite its name. "
            "A name that ends in .xlsx, .jsonl, .gmt or .graphml gives that format."
        )
    return _SUFFIXES.get(suffix, "csv")


def _check_inline_size(labels: np.ndarray, limit: int) -> None:
    """Refuse an export of more than `limit` labels. `labels` has the number of labels of each cluster."""
    if labels.sum() > limit:
        fitting = np.searchsorted(np.cumsum(labels), limit, side="right")
        raise InputError(
            f"Inline, these {len(labels):,} clusters hold {labels.sum():,} labels, and the limit is "
            f"{limit:,}. Ask for fewer with --top: {fitting:,} would fit."
        )


def _measures(clusters: pa.Table | pa.RecordBatch) -> list[str]:
    return [name for name in clusters.column_names if name not in ("cluster_id", "sets", "sizes")]


def _column_names(modes: Sequence[str], clusters: pa.Table) -> list[str]:
    """Return the export's column names. As in `Result.to_pandas`, a mode gets a suffix if its name is taken."""
    last = [*_measures(clusters), *(f"{mode}_size" for mode in modes)]
    names = ["cluster_id"]
    for mode in modes:
        while mode in names or mode in last:
            mode += "_members"
        names.append(mode)
    return names + last


def _records(best: Best, sizes: np.ndarray, id_form: str) -> Iterator[tuple[Any, ...]]:
    """Yield one tuple of fields per cluster, with its id formatted by `id_form`.

    A set is a JSON array in CSV too. That preserves any label, and no spreadsheet takes it for a formula.
    """
    formatted = _set_formatter(best, _as_json)
    for start in range(0, len(sizes), _BATCH_ROWS):
        batch = best.clusters[start : start + _BATCH_ROWS]
        ids = [id_form.format(cluster_id.hex()) for cluster_id in batch["cluster_id"].to_pylist()]
        sets = [map(formatted, pc.list_element(batch["sets"], mode).to_pylist()) for mode in range(sizes.shape[1])]
        measures = [batch[name].to_pylist() for name in _measures(batch)]
        yield from zip(ids, *sets, *measures, *sizes[start : start + _BATCH_ROWS].T.tolist(), strict=True)


def _write_gmt(best: Best, mode: int, file: TextIO) -> None:
    changed: set[str] = set()

    def format_set(labels: list[str]) -> str:
        escaped = [_escaped(label) for label in labels]
        changed.update(set(labels).difference(escaped))
        return "\t".join(escaped)

    formatted, clusters = _set_formatter(best, format_set), best.clusters
    columns = clusters["cluster_id"], clusters["score"], pc.list_element(clusters["sets"], mode)
    for cluster_id, score, set_id in zip(*(column.to_pylist() for column in columns), strict=True):
        file.write(f"{cluster_id.hex()}\tscore {score:g}\t{formatted(set_id)}".removesuffix("\t") + "\n")
    if changed:
        logging.getLogger("densemine").warning(
            f"GMT has no quoting, so {len(changed):,} labels were escaped, such as {_escaped(min(changed))[:60]}. "
            "CSV and JSON Lines keep them as they are."
        )


def _set_formatter(best: Best, format_set: Callable[[list[str]], str]) -> Callable[[bytes], str]:
    """Return a function from a set's id to `format_set` of its labels. It caches, since clusters share their sets."""
    return cache(lambda set_id: format_set(best.members(set_id).to_pylist()))


def _escaped(text: str) -> str:
    """Escape the control codes in `text`, and prefix an apostrophe if a spreadsheet would take it for a formula."""
    text = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
    return "'" + text if _FORMULA.match(text) else text
