"""OA-biclusters."""

from densemine.miners.prime_clusters.mining import mine_primes
from densemine.miners.prime_clusters.parameters import BiclusterParameters
from densemine.parameters.option import Number, Sizes
from densemine.readers.in_memory.inputs import Data, as_relation
from densemine.results.result import Result, with_input
from densemine.spark.workspace import Folder


def oa_biclusters(
    pairs: Data,
    *,
    min_density: Number = BiclusterParameters.min_density,
    min_size: Sizes = BiclusterParameters.min_size,
    weak: bool = BiclusterParameters.weak,
    one_mode: str | None = BiclusterParameters.one_mode,
    directed: bool = BiclusterParameters.directed,
    top: int | None = BiclusterParameters.top,
    max_overlap: Number | None = BiclusterParameters.max_overlap,
    plan: str = BiclusterParameters.plan,
    blocks: int | None = BiclusterParameters.blocks,
    append: bool = BiclusterParameters.append,
    scratch: Folder | None = None,
) -> Result:
    """Find the bicluster of each pair (g, m): all objects that have m, by all attributes that g has.

    Args:
        pairs: Two columns of labels: the objects and their attributes. Repeated rows count once.
            A Spark, pandas or polars DataFrame, an Arrow table, a SciPy sparse matrix or a networkx graph.
        min_density: Keep the clusters that are at least this full. The test is exact, and `"2/3"` is allowed.
        min_size: The least number of members in each mode: one size for all modes or one per mode, each a count or a
            share of the mode's members such as `"5%"`.
        weak: Keep only weak communities: the biclusters with 2 × mass ≥ cut.
        one_mode: Read the pairs as a graph on one set of vertices, `"reflexive"` with every loop or `"irreflexive"`
            with none.
        directed: With `one_mode`, do not add the reversed pairs.
        top: Keep only so many clusters, those of the highest score. Ties go by id.
        max_overlap: Pass over a cluster that has more than this share of its cells inside a better one.
        plan: `"broadcast"` codes the labels on the driver, `"partitioned"` on the executors, and `"auto"` chooses by
            the input's size. The rows are the same.
        blocks: How many blocks the partitioned plan makes, up to 256. By default, as few as fit the executors' memory.
        append: Keep the tuples in the result, so that `Result.append` can add to it once it is written.
        scratch: A folder for temporary files that every executor can reach. The partitioned plan, `top`,
            `max_overlap` and `append` need one on a cluster, unless Spark has a checkpoint folder.

    Returns:
        A `Result`. Its table `clusters` has `cluster_id`, `sets` and `sizes` (one entry per mode), `mass` (the tuples
        inside), `volume`, `density` (mass / volume), `score` (density × mass) and `generators` (the tuples that give
        the cluster). Its table `sets` has `set_id`, `mode` and `member`. `clusters` also has `cut` (the pairs with
        one end in the bicluster) and `modularity` (its density, less what its members' degrees would give by chance).

    Raises:
        InputError: An option is out of range, the input has the wrong columns or no usable row, it does not fit the
            driver under the broadcast plan, or a scratch folder is needed and missing.

    Examples:
        >>> likes = spark.createDataFrame([("owl", "mice"), ("owl", "voles"), ("fox", "mice")], ["animal", "food"])
        >>> with densemine.oa_biclusters(likes, min_size=2) as result:
        ...     result.to_pandas()[["animal", "food", "density"]].values.tolist()
        [[['fox', 'owl'], ['mice', 'voles'], 0.75]]

    References:
        Ignatov, Semenov, Komissarova and Gnatyshak (2017): Multimodal Clustering for Community Detection, section 3.2.
    """
    parameters = BiclusterParameters(
        min_density=min_density,
        min_size=min_size,
        weak=weak,
        one_mode=one_mode,
        directed=directed,
        top=top,
        max_overlap=max_overlap,
        plan=plan,
        blocks=blocks,
        append=append,
    )
    rows = as_relation(pairs, parameters.recorded())
    return with_input(mine_primes(rows, parameters, scratch), rows)
