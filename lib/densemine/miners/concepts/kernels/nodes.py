"""The nodes of Close-by-One's search tree, and the two steps from a node to a child: canonicity test and closure.

A node is a concept, with a bitset for each item that its descendants may add (a *candidate*) or must avoid (an
*excluded* item). The bitset holds the rows of the extent that have the item. A candidate is excluded once it is tried.

A *wide* node keeps only the 64-bit words of its branch's rows in which its extent is not zero. An extent of at most 64
rows is renumbered to fit *one word*. An item whose rows lie within those of an excluded item is *dominated*: no
descendant can have it or needs it for the canonicity test, so it is dropped. Both ideas are AdaMBE's.
"""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import IntArray, WordArray
from densemine.kernels.bitsets import ONE, ZERO, popcount, trailing_zeros
from densemine.kernels.compiler import inlined, step

NODE = np.dtype(
    [
        ("start", np.int64),  # in `Path.items` and `Path.supports`: `width` numbers of words, and then the items
        ("offset", np.int64),  # in `Path.bitsets`: the extent, and then one bitset per item
        ("width", np.int64),  # the words of each bitset
        ("one_word", np.bool_),  # bit i stands for the row `Path.few_rows[i]`
        ("size", np.int64),  # the rows of the extent
        ("intent_size", np.int64),
        ("min_rows", np.int64),  # of any descendant that is wanted
        ("position", np.int64),  # the items before it are excluded; the candidates follow in ascending order
        ("end", np.int64),  # the number of items
        ("tried", np.int64),  # the item that was tried last, or -1
    ],
    align=True,
)


class Path(NamedTuple):
    """The nodes from a branch's root to the current node. Each one's arrays follow those of its parent."""

    nodes: np.ndarray  # of dtype NODE
    items: IntArray
    supports: IntArray  # in a wide node, the rows of each item, or 0 once it is dropped
    bitsets: WordArray
    intent: IntArray  # starts with the items of the current node
    few_rows: IntArray  # the extent of the first one-word node, as positions among the branch's rows


@inlined
def bitset_of(path: Path, node: np.void, position: int) -> WordArray:
    """Return the bitset of the item at `position` of `node`. Position -1 gives the extent."""
    start = node["offset"] + (position + 1) * node["width"]
    return path.bitsets[start : start + node["width"]]


@step
def item_at(path: Path, node: np.void, position: int) -> int:
    return np.int64(path.items[node["start"] + node["width"] + position])  # type: ignore[return-value]


@step
def support_at(path: Path, node: np.void, position: int) -> int:
    """Count the rows of the item at `position` of `node`."""
    if node["one_word"]:
        return popcount(path.bitsets[node["offset"] + 1 + position])
    return np.int64(path.supports[node["start"] + node["width"] + position])  # type: ignore[return-value]


@step
def has_room_for_child(path: Path, node: np.void) -> bool:
    """Tell whether the arrays of `path` can take a child of `node`, which is never larger."""
    items, words = node["width"] + node["end"], node["width"] * (node["end"] + 1)
    return node["start"] + 2 * items < len(path.items) and node["offset"] + 2 * words < len(path.bitsets)


@step
def is_canonical(path: Path, node: np.void) -> bool:
    """Tell whether no excluded item of `node` has all the rows of its first candidate."""
    position = node["position"]
    own = bitset_of(path, node, position)
    if node["one_word"]:
        rows, covering = own[0], 0
        for other in path.bitsets[node["offset"] + 1 : node["offset"] + 1 + position]:
            covering += rows & other == rows
        return covering == 0
    support = support_at(path, node, position)
    for excluded in range(position - 1, -1, -1):
        if support_at(path, node, excluded) >= support:
            other = bitset_of(path, node, excluded)
            for word in range(len(own)):
                if own[word] & ~other[word]:
                    break
            else:
                return False
    return True


@step
def close(path: Path, node: np.void, child: np.void) -> None:
    """Make `child` the closure of `node` with its first candidate, which must be canonical, and exclude that candidate.

    The items that all the child's rows have join the intent. Those left with too few rows are not passed on, and those
    that the candidate dominates are dropped from `node`.
    """
    child["start"] = node["start"] + node["width"] + node["end"]
    child["offset"] = node["offset"] + node["width"] * (node["end"] + 1)
    child["size"], child["min_rows"], child["tried"] = support_at(path, node, node["position"]), node["min_rows"], -1
    child["one_word"], child["intent_size"] = child["size"] <= 64, node["intent_size"]
    if node["one_word"]:
        _close_in_one_word(path, node, child)
    elif child["one_word"]:
        _close_into_one_word(path, node, child)
    else:
        _close_wide(path, node, child)


