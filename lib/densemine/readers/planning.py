"""Opening a relation and choosing its columns, in the way that agrees with any earlier input of the same result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.kernels.relation import MAX_MODES
from densemine.parameters.option import flag_name
from densemine.parameters.reading import Reading, column_list
from densemine.readers.columns import excerpt, find_column, find_columns, is_list, is_saved_index, key, listed
from densemine.readers.contents import Contents, no_rows
from densemine.readers.conversion import Pick, Role
from densemine.readers.files import Paths
from densemine.readers.flags import refuse_ignored_flags
from densemine.readers.opening import Opened, names_among, open_input
from densemine.readers.remarks import counts_rows
from densemine.readers.request import RULES, Request, rules_of
from densemine.readers.text.survey import Batch, Survey

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Columns = str | Sequence[str | int] | None
Description = Mapping[str, Any]  # of an input, as run.json records it

_KEPT_OPTIONS = ("split", "missing", "node_label")  # they decide what the labels are, so later input keeps them
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"))


@dataclass(frozen=True)
class Wanted:
    """What a job wants of its input."""

    columns: Columns = None  # the modes
    modes: int | None = None  # their number; None for any
    one_mode: str | None = None  # if "reflexive", each isolated vertex that the file lists is added as a loop
    weighted: bool = False  # doubles follow the modes if `weight_column` names them, or a cross-table holds weights
    weight_column: str | None = None


class Plan(NamedTuple):
    """An opened input, with the columns to load and the loops to add."""

    opened: Opened
    picks: list[Pick]
    loops: pa.Table | None = None


def plan_relation(
    spark: SparkSession | None, paths: Paths, reading: Reading, wanted: Wanted, earlier: Description | None = None
) -> Plan:
    """Open the relation at `paths`. `earlier` describes an input that it must agree with, as in an append.

    If an earlier release read that, its rules are tried first, and today's only where it would have refused the input.
    """
    earlier = earlier or {}
    options = earlier.get("options", {})
    kept = {name: options[name] for name in _KEPT_OPTIONS if options.get(name) and not reading.keywords()[name]}
    reading = replace(reading, **kept)
    request = Request(
        spark,
        reading,
        names_among(column_list(wanted.columns), [wanted.weight_column, reading.id_column], reading.split),
        weighted=wanted.weighted,
        one_mode=wanted.one_mode,
        earlier=earlier.get("read_as", {}),
    )
    plan = None
    if rules_of(earlier) < RULES:
        with suppress(InputError):
            old = _plan(paths, replace(request, rules=rules_of(earlier), warnings=[]), wanted)
            modes = [key(pick.name) for pick in old.picks if pick.role is Role.LABEL]
            plan = old if modes == list(map(key, earlier.get("columns", modes))) else None
    plan = plan or _plan(paths, request, wanted)
    if kept:
        plan.opened.contents.notes.append(f"Kept {' and '.join(map(flag_name, kept))} of the earlier input.")
    return plan


def _plan(paths: Paths, request: Request, wanted: Wanted) -> Plan:
    chosen, modes = column_list(wanted.columns), wanted.modes
    if chosen is not None and not (len(chosen) == modes if modes else 2 <= len(chosen) <= MAX_MODES):
        needed = modes or f"from 2 to {MAX_MODES}, the limit on modes"
        given = "1 column" if len(chosen) == 1 else f"{len(chosen)} columns"
        raise InputError(f"--columns gives {given}, and this job takes {needed}.")
    opened = open_input(paths, request)
    contents, weight_column = opened.contents, wanted.weight_column
    weight = find_column(opened.name, contents.names, str(weight_column)) if weight_column else contents.weight
    names = choose_modes(opened, chosen, modes, weight)
    if len(names) > MAX_MODES:
        raise InputError(
            f"{opened.name} has {len(names)} columns, and the limit is {MAX_MODES} modes. Choose some with --columns"
            + (", or give --format table if a row is an object with a value in each column." if opened.is_grid else ".")
        )
    picks = [Pick(name, Role.LABEL) for name in names]
    if wanted.weighted and weight is not None:
        if contents.names[weight] in names:
            raise InputError(
                f'The column "{contents.names[weight]}" cannot be both a mode and the weight. Choose another.'
            )
        picks.append(Pick(contents.names[weight], Role.NUMBER))
    is_graph = wanted.one_mode == "reflexive" and sorted(names) == sorted(contents.names[:2]) and len(picks) == 2
    return Plan(opened, picks, _loops(opened) if is_graph else None)


def choose_modes(opened: Opened, chosen: list[str] | None, count: int | None, weight: int | None = None) -> list[str]:
    """Return the names of the columns to use as modes: those `chosen`, or else the first `count`, or else all.

    The column at the index `weight` is never taken by default.
    """
    contents, names = opened.contents, opened.contents.names
    if not names:
        Survey.of(Batch(contents.rows, contents.rejected), (), opened.name).stop_at_bad_row(is_all=True)
        raise no_rows(opened.name)
    if chosen is not None:
        return [names[index] for index in find_columns(opened.name, names, chosen, "--columns")]
    if contents.ambiguity:
        raise InputError(contents.ambiguity)
    usable = [index for index in contents.modes or range(len(names)) if index != weight]
    if len(usable) < 2:
        raise InputError(
            f"{opened.name} has only the column {listed([names[index] for index in usable])}, and a job needs two. "
            + contents.hint_at_more_columns()
        )
    if len(others := [index for index in usable if index not in saved_indices(opened)]) >= 2:
        usable = others
    taken = [names[index] for index in _named_ends(opened, usable) or usable[:count]]
    refuse_ignored_flags(opened, taken)
    if len(taken) < len(usable) or taken != names[: len(taken)]:
        contents.notes.append(f"Took the columns {listed(taken)}, of {len(names)}. --columns picks others.")
    if len(usable) > 2 and contents.modes is None and _only_numbers_the_rows(opened, taken):
        places = ",".join(str(index + 1) for index in usable[1:][:count])
        opened.request.warn(
            f'The column "{excerpt(taken[0], 60)}" of {opened.name} counts the rows, so each of its members has one '
            f"tuple. If it is an index, give --columns {places}."
        )
    return taken


def _only_numbers_the_rows(opened: Opened, modes: list[str]) -> bool:
    """Tell whether the first of `modes` is the first column and counts the rows, and no mode holds lists."""
    rows = opened.contents.first_rows
    has_lists = opened.request.reading.split or any(is_list(own.type) for own in rows.schema if own.name in modes)
    return modes[0] == opened.contents.names[0] and not has_lists and counts_rows(rows, modes[0])


def saved_indices(opened: Opened) -> list[int]:
    """Return the indices of the columns in which pandas or R saved its row numbers under a name of its own."""
    return [
        place
        for place, name in enumerate(opened.contents.names)
        if name.startswith("__index_level_")
        or (
            is_saved_index(name)
            and _holds_integers(opened.contents, name)
            and opened.request.corrects("skips the index")
        )
    ]


def _holds_integers(contents: Contents, name: str) -> bool:
    if name not in contents.first_rows.column_names:
        return True
    cells = contents.first_rows[name][:1000]
    is_text = cells.type in (pa.string(), pa.large_string())
    return bool(pc.all(pc.ascii_is_decimal(cells)).as_py()) if is_text else not pa.types.is_nested(cells.type)


def _named_ends(opened: Opened, usable: list[int]) -> list[int] | None:
    """Return the columns of a graph that are called `source` and `target` or the like, unless they come first."""
    places = {key(opened.contents.names[place]): place for place in usable}
    for ends in _ENDS if opened.request.one_mode else ():
        if set(ends) <= set(places) and {places[end] for end in ends} != set(usable[:2]):
            is_taken = opened.request.corrects(f"takes the columns {' and '.join(ends)}")
            return [places[end] for end in ends] if is_taken else None
    return None


def _loops(opened: Opened) -> pa.Table | None:
    """Return a loop for each vertex that the file lists and that has no edge.

    Under --where any vertex may lose its edges, so then every vertex gets a loop.
    """
    contents, reading = opened.contents, opened.request.reading
    if contents.vertices is None:
        return None
    vertices = pc.unique(contents.vertices()).drop_null()
    vertices = vertices.filter(pc.invert(pc.is_in(vertices, pa.array(reading.missing or (), pa.string()))))
    if not reading.where:
        ends = pa.chunked_array([*contents.rows.column(0).chunks, *contents.rows.column(1).chunks], pa.string())
        vertices = vertices.filter(pc.invert(pc.is_in(vertices, pc.unique(ends))))
    if len(vertices):
        contents.notes.append(f"{len(vertices):,} vertices that the file lists are counted as rows, each a loop.")
    return pa.table({"source": vertices, "target": vertices})
