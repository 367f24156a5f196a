"""Gephi's GEXF, read as its edges with their data, or as an attribute table of its nodes. Times are not read."""

from collections.abc import Sequence
from typing import Any

from densemine.errors import damaged
from densemine.readers.contents import Contents, Format, read_each
from densemine.readers.files import InputFile
from densemine.readers.formats.graphs import FLAGS, ID, SOURCE, TARGET, Graph, Key, contents_of
from densemine.readers.request import Request
from densemine.readers.text.xml import decode_xml, events, tag_of


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return read_each(files, lambda name, data: _read(name, data, request))


def _read(name: str, data: bytes, request: Request) -> Contents:
    text, encoding = decode_xml(name, data, request.reading.encoding)
    graph, is_dynamic = _parse(name, text)
    contents = contents_of(name, [graph], request, ["label"])
    if is_dynamic:
        contents.notes.append("The graph changes over time. Took every edge, and the last value of any data.")
    return contents.record_encodings([encoding])


def _parse(name: str, text: str) -> tuple[Graph, bool]:
    """Return the graph in `text`, with any nested nodes among the others, and whether it is dynamic."""
    graph, is_dynamic, has_graph = Graph(""), False, False
    keys = graph.node_keys
    lists: list[Any] = []  # the <nodes> and <edges> around the present element
    for event, tag, element in events(name, text):
        if event == "start":
            if tag == "graph":
                has_graph, is_dynamic = True, element.get("mode") == "dynamic"
                graph.is_directed = element.get("defaultedgetype") == "directed"
            elif tag == "attributes":
                keys = graph.edge_keys if element.get("class") == "edge" else graph.node_keys
            elif tag in ("nodes", "edges"):
                lists.append(element)
        elif tag in ("nodes", "edges"):
            lists.pop()
        elif tag == "attribute":
            default = next((child.text for child in element if tag_of(child) == "default"), None)
            keys[element.get("id", "")] = Key(element.get("title") or element.get("id", ""), default)
        elif tag in ("node", "edge") and lists:
            if tag == "node":
                graph.nodes.append({ID: element.get("id"), **_data(element, ["label"])})
            else:
                ends = {SOURCE: element.get("source"), TARGET: element.get("target")}
                graph.edges.append({**ends, **_data(element, ["weight", "label", "kind"])})
            del lists[-1][:]  # so that the tree does not grow
    if not has_graph:
        raise damaged(name, "it has no <graph>")
    graph.declare_the_rest()
    if "weight" in graph.edge_keys:  # Gephi leaves out a weight of 1
        graph.edge_keys["weight"] = Key("weight", graph.edge_keys["weight"].default or "1")
    return graph, is_dynamic


def _data(element: Any, own: Sequence[str]) -> dict[str, str]:
    """Return the XML attributes `own` of a node or edge `element`, and its <attvalue>s."""
    data = {name: value for name in own if (value := element.get(name)) is not None}
    for child in element:
        if tag_of(child) == "attvalues":
            data |= {value.get("for") or value.get("id", ""): value.get("value") for value in child}
    return data


FORMAT = Format(read, FLAGS, (".gexf",), signature=rb"(?s)\s*(?=<[?!g]).*?<gexf\b", rules=2)
