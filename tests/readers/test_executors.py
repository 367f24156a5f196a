"""Files that are large enough for the executors to read in several splits, reached through Hadoop."""

import bz2
import csv
import gzip
import json
from collections import Counter

import pandas as pd
import pytest

import densemine
from densemine import InputError
from densemine.parameters.reading import Reading
from densemine.readers.attributes import open_attributes
from densemine.readers.inspection import inspection
from densemine.readers.relation import open_relation
from densemine.readers.text.layout import Layout
from densemine.readers.text.table import DelimitedParser
from densemine.spark.compatibility import is_connect, to_arrow
from tests.analysis.folders import run_job
from tests.readers import writers
from tests.readers.writers import delimited, save, tuples_of

PAIRS = [(f"a rather long name {number:06}", str(number % 7)) for number in range(45_000)]
ROWS = [("who", "what"), *PAIRS]
CSV = delimited(ROWS)


@pytest.fixture
def lake(spark, tmp_path):
    """`tmp_path` as a viewfs:// mount, which Python cannot open. Files are split every 400 kB."""
    table = f"lake{abs(hash(tmp_path))}"
    settings = {
        f"fs.viewfs.mounttable.{table}.link./data": tmp_path.as_uri(),
        "spark.sql.files.maxPartitionBytes": "400000",
    }
    earlier = {name: spark.conf.get(name, None) for name in settings}
    for name, value in settings.items():
        spark.conf.set(name, value)
    yield str(tmp_path) if is_connect(spark) else f"viewfs://{table}/data"  # a client has only mounted folders
    for name, value in earlier.items():
        spark.conf.unset(name) if value is None else spark.conf.set(name, value)


def rows_of(frame):
    return Counter(tuples_of(to_arrow(frame)))


def test_a_folder_of_awkward_files_is_split_and_read_through_hadoop(spark, lake, tmp_path):
    files = {
        "plain.csv": "Title\n\n" + CSV,
        "mark and [brackets].csv": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
        "mac.csv": CSV.replace("\n", "\r"),
        "late accent.csv": (CSV + "pêche,1\n").encode("cp1252"),
        "packed in secret.csv": gzip.compress(CSV.encode()),
        "packed.csv.bz2": bz2.compress(CSV.encode(), 1),
        "_hidden.csv": CSV.rstrip(),
    }
    for name, content in files.items():
        save(tmp_path / "logs", name, content)
    source = open_relation(spark, [f"{lake}/logs", f"{lake}/logs/_hidden.csv"], Reading())
    assert rows_of(source.rows) == Counter([*PAIRS * len(files), ("pêche", "1")])
    assert source.rows.rdd.getNumPartitions() > 2 * len(files)
    assert source.description["read_as"]["encoding"] == "utf-8, windows-1252"
    assert "--header     yes" in inspection(spark, f"{lake}/logs/mac.csv", Reading(), None)


def test_plain_files_are_read_in_java_and_all_others_in_python(spark, lake, tmp_path):
    three = [(*pair, "é") for pair in PAIRS]
    text = "\ufeff# note\n\n" + delimited([("who", "what", "how"), *three], "|", "\r\n") + "\n\rx|7|y"
    save(tmp_path / "plain [1]", "_a.csv", text)
    save(tmp_path / "plain [1]", "b.csv", gzip.compress(text.encode()))
    rows = densemine.read_relation(spark, [f"{lake}/plain [1]", f"{lake}/plain [1]/_a.csv"], columns="3,1,2")
    assert "Arrow" not in rows._jdf.queryExecution().executedPlan().toString()
    assert Counter(map(tuple, rows.collect())) == Counter(
        [(how, *pair) for *pair, how in [*three, ("x", "7", "y")]] * 2
    )


@pytest.mark.parametrize(
    ("line", "separator"),
    [
        ("a,b", ","),
        ('"c",d', ","),
        ("c ,d", ","),
        ("c,", ","),
        ("c,d,", ","),
        (" ", ","),
        ("c", ","),
        ("c  d", " "),
        ("c\td", " "),
    ],
)
def test_what_is_not_plain(line, separator):
    parser = DelimitedParser(separator, Layout(["a", "b"], True, "", 0, False), [f"a{separator}b".encode()])

    def is_plain(line):
        text = "a,b\nx,y\n\n".replace(",", separator) + f"{line}\n"
        return all(batch.is_plain for batch in parser.parse("a.csv", [text.encode()], at_start=True))

    assert is_plain(f"c{separator}d")
    assert not is_plain(line)


