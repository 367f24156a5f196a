"""The rows of a result's two tables, from arrays."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.arrays import LongArray, WordArray
from densemine.kernels.hashing import first_equal
from densemine.kernels.ids import cluster_ids, ids_to_arrow, label_digests, set_ids
from densemine.kernels.overlap import BEST_FIRST
from densemine.kernels.ratios import products

SETS_SCHEMA = pa.schema({"set_id": pa.binary(), "mode": pa.string(), "member": pa.string()})


def clusters_schema(measures: Mapping[str, pa.DataType]) -> pa.Schema:
    """Return the columns of `clusters`: those that every job has, and then its own `measures`."""
    shared = {"cluster_id": pa.binary(), "sets": _list_of(pa.binary()), "sizes": _list_of(pa.int64())}
    return pa.schema({**shared, "score": pa.float64(), **measures})


def cluster_rows(sets: WordArray, sizes: LongArray, measures: Mapping[str, np.ndarray | pa.Array]) -> pa.RecordBatch:
    """Make rows of `clusters`.

    `sets` is an array of (cluster, mode, word), and `sizes` of (cluster, mode). `measures` begins with `score`.
    """
    offsets = np.arange(len(sizes) + 1, dtype=np.int32) * sizes.shape[1]
    return pa.RecordBatch.from_pydict(
        {
            "cluster_id": ids_to_arrow(cluster_ids(sets)),
            "sets": pa.ListArray.from_arrays(offsets, ids_to_arrow(sets), _list_of(pa.binary())),
            "sizes": pa.ListArray.from_arrays(offsets, sizes.reshape(-1), _list_of(pa.int64())),
            **measures,
        }
    )


def set_rows(ids: WordArray, mode: str, members: pa.Array) -> pa.RecordBatch:
    """Make rows of `sets` for one `mode`. `ids` has a row for each of `members`."""
    return pa.record_batch([ids_to_arrow(ids), pa.repeat(mode, len(members)), members.cast(pa.string())], SETS_SCHEMA)


def identify_sets(members: pa.Array, modes: Sequence[str]) -> tuple[WordArray, LongArray]:
    """Return the `sets` and `sizes` of clusters whose `members` are one list of labels per mode."""
    lists = pc.list_flatten(members)
    offsets = np.concatenate(([0], np.cumsum(pc.list_value_length(lists).to_numpy(), dtype=np.int64)))
    digests = label_digests(pc.list_flatten(lists))
    positions = np.tile(np.arange(len(modes)), len(members))
    ids = set_ids(offsets, np.arange(len(digests), dtype=np.int32), digests, positions)
    return ids.reshape(len(members), len(modes), 2), np.diff(offsets).reshape(len(members), len(modes))


def tables_of_members(found: pa.Table, modes: Sequence[str]) -> tuple[pa.Table, pa.Table]:
    """Make both tables from `found`, which has `members` (a list of labels per mode), `score`, and other measures."""
    members = found["members"].combine_chunks()
    sets, sizes = identify_sets(members, modes)
    clusters = pa.Table.from_batches([cluster_rows(sets, sizes, {})])
    clusters = clusters.append_column("score", found["score"].cast(pa.float64()))
    for name in found.drop_columns(["members", "score"]).column_names:
        clusters = clusters.append_column(name, found[name])
    order = pc.sort_indices(clusters, BEST_FIRST).to_numpy()
    rows = []
    for place, mode in enumerate(modes):
        first = order[first_equal(sets[order, place]) == np.arange(len(order))]
        labels = pc.list_element(members.take(first), place).flatten()
        rows.append(set_rows(np.repeat(sets[first, place], sizes[first, place], axis=0), mode, labels))
    return clusters.take(order), pa.Table.from_batches(rows)


def _list_of(element: pa.DataType) -> pa.DataType:
    return pa.list_(pa.field("element", element))


# For the two jobs whose score is the mass: `conjunctive` and `bicluster-editing`.
MASS_SCHEMA = clusters_schema({"mass": pa.int64(), "volume": pa.float64(), "density": pa.float64()})


def mass_rows(sets: WordArray, sizes: LongArray, masses: LongArray) -> pa.RecordBatch:
    volumes = products(sizes)
    measures = {"score": masses.astype(np.float64), "mass": masses, "volume": volumes, "density": masses / volumes}
    return cluster_rows(sets, sizes, measures)
