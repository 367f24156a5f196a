"""GAMer: twofold clusters of an attributed graph."""

from collections.abc import Sequence

from densemine.miners.attributed_graphs.inputs import mine_given
from densemine.miners.attributed_graphs.parameters import GamerParameters, Widths
from densemine.parameters.option import Number
from densemine.readers.in_memory.inputs import Data
from densemine.results.result import Result
from densemine.spark.workspace import Folder


def gamer(
    edges: Data,
    attributes: Data | None = None,
    *,
    id_column: str | int | None = None,
    dimensions: Sequence[str | int] | str | None = None,
    width: Widths | None = GamerParameters.width,
    scale: str = GamerParameters.scale,
    presence: bool = GamerParameters.presence,
    attribute_pairs: bool = GamerParameters.attribute_pairs,
    min_density: Number = GamerParameters.min_density,
    min_size: int | str = GamerParameters.min_size,
    min_dims: int = GamerParameters.min_dims,
    quality: Sequence[Number] | str = GamerParameters.quality,
    r_obj: Number = GamerParameters.r_obj,
    r_dim: Number = GamerParameters.r_dim,
    break_ties: bool = GamerParameters.break_ties,
    top: int | None = GamerParameters.top,
    time_limit: float | None = GamerParameters.time_limit,
    scratch: Folder | None = None,
) -> Result:
    """Find the best quasi-cliques of a graph whose vertices agree in some attributes, without the redundant ones.

    A cluster is a connected set of vertices, with the dimensions in which they agree. Clusters are taken in order of
    quality, and one is dropped if it overlaps too much with a better one that was kept.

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
        min_density: The fraction of the cluster's other vertices that each vertex must be adjacent to (γ_min). Above 0
            and at most 1; text such as "2/3" is exact.
        min_size: The minimum number of vertices, 2 or more, or a percentage of all vertices, such as "5%".
        min_dims: The minimum number of dimensions in which a cluster's vertices agree. Ignored without attributes.
        quality: The exponents a, b and c of a cluster's quality, density^a × size^b × dimensions^c. None is negative.
        r_obj: A cluster is redundant if a better one has at least this fraction of its vertices, and `r_dim` of its
            dimensions. Above 0 and at most 1.
        r_dim: The fraction of its dimensions that the better cluster must have too, from 0 to 1.
        break_ties: Let a cluster make one of equal quality redundant too, if either has those fractions of the other.
            The one that stays has the first label, as text, that the other lacks.
        top: Keep only this many clusters, those of the highest score, and end the search once they are proved.
            Ties at the cut go by `cluster_id`. Beyond 10,000 in one component, only the first by labels compete.
        time_limit: Stop searching after this many seconds. The clusters are then valid, and `proved` says which of them
            are sure to be in the exact result. `result.run["complete"]` is False, and its summary lists the unfinished
            components.
        scratch: A folder for intermediate files. On a cluster, every executor must be able to reach it.

    Returns:
        A `Result` with the modes `vertex` and `dimension`. Its table `clusters` has the columns `cluster_id`, `sets`,
        `sizes`, `score` (equal to the quality), `density` (the minimum degree divided by size - 1), `quality` and
        `proved`. Its table `sets` has `set_id`, `mode` and `member`.

    Raises:
        InputError: If an option is invalid, `width` is missing, `edges` does not have two columns or has no edge, no
            id matches a vertex, an id has conflicting rows, or a value is infinite.

    Examples:
        >>> edges = spark.createDataFrame([("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")], ["source", "target"])
        >>> levels = [("a", 0.4, 1.0), ("b", 0.5, 5.0), ("c", 0.7, 9.0), ("d", 3.0, 2.0)]
        >>> attributes = spark.createDataFrame(levels, ["gene", "heat", "cold"])
        >>> with densemine.gamer(edges, attributes, width=0.3, min_size=3, min_dims=1) as result:
        ...     result.to_pandas()[["vertex", "dimension", "quality"]].values.tolist()
        [[['a', 'b', 'c'], ['heat'], 3.0]]

    References:
        Günnemann, Färber, Boden and Seidl (2014). GAMer: a synthesis of subspace clustering and dense subgraph mining.
        Knowledge and Information Systems 40.
    """
    parameters = GamerParameters(
        width=width,
        scale=scale,
        presence=presence,
        attribute_pairs=attribute_pairs,
        min_density=min_density,
        min_size=min_size,
        min_dims=min_dims,
        quality=quality,
        r_obj=r_obj,
        r_dim=r_dim,
        break_ties=break_ties,
        top=top,
        time_limit=time_limit,
    )
    return mine_given(edges, attributes, id_column, dimensions, parameters=parameters, scratch=scratch)
