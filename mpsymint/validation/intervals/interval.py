"""An interval between two rows, and the exact map that should lead from the first of them to the second."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, Values, nearest_whole
from mpsymint.compiler.registers import exact_values
from mpsymint.integrator.map import Map, engine
from mpsymint.integrator.plan import Method, started_later
from mpsymint.recent import recall
from mpsymint.schemes.processed import Resumed, SecondCorrector
from mpsymint.validation.intervals.altered_systems import Alteration, altered, as_run
from mpsymint.validation.intervals.work_budget import WORK_OF_A_RUN, WorkBudget, work_per_kick
from mpsymint.validation.rows.distances import difference
from mpsymint.validation.rows.frames import barycentric, to_inertial
from mpsymint.validation.rows.observed_run import ObservedRun, Row

REFERENCE_BITS = 64
"""The exact map is computed with this many more bits than the code that is judged."""
_KICKS_WORTH_TRACING = 300
_SLOWER_IN_PYTHON = 10


class StepGroup(NamedTuple):
    """A number of successive steps of one length."""

    step: Exact
    steps: int


@dataclass(frozen=True)
class Interval:
    """Two rows, and a claim of what led from one to the other."""

    method: Method
    step_groups: tuple[StepGroup, ...]
    first: Row
    last: Row
    frame: str
    bits: int
    """The precision of the code's arithmetic."""
    hosts: Sequence[int]
    """For each body, the body that it orbits. Hosts are heavier, and the heaviest is its own."""
    without_barycentre: bool = False
    """Whether both rows are moved to their barycentre, so that its motion is not judged."""
    work: WorkBudget | None = field(default=None, compare=False)
    """The budget from which the cost of each run is deducted, if the interval serves a search.

    Its flows are then run only once, so compiling them pays only if the interval is long.
    """

    def _inertial(self, row: Row) -> Values:
        values = to_inertial(row.values, self.frame, self.method.system)
        return barycentric(values, self.method.system) if self.without_barycentre else values

    @cached_property
    def start(self) -> Values:
        """The state of the first row, in an inertial frame."""
        return self._inertial(self.first)

    @cached_property
    def end(self) -> Values:
        """The state of the last row, in an inertial frame."""
        return self._inertial(self.last)

    @property
    def steps(self) -> int:
        """The number of steps between the rows."""
        return sum(group.steps for group in self.step_groups)

    @property
    def span(self) -> Exact:
        """The time that those steps take."""
        return sum(step * steps for step, steps in self.step_groups)

    @property
    def start_time(self) -> Exact:
        """The time from the start to the first row. After whole steps it is known better than printed."""
        t, step = self.first.t - self.method.system.t0, self.method.step
        whole = nearest_whole(t / step) * step
        in_whole_steps = all(group.step == step for group in self.step_groups)
        return whole if in_whole_steps and abs(whole - t) <= self.first.time_rounding else t

    @property
    def time_drift(self) -> Exact:
        """How far a running sum of steps may have drifted from `start_time`, unseen in the printed time."""
        latest = abs(self.start_time) + abs(self.method.system.t0)
        return min(self.first.time_rounding, abs(self.start_time / self.method.step) * latest / 2**self.bits)

    def claiming(self, **changes: object) -> "Interval":
        """Return the same rows with parts of the method replaced, such as `scheme` or `system`."""
        return replace(self, method=self.method.changed(**changes))

    def altered(self, *alterations: Alteration, order: str | None = None) -> "Interval":
        """Return the same rows with the claim's flows altered, or taken in another order."""
        return replace(self, method=altered(self.method, *alterations, order=order))

    def for_suspects(self, work: WorkBudget) -> "Interval":
        """Return the interval for use in a search that tries many claims, and pays for them from `work`."""
        return replace(self, work=work)

    def with_steps(self, step_groups: Sequence[StepGroup]) -> "Interval":
        """Return the same rows with these steps between them."""
        return replace(self, step_groups=tuple(group for group in step_groups if group.step and group.steps))

    def exact_end(self, start: Values | None = None, bits: int | None = None, delay: Exact = 0) -> Values:
        """Return the state that the exact map reaches, from the first row unless `start` is given.

        `delay` is added to the time of the start, which matters only if the equations depend on the time.
        """
        method = self.method
        kicks = self.steps * max(1, method.scheme.cost)
        if self.work:
            slow = _SLOWER_IN_PYTHON * min(kicks, _KICKS_WORTH_TRACING)
            self.work.left -= WORK_OF_A_RUN + (kicks + slow) * work_per_kick(method.system)
        if method.system.start_time is not None:
            method = started_later(method, self.start_time + delay)
        if self.work and method.backend == "auto" and kicks < _KICKS_WORTH_TRACING:
            method = method.changed(backend="gmpy2")
        return after_steps(method, start or self.start, self.step_groups, bits or self.bits + REFERENCE_BITS)

    def error(self) -> Values:
        """Return the last row minus the state that the exact map reaches."""
        return difference(self.method.system, self.end, self.exact_end())


def map_of(method: Method, bits: int) -> Map:
    """Return the method's map from a cache, since building it takes longer than a few steps."""
    method = as_run(method)
    flows = engine(method.system, method.coordinates, bits, method.backend)
    return recall(
        (Map, flows, method.scheme, method.step, method.system.start_time), lambda: method.map(bits)
    )


@lru_cache(maxsize=64)
def _applied(step_map: Map, state: Values, steps: int) -> Values:
    """Return the state so many steps later. A verdict asks for the same runs several times."""
    return step_map.apply(state, steps)


def after_steps(method: Method, state: Values, step_groups: Sequence[StepGroup], bits: int) -> Values:
    """Return the state that the method reaches after these groups of steps."""
    for step, steps in step_groups:
        state = _applied(map_of(method.changed(step=step), bits), tuple(state), steps)
        method = started_later(method, step * steps)
    return state


def states_along(method: Method, start: Values, steps: int, bits: int) -> list[Values]:
    """Return the start, and the state after each step."""
    step_map, states = map_of(method, bits), [start]
    state = step_map.enter(start)
    for done in range(steps):
        state = step_map.advance(state, done, 1)
        states.append(exact_values(step_map.output(state, done + 1)))
    return states


def interval_between(run: ObservedRun, method: Method, first: int, last: int) -> Interval:
    """Return the interval between two rows of a run. Its steps are still to be found."""
    tally = run.row(first).tally
    if isinstance(method.scheme, SecondCorrector) and tally and not tally.synchronized:
        method = method.changed(scheme=Resumed(method.scheme))
    return Interval(method, (), run.row(first), run.row(last), run.frame, run.bits, run.hosts)
