"""The options of `significant-groups`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from densemine.miners.prime_clusters.parameters import (
    blocks_option,
    check_graph,
    check_plan,
    directed_option,
    min_size_option,
    plan_option,
)
from densemine.parameters.mining import MiningParameters, one_mode_option, top_option


@dataclass(frozen=True)
class GroupParameters(MiningParameters):
    job: ClassVar[str] = "significant-groups"

    top: int | None = top_option(20)
    min_size: Any = min_size_option()
    one_mode: str | None = one_mode_option()
    directed: bool = directed_option()
    plan: str = plan_option()
    blocks: int | None = blocks_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_plan(self.plan, self.blocks)
        check_graph(self.one_mode, self.directed)
