"""Labels: their one clean form, and their integer codes."""

import unicodedata
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.errors import InputError
from densemine.kernels.arrays import ByteArray, IntArray, LongArray
from densemine.kernels.batches import null_where

MAX_LABEL_BYTES = 64 * 1024

Encoder = Callable[[pa.Array], pa.DictionaryArray]


def clean_labels(labels: pa.Array) -> pa.Array:
    """Put text or integers in the form in which labels are compared: trimmed, in NFC, and null where blank."""
    text = labels.cast(pa.large_string())
    if pa.types.is_integer(labels.type):
        return text
    try:
        text.validate(full=True)
    except pa.ArrowInvalid:
        raise InputError("A label is not valid UTF-8. Decode that column to text before it is mined.") from None
    text = in_nfc(pc.utf8_trim_whitespace(text))
    lengths = pc.binary_length(text)
    if (pc.max(lengths).as_py() or 0) > MAX_LABEL_BYTES:
        label = text.filter(pc.greater(lengths, MAX_LABEL_BYTES))[0].as_py()
        raise InputError(
            f"The label {label[:40]!r}... is longer than the limit of 64 KiB. Shorten or hash such labels."
        )
    return null_where(pc.equal(lengths, 0), text)


def in_nfc(text: pa.Array) -> pa.Array:
    """Put `text` in Unicode NFC."""
    is_ascii = pc.string_is_ascii(text)
    if pc.all(is_ascii).as_py() is not False:
        return text
    if _arrow_composes():
        return pc.utf8_normalize(text, "NFC")
    others = pc.invert(is_ascii).fill_null(False)
    coded = pc.dictionary_encode(text.filter(others))
    composed = [unicodedata.normalize("NFC", label) for label in coded.dictionary.to_numpy(zero_copy_only=False)]
    return pc.replace_with_mask(text, others, pa.array(composed, text.type).take(coded.indices))


@cache
def _arrow_composes() -> bool:
    """Tell whether Arrow gives NFC when asked. Its older versions give NFD, which would change the ids."""
    return bool(pc.utf8_normalize(pa.array(["e\u0301"]), "NFC")[0].as_py() == "\xe9")


class Labels(NamedTuple):
    """The members of a mode, by code: label `i` is the UTF-8 in `data[offsets[i]:offsets[i + 1]]`."""

    offsets: LongArray
    data: ByteArray

    @classmethod
    def of(cls, text: pa.Array) -> "Labels":
        text = text.cast(pa.large_string())
        if len(text) == 0:
            return cls(np.zeros(1, np.int64), np.zeros(0, np.uint8))
        _, offsets, data = text.buffers()
        return cls(np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset), np.frombuffer(data, np.uint8))

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    def text(self) -> pa.Array:
        return pa.LargeStringArray.from_buffers(self.size, pa.py_buffer(self.offsets), pa.py_buffer(self.data))


def code_labels(
    column: pa.Array | pa.ChunkedArray, *, ordered: bool = False, encode: Encoder = pc.dictionary_encode
) -> tuple[IntArray, pa.Array]:
    """Number the distinct clean labels of `column`. Returns each row's code, -1 for a blank, and the labels by code.

    Only the distinct values are cleaned, and integers become text only here. With `ordered`, codes follow the
    labels' order, and so do not depend on the order of the rows.
    """
    if not pa.types.is_integer(column.type):
        column = column.cast(pa.large_string())
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    raw = _encode_close_integers(column) or encode(column)
    labels, codes = clean_labels(raw.dictionary), raw.indices
    if not pa.types.is_integer(column.type) and not labels.equals(raw.dictionary):
        merged = encode(labels)
        labels, codes = merged.dictionary, merged.indices.take(codes)
    coded = codes.fill_null(-1).to_numpy()
    return _renumbered(coded, labels, pc.sort_indices(labels).to_numpy()) if ordered else (coded, labels)


def _encode_close_integers(column: pa.Array) -> pa.DictionaryArray | None:
    """Encode integers by a table over their range, which is quicker than hashing, unless that range is wide."""
    if not pa.types.is_signed_integer(column.type) or column.null_count or not len(column):
        return None
    values = column.to_numpy()
    least, span = int(values.min()), int(values.max()) - int(values.min()) + 1
    if span > min(8 * len(values), 2**31 - 1):
        return None
    places, occurs = np.subtract(values, least, dtype=np.int64), np.zeros(span, np.bool_)
    occurs[places] = True
    codes = (np.cumsum(occurs, dtype=np.int32) - 1)[places]
    return pa.DictionaryArray.from_arrays(codes, np.flatnonzero(occurs) + least, safe=False)


def without_unused(codes: IntArray, labels: pa.Array) -> tuple[IntArray, pa.Array]:
    """Drop the `labels` that none of `codes` stands for, and renumber the rest in their order. No code may be -1."""
    return _renumbered(codes, labels, np.flatnonzero(np.bincount(codes, minlength=len(labels))))


def _renumbered(codes: IntArray, labels: pa.Array, order: np.ndarray) -> tuple[IntArray, pa.Array]:
    """Give code `i` to the label that has code `order[i]`. The last place keeps a blank's -1."""
    new_code = np.full(len(labels) + 1, -1, np.int32)
    new_code[order] = np.arange(len(order), dtype=np.int32)
    return new_code[codes], labels.take(order)


def in_reading_order(labels: pa.Array | pa.ChunkedArray, most: int | None = None) -> pa.Array | pa.ChunkedArray:
    """Sort `labels` as text, but a number at their end by its value: d9 before d10. Return the first `most`."""
    keys = pa.table({"stem": pc.utf8_rtrim(labels, "0123456789"), "length": pc.utf8_length(labels), "label": labels})
    rising = [(name, "ascending") for name in keys.column_names]
    is_cut = most is not None and most < len(labels)
    return labels.take(pc.select_k_unstable(keys, most, rising) if is_cut else pc.sort_indices(keys, rising))
