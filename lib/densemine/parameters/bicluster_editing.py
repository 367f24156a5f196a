"""The options of `bicluster-editing`."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

from densemine.parameters.option import Parameters, exact, one_of, option, seconds, top_option, whole

METHODS = ("auto", "exact", "grasp", "lp-rounding", "random-pivot")


def _column(value: Any) -> str:
    if not isinstance(value, str | int) or not str(value).strip():
        raise ValueError("a column's name, or its position from 1")
    return str(value)


def _weight(value: Any) -> Fraction:
    if abs(exact(value)) > 10**100:
        raise ValueError("a number between -1e100 and 1e100")
    return exact(value)


def _absent_weight(value: Any) -> Fraction:
    if exact(value) > 0:
        raise ValueError("0 or less (a positive one would make every unlisted pair an edge)")
    return _weight(value)


@dataclass(frozen=True)
class EditingParameters(Parameters):
    job: ClassVar[str] = "bicluster-editing"

    weight_column: str | None = option(None, _column, "the column of weights; else each listed pair weighs 1", "NAME")
    threshold: Any = option(0, _weight, "a listed pair weighs its value less this; above it, it is an edge", "T")
    absent_weight: Any = option(-1, _absent_weight, "what an unlisted pair weighs: 0 or less", "W")
    method: str = option("auto", one_of(*METHODS), f"one of {', '.join(METHODS)}", "METHOD")
    time_limit: float | None = option(None, seconds, "end the search then, with the best found and a bound", "SECONDS")
    seed: int = option(0, whole(0), "one seed gives one result", "N")
    top: int | None = top_option()
