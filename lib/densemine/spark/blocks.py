"""Scratch files that are kept apart by block, so that many tasks can each read a few blocks without a shuffle."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from densemine.spark.tables import Table, read_table, schema_of, union_of, write_table
from densemine.spark.workspace import Workspace

_TASKS_A_ROUND = 512  # each task is a branch of the round's query, and Spark plans very wide queries slowly


class Blocks:
    """A table with a column `block`, whose partitions each hold whole blocks, saved to scratch."""

    def __init__(self, work: Workspace, table: Table) -> None:
        folder = work.new_folder()
        write_table(table, folder)
        self._spark, self._schema = work.spark, schema_of(table)
        self.frame = read_table(folder, self._schema)
        self._files: dict[int, list[str]] = defaultdict(list)
        for block, name in self.frame.select("block", "_metadata.file_name").distinct().collect():  # a row a file
            self._files[block].append(f"{folder.pattern}/{name}")

    @property
    def numbers(self) -> list[int]:
        """The blocks that are not empty."""
        return sorted(self._files)

    def in_tasks(self, groups: Sequence[Sequence[int]]) -> DataFrame:
        """A partition for each group of blocks, with just their rows."""
        branches = [self._read(group).coalesce(1) for group in groups]
        # Spark would merge a union of nothing but single partitions into one. This last branch has no rows.
        no_rows = self._spark.range(1, numPartitions=2).where(F.col("id") < 0)
        branches.append(no_rows.select(*(F.lit(None).cast(field.dataType).alias(field.name) for field in self._schema)))
        return union_of(branches)

    def each_in_a_task(self) -> DataFrame:
        return self.in_tasks([[block] for block in self.numbers])

    def in_rounds(self, groups: Sequence[Sequence[int]]) -> Iterator[DataFrame]:
        """`in_tasks`, for any number of groups."""
        for start in range(0, max(len(groups), 1), _TASKS_A_ROUND):
            yield self.in_tasks(groups[start : start + _TASKS_A_ROUND])

    def _read(self, blocks: Sequence[int]) -> DataFrame:
        files = sorted({file for block in blocks for file in self._files[block]})
        return self._spark.read.schema(self._schema).parquet(*files).where(F.col("block").isin(list(blocks)))
