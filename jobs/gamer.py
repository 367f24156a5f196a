"""Twofold clusters of an attributed graph, and quasi-cliques of a plain one."""

import densemine
from densemine.cli.attributed import DEMO, IF_EMPTY, conclude, read_graph
from densemine.cli.job import MiningJob
from densemine.miners.attributed_graphs.parameters import AttributedInput, GamerParameters

JOB = MiningJob(
    name=GamerParameters.job,
    purpose="Find the best dense groups in a graph whose vertices agree in some attributes.",
    details="In a cluster each vertex is linked to a fraction --min-density of the others, and all agree in\n"
    "--min-dims dimensions. Clusters that mostly repeat a better one are dropped. Omit --width to have one suggested.\n"
    "Without --attributes it finds quasi-cliques; --quality 0,1,0 --r-obj 1 gives the maximal ones.",
    parameters=GamerParameters,
    inputs=AttributedInput,
    read=lambda call: read_graph(call, call[GamerParameters]),
    mine=lambda *tables, **keywords: densemine.gamer(*tables, **keywords),
    demo=DEMO,
    if_empty=IF_EMPTY,
    conclude=conclude,
)

if __name__ == "__main__":
    JOB.main()
