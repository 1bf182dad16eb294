"""The true flow of any system by Taylor series."""

import math
from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, pack, unpack
from mpsymint.expressions.nodes import Expression
from mpsymint.integrator.solver import Solver
from mpsymint.systems.protocol import System, equations_of
from mpsymint.taylor.stepper import StepObserver, Stepper


class Taylor(Solver):
    """Solves a system's equations of motion to about `bits` bits a step."""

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
    ) -> None:
        self._direction, self._timescale = direction, system.timescale()
        self.stepper = Stepper(
            equations_of(system),
            bits,
            self._timescale,
            backend,
            start_time=system.start_time or mpq(0),
            extra=extra,
            on_step=on_step,
            check_state=lambda values, t: system.check_resolved(values, t, start, bits),
            shortest_step_bits=system.shortest_step_bits,
            nudge=nudge,
        )
        self.stepper.start(mpq(0), start, direction)

    def expect(self, until: Exact) -> None:
        self.stepper.horizon = until

    def reach(self, t: Exact, deadline: float = float("inf")) -> Values | None:
        if deadline == -math.inf and t != self.time and abs(step := self.stepper.step()) < abs(t - self.time):
            self.stepper.reach(self.time + step)  # exactly one step, which the caller counts
            return None
        return self.stepper.reach(t, math.inf if deadline == -math.inf else deadline)

    def next_series(self, t: Exact, values: Values) -> tuple[Exact, list[list[Exact]]]:
        """Return the step h from this state, and each variable's coefficients in θ = dt/h."""
        self.stepper.start(t, values, self._direction)
        return self.stepper.step(), self.stepper.all_series()

    @property
    def time(self) -> Exact:
        return self.stepper.t

    def snapshot(self) -> Any:
        """The format has a place for a step, which this solver does not need."""
        return pack([self.time, self._direction * self._timescale, self.stepper.values])

    def restore(self, snapshot: Any) -> None:
        t, _, values = unpack(snapshot)
        self.stepper.start(t, values, self._direction)
