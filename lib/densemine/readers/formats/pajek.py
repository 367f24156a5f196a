"""Pajek's networks (.net) and projects (.paj), of one or two modes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError, damaged
from densemine.parameters.reading import BLANKS
from densemine.readers.columns import distinct_labels, excerpt
from densemine.readers.contents import AS_WRITTEN, Contents, Format, Holds, choose_part, read_each
from densemine.readers.files import InputFile
from densemine.readers.rejected import REJECTED, rejected_rows
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_file
from densemine.readers.text.numbers import POINT, to_numbers
from densemine.readers.text.records import Records, split

_SIGNATURE = rb"(?i)(?:[ \t]*+(?:[%#][^\n]*+)?\n)*+[ \t]*\*(vertices|network)\b"
MAX_LONE_VERTICES = 10_000_000

_HEADING = re.compile(rb"^[ \t]*\*([A-Za-z]+)([^\n]*)\n", re.MULTILINE)
_COMMENT = re.compile(rb"^[ \t]*[%#][^\n]*", re.MULTILINE)
_EDGE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


class _Section(NamedTuple):
    """A heading such as `*Arcs`, and the lines below it."""

    kind: str
    rest: str  # of its heading
    body: bytes
    first_line: int

    def records(self) -> Records:
        return split(_COMMENT.sub(b"", self.body), BLANKS, line_breaks=False)


@dataclass
class _Network:
    name: str
    vertices: _Section | None = None
    edges: list[_Section] = field(default_factory=list)


class _Edges(NamedTuple):
    sources: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    rejected: pa.Table


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return read_each(files, lambda name, data: _read(name, data, request))


def _read(name: str, data: bytes, request: Request) -> Contents:
    blocks, encoding = decode_file(name, data, request.reading.encoding)
    networks = _networks(name, b"".join(blocks))
    notes: list[str] = []
    place = choose_part(name, "--network", [network.name for network in networks], request.reading.network, notes)
    network = networks[place]
    if network.vertices is None:
        raise damaged(name, "a Pajek network starts with *Vertices")
    vertices = _Vertices(name, network.vertices, bool(request.one_mode), notes)
    parts = [_edges(name, section, vertices) for section in network.edges]
    sources, targets, values = (np.concatenate([np.zeros(0, np.int64), *(part[i] for part in parts)]) for i in range(3))
    if vertices.first_mode:  # a pair has its object first, whichever way its edge is written
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    relations = pa.array([_relation(section) for section in network.edges], pa.string())
    edges = {"source": vertices.labels(sources), "target": vertices.labels(targets), "value": values.astype(float)}
    edges["relation"] = relations.take(np.repeat(np.arange(len(parts)), [len(part.sources) for part in parts]))
    contents = Contents(pa.table(edges), modes=[0, 1], vertices=vertices.all, notes=notes)
    contents.rejected = pa.concat_tables([REJECTED.empty_table(), *(part.rejected for part in parts)])
    contents.notes += [] if request.one_mode or vertices.first_mode else [AS_WRITTEN]
    if len(networks) > 1:
        contents.decide("network", str(place + 1), "as given" if request.reading.network else "the first")
    return contents.record_encodings([encoding])


def _networks(name: str, text: bytes) -> list[_Network]:
    """Split `text` into its networks. A project's partitions, vectors and the like are skipped."""
    before, *parts = _HEADING.split(text)
    networks: list[_Network] = []
    line, in_network = before.count(b"\n") + 1, True
    for kind, rest, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        section = _Section(kind.decode().lower(), rest.decode().strip(), body, line + 1)
        line += 1 + body.count(b"\n")
        if section.kind == "network":
            networks.append(_Network(section.rest))
            in_network = True
        elif section.kind in ("partition", "vector", "permutation", "cluster", "hierarchy", "events"):
            in_network = False
        elif in_network and section.kind == "vertices":
            networks += [_Network("")] if not networks or networks[-1].vertices else []
            networks[-1].vertices = section
        elif section.kind in _EDGE_SECTIONS and networks and in_network:
            networks[-1].edges.append(section)
        elif section.kind not in ("vertices", "description") and (in_network or section.kind in _EDGE_SECTIONS):
            raise damaged(
                name, f"line {section.first_line - 1:,} starts a section *{kind.decode()[:30]} that has no place there"
            )
    if not networks:
        raise damaged(name, "a Pajek network starts with *Vertices")
    return networks


def _relation(section: _Section) -> str | None:
    """Return the name, or else the number, of the relation in a heading such as `*Arcs :2 "likes"`."""
    found = re.match(r':\s*(\d+)\s*"?([^"]*)', section.rest)
    return (found[2].strip() or found[1]) if found else None


def vertex_numbers(cells: pa.Array) -> np.ndarray:
    """Parse `cells` as vertex numbers. A cell that is not one gives 0."""
    return pc.if_else(pc.match_substring_regex(cells, r"^\d{1,18}$"), cells, "0").cast(pa.int64()).to_numpy()


