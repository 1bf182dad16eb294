"""Compare intervals with the exact map, each with the sequence of steps that explains it best."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import ComputationError
from mpsymint.jobs.sweep import Job, Sweeper
from mpsymint.readers.observed import Hybrid
from mpsymint.type_names import Nested
from mpsymint.validation.intervals.allowance import (
    MARGINAL_RATIO,
    Allowance,
    Comparison,
    compare,
    comparison_after_breakdown,
    is_long,
)
from mpsymint.validation.intervals.encounters import has_encounter
from mpsymint.validation.intervals.interval import Interval, StepGroup
from mpsymint.validation.intervals.step_finder import StepFinder
from mpsymint.validation.rows.distances import difference

_KINDS = ("plain", "fitted", "hidden", "encounter", "unplaced", "drift")
_JOBS = 8
_FAILURES_SEARCHED = 2  # clear failures in a job, after which it spares the search for excuses
_BEYOND_NOISE = 10**6


class IntervalResult(NamedTuple):
    """The outcome of comparing one interval with the exact map."""

    interval: Interval
    comparison: Comparison
    kind: str
    """How the steps were found, or else what may excuse a mismatch.

    The steps are "plain" if the times give them, "fitted" if the last one's length was fitted, and "hidden"
    if short steps were found inside the interval. The excuses are a close "encounter", "unplaced" short
    steps, and the "drift" of biased round-off.
    """
    largest_allowed: Exact = 0
    """The largest allowance of any part of the state."""
    error: Values = ()
    """The last row minus the exact map's state. It is empty if the map broke down."""
    magnified: Values = ()
    """How the interval magnifies a change of its start, as in `Allowance`."""

    @property
    def shows_round_off(self) -> bool:
        """Whether the steps are known and no encounter intervened, so that only round-off should show."""
        return self.is_judged or self.kind == "drift"

    @property
    def is_judged(self) -> bool:
        """Whether the interval counts in the verdict, because nothing excuses a mismatch in it."""
        return self.kind not in ("encounter", "unplaced", "drift")


def check_interval(
    interval: Interval, origin: Exact, hybrid: Hybrid | None, thorough: bool = True
) -> IntervalResult:
    """Find the steps of an interval, and return how well it agrees with the exact map.

    `origin` is the time of the run's first row, and `hybrid` is the code's rule for close encounters, if it
    has one. Unless `thorough` is set, no other steps are tried for an interval that clearly fails.
    """
    finder = StepFinder(interval, origin)
    try:
        found = _best_reading(interval, finder, thorough or bool(hybrid))
    except ComputationError:
        found = IntervalResult(interval, comparison_after_breakdown(interval), "plain")
    if found.comparison.ratio > 1 and hybrid and has_encounter(found.interval, hybrid):
        return found._replace(kind="encounter")
    if found.comparison.ratio > 1 and found.is_judged and is_long(found.interval):
        lenient = compare(found.interval, biased=True)
        return found._replace(kind="drift") if lenient.ratio <= 1 else found._replace(comparison=lenient)
    return found


def _result(allowance: Allowance, kind: str) -> IntervalResult:
    return IntervalResult(
        allowance.interval,
        allowance.worst(),
        kind,
        allowance.largest_allowed,
        allowance.error,
        allowance.magnified,
    )


def _best_reading(interval: Interval, finder: StepFinder, thorough: bool) -> IntervalResult:
    """Try the sequences of steps that the times allow, and return the result of the best."""
    first, *others = map(interval.with_steps, finder.from_times())
    allowance = Allowance(first)
    for other in others:
        if allowance.worst().ratio > 1 and allowance.worst(other.error()).ratio < allowance.worst().ratio:
            allowance = Allowance(other)
    if 1 < allowance.worst().ratio < (_BEYOND_NOISE if thorough else MARGINAL_RATIO**2):
        allowance.add_noisy_probes()
    best = _result(allowance, "plain")
    if best.comparison.ratio <= 1 or not (thorough or best.comparison.ratio < MARGINAL_RATIO):
        return best
    for kind, step_groups in finder.alternatives(allowance):
        with suppress(ComputationError):
            other = interval.with_steps(step_groups)
            ratio = allowance.worst(other.error()).ratio
            if ratio * (2 if ratio < MARGINAL_RATIO**2 else MARGINAL_RATIO**2) < best.comparison.ratio:
                own = Allowance(other)
                if own.worst().ratio > 1:
                    own.add_noisy_probes()
                # Where nothing in the times asks for it, another reading must do more than a lucky one could.
                enough = MARGINAL_RATIO if best.comparison.ratio > MARGINAL_RATIO else 1
                if own.worst().ratio <= min(enough, best.comparison.ratio / (4 if finder.is_whole else 1)):
                    best = _result(own, kind)
        if best.comparison.ratio <= 1:
            return best
    if finder.hides_steps:  # unknown steps change the result about as much as any other choice of them
        doubt = difference(
            interval.method.system, interval.with_steps(finder.evenly()).exact_end(), allowance.exact
        )
        if allowance.worst().ratio < 100 * allowance.worst(doubt).ratio:
            return best._replace(kind="unplaced")
    return best


def check_intervals(
    intervals: dict[int, Interval], origin: Exact, hybrid: Hybrid | None, sweeper: Sweeper
) -> dict[int, IntervalResult]:
    """Check many intervals in parallel jobs, and return their results under the same keys."""
    rows = list(intervals)
    shares = [share for k in range(_JOBS) if (share := rows[k::_JOBS])]
    jobs = [Job(_job, _Batch([intervals[row] for row in share], origin, hybrid), ()) for share in shares]
    found = {}
    for share, results in zip(shares, sweeper.results(jobs, "validate")):
        for row, (error, allowed, part, kind, largest_allowed, step_groups, *vectors) in zip(share, results):
            interval = replace(
                intervals[row], step_groups=tuple(StepGroup(step, int(steps)) for step, steps in step_groups)
            )
            found[row] = IntervalResult(
                interval,
                Comparison(error, allowed, int(part)),
                _KINDS[int(kind)],
                largest_allowed,
                *map(tuple, vectors),
            )
    return dict(sorted(found.items()))


class _Batch(NamedTuple):
    """The intervals that one job checks."""

    intervals: list[Interval]
    origin: Exact
    hybrid: Hybrid | None

    def fingerprint(self) -> None:
        """Return None, which tells the sweeper not to cache the results."""

    def __str__(self) -> str:
        return str(self.intervals[0].method)


def _job(batch: _Batch) -> list[Nested]:
    """Check a batch, and return each result as plain numbers that can be sent between processes."""
    results, failures = [], 0
    for interval in batch.intervals:
        found = check_interval(interval, batch.origin, batch.hybrid, thorough=failures < _FAILURES_SEARCHED)
        if found.comparison.ratio <= 1:
            failures = 0
        elif found.is_judged and found.comparison.ratio > MARGINAL_RATIO:
            failures += 1
        kind, step_groups = _KINDS.index(found.kind), found.interval.step_groups
        results.append(
            (*found.comparison, kind, found.largest_allowed, step_groups, found.error, found.magnified)
        )
    return results


def map_without_restarts(intervals: Sequence[Interval]) -> list[Values]:
    """Return the exact map's state at the end of each interval, in one run from the first row."""
    states: list[Values] = []
    with suppress(ComputationError):
        for interval in intervals:
            states.append(interval.exact_end(states[-1] if states else None))
    return states
