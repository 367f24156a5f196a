"""Pruning by volume, for a search that wants only the largest concepts."""

import numpy as np

from densemine.kernels.bitsets import ONE, ZERO
from densemine.kernels.compiler import step
from densemine.miners.concepts.kernels.nodes import Path, bitset_of, support_at


@step
def can_reach_volume(path: Path, node: np.void, min_volume: int) -> bool:
    """Tell whether the remaining candidates of `node` can give a concept of `min_volume`. Raise its `min_rows` to suit.

    With at most c more items a concept needs a certain number of rows, and only candidates with that many count for c.
    """
    while True:
        count = 0
        for position in range(node["position"], node["end"]):
            count += support_at(path, node, position) >= node["min_rows"]
        if count == 0:
            return False
        needed = (min_volume - 1) // (node["intent_size"] + count) + 1
        if needed <= node["min_rows"]:
            break
        node["min_rows"] = needed
    unmatched = count - _match_to_missing_rows(path, node)
    for added in range(count, 0, -1):
        if (node["intent_size"] + added) * (node["size"] - max(added - unmatched, 0)) >= min_volume:
            return True
    return False


@step
def _match_to_missing_rows(path: Path, node: np.void) -> int:
    """Greedily match the candidates of `node` to distinct rows that they lack, and return the size of the matching.

    Each matched candidate that a concept adds costs it one row. The place of the node's child serves as scratch space.
    """
    free, extent, matched = bitset_of(path, node, node["end"]), bitset_of(path, node, -1), 0
    for word in range(len(free)):
        free[word] = extent[word]
    for position in range(node["position"], node["end"]):
        rows = bitset_of(path, node, position)
        for word in range(len(free) if support_at(path, node, position) >= node["min_rows"] else 0):
            missing = free[word] & ~rows[word]
            if missing != ZERO:
                free[word], matched = free[word] ^ (missing & ~(missing - ONE)), matched + 1
                break
    return matched
