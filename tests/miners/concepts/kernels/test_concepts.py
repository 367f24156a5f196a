from functools import partial
from itertools import pairwise
from math import prod

import numpy as np
import pytest

from densemine.miners.concepts.kernels.close_by_one import BATCH_MEMBERS, WorkItem
from densemine.miners.concepts.kernels.flat import flatten
from densemine.miners.concepts.kernels.largest import Largest, first_of_volume
from densemine.miners.concepts.kernels.trias import ConceptSearch, find_concepts
from tests.miners.concepts import naive


def random_relation(seed, shape, density):
    crosses = np.random.default_rng(seed).random(shape) < density
    crosses.flat[0] = True
    return [tuple(row) for row in np.argwhere(crosses).tolist()]


def batches(tuples, min_sizes=None, tasks=1):
    flat = flatten([np.array(column, np.int32) for column in zip(*tuples, strict=True)])
    for task in range(tasks):
        yield from find_concepts(flat, min_sizes or [1] * len(tuples[0]), WorkItem(task, tasks))


def as_sets(sides):
    sets = [[side.indices[a:b].tolist() for a, b in pairwise(side.indptr)] for side in sides]
    assert all(len(set(members)) == len(members) for side in sets for members in side)
    return list(zip(*(map(frozenset, side) for side in sets), strict=True))


def search(tuples, min_sizes=None, tasks=1):
    found = [concept for sides in batches(tuples, min_sizes, tasks) for concept in as_sets(sides)]
    assert len(found) == len(set(found)), "a concept came twice"
    return set(found)


def volume(concept):
    return prod(map(len, concept))


def test_the_four_readers_of_the_paper():
    likes = [(0, 0), (0, 3), (1, 0), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2), (3, 3)]
    expected = [("01", "0"), ("23", "12"), ("03", "3"), ("123", "2"), ("0", "03"), ("1", "02"), ("3", "123")]
    assert search(likes) == {tuple(frozenset(map(int, side)) for side in concept) for concept in expected}


@pytest.mark.parametrize("shape", [(1, 1), (7, 6), (4, 8), (5, 4, 3), (1, 4, 4), (14, 3, 3), (3, 3, 2, 3), (2,) * 5])
@pytest.mark.parametrize("density", [0.2, 0.5, 0.8, 1])
def test_concepts_equal_brute_force(shape, density):
    for seed in range(4):
        tuples = random_relation(seed, shape, density)
        assert search(tuples) == search(tuples, tasks=3) == naive.concepts(tuples)


@pytest.mark.parametrize("shape", [(8, 7), (5, 4, 4), (4, 3, 3, 3)])
def test_minimum_sizes_prune_nothing_that_is_large_enough(shape):
    kept = 0
    for seed in range(12):
        tuples = random_relation(seed, shape, 0.75)
        min_sizes = np.random.default_rng(seed).integers(1, 7 - len(shape), len(shape)).tolist()
        expected = naive.concepts(tuples, min_sizes)
        assert search(tuples, min_sizes, tasks=2) == expected
        kept += len(expected)
    assert kept > 20


@pytest.mark.parametrize(("shape", "density"), [((300, 9), 0.6), ((9, 300), 0.6), ((200, 150), 0.03)])
def test_bitsets_of_many_words(shape, density):
    pairs = random_relation(1, shape, density)
    assert search(pairs, tasks=2) == naive.formal_concepts(pairs)


def test_tasks_take_entire_branches_when_their_roots_are_expensive(monkeypatch):
    monkeypatch.setattr("densemine.miners.concepts.kernels.close_by_one.MAX_REPEATED_SETUP", 0)
    pairs = random_relation(2, (30, 12), 0.4)
    assert search(pairs, tasks=5) == naive.formal_concepts(pairs)


def test_an_exponential_lattice_comes_in_bounded_batches():
    all_but_the_diagonal = [(row, column) for row in range(17) for column in range(17) if row != column]
    found = list(batches(all_but_the_diagonal))
    assert sum(len(extents.sizes()) for extents, _ in found) == 2**17 - 2
    assert max(len(extents.indices) + len(intents.indices) for extents, intents in found) <= BATCH_MEMBERS + 17


def test_minimum_sizes_prune_inside_the_search():
    all_but_the_diagonal = [(row, column) for row in range(60) for column in range(60) if row != column]
    assert len(search(all_but_the_diagonal, [58, 1])) == len(search(all_but_the_diagonal, [1, 58])) == 60 + 60 * 59 // 2


