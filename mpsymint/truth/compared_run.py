"""One of the runs that a checked computation compares, in a form that can be sent to another process."""

import math
import time
from dataclasses import dataclass, field
from functools import partial

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, binary_exponent, pack, unpack
from mpsymint.compiler.series import LIMB_BITS
from mpsymint.errors import ComputationError
from mpsymint.expressions.field import lasting_zeros
from mpsymint.integrator.plan import Method
from mpsymint.integrator.solver import MapSolver, Solver
from mpsymint.systems.protocol import System, equations_of, nudged_start
from mpsymint.taylor.crossings import EventSearch, expressions_of, search_step
from mpsymint.taylor.sizes import has_exponential_below
from mpsymint.truth.extrapolation import Extrapolation
from mpsymint.truth.perturbed import NUDGE_BITS, SPARE_BITS, perturbed_field, with_checked_flows
from mpsymint.truth.taylor import Taylor
from mpsymint.type_names import Snapshot

METHODS = {"taylor": Taylor, "extrapolation": Extrapolation}
"""The solvers of the true flow, by the names that users give."""
_FLOOR_BITS, _FLOOR_BITS_PER_BIT = 4000, 32


@dataclass
class ComparedRun:
    """A run at one precision. It holds only plain data, and builds its solver anew for each slice of work."""

    system: System
    method: str | Method
    """The name of a solver in `METHODS`, or the map to iterate."""
    bits: int
    nudged: bool
    """Whether this is a loose run, whose start is shifted by about its own round-off."""
    backend: str = "auto"
    horizon: Exact = field(default_factory=mpq)
    """How far the run is expected to go, which tells whether compiling is worth its cost."""
    position: Snapshot = None
    """The solver's snapshot at `time`."""
    time: Exact = field(default_factory=mpq)
    results: dict[Exact, Values] = field(default_factory=dict)
    """The states that were reached and have not been accepted yet, by their times."""
    error: ComputationError | None = None
    """What stopped the run, if anything has."""
    cpu_seconds: float = 0.0
    searches: list[EventSearch] = field(default_factory=list)
    """One search for each kind of event."""
    steps_left: int | None = None
    """How many more steps the solver may take, or None if there is no limit."""

    def work(self, times: list[Exact], seconds: float) -> "ComparedRun":
        """Compute the states at as many of `times` as `seconds` allow, and return this run."""
        deadline, began = time.monotonic() + seconds, time.process_time()
        try:
            solver = self._solver(1 if times[0] > 0 else -1)
            if self.time * times[0] > 0:
                solver.restore(self.position)
            solver.expect(self.horizon)
            for t in (t for t in times if t not in self.results):
                if (values := self._reach(solver, t, deadline)) is not None:
                    self.results[t] = values
                if time.monotonic() > deadline:
                    break
            self.position, self.time = solver.snapshot(), solver.time
        except ComputationError as error:
            self.error = error.with_traceback(None)
        self.cpu_seconds += time.process_time() - began
        return self

    def _reach(self, solver: Solver, t: Exact, deadline: float) -> Values | None:
        """Advance the solver towards t, counting its steps if they are limited."""
        if self.steps_left is None:
            return solver.reach(t, deadline)
        while (values := solver.reach(t, -math.inf)) is None:  # a deadline that has passed allows one step
            self.steps_left -= 1
            if self.steps_left < 0:
                raise ComputationError("the limit on the solver's steps is reached")
            if time.monotonic() > deadline:
                break
        return values

    def start(self) -> Values:
        """Return this run's state at t = 0."""
        # An instability can grow from a detail that both runs would round away in the same way. The nudge
        # makes them disagree in that case.
        return nudged_start(self.system, self.bits) if self.nudged else self.system.initial(self.bits)

    def _solver(self, direction: int) -> Solver:
        is_perturbed = self.nudged and self.system.has_formulas
        if isinstance(method := self.method, Method):
            if self.system.has_formulas:
                flows = with_checked_flows(method.system, self.bits if self.nudged else None)
                method = method.changed(system=flows)
            return MapSolver(method.map(self.bits + SPARE_BITS * is_perturbed), self.start())
        # Both runs could be rounded exactly onto an equilibrium, and stay there after it has turned unstable.
        # A nudge at every step, a little above the round-off, keeps one of them off it.
        nudge = mpq(int(self.nudged), 2 ** (self.bits + NUDGE_BITS))
        arguments = self.system, self._start_above_tails(), self.bits, direction, self.backend, nudge
        if method != "taylor" and not self.searches:
            return METHODS[method](*arguments)
        equations, lost_bits = equations_of(self.system), 0
        if self.system.has_formulas:
            lost_bits = min(self.bits, binary_exponent(self.system.spread(self.system.initial(64))))
        return Taylor(
            *arguments,
            extra=expressions_of(search.trigger for search in self.searches),
            on_step=partial(search_step, self.searches) if self.searches else None,
            field=perturbed_field(equations, self.bits + NUDGE_BITS) if is_perturbed else equations,
            has_floor=False,
            lost_limbs=round(lost_bits / LIMB_BITS),
        )

    def _start_above_tails(self) -> Values:
        """Return the start, in which a zero is replaced by a tiny number if a distant pulse may move it.

        Otherwise that variable would be followed digit by digit through the whole tail of the pulse. The
        number falls as the precision rises, so the runs disagree wherever it reaches a printed digit.
        """
        start = self.start()
        if not self.system.has_formulas:
            return start
        equations, floor = equations_of(self.system), _FLOOR_BITS + _FLOOR_BITS_PER_BIT * self.bits
        if not has_exponential_below(equations, start, self.system.start_clock, floor):
            return start
        zeros = tuple(k for k, x in enumerate(self.system.initial(self.bits)) if not x)
        moved = set(zeros) - set(lasting_zeros(equations, zeros))
        return tuple(x + mpq(int(k in moved), 2**floor) for k, x in enumerate(start))

    def snapshot(self) -> Snapshot:
        """Return the run's position and results exactly, as JSON data."""
        return [self.position, pack(self.time), pack(list(self.results.items()))]

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        self.position, self.time, self.results = snapshot[0], unpack(snapshot[1]), dict(unpack(snapshot[2]))