def test_files_that_cannot_be_split_go_to_one_task(spark, lake, tmp_path):
    tall = [(name.replace(" ", "\n") + ",\n1,2", number) for name, number in PAIRS]
    quoted = save(tmp_path, "10:00 [tall].csv", delimited([ROWS[0], *tall]))
    assert rows_of(densemine.read_relation(spark, quoted)) == Counter(tall)
    # In UTF-16 these two letters hold the bytes of a line end.
    for order in ("le", "be"):
        save(tmp_path / "wide", f"{order}.txt", ("\ufeff" + CSV + "\u0a05\u4e00\u0a0d,1\n").encode(f"utf-16-{order}"))
    assert rows_of(densemine.read_relation(spark, f"{lake}/wide/*.txt")) == Counter(
        [*PAIRS, ("\u0a05\u4e00\u0a0d", "1")] * 2
    )


def test_rows_add_up(spark, lake, tmp_path):
    path = save(tmp_path, "a.csv", CSV + "short\n" + "x,1,2\n" + "half,4.5\n" + ",5\n")
    source = open_relation(spark, path, Reading(where="WHAT >= 4.25", bad_rows="skip"))
    kept = [pair for pair in PAIRS if pair[1] in "56"]
    assert rows_of(source.rows) == Counter([*kept, ("half", "4.5"), (None, "5")])
    assert (source.filtered, source.skipped) == (len(PAIRS) - len(kept), 2)
    assert sorted((row.file, row.text) for row in source.rejected.collect()) == [(path, "short"), (path, "x,1,2")]


def test_faults_at_the_end_of_a_large_file_stop_the_read(spark, lake, tmp_path):
    cases = {
        "short.csv": (CSV + "short\n", "short.csv(, line 45,002)?: this row has 1 field instead of 2: short"),
        "byte.csv": (f"é{CSV}".encode() + b"\xff,1\n", "byte.csv has a byte that is not valid"),
        "cut.csv.gz": (gzip.compress((CSV + delimited(PAIRS)).encode())[:-999], "cut.csv.gz is cut short"),
    }
    for name, (content, message) in cases.items():
        with pytest.raises(InputError, match=message):
            densemine.read_relation(spark, save(tmp_path, name, content))


def test_late_keys_and_late_decimal_commas_count(spark, lake, tmp_path):
    save(tmp_path, "a.jsonl", writers.json_lines(ROWS) + '{"who": 1.0, "what": "2,5", "late": "red"}')
    rows = rows_of(open_attributes(spark, f"{lake}/a.jsonl", Reading()).rows)
    assert rows == Counter([*((name, float(number), None) for name, number in PAIRS), ("1.0", 2.5, "red")])


def test_parquet_is_left_to_spark(spark, lake, tmp_path):
    frame = pd.DataFrame({"a.b": [1, 2], "`Mass` ": ["x", "y"], "at": pd.to_datetime(["2024-01-01", "2024-03-01"])})
    (tmp_path / "events/shop=007").mkdir(parents=True)
    frame.to_parquet(tmp_path / "events/shop=007/part.parquet")
    pairs = densemine.read_relation(spark, f"{lake}/events", columns=["A.B", "`mass`", "shop"])
    assert pairs.dtypes == [("a.b", "bigint"), ("`Mass` ", "string"), ("shop", "string")]
    assert "Arrow" not in pairs._jdf.queryExecution().executedPlan().toString()
    source = open_relation(spark, f"{lake}/events", Reading(where="a.b > 1"), columns="shop,2")
    assert (rows_of(source.rows), source.filtered) == ({("007", "y"): 1}, 1)


def test_a_folder_of_many_files_is_listed_without_a_spark_job(spark, lake, tmp_path):
    for part in range(40):
        rows = [ROWS[0], *PAIRS[part::40]]
        save(tmp_path / "text [1]", f"{part % 2}/part é {part}.csv", delimited(rows, quoting=csv.QUOTE_ALL))
        save(tmp_path / "parquet", f"{part % 2}/part {part}.parquet", writers.parquet(rows))
    for path in (f"{lake}/text [1]", tmp_path / "parquet"):
        spark.sparkContext.setJobGroup(str(path), "reading")
        rows = densemine.read_relation(spark, path)
        spark.sparkContext.setLocalProperty("spark.jobGroup.id", None)
        assert len(spark.sparkContext.statusTracker().getJobIdsForGroup(str(path))) == 1  # the check, or the schema
        assert rows_of(rows) == Counter(PAIRS)


