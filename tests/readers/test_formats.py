"""What is particular to each format."""

import datetime
import subprocess
import sys
from importlib.metadata import version

import networkx as nx
import openpyxl
import pytest

from densemine import InputError
from densemine.parameters.reading import Reading
from densemine.readers.attributes import local_attributes
from densemine.readers.graph import local_graph
from tests.readers import writers
from tests.readers.writers import read, save, tuples_of

MTX = "%%MatrixMarket matrix "
NET = '*Vertices 4\n1 "ash"\n2 "ash"\n3 elm\n*Arcs\n1 2 2.5 c Blue\n% aside\n*Edges :2 "roots"\n2 1\n'
ASHES = [("ash #1", "ash #2"), ("ash #2", "ash #1")]
LOOPS = {"one_mode": "reflexive"}
WEIGHTS = {"weighted": True}

CASES = {
    "a.dat": ("# by line\n5 6\n\n7 7\n", {"format": "transactions"}, [("2", "5"), ("2", "6"), ("4", "7"), ("4", "7")]),
    "a.basket": ("whole milk,rye\nsoda\n", {}, [("1", "whole milk"), ("1", "rye"), ("2", "soda")]),
    "one-hot.csv": ("milk,rye\n1,0\nX,true\n", {"format": "cross-table"}, [("1", "milk"), ("2", "milk"), ("2", "rye")]),
    "adjacent.csv": ("node,a,b\na,,x\nb,,\n", {"format": "cross-table"}, [("a", "b")]),
    "rows.csv": ("ash,0,1\nelm,1,0\n", {"format": "cross-table"}, [("ash", "2"), ("elm", "1")]),
    "weights.csv": (
        ";a;b\nr;-1,5;0\ns;x;\n",
        WEIGHTS,
        [("r", "a", -1.5), ("r", "b", 0), ("s", "a", 1)],
    ),
    "no-weights.csv": (",a,b\nr,1,0\n", WEIGHTS, [("r", "a")]),
    "named-weights.csv": (
        "w,a,b\n2,r,s\nNA,t,u\n",
        {"weight_column": "W", **WEIGHTS},
        [("r", "s", 2), ("t", "u", None)],
    ),
    "table.csv": ("cap,gill\nred,?\n,thin\n", {"format": "table"}, [("1", "cap=red"), ("2", "gill=thin")]),
    "a.tns": ("# note\n1 2 3 0.5\n", {}, [("1", "2", "3")]),
    "sized.tns": ("3 1\n9 9 9\n1 2 3 0.5\n", {}, [("1", "2", "3")]),
    "half.mtx": (
        MTX + "coordinate real symmetric\n3 3 3\n2 1 1\n3 1 0\n3 3 2\n",
        {},
        [("2", "1"), ("3", "3"), ("1", "2")],
    ),
    "array.txt": (
        MTX + "array real general\n2 2\n0\n3\n0\n0\n",
        {"weight_column": "value", **WEIGHTS},
        [("2", "1", 3)],
    ),
    "vast.mtx": (MTX + f"coordinate pattern general\n{10**12} 2 1\n{10**12} 1\n", {}, [(str(10**12), "1")]),
    "a.net": (NET, {}, ASHES),
    "lone.net": (NET, LOOPS, [*ASHES, ("elm", "elm"), ("4", "4")]),
    "values.net": (NET, {"weight_column": "value", **WEIGHTS}, [(*ASHES[0], 2.5), (*ASHES[1], 1)]),
    "relations.net": (NET, {"columns": "source,relation"}, [("ash #1", None), ("ash #2", "roots")]),
    "two-modes.net": ('*vertices 2 1\n1 "a"\n2 "a"\n*edges\n2 1\n', {}, [("a", "a")]),
    "namesake.net": ('*Vertices 2\n1 "2"\n*Arcs\n1 2\n', {}, [("2 #1", "2")]),
    "vast.net": (f"*Vertices {10**12}\n*Arcs\n1 {10**12}\n", {}, [("1", str(10**12))]),
    "a.paj": (
        f"*Network x\n{NET}*Partition p\n*Vertices 4\n1\n1\n*Network y\n*Vertices 2\n*Arcs\n2 1\n",
        {"network": 2},
        [("2", "1")],
    ),
    "skip.net": ("*Vertices 2\n*Arcs\n1 3\n1 2\n", {"bad_rows": "skip"}, [("1", "2")]),
    "a.sif": ("a pp b c\nd\n", LOOPS, [("a", "b"), ("a", "c"), ("d", "d")]),
    "twins.cxt": ("B\n\n2\n1\n\nash\nash\ntall\nX\nx\n", {}, [("ash #1", "tall"), ("ash #2", "tall")]),
    "lone.graphml": (writers.graphml([("b", "a")], [["id"], "a", "b", "c"]), LOOPS, [("b", "a"), ("c", "c")]),
    "a.jsonl": (
        '{"u": {"id": 1.50}, "i": true, "l": [1]}\n\n{"i": "x"}\n',
        {"columns": "u.id,i"},
        [("1.50", "true"), (None, "x")],
    ),
}

