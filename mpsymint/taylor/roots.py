"""Find where a polynomial changes sign on [0, 1]. Two roots are told apart however close they are."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from mpsymint.arithmetic.context import Number


class Piece(NamedTuple):
    """A part of [0, 1] on which the polynomial keeps its sign, or only rises, or only falls."""

    start: Number
    end: Number
    last_sign: int | None
    """The sign at the end, or None if the polynomial is too near zero on the piece to tell anything."""


def pieces(coefficients: Sequence[Number], band: Number, start: Number, width: Number) -> Iterator[Piece]:
    """Cut the interval of this `start` and `width` into pieces, and yield them from left to right.

    The polynomial's own variable goes from 0 to 1 across the interval. A value within `band` of zero may have
    either sign. The numbers may be floats, or those of any context.
    """
    terms, band = _significant(coefficients, band)
    constant, change = terms[0], sum(map(abs, terms[1:]))
    if abs(constant) > change + band:
        yield Piece(start, start + width, 1 if constant > 0 else -1)
    elif abs(constant) + change < 4 * band:
        yield Piece(start, start + width, None)
    elif 2 * abs(terms[1]) > band + sum([k * abs(term) for k, term in enumerate(terms)]):
        last = sum(terms)
        yield Piece(start, start + width, 1 if last > 0 or (not last and terms[1] > 0) else -1)
    else:
        left = [term / 2**k for k, term in enumerate(terms)]
        yield from pieces(left, band, start, width / 2)
        yield from pieces(_shifted(left), band, start + width / 2, width / 2)


def _significant(coefficients: Sequence[Number], band: Number) -> tuple[Sequence[Number], Number]:
    """Drop the last terms while they are far within the band, and widen the band by as much."""
    count, dropped = len(coefficients), 0
    while count > 2 and (more := dropped + count * abs(coefficients[count - 1])) * 1024 < band:
        count, dropped = count - 1, more
    return coefficients[:count], band + dropped


def _shifted(coefficients: Sequence[Number]) -> list[Number]:
    """Return the coefficients of p(x + 1)."""
    shifted = list(coefficients)
    for lowest in range(len(shifted) - 1):
        for k in range(len(shifted) - 2, lowest - 1, -1):
            shifted[k] += shifted[k + 1]
    return shifted


def without_root(coefficients: Sequence[Number], root: Number) -> list[Number]:
    """Return the coefficients of p(x)/(x − root). Those of a small root are found without cancellation."""
    return list(accumulate(coefficients[:0:-1], lambda higher, own: own + root * higher))[::-1]


def value_and_slope(coefficients: Sequence[Number], x: Number) -> tuple[Number, Number]:
    """Return p(x) and p′(x)."""
    value = slope = x - x
    for coefficient in reversed(coefficients):
        value, slope = value * x + coefficient, slope * x + value
    return value, slope


def root_in(coefficients: Sequence[Number], piece: Piece, bits: int) -> Number:
    """Return the root within a piece to about `bits` bits, by Newton's method with bisection as a safeguard.

    If the polynomial has the piece's last sign all along, the result is near the start of the piece.
    """
    low, high, last_sign = piece
    x = (low + high) / 2
    for _ in range(2 * bits):
        value, slope = value_and_slope(coefficients, x)
        low, high = (low, x) if value * last_sign > 0 else (x, high)
        if slope * last_sign > 0 and low <= (better := x - value / slope) <= high:
            if abs(better - x) * 2 ** (3 * bits // 4) <= abs(x):
                return better
            x = better
        else:
            x = (low + high) / 2
    return x


def by_secants(function: Callable[[Number], Number], x: Number, slope: Number, bits: int) -> Number:
    """Return a simple root to within about 2**−bits, by the secant method.

    `x` must be a close estimate of the root, and `slope` one of the derivative there.
    """
    value = function(x)
    for _ in range(bits):
        step = value / slope
        x, before = x - step, value
        if abs(step) * 2 ** (2 * bits // 3) < 1 or (value := function(x)) == before:
            break
        slope = (before - value) / step
    return x
