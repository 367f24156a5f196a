"""n-adic concepts, by the nested search of TRIAS (Jäschke et al., 2006), for any number of modes.

An n-ary relation is flattened to a binary one between the members of its first mode and its cells, which are the tuples
of the other modes. The first set of an n-adic concept is the extent of a formal concept of this flat relation. Its
other sets are an (n - 1)-adic concept of that formal concept's cells, so the search recurses on the cells.

For speed, one recursive call handles a batch of formal concepts. Their cells are recoded so that no two formal concepts
have a member in common, and are searched as one relation.
"""

from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import LongArray
from densemine.kernels.csr import Csr
from densemine.miners.concepts.kernels.close_by_one import BATCH_MEMBERS, CloseByOne, WorkItem
from densemine.miners.concepts.kernels.flat import FlatRelation, flatten, is_closed, tuples_inside
from densemine.miners.concepts.kernels.packed import Packed

DENSE_BATCH_ROWS = 8 * BATCH_MEMBERS  # for the outermost search, since a batch of long extents has few concepts
MAX_SMALL_MODE = 10  # a first mode this small has too few concepts to split, so tasks split the inner search


class _FormalConcepts(NamedTuple):
    """A batch of the concepts of `flat` between its first mode and its cells."""

    flat: FlatRelation
    packed: Packed

    def volumes(self) -> LongArray:
        return self.packed.volumes()

    def sides(self, chosen: LongArray | None = None) -> list[Csr]:
        return self.boxes(chosen).sides()

    def boxes(self, chosen: LongArray | None = None) -> "_Boxes":
        members, cells = self.packed.sides(self.flat.context, chosen)
        return _Boxes([members, *(cells.renamed(column) for column in self.flat.cells.T)], cells)


class _Boxes(NamedTuple):
    """A batch of concepts, one per CSR row: their sets in each mode, and their cells in the flat relation."""

    sets: list[Csr]
    cells: Csr

    def volumes(self) -> LongArray:
        return self.sets[0].sizes() * self.cells.sizes()

    def sides(self, chosen: LongArray | None = None) -> list[Csr]:
        return self.sets if chosen is None else [side.take(chosen) for side in self.sets]

    def boxes(self) -> "_Boxes":
        return self


class ConceptSearch:
    """The search for the concepts of `flat` that belong to `work_item` and whose sets reach `min_sizes`.

    It starts after `cursor`, if that is not empty. With two modes, a batch lists about `batch_rows` members at most.
    """

    def __init__(
        self,
        flat: FlatRelation,
        min_sizes: Sequence[int],
        work_item: WorkItem,
        cursor: Sequence[int] = (),
        batch_rows: int = BATCH_MEMBERS,
    ) -> None:
        self._flat, self._min_sizes, self._work_item, self._batch_rows = flat, min_sizes, work_item, batch_rows
        self._start_after(cursor)

    def restart(self) -> None:
        """Forget all but the cursor, so that the next batch is that of a search which starts there."""
        self._start_after(self.cursor)

    def _start_after(self, cursor: Sequence[int]) -> None:
        flat, min_sizes, work_item = self._flat, self._min_sizes, self._work_item
        min_cells = min(prod(min_sizes[1:]), len(flat.cells) + 1)
        self._splits_inner = len(min_sizes) > 2 and flat.members_by_cell.indices.max() < MAX_SMALL_MODE
        outer_item, self._inner_item = (WorkItem(), work_item) if self._splits_inner else (work_item, WorkItem())
        length, count, min_volume, *rest = cursor or (0, 0, 0)
        rows = self._batch_rows if len(min_sizes) == 2 else BATCH_MEMBERS
        self._outer = CloseByOne(flat.context, (min_sizes[0], min_cells), outer_item, rest[:length], rows)
        self._inner: _InnerSearch | None = None
        if count:
            self._next_formal_concepts(min_volume, count, rest[length:])

    @property
    def finished(self) -> bool:
        return self._inner is None and self._outer.finished

    @property
    def cursor(self) -> list[int]:
        """Where the search stands: three numbers, the cursor of the outer search, and that of the inner one.

        The numbers are the length of the first cursor, and the count and the minimum volume of the formal concepts
        after it that the inner search works on.
        """
        if self._inner is None:
            return [len(self._outer.cursor), 0, 0, *self._outer.cursor]
        return [*self._inner.origin, *self._inner.search.cursor]

    def next_batch(self, min_volume: int = 0) -> _FormalConcepts | _Boxes:
        """Return the next concepts, leaving out most of those below `min_volume`, which must never fall.

        A batch ends after a bounded amount of work, so it may be empty.
        """
        if self._inner is None:
            formal = self._next_formal_concepts(min_volume)
            if self._inner is None:
                return formal
        boxes = self._inner.next_batch(min_volume)
        if self._inner.search.finished:
            self._inner = None
        return boxes

    def _next_formal_concepts(
        self, min_volume: int, count: int | None = None, inner_cursor: Sequence[int] = ()
    ) -> _FormalConcepts:
        """Take a batch from the outer search. With more than two modes, start the search of its cells."""
        before = self._outer.cursor
        if self._splits_inner:  # all tasks must get the same batches, whatever their cuts and wherever they paused
            min_volume, count = 0, count or 2**MAX_SMALL_MODE
        packed = self._outer.next_batch(min_volume, count)
        if len(self._min_sizes) > 2 and len(packed.sizes):
            origin = [len(before), len(packed.sizes), min_volume, *before]
            self._inner = _InnerSearch(self._flat, packed, origin, self._min_sizes[1:], self._inner_item, inner_cursor)
        return _FormalConcepts(self._flat, packed)


