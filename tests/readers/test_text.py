"""What is decided about delimited text, and what is refused."""

import bz2
import gzip
from importlib.metadata import version

import pytest

from densemine import InputError
from densemine.parameters.reading import Reading
from densemine.readers.attributes import local_attributes
from densemine.readers.loading import Pick, Role, load_locally
from densemine.readers.opening import open_input
from densemine.readers.request import Request
from tests.readers import writers
from tests.readers.writers import read, save, tuples_of


def contents_of(path, **options):
    return open_input(path, Request(None, Reading(**options))).contents


@pytest.mark.parametrize(
    ("text", "header", "why"),
    [
        ("user,item\n1,2\n", "yes", "text above numbers"),
        ("user,user\n1,2\n", "yes", "text above numbers"),
        ("1,2\n3,4\n", "no", "numbers"),
        ("ash,4\nelm,5\n", "no", "numbers"),
        ("ash,elm\nelm,oak\n", "no", "'elm' recurs"),
        ("tree,soil\nelm,clay\n", "yes", "none of it recurs"),
        ("gene,0,10,20\na,0.5,3,1\nb,2,1,1\n", "yes", "numbers the columns"),
    ],
)
def test_the_header_is_decided_from_evidence_and_reported(tmp_path, text, header, why):
    contents = contents_of(save(tmp_path, "a.csv", text))
    assert contents.decided("header") == header
    assert len(contents.rows) == text.count("\n") - (header == "yes")
    assert why in contents.notes[0]


def test_names_in_the_options_mean_a_header_and_the_flag_overrules_all(tmp_path):
    path = save(tmp_path, "a.csv", "ash,elm\nelm,oak\n")
    assert read(path, [" ELM ", "Ash"]) == [("oak", "elm")]
    assert read(path, "2,1") == [("elm", "ash"), ("oak", "elm")]
    assert read(path, header=True) == [("elm", "oak")]
    assert len(read(save(tmp_path, "b.csv", "user,item\n1,2\n"), header="no")) == 2


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ('a,b\n"x, ""y""\r\nz",1\n', [('x, "y"\nz', "1")]),
        ('a,b\n"say \\"hi\\", twice",1\n', [('say "hi", twice', "1")]),
        ('a,b\n5" disk,1\n"Odd" one,2\n', [('5" disk', "1"), ('"Odd" one', "2")]),
        ('a\tb\n"open\t1\nshut\t2\n', [('"open', "1"), ("shut", "2")]),
        ("#python,ash\n#java,ash\n", [("#python", "ash"), ("#java", "ash")]),
        ("# tags, by tree\n#python,ash\nrust,ash\n", [("#python", "ash"), ("rust", "ash")]),
        ("#two words\n%more words\n1 2\n", [("1", "2")]),
        ("a,b\n1,2\n# late,3\n", [("1", "2"), ("# late", "3")]),
        ("1\t2\n3 4\n5\t\t6\n", [("1", "2"), ("3", "4"), ("5", "6")]),
        ("a,b\n\n1,2\n   \n,\n3,4,,\n", [("1", "2"), ("3", "4")]),
        ("a,b\n,1\n2, \n", [(None, "1"), ("2", None)]),
        ("Group,\na,b\n1,2\n3,4\n", [("1", "2"), ("3", "4")]),
    ],
)
def test_awkward_rows(tmp_path, text, pairs):
    assert read(save(tmp_path, "a.csv", text)) == pairs


def test_a_label_that_swallows_lines_is_pointed_out(tmp_path):
    opened = open_input(save(tmp_path, "a.tsv", 'a\tb\n"open\t1\n12"\t2\n'), Request(None, Reading()))
    assert len(load_locally(opened, [Pick("a", Role.LABEL)])) == 1
    assert "line breaks, as in 'open\\t1\\n12'" in opened.contents.notes[-1]


