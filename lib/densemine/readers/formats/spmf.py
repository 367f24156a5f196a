"""SPMF's transactions: baskets of numbers, whose names may stand above them in lines such as `@ITEM=1=tea`."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densemine.parameters.reading import BLANKS
from densemine.readers.columns import distinct_labels
from densemine.readers.contents import Contents, Format, Holds
from densemine.readers.files import InputFile, read_fully
from densemine.readers.formats.baskets import BASKET_PAIRS
from densemine.readers.request import Request
from densemine.readers.text.encoding import decode_file
from densemine.readers.text.records import split

_ITEM = re.compile(rb"^[ \t]*@ITEM=[ \t]*(\d+)[ \t]*=([^\n]*)", re.MULTILINE)
_NO_ITEMS = re.compile(rb"^[ \t]*[@#%][^\n]*|(?::|SUtility|#SUP)[^\n]*", re.MULTILINE)  # remarks, and utilities
_OF_SEQUENCES = r"^-[12]$|^<\d+>$"  # the end of an itemset or of a sequence, or a time


def read(files: Sequence[InputFile], request: Request) -> Contents:
    """Return the (transaction, item) pairs of `files`. The baskets are numbered from 1, through all the files."""
    parts, encodings, baskets, has_order = [BASKET_PAIRS.empty_table()], [], 0, False
    notes: list[str] = []
    for file, data in read_fully(files):
        blocks, encoding = decode_file(file.name, data, request.reading.encoding)
        encodings.append(encoding)
        named = {number.decode(): name.decode() for block in blocks for number, name in _ITEM.findall(block)}
        numbers, names = pa.array(list(named), pa.string()), distinct_labels(list(named.values()), named, notes)
        for block in blocks:
            records = split(_NO_ITEMS.sub(b"", block), BLANKS, line_breaks=False)
            basket_of_row = baskets + np.cumsum(records.filled_lengths > 0)
            is_mark = pc.match_substring_regex(records.cells, _OF_SEQUENCES).to_numpy(zero_copy_only=False)
            cells = np.flatnonzero(records.is_filled & ~is_mark)
            items = pc.replace_substring_regex(records.cells.take(cells), r"\[\d+\]$", "")
            items = pc.coalesce(names.take(pc.index_in(items, numbers)), items)
            parts.append(pa.table([basket_of_row[records.row_of_cell[cells]], items], schema=BASKET_PAIRS))
            baskets, has_order = int(basket_of_row[-1]), has_order or bool(is_mark.any())
    notes += ["Each line is a sequence, and is read as the basket of its items."] if has_order else []
    return Contents(pa.concat_tables(parts), modes=[0, 1], notes=notes, made_up=["transaction"]).record_encodings(
        encodings
    )


# Names; or a sequence; or two or more items, their total utility, and the utility of each.
_SIGNATURE = (
    rb"\s*+(?:@(?:CONVERTED_FROM_[A-Z]+\s|ITEM=\d)"
    rb"|(?:(?:\d++ ++)++-1 ++)++-2[ ]*+\n|\d++(?: \d++)++:\d++:\d++(?: \d++)++[ ]*+\n)"
)
FORMAT = Format(read, ["encoding"], signature=_SIGNATURE, holds=Holds.PAIRS, refines="transactions", rules=2)
