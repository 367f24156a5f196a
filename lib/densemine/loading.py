"""Opening a result folder, with the function by which its job appends to it."""

from pyspark.sql import SparkSession

from densemine.parameters.option import Parameters
from densemine.readers.in_memory.inputs import Data
from densemine.results.publishing import Publication
from densemine.results.result import Result, open_result
from densemine.spark.workspace import Folder


def load_result(spark: SparkSession, path: Folder) -> Result:
    """Open a result folder, after checking that it has every file that its `run.json` lists.

    This never writes. If a run was killed while it replaced the result, this opens the earlier result or the new one.

    Args:
        spark: The session that reads the tables.
        path: The folder that a job or `Result.write` wrote, on any file system that Spark can reach.

    Returns:
        A `Result` with the tables `clusters` (`cluster_id`, `sets`, `sizes`, `score` and the job's measures) and
        `sets` (`set_id`, `mode`, `member`), and any others that the job wrote.

    Raises:
        InputError: If `path` holds no result, a damaged one, or one in a newer format.

    Examples:
        >>> pairs = spark.createDataFrame([("ann", "tea"), ("bob", "tea")], ["user", "item"])
        >>> with densemine.oa_biclusters(pairs) as result:
        ...     result.write(f"{folder}/groups")
        >>> densemine.load_result(spark, f"{folder}/groups")
        <Result of oa-biclusters: 1 cluster of user × item>
    """
    return open_result(spark, path, append_rows)


def append_rows(
    publication: Publication, rows: Data, given: Parameters | None, scratch: Folder | None
) -> Result | None:
    """Append as `oa-biclusters` and `prime-clusters` do. They refuse the result of any other job."""
    from densemine.miners.prime_clusters import mining  # its kernels are slow to import, and most callers only read

    return mining.append_rows(publication, rows, given, scratch)
