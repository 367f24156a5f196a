"""The Spark types that the labels of each mode had in the input, which `run.json` records as `mode_types`."""

from collections.abc import Sequence

from pyspark.sql import DataFrame
from pyspark.sql import types as T

from densemine.results.run import Run
from densemine.spark.workspace import log

TEXT, TIMESTAMP = "string", "timestamp"

# The types that Spark casts back from their text. It is as text that labels are compared and stored.
_REVERSIBLE = (
    T.NumericType,
    T.BooleanType,
    T.BinaryType,
    T.DateType,
    T.TimestampType,
    T.TimestampNTZType,
    T.DayTimeIntervalType,
    T.YearMonthIntervalType,
)
INTEGERS = ["tinyint", "smallint", "int", "bigint"]


def record_types(run: Run, rows: DataFrame, is_graph: bool = False) -> None:
    """Record in `run` the types of the columns of `rows` that are its modes.

    With `is_graph`, both columns are the first mode, and the second mode is text.
    """
    types = [
        field.dataType.simpleString() if isinstance(field.dataType, _REVERSIBLE) else TEXT for field in rows.schema
    ]
    if len(types) > len(run["modes"]):  # one column holds weights
        types = [types[rows.columns.index(mode)] for mode in run["modes"]]
    if is_graph or run["parameters"].get("one_mode"):
        types = [_of_both_ends(types), TEXT if is_graph else _of_both_ends(types)]
    run["mode_types"] = types
    if TIMESTAMP in types:  # the text of a timestamp is in the session's zone, and does not name it
        run["time_zone"] = str(rows.sparkSession.conf.get("spark.sql.session.timeZone"))


def record_appended_types(run: Run, rows: DataFrame, earlier: Run) -> None:
    """Record in `run` the types that the new `rows` share with the `earlier` result, and text for the others."""
    record_types(run, rows)
    same_zone = run.get("time_zone") == earlier.get("time_zone")
    for place, (before, now) in enumerate(zip(types_of(earlier), types_of(run), strict=True)):
        if before != now or (now == TIMESTAMP and not same_zone):
            run["mode_types"][place] = TEXT
            if TEXT not in (before, now) and not {before, now} <= {*INTEGERS}:
                change = f"is {now} here and was {before}" if before != now else "was mined in another time zone"
                log.warning(f'The mode "{run["modes"][place]}" {change}, so equal values may be different labels.')
    if TIMESTAMP not in run["mode_types"]:
        run.pop("time_zone", None)


def types_of(run: Run) -> list[str]:
    """Return the type of each mode of `run`, as Spark SQL names it. It is text where none is recorded."""
    return list(run.get("mode_types") or [TEXT] * len(run["modes"]))


def _of_both_ends(types: Sequence[str]) -> str:
    """Return the type of a graph's vertices, whose edges have ends of these two `types`."""
    if {*types} <= {*INTEGERS}:
        return max(types, key=INTEGERS.index)
    return types[0] if types[0] == types[1] else TEXT
