"""Following a message gives the right rows, and no flag is ignored in silence."""

import logging
import shlex

import pyarrow as pa
import pytest

from densemine import InputError
from densemine.cli.flags import parse_flags
from densemine.parameters.job import RelationInput
from densemine.parameters.reading import Reading
from densemine.readers.attributes import local_attributes
from densemine.readers.flags import log_warnings
from densemine.readers.loading import load_locally
from densemine.readers.mismatch import nothing_matches
from densemine.readers.planning import Wanted, plan_relation
from densemine.readers.relation import open_relation
from tests.readers import writers
from tests.readers.writers import pairs_in, read, save, tuples_of

CROSSES, COUNTS = "n,u,v\nkim,1,0\nlou,1,1\n", "bill,fig,nut\n1,2,0\n2,0,1\n3,4,1\n"
WIDE = writers.delimited([[f"c{place}" for place in range(17)], ["x", "y", *[""] * 15]])
NAMES = writers.graphml([("n0", "n1")], [("id", "name"), ("n0", "fir"), ("n1", "box")])
TWO_SHEETS = writers.workbook(cover=[["Fruit"], ["2024"]], sales=[("u", "i"), ("kim", 1)])
MTX = "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n2 2 3\n"
BASKETS = "--format transactions"

# The file's name and content (or a folder's), the flags at first, the advice, and the pairs once it is followed.
# The advice is added to the flags. In it, [brackets] hold what the message leaves to the user, ~~ marks what is
# dropped from the first flags, and … parts what the message says apart.
ADVICE = [
    ("a.txt", "1 2 3\n4 5\n1 2 3 4\n6\n", "", BASKETS, "1:1,2,3 2:4,5 3:1,2,3,4 4:6"),
    ("a.txt", "7 2 3\n8 5\n9 2 3 4\n", "", f"{BASKETS} … --id-column 1", "7:2,3 8:5 9:2,3,4"),
    ("a.txt", "7 2 3\n8 5\n9 2\n", BASKETS, "--id-column 1", "7:2,3 8:5 9:2"),
    ("a.txt", "a b=c\nd e f=g\nh=c\n", "", "--separator [=]", "a_b:c d_e_f:g h:c"),
    ("a.txt", "1=2\n3=4\n", "", "--separator [=]", "1:2 3:4"),
    ("a.txt", "a,1;2\na,3;4\n", "", "--separator [,]", "a:1;2,3;4"),
    ("a.csv", '"a,b"\n"b,c"\n', "", BASKETS, "1:a,b 2:b,c"),
    ("a.csv", "a,b\na,b\na\n", "", BASKETS, "1:a,b 2:a,b 3:a"),
    ("a.csv", "u,i\n1,2\n3\n", "", "--bad-rows skip", "1:2"),
    ("a.csv", "1,2,3,4,5\n", "", BASKETS, "1:1,2,3,4,5"),
    ("a.csv", "1,?,?,?,5\n", "", "--format table", "1:column1=1,column5=5"),
    ("a.csv", "1,2,3,4,5\n", "", "--format csv", "1:2"),
    ("a.csv", "o,i1,i2,i3\n5,a,b,c\n6,a,,\n", "", f"{BASKETS} --id-column 1", "5:a,b,c 6:a"),
    ("a.csv", "i1,i2,i3\na,b,c\n", BASKETS, "--header no", "1:i1,i2,i3 2:a,b,c"),
    ("a.txt", "10\n" + "5\n" * 10, BASKETS, "--header yes", " ".join(f"{line}:5" for line in range(2, 12))),
    ("a.txt", "3 2\n1 2\n1 3\n", "", "--header yes", "1:2,3"),
    ("a.csv", CROSSES, "", "--format cross-table", "kim:u lou:u,v"),
    ("a.csv", CROSSES, "", "--columns [1,3]", "kim:0 lou:1"),
    ("a.csv", CROSSES[1:], "", "--format csv", "kim:1 lou:1"),
    ("a.csv", "u,v,n\n1,0,1\n0,1,0\n", "--format cross-table", "--id-column [n]", "1:u 0:v"),
    ("a.csv", "n,u\nkim,red\n", "--format cross-table --id-column n", "--format table", "kim:u=red"),
    ("a.csv", "n,u,v\nkim,1,nd\n", "--format cross-table", "--missing [nd]", "kim:u"),
    ("a.csv", COUNTS, "", '--format cross-table --where "value > 0"', "1:fig 2:nut 3:fig,nut"),
    ("a.csv", COUNTS, "--format cross-table", '--where "value > 0"', "1:fig 2:nut 3:fig,nut"),
    ("a.csv", "g,u,v\np,2.5,1\nq,0.1,3\n", "", '--format cross-table … --where "value > 2"', "p:u q:v"),
    ("a.csv", "g,u,v\np,3,1\nq,1,3\n", '--where "value > 2"', "--format cross-table", "p:u q:v"),
    ("a.gct", "#1.2\n1\t2\nName\tDescription\tu\tv\np\t9\t2.5\t0\n", "", '--where "value > 0"', "p:u"),
    ("a.mtx", MTX, "", '--where "value > 2"', "2:2"),
    ("a.tns", "1 2 0\n3 4 1\n", "", '--where "value > 0"', "3:4"),
    ("a.csv", "k,u,i\n1,kim,fig\n", "", "--columns [u,i]", "kim:fig"),
    ("a.csv", "X,u,i\n1,kim,fig\n2,kim,nut\n3,lou,fig\n", "", "--columns 2,3", "kim:fig,nut lou:fig"),
    ("a.csv", "k,t\n1,['a' 'b']\n", "", "--split t=list", "1:a,b"),
    ("a.csv", "k,u,i\n1,kim,fig\n", "--id-column u", "--columns 2,1", "kim:1"),
    ("a.csv", "k,u,i\n1,kim,a|b\n", "--split 'i=|'", "--columns 1,3", "1:a,b"),
    ("a.tsv", "#row no\tgene a\n1\tp53\n", "", "--columns ['gene a,row no']", "p53:1"),
    ("a.tsv", "#a\tb c\td\te\tf\n1\t2\t3\t4\t5\n", "", "--columns ['b c,f']", "2:5"),
    ("a.csv", "k,tags\n1,a|b\n2,b\n", "", "--split 'tags=|'", "1:a,b 2:b"),
    ("a.tsv", "1\t5 6\n2\t5 6 7\n", "", "--split column2=blanks", "1:5,6 2:5,6,7"),
    ("a.csv", "k,t\n1,\"['a', 'b']\"\n", "", "--split t=list", "1:a,b"),
    ("a.csv", "k,t\n1,\"['a', 'b']\"\n", "--split t=,", "~~ --split t=list", "1:a,b"),
    ("a.csv", "k,t\n1,a;b\n2,a;b;c\n", "--format table --id-column k", "--split 't=;'", "1:t=a,t=b 2:t=a,t=b,t=c"),
    ("a.csv", "u,i\n1,\\N\n2,-\n3,4\n", "", "--missing '\\N,-'", "1:None 2:None 3:4"),
    ("a.csv", "u,i\n1,nan\n2,NA\n", "--missing nan", "--missing nan,NA", "1:None 2:None"),
    ("a.csv", "u,i\nżal,1\n".encode("cp1250"), "", "--encoding [cp1250]", "żal:1"),
    ("a.csv", "é,1\n".encode() + b"\xe9,1\n", "", "--encoding [cp1252]", "Ã©:1 é:1"),
    ("a.xlsx", TWO_SHEETS, "", "--sheet [sales]", "kim:1"),
    ("a.paj", "*Vertices 2\n*Arcs\n1 2\n*Network b\n*Vertices 2\n*Arcs\n2 1\n", "", "--network [b]", "2:1"),
    ("a.graphml", NAMES, "", '--node-label "name"', "fir:box"),
    ("a.gml", writers.gml([("fir", "box")]), "", "--node-label id", "0:1"),
    ("a.gml", writers.gml([("fir", "box")]), BASKETS, "~~ Leave --format out", "fir:box"),
    ("a.gmt", "up na p53\n", "", "--separator blanks", "up:p53"),
    ("folder", {"a": "kim,fig\nlou,nut\n", "b": "max,rye\n"}, "", "--header no", "kim:fig lou:nut max:rye"),
    ("folder", {"a": "1,2\n1,2\n1,2\n", "b": "u,i\n3,4\n"}, "", "--header no", "1:2,2,2 u:i 3:4"),
]


