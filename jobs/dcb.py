"""Densely connected biclusters of an attributed graph."""

import densemine
from densemine.cli.attributed import DEMO, IF_EMPTY, conclude, read_graph
from densemine.cli.job import MiningJob
from densemine.miners.attributed_graphs.parameters import AttributedInput, DcbParameters

JOB = MiningJob(
    name=DcbParameters.job,
    purpose="Find all maximal dense groups in a graph whose vertices agree in some attributes.",
    details="A cluster is connected, has a fraction --min-density of its possible edges, and agrees in --min-dims\n"
    "dimensions. Many overlap; gamer gives a short list instead. Omit --width to have one suggested.",
    parameters=DcbParameters,
    inputs=AttributedInput,
    read=lambda call: read_graph(call, call[DcbParameters]),
    mine=lambda *tables, **keywords: densemine.dcb(*tables, **keywords),
    demo=DEMO,
    if_empty=IF_EMPTY,
    conclude=conclude,
)

if __name__ == "__main__":
    JOB.main()
