"""Prime n-clusters."""

from densemine.miners.prime_clusters.mining import mine_primes
from densemine.miners.prime_clusters.parameters import PrimeParameters
from densemine.parameters.option import Number, Sizes
from densemine.readers.in_memory.inputs import Data, as_relation
from densemine.results.result import Result, with_input
from densemine.spark.workspace import Folder


def prime_clusters(
    tuples: Data,
    *,
    min_density: Number = PrimeParameters.min_density,
    min_size: Sizes = PrimeParameters.min_size,
    top: int | None = PrimeParameters.top,
    max_overlap: Number | None = PrimeParameters.max_overlap,
    plan: str = PrimeParameters.plan,
    blocks: int | None = PrimeParameters.blocks,
    append: bool = PrimeParameters.append,
    scratch: Folder | None = None,
) -> Result:
    """Find the cluster of each tuple: in each mode, all values that can stand there with the other places fixed.

    Args:
        tuples: 2 to 16 columns of labels, one per mode. Repeated rows count once.
            A Spark, pandas or polars DataFrame, an Arrow table, a SciPy sparse matrix or a networkx graph.
        min_density: Keep the clusters that are at least this full. The test is exact, and `"2/3"` is allowed.
        min_size: The least number of members in each mode: one size for all modes or one per mode, each a count or a
            share of the mode's members such as `"5%"`.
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
        the cluster). Its table `sets` has `set_id`, `mode` and `member`.

    Raises:
        InputError: An option is out of range, the input has the wrong columns or no usable row, it does not fit the
            driver under the broadcast plan, or a scratch folder is needed and missing.

    Examples:
        >>> rows = [("owl", "mice", "night"), ("fox", "mice", "night"), ("fox", "mice", "dusk")]
        >>> with densemine.prime_clusters(spark.createDataFrame(rows, ["animal", "food", "time"]), top=1) as result:
        ...     result.to_pandas()[["animal", "food", "time", "mass"]].values.tolist()
        [[['fox', 'owl'], ['mice'], ['dusk', 'night'], 3]]

    References:
        Ignatov, Semenov, Komissarova and Gnatyshak (2017): Multimodal Clustering for Community Detection, section 3.3.
    """
    parameters = PrimeParameters(
        min_density=min_density,
        min_size=min_size,
        top=top,
        max_overlap=max_overlap,
        plan=plan,
        blocks=blocks,
        append=append,
    )
    rows = as_relation(tuples, parameters.recorded())
    return with_input(mine_primes(rows, parameters, scratch), rows)
