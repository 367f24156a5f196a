"""What the analysis and the command line know about each mining job: one entry per job, in `JOBS`.

This module imports no method, so that a result can be reported or exported without loading the code that mined it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from densemine.results.run import GRAPH_MODES


class InputKind(Enum):
    """What a job reads. It decides how `evaluate` and `report` read that input again."""

    RELATION = auto()  # tuples, with one column per mode
    WEIGHTED_PAIRS = auto()  # pairs, of which those that weigh more than --threshold form the relation
    GRAPH = auto()  # edges and vertex attributes; a cluster is a set of vertices and a set of dimensions


class Drawing(Enum):
    """How the report draws a cluster."""

    BLOCK = auto()  # its block of the incidence matrix, with the cells that the input fills
    FULL_BLOCK = auto()  # a block that is known to be full, so the input is not read
    SUBGRAPH = auto()  # the subgraph of its vertices, and their attribute values
    EDITS = auto()  # its block with the added and deleted pairs, from the result's table `edits`


@dataclass(frozen=True)
class JobEntry:
    """The facts about one job that decide how its result is summarised, drawn and measured."""

    noun: str  # for one of its clusters, in the report's title
    measures: Mapping[str, str]  # the meaning of each measure, as words that follow "score is"
    input: InputKind = InputKind.RELATION
    drawing: Drawing = Drawing.BLOCK
    is_mined: bool = True  # a mining job's command line can repeat the result
    has_near_copies: bool = False  # many clusters overlap heavily, so `export` suggests --max-overlap
    seeds_groups: bool = False  # `significant-groups` grows its clusters, so the summary suggests that for near-copies
    filters_by_density: bool = False  # a higher --min-density only drops clusters, and never finds other ones
    has_stability: bool = False  # with two modes, a cluster's extent includes every object that has all its intent
    finds_concepts: bool = False  # the result can be given to `evaluate --concepts`

    @property
    def reads_graph(self) -> bool:
        return self.input is InputKind.GRAPH

    def explain(self, shown: Sequence[str]) -> str:
        """Return a sentence that explains the measures named in `shown`, or "" if none has a known meaning."""
        parts = [f"{name} is {self.measures[name]}" for name in ("size", *shown) if name in self.measures]
        return f"Of a cluster, {'; '.join(parts)}." if parts else ""


_VOLUME = "the number of its cells"
_BOX_MEASURES = {
    "density": "the share of its cells that the input fills",
    "mass": "the filled cells",
    "volume": _VOLUME,
}
_PRIME_MEASURES = _BOX_MEASURES | {
    "score": "density × mass",
    "generators": "the tuples that give this cluster",
    "cut": "the pairs with one end in it",
    "modularity": "its density, less what its members' degrees would give by chance",
}
_GRAPH_SIZE = "vertices × the dimensions in which they agree"

JOBS = {
    "oa-biclusters": JobEntry(
        noun="OA-bicluster",
        measures=_PRIME_MEASURES,
        has_near_copies=True,
        seeds_groups=True,
        filters_by_density=True,
        has_stability=True,
    ),
    "prime-clusters": JobEntry(
        noun="prime cluster",
        measures=_PRIME_MEASURES,
        has_near_copies=True,
        seeds_groups=True,
        filters_by_density=True,
        has_stability=True,
    ),
    "significant-groups": JobEntry(
        noun="significant group",
        measures=_BOX_MEASURES
        | {
            "score": "its gain: the nats by which it shortens the input's description, after the better groups",
            "expected_mass": "the mass that its members' degrees would give by chance",
            "lift": "the mass over what its members' degrees would give by chance",
        },
    ),
    "concepts": JobEntry(
        noun="concept",
        measures={"volume": _VOLUME, "score": _VOLUME},
        drawing=Drawing.FULL_BLOCK,
        has_near_copies=True,
        has_stability=True,
        finds_concepts=True,
    ),
    "conjunctive": JobEntry(noun="conjunctive cluster", measures=_BOX_MEASURES | {"score": "the mass"}),
    "bicluster-editing": JobEntry(
        noun="block",
        measures=_BOX_MEASURES | {"score": "the mass"},
        input=InputKind.WEIGHTED_PAIRS,
        drawing=Drawing.EDITS,
    ),
    "gamer": JobEntry(
        noun="GAMer cluster",
        measures={
            "size": _GRAPH_SIZE,
            "density": "the least share of the others that a vertex is linked to",
            "score": "density × vertices × dimensions, each to its power in --quality",
            "quality": "the score",
        },
        input=InputKind.GRAPH,
        drawing=Drawing.SUBGRAPH,
    ),
    "dcb": JobEntry(
        noun="densely connected bicluster",
        measures={
            "size": _GRAPH_SIZE,
            "density": "the share of the possible edges that are there",
            "score": "the vertices",
        },
        input=InputKind.GRAPH,
        drawing=Drawing.SUBGRAPH,
        has_near_copies=True,
    ),
}

_OTHER_RELATION = JobEntry("cluster", {}, is_mined=False)
_OTHER_GRAPH = JobEntry("cluster", {}, InputKind.GRAPH, Drawing.SUBGRAPH, is_mined=False)


def entry_of(run: Mapping[str, Any]) -> JobEntry:
    """Return the entry of the job that wrote `run`, the content of a result's run.json.

    A job that is not listed, such as `generate` with its planted clusters, gets a neutral entry. Its input is taken
    to be a graph if the result has the modes of one.
    """
    return JOBS.get(run["job"], _OTHER_GRAPH if run["modes"] == GRAPH_MODES else _OTHER_RELATION)
