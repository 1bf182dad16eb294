"""The numbers that the library returns, which are mpmath numbers that keep all of their digits."""

import mpmath
from mpmath import libmp

from mpsymint.arithmetic.context import bits_for, digits_in
from mpsymint.arithmetic.exact import Exact, LibraryResult, to_exact
from mpsymint.arithmetic.formatting import formatted
from mpsymint.arithmetic.printing import decimal


class Real(mpmath.mpf, LibraryResult):
    """An `mpmath.mpf` that holds, prints and pickles all of its digits, whatever mpmath's precision is.

    Your own arithmetic on it is mpmath's, which rounds each result to the precision of `mpmath.mp`. So raise
    that precision first, for example with `mpmath.workdps`.

    Format specifications such as ``.3e`` work as they do for floats. One that asks for more digits than `str`
    shows gets those of the binary value, which mean nothing.

    Example:
        >>> import mpmath, mpsymint as ms
        >>> c1 = ms.scheme("SABA2").coefficients(digits=30).c[0]
        >>> c1
        mpf('0.211324865405187117745425609749')
        >>> with mpmath.workdps(30):
        ...     print(2 * c1)
        0.422649730810374235490851219498
    """

    digits: int
    """The number of significant digits that `str` shows."""

    def __str__(self) -> str:
        return decimal(to_exact(self), self.digits)

    def __repr__(self) -> str:
        return f"mpf('{self}')"

    def __format__(self, specification: str) -> str:
        return formatted(to_exact(self), specification, str(self))

    def __reduce__(self) -> tuple[object, ...]:
        return real, (to_exact(self), max(1, self._mpf_[3]), self.digits)


def real(value: Exact, bits: int, digits: int | None = None) -> Real:
    """Round a rational to a `Real` of this many bits, which prints `digits` digits or all that it holds."""
    number = object.__new__(Real)
    number._mpf_ = libmp.from_rational(int(value.numerator), int(value.denominator), bits, "n")
    number.digits = digits or digits_in(bits)
    return number


def real_to_digits(value: Exact, digits: int) -> Real:
    """Return a `Real` that prints `digits` digits, with spare bits so that it is not rounded twice."""
    return real(value, bits_for(digits) + 32, digits)
