"""Attributed graphs with planted twofold clusters. The defaults are those of the GAMer paper's section 5.1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from densemine.errors import InputError
from densemine.generate.kind import Generated, Kind, Truth
from densemine.kernels.arrays import FloatArray, LongArray
from densemine.parameters.option import Check, Parameters, fraction, integer, option, switch
from densemine.results.run import GRAPH_MODES

_NOISE_EDGES = 0.2  # random edges per planted edge, about as in the paper's Figure 18


def _range_of(check: Check) -> Callable[[Any], tuple[Any, Any]]:
    """Return a check that reads one value or "low,high" as a range, and applies `check` to both ends."""

    def checked(value: Any) -> tuple[Any, Any]:
        ends = [check(end) for end in (value if isinstance(value, tuple | list) else str(value).split(","))]
        if len(ends) not in (1, 2) or ends[0] > ends[-1]:
            raise ValueError("one value, or a minimum and a maximum (5,10)")
        return ends[0], ends[-1]

    return checked


@dataclass(frozen=True)
class Attributed(Parameters):
    clusters: int = option(80, integer(1), "how many clusters to plant", "N")
    size: Any = option(15, _range_of(integer(3)), "vertices per cluster: a number, or a range (10,15)", "N")
    density: Any = option("0.6", _range_of(fraction(zero=False)), "each cluster's minimum density, or a range", "D")
    dimensions: int = option(20, integer(1), "how many dimensions; their values lie between 0 and 1", "N")
    relevant: Any = option("5,10", _range_of(integer(1)), "relevant dimensions per cluster, or a range", "N")
    width: Any = option("0.1", fraction(zero=False), "a cluster's range of values in a relevant dimension", "W")
    overlap: Any = option("0.06", fraction(one=False), "the fraction of a cluster that is in the previous one", "S")
    chained: bool = option(False, switch, "overlap each cluster with the previous one, so that all are connected")
    vertices: int | None = option(None, integer(1), "the number of vertices; extra ones are in no cluster", "N")
    edges: int | None = option(None, integer(1), "the number of edges; by default, 20% noise is added", "N")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.relevant[1] > self.dimensions:
            raise InputError(
                f"--relevant goes up to {self.relevant[1]}, past --dimensions {self.dimensions}. Lower it."
            )


def generate(options: Attributed, rng: np.random.Generator) -> Generated:
    """Plant quasi-cliques that agree in some dimensions, add random vertices and edges, and shuffle the labels."""
    groups = _cluster_vertices(options, rng)
    clustered = int(groups[-1].max()) + 1
    planted = np.concatenate([group[_quasi_clique(len(group), options.density, rng)] for group in groups])
    planted = np.unique(np.sort(planted), axis=0)
    vertices = options.vertices or clustered
    edges = options.edges or len(planted) + min(
        int(_NOISE_EDGES * len(planted)), _max_noise_edges(vertices, len(planted))
    )
    if vertices < clustered or not 0 <= edges - len(planted) <= _max_noise_edges(vertices, len(planted)):
        raise InputError(
            f"The clusters alone have {clustered:,} vertices and {len(planted):,} edges. --vertices and --edges must "
            "be at least that, and random edges may fill at most half of the other pairs."
        )
    values = rng.random((vertices, options.dimensions))
    subspaces = _plant_subspaces(groups, values, options, rng)
    ends = _with_noise(planted, clustered, vertices, edges, rng)

    label, names = rng.permutation(vertices), [f"d{position + 1}" for position in range(options.dimensions)]
    ends, order = label[rng.permutation(ends)], np.argsort(label)
    tables = {
        "edges": pa.table({"source": ends[:, 0], "target": ends[:, 1]}),
        "attributes": pa.table({"vertex": label[order], **dict(zip(names, values[order].T, strict=True))}),
    }
    truth = [
        (label[group].tolist(), [names[position] for position in subspace])
        for group, subspace in zip(groups, subspaces, strict=True)
    ]
    return Generated(tables, Truth(GRAPH_MODES, truth))


def _max_noise_edges(vertices: int, edges: int) -> int:
    """Return half the number of pairs of `vertices` that are not among the planted `edges`."""
    return max(math.comb(vertices, 2) - edges, 0) // 2


def _cluster_vertices(options: Attributed, rng: np.random.Generator) -> list[LongArray]:
    """Choose each cluster's vertices. It overlaps only its predecessor's new ones, so none is in three."""
    groups, new, used = [], np.arange(0), 0
    for size in rng.integers(options.size[0], options.size[1] + 1, options.clusters):
        wanted = max(rng.binomial(size, float(options.overlap)), options.chained)
        shared = rng.permutation(new)[: min(wanted, size - 1)]
        new = np.arange(used, used + size - len(shared))
        groups.append(np.concatenate((shared, new)))
        used += len(new)
    return groups


def _quasi_clique(size: int, densities: tuple[Fraction, Fraction], rng: np.random.Generator) -> LongArray:
    """Return the edges of a random quasi-clique on `size` vertices, with a density drawn between `densities`.

    Edges are removed from a clique while the minimum degree allows it. One path through all vertices is kept, so the
    result is connected.
    """
    density = densities[0] + (densities[1] - densities[0]) * Fraction(rng.random())
    min_degree, degree, edges = math.ceil(density * (size - 1)), [size - 1] * size, []
    for first, second in rng.permutation(np.transpose(np.triu_indices(size, 1))).tolist():
        if second > first + 1 and min(degree[first], degree[second]) > min_degree:
            degree[first], degree[second] = degree[first] - 1, degree[second] - 1
        else:
            edges.append((first, second))
    return np.array(edges)


def _plant_subspaces(
    groups: list[LongArray], values: FloatArray, options: Attributed, rng: np.random.Generator
) -> list[list[int]]:
    """Choose the relevant dimensions of each of `groups`, and draw its `values` there from a narrow window.

    A group that overlaps the previous one reuses its window in each dimension relevant to both. Return the dimensions.
    """
    width, subspaces = float(options.width), []
    windows: dict[int, float] = {}
    for position, group in enumerate(groups):
        shuffled = rng.permutation(options.dimensions)
        chosen = shuffled[: rng.integers(options.relevant[0], options.relevant[1] + 1)].tolist()
        inherited = windows if position and group[0] <= groups[position - 1][-1] else {}
        windows = {dimension: inherited.get(dimension, rng.uniform(0, 1 - width)) for dimension in chosen}
        values[np.ix_(group, chosen)] = list(windows.values()) + width * rng.random((len(group), len(chosen)))
        subspaces.append(chosen)
    return subspaces


def _with_noise(planted: LongArray, clustered: int, vertices: int, edges: int, rng: np.random.Generator) -> LongArray:
    """Add random edges to `planted` until there are `edges` in all.

    The first ones start at the vertices from `clustered` up to `vertices`, which are in no cluster.
    """
    ends, starts = planted, np.arange(clustered, vertices)
    while (missing := edges - len(ends)) > 0:
        starts = np.concatenate((starts, rng.integers(0, vertices, missing)))[:missing]
        drawn = np.sort(np.column_stack((starts, rng.integers(0, vertices, missing))))
        ends, starts = np.concatenate((ends, drawn[drawn[:, 0] != drawn[:, 1]])), starts[:0]
        ends = np.column_stack(np.divmod(np.unique(ends[:, 0] * vertices + ends[:, 1]), vertices))
    return ends


KIND = Kind("edges and attributes with planted twofold clusters", Attributed, generate)
