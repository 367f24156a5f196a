"""A second test of each box, against a model of the degrees in which a cell holds one tuple at most.

The gain takes a cell's chance from the product of its members' degrees. Where hubs have nearly all of their cells, that
is too low for the cells that they share with rare members, and those would look like a group. Here a cell's odds are
the product of one factor per member, fitted so that every member expects its own degree (the β-model).
"""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import FloatArray, LongArray
from densemine.kernels.compiler import kernel
from densemine.kernels.csr import Csr, occurrences
from densemine.kernels.messages import Addressed, Inbox
from densemine.miners.significant_groups.kernels.blocks import (
    NO_MODE,
    Block,
    Blocks,
    Closed,
    Part,
    Scratch,
    find_inside,
    numbers_in,
    scratch_for,
    weight_of,
)
from densemine.miners.significant_groups.kernels.boxes import Boxes, Scored
from densemine.miners.significant_groups.kernels.model import UNITS_PER_NAT, gains
from densemine.miners.significant_groups.kernels.selection import Weights

_BINS_PER_NAT = 16  # members of nearly equal degree are fitted as one
_MOST_SWEEPS, _TOLERANCE = 100, 0.01


class DegreeCounts(NamedTuple):
    """How many tuples of a partition have a member of each degree in `mode`."""

    mode: int
    degrees: LongArray
    tuples: LongArray

    @classmethod
    def of_part(cls, part: Part) -> Iterator["DegreeCounts"]:
        tuples = occurrences(part.tuples.reshape(-1), len(part.keys))
        for mode in range(len(part.first_member) - 1):
            own = slice(*part.first_member[mode : mode + 2])
            yield cls(mode, *_totals(part.degrees[own], tuples[own]))


class Histogram(NamedTuple):
    values: FloatArray
    counts: FloatArray

    @classmethod
    def binned(cls, values: FloatArray, counts: FloatArray) -> "Histogram":
        bins = ((values - values.min()) * _BINS_PER_NAT).astype(np.int64)
        totals, sums = np.bincount(bins, counts), np.bincount(bins, counts * values)
        return cls(sums[totals > 0] / totals[totals > 0], totals[totals > 0].astype(np.float64))

    def convolved(self, other: "Histogram") -> "Histogram":
        return self.binned(np.add.outer(self.values, other.values).ravel(), np.outer(self.counts, other.counts).ravel())


class Factors(NamedTuple):
    """The fitted factors of one mode's members, as a function of their degrees."""

    log_degrees: FloatArray
    log_factors: FloatArray


def _totals(degrees: LongArray, tuples: np.ndarray) -> tuple[LongArray, LongArray]:
    distinct, places = np.unique(degrees, return_inverse=True)
    return distinct, np.bincount(places, tuples).astype(np.int64)


def fit_factors(counted: Sequence[DegreeCounts], modes: int) -> list[Factors]:
    """Fit one mode after another by a damped Newton step, starting from the product of the degrees."""
    members = []
    for mode in range(modes):
        own = [counts[1:] for counts in counted if counts.mode == mode]
        degrees, tuples = _totals(*map(np.concatenate, zip(*own, strict=True)))
        members.append(Histogram.binned(np.log(degrees), tuples / degrees))
    factors = [Histogram(own.values - np.log(tuples.sum()) * (1 - 1 / modes), own.counts) for own in members]
    for _ in range(_MOST_SWEEPS):
        largest_step = 0.0
        for mode, (log_factors, _) in enumerate(factors):
            cells = reduce(Histogram.convolved, factors[:mode] + factors[mode + 1 :])
            chances = np.exp(-np.logaddexp(0, -np.add.outer(log_factors, cells.values)))
            expected, variance = chances @ cells.counts, (chances * (1 - chances)) @ cells.counts
            steps = np.clip((np.exp(members[mode].values) - expected) / (variance + _TOLERANCE), -1, 1)
            log_factors += steps
            largest_step = max(largest_step, np.abs(steps).max())
        if largest_step < _TOLERANCE:
            break
    return [Factors(own.values, fitted.values) for own, fitted in zip(members, factors, strict=True)]


def fitted_gains(blocks: Blocks, found: Scored, factors: Sequence[Factors]) -> FloatArray:
    """Return the gains of `found` if no tuple weighs more than its surprise under `factors`."""
    parts = blocks.scan(partial(_weigh, boxes=found.boxes, factors=factors), Weights).collect(Weights)
    weights = np.sum([part.sums for part in parts], axis=0)
    return gains(weights, found.masses, found.boxes.sizes(), blocks.model.members)


def _weigh(number: int, inbox: Inbox, boxes: Boxes, factors: Sequence[Factors]) -> Iterator[Addressed]:
    block = inbox.one(Block)
    by_mode = zip(np.split(np.log(block.degrees), block.first_member[1:-1]), factors, strict=True)
    log_factors = np.concatenate([np.interp(log_degrees, *own) for log_degrees, own in by_mode])
    sets, scratch = numbers_in(block, boxes), scratch_for(block)
    yield 0, Weights(_fitted_weights(block, inbox.one(Closed), log_factors, sets, boxes.size, scratch))


@kernel
def _fitted_weights(
    block: Block, closed: Closed, log_factors: FloatArray, sets: Csr, boxes: int, scratch: Scratch
) -> LongArray:
    sums = np.zeros(boxes, np.int64)
    for box in range(boxes):
        for row in scratch.found[: find_inside(block, sets, box, NO_MODE, scratch)]:
            log_odds = 0.0
            for member in block.rows[row, :-1]:
                log_odds += log_factors[member]
            sums[box] += min(weight_of(block, closed, row), int(np.logaddexp(0.0, -log_odds) * UNITS_PER_NAT))
    return sums
