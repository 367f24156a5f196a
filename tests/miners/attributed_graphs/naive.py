"""GAMer and DCB from their definitions, by trying every set of vertices. Exact arithmetic throughout.

`values[v][d]` is a Fraction, or None where it is missing. Results map a frozenset of vertices to its dimensions and
density.
"""

from collections import Counter
from fractions import Fraction
from itertools import combinations
from math import inf, lcm


def neighbours_of(edges):
    neighbours = {}
    for first, second in edges:
        if first != second:
            neighbours.setdefault(first, set()).add(second)
            neighbours.setdefault(second, set()).add(first)
    return neighbours


def subspace(group, values, widths):
    columns = ([values[vertex][dimension] for vertex in group] for dimension in range(len(widths)))
    return frozenset(
        dimension
        for dimension, column in enumerate(columns)
        if all(value is not None for value in column) and max(column) - min(column) <= widths[dimension]
    )


def is_connected(group, neighbours):
    reached = {min(group)}
    while more := {other for vertex in reached for other in neighbours[vertex] & group} - reached:
        reached |= more
    return reached == group


def least_degree_density(group, neighbours):
    return Fraction(min(len(neighbours[vertex] & group) for vertex in group), len(group) - 1)


def edge_density(group, neighbours):
    return Fraction(sum(len(neighbours[vertex] & group) for vertex in group), len(group) * (len(group) - 1))


def valid_groups(edges, values, widths, density_of, min_density, min_size, min_dims):
    neighbours, found = neighbours_of(edges), {}
    for size in range(min_size, len(neighbours) + 1):
        for group in map(frozenset, combinations(neighbours, size)):
            density = density_of(group, neighbours)
            if density >= min_density and is_connected(group, neighbours):
                dimensions = subspace(group, values, widths)
                if len(dimensions) >= min_dims:
                    found[group] = (dimensions, density)
    return found


def by_labels(group):
    """A sort key: of two sets, the first has the lowest vertex that the other lacks."""
    return [*sorted(group), inf]


def quality_rank(group, dims, density, quality):
    """The quality, raised to a power that makes it rational."""
    scale = lcm(*(Fraction(exponent).denominator for exponent in quality))
    a, b, c = (int(exponent * scale) for exponent in quality)
    return density**a * len(group) ** b * len(dims) ** c


def gamer(edges, values, widths, min_density, min_size, min_dims, quality, r_obj, r_dim, break_ties=False):
    """Definition 6: take the twofold clusters by falling quality, and pass over the redundant ones."""
    clusters = valid_groups(edges, values, widths, least_degree_density, min_density, min_size, min_dims)
    rank = {group: quality_rank(group, *clusters[group], quality) for group in clusters}

    def covers(other, group):
        dims, other_dims = clusters[group][0], clusters[other][0]
        return len(group & other) >= r_obj * len(group) and len(dims & other_dims) >= r_dim * len(dims)

    def makes_redundant(other, group):
        if rank[other] == rank[group]:
            return break_ties and (covers(other, group) or covers(group, other))
        return covers(other, group)

    kept = {}
    for group in sorted(clusters, key=lambda group: (-rank[group], by_labels(group))):
        if not any(makes_redundant(other, group) for other in kept):
            kept[group] = clusters[group]
    return kept


def best_with_ties(found, quality, top, max_ties, edges):
    """The `top` best of `found` and all that tie with the last, but only the first `top + max_ties` of a component."""
    rank = {group: quality_rank(group, *found[group], quality) for group in found}
    ordered = sorted(found, key=lambda group: (-rank[group], by_labels(group)))
    component, taken, best = components_of(neighbours_of(edges)), Counter(), {}
    for group in ordered:
        taken[component[min(group)]] += 1
        if rank[group] >= rank[ordered[:top][-1]] and taken[component[min(group)]] <= top + max_ties:
            best[group] = found[group]
    return best


def components_of(neighbours):
    least = {vertex: vertex for vertex in neighbours}
    for _ in neighbours:
        least = {vertex: min(least[other] for other in {vertex, *neighbours[vertex]}) for vertex in neighbours}
    return least


def uncontained(found, min_size):
    return {
        group: found[group] for group in found if len(group) >= min_size and not any(group < other for other in found)
    }


def dcb_exact(edges, values, widths, min_density, min_size, min_dims):
    return uncontained(valid_groups(edges, values, widths, edge_density, min_density, 2, min_dims), min_size)


def dcb_heuristic(edges, values, widths, min_density, min_size, min_dims):
    """The pseudocode, corrected: grow each edge by neighbours later than all of its vertices, while it stays a DCB."""
    neighbours, finished = neighbours_of(edges), {}

    def is_dcb(group):
        return len(subspace(group, values, widths)) >= min_dims and edge_density(group, neighbours) >= min_density

    growing = set(filter(is_dcb, {frozenset(edge) for edge in edges if edge[0] != edge[1]}))
    while growing:
        level, growing = growing, set()
        for group in level:
            later = {other for vertex in group for other in neighbours[vertex] if other > max(group)}
            grown = [group | {vertex} for vertex in later if is_dcb(group | {vertex})]
            growing.update(grown)
            if not grown:
                finished[group] = (subspace(group, values, widths), edge_density(group, neighbours))
    return uncontained(finished, min_size)
