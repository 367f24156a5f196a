"""The reduction rules of section 3.2, none of which changes the optimal cost.

The connected components of the edges are solved separately, and those that are already bicliques are removed (Rule 1).
Twins, which are vertices with equal weights to every other vertex, are merged. That is the paper's New Rule for
critical independent sets, which subsumes Rule 2.
"""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import FloatArray, IntArray, LongArray
from densemine.kernels.components import least_connected
from densemine.kernels.rng import mix64
from densemine.miners.bicluster_editing.kernels.graph import Graph, adjacency_of
from densemine.miners.bicluster_editing.kernels.weights import Pairs, integer_weights

COMPLETE = -1  # the component number of a vertex whose component is a biclique already


class ReducedComponents(NamedTuple):
    """The components that need editing, with the arrays of their `Graph`s concatenated."""

    vertex_offsets: LongArray  # component c has the merged vertices in [vertex_offsets[c], vertex_offsets[c + 1])
    rows: LongArray
    absent: FloatArray
    scales: FloatArray  # a component's integer weights are its original weights times this
    indptr: LongArray
    indices: IntArray
    weights: FloatArray
    sizes: FloatArray
    originals: IntArray  # for each merged vertex, the smallest original vertex that it stands for

    @property
    def components(self) -> int:
        return len(self.rows)

    def graph(self, component: int) -> Graph:
        """Return the graph of one `component`, with its vertices numbered from 0."""
        first, end = self.vertex_offsets[component], self.vertex_offsets[component + 1]
        indptr = self.indptr[first : end + 1]
        arcs = slice(indptr[0], indptr[-1])
        rows, absent = int(self.rows[component]), float(self.absent[component])
        return Graph(rows, indptr - indptr[0], self.indices[arcs], self.weights[arcs], self.sizes[first:end], absent)

    def pair_counts(self) -> LongArray:
        return np.diff(self.indptr[self.vertex_offsets]) // 2

    def column_counts(self) -> LongArray:
        return np.diff(self.vertex_offsets) - self.rows


def apply_reductions(pairs: Pairs, merge_twins: bool = True) -> tuple[ReducedComponents, IntArray]:
    """Apply Rule 1 to `pairs`, and the New Rule if `merge_twins`.

    Also return each vertex's representative, whose block it will be in: its smallest twin, or the smallest vertex of
    its component if Rule 1 removed that.
    """
    positive = pairs.positive()
    roots = least_connected(pairs.rows[positive], pairs.columns[positive], pairs.vertex_count)
    components, count = _incomplete_components(roots, pairs.rows[positive], pairs.row_count)

    inner = (components[pairs.rows] != COMPLETE) & (roots[pairs.rows] == roots[pairs.columns])
    rows, columns = pairs.rows[inner], pairs.columns[inner]
    weights, absent, scales = integer_weights(pairs.values[inner], components[rows], count, pairs)
    informative = weights != absent[components[rows]]  # the other pairs are the same as unlisted ones
    rows, columns, weights = rows[informative], columns[informative], weights[informative]

    vertices = np.arange(pairs.vertex_count, dtype=np.int32)
    twins = _smallest_twins(rows, columns, weights, pairs.vertex_count) if merge_twins else vertices
    sizes = np.bincount(twins, minlength=pairs.vertex_count).astype(np.float64)
    kept = (twins[rows] == rows) & (twins[columns] == columns)
    rows, columns = rows[kept], columns[kept]
    weights = weights[kept] * sizes[rows] * sizes[columns]

    originals = vertices[(twins == vertices) & (components != COMPLETE)]
    originals = originals[np.argsort(components[originals], kind="stable")]
    vertex_offsets = np.searchsorted(components[originals], np.arange(count + 1))
    positions = np.empty_like(vertices)
    positions[originals] = np.arange(len(originals))
    arcs, pair_of_arc = adjacency_of(positions[rows], positions[columns], len(originals))
    reduced = ReducedComponents(
        vertex_offsets=vertex_offsets,
        rows=np.bincount(components[originals[originals < pairs.row_count]], minlength=count),
        absent=absent,
        scales=scales,
        indptr=arcs.indptr,
        indices=(arcs.indices - vertex_offsets[components[originals]][arcs.indices]).astype(np.int32),
        weights=weights[pair_of_arc],
        sizes=sizes[originals],
        originals=originals,
    )
    return reduced, np.where(components == COMPLETE, roots, twins)


def expand(reduced: ReducedComponents, representatives: IntArray, blocks: IntArray) -> IntArray:
    """Undo the reductions: map the concatenated `blocks` of the `reduced` components to the original vertices.

    Each vertex gets the block of its entry in `representatives`. The returned block numbers are distinct across
    components.
    """
    names = np.arange(len(representatives), dtype=np.int32)
    names[reduced.originals] = reduced.originals[
        blocks + np.repeat(reduced.vertex_offsets[:-1], np.diff(reduced.vertex_offsets))
    ]
    return names[representatives]


def _incomplete_components(roots: IntArray, edge_rows: IntArray, row_count: int) -> tuple[IntArray, int]:
    """Apply Rule 1: return each vertex's component number, or `COMPLETE`, and the number of components.

    `roots` identifies each vertex's component, `edge_rows` has the row of each edge, and the first `row_count` vertices
    are rows. Only components that lack an edge are numbered.
    """

    def by_root(vertices: IntArray) -> LongArray:
        return np.bincount(vertices, minlength=len(roots))

    incomplete = by_root(roots[edge_rows]) < by_root(roots[:row_count]) * by_root(roots[row_count:])
    numbers = np.where(incomplete, np.cumsum(incomplete) - 1, COMPLETE).astype(np.int32)
    return numbers[roots], int(incomplete.sum())


def _smallest_twins(rows: IntArray, columns: IntArray, weights: FloatArray, vertices: int) -> IntArray:
    """Return the smallest twin of each of the `vertices`, by 128-bit hashes of its neighbours and `weights`."""
    digests = np.zeros((2, vertices), np.uint64)
    for digest, salt in zip(digests, (0x243F6A8885A308D3, 0x13198A2E03707344), strict=True):
        salted = mix64(weights.astype(np.int64).view(np.uint64) + np.uint64(salt))
        for ends, others in ((rows, columns), (columns, rows)):
            np.add.at(digest, ends, mix64(salted + others.astype(np.uint64)))
    order = np.lexsort((digests[1], digests[0])).astype(np.int32)
    new = np.append(True, (np.diff(digests[:, order]) != 0).any(axis=0))
    twins = np.empty(vertices, np.int32)
    twins[order] = order[new][np.cumsum(new) - 1]
    return np.where(digests.any(axis=0), twins, np.arange(vertices, dtype=np.int32))
