"""The options that several mining jobs share."""

from dataclasses import dataclass
from typing import Any, ClassVar

from densemine.parameters.option import Parameters, fraction, integer, one_of, option, seconds

SHOWN_OVERLAP = 0.5  # the `max_overlap` of what people read: summaries, previews and reports


def top_option(default: int | None = None, ends_search: bool = False) -> Any:
    ending = ", and end the search once they are proved" if ends_search else ""
    return option(default, _count_or_all, f"keep only the N clusters of the highest score{ending}", "N")


def _count_or_all(value: Any) -> int | None:
    return None if value is None else integer(1)(value)


def max_overlap_option(default: float | None = None) -> Any:
    return option(
        default, fraction(), "skip a cluster with more than this share of its cells inside a better one", "SHARE"
    )


def one_mode_option() -> Any:
    meaning = "read the pairs as a graph on one set of vertices, with every loop (reflexive) or none (irreflexive)"
    return option(None, one_of("reflexive", "irreflexive"), meaning, "KIND")


def time_limit_option() -> Any:
    return option(None, seconds, "end the search after this time, and keep what it has found", "SECONDS")


def seed_option() -> Any:
    return option(0, integer(0), "the random seed; the same seed gives the same result", "N")


@dataclass(frozen=True)
class Choice(Parameters):
    """The options that select a result's best clusters."""

    top: int | None = top_option()
    max_overlap: Any = max_overlap_option()


@dataclass(frozen=True)
class MiningParameters(Parameters):
    """The keywords of a miner's function, which are also its job's flags."""

    job: ClassVar[str]

    @property
    def appends(self) -> bool:
        """Whether the input is to be added to the result that is in the output."""
        return False
