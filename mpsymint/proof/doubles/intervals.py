"""IntervalArray arithmetic on arrays of doubles, which also bounds the round-off at the working precision.

An interval contains the true value of a formula, for every input in the inputs' intervals. It also contains
the value that the run computes at the working precision. Its `error` bounds the distance between those two
for one and the same input. As in `upper_bounds`, infinity or NaN means that no bound is known.
"""

import operator
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from flint import arb

from mpsymint.arithmetic.balls import Ball, Unproved, ball, precision
from mpsymint.arithmetic.context import FUNCTIONS, Context, Number
from mpsymint.arithmetic.duals import Dual, DualContext
from mpsymint.arithmetic.exact import Exact, ExactLike, to_exact
from mpsymint.arithmetic.functions import ELEMENTARY, slope_of
from mpsymint.proof.doubles.upper_bounds import MARGIN, ROUNDING, TINY, Doubles, up


class IntervalArray:
    """An array of intervals, each of the numbers within `radius` of `middle`.

    `error` bounds the run's round-off. It is None for a derivative, since the run computes none. The
    context's `zero` is exact, and stays so in products and quotients.
    """

    def __init__(self, ctx: "Intervals", middle: Doubles, radius: Doubles, error: Doubles | None) -> None:
        self.ctx, self.middle, self.radius, self.error = ctx, middle, radius, error

    @cached_property
    def largest(self) -> Doubles:
        """The largest absolute value in each interval. It may be too low by one rounding."""
        return np.abs(self.middle) + self.radius

    @cached_property
    def _as_factor(self) -> tuple[Doubles, Doubles]:
        """Upper bounds on the radius, with a product's rounding included, and on the absolute value."""
        return up(self.radius + ROUNDING * np.abs(self.middle)), up(self.largest)

    @property
    def least(self) -> Doubles:
        """A positive lower bound on the absolute values in each interval, or NaN if it comes near zero."""
        size = np.abs(self.middle)
        return np.where(2 * self.radius < size, (size - self.radius) * (1 - MARGIN), np.nan)

    def rounded(self, middle: Doubles, radius: Doubles, error: Doubles | None) -> "IntervalArray":
        """Return the result of an operation, with that operation's own rounding added to both bounds.

        `radius` and `error` are the parts that come from the operands.
        """
        radius = self.ctx.widening * (radius + self.ctx.rounding * np.abs(middle)) + TINY
        if error is not None:
            error = up(error + self.ctx.unit * (np.abs(middle) + radius))
        return IntervalArray(self.ctx, middle, radius, error)

    def _times_zero(self) -> "IntervalArray":
        """Return the exact zero, or raise `Unproved` if this factor may be infinite or undefined."""
        if not np.isfinite(self.radius).all():
            raise Unproved("a factor of zero has no bound")
        return self.ctx.zero

    def __neg__(self) -> "IntervalArray":
        return (
            self if self is self.ctx.zero else IntervalArray(self.ctx, -self.middle, self.radius, self.error)
        )

    def __add__(self, operand: "IntervalArray | ExactLike") -> "IntervalArray":
        other = self.ctx.number(operand)
        if self.ctx.zero in (self, other):
            return other if self is self.ctx.zero else self
        error = None if self.error is None or other.error is None else self.error + other.error
        return self.rounded(self.middle + other.middle, self.radius + other.radius, error)

    def __sub__(self, operand: "IntervalArray | ExactLike") -> "IntervalArray":
        return self + -self.ctx.number(operand)

    def __mul__(self, operand: "IntervalArray | ExactLike") -> "IntervalArray":
        other, error = self.ctx.number(operand), None
        if self.ctx.zero in (self, other):
            return (other if self is self.ctx.zero else self)._times_zero()
        if self.error is None:  # most of the work is here, and one factor serves a whole gradient
            reach, size = other._as_factor
            radius = np.abs(self.middle) * reach + self.radius * size + TINY
            return IntervalArray(self.ctx, self.middle * other.middle, radius, None)
        if other.error is not None:
            error = self.error * other.largest + other.error * self.largest
        radius = np.abs(self.middle) * other.radius + self.radius * other.largest
        return self.rounded(self.middle * other.middle, radius, error)

    def __truediv__(self, operand: "IntervalArray | ExactLike") -> "IntervalArray":
        other, error = self.ctx.number(operand), None
        if self is self.ctx.zero:
            return self * (1 / other)
        middle, least = self.middle / other.middle, other.least
        radius = up(self.radius + up(np.abs(middle)) * other.radius) / least
        if self.error is not None and other.error is not None:
            error = up(self.error + up(np.abs(middle) + radius) * other.error) / least
        return self.rounded(middle, radius, error)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, operand: "IntervalArray | ExactLike") -> "IntervalArray":
        return self.ctx.number(operand) - self

    def __rtruediv__(self, operand: "IntervalArray | ExactLike") -> "IntervalArray":
        return self.ctx.number(operand) / self

    def sqrt(self) -> "IntervalArray":
        """Return the square root, which is NaN unless the interval is well above zero."""
        middle, least = np.sqrt(self.middle), np.sqrt(self.least)
        return self.rounded(middle, self.radius / least, None if self.error is None else self.error / least)

    def by_arb(self, function: str, slope: Callable[["IntervalArray"], Doubles | float]) -> "IntervalArray":
        """Apply the named function in Arb, since the C library gives no error bounds.

        `slope` is given the result, and returns a bound on the function's derivative over this interval.
        """
        if self is self.ctx.zero and ELEMENTARY[function].exact == (0, 0):
            return self
        middles, radii = np.broadcast_arrays(self.middle, self.radius)
        with precision(64):
            balls = [
                getattr(arb(*pair), function)()
                for pair in zip(middles.ravel().tolist(), radii.ravel().tolist())
            ]
        middle = np.reshape(list(map(float, balls)), middles.shape)
        radius = np.reshape([float(x.rad()) if x.is_finite() else np.nan for x in balls], middles.shape)
        result = self.rounded(middle, radius, None)
        return self.rounded(middle, radius, None if self.error is None else self.error * slope(result))


