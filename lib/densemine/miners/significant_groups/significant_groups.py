"""Significant groups."""

from densemine.miners.significant_groups.mining import mine_groups
from densemine.miners.significant_groups.parameters import GroupParameters
from densemine.parameters.option import Sizes
from densemine.readers.in_memory.inputs import Data, as_relation
from densemine.results.result import Result, with_input
from densemine.spark.workspace import Folder


def significant_groups(
    tuples: Data,
    *,
    top: int | None = GroupParameters.top,
    min_size: Sizes = GroupParameters.min_size,
    one_mode: str | None = GroupParameters.one_mode,
    directed: bool = GroupParameters.directed,
    plan: str = GroupParameters.plan,
    blocks: int | None = GroupParameters.blocks,
    scratch: Folder | None = None,
) -> Result:
    """Find the dense groups that their members' degrees explain least. There is no threshold to choose.

    Args:
        tuples: One column of labels for each of 2 to 16 modes. Repeated rows count once.
            A Spark, pandas or polars DataFrame, an Arrow table, a SciPy sparse matrix or a networkx graph.
        top: List only so many groups, those of the highest score, or all if None. It only cuts the list.
        min_size: List only groups with so many members in each mode: one size for all modes or one per mode, each a
            count or a share of the mode's members such as `"5%"`. It changes no other row.
        one_mode: Read pairs as a graph on one set of vertices, `"reflexive"` with every loop or `"irreflexive"` with
            none.
        directed: With `one_mode`, do not add the reversed pairs.
        plan: `"broadcast"` codes the labels on the driver, `"partitioned"` on the executors, and `"auto"` chooses by
            the input's size. The rows are the same.
        blocks: The most blocks that the partitioned plan makes, up to 256. By default, as few as fit the executors.
        scratch: A folder for temporary files that every executor can reach. The partitioned plan needs one on a
            cluster, unless Spark has a checkpoint folder.

    Returns:
        A `Result`, which is empty if nothing is significant. Its table `clusters` has `cluster_id`, `sets` and `sizes`
        (one entry per mode), `score` (the group's gain in nats, after the better groups), `mass` (the tuples inside),
        `volume`, `density`, `expected_mass` (from the degrees) and `lift` (mass / expected_mass). Its table `sets` has
        `set_id`, `mode` and `member`. Its table `support` has `cluster_id`, `mode`, `member`, that member's `tuples`
        inside the group, and their `share` of all its own.

    Raises:
        InputError: An option is out of range, the input has the wrong columns or no usable row, it does not fit the
            driver under the broadcast plan, or a scratch folder is needed and missing.

    Examples:
        >>> ring = [(f"bot {bot}", f"app {app}") for bot in range(6) for app in range(5)]
        >>> others = [(f"user {user}", f"app {5 + user * step % 97}") for user in range(200) for step in (1, 7)]
        >>> with densemine.significant_groups(spark.createDataFrame(ring + others, ["who", "app"]), top=1) as result:
        ...     result.to_pandas()[["app", "mass"]].values.tolist()
        [[['app 0', 'app 1', 'app 2', 'app 3', 'app 4'], 30]]

    References:
        The seeds are the prime clusters of Ignatov, Semenov, Komissarova and Gnatyshak (2017): Multimodal Clustering
        for Community Detection.
    """
    parameters = GroupParameters(
        top=top, min_size=min_size, one_mode=one_mode, directed=directed, plan=plan, blocks=blocks
    )
    rows = as_relation(tuples, parameters.recorded())
    return with_input(mine_groups(rows, parameters, scratch), rows)
