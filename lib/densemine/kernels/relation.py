"""A relation as integer codes, with the labels that they stand for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.arrays import IntArray
from densemine.kernels.labels import code_labels
from densemine.kernels.tuples import distinct_tuples

MAX_MODES = 16


class CodedRelation(NamedTuple):
    """Different tuples, sorted, one a row. Every label occurs in one: mode `i` has the codes below `len(labels[i])`."""

    tuples: IntArray
    labels: list[pa.Array]

    @property
    def sizes(self) -> list[int]:
        return [len(labels) for labels in self.labels]


def code_columns(columns: Sequence[pa.Array | pa.ChunkedArray], *, ordered: bool = False) -> tuple[CodedRelation, int]:
    """Code a column a mode. Also returns how many rows were left out for a blank label.

    With `ordered`, codes follow the labels' order, and so do not depend on the order of the rows.
    """
    codes, labels = map(list, zip(*map(code_labels, columns), strict=True))
    whole = np.logical_and.reduce([column >= 0 for column in codes])
    blank = len(whole) - int(np.count_nonzero(whole))
    for mode in range(len(codes)):
        if blank:
            codes[mode], labels[mode] = _without_unused(codes[mode][whole], labels[mode])
        if ordered:
            codes[mode], labels[mode] = renumbered(codes[mode], labels[mode], pc.sort_indices(labels[mode]).to_numpy())
    return CodedRelation(distinct_tuples(codes), labels), blank


def as_graph(pairs: CodedRelation, *, reflexive: bool, directed: bool, ordered: bool = False) -> CodedRelation:
    """Read pairs as the edges of a graph on one set of vertices: with every loop, or with none."""
    vertex_of, vertices = code_labels(pa.concat_arrays(pairs.labels))
    if ordered:
        vertex_of, vertices = renumbered(vertex_of, vertices, pc.sort_indices(vertices).to_numpy())
    tails, heads = vertex_of[pairs.tuples[:, 0]], vertex_of[pairs.tuples[:, 1] + pairs.sizes[0]]
    tails, heads = tails[tails != heads], heads[tails != heads]
    if not directed:
        tails, heads = np.concatenate((tails, heads)), np.concatenate((heads, tails))
    if reflexive:
        loops = np.arange(len(vertices), dtype=np.int32)
        tails, heads = np.concatenate((tails, loops)), np.concatenate((heads, loops))
    (tails, tail_labels), (heads, head_labels) = _without_unused(tails, vertices), _without_unused(heads, vertices)
    return CodedRelation(distinct_tuples([tails, heads]), [tail_labels, head_labels])


def renumbered(codes: IntArray, labels: pa.Array, order: np.ndarray) -> tuple[IntArray, pa.Array]:
    """Give code `i` to the label that has code `order[i]`."""
    new_code = np.empty(len(labels), np.int32)
    new_code[order] = np.arange(len(order), dtype=np.int32)
    return new_code[codes], labels.take(order)


def _without_unused(codes: IntArray, labels: pa.Array) -> tuple[IntArray, pa.Array]:
    return renumbered(codes, labels, np.flatnonzero(np.bincount(codes, minlength=len(labels))))
