"""Reading the edges of a graph, alone or together with the attributes of its vertices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from densemine.parameters.reading import Reading
from densemine.readers.attributes import load_attributes, plan_attributes
from densemine.readers.columns import quoted
from densemine.readers.files import Paths
from densemine.readers.flags import log_warnings
from densemine.readers.formats.registry import RESHAPING
from densemine.readers.loading import load_locally
from densemine.readers.opening import is_local
from densemine.readers.planning import Columns, Description, Plan, Wanted, plan_relation
from densemine.readers.relation import load_relation
from densemine.readers.source import Source

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def open_graph(
    spark: SparkSession, paths: Paths, reading: Reading, *, columns: Columns = None, earlier: Description | None = None
) -> Source:
    """Read the edges at `paths`, whose ends are `columns`. `earlier` describes how a result's job read them."""
    plan = _plan(spark, paths, _as_earlier(reading, earlier), columns, earlier)
    return load_relation(spark, plan, _edges(columns))


def local_graph(
    paths: Paths, reading: Reading, *, columns: Columns = None, earlier: Description | None = None
) -> pa.Table | None:
    """Return the rows of `open_graph` without starting Spark, or None if the input is remote, large or filtered."""
    if not is_local(paths) or reading.where:
        return None
    return load_locally(*_plan(None, paths, _as_earlier(reading, earlier), columns, earlier))


def open_attributed_graph(
    spark: SparkSession,
    edges: Paths,
    attributes: Paths | None,
    reading: Reading,
    columns: Columns,
    dimensions: Columns,
    as_pairs: bool = False,
) -> dict[str, Source]:
    """Read the input of `gamer` or `dcb`, by role. `columns` are of the edges, `dimensions` of the attributes.

    If no vertex of a graph file has a row of attributes, and other data of its nodes has, that names the vertices.
    """
    # With attributes, --id-column is theirs. But its default for them is 1, so a 1 is meant for an adjacency list too.
    takes_id = attributes is None or (reading.format == "transactions" and reading.id_column == "1")
    of_edges = reading if takes_id else replace(reading, id_column=None)
    plan = _plan(spark, edges, of_edges, columns)
    if attributes is None:
        source = load_relation(spark, plan, _edges(columns))
        log_warnings(plan.opened)
        return {"edges": source}
    table = plan_attributes(spark, attributes, reading, dimensions, as_pairs=as_pairs)
    values = load_attributes(spark, table, dimensions)
    if label := _matching_label(plan, table, values):
        plan = _plan(spark, edges, replace(of_edges, node_label=label), columns)
        plan.opened.contents.notes.append(
            f'Vertices are named by their "{label}", since only that matches the attributes.'
        )
    source = load_relation(spark, plan, _edges(columns))
    log_warnings(plan.opened, table.opened)
    return {"edges": source, "attributes": values}


def _edges(columns: Columns) -> Wanted:
    return Wanted(columns, modes=2, one_mode="irreflexive")


def _plan(
    spark: SparkSession | None, paths: Paths, reading: Reading, columns: Columns, earlier: Description | None = None
) -> Plan:
    return plan_relation(spark, paths, reading, _edges(columns), earlier)


def _as_earlier(reading: Reading, earlier: Description | None) -> Reading:
    """Return `reading` without --id-column, unless the job that read the edges as `earlier` applied it to them."""
    was_applied = earlier and "rules" in earlier and earlier["options"].get("id_column") and reading.format in RESHAPING
    return reading if was_applied else replace(reading, id_column=None)


def _matching_label(edges: Plan, table: Plan, values: Source) -> str | None:
    """Return the node data that matches most ids of the attributes, if the present labels of the `edges` match none."""
    contents = edges.opened.contents
    if not contents.node_names or contents.vertices is None or edges.opened.request.reading.node_label:
        return None
    matches = _count_matches({"": contents.vertices(), **contents.node_names}, table, values)
    best = max(matches, key=matches.__getitem__)
    return None if matches[""] or not matches[best] else best


def _count_matches(candidates: Mapping[str, pa.Array], table: Plan, values: Source) -> dict[str, int]:
    """Count, for each of `candidates`, its labels that are ids of the attributes. Those were loaded as `values`."""
    from pyspark.sql import functions as F

    from densemine.kernels.labels import clean_labels, in_nfc
    from densemine.spark.distributing import distribute
    from densemine.spark.labels import as_labels

    cleaned = {name: in_nfc(labels.drop_null()) for name, labels in candidates.items()}
    if (contents := table.opened.contents).complete:
        ids = clean_labels(contents.rows[table.picks[0].name].combine_chunks()).cast(pa.string())
        return {name: pc.sum(pc.is_in(labels, ids)).as_py() or 0 for name, labels in cleaned.items()}
    named = pa.concat_tables(
        pa.table({"label": own, "name": pa.repeat(name, len(own))}) for name, own in cleaned.items()
    )
    frame = as_labels(values.rows.select(F.col(quoted(values.rows.columns[0])).alias("label")))
    counts = distribute(frame.sparkSession, named).join(frame, "label", "left_semi").groupBy("name").count()
    return dict.fromkeys(cleaned, 0) | {row["name"]: row["count"] for row in counts.collect()}
