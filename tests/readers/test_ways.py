"""One relation and one attribute table, written in each of the ways that people have them."""

import bz2
import csv
import gzip
import unicodedata
from functools import reduce

import pytest

import densemine
from densemine.parameters.reading import Reading
from densemine.readers.attributes import local_attributes, open_attributes
from densemine.spark.compatibility import to_arrow
from tests.readers import writers
from tests.readers.writers import delimited, read, save, tuples_of

BASKETS = {"007": "pêche lime kiwi", "7": "pêche lime", "NA": "lime kiwi null", "#python": "null 12345678901234567890"}
PAIRS = [(name, item) for name, items in BASKETS.items() for item in items.split()]
ROWS = [("buyer", "fruit"), *PAIRS]
CSV = delimited(ROWS)
HALVES = [delimited([ROWS[0], *half]) for half in (PAIRS[:4], PAIRS[4:])]
FRUITS = writers.members(PAIRS, 1)
NUMBERS = {label: str(place) for mode in (0, 1) for place, label in enumerate(writers.members(PAIRS, mode), 1)}
NUMBERED = [(NUMBERS[name], NUMBERS[item]) for name, item in PAIRS]
LATE_ACCENT = delimited([ROWS[0], *[("7", "lime")] * 160_000, *PAIRS])

# By file name: its content, or that of each file in a folder; and the options that it needs.
NAMED = {
    "plain.csv": (CSV, {}),
    "mark.csv": (CSV.encode("utf-8-sig"), {"columns": ["buyer", "fruit"]}),
    "excel.txt": (delimited(ROWS, "\t", "\r\n").encode("utf-16"), {}),
    "big-endian.txt": (CSV.encode("utf-16-be"), {}),
    "windows.csv": (CSV.encode("cp1252"), {}),
    "late-accent.csv": (LATE_ACCENT.encode("cp1252"), {}),
    "decomposed.csv": (unicodedata.normalize("NFD", CSV), {}),
    "mac.csv": (delimited(ROWS, line_end="\r"), {}),
    "semicolons.csv": (delimited([(*row, "4,5") for row in PAIRS], ";"), {"columns": "1,2"}),
    "bars.txt": (delimited(ROWS, "|"), {}),
    "colons.dat": (delimited(PAIRS, "::"), {}),
    "blanks.txt": ("% made by hand\n# buyer fruit\n" + "".join(f"  {a} \t {b} \n" for a, b in PAIRS), {}),
    "quoted.csv": (delimited(ROWS, quoting=csv.QUOTE_ALL).replace(",", ", "), {}),
    "titled.csv": ("Fruit sales, by buyer, 2024\n\n" + CSV, {}),
    "padded.csv": ("Fruit sales,,\n,,\n" + CSV.replace("\n", ",\n") + ",,\n", {}),
    "sep.csv": ("sep=;\n" + delimited(ROWS, ";"), {}),
    "headerless.csv": (delimited(PAIRS), {}),
    "hashtag-first.csv": (delimited(PAIRS[::-1]), {}),
    "pandas.csv": (delimited([("", *ROWS[0]), *((place, *pair) for place, pair in enumerate(PAIRS))]), {}),
    "_edges.csv": (CSV, {}),
    "my data [2024] (copy)/a {b}.csv": (CSV, {}),
    "packed.csv.gz": (gzip.compress(CSV.encode()), {}),
    "packed.csv.bz2": (bz2.compress(CSV.encode()), {}),
    "packed-in-secret.csv": (gzip.compress(CSV.encode()), {}),
    "folder": ({"a.csv": HALVES[0], "deep/b.csv.gz": gzip.compress(HALVES[1].encode("cp1252")), "_SUCCESS": ""}, {}),
    "pairs.jsonl": (writers.json_lines(ROWS).replace('"7"', "7").replace('"12345678901234567890"', FRUITS[-1]), {}),
    "pairs.parquet": (writers.parquet(ROWS), {}),
    "_pairs [1].parquet": (writers.parquet(ROWS), {}),
    "pairs.orc": (writers.orc(ROWS), {}),
    "pairs.xlsx": (writers.workbook(sales=[["Fruit sales"], [], *ROWS]), {}),
    "second.xlsx": (writers.workbook(cover=[["Fruit"]], sales=ROWS), {"sheet": "Sales"}),
    "crosses.csv": (delimited(writers.cross_table(PAIRS)), {}),
    "yes.csv": (delimited(writers.cross_table(PAIRS, "yes", "no", "buyer"), ";"), {"format": "cross-table"}),
    "ones.xlsx": (writers.workbook(crosses=writers.cross_table(PAIRS, 1, 0)), {}),
    "pairs.cxt": (writers.cxt(PAIRS), {}),
    "pairs.sif": (writers.sif(PAIRS), {}),
    "pairs.graphml": (writers.graphml(PAIRS), {}),
    **{
        f"{kind}.net": (writers.pajek(PAIRS, kind), {}) for kind in ("Edges", "Arcs", "Edgeslist", "Arcslist", "Matrix")
    },
    "project.paj": (f"*Network A\n{writers.pajek(PAIRS[:2])}\n*Network B\n{writers.pajek(PAIRS)}", {"network": "b"}),
}
BY_NUMBER = {
    "baskets.dat": (writers.transactions(NUMBERED), {"format": "transactions"}),
    "baskets.csv": (writers.transactions(NUMBERED, ","), {"format": "transactions"}),
    "bare.txt": (delimited([row[1:] for row in writers.crosses(PAIRS, 1, 0)], " "), {"format": "cross-table"}),
    "pairs.mtx": (writers.mtx(NUMBERED), {}),
    "pairs.tns": (writers.tns(NUMBERED), {}),
    "out.konect": ("% bip unweighted\n% 10 4 5\n" + delimited(NUMBERED, " "), {}),
}
WAYS = NAMED | BY_NUMBER

