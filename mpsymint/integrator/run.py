"""A run at one fixed precision."""

import time
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.context import choose_bits
from mpsymint.arithmetic.exact import ExactLike
from mpsymint.arithmetic.printing import brief
from mpsymint.compiler.registers import Packed, exact_values
from mpsymint.errors import ComputationError, InputError
from mpsymint.integrator.computation import SLICE_SECONDS, SLICE_STATES, Computation
from mpsymint.integrator.invariants import Monitor, sample_steps
from mpsymint.integrator.plan import Plan, method_for, plan_for
from mpsymint.integrator.solver import MapSolver
from mpsymint.integrator.state import State
from mpsymint.integrator.trajectory import Trajectory
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.protocol import System


class Run(Computation):
    def __init__(self, plan: Plan, bits: int) -> None:
        super().__init__(plan.method.system)
        self.plan, self.bits, self.until = plan, bits, plan.until
        self.backend, step_map = plan.method.backend, plan.method.map(bits)
        step_map.expect(plan.steps)
        self._solver = MapSolver(step_map, self.system.initial(bits))
        self._first = State(mpq(0), self._solver.reach(0) or (), self.layout, bits)
        self._written = 0
        self._sample_steps = sample_steps(plan.steps, len(self._first))
        self._last: State | None = None if plan.steps else self._first
        try:
            Monitor(self.system, self._first.values, bits)
        except ComputationError as error:
            if not self.system.names:
                raise InputError(
                    f"at the start, with {bits} bits, {error}: change the initial state"
                ) from None
            raise InputError(
                f"at {bits} bits two bodies start at the same place: raise the precision"
            ) from None

    def settings(self) -> dict[str, str]:
        return self.plan.settings() | {"bits": str(self.bits)}

    def first(self) -> State:
        return self._first

    def advance(self) -> list[State]:
        plan, deadline = self.plan, time.monotonic() + SLICE_SECONDS
        states: list[State] = []
        while not self.finished and len(states) < SLICE_STATES and time.monotonic() < deadline:
            due = self._written + plan.every if plan.every else plan.steps + 1
            output = min(due, plan.steps)
            passed = bisect_right(self._sample_steps, self._solver.done)
            goal = min([output, *self._sample_steps[passed : passed + 1]])
            try:
                numbers = self._solver.after(goal, deadline)
            except ComputationError as error:
                if goal < output and self._solver.done == goal:
                    continue  # the steps went well, and only the look at a sample failed
                self.failure = f"stopped after t = {brief(self._solver.time)}: {error}"
                break
            if numbers is not None and goal < output:
                self.samples.append(exact_values(numbers))
            elif numbers is not None:
                values = numbers if isinstance(numbers, Packed) else exact_values(numbers)
                state = State(goal * plan.method.step, values, self.layout, self.bits)
                if goal == due:
                    states.append(state)
                    self._written = goal
                if goal == plan.steps:
                    self._last = state
        return states

    def closing(self) -> list[State]:
        return [self._last] if self._last is not None and self._written < self.plan.steps else []

    @property
    def finished(self) -> bool:
        return self._last is not None

    @property
    def fraction(self) -> float:
        return float(self._solver.time / self.until) if self.until else 1.0

    def snapshot(self) -> Any:
        return {"written": self._written, "solver": self._solver.snapshot()}

    def restore(self, snapshot: Any) -> None:
        self._written = snapshot["written"]
        self._solver.restore(snapshot["solver"])


def integrate(
    system: System,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    steps: int | None = None,
    until: ExactLike | None = None,
    digits: int | None = None,
    bits: int | None = None,
    every: int | None = None,
    coordinates: str | None = None,
    backend: str = "auto",
    progress: bool = False,
) -> Trajectory:
    """Run a scheme for `steps` steps, or for the whole steps that fit before `until`.

    The working precision is `digits` (50 by default) or `bits`; its last digits hold round-off.
    The first and last states are kept, and one each `every` steps.

    >>> import mpsymint as ms
    >>> ms.integrate(ms.Pendulum(), "SABA4", step="0.5", steps=20, every=5, digits=30)
    <Trajectory: map with round-off, scheme SABA4, step 0.5, bits 103; 5 states, to t = 10>
    """
    plan = plan_for(method_for(system, scheme, step, coordinates, backend), steps, until, every)
    return Run(plan, choose_bits(digits, bits)).collect(progress)


def stream(
    system: System,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    steps: int | None = None,
    until: ExactLike | None = None,
    digits: int | None = None,
    bits: int | None = None,
    every: int | None = 1,
    coordinates: str | None = None,
    backend: str = "auto",
) -> Iterator[State]:
    """Like `integrate`, but lazy and in constant memory. By default it yields every step.

    >>> import mpsymint as ms
    >>> [str(state.t) for state in ms.stream(ms.Pendulum(), "SABA4", step="1/3", steps=3)]
    ['0', '1/3', '2/3', '1']
    """
    plan = plan_for(method_for(system, scheme, step, coordinates, backend), steps, until, every)
    return Run(plan, choose_bits(digits, bits)).states()
