"""The same data gives the same rows and ids, whichever way it is held."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import densemine
from densemine import InputError
from densemine.readers.in_memory.attributes import as_attributes
from densemine.readers.in_memory.inputs import as_relation

PAIRS = [(0, 10), (0, 11), (1, 10), (1, 11), (2, 10), (3, 12)]
FRAME = pd.DataFrame(PAIRS, columns=["a.b", "c d"])


def rows_of(frame):
    return sorted(map(tuple, frame.collect()), key=str)


def clusters_of(result):
    with result:
        return result.to_pandas().values.tolist()


def test_every_way_gives_the_same_tuples(spark):
    baskets = FRAME.groupby("a.b")["c d"].agg(list)
    ways = [
        FRAME,
        pl.DataFrame(PAIRS, orient="row"),
        pa.RecordBatch.from_pandas(FRAME),
        sparse.csr_array((np.ones(len(PAIRS)), tuple(zip(*PAIRS, strict=True)))),
        nx.Graph(PAIRS),
        baskets,
        spark.createDataFrame(list(baskets.items()), "`a.b` long, `c d` array<long>"),
    ]
    for way in ways:
        relation = as_relation(way, {})
        assert rows_of(relation) == PAIRS
        assert [kind for _, kind in relation.dtypes] == ["bigint", "bigint"]
    assert relation.columns == as_relation(baskets, {}).columns == ["a.b", "c d"]


def test_a_miner_counts_the_nulls_and_the_empty_arrays_that_it_skips(spark):
    baskets = [(0, [10, 11]), (1, [10, 11]), (2, [10]), (3, [12]), (4, []), (None, [10])]
    with_arrays = densemine.oa_biclusters(spark.createDataFrame(baskets, "a int, b array<int>"))
    with_nulls = densemine.oa_biclusters(pd.DataFrame([*PAIRS, (4, None), (None, 10)]))
    assert with_arrays.run["summary"] == with_nulls.run["summary"]
    assert with_nulls.run["summary"]["rows_skipped"] == 2
    assert clusters_of(with_arrays) == clusters_of(with_nulls)


def test_a_lone_array_column_is_numbered_across_partitions(spark):
    baskets = spark.range(0, 5, 1, 3).selectExpr("array(10 * id, -1) AS items")
    expected = [(row + 1, item) for row in range(5) for item in (-1, 10 * row)]
    assert rows_of(as_relation(baskets, {})) == expected


def test_a_large_frame_arrives_entire(spark):
    times = pd.date_range("2024-03-31", periods=30_000, freq="s")
    relation = as_relation(pd.DataFrame({"number": range(30_000), "time": times}), {})
    totals = relation.selectExpr("count(*)", "sum(number)", "string(max(time))").first()
    assert tuple(totals) == (30_000, 30_000 * 29_999 // 2, str(times[-1]))


def test_the_id_of_attributes(spark):
    frame = pd.DataFrame({"heat": [1, 2.5], "gene": ["a", "b"], "notes": [{}, {}]})
    graph = nx.Graph()
    graph.add_nodes_from([("a", {"heat": 1, "notes": {}}), ("b", {"heat": 2.5})])
    ways = [
        (frame, "gene"),
        (frame.set_index("gene"), None),
        (frame.set_index("gene"), "gene"),
        (frame.set_index("gene", drop=False), None),
        (frame.set_index("gene").rename_axis(None), None),
        (pl.DataFrame({"heat": [1, 2.5], "gene": ["a", "b"]}, strict=False), 2),
        (graph, None),
    ]
    for way, id_column in ways:
        assert rows_of(as_attributes(way, spark, id_column, ["heat"])) == [("a", 1.0), ("b", 2.5)]
    with pytest.raises(InputError, match="also the name of another column"):
        as_attributes(pd.DataFrame([("a", 1, 2)]), spark, dimensions=[1, 2])


def test_a_graph_brings_its_own_attributes(spark):
    graph = nx.DiGraph([(1, 2), (2, 3), (3, 1), (3, 4)])
    graph.add_node(5, heat=0.5)
    nx.set_node_attributes(graph, {1: 0.4, 2: 0.5, 3: 0.7, 4: 3}, "heat")
    result = densemine.gamer(graph, width=0.3, min_size=3, min_dims=1)
    assert result.run["mode_types"] == ["bigint", "string"]
    assert [row[1:3] for row in clusters_of(result)] == [[["1", "2", "3"], ["heat"]]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("pairs.csv", "not str. Read a file with densemine.read_relation"),
        (PAIRS, r"not list. pandas.DataFrame\(rows\)"),
        (np.eye(2), "not ndarray. .*coo_array"),
        (pd.DataFrame(), "no columns"),
        (FRAME[:0], "no rows"),
        (nx.empty_graph(3), "no rows"),
        (FRAME.assign(third=1), "must have 2 columns"),
        (FRAME.set_axis(["a", "a"], axis=1), 'Two modes are called "a"'),
    ],
)
def test_what_cannot_be_mined_is_named(spark, data, message):
    with pytest.raises(InputError, match=message):
        densemine.oa_biclusters(data)