def test_parquet_files_that_would_lose_rows_are_refused(spark, tmp_path):
    intact = writers.parquet(["ab", "12", "34"])
    cases = {"cut": intact[:-20], "void": b"", "other": writers.parquet(["ac", "12"])}
    for name, content in cases.items():
        save(tmp_path / name, "good.parquet", intact)
        save(tmp_path / name, "odd.parquet", content)
        with pytest.raises(InputError, match=r"odd\.parquet"):
            densemine.read_relation(spark, tmp_path / name)


def test_a_column_that_spark_cannot_name_is_refused(spark, tmp_path):
    with pytest.raises(InputError, match="garbles"):
        densemine.read_relation(spark, save(tmp_path, "a.orc", writers.orc([("a", "`b` 2"), "12"])))


def test_a_table_of_the_catalog(spark):
    spark.sql("select 1 as who, 'x' as what, map(2, 3) as dict").createOrReplaceTempView("purchases")
    assert rows_of(densemine.read_relation(spark, "table:purchases", columns="1,2")) == {("1", "x"): 1}
    for path, message in (("table:purchases", '"dict" of .* holds map'), ("table:nothing", 'no table "nothing"')):
        with pytest.raises(InputError, match=message):
            densemine.read_relation(spark, path)


def test_conditions(spark, tmp_path):
    ratings = save(
        tmp_path,
        "a.csv",
        f"id;item;star rating;day;key\n007;a;10;2024-01-05;{10**19}\n7;b;9,5;2023-12-30;{10**19 + 1}\n",
    )
    cases = [
        (ratings, {"where": "`Star Rating` > 9.5"}, [("007", "a")]),
        (ratings, {"where": "id = '7'"}, [("7", "b")]),
        (ratings, {"where": f"key = {10**19} and day >= date_sub(date '2024-01-10', 7)"}, [("007", "a")]),
        (
            save(tmp_path, "b.tsv", "\thot\tcold\ng\t2.5\t0\nh\tNA\t3\n"),
            {"where": "value < 2.75"},
            [("g", "hot"), ("g", "cold")],
        ),
        (
            save(tmp_path, "c.csv", "cap,age\nred,9\ntan,10\n"),
            {"format": "table", "where": "age > 9"},
            [("2", "cap=tan"), ("2", "age=10")],
        ),
        (save(tmp_path, "d.net", "*Vertices 2\n*Arcs\n1 2 3\n2 1 1\n"), {"where": "value > 2"}, [("1", "2")]),
    ]
    for path, options, expected in cases:
        assert rows_of(open_relation(spark, path, Reading(**options), modes=2).rows) == Counter(expected), options
    refused = {
        "stars > 4": "Its columns are: id, item",
        "id >": "does not work",
        "item > 4": "'a'",
        "id > 7": "None of the 2",
    }
    for condition, message in refused.items():
        with pytest.raises(InputError, match=message):
            densemine.read_relation(spark, ratings, where=condition)


def test_a_job_accounts_for_every_row(spark, tmp_path, capsys):
    path = save(tmp_path, "a.csv", "who,what,stars\na,x,5\na,x,4\nb,x,5\nc,y,1\n,y,5\nd,y\n")
    flags = ["--where", "stars >= 4", "--bad-rows", "skip"]
    assert not run_job("oa-biclusters", "--input", path, "--output", tmp_path / "out", *flags, spark=spark)
    printed = capsys.readouterr().out
    assert "Read 6 rows: 2 used, 1 repeated, 1 filtered, 2 skipped." in printed
    assert "The first row is a header" in printed
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert [record["summary"][f"rows_{fate}"] for fate in ("read", "used", "repeated", "filtered", "skipped")] == [
        6,
        2,
        1,
        1,
        2,
    ]
    assert record["inputs"][0]["read_as"]["separator"] == "comma"
    assert pd.read_parquet(tmp_path / "out/rejected")["text"].tolist() == ["d,y"]
