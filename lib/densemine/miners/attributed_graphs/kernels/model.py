"""A `Definition` in the form that the kernels use: its thresholds as exact integers, for each cluster size."""

from bisect import bisect_left, bisect_right
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray, LongArray
from densemine.miners.attributed_graphs.kernels.definition import ANCHORS, Definition
from densemine.miners.attributed_graphs.kernels.graph import Graph
from densemine.miners.attributed_graphs.kernels.quality import fixed_point_logs, float_logs

_LIMITS = np.dtype(
    [
        ("required", np.int64),  # by size: the minimum degree of a quasi-clique, or the minimum edges of a DCB
        ("diameter", np.int64),  # by size: the largest diameter of a cluster of at most that size
        ("common_neighbours", np.int64),  # by size: the fewest that two adjacent vertices have, from that size on
        ("smallest", np.int64),  # by a vertex's number of non-neighbours: the smallest quasi-clique
        ("largest", np.int64),  # by minimum degree (for a DCB, by core number): the largest cluster
        ("overlap", np.int64),  # by size: how many of a cluster's vertices a better one needs, for r_obj
        ("overlap_dims", np.int64),  # by number of dimensions: the same for r_dim
    ]
)


class Model(NamedTuple):
    """The thresholds of a `Definition`, and the tables computed from them."""

    min_size: int
    max_size: int
    min_dims: int
    min_degree: int
    rules: int
    maximal: bool
    only_cliques: bool  # the density is 1
    uses_anchors: bool  # for maximal clusters that pays only if the search can end after the best few
    break_ties: bool
    ranks: IntArray  # `Graph.ranks` if ties are ordered by labels, and otherwise empty
    widths: FloatArray
    limits: np.ndarray  # of dtype _LIMITS
    logs: FloatArray  # from `float_logs`
    exact_logs: LongArray  # from `fixed_point_logs`


def model_for(graph: Graph, definition: Definition) -> Model:
    """Build the model of `definition`, with tables as long as the clusters of `graph` need."""
    degeneracy, component_size = (
        int(graph.degree_bound.max(initial=0)),
        int(np.bincount(graph.component).max(initial=0)),
    )
    density, quasi_cliques = definition.min_density, definition.method == "gamer"
    max_size = max(2, min(component_size, int((1 if quasi_cliques else 2) * degeneracy / density) + 1))
    counts = range(max(max_size, len(definition.widths)) + 3)
    limits = np.zeros(len(counts), _LIMITS)
    (_limit_quasi_cliques if quasi_cliques else _limit_dcbs)(limits[: max_size + 1], density)
    limits["overlap"] = [_ceil_product(definition.r_obj, count) for count in counts]
    limits["overlap_dims"] = [_ceil_product(definition.r_dim, count) for count in counts]
    # Among maximal clusters only the order by size matters.
    exponents = (Fraction(0), Fraction(1), Fraction(0)) if definition.maximal else definition.quality
    return Model(
        min(definition.min_size, max_size + 1),
        max_size,
        definition.min_dims,
        min(definition.min_degree, max_size),
        definition.rules,
        definition.maximal,
        density == 1,
        bool(definition.rules & ANCHORS) and (definition.top is not None or not definition.maximal),
        definition.break_ties and not definition.maximal,
        np.array(graph.ranks if definition.orders_ties else [], np.int32),
        np.array(definition.padded_widths, np.float64),
        limits,
        float_logs(exponents, len(counts)),
        fixed_point_logs(exponents, len(counts)),
    )


def _ceil_product(fraction: Fraction, count: int) -> int:
    """Return the ceiling of `fraction` times `count`, exactly."""
    return -(-fraction.numerator * count // fraction.denominator)


def _limit_quasi_cliques(limits: np.ndarray, density: Fraction) -> None:
    """Fill the table `limits` for quasi-cliques of at least this `density`."""
    sizes = range(len(limits))
    required = [_ceil_product(density, max(size - 1, 0)) for size in sizes]
    non_neighbours = [size - 1 - required[size] for size in sizes]
    limits["required"] = required
    limits["diameter"] = list(accumulate(map(_quasi_clique_diameter, sizes, required), max))
    limits["common_neighbours"][::-1] = list(accumulate((2 * required[size] - size for size in reversed(sizes)), min))
    limits["smallest"] = [bisect_left(non_neighbours, count) for count in sizes]
    limits["largest"] = [bisect_right(required, degree) - 1 for degree in sizes]


def _quasi_clique_diameter(size: int, degree: int) -> int:
    """Bound the diameter of a connected graph with `size` vertices and minimum `degree`.

    Vertices three steps apart on a shortest path have no common neighbour, so each needs `degree` neighbours of its
    own.
    """
    groups, others = divmod(size, degree + 1)
    return 3 * (groups - 1) + min(others, 2) if groups > 1 else 1 + (others > 0)


def _limit_dcbs(limits: np.ndarray, density: Fraction) -> None:
    """Fill the table `limits` for DCBs of at least this `density`."""
    sizes = range(len(limits))
    required = [_ceil_product(density, size * (size - 1) // 2) for size in sizes]

    def diameter(size: int) -> int:
        """Bound the diameter d of a DCB of n = `size` vertices.

        A graph of diameter d has at most d + (n - d - 1)(n - d + 4) / 2 edges (Ore, 1968).
        """
        return bisect_left(
            range(1, size), True, key=lambda d: d + (size - d - 1) * (size - d + 4) // 2 < required[size]
        )

    def largest(core: int) -> int:
        """Bound the size of a DCB of degeneracy `core`, in which each added vertex brings at most `core` edges."""
        grown = sizes[core + 1 :]
        return core + bisect_left(grown, True, key=lambda size: core * size - core * (core + 1) // 2 < required[size])

    limits["required"] = required
    limits["diameter"] = list(accumulate(map(diameter, sizes), max))
    limits["largest"] = list(map(largest, sizes))
    limits["common_neighbours"] = -2  # no common neighbours are required
