"""What the main job is asked for: the modes of its input, and its checked options."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from densemine.kernels.relation import Graph
from densemine.miners.prime_clusters.kernels.measures import BICLUSTER_SCHEMA, PRIME_SCHEMA, Criteria
from densemine.miners.prime_clusters.parameters import BiclusterParameters, PrimeParameters
from densemine.parameters.option import least_sizes


@dataclass(frozen=True)
class Problem:
    modes: Sequence[str]
    parameters: PrimeParameters

    @property
    def schema(self) -> pa.Schema:
        return BICLUSTER_SCHEMA if isinstance(self.parameters, BiclusterParameters) else PRIME_SCHEMA

    @property
    def graph(self) -> Graph | None:
        """How `--one-mode` reads the pairs, if it is given."""
        if isinstance(self.parameters, BiclusterParameters):
            return Graph.of(self.parameters.one_mode, self.parameters.directed)
        return None

    @property
    def top_by_score(self) -> int | None:
        """`--top`, where the scores alone decide it."""
        return self.parameters.top if self.parameters.max_overlap is None else None

    def criteria(self, members: Sequence[int]) -> Criteria:
        """Return which clusters to keep, given how many `members` each mode has."""
        weak = isinstance(self.parameters, BiclusterParameters) and self.parameters.weak
        return Criteria(self.parameters.min_density, least_sizes(self.parameters.min_size, self.modes, members), weak)
