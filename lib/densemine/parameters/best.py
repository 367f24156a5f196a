"""Which clusters count as the best."""

from dataclasses import dataclass
from typing import Any

from densemine.parameters.option import Parameters, option, share, top_option


def max_overlap_option(default: float | None = None) -> Any:
    return option(
        default, share(), "pass over a cluster with more than this share of its cells inside a better one", "SHARE"
    )


@dataclass(frozen=True)
class Choice(Parameters):
    top: int | None = top_option()
    max_overlap: Any = max_overlap_option()
