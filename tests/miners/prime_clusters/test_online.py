import subprocess
import sys

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from densemine import InputError, OnlineClusters
from tests.miners.prime_clusters import naive
from tests.relations import relations


@settings(max_examples=40)
@given(relations(), st.sampled_from([0, 0.5, "2/3", 1]))
def test_at_any_moment_it_has_the_clusters_of_the_tuples_so_far(rows, min_density):
    online, modes = OnlineClusters(), len(rows[0])
    for end in range(20, len(rows) + 20, 20):
        online.add(iter(rows[end - 20 : end]))
        expected = naive.prime_clusters(rows[:end], min_density)
        frame = online.clusters(min_density)
        clusters = [tuple(map(frozenset, row)) for row in frame.iloc[:, 1 : 1 + modes].values]
        assert clusters == naive.best_first(expected)
        assert list(frame["cluster_id"]) == [naive.cluster_id(cluster).hex() for cluster in clusters]
        for measure in ("mass", "generators"):
            assert list(frame[measure]) == [expected[cluster][measure] for cluster in clusters]


@pytest.mark.parametrize("batch", [[("a", "b"), ("a", "b", "c")], ("ab", "cd"), [("a", ["b"])], [1, 2]])
def test_of_a_bad_batch_nothing_is_taken(batch):
    online = OnlineClusters(["left", "right"])
    with pytest.raises(InputError):
        online.add(batch)
    assert online.clusters().empty
    assert list(online.clusters().columns[:3]) == ["cluster_id", "left", "right"]


def test_it_needs_no_spark():
    program = "import sys, densemine; densemine.OnlineClusters(2); sys.exit('pyspark' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_a_table_gives_its_rows_and_names_the_modes():
    rows = [("owl", True, 1e7), ("owl", False, 1e7), ("fox", True, 0.5)]
    frame, by_rows = pd.DataFrame(rows, columns=["animal", "wild", "size"]), OnlineClusters(["animal", "wild", "size"])
    by_rows.add(rows)
    assert by_rows.clusters().iloc[0, 1:4].tolist() == [["owl"], ["false", "true"], ["1.0E7"]]
    for convert in (pd.DataFrame, pa.Table.from_pandas, pl.from_pandas):
        online = OnlineClusters()
        online.add(convert(frame[:2]))
        online.add(convert(frame[["size", "animal", "wild"]][2:]))
        assert online.clusters().equals(by_rows.clusters())
        with pytest.raises(InputError, match="has the columns animal, wild, but the modes are"):
            online.add(convert(frame[["animal", "wild"]]))
