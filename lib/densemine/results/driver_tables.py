"""Reading the best clusters from rows that the driver holds, or can make itself."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.overlap import BEST_FIRST
from densemine.results.best import NO_MEMBERS

Parts = Callable[[], Iterable[pa.RecordBatch | pa.Table]]


@dataclass(frozen=True)
class DriverTables:
    """The interface `Tables` for a result with at least one cluster, without a Spark job."""

    clusters: Parts
    sets: Parts

    def leading(self, count: int) -> pa.Table:
        rows = pa.concat_tables(map(_as_table, self.clusters()))
        return rows.take(pc.sort_indices(rows, BEST_FIRST)[:count])

    def members(self, set_ids: pa.Array) -> pa.Table:
        parts = (_as_table(part).select(NO_MEMBERS.column_names).cast(NO_MEMBERS.schema) for part in self.sets())
        return pa.concat_tables([NO_MEMBERS, *(part.filter(pc.is_in(part["set_id"], set_ids)) for part in parts)])


def _as_table(part: pa.RecordBatch | pa.Table) -> pa.Table:
    return part if isinstance(part, pa.Table) else pa.Table.from_batches([part])
