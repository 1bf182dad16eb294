"""Run a scheme at one working precision."""

import time
from bisect import bisect_right
from collections.abc import Iterator

from mpsymint.arithmetic.context import choose_bits
from mpsymint.arithmetic.exact import ExactLike
from mpsymint.arithmetic.printing import brief
from mpsymint.compiler.registers import Packed, exact_values
from mpsymint.errors import ComputationError, InputError
from mpsymint.integrator.computation import SLICE_SECONDS, SLICE_STATES, Computation
from mpsymint.integrator.plan import Plan, method_for, plan_for, plan_in
from mpsymint.integrator.solver import MapSolver
from mpsymint.results.continuation import Resources
from mpsymint.results.description import Description
from mpsymint.results.invariants import Monitor, sample_steps
from mpsymint.results.state import State
from mpsymint.results.trajectory import Trajectory
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.protocol import System, SystemLike
from mpsymint.type_names import Snapshot


class Run(Computation):
    """A scheme applied at one working precision. Its states hold round-off."""

    def __init__(self, plan: Plan, bits: int) -> None:
        super().__init__(plan.method.system)
        self.plan, self.bits, self.until = plan, bits, plan.until
        self.backend = plan.method.backend
        step_map = plan.method.map(bits)
        step_map.expect(plan.steps)
        self._solver = MapSolver(step_map, self.system.initial(bits))
        self._first = State(self.system.t0, self._solver.reach(0) or (), self.layout, bits)
        self._written = 0
        self._sample_steps = sample_steps(plan.steps, len(self._first))
        self._last: State | None = None if plan.steps else self._first
        try:
            Monitor(self.system, self._first.values, bits)
        except ComputationError as error:
            if not self.system.has_bodies:
                raise InputError(
                    f"at the start, with {bits} bits, {error}: change the initial state"
                ) from None
            raise InputError(
                f"at {bits} bits two bodies start at the same place: raise the precision"
            ) from None

    def settings(self) -> dict[str, str]:
        """Return the plan's header lines, and the working precision."""
        return self.plan.settings() | {"bits": str(self.bits)}

    def first(self) -> State:
        """Return the initial state, rounded to the working precision."""
        return self._first

    def advance(self) -> list[State]:
        """Take steps for one slice, and return the output states that they reached."""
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
                    continue  # the steps went well, and only the output of a sample failed
                self.failure = f"stopped after t = {brief(self.system.t0 + self._solver.time)}: {error}"
                break
            if numbers is not None and goal < output:
                self.samples.append(exact_values(numbers))
            elif numbers is not None:
                values = numbers if isinstance(numbers, Packed) else exact_values(numbers)
                state = State(self.system.t0 + goal * plan.method.step, values, self.layout, self.bits)
                if goal == due:
                    states.append(state)
                    self._written = goal
                if goal == plan.steps:
                    self._last = state
        return states

    def closing(self) -> list[State]:
        """Return the last state, unless `advance` has returned it as an output."""
        return [self._last] if self._last is not None and self._written < self.plan.steps else []

    @property
    def finished(self) -> bool:
        """Whether the last step is done."""
        return self._last is not None

    @property
    def fraction(self) -> float:
        """The share of the steps that are done."""
        return float(self._solver.time / self.until) if self.until else 1.0

    def snapshot(self) -> Snapshot:
        """Return the step of the last output, and the solver's exact state."""
        return {"written": self._written, "solver": self._solver.snapshot()}

    def restore(self, snapshot: Snapshot) -> None:
        """Go to where a snapshot was taken."""
        self._written = snapshot["written"]
        self._solver.restore(snapshot["solver"])


def run_in(header: dict[str, str], system: System, resources: Resources) -> Run:
    """Return the run at a fixed precision that a header describes."""
    return Run(plan_in(header, system, resources.backend), choose_bits(None, Description(header).bits))


def integrate(
    system: SystemLike,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    steps: int | None = None,
    until: ExactLike | None = None,
    digits: int | None = None,
    bits: int | None = None,
    every: int | ExactLike | None = None,
    coordinates: str | None = None,
    compensated: bool = False,
    backend: str = "auto",
    progress: bool = False,
) -> Trajectory:
    """Integrate a system with a scheme at one working precision, and return a `Trajectory`.

    The last digits of the result hold round-off, and chaos can spread that to all of them. `exact_map` does
    the same run with every digit free of round-off.

    Args:
        system: The system, such as an `NBody`, a `Hamiltonian`, or a name or path for `load_system`.
        scheme: A `Scheme`, or its name, such as "SABAC4".
        step: The fixed step, which is negative to go backwards. It is exact, so write a decimal as text, like
            "0.1" or "1/3". If the system's units are known, it may be text with a unit, such as "4 day", or
            an astropy quantity.
        steps: The number of steps.
        until: The end of the run, in place of `steps`. It may have a unit too. The run takes the whole steps
            that fit, and warns if they fall short. It never changes the step.
        digits: The working precision in decimal digits. The default is 50.
        bits: The working precision in bits, in place of `digits`. Doubles have 53.
        every: Keep a state after each so many steps. A time with a unit, such as "1 yr", will do if it is a
            multiple of the step. The first and last states are always kept.
        coordinates: How N bodies are split: "jacobi" (the default), "poincare", "democratic",
            "wisdom-holman", "barycentric" or "cartesian". The manual's page "Set up N bodies" defines them.
        compensated: Whether to keep the state by compensated summation, which cuts the round-off of short
            steps. A `Splitting` is refused, since its flows return whole states.
        backend: Where the arithmetic runs: "auto", "compiled", "gmpy2" or "mpmath". All give the same bits.
        progress: Whether to show a progress bar, on a terminal or in a notebook.

    Raises:
        InputError: An argument is at fault, or the system has no exact flows for a scheme to use.
        NotReached: The arithmetic broke down, as it does when two bodies meet.

    Example:
        >>> import mpsymint as ms
        >>> ms.integrate(ms.Pendulum(), "SABA4", step="0.5", steps=20, every=5, digits=30)
        <Trajectory: map with round-off, scheme SABA4, step 0.5, bits 103; 5 states, to t = 10>
    """
    plan = plan_for(method_for(system, scheme, step, coordinates, backend, compensated), steps, until, every)
    return Run(plan, choose_bits(digits, bits)).collect(progress, run_in)


def stream(
    system: SystemLike,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    steps: int | None = None,
    until: ExactLike | None = None,
    digits: int | None = None,
    bits: int | None = None,
    every: int | ExactLike | None = 1,
    coordinates: str | None = None,
    compensated: bool = False,
    backend: str = "auto",
) -> Iterator[State]:
    """Integrate as `integrate` does, but yield the states one by one and keep none of them.

    The arguments are those of `integrate`, but by default every step gives a `State`. The start comes first.
    The steps are taken as the states are asked for, so a run of any length needs constant memory.

    Example:
        >>> import mpsymint as ms
        >>> [str(state.t) for state in ms.stream(ms.Pendulum(), "SABA4", step="1/3", steps=3)]
        ['0', '1/3', '2/3', '1']
    """
    plan = plan_for(method_for(system, scheme, step, coordinates, backend, compensated), steps, until, every)
    return Run(plan, choose_bits(digits, bits)).states()