def test_columns_are_named_by_snap_and_by_r(tmp_path):
    assert contents_of(save(tmp_path, "a.txt", "# Nodes: 2\n# From\tTo\n1\t2\n")).names == ["From", "To"]
    path = save(tmp_path, "r.txt", '"x" "y"\n"ash" 1 2\n"elm" 3 4\n')
    assert tuples_of(local_attributes(path, Reading())) == [("ash", 1, 2), ("elm", 3, 4)]


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Müsli crème Señal smørrebrød “tea” 5€"),
        ("cp1250", "żółw książka Łąka śliwka gruszką jabłko"),
        ("cp1251", "яблоко груша слива вишня берёза молоко"),
        ("cp1253", "μήλο αχλάδι κεράσι πορτοκάλι λεμόνι καρπούζι"),
        ("cp932", "りんご みかん 果物の店 さくらんぼ バナナ 日本の梨"),
        ("gbk", "苹果 中国的水果 一个大西瓜 我们的葡萄 新的香蕉 天下"),
        ("cp949", "사과 바나나 한국의과일 포도 우리나라 수박이다"),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_reported(tmp_path, encoding, words):
    if encoding == "gbk" and version("charset-normalizer").startswith("2."):
        pytest.xfail("charset-normalizer 2 takes these words for Korean")
    path = save(tmp_path, "a.csv", "".join(f"{word},1\n" for word in words.split()).encode(encoding))
    contents = contents_of(path)
    assert contents.rows.column(0).to_pylist() == words.split()
    assert any("Guessed" in note and "--encoding" in note for note in contents.notes)
    assert not any("Guessed" in note for note in contents_of(path, encoding=encoding).notes)


FILLER = b"ash,1\n" * 400_000
REFUSED = {
    "short row": (b"a,b\n1,2\n\n3\n", r"a.csv, line 4: this row has 1 field instead of 2: 3\n.*--bad-rows skip"),
    "long row": (b'a,b\n"x\ny",2\n"3",4,5\n', r'line 4: this row has 3 fields instead of 2: "3",4,5'),
    "short first row": (b"ash\nelm,oak\nelm,fir\n", "line 1: this row has 1 field"),
    "open quote": (b'a,b\n1,2\n3,"four\n', "never closed"),
    "joined files": (b"a,b\n1,2\na,b\n" + b"3,4\n" * 20, "line 3: this row repeats the header"),
    "late stray byte": ("é,1\n".encode() + FILLER + b"caf\xe9,1\n", r"not valid utf-8 \(0xE9\)"),
    "stray byte among accents": (b"Sa\xeb " + "Büfü,1\n".encode(), "not valid utf-8"),
    "late utf-8": (b"caf\xe9,1\n" + FILLER + "café,1\n".encode(), "mixes encodings"),
    "half a character": ("a,b\n1,2\n".encode("utf-16")[:-1], "not valid utf-16"),
    "cut gzip": (gzip.compress(FILLER)[:-9], "a.csv is cut short"),
    "cut bzip2": (bz2.compress(FILLER)[:-9], "a.csv is cut short"),
    "cut parquet": (writers.parquet(["ab", "12"])[:-9], "a.csv is cut short"),
    "no bytes": (b"", "has no rows"),
    "header only": (b"user,item\n\n", "has no rows"),
    "comments only": (b"# nothing\n", "has no rows"),
    "one column": (b"1\n2\n", "only the column column1.*--separator"),
    "binary": (bytes(range(32)) * 9, "is not text"),
    "old excel": (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as"),
    "web page": (b"<!DOCTYPE html>\n<p>a,b\n", "web page"),
    "baskets": (b"1 2 3\n4 5\n1 2 3 4\n6\n", "--format transactions"),
    "padded baskets": (b"a,b,c\na,,\nb,c,\nc,,\n", "--format transactions"),
    "zeros and ones": (b"name,a,b\nash,0,1\nelm,1,1\n", "--format cross-table"),
    "measurements": (b"gene,hot,cold\nash,0.5,1\nelm,2,1\n", "--format cross-table"),
    "bare matrix": (b"0 1 1\n1 0 0\n", "--format cross-table"),
    "categories": (b"p,x,s,n,t\ne,x,s,y,t\n", "--format table"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_the_cause(tmp_path, case):
    content, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, "a.csv", content), modes=2)


def test_bad_rows_are_kept_as_they_were_written(tmp_path):
    path = save(tmp_path, "a.csv", 'a,b\n1,2\n3\n"4, 5", 6,7\n8,9\n')
    assert read(path, bad_rows="skip") == [("1", "2"), ("8", "9")]
    assert contents_of(path).rejected["text"].to_pylist() == ["3", '"4, 5", 6,7']


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("user,2", 'has no column "user". Its columns are: userId, movieId, rating.'),
        ("1,4", "has no column 4: digits are positions"),
        ("1,USERID", "twice"),
        ("1,2,3", "gives 3 columns, and this job takes 2"),
    ],
)
def test_columns_that_cannot_be_taken(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, "a.csv", "userId,movieId,rating\n1,2,3\n"), columns, modes=2)