def attempt(request, caplog, path, flags, **wanted):
    """Read `path` with the command line `flags`. Return all that is said, and the rows or None."""
    groups = parse_flags("job", "", {"input": RelationInput, "reading": Reading}, shlex.split(flags))
    reading, wanted = groups[Reading], {"modes": 2, "columns": groups[RelationInput].columns} | wanted
    caplog.clear()
    try:
        if reading.where:
            source = open_relation(request.getfixturevalue("spark"), path, reading, **wanted)
            return " ".join([*source.notes, caplog.text]), [tuple(map(str, row)) for row in source.rows.collect()]
        plan = plan_relation(None, path, reading, Wanted(**wanted))
        rows = tuples_of(load_locally(*plan))
        log_warnings(plan.opened)
        return " ".join([*plan.opened.contents.notes, caplog.text]), [tuple(map(str, row)) for row in rows]
    except InputError as error:
        return str(error), None


@pytest.fixture(autouse=True)
def _warnings_reach_caplog(monkeypatch):
    monkeypatch.setattr(logging.getLogger("densemine"), "propagate", True)


@pytest.mark.parametrize(
    ("name", "content", "flags", "advice", "expected"),
    [
        pytest.param(*case, id=f"{at} {case[3]}", marks=[pytest.mark.spark] if "--where" in case[2] + case[3] else [])
        for at, case in enumerate(ADVICE)
    ],
)
def test_following_the_advice_gives_the_right_rows(request, caplog, tmp_path, name, content, flags, advice, expected):
    for file, own in content.items() if isinstance(content, dict) else [("", content)]:
        save(tmp_path / name, file, own)
    said, before = attempt(request, caplog, tmp_path / name, flags)
    for part in advice.removeprefix("~~ ").split(" … "):
        assert part.partition(" [")[0] in said
    followed = "" if "Leave" in advice else advice.translate(str.maketrans("", "", "[]~…"))
    said, after = attempt(request, caplog, tmp_path / name, followed if "~~" in advice else f"{flags} {followed}")
    assert after is not None, said
    assert sorted(after) == [tuple(label.replace("_", " ") for label in pair) for pair in pairs_in(expected)]
    assert after != before


