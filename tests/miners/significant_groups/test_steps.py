"""The search without Spark: its numbers against the definitions, and its rows under any partitioning."""

import itertools
import random

import networkx
import numpy as np
import pyarrow as pa
import pytest

from densemine.errors import RunError
from densemine.kernels.ids import label_digests
from densemine.kernels.partitions import Partitioner
from densemine.kernels.relation import Graph
from densemine.kernels.tuples import offsets_of
from densemine.miners.significant_groups.kernels.boxes import Boxes, Scored
from densemine.miners.significant_groups.kernels.saturation import DegreeCounts, fit_factors
from densemine.miners.significant_groups.kernels.seeds import part_of, seeds_per_round
from densemine.miners.significant_groups.kernels.selection import select
from tests.miners.prime_clusters.in_memory import hubs_of
from tests.miners.significant_groups import naive
from tests.miners.significant_groups.in_memory import mined
from tests.miners.significant_groups.relations import check_rows, listed, with_boxes
from tests.relations import SHAPES, skewed

UNDIRECTED, DIRECTED = Graph(reflexive=True, directed=False), Graph(reflexive=False, directed=True)
CASES = {
    "pairs": (with_boxes(0, (300, 200), 1500, [(14, 10), (9, 12), (8, 8)]), None),
    "triples": (with_boxes(1, (150, 120, 110), 1500, [(6, 5, 4), (5, 5, 3)]), None),
    "five modes": (with_boxes(2, (120,) * 5, 1100, [(3, 3, 3, 2, 2)]), None),
    "graph": (with_boxes(3, (300, 300), 900, [(12, 10), (9, 9)]), UNDIRECTED),
    "directed graph": (with_boxes(4, (300, 300), 1200, [(12, 10), (9, 9)]), DIRECTED),
}


def relation_of(rows, graph):
    """The tuples that the job works on, with text labels."""
    tuples = {tuple(map(str, row)) for row in rows}
    if graph is None:
        return tuples
    loops = {(vertex, vertex) for row in tuples for vertex in row}
    tuples |= set() if graph.directed else {row[::-1] for row in tuples}
    return tuples | loops if graph.reflexive else tuples - loops


def with_keys(boxes):
    sets = [np.sort(label_digests(pa.array(sorted(own)))[:, 0]) for box in boxes for own in box]
    return Boxes(len(boxes[0]), offsets_of(np.array([len(own) for own in sets])), np.concatenate(sets))


@pytest.mark.parametrize("name", CASES)
def test_planted_boxes_are_found_with_the_numbers_of_the_definitions(name):
    (rows, planted), graph = CASES[name]
    groups, tables = mined(rows, graph=graph)
    boxes = check_rows(tables, relation_of(rows, graph), graph)
    assert len(boxes) == len(planted)
    for box in planted:
        images = [box, box[::-1]] if graph == UNDIRECTED else [box]
        assert max(naive.member_f1(image, other) for image in images for other in boxes) > 0.85
    assert not groups.is_by_shuffles


@pytest.mark.parametrize("blocks", [1, 3])
@pytest.mark.parametrize("name", CASES)
def test_the_selection_from_any_pool_is_the_greedy_one(name, blocks):
    (rows, planted), graph = CASES[name]
    relation, draw = relation_of(rows, graph), random.Random(blocks)
    members = [sorted(own) for own in naive.degrees(relation)]
    pool = [
        tuple(
            frozenset(draw.sample(sorted(own), max(2, len(own) - draw.randrange(5))) + draw.sample(others, extra))
            for own, others in zip(box, members, strict=True)
        )
        for box in planted * 6
        for extra in (0, 1)
    ]
    pool += pool[:2] + ([box[::-1] for box in pool[:4]] if graph == UNDIRECTED else [])
    masses = np.array([len(naive.inside(relation, box)) for box in pool])
    searched = mined(rows, Partitioner(4), graph=graph, blocks=blocks)[0].blocks
    for threshold in (7, -60):
        expected = naive.selection(relation, pool, threshold, graph is not None, graph == UNDIRECTED)
        selected = select(searched, Scored(with_keys(pool), masses, np.zeros(len(pool))), threshold)
        assert selected.gains == pytest.approx([gain for _, gain in expected], abs=1e-3)
        sums = with_keys([box for box, _ in expected])
        assert sorted(sums.sums(sums.keys).tolist()) == sorted(selected.boxes.sums(selected.boxes.keys).tolist())


@pytest.mark.parametrize("name", CASES)
def test_rows_depend_on_no_order_partition_or_block(name):
    (rows, _), graph = CASES[name]
    expected = mined(rows, graph=graph)[1]
    last = len(rows[0]) - 1
    for partitioner, blocks, tasks in [
        (Partitioner(1), 1, 3),
        (Partitioner(5, last), 2, 1),
        (Partitioner(6, 0, hubs_of([0, 1] if last == 1 else [])), 6, 1),
    ]:
        reordered = random.Random(blocks).sample(rows * 2, 2 * len(rows))
        assert mined(reordered, partitioner, graph=graph, blocks=blocks, tasks=tasks)[1] == expected


