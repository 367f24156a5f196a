"""Frames, graphs and matrices as Arrow tables, without Spark."""

from collections import Counter
from datetime import UTC, date, datetime, time
from decimal import Decimal
from uuid import UUID

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from densemine import InputError
from densemine.readers.in_memory.frames import frame_tuples
from densemine.readers.in_memory.graphs import PairOptions, graph_pairs, matrix_pairs


def rows_of(table):
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def pairs_of(convert, data, **options):
    return sorted(rows_of(convert(data, PairOptions.among(options))), key=str)


NOON = datetime(2024, 5, 1, 12)
PANDAS_COLUMNS = [
    (pd.Series([7, None]), "int64", [7, None]),
    (pd.Series([7.0, 8.0]), "double", [7.0, 8.0]),
    (pd.Series([7.5, None]), "double", [7.5, None]),
    (pd.Series([np.inf, None]), "double", [np.inf, None]),
    (pd.Series([2**60 + 1, None], dtype="Int64"), "int64", [2**60 + 1, None]),
    (pd.Series([2**60 + 1, np.nan, pd.NA], dtype=object), "int64", [2**60 + 1, None, None]),
    (pd.Series([2**70, 1]), "string", [str(2**70), "1"]),
    (pd.Series([200], dtype="uint8"), "int16", [200]),
    (pd.Series([2**63], dtype="uint64"), "decimal128(20, 0)", [2**63]),
    (pd.Series([0.5], dtype="float16"), "float", [0.5]),
    (pd.Series([True, None]), "bool", [True, None]),
    (pd.Series(["a", np.nan, pd.NaT]), "string", ["a", None, None]),
    (pd.Series(["a", None], dtype="string[pyarrow]"), "string", ["a", None]),
    (pd.Series([None, None]), "string", [None, None]),
    (pd.Series([1, "a", True, 1e7, 2.5, None]), "string", ["1", "a", "true", "1.0E7", "2.5", None]),
    (pd.Series([1, True]), "string", ["1", "true"]),
    (pd.Series([NOON, NOON.date()], dtype=object), "string", ["2024-05-01 12:00:00", "2024-05-01"]),
    (pd.Series(pd.Categorical([3, None, 3], categories=[9, 3])), "int64", [3, None, 3]),
    (pd.Series(pd.Categorical([1, "a"])), "string", ["1", "a"]),
    (pd.Series(pd.Categorical([None])), None, [None]),
    (pd.Series(pd.cut([1, 7], [0, 5, 9])), "string", ["(0, 5]", "(5, 9]"]),
    (pd.Series([pd.Period("2024-05"), None]), "string", ["2024-05", None]),
    (pd.Series([NOON, None]), "timestamp[us]", [NOON, None]),
    (pd.Series([NOON]).dt.tz_localize("Asia/Tokyo"), "timestamp[us, tz=UTC]", [NOON.replace(hour=3, tzinfo=UTC)]),
    (pd.Series([date(2024, 5, 1)]), "date32[day]", [date(2024, 5, 1)]),
    (pd.Series([time(9, 30)]), "string", ["09:30:00"]),
    (pd.Series([Decimal("1.50")]), "decimal128(3, 2)", [Decimal("1.50")]),
    (pd.Series([UUID(int=1)]), "string", [str(UUID(int=1))]),
    (pd.Series(pd.arrays.SparseArray([0, 4])), "int64", [0, 4]),
]


@pytest.mark.parametrize(("values", "kind", "expected"), PANDAS_COLUMNS)
def test_a_pandas_column(values, kind, expected):
    column = frame_tuples(pd.DataFrame({"a": values, "b": 1}))["a"]
    assert column.to_pylist() == expected
    assert kind in (None, str(column.type))


def test_floats_that_may_have_been_long_ids_are_warned_of(caplog):
    assert frame_tuples(pd.DataFrame({"id": [2**60 + 1, None], "b": 1}))["id"].type == pa.float64()
    assert 'dtype="Int64"' in caplog.text


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame({"a": [{"k": 1}], "b": 1}), '"a" holds dictionaries'),
        (pd.DataFrame({"a": [[1], 2], "b": 1}), "lists in some rows"),
        (pd.DataFrame({"a": [[[1]]], "b": 1}), "not single values"),
        (pd.DataFrame({"a": ["\ud800"], "b": 1}), "not valid Unicode"),
        (pd.DataFrame({"a": [b"\xff", 1], "b": 1}), "not valid UTF-8"),
        (pd.DataFrame({"a": pd.to_datetime([1, 2]), "b": 1}), '"a" has nanoseconds'),
        (pa.table({"a": [{"k": 1}], "b": [1]}), '"a" holds struct'),
    ],
)
def test_a_column_that_holds_no_labels_is_named(frame, message):
    with pytest.raises(InputError, match=message):
        frame_tuples(frame)


def test_a_pandas_index_is_a_mode_only_where_the_columns_are_too_few(caplog):
    frame = pd.DataFrame({"user": ["ann", "bob"], "item": ["tea", "jam"], "day": [1, 2]})
    pairs = frame[["user", "item"]]
    for same in (pairs.iloc[[0, 1]], pairs.set_index("user"), pairs.set_index("user")["item"]):
        assert frame_tuples(same).to_pydict() == pairs.to_dict("list")
    for same in (pairs.set_index(["user", "item"]), pairs.set_index("user", drop=False)):
        assert frame_tuples(same).to_pydict() == pairs.to_dict("list")
    assert frame_tuples(pa.Table.from_pandas(pairs.set_axis([5, 3]))).to_pydict() == pairs.to_dict("list")
    assert frame_tuples(frame.set_index(["user", "item"]), least_columns=3).to_pydict() == frame.to_dict("list")
    assert not caplog.text
    assert frame_tuples(frame.set_index("day")).to_pydict() == pairs.to_dict("list")
    assert "index (day) is not mined" in caplog.text


