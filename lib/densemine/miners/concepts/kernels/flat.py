"""An n-ary relation flattened to a binary one, and the look-ups that the nested search makes in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import BoolArray, IntArray, LongArray
from densemine.kernels.compiler import kernel
from densemine.kernels.csr import Csr, entries, intersect_rows, place_of
from densemine.kernels.tuples import sorting_order
from densemine.miners.concepts.kernels.context import Context, context_of


class FlatRelation(NamedTuple):
    """An n-ary relation as a binary one: members of the first mode by tuples of the other modes (cells)."""

    context: Context  # members by cells
    cells: IntArray  # one row per cell: its members in the other modes
    members_by_cell: Csr  # inverted index: the first mode's members that have each cell
    tuples: IntArray  # for each entry of `members_by_cell`, the index of its tuple in the relation


def flatten(columns: Sequence[IntArray]) -> FlatRelation:
    """Flatten a relation of one or more distinct tuples, given as `columns` of codes, one per mode."""
    order = sorting_order([*columns[1:], columns[0]]).astype(np.int32)
    members, cells = columns[0][order], np.column_stack(columns[1:])[order]
    starts = np.flatnonzero(np.r_[True, (cells[1:] != cells[:-1]).any(axis=1)])
    members_by_cell = Csr(np.r_[starts, len(order)], members)
    return FlatRelation(context_of(members, members_by_cell.row_numbers()), cells[starts], members_by_cell, order)


def tuples_inside(flat: FlatRelation, members: Csr, cells: Csr) -> Csr:
    """List, for each full box of `members` by `cells`, the indices of its tuples in the relation `flat`."""
    volumes = members.sizes() * cells.sizes()
    return Csr.of_sizes(volumes, flat.tuples[_positions_inside(flat.members_by_cell, members, cells, volumes.sum())])


@kernel
def _positions_inside(members_by_cell: Csr, members: Csr, cells: Csr, total: int) -> IntArray:
    """Find the `total` pairs of the boxes (`members` by `cells`) in `members_by_cell`, box after box."""
    positions, found = np.empty(total, np.int32), 0
    for box in range(len(members.indptr) - 1):
        for cell in entries(cells, box):
            for member in entries(members, box):
                positions[found] = place_of(members_by_cell, cell, member)
                found += 1
    return positions


@kernel
def is_closed(members_by_cell: Csr, cells: Csr, member_counts: LongArray) -> BoolArray:
    """Test, for each box, whether exactly `member_counts` members have all of its `cells`, and no more."""
    common, closed = np.empty(len(members_by_cell.indices), np.int32), np.empty(len(member_counts), np.bool_)
    for box in range(len(member_counts)):
        closed[box] = intersect_rows(members_by_cell, entries(cells, box), common) == member_counts[box]
    return closed
