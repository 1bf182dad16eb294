"""Enclose every zero of an event's function within a proved step. docs/proof.md gives the argument.

Here g is the event's function along the solution, and θ in [0, 1] is the fraction of the step that has
passed.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb, arb_poly

from mpsymint.arithmetic.balls import UNIT, Ball, Balls, Unproved, ball, finite, precision
from mpsymint.errors import DomainError
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ONE
from mpsymint.proof.steps import Step
from mpsymint.proof.taylor_models import TaylorModel, polynomial_of
from mpsymint.taylor.crossings import Trigger

_SPARE_BITS = 32


class EnclosedZero(NamedTuple):
    """Balls that contain an event's θ and state. An empty state means that an event there is undecided."""

    theta: Ball
    state: Sequence[Ball]


class StepTooLong(Unproved):
    """The error raised when only a shorter step will let the events be proved.

    Either the series of the event's function does not converge over the step, or the step ends too near a
    zero.
    """


class ZeroProver:
    """The search for the events of one trigger, which examines one proved step at a time."""

    def __init__(self, field: Field, trigger: Trigger, bits: int) -> None:
        self._trigger, self._bits = trigger, bits
        derivatives = [trigger.function]
        while len(derivatives) <= max(1, trigger.zero_order):
            derivatives += field.rates_of(derivatives[-1:])
        with precision(bits + _SPARE_BITS):
            self._function, self._slope, self._leading, self._only_where = (
                Evaluator([function], field.with_clock.names, Balls(bits))
                for function in (*derivatives[:2], derivatives[-1], trigger.only_where or ONE)
            )

    def zeros(self, step: Step, is_first: bool) -> list[EnclosedZero]:
        """Return all events of a step in their order, or raise `StepTooLong`.

        If it returns without an undecided event, g is proved not to be zero at the end of the step.
        `is_first` marks the run's first step, where a zero at the very start does not count.
        """
        t, h, polynomials = step.guess.t, step.guess.h, step.guess.polynomials
        terms = 2 + max(self._bits // 8, *(p.length() for p in polynomials))
        with precision(self._bits + _SPARE_BITS, terms):
            tube = [*(p + e for p, e in zip(polynomials, step.errors)), arb_poly([ball(t), ball(h)])]
            models = [TaylorModel(p, terms) for p in tube]
            g, start, found = _along(self._function, models), arb(0), list[EnclosedZero]()
            if is_first and self._trigger.zero_order:
                start = _end_of_first_zero(_along(self._leading, models))
                if self._trigger.early_zero:
                    zero = self._trigger.early_zero(self._bits)
                    if not abs(theta := zero.t / ball(h)) < start:
                        return [EnclosedZero(arb(0), ())]
                    found += [EnclosedZero(theta, zero.state)] * self._trigger.is_event(zero, h)
            elif _sign(_range(g, start, arb(1))):
                return []
            if not _sign(g(start)):
                return [EnclosedZero(start, ())]
            slope = _along(self._slope, models) * ball(h)
            return [*found, *self._matching_zeros(g, slope, start, tube, h > 0)]

    def _matching_zeros(
        self, g: arb_poly, slope: arb_poly, start: Ball, tube: list[arb_poly], forwards: bool
    ) -> Iterator[EnclosedZero]:
        """Yield the zeros of g that have the trigger's direction and meet its `only_where` condition."""
        for theta, sign in _enclosed_zeros(g, slope, start):
            point = [p(theta) for p in tube]
            if sign and self._trigger.slope * sign * (1 if forwards else -1) < 0:
                continue
            where = _sign(self._only_where(point)[0])
            if not sign or not where:
                yield EnclosedZero(theta, ())
                return
            if where > 0:
                yield EnclosedZero(theta, finite(point[:-1]))


def _along(function: Evaluator, models: Sequence[TaylorModel]) -> arb_poly:
    """Return a polynomial that encloses a function of the variables and the time over the step."""
    try:
        return arb_poly(finite(polynomial_of(function(models)[0]).coeffs()))
    except (Unproved, DomainError) as error:
        raise StepTooLong(str(error)) from None


def _sign(x: Ball) -> int:
    """Return the sign of every number in the ball, or 0 if they differ."""
    return int(x > 0) - int(x < 0)


def _range(polynomial: arb_poly, low: Ball, high: Ball) -> Ball:
    """Return a ball that contains the polynomial's values between two points."""
    # Horner's rule on a ball costs far less than a shift to the middle, and next to θ = 0 it is as narrow.
    if _sign(quick := polynomial(low.union(high))) or (low == 0 and high < 2.0**-8):
        return quick
    return polynomial(arb_poly([(low + high) / 2, (high - low) / 2]))(UNIT)


def _end_of_first_zero(derivative: arb_poly) -> Ball:
    """Return a θ up to which g has no zero other than the one at the start of the run.

    `derivative` is the lowest derivative of g that is not zero at the start. It keeps its sign up to that θ.
    """
    end = arb(1)
    while not _sign(_range(derivative, arb(0), end)):
        if not _sign(derivative(arb(0))) or end < 2.0**-1000:
            raise StepTooLong("the event's function leaves zero too slowly to be followed")
        end /= 2
    return end


def _enclosed_zeros(g: arb_poly, slope: arb_poly, start: Ball) -> Iterator[tuple[Ball, int]]:
    """Yield a ball around each zero after `start`, with the sign of g after it, or 0 if that is unknown.

    The interval is cut into pieces on which either g or its slope keeps its sign. Take two points at which
    the sign of g is known, and which are joined by pieces of the second kind. Then g has one zero between
    them if the signs differ, and none if they agree.
    """
    known, sign, pending = start, _sign(g(start)), [(start, arb(1))]
    while pending:
        low, high = pending.pop()
        values = _range(g, low, high)
        if last := _sign(values):
            end = low
        elif _sign(_range(slope, low, high)):
            last, end = _sign(g(high)), high
        elif values.rad() <= 4 * g(low).rad() or not low < (middle := ((low + high) / 2).mid()) < high:
            yield low, 0
            return
        else:
            pending += (middle, high), (low, middle)
            continue
        if last == -sign:
            yield _narrowed(g, slope, known, end, last), last
        if last:
            known, sign = high, last
    if known != 1:
        raise StepTooLong("a step ends too near an event")


def _narrowed(g: arb_poly, slope: arb_poly, low: Ball, high: Ball, last_sign: int) -> Ball:
    """Shrink the bracket of a single zero by the interval Newton method, or by halving where that is slow."""
    while True:
        middle, width = ((low + high) / 2).mid(), (high - low).upper()
        value, slopes = g(middle), _range(slope, low, high)
        if sign := _sign(value):
            low, high = (low, middle) if sign == last_sign else (middle, high)
        if _sign(slopes):
            newton = middle - value / slopes
            low, high = max(low, newton.lower()), min(high, newton.upper())
        if not high - low < width * 3 / 4:
            return low.union(high)
