"""Computing each dimension's width from `--width` and `--scale`, and suggesting a width if none was given."""

import warnings
from collections.abc import Callable
from fractions import Fraction
from statistics import NormalDist

import numpy as np

from densemine.errors import InputError
from densemine.kernels.arrays import FloatArray
from densemine.miners.attributed_graphs.attributes import Dimensions
from densemine.miners.attributed_graphs.parameters import OTHERS, AttributedParameters
from densemine.readers.columns import find_columns, listed

Width = Fraction | dict[str, Fraction] | None  # as the option is parsed

SAMPLE_CELLS = 1 << 22  # the most differences between values that a suggestion is based on


def given_widths(width: Width, dimensions: Dimensions) -> list[Fraction | None]:
    """Return the `width` of each of the numeric `dimensions`, in the unit of `--scale`, or None where it has none."""
    named, others = widths_by_index(width, dimensions.names)
    for index, own in named.items():
        if own and index >= len(dimensions.numeric):
            raise InputError(
                f'"{dimensions.names[index]}" holds text, whose values agree only when equal. Take it out of --width.'
            )
    return [named.get(index, others) for index in range(len(dimensions.numeric))]


def widths_by_index(width: Width, names: list[str]) -> tuple[dict[int, Fraction], Fraction | None]:
    """Return the widths that `width` gives by name, by their index in `names`, and its width for the others."""
    if not isinstance(width, dict):
        return {}, width
    named = {name: own for name, own in width.items() if name != OTHERS}
    return dict(zip(_indices(list(named), names), named.values(), strict=True)), width.get(OTHERS)


def _indices(wanted: list[str], names: list[str]) -> list[int]:
    """Return the index in `names` of each of the `wanted` dimensions.

    Numbers are not read as positions: it would be unclear whether the id counts, and a dimension may be called 2024.
    """
    marked = [f"={name.strip()}" for name in names]
    try:
        return find_columns("", marked, [f"={name}" for name in wanted], "--width")
    except InputError:
        raise InputError(
            f"--width must name dimensions, each once, and names {listed(wanted)}. The dimensions are: {listed(names)}."
        ) from None


def units_of(numbers: FloatArray, scale: str) -> FloatArray:
    """Return the unit of each column of `numbers` under `scale`: 1, its range, or its standard deviation."""
    if scale == "none":
        return np.ones(numbers.shape[1])
    with warnings.catch_warnings(action="ignore"):  # NumPy warns of a dimension that has no values
        return np.nanmax(numbers, 0) - np.nanmin(numbers, 0) if scale == "range" else np.nanstd(numbers, 0)


def absolute_widths(
    parameters: AttributedParameters, dimensions: Dimensions, units: FloatArray, gaps: Callable[[], FloatArray]
) -> tuple[float, ...]:
    """Return the width of each of `dimensions`: that of `parameters` times its entry of `units`, or 0 for text.

    If a width is missing, raise InputError with a suggestion. Only then is `gaps` called. It returns the differences
    between the ends of some edges, with one row per edge and one column per dimension.
    """
    widths, units = given_widths(parameters.width, dimensions), np.nan_to_num(units)
    if None in widths and not (parameters.presence or parameters.attribute_pairs):
        lacking = [name for name, width in zip(dimensions.numeric, widths, strict=True) if width is None]
        problem = "Give --width" if parameters.width is None else f"--width has no number for {listed(lacking, 5)}"
        size = parameters.min_size if isinstance(parameters.min_size, int) else AttributedParameters.min_size
        raise InputError(
            f"{problem}: the most by which two values may differ and still agree. "
            f"{_suggestion(gaps(), units, parameters.scale, size)}\n"
            f"The dimensions are {listed(dimensions.names)}. --dimensions picks among them."
        )
    numeric = [float(width or 0) * unit for width, unit in zip(widths, units.tolist(), strict=True)]
    return (*numeric, *[0.0] * len(dimensions.categorical))


def _suggestion(gaps: FloatArray, units: FloatArray, scale: str, size: int) -> str:
    """Suggest `--width` and `--min-dims` for clusters of `size` vertices, from the differences `gaps` along edges.

    Take the width within which a third of the differences lie, and the number of dimensions in which a fifth of the
    edges then agree. That would suit clusters of two vertices, so scale the width by the expected range of `size`
    values.
    """
    numeric = gaps[:, : len(units)] / np.where(units > 0, units, 1)
    known = numeric[~np.isnan(numeric)]
    if len(known) == 0:
        return "No edge has values at both ends, so there is none to suggest."

    def agreeing(width: float) -> np.ndarray:
        return (numeric <= width * (1 + 1e-9)).sum(axis=1) + (gaps[:, len(units) :] == 0).sum(axis=1)

    of_pairs = float(np.quantile(known, 1 / 3))
    dims = max(1, int(np.quantile(agreeing(of_pairs)[~np.isnan(gaps).all(axis=1)], 0.8)))
    width = float(f"{of_pairs * _normal_span(size) / _normal_span(2):.2g}")
    remaining = np.mean(agreeing(width) >= dims)
    advice = (
        f"Try --width {width:g} --min-dims {dims}, under which {remaining:.0%} of the edges remain. "
        "A greater width or fewer dimensions find more, and take longer."
    )
    spreads = units_of(numeric, "range")
    spreads = spreads[spreads > 0]
    if scale == "none" and len(spreads) and spreads.max() > 20 * spreads.min():
        advice += " The dimensions differ much in their spread: give widths by name (0.5,age=3), or --scale zscore."
    return advice


def _normal_span(count: int) -> float:
    """Return the expected range of `count` standard normal values, by Blom's approximation."""
    return 2 * NormalDist().inv_cdf((count - 0.375) / (count + 0.25))
