"""The Python functions on a server that has no checkpoint folder. `test_connect.py` starts it and runs this.

The server sees `tmp_path`, and does not see `private`.
"""

import shutil
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import densemine
from densemine import InputError
from tests.miners.prime_clusters import naive
from tests.relations import assert_equal, found, frame_of, read_folder, skewed

OLD, NEW = skewed(1, 2, 100, 30), skewed(2, 2, 100, 30)
RELEASED = Path(__file__).resolve().parents[1] / "fixtures/format-1/appended"


@pytest.fixture
def private():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.mark.parametrize("plan", ["broadcast", "partitioned"])
def test_write_load_and_append(spark, tmp_path, plan):
    out, scratch = tmp_path / "out", tmp_path / "scratch"
    with densemine.oa_biclusters(frame_of(spark, OLD), append=True, plan=plan, scratch=scratch) as result:
        result.write(out)
    with densemine.load_result(spark, out) as result:
        result.append(frame_of(spark, NEW), scratch=scratch)
        assert_equal(found(result), naive.prime_clusters(OLD + NEW))
    assert_equal(read_folder(out)[0], naive.prime_clusters(OLD + NEW))
    assert not list(scratch.iterdir())


def test_a_small_file_and_its_analysis_need_no_shared_folder(spark, private):
    (private / "pairs.csv").write_text("".join(f"{a},{b}\n" for a, b in OLD))
    pairs, expected = densemine.read_relation(spark, private / "pairs.csv"), naive.prime_clusters(OLD)
    with densemine.oa_biclusters(pairs) as result:
        assert_equal(found(result), expected)
        assert densemine.evaluate(result, pairs)["coverage"]["tuples"] == 1
        densemine.export(result, private / "all.csv", top=1000)
        densemine.report(result, private / "page.html")
    assert len(pd.read_csv(private / "all.csv")) == len(expected)
    assert "<html" in (private / "page.html").read_text()


def test_what_cannot_work_is_refused_by_name(spark, private):
    pairs = frame_of(spark, OLD)
    (private / "large.csv").write_text("".join(f"user {row:040},item {row % 999:040}\n" for row in range(20_000)))
    pd.DataFrame(OLD, columns=["a", "b"]).to_parquet(private / "pairs.parquet")
    shutil.copytree(RELEASED, private / "released")
    with densemine.oa_biclusters(pairs) as result:
        for action, message in (
            (lambda: densemine.oa_biclusters(pairs, plan="partitioned"), "needs a scratch folder"),
            (lambda: densemine.oa_biclusters(pairs, plan="partitioned", scratch=private), "does not share that disk"),
            (lambda: result.write(private / "out"), "does not share that disk"),
            (lambda: result.write("hdfs:///groups"), "client of Spark Connect does not have"),
            (lambda: densemine.load_result(spark, "hdfs:///groups"), "client of Spark Connect does not have"),
            (lambda: densemine.read_relation(spark, "hdfs:///clicks"), "client of Spark Connect does not have"),
            (lambda: densemine.read_relation(spark, private / "large.csv"), "server of Spark Connect does not see"),
            (lambda: densemine.read_relation(spark, private / "pairs.parquet"), "server of Spark Connect does not see"),
            (lambda: densemine.load_result(spark, private / "released"), "server of Spark Connect does not see"),
        ):
            with pytest.raises(InputError, match=message):
                action()
