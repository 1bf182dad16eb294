"""Find the steps that a code may have taken between two rows.

The times of the rows do not always settle that. They may be rounded, and a code may shorten a step to end at
an output time. Each sequence of steps that the times allow is called a reading.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain

from mpsymint.arithmetic.exact import Exact, largest, nearest_whole, to_exact
from mpsymint.errors import ComputationError
from mpsymint.integrator.plan import started_later
from mpsymint.schemes.custom import Custom
from mpsymint.validation.intervals.allowance import Allowance
from mpsymint.validation.intervals.interval import (
    REFERENCE_BITS,
    Interval,
    StepGroup,
    after_steps,
    states_along,
)
from mpsymint.validation.intervals.secant import secant_fit
from mpsymint.validation.rows.distances import relative_error

StepSequence = Sequence[StepGroup]
_FIT_PASSES = 8
_MOST_COUNTS = 10
_MOST_CALLS = 12
_MOST_TALLIED_CALLS = 2000
_MOST_PLACES = 20_000


class StepFinder:
    """The source of the readings of one interval. `origin` is the time of the run's first row."""

    def __init__(self, interval: Interval, origin: Exact = 0) -> None:
        self._interval, self._origin = interval, origin
        first, last = interval.first, interval.last
        self._span = last.t - first.t
        self._steps = [interval.method.step]
        self._count = None
        if first.tally and last.tally and last.tally.steps_done > first.tally.steps_done:
            self._count = last.tally.steps_done - first.tally.steps_done
            own = (abs(to_exact(row.tally.step)) for row in (last, first) if row.tally and row.tally.step)
            signed = [x if interval.method.step > 0 else -x for x in own]
            self._steps = list(dict.fromkeys(signed + self._steps))
        self._step = self._steps[0]
        self._print_error = first.time_rounding + last.time_rounding
        stages = self._count or abs(self._span / self._step)
        # A code that keeps its time as a running sum, t += τ, can be off by this much.
        self._sum_error = 2 * (stages + 1) * largest((first.t, last.t)) / 2 ** min(interval.bits, 53)
        self._time_error = self._print_error + self._sum_error

    def _ending_short(self, span: Exact, step: Exact | None = None) -> StepSequence:
        """Return whole steps and one shorter step that together last for `span`."""
        step = step or self._step
        return StepGroup(step, int(span // step)), StepGroup(span % step, 1)

    def from_times(self) -> list[StepSequence]:
        """Return the readings that take the times as they are written, with the likeliest first."""
        span, found = self._span, list[StepSequence]()
        if count := self._count:
            found += [
                [StepGroup(step, count)]
                for step in self._steps
                if abs(span - count * step) <= self._time_error
            ]
            found += [
                self._ending_short(span, step) for step in self._steps if math.ceil(span / step) == count
            ]
        whole = int(nearest_whole(span / self._step))
        missed = abs(span - whole * self._step)
        if whole and missed <= self._time_error:
            found.append([StepGroup(self._step, whole)])
        if not whole or missed > self._sum_error:
            found.append(self._ending_short(span))
        return list(dict.fromkeys(map(tuple, found)))

    @property
    def is_whole(self) -> bool:
        """Whether the times, as they stand, are a whole number of steps apart."""
        return bool(abs(self._span - nearest_whole(self._span / self._step) * self._step) <= self._sum_error)

    @property
    def may_be_whole(self) -> bool:
        """Whether the times are a whole number of steps apart, to within their rounding."""
        whole = nearest_whole(self._span / self._step)
        return bool(whole and abs(self._span - whole * self._step) <= self._time_error)

    @property
    def hides_steps(self) -> bool:
        """Whether the program counted more steps than whole ones would need, so that some were short."""
        count = self._count
        return bool(count and count > 1 and abs(count * self._step - self._span) > self._time_error)

    def evenly(self) -> StepSequence:
        """Return as many equal steps as the program counted."""
        assert self._count
        return [StepGroup(self._span / self._count, self._count)]

    def alternatives(self, allowance: Allowance) -> Iterator[tuple[str, StepSequence]]:
        """Yield the less likely readings, each with its `IntervalResult.kind`."""
        step, span, count = self._step, self._span, self._count
        total = self._fitted(allowance, self._ending_short)
        whole = int(nearest_whole(total / step))
        is_whole = abs(whole * step - span) <= self._time_error
        yield "plain", [StepGroup(step, whole)] if is_whole else allowance.interval.step_groups
        # A fit that all but lands on a whole step has found a fault, and no short step.
        nearly_whole = self._sum_error < abs(total - whole * step) < self._print_error / 1000
        if abs(total - span) <= self._sum_error or not nearly_whole:
            yield "fitted", self._ending_short(total)
        reach = int(abs(self._time_error / step) + 1)
        if reach <= _MOST_COUNTS:
            for other in range(max(1, whole - reach), whole + reach + 1):
                if abs(other * step - span) <= self._time_error:
                    yield "plain", [StepGroup(step, other)]
        if count:
            yield from (("plain", step_groups) for step_groups in self._two_steps(count))
            yield "plain", self.evenly()
        for shape in chain(self._periodic_calls(), self._equal_calls(), self._one_short_step()):
            yield "hidden", shape(span)
            error = allowance.interval.with_steps(shape(span)).error()
            if 10 * allowance.worst(error).ratio < allowance.worst().ratio:
                yield "hidden", shape(self._fitted(allowance, shape))

    def _fitted(self, allowance: Allowance, shape: Callable[[Exact], StepSequence]) -> Exact:
        """Return the duration that best explains the last row, within the uncertainty of the times."""
        interval, low, high = allowance.interval, self._span - self._time_error, self._span + self._time_error
        if self._step > 0:
            low = max(low, self._span / 1024)
        else:
            high = min(high, self._span / 1024)
        try:
            return secant_fit(
                lambda total: interval.with_steps(shape(total)),
                self._span,
                min(self._time_error, abs(self._step) / 2**20),
                sizes=allowance.allowed,
                scale=self._step,
                limited=lambda total: max(low, min(high, total)),
                passes=_FIT_PASSES,
            )
        except ComputationError:
            return self._span

    def _two_steps(self, count: int) -> Iterator[StepSequence]:
        """Yield the reading in which the step was changed once during the interval, if the times allow it."""
        if len(self._steps) > 1:
            new, old = self._steps[:2]
            early = int(nearest_whole((self._span - count * new) / (old - new)))
            missed = abs(early * old + (count - early) * new - self._span)
            if 0 < early < count and missed <= self._time_error:
                yield StepGroup(old, early), StepGroup(new, count - early)

    def _equal_calls(self) -> Iterator[Callable[[Exact], StepSequence]]:
        """Yield readings of several equally long calls of the integrator, each ending with a short step."""
        count, length = self._count, self._span / self._step
        if count is None and self.is_whole:
            return
        for calls in range(2, min(int(length), _MOST_TALLIED_CALLS if count else _MOST_CALLS) + 1):
            if count in (None, calls * math.ceil(length / calls)):
                yield partial(self._in_calls, calls)

    def _in_calls(self, calls: int, span: Exact) -> StepSequence:
        return [*self._ending_short(span / calls)] * calls

    def _periodic_calls(self) -> Iterator[Callable[[Exact], StepSequence]]:
        """Yield readings in which calls end at the multiples of a period, and rows are written in between."""
        step, count = self._step, self._count
        if not count or not self.hides_steps:
            return
        lack = count - float(self._span / step)
        for calls in range(max(2, math.ceil(lack)), min(count, _MOST_TALLIED_CALLS) + 1):
            for whole in range(max(0, count // (calls + 1) - 1), count // (calls - 1) + 1):
                period = whole + 1 - lack / calls
                for origin in {self._origin, self._interval.method.system.t0}:
                    done = (float((self._interval.first.t - origin) / step) + 1e-6) % period
                    first = whole - round(done)
                    last = count - first - 1 - (calls - 1) * (whole + 1)
                    if abs(done - round(done)) < 1e-5 and first >= 0 and 0 <= last <= whole:
                        yield _with_short_steps(step, count, [first, *[whole] * (calls - 1), last])

    def _one_short_step(self) -> Iterator[Callable[[Exact], StepSequence]]:
        """Yield a reading with one short step inside the interval.

        It lies where a run forward from the first row best meets a run backward from the last.
        """
        interval, step = self._interval, self._step
        whole, rest = int(self._span // step), self._span % step
        if self.is_whole or not 0 < whole <= _MOST_PLACES:
            return
        method = started_later(
            interval.method.changed(step=step), interval.first.t - interval.method.system.t0
        )
        bits = interval.bits + REFERENCE_BITS
        backward = started_later(method, self._span).changed(
            step=-step, scheme=Custom(reversed(method.scheme.stages(bits)))
        )
        with suppress(ComputationError):
            ahead = states_along(method, interval.start, whole, bits)
            behind = states_along(backward, interval.end, whole, bits)
            gaps = []
            for k, (early, late) in enumerate(zip(ahead, reversed(behind))):
                reached = after_steps(started_later(method, k * step), early, [StepGroup(rest, 1)], bits)
                gaps.append(relative_error(method.system, reached, late))
            place = gaps.index(min(gaps))
            yield _with_short_steps(step, whole + 1, [place, whole - place])


def _with_short_steps(step: Exact, count: int, runs: list[int]) -> Callable[[Exact], StepSequence]:
    """Return a function from a duration to these runs of whole steps, with equal short steps between."""

    def step_groups(span: Exact) -> StepSequence:
        short = StepGroup(step - (count * step - span) / (len(runs) - 1), 1)
        return [group for run in runs for group in (StepGroup(step, run), short)][:-1]

    return step_groups
