"""The Graph Modelling Language: nested lists of keys and values.

networkx's parser refuses many published files, such as those with a repeated edge or label, or without labels.
"""

import html
import re
from collections.abc import Sequence

from densemine.errors import damaged
from densemine.readers.contents import Contents, Format, read_each
from densemine.readers.files import InputFile
from densemine.readers.formats.graphs import FLAGS, ID, SOURCE, TARGET, Graph, contents_of
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_text

_GAP = r"(?:\s++|#[^\n]*+)*+"
# A backslash is no escape in GML, but some writers put one before a quote inside a string.
_STRING = r'"((?:[^"\\]++|\\"(?![ \t]*+\]?[ \t]*+\n)|\\)*+)"'
# A key with its value or an opening bracket; or a closing bracket; or anything else, which is an error; or the end.
_ENTRY = re.compile(rf'{_GAP}(?:([^\s\[\]"#]++){_GAP}(?:(\[)|{_STRING}|([^\s\[\]"]++))|(\])|(.)|\Z)')
_ENTITY = re.compile(r"&(?:#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|\w{1,30});")
_OWN_KEYS: dict[str, dict[str, int]] = {"node": {"id": ID}, "edge": {"source": SOURCE, "target": TARGET}}


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return read_each(files, lambda name, data: _read(name, data, request))


def _read(name: str, data: bytes, request: Request) -> Contents:
    text, encoding = decode_text(name, data, request.reading.encoding)
    return contents_of(name, _parse(name, text), request, ["label", "name"]).record_encodings([encoding])


def _parse(name: str, text: str) -> list[Graph]:
    """Return the graphs in `text`. Lists within a node or an edge, such as its `graphics`, are skipped."""
    graphs: list[Graph] = []
    path: list[str] = []  # the keys of the open lists
    item: dict = {}
    own_keys: dict[str, int] | None = None  # None outside a node or an edge
    for entry in _ENTRY.finditer(text):
        key, opens, string, word, closes, stray = entry.groups()
        if stray or (closes and not path):
            line = text.count("\n", 0, entry.end()) + 1
            raise damaged(name, f"as GML: line {line:,} has a key without a value, or a stray bracket or quote")
        if opens:
            path.append(key.lower())
            if path == ["graph"]:
                graphs.append(Graph(""))
            elif len(path) == 2 and path[0] == "graph" and (own_keys := _OWN_KEYS.get(path[1])):
                item = dict.fromkeys(own_keys.values())
                (graphs[-1].nodes if path[1] == "node" else graphs[-1].edges).append(item)
        elif closes:
            path.pop()
            own_keys = own_keys if len(path) >= 2 else None
        elif key and own_keys and len(path) == 2:
            item[own_keys.get(key, key)] = word or _resolved(string)
        elif key == "directed" and path == ["graph"]:
            graphs[-1].is_directed = (word or string) != "0"
        elif key in ("name", "label") and path == ["graph"]:
            graphs[-1].name = word or _resolved(string)
    if path or not graphs:
        raise damaged(name, "as GML: a bracket is never closed" if path else "as GML: it has no graph [ ... ]")
    for graph in graphs:
        graph.declare_the_rest()
    return graphs


def _resolved(string: str) -> str:
    if "&" not in string and "\\" not in string:
        return string
    return _ENTITY.sub(lambda found: html.unescape(found[0]), string.replace('\\"', '"'))


_SIGNATURE = rb'(?i)(?:\s++|#[^\n]*+|(?:creator|version|comment)\s++(?:"[^"]*+"|[^\n]*+))*+graph\s*+\['
FORMAT = Format(read, FLAGS, (".gml",), signature=_SIGNATURE, rules=2)
