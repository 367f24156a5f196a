"""Attributes that a vertex has or lacks, as a table and as pairs."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import densemine
from densemine import InputError
from densemine.analysis.origin import Origin
from densemine.miners.attributed_graphs.mining import mine_attributed
from densemine.miners.attributed_graphs.parameters import DcbParameters
from densemine.miners.attributed_graphs.problem import Tuning
from tests.analysis.folders import run_job
from tests.miners.attributed_graphs import naive
from tests.miners.attributed_graphs.test_attributed import DISTRIBUTED, HALF, densities, frame
from tests.relations import read_folder

RANDOM = np.random.default_rng(5)
EDGES = np.argwhere(np.triu(RANDOM.random((11, 11)) < 0.6, 1)).tolist()
COUNTS = RANDOM.integers(1, 4, (11, 5)) * (RANDOM.random((11, 5)) < 0.55)
WORDS = ["count", "flag", "answer", "digits", "007"]
PRESENT = [[Fraction(1) if count else None for count in row] for row in COUNTS]


def labelled(found, names=WORDS):
    assert len(found) > 1
    return {
        (frozenset(map(str, group)), frozenset(names[index] for index in dims)): float(density)
        for group, (dims, density) in found.items()
    }


def test_only_presence_agrees_however_it_is_written(spark):
    ages = [vertex % 4 for vertex in range(11)]
    rows = [
        (vertex, a, bool(b), "yes" if c else " No", f"{d}.0", float(e), ages[vertex])
        for vertex, (a, b, c, d, e) in enumerate(COUNTS.tolist())
    ]
    tables = frame(spark, ["u", "v"], EDGES), frame(spark, ["id", *WORDS, "age"], rows)
    values = [[*row, age] for row, age in zip(PRESENT, ages, strict=True)]
    expected = naive.dcb_exact(EDGES, values, [0] * 5 + [1], HALF, 3, 1)
    found = densemine.dcb(*tables, presence=True, width={"age": 1}, min_size=3, min_dims=1)
    assert densities(found) == labelled(expected, [*WORDS, "age"])


def test_pairs_give_the_clusters_of_the_table(spark):
    pairs = [(str(vertex), f" {WORDS[word]}") for vertex, word in np.argwhere(COUNTS).tolist()]
    pairs += [*pairs[:4], ("0", "rare"), ("0", "rare"), ("1", "rare"), ("1", ""), (None, "count")]
    expected = labelled(naive.gamer(EDGES, PRESENT, [0] * 5, HALF, 3, 1, (1, 1, 1), HALF, HALF))
    edges, options = frame(spark, ["u", "v"], EDGES), {"attribute_pairs": True, "min_size": 3, "min_dims": 1}
    with_more = pd.DataFrame(pairs, columns=["paper", "word"]).assign(year=2020).iloc[:, ::-1]
    result = densemine.gamer(edges, with_more, id_column="paper", dimensions="word", **options)
    assert result.run["summary"]["dimensions"] == 5
    assert densities(result) == expected


@pytest.mark.parametrize("tuning", [Tuning(), DISTRIBUTED], ids=["driver", "executors"])
def test_a_table_that_is_mostly_zeros_names_the_option(spark, caplog, tuning):
    rows = [(vertex, int(vertex == 1), vertex == 2, "yes" if vertex == 3 else "NO", vertex) for vertex in range(11)]
    tables = frame(spark, ["u", "v"], EDGES), frame(spark, ["id", *WORDS[:3], "age"], rows).repartition(2)
    with pytest.raises(InputError, match="Give --width"):
        mine_attributed(*tables, parameters=DcbParameters(), tuning=tuning)
    assert "3 of 4 dimensions are mostly 0, false or no" in caplog.text and "--presence" in caplog.text


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([(1, 1)], {"presence": True, "width": 0.5}, "Leave out --width, or name in it"),
        ([(1, 1)], {"attribute_pairs": True, "width": "a=1"}, "Leave out --width"),
        ([(1, 1, 1)], {"attribute_pairs": True}, "takes two columns"),
        ([("1", " ")], {"attribute_pairs": True}, "no row with both"),
        ([(v, w) for v in range(9) for w in range(v // 2)], {"attribute_pairs": True, "min_size": 2}, "--min-size 4,"),
        (None, {"presence": True}, "--presence is about the attributes"),
    ],
)
def test_bad_input_is_named(spark, monkeypatch, rows, options, message):
    monkeypatch.setattr("densemine.miners.attributed_graphs.presence.MAX_DIMENSIONS", 2)
    attributes = rows and frame(spark, ["id", "a", "b"][: len(rows[0])], rows)
    with pytest.raises(InputError, match=message):
        densemine.gamer(frame(spark, ["u", "v"], EDGES), attributes, **options)


def test_a_file_of_pairs_keeps_its_attributes_as_labels_for_the_job_and_its_evaluation(spark, tmp_path):
    names = ["007", "7", "7.0", "1e3", "12"]
    (tmp_path / "edges.csv").write_text("".join(f"{u},{v}\n" for u, v in [("u", "v"), *EDGES]))
    (tmp_path / "words.csv").write_text("paper,word\n" + "".join(f"{v},{names[w]}\n" for v, w in np.argwhere(COUNTS)))
    inputs = ["--edges", tmp_path / "edges.csv", "--attributes", tmp_path / "words.csv", "--attribute-pairs"]
    run_job("dcb", *inputs, "--min-size", 3, "--min-dims", 1, "--output", tmp_path / "out", spark=spark)
    assert (
        read_folder(tmp_path / "out")[0].keys()
        == labelled(naive.dcb_exact(EDGES, PRESENT, [0] * 5, HALF, 3, 1), names).keys()
    )
    with densemine.load_result(spark, tmp_path / "out") as result:
        assert sorted(Origin(result.run, lambda: spark).dimensions()) == sorted(names)
