"""The public function `bicluster_editing`."""

from densemine.miners.bicluster_editing.mining import mine_edits
from densemine.miners.bicluster_editing.parameters import EditingParameters
from densemine.parameters.option import Number
from densemine.readers.in_memory.inputs import Data, as_relation
from densemine.results.result import Result, with_input
from densemine.spark.workspace import Folder


def bicluster_editing(
    pairs: Data,
    *,
    weight_column: str | None = EditingParameters.weight_column,
    threshold: Number = EditingParameters.threshold,
    absent_weight: Number = EditingParameters.absent_weight,
    method: str = EditingParameters.method,
    time_limit: float | None = EditingParameters.time_limit,
    seed: int = EditingParameters.seed,
    top: int | None = EditingParameters.top,
    scratch: Folder | None = None,
) -> Result:
    """Turn a bipartite graph into disjoint complete biclusters, by adding and deleting edges as cheaply as possible.

    The edges are the pairs of positive weight. Deleting an edge costs its weight, and adding any other pair costs the
    absolute value of its weight. The problem is NP-hard, so the result includes a lower bound on the cost.

    Args:
        pairs: Two columns of labels, for the rows and the columns of the graph, and `weight_column` if that is given.
            A Spark, pandas or polars DataFrame, an Arrow table, a SciPy sparse matrix or a networkx graph.
        weight_column: The name of the column of values. Without it, every listed pair weighs 1.
        threshold: A listed pair weighs its value minus this. It needs `weight_column`.
        absent_weight: The weight of every pair that is not listed: 0 or less.
        method: "grasp" is the paper's heuristic. "auto" first tries a short exact search on each component, and falls
            back on GRASP. "exact" proves the optimum, and takes small components only. "lp-rounding" and
            "random-pivot" are the paper's baselines.
        time_limit: Stop the search after this many seconds and keep the best solution found so far.
            `result.run["complete"]` is then false.
        seed: The random seed. Unless the time limit is reached, the result does not depend on the order of the rows or
            on the number of cores.
        top: Keep only this many clusters, those of the largest mass. `edits` and the cost still cover all clusters.
        scratch: A folder for temporary files, which the driver and all executors can reach.

    Returns:
        A `Result` with three tables. `clusters` has one row per bicluster: `cluster_id`, `sets` (the set ids of its
        rows and columns), `sizes`, `score` (the mass), `mass` (the edges inside it before editing), `volume` (the
        product of the sizes) and `density` (mass over volume). `sets` has one row per member of each set: `set_id`,
        `mode` and `member`. `result.table("edits")` has one row per edit: `row`, `column`, `action` ("add" or "delete")
        and `cost`. `result.run["summary"]` has the total `cost`, its `lower_bound`, and `optimal`, which is true only
        if the cost is proved minimal.

    Raises:
        InputError: If an option is invalid; if `pairs` has the wrong columns or no usable row; if a weight is not a
            number within ±1e100, or one pair has two weights; if a component is too large for `method` or for one
            machine; or if the solution would add too many pairs to list.

    Examples:
        >>> rows = [(bird, food) for bird in ("owl", "kite", "hawk") for food in ("mice", "voles", "frogs")]
        >>> with densemine.bicluster_editing(spark.createDataFrame(rows[1:], ["bird", "food"])) as result:
        ...     [tuple(edit) for edit in result.table("edits").collect()], result.run["summary"]["optimal"]
        ([('owl', 'mice', 'add', 1.0)], True)

    References:
        De Sousa Filho, Cabral, Ochi and Protti (2012). Metaheuristic GRASP for the Bicluster Editing Problem.
    """
    parameters = EditingParameters(
        weight_column=weight_column,
        threshold=threshold,
        absent_weight=absent_weight,
        method=method,
        time_limit=time_limit,
        seed=seed,
        top=top,
    )
    rows = as_relation(pairs, parameters.recorded())
    return with_input(mine_edits(rows, parameters, scratch), rows)