class Intervals(Context):
    """The arithmetic context of intervals, for a run that rounds to nearest with `bits` bits."""

    backend = "intervals"

    def __init__(self, bits: int) -> None:
        self.unit, self.rounding = 2.0**-bits, ROUNDING + 2.0**-bits
        self.widening = (1 + MARGIN) * (1 + self.rounding)  # as in `up`, and for the rounding of the radius
        for name in FUNCTIONS:
            setattr(self, name, partial(self._applied, name))
        # These have quicker bounds on their slopes.
        self.sqrt = IntervalArray.sqrt
        self.sin, self.cos, self.tanh = (
            operator.methodcaller("by_arb", name, lambda result: 1.0) for name in ("sin", "cos", "tanh")
        )
        self.exp, self.cosh = (
            operator.methodcaller("by_arb", name, lambda result: result.largest) for name in ("exp", "cosh")
        )
        self.sinh = operator.methodcaller("by_arb", "sinh", lambda result: 1 + result.largest)
        self.log = lambda x: x.by_arb("log", lambda result: up(1 / x.least))
        self.atan2 = _no_angles
        self.zero = IntervalArray(self, np.zeros(()), np.zeros(()), np.zeros(()))
        super().__init__(bits)

    def _applied(self, function: str, x: IntervalArray) -> IntervalArray:
        """Apply the named function, whose slope is bounded by the interval of its derivative."""
        return x.by_arb(function, lambda result: up(slope_of(function)(self, x, result).largest))

    def around(self, *balls: Ball) -> IntervalArray:
        """Return the interval of a constant in a ball, which the run rounds from the ball's midpoint.

        Several balls give a column, with one row for each stage.
        """
        if all(x.is_zero() for x in balls):
            return self.zero
        shape = (-1, 1) if len(balls) > 1 else ()
        middle, radius = (np.reshape(list(map(float, xs)), shape) for xs in (balls, map(arb.rad, balls)))
        return IntervalArray(self, middle, radius, radius).rounded(middle, radius, radius)

    def round(self, value: Exact) -> IntervalArray:
        """Return the interval of an exact constant, which the run rounds to the working precision."""
        if value == 1:
            return IntervalArray(self, np.ones(()), np.zeros(()), np.zeros(()))
        with precision(2 * self.bits + 64):
            return self.around(ball(value))

    def number(self, value: IntervalArray | ExactLike) -> IntervalArray:
        """Return an interval as it is, and convert any other number to one."""
        return value if isinstance(value, IntervalArray) else self.round(to_exact(value))

    @property
    def pi(self) -> IntervalArray:
        """The interval of π."""
        with precision(2 * self.bits + 64):
            return self.around(arb.pi())


def _no_angles(y: IntervalArray, x: IntervalArray) -> IntervalArray:
    """Refuse atan2, which has no bound in doubles, so that the step is proved in Arb."""
    raise Unproved("an angle is left to Arb")


class DualIntervals(DualContext):
    """The context of dual numbers over intervals, which encloses values together with their derivatives."""

    base: Intervals

    def __init__(self, bits: int) -> None:
        super().__init__(Intervals(bits))
        self.recorded: list[IntervalArray] = []
        """The roots and residuals of Kepler's equation that the run recorded, in the order of their use."""
        self.durations: tuple[Number, Sequence[Ball]] = None, ()
        """The durations of the stages that are being bounded, as one number and as balls."""

    def from_balls(self, *balls: Ball) -> Dual:
        """Return the constant that lies in these balls, of which there is one for each stage."""
        return self.dual(self.base.around(*balls))

    def holds(self, relation: Callable[[Number, Number], Number], x: Dual, y: Dual) -> bool:
        """Return the outcome of a comparison, or raise `Unproved` if it varies over the array."""
        difference = x.value - y.value
        outcomes = relation(difference.middle, 0)
        if not (np.abs(difference.middle) > difference.radius).all() or outcomes.any() != outcomes.all():
            raise Unproved("a branch cannot be decided")
        return bool(outcomes.all())