REFUSED = {
    "word.csv": ("n,a,b\nr,1,maybe\n", {"format": "cross-table"}, "'maybe' in the row 'r', column 'b'"),
    "numbers.csv": ("n,a,b\nr,1,2\n", {"format": "cross-table"}, "'2' in the row 'r'.*--where"),
    "short.mtx": (MTX + "coordinate pattern general\n3 3 2\n1 1\n", {}, "cut short"),
    "beyond.net": (
        "*Vertices 2\n*Arcs\n1 2\n1 3\n",
        {},
        "line 4: this row is no edge between the vertices 1 to 2: 1 3",
    ),
    "same-mode.net": ("*Vertices 3 2\n*Edges\n1 2\n", {}, "the two modes"),
    "short.net": ("*Vertices 2\n*Matrix\n0 1 1\n", {}, "needs 2 by 2 cells"),
    "which.paj": (
        f"*Network x\n{NET}*Network y\n{NET}",
        {"network": "z"},
        'no network "z". Its networks are 1: x, 2: y',
    ),
    "short.cxt": ("B\n\n2\n1\n\nash\nelm\ntall\nX\n", {}, "take 5 lines, and it has 4"),
    "half.sif": ("a pp b\nc pp\n", {}, "line 2: this row has a type but no target: c pp"),
    "cut.graphml": (writers.graphml([("a", "b")])[:-9], {}, "cut short"),
    "cut.jsonl": ('{"a": 1, "b": 2}\n{"a": 1, "b', {}, "line 2: this row is no JSON object"),
    "lists.jsonl": ('{"a": 1, "b": [[2]]}\n', {}, '"b" of .* holds objects or lists within a list'),
    "cover.xlsx": (writers.workbook(cover=[["Fruit"], ["2024"]], sales=["ab"]), {}, '"cover". --sheet'),
    "empty.parquet": (writers.parquet(["ab", "12"])[:4] + b"\x15", {}, "cut short"),
}


def test_importing_the_readers_loads_no_library_of_a_single_format():
    program = "import sys, densemine.readers.formats.registry; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"openpyxl", "scipy", "defusedxml", "charset_normalizer", "pyarrow.orc", "pyspark"} & set(loaded)


@pytest.mark.parametrize("name", CASES)
def test_particulars(tmp_path, name):
    content, options, expected = CASES[name]
    if name == "vast.mtx" and version("scipy").startswith("1.11."):
        with pytest.raises(InputError, match=r"needs SciPy 1\.12"):
            read(save(tmp_path, name, content), **options)
    else:
        assert read(save(tmp_path, name, content), **options) == expected


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_cause(tmp_path, name):
    content, options, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, name, content), **options)


def test_graphml_from_networkx_serves_as_edges_and_as_attributes(tmp_path):
    graph = nx.Graph([("ash", "elm")])
    nx.set_node_attributes(graph, {"ash": {"height": 2, "soil": "clay"}, "elm": {"height": 2.5}})
    nx.write_graphml(graph, path := tmp_path / "trees.xml")
    assert tuples_of(local_graph(path, Reading())) == [("ash", "elm")]
    table = local_attributes(path, Reading(), dimensions=["height", "soil"])
    assert tuples_of(table) == [("ash", 2, "clay"), ("elm", 2.5, None)]


def test_a_workbook_gives_cells_as_they_are_shown(tmp_path):
    book = openpyxl.Workbook()
    for row in ([], [None, "id", "day"], [None, 7, datetime.date(2024, 2, 1)], [None, 7.0, True]):
        book.active.append(row)
    book.active["B3"].number_format = "000"
    book.save(path := tmp_path / "a.xlsx")
    assert read(path) == [("007", "2024-02-01"), ("7", "true")]


def test_one_workbook_holds_edges_and_attributes(tmp_path):
    path = save(tmp_path, "a.xlsx", writers.workbook(nodes=[["id", "x"], ["ash", 1]], edges=["uv", ["ash", "elm"]]))
    reading = Reading(sheet="edges,nodes")
    assert tuples_of(local_graph(path, reading)) == [("ash", "elm")]
    assert tuples_of(local_attributes(path, reading)) == [("ash", 1)]


def test_a_context_serves_as_attributes(tmp_path):
    path = save(tmp_path, "a.cxt", writers.cxt([("ash", "tall"), ("elm", "tall"), ("elm", "old")]))
    assert tuples_of(local_attributes(path, Reading())) == [("ash", 1, None), ("elm", 1, 1)]
