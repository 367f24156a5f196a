"""A formal context in the form that the search takes."""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import IntArray, LongArray
from densemine.kernels.csr import Csr


class Context(NamedTuple):
    """A formal context, with rows and items ranked by rising degree.

    Either mode can be the rows. Building all branch roots costs the sum of the squared row lengths, so the mode with
    the smaller sum is chosen.
    """

    rows: Csr  # the items of each row
    items: Csr  # the rows of each item
    row_codes: IntArray  # the original code of each rank
    item_codes: IntArray
    transposed: bool  # whether the rows are the relation's second mode


def context_of(first: IntArray, second: IntArray) -> Context:
    """Build the context of the distinct pairs (`first[i]`, `second[i]`)."""
    degrees = [np.bincount(first), np.bincount(second)]
    setup_costs = [np.square(side, dtype=np.float64).sum() for side in degrees]
    transposed = bool(setup_costs[0] > setup_costs[1])
    codes = [np.argsort(side, kind="stable").astype(np.int32) for side in degrees]
    ranks = [np.argsort(order).astype(np.int32)[side] for order, side in zip(codes, (first, second), strict=True)]
    row, item = (1, 0) if transposed else (0, 1)
    return Context(
        Csr.grouped(ranks[row], ranks[item], len(codes[row])),
        Csr.grouped(ranks[item], ranks[row], len(codes[item])),
        codes[row],
        codes[item],
        transposed,
    )


def volume_bounds(context: Context) -> LongArray:
    """Return, for each item, an upper bound on the volume of the concepts whose lowest-ranked item is at most that.

    A concept of k rows in an item's branch has no more items than the k-th longest of its rows has from that item on.
    """
    rows, items = context.rows, context.items
    lengths = np.repeat(rows.indptr[1:], rows.sizes()) - np.arange(len(rows.indices))
    ascending = Csr.grouped(rows.indices, lengths, len(context.item_codes)).indices
    at_least = np.repeat(items.indptr[1:], items.sizes()) - np.arange(len(ascending))
    return np.maximum.accumulate(np.maximum.reduceat(np.r_[ascending * at_least, 0], items.indptr[:-1]))
