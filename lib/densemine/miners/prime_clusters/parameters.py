"""The options of `prime-clusters` and `oa-biclusters`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from densemine.errors import InputError
from densemine.parameters.mining import MiningParameters, max_overlap_option, one_mode_option, top_option
from densemine.parameters.option import fraction, integer, one_of, option, sizes, switch

MAX_BLOCKS = 256


def plan_option() -> Any:
    meaning = "broadcast codes the labels on the driver, partitioned on the executors; auto goes by the input's size"
    return option("auto", one_of("auto", "broadcast", "partitioned"), meaning, "PLAN")


def blocks_option() -> Any:
    return option(None, integer(1), "how many blocks the partitioned plan makes; else by memory", "N")


def min_size_option() -> Any:
    return option(1, sizes, "least members in each mode: 3, or one per mode (3,2), or a share (5%)", "N")


def directed_option() -> Any:
    return option(False, switch, "with --one-mode, do not add the reversed pairs")


def check_plan(plan: str, blocks: int | None) -> None:
    if blocks is not None and plan == "broadcast":
        raise InputError("--blocks belongs to the partitioned plan. Leave out either it or --plan broadcast.")
    if blocks is not None and blocks > MAX_BLOCKS:
        raise InputError(
            f"--blocks must be at most {MAX_BLOCKS}, not {blocks}: for pairs, every two blocks make a task."
        )


def check_graph(one_mode: str | None, directed: bool) -> None:
    if directed and one_mode is None:
        raise InputError("--directed is about a graph. Add --one-mode reflexive or --one-mode irreflexive.")


@dataclass(frozen=True)
class PrimeParameters(MiningParameters):
    job: ClassVar[str] = "prime-clusters"
    of_the_plan: ClassVar[tuple[str, ...]] = ("plan", "blocks")  # these never change the rows

    min_density: Any = option(0, fraction(), "keep the clusters that are at least this full, as in 0.6 or 2/3", "D")
    min_size: Any = min_size_option()
    top: int | None = top_option()
    max_overlap: Any = max_overlap_option()
    plan: str = plan_option()
    blocks: int | None = blocks_option()
    append: bool = option(False, switch, "keep the tuples in the result, and add this input to those that it has")

    @property
    def appends(self) -> bool:
        return self.append

    def __post_init__(self) -> None:
        super().__post_init__()
        check_plan(self.plan, self.blocks)


@dataclass(frozen=True)
class BiclusterParameters(PrimeParameters):
    job: ClassVar[str] = "oa-biclusters"

    weak: bool = option(False, switch, "keep only weak communities: those with 2 × mass ≥ cut")
    one_mode: str | None = one_mode_option()
    directed: bool = directed_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_graph(self.one_mode, self.directed)