@pytest.mark.parametrize(("shape", "density"), [((500, 10), 0.7), ((700, 60), 0.1), ((600, 14), 0.3)])
def test_rare_earlier_items_without_bitsets(monkeypatch, shape, density):
    monkeypatch.setattr("densemine.miners.concepts.kernels.close_by_one.MAX_ROOT_WORDS", 0)
    rare = [(row, shape[1] + row // 2) for row in range(80)]
    pairs = random_relation(4, shape, density) + rare
    assert search(pairs, tasks=2) == naive.formal_concepts(pairs)


@pytest.mark.parametrize("shape", [(9, 8), (200, 7), (6, 4, 4), (12, 3, 3), (3, 3, 3, 3)])
def test_a_search_resumed_after_every_batch_with_a_rising_volume_misses_nothing(monkeypatch, shape):
    monkeypatch.setattr("densemine.miners.concepts.kernels.close_by_one.BATCH_WORK", 100)
    for seed in range(6):
        tuples = random_relation(seed, shape, 0.7)
        everything = naive.formal_concepts(tuples) if len(shape) == 2 else naive.concepts(tuples)
        final = sorted(map(volume, everything))[len(everything) * seed // 6] if seed else 0
        flat, found = flatten([np.array(column, np.int32) for column in zip(*tuples, strict=True)]), []
        for task in range(2):
            cursor, min_volume = [], 0
            while not (resumed := ConceptSearch(flat, [1] * len(shape), WorkItem(task, 2), cursor)).finished:
                found += as_sets(resumed.next_batch(min_volume).sides())
                cursor, min_volume = resumed.cursor, min(min_volume + 1 + final // 4, final)
        assert len(found) == len(set(found))
        assert {concept for concept in everything if volume(concept) >= final} <= set(found) <= everything


@pytest.mark.parametrize("shape", [(9, 8), (6, 4, 4), (12, 3, 3), (3, 3, 3, 3)])
def test_the_largest_are_those_of_brute_force_and_pauses_do_not_reorder_ties(monkeypatch, shape):
    monkeypatch.setattr("densemine.miners.concepts.kernels.close_by_one.BATCH_WORK", 100)
    for seed in range(8):
        tuples, top = random_relation(seed, shape, 0.7), 1 + 2 * seed
        everything = naive.concepts(tuples)
        cut = sorted(map(volume, everything), reverse=True)[:top][-1]
        flat = flatten([np.array(column, np.int32) for column in zip(*tuples, strict=True)])
        new_search = partial(ConceptSearch, flat, [1] * len(shape), WorkItem())
        found = [concept for sides in Largest(top).among(new_search(), lambda: True) for concept in as_sets(sides)]
        assert set(found) == {concept for concept in everything if volume(concept) >= cut}

        ties = [tie for sides in first_of_volume(new_search(), cut, 999, lambda: True) for tie in as_sets(sides)]
        paused, cursor = [], []
        while not (resumed := new_search(cursor)).finished:
            paused += as_sets(*first_of_volume(resumed, cut, 999, lambda: False))
            cursor = resumed.cursor
        assert paused == ties
        assert set(ties) == {concept for concept in everything if volume(concept) == cut}


@pytest.mark.parametrize("shape", [(4, 7, 7), (6, 6, 6), (12, 4, 4), (3, 4, 4, 3), (9, 8)])
def test_tasks_with_different_cuts_and_pauses_find_each_of_the_largest_once(monkeypatch, shape):
    monkeypatch.setattr("densemine.miners.concepts.kernels.close_by_one.BATCH_WORK", 100)
    for seed in range(4):
        tuples = random_relation(seed, shape, 0.7)
        everything, found = naive.concepts(tuples), []
        cut = sorted(map(volume, everything))[len(everything) * 3 // 4]
        flat = flatten([np.array(column, np.int32) for column in zip(*tuples, strict=True)])
        for task in range(4):
            part = ConceptSearch(flat, [1] * len(shape), WorkItem(task, 4))
            while not part.finished:
                found += as_sets(part.next_batch(cut * task // 3).sides())
                if task % 2:
                    part.restart()
        assert len(found) == len(set(found))
        assert {concept for concept in everything if volume(concept) >= cut} <= set(found) <= everything
