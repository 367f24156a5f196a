"""The definition of the clusters to search for, with exact thresholds."""

import math
import sys
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from densemine.kernels.top import MAX_TIES

# Bit flags for the families of pruning rules. Switching one off changes the running time, never the result.
PEELING = 1  # section 4.1.1
DIAMETER = 2  # section 4.1.3
DEGREES = 4  # section 4.1.4, with the bounds on the size
SUBSPACE_DEGREES = 8  # the degree rules within each dimension (Definition 8)
SUPERSETS = 16  # section 4.2.1
SUBSETS = 32  # section 4.2.1
ANCHORS = 64  # section 4.3: clusters worse than an undecided cluster wait in the queue as a collection
DOMINATING = 128  # section 4.2.2
PIVOTS = 256  # find maximal cliques by Bron-Kerbosch with pivots
ALL_RULES = 511

_DECIMAL_ALLOWANCE = 1 + 1e-9  # as doubles, 0.7 - 0.4 and 0.3 differ


@dataclass(frozen=True)
class Definition:
    """The method and its thresholds. The default quality and redundancy select the maximal clusters."""

    method: Literal["gamer", "exact", "heuristic"]  # the last two are DCB's
    min_density: Fraction
    min_size: int
    min_dims: int = 0
    widths: tuple[float, ...] = ()  # one for each dimension
    quality: tuple[Fraction, ...] = (Fraction(0), Fraction(1), Fraction(0))
    r_obj: Fraction = Fraction(1)
    r_dim: Fraction = Fraction(0)
    rules: int = ALL_RULES
    break_ties: bool = False  # of two clusters of equal quality, the first by labels can make the other redundant
    top: int | None = None  # only this many of the best clusters are wanted
    max_ties: int = MAX_TIES  # a component gives at most this many clusters more than `top`
    greedy_first: bool = False  # look for good clusters everywhere first, since the search may be cut short

    @property
    def padded_widths(self) -> list[float]:
        """The widths, enlarged by one part in 10^9 to allow for the rounding of decimal values."""
        return [width * _DECIMAL_ALLOWANCE for width in self.widths]

    @property
    def min_degree(self) -> int:
        """The lowest degree that a vertex can have within a cluster. In a DCB that is 1."""
        if self.method != "gamer" or not self.rules & PEELING:
            return 1
        return -(-self.min_density * (self.min_size - 1) // 1)

    @property
    def maximal(self) -> bool:
        """Whether a cluster is redundant exactly when another contains it. Redundancy is then transitive."""
        a, b, c = self.quality
        by_size = b > 0 and (a == 0 or self.min_density == 1)
        return self.r_obj == 1 and by_size and (not self.widths or c == self.r_dim == 0)

    def score_of(self, log_quality: float) -> float:
        """Return the score that has this `log_quality`, on the scale of `quality.float_logs`."""
        exponent = log_quality * (self.quality[1] if self.maximal else max(self.quality))
        return math.exp(exponent) if exponent < math.log(sys.float_info.max) else math.inf

    @property
    def orders_ties(self) -> bool:
        """Whether clusters of equal quality are decided in the order of their labels: see `ties.py`."""
        return self.top is not None or (self.break_ties and not self.maximal)

    @property
    def cliques(self) -> bool:
        """Whether the clusters are the maximal cliques, and are to be found by `cliques.py`."""
        plain = self.method == "gamer" and self.min_density == 1 and not self.widths and self.top is None
        return plain and self.maximal and bool(self.rules & PIVOTS)
