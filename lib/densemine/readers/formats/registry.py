"""The table of all file formats, and the detection of a file's format.

Every format's module is imported here, so each imports its heavy libraries (openpyxl, SciPy) only when it reads.

To add a format, write a module of its name in this folder, and add the name to `FORMATS` in `parameters/reading.py`.
The module's `FORMAT` gives its reader, its flags, its suffixes and the pattern of its first bytes; `cxt.py` is a short
example. Conditions, columns, row counts, warnings on flags and `inspect` then work for it.
"""

import re
from collections.abc import Sequence
from importlib import import_module

from densemine.errors import InputError
from densemine.parameters.reading import FORMATS
from densemine.readers.contents import Contents, Format, no_rows
from densemine.readers.files import InputFile, name_of
from densemine.readers.formats import cross_table
from densemine.readers.formats.unreadable import refuse_binary, refuse_other_text
from densemine.readers.request import Request

# The choices of --format are listed in `parameters`, so that --help imports no reader. Each names a module here.
READERS: dict[str, Format] = {
    name: import_module(f"densemine.readers.formats.{name.replace('-', '_')}").FORMAT for name in FORMATS
}
RESHAPING = ("transactions", "table", "cross-table")  # they make pairs of any delimited text

_HEAD_BYTES = 64 * 1024


def read_files(files: Sequence[InputFile], request: Request) -> Contents:
    """Read `files` in the format that the options give, or else in the one detected in the largest file."""
    largest, given = max(files, key=lambda file: file.size), request.reading.format
    if largest.size == 0:
        raise no_rows(name_of(files))
    format_name, why = _given_format(largest, given, request) if given else detect_format(largest, request)
    contents = READERS[format_name].read(files, request)
    may_be_crosses = format_name == "xlsx" or (format_name == "csv" and not given)
    if may_be_crosses and cross_table.is_detected(contents, request):
        return cross_table.read_detected(files, request)
    contents.decide("format", format_name, why)
    return contents


def detect_format(file: InputFile, request: Request) -> tuple[str, str]:
    """Return the format of `file`, and the evidence for it. Its content takes precedence over its suffix."""
    head = file.head(_HEAD_BYTES)
    refuse_binary(file.name, head)
    evidence = dict.fromkeys(_by_content(head), "its first bytes say so")
    if not evidence:
        refuse_other_text(file.name, _as_text(head), request)
    for name, known in READERS.items():
        if file.suffix in known.suffixes:
            evidence.setdefault(name, f"its name ends in {file.suffix}")
    for name, why in evidence.items():
        if READERS[name].rules == 1 or request.corrects(f"reads {file.name} in the format {name}"):
            return name, why
    return "csv", "it is text in no other format"


def _given_format(file: InputFile, given: str, request: Request) -> tuple[str, str]:
    """Return the format in which to read `file` under the --format `given`, which its content may contradict."""
    if given not in ("csv", "jsonl", *RESHAPING):
        return given, "as given"  # the reader of such a format notices any other
    found = [*_by_content(file.head(_HEAD_BYTES)), *(["gmt"] if file.suffix == ".gmt" else [])]
    if not found or found[0] in (given, "xlsx", "parquet", "orc"):
        return given, "as given"
    name, known = found[0], READERS[found[0]]
    if known.refines == given and request.corrects(f"reads {file.name} in the format {name}"):
        return name, f"it is that kind of {given}"
    problem = f"{file.name} is in the format {name}, which --format {given} may misread. Leave --format out."
    if given in RESHAPING and request.corrects(f"refuses --format {given} for {file.name}"):
        raise InputError(problem)
    request.warn(problem)
    return given, "as given"


def _by_content(head: bytes) -> list[str]:
    """Return the formats whose files begin like `head`."""
    text = _as_text(head)

    def matches(known: Format) -> bool:
        if callable(known.signature):
            return known.signature(text)
        return bool(
            (known.magic and re.match(known.magic, head)) or (known.signature and re.match(known.signature, text))
        )

    return [name for name, known in READERS.items() if matches(known)]


def _as_text(head: bytes) -> bytes:
    """Return the ASCII of `head` in the same form, whatever its encoding and line ends."""
    return head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
