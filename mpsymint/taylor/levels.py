"""Conversions between positive numbers and their levels, which are base-2 logarithms in units of 1/256."""

import functools

import gmpy2
from gmpy2 import mpq, mpz

from mpsymint.arithmetic.context import rounded_to
from mpsymint.arithmetic.exact import Exact
from mpsymint.compiler.series import LEVELS_PER_BIT, to_floating

_MANTISSA_BITS = 12


@functools.lru_cache(maxsize=4096)
def from_level(level: int) -> Exact:
    """Return 2**(level/256), rounded down to 12 bits so that a sum of such steps stays a short number.

    >>> from_level(512), round(float(from_level(-128)), 3)
    (mpq(4,1), 0.707)
    """
    whole, part = divmod(level, LEVELS_PER_BIT)
    mantissa = gmpy2.iroot(mpz(1) << part + (_MANTISSA_BITS - 1) * LEVELS_PER_BIT, LEVELS_PER_BIT)[0]
    return mantissa * mpq(2) ** (whole + 1 - _MANTISSA_BITS)


def level_of(value: Exact) -> int:
    """Return the level of a number's size. It is too low by less than a tenth of a bit."""
    mantissa, exponent = to_floating(abs(value), 9)
    return (exponent - 1) * LEVELS_PER_BIT + int(mantissa) % LEVELS_PER_BIT


def power_of_two(exponent: Exact) -> Exact:
    """Return roughly 2**exponent, the same on every platform."""
    return from_level(int(exponent * LEVELS_PER_BIT // 1))


def shortened(h: Exact) -> Exact:
    """Round a step to a few bits, so that the exact time stays a short number."""
    return rounded_to(h, _MANTISSA_BITS)
