"""Batches of formal concepts whose extents are still bitsets.

On dense data, listing the rows takes longer than the search, so it is left until a concept is known to be wanted.
"""

from typing import NamedTuple

import numpy as np

from densemine.kernels.arrays import IntArray, LongArray, WordArray
from densemine.kernels.bitsets import ONE, bit, trailing_zeros
from densemine.kernels.compiler import kernel, step
from densemine.kernels.csr import Csr, entries
from densemine.kernels.tuples import offsets_of
from densemine.miners.concepts.kernels.context import Context
from densemine.miners.concepts.kernels.nodes import Path, bitset_of


class Packed(NamedTuple):
    """Concepts by rank. An extent is a list of 64-bit words, whose bits stand for the rows of its branch's item."""

    branches: IntArray
    sizes: LongArray  # of the extents
    words: Csr  # for each concept, which words it has
    bits: WordArray  # those words
    intents: Csr

    @classmethod
    def empty(cls, concepts: int, words: int, items: int) -> "Packed":
        """Allocate room for this many `concepts`, with this many `words` and `items` in all."""
        word_lists, intents = (Csr(np.zeros(concepts + 1, np.int64), np.empty(own, np.int32)) for own in (words, items))
        return cls(
            np.empty(concepts, np.int32), np.empty(concepts, np.int64), word_lists, np.empty(words, np.uint64), intents
        )

    def first(self, count: int) -> "Packed":
        """Copy the first `count` concepts."""
        firsts = self.words.rows(0, count), self.intents.rows(0, count)
        words, intents = (Csr(own.indptr.copy(), own.indices.copy()) for own in firsts)
        bits = self.bits[: len(words.indices)].copy()
        return Packed(self.branches[:count].copy(), self.sizes[:count].copy(), words, bits, intents)

    def volumes(self) -> LongArray:
        return self.sizes * self.intents.sizes()

    def sides(self, context: Context, chosen: LongArray | None = None) -> tuple[Csr, Csr]:
        """List the `chosen` concepts, or all, in the codes of the first and of the second mode of `context`."""
        intents = self.intents if chosen is None else self.intents.take(chosen)
        chosen = np.arange(len(self.sizes)) if chosen is None else chosen
        indptr = offsets_of(self.sizes[chosen])
        extents = Csr(indptr, np.empty(indptr[-1], np.int32))
        _list_extents(context, self, chosen, extents)
        sides = extents, intents.renamed(context.item_codes)
        return sides[::-1] if context.transposed else sides


@step
def write_concept(path: Path, node: np.void, item: int, batch: Packed, index: int) -> None:
    """Write the concept of `node`, in the branch of `item`, as number `index` of `batch`."""
    start, extent = batch.words.indptr[index], bitset_of(path, node, -1)
    words, bits, count = batch.words.indices[start:], batch.bits[start:], 0
    if node["one_word"]:
        rest = extent[0]
        while rest:
            place, rest = path.few_rows[trailing_zeros(rest)], rest & (rest - ONE)
            words[count], bits[count], count = place >> 6, bit(place), count + 1
    else:
        numbers, count = path.items[node["start"] :], len(extent)
        for word in range(count):
            words[word], bits[word] = numbers[word], extent[word]
    intent = batch.intents.indices[batch.intents.indptr[index] :]
    for position in range(node["intent_size"]):
        intent[position] = path.intent[position]
    batch.branches[index], batch.sizes[index], batch.words.indptr[index + 1] = item, node["size"], start + count
    batch.intents.indptr[index + 1] = batch.intents.indptr[index] + node["intent_size"]


@step
def list_rows(batch: Packed, index: int, rows: IntArray, out: IntArray) -> None:
    """Write the extent of concept `index` of `batch` to `out`, given the `rows` of its branch."""
    count = np.uint64(0)
    for slot in range(batch.words.indptr[index], batch.words.indptr[index + 1]):
        rest, first = batch.bits[slot], np.uint64(64 * batch.words.indices[slot])
        while rest:
            out[count], count = rows[first + np.uint64(trailing_zeros(rest))], count + ONE
            rest &= rest - ONE


@kernel
def _list_extents(context: Context, batch: Packed, chosen: LongArray, extents: Csr) -> None:
    """Fill `extents` with the codes of the rows of the `chosen` concepts of `batch`."""
    codes, branch = np.empty(len(context.row_codes), np.int32), -1
    for place, index in enumerate(chosen):
        if batch.branches[index] != branch:
            branch = batch.branches[index]
            for position, row in enumerate(entries(context.items, branch)):
                codes[position] = context.row_codes[row]
        list_rows(batch, index, codes, entries(extents, place))
