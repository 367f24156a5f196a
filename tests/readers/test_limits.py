"""Each limit is refused by name, in a process whose memory and processor time are capped."""

import gzip
import json
import os
import subprocess
import sys
import zipfile

from tests.readers import writers
from tests.readers.writers import save

CAPPED = """
import json, resource, sys
from densemine import InputError
from densemine.readers.attributes import local_attributes
from densemine.readers.relation import local_relation
from densemine.parameters.reading import Reading

resource.setrlimit(resource.RLIMIT_DATA, (3 << 29, 3 << 29))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
for path in sys.argv[1:]:
    try:
        if "attributes" in path:
            local_attributes(path, Reading())
        else:
            local_relation(path, Reading(), one_mode="reflexive")
        print(json.dumps("read"))
    except InputError as error:
        print(json.dumps(str(error)))
"""
ENTITIES = "".join(f'<!ENTITY e{level} "{f"&e{level - 1};" * 10}">' for level in range(1, 12))
DOCTYPE = f'<!DOCTYPE x [<!ENTITY e0 "ha">{ENTITIES}]>'


def wide(columns):
    return writers.delimited([[f"c{place}" for place in range(columns)], ["ash"] * columns])


def with_sheet(folder, parts):
    """A workbook whose sheet is written in these parts."""
    plain, path = save(folder, "plain.xlsx", writers.workbook(one=["ab"])), folder / "changed.xlsx"
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            with new.open(name, "w") as member:
                member.writelines(parts if "worksheets" in name else [old.read(name)])
    return path.read_bytes()


def test_limits_are_refused_under_a_cap(tmp_path):
    sheet = '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>{}</sheetData></worksheet>'
    cases = {
        "modes.csv": (wide(17), "limit is 16 modes"),
        "attributes.csv": (wide(10_002), "10,001 dimensions, and the limit is 10,000"),
        "columns.csv": (wide(100_001), "the limit is 100,000"),
        "label.csv": ("a,b\n" + "x" * 65_537 + ",1\n", "limit of 64 KiB"),
        "longest-label.csv": ("a,b\n" + "x" * 65_536 + ",1\n", "read"),
        "line.csv.gz": (gzip.compress(b"x" * 2**20) * 4000, "limit of 16 MiB"),
        "packed.sif.gz": (gzip.compress(b"a pp b\n" * 2**18) * 4000, "more than 256 MiB"),
        "vertices.net": (f"*Vertices {10**12}\n*Arcs\n1 2\n", "the limit is 10,000,000"),
        "matrix.net": (f"*Vertices {10**12}\n*Matrix\n1\n", "needs 1,000,000,000,000 by"),
        "objects.cxt": (f"B\n\n{10**12}\n{10**12}\n\na\n", "1,000,000,000,000 objects"),
        "entries.mtx": (f"%%MatrixMarket matrix coordinate real general\n9 9 {10**12}\n1 1 1\n", "it declares"),
        "array.mtx": (f"%%MatrixMarket matrix array real general\n{10**6} {10**6}\n1\n", "it declares"),
        "keys.jsonl": ("".join(f'{{"k{key}": 1}}\n' for key in range(20_000)), "distinct keys"),
        "deep.jsonl": ('{"a":' * 100_000 + "1" + "}" * 100_000, "no JSON object"),
        "entities.graphml": (DOCTYPE + '<graphml><graph><node id="&e11;"/></graph></graphml>', "not expanded"),
        "entities.gexf": (DOCTYPE + '<gexf><graph><nodes><node id="&e11;"/></nodes></graph></gexf>', "not expanded"),
        "deep.gml": ("graph [" + " a [" * 100_000, "never closed"),
        "keys.gml": ("graph [" + "".join(f" node [ k{key} 1 ]" for key in range(20_000)) + "]", "2^28 cells"),
        "deep.json": ("[" + '{"a":' * 100_000 + "1" + "}" * 100_000 + "]", "as JSON"),
        "keys.json": (json.dumps([{f"k{key}": 1} for key in range(20_000)]), "distinct keys"),
        "keys.edgelist": ("".join(f"a b {{'k{key}': 1}}\n" for key in range(20_000)), "the limit is 100"),
        "vertices.clq": (f"p edge {10**12} {10**12}\ne 1 2\n", "the limit is 10,000,000"),
        "counts.gct": (f"#1.3\n{10**12} {10**12} {10**12} {10**12}\nid\ta\n", "ends above its matrix"),
        "sparse.arff": ("@relation r\n" + "@attribute a real\n" * 9000 + "@data\n" + "{0 1}\n" * 9000, "2^26 cells"),
        "label.gmt": ("set\tna\t" + "x" * 65_537, "limit of 64 KiB"),
        "attributes.gct": ("#1.2\n1 10001\n" + wide(10_003), "10,001 dimensions"),
        "packed.gml.gz": (gzip.compress(b"# a comment\n" * 2**18) * 4000, "more than 256 MiB"),
        "packed.zip": (writers.zipped(**{"a.csv": b"a,b\n" * (2**26 + 1)}), "more than 256 MiB"),
        "entities.xlsx": (with_sheet(tmp_path, [(DOCTYPE + sheet.format("&e11;")).encode()]), "not expanded"),
        "packed.xlsx": (with_sheet(tmp_path, [b" " * 2**20] * 257), "more than 256 MiB"),
        "rows.xlsx": (with_sheet(tmp_path, [sheet.format(f'<row r="{10**12}"/>').encode()]), "1,048,576 rows"),
    }
    paths = [save(tmp_path, name, content) for name, (content, _) in cases.items()]
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    run = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, env=settings)
    assert run.returncode == 0, run.stdout + run.stderr
    for (name, (_, expected)), answer in zip(cases.items(), map(json.loads, run.stdout.splitlines()), strict=True):
        assert expected in answer, name
