"""The formats and layouts in which data is published, with the variations that their writers have."""

import gzip

import networkx as nx
import pytest

from densemine import InputError
from densemine.parameters.reading import Reading
from densemine.readers.attributes import local_attributes
from tests.readers import writers
from tests.readers.writers import pairs_in, read, save, tuples_of

BASKETS, NAMED = {"format": "transactions"}, {"format": "transactions", "id_column": 1}
GRAPH, WEIGHTS = {"modes": 2, "one_mode": "irreflexive"}, {"weighted": True}
SOFT_SAMPLE = "^SAMPLE = {}\n!Sample_title = x\n!sample_table_begin\nID_REF\tVALUE\tCALL\n{}!sample_table_end\n"
PLATFORM = (
    "^PLATFORM = GPL1\n#ID =\n!platform_table_begin\nID\tSymbol\tNote\nq1\tabc\nq2\tdef\tx\n!platform_table_end\n"
)
FAMILY = "^DATABASE = GeoMiame\n" + PLATFORM + SOFT_SAMPLE.format("GSM7", "q1\t1\tP\nq2\t0\tA\n")
FAMILY += SOFT_SAMPLE.format("GSM8", "q3\t1\tP\nq2\t1\n")
DATASET = "^DATASET = GDS9\n!dataset_table_begin\nID_REF\tIDENTIFIER\tGSM7\tGSM8\tGene title\tGene ID\n"
DATASET += "q1\tabc\t1\tnull\tsome kinase\t1\nq2\tabc\t0\t1\n!dataset_table_end\n"
GCT_13 = "#1.3\n2\t2\t2\t1\nid\tsymbol\tchr\tliver\tlung\ndose\tna\tna\t1\t1\nq1\tabc\t1\t1\t0\nq2\tdef\t1\t1\t1\n"
WEKA = "% plants\n@RELATION 'my plants'\n@ATTRIBUTE 'leaf' {'odd,one',flat}\n@attribute\theight\tREAL\n\n@DATA\n"

