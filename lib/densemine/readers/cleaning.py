"""Deciding, from the columns' types and the options, how the rows of an input are cleaned."""

import pyarrow as pa

from densemine.errors import InputError
from densemine.parameters.reading import BRACKETS
from densemine.readers.columns import find_column, is_list, listed
from densemine.readers.condition import mentioned
from densemine.readers.conversion import Cleaning, Pick, Role, wrong_type
from densemine.readers.opening import Opened
from densemine.readers.remarks import likely_separator, notes_on_lists, split_flag


def plan_cleaning(opened: Opened, picks: list[Pick]) -> Cleaning:
    """Return how to clean the rows of `opened` for loading `picks`, and note what is odd about their labels."""
    contents, request = opened.contents, opened.request
    labels = [pick.name for pick in picks if pick.role is Role.LABEL]
    arrays, floats = _arrays_and_floats(opened)
    for pick in picks:
        is_expanded = pick.name in labels and not request.attributes
        if pick.name in arrays and not is_expanded and contents.frame is None:
            raise wrong_type(opened.name, pick, "lists")
    lists: dict[str, str | None] = {}
    if not request.attributes:
        lists = {name: None for name in labels if name in arrays} | separators_of(opened, labels)
        if not contents.has_final_labels:
            shown = [name for name in labels if name not in lists and name in contents.first_rows.column_names]
            contents.notes += notes_on_lists(contents.first_rows, shown)
    if lists:
        together = " Each combination of them is a row." if len(lists) > 1 else ""
        contents.notes.append(f"Each item of the lists in {listed(list(lists))} makes a row.{together}")
    floats = [name for name in labels if name in floats and not lists.get(name)]
    if floats and request.corrects("skips the labels that are NaN"):
        request.warn(
            f"{opened.name} has floating-point numbers in {listed(floats)}, so the labels are like 7.0, which does not "
            "match 7, and NaN is no label. If they are ids, write them as integers or as text."
        )
    else:
        floats = []
    return Cleaning(lists, request.reading.missing or (), contents.made_up, floats)


def _arrays_and_floats(opened: Opened) -> tuple[list[str], list[str]]:
    """Return the columns of `opened` that hold lists, and those whose values or items are floating-point."""
    if (frame := opened.contents.frame) is not None:
        kinds = dict(frame.dtypes)
        floats = ("float", "double", "array<float>", "array<double>")
        return [name for name in kinds if kinds[name].startswith("array<")], [
            name for name in kinds if kinds[name] in floats
        ]
    schema = opened.contents.rows.schema
    items = {field.name: field.type.value_type if is_list(field.type) else field.type for field in schema}
    is_stored = opened.contents.decided("format") in ("parquet", "orc")  # elsewhere, doubles are a matrix's values
    floating = [name for name, kind in items.items() if is_stored and pa.types.is_floating(kind)]
    return [field.name for field in schema if is_list(field.type)], floating


def separators_of(opened: Opened, modes: list[str]) -> dict[str, str]:
    """Return the separator that --split gives for each of `modes` that it names."""
    contents, reading = opened.contents, opened.request.reading
    if contents.has_final_labels:
        return {}
    separators = {}
    for wanted, separator in (reading.split or {}).items():
        place = find_column(opened.name, contents.names, wanted)
        name, sample = contents.names[place], contents.first_rows
        if name in modes:
            separators[name] = separator
        elif place in mentioned(reading.where, contents.names):
            raise InputError(
                f'--split divides only a mode, and "{name}" is none. Leave it out, and match the whole cell.'
            )
        else:
            opened.request.warn(f'--split does not apply to "{name}", which is not among the modes, and is ignored.')
        found = likely_separator(sample[name]) if separator == "," and name in sample.column_names else None
        if name in modes and found and found[0] == BRACKETS:
            raise InputError(
                f'The cells of "{name}" in {opened.name} stand in brackets, which would stay in the labels. '
                f"Give {split_flag(contents.rows, name, BRACKETS)} instead."
            )
    return separators
