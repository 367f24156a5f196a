"""Growing seeds into boxes of a locally highest gain.

A step holds all sets of a box fixed but one, and chooses that one anew: it sorts the candidates by the weight of their
tuples inside the other sets, and takes the prefix with the highest gain. The modes take turns, and all boxes
step together.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import BoolArray, FloatArray, LongArray, WordArray
from densemine.kernels.compiler import kernel, step
from densemine.kernels.messages import Addressed, Inbox
from densemine.kernels.ratios import products
from densemine.kernels.tuples import spans
from densemine.miners.significant_groups.kernels.blocks import Blocks
from densemine.miners.significant_groups.kernels.boxes import Boxes, Scored
from densemine.miners.significant_groups.kernels.model import UNITS_PER_NAT, Model, cell_cost, gains, naming_cost
from densemine.miners.significant_groups.kernels.tallies import Tally, batches_of, tally_block

MOST_MEMBERS = 100_000  # in one set, since the driver holds the boxes
_FIRST_MEMBERS = 1_000  # the most that a box takes from its seed's prime set
_WARM_UP_SIZES = (2, 6, 16)  # the seeds take turns
_MOST_TURNS = 5  # of every mode, after the warm-up
_CELLS_PER_TUPLE = 5  # a member must fill a fifth of its cells
_MOST_MISFIT = 3.0  # nats; see `_fits`
_HIGHEST_DENSITY = 0.95  # assumed by `_fits`, so that a full box can take a member with a gap


class Seeds(NamedTuple):
    tuples: WordArray  # a row of keys per seed
    modes: LongArray  # in which each begins


class Moves(NamedTuple):
    """For each box, the terms on which it chooses its next set."""

    members: LongArray  # of that set's mode, in the relation
    cells: FloatArray  # of the other sets
    least_counts: LongArray  # of a candidate's tuples in those cells
    densities: FloatArray  # that a candidate must fit, or 0
    least_sizes: LongArray  # of the set, where there are so many candidates
    most_size: int


class Chosen(NamedTuple):
    """The new sets of some boxes, with the mass and the weight that these then have."""

    boxes: LongArray
    sizes: LongArray
    keys: WordArray
    masses: LongArray
    weights: LongArray


def refine(blocks: Blocks, seeds: Seeds, own: slice = slice(None)) -> Scored:
    """Refine the `own` part of `seeds`, in `blocks` that come from `with_closed`.

    The first step takes the seed's prime set. In the warm-up that follows, each mode in turn takes a least number of
    members even at a loss: a box in a sparse group would otherwise shrink at once to a small full corner of it.
    """
    model = blocks.model
    boxes, modes = Boxes.of_tuples(np.ascontiguousarray(seeds.tuples[own])), seeds.modes[own]
    warm_up_sizes = np.resize(_WARM_UP_SIZES, len(seeds.modes))[own]
    masses, unchanged = np.ones(boxes.size, np.int64), np.zeros(boxes.size, np.int64)
    finished, last = [Scored.empty(model.modes)], model.modes * (1 + _MOST_TURNS)
    for number in range(last + 1):
        if not boxes.size:
            break
        moves = _moves(model, number, boxes.sizes(), modes, masses, warm_up_sizes)
        chosen, before = _choose_sets(blocks, boxes, modes, moves), boxes.sums(boxes.keys)
        boxes, masses = boxes.with_sets(modes, chosen.sizes, chosen.keys), chosen.masses
        is_warmed_up, has_had_a_turn = number > model.modes, number >= 2 * model.modes
        unchanged = np.where(is_warmed_up & (boxes.sums(boxes.keys) == before).all(axis=1), unchanged + 1, 0)
        is_stable = (has_had_a_turn & (unchanged >= model.modes - 1)) | (number == last)
        done = is_stable & (chosen.sizes > 0) & model.is_thick(boxes.sizes())
        own_gains = gains(chosen.weights[done], masses[done], boxes.sizes()[done], model.members)
        finished.append(Scored(boxes.take(done), masses[done], own_gains))
        live = ~is_stable & (chosen.sizes > 0)
        boxes, modes = boxes.take(live), (modes[live] + 1) % model.modes
        masses, unchanged, warm_up_sizes = masses[live], unchanged[live], warm_up_sizes[live]
    return Scored.joined(finished)


def _moves(
    model: Model, number: int, sizes: LongArray, modes: LongArray, masses: LongArray, warm_up_sizes: LongArray
) -> Moves:
    """Return the terms of the step `number`, for boxes of `sizes` that choose in their entry of `modes`."""
    with_one = np.where(np.arange(model.modes) == modes[:, None], 1, sizes)
    cells, members = products(with_one), model.members[modes]
    least_counts, no_density = np.minimum(cells, 2).astype(np.int64), np.zeros(len(sizes))
    warm_up = Moves(members, cells, least_counts, no_density, warm_up_sizes, MOST_MEMBERS)
    if number == 0:  # the seed's prime set
        return warm_up._replace(least_sizes=np.full(len(sizes), _FIRST_MEMBERS), most_size=_FIRST_MEMBERS)
    if number <= model.modes:
        return warm_up
    fifths = np.ceil(cells / _CELLS_PER_TUPLE).clip(max=model.tuples + 1).astype(np.int64)
    return warm_up._replace(
        least_counts=np.maximum(least_counts, fifths),
        densities=np.minimum(masses / products(sizes), _HIGHEST_DENSITY),
        least_sizes=np.where(model.is_thick(with_one), 1, 2),
    )


def _choose_sets(blocks: Blocks, boxes: Boxes, modes: LongArray, moves: Moves) -> Chosen:
    """Make one pass per batch: each block tallies, and reducers add up and choose. The boxes keep their order."""
    parts: list[Chosen] = []
    for batch in batches_of(blocks, boxes, modes):
        by_reducer = [batch[reducer :: blocks.count] for reducer in range(min(blocks.count, len(batch)))]
        tally = partial(tally_block, boxes=boxes, modes=modes, least_counts=moves.least_counts, by_reducer=by_reducer)
        choose = partial(_choose_in_reducer, moves=moves, by_reducer=by_reducer)
        parts += blocks.scan(tally, Tally).reduce(choose, [Chosen], len(by_reducer)).collect(Chosen)
        blocks.check_room(boxes.keys.nbytes + sum(part.keys.nbytes for part in parts))
    numbers, sizes, keys, masses, weights = map(np.concatenate, zip(*parts, strict=True))
    order, starts = np.argsort(numbers), np.cumsum(sizes) - sizes
    return Chosen(numbers[order], sizes[order], keys[spans(starts[order], sizes[order])], masses[order], weights[order])


def _choose_in_reducer(reducer: int, inbox: Inbox, moves: Moves, by_reducer: list[LongArray]) -> Iterator[Addressed]:
    tally, boxes = Tally.summed(inbox.all(Tally)), by_reducer[reducer]
    is_chosen, (sizes, masses, weights) = _best_prefixes(tally, boxes, moves)
    yield 0, Chosen(boxes, sizes, tally.keys[is_chosen], masses, weights)


@kernel
def _best_prefixes(tally: Tally, boxes: LongArray, moves: Moves) -> tuple[BoolArray, LongArray]:
    """Mark the chosen entries of `tally`. Also return the size, mass and weight of each of `boxes`, as three rows."""
    is_chosen, best = np.zeros(len(tally.keys), np.bool_), np.zeros((3, len(boxes)), np.int64)
    for position, box in enumerate(boxes):
        candidates = _candidates(tally, position, box, moves)
        least_size, mass, weight, highest = min(moves.least_sizes[box], len(candidates)), 0, 0, -np.inf
        for size in range(1, len(candidates) + 1):
            mass += tally.counts[candidates[size - 1]]
            weight += tally.weights[candidates[size - 1]]
            cost = cell_cost(mass, moves.cells[box] * size) + naming_cost(moves.members[box], size)
            if size >= least_size and weight / UNITS_PER_NAT - cost > highest:
                highest = weight / UNITS_PER_NAT - cost
                best[0, position], best[1, position], best[2, position] = size, mass, weight
        for entry in candidates[: best[0, position]]:
            is_chosen[entry] = True
    return is_chosen, best


@kernel
def _candidates(tally: Tally, position: int, box: int, moves: Moves) -> LongArray:
    """List the entries of the tally's row `position` that may join `box`, by falling weight and then by key."""
    entries, found = np.arange(tally.indptr[position], tally.indptr[position + 1]), 0
    negated = np.empty(len(entries), np.int64)
    for entry in entries:
        count, weight = tally.counts[entry], tally.weights[entry]
        if weight > 0 and count >= moves.least_counts[box] and _fits(count, moves.cells[box], moves.densities[box]):
            entries[found], negated[found] = entry, -weight
            found += 1
    return entries[np.argsort(negated[:found], kind="mergesort")[: moves.most_size]]


@step
def _fits(count: int, cells: float, density: float) -> bool:
    """Tell whether a member that fills `count` of its `cells` is not far sparser than a box of `density`.

    The measure is the binomial log-likelihood ratio. Without this test a group would swallow those that overlap it.
    """
    share = count / cells
    if share >= density:
        return True
    return count * math.log(share / density) + (cells - count) * math.log((1 - share) / (1 - density)) < _MOST_MISFIT
