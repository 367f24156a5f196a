"""GraphML, read as its edges with their data, or as an attribute table of its nodes. A node's label is its id."""

from collections.abc import Sequence
from typing import Any

from densemine.errors import InputError, damaged
from densemine.readers.contents import Contents, Format, read_each
from densemine.readers.files import InputFile
from densemine.readers.formats.graphs import FLAGS, ID, SOURCE, TARGET, Graph, Key, contents_of
from densemine.readers.request import Request
from densemine.readers.text.xml import decode_xml, events, tag_of


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return read_each(files, lambda name, data: _read(name, data, request))


def _read(name: str, data: bytes, request: Request) -> Contents:
    text, encoding = decode_xml(name, data, request.reading.encoding)
    # Among the attributes, a label that yEd draws would be one more dimension.
    graphs = _parse(name, text, with_drawn_labels=not request.attributes or bool(request.reading.node_label))
    return contents_of(name, graphs, request).record_encodings([encoding])


def _parse(name: str, text: str, with_drawn_labels: bool) -> list[Graph]:
    """Return the graphs in `text`. A graph that is nested in a node is merged into the outer one."""
    keys: dict[str, dict[str, Key]] = {"node": {}, "edge": {}}
    drawn: set[str] = set()  # the keys under which yEd draws the nodes
    graphs: list[Graph] = []
    opened: list[Any] = []  # the <graph> elements around the present one
    for event, tag, element in events(name, text):
        if tag == "graph" and event == "start":
            graphs += [] if opened else [Graph(element.get("id", ""), element.get("edgedefault") != "undirected")]
            opened.append(element)
        elif tag == "graph":
            opened.pop()
        elif tag == "hyperedge":
            raise InputError(
                f"{name} has hyperedges, which are not pairs. Write them as (hyperedge, node) rows in a CSV."
            )
        elif event == "end" and tag == "key" and not element.get("yfiles.type"):
            default = next((child.text for child in element if child.tag.endswith("default")), None)
            for domain, own in keys.items():
                if element.get("for", "all") in (domain, "all"):
                    own[element.get("id", "")] = Key(element.get("attr.name") or element.get("id", ""), default)
        elif event == "end" and tag == "key" and element.get("yfiles.type") == "nodegraphics" and with_drawn_labels:
            drawn.add(element.get("id", ""))
            keys["node"][element.get("id", "")] = Key("label")
        elif event == "end" and tag in ("node", "edge") and opened:
            data = {
                child.get("key"): _drawn_label(child) if child.get("key") in drawn else child.text
                for child in element
                if child.tag.endswith("data")
            }
            if tag == "node":
                graphs[-1].nodes.append({**data, ID: element.get("id")})
            else:
                graphs[-1].edges.append({**data, SOURCE: element.get("source"), TARGET: element.get("target")})
            del opened[-1][:]  # so that the tree does not grow
    if not graphs:
        raise damaged(name, "it has no <graph>")
    for graph in graphs:
        graph.node_keys, graph.edge_keys = keys["node"], keys["edge"]
    return graphs


def _drawn_label(data: Any) -> str | None:
    return next((inner.text for inner in data.iter() if tag_of(inner) == "NodeLabel"), None)


FORMAT = Format(read, FLAGS, (".graphml",), signature=rb"(?s)\s*(?=<[?!gG]).*?<graphml\b")
