"""The attribute table: choosing its dimensions, checking it, and converting its rows to numbers."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql.types import AtomicType, DataType, FloatType, NullType, NumericType

from densemine.errors import InputError
from densemine.kernels.arrays import FloatArray, IntArray, LongArray
from densemine.kernels.labels import clean_labels, code_labels
from densemine.readers.attributes import MAX_DIMENSIONS
from densemine.readers.columns import listed
from densemine.readers.in_memory.attributes import ATTRIBUTE_TABLE, attribute_places
from densemine.readers.mismatch import nothing_matches

EXAMPLES = 3


class Dimensions(NamedTuple):
    """The names of the chosen attribute columns. The kernels number the numeric ones first."""

    numeric: list[str]
    categorical: list[str]

    @property
    def names(self) -> list[str]:
        return self.numeric + self.categorical

    @property
    def words(self) -> int:
        """The 64-bit words of a vertex's values on the executors, where a text is a digest of two words."""
        return len(self.numeric) + 2 * len(self.categorical)


NO_DIMENSIONS = Dimensions([], [])


def attribute_rows(
    table: DataFrame, id_column: str | int | None, dimensions: Sequence[str | int] | str | None
) -> tuple[DataFrame, Dimensions]:
    """Select `id_column` and `dimensions` from `table`, and return the rows and the names of the dimensions.

    The rows have the columns `label`, `numbers` (an array, with NaN where missing) and `categories` (an array of text).
    """
    if not isinstance(table, DataFrame):
        raise InputError(f"The attributes must be a Spark DataFrame, not {type(table).__name__}.")
    names, types = table.columns, [field.dataType for field in table.schema]
    id_index, *indices = attribute_places(names, id_column, dimensions)
    _check_columns(names, types, id_index, indices)

    numeric = [index for index in indices if isinstance(types[index], NumericType | NullType)]
    categorical = sorted({*indices} - {*numeric})
    # Convert a float through its decimal text, so that 0.7 stays 0.7 as a double.
    columns = [f"string(c{index})" if isinstance(types[index], FloatType) else f"c{index}" for index in numeric]
    numbers = ", ".join(f"coalesce(double({column}), double('NaN'))" for column in columns)
    categories = ", ".join(f"string(c{index})" for index in categorical)
    rows = table.toDF(*(f"c{index}" for index in range(len(names)))).selectExpr(
        f"string(c{id_index}) AS label",
        f"cast(array({numbers}) AS array<double>) AS numbers",
        f"cast(array({categories}) AS array<string>) AS categories",
    )
    return rows, Dimensions([names[index] for index in numeric], [names[index] for index in categorical])


def _check_columns(names: list[str], types: list[DataType], id_index: int, indices: list[int]) -> None:
    """Raise InputError unless the columns at `id_index` and `indices` can serve as the id and the dimensions."""
    if not 1 <= len(indices) <= MAX_DIMENSIONS:
        raise InputError(
            f"{ATTRIBUTE_TABLE} must have 1 to {MAX_DIMENSIONS:,} dimensions besides the id, and has {len(indices):,}. "
            "Choose them with --dimensions, or give no attributes."
        )
    for index in [id_index, *indices]:
        if not isinstance(types[index], AtomicType | NullType):
            raise InputError(
                f'The attribute "{names[index]}" holds {types[index].simpleString()}, not numbers or text. '
                "Make a column of each of its parts, or leave it out with --dimensions."
            )
    for name, count in Counter(names[index] for index in indices).items():
        if count > 1:
            raise InputError(f'Two dimensions are called "{name}". Rename one, or choose with --dimensions.')


def value_matrix(rows: pa.Table, dimensions: Dimensions) -> FloatArray:
    """Convert attribute `rows` to a matrix with one row per vertex and one column for each of `dimensions`.

    Categories become numeric codes, which are comparable only within this matrix.
    """
    values = np.full((rows.num_rows, len(dimensions.names)), np.nan)
    split = len(dimensions.numeric)
    if dimensions.numeric:
        values[:, :split] = pc.list_flatten(rows["numbers"]).to_numpy().reshape(-1, split)
    if dimensions.categorical and rows.num_rows:
        codes, _ = code_labels(pc.list_flatten(rows["categories"]))
        values[:, split:] = np.where(codes < 0, np.nan, codes).reshape(-1, len(dimensions.categorical))
    return values


def distinct_rows(rows: pa.Table, dimensions: Dimensions) -> tuple[pa.Array, FloatArray]:
    """Return the distinct ids of the attribute `rows`, and the values of each."""
    (codes, labels), values = code_labels(rows["label"]), value_matrix(rows, dimensions)
    return labels, values[one_row_each(codes, labels, values, dimensions)]


def one_row_each(codes: IntArray, labels: pa.Array, values: FloatArray, dimensions: Dimensions) -> LongArray:
    """Return the index of one row of `values` for each of the `labels`, given the `codes` of the rows' ids.

    Rows with a blank id are ignored. Raise InputError if an id has conflicting rows, or if a value is infinite.
    """
    named = np.flatnonzero(codes >= 0)
    chosen = np.empty(len(labels), np.int64)
    chosen[codes[named]] = named

    def examples(indices: LongArray, faults: np.ndarray) -> str:
        cells = {
            labels[codes[indices[row]]].as_py(): faults[row].argmax() for row in np.flatnonzero(faults.any(1))[:100]
        }
        return listed([f"{label} in {dimensions.names[index]}" for label, index in sorted(cells.items())[:EXAMPLES]])

    again = named[chosen[codes[named]] != named]
    these, those = values[again], values[chosen[codes[again]]]
    if (differ := (these != those) & ~(np.isnan(these) & np.isnan(those))).any():
        raise InputError(
            f"An id has two different rows of attributes, such as {examples(again, differ)}. "
            "Keep one row for each id, for instance their mean, or check --id-column."
        )
    if (infinite := np.isinf(values[chosen])).any():
        raise InputError(
            f"An attribute is infinite, such as {examples(chosen, infinite)}. Make it missing, or a finite number."
        )
    return chosen


def no_match(vertices: pa.Array, rows: pa.Table, dimensions: Dimensions) -> InputError:
    """Build the error for attribute `rows` that match none of `vertices`. Both may be samples."""
    numbers = (pc.list_element(rows["numbers"], place) for place in range(len(dimensions.numeric)))
    categories = (pc.list_element(rows["categories"], place) for place in range(len(dimensions.categorical)))
    columns = dict(zip(dimensions.names, [*numbers, *categories], strict=True))
    return nothing_matches(vertices, clean_labels(rows["label"].combine_chunks()), columns)
