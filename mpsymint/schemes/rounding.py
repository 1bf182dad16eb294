"""Rounding a scheme's constants once, to the nearest binary number of a given precision.

Rounding an approximation can give the wrong number, however many guard bits it has, if the true value lies
close to the midpoint of two binary numbers. So a value is accepted only when both ends of its error interval
round to the same number, and otherwise it is computed again with more bits (Ziv's strategy).
"""

from collections.abc import Callable, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import rounded_to
from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import ComputationError

_CHECKING_BITS = 128
_MOST_EXTRA_BITS = 4096


def correctly_rounded(compute: Callable[[int], Sequence[Exact]], bits: int, low: bool = False) -> list[Exact]:
    """Return the nearest numbers of `bits` bits to some constants, with ties going to the even one.

    Args:
        compute: A function that returns the constants with an error below 2**−p, given p. That bound is
            widened by the difference from a more precise result. A constant that does not change with p is
            taken as exact.
        bits: The bits of the significand, such as 53 for a double.
        low: Whether to return the low parts instead: what rounding leaves out, itself rounded to `bits`.
    """
    precision = (2 if low else 1) * bits + 32
    limit = precision + _MOST_EXTRA_BITS
    while True:
        coarse, fine = compute(precision), compute(precision + _CHECKING_BITS)
        found = []
        for estimate, value in zip(coarse, fine, strict=True):
            radius = abs(value - estimate) + mpq(2) ** -precision if value != estimate else mpq(0)
            number = _nearest(value, radius, bits)
            if low and number is not None:
                # A weight such as SABA2's 1/2 comes out of irrational nodes, so no interval pins its low part
                # to zero. It is called zero once it is thousands of bits below the last place of the pair.
                is_zero = precision == limit and abs(value - number) <= radius
                number = mpq(0) if is_zero else _nearest(value - number, radius, bits)
            found.append(number)
        if None not in found:
            return found
        if precision == limit:
            raise ComputationError(
                f"a weight lies too near the midpoint of two numbers of {bits} bits to tell which is nearer: "
                "use --digits, or another number of bits"
            )
        precision = min(4 * precision, limit)


def _nearest(value: Exact, radius: Exact, bits: int) -> Exact | None:
    """Return the number to which all of an interval rounds, or None if its ends round differently."""
    lowest, highest = rounded_to(value - radius, bits), rounded_to(value + radius, bits)
    return lowest if lowest == highest else None
