"""Elementary functions of lanes. Unlike a library's, they give the same bits on any processor."""

import math

from .compiling import helper
from .lanes import Lanes, any_lane, floor, fma, maximum, power_of_two, splat, where

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13, -1, -1))


@helper
def decay(x: Lanes) -> Lanes:
    """Return exp(x) for x ≤ 0. The result is 0 below −700, and for NaN.

    With x = n·ln 2 + r and n whole, exp(x) is 2ⁿ times the Taylor series of exp(r).
    """
    bounded = maximum(x, -700)
    exponent = floor(bounded * (1 / math.log(2)) + 0.5)
    rest = bounded - exponent * _LN2_HIGH - exponent * _LN2_LOW
    total = splat(0)
    for term in _TAYLOR:
        total = fma(total, rest, term)
    return where(x > -700, total * power_of_two(exponent), 0)


@helper
def whole_power(base: Lanes, exponent: Lanes) -> Lanes:
    """Return `base` to a non-negative whole power, by repeated squaring."""
    result = splat(1)
    while any_lane(exponent > 0):
        half = floor(exponent * 0.5)
        result = where(exponent > 2 * half, result * base, result)
        base, exponent = base * base, half
    return result
