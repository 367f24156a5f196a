"""The options for reading a file. An ordinary file needs none of them."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from densemine.errors import InputError
from densemine.parameters.option import Parameters, one_of, option

# The choices of --format. `readers.formats.registry` has a reader for each.
FORMATS = (
    "parquet",
    "orc",
    "jsonl",
    "csv",
    "transactions",
    "cross-table",
    "table",
    "tns",
    "mtx",
    "pajek",
    "cxt",
    "sif",
    "graphml",
    "xlsx",
    "json",
    "edgelist",
    "gml",
    "gexf",
    "dimacs",
    "gmt",
    "gct",
    "geo",
    "arff",
    "spmf",
)
BLANKS = " "  # as a separator, it stands for any run of blanks and tabs
BRACKETS = "list"  # in --split, it stands for a list as Python or JSON writes it
SEPARATORS = {"comma": ",", "tab": "\t", "semicolon": ";", "bar": "|", "blanks": BLANKS}


def _yes_or_no(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return one_of("yes", "no")(value)


def _separator(value: Any) -> str:
    if not isinstance(value, str) or not value or any(character in value for character in '"\r\n'):
        raise ValueError(f"the text between fields, or one of {', '.join(SEPARATORS)}")
    return {**SEPARATORS, "\\t": "\t", "space": BLANKS}.get(value, value)


def _splits(value: Any) -> dict[str, str]:
    """Parse `value` as separators by column: a mapping, the text `genres=|`, or a list of such texts."""
    try:
        texts = [value] if isinstance(value, str) else value
        pairs = list(value.items()) if isinstance(value, Mapping) else [text.partition("=")[::2] for text in texts]
        splits = {name_or_position(name): _separator(separator) for name, separator in pairs}
    except (AttributeError, TypeError, ValueError):
        splits = {}
    if not splits or len(splits) < len(pairs):
        raise ValueError("a column and the text between its items, such as 'genres=|', each column once")
    return splits


def _words(value: Any) -> tuple[str, ...]:
    """Parse `value` as words: a comma-separated string, or a list of such."""
    texts = value if isinstance(value, list | tuple) else [value]
    words = [word.strip() for text in texts for word in str(text).split(",")]
    if not any(words) or any(isinstance(text, bool) or not isinstance(text, str | int) for text in texts):
        raise ValueError("words between commas, such as NULL,nan")
    return tuple(dict.fromkeys(filter(None, words)))


def _encoding(value: Any) -> str:
    try:
        "a".encode(value)
    except (LookupError, TypeError, ValueError):
        raise ValueError("the name of an encoding, such as utf-8, utf-16 or windows-1252") from None
    return codecs.lookup(value).name


def name_or_position(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError("a name, or a position from 1")
    return str(value).strip()


def column_list(value: Any, flag: str = "--columns") -> list[str] | None:
    """Check the `value` of `flag`: column names or positions from 1, as a list or a comma-separated string."""
    if value is None:
        return None
    try:
        parts = value.split(",") if isinstance(value, str) else list(value)
        return [name_or_position(part) for part in parts or [""]]
    except (TypeError, ValueError):
        raise InputError(f"{flag} must be a list of names or of positions from 1, not {value!r}.") from None


def _condition(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError('a Spark SQL condition, such as "rating >= 4"')
    return value


@dataclass(frozen=True)
class Reading(Parameters):
    """How to read a file. An option that is None is detected from the file's name and content."""

    format: str | None = option(None, one_of(*FORMATS), f"the file's format: {', '.join(FORMATS)}", "FORMAT")
    header: str | None = option(None, _yes_or_no, "whether the first row names the columns", "yes|no")
    separator: str | None = option(None, _separator, f"the text between fields, or {', '.join(SEPARATORS)}", "TEXT")
    encoding: str | None = option(None, _encoding, "the text's encoding, such as windows-1252", "NAME")
    network: str | None = option(None, name_or_position, "which network of a file that has several", "NAME|N")
    sheet: str | None = option(None, name_or_position, "which sheet of a workbook; by default the first", "NAME|N")
    id_column: str | None = option(None, name_or_position, "the column that names rows or baskets", "NAME|N")
    node_label: str | None = option(None, name_or_position, "the node data that names a graph's vertices, or id", "KEY")
    split: dict[str, str] | None = option(
        None, _splits, "make a row of each item in a column's cells: 'genres=|'", "NAME=TEXT", repeats=True
    )
    missing: tuple[str, ...] | None = option(None, _words, "words that stand for no value", "A,B", repeats=True)
    where: str | None = option(None, _condition, 'keep the rows that meet a condition: "rating >= 4"', "SQL")
    bad_rows: str = option("stop", one_of("stop", "skip"), "what to do at a row that cannot be read", "stop|skip")


def changed_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the reading `options` whose value is not the default."""
    defaults = Reading().keywords()
    return {name: value for name, value in options.items() if value != defaults.get(name)}
