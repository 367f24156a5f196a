"""Labels, tuples, ids, ratios and overlaps."""

from collections import Counter
from fractions import Fraction
from math import prod

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from densemine import InputError
from densemine.kernels.ids import first_equal, id_order, ids_from_arrow, ids_to_arrow, label_digests
from densemine.kernels.labels import code_labels
from densemine.kernels.overlap import take_different
from densemine.kernels.ratios import at_least, more_than
from densemine.kernels.relation import code_columns
from densemine.kernels.rows import identify_sets
from densemine.kernels.tuples import counted_tuples, offsets_of, sorting_order
from tests import naive


def test_labels_are_trimmed_composed_text():
    codes, labels = code_labels(pa.array(["007", "7", " 7\t", "NA", "e\u0301", "\xe9", "\xc9", "", None, "\u00a0"]))
    assert labels.to_pylist() == ["007", "7", "NA", "\xe9", "\xc9"]
    assert codes.tolist() == [0, 1, 1, 2, 3, 3, 4, -1, -1, -1]


def test_a_label_past_the_limit_is_refused():
    code_labels(pa.array(["x" * 65536]))
    with pytest.raises(InputError, match="64 KiB"):
        code_labels(pa.array(["x" * 65537]))


def test_a_blank_takes_its_row_and_that_rows_other_labels_away():
    relation, blank = code_columns([pa.array([10, 2, 3, 2]), pa.array(["b", "a", " ", "a"])], ordered=True)
    assert (blank, relation.tuples.tolist()) == (1, [[0, 1], [1, 0]])
    assert [labels.to_pylist() for labels in relation.labels] == [["10", "2"], ["a", "b"]]


@given(
    st.integers(1, 6).flatmap(lambda n: st.lists(st.tuples(*[st.sampled_from([0, 1, 9, 2**31 - 1])] * n), min_size=1))
)
def test_sorting_tuples_of_any_width(rows):
    columns = list(np.array(rows, np.int32).T)
    assert sorting_order(columns).tolist() == sorted(range(len(rows)), key=rows.__getitem__)
    tuples, counts = counted_tuples(columns)
    assert list(zip(map(tuple, tuples.tolist()), counts.tolist(), strict=True)) == sorted(Counter(rows).items())


def test_digests_are_xxh64_at_every_length():
    labels = [("\xe9abcdefghij" * 20)[:length] for length in range(130)]
    assert label_digests(pa.array(["skipped", *labels])[1:]).tolist() == [naive.digest(x.encode()) for x in labels]


def test_set_ids_ignore_order_and_differ_between_modes():
    sets, sizes = identify_sets(pa.array([[["a", "b"], ["b", "a"]], [["b", "a"], []]]), ["x", "y"])
    ids = ids_to_arrow(sets).to_pylist()
    assert ids == [naive.set_id("ab", 0), naive.set_id("ab", 1), naive.set_id("ab", 0), naive.set_id("", 1)]
    assert (len(set(ids)), sizes.tolist()) == (3, [[2, 2], [2, 0]])


@given(st.lists(st.tuples(*[st.sampled_from([0, 1, 256, 2**63, 2**64 - 1])] * 2), min_size=1))
def test_ids_are_compared_on_all_128_bits(words):
    ids = np.array(words, np.uint64)
    as_bytes = ids_to_arrow(ids).to_pylist()
    assert first_equal(ids).tolist() == [words.index(own) for own in words]
    assert [as_bytes[position] for position in id_order(ids)] == sorted(as_bytes)
    assert ids_from_arrow(ids_to_arrow(ids)[1:]).tolist() == ids[1:].tolist()


@given(st.lists(st.integers(1, 2**31), min_size=1, max_size=16), st.integers(0, 2**31), st.sampled_from([-1, 0, 1]))
def test_ratios_are_exact(sizes, mass, nudge):
    threshold = Fraction(mass, prod(sizes)) * (1 + Fraction(nudge, 10**25))
    above, below = np.array([[mass]]), np.array([sizes])
    assert at_least(above, below, threshold)[0] == (Fraction(mass, prod(sizes)) >= threshold)
    assert more_than(above, below, threshold)[0] == (Fraction(mass, prod(sizes)) > threshold)


@given(
    st.lists(st.tuples(st.frozensets(st.integers(0, 5), min_size=1), st.frozensets(st.integers(0, 3))), min_size=1),
    st.sampled_from(["0", "1/3", "0.5", "1"]),
    st.integers(1, 6),
)
def test_near_copies_are_passed_over(clusters, max_overlap, most):
    sets = [own for cluster in clusters for own in cluster]
    offsets, members = offsets_of(list(map(len, sets))), np.array([x for own in sets for x in own], np.int32)
    taken = take_different(offsets, members, np.arange(len(sets)).reshape(-1, 2), Fraction(max_overlap), most)
    assert [clusters[number] for number in taken] == naive.different(clusters, max_overlap)[:most]
