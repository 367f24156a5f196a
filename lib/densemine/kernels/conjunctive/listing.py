"""The rows of the result. A cluster's members are listed page by page, so no task ever holds them all."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from densemine.kernels.arrays import LongArray, WordArray
from densemine.kernels.conjunctive.bicliques import Model, listed
from densemine.kernels.conjunctive.census import Census, Descriptions
from densemine.kernels.conjunctive.pages import Page
from densemine.kernels.ids import cluster_ids, id_order, label_digests, set_ids
from densemine.kernels.mass_rows import bicluster_rows
from densemine.kernels.ragged import Ragged
from densemine.kernels.rows import set_rows


class Listing(NamedTuple):
    descriptions: Descriptions
    sets: WordArray  # ids, by cluster and mode
    sizes: LongArray
    masses: LongArray

    @classmethod
    def of(cls, descriptions: Descriptions, census: Census, chosen: Sequence[int], top: int | None) -> "Listing":
        """The `top` of the chosen finalists, by falling mass and then by id."""
        count, masses = len(descriptions.terms), census.shared.diagonal()
        lengths = np.array([len(terms) for terms in descriptions.terms], np.int64)
        terms = Ragged.of_sizes(lengths, np.concatenate([np.empty(0, np.int32), *descriptions.terms]))
        sums = Ragged.of_sizes(np.ones(count, np.int64), np.arange(count))  # a sum of digests stands for its members
        term_digests = label_digests(descriptions.attributes)
        sets = np.stack([set_ids(*sums, census.digests, 0), set_ids(*terms, term_digests, 1)], axis=1)
        by_id = np.array(chosen, np.int64)[id_order(cluster_ids(sets[list(chosen)]))]
        best = by_id[np.argsort(-masses[by_id], kind="stable")][:top]
        sizes = np.column_stack([census.points, lengths])
        return cls(descriptions.take(best.tolist()), sets[best], sizes[best], masses[best])

    def cluster_rows(self) -> pa.RecordBatch:
        return bicluster_rows(self.sets, self.sizes, self.masses)

    def set_rows(self, page: Page, model: Model, modes: Sequence[str], with_terms: bool) -> Iterator[pa.RecordBatch]:
        """The members on one page; one page also brings the terms. Two rules may have the same members."""
        _, members = self.descriptions.members(page, model)
        for cluster in np.unique(self.sets[:, 0], axis=0, return_index=True)[1]:
            yield self._rows(cluster, 0, modes, page.points.take(listed(members[cluster])))
        for cluster, terms in enumerate(self.descriptions.terms if with_terms else ()):
            yield self._rows(cluster, 1, modes, self.descriptions.attributes.take(terms))

    def _rows(self, cluster: int, mode: int, modes: Sequence[str], labels: pa.Array) -> pa.RecordBatch:
        return set_rows(np.tile(self.sets[cluster, mode], (len(labels), 1)), modes[mode], labels)
