"""Enclose the derivatives of an event's time by the inputs of a `Variational` system.

The time of a zero of g changes by −δg/ġ, where δg is the change of g at a fixed time. That formula is
evaluated on balls that hold the event's time and state.
"""

from collections.abc import Sequence

from mpsymint.arithmetic.balls import UNIT, Ball, Balls, Unproved, ball, finite, midpoint, precision
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import DomainError
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.systems.protocol import equations_of
from mpsymint.systems.variational import Variational
from mpsymint.truth.events import EventKind


def enclosed_changes(
    system: Variational, kind: EventKind, point: Sequence[tuple[Exact, Exact]], scales: Values, bits: int
) -> tuple[Values, Values, Values] | None:
    """Return the centres, the radii and the scales of the derivatives, or None if they have no bound.

    `point` has the centre and the radius of each variable at an event, and then of the time. The scale of a
    derivative is how far it would move if the variables of its column moved by their `scales`.
    """
    field, size, t = equations_of(system), system.system.variable_count, point[-1][0]
    formulas = [system.change_of(kind.shifted, k) for k in range(len(system.inputs))]
    with precision(bits):
        ctx, names = Balls(bits), field.with_clock.names
        balls = [ball(x) + ball(radius) * UNIT for x, radius in point]
        balls[-1] += ball(system.start_clock)

        def changes(columns: Sequence[Ball]) -> Sequence[Ball]:
            values = Evaluator(formulas, names, ctx)([*balls[:size], *columns, balls[-1]])
            return finite([-x / slope for x in values])

        try:
            [slope] = Evaluator(field.rates_of([kind.trigger.function]), names, ctx)(balls)
            found = changes(balls[size:-1])
            moved = changes([x + ball(scale) * UNIT for x, scale in zip(balls[size:-1], scales[size:])])
        except (Unproved, DomainError):
            return None
        radii, reaches = (tuple(midpoint(x.rad()) for x in row) for row in (found, moved))
    usual = min(abs(t), system.timescale())  # for a derivative that does not depend on its column
    sizes = tuple(reach if reach > 2 * radius else usual for reach, radius in zip(reaches, radii))
    return tuple(map(midpoint, found)), radii, sizes
