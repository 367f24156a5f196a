"""The options of `concepts`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from densemine.parameters.mining import MiningParameters, one_mode_option, time_limit_option, top_option
from densemine.parameters.option import option, sizes


@dataclass(frozen=True)
class ConceptParameters(MiningParameters):
    job: ClassVar[str] = "concepts"

    one_mode: str | None = one_mode_option()
    min_size: Any = option(1, sizes, "the minimum size of every set, or of each (3,2); 5% is a fraction of a mode", "N")
    time_limit: float | None = time_limit_option()
    top: int | None = top_option(ends_search=True)
