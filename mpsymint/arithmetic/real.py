"""The numbers that the library hands back."""

from typing import Any

import mpmath
from mpmath import libmp

from mpsymint.arithmetic.context import bits_for, digits_in
from mpsymint.arithmetic.exact import Exact, HandedBack, to_exact
from mpsymint.arithmetic.formatting import formatted
from mpsymint.arithmetic.printing import decimal


class Real(mpmath.mpf, HandedBack):
    """An `mpmath.mpf` that prints and pickles whole, where a plain one is cut to `mpmath.mp.prec`.

    Arithmetic on it is mpmath's own: exact operands, and a result rounded to `mpmath.mp.prec`.
    """

    digits: int

    def __str__(self) -> str:
        return decimal(to_exact(self), self.digits)

    def __repr__(self) -> str:
        return f"mpf('{self}')"

    def __format__(self, specification: str) -> str:
        return formatted(to_exact(self), specification, str(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return real, (to_exact(self), max(1, self._mpf_[3]), self.digits)


def real(value: Exact, bits: int, digits: int | None = None) -> Real:
    number = object.__new__(Real)
    number._mpf_ = libmp.from_rational(int(value.numerator), int(value.denominator), bits, "n")
    number.digits = digits or digits_in(bits)
    return number


def real_to_digits(value: Exact, digits: int) -> Real:
    """A value known well beyond `digits`, held so that printing it rounds only once."""
    return real(value, bits_for(digits) + 32, digits)
