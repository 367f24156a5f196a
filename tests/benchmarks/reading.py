"""Reading."""

import subprocess
import sys

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq

from tests.benchmarks.harness import DENSEMINE
from tests.readers import writers
from tests.readers.writers import delimited, graphml, json_lines, mtx, orc, parquet, save, tns, workbook

_HEADER = ("who", "what")


def actor_csv(bench):
    folder, path = bench.generated("two-mode"), bench.folder / "actor.csv"
    if not path.exists():
        pyarrow.csv.write_csv(pq.read_table(folder), path, pyarrow.csv.WriteOptions(quoting_style="none"))
    return folder, path


def bench_csv(bench):
    """The whole oa-biclusters job at actor size, on a CSV against the same on Parquet."""
    jobs = [bench.job("oa-biclusters", "--input", path, spark=("--driver-memory", "2g")) for path in actor_csv(bench)]
    bench.compare("CSV, actor size", jobs[1], jobs[0], at_most=1.3, baseline_name="Parquet")


def bench_lists(bench):
    """The whole oa-biclusters job at actor size, on arrays, lists in a cell and named baskets, against rows."""
    rows, rows_csv = actor_csv(bench)
    table, folder = pq.read_table(rows), bench.folder / "lists"
    owner, item = table.column_names
    lists = table.group_by(owner).aggregate([(item, "list")]).select([owner, f"{item}_list"])
    baskets = list(zip(*lists.to_pydict().values(), strict=True))
    cells = delimited([_HEADER, *((name, "|".join(map(str, items))) for name, items in baskets)])
    named = delimited([name, *items] for name, items in baskets)
    pairs = zip(*table.to_pydict().values(), strict=True)
    inputs = {  # by the path of the rows, the other ways to write them
        rows: {"arrays in Parquet": [save(folder, "lists.parquet", parquet([_HEADER, *baskets]))]},
        rows_csv: {
            "--split": [save(folder, "cells.csv", cells), "--split", "what=|"],
            "named baskets": [save(folder, "baskets.csv", named), "--format", "transactions", "--id-column", 1],
        },
        save(folder, "rows.jsonl", json_lines([_HEADER, *pairs])): {
            "arrays in JSON Lines": [save(folder, "lists.jsonl", json_lines([_HEADER, *baskets]))]
        },
    }

    def seconds(words):
        line = bench.job("oa-biclusters", "--input", *words, spark=("--driver-memory", "2g"))
        return np.median([bench.timed(line).seconds for _ in range(bench.runs)])

    for path, ways in inputs.items():
        as_rows, clusters = seconds([path]), bench.last_run["summary"]["clusters"]
        for name, words in ways.items():
            ours = seconds(words)
            assert bench.last_run["summary"]["clusters"] == clusters
            bench.report(name, ours / as_rows, f"{ours:.1f} s; as rows {as_rows:.1f} s", at_most=1.3)


def bench_inspect(bench):
    """The inspect job on that CSV."""
    line = [*DENSEMINE, "inspect", "--input", str(actor_csv(bench)[1])]
    seconds = np.median([bench.timed(line).seconds for _ in range(bench.runs)])
    bench.report("inspect", seconds, "wall time", at_most=1.5, unit=" s")


def _pairs(rows):
    return [(str(row + 1), str(item + 1)) for row, items in enumerate(rows) for item in np.flatnonzero(items).tolist()]


def _lines(rows, start):
    return "".join(
        " ".join([*start(row + 1), *map(str, np.flatnonzero(items) + 1)]) + "\n" for row, items in enumerate(rows)
    )


def _context(rows):
    names = map(str, [*range(len(rows)), *range(rows.shape[1])])
    return "\n".join(["B", "", *map(str, rows.shape), "", *names, *map("".join, np.where(rows, "X", ".").tolist())])


