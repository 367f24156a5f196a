"""Reading options that an input has no use for. None is ignored in silence."""

import logging
from collections.abc import Sequence

from densemine.errors import InputError
from densemine.parameters.option import flag_name
from densemine.readers.columns import find_column, listed
from densemine.readers.formats.registry import READERS
from densemine.readers.opening import Opened
from densemine.readers.text.encoding import MARKED

_OF_SOME_FORMATS = ("header", "separator", "encoding", "network", "sheet", "id_column", "node_label")


def unused_options(opened: Opened) -> list[str]:
    """Return the reading options that were given, and that the format of `opened` does not take."""
    contents, given = opened.contents, opened.request.reading.keywords()
    known = READERS.get(contents.decided("format") or "")
    used = {*(known.flags if known else ()), *(decision.option for decision in contents.decisions)}
    if opened.request.attributes:
        used.add("id_column")
    return [name for name in _OF_SOME_FORMATS if given[name] is not None and name not in used]


def unused_warnings(inputs: Sequence[Opened]) -> list[str]:
    """Return a warning for each option that was given, and that none of the `inputs` of a job takes."""
    unused = [unused_options(opened) for opened in inputs]
    given = [opened.request.reading.keywords() for opened in inputs]
    names = " and ".join(f"{opened.name} ({opened.contents.decided('format')})" for opened in inputs)
    overruled = [
        f"--encoding is ignored for {opened.name}, which starts with the byte-order mark of {decision.value}."
        for opened, options in zip(inputs, given, strict=True)
        for decision in opened.contents.decisions
        if decision.why == MARKED
        and options["encoding"]
        and not decision.value.startswith(options["encoding"].removesuffix("-sig"))
    ]
    return overruled + [
        f"{flag_name(name)} does not apply to {names}, and is ignored."
        for name in _OF_SOME_FORMATS
        if any(name in own for own in unused)
        and all(name in own or options[name] is None for own, options in zip(unused, given, strict=True))
    ]


def log_warnings(*inputs: Opened) -> None:
    """Log what the readers of a job's `inputs` warned of, and the options that none of them takes."""
    warnings = [warning for opened in inputs for warning in opened.request.warnings]
    for warning in dict.fromkeys([*warnings, *unused_warnings(inputs)]):
        logging.getLogger("densemine").warning("%s", warning)


def refuse_ignored_flags(opened: Opened, modes: Sequence[str]) -> None:
    """Refuse a --split or an --id-column that names a column, if the default `modes` are then not what was meant."""
    reading, names = opened.request.reading, opened.contents.names
    for wanted in () if opened.contents.has_final_labels else reading.split or ():
        if (column := names[find_column(opened.name, names, wanted)]) not in modes:
            raise InputError(
                f'--split divides "{column}", which is not among the modes of {opened.name} ({listed(modes)}). '
                f"Choose them, as with --columns {names.index(modes[0]) + 1},{names.index(column) + 1}."
            )
    if reading.id_column is None or "id_column" not in unused_options(opened):
        return
    try:
        column = names[find_column(opened.name, names, reading.id_column)]
    except InputError:
        return
    if column != modes[0] and opened.request.corrects("refuses an --id-column that has no effect"):
        raise InputError(
            f'--id-column does not choose the modes of {opened.name}, which would be {listed(modes)}. For "{column}" '
            f"as the first mode, give --columns {names.index(column) + 1},{names.index(modes[0]) + 1} instead."
        )