TABLE = [
    ("gene", "Heat.shock", "`cold` 2", "kind"),
    ("007", 1.5, -2000.0, "pêche"),
    ("7", None, 0.25, "pêche"),
    ("NA", 1e-7, 3.0, None),
]
COMMAS = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in TABLE]
TABLES = {
    "plain.csv": delimited(TABLE),
    "r.csv": delimited(TABLE).replace("7,,", "7,NA,"),
    "nan.tsv": delimited(TABLE, "\t").replace("7\t\t", "7\tNaN\t").encode("utf-16"),
    "german.csv": delimited(COMMAS, ";", "\r\n").replace("7;;", "7;#N/A;").replace("2000", "2.000").encode("cp1252"),
    "quoted-commas.csv": delimited(COMMAS),
    "titled.csv": "Exported by,a spreadsheet\n\n" + delimited(TABLE),
    "table.jsonl": writers.json_lines(TABLE),
    "table.parquet": writers.parquet(TABLE),
    "table.orc": writers.orc(TABLE),
    "table.xlsx": writers.workbook(genes=TABLE),
    "table.graphml": writers.graphml([("007", "7")], TABLE),
}


def written(folder, name):
    content, options = WAYS[name]
    if not isinstance(content, dict):
        return save(folder, name, content), options
    for inner, part in content.items():
        save(folder / name, inner, part)
    return str(folder / name), options


@pytest.mark.parametrize("name", WAYS)
def test_every_way_gives_the_same_pairs(tmp_path, name):
    path, options = written(tmp_path, name)
    assert set(read(path, **options)) == set(PAIRS if name in NAMED else NUMBERED)


@pytest.mark.parametrize("name", TABLES)
def test_every_way_gives_the_same_attributes(tmp_path, name):
    table = local_attributes(save(tmp_path, name, TABLES[name]), Reading())
    assert table.column_names[1:] == list(TABLE[0][1:])
    assert tuples_of(table) == TABLE[1:]


def test_every_way_gives_the_same_clusters(spark, tmp_path):
    """The ways are mined as one relation, with each one's name before its labels."""
    from pyspark.sql import functions as F

    frames = []
    for name in WAYS:
        path, options = written(tmp_path, name)
        pairs = densemine.read_relation(spark, path, **options).toDF("a", "b")
        frames.append(pairs.select(*(F.concat(F.lit(f"{name}>"), F.col(mode)).alias(mode) for mode in "ab")))
    with densemine.oa_biclusters(reduce(lambda above, below: above.union(below), frames).coalesce(2)) as result:
        members = result.members().collect()
    clusters = {}
    for cluster_id, mode, member in members:
        name, label = member.split(">")
        clusters.setdefault(name, {}).setdefault(cluster_id, set()).add(
            (mode, NUMBERS[label] if name in NAMED else label)
        )
    expected = {
        frozenset({("a", g) for g, m in NUMBERED if m == item} | {("b", m) for g, m in NUMBERED if g == name})
        for name, item in NUMBERED
    }
    assert {name: set(map(frozenset, found.values())) for name, found in clusters.items()} == dict.fromkeys(
        WAYS, expected
    )


def test_spark_gives_the_same_attributes(spark, tmp_path):
    for name in ("german.csv", "table.parquet", "table.graphml"):
        rows = open_attributes(spark, save(tmp_path, name, TABLES[name]), Reading()).rows
        assert rows.columns[1:] == list(TABLE[0][1:])
        assert [kind for _, kind in rows.dtypes] == ["string", "double", "double", "string"]
        assert tuples_of(to_arrow(rows)) == TABLE[1:]
