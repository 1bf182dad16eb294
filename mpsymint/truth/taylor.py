"""The true flow of any system by Taylor series."""

import math
from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Exact, Values, pack, unpack
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression
from mpsymint.integrator.solver import Solver
from mpsymint.systems.protocol import System, equations_of
from mpsymint.taylor.stepper import SHORTEST_STEP_BITS, StepObserver, Stepper
from mpsymint.type_names import Snapshot


class Taylor(Solver):
    """A solver of a system's equations of motion by Taylor series, to about `bits` bits in each step.

    It adapts a `Stepper`, which knows only a vector field and which describes the optional arguments. A
    `field` takes the place of the system's own.
    """

    def __init__(
        self,
        system: System,
        start: Values,
        bits: int,
        direction: int,
        backend: str,
        nudge: Exact = 0,
        *,
        extra: Sequence[Expression] = (),
        on_step: StepObserver | None = None,
        field: Field | None = None,
        has_floor: bool = True,
        lost_limbs: int = 0,
    ) -> None:
        self._direction, self._timescale = direction, system.timescale()
        self.stepper = Stepper(
            field := field or equations_of(system),
            bits,
            self._timescale,
            backend,
            start_time=system.start_clock,
            extra=extra,
            on_step=on_step,
            check_state=lambda values, t: system.check_resolved(values, t, start, bits),
            # A condition that reaches zero would stall the steps above the limit that suits collisions.
            shortest_step_bits=SHORTEST_STEP_BITS if field.conditions else system.shortest_step_bits,
            nudge=nudge,
            has_floor=has_floor,
            lost_limbs=lost_limbs,
        )
        self.stepper.start(mpq(0), start, direction)

    def expect(self, until: Exact) -> None:
        """Note how far the run will go, which tells whether compiling is worth its cost."""
        self.stepper.horizon = until

    def reach(self, t: Exact, deadline: float = float("inf")) -> Values | None:
        """Return the state at t, or None if `time.monotonic()` passed the deadline on the way.

        With a deadline of minus infinity it takes exactly one step, so that the caller can count them.
        """
        if deadline == -math.inf and t != self.time and abs(step := self.stepper.step()) < abs(t - self.time):
            self.stepper.reach(self.time + step)  # exactly one step, which the caller counts
            return None
        return self.stepper.reach(t, math.inf if deadline == -math.inf else deadline)

    def next_series(self, t: Exact, values: Values) -> tuple[Exact, list[list[Number]]]:
        """Return the step h from this state, and each variable's coefficients in θ = dt/h."""
        self.stepper.start(t, values, self._direction)
        return self.stepper.step(), self.stepper.all_series()

    @property
    def time(self) -> Exact:
        """The time at the end of the last whole step."""
        return self.stepper.t

    def snapshot(self) -> Snapshot:
        """Return the time and the state exactly, as JSON data.

        The released format of checkpoints also has a place for a step, which this solver does not read.
        """
        return pack([self.time, self._direction * self._timescale, self.stepper.values])

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        t, _, values = unpack(snapshot)
        self.stepper.start(t, values, self._direction)
