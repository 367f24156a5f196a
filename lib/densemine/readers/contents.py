"""The interface of a format's reader: it takes a `Request`, and returns `Contents`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from densemine.errors import InputError
from densemine.readers.columns import key, listed
from densemine.readers.files import InputFile, read_fully
from densemine.readers.rejected import REJECTED
from densemine.readers.request import Request
from densemine.readers.text.encoding import GUESSED, Encoding

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from densemine.readers.text.scan import TextScan

AS_WRITTEN = "Each edge is one pair, as it is written. --one-mode reads the edges as a graph."


class Decision(NamedTuple):
    """The value that was used for a reading option, whether given or detected, and the reason for it."""

    option: str
    value: str
    why: str


@dataclass
class Contents:
    """A parsed input: its table, and how it was read. Text cells are trimmed, and empty ones are null."""

    rows: pa.Table
    complete: bool = True  # if False, `rows` is a sample, and Spark reads all rows through `frame` or `scan`
    frame: DataFrame | None = None
    scan: TextScan | None = None
    header: Sequence[str] = ()  # the header's cells as written, which a cross-table uses as labels
    typed: bool = False  # the format stores types, so text is not searched for numbers
    decimal: str = "."  # the decimal sign to assume for an ambiguous number such as 1,234
    rejected: pa.Table = field(default_factory=REJECTED.empty_table)
    modes: list[int] | None = None  # the columns to take without --columns; None means all
    weight: int | None = None  # the column of weights to use without --weight-column
    vertices: Callable[[], pa.Array] | None = None  # returns all listed vertices, isolated ones included
    unusable: dict[str, str] = field(default_factory=dict)  # by column name, why it cannot be chosen
    ambiguity: str | None = None  # if the rows may not be tuples, the error to raise without --columns
    annotations: list[int] = field(default_factory=list)  # columns that are no dimensions unless they are chosen
    node_names: dict[str, pa.Array] = field(default_factory=dict)  # by --node-label, what else could name the vertices
    made_up: Sequence[str] = ()  # columns that are not in the file, such as line numbers, which --missing spares
    has_final_labels: bool = False  # the reader has applied --split, and has remarked on the labels
    sample: pa.Table | None = None  # the first rows of `frame`, if they were cheap to read
    decisions: list[Decision] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return list(self.rows.column_names)

    @property
    def first_rows(self) -> pa.Table:
        """The rows that the driver has seen, if any."""
        return self.rows if self.sample is None else self.sample

    def decide(self, option: str, value: str, why: str) -> None:
        """Record the `value` used for `option`, and `why`, in place of any earlier decision on it."""
        self.decisions = [decision for decision in self.decisions if decision.option != option]
        self.decisions.append(Decision(option, value, why))

    def decided(self, option: str) -> str | None:
        return next((decision.value for decision in self.decisions if decision.option == option), None)

    def record_encodings(self, encodings: Sequence[Encoding]) -> Contents:
        """Record the `encodings` of the files, with a note if one was guessed. Return self."""
        main = next((encoding for encoding in encodings if encoding.why == GUESSED), encodings[0])
        self.decide("encoding", ", ".join(sorted({encoding.title for encoding in encodings})), main.why)
        note = f"The text is not UTF-8. Guessed {main.title}, which gives {main.example!r}. --encoding sets it."
        if main.why == GUESSED and note not in self.notes:
            self.notes.append(note)
        return self

    def hint_at_more_columns(self) -> str:
        """Return advice for a user whose input was read with fewer columns than the job needs."""
        if self.decided("sheet"):
            return f'That is the sheet "{self.decided("sheet")}". --sheet picks another.'
        if self.decided("separator"):
            return "Name the text between its fields with --separator, or give --format transactions for baskets."
        return "Check that it is the right file."

    def reshaped(self, rows: pa.Table) -> Contents:
        """Return a copy whose `rows` are pairs derived from this table. The decisions and notes are kept."""
        return replace(
            self,
            rows=rows,
            modes=[0, 1],
            ambiguity=None,
            typed=True,
            unusable={},
            annotations=[],
            made_up=rows.column_names,
        )


class Holds(Enum):
    """What a format holds, which decides how it serves as the attributes of a graph."""

    TABLE = auto()  # its reader returns a row per vertex
    PAIRS = auto()  # (object, attribute) pairs, with a dimension for each attribute
    EDGES = auto()  # nothing that could serve


TEXT_FLAGS = ("header", "separator", "encoding")


class Format(NamedTuple):
    """A file format: how it is read, how it is recognised, and which flags it takes. Its module calls it `FORMAT`."""

    read: Callable[[Sequence[InputFile], Request], Contents]
    flags: Sequence[str] = ()  # besides --format, --where, --split, --missing, --bad-rows, and those that it decides
    suffixes: Sequence[str] = ()
    magic: bytes | None = None  # a regular expression for the first bytes of a binary file
    # The same for text, without byte-order mark or zero bytes, and with LF line ends. Or a test of that text.
    signature: bytes | Callable[[bytes], bool] | None = None
    holds: Holds = Holds.TABLE
    refines: str | None = None  # the more general --format under which such a file is still read as this one
    rules: int = 1  # the version of the rules that first knew it


def read_each(files: Sequence[InputFile], read: Callable[[str, bytes], Contents]) -> Contents:
    """Parse each of `files` on the driver with `read(name, data)`, and concatenate their rows."""
    parts = [read(file.name, data) for file, data in read_fully(files)]
    first = parts[0]
    for file, part in zip(files, parts, strict=True):
        check_same_columns(files[0].name, first.names, file.name, part.names)
    lists = [part.vertices for part in parts if part.vertices]
    return replace(
        first,
        rows=pa.concat_tables(part.rows.rename_columns(first.names) for part in parts),
        rejected=pa.concat_tables(part.rejected for part in parts),
        vertices=(lambda: pa.concat_arrays([vertices() for vertices in lists])) if lists else None,
        node_names={
            label: pa.concat_arrays([part.node_names[label] for part in parts])
            for label in first.node_names
            if all(label in part.node_names for part in parts)
        },
        notes=list(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def check_same_columns(name: str, names: Sequence[str], other: str, others: Sequence[str], hint: str = "") -> None:
    """Refuse two files, `name` and `other`, whose columns, `names` and `others`, differ."""
    if list(map(key, names)) != list(map(key, others)):
        raise InputError(
            f"The files do not agree on their columns: {name} has {listed(names)}, and {other} has {listed(others)}. "
            f"Give a glob that matches only files of one kind.{hint}"
        )


def no_rows(name: str) -> InputError:
    return InputError(f"{name} has no rows. Check that it is the right file, and that it was written in full.")


def choose_part(name: str, flag: str, parts: Sequence[str], wanted: str | None, notes: list[str]) -> int:
    """Return the index of the network or sheet to read, among the `parts` of the file `name`.

    `wanted` is the value of `flag`: a name, a position from 1, or one word of a name. If it is None, the first part is
    taken, and `notes` gets a remark if there are others.
    """
    menu = listed([f"{place}: {part}" if part else str(place) for place, part in enumerate(parts, 1)])
    kind = flag.removeprefix("--")
    if wanted is None:
        if len(parts) > 1:
            notes.append(f"Read the first of {len(parts)} {kind}s ({menu}). {flag} picks another.")
        return 0
    found = [place for place, part in enumerate(parts) if key(part) == key(wanted)]
    found = found or [place for place in range(len(parts)) if str(place + 1) == wanted]
    found = found or [place for place, part in enumerate(parts) if key(wanted) in key(part).split()]
    if len(found) != 1:
        raise InputError(f'{name} has {"more than one" if found else "no"} {kind} "{wanted}". Its {kind}s are {menu}.')
    return found[0]
