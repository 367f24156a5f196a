"""The public function `conjunctive`."""

from densemine.miners.conjunctive.mining import mine_conjunctive
from densemine.miners.conjunctive.parameters import ConjunctiveParameters
from densemine.parameters.option import Number, Sizes
from densemine.readers.in_memory.inputs import Data, as_relation
from densemine.results.result import Result, with_input
from densemine.spark.workspace import Folder


def conjunctive(
    pairs: Data,
    *,
    k: int = ConjunctiveParameters.k,
    epsilon: Number = ConjunctiveParameters.epsilon,
    delta: Number = ConjunctiveParameters.delta,
    cover: str = ConjunctiveParameters.cover,
    min_size: Sizes = ConjunctiveParameters.min_size,
    noisy: bool = ConjunctiveParameters.noisy,
    seed: int = ConjunctiveParameters.seed,
    top: int | None = ConjunctiveParameters.top,
    scratch: Folder | None = None,
) -> Result:
    """Find up to `k` large, diverse groups of points, each described by a rule: a conjunction of attributes.

    A cluster is a rule together with all the points that have most of its attributes. The rules come from a heuristic
    search on a sample, so a larger cluster may exist. Members, masses and overlaps are then counted on all points.

    Args:
        pairs: Two columns of labels: points, then attributes.
            A Spark, pandas or polars DataFrame, an Arrow table, a SciPy sparse matrix or a networkx graph.
        k: The maximum number of clusters, up to 1,000.
        epsilon: The fraction of a rule's attributes that a member may lack, from 0 to below 1.
        delta: A cluster is dropped as covered if at most this fraction of its pairs lie outside a larger cluster.
        cover: What `delta` is a fraction of: the covered cluster's pairs ("own"), or the pairs of both clusters
            ("union", the paper's Definition 3).
        min_size: The minimum number of both points and attributes in a cluster, or one number for each, such as
            `(100, 3)`. A string such as "5%" is a fraction of all points, or of all attributes.
        noisy: Let the sampled points that propose a rule lack some of its attributes too. Use this for data without
            large complete bicliques.
        seed: The random seed. The result does not depend on the order of the rows or on the number of cores.
        top: Keep only this many of the `k` clusters, those of the largest mass.
        scratch: A folder for temporary files, which the driver and all executors can reach.

    Returns:
        A `Result` with two tables. `clusters` has one row per cluster: `cluster_id`, `sets` (the set ids of its points
        and of its rule), `sizes`, `score` (the mass), `mass` (the input pairs inside it), `volume` (the product of the
        sizes) and `density` (mass over volume). `sets` has one row per member of each set: `set_id`, `mode` and
        `member`.

    Raises:
        InputError: If an option is invalid, or `pairs` does not have two columns or has no usable row.

    Examples:
        >>> traits = {"owl": "wings beak", "hen": "wings beak comb", "bat": "wings fur"}
        >>> rows = [(animal, trait) for animal in traits for trait in traits[animal].split()]
        >>> with densemine.conjunctive(spark.createDataFrame(rows, ["animal", "trait"]), k=1) as result:
        ...     result.to_pandas()[["animal", "trait", "mass"]].values.tolist()
        [[['hen', 'owl'], ['beak', 'wings'], 4]]

    References:
        Mishra, Ron and Swaminathan (2003). On Finding Large Conjunctive Clusters.
    """
    parameters = ConjunctiveParameters(
        k=k, epsilon=epsilon, delta=delta, cover=cover, min_size=min_size, noisy=noisy, seed=seed, top=top
    )
    rows = as_relation(pairs, parameters.recorded())
    return with_input(mine_conjunctive(rows, parameters, scratch), rows)
