"""What each interval shows, under the reading of the clock that suits it best."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import ComputationError
from mpsymint.jobs.sweep import Job, Sweeper
from mpsymint.readers.observed import Hybrid
from mpsymint.validation.clock import Clock
from mpsymint.validation.distances import difference
from mpsymint.validation.encounters import has_encounter
from mpsymint.validation.interval import (
    MARGINAL,
    Comparison,
    Gauge,
    Interval,
    Leg,
    compare,
    impassable,
    is_long,
)

_KINDS = ("plain", "fitted", "hidden", "encounter", "unplaced", "drift")
_JOBS = 8
_PATIENCE = 2  # clear failures in a job, after which it spares the search for excuses
_BEYOND_NOISE = 10**6


class Finding(NamedTuple):
    interval: Interval
    comparison: Comparison
    kind: str
    """How the clock was read, or what may excuse a mismatch: an "encounter", "unplaced" short steps, or the
    "drift" of biased round-off.
    """
    widest: Exact = 0
    """The largest allowance of any part of the state."""

    @property
    def counts(self) -> bool:
        return self.kind not in ("encounter", "unplaced", "drift")


def finding(interval: Interval, origin: Exact, hybrid: Hybrid | None, thorough: bool = True) -> Finding:
    clock = Clock(interval, origin)
    try:
        found = _best_reading(interval, clock, thorough or bool(hybrid))
    except ComputationError:
        found = Finding(interval, impassable(interval), "plain")
    if found.comparison.ratio > 1 and hybrid and has_encounter(found.interval, hybrid):
        return found._replace(kind="encounter")
    if found.comparison.ratio > 1 and found.counts and is_long(found.interval):
        lenient = compare(found.interval, biased=True)
        return found._replace(kind="drift") if lenient.ratio <= 1 else found._replace(comparison=lenient)
    return found


def _best_reading(interval: Interval, clock: Clock, thorough: bool) -> Finding:
    first, *others = map(interval.taking, clock.plain())
    gauge = Gauge(first)
    for other in others:
        if gauge.worst().ratio > 1 and gauge.worst(other.error()).ratio < gauge.worst().ratio:
            gauge = Gauge(other)
    if 1 < gauge.worst().ratio < (_BEYOND_NOISE if thorough else MARGINAL**2):
        gauge.widen()
    best = Finding(gauge.interval, gauge.worst(), "plain", gauge.widest)
    if best.comparison.ratio <= 1 or not (thorough or best.comparison.ratio < MARGINAL):
        return best
    for kind, legs in clock.further(gauge):
        with suppress(ComputationError):
            other = interval.taking(legs)
            ratio = gauge.worst(other.error()).ratio
            if ratio * (2 if ratio < MARGINAL**2 else MARGINAL**2) < best.comparison.ratio:
                own = Gauge(other)
                if own.worst().ratio > 1:
                    own.widen()
                # Where nothing in the times asks for it, another reading must do more than a lucky one could.
                enough = MARGINAL if best.comparison.ratio > MARGINAL else 1
                if own.worst().ratio <= min(enough, best.comparison.ratio / (4 if clock.is_whole else 1)):
                    best = Finding(other, own.worst(), kind, own.widest)
        if best.comparison.ratio <= 1:
            return best
    if clock.hides_steps:  # unknown steps change the result about as much as any other choice of them
        doubt = difference(interval.method.system, interval.taking(clock.evenly()).run(), gauge.exact)
        if gauge.worst().ratio < 100 * gauge.worst(doubt).ratio:
            return best._replace(kind="unplaced")
    return best


def findings(
    intervals: dict[int, Interval], origin: Exact, hybrid: Hybrid | None, sweeper: Sweeper
) -> dict[int, Finding]:
    rows = list(intervals)
    shares = [share for k in range(_JOBS) if (share := rows[k::_JOBS])]
    jobs = [Job(_job, _Batch([intervals[row] for row in share], origin, hybrid), ()) for share in shares]
    found = {}
    for share, results in zip(shares, sweeper.results(jobs, "validate")):
        for row, (error, allowed, part, kind, widest, legs) in zip(share, results):
            interval = replace(intervals[row], legs=tuple(Leg(step, int(steps)) for step, steps in legs))
            found[row] = Finding(interval, Comparison(error, allowed, int(part)), _KINDS[int(kind)], widest)
    return dict(sorted(found.items()))


class _Batch(NamedTuple):
    intervals: list[Interval]
    origin: Exact
    hybrid: Hybrid | None

    def fingerprint(self) -> None:
        """Its results are never kept."""

    def __str__(self) -> str:
        return str(self.intervals[0].method)


def _job(batch: _Batch) -> list[Any]:
    results, failures = [], 0
    for interval in batch.intervals:
        found = finding(interval, batch.origin, batch.hybrid, thorough=failures < _PATIENCE)
        if found.comparison.ratio <= 1:
            failures = 0
        elif found.counts and found.comparison.ratio > MARGINAL:
            failures += 1
        results.append((*found.comparison, _KINDS.index(found.kind), found.widest, found.interval.legs))
    return results


def unbroken(intervals: Sequence[Interval]) -> list[Values]:
    """The exact map from the first row on, never restarted."""
    states: list[Values] = []
    with suppress(ComputationError):
        for interval in intervals:
            states.append(interval.run(states[-1] if states else None))
    return states
