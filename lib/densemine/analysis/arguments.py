"""The arguments of the functions `evaluate`, `report` and `export`: a result, and the data it was mined from."""

from collections.abc import Mapping

from pyspark.sql import DataFrame
from pyspark.sql.types import DecimalType

from densemine.analysis.origin import Origin
from densemine.errors import InputError
from densemine.miners.catalog import InputKind, entry_of
from densemine.readers.columns import key
from densemine.readers.in_memory.attributes import as_attributes
from densemine.readers.in_memory.inputs import OF_A_GRAPH, Data, as_relation
from densemine.results.queries import session_of, tables_of
from densemine.results.result import Result
from densemine.results.run import Run
from densemine.spark.compatibility import try_cast


def check_result(name: str, value: object) -> None:
    if not isinstance(value, Result):
        raise InputError(f"`{name}` must be a Result, not {type(value).__name__}. load_result opens a folder as one.")


def origin_given(
    result: Result,
    input: Data | None,
    edges: Data | None,
    attributes: Data | None,
    remembered: Mapping[str, DataFrame] | None = None,
) -> Origin:
    """Locate the input of `result`.

    The caller's `input`, `edges` and `attributes` come first. Otherwise it is the tuples that an appendable result
    keeps, the `remembered` DataFrames by role, or the files that run.json records.
    """
    run, spark, frames = result.run, session_of(result), dict(remembered or {})
    if "relation" in tables_of(result):
        frames["input"] = result.table("relation")
    if entry_of(run).reads_graph:
        if (given := input if edges is None else edges) is not None:
            frames["edges"] = as_relation(given, OF_A_GRAPH, spark)
        if attributes is not None:
            frames["attributes"] = as_attributes(attributes, spark)
        if "attributes" in frames:
            frames["attributes"] = _as_if_read(frames["attributes"])
    elif input is not None:
        frames["input"] = as_relation(input, run["parameters"], spark)
    if "input" in frames and entry_of(run).input is InputKind.WEIGHTED_PAIRS:
        frames["input"] = _with_weight_last(frames["input"], run)
    return Origin(run, lambda: spark, {role: (lambda frame=frame: frame) for role, frame in frames.items()})


def _as_if_read(attributes: DataFrame) -> DataFrame:
    """Give `attributes` the types that they have when read from a file: the id is text, and no number is a decimal."""
    numbered = attributes.toDF(*(f"column_{place}" for place in range(len(attributes.columns))))
    decimals = [field.name for field in numbered.schema if isinstance(field.dataType, DecimalType)]
    kinds = dict.fromkeys(decimals, "double") | {"column_0": "string"}
    cast = numbered.withColumns({name: numbered[name].cast(kind) for name, kind in kinds.items()})
    return cast.toDF(*attributes.columns)


def _with_weight_last(pairs: DataFrame, run: Run) -> DataFrame:
    """Move the one column of `pairs` that is no mode to the end, as doubles. If the names do not tell, it is last."""
    if len(pairs.columns) != 3:
        return pairs
    others = [place for place, name in enumerate(pairs.columns) if key(name) not in map(key, run["modes"])]
    numbered = pairs.toDF("first", "second", "third")
    ends = [numbered[name] for name in numbered.columns]
    weight = ends.pop(others[0] if len(others) == 1 else 2)
    return numbered.select(*ends, try_cast(weight, "double").alias("weight"))
