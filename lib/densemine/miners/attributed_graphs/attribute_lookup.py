"""The attribute table on the executors: checked, and partitioned by its ids so that vertices can look it up."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame

from densemine.kernels.aggregation import Values, group_rows, partition_of
from densemine.kernels.arrays import FloatArray, LongArray, WordArray
from densemine.kernels.batches import Batches, joined_batches
from densemine.kernels.coding import CHUNK_BYTES, CHUNK_ROWS
from densemine.kernels.gathering import take_labels
from densemine.kernels.ids import label_digests
from densemine.kernels.labels import Labels, clean_labels, code_labels
from densemine.kernels.messages import Addressed, Inbox
from densemine.kernels.partitions import encode_by_digest
from densemine.miners.attributed_graphs.attributes import Dimensions, one_row_each
from densemine.miners.attributed_graphs.kernels.edge_parts import values_of
from densemine.miners.attributed_graphs.presence import Absences
from densemine.spark.messages import ShuffledMessages
from densemine.spark.workspace import Workspace


class AttributeRows(NamedTuple):
    ids: Labels
    numbers: FloatArray
    categories: WordArray  # as in `EdgePart`


class AttributeSummary(NamedTuple):
    """Of one partition: statistics of each numeric dimension, without the missing values."""

    counts: LongArray
    means: FloatArray
    squares: FloatArray  # the sums of the squared deviations from `means`
    lows: FloatArray
    highs: FloatArray
    rows: int  # with `absent`, the `Absences` of some of the input's rows
    absent: LongArray


def attribute_table(work: Workspace, rows: DataFrame, dimensions: Dimensions, partitions: int) -> ShuffledMessages:
    """Return the `Values` of each id, and an `AttributeSummary` per partition. Bad `rows` raise InputError."""
    split = partial(_map_rows, dimensions=dimensions, partitions=partitions)
    by_id = ShuffledMessages.mapped(work, rows, split, [AttributeRows, Absences])
    return by_id.reduce(partial(_check_rows, dimensions=dimensions), [Values, AttributeSummary], partitions).saved()


def units_of_summaries(summaries: Sequence[AttributeSummary], numeric: int, scale: str) -> FloatArray:
    """Return the unit of each of the `numeric` dimensions under `scale`: 1, its range or its standard deviation."""
    if scale == "none" or not summaries:
        return np.ones(numeric)
    counts, means, squares, lows, highs = map(np.array, list(zip(*summaries, strict=True))[:5])
    if scale == "range":
        return np.maximum(highs.max(axis=0) - lows.min(axis=0), 0)
    total = np.maximum(counts.sum(axis=0), 1)
    mean = (counts * means).sum(axis=0) / total
    return np.sqrt((squares + counts * (means - mean) ** 2).sum(axis=0) / total)


def _map_rows(batches: Batches, dimensions: Dimensions, partitions: int) -> Iterator[Addressed]:
    for table in joined_batches(batches, CHUNK_ROWS, CHUNK_BYTES):
        ids = clean_labels(table["label"].combine_chunks())
        table, ids = table.filter(ids.is_valid()), ids.drop_null()
        numbers = pc.list_flatten(table["numbers"]).to_numpy().reshape(len(ids), len(dimensions.numeric))
        texts = clean_labels(pc.list_flatten(table["categories"]).combine_chunks())
        digests = label_digests(texts.fill_null("")) * texts.is_valid().to_numpy(zero_copy_only=False)[:, None]
        categories = digests.reshape(len(ids), 2 * len(dimensions.categorical))
        targets = partition_of(label_digests(ids), partitions)
        if len(ids):
            yield int(targets[0]), Absences.of(table, dimensions)
        for target, rows in enumerate(group_rows(targets, partitions)):
            if len(rows):
                yield target, AttributeRows(take_labels(Labels.of(ids), rows), numbers[rows], categories[rows])


def _check_rows(number: int, inbox: Inbox, dimensions: Dimensions) -> Iterator[Addressed]:
    all_ids, all_numbers, all_categories = zip(*inbox.all(AttributeRows), strict=True)
    codes, ids = code_labels(pa.concat_arrays([own.text() for own in all_ids]), encode=encode_by_digest)
    numbers, categories = np.concatenate(all_numbers), np.concatenate(all_categories)
    chosen = one_row_each(codes, ids, values_of(numbers, categories), dimensions)
    numbers = numbers[chosen]
    yield number, Values(label_digests(ids), np.column_stack((numbers.view(np.uint64), categories[chosen])))
    counts = np.count_nonzero(~np.isnan(numbers), axis=0)
    means = np.nansum(numbers, axis=0) / np.maximum(counts, 1)
    lows, highs = np.fmin.reduce(numbers, initial=np.inf), np.fmax.reduce(numbers, initial=-np.inf)
    squares, absences = np.nansum((numbers - means) ** 2, axis=0), Absences.total(inbox.all(Absences), dimensions)
    yield 0, AttributeSummary(counts, means, squares, lows, highs, *absences)
