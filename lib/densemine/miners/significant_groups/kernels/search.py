"""The outline of the search: in a few rounds, pick seeds and refine them; then select from all the boxes found."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from densemine.kernels.csr import Csr
from densemine.kernels.ratios import products
from densemine.miners.significant_groups.kernels.blocks import Blocks
from densemine.miners.significant_groups.kernels.boxes import Boxes, Overlaps, Scored
from densemine.miners.significant_groups.kernels.model import SIGNIFICANT_GAIN, Model
from densemine.miners.significant_groups.kernels.refinement import Seeds, refine
from densemine.miners.significant_groups.kernels.saturation import Factors, fitted_gains
from densemine.miners.significant_groups.kernels.seeds import Candidates, pick_seeds
from densemine.miners.significant_groups.kernels.selection import explained_by, select

ROUNDS = 4
FEW_TUPLES = 2_000_000  # up to here one task does the work, since starting more would cost more than it saves
_SLOW_ROUND_SECONDS = 0.7  # unless a round takes longer, as in a dense relation. The rows do not depend on the tasks.
_MOST_OVERLAP = 0.5  # of the cells of the smaller of two boxes of a round


def search(
    blocks: Blocks, candidates: Candidates, factors: Sequence[Factors], progress: Callable[[str], None]
) -> Scored:
    """Return the significant groups, best first.

    In later rounds the tuples of the boxes found so far weigh nothing and are no seeds. That turns the search to other
    parts of the relation, and to groups that overlap a stronger one.
    """
    model, pool = blocks.model, Scored.empty(blocks.model.modes)
    most_tasks = 1 if model.tuples <= FEW_TUPLES else blocks.tasks
    for number in range(ROUNDS):
        seeds, candidates = pick_seeds(candidates, model)
        if not len(seeds.modes):
            break
        progress(f"round {number + 1} of {ROUNDS}, {pool.boxes.size:,} boxes so far")
        closed, tasks = explained_by(pool.boxes, model), min(most_tasks, math.ceil(len(seeds.modes) / 50))
        start = time.monotonic()
        found = blocks.run(partial(_significant_boxes, seeds=seeds, closed=closed, factors=factors), tasks)
        if time.monotonic() - start > _SLOW_ROUND_SECONDS:
            most_tasks = blocks.tasks
        found = without_near_copies(found, model)
        pool, candidates = Scored.joined([pool, found]), candidates.outside(explained_by(found.boxes, model), model)
        blocks.check_room(pool.boxes.keys.nbytes)
    return blocks.run(partial(_select_all, pool=pool)) if pool.boxes.size else pool


def _significant_boxes(blocks: Blocks, own: slice, seeds: Seeds, closed: Boxes, factors: Sequence[Factors]) -> Scored:
    """Refine the `own` part of `seeds` while the tuples in `closed` weigh nothing, and keep what passes both tests."""
    blocks = blocks.with_closed(closed)
    found = refine(blocks, seeds, own)
    found = found.take(found.gains > SIGNIFICANT_GAIN)
    return found.take(fitted_gains(blocks, found, factors) > SIGNIFICANT_GAIN) if found.boxes.size else found


def _select_all(blocks: Blocks, own: slice, pool: Scored) -> Scored:
    """Select as the only task, whose `own` part is the entire `pool`."""
    return select(blocks, pool, SIGNIFICANT_GAIN)


def without_near_copies(found: Scored, model: Model) -> Scored:
    """Keep one of any two boxes of which one lies mostly inside the other.

    That is the one with the higher gain × density. By the gain alone, the union of two groups that overlap would be
    preferred to either.
    """
    found = found.best_first()
    volumes = products(found.boxes.sizes())
    box, other, cells = Overlaps.of(found.boxes, found.boxes, model.largest_mode)
    is_copy = (cells > _MOST_OVERLAP * np.minimum(volumes[box], volumes[other])) & (box != other)
    copies, is_kept = Csr.grouped(box[is_copy], other[is_copy], len(volumes)), np.zeros(len(volumes), np.bool_)
    for number in np.argsort(-found.gains * found.masses / volumes, kind="stable"):
        is_kept[number] = not is_kept[copies.indices[copies.indptr[number] : copies.indptr[number + 1]]].any()
    return found.take(is_kept)