def test_advice_at_a_limit(request, caplog, tmp_path):
    path = save(tmp_path, "wide.csv", WIDE)
    said, _ = attempt(request, caplog, path, "--format csv", modes=None)
    assert "--columns" in said and "--format table" in said
    assert (read(path, "1,2"), read(path, format="table")) == ([("x", "y")], [("1", "c0=x"), ("1", "c1=y")])
    path = save(tmp_path, "wider.txt", " ".join(map(str, range(100_001))))
    assert BASKETS in attempt(request, caplog, path, "")[0]
    assert len(read(path, format="transactions")) == 100_001
    for content in (f"p edge {10**12} 1\ne 1 2\n", f"*Vertices {10**12}\n*Arcs\n1 2\n"):
        path = save(tmp_path, "vast", content)
        assert "--one-mode irreflexive" in attempt(request, caplog, path, "", one_mode="reflexive")[0]
        assert read(path, one_mode="irreflexive") == [("1", "2")]


@pytest.mark.parametrize(
    ("content", "dimensions", "advice", "options", "expected"),
    [
        ("id=x\np=1\n", None, "--separator", {"separator": "="}, [("p", 1)]),
        ("x,id\n1,p\n", "x", "--id-column", {"id_column": "id"}, [("p", 1)]),
        (
            "id,x\np,1\nTotal (n=1),1\n",
            None,
            "--missing 'Total (n=1)'",
            {"missing": "Total (n=1)"},
            [("p", 1), (None, 1)],
        ),
        (",id,x\n0,2,7\n1,0,7\n2,1,8\n", None, "--id-column 2", {"id_column": 2}, [("2", 7), ("0", 7), ("1", 8)]),
        ("id,x\np,1\nq,2\nTotal,3\n", None, "--missing Total", {"missing": "Total"}, [("p", 1), ("q", 2), (None, 3)]),
    ],
)
def test_advice_on_attributes(caplog, tmp_path, content, dimensions, advice, options, expected):
    path = save(tmp_path, "a.csv", content)
    try:
        local_attributes(path, Reading(), dimensions=dimensions)
    except InputError as error:
        assert advice in str(error)
    else:
        assert advice in caplog.text
    assert tuples_of(local_attributes(path, Reading(**options), dimensions=dimensions)) == expected


