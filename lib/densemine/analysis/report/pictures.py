"""The data from which the page draws a cluster. In a large cluster, one cell stands for several members.

A matrix is a string with one character per cell: a digit for how full it is (0 only if empty, 9 only if full), `x` for
a deleted pair, and `.` for a cell outside every block.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.arrays import FloatArray, LongArray
from densemine.kernels.labels import clean_labels, code_labels
from densemine.kernels.relation import CodedRelation
from densemine.kernels.tuples import spans
from densemine.text import shortened

Picture = dict[str, Any]

MATRIX_SIDE = 40
SLICE_SIDE = 16
OVERVIEW_SIDE = 80
SLICES = 6
DRAWN_VERTICES = 40
DRAWN_DIMENSIONS = 24
LABEL_CHARACTERS = 60


class Attributes(NamedTuple):
    """A graph's attribute table, scaled for drawing."""

    vertices: pa.Array
    dimensions: list[str]
    heights: FloatArray  # vertices by dimensions: from 0 for a dimension's least value to 100; NaN where missing

    @classmethod
    def of(cls, table: pa.Table) -> "Attributes":
        heights = np.column_stack([_heights(column) for column in table.columns[1:]])
        return cls(clean_labels(table.column(0).combine_chunks()), table.column_names[1:], heights)


class Edits(NamedTuple):
    added: CodedRelation
    deleted: CodedRelation


class _Axis(NamedTuple):
    """The `members` along one side of a matrix, in drawing order, divided into `side` bins.

    With up to 2 × `side` members, each gets its own bin, since alternating bins of one and two members would look like
    a pattern in the data.
    """

    name: str
    members: pa.Array
    side: int

    @property
    def bins(self) -> int:
        return len(self.members) if len(self.members) <= 2 * self.side else self.side

    def bin_of(self, places: np.ndarray) -> LongArray:
        return places.astype(np.int64) * self.bins // len(self.members)

    def described(self) -> dict[str, Any]:
        named = len(self.members) <= min(self.side, MATRIX_SIDE)
        name = self.name if named else f"{self.name} ({len(self.members):,})"
        return {"name": _short(name), "bins": self.bins, "labels": _shorts(self.members) if named else None}


def block_picture(modes: Sequence[str], sets: Sequence[pa.Array], relation: CodedRelation | None) -> Picture:
    """Draw the cells of `relation` inside the cluster `sets`, with the fullest rows and columns first.

    With more than two `modes`, the two largest sets are drawn, in the fullest slices along the others. If `relation` is
    None, the block is drawn full.
    """
    by_size = np.argsort([-len(members) for members in sets], kind="stable")
    drawn, sliced = sorted(by_size[:2]), sorted(by_size[2:])
    slices = prod(len(sets[mode]) for mode in sliced)
    side = MATRIX_SIDE if slices == 1 else SLICE_SIDE
    shown: list[tuple[Sequence[int], LongArray | None]]
    if relation is None:
        axes = [_Axis(modes[mode], sets[mode], side) for mode in drawn]
        shown = [([0] * len(sliced), None)]
    else:
        inside = _tuples_inside(relation, sets)
        axes = []
        for mode in drawn:
            order = np.argsort(-np.bincount(inside[:, mode], minlength=len(sets[mode])), kind="stable")
            inside[:, mode] = np.argsort(order)[inside[:, mode]]
            axes.append(_Axis(modes[mode], sets[mode].take(order), side))
        shown = [(key, inside[(inside[:, sliced] == key).all(axis=1)][:, drawn]) for key in _fullest(inside[:, sliced])]
    rows, columns = axes
    capacity = _capacity(rows, columns, range(len(rows.members)), range(len(columns.members)))
    matrices = [
        _matrix(rows, columns, _shades(capacity if pairs is None else _tally(rows, columns, pairs), capacity))
        | {"title": ", ".join(_short(f"{modes[mode]}: {sets[mode][at]}") for mode, at in zip(sliced, key, strict=True))}
        for key, pairs in shown
    ]
    notes = _binning_note(rows, columns)
    if len(shown) < slices:
        notes.append(f"{len(shown)} of {slices:,} slices: " + ("all are full." if relation is None else "the fullest."))
    return {"matrices": matrices, "notes": notes}