@step
def _close_in_one_word(path: Path, node: np.void, child: np.void) -> None:
    """Do `close` for a one-word `node`. Each item is written first and counted after, which needs no branches."""
    items, bitsets = path.items[node["start"] + 1 :], path.bitsets[node["offset"] + 1 :]
    child_items, child_bitsets = path.items[child["start"] + 1 :], path.bitsets[child["offset"] + 1 :]
    position, min_rows, intent = node["position"], node["min_rows"], path.intent
    extent, intent_size, stay, passed = bitsets[position], np.uint64(node["intent_size"]), ZERO, ZERO
    for other in range(position):  # the excluded items need no numbers
        rows = bitsets[other]
        bitsets[stay], child_bitsets[passed] = rows, rows & extent
        stay += np.uint64(rows & extent != rows)
        passed += np.uint64(popcount(rows & extent) >= min_rows)
    bitsets[stay], intent[intent_size] = extent, items[position]
    stay, intent_size = stay + ONE, intent_size + ONE
    node["position"], child["position"] = stay, passed
    for other in range(position + 1, node["end"]):
        item, rows = items[other], bitsets[other]
        common = rows & extent
        items[stay], bitsets[stay] = item, rows
        child_items[passed], child_bitsets[passed], intent[intent_size] = item, common, item
        stay += np.uint64(common != rows)
        passed += np.uint64((common != extent) & (popcount(common) >= min_rows))
        intent_size += np.uint64(common == extent)
    node["end"], child["end"], child["intent_size"] = stay, passed, intent_size
    child["width"], path.bitsets[child["offset"]] = 1, extent


@step
def _close_into_one_word(path: Path, node: np.void, child: np.void) -> None:
    """Do `close` for a wide `node` and a one-word `child`, whose rows are numbered anew."""
    extent, child_bitsets = bitset_of(path, node, node["position"]), path.bitsets[child["offset"] + 1 :]
    for other in range(node["end"]):
        child_bitsets[other] = ZERO
    size, bitsets = 0, path.bitsets[node["offset"] + node["width"] :]
    for word in range(len(extent)):
        rest = extent[word]
        while rest:
            place, rest = np.uint64(trailing_zeros(rest)), rest & (rest - ONE)
            path.few_rows[size], column = 64 * path.items[node["start"] + word] + np.int64(place), np.uint64(word)
            for other in range(node["end"]):
                child_bitsets[other] |= (bitsets[column] >> place & ONE) << np.uint64(size)
                column += np.uint64(len(extent))
            size += 1
    child["width"], child["end"], child["position"] = 1, 0, 0
    path.bitsets[child["offset"]] = child_bitsets[node["position"]]
    for other in range(node["end"]):
        child_bitsets[child["end"]] = child_bitsets[other]
        _pass_on(path, node, other, popcount(child_bitsets[other]), child)
    node["position"] += 1


@step
def _close_wide(path: Path, node: np.void, child: np.void) -> None:
    """Do `close` for a wide `child`."""
    own, words, width = bitset_of(path, node, node["position"]), path.items[child["start"] :], 0
    for word in range(len(own)):
        words[width], path.bitsets[child["offset"] + width] = word, own[word]
        width += own[word] != ZERO
    child["width"], child["end"], child["position"] = width, 0, 0
    extent = bitset_of(path, child, -1)
    for other in range(node["end"]):
        if support_at(path, node, other) >= node["min_rows"]:
            rows, common, support = bitset_of(path, node, other), bitset_of(path, child, child["end"]), 0
            for word in range(width):
                common[word] = rows[word if width == len(rows) else words[word]] & extent[word]
                support += popcount(common[word])
            _pass_on(path, node, other, support, child)
    for word in range(width):
        words[word] = path.items[node["start"] + words[word]]
    node["position"] += 1


@inlined
def _pass_on(path: Path, node: np.void, position: int, support: int, child: np.void) -> None:
    """Place the item at `position` of the wide `node`, which has `support` rows in `child`, and its bitset there."""
    slot, child_slot = node["start"] + node["width"] + position, child["start"] + child["width"] + child["end"]
    if support == child["size"]:
        path.intent[child["intent_size"]] = path.items[slot]
        child["intent_size"] += 1
    elif support >= node["min_rows"] and path.supports[slot]:
        path.items[child_slot], path.supports[child_slot] = path.items[slot], support
        child["end"] += 1
        child["position"] += position < node["position"]
    if support == path.supports[slot] and position != node["position"]:
        path.supports[slot] = 0
