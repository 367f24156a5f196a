"""Column names and labels: making them distinct, finding the column that an option names, quoting them in messages."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import compress

import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.kernels.batches import null_where
from densemine.kernels.labels import in_nfc
from densemine.text import shortened


def key(name: str) -> str:
    """Return the form in which column names are compared: without case or outer blanks, in Unicode NFC."""
    return unicodedata.normalize("NFC", name.strip()).casefold()


def is_position(name: str) -> bool:
    return name.isascii() and name.isdigit()


def is_unnamed(name: str) -> bool:
    """Tell whether `name` is one that `numbered_names` makes up, such as `column3`."""
    return re.fullmatch(r"column\d+", key(name)) is not None


def is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind))


def is_saved_index(name: str) -> bool:
    """Tell whether `name` is one that pandas or R makes up for its row numbers, when it saves or reads a table."""
    return re.fullmatch(r"(?i)Unnamed:[ _]0(\.\d+)*|__index_level_\d+__|\.\.\.1", name) is not None


def numbered_names(names: Sequence[str]) -> list[str]:
    """Make the column `names` distinct and non-empty. An empty third name becomes `column3`."""
    filled = [unicodedata.normalize("NFC", name) or f"column{place}" for place, name in enumerate(names, 1)]
    return distinct(filled, range(1, len(names) + 1), key)


def distinct(names: Sequence[str], numbers: Iterable[int | str], form: Callable[[str], str]) -> list[str]:
    """Make `names` distinct. Those that are equal under `form` get their entry of `numbers` added: `Smith #7`."""
    counts = Counter(map(form, names))
    if len(counts) == len(names):
        return list(names)
    taken, result = set(counts), []
    for name, number in zip(names, numbers, strict=True):
        if counts[form(name)] > 1:
            while form(name) in taken:
                name = f"{name} #{number}"
            taken.add(form(name))
        result.append(name)
    return result


def find_column(source: str, names: Sequence[str], wanted: str) -> int:
    """Return the index in `names` of the column `wanted`, a name or a position counted from 1.

    `source` names the input in the error message.
    """
    if is_position(wanted):
        if len(wanted) < 10 and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        problem = f"has no column {wanted}: digits are positions, here from 1 to {len(names)}"
    elif wanted in names:
        return names.index(wanted)
    else:
        found = [index for index, name in enumerate(names) if key(name) == key(wanted)]
        found = found or [index for index, name in enumerate(names) if key(name.lstrip("#")) == key(wanted.lstrip("#"))]
        if len(found) == 1:
            return found[0]
        problem = f'has several columns "{wanted}"; give a position' if found else f'has no column "{wanted}"'
    hint = " It is read without a header, so give a position." if all(map(is_unnamed, names)) else ""
    raise InputError(f"{source} {problem}. Its columns are: {listed(names)}.{hint}")


def find_columns(source: str, names: Sequence[str], wanted: Sequence[str], flag: str) -> list[int]:
    """Apply `find_column` to each of `wanted`, the value of `flag`, and refuse a column that is given twice."""
    exact = {name: index for index, name in enumerate(names) if not is_position(name)}
    found = [exact[name] if name in exact else find_column(source, names, name) for name in wanted]
    if twice := [index for index, count in Counter(found).items() if count > 1]:
        raise InputError(f'{flag} gives the column "{names[twice[0]]}" of {source} twice. Give each column once.')
    return found


def quoted(name: str) -> str:
    """Quote a column's `name` for Spark SQL, whatever characters it has."""
    return "`" + name.replace("`", "``") + "`"


def find_dimensions(where: str, names: Sequence[str], wanted: Sequence[str], id_place: int) -> list[int]:
    """Return the index in `names` of each `wanted` dimension, none of which may be the id."""
    if id_place in (places := find_columns(where, names, wanted, "--dimensions")):
        raise InputError(f'The column "{names[id_place]}" cannot be both the id and a dimension. Give --id-column.')
    return places


def listed(names: Sequence[str], most: int = 20) -> str:
    """Join up to `most` of `names` for a message, and say how many more there are."""
    shown = ", ".join(excerpt(name, 60) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def excerpt(text: str, most: int) -> str:
    """Shorten `text` to `most` characters for a message, and escape all that is invisible, such as a no-break space."""
    safe = "".join(character if character.isprintable() else repr(character)[1:-1] for character in text[: most + 1])
    return shortened(safe, most, "...")


def distinct_labels(names: pa.Array | Sequence[str], numbers: Iterable[int | str], notes: list[str]) -> pa.Array:
    """Turn the `names` of a file's vertices, objects or attributes into distinct labels.

    Equal names get their entry of `numbers` added, and a remark is appended to `notes`. An empty name becomes null.
    """
    labels = pc.utf8_trim_whitespace(in_nfc(pa.array(names, pa.string())))
    labels = null_where(pc.equal(labels, ""), labels)
    if pc.count_distinct(labels).as_py() == len(labels) - labels.null_count:
        return labels
    is_named, given = labels.is_valid(), labels.drop_null().to_pylist()
    told_apart = distinct(given, compress(numbers, is_named.to_pylist()), str)
    changed = [label for label, name in zip(told_apart, given, strict=True) if label != name]
    notes.append(f"{len(changed):,} members share a name, and are told apart by their numbers: {listed(changed, 2)}.")
    return pc.replace_with_mask(labels, is_named, pa.array(told_apart))
