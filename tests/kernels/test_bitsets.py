import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from densemine.kernels import bitsets

ELEMENTS = 150
sets = st.sets(st.integers(0, ELEMENTS - 1))


def as_bits(elements):
    bits = np.zeros(bitsets.words_for(ELEMENTS), np.uint64)
    for element in elements:
        bitsets.add(bits, element)
    return bits


def as_list(bits):
    out = np.empty(ELEMENTS, np.int32)
    return out[: bitsets.list_elements(bits, out)].tolist()


@settings(derandomize=True, deadline=None)
@given(sets, sets)
def test_bitsets_behave_as_sets(first, second):
    bits, other = as_bits(first), as_bits(second)
    assert as_list(bits) == sorted(first)
    assert [element for element in range(ELEMENTS) if bitsets.has(bits, element)] == sorted(first)
    assert bitsets.count(bits) == len(first)
    assert bitsets.count_common(bits, other) == len(first & second)
    for element in second:
        bitsets.remove(bits, element)
    assert as_list(bits) == sorted(first - second)


def test_fill_stops_at_any_element():
    bits = as_bits([ELEMENTS - 1])
    for elements in (0, 1, 63, 64, 65, 128, ELEMENTS):
        bitsets.fill(bits, elements)
        assert as_list(bits) == list(range(elements))
