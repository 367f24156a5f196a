"""Finding out why no vertex of a graph has a row of attributes."""

from collections.abc import Callable, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.readers.columns import excerpt, listed

_EXAMPLES = 3


def _without(pattern: str, kept: str = "") -> Callable[[pa.Array], pa.Array]:
    return lambda labels: pc.replace_substring_regex(labels, pattern, kept)


# How labels may differ: a form in which they are then equal, and the cause.
_DIFFERENCES = (
    (pc.utf8_lower, "They differ in the case of their letters"),
    (_without(r"^(-?\d+)[.,]0+$", r"\1"), "One side has floating-point numbers for integers"),
    (_without(r"^0+(\d+)$", r"\1"), "One side has lost its leading zeros"),
    (_without(r"^(\D.*)\.\d+$", r"\1"), "One side has a version after each id"),
)


def nothing_matches(vertices: pa.Array, ids: pa.Array, columns: Mapping[str, pa.Array]) -> InputError:
    """Build the error for attributes whose `ids` match none of `vertices`. `columns` are their dimensions.

    All three may be samples.
    """
    vertices, ids = (labels.cast(pa.string()).drop_null() for labels in (vertices, ids))
    if not len(ids):
        return InputError("The attributes have no rows with an id. Check --id-column, or give no attributes.")
    shown = [listed(labels[:_EXAMPLES].to_pylist()) for labels in (vertices, ids)]
    return InputError(
        f"No vertex of the edges has a row of attributes. The edges have vertices such as {shown[0]}; "
        f"the attributes have ids such as {shown[1]}. {_cause(vertices, ids, columns)}"
    )


def _cause(vertices: pa.Array, ids: pa.Array, columns: Mapping[str, pa.Array]) -> str:
    names = pa.array(list(columns), pa.string())
    if 2 * pc.sum(pc.is_in(names, vertices), min_count=0).as_py() >= min(len(names), len(vertices)):
        return "The table is transposed: the vertices are its columns. No flag turns it: write one row per vertex."
    for form, cause in _DIFFERENCES:
        places = pc.index_in(form(vertices), form(ids))
        if places.null_count < len(places):
            first = pc.index(places.is_valid(), True).as_py()
            vertex, id = excerpt(vertices[first].as_py(), 60), excerpt(ids[places[first].as_py()].as_py(), 60)
            return f"{cause}, as in {id} for {vertex}. Labels are text, and no flag changes that: write them alike."
    for name, cells in columns.items():
        labels = cells.cast(pa.string()).drop_null()
        is_distinct = 10 * len(pc.unique(labels)) >= 9 * len(ids)
        if is_distinct and 2 * pc.sum(pc.is_in(labels, vertices), min_count=0).as_py() >= min(len(ids), len(vertices)):
            return f'The column "{excerpt(name, 60)}" has the vertices: give --id-column "{excerpt(name, 60)}".'
    return (
        "No dimension has the vertices either. If a column that was left out has them, name it with --id-column. "
        "Otherwise the two inputs use different kinds of ids, and one must be translated."
    )
