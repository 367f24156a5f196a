"""From a caller's DataFrame to labels, and from labels to integer codes on the driver."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import and_
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import AtomicType, IntegralType, NullType

from densemine.errors import InputError
from densemine.kernels.aggregation import MAX_CODES
from densemine.kernels.batches import Batches
from densemine.kernels.labels import Encoder, clean_labels
from densemine.kernels.relation import MAX_MODES, CodedRelation, code_columns
from densemine.spark.compatibility import nullable, to_arrow
from densemine.spark.memory import collect_bytes, driver_bytes, executor_bytes
from densemine.spark.workspace import Workspace, log

_NO_ROWS = "The input has no rows, so there is nothing to mine."


def modes_of(relation: DataFrame, least: int = 2, most: int = MAX_MODES) -> list[str]:
    """Return the column names of `relation`, after checking that it has `least` to `most`, all distinct."""
    if not isinstance(relation, DataFrame):
        raise InputError(f"Expected a Spark DataFrame, not {type(relation).__name__}. See densemine.read_relation.")
    names = relation.columns
    if not least <= len(names) <= most:
        wanted = str(least) if least == most else f"{least} to {most}"
        raise InputError(
            f"The input must have {wanted} columns, one per mode, and has {len(names)}: {', '.join(names)}. "
            "Choose them with --columns, or in Python with select()."
        )
    for name, count in Counter(name.lower() for name in names).items():
        if count > 1:
            raise InputError(f'Two modes are called "{name}". Choose different columns, or rename one.')
    return names


def raw_labels(relation: DataFrame) -> DataFrame:
    """Rename the columns to `mode_0`, `mode_1`, ..., and cast all but integers, which code faster, to text."""
    for field in relation.schema:
        if not isinstance(field.dataType, AtomicType | NullType):
            raise InputError(
                f'The column "{field.name}" holds {field.dataType.simpleString()}, which is no label. '
                "Choose another column, or flatten this one first."
            )
    renamed = relation.toDF(*(f"mode_{place}" for place in range(len(relation.columns))))
    return renamed.select(
        *(
            F.col(field.name) if isinstance(field.dataType, IntegralType) else F.col(field.name).cast("string")
            for field in renamed.schema
        )
    )


def as_labels(table: DataFrame, places: Sequence[int] | None = None) -> DataFrame:
    """Turn some columns (all by default) into clean text labels, null where blank. The rest pass through."""
    chosen = range(len(table.columns)) if places is None else places
    renamed = table.toDF(*(f"column_{place}" for place in range(len(table.columns))))
    raw = raw_labels(renamed.select(*(renamed[place].alias(table.columns[place]) for place in chosen)))
    unclean = [place for place, field in zip(chosen, raw.schema, strict=True) if field.dataType.typeName() == "string"]
    text = renamed.withColumns({f"column_{place}": renamed[place].cast("string") for place in chosen})

    def clean(batches: Batches) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            columns = batch.columns
            for place in unclean:
                columns[place] = clean_labels(columns[place]).cast(columns[place].type)
            yield pa.record_batch(columns, names=batch.schema.names)

    return (text.mapInArrow(clean, nullable(text.schema)) if unclean else text).toDF(*table.columns)


class RelationSize(NamedTuple):
    rows: int
    modes: int
    label_bytes: int  # of all rows, as Arrow holds them
    has_text_bytes: bool = True  # if not, `label_bytes` leaves out the text, and is a lower bound

    def working_bytes(self, bytes_per_row: int) -> int:
        return 2 * self.label_bytes + self.rows * bytes_per_row


def count_rows(relation: DataFrame) -> RelationSize:
    """Measure `relation` as far as is cheap. For Parquet and ORC files that is the count of rows in their footers."""
    raw = raw_labels(relation)
    if not _text_columns(raw) or not any(file.endswith((".parquet", ".orc")) for file in raw.inputFiles()):
        return measure_relation(relation)
    if (rows := raw.count()) == 0:
        raise InputError(_NO_ROWS)
    return RelationSize(rows, len(raw.columns), 8 * rows * len(raw.columns), has_text_bytes=False)


def _text_columns(raw: DataFrame) -> list[str]:
    return [field.name for field in raw.schema if not isinstance(field.dataType, IntegralType)]


def measure_relation(relation: DataFrame, known: RelationSize | None = None) -> RelationSize:
    """Count the rows of `relation` and the bytes of its labels, unless the `known` size has both."""
    if known is not None and known.has_text_bytes:
        return known
    raw = raw_labels(relation)
    text = _text_columns(raw)
    rows, *text_bytes = raw.agg(F.count("*"), *(F.sum(F.octet_length(name)) for name in text)).collect()[0]
    if rows == 0:
        raise InputError(_NO_ROWS)
    return RelationSize(rows, len(raw.columns), 8 * rows * len(raw.columns) + sum(size or 0 for size in text_bytes))


def fits_one_machine(relation: DataFrame, size: RelationSize, bytes_per_row: int) -> bool:
    """Tell whether `relation` fits the driver, and an index of `bytes_per_row` fits it and each executor."""
    spark = relation.sparkSession
    return (
        size.rows * size.modes <= MAX_CODES
        and size.label_bytes <= collect_bytes(spark)
        and size.working_bytes(bytes_per_row) <= min(driver_bytes(spark), executor_bytes(spark))
    )


def code_relation(
    relation: DataFrame,
    *,
    bytes_per_row: int = 100,
    size: RelationSize | None = None,
    remedy: str = "",
    ordered: bool = False,
    encode: Encoder = pc.dictionary_encode,
) -> tuple[CodedRelation, dict[str, int]]:
    """Bring a relation to the driver as codes, if it fits. Also returns the counts of its rows, for the summary."""
    size = size or measure_relation(relation)
    if not fits_one_machine(relation, size, bytes_per_row):
        needed = max(size.working_bytes(bytes_per_row), 3 * size.label_bytes) / 2**30
        raise InputError(
            f"The input's {size.rows:,} rows must fit on one machine, in about {needed:.1f} GiB. Raise "
            f"--driver-memory, --executor-memory and spark.driver.maxResultSize{remedy and ', or ' + remedy}."
        )
    table = to_arrow(raw_labels(relation))
    coded, blank = code_columns(table.columns, ordered=ordered, encode=encode)
    return coded, row_counts(table.num_rows, used=len(coded.tuples), blank=blank)


def warn_of_blank(blank: int, read: int) -> None:
    if blank:
        log.warning(f"Skipped {blank:,} of {read:,} rows, which have an empty label.")


def row_counts(read: int, *, used: int, blank: int) -> dict[str, int]:
    """Account for every row: read = used + repeated + filtered + skipped. A job adds what its reader left out."""
    if read == 0:
        raise InputError(_NO_ROWS)
    if used == 0:
        raise InputError(f"All {read:,} rows have an empty label, so there is nothing to mine. Check --columns.")
    warn_of_blank(blank, read)
    return {
        "rows_read": read,
        "rows_used": used,
        "rows_repeated": read - used - blank,
        "rows_filtered": 0,
        "rows_skipped": blank,
    }


def distinct_rows(work: Workspace, relation: DataFrame) -> tuple[DataFrame, int, int]:
    """Save the distinct tuples of clean labels. Also count the rows read, and those with a blank label."""
    labels = as_labels(raw_labels(relation))
    complete = reduce(and_, (F.col(name).isNotNull() for name in labels.columns))
    counted = work.checkpoint(labels.groupBy(*labels.columns).agg(F.count("*").alias("rows")))
    read, blank = counted.agg(F.sum("rows"), F.sum(F.when(~complete, F.col("rows")))).collect()[0]
    return counted.where(complete).drop("rows"), read or 0, blank or 0


def number_labels(workspace: Workspace, labels: DataFrame) -> DataFrame:
    """Give each distinct value of a one-column table a number of its own, below 2^53: `label`, `code`."""
    # A fixed partitioning and order, so that a retried task numbers its labels as the first attempt did.
    ordered = labels.toDF("label").repartition(4 * workspace.cores, "label").distinct().sortWithinPartitions("label")
    return workspace.checkpoint(ordered.select("label", F.monotonically_increasing_id().alias("code")))
