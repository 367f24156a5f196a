"""The gain of a box, the greedy selection and a member's support, straight from their definitions.

A relation is a set of tuples, and a box a tuple of frozensets.
"""

import random
from collections import Counter
from itertools import product
from math import comb, log, prod


def degrees(relation):
    return [Counter(column) for column in zip(*relation, strict=True)]


def surprises(relation, is_graph=False):
    """Returns {tuple: w}. A loop of a graph is no surprise."""
    by_mode = degrees(relation)
    chance = {row: prod(d[member] / len(relation) for d, member in zip(by_mode, row, strict=True)) for row in relation}
    return {row: 0 if is_graph and row[0] == row[1] else max(0, -log(len(relation) * chance[row])) for row in relation}


def inside(relation, box):
    return [row for row in relation if all(member in own for member, own in zip(row, box, strict=True))]


def gain(weights, box):
    """`weights` has every tuple of the relation."""
    rows, volume = inside(weights, box), prod(map(len, box))
    density = len(rows) / volume
    cells = sum(log(density if cell in weights else 1 - density) for cell in product(*box))
    members = [len(own) for own in degrees(weights)]
    naming = sum(log(comb(count, len(own))) + log(count) for count, own in zip(members, box, strict=True))
    return sum(weights[row] for row in rows) + cells - log(volume) - naming


def selection(relation, pool, threshold=7, is_graph=False, is_undirected=False):
    """Returns [(box, its gain when selected)], best first. Of two equally good boxes, the earlier in `pool` wins."""
    weights, pool, selected = surprises(relation, is_graph), list(pool), []
    while pool:
        best = max(pool, key=lambda box: round(gain(weights, box), 9))
        if gain(weights, best) <= threshold:
            break
        selected.append((best, gain(weights, best)))
        pool.remove(best)
        for row in inside(relation, best):
            weights[row] = 0
            if is_undirected:
                weights[row[::-1]] = 0
    return selected


def expected_mass(relation, box):
    by_mode, size = degrees(relation), len(relation)
    return sum(size * prod(d[m] / size for d, m in zip(by_mode, cell, strict=True)) for cell in product(*box))


def support(relation, box):
    """Returns {(mode's position, member): (its tuples in the box, their share of all its own)}."""
    within, by_mode = degrees(inside(relation, box)), degrees(relation)
    return {
        (mode, member): (within[mode][member], within[mode][member] / by_mode[mode][member])
        for mode, own in enumerate(box)
        for member in own
    }


def member_f1(first, second):
    shared = sum(len(set(own) & set(other)) for own, other in zip(first, second, strict=True))
    return 2 * shared / (sum(map(len, first)) + sum(map(len, second)))


def shuffled(rows, seed):
    """Returns a relation with the degrees of `rows`, after many swaps of a member between two tuples."""
    draw, tuples = random.Random(seed), sorted(set(rows))
    present = set(tuples)
    for _ in range(10 * len(tuples) * len(tuples[0])):
        one, two, mode = draw.randrange(len(tuples)), draw.randrange(len(tuples)), draw.randrange(len(tuples[0]))
        first, second = list(tuples[one]), list(tuples[two])
        first[mode], second[mode] = second[mode], first[mode]
        if not present & {tuple(first), tuple(second)}:
            present ^= {tuples[one], tuples[two], tuple(first), tuple(second)}
            tuples[one], tuples[two] = tuple(first), tuple(second)
    return tuples