# By file name: its content, its options, and its pairs.
CASES = {
    "ends.csv": ("key,from,to\nk1,fir,box\nk2,box,bay\n", {"columns": "from,to", **GRAPH}, "fir:box box:bay"),
    "named-ends.csv": ("key,Target,Source\nk1,fir,box\nk2,box,bay\n", GRAPH, "box:fir bay:box"),
    "verbs.tsv": ("fir\tshades\tbox\nbox\tshades\tbay\n", {"columns": "1,3", **GRAPH}, "fir:box box:bay"),
    "adjacent.txt": ("7 8 9\n8 7\n9 9 7 1\n", NAMED, "7:8,9 8:7 9:9,7,1"),
    "colons.txt": ("# lists\na: b c\nb: c\nc:\n", NAMED | GRAPH, "a:b,c b:c"),
    "a.adjlist": ("#save.py\n# GMT Mon Jan 1\n# \na b c\nb c\nc\n", NAMED | GRAPH, "a:b,c b:c"),
    "hashtags.txt": ("#fig #nut\n#nut rye\n", BASKETS, "1:#fig,#nut 2:#nut,rye"),
    "headed-quoted.csv": ('Products\n"fig,nut"\n"nut,rye"\n', BASKETS, "2:fig,nut 3:nut,rye"),
    "numpy.csv": ("id,t\n5,['x' 'y']\n6,set()\n", {"split": "t=list"}, "5:x,y 6:None"),
    "hash-blank.csv": ("# left,right\np53,myc\nras,fos\n", {}, "p53:myc ras:fos"),
    "hash-twice.tsv": ("# left\tright\nLeft\tRight\nras\tfos\n", {}, "ras:fos"),
    "docword.txt": ("2\n4\n3\n1 1 9\n1 4 1\n2 2 1\n", {"modes": 2}, "1:1,4 2:2"),
    "titled.csv": ("Sales,,\n,,\nBill,Good 1,Good 2\n5,fig,nut\n6,nut,\n", NAMED, "5:fig,nut 6:nut"),
    "r-ended.csv": ("u,v,w,\n1,1,0,1,\n2,0,1,0,\n", {}, "1:u,w 2:v"),
    "lower-index.csv": ("unnamed: 0,u,i\n0,kim,fig\n", {}, "kim:fig"),
    "lone.txt": ("a b\nc\n", NAMED | {"one_mode": "reflexive"}, "a:b c:c"),
    "wide.csv": ("Bill,Good 1,Good 2\n5,fig,nut\n6,nut,\n", NAMED, "5:fig,nut 6:nut"),
    "dated.csv": (
        "day,bill,g1,g2\nMon,B5,fig,nut\nTue,B6,nut,\n",
        BASKETS | {"id_column": "bill"},
        "B5:fig,nut B6:nut",
    ),
    "sized.csv": ("Item(s),Item 1,Item 2\n2,fig,nut\n1,nut,\n", BASKETS, "2:fig,nut 3:nut"),
    "tid.csv": ('TID,goods\nT1,"fig,nut"\nT2,nut\n', NAMED | {"split": "item=,"}, "T1:fig,nut T2:nut"),
    "textbook.csv": ("I1,I2,I3\nI2,I3\n", BASKETS, "1:I1,I2,I3 2:I2,I3"),
    "fimi.dat": ("0 1 2 3\n4 5\n", BASKETS, "1:0,1,2,3 2:4,5"),
    "pandas.csv": ("0,1,2\nfig,nut,rye\nnut,,\n", BASKETS, "2:fig,nut,rye 3:nut"),
    "indexed.csv": (",0,1\n0,fig,nut\n1,nut,\n", BASKETS, "2:fig,nut 3:nut"),
    "quoted.csv": ('"fig,nut"\nrye\n"nut,rye,fig"\n', BASKETS, "1:fig,nut 2:rye 3:nut,rye,fig"),
    "zeros.dat": ("5 0\n1 0\n", BASKETS | {"missing": 1}, "1:5,0 2:None,0"),
    "a.gmt": ("up\tna\tp53\tmyc\t\nnone\tna\ndown\t\tmyc\n", {}, "up:p53,myc down:myc"),
    "as-baskets.gmt": ("up\tna\tp53\n", NAMED, "up:p53"),
    "enrichr.txt": ("a\t\tp53,1.0\tmyc,0.5\nb\t\tmyc,1.0\nc\t\tx,1.0\ty,1.0\tz,1.0\n", {}, "a:p53,myc b:myc c:x,y,z"),
    "lists.parquet": (writers.parquet([("a", "b"), (5, [1, 2]), (6, []), (7, None)]), {}, "5:1,2 6:None 7:None"),
    "lists.orc": (writers.orc([("a", "b"), (["x", "y"], ["u", "v"])]), {}, "x:u,v y:u,v"),
    "lists.jsonl": (
        '{"a": 5, "b": ["x ", 1.50, true]}\n{"a": 6, "b": "y"}\n{"a": 7}\n',
        {},
        "5:x,1.50,true 6:y 7:None",
    ),
    "cells.csv": ("id,tags\n5,x | y\n6,y\n7,\n", {"split": {"Tags": "|"}}, "5:x,y 6:y 7:None"),
    "python.csv": (
        'id,tags\n5,"[\'x\', ""y\'s""]"\n6,"[\'\\xe9\']"\n7,[]\n',
        {"split": "2=list"},
        "5:x,y's 6:é 7:None",
    ),
    "cells-table.csv": ("id,t\n5,x;y\n6,y\n", {"format": "table", "id_column": 1, "split": "t=;"}, "5:t=x,t=y 6:t=y"),
    "a.edgelist": ("fir box {}\nbox bay {'w': 2, 'k': 'a, b'}\n", {}, "fir:box box:bay"),
    "keys.edgelist": ("a,b,{'v': [1, 2], 'w': np.int64(4)}\nb,c,{'w': '}'}\n", {"columns": "1,w"}, "a:4 b:}"),
    "hash.tsv": (
        "#Row No\tGene A\tGene B\n1\tp53\tmyc\n2\tmyc\tras\n",
        {"columns": "gene a,Gene B"},
        "p53:myc myc:ras",
    ),
    "hash-yes.tsv": ("#Row No\tGene A\n1\tp53\n2\tmyc\n", {"header": "yes"}, "1:p53 2:myc"),
    "hash-text.tsv": ("#left\tright\tp\np53\tmyc\t0.5\n", {"columns": "left,right"}, "p53:myc"),
    "hash-blank.tsv": ("# made today\n# left\tright\np53\tmyc\nras\tfos\n", {}, "p53:myc ras:fos"),
    "hash-blanks.txt": ("# left right\np53 myc\nras fos\n", {"columns": "right,left"}, "myc:p53 fos:ras"),
    "sentence.csv": ("# made today, by hand\nleft,right\np53,myc\n", {}, "p53:myc"),
    "otu.tsv": (
        "# from biom\n#OTU ID\tgut\tskin\n11\t1\t0\n12\t1\t1\n",
        {"format": "cross-table"},
        "11:gut 12:gut,skin",
    ),
    "a.gct": ("#1.2\t\t\n2\t2\t\nNAME\tDescription\tliver\tlung\nq1\t1\t1\t0\nq2\t\tNA\t1\n", {}, "q1:liver q2:lung"),
    "three.gct": (GCT_13, {"id_column": "symbol", "format": "cross-table"}, "abc:liver def:liver,lung"),
    "dataset.soft": (DATASET, {}, "q1:GSM7 q2:GSM8"),
    "family.soft.gz": (gzip.compress(FAMILY.encode()), {}, "q1:GSM7 q2:GSM8 q3:GSM8"),
    "platform.annot": (PLATFORM, {"modes": 2}, "q1:abc q2:def"),
    "r.txt": ("u v w\n7 1 0 1\n3 0 1 0\n", {"format": "cross-table"}, "7:u,w 3:v"),
    "r-rows.tsv": ("u\tv\tw\n1\t1\t0\t1\n2\t0\t1\t0\n", {}, "1:u,w 2:v"),
    "count.txt": ("3\n5 1\n6 1\n5 2\n", {}, "5:1,2 6:1"),
    "two-counts.txt": ("4\n2\n0 3\n1 2\n", {}, "0:3 1:2"),
    "weighted-counts.txt": ("3 2\n1 2 0.5\n2 3 0.5\n", {"modes": 2, "header": "yes"}, "1:2 2:3"),
    "sized-matrix.txt": ("2 3\n1 0 1\n0 1 0\n", {"format": "cross-table"}, "1:1,3 2:2"),
    "bare.gml": (
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 2 target 1 ] edge [ source 2 target 1 ] ]",
        {},
        "2:1,1",
    ),
    "loose.gml": (
        "# note\ngraph [ Creator Gephi edge [ source n1 target n2 graphics [ target 9 ] ]\n"
        'node [ id n1 name "R&amp;D" graphics [ label "no" ] ] node [ id n2 name "#&#233;]" ] ]',
        {},
        "R&D:#é]",
    ),
    "by-id.gexf": (writers.gexf([("fir", "box")]), {"node_label": "id"}, "0:1"),
    "a.col": ("c note\nc\np col 3 2\nn 1 50\ne 1 2\nc more\ne 3 2\n", {}, "1:2 3:2"),
    "roads.gr": ("p sp 3 2\na 1 2 70\na 2 1 70\n", {}, "1:2 2:1"),
    "pace.gr": ("p tw 3 1\n3 1\n", {"one_mode": "reflexive"}, "3:1 2:2"),
    "a.arff": (WEKA + "flat, 2 % tall\n% none\nflat,?,{3}\n", {}, "1:leaf=flat,height=2 2:leaf=flat"),
    "sparse.arff": (WEKA + "{0 flat}\n{}\n{0 'flat', 1 7}\n", {"format": "table"}, "1:leaf=flat 3:leaf=flat,height=7"),
    "named.txt": ("@CONVERTED_FROM_TEXT\n@ITEM=4=a=b\n@ITEM=5=fig\n4 5\n5 6\n", BASKETS, "1:a=b,fig 2:fig,6"),
    "sequences.txt": ("1 2 -1 3 -1 -2\n2 -1 -2\n", {}, "1:1,2,3 2:2"),
    "utilities.txt": ("1 2:9:4 5\n2:3:3\n", {}, "1:1,2 2:2"),
    "mac.zip": (writers.zipped(**{"d/": "", "d/a.sif": "a pp b\n", "__MACOSX/d/._a.sif": "x"}), {}, "a:b"),
    "a.json": ('[{"u": {"id": 1.0}, "i": ["x", "y"]},\n {"u": {"id": 2}, "i": []}]', {}, "1.0:x,y 2:None"),
    "floats.parquet": (writers.parquet(["ab", (1.5, "x"), (float("nan"), "y")]), {"columns": "b,a"}, "x:1.5 y:None"),
    "nulls.csv": ("k,\\N,5\nk,4,5\nl,4,6\n", {"columns": "2,3", "missing": "\\N"}, "None:5 4:5,6"),
    "nines.csv": ("a,b\n9,2\n2,9\n", {"format": "table", "missing": "9,1"}, "1:b=2 2:a=2"),
    "index.csv": ("Unnamed: 0.1,Unnamed: 0,u,i\n0,0,kim,fig\n1,0,lou,fig\n", {}, "kim:fig lou:fig"),
    "corner.csv": ("Unnamed: 0,u,v\nkim,1,0\nlou,1,1\n", {}, "kim:u lou:u,v"),
    "positions.csv": ("0,1\nkim,fig\nlou,fig\n", {}, "kim:fig lou:fig"),
    "ratings.csv": ("u,film,stars\n1,0,0\n2,7,0\n3,8,4\n", {"columns": "1,2"}, "1:0 2:7 3:8"),
    "headed.sif": ("left kind right\na pp b\n", {"header": "yes"}, "a:b"),
    "headed.tns": ("i j v\n1 2 0.5\n", {"header": "yes"}, "1:2"),
}

