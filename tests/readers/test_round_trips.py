"""Random relations come back as they were written, and damaged files end in rows or in an InputError."""

import contextlib
import csv
import gzip
import random
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from densemine import InputError
from densemine.parameters.reading import Reading
from densemine.readers.attributes import local_attributes
from densemine.readers.inspection import inspection
from densemine.readers.text import records
from tests.readers import naive as naive_input
from tests.readers import writers
from tests.readers.writers import delimited, read, save

PLAIN = "abNA019#%'é茶-_=.\\"
TEXTS = st.lists(st.sampled_from(["a", "é", ",", "::", '"', '""', " ", "\n"]), max_size=30).map("".join)


def with_header(pairs):
    return [("who", "what"), *pairs]


def everything_quoted(pairs):
    return delimited(with_header(pairs), line_end="\r\n", quoting=csv.QUOTE_ALL).encode("utf-16")


# By file name: the writer, what its labels may hold besides PLAIN (None for numbers only), and the options.
FORMATS = {
    "comma.csv": (lambda pairs: delimited(with_header(pairs)), ' ,;|"\n\t', {"columns": "who,what", "separator": ","}),
    "detected.csv": (lambda pairs: delimited(with_header(pairs), ";", "\r"), ' ,;"\n', {}),
    "quoted.csv": (everything_quoted, ' ,;|"\n\t', {}),
    "tabs.tsv": (lambda pairs: delimited(with_header(pairs), "\t"), ' ,;|"', {}),
    "blanks.txt": (lambda pairs: delimited(with_header(pairs), " "), ' "', {}),
    "pairs.jsonl": (lambda pairs: writers.json_lines(with_header(pairs)), ' ,"\n\t{}[]', {}),
    "crosses.csv": (
        lambda pairs: delimited(writers.cross_table(pairs, corner="who")),
        ' ,"\n',
        {"format": "cross-table", "header": "yes", "id_column": "who"},
    ),
    "pairs.net": (writers.pajek, " ,*", {}),
    "lists.net": (lambda pairs: writers.pajek(pairs, "Arcslist"), " ,*", {}),
    "matrix.net": (lambda pairs: writers.pajek(pairs, "Matrix"), " ,*", {}),
    "pairs.cxt": (writers.cxt, ' ,"X', {}),
    "pairs.sif": (lambda pairs: "lone\n" + writers.sif(pairs), " ,", {}),
    "pairs.graphml": (writers.graphml, ' ,"<&\n', {}),
    "records.json": (writers.json_records, ' ,"\n\t{}[]', {}),
    "pairs.edgelist": (writers.edgelist, ",", {}),
    "pairs.gml": (writers.gml, ' ,"<&[]\n', {}),
    "pairs.gexf": (writers.gexf, ' ,"<&\n', {}),
    "pairs.clq": (writers.dimacs, None, {}),
    "pairs.gmt": (lambda pairs: "# sets\nnone\t\n" + writers.gmt(pairs), " ,", {}),
    "pairs.gct": (writers.gct, " ,", {}),
    "pairs.soft": (writers.soft, " ,", {}),
    "series.txt": (writers.series_matrix, " ,", {}),
    "named.csv": (
        lambda pairs: "who,what\n" + writers.named_baskets(pairs),
        ' ,"',
        {"format": "transactions", "id_column": "who"},
    ),
    "pairs.zip": (lambda pairs: writers.zipped(**{"a.csv": delimited(with_header(pairs))}), " ,", {}),
    "baskets.dat": (writers.transactions, None, {"format": "transactions"}),
    "pairs.mtx": (writers.mtx, None, {}),
    "pairs.tns": (writers.tns, None, {}),
}


def random_pairs(rng, letters):
    def label():
        if letters is None:
            return str(rng.randint(1, 30))
        return unicodedata.normalize("NFC", "".join(rng.choices(PLAIN + letters, k=rng.randint(1, 6)))).strip() or "a"

    objects, attributes = ([label() for _ in range(rng.randint(1, 8))] for _ in range(2))
    return list(dict.fromkeys((rng.choice(objects), rng.choice(attributes)) for _ in range(rng.randint(1, 25))))


