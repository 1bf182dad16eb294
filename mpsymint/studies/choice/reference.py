"""The true flow that trial runs are measured against, and how it magnifies small errors."""

import math
import time
from typing import NamedTuple

from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import Exact, Values, largest, log10
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import ComputationError
from mpsymint.ground_truth import budget_for, checked_flow
from mpsymint.integrator.computation import NotReached
from mpsymint.results.state import State
from mpsymint.systems.protocol import System
from mpsymint.truth.digits import TIGHTER_DIGITS

LOG_TWO = math.log10(2)
_CHAOTIC_EXCESS = 1.5  # the digits that may be lost beyond those that linear growth explains
_SMALL_ERROR = -2  # a hundredth of the smallest detail that steers the motion


class _Point(NamedTuple):
    """What is known of the true flow at one time."""

    values: Values
    log_gain: float
    """The most by which an error at the start has been magnified so far."""


def _true_states(
    system: System, until: Exact, shortest: Exact, digits: int, seconds: float, backend: str, progress: bool
) -> list[State]:
    """Return the true flow at `until` and its repeated halves, from the earliest, as far as time allows.

    Each state takes as long again as all before it. Only the last may use all the time, because it alone
    lets a run be confirmed. The others stop at half of it.
    """
    times = [until]
    while abs(times[-1]) > abs(shortest) / 8:
        times.append(times[-1] / 2)
    budget, began, states = budget_for(seconds, None, 2, backend), time.monotonic(), []
    flow = checked_flow(
        system,
        digits,
        budget,
        until=None,
        every=None,
        times=[system.t0 + t for t in times],
        method=None,
        cross_check=False,
    )
    try:
        for state in flow.states(progress):
            if (t := state.exact_t - system.t0) in times:
                states.append(state)
                allowed = seconds if 2 * t == until else seconds / 2
                if abs(t) >= abs(shortest) and 2 * (time.monotonic() - began) > allowed and not flow.finished:
                    break
    except NotReached as error:
        if time.monotonic() - began < seconds:
            raise ComputationError(f"there is no true flow to measure against: {error}") from None
    return states


class Reference:
    """The true flow at the end of a span, at its half, at its quarter and so on, as far as time allowed."""

    def __init__(
        self,
        system: System,
        until: Exact,
        shortest: Exact,
        digits: int,
        seconds: float,
        backend: str,
        progress: bool,
    ) -> None:
        """Compute it for at most `seconds`. The span `shortest`, which is `until` halved, must be reached."""
        states = _true_states(system, until, shortest, digits, seconds, backend, progress)
        self.until, self._t0 = until, system.t0
        self._points = dict[Exact, _Point]()
        log_gain = -math.inf
        for state in states:
            if state.unrounded:
                # The true flow is checked by a second run, from a start that is nudged in its last bits.
                tight, loose = state.unrounded.tight, state.unrounded.loose
                apart = largest(x - y for x, y in zip(tight, loose)) * 2**state.precise_bits
                gain = max(apart / 10**TIGHTER_DIGITS, largest(tight)) or 1
                log_gain = max(log_gain, log10(gain))
                self._points[state.exact_t - system.t0] = _Point(tight, log_gain)
        if shortest not in self._points:
            raise ComputationError(
                f"the true flow did not reach t = {brief(system.t0 + shortest, 6)} in {seconds:g} seconds, "
                "which is too little to measure against: raise --max-seconds"
            )
        self.reached: Exact = max(self._points, key=abs)
        """The latest time at which the true flow is known."""
        self.bits = max(bits_for(digits), *(state.precise_bits for state in states))
        """The precision that the true flow needed. A run with as many bits has no round-off that matters."""
        last = [self.reached] if self.reached == until else [self.reached / k for k in (1, 2, 4)]
        self._log_scale = log10(min(largest(self._points[t].values) for t in last) or 1)
        spread = max(system.spread(point.values, t) for t, point in self._points.items())
        self._log_small_error = _SMALL_ERROR - log10(spread)
        if self.reached != until:
            self.refuse_fast_growth(self.reached / 8)

    def grows_fast(self, t: Exact) -> bool:
        """Tell whether errors grow much faster than the time after `t`, as far as the true flow is known."""
        return self._log_gain_since(t) > log10(self.reached / t) + _CHAOTIC_EXCESS

    def refuse_fast_growth(self, t: Exact) -> None:
        """Raise `ComputationError` if errors grow too fast after `t` for the span to be extrapolated."""
        if self.grows_fast(t):
            raise ComputationError(
                f"the time allowed is too short to measure the whole span, and it cannot be extrapolated, "
                f"because errors grow by {self._log_gain_since(t):.0f} digits between "
                f"t = {brief(self._t0 + t, 6)} and t = {brief(self._t0 + self.reached, 6)}, "
                "as they do in chaos or in a close encounter: raise "
                "--max-seconds, or shorten the span"
            )

    def _log_gain_since(self, t: Exact) -> float:
        return self._points[self.reached].log_gain - self._points[t].log_gain

    def log_ceiling(self, t: Exact) -> float:
        """Return the largest error, as `Trials` gives it for a run to `t`, that may be extrapolated.

        A run with a larger error may have left the true orbit. Such errors are erratic, and among many
        schemes a few would seem by chance to fall with the step as they should.
        """
        return self._log_small_error + self.log_growth(t)

    def log_growth(self, t: Exact) -> float:
        """Return how much an error at `t` is expected to grow by the end of the span.

        It grows at least in proportion to the time, and faster where the true flow has been seen to.
        """
        return max(self._log_gain_since(t), log10(self.reached / t)) + log10(self.until / self.reached)

    def log_error(self, values: Values, t: Exact) -> float:
        """Return the error of a state at `t`, relative to the largest component of the final true state."""
        distance = largest(x - y for x, y in zip(values, self._points[t].values))
        return max(log10(distance) - self._log_scale if distance else -math.inf, -self.bits * LOG_TWO)

    @property
    def log_sensitivity(self) -> float:
        """The relative error at the end of the span that is caused by a relative error at the start."""
        return self._points[self.reached].log_gain + self.log_growth(self.reached) - self._log_scale