def edits_picture(modes: Sequence[str], blocks: Sequence[Sequence[pa.Array]], edits: Edits) -> Picture:
    """Draw `blocks` along the diagonal with their `edits`.

    The rows and columns outside the blocks that lost a pair with one inside are drawn last.
    """
    inner = [pa.concat_arrays([block[mode] for block in blocks]) for mode in range(2)]
    deleted = edits.deleted
    is_inner = [_places(deleted.labels[mode], inner[mode]) >= 0 for mode in range(2)]
    touching = deleted.tuples[is_inner[0][deleted.tuples[:, 0]] | is_inner[1][deleted.tuples[:, 1]]]
    outer = [deleted.labels[mode].take(np.unique(ends[~is_inner[mode][ends]])) for mode, ends in enumerate(touching.T)]
    side = MATRIX_SIDE if len(blocks) == 1 else OVERVIEW_SIDE
    rows, columns = (_Axis(modes[mode], pa.concat_arrays([inner[mode], outer[mode]]), side) for mode in range(2))
    ends = np.cumsum([[0, 0]] + [[len(members) for members in block] for block in blocks], axis=0)
    capacity = np.sum([_capacity(rows, columns, *map(range, *corners)) for corners in pairwise(ends)], axis=0)
    cells = _shades(capacity - _tally(rows, columns, _tuples_inside(edits.added, inner)), capacity)
    lost = _tuples_inside(deleted._replace(tuples=touching), [rows.members, columns.members])
    cells[(capacity == 0) & (_tally(rows, columns, lost) > 0)] = "x"
    notes = _binning_note(rows, columns)
    if any(map(len, outer)):
        notes.append("The last rows and columns lie outside, and are drawn for the pairs that they lost.")
    return {"matrices": [_matrix(rows, columns, cells)], "edits": True, "notes": notes}


