"""The Spark steps of `concepts`: broadcast the coded relation, search it in rounds, and decode the members."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.errors import InputError
from densemine.kernels.batches import Batches, slices
from densemine.kernels.ids import ids_from_arrow
from densemine.kernels.relation import as_graph
from densemine.kernels.rows import SETS_SCHEMA, set_rows
from densemine.kernels.top import MAX_TIES
from densemine.miners.concepts.kernels.largest import Largest
from densemine.miners.concepts.parameters import ConceptParameters
from densemine.miners.concepts.rounds import ConceptRounds
from densemine.miners.concepts.tasks import SearchInput, code_columns, compile_search
from densemine.parameters.option import least_sizes
from densemine.results.assembly import result_from_tables, with_proved_counted
from densemine.results.members import result_from_members
from densemine.results.result import Result
from densemine.results.run import new_run
from densemine.spark.broadcast import MappedBroadcast
from densemine.spark.labels import code_relation, modes_of
from densemine.spark.tables import MappedPartitions, Table
from densemine.spark.workspace import Folder, Workspace

_BYTES_PER_ROW = 160
_DRIVER_BYTES = 1 << 25  # a result of at most this size is decoded on the driver, which saves two Spark jobs


def mine_concepts(relation: DataFrame, parameters: ConceptParameters, scratch: Folder | None) -> Result:
    """Code the labels of `relation`, search for its concepts on the executors, and decode their members."""
    modes, one_mode, top = modes_of(relation), parameters.one_mode, parameters.top
    if one_mode and len(modes) != 2:
        raise InputError(f"--one-mode takes two columns, and the input has {len(modes)}. Choose two with --columns.")
    with Workspace(relation.sparkSession, scratch) as work:
        with work.phase("coding the labels"):
            coded, counts = code_relation(
                relation, bytes_per_row=_BYTES_PER_ROW, remedy="mine a part of it with --where", ordered=bool(top)
            )
            if one_mode:
                coded = as_graph(coded, reflexive=one_mode == "reflexive", directed=False)
            if len(coded.tuples) == 0:
                raise InputError("Every pair is a loop, and --one-mode irreflexive drops those. Check --columns.")
            min_sizes = least_sizes(parameters.min_size, modes, coded.sizes)
            data = SearchInput.of(coded)
            broadcast = work.broadcast(data)
        driver_rows = _DRIVER_BYTES // sum(labels.nbytes + 32 * len(labels) for labels in coded.labels)
        if parameters.time_limit:
            with work.phase("compiling the search"):
                work.run_tasks(compile_search, [len(modes)] * work.cores)
        with work.searching(parameters.time_limit, top=top):
            largest = Largest(top, MAX_TIES) if top else None
            found = ConceptRounds(work, data, broadcast, min_sizes, largest, parameters.time_limit, driver_rows).run()
        summary = {**counts, "tuples": len(coded.tuples), "members": coded.sizes, "clusters": found.total}
        run = new_run(parameters.job, parameters, modes, summary, found.complete)
        if not isinstance(found.rows, DataFrame):
            rows = _with_members(found.rows, coded.labels)
            rows = rows.append_column("proved", pc.greater(rows["score"], found.bound))
            return with_proved_counted(result_from_members(work, rows, run, top))
        tables: dict[str, Table] = {
            "clusters": found.rows.drop(*code_columns(len(modes))).withColumn("proved", F.col("score") > found.bound),
            "sets": _sets_table(found.rows, modes, broadcast),
        }
        return with_proved_counted(result_from_tables(work, run, tables, top))


def _with_members(found: pa.Table, labels: Sequence[pa.Array]) -> pa.Table:
    """Replace the code columns of `found` by `members`, which has one list of `labels` per mode."""
    count, modes = found.num_rows, len(labels)
    sides = [found[name].combine_chunks() for name in code_columns(modes)]
    decoded = [
        pa.ListArray.from_arrays(side.offsets, labels[mode].take(side.values)) for mode, side in enumerate(sides)
    ]
    by_concept = pa.concat_arrays(decoded).take(np.arange(modes * count).reshape(modes, count).T.ravel())
    members = pa.ListArray.from_arrays(np.arange(count + 1, dtype=np.int32) * modes, by_concept)
    return found.select(["score", "volume"]).append_column("members", members)


def _sets_table(found: DataFrame, modes: Sequence[str], broadcast: MappedBroadcast[SearchInput]) -> MappedPartitions:
    """Decode the distinct sets of the concepts in `found`, on the executors, into one row per member."""
    sides = found.select("sets", F.posexplode(F.array(*code_columns(len(modes)))).alias("mode", "codes"))
    sets = sides.select(F.col("sets")[F.col("mode")].alias("set_id"), "mode", "codes")
    if len(modes) > 2:  # with two modes, the extent determines the intent, so no set occurs twice
        sets = sets.dropDuplicates(["set_id"])

    def decode(batches: Batches) -> Iterator[pa.RecordBatch]:
        labels = broadcast.open().labels
        longest = max(pc.max(pc.binary_length(of_mode)).as_py() for of_mode in labels)
        for batch in batches:
            for mode, name in enumerate(modes):
                rows = batch.filter(batch["mode"].to_numpy() == mode)
                ids = ids_from_arrow(rows["set_id"])
                codes, row_numbers = rows["codes"].flatten(), rows["codes"].value_parent_indices()
                for part in slices(len(codes), row_bytes=longest):
                    yield set_rows(ids[row_numbers[part].to_numpy()], name, labels[mode].take(codes[part]))

    return MappedPartitions(sets, decode, SETS_SCHEMA)
