"""Coverage (Ignatov et al., equations 12 to 14), for all thresholds at once.

Each function gives every thing its level: the highest of any cluster that holds it, or `UNCOVERED`. It is covered at
each threshold up to that one.
"""

import numpy as np

from densemine.kernels.arrays import IntArray, LongArray
from densemine.kernels.compiler import kernel, step
from densemine.kernels.measures.family import Family, Index
from densemine.kernels.ragged import Ragged, entries, held_by_all, place_of, size_of

UNCOVERED = -1


def member_levels(index: Index) -> IntArray:
    return _highest(index.holders, _highest(index.users, index.levels))


def _highest(lists: Ragged, levels: IntArray) -> IntArray:
    highest = np.full(len(lists.offsets) - 1, UNCOVERED, np.int32)
    filled = lists.sizes() > 0
    highest[filled] = np.maximum.reduceat(levels[lists.values], lists.offsets[:-1][filled])
    return highest


def cheapest_order(family: Family, index: Index, tuples: IntArray, modes: LongArray) -> LongArray:
    """The order of the columns of `tuples` in which `tuple_levels` has the least to do.

    It looks up the first two and only checks the others, so the two are those with the most members.
    """
    variety = [-np.count_nonzero(np.bincount(column)) for column in tuples.T]
    one, other, *rest = np.argsort(variety, kind="stable")

    def steps(first: int, second: int) -> int:
        return (
            family.members.sizes()[family.sets[:, modes[first]]].sum() + index.holders.sizes()[tuples[:, second]].sum()
        )

    return np.array([one, other, *rest] if steps(one, other) <= steps(other, one) else [other, one, *rest])


def tuple_levels(family: Family, index: Index, tuples: IntArray, modes: LongArray) -> IntArray:
    """The level of each tuple. Column `i` is held against mode `modes[i]`, and equal first members are adjacent."""
    users = index.users.values
    return _tuple_levels(family, index, tuples, modes, family.sets[users, modes[1]], index.levels[users])


@kernel
def _tuple_levels(
    family: Family, index: Index, tuples: IntArray, modes: LongArray, seconds: IntArray, levels: IntArray
) -> IntArray:
    """File the clusters of a first member under their second sets, then try the sets of each tuple's second member.

    `seconds` and `levels` run beside `index.users.values`, which saves a cache miss a cluster.
    """
    found = np.full(len(tuples), UNCOVERED, np.int32)
    best = np.full(len(index.users.offsets) - 1, UNCOVERED, np.int8)
    head, behind = np.full(len(best), -1, np.int32), np.empty(len(index.levels), np.int32)
    filed, count = np.empty(len(best), np.int32), 0
    has_more_modes = len(modes) > 2
    for row in range(len(tuples)):
        if row == 0 or tuples[row, 0] != tuples[row - 1, 0]:
            for second in filed[:count]:
                best[second], head[second] = UNCOVERED, -1
            count = 0
            for first in entries(index.holders, tuples[row, 0]):
                for use in range(index.users.offsets[first], index.users.offsets[first + 1]):
                    second = seconds[use]
                    if best[second] == UNCOVERED:
                        filed[count] = second
                        count += 1
                    best[second] = max(best[second], levels[use])
                    if has_more_modes:
                        behind[index.users.values[use]], head[second] = head[second], index.users.values[use]
        level = UNCOVERED
        for second in entries(index.holders, tuples[row, 1]):
            if not has_more_modes:
                level = max(level, best[second])
                continue
            cluster = head[second] if best[second] > level else -1
            while cluster >= 0 and best[second] > level:
                if index.levels[cluster] > level and _holds_rest(family, cluster, tuples[row], modes):
                    level = index.levels[cluster]
                cluster = behind[cluster]
        found[row] = level
    return found


@step
def _holds_rest(family: Family, cluster: int, members: IntArray, modes: LongArray) -> bool:
    for column in range(2, len(modes)):
        if place_of(family.members, family.sets[cluster, modes[column]], members[column]) < 0:
            return False
    return True


@kernel
def box_levels(family: Family, index: Index, boxes: Family) -> IntArray:
    """The level of each box: a cluster holds it if each of its sets holds the box's. No side of a box is empty."""
    found = np.full(len(boxes.sets), UNCOVERED, np.int32)
    sets, modes = len(index.users.offsets) - 1, family.sets.shape[1]
    holds_box, supersets = np.full(sets, -1, np.int32), np.empty(sets, np.int32)
    for box in range(len(boxes.sets)):
        rarest, fewest, end = supersets[:0], len(index.levels) + 1, 0
        for mode in range(modes):
            start = end
            end += held_by_all(index.holders, entries(boxes.members, boxes.sets[box, mode]), supersets[start:])
            users = 0
            for superset in supersets[start:end]:
                holds_box[superset] = box
                users += size_of(index.users, superset)
            if users < fewest:
                rarest, fewest = supersets[start:end], users
        for superset in rarest:
            for cluster in entries(index.users, superset):
                if index.levels[cluster] > found[box]:
                    for mode in range(modes):
                        if holds_box[family.sets[cluster, mode]] != box:
                            break
                    else:
                        found[box] = index.levels[cluster]
    return found
