"""Searching for the largest concepts only.

Once `top` concepts are found, none below the last of their volumes, the *cut*, is wanted. Once too many tie at the cut,
only larger ones are. Which ties were found by then depends on timing, so `first_of_volume` chooses them afresh.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from densemine.kernels.csr import Csr
from densemine.kernels.top import MAX_TIES, nth_best
from densemine.miners.concepts.kernels.trias import ConceptSearch

_HELD_MEMBERS = 1 << 24  # concepts are held back up to this size, since larger ones may yet displace them


@dataclass
class Largest:
    """Counts of the volumes found so far, from the `top`-th largest up."""

    top: int
    max_ties: int = MAX_TIES
    volumes: Counter[int] = field(default_factory=Counter)
    cut: int = 0

    def copy(self) -> "Largest":
        return replace(self, volumes=self.volumes.copy())

    @property
    def is_flooded(self) -> bool:
        """Whether too many concepts tie at the cut for all to be found."""
        return self.volumes[self.cut] > self.max_ties

    @property
    def min_volume(self) -> int:
        """The lowest volume that is still wanted."""
        return self.cut + self.is_flooded

    @property
    def places_at_cut(self) -> int:
        """How many of the `top` have the volume of the cut."""
        return self.top - self.volumes.total() + self.volumes[self.cut]

    def add(self, volumes: Counter[int]) -> None:
        """Count the `volumes` of some new concepts, and raise the cut."""
        self.volumes.update(volumes)
        self.cut = int(max(nth_best(self.volumes, self.top), 0))
        self.volumes = Counter({volume: count for volume, count in self.volumes.items() if volume >= self.cut})

    def among(self, search: ConceptSearch, goes_on: Callable[[], bool]) -> Iterator[list[Csr]]:
        """Take batches of `search` while it `goes_on`, count them, and yield the sides of those that reach the cut."""
        held: list[list[Csr]] = []
        is_last = False
        while not is_last:
            batch, before = search.next_batch(self.min_volume), self.cut
            volumes = batch.volumes()
            self.add(Counter(dict(zip(*(own.tolist() for own in np.unique(volumes, return_counts=True)), strict=True))))
            if self.cut > before:
                held = [kept for sides in held if len((kept := self._reaching_cut(sides))[0].indices)]
            if len(wanted := np.flatnonzero(volumes >= self.cut)):
                held.append(batch.sides(wanted))
            is_last = search.finished or not goes_on()
            if is_last or sum(len(side.indices) for sides in held for side in sides) > _HELD_MEMBERS:
                yield from held
                held = []

    def _reaching_cut(self, sides: list[Csr]) -> list[Csr]:
        wanted = np.flatnonzero(np.prod([side.sizes() for side in sides], axis=0) >= self.cut)
        return [side.take(wanted) for side in sides]


def first_of_volume(search: ConceptSearch, volume: int, count: int, goes_on: Callable[[], bool]) -> Iterator[list[Csr]]:
    """Yield the sides of the next `count` concepts of `search` with exactly this `volume`, while it `goes_on`.

    With more than two modes their order depends on where batches end. So the search restarts from its cursor for each
    batch, which makes the order the same wherever it is paused.
    """
    while True:
        batch = search.next_batch(volume)
        chosen = np.flatnonzero(batch.volumes() == volume)[:count]
        yield batch.sides(chosen)
        count -= len(chosen)
        if count == 0 or search.finished or not goes_on():
            return
        search.restart()
