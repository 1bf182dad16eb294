"""Trial runs: each one is measured against the true flow, and all share one time budget."""

import math
import statistics
import time
from collections.abc import Callable

from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import ComputationError
from mpsymint.integrator.plan import Method
from mpsymint.integrator.solver import MapSolver
from mpsymint.studies.choice.candidates import Candidate
from mpsymint.studies.choice.reference import Reference

LOOKS = 4
"""A run over part of the span is also measured at its half and its quarter, so its steps come in fours."""
_TIMINGS_KEPT = 5


class TrialTooLong(Exception):
    """A run would end after the deadline, or was stopped by it."""


class Trials:
    """Makes runs on one system, and learns from them how long a kick takes."""

    def __init__(
        self, method: Method, reference: Reference, deadline: float, tick: Callable[[], None]
    ) -> None:
        """Take the system, coordinates and backend from `method`. `tick` is called after each run."""
        self._method, self.reference, self._tick = method, reference, tick
        self.deadline = deadline
        """The value of `time.monotonic()` at which runs must stop."""
        self._timings: list[tuple[int, float]] = []
        """The kicks and the seconds of the longest runs so far."""

    def can_afford(self, kicks: float) -> bool:
        """Tell whether this many kicks are likely to be done before the deadline."""
        return time.monotonic() + self.seconds_for(kicks) < self.deadline

    def seconds_for(self, kicks: float) -> float:
        """Return how long this many kicks are likely to take."""
        return kicks * statistics.median([seconds / count for count, seconds in self._timings] or [0])

    def log_error(self, candidate: Candidate, span: Exact, steps: int, bits: int) -> float:
        """Run a scheme over `span`, and return its error at the end of the whole span.

        If `span` is the whole span, that error is measured. Otherwise it is a forecast, and the largest of
        those from three times, since the error at any one time may be small by chance. It is infinite if
        the arithmetic breaks down.
        """
        if len(self._timings) == _TIMINGS_KEPT and not self.can_afford(candidate.cost(steps)):
            raise TrialTooLong
        method = self._method.changed(scheme=candidate.scheme, step=span / steps)
        times = [span] if span == self.reference.until else [span / LOOKS, span / 2, span]
        step_map, errors = method.map(bits), []
        step_map.expect(steps)
        began = time.monotonic()
        try:
            solver = MapSolver(step_map, method.system.initial(bits))
            for t in times:
                if (values := solver.reach(t, self.deadline)) is None:
                    raise TrialTooLong
                errors.append(self.reference.log_error(values, t) + self.reference.log_growth(t))
        except ComputationError:
            return math.inf
        timing = candidate.cost(steps), time.monotonic() - began
        self._timings = sorted([*self._timings, timing])[-_TIMINGS_KEPT:]
        self._tick()
        return max(errors)