def test_top_only_cuts_the_list_even_among_ties():
    twins = [(f"{copy}:{a}", f"{copy}:{b}") for copy in range(5) for a in range(6) for b in range(6)]
    rows = twins + [tuple(map(str, row)) for row in CASES["pairs"][0][0]]
    everything = listed(mined(rows)[1])
    assert len({row["score"] for row in everything.values()}) == len(everything) - 4
    for top in range(1, len(everything) + 2):
        assert list(listed(mined(rows, top=top)[1]).items()) == list(everything.items())[:top]


def test_a_sparse_box_and_one_that_overlaps_a_stronger_one():
    draw = random.Random(0)
    planted = [(range(40), range(30)), (range(25, 60), range(18, 45)), (range(100, 160), range(100, 140))]
    rows = [(draw.randrange(3000), draw.randrange(2000)) for _ in range(12_000)]
    for box, density in zip(planted, (0.9, 0.6, 0.3), strict=True):
        rows += [cell for cell in itertools.product(*box) if draw.random() < density]
    boxes = listed(mined(rows)[1])
    for box in planted:
        assert max(naive.member_f1([set(map(str, own)) for own in box], other) for other in boxes) > 0.9


@pytest.mark.parametrize("modes", [2, 3])
@pytest.mark.parametrize("size", [150, 4000])
def test_hubs_alone_are_no_group(modes, size):
    for seed in range(3):
        assert not mined(naive.shuffled(skewed(seed, modes, size, size // 5), seed))[0].found.boxes.size


@pytest.mark.parametrize(
    "name", ["single pair", "single tuple", "star", "complete", "complete box", "volume past 2^63"]
)
def test_relations_with_nothing_to_find(name):
    assert [table.num_rows for table in mined(SHAPES[name])[1].values()] == [0, 0, 0]


@pytest.mark.parametrize("graph", [None, UNDIRECTED])
def test_hubs_that_have_nearly_all_their_cells_are_no_group(graph):
    factors = 450 * np.arange(1, 3001) ** -1.5
    odds = np.outer(factors, factors)
    cells = np.random.default_rng(0).random(odds.shape) < odds / (1 + odds)
    rows = np.argwhere(np.triu(cells) if graph else cells).tolist()
    assert not mined(rows, graph=graph)[0].found.boxes.size
    planted = list(itertools.product(range(2000, 2012), range(2500, 2510)))
    assert mined(rows + planted, graph=graph)[0].found.masses.tolist() == [120]


@pytest.mark.parametrize("modes", [2, 3])
def test_under_the_fitted_factors_each_member_expects_its_degree(modes):
    part = part_of(np.unique(np.array(skewed(0, modes, 3000, 40), np.uint64), axis=0))
    degrees = np.split(part.degrees, part.first_member[1:-1])
    fitted = zip(degrees, fit_factors(list(DegreeCounts.of_part(part)), modes), strict=True)
    odds = np.exp(sum(np.ix_(*(np.interp(np.log(own), *factors) for own, factors in fitted))))
    for mode, own in enumerate(degrees):
        assert np.moveaxis(odds / (1 + odds), mode, 0).reshape(len(own), -1).sum(axis=1) == pytest.approx(own, rel=0.05)


@pytest.mark.parametrize("blocks", [1, 3])
def test_batches_of_boxes_change_no_row(monkeypatch, blocks):
    rows = CASES["triples"][0][0]
    expected = mined(rows)[1]
    monkeypatch.setattr("densemine.miners.significant_groups.kernels.tallies._ENTRIES_PER_TASK", 2000)
    assert mined(rows, Partitioner(3), blocks=blocks)[1] == expected


def test_sixteen_modes():
    rows, (box,) = with_boxes(0, (200,) * 16, 1100, [(2,) * 7 + (1,) * 9], density=1)
    assert list(listed(mined(rows)[1])) == [box]


def test_a_small_relation_is_compared_with_shuffles():
    """Davis's women form two circles."""
    rows = list(networkx.davis_southern_women_graph().edges)
    groups, tables = mined(rows)
    assert groups.is_by_shuffles
    boxes = check_rows(tables, set(rows), None, groups.threshold)
    circles = [{"Evelyn Jefferson", "Laura Mandeville"}, {"Katherina Rogers", "Sylvia Avondale"}]
    assert boxes
    assert all(sum(circle <= women for circle in circles) == 1 for women, _ in boxes)


def test_the_seeds_grow_with_the_input():
    assert seeds_per_round(10**9) > 10 * seeds_per_round(10**6)


@pytest.mark.parametrize(("blocks", "driver_bytes"), [(1, 100), (2, 10_000)])
def test_boxes_that_outgrow_the_driver_are_an_error(blocks, driver_bytes):
    """With one block the driver holds only the finished boxes, and with more also those that are being refined."""
    (rows, _), _ = CASES["pairs"]
    with pytest.raises(RunError, match="Raise --driver-memory"):
        mined(rows, Partitioner(2), blocks=blocks, driver_bytes=driver_bytes)
