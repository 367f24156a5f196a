"""The rows of `clusters` for the two jobs whose score is the mass: `conjunctive` and `bicluster-editing`."""

import numpy as np
import pyarrow as pa

from densemine.kernels.arrays import LongArray, WordArray
from densemine.kernels.ratios import products
from densemine.kernels.rows import cluster_rows, clusters_schema

BICLUSTERS_SCHEMA = clusters_schema({"mass": pa.int64(), "volume": pa.float64(), "density": pa.float64()})


def bicluster_rows(sets: WordArray, sizes: LongArray, masses: LongArray) -> pa.RecordBatch:
    volumes = products(sizes)
    measures = {"score": masses.astype(np.float64), "mass": masses, "volume": volumes, "density": masses / volumes}
    return cluster_rows(sets, sizes, measures)
