"""Files that no format fits. Each is refused by name, so that it is not forced into one."""

import re

import numpy as np
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.readers.request import Request
from densemine.readers.text.records import Records

_AS_ROWS = "No flag reads that: write it as CSV or Parquet, with one tuple per row"
_AS_GRAPH = "No flag reads that: save it as GraphML, GML or a list of edges"

_BINARY = {
    rb"\xd0\xcf\x11\xe0": "is an old or encrypted Excel workbook. Save it as plain .xlsx or as CSV",
    rb"\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "is compressed in a way that cannot be read. "
    "Decompress it, or compress it with gzip or bzip2",
    rb"(?s).{257}ustar[\0 ]": "is a tar archive. Unpack it, and give the files in it",
    rb"(?i)\s*<(!doctype html|html)": "is a web page, as a failed download leaves. Fetch the file itself",
    rb"version https://git-lfs": "is a Git LFS pointer. Fetch the file itself, with git lfs pull",
    rb"%PDF-\d|\x89HDF\r|MATLAB \d\.\d MAT|\x93NUMPY|SQLite format 3\0|ARROW1\0|RD[XA]\d\n": "is a PDF, HDF5, MATLAB, "
    f"NumPy, SQLite, Arrow or R file. {_AS_ROWS}",
}
_TEXT = {
    rb"\s*<(\?xml\s|!DOCTYPE\s|!--|\w+\s+xmlns)": f"is XML, but neither GraphML nor GEXF. {_AS_ROWS}",
    rb"(?i)(?:\s++|//[^\n]*+|(?s:/\*.*?\*/))*+(strict\s+)?(di)?graph\b\s*+[^\n{]{0,80}\s*+\{": "is Graphviz's "
    f"DOT. {_AS_GRAPH}",
    rb"(?i)\s*(dl\s+n[rc]?\s*=|nodedef>|LEDA\.GRAPH|\(tlp\s)": f"is a UCINET, GDF, LEDA or Tulip graph. {_AS_GRAPH}",
    rb"\d+\n(c[^\n]*\n)*p (edge|col) ": f"is DIMACS in its binary form. {_AS_GRAPH}",
    rb"(?:c[^\n]*+\n|\n)*+p\s+w?cnf\s": f"is a formula in DIMACS CNF. {_AS_ROWS}",
    rb"\s*(@prefix|@base|PREFIX)\s[^\n]*<": f"is RDF in Turtle. {_AS_ROWS}",
    rb'\s*\[\s*\[\s*["\d]': f"is a JSON array of arrays, whose columns have no names. {_AS_ROWS}",
}
_INDEXED_VALUE = r"^\d+:[-+.\deE]+$"


def refuse_binary(name: str, head: bytes) -> None:
    """Raise `InputError` if `head`, the first bytes of the file `name`, show a kind of file that cannot be read."""
    for pattern, problem in _BINARY.items():
        if re.match(pattern, head):
            raise InputError(f"{name} {problem}.")


def refuse_other_text(name: str, text: bytes, request: Request) -> None:
    """Raise `InputError` if the first `text` of the file `name` shows a format that has no reader."""
    for pattern, problem in _TEXT.items():
        if re.match(pattern, text) and request.corrects(f"refuses {name}"):
            raise InputError(f"{name} {problem}.")


def refuse_other_lines(name: str, records: Records) -> None:
    """Raise `InputError` if the `records` of the file `name`, which differ in length, are neither rows nor baskets."""
    rows = np.flatnonzero(records.filled_lengths)
    lengths = records.filled_lengths[rows]
    lone = records.column(0, rows[lengths == 1])
    if lengths[0] == 1 < lengths.max() and pc.all(pc.match_substring_regex(lone, r"^\S+:$|^\[.+\]$|^>")).as_py():
        raise InputError(
            f"{name} has blocks of rows under headings, such as {lone[0].as_py()[:40]!r}. No flag reads that: "
            "write each heading as a column of its rows."
        )
    later = pc.filter(records.cells, records.is_filled & (records.place_of_cell > 0))
    if len(later) and pc.all(pc.match_substring_regex(later, _INDEXED_VALUE)).as_py():
        raise InputError(f"{name} has lines of index:value, as LIBSVM writes them. {_AS_ROWS}.")
    first = records.row(rows[0])
    if 2 <= len(first) <= 4 and all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in first):
        below = len(records) - rows[0] - 1
        if int(first[0]) in (below, len(rows) - 1) and 2 * int(first[1]) == lengths[1:].sum():
            raise InputError(f"{name} looks like a METIS graph: counts, and then a line per vertex. {_AS_GRAPH}.")
