"""A relation as integer codes, with the labels that they stand for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.arrays import IntArray
from densemine.kernels.labels import Encoder, code_labels, without_unused
from densemine.kernels.tuples import distinct_tuples

MAX_MODES = 16


class CodedRelation(NamedTuple):
    """Distinct tuples, sorted, one per row. Mode `i` has the codes below `len(labels[i])`, and each occurs."""

    tuples: IntArray
    labels: list[pa.Array]

    @property
    def sizes(self) -> list[int]:
        return [len(labels) for labels in self.labels]


def code_columns(
    columns: Sequence[pa.Array | pa.ChunkedArray], *, ordered: bool = False, encode: Encoder = pc.dictionary_encode
) -> tuple[CodedRelation, int]:
    """Code one column per mode, as `code_labels` does. Also return how many rows were left out for a blank label."""
    codes, labels = zip(*(code_labels(column, ordered=ordered, encode=encode) for column in columns), strict=True)
    complete = np.logical_and.reduce([column >= 0 for column in codes])
    blank = len(complete) - int(np.count_nonzero(complete))
    if blank:
        codes, labels = zip(*map(without_unused, (column[complete] for column in codes), labels), strict=True)
    return CodedRelation(distinct_tuples(codes), list(labels)), blank


class Graph(NamedTuple):
    """How pairs are read as the edges of a graph on one set of vertices."""

    reflexive: bool  # with every loop, or else with none
    directed: bool

    @classmethod
    def of(cls, one_mode: str | None, directed: bool) -> "Graph | None":
        """Return what the options `one_mode` and `directed` ask for, or None if the pairs are no graph."""
        return cls(one_mode == "reflexive", directed) if one_mode else None


def as_graph(pairs: CodedRelation, *, reflexive: bool, directed: bool) -> CodedRelation:
    """Return the relation that `pairs` stand for as a `Graph`."""
    tails, heads, vertices = on_one_vertex_set(pairs)
    tails, heads = tails[tails != heads], heads[tails != heads]
    more_tails, more_heads = implied_pairs(tails, heads, len(vertices), Graph(reflexive, directed))
    tails, tail_labels = without_unused(np.concatenate((tails, more_tails)), vertices)
    heads, head_labels = without_unused(np.concatenate((heads, more_heads)), vertices)
    return CodedRelation(distinct_tuples([tails, heads]), [tail_labels, head_labels])


def on_one_vertex_set(pairs: CodedRelation) -> tuple[IntArray, IntArray, pa.Array]:
    """Code both modes of `pairs` alike. Return the tails, the heads and the vertices' labels."""
    vertex_of, vertices = code_labels(pa.concat_arrays(pairs.labels))
    return vertex_of[pairs.tuples[:, 0]], vertex_of[pairs.tuples[:, 1] + pairs.sizes[0]], vertices


def implied_pairs(tails: IntArray, heads: IntArray, vertices: int, graph: Graph) -> tuple[IntArray, IntArray]:
    """Return the tails and heads of the reversed pairs and of the loops that `graph` adds to the given pairs."""
    loops = np.arange(vertices if graph.reflexive else 0, dtype=np.int32)
    if graph.directed:
        return loops, loops
    return np.concatenate((heads, loops)), np.concatenate((tails, loops))
