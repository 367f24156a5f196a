"""The options of `gamer` and `dcb`."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

from densemine.errors import InputError
from densemine.parameters.mining import MiningParameters, time_limit_option, top_option
from densemine.parameters.option import (
    Number,
    Parameters,
    exact,
    fraction,
    integer,
    one_of,
    option,
    paths,
    sizes,
    switch,
)
from densemine.parameters.reading import column_list

Widths = Number | Mapping[str, Number]
OTHERS = "*"  # the key of the width for all dimensions that are not named


def _widths(value: Any) -> Fraction | dict[str, Fraction]:
    """Parse `value` as one width, or as widths by the name of the dimension."""
    given = (
        value.items() if isinstance(value, Mapping) else [part.rpartition("=")[::2] for part in str(value).split(",")]
    )
    try:
        widths = {str(name).strip() or OTHERS: exact(width) for name, width in given}
    except ValueError:
        widths = {}
    if not widths or len(widths) < len(given) or min(widths.values()) < 0:
        raise ValueError("a number of 0 or more, or such numbers by name, each name once (0.5,age=3)")
    return widths[OTHERS] if list(widths) == [OTHERS] else widths


def _exponents(value: Any) -> tuple[Fraction, ...]:
    """Parse `value` as the exponents a, b and c of the quality."""
    try:
        exponents = tuple(map(exact, value if isinstance(value, tuple | list) else str(value).split(",")))
    except ValueError:
        exponents = ()
    if len(exponents) != 3 or min(exponents) < 0:
        raise ValueError("three numbers of 0 or more, for the density, the size and the dimensions (1,1,1)")
    return exponents


def _vertices(value: Any) -> int | str:
    """Parse `value` as a minimum size: a number of vertices, or a percentage of them."""
    try:
        (size,) = sizes(value)
    except ValueError:
        size = 1
    if size == 1:
        raise ValueError("an integer of 2 or more, or a percentage of the vertices such as 5%")
    return size


def refuse_without_attributes(options: Mapping[str, Any]) -> None:
    """Raise InputError if any of `options`, which map flags that need attributes to their values, was given."""
    if flags := [flag for flag, value in options.items() if value is not None]:
        raise InputError(f"{flags[0]} is about the attributes. Name them with --attributes, or leave it out.")


@dataclass(frozen=True)
class AttributedInput(Parameters):
    """The flags that name the input files and their columns."""

    edges: tuple[str, ...] | None = option(None, paths, "the graph: one edge per row", "PATH")
    columns: list[str] | None = option(
        None,
        column_list,
        "the two columns of --edges, by name or position from 1; else those named like ends, or the first two",
        "A,B",
    )
    attributes: tuple[str, ...] | None = option(
        None, paths, "a table with one row per vertex: its id and values", "PATH"
    )
    dimensions: list[str] | None = option(
        None,
        lambda value: column_list(value, "--dimensions"),
        "the columns of --attributes to use, by name or position from 1; else all but the id",
        "A,B",
    )


@dataclass(frozen=True)
class AttributedParameters(MiningParameters):
    """The options that `gamer` and `dcb` share."""

    width: Any = option(
        None, _widths, "the most by which values that agree may differ: 0.5, or also by name (0.5,age=3)", "W"
    )
    scale: str = option(
        "none",
        one_of("none", "range", "zscore"),
        "the unit of --width: each dimension's own (none), its range (range), or its standard deviation (zscore)",
        "UNIT",
    )
    presence: bool = option(
        False, switch, "vertices agree only in what they have, not in 0, false or no; it needs no --width"
    )
    attribute_pairs: bool = option(
        False, switch, "the attributes have one row per vertex and attribute that it has; implies --presence"
    )
    min_density: Any = option(0.5, fraction(zero=False), "the minimum density of a cluster, as in 0.6 or 2/3", "D")
    min_size: Any = option(4, _vertices, "the minimum number of vertices, or a percentage (5%)", "N")
    min_dims: int = option(
        2, integer(0), "the minimum number of dimensions in which a cluster agrees, given attributes", "N"
    )
    top: int | None = top_option(ends_search=True)
    time_limit: float | None = time_limit_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.attribute_pairs and self.width is not None:
            raise InputError("With --attribute-pairs a vertex has an attribute or lacks it. Leave out --width.")
        if self.presence and self.width is not None and (not isinstance(self.width, dict) or OTHERS in self.width):
            raise InputError(
                "With --presence a number only says whether it is 0. Leave out --width, "
                "or name in it the dimensions that are to be compared as numbers (age=3)."
            )


@dataclass(frozen=True)
class GamerParameters(AttributedParameters):
    """The options of `gamer`."""

    job: ClassVar[str] = "gamer"

    quality: Any = option("1,1,1", _exponents, "a cluster's quality is density^A × size^B × dimensions^C", "A,B,C")
    r_obj: Any = option(
        0.5, fraction(), "a cluster is redundant if a better one has this fraction of its vertices", "S"
    )
    r_dim: Any = option(0.5, fraction(), "and also this fraction of its dimensions", "S")
    break_ties: bool = option(False, switch, "of overlapping clusters of equal quality, keep only the first by labels")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.r_obj == 0:
            raise InputError(
                "--r-obj 0 would make a cluster redundant to one that it shares no vertex with. "
                "To forbid all overlap with a better cluster, give --r-obj 0.001 --r-dim 0."
            )


@dataclass(frozen=True)
class DcbParameters(AttributedParameters):
    """The options of `dcb`."""

    job: ClassVar[str] = "dcb"

    method: str = option(
        "auto",
        one_of("auto", "exact", "heuristic"),
        "exact finds all; heuristic grows sets in the order of their labels; auto is exact from density 0.5 on",
        "METHOD",
    )

    @property
    def chosen_method(self) -> str:
        """The method to run: `method`, with "auto" resolved by the density."""
        if self.method != "auto":
            return self.method
        return "exact" if 2 * self.min_density >= 1 else "heuristic"
