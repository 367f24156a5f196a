import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from densemine.kernels.components import contract
from densemine.spark.compatibility import from_arrow
from densemine.spark.components import batch_by_size, connected_components
from densemine.spark.labels import number_labels
from densemine.spark.workspace import Workspace


def scattered_edges(seed):
    """A sparse random graph, a path and some loops, on vertices of any sign and size."""
    rng = np.random.default_rng(seed)
    path = np.arange(300, 340)
    ends = np.concatenate((rng.integers(0, 300, (200, 2)), np.stack((path[:-1], path[1:]), 1), [[350, 350], [0, 0]]))
    return rng.integers(-(2**62), 2**62, 400)[rng.permutation(ends)]


def expected_components(edges):
    return {vertex: min(group) for group in nx.connected_components(nx.Graph(edges.tolist())) for vertex in group}


@pytest.mark.parametrize("seed", range(20))
def test_contraction_equals_networkx(seed):
    edges = scattered_edges(seed)
    assert dict(zip(*contract(edges[:, 0], edges[:, 1]), strict=True)) == expected_components(edges)


@pytest.mark.parametrize("one_task_edges", [100, 230, None])
def test_components_equal_networkx(spark, one_task_edges):
    edges = scattered_edges(0)
    frame = from_arrow(spark, pa.table({"a": edges[:, 0], "b": edges[:, 1]})).repartition(3)
    workspace = Workspace(spark)
    found = connected_components(workspace, frame, one_task_edges)
    assert sorted(map(tuple, found.table.collect())) == sorted(expected_components(edges).items())
    assert (found.rounds > 0) == (one_task_edges is not None)
    workspace.close()


def test_labels_get_numbers_of_their_own(spark):
    workspace = Workspace(spark)
    rows = number_labels(workspace, spark.range(500).selectExpr("concat('v', id % 70)")).collect()
    assert sorted(row.label for row in rows) == sorted(f"v{number}" for number in range(70))
    assert len({row.code for row in rows}) == 70
    workspace.close()


def test_large_components_come_first_and_small_ones_share(spark):
    sizes = spark.range(50).selectExpr("id", "case id when 7 then 60 when 9 then 90 else 2 end")
    placed, batches = batch_by_size(sizes, 50)
    batch_of = dict(map(tuple, placed.collect()))
    assert (batch_of.pop(9), batch_of.pop(7), batches) == (0, 1, 4)
    assert (len(batch_of), set(batch_of.values())) == (48, {2, 3})


def test_one_task_takes_many_edges_between_few_vertices_part_by_part(spark):
    edges = np.random.default_rng(0).integers(0, 15, (400, 2)) * 3 + np.arange(400)[:, None] % 3
    frame = from_arrow(spark, pa.table({"a": edges[:, 0], "b": edges[:, 1]})).repartition(3)
    workspace = Workspace(spark)
    found = connected_components(workspace, frame, one_task_edges=100)
    assert (dict(map(tuple, found.table.collect())), found.rounds) == (expected_components(edges), 0)
    workspace.close()
