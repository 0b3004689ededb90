"""exp and log over lanes, to within 2 units in the last place. The C library's do not vectorise."""

import math

from simtest.engine.kernel import inlined
from simtest.engine.lanes import (
    Lanes,
    by_precision,
    exponent_as_low_bits,
    low_bits_as_exponent,
    where,
)

# ln 2 in two parts; the first has 32 bits, so its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
# Adding this rounds to a whole number, and leaves it plus the exponent's bias in the low bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
# The same three for single precision.
_SHORT_LN2_HIGH = 355 / 512
_SHORT_LN2_LOW = math.log(2) - _SHORT_LN2_HIGH
_SHORT_ROUNDER = 1.5 * 2.0**23 + 127
_INVERSE_FACTORIAL = tuple(1 / math.factorial(n) for n in range(14))


@inlined
def larger(value: Lanes, floor: Lanes) -> Lanes:
    """The larger of the two; a NaN in `value` stays."""
    return where(value < floor, floor, value)


@inlined
def smaller(value: Lanes, ceiling: Lanes) -> Lanes:
    """The smaller of the two; a NaN in `value` stays."""
    return where(value > ceiling, ceiling, value)


@inlined
def exp(x: Lanes) -> Lanes:
    """e**x, with x first held between -708 and 709 (-87 and 88 in single precision)."""
    x = smaller(larger(x, by_precision(x, -708.0, -87.0)), by_precision(x, 709.0, 88.0))
    rounder = by_precision(x, _ROUNDER, _SHORT_ROUNDER)
    rounded = x * 1.4426950408889634 + rounder
    twos = rounded - rounder
    r = x - twos * by_precision(x, _LN2_HIGH, _SHORT_LN2_HIGH)
    r -= twos * by_precision(x, _LN2_LOW, _SHORT_LN2_LOW)
    r2, c = r * r, _INVERSE_FACTORIAL
    # Even and odd terms apart: two short chains of dependent instructions instead of a long one.
    even = by_precision(x, c[6] + r2 * (c[8] + r2 * (c[10] + r2 * c[12])), c[6])
    odd = by_precision(x, c[7] + r2 * (c[9] + r2 * (c[11] + r2 * c[13])), c[7])
    even, odd = c[2] + r2 * (c[4] + r2 * even), c[3] + r2 * (c[5] + r2 * odd)
    return (1.0 + (r + r2 * (even + r * odd))) * low_bits_as_exponent(rounded)


@inlined
def log(x: Lanes) -> Lanes:
    """ln x for x between 1e-307 and 1e307 (1e-37 and 1e37), and NaN elsewhere."""
    twos = exponent_as_low_bits(x * 1.4142135623730951)
    twos -= by_precision(x, 2.0**52 + 1023, 2.0**23 + 127)
    f = x * low_bits_as_exponent(by_precision(x, _ROUNDER, _SHORT_ROUNDER) - twos) - 1.0
    s = f / (2.0 + f)  # ln(1 + f) = 2 atanh s
    z = s * s
    w = z * z
    even = 2 / 3 + w * by_precision(x, 2 / 7 + w * (2 / 11 + w * (2 / 15 + w * (2 / 19))), 2 / 7)
    odd = 2 / 5 + w * by_precision(x, 2 / 9 + w * (2 / 13 + w * (2 / 17 + w * (2 / 21))), 2 / 9)
    near_one = f - s * (f - z * (even + z * odd))
    high = by_precision(x, _LN2_HIGH, _SHORT_LN2_HIGH)
    result = twos * high + (near_one + twos * by_precision(x, _LN2_LOW, _SHORT_LN2_LOW))
    is_within = (x >= by_precision(x, 1e-307, 1e-37)) & (x <= by_precision(x, 1e307, 1e37))
    return where(is_within, result, math.nan)


@inlined
def logistic(x: Lanes) -> Lanes:
    """1 / (1 + e**-x)."""
    return 1.0 / (1.0 + exp(-x))