def test_folders_and_globs(tmp_path):
    for name, text in {"day=01/a.csv": "u,i\n1,2\n", "day=02/b.csv": "Title\n\nU,I\n3,4\n", "day=02/c.csv": ""}.items():
        save(tmp_path, name, text)
    save(tmp_path, "day=01/.a.csv.crc", b"\0\1")
    assert read(tmp_path) == [("1", "2", "01"), ("3", "4", "02")]
    assert read([f"{tmp_path}/*/{{a,b}}.csv", f"file://{tmp_path}/day=01/a.csv"]) == [("1", "2"), ("3", "4")]
    save(tmp_path, "day=03/d.csv", "i,u\n5,6\n")
    with pytest.raises(InputError, match=r"do not agree.*d.csv has i, u"):
        read(tmp_path)
    for path, message in ((tmp_path / "e.csv", "There is no file"), (tmp_path / "*.tsv", "No file matches")):
        with pytest.raises(InputError, match=message):
            read(path)


def test_a_header_in_only_some_files_is_refused(tmp_path):
    save(tmp_path, "a.csv", "1,2\n" * 9)
    save(tmp_path, "b.csv", "u,i\n3,4\n")
    with pytest.raises(InputError, match=r"b.csv has a header, and .*a.csv has none"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1,5;1.234,5;-2;1e3;,5", [1.5, 1234.5, -2, 1000, 0.5]),
        ("1.5;1,234.5;1,234;+2;−3", [1.5, 1234.5, 1234, 2, -3]),
        ("1,234;2,500", [1.234, 2.5]),
        ("1;NA;NaN;#N/A;", [1, None, None, None, None]),
        ("2;4;more;2;more;4", ["2", "4", "more", "2", "more", "4"]),
        ("red;NA;?;", ["red", "NA", None, None]),
        ("1;2;3;n.d.", "\"x\" should hold numbers, but has 'n.d.' in the row that starts with 'r3'"),
        ("1.5;2.5;1e999", "has '1e999'"),
        ("1.5;2,5;3,5", "mixes decimal points and decimal commas: it has '1.5'"),
    ],
)
def test_numbers(tmp_path, cells, values):
    path = save(tmp_path, "a.csv", "id;x\n" + "".join(f"r{row};{cell}\n" for row, cell in enumerate(cells.split(";"))))
    if isinstance(values, str):
        with pytest.raises(InputError, match=values):
            local_attributes(path, Reading())
    else:
        assert local_attributes(path, Reading())["x"].to_pylist() == values


def test_options_that_were_meant_for_the_edges_leave_the_attributes_alone(tmp_path):
    reading = Reading(format="sif", header="no", separator="|", encoding="cp1252", where="weight > 1", id_column="ID")
    table = local_attributes(save(tmp_path, "a.csv", "x,id,y\n1,é,2\n"), reading, dimensions="3")
    assert table.to_pylist() == [{"id": "é", "y": 2.0}]
