"""Matrix Market: a pair for each cell that is not zero. Rows and columns are numbered from 1."""

import io
from collections.abc import Sequence
from inspect import signature

import numpy as np
import pyarrow as pa

from densemine.errors import InputError, damaged
from densemine.readers.condition import words_of
from densemine.readers.contents import Contents, Format, Holds, read_each
from densemine.readers.files import InputFile
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_file

_SIGNATURE = rb"(?i)\s*%%?MatrixMarket"


def read(files: Sequence[InputFile], request: Request) -> Contents:
    return read_each(files, lambda name, data: _read(name, data, request))


def _read(name: str, data: bytes, request: Request) -> Contents:
    import scipy
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    blocks, encoding = decode_file(name, data, request.reading.encoding)
    text = b"".join(blocks).lstrip()
    try:
        if b"\0" in text:
            raise ValueError("it holds a zero byte")
        rows, columns, entries, layout, kind, symmetry = mminfo(io.BytesIO(text))
        if kind == "complex":
            raise InputError(f"{name} holds complex numbers. Write it as a real or a pattern matrix.")
        # SciPy allocates the size that the header declares, so check it against the size of the file.
        if (rows * columns // 4 if layout == "array" else entries) > len(text) or min(rows, columns) < 1:
            raise ValueError(
                f"it declares {rows:,} by {columns:,} cells and {entries:,} entries in {len(text):,} bytes"
            )
        if symmetry != "general" and rows != columns:
            raise ValueError(f"it is {symmetry}, but not square")
        if max(rows, columns) >= 2**31 and scipy.__version__.startswith("1.11."):  # its indices would wrap around
            raise InputError(f"{name} has 2^31 rows or columns, or more, which needs SciPy 1.12 or newer.")
        as_array = {"spmatrix": False} if "spmatrix" in signature(mmread).parameters else {}  # since SciPy 1.15
        matrix = coo_array(mmread(io.BytesIO(text), **as_array))
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError, TypeError) as error:  # the last, from SciPy 1.11
        raise damaged(name, f"as Matrix Market: {error}") from None
    values = matrix.data.astype(np.float64)
    is_pair = (values != 0) & ~np.isnan(values)
    pairs = {"row": matrix.row[is_pair].astype(np.int64) + 1, "column": matrix.col[is_pair].astype(np.int64) + 1}
    contents = Contents(pa.table({**pairs, "value": values[is_pair]}), typed=True, modes=[0, 1])
    if symmetry != "general":
        contents.notes.append(f"The matrix is {symmetry}, so each entry off the diagonal gives two pairs.")
    if zeros := int((~is_pair).sum()):
        contents.notes.append(f"{zeros:,} stored cells are zero or NaN, and give no pairs.")
    if (values[is_pair] != 1).any() and "value" not in [*words_of(request.reading.where), *request.named]:
        contents.notes.append('Each cell that is not zero is a pair. --where "value > 2" would choose among them.')
    return contents.record_encodings([encoding])


FORMAT = Format(read, ["encoding"], (".mtx",), signature=_SIGNATURE, holds=Holds.PAIRS)
