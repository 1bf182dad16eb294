"""One scheme's error against its number of steps, and what that says about the steps that it needs."""

import math
from itertools import pairwise

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.limits import MAX_STEPS
from mpsymint.studies.choice.candidates import Candidate

_SLOPE_TOLERANCE = 0.35  # two slopes that differ by less count as the same
_LARGEST_POWER = 100  # of ten in a count of steps, which keeps a hopeless estimate within a float
_ROUNDING_UP = 1.03  # the most by which a count may be raised to make its step short to write


def tidy_count(span: Exact, steps: float) -> int:
    """Return a count of at least `steps`, and at most 3% more, that makes the step short to write.

    >>> from gmpy2 import mpq
    >>> tidy_count(mpq(36500), 361.2), tidy_count(mpq(1), 6.1)
    (365, 7)
    """
    unit = 10 ** max(0, len(str(math.ceil(steps))) - 3)
    least = math.ceil(steps / unit) * unit
    counts = range(least, max(least, int(steps * _ROUNDING_UP)) + 1, unit)
    return min(counts, key=lambda count: len(exact_text(span / count)))


class ErrorCurve:
    """The errors that one scheme has shown over one span, and the search for where they meet a target.

    The scheme either reaches the target in a run, or its error is seen to fall with the scheme's order, so
    that the steps can be extrapolated. The curve is then called settled.
    """

    def __init__(
        self, candidate: Candidate, span: Exact, target: float, ceiling: float, first: float, multiple: int
    ) -> None:
        """Start with about `first` steps. Every count of steps will be a multiple of `multiple`.

        No slope is trusted until the error has fallen below `ceiling`.
        """
        self.candidate, self.span, self.target, self._ceiling = candidate, span, target, ceiling
        self._first, self._multiple = max(1, first), multiple
        # A curve over part of the span only ranks the schemes, so it need not be as precise.
        self._tolerance = 1.04 if multiple == 1 else 1.2
        self.errors: dict[int, float] = {}
        """The logarithm of the error, by the number of steps."""

    @property
    def passing(self) -> int | None:
        """The fewest steps with which a run has reached the target."""
        return min((steps for steps, error in self.errors.items() if error <= self.target), default=None)

    def _failing_below(self, passing: int) -> int:
        """Return the most steps below the passing count that were tried, or zero if there are none."""
        return max((steps for steps in self.errors if steps < passing), default=0)

    def _along(self, steps: int, slope: float, target: float) -> float:
        """Return the steps at which a line of this slope through a measured point meets the target."""
        return steps * 10 ** min((self.errors[steps] - target) / slope, _LARGEST_POWER)

    def _last_slopes(self) -> list[float]:
        """Return the slopes over the last two intervals, from points that are well apart."""
        points: list[int] = []
        for steps in sorted(self.errors, reverse=True):
            if not points or 1.4 * steps <= points[-1]:
                points.append(steps)
        return [
            (self.errors[coarse] - self.errors[fine]) / math.log10(fine / coarse)
            for fine, coarse in pairwise(points[:3])
        ]

    def _is_below_ceiling(self) -> bool:
        return bool(self.errors) and self.errors[max(self.errors)] <= self._ceiling

    def _steady_slope(self) -> float | None:
        """Return the slope if it has been the same twice, and is at least the scheme's order."""
        slopes = self._last_slopes()
        if self._is_below_ceiling() and len(slopes) == 2 and abs(slopes[0] - slopes[1]) < _SLOPE_TOLERANCE:
            return slopes[0] if slopes[0] > self.candidate.order - _SLOPE_TOLERANCE else None
        return None

    def steps_needed(self) -> float:
        """Return a number of steps that should reach the target, or infinity if none can be foreseen.

        An extrapolation uses the scheme's order, since the error falls no more slowly than that.
        """
        if passing := self.passing:
            return passing
        slopes, order = self._last_slopes(), self.candidate.order
        falls = len(slopes) == 2 and all(order - 2 * _SLOPE_TOLERANCE < slope < math.inf for slope in slopes)
        if not (falls and self._is_below_ceiling()):
            return math.inf
        # Two terms of the error can cancel at one step, so one point serves only if the slope is steady.
        points = sorted(self.errors)[-1 if self._steady_slope() else -2 :]
        return max(self._along(steps, order, self.target) for steps in points)

    def cost_needed(self) -> float:
        """Return the kicks that `steps_needed` come to."""
        return self.steps_needed() * self.candidate.kicks_per_step + self.candidate.kicks_outside

    def least_cost(self) -> float:
        """Return the fewest kicks with which the scheme might yet reach the target."""
        if passing := self.passing:
            steps = float(self._failing_below(passing))
        elif not self.errors:
            steps = 0
        elif math.isinf(self.errors[last := max(self.errors)]):
            steps = last
        else:
            steady = self._steady_slope()
            slope = steady + _SLOPE_TOLERANCE if steady else self.candidate.highest_order + 2
            # An error above 1 says nothing by its size, so it is counted as 1.
            steps = self._along(last, slope, min(self.target + max(0, self.errors[last]), self.errors[last]))
        return steps * self.candidate.kicks_per_step + self.candidate.kicks_outside

    def next_steps(self) -> int | None:
        """Return the number of steps to try next, or None if the curve is settled."""
        if not self.errors:
            return self._rounded(self._first)
        if passing := self.passing:
            return self._fewer_than(passing)
        last, steady = max(self.errors), self._steady_slope()
        if (steady and steady < self.candidate.order + _SLOPE_TOLERANCE) or last > MAX_STEPS:
            return None
        slope = max([self.candidate.order, *(s for s in self._last_slopes()[:1] if math.isfinite(s))])
        guess = self._along(last, slope, self.target) * 1.01
        return self._rounded(min(2 * last, max(guess, last * self._tolerance)))

    def _fewer_than(self, passing: int) -> int | None:
        """Return a count between the passing one and the failing one below it, if that may save much."""
        failing = self._failing_below(passing)
        if not failing:
            guess = max(passing / 2, self._along(passing, self.candidate.order, self.target))
        elif math.isinf(self.errors[failing]):
            guess = math.sqrt(failing * passing)
        else:
            share = (self.errors[failing] - self.target) / (self.errors[failing] - self.errors[passing])
            guess = failing * (passing / failing) ** max(share, 0.25)
        steps = self._rounded(guess * 1.005 if guess > 100 else guess)
        if steps >= passing:
            steps = passing - self._multiple
        return steps if steps > failing and guess * self._tolerance < passing else None

    def _rounded(self, steps: float) -> int:
        """Return the count that is run in place of about this many steps."""
        if self._multiple == 1:
            return tidy_count(self.span, steps)
        return math.ceil(steps / self._multiple) * self._multiple

    def first_steps_over(self, span: Exact, ceiling: float) -> float:
        """Return the number of steps with which to start measuring this scheme over a longer span.

        That is the number that it needs, unless a longer step already shows its order. The error must also
        be near the `ceiling` of that span or below it, since larger errors say nothing.
        """
        steps = self.steps_needed()
        if math.isinf(steps):
            steps = max(self.errors, default=self._first)
        elif not self.passing:
            last = max(self.errors)
            steps = min(steps, max(last / 4, self._along(last, self.candidate.order, ceiling)))
        return steps * float(span / self.span)
