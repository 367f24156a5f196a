"""Where the search starts: at the tuples whose prime clusters are the most surprising."""

import math
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray, LongArray, WordArray
from densemine.kernels.compiler import kernel, step
from densemine.kernels.rng import mix64
from densemine.miners.significant_groups.kernels.blocks import Part
from densemine.miners.significant_groups.kernels.boxes import Boxes, Overlaps
from densemine.miners.significant_groups.kernels.model import Model
from densemine.miners.significant_groups.kernels.refinement import Seeds

_FEWEST_SEEDS = 250
_CANDIDATES_PER_SEED = 40  # in each mode: most of them are passed over, for lying in a box that is found already


def seeds_per_round(tuples: int) -> int:
    return max(_FEWEST_SEEDS, math.isqrt(tuples) // 4)


class Candidates(NamedTuple):
    """Tuples that may become seeds, the most surprising first."""

    tuples: WordArray  # a row of keys each
    modes: LongArray  # in which to begin
    surprises: FloatArray

    @classmethod
    def of_part(cls, part: Part, modes: np.ndarray, surprises: FloatArray, tuples: int) -> "Candidates":
        """Take the candidates of `part`, given the first mode and the surprise of each tuple.

        They are the best tuple of each member, for the best members of each mode. How many follows from the relation's
        number of `tuples`. Those of the entire relation are among those of its parts.
        """
        best, wanted = _best_tuples(part, surprises), _CANDIDATES_PER_SEED * seeds_per_round(tuples)

        def in_order(rows: np.ndarray) -> np.ndarray:
            return rows[np.lexsort((tuple_hashes(part.keys[part.tuples[rows]]), -surprises[rows]))]

        chosen = []
        for rows in np.split(best, part.first_member[1:-1]):
            rows = rows[rows >= 0]
            if len(rows) > wanted:
                rows = rows[surprises[rows] >= np.partition(surprises[rows], -wanted)[-wanted]]
            chosen.append(in_order(rows)[:wanted])
        rows = in_order(np.unique(np.concatenate(chosen)))
        return cls(part.keys[part.tuples[rows]], modes[rows].astype(np.int64), surprises[rows])

    def merged(self, other: "Candidates", tuples: int) -> "Candidates":
        rows, modes, surprises = (np.r_[own, theirs] for own, theirs in zip(self, other, strict=True))
        return self.of_part(part_of(rows), modes, surprises, tuples)

    def take(self, chosen: np.ndarray) -> "Candidates":
        return Candidates(self.tuples[chosen], self.modes[chosen], self.surprises[chosen])

    def outside(self, boxes: Boxes, model: Model) -> "Candidates":
        inside = Overlaps.of(Boxes.of_tuples(self.tuples), boxes, model.largest_mode).first
        return self.take(np.delete(np.arange(len(self.modes)), inside))


def part_of(tuples: WordArray) -> Part:
    """Make a `Part` of an entire relation, which is given as rows of keys."""
    keys, numbers = zip(*(np.unique(column, return_inverse=True) for column in tuples.T), strict=True)
    first_member = np.cumsum([0, *map(len, keys)])
    rows = (np.column_stack(numbers) + first_member[:-1]).astype(np.int32)
    return Part(rows, first_member, np.concatenate(keys), np.bincount(rows.ravel()))


def tuple_hashes(tuples: WordArray) -> WordArray:
    """Hash each row of keys, for an order that favours no member."""
    hashes = np.zeros(len(tuples), np.uint64)
    for column in tuples.T:
        hashes = mix64(hashes + column)
    return hashes


@kernel
def _best_tuples(part: Part, surprises: FloatArray) -> IntArray:
    """Return each member's most surprising tuple, or -1 if none is a surprise. Ties go by `tuple_hashes`."""
    best, highest = np.full(len(part.keys), -1, np.int32), np.zeros(len(part.keys))
    for row, surprise in enumerate(surprises):
        if surprise > 0:
            for member in part.tuples[row]:
                is_tied = surprise == highest[member]
                if surprise > highest[member] or (is_tied and _hash(part, row) < _hash(part, best[member])):
                    best[member], highest[member] = row, surprise
    return best


@step
def _hash(part: Part, row: int) -> np.uint64:
    value = np.uint64(0)
    for mode in range(part.tuples.shape[1]):
        value = mix64(value + part.keys[part.tuples[row, mode]])
    return value


def pick_seeds(candidates: Candidates, model: Model) -> tuple[Seeds, Candidates]:
    """Pick the seeds of a round, and return the other candidates too.

    Each member has a quota of seeds, or they would all lie in the same few groups.
    """
    count = seeds_per_round(model.tuples)
    picked = _within_quotas(part_of(candidates.tuples), -(-count // model.members), count)
    others = candidates.take(np.delete(np.arange(len(candidates.modes)), picked))
    return Seeds(candidates.tuples[picked], candidates.modes[picked]), others


@kernel
def _within_quotas(part: Part, quotas: LongArray, count: int) -> LongArray:
    used, picked, found = np.zeros(len(part.keys), np.int64), np.empty(count, np.int64), 0
    for row in range(len(part.tuples)):
        is_free = found < count
        for mode, member in enumerate(part.tuples[row]):
            is_free &= used[member] < quotas[mode]
        if is_free:
            picked[found] = row
            found += 1
            for member in part.tuples[row]:
                used[member] += 1
    return picked[:found]
