"""Enclose a zero of an event's function that is extremely near the start. docs/proof.md gives the argument.

A search by steps could find such a zero only if the whole run had as many digits as cancel in the function.
Here only a few Taylor coefficients at the start need them.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb_poly

from mpsymint.arithmetic.balls import UNIT, Ball, Unproved, ball, finite, precision, sign
from mpsymint.arithmetic.exact import Exact
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, variable
from mpsymint.taylor.enclosed_series import enclosed_series


class EarlyZero(NamedTuple):
    """Balls that contain a simple zero's time, which may have either sign, and the state at that time."""

    t: Ball
    state: Sequence[Ball]
    slope: int
    """The sign of the function's derivative there."""
    side: int
    """The sign of the trigger's `only_where` there, which is 1 if it has none."""


def early_zero(
    field: Field,
    functions: tuple[Expression, Expression],
    start: Sequence[Ball],
    clock: Exact,
    *,
    zero_order: int,
    order: int,
    bits: int,
) -> EarlyZero:
    """Enclose the zero that the first two terms of a function's series predict, or raise `Unproved`.

    `functions` has that function and its `only_where`. The first `zero_order` coefficients are taken to be
    zero, and the series end with a remainder of this `order`, which must be at least two higher.
    """
    field = field.with_clock
    wanted = [*functions, *map(variable, field.names[:-1])]
    with precision(bits):
        start = [*start, ball(clock)]
        at_start = enclosed_series(field, wanted, start, clock, order - 1, bits)
        value, *higher = at_start[0][zero_order:]
        t = times = 2 * UNIT * value / higher[0]
        nearby = enclosed_series(field, wanted, _box(field, start, times, bits), clock, order, bits)
        g, only_where, *state = (arb_poly([*row, rest[order]]) for row, rest in zip(at_start, nearby))
        for _ in range(order):
            t = -value / g.right_shift(zero_order + 1)(t)
            if not (t.is_finite() and times.contains(t)):
                raise Unproved("the zero near the start cannot be enclosed")
        slope = sign(nearby[0][zero_order + 1]) * sign(t) ** zero_order
        return EarlyZero(t, finite([p(t) for p in state]), slope, sign(only_where(t)))


def _box(field: Field, start: Sequence[Ball], times: Ball, bits: int) -> Sequence[Ball]:
    """Return balls that contain the solution at all these times, which lie around zero."""
    box = start
    for _ in range(len(start) + 2):  # a motion may take a pass to get from each variable to the next
        moves = [times * rate for (rate,) in enclosed_series(field, field.rates, box, 0, 0, bits)]
        if all(wide.contains(x + move) for wide, x, move in zip(box, start, moves)):
            return box
        box = [x + 2 * move for x, move in zip(start, moves)]
    raise Unproved("the solution near the start cannot be enclosed")