def subgraph_picture(sets: Sequence[pa.Array], edges: CodedRelation, attributes: Attributes | None) -> Picture:
    """Draw the subgraph of the cluster `sets`, as a matrix if it is large, and the `attributes` of its vertices.

    `edges` has each edge in both directions.
    """
    vertices, relevant = sets
    picture: Picture
    if len(vertices) <= DRAWN_VERTICES:
        pairs = _tuples_inside(edges, [vertices, vertices])
        graph = {"vertices": _shorts(vertices), "edges": pairs[pairs[:, 0] < pairs[:, 1]].tolist()}
        picture = {"graph": graph, "notes": []}
    else:
        picture = block_picture(["vertex", "vertex"], [vertices, vertices], edges)
    if attributes is None:
        return picture
    is_relevant = np.isin(attributes.dimensions, relevant.to_pylist())
    others = np.flatnonzero(~is_relevant)
    shaded = np.flatnonzero(is_relevant)[: DRAWN_DIMENSIONS - min(len(others), DRAWN_DIMENSIONS // 4)]
    dimensions = np.r_[shaded, others][:DRAWN_DIMENSIONS]
    drawn = vertices[:DRAWN_VERTICES]
    places = _places(drawn, attributes.vertices)[:, None]
    heights = np.where(places >= 0, attributes.heights[places, dimensions], np.nan)
    picture["profiles"] = {
        "vertices": _shorts(drawn),
        "dimensions": [_short(attributes.dimensions[dimension]) for dimension in dimensions],
        "relevant": len(shaded),
        "values": [[None if np.isnan(height) else round(height) for height in row] for row in heights],
    }
    picture["notes"].append("One line per vertex. Each axis runs from min to max, and they agree where it is shaded.")
    if len(dimensions) < len(is_relevant) or len(drawn) < len(vertices):
        picture["notes"].append(
            f"Drawn: {len(drawn)} of {len(vertices):,} vertices, {len(shaded)} of {len(relevant):,} agreeing "
            f"dimensions, and {len(dimensions) - len(shaded)} of {len(others):,} others."
        )
    return picture


def _heights(column: pa.ChunkedArray) -> FloatArray:
    """Scale `column` to run from 0 to 100. Categories are evenly spaced, and a constant column is at 50."""
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        values = column.cast(pa.float64(), safe=False).to_numpy()
        values = np.where(np.isfinite(values), values, np.nan)
    else:
        codes, _ = code_labels(column)
        values = np.where(codes >= 0, codes, np.nan)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    return (100 * (values - low) / (high - low) if high > low else values - low + 50).astype(np.float32)


def _places(labels: pa.Array, among: pa.Array) -> np.ndarray:
    """Return the index of each of `labels` in `among`, or -1."""
    return pc.index_in(labels, among.cast(labels.type)).fill_null(-1).to_numpy()


def _tuples_inside(relation: CodedRelation, sets: Sequence[pa.Array]) -> LongArray:
    """Return the tuples of `relation` that lie inside the box `sets`, each member as its index in its set."""
    places = [_places(labels, members) for labels, members in zip(relation.labels, sets, strict=True)]
    firsts = np.flatnonzero(places[0] >= 0).astype(np.int32)
    starts, ends = np.searchsorted(relation.tuples[:, 0], [firsts, firsts + 1])
    tuples = relation.tuples[spans(starts, ends - starts)]
    inside = np.column_stack([place[column] for place, column in zip(places, tuples.T, strict=True)])
    return inside[(inside >= 0).all(axis=1)]


def _fullest(keys: LongArray) -> list[list[int]]:
    """Return the `SLICES` most frequent rows of `keys`."""
    if keys.shape[1] == 0:
        return [[]]
    distinct, counts = np.unique(keys, axis=0, return_counts=True)
    return distinct[np.argsort(-counts, kind="stable")[:SLICES]].tolist()


def _tally(rows: _Axis, columns: _Axis, pairs: LongArray) -> LongArray:
    """Count the `pairs` that fall into each cell of the matrix."""
    cells = rows.bin_of(pairs[:, 0]) * columns.bins + columns.bin_of(pairs[:, 1])
    return np.bincount(cells, minlength=rows.bins * columns.bins).reshape(rows.bins, columns.bins)


def _capacity(rows: _Axis, columns: _Axis, block_rows: range, block_columns: range) -> LongArray:
    """Count the pairs that the block `block_rows` × `block_columns` would have in each cell if it were full."""
    heights = np.bincount(rows.bin_of(np.array(block_rows)), minlength=rows.bins)
    return np.outer(heights, np.bincount(columns.bin_of(np.array(block_columns)), minlength=columns.bins))


def _shades(present: LongArray, capacity: LongArray) -> np.ndarray:
    """Return each cell's character, from the pairs `present` in it and its `capacity`."""
    shades = np.where(present == capacity, 9, -(-8 * present // np.maximum(capacity, 1)))
    return np.where(capacity == 0, ".", shades.astype("U1"))


def _matrix(rows: _Axis, columns: _Axis, cells: np.ndarray) -> dict[str, Any]:
    return {"rows": rows.described(), "columns": columns.described(), "cells": "".join(cells.ravel())}


def _binning_note(rows: _Axis, columns: _Axis) -> list[str]:
    high, wide = (-(-len(axis.members) // axis.bins) for axis in (rows, columns))
    return (
        [f"A cell stands for up to {high:,} × {wide:,} members: the fuller, the stronger."] if high * wide > 1 else []
    )


def _short(label: str) -> str:
    return shortened(label, LABEL_CHARACTERS)


def _shorts(labels: pa.Array) -> list[str]:
    return [_short(label) for label in labels.to_pylist()]
