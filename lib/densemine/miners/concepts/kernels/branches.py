"""The root of a branch, which holds the concepts whose lowest-ranked item is the branch's own.

A branch uses bitsets over the rows of its item. The later items are at least as frequent, so their bitsets take at most
one bit per pair of the relation. The earlier items are excluded from the start. If their bitsets would be large, the
rare ones get none, and `has_earlier_item` tests the few extents that are small enough for them.
"""

import numpy as np

from densemine.kernels.arrays import IntArray
from densemine.kernels.bitsets import ZERO, add, words_for
from densemine.kernels.compiler import kernel, step
from densemine.kernels.csr import entries, place_of
from densemine.miners.concepts.kernels.context import Context
from densemine.miners.concepts.kernels.nodes import Path, bitset_of

NOTHING_WANTED, NO_ROOM = -1, -2


@kernel
def build_root(context: Context, item: int, wanted: np.void, path: Path, counts: IntArray) -> int:
    """Make node 0 of `path` the root of the branch of `item`, with that item as its first candidate.

    Return the highest support of an earlier item that is left without a bitset, or 0. Return NOTHING_WANTED if no
    concept of the branch reaches the limits `wanted`, and NO_ROOM if `path` is too small. `counts` is scratch space,
    all zeros before and after.
    """
    root, rows, min_rows = path.nodes[0], entries(context.items, item), wanted["min_rows"]
    width = words_for(len(rows))
    if width + len(counts) > len(path.items):
        return NO_ROOM
    items = path.items[width:]
    seen = _count_items(context, item, wanted, counts, items)
    least_earlier = min_rows if seen * width <= wanted["max_root_words"] else max(min_rows, width)
    end = rare = 0
    for other in items[:seen]:
        if counts[other] >= (min_rows if other >= item else least_earlier):
            items[end], end = other, end + 1
        else:
            rare, counts[other] = max(rare, counts[other] if counts[other] >= min_rows else 0), 0
    items[:end].sort()
    root["start"], root["offset"], root["width"], root["end"], root["one_word"] = 0, 0, width, end, False
    root["size"], root["intent_size"], root["min_rows"], root["tried"] = len(rows), 0, min_rows, -1
    outcome = NOTHING_WANTED if counts[item] == 0 else NO_ROOM if width * (end + 1) > len(path.bitsets) else rare
    if outcome >= 0:
        _fill_root(context, item, wanted["min_items"], path, counts)
    for other in items[:end]:
        counts[other] = 0
    return outcome


@step
def _later_items(context: Context, row: int, item: int) -> int:
    """Count the items of `row` from `item` on. A concept of the item's branch with this row has no others."""
    return context.rows.indptr[row + 1] - place_of(context.rows, row, item)


@step
def _count_items(context: Context, item: int, wanted: np.void, counts: IntArray, seen: IntArray) -> int:
    """Add to `counts` the items of the rows of `item` that are long enough, list them in `seen`, and count those.

    Count nothing if the rows are too few or too short for the limits `wanted`.
    """
    rows = longest = count = 0
    for row in entries(context.items, item):
        length = _later_items(context, row, item)
        rows, longest = rows + (length >= wanted["min_items"]), max(longest, length)
    if rows < wanted["min_rows"] or rows * longest < wanted["min_volume"]:
        return 0
    for row in entries(context.items, item):
        if _later_items(context, row, item) >= wanted["min_items"]:
            for other in entries(context.rows, row):
                if counts[other] == 0:
                    seen[count], count = other, count + 1
                counts[other] += 1
    return count


@step
def _fill_root(context: Context, item: int, min_items: int, path: Path, counts: IntArray) -> None:
    """Fill the supports and bitsets of the root of `path`, from the rows of `item` with `min_items` or more."""
    root = path.nodes[0]
    width = root["width"]
    for word in range(width):
        path.items[word] = word
    for position in range(root["end"]):
        other = path.items[width + position]
        path.supports[width + position], counts[other] = counts[other], position + 1
    root["position"] = counts[item] - 1
    for word in range(width * (root["end"] + 1)):
        path.bitsets[word] = ZERO
    for place, row in enumerate(entries(context.items, item)):
        if _later_items(context, row, item) >= min_items:
            for other in entries(context.rows, row):
                add(bitset_of(path, root, counts[other] - 1), place)  # an item without a bitset adds to the extent


@step
def has_earlier_item(context: Context, item: int, extent: IntArray) -> bool:
    """Test whether all rows of `extent` have a common item ranked below the branch's `item`.

    The first row is the shortest, so only its items are tried.
    """
    for earlier in entries(context.rows, extent[0]):
        if earlier >= item:
            break
        for position in range(len(extent) - 1, 0, -1):
            if place_of(context.rows, extent[position], earlier) < 0:
                break
        else:
            return True
    return False
