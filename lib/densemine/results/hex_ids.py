"""The public function `with_hex_ids`.

Ids are stored as binary because hex would make `clusters/` 38% larger. They have 128 bits because with 64, 10^9
clusters would have a 3% chance of a collision.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.errors import InputError

_IDS = {("cluster_id", "binary"), ("set_id", "binary"), ("sets", "array<binary>")}


def with_hex_ids(frame: DataFrame) -> DataFrame:
    """Write the binary ids of a DataFrame in hex, so that it joins to `Result.to_pandas` and to exported files.

    Args:
        frame: Any table of a result, or a DataFrame that was made from one, such as by `Result.membership`.

    Returns:
        The same rows, with lower-case hex text in whichever of `cluster_id`, `set_id` and `sets` were binary.

    Raises:
        InputError: If `frame` is not a Spark DataFrame with one of these columns.

    Examples:
        >>> pairs = spark.createDataFrame([(7, "tea"), (8, "tea")], ["user", "item"])
        >>> with densemine.oa_biclusters(pairs) as result:
        ...     best = result.to_pandas(top=10)[["cluster_id", "density"]]
        ...     users = densemine.with_hex_ids(result.membership("user")).toPandas()
        >>> sorted(best.merge(users, on="cluster_id")["user"])
        [7, 8]
    """
    if not hasattr(type(frame), "withColumns"):
        raise InputError(f"with_hex_ids takes a Spark DataFrame, such as result.clusters, not {type(frame).__name__}.")
    if not {name for name, _ in _IDS} & set(frame.columns):
        raise InputError(f"This DataFrame has no cluster_id, set_id or sets. It has: {', '.join(frame.columns)}.")
    for name, _ in _IDS.intersection(frame.dtypes):
        text = "transform(sets, id -> lower(hex(id)))" if name == "sets" else f"lower(hex({name}))"
        frame = frame.withColumn(name, F.expr(text))
    return frame
