"""`report`, `export` and `evaluate` from Python give what their jobs give."""

import json
import re
from decimal import Decimal

import pandas as pd
import pytest

import densemine
from densemine import InputError
from tests.analysis.folders import run_job, write_result
from tests.analysis.test_report import bicluster_result, editing_result, graph_result, page_of, rows_of

PAIRS = pd.DataFrame([("a", "x"), ("a", "y"), ("b", "x")], columns=["user", "item"])


def data_of(page):
    return json.loads(re.search(r'<script id="data" type="application/json">(.*?)</script>', page.html, re.DOTALL)[1])


def test_a_folder_gives_the_jobs_files(spark, tmp_path):
    folder = bicluster_result(tmp_path, PAIRS.values.tolist(), [("ab", "xy"), ("a", "xy")], [0.75, 1])
    result = densemine.load_result(spark, folder)
    assert densemine.report(result, tmp_path / "ours.html").html == page_of(folder)[0]
    assert (tmp_path / "ours.html").read_text() == (tmp_path / "report.html").read_text()
    run_job("export", "--result", folder, "--output", tmp_path / "job.gmt", "--mode", "item", "--top", 1)
    assert densemine.export(result, tmp_path / "ours.gmt", mode="item", top=1) == 1
    assert (tmp_path / "ours.gmt").read_text() == (tmp_path / "job.gmt").read_text()
    for function in (densemine.report, densemine.export):
        for arguments, message in (
            ((result, tmp_path / "input.csv"), "part of the input"),
            ((result, folder / "run.json"), "part of the result"),
            ((result, PAIRS), "must be the path of a file, not DataFrame"),
            ((str(folder), tmp_path / "new"), "must be a Result, not str"),
        ):
            with pytest.raises(InputError, match=message):
                function(*arguments)


def test_edits_are_drawn_through_spark_as_from_a_local_folder(spark, tmp_path):
    folder = editing_result(tmp_path)
    assert densemine.report(densemine.load_result(spark, folder)).html == page_of(folder)[0]


def test_a_result_in_memory_is_drawn_from_what_its_miner_was_given(spark):
    with densemine.oa_biclusters(PAIRS) as result:
        page = densemine.report(result, top=1)
    assert (page.shown, page.omissions) == (1, [])
    assert rows_of(data_of(page)["clusters"][0]["picture"]["matrices"][0]) == ["99", "90"]
    assert "<script" not in page._repr_html_()


def test_attributes_of_any_type_are_drawn_as_those_of_a_file(spark, tmp_path):
    folder = graph_result(tmp_path)
    edges, attributes = pd.read_csv(tmp_path / "edges.csv"), pd.read_csv(tmp_path / "attributes.csv", index_col=0)
    expected = page_of(folder)[1]
    for file in tmp_path.glob("*.csv"):
        file.unlink()
    attributes["age"] = attributes["age"].map(Decimal)
    assert (
        data_of(densemine.report(densemine.load_result(spark, folder), edges=edges, attributes=attributes)) == expected
    )


def test_evaluate_finds_the_weights_in_any_column(spark, tmp_path):
    parameters = {"threshold": 2, "weight_column": "stars"}
    write_result(tmp_path, ["user", "item"], [("ab", "x")], job="bicluster-editing", parameters=parameters)
    ratings = PAIRS.assign(stars=["3", "5", "NA"])[["stars", "user", "item"]]
    measures = densemine.evaluate(densemine.load_result(spark, tmp_path), ratings)
    assert (measures["covered"]["tuples"], measures["total"]["tuples"]) == (1, 2)


def test_an_empty_result_is_true_and_can_be_shown(spark, tmp_path, capsys):
    result = densemine.load_result(spark, write_result(tmp_path, ["user", "item"], []))
    assert (len(result), bool(result), densemine.report(result).shown) == (0, True, 0)
    result.show()
    assert capsys.readouterr().out == "Result of oa-biclusters: 0 clusters of user × item\n"