NO_FLAG = "No flag reads that"
REFUSED = {
    "blocks.txt": ("7:\n1,5,2001\n2,4,2002\n8:\n1,3,2003\n", NO_FLAG),
    "libsvm.txt": ("1 3:0.5 7:1\n0 2:1\n", NO_FLAG),
    "metis.txt": ("3 2\n2\n1 3\n2\n", NO_FLAG),
    "a.dot": ("// trees\ndigraph G {\n a -> b;\n}\n", NO_FLAG),
    "a.xml": ('<?xml version="1.0"?>\n<graph a="b">\n</graph>\n', NO_FLAG),
    "a.cnf": ("c sat\np cnf 2 1\n1 -2 0\n", NO_FLAG),
    "links.json": ('{\n "nodes": [],\n "links": []\n}\n', NO_FLAG),
    "columns.json": ('{"u": ["kim", "lou"], "i": ["fig", "nut"]}', NO_FLAG),
    "pandas.json": ('{"u": {"0": "kim"}, "i": {"0": "fig"}}', NO_FLAG),
    "wrapped.json": ('{"data": [{"u": "kim", "i": "fig"}]}', NO_FLAG),
    "blanks.edgelist": ("red fir box {}\n", "may not hold the separator.*\nNo other row"),
    "two.zip": (writers.zipped(a="1,2\n", b="3,4\n"), r"2 files \(a, b\)"),
    "cut.zip": (writers.zipped(a="1,2\n")[:-9], "cut short"),
    "cut.json": ('[{"a": 1, "b": 2}, {"a": 1', "cut short"),
    "cut.gml": (writers.gml([("a", "b")])[:-3], "cut short"),
    "cut.soft": (DATASET[:-19], "cut short"),
    "no-values.txt": (writers.series_matrix([]), "no table of values"),
    "unlisted.gml": ('graph [ node [ id 1 label "2" ] edge [ source 1 target 2 ] ]', "without both ends"),
    "beyond.clq": ("p edge 2 1\ne 1 3\n", "line 2: this row is no edge between the vertices 1 to 2"),
    "short.arff": (WEKA + "flat,1\nflat\n", "line 8: this row does not fit the 2 attributes"),
    "miscounted.txt": ("9\n5 1\n6 1\n5 2\n", "line 1: this row has 1 field"),
}


