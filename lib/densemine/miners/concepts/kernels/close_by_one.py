"""Formal concepts by Close-by-One (Kuznetsov, 1993), on bitsets.

A concept is a set of rows (its extent) with all the items that they have in common (its intent). Items are ranked by
rising support. The branch of an item holds the concepts whose lowest-ranked item it is. Within a branch, the search
adds one item at a time and takes the closure. The canonicity test rejects a closure that gains a lower-ranked item,
because that concept is generated where the lower-ranked item is added.

The branches of the most frequent items come first: they are short, and have large concepts. The order of the concepts
depends on no limit, so a search can be resumed from a *cursor*, which lists the items on the path to its current node.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import IntArray, LongArray
from densemine.kernels.compiler import kernel, step
from densemine.kernels.csr import entries
from densemine.miners.concepts.kernels.branches import NO_ROOM, build_root, has_earlier_item
from densemine.miners.concepts.kernels.context import Context
from densemine.miners.concepts.kernels.nodes import (
    NODE,
    Path,
    close,
    has_room_for_child,
    is_canonical,
    item_at,
    support_at,
)
from densemine.miners.concepts.kernels.packed import Packed, list_rows, write_concept
from densemine.miners.concepts.kernels.volumes import can_reach_volume

BATCH_MEMBERS = 1 << 18  # the words and items of a batch, and by default its rows too
BATCH_WORK = 1 << 24  # word operations per batch, even an empty one: the caller checks the time between batches
MAX_REPEATED_SETUP = 1 << 24  # up to this cost, every task builds all branch roots and tasks split their children
MAX_ROOT_WORDS = 1 << 20  # a root that would be larger has no bitsets for its rare earlier items

_PAUSED, _NEEDS_ROOM, _BRANCH_DONE = range(3)
_STATE = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("min_rows", "min_items", "min_volume", "max_root_words"),
            *("task", "tasks", "branch_step"),  # the tasks split the branches' children, or else the branches
            *("item", "depth", "rare"),  # the current branch and node, or -1; what `build_root` returned
            *("count", "rows", "work", "max_count", "max_rows", "max_work"),  # of the current batch
        )
    ]
)


class WorkItem(NamedTuple):
    """Part number `task` of a search that is split into `tasks` parts. Each concept is found in exactly one part."""

    task: int = 0
    tasks: int = 1


class _Arrays(NamedTuple):
    path: Path
    batch: Packed
    counts: IntArray  # scratch space, by item
    extent: IntArray  # scratch space, by row


class CloseByOne:
    """The search for the concepts of `context` that belong to `work_item` and whose two sets reach `min_sizes`.

    It starts after `cursor`, if that is not empty. A batch ends at `batch_rows` rows in all its extents.
    """

    def __init__(
        self,
        context: Context,
        min_sizes: tuple[int, int],
        work_item: WorkItem,
        cursor: Sequence[int] = (),
        batch_rows: int = BATCH_MEMBERS,
    ) -> None:
        self._context, self._states = context, np.zeros(1, _STATE)
        state, items, rows = self._states[0], len(context.item_codes), len(context.row_codes)
        state["min_rows"], state["min_items"] = min_sizes[::-1] if context.transposed else min_sizes
        state["max_root_words"], state["max_rows"], state["depth"] = MAX_ROOT_WORDS, batch_rows, -1
        if np.square(context.rows.sizes(), dtype=np.float64).sum() > MAX_REPEATED_SETUP:
            state["item"], state["branch_step"], state["tasks"] = items - 1 - work_item.task, work_item.tasks, 1
        else:
            state["item"], state["branch_step"], (state["task"], state["tasks"]) = items - 1, 1, work_item
        if len(cursor):
            state["item"] = cursor[0]
        self._to_replay = np.array(cursor[1:], np.int64)
        numbers, nodes = np.empty((2, 2 * items + 64), np.int32), np.empty(min(items, rows) + 2, NODE)
        intent, few_rows = np.empty(items + 1, np.int32), np.empty(64, np.int32)
        path = Path(nodes, numbers[0], numbers[1], np.empty(2 * items + 64, np.uint64), intent, few_rows)
        batch = Packed.empty(BATCH_MEMBERS // 2 + 1, BATCH_MEMBERS + rows, BATCH_MEMBERS + items)
        self._arrays = _Arrays(path, batch, np.zeros(items, np.int32), np.empty(rows, np.int32))

    @property
    def finished(self) -> bool:
        return bool(self._states[0]["item"] < 0)

    @property
    def cursor(self) -> list[int]:
        """The item of the current branch, and then the item that each node of the path tried last."""
        state = self._states[0]
        tried = self._arrays.path.nodes["tried"][: state["depth"] + 1]
        return [int(state["item"]), *self._to_replay.tolist(), *tried.tolist()]

    def next_batch(self, min_volume: int = 0, count: int | None = None) -> Packed:
        """Return the next concepts of at least `min_volume`, which must never fall: exactly `count`, if that is given.

        Otherwise the batch ends after a bounded amount of work, so it may be empty.
        """
        state = self._states[0]
        state["min_volume"], state["count"], state["rows"], state["work"] = min_volume, 0, 0, 0
        state["max_count"], state["max_work"] = (BATCH_MEMBERS, BATCH_WORK) if count is None else (count, 2**62)
        while len(self._to_replay) and not _replay(self._context, self._arrays, self._states, self._to_replay):
            self._enlarge_path()
        self._to_replay = self._to_replay[:0]
        while _search(self._context, self._arrays, self._states) == _NEEDS_ROOM:
            self._enlarge_path()
        return self._arrays.batch.first(state["count"])

    def _enlarge_path(self) -> None:
        path = self._arrays.path
        items, supports, bitsets = np.tile(path.items, 2), np.tile(path.supports, 2), np.tile(path.bitsets, 2)
        self._arrays = self._arrays._replace(path=path._replace(items=items, supports=supports, bitsets=bitsets))


@kernel
def _search(context: Context, arrays: _Arrays, states: np.ndarray) -> int:
    """Search one branch after another until the batch is full. Return _NEEDS_ROOM if the path must grow first."""
    state = states[0]
    while state["item"] >= 0 and not _batch_is_full(arrays.batch, state):
        if state["depth"] < 0:
            state["rare"] = build_root(context, state["item"], state, arrays.path, arrays.counts)
            if state["rare"] == NO_ROOM:
                return _NEEDS_ROOM
            state["depth"] = 0 if state["rare"] >= 0 else -1
            state["work"] += 16 * len(entries(context.items, state["item"]))
        outcome = _search_branch(context, arrays, state)
        if outcome != _BRANCH_DONE:
            return outcome
        state["item"] -= state["branch_step"]
    return _PAUSED


@step
def _search_branch(context: Context, arrays: _Arrays, state: np.void) -> int:
    """Search depth first from the current node, and add the concepts that `state` wants to the batch.

    The root has one child, the branch's first concept. That concept, and the subtree of each of its children, are
    assigned to the tasks in turn.
    """
    path, batch, item = arrays.path, arrays.batch, state["item"]
    while state["depth"] >= 0:
        depth, node = state["depth"], path.nodes[state["depth"]]
        if _batch_is_full(batch, state):
            return _PAUSED
        if not has_room_for_child(path, node):
            return _NEEDS_ROOM
        if (depth == 0 and node["tried"] >= 0) or not _has_wanted_descendants(path, node, state):
            state["depth"] -= 1
            continue
        node["tried"], child = item_at(path, node, node["position"]), path.nodes[depth + 1]
        state["work"] += 16 + node["end"] * node["width"]
        assigned = depth > 1 or (item + depth * node["tried"]) % state["tasks"] == state["task"]
        too_rare = support_at(path, node, node["position"]) < node["min_rows"]
        if too_rare or (depth == 1 and not assigned) or not is_canonical(path, node):
            node["position"] += 1
            continue
        close(path, node, child)
        if child["size"] <= state["rare"] and _gains_rare_item(context, arrays, child, state):
            continue
        state["depth"] += 1
        volume = child["size"] * child["intent_size"]
        if assigned and child["intent_size"] >= state["min_items"] and volume >= state["min_volume"]:
            write_concept(path, child, item, batch, state["count"])
            state["count"], state["rows"] = state["count"] + 1, state["rows"] + child["size"]
    return _BRANCH_DONE


@step
def _batch_is_full(batch: Packed, state: np.void) -> bool:
    count = state["count"]
    if batch.words.indptr[count] + batch.intents.indptr[count] >= BATCH_MEMBERS:
        return True
    return count >= state["max_count"] or state["rows"] >= state["max_rows"] or state["work"] >= state["max_work"]


@step
def _has_wanted_descendants(path: Path, node: np.void, state: np.void) -> bool:
    """Tell whether the remaining candidates of `node` can give a concept that `state` wants."""
    candidates = node["end"] - node["position"]
    if candidates == 0 or node["intent_size"] + candidates < state["min_items"]:
        return False
    return state["min_volume"] == 0 or can_reach_volume(path, node, state["min_volume"])


@step
def _gains_rare_item(context: Context, arrays: _Arrays, node: np.void, state: np.void) -> bool:
    """Complete the canonicity test of `node` for the earlier items that have no bitsets."""
    write_concept(arrays.path, node, state["item"], arrays.batch, state["count"])
    list_rows(arrays.batch, state["count"], entries(context.items, state["item"]), arrays.extent)
    return has_earlier_item(context, state["item"], arrays.extent[: node["size"]])


@kernel
def _replay(context: Context, arrays: _Arrays, states: np.ndarray, tried: LongArray) -> bool:
    """Rebuild the path of the current branch, whose nodes had `tried` these items. Return False if it is full."""
    state, path = states[0], arrays.path
    state["rare"] = build_root(context, state["item"], state, path, arrays.counts)
    for depth in range(len(tried) if state["rare"] >= 0 else 0):
        state["depth"], node = depth, path.nodes[depth]
        node["tried"], is_last = tried[depth], depth == len(tried) - 1
        while node["position"] < node["end"] and item_at(path, node, node["position"]) < tried[depth] + is_last:
            node["position"] += 1
        if not has_room_for_child(path, node):
            return False
        if not is_last:
            close(path, node, path.nodes[depth + 1])
    return state["rare"] != NO_ROOM
