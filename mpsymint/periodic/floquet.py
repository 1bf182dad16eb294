"""An orbit's Floquet multipliers with their doubts, and what they say about its stability."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import acb, acb_mat, arb
from gmpy2 import mpq

from mpsymint.arithmetic.balls import ball, midpoint, precision
from mpsymint.arithmetic.exact import Exact, Values, decimal_exponent, largest

_SURE_DIGITS = 4
_FEWEST_DIGITS = 6
"""A modulus must be 1 to this many digits before an orbit is called linearly stable."""


class Multiplier(NamedTuple):
    """A complex number, and a bound on its distance from a multiplier."""

    real: Exact
    imag: Exact
    doubt: Exact

    @classmethod
    def within(cls, z: acb) -> "Multiplier":
        """Return the middle and the reach of a complex ball."""
        reach = midpoint(z.real.rad()) + midpoint(z.imag.rad())
        return cls(midpoint(z.real), midpoint(z.imag), reach)

    def last_place(self, digits: int) -> int:
        """Return the power of ten of the last right digit, with at most `digits` digits in all."""
        places = [decimal_exponent(self.doubt) + 1 + _SURE_DIGITS] if self.doubt else []
        size = largest(self[:2])
        return max([*places, decimal_exponent(size) - digits + 1] if size else places)

    def has_digits(self, digits: int) -> bool:
        """Tell whether this many significant digits are right."""
        return self.doubt * 10 ** (digits + _SURE_DIGITS + 1) < largest(self[:2])

    def side(self) -> int:
        """Return 1 outside the unit circle, −1 inside it, and 0 if the doubt leaves that open."""
        square = self.real**2 + self.imag**2
        return int(square > (1 + self.doubt) ** 2) - int(self.doubt < 1 and square < (1 - self.doubt) ** 2)


def compared_multipliers(tight: Sequence[Values], loose: Sequence[Values], bits: int) -> list[Multiplier]:
    """Return the eigenvalues of a monodromy matrix, with the doubts that a less precise one shows.

    So a double eigenvalue in a Jordan block, such as a Hamiltonian's 1, gets only the digits that it has.
    """
    with precision(2 * bits):
        good, rough = (
            acb_mat([list(map(ball, row)) for row in rows]).mid().eig(algorithm="approx")
            for rows in (tight, loose)
        )
        floor = largest(map(largest, tight)) * mpq(1, 2**bits)
        doubts = [1000 * min(midpoint(arb(abs(z - other))) for other in rough) + floor for z in good]
    return [Multiplier(midpoint(z.real), midpoint(z.imag), doubt) for z, doubt in zip(good, doubts)]


def stability_of(multipliers: Sequence[Multiplier], is_driven: bool, digits: int) -> tuple[str, str]:
    """Return the verdict on an orbit's stability, and its reason as a clause."""
    sides = [z.side() for z in multipliers]
    if 1 in sides:
        return "unstable", "a multiplier has a modulus above 1"
    if sides.count(0) == int(not is_driven):
        which = "every multiplier" if is_driven else "every multiplier but the 1 along the orbit"
        return "stable", f"{which} has a modulus below 1"
    most = max(digits, _FEWEST_DIGITS) + 1
    places = min((-z.last_place(most) for z in multipliers if not z.side()), default=0)
    if places < _FEWEST_DIGITS:
        return "undecided", "too few digits of the multipliers are known"
    return (
        "linearly stable",
        f"no multiplier has a modulus above 1, to {min(places, most - 1)} decimal places",
    )