@pytest.mark.parametrize("name", CASES)
def test_pairs(tmp_path, name):
    content, options, expected = CASES[name]
    found = read(save(tmp_path, name, content), **options)
    assert sorted(tuple(map(str, pair)) for pair in found) == pairs_in(expected)


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_that_no_format_fits_is_refused(tmp_path, name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=message) as refusal:
        read(save(tmp_path, name, content))
    assert message != NO_FLAG or "--" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.gct", GCT_13, [("id", "liver", "lung"), ("q1", 1, 0), ("q2", 1, 1)]),
        ("a.soft", DATASET, [("ID_REF", "GSM7", "GSM8"), ("q1", 1, None), ("q2", 0, 1)]),
        ("a.arff", WEKA + "{1 7}\n{0 flat}\n", [("leaf", "height"), ("odd,one", 7), ("flat", 0)]),
        ("a.gmt", "up\tna\tp53\tmyc\ndown\tna\tmyc\n", [("id", "up", "down"), ("p53", 1, None), ("myc", 1, 1)]),
        ("a.gml", 'graph [ node [ id 0 label "fir" age 9 ] ]', [("label", "age"), ("fir", 9)]),
        ("a.tsv", "#probe id\tday 1\n11\t0.5\n12\t\\N\n", [("probe id", "day 1"), ("11", 0.5), ("12", None)]),
    ],
)
def test_notes_beside_a_matrix_are_no_dimensions(tmp_path, name, content, expected):
    table = local_attributes(save(tmp_path, name, content), Reading())
    assert [tuple(table.column_names), *tuples_of(table)] == expected


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml])
def test_two_modes_come_in_order_whatever_the_order_of_the_nodes(tmp_path, write):
    graph = nx.Graph()
    graph.add_nodes_from((name, {"bipartite": int(name in ("fig", "nut"))}) for name in ("fig", "kim", "lou", "nut"))
    graph.add_weighted_edges_from([("kim", "fig", 2), ("kim", "nut", 0.5), ("lou", "fig", 1)])
    write(graph, path := tmp_path / "graph")
    assert sorted(read(path, weight_column="weight", **WEIGHTS)) == [
        ("kim", "fig", 2),
        ("kim", "nut", 0.5),
        ("lou", "fig", 1),
    ]
    assert sorted(read(path, **GRAPH)) == pairs_in("fig:kim,lou kim:nut")
    graph.add_edge("kim", "lou")
    write(graph, path)
    assert sorted(read(path)) == pairs_in("fig:kim,lou kim:nut,lou")