class _Vertices:
    """The labels of a network's vertices, by number. Memory is used only for the vertices that have a line."""

    def __init__(self, name: str, section: _Section, one_set: bool, notes: list[str]) -> None:
        counts = re.match(r"(\d{1,18})(?:\s+(\d{1,18}))?(?!\d)", section.rest, re.ASCII)
        if not counts or int(counts[2] or 0) > int(counts[1]):
            raise damaged(name, f"*Vertices needs the number of vertices, and has {section.rest[:40]!r}")
        self._name, self.count = name, int(counts[1])
        self.first_mode = int(counts[2] or 0) % max(1, self.count)  # its size; 0 in a one-mode network
        records = section.records()
        rows = np.flatnonzero(records.filled_lengths)
        numbers = vertex_numbers(records.column(0, rows))
        is_repeat = np.ones(len(rows), bool)
        is_repeat[np.unique(numbers, return_index=True)[1]] = False
        if len(bad := rows[~self.holds(numbers) | is_repeat | records.with_open_quote()[rows]]):
            raise InputError(
                f"{name}, line {section.first_line + bad[0]:,}: a vertex needs a number of its own, from 1 to "
                f"{self.count:,}, and a name whose quotes are closed: "
                f"{excerpt(records.text(bad[:1])[0].as_py(), 200)}\nFix that line."
            )
        has_name = records.lengths[rows] > 1
        order = np.argsort(numbers[has_name])
        self._numbers = numbers[has_name][order]
        names = self._apart_from_numbers(records.column(1, rows[has_name][order]))
        cut = 0 if one_set else int(np.searchsorted(self._numbers, self.first_mode, "right"))
        parts = (slice(cut), slice(cut, None))
        self._labels = pa.concat_arrays(
            [distinct_labels(names[part], self._numbers[part].tolist(), notes) for part in parts]
        )

    def _apart_from_numbers(self, names: pa.Array) -> pa.Array:
        """Add ` #number` to each of `names` that is the number, and so the label, of an unnamed vertex."""
        own_numbers = pa.array(self._numbers).cast(pa.string())
        as_numbers = vertex_numbers(names)
        is_taken = self.holds(as_numbers) & ~np.isin(as_numbers, self._numbers)
        names = pc.if_else(is_taken, pc.binary_join_element_wise(names, own_numbers, " #"), names)
        return pc.if_else(pc.equal(names, ""), own_numbers, names)

    def holds(self, numbers: np.ndarray) -> np.ndarray:
        """Tell for each of `numbers` whether the network has such a vertex."""
        return (numbers >= 1) & (numbers <= self.count)

    def labels(self, numbers: np.ndarray) -> pa.Array:
        named = self._labels.take(pc.index_in(numbers, pa.array(self._numbers)))
        return pc.coalesce(named, pa.array(numbers).cast(pa.string())) if named.null_count else named

    def all(self) -> pa.Array:
        if self.count - len(self._numbers) > MAX_LONE_VERTICES:
            raise InputError(
                f"{self._name} declares {self.count:,} vertices without listing them, and the limit is "
                f"{MAX_LONE_VERTICES:,}. Fix its *Vertices line, or give --one-mode irreflexive."
            )
        return self.labels(np.arange(1, self.count + 1))


def _edges(name: str, section: _Section, vertices: _Vertices) -> _Edges:
    """Parse a `section` of arcs or edges, in any of its forms. A line that is not a valid edge is rejected."""
    records = section.records()
    if section.kind == "matrix":
        return _matrix(name, records, vertices)
    places, rows, lengths = records.place_of_cell, records.row_of_cell, records.filled_lengths
    is_list = section.kind.endswith("list")
    ends = np.flatnonzero((lengths[rows] > 0) & (is_list | (places < 2)))
    numbers = np.zeros(len(places), np.int64)
    # In a list, -3 means an edge of value -1 to the vertex 3.
    numbers[ends] = vertex_numbers(pc.utf8_ltrim(records.cells.take(ends), "-" if is_list else ""))
    is_bad = (lengths == 1) & (not is_list)
    is_bad[rows[ends[~vertices.holds(numbers[ends])]]] = True
    targets = ends[places[ends] > 0]
    sources = records.offsets[rows[targets]]
    if vertices.first_mode:
        is_bad[
            rows[targets[(numbers[sources] <= vertices.first_mode) == (numbers[targets] <= vertices.first_mode)]]
        ] = True
    sources, targets = sources[~is_bad[rows[targets]]], targets[~is_bad[rows[targets]]]
    values = np.ones(len(targets))
    if is_list:
        values[pc.starts_with(records.cells.take(targets), "-").to_numpy(zero_copy_only=False)] = -1
    else:
        has_value = lengths[rows[targets]] > 2
        values[has_value] = to_numbers(records.cells.take(targets[has_value] + 1), POINT).fill_null(1.0).to_numpy()
    bad = np.flatnonzero(is_bad)
    between = "the two modes of the vertices" if vertices.first_mode else "the vertices"
    reason = f"is no edge between {between} 1 to {vertices.count:,}"
    rejected = rejected_rows(name, [reason] * len(bad), records.text(bad), (bad + section.first_line).tolist())
    return _Edges(numbers[sources], numbers[targets], values, rejected)


def _matrix(name: str, records: Records, vertices: _Vertices) -> _Edges:
    """Parse the `records` of a `*Matrix` section. Each cell that is not zero is an edge."""
    height, width = vertices.first_mode or vertices.count, vertices.count - vertices.first_mode
    cells = records.cells.filter(pa.array(records.is_filled))
    values = to_numbers(cells, POINT)
    if len(cells) != height * width or values.null_count:
        raise damaged(
            name,
            f"its *Matrix needs {height:,} by {width:,} cells, all numbers, and has {len(cells):,}",
        )
    matrix = values.to_numpy().reshape(height, width)
    rows, columns = np.nonzero(matrix)
    return _Edges(rows + 1, columns + 1 + vertices.first_mode, matrix[rows, columns], REJECTED.empty_table())


FORMAT = Format(read, ["encoding", "network"], (".net", ".paj"), signature=_SIGNATURE, holds=Holds.EDGES)
