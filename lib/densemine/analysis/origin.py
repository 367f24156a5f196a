"""Reading the input of a result again, as its job read it. A small local input is read without Spark."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from densemine.analysis.opening import as_arrow
from densemine.analysis.parameters import MinedInput
from densemine.analysis.stored import is_on_this_disk
from densemine.errors import InputError
from densemine.kernels.relation import CodedRelation, as_graph, code_columns
from densemine.miners.catalog import InputKind, entry_of
from densemine.parameters.option import exact
from densemine.parameters.reading import Reading, changed_options
from densemine.readers.attributes import local_attributes, open_attributes
from densemine.readers.graph import local_graph, open_graph
from densemine.readers.relation import local_relation, open_relation
from densemine.results.run import Run

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

    Rows: TypeAlias = pa.Table | DataFrame

_BYTES_PER_ROW = 100


class MissingInput(InputError):
    """Raised if the input has moved, or is too large for one machine. The caller leaves out what needs it."""


@dataclass(frozen=True)
class Origin:
    """The input that the result `run` was mined from.

    An input has a role: "input", "edges" or "attributes". For each role, the paths in `given` come first, then the
    entry of `substitutes`, then the paths that run.json records. Options in `given` and `reading` replace recorded
    ones.
    """

    run: Run
    start_spark: Callable[[], SparkSession]
    substitutes: Mapping[str, Callable[[], Rows]] = field(default_factory=dict)  # by role; used instead of files
    given: MinedInput = field(default_factory=MinedInput)
    reading: Reading = field(default_factory=Reading)

    def relation(self) -> CodedRelation:
        """Return the tuples that were mined. For a graph they are its edges, in both directions."""
        if entry_of(self.run).reads_graph:
            ends = self.given.columns or self._recorded("edges").get("chosen")
            edges = _coded(
                self._rows("edges", 2, partial(local_graph, columns=ends), partial(open_graph, columns=ends)), 2
            )
            return as_graph(edges, reflexive=False, directed=False)
        recorded, modes, one_mode = self._recorded("input"), len(self.run["modes"]), self._parameter("one_mode")
        weighted = entry_of(self.run).input is InputKind.WEIGHTED_PAIRS or bool(self.given.weight_column)
        how = {
            "columns": self.given.columns or recorded.get("chosen"),
            "modes": modes,
            "one_mode": one_mode,
            "weighted": weighted,
            "weight_column": self._parameter("weight_column"),
        }
        rows = self._rows("input", modes, partial(local_relation, **how), partial(open_relation, **how))
        if weighted:
            rows = _positive(rows, float(exact(self._parameter("threshold") or 0)))
        coded = _coded(rows, modes)
        if one_mode:
            return as_graph(coded, reflexive=one_mode == "reflexive", directed=bool(self._parameter("directed")))
        return coded

    def attributes(self) -> pa.Table | None:
        """Return a graph's attribute table, with the id first, or None if it was mined without one."""
        rows = None if self._has_attribute_pairs else self._attribute_rows()
        try:
            return None if rows is None else as_arrow(rows, "attributes")
        except InputError as error:
            raise MissingInput(str(error)) from None

    def dimensions(self) -> list[str]:
        """Return the names of a graph's dimensions."""
        if "columns" in self._recorded("attributes") and not self.given.attributes and not self._has_attribute_pairs:
            return self._recorded("attributes")["columns"][1:]
        rows = self._attribute_rows()
        if rows is not None and self._has_attribute_pairs:
            return list(_coded(rows, 2).labels[1].to_pylist())
        return [] if rows is None else rows.schema.names[1:]

    @property
    def _has_attribute_pairs(self) -> bool:
        return bool(self.run["parameters"].get("attribute_pairs"))

    def _attribute_rows(self) -> Rows | None:
        if not (self.given.attributes or self._recorded("attributes") or "attributes" in self.substitutes):
            return None
        how: dict[str, Any] = {"dimensions": self.given.dimensions or self._recorded("attributes").get("chosen")}
        how["as_pairs"], labels = self._has_attribute_pairs, 1 + self._has_attribute_pairs
        return self._rows("attributes", labels, partial(local_attributes, **how), partial(open_attributes, **how))

    def _rows(self, role: str, label_columns: int, read_locally: Callable[..., Any], read: Callable[..., Any]) -> Rows:
        """Read the input of `role`, whose first `label_columns` columns are labels.

        `read_locally` is tried first, and `read`, which needs Spark, otherwise.
        """
        given, recorded = self.given.keywords()[role], self._recorded(role)
        if not given and role in self.substitutes:
            return self.substitutes[role]()
        paths = given or recorded.get("paths")
        if not paths:
            raise MissingInput(f"The result does not say where its input is. Name it with --{role}.")
        reading = replace(Reading(**recorded.get("options", {})), **changed_options(self.reading.keywords()))
        try:
            rows = read_locally(paths, reading, earlier=recorded) if all(map(is_on_this_disk, paths)) else None
            if rows is not None and all(map(_casts_like_spark, rows.schema.types[:label_columns])):
                return rows
            return read(self.start_spark(), paths, reading, earlier=recorded).rows
        except InputError as error:
            if given:
                raise
            raise MissingInput(f"{error} If the input has moved, name it with --{role}.") from None

    def _recorded(self, role: str) -> dict[str, Any]:
        return next((described for described in self.run["inputs"] if described.get("role") == role), {})

    def _parameter(self, name: str) -> Any:
        """Return the mining option `name` as the user gave it for this analysis, or else as run.json records it."""
        given = self.given.keywords()[name]
        return self.run["parameters"].get(name) if given is None or given is False else given


def change_in(tuples: int, run: Run) -> str | None:
    """Return a warning if `run` was mined from another number of `tuples`, and None otherwise."""
    mined = run["summary"].get("tuples")
    if entry_of(run).input is not InputKind.RELATION or mined in (None, tuples):
        return None
    return f"The input has {tuples:,} tuples, and the result was mined from {mined:,}."


def _casts_like_spark(labels: pa.DataType) -> bool:
    """Tell whether Arrow converts `labels` of this type to the same strings as Spark did for the miner.

    It does not for doubles and times: Spark writes 4.0 where Arrow writes 4.
    """
    kind = labels.value_type if pa.types.is_dictionary(labels) else labels
    return bool(pa.types.is_integer(kind) or kind in (pa.string(), pa.large_string()))


def _positive(rows: Rows, threshold: float) -> Rows:
    """Keep the pairs in `rows` that weigh more than `threshold`, or all if there is no column of weights."""
    if len(rows.columns) != 3:
        return rows
    if isinstance(rows, pa.Table):
        return rows.filter(pc.greater(rows.column(2), threshold)).select([0, 1])
    return rows.toDF("row", "column", "weight").where(f"weight > {threshold!r}D").drop("weight")


def _coded(rows: Rows, modes: int) -> CodedRelation:
    """Code the labels of `rows` as integers. Raise `MissingInput` if they do not fit on the driver."""
    if isinstance(rows, pa.Table):
        return code_columns(rows.columns)[0]
    from densemine.spark.labels import code_relation, fits_one_machine, measure_relation, modes_of

    modes_of(rows, modes, modes)
    size = measure_relation(rows)
    if not fits_one_machine(rows, size, _BYTES_PER_ROW):
        raise MissingInput(
            f"The input's {size.rows:,} rows do not fit on one machine. "
            "Raise --driver-memory, --executor-memory and spark.driver.maxResultSize."
        )
    return code_relation(rows, size=size, bytes_per_row=_BYTES_PER_ROW)[0]
