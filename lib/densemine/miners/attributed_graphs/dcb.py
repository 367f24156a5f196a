"""Densely connected biclusters of an attributed graph."""

from collections.abc import Sequence

from densemine.miners.attributed_graphs.inputs import mine_given
from densemine.miners.attributed_graphs.parameters import DcbParameters, Widths
from densemine.parameters.option import Number
from densemine.readers.in_memory.inputs import Data
from densemine.results.result import Result
from densemine.spark.workspace import Folder


def dcb(
    edges: Data,
    attributes: Data | None = None,
    *,
    id_column: str | int | None = None,
    dimensions: Sequence[str | int] | str | None = None,
    width: Widths | None = DcbParameters.width,
    scale: str = DcbParameters.scale,
    presence: bool = DcbParameters.presence,
    attribute_pairs: bool = DcbParameters.attribute_pairs,
    min_density: Number = DcbParameters.min_density,
    min_size: int | str = DcbParameters.min_size,
    min_dims: int = DcbParameters.min_dims,
    method: str = DcbParameters.method,
    top: int | None = DcbParameters.top,
    time_limit: float | None = DcbParameters.time_limit,
    scratch: Folder | None = None,
) -> Result:
    """Find the maximal densely connected biclusters (DCBs) of a graph with attributes.

    A DCB is a connected set of vertices that has enough of its possible edges and agrees in enough dimensions. Many
    of them overlap; `gamer` gives a short list instead.

    Args:
        edges: The graph, with two columns of vertex labels. Direction, repeated edges and loops are ignored.
            A Spark, pandas or polars DataFrame, an Arrow table, a SciPy sparse matrix or a networkx graph.
        attributes: One row per vertex, with its id and its values. Numbers agree within `width`, text agrees when it
            is equal, and a missing value agrees with nothing. Without attributes only the graph counts.
            Any of those tables, or a networkx graph, which need not be given twice if `width`, `dimensions` or
            `presence` is.
        id_column: The column of `attributes` with the vertex labels, by name or position from 1. By default the first,
            or a pandas index that is named or does not hold integers.
        dimensions: The columns of `attributes` to use, by name or position from 1. By default all but the id.
        width: The most by which values that agree may differ: one number, or numbers by column name, with "*" for the
            other columns. Numeric attributes require it; if it is omitted, the error suggests a value.
        scale: The unit of `width`: "none" for each dimension's own unit, "range" for its range, or "zscore" for its
            standard deviation.
        presence: Let vertices agree only in the attributes that they have, as suits keywords. 0, false and no count as
            missing, and all other numbers agree. A dimension that `width` names is compared as usual.
        attribute_pairs: Take `attributes` as pairs of a vertex and an attribute that it has, in any form that `edges`
            may have. Each attribute becomes a dimension, in which only presence agrees.
        min_density: The fraction of its possible edges that a cluster must have. Above 0 and at most 1; text such as
            "2/3" is exact.
        min_size: The minimum number of vertices, 2 or more, or a percentage of all vertices, such as "5%".
        min_dims: The minimum number of dimensions in which a cluster's vertices agree. Ignored without attributes.
        method: "exact" finds every maximal DCB. "heuristic" adds vertices only in the order of their labels, and can
            miss some. "auto" is exact if `min_density` is at least 0.5, and heuristic otherwise.
        top: Keep only this many clusters, those of the highest score, and end the search once they are proved.
            Ties at the cut go by `cluster_id`. Beyond 10,000 in one component, only the first by labels compete.
        time_limit: Stop searching after this many seconds. The clusters are then valid, and `proved` says which of them
            are sure to be in the exact result. `result.run["complete"]` is False, and its summary lists the unfinished
            components.
        scratch: A folder for intermediate files. On a cluster, every executor must be able to reach it.

    Returns:
        A `Result` with the modes `vertex` and `dimension`. Its table `clusters` has the columns `cluster_id`, `sets`,
        `sizes`, `score` (the number of vertices), `density` (the fraction of the possible edges) and `proved`.
        Its table `sets` has `set_id`, `mode` and `member`.

    Raises:
        InputError: If an option is invalid, `width` is missing, `edges` does not have two columns or has no edge, no
            id matches a vertex, an id has conflicting rows, or a value is infinite.

    Examples:
        >>> edges = spark.createDataFrame([("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")], ["source", "target"])
        >>> attributes = spark.createDataFrame([("a", 0.4), ("b", 0.5), ("c", 0.7), ("d", 0.6)], ["gene", "heat"])
        >>> with densemine.dcb(edges, attributes, width=0.3, min_dims=1) as result:
        ...     result.to_pandas()[["vertex", "dimension", "score"]].values.tolist()
        [[['a', 'b', 'c', 'd'], ['heat'], 4.0]]

    References:
        Moser, Colak, Rafiey and Ester (2009). Mining cohesive patterns from graphs with feature vectors. SDM, 593-604.
        DCBs are the cohesive patterns of that paper, whose algorithm CoPaM is a baseline in the GAMer paper.
    """
    parameters = DcbParameters(
        width=width,
        scale=scale,
        presence=presence,
        attribute_pairs=attribute_pairs,
        min_density=min_density,
        min_size=min_size,
        min_dims=min_dims,
        method=method,
        top=top,
        time_limit=time_limit,
    )
    return mine_given(edges, attributes, id_column, dimensions, parameters=parameters, scratch=scratch)
