"""Relations for tests, and results in the form of the naive reference."""

import itertools
import json
import random
from collections import defaultdict

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import strategies as st

from densemine.spark.compatibility import from_arrow, to_arrow
from tests.miners.prime_clusters import naive


@st.composite
def relations(draw, modes=st.integers(2, 5)):  # noqa: B008
    """Lists of rows, with repeats. So few members a mode make twins, full boxes and ties common."""
    members = [st.integers(0, draw(st.integers(0, 5))) for _ in range(draw(modes))]
    return draw(st.lists(st.tuples(*members), min_size=1, max_size=60))


def skewed(seed, modes, rows, members):
    """Rows with hubs, long enough for both ways of intersecting."""
    draw = random.Random(seed)
    return [tuple(int(members ** draw.random() ** 1.5) for _ in range(modes)) for _ in range(rows)]


def box(*sizes):
    return list(itertools.product(*map(range, sizes)))


def cross(modes, arm):
    """The tuples that differ from (0, ..., 0) in one place: that tuple's cluster has volume arm^modes."""
    return [tuple(value * (place == mode) for place in range(modes)) for mode in range(modes) for value in range(arm)]


SHAPES = {
    "single pair": [(0, 0)],
    "single tuple": [(0, 0, 0, 0)],
    "star": box(1, 50),
    "star of objects": box(50, 1),
    "star of three modes": box(1, 40, 1),
    "complete": box(5, 7),
    "complete box": box(3, 4, 2, 3),
    "twins": [*box(3, 3), (3, 0), (4, 0), (0, 3), (0, 4)],
    "repeated rows": box(2, 2, 2) * 3,
    "volume past 2^63": cross(16, 17),
    "hubs": skewed(0, 2, 900, 200),
    "hubs of three modes": skewed(1, 3, 900, 300),
    "hubs of five modes": skewed(2, 5, 500, 8),
}


def found(result):
    """{cluster: its row}. On the way it checks the ids, the sizes, and that `sets` holds each used set once."""
    return checked_clusters(result.run, to_arrow(result.clusters).to_pylist(), to_arrow(result.sets).to_pylist())


def read_folder(folder):
    """`found`, and the rows of every table, from a result folder as pandas would read it: without densemine."""
    tables = {path.name: pq.read_table(path).to_pylist() for path in folder.iterdir() if path.is_dir()}
    return checked_clusters(json.loads((folder / "run.json").read_text()), tables["clusters"], tables["sets"]), tables


def files_in(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def checked_clusters(run, rows, set_rows):
    modes, members = run["modes"], defaultdict(list)
    for row in set_rows:
        members[row["set_id"], row["mode"]].append(row["member"])
    clusters = {}
    for row in rows:
        sets = [members.get(key, []) for key in zip(row["sets"], modes, strict=True)]
        cluster = tuple(map(frozenset, sets))
        assert row["sizes"] == list(map(len, sets)) == list(map(len, cluster))
        assert row["sets"] == [naive.set_id(own, place) for place, own in enumerate(cluster)]
        assert row["cluster_id"] == naive.cluster_id(cluster)
        clusters[cluster] = row
    assert len(clusters) == len(rows) == run["summary"]["clusters"]
    assert {set_id for set_id, _ in members} <= {set_id for row in rows for set_id in row["sets"]}
    return clusters


def assert_equal(clusters, expected):
    assert clusters.keys() == expected.keys()
    for cluster, row in clusters.items():
        measures = {**expected[cluster], "score": expected[cluster]["density"] * expected[cluster]["mass"]}
        for name in row.keys() - {"cluster_id", "sets", "sizes"}:
            exact = isinstance(row[name], int)
            assert row[name] == (measures[name] if exact else pytest.approx(float(measures[name]), 1e-12, 1e-14)), name


def packed(cases):
    """Many relations of the same modes as one, on labels of their own: its clusters are theirs."""
    return [tuple(f"{case}:{label}" for label in row) for case, rows in enumerate(cases) for row in rows]


def frame_of(spark, rows):
    return from_arrow(spark, pa.table(dict(zip("abcdefghijklmnop", zip(*rows, strict=True), strict=False))))
