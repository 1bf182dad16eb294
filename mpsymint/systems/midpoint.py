"""Gragg's midpoint rule, written as a splitting, so that any equations can be extrapolated.

The state is doubled into y and z, with y′ = f(z) and z′ = f(y). If the two start equal, both follow the
equations x′ = f(x). Each half has an exact flow, since the other half stands still, and the leapfrog of
those two flows is the midpoint rule.
"""

from collections.abc import Hashable, Sequence

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.core.flows import Flows, Inner
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import ONE
from mpsymint.systems.protocol import System


class Midpoint(System):
    """A system with its state doubled, so that its leapfrog is the midpoint rule for its equations."""

    def __init__(self, system: System) -> None:
        self._system, self.name, self.columns = system, system.name, system.columns
        self.start_time = system.start_time

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return a drift that advances y at fixed z, and a kick that advances z at fixed y."""
        field = self._system.field()
        has_time = self.start_time is not None
        rates = Evaluator([*field.rates, *[ONE] * has_time], [*field.names, *["t"] * has_time], ctx)

        def moved(x: Sequence[Number], other: Sequence[Number], t: Number) -> tuple[Number, ...]:
            return tuple(value + t * rate for value, rate in zip(x, rates(other)))

        def drift(state: Inner, t: Number) -> Inner:
            return moved(state[0], state[1], t), state[1]

        def kick(state: Inner, t: Number) -> Inner:
            return state[0], moved(state[1], state[0], t)

        return Flows(
            drift,
            (kick,),
            "the midpoint rule has none",
            enter=lambda values: (tuple(values), tuple(values)),
            leave=lambda state, elapsed: state[0][: len(field.names)],
        )

    def laws(self) -> Hashable:
        """Return a key made from the equations of motion, on which alone the flows depend."""
        return "midpoint", self._system.field()

    def initial(self, bits: int) -> Values:
        """Return the original system's state at t = 0. The flows double it when they begin."""
        return self._system.initial(bits)

    def timescale(self) -> Exact:
        """Return the original system's timescale."""
        return self._system.timescale()

    def describe(self) -> dict[str, str]:
        """Return the original system's header lines, since the motion is the same."""
        return self._system.describe()