@pytest.mark.parametrize(
    ("ids", "columns", "cause"),
    [
        (["liver", "lung"], {"P1": [1.0, 2.0], "7": [3.0, 4.0]}, "transposed"),
        (["p2", "p1"], {"x": [1.0, 2.0]}, "case of their letters, as in p1 for P1"),
        (["7.0", "8.0"], {"x": [1.0, 2.0]}, "floating-point numbers for integers, as in 7.0 for 7"),
        (["007"], {"x": [1.0]}, "leading zeros"),
        (["P1.4"], {"x": [1.0]}, "version"),
        (["a", "b"], {"x": [7.0, 7.0], "symbol": ["P2", "P1"]}, 'give --id-column "symbol"'),
        (["a", "b"], {"x": [7.0, 7.0]}, "different kinds of ids"),
    ],
)
def test_attributes_that_match_no_vertex_get_their_cause(ids, columns, cause):
    columns = {name: pa.array(cells) for name, cells in columns.items()}
    message = str(nothing_matches(pa.array(["P1", "P2", "7"]), pa.array(ids), columns))
    assert cause in message
    assert ("--id-column" in message) == (ids == ["a", "b"])


@pytest.mark.parametrize(
    ("name", "content", "flags", "warning"),
    [
        ("a.csv", "u,i\n1,2\n", "--sheet 2", "--sheet does not apply"),
        ("a.csv", "u,i\n1,2\n", "--network 2", "--network does not apply"),
        ("a.csv", "u,i\n1,2\n", "--node-label name", "--node-label does not apply"),
        ("a.csv", "u,i\n1,2\n", "--id-column u", "--id-column does not apply"),
        ("a.csv", "u,i,t\n1,2,a|b\n", "--columns u,i --split 't=|'", '--split does not apply to "t"'),
        ("a.csv", "u,i\n1,2\n".encode("utf-16"), "--encoding cp1252", "--encoding is ignored"),
        ("a.parquet", writers.parquet(["ui", "12"]), "--header no", "--header does not apply"),
        ("a.xlsx", writers.workbook(a=["ui", "12"]), "--encoding cp1252", "--encoding does not apply"),
        ("a.net", "*Vertices 2\n*Arcs\n1 2\n", "--separator tab", "--separator does not apply"),
        ("a.csv", "n,u,\n1,0,1\n", "--format cross-table --id-column n", "The last column of"),
        ("a.clq", "p edge 2 9\ne 1 2\n", "", "declares 9 edges, and has 1"),
        ("a.clq", "p edge 2 1\ne 1 2\n", "--format csv --columns 2,3 --header no --bad-rows skip", None),
        ("a.csv", "u;i\n1;2\n", "--header yes --separator ; --encoding utf-8 --missing 7 --bad-rows skip", ""),
    ],
)
def test_a_harmless_flag_gets_a_warning(request, caplog, tmp_path, name, content, flags, warning):
    _, rows = attempt(request, caplog, save(tmp_path, name, content), flags)
    if warning is None:
        assert "--format csv may misread" in caplog.text
    else:
        assert rows == [("1", "2")]
        assert warning in caplog.text and len(caplog.records) == bool(warning)
