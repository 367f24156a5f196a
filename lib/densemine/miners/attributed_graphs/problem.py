"""The checked input of `gamer` or `dcb`, and the steps that are the same on the driver and on the executors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import IntegralType

from densemine.errors import InputError
from densemine.miners.attributed_graphs.attributes import NO_DIMENSIONS, Dimensions, attribute_rows
from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.runner import Effort
from densemine.miners.attributed_graphs.parameters import (
    AttributedParameters,
    DcbParameters,
    GamerParameters,
    refuse_without_attributes,
)
from densemine.miners.attributed_graphs.presence import only_presence, rows_of_pairs
from densemine.miners.attributed_graphs.widths import given_widths
from densemine.parameters.option import least_sizes
from densemine.readers.columns import listed
from densemine.spark.labels import modes_of, raw_labels, row_counts
from densemine.spark.rounds import RoundSettings
from densemine.spark.workspace import log

EDGE_BYTES = 150  # the peak memory of preparing a graph in one process, for each edge, beside labels and attributes


class InputSize(NamedTuple):
    edges: int
    bytes: int  # of the edges and attributes, as Arrow holds them


class Tuning(NamedTuple):
    """Settings for how the work is divided. None of them changes a result."""

    driver_edges: int | None = None  # the driver prepares only graphs of fewer edges; by default, its memory decides
    one_task_edges: int | None = None  # likewise for a single task
    partitions: int | None = None
    min_batch_edges: int = 20_000
    max_batch_edges: int = 1_000_000
    round_settings: RoundSettings = RoundSettings()
    effort: Effort = Effort()

    def batch_edges(self, edges: int, cores: int) -> int:
        """Return the number of edges per batch that gives each of `cores` two batches of `edges`, within the limits."""
        return min(max(edges // (2 * cores), self.min_batch_edges), self.max_batch_edges)


@dataclass(frozen=True)
class Problem:
    """The input tables and the parameters, checked as far as is possible without reading the edges."""

    edges: DataFrame  # two columns of raw labels
    attributes: DataFrame | None  # as `attribute_rows` gives them
    dimensions: Dimensions
    parameters: AttributedParameters

    @classmethod
    def of(
        cls,
        edges: DataFrame,
        attributes: DataFrame | None,
        id_column: str | int | None,
        dimensions: Sequence[str | int] | str | None,
        parameters: AttributedParameters,
    ) -> "Problem":
        """Check `edges` and `attributes` against `parameters`, and select `id_column` and `dimensions`."""
        if isinstance(edges, DataFrame) and len(edges.columns) != 2:
            raise InputError(
                f"The edges must have two columns, their two ends, and have: {listed(edges.columns)}. Use select()."
            )
        modes_of(edges.toDF("source", "target") if isinstance(edges, DataFrame) else edges)
        if attributes is None:
            given = {"--width": parameters.width, "--dimensions": dimensions, "--id-column": id_column}
            given["--presence"] = parameters.presence or None
            given["--attribute-pairs"] = parameters.attribute_pairs or None
            refuse_without_attributes(given | {"--scale": None if parameters.scale == "none" else parameters.scale})
            return cls(raw_labels(edges), None, NO_DIMENSIONS, _without_dimensions(parameters))
        if parameters.attribute_pairs:
            rows, chosen = rows_of_pairs(attributes, parameters)
        else:
            rows, chosen = attribute_rows(attributes, id_column, dimensions)
            rows = only_presence(rows, chosen, parameters) if parameters.presence else rows
        if parameters.min_dims > len(chosen.names):
            raise InputError(
                f"--min-dims is {parameters.min_dims}, but the attributes have only {len(chosen.names)}: "
                f"{listed(chosen.names)}. Give --min-dims {len(chosen.names)} or less."
            )
        given_widths(parameters.width, chosen)
        return cls(raw_labels(edges), rows, chosen, parameters)

    def measure(self) -> InputSize:
        """Measure both tables in one Spark job."""
        text = [field.name for field in self.edges.schema if not isinstance(field.dataType, IntegralType)]
        edge_bytes = " + ".join(["16", *(f"coalesce(octet_length({name}), 0)" for name in text)])
        rows = self.edges.selectExpr("1 AS edges", f"{edge_bytes} AS bytes")
        if self.attributes is not None:
            labels = "coalesce(octet_length(label), 0) + octet_length(concat_ws('', categories))"
            rows = rows.union(self.attributes.selectExpr("0", f"{12 + 8 * len(self.dimensions.names)} + {labels}"))
        return InputSize(*(total or 0 for total in rows.agg(*map(F.sum, rows.columns)).collect()[0]))

    def definition(self, vertices: int, widths: tuple[float, ...]) -> Definition:
        """Build the definition of the clusters, for a graph with this many `vertices` and these absolute `widths`."""
        given = self.parameters
        min_size = max(2, least_sizes([given.min_size], ["vertex"], [vertices])[0])
        wanted = Definition("gamer", given.min_density, min_size, given.min_dims, widths)
        wanted = replace(wanted, top=given.top, greedy_first=given.time_limit is not None)
        if not isinstance(given, GamerParameters):
            return replace(wanted, method=cast(Any, cast(DcbParameters, given).chosen_method))
        _, b, c = given.quality
        if b * math.log2(min(vertices, 1024)) + c * math.log2(len(widths) or 1) >= 1023:
            raise InputError(
                "With these exponents a quality can overflow a double. "
                "Divide all three of --quality by one number, which gives the same clusters."
            )
        return replace(wanted, quality=given.quality, r_obj=given.r_obj, r_dim=given.r_dim, break_ties=given.break_ties)


def _without_dimensions(parameters: AttributedParameters) -> AttributedParameters:
    """Adapt `parameters` to a graph without attributes: require no dimensions, and leave them out of the quality."""
    if isinstance(parameters, GamerParameters):
        parameters = replace(parameters, quality=(*parameters.quality[:2], 0))
    return replace(parameters, min_dims=0)


def edge_counts(rows: int, *, blank: int, loops: int, edges: int) -> dict[str, int]:
    """Return the summary's counts for `rows` input rows, with `blank` ones, `loops`, and `edges` distinct edges.

    An edge that is listed in both directions counts as repeated, and a loop as skipped. Raise InputError if there is
    nothing to mine.
    """
    if rows == 0:
        raise InputError("The edges have no rows, so there is nothing to mine.")
    if loops and not edges:
        raise InputError("No edge joins two different vertices, so there is nothing to mine. Check its two columns.")
    counts = row_counts(rows, used=edges, blank=blank)
    return counts | {"rows_repeated": counts["rows_repeated"] - loops, "rows_skipped": blank + loops, "loops": loops}


def vertex_counts(vertices: int, without_attributes: int) -> dict[str, int]:
    """Return the summary's counts of `vertices`, and warn if some are `without_attributes`."""
    if without_attributes:
        log.warning(
            f"{without_attributes:,} of {vertices:,} vertices have no row of attributes, and so agree with no other."
        )
    return {"vertices": vertices, "vertices_without_attributes": without_attributes}
