"""Relations with planted boxes, and a check of a result's tables against the naive reference."""

import itertools
import random

import pytest

from tests.miners.significant_groups import naive
from tests.relations import checked_clusters


def with_boxes(seed, members, noise, shapes, density=0.9):
    """Returns rows, of which `noise` are random and favour low numbers, and the boxes of `shapes` planted in them."""
    draw = random.Random(seed)
    rows = [tuple(int(count * draw.random() ** 2) for count in members) for _ in range(noise)]
    boxes = [[draw.sample(range(count), size) for count, size in zip(members, shape, strict=True)] for shape in shapes]
    rows += [cell for box in boxes for cell in itertools.product(*box) if draw.random() < density]
    return rows, [tuple(frozenset(map(str, own)) for own in box) for box in boxes]


def modes_in(tables):
    return sorted(set(tables["sets"]["mode"].to_pylist()))


def listed(tables):
    """{box: its row}, best first. The modes' names must be in alphabetical order."""
    rows = sorted(tables["clusters"].to_pylist(), key=lambda row: (-row["score"], row["cluster_id"]))
    run = {"modes": modes_in(tables), "summary": {"clusters": len(rows)}}
    return checked_clusters(run, rows, tables["sets"].to_pylist())


def check_rows(tables, relation, graph=None, threshold=7):
    """Check every number in `tables`, and return the boxes."""
    rows, modes = listed(tables), modes_in(tables)
    expected = naive.selection(relation, rows, threshold, graph is not None, bool(graph and not graph.directed))
    assert [box for box, _ in expected] == list(rows)
    for (box, gain), row in zip(expected, rows.values(), strict=True):
        mass, chance = len(naive.inside(relation, box)), naive.expected_mass(relation, box)
        assert row["score"] == pytest.approx(gain, abs=1e-3)
        assert (row["mass"], row["volume"]) == (mass, len(list(itertools.product(*box))))
        assert (row["density"], row["expected_mass"], row["lift"]) == pytest.approx(
            (mass / row["volume"], chance, mass / chance)
        )
        support = [own for own in tables["support"].to_pylist() if own["cluster_id"] == row["cluster_id"]]
        assert len(support) == sum(row["sizes"])
        found = {(modes.index(own["mode"]), own["member"]): (own["tuples"], own["share"]) for own in support}
        assert found == naive.support(relation, box)
    return list(rows)
