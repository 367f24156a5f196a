"""Significant groups of a coded relation, as map and reduce steps. Both plans use them."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from densemine.kernels.coding import Coded
from densemine.kernels.messages import Addressed, Inbox, M
from densemine.kernels.relation import Graph
from densemine.miners.prime_clusters.pairs import count_pairs
from densemine.miners.prime_clusters.selected import Counting
from densemine.miners.significant_groups.kernels.blocks import Block, Blocks, Part, block_bytes, build_block
from densemine.miners.significant_groups.kernels.boxes import Scored
from densemine.miners.significant_groups.kernels.model import SIGNIFICANT_GAIN, Model
from densemine.miners.significant_groups.kernels.saturation import DegreeCounts, fit_factors
from densemine.miners.significant_groups.kernels.search import FEW_TUPLES, search
from densemine.miners.significant_groups.kernels.seeds import Candidates
from densemine.miners.significant_groups.kernels.shuffles import MOST_TUPLES, beyond_shuffles
from densemine.miners.significant_groups.kernels.surprises import (
    SEEDED,
    Keys,
    MemberCounts,
    SetSizes,
    seed_pairs,
    seed_tuples,
)


class Groups(NamedTuple):
    found: Scored  # best first
    blocks: Blocks
    threshold: float  # that their gains are above
    is_by_shuffles: bool = False


def find_groups(
    coded: Coded[M], modes: int, graph: Graph | None, counting: Counting, progress: Callable[[str], None]
) -> Groups:
    """Search `coded`, which `PAIR_INDEXER` or `TUPLE_INDEXER` has indexed."""
    sizes, count, cores = coded.sizes(), _block_count(coded, modes, counting), counting.resources.cores
    if sizes.sum() <= FEW_TUPLES:
        counting = counting._replace(resources=counting.resources._replace(cores=1))
    inputs = count_pairs(coded, counting).messages if modes == 2 else coded.messages.only(SetSizes).union(coded.codes())
    with counting.phase("ranking the seeds"):
        numbers = np.cumsum(sizes > 0) - 1  # of the partitions that are not empty, so that no block is
        step = partial(
            seed_pairs if modes == 2 else seed_tuples, home=coded.partitioner.home, sizes=sizes, blocks=numbers % count
        )
        inputs = inputs.union(coded.messages.only(Keys))
        seeded = inputs.reduce(step, SEEDED, len(sizes)).saved()
        model = Model(int(sizes.sum()), seeded.collect(MemberCounts)[0].counts, graph)
        indexed = seeded.only(Part, Candidates).reduce(partial(_index, model=model), [Block, Candidates], count).saved()
        blocks = Blocks(indexed.only(Block), count, model, cores, counting.resources.collect_bytes)
        offered = indexed.only(Candidates)
        if count > 1:
            offered = offered.reduce(partial(_merge_candidates, model=model), [Candidates], 1)
        (candidates,), factors = offered.collect(Candidates), fit_factors(seeded.collect(DegreeCounts), modes)
    with counting.phase("searching"):
        found = search(blocks, candidates, factors, progress)
    if not found.boxes.size and model.tuples <= MOST_TUPLES:
        with counting.phase("comparing with shuffles"):
            tuples = np.concatenate([part.keys[part.tuples] for part in seeded.collect(Part)])
            found, threshold = beyond_shuffles(tuples, model)
        if threshold is not None and found.boxes.size:
            return Groups(found, blocks, threshold, is_by_shuffles=True)
    return Groups(found, blocks, SIGNIFICANT_GAIN)


def _block_count(coded: Coded[M], modes: int, counting: Counting) -> int:
    """Return 1 if the relation fits a task, which saves a stage for each pass. Otherwise give each core a block."""
    sizes, resources = coded.sizes(), counting.resources
    needed = -(-int(sizes.sum()) * block_bytes(modes) // resources.task_bytes)
    wanted = counting.blocks or (1 if needed <= 1 else -(-needed // resources.cores) * resources.cores)
    return min(wanted, int(np.count_nonzero(sizes)))


def _index(number: int, inbox: Inbox, model: Model) -> Iterator[Addressed]:
    """Merge the candidates and the tuples of the partitions that make the block `number`."""
    yield from _merge_candidates(number, inbox, model)
    yield number, build_block(inbox.all(Part), model)


def _merge_candidates(number: int, inbox: Inbox, model: Model) -> Iterator[Addressed]:
    yield 0, reduce(partial(Candidates.merged, tuples=model.tuples), inbox.stream(Candidates))
