"""The public function `concepts`."""

from densemine.miners.concepts.mining import mine_concepts
from densemine.miners.concepts.parameters import ConceptParameters
from densemine.parameters.option import Sizes
from densemine.readers.in_memory.inputs import Data, as_relation
from densemine.results.result import Result, with_input
from densemine.spark.workspace import Folder


def concepts(
    relation: Data,
    *,
    one_mode: str | None = ConceptParameters.one_mode,
    min_size: Sizes = ConceptParameters.min_size,
    time_limit: float | None = ConceptParameters.time_limit,
    top: int | None = ConceptParameters.top,
    scratch: Folder | None = None,
) -> Result:
    """Find the formal concepts of a binary relation, or the n-adic concepts of a relation with more modes.

    A concept has one non-empty set per mode. Every combination of their members is a tuple of the relation, and no set
    can be extended. There can be exponentially many concepts, so give a dense relation a `min_size` or a `time_limit`.

    Args:
        relation: One column of labels per mode, from 2 to 16 columns. It must fit in the memory of one machine.
            A Spark, pandas or polars DataFrame, an Arrow table, a SciPy sparse matrix or a networkx graph.
        one_mode: Read two columns as an undirected graph, with a loop at every vertex ("reflexive") or at none
            ("irreflexive").
        min_size: The minimum size of every set, or one size per mode, such as `(3, 2)`. A string such as "5%" is a
            fraction of the mode's members. It prunes the search.
        time_limit: Stop the search after this many seconds and keep the concepts found so far.
            `result.run["complete"]` is then false.
        top: Keep only this many concepts, those of the largest volume, and search only for those. Ties at the cut go
            by `cluster_id`; if there are over 10,000, the first in the order of the search are taken.
        scratch: A folder for temporary files, which the driver and all executors can reach.

    Returns:
        A `Result` with two tables. `clusters` has one row per concept: `cluster_id`, `sets` (one set id per mode),
        `sizes`, `score`, `volume` and `proved`. The score is the volume, the product of the sizes. `proved` is false
        only where an unfinished search might still push the concept out of the `top`. `sets` has one row per member of
        each set: `set_id`, `mode` and `member`.

    Raises:
        InputError: If an option is invalid, or `relation` has the wrong number of columns, has no usable row, or does
            not fit on one machine.

    Examples:
        >>> rows = [("owl", "mice"), ("owl", "voles"), ("fox", "mice"), ("fox", "voles"), ("cat", "mice")]
        >>> with densemine.concepts(spark.createDataFrame(rows, ["animal", "food"])) as result:
        ...     result.to_pandas()[["animal", "food", "volume"]].values.tolist()
        [[['fox', 'owl'], ['mice', 'voles'], 4.0], [['cat', 'fox', 'owl'], ['mice'], 3.0]]

    References:
        Ignatov, Semenov, Komissarova and Gnatyshak (2017). Multimodal Clustering for Community Detection. Sections 2.1
        and 3.1.
    """
    parameters = ConceptParameters(one_mode=one_mode, min_size=min_size, time_limit=time_limit, top=top)
    rows = as_relation(relation, parameters.recorded())
    return with_input(mine_concepts(rows, parameters, scratch), rows)