# By format: its file, the writer of a 0/1 matrix of 40 columns, and the rows of the smaller matrix.
_WRITERS = {
    "parquet": ("a.parquet", lambda rows: parquet([_HEADER, *_pairs(rows)]), 20_000),
    "orc": ("a.orc", lambda rows: orc([_HEADER, *_pairs(rows)]), 20_000),
    "jsonl": ("a.jsonl", lambda rows: json_lines([_HEADER, *_pairs(rows)]), 10_000),
    "csv": ("a.csv", lambda rows: delimited([_HEADER, *_pairs(rows)]), 20_000),
    "transactions": ("a.dat", lambda rows: _lines(rows, lambda row: []), 20_000),
    "cross-table": ("crosses.csv", lambda rows: delimited(rows.astype(int).tolist()), 20_000),
    "table": ("table.csv", lambda rows: delimited(rows.astype(int).tolist()), 10_000),
    "tns": ("a.tns", lambda rows: tns(_pairs(rows)), 20_000),
    "mtx": ("a.mtx", lambda rows: mtx(_pairs(rows)), 20_000),
    "pajek": ("a.net", lambda rows: f"*Vertices {len(rows)}\n*Arcs\n" + delimited(_pairs(rows), " "), 20_000),
    "cxt": ("a.cxt", _context, 20_000),
    "sif": ("a.sif", lambda rows: _lines(rows, lambda row: [str(row), "pp", "0"]), 20_000),
    "graphml": ("a.graphml", lambda rows: graphml(_pairs(rows)), 5_000),
    "xlsx": ("a.xlsx", lambda rows: workbook(pairs=[_HEADER, *_pairs(rows)]), 1_000),
}
_PUBLISHED = {
    "json": ("a.json", lambda rows: writers.json_records(_pairs(rows)), 6_000),
    "edgelist": ("a.edgelist", lambda rows: writers.edgelist(_pairs(rows)), 6_000),
    "gml": ("a.gml", lambda rows: writers.gml(_pairs(rows)), 3_000),
    "gexf": ("a.gexf", lambda rows: writers.gexf(_pairs(rows)), 3_000),
    "dimacs": ("a.clq", lambda rows: writers.dimacs(_pairs(rows)), 10_000),
    "gmt": ("a.gmt", lambda rows: writers.gmt(_pairs(rows)), 15_000),
    "gct": ("a.gct", lambda rows: writers.gct(_pairs(rows)), 5_000),
    "geo": ("a.soft", lambda rows: writers.soft(_pairs(rows)), 5_000),
    "arff": ("a.arff", lambda rows: writers.arff(_pairs(rows)), 5_000),
    "spmf": ("a.spmf", lambda rows: writers.spmf(_pairs(rows)), 10_000),
}

# Read a tiny file, which loads the libraries, and then another. Print its pairs, processor time and added peak memory.
_MEASURE = """
import re, sys, time
from densemine.parameters.reading import Reading
from densemine.readers.relation import local_relation

def mebibytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024

reading = Reading(format=sys.argv[1])
local_relation(sys.argv[2], reading)
resident, start = mebibytes("VmRSS"), time.process_time()
pairs = len(local_relation(sys.argv[3], reading))
print(pairs, time.process_time() - start, mebibytes("VmHWM") - resident)
"""


def bench_growth(bench):
    """The parser of each general format, on a file and on one ten times its size."""
    _growth(bench, _WRITERS)


def bench_published_growth(bench):
    """The same for the formats of single fields and programs, such as GML, GCT and ARFF."""
    _growth(bench, _PUBLISHED)


def _growth(bench, formats):
    for name, (file, write, height) in formats.items():
        matrices = (np.random.default_rng(0).random((rows, 40)) < 0.125 for rows in (20, height, 10 * height))
        tiny, *paths = (save(bench.folder / "growth" / str(len(rows)), file, write(rows)) for rows in matrices)
        small, large = np.median([[_measured(name, tiny, path) for path in paths] for _ in range(bench.runs)], axis=0)
        for place, (what, unit) in enumerate([("time", "s"), ("memory", "MiB")], 1):
            detail = f"{small[place]:.2f} {unit}, then {large[place]:.2f} {unit} for {large[0]:,.0f} pairs"
            bench.report(f"{name} at ten times the size, {what}", large[place] / small[place], detail, at_most=12)


def _measured(*arguments):
    run = subprocess.run([sys.executable, "-c", _MEASURE, *arguments], capture_output=True, text=True, check=True)
    return [float(figure) for figure in run.stdout.split()]
