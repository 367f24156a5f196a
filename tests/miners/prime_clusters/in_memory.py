"""The main job's steps without Spark, on any partitions, with every message passing through its rows."""

import random
from contextlib import nullcontext
from fractions import Fraction
from functools import partial

import numpy as np
import pyarrow as pa

from densemine.kernels.coding import Coded, RowCounts, code_in_memory, map_rows, reduce_chunks
from densemine.kernels.ids import label_digests
from densemine.kernels.message_rows import from_rows, to_rows
from densemine.kernels.messages import Inbox, LocalMessages, tasks_of_each
from densemine.kernels.relation import as_graph, code_columns
from densemine.miners.prime_clusters.kernels.counted import Selection, cluster_batches, set_batches
from densemine.miners.prime_clusters.kernels.measures import BICLUSTER_SCHEMA, PRIME_SCHEMA, Criteria
from densemine.miners.prime_clusters.kernels.planning import Resources
from densemine.miners.prime_clusters.pairs import PAIR_INDEXER, mine_pairs
from densemine.miners.prime_clusters.selected import Counting, Settings
from densemine.miners.prime_clusters.tuples import TUPLE_INDEXER, mine_tuples
from tests.relations import checked_clusters


class Encoded(LocalMessages):
    """What a step yields is encoded, decoded and put in a random order, as in a shuffle."""

    def reduce(self, step, kinds, tasks, routes=None, last=None):
        inboxes = self.inboxes(routes)
        assert set(inboxes) <= set(range(tasks))
        yielded = [item for task, inbox in inboxes.items() for item in step(task, Inbox(inbox))]
        decoded = list(from_rows(to_rows(yielded, kinds, 0), kinds)) if len(yielded) < 1000 else yielded  # for speed
        return Encoded(random.Random(len(decoded)).sample(decoded, len(decoded)))


class EveryCore(Resources):
    """Splits the counting among all cores, however small the input."""

    def parts(self, tuples):
        return self.cores


def hubs_of(labels):
    return np.unique(label_digests(pa.array([str(label) for label in labels], pa.string()))[:, 0])


def coded(rows, partitioner=None, graph=None, mappers=3, indexers=(PAIR_INDEXER, TUPLE_INDEXER)):
    """Without a `partitioner`, as the driver codes them."""
    table = pa.table(list(zip(*rows, strict=True)), [str(mode) for mode in range(len(rows[0]))])
    indexer = indexers[table.num_columns > 2]
    if partitioner is None:
        relation = code_columns(table.columns)[0]
        return code_in_memory(as_graph(relation, **graph._asdict()) if graph else relation, indexer, LocalMessages([]))
    splits = [table.take(pa.array(range(first, len(rows), mappers), pa.int64())) for first in range(mappers)]
    chunks = Encoded(item for split in splits for item in map_rows(split.to_batches(), partitioner, graph))
    merge = partial(reduce_chunks, partitioner=partitioner, graph=graph, indexer=indexer)
    messages = chunks.reduce(merge, indexer.all_kinds, partitioner.partitions)
    return Coded(messages, partitioner, messages.collect(RowCounts))


def mined(rows, partitioner=None, *, graph=None, blocks=1, cores=1, min_density=0, min_size=1, weak=False, top=None):
    """Returns {cluster: its row}, and the summary."""
    modes = [f"mode {mode}" for mode in range(len(rows[0]))]
    mine, schema = (mine_pairs, BICLUSTER_SCHEMA) if len(modes) == 2 else (mine_tuples, PRIME_SCHEMA)
    selection = Selection(lambda members: Criteria(Fraction(min_density), [min_size] * len(modes), weak), top)
    settings = Settings(selection, float(min_density), Counting(blocks, EveryCore(cores, 0), nullcontext))
    selected = mine(coded(rows, partitioner, graph), settings)

    def table(messages, batches, **given):
        inboxes = messages.inboxes(tasks_of_each(selected.partitions, cores))
        made = [batch for task in inboxes for batch in batches(task, Inbox(inboxes[task]), parts=cores, **given)]
        return [row for batch in made for row in batch.to_pylist()]

    clusters = table(selected.for_clusters, cluster_batches, tuples=selected.summary["tuples"], schema=schema)
    sets = table(selected.for_sets, set_batches, modes=modes)
    return checked_clusters({"modes": modes, "summary": selected.summary}, clusters, sets), selected.summary
