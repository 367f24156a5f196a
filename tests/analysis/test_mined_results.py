"""The three jobs on what the miners really write."""

import json
import re
import shlex
from html import unescape

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from densemine.cli.results import job_of
from tests.analysis.folders import run_job, write_input
from tests.analysis.test_report import page_of


def evaluated(spark, result, *flags):
    run_job("evaluate", "--result", result, "--output", result.parent / "measures.json", *flags, spark=spark)
    return json.loads((result.parent / "measures.json").read_text())


@pytest.mark.parametrize("job", ["conjunctive", "bicluster-editing", "gamer", "concepts"])
def test_a_demo_is_drawn_measured_and_repeated(spark, tmp_path, job):
    result = tmp_path / "result"
    run_job(job, "--demo", "--output", result, "--quiet", spark=spark)
    html, data = page_of(result)
    assert "left out" not in html
    assert all(cluster["picture"] for cluster in data["clusters"])
    measures = evaluated(spark, result, "--truth", result)
    assert (measures["notes"], measures["truth"]["cells"]["f1"]) == ([], 1)
    assert measures["coverage"]["tuples"] > 0.3
    run_job("export", "--result", result, "--output", tmp_path / "best.graphml")
    best = nx.read_graphml(tmp_path / "best.graphml").nodes["c1"]
    assert best.get("proved") is (True if job in ("gamer", "concepts") else None)

    command = re.search('<pre id="command">(.*)</pre>', html)[1]
    _, name, *words = shlex.split(unescape(re.sub("</?span>", "", command)))
    miner = job_of(json.loads((result / "run.json").read_text()))
    assert name == job
    assert miner.parse(words)[miner.parameters] == miner.parse(["--demo"])[miner.parameters]


def test_an_appended_result_is_compared_with_all_its_tuples(spark, tmp_path, capsys):
    for pairs in (["ab", "bc"], ["cd"]):
        write_input(tmp_path / "edges.csv", ["from", "to"], map(tuple, pairs))
        flags = "--input", tmp_path / "edges.csv", "--one-mode", "reflexive", "--append", "--quiet"
        run_job("oa-biclusters", *flags, "--output", tmp_path / "result", spark=spark)
    measures = evaluated(spark, tmp_path / "result", "--sweep")
    assert (measures["total"]["tuples"], measures["notes"]) == (10, [])
    assert capsys.readouterr().out.split("\n")[:2] == [
        "density  clusters  generators  covered tuples",
        "   0.00        10          10       10 100.0%",
    ]


def test_remote_paths_and_labels_that_only_spark_spells(spark, tmp_path):
    spark.sparkContext._jsc.hadoopConfiguration().set("fs.viewfs.mounttable.analysis.link./data", tmp_path.as_uri())
    remote = "viewfs://analysis/data"
    pq.write_table(
        pa.table({"0": [1, 2, 3], "1": ["a", "b", "b"], "2024": [4.0, 4.0, 1e7]}), tmp_path / "ratings.parquet"
    )
    run_job(
        "oa-biclusters",
        "--input",
        tmp_path / "ratings.parquet",
        "--columns",
        "2,3",
        "--output",
        tmp_path / "out",
        "--quiet",
        spark=spark,
    )
    for job in ("export", "report"):
        for folder, name in ((tmp_path, "local"), (remote, "remote")):
            run_job(job, "--result", f"{folder}/out", "--output", f"{folder}/{name}", spark=spark)
        written = (tmp_path / "remote").read_text().replace(remote, str(tmp_path))
        assert written == (tmp_path / "local").read_text()
    assert '"cells":"9990"' in written
