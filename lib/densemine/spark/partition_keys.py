"""Sending rows to a partition by its number, which only Spark 4.1 and later have a call for."""

from functools import cache

import numpy as np


@cache
def partition_keys(partitions: int) -> list[int]:
    """Return, for each partition, an int that `repartition(partitions, key)` sends to it.

    This stands in for `repartitionById` of Spark 4.1. Spark takes the key's Murmur3 hash modulo `partitions`.
    """
    candidates = 16 * partitions
    while True:
        reached, keys = np.unique(_murmur3(np.arange(candidates, dtype=np.uint32)) % partitions, return_index=True)
        if len(reached) == partitions:
            return [int(key) for key in keys]
        candidates *= 2


def _murmur3(keys: np.ndarray) -> np.ndarray:
    """Hash each 32-bit key by MurmurHash3_x86_32 (Appleby), with Spark's seed of 42."""

    def rotated(words: np.ndarray, bits: int) -> np.ndarray:
        return words << np.uint32(bits) | words >> np.uint32(32 - bits)

    mixed = rotated(keys * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593)
    state = (rotated(mixed ^ np.uint32(42), 13) * np.uint32(5) + np.uint32(0xE6546B64)) ^ np.uint32(4)
    state = (state ^ state >> np.uint32(16)) * np.uint32(0x85EBCA6B)
    state = (state ^ state >> np.uint32(13)) * np.uint32(0xC2B2AE35)
    return (state ^ state >> np.uint32(16)).view(np.int32).astype(np.int64)
