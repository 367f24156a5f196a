"""What GraphML, GEXF and GML share: nodes and edges with data, read as the edges or as a table of the nodes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.readers.columns import distinct_labels, excerpt, find_column, key, numbered_names
from densemine.readers.contents import AS_WRITTEN, Contents, choose_part
from densemine.readers.rejected import rejected_rows
from densemine.readers.request import Request
from densemine.readers.text.tokens import trimmed

FLAGS = ("encoding", "network", "node_label")
ID, SOURCE, TARGET = 0, 0, 1  # their keys in the dictionary of a node or an edge

_MAX_CELLS = 256 * 1024 * 1024
_NAMES = ("name", "label", "shared name")
_MODES = ("bipartite", "type", "mode", "node_type", "nodetype", "kind")


class Key(NamedTuple):
    """A column of data."""

    name: str
    default: str | None = None


@dataclass
class Graph:
    """A parsed graph. Each node and edge maps the ids of its keys to text."""

    name: str
    is_directed: bool = False
    nodes: list[dict] = field(default_factory=list)
    edges: list[dict] = field(default_factory=list)
    node_keys: dict[str, Key] = field(default_factory=dict)
    edge_keys: dict[str, Key] = field(default_factory=dict)

    def declare_the_rest(self) -> None:
        """Add a key for any data that the nodes or edges have without a declaration."""
        for items, keys in ((self.nodes, self.node_keys), (self.edges, self.edge_keys)):
            for name in dict.fromkeys(chain.from_iterable(items)):
                if isinstance(name, str):
                    keys.setdefault(name, Key(name))


def contents_of(name: str, graphs: Sequence[Graph], request: Request, usual_labels: Sequence[str] = ()) -> Contents:
    """Return the edges, or else the attributes, of the one of the `graphs` in the file `name` that is asked for.

    Without --node-label, the first of `usual_labels` that the nodes have names the vertices, or else their ids do.
    """
    notes: list[str] = []
    wanted = request.reading.network if len(graphs) > 1 or not request.attributes else None
    graph = graphs[choose_part(name, "--network", [graph.name for graph in graphs], wanted, notes)]
    nodes = _table(name, graph.nodes, ["id"], graph.node_keys)
    place = _label_place(name, nodes, request, usual_labels)
    ids = nodes["id"].combine_chunks()
    labels = _labels(nodes, place, notes)
    if request.attributes:
        columns = [labels, *(cells for index, cells in enumerate(nodes.columns) if index != place)]
        names = [nodes.column_names[place], *(own for index, own in enumerate(nodes.column_names) if index != place)]
        return Contents(pa.table(columns, names=names), notes=notes, annotations=[1] if place else [])
    edges = _table(name, graph.edges, ["source", "target"], graph.edge_keys)
    ends = [pc.index_in(edges.column(end), ids) for end in (SOURCE, TARGET)]
    is_good = pc.and_(edges["source"].is_valid(), edges["target"].is_valid())
    if place:
        is_good = pc.and_(is_good, pc.and_(ends[SOURCE].is_valid(), ends[TARGET].is_valid()))
    bad = [f"source={edge['source']} target={edge['target']}" for edge in edges.filter(pc.invert(is_good)).to_pylist()]
    edges, ends = edges.filter(is_good), [own.filter(is_good) for own in ends]
    pair = [labels.take(own) for own in ends] if place else edges.columns[:2]
    contents = Contents(edges, modes=[0, 1], notes=notes, vertices=lambda: labels)
    if not request.one_mode:
        is_reversed = _reversed_edges(nodes, ends, graph.is_directed, request, contents)
        pair = [pc.if_else(is_reversed, pair[1], pair[0]), pc.if_else(is_reversed, pair[0], pair[1])]
    contents.rows = pa.table([*pair, *edges.columns[2:]], names=edges.column_names)
    contents.rejected = rejected_rows(name, ["is an edge without both ends"] * len(bad), bad, [None] * len(bad))
    _offer_names(nodes, place, request, contents)
    return contents


def _table(name: str, items: list[dict], first: list[str], keys: Mapping[str, Key]) -> pa.Table:
    """Build the table of `items`, the nodes or the edges: the columns `first`, then one per name among `keys`."""
    if len(keys) * len(items) > _MAX_CELLS:
        raise InputError(
            f"{name} has {len(keys):,} keys for each of {len(items):,} nodes or edges; the limit is 2^28 cells."
        )
    # networkx writes one key for each type that the values of a name have.
    by_name: dict[str, list[tuple[str, Key]]] = {}
    for id, own in keys.items():
        by_name.setdefault(own.name, []).append((id, own))
    columns = [*(_cells(item[place] for item in items) for place in range(len(first)))]
    for namesakes in by_name.values():
        cells: list[str | None] = [None] * len(items)
        for id, own in namesakes:
            cells = [item.get(id, cell or own.default) for item, cell in zip(items, cells, strict=True)]
        columns.append(_cells(cells))
    return pa.table(columns, names=[*first, *numbered_names([*first, *by_name])[len(first) :]])


def _cells(texts: Iterable[str | None]) -> pa.Array:
    return trimmed(pa.array(list(texts), pa.string()))


def _label_place(name: str, nodes: pa.Table, request: Request, usual_labels: Sequence[str]) -> int:
    """Return the index of the column of `nodes` that names the vertices."""
    names = [key(own) for own in nodes.column_names]
    wanted = request.reading.node_label
    if wanted and not (request.attributes and key(wanted) not in names):  # else it was meant for the edges
        return find_column(f"The node data of {name}", nodes.column_names, wanted)
    places = [names.index(label) for label in usual_labels if label in names]
    return next((place for place in places if nodes.column(place).null_count < len(nodes)), 0)


def _labels(nodes: pa.Table, place: int, notes: list[str]) -> pa.Array:
    """Return the label of each of `nodes`: its cell at `place`, or else its id."""
    ids = nodes["id"].combine_chunks()
    if not place:
        return ids
    return distinct_labels(pc.coalesce(nodes.column(place).combine_chunks(), ids), ids.to_pylist(), notes)


def _offer_names(nodes: pa.Table, place: int, request: Request, contents: Contents) -> None:
    """Record what names the vertices, which is the column `place` of `nodes`, and what else could name them."""
    names, given = nodes.column_names, request.reading.node_label
    others = [
        index
        for index, cells in enumerate(nodes.columns)
        if index != place and (key(names[index]) in _NAMES or pc.count_distinct(cells).as_py() == len(nodes))
    ]
    others.sort(key=lambda index: key(names[index]) not in _NAMES)
    contents.node_names = {names[index]: nodes.column(index).combine_chunks().drop_null() for index in others}
    if place or given:
        contents.decide("node_label", names[place], "as given" if given else "the nodes have it")
    if not given and place:
        contents.notes.append(f'Vertices are named by their "{names[place]}". --node-label id takes their ids.')
    elif not given and others and key(label := names[others[0]]) in _NAMES and not nodes[label].equals(nodes["id"]):
        contents.notes.append(f'Vertices are named by their ids. --node-label "{label}" takes that node data instead.')


def _reversed_edges(
    nodes: pa.Table, ends: list[pa.ChunkedArray], is_directed: bool, request: Request, contents: Contents
) -> np.ndarray:
    """Tell for each edge, whose `ends` are indices into `nodes`, whether it is written with its second mode first.

    The modes are node data with two values, which differ at the ends of every edge. In a directed graph, the direction
    may mean something, so that data must also have a name that is usual for modes.
    """
    as_written = np.zeros(len(ends[SOURCE]), bool)
    names = sorted(nodes.column_names[1:], key=lambda name: key(name) not in _MODES)
    for name in names if len(as_written) else ():
        sources, targets = (nodes[name].take(own) for own in ends)
        values = pc.unique(nodes[name]).drop_null().to_pylist()
        if len(values) != 2 or (is_directed and key(name) not in _MODES):
            continue
        if not pc.all(pc.not_equal(sources, targets), skip_nulls=False).as_py():
            continue
        first = _first_mode(name, values, sources, request.earlier.get("first_mode", ""))
        is_reversed = pc.not_equal(sources, first).to_numpy()
        if is_reversed.any() and not request.corrects("puts the vertex of the first mode first in each pair"):
            break
        contents.decide("first_mode", f"{name}={first}", "every edge joins such a node with one of the other kind")
        contents.notes.append(f"The graph has two modes. Nodes with {excerpt(f'{name}={first}', 60)} come first.")
        return np.asarray(is_reversed)
    contents.notes.append(AS_WRITTEN)
    return as_written


def _first_mode(name: str, values: list[str], sources: pa.ChunkedArray, earlier: str) -> str:
    """Choose, of the two `values` of the node data `name`, the one of the first mode.

    It is that of the `earlier` input, or else that of all the edges' `sources`, or else 0 or false, or the first.
    """
    for value in values:
        if earlier == f"{name}={value}":
            return value
    if len(written := pc.unique(sources)) == 1:
        return str(written[0].as_py())
    return min(values, key=key) if {*map(key, values)} <= {"0", "1", "2", "0.0", "1.0", "false", "true"} else values[0]
