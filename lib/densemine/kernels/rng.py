"""A SplitMix64 random number generator for kernels.

Its state is a one-word array that the caller passes in, so results depend only on the seed.
"""

from typing import TypeVar

import numpy as np
from numba.extending import register_jitable

from densemine.kernels.arrays import WordArray
from densemine.kernels.compiler import step

Words = TypeVar("Words", np.uint64, WordArray)


def new_rng_state(*seeds: int) -> WordArray:
    """Return a generator state derived from `seeds`."""
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).view(np.uint64)


@register_jitable
def mix64(word: Words) -> Words:
    """Apply the output function of SplitMix64 (Steele, Lea and Flood, 2014) to `word`, a scalar or an array."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@step
def uniform(rng_state: WordArray) -> float:
    """Draw a float in [0, 1), and advance `rng_state`."""
    rng_state[0] += np.uint64(0x9E3779B97F4A7C15)
    return float(np.int64(mix64(rng_state[0]) >> np.uint64(11))) * 2.0**-53


@step
def random_below(rng_state: WordArray, limit: int) -> int:
    """Draw an integer in [0, `limit`), and advance `rng_state`."""
    return int(uniform(rng_state) * limit)