@settings(max_examples=300)
@given(TEXTS, st.sampled_from([",", "::"]))
def test_fields_are_split_as_the_reference_splits_them(text, separator):
    found = records.split(f"{text}\n".encode(), separator)
    assert [found.row(row) for row in range(len(found))] == naive_input.split(f"{text}\n", separator)


@settings(max_examples=300)
@given(TEXTS)
def test_where_blocks_end_changes_nothing(text):
    blocks = f"{text}\n".encode().splitlines(keepends=True)
    found = [part.row(row) for part in records.RecordStream(blocks, ",") for row in range(len(part))]
    assert found == naive_input.split(f"{text}\n", ",")


@pytest.mark.parametrize("name", FORMATS)
def test_random_relations_come_back(tmp_path, name):
    write, letters, options = FORMATS[name]
    for seed in range(25):
        pairs = random_pairs(random.Random(seed), letters)
        assert sorted(read(save(tmp_path, name, write(pairs)), **options)) == sorted(pairs), seed


def test_a_random_table_comes_back(tmp_path):
    for seed in range(15):
        rng = random.Random(seed)
        rows = [rng.choices(["a", "b, c", "NA", "?", ""], k=3) for _ in range(rng.randint(1, 9))]
        path = save(
            tmp_path, "table.csv", delimited([("id", *"uvw"), *((f"r{at}", *row) for at, row in enumerate(rows))])
        )
        cells = [
            (f"r{at}", column, cell) for at, row in enumerate(rows) for column, cell in zip("uvw", row, strict=True)
        ]
        expected = [(name, f"{column}={cell}") for name, column, cell in cells if cell not in ("", "?")]
        assert read(path, format="table", id_column="id") == expected


def mutated(rng, data):
    splinters = [b"\n", b"\r", b'"', b",", b" ", b"\t", b"\0", b"\xff", b"\xc3", b"*", b"#", b"-1", b"9" * 22, b"1e999"]
    for _ in range(rng.randint(1, 4)):
        start, other = rng.randint(0, len(data)), rng.randint(0, len(data))
        end = start + rng.choice([0, 1, 1, 5, 40, len(data)])
        data = data[:start] + rng.choice([b"", rng.choice(splinters), rng.randbytes(1), data[other:][:30]]) + data[end:]
    return data


def measurements(pairs):
    return delimited([("id", "x", "y"), *((name, place / 4, item) for place, (name, item) in enumerate(pairs))])


DAMAGEABLE = FORMATS | {
    "pairs.arff": (writers.arff, ' ,"{}', {}),
    "pairs.spmf": (writers.spmf, " ,", {}),
    "lists.jsonl": (lambda pairs: writers.json_lines([("who", "what"), *writers.grouped(pairs).items()]), " ,", {}),
    "cells.csv": (lambda pairs: delimited(with_header(writers.grouped(pairs).items())), ' ,"', {"split": "2=list"}),
    "table.data": (measurements, " ,", {"format": "table"}),
    "weights.csv": (measurements, " ,", {"columns": "1,3", "weighted": True, "weight_column": "2"}),
    "packed.csv.gz": (lambda pairs: gzip.compress(delimited(pairs).encode(), mtime=0), "", {}),
    "pairs.parquet": (lambda pairs: writers.parquet(with_header(pairs)), "", {}),
    "pairs.xlsx": (lambda pairs: writers.workbook(one=with_header(pairs)), "", {}),
}


@pytest.mark.parametrize("name", DAMAGEABLE)
def test_a_damaged_file_gives_rows_or_an_input_error(tmp_path, name, seeds=range(40)):
    write, letters, options = DAMAGEABLE[name]
    refusals = 0
    for seed in seeds:
        rng = random.Random(seed)
        content = write(random_pairs(rng, letters))
        path = save(tmp_path, name, mutated(rng, content if isinstance(content, bytes) else content.encode()))
        job = rng.choice([{}, {"bad_rows": "skip"}, {"one_mode": "reflexive", "modes": 2}])
        try:
            assert read(path, **options, **job)
        except InputError as error:
            assert name in str(error)
            refusals += 1
        with contextlib.suppress(InputError):
            local_attributes(path, Reading()) if seed % 2 else inspection(None, path, Reading(), None)
    assert refusals < len(seeds) or not name.endswith((".csv", ".net", ".sif"))
