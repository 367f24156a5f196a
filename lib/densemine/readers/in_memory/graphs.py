"""A networkx graph or a SciPy sparse matrix as an Arrow table of pairs."""

import logging
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from densemine.errors import InputError
from densemine.readers.in_memory.columns import from_objects
from densemine.readers.in_memory.frames import is_instance


class PairOptions(NamedTuple):
    """The options of a miner that decide which pairs a graph or a matrix stands for."""

    one_mode: str | None
    directed: bool
    weight_column: str | None

    @classmethod
    def among(cls, parameters: Mapping[str, Any]) -> "PairOptions":
        return cls(parameters.get("one_mode"), bool(parameters.get("directed")), parameters.get("weight_column"))


def is_graph(data: object) -> bool:
    return is_instance(data, "networkx", "Graph")


def is_matrix(data: object) -> bool:
    return is_instance(data, "scipy.sparse", "sparray", "spmatrix")


def matrix_pairs(matrix: Any, options: PairOptions) -> pa.Table:
    """Return the `row` and `column`, from 0, of each cell of `matrix` that is neither zero nor NaN."""
    if matrix.ndim != 2:
        raise InputError(f"A sparse matrix must have two dimensions, and this one has {matrix.ndim}.")
    if options.one_mode and matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"The matrix of a graph must be square, and this one is {matrix.shape[0]} by {matrix.shape[1]}."
        )
    cells = matrix.tocoo(copy=True)
    cells.sum_duplicates()
    is_pair = (cells.data != 0) & ~np.isnan(cells.data)
    rows, columns = (ends[is_pair].astype(np.int64) for ends in (cells.row, cells.col))
    if options.weight_column:
        if cells.dtype.kind == "c":
            raise InputError("The matrix holds complex numbers, which cannot be weights. Give its real part.")
        values = cells.data[is_pair] if cells.dtype == np.float32 else cells.data[is_pair].astype(np.float64)
        return pa.table([rows, columns, values], names=["row", "column", options.weight_column])
    if options.one_mode == "reflexive":
        isolated = np.setdiff1d(np.arange(matrix.shape[0]), np.r_[rows, columns])
        rows, columns = np.r_[rows, isolated], np.r_[columns, isolated]
    return pa.table({"row": rows, "column": columns})


def graph_pairs(graph: Any, options: PairOptions) -> pa.Table:
    """Return the `source` and `target` of each edge of `graph`, with the edge attribute that is its weight.

    An undirected edge has no first end, so unless the miner adds the reversed pairs itself, it runs from the first
    side of a bipartite graph to the second, and in any other graph both ways.
    """
    weight = options.weight_column
    edges = list(graph.edges(data=weight) if weight else graph.edges())
    if not graph.is_directed() and (options.directed or not options.one_mode):
        if not options.one_mode and (sides := _sides(graph)) is not None:
            edges = [(v, u, *rest) if sides[u] else (u, v, *rest) for u, v, *rest in edges]
        else:
            edges += [(v, u, *rest) for u, v, *rest in edges if u != v]
    if options.one_mode == "reflexive":
        edges += [(vertex, vertex) for vertex, degree in graph.degree() if degree == 0]
    columns = {name: from_objects((edge[end] for edge in edges), name) for end, name in enumerate(("source", "target"))}
    if weight:
        columns[weight] = from_objects((edge[2] for edge in edges), weight, as_labels=False)
        if edges and columns[weight].null_count == len(edges):
            raise InputError(f'No edge of the graph has the attribute "{weight}". Name another in weight_column.')
    return pa.table(columns)


def _sides(graph: Any) -> dict[Hashable, int] | None:
    """Return the side of each vertex of the undirected `graph`, 0 or 1. Warn and return None if it is not bipartite.

    The attribute "bipartite" decides. Without it, the vertex that was added first to its component is on side 0, so
    that a graph which was built from a list of pairs gives those pairs.
    """
    import networkx as nx

    sides = nx.get_node_attributes(graph, "bipartite")
    if sides:
        if odd := next(((u, v) for u, v in graph.edges() if {sides.get(u), sides.get(v)} != {0, 1}), None):
            raise InputError(
                f'The edge {odd!r} does not join a vertex with "bipartite" 0 to one with 1. Correct that attribute, '
                "or give a DiGraph, whose edges run from the first mode to the second."
            )
        return sides
    for first in graph:
        if first not in sides:
            sides |= {
                vertex: steps % 2 for vertex, steps in nx.single_source_shortest_path_length(graph, first).items()
            }
    if all(sides[u] != sides[v] for u, v in graph.edges()):
        return sides
    logging.getLogger("densemine").warning(
        "The graph is undirected and not bipartite, so each edge gives a pair in both directions. "
        "To mine it as one set of vertices, give one_mode= to oa_biclusters or concepts."
    )
    return None
