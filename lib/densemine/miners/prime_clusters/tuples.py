"""Prime clusters of a coded relation of three or more modes, as map and reduce steps. Both plans use them."""

from functools import partial

from densemine.kernels.aggregation import Request, aggregated
from densemine.kernels.coding import Coded, Indexer
from densemine.kernels.messages import M, tasks_of_each
from densemine.miners.prime_clusters.kernels.counted import SELECTED, PrimeSets, SetInfo
from densemine.miners.prime_clusters.kernels.tries import Trie
from densemine.miners.prime_clusters.kernels.tuple_sets import (
    Fibres,
    Masses,
    MemberCodes,
    SetPartitions,
    SplitSets,
    Uncounted,
    assign_set_ids,
    index_tuples,
    select_clusters,
)
from densemine.miners.prime_clusters.kernels.visits import Visit, count_tuples, send_visits
from densemine.miners.prime_clusters.selected import Selected, Settings

TUPLE_INDEXER = Indexer(index_tuples, [PrimeSets, Trie, Fibres])


def mine_tuples(coded: Coded[M], settings: Settings) -> Selected[M]:
    """Find the prime clusters of `coded`, which `TUPLE_INDEXER` has indexed."""
    partitioner, selection, counting = coded.partitioner, settings.selection, settings.counting
    partitions, sets = partitioner.partitions, coded.messages.only(PrimeSets)
    with counting.phase("indexing"):
        kinds = [Uncounted, SetInfo, MemberCodes, SplitSets, SetPartitions]
        inputs = coded.messages.only(PrimeSets, Fibres).union(coded.codes())
        named = inputs.reduce(partial(assign_set_ids, partitioner=partitioner), [*kinds, Request], partitions).saved()
        step = partial(send_visits, partitioner=partitioner, selection=selection)
        inputs = named.only(*kinds).union(sets, aggregated(named, partitions))
        distinct = inputs.reduce(step, [Uncounted, Visit], partitions).saved()
    with counting.phase("counting mass"):
        parts = counting.resources.parts(int(coded.sizes().sum())) if partitions == 1 else 1
        step = partial(count_tuples, home=partitioner.home, least_density=settings.least_density, parts=parts)
        inputs = coded.messages.only(PrimeSets, Trie).union(named.only(MemberCodes, SplitSets), distinct)
        routes = tasks_of_each(partitions, parts)
        counts = inputs.reduce(step, [Masses], partitions * parts, routes, last=Visit).saved()
    with counting.phase("selecting clusters"):
        step = partial(select_clusters, partitions=partitions, selection=selection)
        inputs = distinct.only(Uncounted).union(named.only(SetInfo, MemberCodes, SplitSets), counts)
        selected = inputs.reduce(step, SELECTED, partitions, last=Masses).saved()
        return Selected.of(coded, selected, partitions, int(coded.sizes().max()))
