"""A partition of the input, with its own integer codes, so that no global table of labels is needed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.arrays import FloatArray, IntArray
from densemine.kernels.csr import Csr
from densemine.kernels.ids import label_digests
from densemine.kernels.labels import code_labels
from densemine.kernels.relation import code_columns
from densemine.kernels.tuples import distinct_tuples


class Partition(NamedTuple):
    """Some points with their attributes. Codes are indices into the labels in `points` and `attributes`."""

    points: pa.Array
    attributes: pa.Array
    rows: Csr  # the distinct attributes of each point

    @classmethod
    def of(cls, table: pa.Table) -> tuple["Partition", int]:
        """Code a `table` of points and attributes. Also return how many rows were skipped for an empty label."""
        relation, blank = code_columns(table.columns)
        return cls._of_tuples(relation.tuples, *relation.labels), blank

    @classmethod
    def merged(cls, partitions: Sequence["Partition"]) -> "Partition":
        """Merge `partitions` into one, which has each of their pairs once."""
        points, point_codes = _merge_labels([partition.points for partition in partitions])
        attributes, attribute_codes = _merge_labels([partition.attributes for partition in partitions])
        pair_points = [
            codes[partition.rows.row_numbers()] for partition, codes in zip(partitions, point_codes, strict=True)
        ]
        pair_attributes = [
            codes[partition.rows.indices] for partition, codes in zip(partitions, attribute_codes, strict=True)
        ]
        return cls._of_tuples(
            distinct_tuples([np.concatenate(pair_points), np.concatenate(pair_attributes)]), points, attributes
        )

    @classmethod
    def _of_tuples(cls, tuples: IntArray, points: pa.Array, attributes: pa.Array) -> "Partition":
        return cls(points, attributes, Csr.of_sizes(np.bincount(tuples[:, 0], minlength=len(points)), tuples[:, 1]))

    def take(self, points: np.ndarray) -> "Partition":
        """Select the `points` with these codes, and drop the attributes that none of them has."""
        rows = self.rows.take(points)
        used = np.bincount(rows.indices, minlength=len(self.attributes)) > 0
        return Partition(
            self.points.take(points), self.attributes.filter(pa.array(used)), rows.renamed(np.cumsum(used) - 1)
        )

    def split_by_point(self, buckets: int) -> Iterator["Partition"]:
        """Split into `buckets` partitions by a hash of the point's label, which all tasks compute alike."""
        bucket_of_point = (label_digests(self.points)[:, 1] % np.uint64(buckets)).astype(np.int64)
        order = np.argsort(bucket_of_point, kind="stable")
        return map(self.take, np.split(order, np.searchsorted(bucket_of_point[order], np.arange(1, buckets))))

    def random_keys(self, seed: int) -> FloatArray:
        """Give each point a pseudo-random number in [0, 1) that depends only on its label and `seed`."""
        factors = np.random.SeedSequence(seed).generate_state(2, np.uint64) | np.uint64(1)
        return ((label_digests(self.points) @ factors) >> np.uint64(11)) * 2.0**-53

    def recoded_rows(self, attributes: pa.Array) -> Csr:
        """Return `rows` with each attribute coded by its index in `attributes`, or -1 if it is not there."""
        return self.rows.renamed(pc.index_in(self.attributes, attributes).fill_null(-1).to_numpy())


def _merge_labels(labels: Sequence[pa.Array]) -> tuple[pa.Array, list[IntArray]]:
    """Return the distinct labels of all arrays in `labels`, and each array's codes among them."""
    codes, distinct = code_labels(pa.concat_arrays(labels))
    return distinct, np.split(codes, np.cumsum([len(each) for each in labels[:-1]], dtype=int))
