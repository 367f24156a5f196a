"""Prime clusters of a stream of tuples, in this process and without Spark."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import nullcontext
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from densemine.errors import InputError
from densemine.kernels.coding import code_in_memory
from densemine.kernels.label_text import label_text
from densemine.kernels.labels import Labels
from densemine.kernels.messages import Inbox, LocalMessages
from densemine.kernels.overlap import BEST_FIRST
from densemine.kernels.relation import MAX_MODES, CodedRelation, code_columns
from densemine.kernels.rows import SETS_SCHEMA
from densemine.miners.prime_clusters.kernels.counted import (
    Counted,
    PrimeSets,
    Selection,
    SetsToWrite,
    cluster_batches,
    set_batches,
)
from densemine.miners.prime_clusters.kernels.measures import PRIME_SCHEMA, Criteria
from densemine.miners.prime_clusters.kernels.planning import Resources
from densemine.miners.prime_clusters.pairs import PAIR_INDEXER, mine_pairs
from densemine.miners.prime_clusters.parameters import PrimeParameters
from densemine.miners.prime_clusters.selected import Counting, Selected, Settings
from densemine.miners.prime_clusters.tuples import TUPLE_INDEXER, mine_tuples
from densemine.parameters.option import Number
from densemine.readers.columns import listed
from densemine.readers.in_memory.tables import as_table, is_spark_frame
from densemine.results.best import Best


class OnlineClusters:
    """Prime clusters of tuples that arrive over time, for 2 to 16 modes, without Spark.

    In the paper's online algorithm, a cluster is a tuple of references to prime sets that go on growing, and is only
    resolved when densities are asked for. A tuple is itself those references, so `add` keeps just the tuples, and
    `clusters` resolves them all at once with the jobs' kernels.

    Args:
        modes: The names of the modes, or their number. By default the first tuple or table decides.

    Raises:
        InputError: There are not 2 to 16 modes with distinct names.

    Examples:
        >>> online = densemine.OnlineClusters(["animal", "food"])
        >>> online.add([("owl", "mice"), ("owl", "voles"), ("fox", "mice")])
        >>> online.add([("fox", "voles")])
        >>> online.clusters(min_density=1)[["animal", "food", "generators"]].values.tolist()
        [[['fox', 'owl'], ['mice', 'voles'], 4]]

    References:
        Ignatov, Semenov, Komissarova and Gnatyshak (2017): Multimodal Clustering for Community Detection, Algorithm 1.
    """

    def __init__(self, modes: int | Sequence[str] | None = None) -> None:
        self._modes = None if modes is None else _mode_names(modes)
        self._tuples: set[tuple[Hashable, ...]] = set()
        self._counted: tuple[int, Selected[LocalMessages] | None] = (0, None)  # for how many tuples

    def add(self, tuples: Iterable[Sequence[Hashable]] | Any) -> None:
        """Take in `tuples`, in constant time each.

        Args:
            tuples: Rows with one label per mode, or what the miners take from memory: a pandas or polars DataFrame, an
                Arrow table, a SciPy sparse matrix or a networkx graph. Labels are compared as the miners' text for
                them. Columns that have the modes' names may be in any order.

        Raises:
            InputError: A row is no tuple of labels, or has the wrong length. Then none of the rows is taken.

        Examples:
            >>> online = densemine.OnlineClusters()
            >>> online.add([("owl", "mice"), ("fox", "mice")])
            >>> online.clusters()["mode_1"].tolist()
            [['fox', 'owl']]
        """
        if is_spark_frame(tuples):
            raise InputError("OnlineClusters works without Spark. Add frame.toPandas(), or use prime_clusters.")
        # A Series has no columns, so like any other sequence it is taken to hold rows.
        if not isinstance(tuples, pd.Series) and (table := as_table(tuples, {}, is_addition=True)) is not None:
            self._add_table(table)
        elif batch := list(tuples):
            self._add_rows(batch)

    def _add_rows(self, batch: list[Sequence[Hashable]]) -> None:
        try:
            if any(issubclass(kind, str | bytes) for kind in set(map(type, batch))):
                raise TypeError
            distinct = set(map(tuple, batch))
        except TypeError:
            raise InputError('add() takes a list of tuples of labels, such as [("owl", "mice")].') from None
        modes = self._modes or _mode_names(len(tuple(batch[0])))
        if set(map(len, distinct)) != {len(modes)}:
            odd = next(row for row in distinct if len(row) != len(modes))
            raise InputError(f"The tuple {odd!r} has {len(odd)} labels, but there are {len(modes)} modes.")
        self._modes = modes
        self._tuples |= distinct

    def _add_table(self, table: pa.Table) -> None:
        modes = self._modes or _mode_names(table.column_names)
        if table.num_columns != len(modes):
            raise InputError(
                f"The table has the columns {listed(table.column_names)}, but the modes are {listed(modes)}."
            )
        columns = (table.select(modes) if {*modes} == {*table.column_names} else table).columns
        self._modes = modes
        self._tuples.update(zip(*map(_values, columns), strict=True))

    def clusters(self, min_density: Number = PrimeParameters.min_density) -> pd.DataFrame:
        """Return the clusters of all tuples so far. A tuple with a blank label is left out.

        Args:
            min_density: Keep the clusters that are at least this full. The test is exact, and `"2/3"` is allowed.

        Returns:
            One row per cluster, the best first: `cluster_id` in hex, a list of labels for each mode, `score`, `mass`,
            `volume`, `density` and `generators`.

        Raises:
            InputError: `min_density` is not between 0 and 1.

        Examples:
            >>> online = densemine.OnlineClusters(["animal", "food"])
            >>> online.add([("owl", "mice"), ("owl", "voles"), ("fox", "mice")])
            >>> online.clusters()["density"].tolist()
            [0.75, 1.0, 1.0]
        """
        criteria, modes = Criteria(PrimeParameters(min_density=min_density).min_density, [1]), self._modes or []
        if self._counted[0] != len(self._tuples):
            columns = [
                pa.array([x if type(x) is str else _label(x) for x in own], pa.large_string())
                for own in zip(*self._tuples, strict=True)
            ]
            self._counted = (len(self._tuples), _count(code_columns(columns)[0]))
        clusters, sets = PRIME_SCHEMA.empty_table(), SETS_SCHEMA.empty_table()
        if (everything := self._counted[1]) is not None:
            kept = everything.for_clusters.collect(Counted)[0].selected(criteria)
            clusters = pa.Table.from_batches(cluster_batches(0, Inbox([kept]), 0, PRIME_SCHEMA, 1), PRIME_SCHEMA)
            used = np.flatnonzero(kept.used_sets()).astype(np.int32)
            to_write = SetsToWrite(used, kept.info.ids[used], np.zeros(len(used), np.bool_))
            inbox = Inbox([to_write, *everything.for_sets.collect(Labels), *everything.for_sets.collect(PrimeSets)])
            sets = pa.Table.from_batches(set_batches(0, inbox, modes, 1), SETS_SCHEMA)
        return Best(clusters.sort_by(BEST_FIRST), sets).to_pandas(modes)


def _values(column: pa.ChunkedArray) -> list[Hashable]:
    """Return the values of `column`, as text unless they are integers: to a set, True and 1.0 would both be 1."""
    if pa.types.is_integer(column.type) or pa.types.is_string(column.type):
        return list(column.to_pylist())
    values = column.to_pylist()
    return [None if x is None else _label(np.float32(x) if column.type == pa.float32() else x) for x in values]


def _label(value: object) -> str | None:
    if value is None:
        return None
    try:
        return str(value) if type(value) is int else label_text(value)
    except InputError:  # bytes that are not UTF-8, which `add` has already taken
        return str(value)


def _count(relation: CodedRelation) -> Selected[LocalMessages] | None:
    if not len(relation.tuples):
        return None
    indexer, mine = (PAIR_INDEXER, mine_pairs) if len(relation.sizes) == 2 else (TUPLE_INDEXER, mine_tuples)
    keep_all = Selection(lambda members: Criteria(Fraction(0), [1]), top=None)
    settings = Settings(keep_all, least_density=0.0, counting=Counting(1, Resources(1, 0), nullcontext))
    return mine(code_in_memory(relation, indexer, LocalMessages([])), settings)


def _mode_names(modes: int | Sequence[str]) -> list[str]:
    names = [f"mode_{place + 1}" for place in range(modes)] if isinstance(modes, int) else list(modes)
    if isinstance(modes, str) or not 2 <= len(set(names)) == len(names) <= MAX_MODES:
        raise InputError(f"There must be 2 to {MAX_MODES} modes, with distinct names, not {modes!r}.")
    return names
