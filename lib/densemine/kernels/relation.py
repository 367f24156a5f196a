"""A relation as integer codes, with the labels that they stand for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from densemine.kernels.arrays import IntArray
from densemine.kernels.labels import code_labels, without_unused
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
    """Code a column a mode, as `code_labels` does. Also returns how many rows were left out for a blank label."""
    codes, labels = zip(*(code_labels(column, ordered=ordered) for column in columns), strict=True)
    whole = np.logical_and.reduce([column >= 0 for column in codes])
    blank = len(whole) - int(np.count_nonzero(whole))
    if blank:
        codes, labels = zip(*map(without_unused, (column[whole] for column in codes), labels), strict=True)
    return CodedRelation(distinct_tuples(codes), list(labels)), blank


def as_graph(pairs: CodedRelation, *, reflexive: bool, directed: bool) -> CodedRelation:
    """Read pairs as the edges of a graph on one set of vertices: with every loop, or with none."""
    vertex_of, vertices = code_labels(pa.concat_arrays(pairs.labels))
    tails, heads = vertex_of[pairs.tuples[:, 0]], vertex_of[pairs.tuples[:, 1] + pairs.sizes[0]]
    tails, heads = tails[tails != heads], heads[tails != heads]
    if not directed:
        tails, heads = np.concatenate((tails, heads)), np.concatenate((heads, tails))
    if reflexive:
        loops = np.arange(len(vertices), dtype=np.int32)
        tails, heads = np.concatenate((tails, loops)), np.concatenate((heads, loops))
    (tails, tail_labels), (heads, head_labels) = without_unused(tails, vertices), without_unused(heads, vertices)
    return CodedRelation(distinct_tuples([tails, heads]), [tail_labels, head_labels])
