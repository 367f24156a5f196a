"""The steps of `significant-groups` without Spark, on any partitions."""

from contextlib import nullcontext
from unittest.mock import patch

from densemine.miners.prime_clusters.kernels.planning import Resources
from densemine.miners.prime_clusters.selected import Counting
from densemine.miners.significant_groups import steps
from densemine.miners.significant_groups.kernels.surprises import PAIR_INDEXER, TUPLE_INDEXER
from densemine.miners.significant_groups.kernels.tables import group_tables
from tests.miners.prime_clusters.in_memory import coded


def mined(rows, partitioner=None, *, graph=None, blocks=1, tasks=1, top=None, driver_bytes=2**40):
    """Returns the `Groups` and their tables."""
    relation = coded(rows, partitioner, graph, indexers=(PAIR_INDEXER, TUPLE_INDEXER))
    modes = "abcdefghijklmnop"[: len(rows[0])]
    counting = Counting(blocks, Resources(tasks, 2**40, driver_bytes), nullcontext)
    with patch("densemine.miners.significant_groups.kernels.search.FEW_TUPLES", 0):
        groups = steps.find_groups(relation, len(modes), graph, counting, lambda text: None)
    return groups, group_tables(groups.found, top, groups.blocks, relation, list(modes))
