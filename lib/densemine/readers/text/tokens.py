"""Splitting cells into items that may stand in single or double quotes, as ARFF and Python write them."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from densemine.kernels.batches import null_where

QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# Each pattern matches one item, as its first group, with the separators around it.
BETWEEN_COMMAS = rf"(?s)\s*(?:({QUOTED})\s*,?|([^,]*),|([^,]+))"
BETWEEN_BLANKS = rf"(?s)[\s,]*(?:({QUOTED})|([^\s,]+)())[\s,]*"

_END = "\x1f"


def trimmed(cells: pa.Array) -> pa.Array:
    """Return `cells` without outer blanks, and null where nothing is left."""
    cells = pc.utf8_trim_whitespace(cells)
    return null_where(pc.equal(cells, ""), cells)


def tokens(cells: pa.Array, pattern: str, unescape: Callable[[str], str]) -> pa.ListArray:
    """Return the items that `pattern` finds in each of `cells`, without their quotes.

    `unescape` is called once for each distinct quoted item that has a backslash.
    """
    ended = pc.replace_substring_regex(pc.replace_substring(cells, _END, " "), pattern, rf"\1\2\3{_END}")
    lists = pc.split_pattern(pc.replace_substring_regex(ended, f"{_END}$", ""), _END)
    return pa.ListArray.from_arrays(lists.offsets, unquoted(pc.utf8_trim_whitespace(lists.values), unescape))


def unquoted(items: pa.Array, unescape: Callable[[str], str]) -> pa.Array:
    """Remove the quotes around those of `items` that have them, and resolve their backslashes with `unescape`."""
    is_quoted = pc.match_substring_regex(items, f"(?s)^(?:{QUOTED})$")
    items = pc.if_else(is_quoted, pc.utf8_slice_codeunits(items, 1, -1), items)
    is_escaped = pc.and_(is_quoted, pc.match_substring(items, "\\"))
    escaped = pc.dictionary_encode(items.filter(is_escaped))
    resolved = pa.array(map(unescape, escaped.dictionary.to_pylist()), pa.string())
    return pc.replace_with_mask(items, is_escaped, resolved.take(escaped.indices)) if len(escaped) else items
