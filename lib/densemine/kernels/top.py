"""What the searches that end early under `--top` have in common."""

import math
from collections.abc import Mapping
from typing import Any

MAX_TIES = 10_000  # up to this many ties at the cut are all found, so that their ids can choose among them


def nth_best(scores: Mapping[Any, int], top: int | None) -> float:
    """Return the `top`-th highest of `scores`, which counts the clusters of each, or else minus infinity."""
    missing = top or math.inf
    for score in sorted(scores, reverse=True):
        missing -= scores[score]
        if missing <= 0:
            return score
    return -math.inf
