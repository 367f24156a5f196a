"""Boxes: one set of members for each mode.

A member is known by its *key*, the first 64 bits of its label's digest. Keys are the same under every plan, so they
also break ties, and a vertex of a graph has the same key in both modes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import FloatArray, LongArray, WordArray
from densemine.kernels.compiler import kernel, step
from densemine.kernels.tuples import offsets_of, spans


class Boxes(NamedTuple):
    """A CSR of sorted keys, in which the set of box `b` in mode `k` is the row `b * modes + k`."""

    modes: int
    indptr: LongArray
    keys: WordArray

    @classmethod
    def of_tuples(cls, tuples: WordArray) -> "Boxes":
        """Make a box of one cell from each row of keys."""
        return cls(tuples.shape[1], np.arange(tuples.size + 1), tuples.reshape(-1))

    @classmethod
    def empty(cls, modes: int) -> "Boxes":
        return cls.of_tuples(np.empty((0, modes), np.uint64))

    @classmethod
    def joined(cls, parts: Sequence["Boxes"]) -> "Boxes":
        sizes = np.concatenate([np.diff(part.indptr) for part in parts])
        return cls(parts[0].modes, offsets_of(sizes), np.concatenate([part.keys for part in parts]))

    @property
    def size(self) -> int:
        return (len(self.indptr) - 1) // self.modes

    def sizes(self) -> LongArray:
        """Return the number of members, with a row per box and a column per mode."""
        return np.diff(self.indptr).reshape(-1, self.modes)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Add up `values`, one for each of `keys`, over each set. The shape is that of `sizes`."""
        totals = np.concatenate((np.zeros(1, values.dtype), np.cumsum(values)))
        return np.diff(totals[self.indptr]).reshape(-1, self.modes)

    def set_numbers(self) -> LongArray:
        """Return the row of each of `keys`."""
        return np.repeat(np.arange(len(self.indptr) - 1), np.diff(self.indptr))

    def rows(self) -> LongArray:
        """Return the row of each set. The shape is that of `sizes`."""
        return np.arange(len(self.indptr) - 1).reshape(-1, self.modes)

    def take(self, chosen: np.ndarray) -> "Boxes":
        """Return the `chosen` boxes, given as positions or as a mask."""
        return self._of_rows(self.rows()[chosen])

    def with_mirror_images(self) -> "Boxes":
        """Append each box with its two sets exchanged."""
        return self._of_rows(np.concatenate((self.rows(), self.rows()[:, ::-1])))

    def with_sets(self, modes: np.ndarray, sizes: LongArray, keys: WordArray) -> "Boxes":
        """Replace the set of each box in its entry of `modes`. The new sets have `sizes`, and `keys` one by one."""
        rows = self.rows()
        rows[np.arange(self.size), modes] = rows.size + np.arange(self.size)
        indptr = np.concatenate((self.indptr, len(self.keys) + np.cumsum(sizes)))
        return Boxes(self.modes, indptr, np.concatenate((self.keys, keys)))._of_rows(rows)

    def _of_rows(self, rows: LongArray) -> "Boxes":
        starts = self.indptr[rows.ravel()]
        sizes = self.indptr[rows.ravel() + 1] - starts
        return Boxes(self.modes, offsets_of(sizes), self.keys[spans(starts, sizes)])


class Scored(NamedTuple):
    """Boxes with their masses and gains."""

    boxes: Boxes
    masses: LongArray
    gains: FloatArray

    @classmethod
    def empty(cls, modes: int) -> "Scored":
        return cls(Boxes.empty(modes), np.empty(0, np.int64), np.empty(0))

    @classmethod
    def joined(cls, parts: Sequence["Scored"]) -> "Scored":
        boxes, masses, gains = zip(*parts, strict=True)
        return cls(Boxes.joined(boxes), np.concatenate(masses), np.concatenate(gains))

    def take(self, chosen: np.ndarray) -> "Scored":
        return Scored(self.boxes.take(chosen), self.masses[chosen], self.gains[chosen])

    def best_first(self) -> "Scored":
        """Sort by falling gain. Ties go by the sums of the sets' keys."""
        return self.take(np.lexsort((*self.boxes.sums(self.boxes.keys).T, -self.gains)))


class Overlaps(NamedTuple):
    """The pairs of boxes, one from each of two lists, that share a cell. They are sorted by the first."""

    first: LongArray
    second: LongArray
    cells: FloatArray

    @classmethod
    def of(cls, first: Boxes, second: Boxes, mode: int) -> "Overlaps":
        """Find them through the members of `mode`, which is quickest for the largest mode."""
        boxes, modes = np.divmod(second.set_numbers(), second.modes)
        keys, boxes = second.keys[modes == mode], boxes[modes == mode]
        order = np.argsort(keys)
        pairs = _overlaps(first, second, mode, keys[order], boxes[order]).reshape(-1, 3)
        return cls(pairs[:, 0].astype(np.int64), pairs[:, 1].astype(np.int64), pairs[:, 2])


@kernel
def _overlaps(first: Boxes, second: Boxes, mode: int, keys: WordArray, boxes: LongArray) -> FloatArray:
    """Return three numbers per pair. The sorted `keys` and their `boxes` are the inverted index of `second`."""
    last_seen = np.full(len(second.indptr) // second.modes, -1)
    pairs: list[float] = []
    for box in range((len(first.indptr) - 1) // first.modes):
        row = box * first.modes + mode
        for key in first.keys[first.indptr[row] : first.indptr[row + 1]]:
            place = lower_bound(keys, 0, len(keys), key)
            while place < len(keys) and keys[place] == key:
                other, place = boxes[place], place + 1
                if last_seen[other] != box:
                    last_seen[other], cells = box, _shared_cells(first, box, second, other)
                    if cells:
                        pairs.extend((float(box), float(other), cells))
    return np.array(pairs, np.float64)


@step
def _shared_cells(first: Boxes, box: int, second: Boxes, other: int) -> float:
    cells = 1.0
    for mode in range(first.modes):
        row, other_row, shared = box * first.modes + mode, other * first.modes + mode, 0
        place, end = second.indptr[other_row], second.indptr[other_row + 1]
        for slot in range(first.indptr[row], first.indptr[row + 1] if cells else 0):
            place = lower_bound(second.keys, place, end, first.keys[slot])
            shared += place < end and second.keys[place] == first.keys[slot]
        cells *= shared
    return cells


@step
def lower_bound(keys: WordArray, low: int, high: int, key: np.uint64) -> int:
    """Return the first place from `low` to `high` at which the sorted `keys` are not below `key`."""
    while low < high:
        middle = (low + high) >> 1
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low
