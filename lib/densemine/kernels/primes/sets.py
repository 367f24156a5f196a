"""Sets of members, in one flat array."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import IntArray, LongArray
from densemine.kernels.tuples import offsets_of


class Sets(NamedTuple):
    """Set `i` is `members[offsets[i]:offsets[i + 1]]`. Members of different modes have different codes."""

    offsets: LongArray
    members: IntArray

    @classmethod
    def joined(cls, parts: Sequence["Sets"]) -> "Sets":
        sizes = np.concatenate([part.sizes() for part in parts])
        return cls(offsets_of(sizes), np.concatenate([part.members for part in parts]))

    def sizes(self) -> LongArray:
        return np.diff(self.offsets)

    def sums(self, by_member: LongArray) -> LongArray:
        """For sets that are not empty."""
        return np.add.reduceat(by_member[self.members], self.offsets[:-1])
