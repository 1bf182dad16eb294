"""Decide what to do about a variable that a run cannot tell from zero.

Its rate may cancel exactly, and then no precision would give it a digit. Or it may only be small. Balls
around its Taylor coefficients tell the two apart, as far as anything can.
"""

import functools
from collections.abc import Sequence
from contextlib import suppress

from gmpy2 import mpq

from mpsymint.arithmetic.balls import UNIT, Ball, ball, midpoint, precision
from mpsymint.arithmetic.context import bits_for, digits_in
from mpsymint.arithmetic.exact import Exact, Values, decimal_exponent
from mpsymint.errors import ComputationError, InputError
from mpsymint.expressions.nodes import variable
from mpsymint.limits import MAX_DECIDING_BITS
from mpsymint.systems.enclosed_start import enclosed_start
from mpsymint.systems.protocol import System, equations_of
from mpsymint.taylor.cancellation import TINY
from mpsymint.taylor.enclosed_series import enclosed_series

_ORDER = 8
_EFFORT_DIGITS = 100
"""The digits beyond those asked for that are spent on a variable before it is taken as zero."""


class Zeros:
    """The judge of one run's variables that are no larger than their errors."""

    def __init__(self, system: System, digits: int) -> None:
        self._system, self._digits = system, digits

    def missing_digits(self, k: int, t: Exact, values: Values, doubts: Values, working_digits: int) -> int:
        """Return how many more digits variable k needs at the time t, or 0 if it may be taken as zero.

        `doubts` are the errors of the values. A variable that is certain to move, here or at the start,
        needs an error far below the size of that motion.
        """
        with precision(bits := 2 * bits_for(working_digits)):
            state = [ball(x) + ball(doubt) * UNIT for x, doubt in zip(values, doubts)]
        duration = min(abs(t), self._system.timescale())
        here = _motion(self._series(state, t, bits)[k], duration)
        size = here or _motion(self._first_series[k], duration) / 10**_EFFORT_DIGITS
        missing = decimal_exponent(doubts[k] / size) + self._digits if size else 0
        if missing > digits_in(MAX_DECIDING_BITS):  # as in the far tail of a pulse
            missing = 0
        return max(0, missing, self._digits + _EFFORT_DIGITS - working_digits)

    @functools.cached_property
    def _first_series(self) -> list[list[Ball]]:
        return self._series(enclosed_start(self._system, MAX_DECIDING_BITS), mpq(0), MAX_DECIDING_BITS)

    def _series(self, state: Sequence[Ball], t: Exact, bits: int) -> list[list[Ball]]:
        """Return balls around each variable's coefficients, or none if the equations do not give them."""
        with suppress(ComputationError, InputError, NotImplementedError):
            field, clock = equations_of(self._system), self._system.start_clock + t
            return enclosed_series(field, list(map(variable, field.names)), state, clock, _ORDER, bits)
        return [[] for _ in state]


def _motion(coefficients: Sequence[Ball], duration: Exact) -> Exact:
    """Return the largest term of a series over this duration that is certain not to be zero, or else 0."""
    terms = (abs(midpoint(c)) * duration**k for k, c in enumerate(coefficients) if abs(c) > TINY)
    return max(terms, default=mpq(0))
