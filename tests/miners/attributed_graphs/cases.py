"""Small random attributed graphs, and running the searches on them without Spark."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.graph import distinct_edges, prepare
from densemine.miners.attributed_graphs.kernels.runner import Effort
from densemine.miners.attributed_graphs.kernels.search import Search
from densemine.miners.attributed_graphs.kernels.set_lists import only_pending
from tests.miners.attributed_graphs import naive

LEAST_EFFORT = Effort(per_call=1, per_subtree=1)  # every node goes back to the queue

DENSITIES = ["0.3", "1/3", "0.4", "0.5", "0.5", "0.6", "2/3", "0.75", "0.9", "1", "0.1"]
QUALITIES = ["1,1,1", "1,1,1", "0,1,0", "1,0,0", "0,0,1", "2,1,1", "0.5,1,1.5", "1,2,0", "0,1,1", "0,0,0", "3,0.2,1"]
OVERLAPS = ["0.5", "0.5", "0.01", "1/3", "0.6", "0.75", "1"]


class Case(NamedTuple):
    edges: list
    values: list  # one row per vertex, of Fractions and None
    widths: list
    definition: Definition

    def expected(self):
        return {group: (dims, float(density)) for group, (dims, density) in self.solved().items()}

    def solved(self):
        wanted = self.definition
        given = (self.edges, self.values, self.widths, wanted.min_density, wanted.min_size, wanted.min_dims)
        if wanted.method == "gamer":
            return naive.gamer(*given, wanted.quality, wanted.r_obj, wanted.r_dim, wanted.break_ties)
        return {"exact": naive.dcb_exact, "heuristic": naive.dcb_heuristic}[wanted.method](*given)

    def defined(self, **changes):
        return self._replace(definition=replace(self.definition, **changes))

    def matrix(self):
        return np.array([[np.nan if value is None else float(value) for value in row] for row in self.values])


def random_case(seed, method="gamer", most_vertices=9):
    """Values are tenths from a short range, so ties and gaps of exactly one width are common."""
    rng = random.Random(seed)
    vertices, dims = rng.randint(4, most_vertices), rng.choice([0, 0, 1, 2, 3, 4, 6])
    linked, spread, missing = rng.choice([0.25, 0.4, 0.6, 0.8, 0.95]), rng.choice([3, 5, 8]), rng.choice([0, 0, 0.1])
    edges = [pair for pair in combinations(range(vertices), 2) if rng.random() < linked]
    values = [
        [None if rng.random() < missing else Fraction(4 + rng.randint(0, spread), 10) for _ in range(dims)]
        for _ in range(vertices)
    ]
    widths = [Fraction(rng.choice([0, 2, 3, 3, 4]), 10) for _ in range(dims)]
    given = (method, Fraction(rng.choice(DENSITIES)), rng.randint(2, 5), rng.randint(0, (dims + 1) // 2))
    if method != "gamer" or rng.random() < 0.2:
        return Case(edges, values, widths, Definition(*given, tuple(map(float, widths))))
    a, b, c = map(Fraction, rng.choice(QUALITIES).split(","))
    overlaps = Fraction(rng.choice(OVERLAPS)), Fraction(rng.choice([*OVERLAPS, "0"]))
    return Case(edges, values, widths, Definition(*given, tuple(map(float, widths)), (a, b, c * bool(dims)), *overlaps))


def all_but_a_matching(pairs):
    """Each choice of one vertex from every pair is a maximal clique."""
    return [(u, v) for u, v in combinations(range(2 * pairs), 2) if u // 2 != v // 2]


def start(edges, values, definition):
    """Return a new search, and the original id of each of its vertices."""
    ends = np.array(edges, np.int32).reshape(-1, 2)
    graph, original_ids = prepare(*distinct_edges(ends[:, 0], ends[:, 1]), values, definition)
    return Search.of(graph, definition), original_ids


def in_parts(search, count, effort=LEAST_EFFORT):
    """Finish a search as the executors would, with one kernel call for each part between two merge steps."""
    while not search.finished:
        parts, waiting = search.split(count)
        search = waiting.merged([part.advanced(0, effort=effort).partial_result() for part in parts])
        search = search.advanced(0, effort=effort)
    return search


def clusters_of(search, original_ids):
    kept, found = only_pending(search.kept), {}
    for record in kept.records:
        items = kept.items[record["start"] :][: record["size"] + record["rest"]]
        group = frozenset(original_ids[items[: record["size"]]].tolist())
        assert group not in found
        found[group] = (frozenset(items[record["size"] :].tolist()), record["density"])
    return found


def mine(edges, values, definition, finish=Search.advanced):
    search, original_ids = start(edges, values, definition)
    search = finish(search)
    assert search.finished
    return clusters_of(search, original_ids)
