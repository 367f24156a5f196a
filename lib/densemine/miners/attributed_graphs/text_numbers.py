"""Attributes that hold numbers as text: parsing those that `--width` means, by the rules for a CSV file."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql.types import DoubleType, NumericType, StringType, StructField, StructType

from densemine.errors import InputError
from densemine.kernels.batches import Batches
from densemine.miners.attributed_graphs.widths import Width, widths_by_index
from densemine.readers.columns import listed
from densemine.readers.text.numbers import POINT, Tally, tally_columns, to_numbers
from densemine.spark.collecting import gathered
from densemine.spark.workspace import log


def with_numbers_parsed(attributes: DataFrame, width: Width) -> DataFrame:
    """Parse those text columns of `attributes`, whose id is first, that hold numbers and have a positive `width`.

    A column has the width that names it. The width for all others reaches text only if it reaches no numeric column,
    since beside real numbers a text of digits is more likely a code. Where it does not, the caller is warned.
    """
    names, kinds = attributes.columns[1:], [field.dataType for field in attributes.schema][1:]
    named, others = widths_by_index(width, names)
    text = [index for index, kind in enumerate(kinds) if isinstance(kind, StringType) and named.get(index, others)]
    if not text:
        return attributes
    has_numeric = any(isinstance(kind, NumericType) and index not in named for index, kind in enumerate(kinds))
    numbered = attributes.toDF("id", *(f"column_{index}" for index in range(len(names))))
    tallies = {
        index: tally for index, tally in _tallies(numbered, text).items() if tally.values and tally.holds_numbers()
    }
    passed_over = [index for index in tallies if has_numeric and index not in named]
    if passed_over:
        columns = listed([names[index] for index in passed_over])
        log.warning(
            f"These hold numbers as text, whose values agree only when equal: {columns}. "
            "To compare one as numbers, name it in --width. A width of 0 by name keeps it text, without this warning."
        )
    decimals = {}
    for index in sorted(tallies.keys() - passed_over):
        try:
            decimals[f"column_{index}"] = tallies[index].decimal(names[index], POINT)
        except InputError as error:
            if index in named:
                raise
            log.warning(f"{error} Until then it is text, whose values agree only when equal.")
    if unnamed := [names[index] for index in sorted(tallies) if f"column_{index}" in decimals and index not in named]:
        log.warning(
            f"These hold numbers as text, and are compared as numbers within --width: {listed(unnamed)}. "
            "If one holds codes, give it a width of 0 by name. Naming it in --width turns this warning off."
        )
    if others and not has_numeric and not tallies and not named:
        log.warning("--width has no effect: no attribute holds numbers, and text agrees only when it is equal.")
    return _parsed(numbered, decimals).toDF(*attributes.columns) if decimals else attributes


def _tallies(numbered: DataFrame, indices: list[int]) -> dict[int, Tally]:
    """Count the kinds of cell in each of the columns `indices`, in one scan."""

    def tally(batches: Batches) -> Iterator[dict[int, Tally]]:
        totals: dict[int, Tally] = defaultdict(Tally)
        for ids, *columns in (batch.columns for batch in batches if batch.num_rows):
            for index, own in zip(indices, tally_columns(list(map(_trimmed, columns)), ids, "Attributes"), strict=True):
                totals[index].add(own)
        yield totals

    totals = {index: Tally() for index in indices}
    for part in gathered(numbered.selectExpr("string(id)", *(f"column_{index}" for index in indices)), tally):
        for index, own in part.items():
            totals[index].add(own)
    return totals


def _parsed(numbered: DataFrame, decimals: Mapping[str, str]) -> DataFrame:
    """Make doubles of the columns that `decimals` gives a decimal sign for. A missing value becomes null."""

    def parse(batches: Batches) -> Batches:
        for batch in batches:
            columns = [
                to_numbers(_trimmed(cells), decimals[name]) if name in decimals else cells
                for name, cells in zip(batch.schema.names, batch.columns, strict=True)
            ]
            yield pa.record_batch(columns, names=batch.schema.names)

    fields = [StructField(field.name, DoubleType()) if field.name in decimals else field for field in numbered.schema]
    return numbered.mapInArrow(lambda batches: iter(parse(batches)), StructType(fields))


def _trimmed(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(cells.cast(pa.string()))