def branch_of(cursor: Sequence[int]) -> int:
    """Return the item of the outermost branch that a `ConceptSearch` with this `cursor` has yet to finish."""
    return cursor[3]


class _InnerSearch:
    """The search for the n-adic concepts inside the batch `packed` of formal concepts of `flat`.

    `origin` is the start of a cursor that gives this batch again. The other arguments are those of `ConceptSearch`.
    """

    def __init__(
        self,
        flat: FlatRelation,
        packed: Packed,
        origin: list[int],
        min_sizes: Sequence[int],
        work_item: WorkItem,
        cursor: Sequence[int],
    ) -> None:
        self._flat, self.origin = flat, origin
        self._members, self._cells = packed.sides(flat.context)
        self._concept_of_cell = self._cells.row_numbers()
        concept_keys = self._concept_of_cell.astype(np.int64) << 32
        recoded = [
            np.unique(concept_keys | column[self._cells.indices], return_inverse=True) for column in flat.cells.T
        ]
        self._original_codes = [keys.astype(np.int32) for keys, _ in recoded]
        self._relation = flatten([codes.astype(np.int32) for _, codes in recoded])
        self.search = ConceptSearch(self._relation, min_sizes, work_item, cursor)

    def next_batch(self, min_volume: int) -> _Boxes:
        """Return the next concepts of the cells, each with its first set.

        One is kept only if no further member of the first mode has all its cells. Otherwise it is not maximal here, and
        is found under a larger extent.
        """
        sizes = self._members.sizes()
        boxes = self.search.next_batch(-(-min_volume // int(sizes.max()))).boxes()
        positions = tuples_inside(self._relation, boxes.sets[0], boxes.cells)
        concept_of_box = self._concept_of_cell[positions.indices[positions.indptr[:-1]]]
        inside = positions.renamed(self._cells.indices)
        closed = np.flatnonzero(is_closed(self._flat.members_by_cell, inside, sizes[concept_of_box]))
        others = [side.renamed(codes) for side, codes in zip(boxes.sides(closed), self._original_codes, strict=True)]
        return _Boxes([self._members.take(concept_of_box[closed]), *others], inside.take(closed))


def find_concepts(flat: FlatRelation, min_sizes: Sequence[int], work_item: WorkItem) -> Iterator[list[Csr]]:
    """Run a `ConceptSearch` to its end, and yield the sides of each batch."""
    search = ConceptSearch(flat, min_sizes, work_item, batch_rows=DENSE_BATCH_ROWS)
    while not search.finished:
        yield search.next_batch().sides()