def test_column_names_become_text():
    assert frame_tuples(pd.DataFrame([(1, 2)])).column_names == ["0", "1"]
    levels = pd.MultiIndex.from_tuples([("user", ""), ("item", "max")])
    assert frame_tuples(pd.DataFrame([(1, 2)], columns=levels)).column_names == ["user", "item_max"]


LISTS = st.none() | st.lists(st.none() | st.sampled_from("abc"), max_size=3)


@given(st.lists(st.tuples(st.integers(0, 3), LISTS, LISTS), min_size=1, max_size=6))
def test_array_columns_give_a_row_for_each_item(rows):
    expected = Counter((key, x, y) for key, xs, ys in rows for x in xs or [None] for y in ys or [None])
    texts = pa.list_(pa.string())
    table = pa.table(list(map(list, zip(*rows, strict=True))), pa.schema({"key": pa.int64(), "x": texts, "y": texts}))
    in_chunks = pa.concat_tables([table[:1], table[1:]])
    for frame in (in_chunks, table.to_pandas(), pd.DataFrame(rows), pl.from_arrow(table).lazy()):
        assert Counter(rows_of(frame_tuples(frame))) == expected


def test_a_lone_array_column_is_numbered_as_a_file_of_transactions_is(caplog):
    baskets = pd.DataFrame({"items": [{"tea"}, (), ["tea", "jam"]]})
    assert rows_of(frame_tuples(baskets)) == [(1, "tea"), (2, None), (3, "tea"), (3, "jam")]
    assert "numbered from 1" in caplog.text
    assert rows_of(frame_tuples(baskets.rename_axis("basket")))[0] == (0, "tea")
    with pytest.raises(InputError, match="column of ids"):
        frame_tuples(baskets, is_addition=True)


def test_the_types_of_polars():
    frame = pl.DataFrame({"a": ["x", None], "b": [[1, 2], [3, 4]], "c": [["p"], []]})
    frame = frame.cast({"a": pl.Categorical, "b": pl.Array(pl.UInt32, 2), "c": pl.List(pl.Categorical)})
    table = frame_tuples(frame)
    assert rows_of(table) == [("x", 1, "p"), ("x", 2, "p"), (None, 3, None), (None, 4, None)]
    assert table.schema.types == [pa.string(), pa.int64(), pa.string()]


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "lil", "dok", "dia", "bsr"])
def test_a_matrix_gives_its_cells_that_are_not_zero(layout):
    entries = [(0, 1, 2.0), (0, 1, 0.5), (1, 0, 0.0), (1, 1, 1.0), (1, 1, -1.0), (2, 0, -3.0), (2, 2, np.nan)]
    rows, columns, values = zip(*entries, strict=True)
    for kind in (sparse.coo_matrix, sparse.coo_array):
        matrix = kind((values, (rows, columns)), shape=(4, 4)).asformat(layout)
        stored = matrix.nnz
        assert pairs_of(matrix_pairs, matrix) == [(0, 1), (2, 0)]
        assert pairs_of(matrix_pairs, matrix, weight_column="value") == [(0, 1, 2.5), (2, 0, -3.0)]
        assert pairs_of(matrix_pairs, matrix, one_mode="reflexive") == [(0, 1), (2, 0), (3, 3)]
        assert matrix.nnz == stored


def test_the_matrix_of_a_graph_is_square():
    with pytest.raises(InputError, match="2 by 3"):
        pairs_of(matrix_pairs, sparse.eye(2, 3), one_mode="irreflexive")


@given(st.sets(st.tuples(st.integers(0, 5), st.sampled_from("abcde")), min_size=1).map(list).flatmap(st.permutations))
def test_a_graph_that_was_built_from_pairs_gives_them_back(pairs):
    marked = nx.Graph((item, user) for user, item in pairs)
    nx.set_node_attributes(marked, {vertex: int(isinstance(vertex, str)) for vertex in marked}, "bipartite")
    for graph in (nx.Graph(pairs), nx.DiGraph(pairs), nx.MultiGraph(pairs), marked):
        assert pairs_of(graph_pairs, graph) == sorted(pairs, key=str)


def test_directions_isolated_vertices_and_weights(caplog):
    graph = nx.Graph([(1, 2), (2, 3), (1, 3)])
    graph.add_node(4)
    once, both = [(1, 2), (1, 3), (2, 3)], [(1, 2), (1, 3), (2, 1), (2, 3), (3, 1), (3, 2)]
    assert pairs_of(graph_pairs, graph, one_mode="irreflexive") == once
    assert pairs_of(graph_pairs, graph, one_mode="reflexive") == [*once, (4, 4)]
    assert pairs_of(graph_pairs, graph, one_mode="irreflexive", directed=True) == both
    assert not caplog.text
    assert pairs_of(graph_pairs, graph) == both
    assert "not bipartite" in caplog.text
    weighted = nx.DiGraph([((0, 0), "a", {"w": 1}), ((0, 1), "a", {"w": 0.5}), ((0, 1), "b")])
    expected = [("(0, 0)", "a", 1.0), ("(0, 1)", "a", 0.5), ("(0, 1)", "b", None)]
    assert pairs_of(graph_pairs, weighted, weight_column="w") == expected
    with pytest.raises(InputError, match='attribute "weight"'):
        pairs_of(graph_pairs, weighted, weight_column="weight")
    nx.set_node_attributes(graph, {1: 0, 2: 1, 3: 1}, "bipartite")
    with pytest.raises(InputError, match=r"edge \(2, 3\) does not join"):
        pairs_of(graph_pairs, graph)