def test_networkx_edge_lists_come_back(tmp_path):
    graph = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(
        graph, {edge: {"note": "it's, {x}", "weight": at / 2} for at, edge in enumerate(graph.edges)}
    )
    nx.write_edgelist(graph, path := tmp_path / "grid")
    assert read(path, weight_column="weight", **WEIGHTS) == [
        (str(u), str(v), w) for u, v, w in graph.edges.data("weight")
    ]


PAIRS = pairs_in("1:2,3,crème 2:3 3:2,brûlée")
WRITERS = {
    "a.json": writers.json_records,
    "a.edgelist": writers.edgelist,
    "a.gml": writers.gml,
    "a.gexf": writers.gexf,
    "a.clq": lambda pairs: writers.dimacs(pairs[:2]),
    "a.gmt": writers.gmt,
    "a.gct": writers.gct,
    "a.soft": writers.soft,
    "series.txt": writers.series_matrix,
    "a.arff": writers.arff,
    "spmf.txt": writers.spmf,
}
SAVINGS = [
    lambda text: text.encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    lambda text: text.replace("\n", "\r").encode("cp1252"),
    lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    lambda text: text.replace("\n", " \n").rstrip().encode(),
    lambda text: gzip.compress(text.encode()),
]


@pytest.mark.parametrize("name", WRITERS)
def test_how_a_file_was_saved_changes_nothing(tmp_path, name):
    text = WRITERS[name](PAIRS)
    options = {"id_column": "who"} if name == "a.arff" else {}
    expected = {"a.clq": PAIRS[:2], "a.arff": [(who, f"what={what}") for who, what in PAIRS]}.get(name, PAIRS)
    for content in [text, *(saved(text) for saved in SAVINGS), writers.zipped(**{name: text})]:
        assert sorted(read(save(tmp_path, name, content), **options)) == sorted(expected), content
