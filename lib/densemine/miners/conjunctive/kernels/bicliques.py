"""ε-bicliques on bitsets: the members of a description, its mass, and whether one cluster covers another."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from densemine.kernels import bitsets
from densemine.kernels.arrays import IntArray, LongArray, WordArray
from densemine.kernels.bitsets import FULL, ZERO, bit, fill, popcount, words_for
from densemine.kernels.compiler import kernel
from densemine.kernels.csr import Csr


class Model(NamedTuple):
    """The options that define a solution, with the minimum sizes as counts."""

    k: int
    epsilon: Fraction
    delta: Fraction
    cover: str
    noisy: bool
    min_points: int
    min_terms: int

    def covers(self, mass: int, other_mass: int, shared: int) -> bool:
        """Test whether one of two clusters, of `mass` and `other_mass` with `shared` edges, δ-covers the other.

        If the larger one is covered then so is the smaller one, so only the smaller one is tested.
        """
        smaller = min(mass, other_mass)
        reference = smaller if self.cover == "own" else mass + other_mass - shared
        return (smaller - shared) * self.delta.denominator <= reference * self.delta.numerator


def allowed_misses(epsilon: Fraction, terms: int) -> int:
    """Return how many of a rule's `terms` a member may lack: ⌊`epsilon` × `terms`⌋."""
    return terms * epsilon.numerator // epsilon.denominator


class AttributeBitsets(NamedTuple):
    """An inverted index: for each attribute, a bitset of the points that have it."""

    bits: WordArray
    points: int

    @classmethod
    def of(cls, rows: Csr, attributes: int) -> "AttributeBitsets":
        """Transpose `rows`, each point's attribute codes below `attributes`. Negative codes are ignored."""
        points = len(rows.indptr) - 1
        return cls(_transpose(rows.indptr, rows.indices, attributes), points)

    def members_of(self, terms: IntArray, misses: int) -> WordArray:
        """Return the bitset of the points that lack at most `misses` of the `terms`."""
        return _members_of(self.bits, self.points, terms, misses)

    def supports(self, attributes: IntArray, points: WordArray) -> LongArray:
        """Count, for each of the `attributes`, how many points of the bitset `points` have it."""
        return _supports(self.bits, attributes, points)


@kernel
def size_of(points: WordArray) -> int:
    """Count the points in the bitset `points`."""
    return bitsets.count(points)


def indices_of(points: WordArray) -> LongArray:
    """List the points in the bitset `points`, in rising order."""
    return np.flatnonzero(np.unpackbits(points.view(np.uint8), bitorder="little"))


@kernel
def shared_edges(
    bits: WordArray, terms: IntArray, members: WordArray, other_terms: IntArray, other_members: WordArray
) -> int:
    """Count the edges in both of two clusters, (`members`, `terms`) and (`other_members`, `other_terms`).

    `bits` has the points of each attribute. Terms are sorted, and members are bitsets.
    """
    shared = position = 0
    for term in terms:
        while position < len(other_terms) and other_terms[position] < term:
            position += 1
        if position < len(other_terms) and other_terms[position] == term:
            for word in range(len(members)):
                shared += popcount(bits[term, word] & members[word] & other_members[word])
    return shared


@kernel
def _transpose(indptr: LongArray, indices: IntArray, attributes: int) -> WordArray:
    bits = np.zeros((attributes, words_for(len(indptr) - 1)), np.uint64)
    for point in range(len(indptr) - 1):
        for position in range(indptr[point], indptr[point + 1]):
            if indices[position] >= 0:
                bits[indices[position], point >> 6] |= bit(point)
    return bits


@kernel
def _members_of(bits: WordArray, points: int, terms: IntArray, misses: int) -> WordArray:
    """Find the points that lack at most `misses` of the `terms`, with bit-sliced counters.

    One word holds one binary digit of the miss counters of 64 points. Each counter starts `misses` below its maximum,
    so it overflows exactly when its point has too many misses.
    """
    words, digits = bits.shape[1], 0
    while misses >> digits > 0:
        digits += 1
    members, carries = np.empty(words, np.uint64), np.empty(words, np.uint64)
    fill(members, points if misses >= 0 else 0)
    counters = np.empty((digits, words), np.uint64)
    for digit in range(digits):
        for word in range(words):
            counters[digit, word] = ZERO if misses >> digit & 1 else FULL
    for term in terms:
        for word in range(words):
            carries[word] = ~bits[term, word]
        for digit in range(digits):
            for word in range(words):
                counter = counters[digit, word]
                counters[digit, word], carries[word] = counter ^ carries[word], counter & carries[word]
        for word in range(words):
            members[word] &= ~carries[word]
    return members


@kernel
def _supports(bits: WordArray, attributes: IntArray, points: WordArray) -> LongArray:
    used, count = np.empty(len(points), np.int64), 0
    for word in range(len(points)):
        used[count] = word
        count += points[word] != ZERO
    supports = np.empty(len(attributes), np.int64)
    for position in range(len(attributes)):
        bitset, support = bits[attributes[position]], 0
        if 8 * count < len(points):  # few words are non-zero: indexing them is faster than a vectorised scan
            for index in range(count):
                support += popcount(bitset[used[index]] & points[used[index]])
        else:
            for word in range(len(points)):
                support += popcount(bitset[word] & points[word])
        supports[position] = support
    return supports
