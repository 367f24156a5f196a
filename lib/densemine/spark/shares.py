"""Cutting work on arrays into shares for tasks, and adding their counts up again."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from densemine.kernels.arrays import IntArray
from densemine.spark.letters import Letter, answered, delivered, opened, sent
from densemine.spark.tables import each_part, numbers
from densemine.spark.workspace import Workspace

_FEWEST_ROWS, _MOST_ROWS = 100_000, 8_000_000  # of one part of a table


def parts_for(work: Workspace, rows: int) -> int:
    """How many tasks should write a table: none that is tiny, none that is huge, and whole waves of them."""
    waves = -(-rows // (_MOST_ROWS * work.cores))
    return max(1, min(rows // _FEWEST_ROWS, waves * work.cores))


def added_up(work: Workspace, count: Callable[[int], IntArray], shares: int) -> IntArray:
    """The sum of `count(0)` to `count(shares - 1)`, a task each. The driver receives at most two such arrays."""

    def count_in_parts(share: int) -> Iterator[Letter]:
        return (Letter(part, "counts", counts) for part, counts in enumerate(np.array_split(count(share), shares)))

    letters = sent(numbers(work.spark, shares), each_part(count_in_parts))
    if shares > 2:
        letters = answered(delivered(letters.frame, shares), _totals)
    return np.concatenate([total.content for total in _totals(opened(letters.frame.toArrow().to_batches()))])


def _totals(letters: Iterable[Letter]) -> list[Letter]:
    totals: dict[int, IntArray] = {}
    for part, _, counts in letters:
        totals[part] = counts + totals.get(part, 0)
    return [Letter(part, "counts", totals[part]) for part in sorted(totals)]
