"""From the arguments of `gamer` and `dcb`, however the caller holds them, to their result."""

from densemine.miners.attributed_graphs.mining import mine_attributed
from densemine.miners.attributed_graphs.parameters import AttributedParameters
from densemine.miners.attributed_graphs.text_numbers import with_numbers_parsed
from densemine.readers.in_memory.attributes import Chosen, as_attributes
from densemine.readers.in_memory.graphs import is_graph
from densemine.readers.in_memory.inputs import OF_A_GRAPH, Data, as_relation
from densemine.readers.in_memory.tables import is_spark_frame
from densemine.results.result import Result, with_graph
from densemine.spark.workspace import Folder


def mine_given(
    edges: Data,
    attributes: Data | None,
    id_column: str | int | None,
    dimensions: Chosen,
    *,
    parameters: AttributedParameters,
    scratch: Folder | None,
) -> Result:
    """Convert `edges` and `attributes` to DataFrames, and mine them. The arguments are those of `densemine.gamer`."""
    needs_attributes = parameters.width is not None or dimensions is not None or parameters.presence
    if attributes is None and is_graph(edges) and needs_attributes:
        attributes = edges
    spark = attributes.sparkSession if attributes is not None and is_spark_frame(attributes) else None
    edges = as_relation(edges, OF_A_GRAPH, spark)
    if attributes is None:
        result = mine_attributed(edges, None, id_column, dimensions, parameters=parameters, scratch=scratch)
    else:
        if not parameters.attribute_pairs or id_column is not None or dimensions is not None:
            attributes = as_attributes(attributes, edges.sparkSession, id_column, dimensions)
        if parameters.attribute_pairs:
            attributes = as_relation(attributes, {}, edges.sparkSession)
        else:
            attributes = with_numbers_parsed(attributes, parameters.width)
        result = mine_attributed(edges, attributes, parameters=parameters, scratch=scratch)
    return with_graph(result, edges, attributes)
