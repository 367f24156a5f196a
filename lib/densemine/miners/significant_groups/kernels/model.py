"""The gain of a box: a lower bound on the nats saved by naming it and coding its cells with one density.

With m tuples, n modes of N_k members and degrees d_i, and a box of sizes s_k, volume V, mass M and density ρ:

    w(t) = max(0, (n − 1) ln m − Σ_{i in t} ln d_i)
    gain = Σ_{t in box} w(t) + M ln ρ + (V − M) ln(1 − ρ) − ln V − Σ_k [ln C(N_k, s_k) + ln N_k]

A tuple's weight w is its surprise, given only the degrees. Weights are integers, in units of 2^-20 nats, so that their
sums do not depend on the order of the tuples.
"""

import math
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import BoolArray, FloatArray, LongArray
from densemine.kernels.compiler import kernel, step
from densemine.kernels.relation import Graph

UNITS_PER_NAT = 1 << 20
SIGNIFICANT_GAIN = 7.0  # chance reaches it about once in e^7 ≈ 1,100 relations
MOST_CATEGORIES = 100  # a mode with no more members, such as a rating or a weekday, is a category


class Model(NamedTuple):
    """What the gain needs to know of the entire relation."""

    tuples: int
    members: LongArray  # of each mode
    graph: Graph | None = None  # its loops weigh nothing, since --one-mode adds them

    @property
    def modes(self) -> int:
        return len(self.members)

    @property
    def largest_mode(self) -> int:
        return int(self.members.argmax())

    @property
    def is_undirected(self) -> bool:
        return self.graph is not None and not self.graph.directed

    def is_thick(self, sizes: LongArray) -> BoolArray:
        """Tell whether boxes of `sizes` are groups, and not just the habits of one member.

        That takes several members in two modes, and in a third one too, unless that is a category.
        """
        several = sizes > 1
        counted = several | (self.members <= MOST_CATEGORIES)
        return (several.sum(axis=1) >= 2) & (counted.sum(axis=1) >= min(self.modes, 3))

    def expected_masses(self, degree_sums: LongArray) -> FloatArray:
        """Return the tuples that chance would put in boxes whose members have `degree_sums`, one column per mode."""
        return self.tuples * np.prod(degree_sums / self.tuples, axis=1)


def fixed_point_logs(counts: np.ndarray) -> LongArray:
    return np.rint(np.log(counts) * UNITS_PER_NAT).astype(np.int64)


@step
def naming_cost(members: int, size: int) -> float:
    """Return the nats that name a set of `size` among `members`, and that size."""
    return math.lgamma(members + 1) - math.lgamma(size + 1) - math.lgamma(members - size + 1) + math.log(members)


@step
def cell_cost(mass: int, volume: float) -> float:
    """Return the nats that name a box's `mass`, and then which of its cells are filled."""
    cost = math.log(volume)
    if 0 < mass < volume:
        cost -= mass * math.log(mass / volume) + (volume - mass) * math.log1p(-mass / volume)
    return cost


@kernel
def gains(weights: LongArray, masses: LongArray, sizes: LongArray, members: LongArray) -> FloatArray:
    """Return the gain of each box, from the sum of its tuples' `weights`."""
    result = np.empty(len(weights))
    for box in range(len(result)):
        volume, naming = 1.0, 0.0
        for mode in range(len(members)):
            volume *= sizes[box, mode]
            naming += naming_cost(members[mode], sizes[box, mode])
        result[box] = weights[box] / UNITS_PER_NAT - cell_cost(masses[box], volume) - naming
    return result
