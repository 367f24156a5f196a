"""Choosing how to partition a relation, from a uniform sample of its rows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.aggregation import partition_of
from densemine.kernels.arrays import WordArray
from densemine.kernels.ids import label_digests
from densemine.kernels.labels import Labels, clean_labels
from densemine.kernels.partitions import Partitioner

SAMPLE_ROWS = 100_000
_FEWEST_ROWS = 100_000  # partitions are not made smaller than this only to keep cores busy
UNEVEN = 1.3  # a partition may be so many times the average
_HUB_SHARE = 1 / 4  # of an average partition


def partition_count(rows: int, row_bytes: float, task_bytes: int, cores: int) -> int:
    """Return the fewest partitions that fit a task each, rounded up to full waves of the cores that they keep busy."""
    by_memory = math.ceil(rows * row_bytes / task_bytes)
    busy = max(1, min(cores, rows // _FEWEST_ROWS))
    return busy * math.ceil(by_memory / busy)


class Sample(NamedTuple):
    """Sampled rows. Labels come as digests, so that the sample's size does not depend on their length."""

    words: WordArray  # the first word of each label's digest; one row per row, and one column per mode
    label_bytes: int

    @classmethod
    def of(cls, columns: Sequence[pa.Array]) -> "Sample":
        """Digest some rows, but none with a blank label."""
        labels = [clean_labels(column) for column in columns]
        is_complete = np.logical_and.reduce([own.is_valid().to_numpy(zero_copy_only=False) for own in labels])
        labels = [pc.filter(own, is_complete) for own in labels]
        words = np.column_stack([label_digests(own)[:, 0] for own in labels])
        return cls(words, sum(int(np.ptp(Labels.of(own).offsets)) for own in labels))

    @classmethod
    def joined(cls, parts: Sequence["Sample"], modes: int) -> "Sample":
        words = np.concatenate([np.empty((0, modes), np.uint64), *(part.words for part in parts)])
        return cls(words, sum(part.label_bytes for part in parts))

    def with_reversed_pairs(self) -> "Sample":
        return Sample(np.concatenate((self.words, self.words[:, ::-1])), 2 * self.label_bytes)

    def label_bytes_per_row(self) -> float:
        return self.label_bytes / max(len(self.words), 1)

    def largest_share(self, mode: int) -> float:
        """Return the share of the rows that have the most frequent member of `mode`."""
        return int(np.unique(self.words[:, mode], return_counts=True)[1].max(initial=0)) / max(len(self.words), 1)

    def fullest_share(self, mode: int, partitions: int) -> float:
        """Return the share of the rows in the fullest of `partitions`, if `mode` is home and there are no hubs."""
        return int(np.bincount(partition_of(self.words[:, [mode]], partitions)).max(initial=0)) / max(
            len(self.words), 1
        )

    def vertices_per_row(self) -> float:
        """Bound from above the distinct labels for each row of a graph: repeats are rarer in a sample."""
        return len(np.unique(self.words)) / max(len(self.words), 1)

    def partitioner(self, partitions: int, fraction: float) -> Partitioner:
        """Choose the home mode and the hubs, given that this sample has a `fraction` of the rows.

        Of two modes, the one with the smaller hubs is home. Of more, it is the one with the smallest sets among those
        that fill the partitions about evenly, since a cluster visits the partitions of its home set.
        """
        modes = range(self.words.shape[1])
        if len(modes) > 2:
            costs = [
                (max(self.fullest_share(mode, partitions), UNEVEN / partitions), self._set_size(mode, fraction))
                for mode in modes
            ]
            return Partitioner(partitions, costs.index(min(costs)))
        home = min(modes, key=self.largest_share)
        members, counts = np.unique(self.words[:, home], return_counts=True)
        is_hub = (counts > _HUB_SHARE * len(self.words) / partitions) & (partitions > 1)
        return Partitioner(partitions, home, members[is_hub])

    def _set_size(self, mode: int, fraction: float) -> float:
        """Estimate the size of a random tuple's set in `mode`, from the sampled tuples that differ only there."""
        weighted = self.words * (2 * np.arange(self.words.shape[1], dtype=np.uint64) + np.uint64(1))
        keys, rows = np.unique(weighted.sum(axis=1), return_index=True)
        counts = np.unique(keys - weighted[rows, mode], return_counts=True)[1]
        return 1 + int((counts * (counts - 1)).sum()) / (fraction * max(len(keys), 1))
