"""What the jobs `gamer` and `dcb` share: reading their input, their demo, and their lines in the summary."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, Any

from densemine.cli.definition import Demo
from densemine.cli.tool import Call
from densemine.miners.attributed_graphs.parameters import (
    AttributedInput,
    AttributedParameters,
    refuse_without_attributes,
)
from densemine.parameters.reading import Reading
from densemine.readers.source import Source

if TYPE_CHECKING:
    from densemine.results.run import Run

IF_EMPTY = "Lower --min-size, --min-dims or --min-density, or raise --width."

# Made-up sensors in a house, with their readings. All sensors of a room are linked to each other.
_READINGS = {
    "kitchen": {"oven": (26.0, 55, 61), "sink": (25.5, 71, 60), "shelf": (25.2, 48, 62), "table": (25.8, 40, 61)},
    "cellar": {
        "boiler": (19.0, 80, 52),
        "stairs": (12.4, 81, 30),
        "rack": (12.0, 82, 31),
        "drain": (11.8, 81, 29),
        "hatch": (12.6, 80, 31),
    },
    "attic": {"beam": (31.0, 30, 22), "window": (30.5, 31, 45), "trunk": (30.4, 29, 36), "flue": (31.2, 30, 12)},
}
_THROUGH_FLOORS = [("kitchen sink", "cellar drain"), ("kitchen oven", "attic flue"), ("kitchen table", "cellar hatch")]


def _demo_tables() -> dict[str, dict[str, Any]]:
    """Return the columns of the demo's edges and attributes."""
    rooms = [{f"{room} {place}": own for place, own in places.items()} for room, places in _READINGS.items()]
    links = [*(pair for room in rooms for pair in combinations(room, 2)), *_THROUGH_FLOORS]
    rows = [(sensor, *readings) for room in rooms for sensor, readings in room.items()]
    return {
        "edges": dict(zip(["sensor", "neighbour"], zip(*links, strict=True), strict=True)),
        "attributes": dict(zip(["sensor", "temperature", "humidity", "noise"], zip(*rows, strict=True), strict=True)),
    }


DEMO = Demo(_demo_tables, ["--width", "2,temperature=1"])


def read_graph(call: Call, parameters: AttributedParameters) -> dict[str, Source]:
    """Open the edges that the flags of `call` name, and any attributes, as the job's `parameters` take them."""
    from densemine.readers.formats.registry import RESHAPING
    from densemine.readers.graph import open_attributed_graph

    given, reading = call[AttributedInput], call[Reading]
    if given.attributes is None:
        id_column = None if reading.format in RESHAPING else reading.id_column
        refuse_without_attributes({"--dimensions": given.dimensions, "--id-column": id_column})
    return open_attributed_graph(
        call.spark,
        given.edges or (),
        given.attributes,
        reading,
        given.columns,
        given.dimensions,
        parameters.attribute_pairs,
    )


def conclude(run: Run) -> list[str]:
    """Return the lines that describe the graph, the method and the unfinished components of `run`."""
    summary = run["summary"]
    graph = f"The graph has {summary['vertices']:,} vertices and {summary['rows_used']:,} edges"
    graph += f"; its {summary['loops']:,} loops do not count." if summary["loops"] else "."
    lines = [f"{graph} Components that could hold a cluster: {summary['components']:,}."]
    if "method" in summary:
        lines.append(
            "The search was " + {"exact": "exact.", "heuristic": "heuristic, and can miss sets."}[summary["method"]]
        )
    if unfinished := summary["unfinished"]:
        lines.append(
            f"Components left unfinished: {summary['components_unfinished']:,}. "
            f"The largest has {unfinished[0]['vertices']:,} vertices, among them {unfinished[0]['vertex']}."
        )
    return lines
