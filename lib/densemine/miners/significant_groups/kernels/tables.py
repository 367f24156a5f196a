"""The tables `clusters`, `sets` and `support` of the groups that a result lists."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.coding import Coded
from densemine.kernels.ids import cluster_ids, id_order, ids_to_arrow
from densemine.kernels.messages import M
from densemine.kernels.ratios import products
from densemine.kernels.rows import SETS_SCHEMA, clusters_schema, identify_sets, tables_of_members
from densemine.miners.significant_groups.kernels.blocks import Blocks
from densemine.miners.significant_groups.kernels.boxes import Boxes, Scored
from densemine.miners.significant_groups.kernels.support import labels_of, support_of

_REAL = ("volume", "density", "expected_mass", "lift")
GROUPS_SCHEMA = clusters_schema({"mass": pa.int64(), **dict.fromkeys(_REAL, pa.float64())})
SUPPORT_SCHEMA = pa.schema(
    {"cluster_id": pa.binary(), "mode": pa.string(), "member": pa.string(), "tuples": pa.int64(), "share": pa.float64()}
)


def group_tables(
    found: Scored, top: int | None, blocks: Blocks, coded: Coded[M], modes: Sequence[str]
) -> dict[str, pa.Table]:
    """Make the tables of the `top` of `found`, which is sorted best first. Ties at the cut go by id."""
    if not found.boxes.size:
        schemas = {"clusters": GROUPS_SCHEMA, "sets": SETS_SCHEMA, "support": SUPPORT_SCHEMA}
        return {name: schema.empty_table() for name, schema in schemas.items()}
    found = found.take(found.gains >= found.gains[:top][-1])
    members = _label_lists(found.boxes, labels_of(found.boxes.keys, coded))
    ids = cluster_ids(identify_sets(members, modes)[0])
    by_id = id_order(ids)
    best = by_id[np.argsort(-found.gains[by_id], kind="stable")][:top]
    (boxes, masses, gains), members, ids = found.take(best), members.take(best), ids[best]

    inside, degrees = support_of(boxes, blocks)
    volumes, expected = products(boxes.sizes()), blocks.model.expected_masses(boxes.sums(degrees))
    measures = dict(zip(_REAL, (volumes, masses / volumes, expected, masses / expected), strict=True))
    clusters, sets = tables_of_members(
        pa.table({"members": members, "score": gains, "mass": masses, **measures}), modes
    )

    group, mode = np.divmod(boxes.set_numbers(), len(modes))
    labels = members.flatten().flatten().cast(pa.string())
    columns = [ids_to_arrow(ids[group]), pa.array(modes).take(mode), labels, inside, inside / degrees]
    keys = pa.table({"set": boxes.set_numbers(), "tuples": -inside, "member": labels})
    order = pc.sort_indices(keys, [(name, "ascending") for name in keys.column_names])
    return {"clusters": clusters, "sets": sets, "support": pa.table(columns, schema=SUPPORT_SCHEMA).take(order)}


def _label_lists(boxes: Boxes, labels: pa.Array) -> pa.Array:
    """Nest `labels`, one for each key of `boxes`, as a list of labels per mode for each box."""
    sets = pa.LargeListArray.from_arrays(boxes.indptr, labels)
    return pa.LargeListArray.from_arrays(np.arange(boxes.size + 1) * boxes.modes, sets)
