"""The quality γ^a · |O|^b · |S|^c of a cluster (Definition 4), from its minimum degree, size and dimensions.

The search works with the logarithm of the quality, as a double. To allow for rounding, a bound prunes only if it is
worse than a cluster by a margin. Two clusters whose qualities are within `MARGIN` are compared by fixed-point
logarithms of 200 bits or more. These are sums of the logarithms of primes, so equal qualities are equal in every bit.
"""

import math
from collections.abc import Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from densemine.kernels.arrays import FloatArray, LongArray
from densemine.kernels.compiler import step

MARGIN = 1e-9
ROUNDING = 1e-12  # the logarithms of equal qualities differ by less
NO_QUALITY = -1e9  # below every quality
_ZERO = -1e3  # the logarithm of quality 0, which an empty subspace has unless c = 0

Shape = tuple[Any, Any, Any]  # of a cluster: its minimum degree, its size and its number of dimensions

_DIGIT_BITS = 48
_FRACTION_BITS = 200


def float_logs(exponents: Sequence[Fraction], count: int) -> FloatArray:
    """Return a table whose entry [i, n] is `exponents[i]` times log n, for n below `count`.

    The exponents are scaled so that the largest is 1, which keeps the order of the qualities.
    """
    weights = np.array([float(exponent / (max(exponents) or 1)) for exponent in exponents])
    logs = np.outer(weights, np.log(np.maximum(np.arange(count), 1)))
    logs[2, 0] = _ZERO if exponents[2] else 0
    return logs


@lru_cache(maxsize=64)
def fixed_point_logs(exponents: tuple[Fraction, ...], count: int) -> LongArray:
    """Return a table whose entry [i, n] is `exponents[i]` times log n in fixed point, for n below `count`.

    The exponents are scaled to integers. The last axis holds the 48-bit digits, the least significant first.
    """
    scale = math.lcm(*(exponent.denominator for exponent in exponents))
    integers = [int(exponent * scale) for exponent in exponents]
    bits = _FRACTION_BITS + max(integers).bit_length()
    logs, context = [0] * count, Context(prec=bits // 3 + 10)
    for prime in range(2, count):
        if logs[prime] == 0:
            log, power = int(context.multiply(context.ln(prime), 1 << bits)), prime
            while power < count:
                logs[power::power] = [earlier + log for earlier in logs[power::power]]
                power *= prime
    shifts = range(0, (max(integers) * max(logs)).bit_length() + 1, _DIGIT_BITS)
    return np.array(
        [[[weight * log >> shift & 2**_DIGIT_BITS - 1 for shift in shifts] for log in logs] for weight in integers]
    )


@step
def log_quality(logs: FloatArray, degree: int, size: int, dims: int) -> float:
    """Return the logarithm of the quality of a cluster with this minimum `degree`, `size` and number of `dims`.

    It never decreases as `degree` or `dims` increases, even with rounding, so upper bounds on those give one on it.
    """
    if logs[2, dims] == _ZERO:
        return _ZERO
    return logs[0, degree] - logs[0, size - 1] + logs[1, size] + logs[2, dims]


@step
def has_higher_quality(exact_logs: LongArray, first: np.void, second: np.void) -> bool:
    """Tell whether the cluster with the record `first` has a strictly higher quality than `second`."""
    if abs(first["quality"] - second["quality"]) > MARGIN or first["quality"] == _ZERO:
        return first["quality"] > second["quality"]
    first_shape, second_shape = _shape(first), _shape(second)
    return first_shape != second_shape and _exact_sign(exact_logs, first_shape, second_shape) > 0


@step
def is_isolated(logs: FloatArray, exact_logs: LongArray, cluster: np.void, max_size: int, max_dims: int) -> bool:
    """Tell whether every possible quality within twice the margin of `cluster`'s is exactly equal to it.

    A bound that equals its quality but for rounding then proves that nothing is better. `max_size` and `max_dims` limit
    the possible clusters.
    """
    lowest, highest = cluster["quality"] - 2 * MARGIN, cluster["quality"] + 2 * MARGIN
    for size in range(2, max_size + 1 if cluster["quality"] > _ZERO else 0):
        for dims in range(max_dims + 1):
            degree, end = 1, size
            while degree < end:
                middle = (degree + end) >> 1
                degree, end = (middle + 1, end) if log_quality(logs, middle, size, dims) < lowest else (degree, middle)
            while degree < size and log_quality(logs, degree, size, dims) <= highest:
                if _exact_sign(exact_logs, (degree, size, dims), _shape(cluster)):
                    return False
                degree += 1
    return True


@step
def _shape(cluster: np.void) -> Shape:
    """Return what the quality of the record `cluster` depends on."""
    return np.int64(cluster["degree"]), np.int64(cluster["size"]), np.int64(cluster["rest"])


@step
def _exact_sign(exact_logs: LongArray, first: Shape, second: Shape) -> int:
    """Return the sign of the quality of the shape `first` less that of `second`."""
    carry, differ = 0, False
    for index in range(exact_logs.shape[2]):
        total = carry + _digit(exact_logs, first, index) - _digit(exact_logs, second, index)
        differ |= total & (1 << _DIGIT_BITS) - 1 != 0
        carry = total >> _DIGIT_BITS
    return -1 if carry < 0 else 1 if carry or differ else 0


@step
def _digit(exact_logs: LongArray, shape: Shape, index: int) -> int:
    """Return digit `index` of the fixed-point logarithm of the quality of `shape`, before carrying."""
    degree, size, dims = shape
    density = exact_logs[0, degree, index] - exact_logs[0, size - 1, index]
    return density + exact_logs[1, size, index] + exact_logs[2, dims, index]


def qualities(exponents: Sequence[Fraction], degrees: LongArray, sizes: LongArray, dims: LongArray) -> FloatArray:
    """Return the qualities of clusters with these minimum `degrees`, `sizes` and numbers of `dims`.

    Each is computed to 50 digits and then rounded to a double, so that equal qualities are reported as equal.
    """
    shape = (sizes.max(initial=0) + 1, sizes.max(initial=0) + 1, dims.max(initial=0) + 1)
    kinds, kind_of = np.unique(np.ravel_multi_index((degrees, sizes, dims), shape), return_inverse=True)
    with localcontext(Context(prec=50, Emax=MAX_EMAX, Emin=MIN_EMIN)):
        powers = [Decimal(exponent.numerator) / exponent.denominator for exponent in exponents]

        def quality(degree: int, size: int, dims: int) -> float:
            bases = (Decimal(degree) / (size - 1), Decimal(size), Decimal(dims))
            return float(math.prod(base**power for base, power in zip(bases, powers, strict=True) if power))

        return np.array([quality(*kind) for kind in np.transpose(np.unravel_index(kinds, shape)).tolist()])[kind_of]
