"""The options of `concepts`."""

from dataclasses import dataclass
from typing import Any

from densemine.parameters.option import Parameters, one_of, option, seconds, sizes, top_option


@dataclass(frozen=True)
class ConceptParameters(Parameters):
    one_mode: str | None = option(
        None,
        one_of("reflexive", "irreflexive"),
        "read the pairs as an undirected graph, with every loop (reflexive) or none (irreflexive)",
        "KIND",
    )
    min_size: Any = option(1, sizes, "the least size of every side, or of each (3,2); 5% is a share of a mode", "N")
    time_limit: float | None = option(None, seconds, "end the search then, and keep what was found", "SECONDS")
    top: int | None = top_option()
