"""From a DataFrame of labels to the `Result` of `significant-groups`."""

import numpy as np
from pyspark.sql import DataFrame

from densemine.kernels.relation import MAX_MODES, Graph
from densemine.miners.prime_clusters.coding import Plan, code_by_plan
from densemine.miners.significant_groups.kernels.refinement import MOST_MEMBERS
from densemine.miners.significant_groups.kernels.shuffles import SHUFFLES
from densemine.miners.significant_groups.kernels.surprises import PAIR_INDEXER, TUPLE_INDEXER
from densemine.miners.significant_groups.kernels.tables import group_tables
from densemine.miners.significant_groups.parameters import GroupParameters
from densemine.miners.significant_groups.steps import find_groups
from densemine.parameters.option import least_sizes, sizes_by_mode
from densemine.results.result import Result
from densemine.results.run import new_run
from densemine.spark.labels import modes_of
from densemine.spark.tables import OnDriver
from densemine.spark.workspace import Folder, Workspace, log


def mine_groups(rows: DataFrame, parameters: GroupParameters, scratch: Folder | None) -> Result:
    graph = Graph.of(parameters.one_mode, parameters.directed)
    modes = modes_of(rows, most=2 if graph else MAX_MODES)
    sizes_by_mode(parameters.min_size, modes)
    with Workspace(rows.sparkSession, scratch) as work:
        indexer = PAIR_INDEXER if len(modes) == 2 else TUPLE_INDEXER
        coded, counting, summary = code_by_plan(work, rows, Plan(parameters.plan, parameters.blocks, graph), indexer)
        found, blocks, threshold, is_by_shuffles = find_groups(coded, len(modes), graph, counting, log.info)
        members, sizes = blocks.model.members.tolist(), found.boxes.sizes()
        if (sizes == MOST_MEMBERS).any():
            log.warning(f"A group has {MOST_MEMBERS:,} members in one mode, which is the limit. More may fit it.")
        large_enough = found.take(np.all(sizes >= least_sizes(parameters.min_size, modes, members), axis=1))
        with work.phase("describing the groups"):
            tables = group_tables(large_enough, parameters.top, blocks, coded, modes)
        summary |= {
            "tuples": blocks.model.tuples,
            "members": members,
            "clusters": tables["clusters"].num_rows,
            "significant": found.boxes.size,
            "threshold": threshold,
            "shuffles": SHUFFLES if is_by_shuffles else 0,
            "blocks": blocks.count,
        }
        run = new_run(parameters.job, parameters, modes, summary)
        return Result(work, run, {name: OnDriver(work.spark, table) for name, table in tables.items()})
