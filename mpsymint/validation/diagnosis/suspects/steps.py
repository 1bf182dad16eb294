"""Suspect that the code took another step, or measures time in another unit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, decimal_exponent, nearest_whole, to_exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError
from mpsymint.validation.diagnosis.suspects.suspect import Suspect, with_steps_times
from mpsymint.validation.figures import contrasted
from mpsymint.validation.intervals.interval import REFERENCE_BITS, Interval, StepGroup
from mpsymint.validation.intervals.step_finder import StepFinder
from mpsymint.validation.rows.observed_run import Row

_MOST_STEPS_TRIED = 3000
_LONGEST_STEP = 64  # in timescales
_ROUND_STEPS = [k * decade for k in (20, 25, 40, 50, 80, 100) for decade in (1, 10, 100)]


def _reread(interval: Interval, step: Exact, clock: Exact = 1) -> Interval:
    """Return the interval with another step, and with the rows' times multiplied by `clock`."""

    def scaled(row: Row) -> Row:
        return row._replace(t=row.t * clock, time_rounding=row.time_rounding * clock, tally=None)

    other = replace(interval.claiming(step=step), first=scaled(interval.first), last=scaled(interval.last))
    other = other.with_steps(StepFinder(other).from_times()[0])
    if other.steps > max(_MOST_STEPS_TRIED, 20 * interval.steps):
        raise InputError("too many steps to try")
    return other


def other_steps(interval: Interval) -> Iterator[Suspect]:
    """Yield other steps that divide the time between the rows, and then one step more or fewer."""
    claimed, span = interval.method.step, interval.last.t - interval.first.t
    count, decade = max(1, int(nearest_whole(span / claimed))), mpq(10) ** decimal_exponent(claimed)
    counts = {count - 1, count + 1, *range(1, 21), *(count * k for k in range(2, 11))}
    counts |= {count // k for k in range(2, 11)} | {abs(span) / (decade * k / 100) for k in _ROUND_STEPS}
    whole = [int(n) for n in counts if n >= 1 and n == int(n) and span and n != count]
    for n in sorted(whole, key=lambda n: max(mpq(n, count), mpq(count, n))):
        theirs, ours = contrasted(span / n, claimed)
        yield Suspect(f"the step is {theirs}, not {ours}", partial(_reread, step=span / n))
    yield Suspect("one step more is taken between rows than their times say", partial(_slipped, slip=1))
    if count > 1:
        yield Suspect("one step fewer is taken between rows than their times say", partial(_slipped, slip=-1))


def _slipped(interval: Interval, slip: int) -> Interval:
    first, *others = interval.step_groups or [StepGroup(interval.method.step, 0)]
    return interval.with_steps([StepGroup(first.step, max(0, first.steps + slip)), *others])


def other_time_units(interval: Interval) -> Iterator[Suspect]:
    """Yield suspects in which the step, the times or the velocities have another unit of time."""
    ctx, step = context(interval.bits + REFERENCE_BITS), interval.method.step
    with ctx.active():
        turn = 2 * to_exact(ctx.pi)
    ratios = {
        "a year and a day": mpq("365.25"),
        "a year of 365 days and a day": mpq(365),
        "a turn and a radian": turn,
        "a kiloyear and a year": mpq(1000),
        "a day and a second": mpq(86400),
        "a Gaussian time unit and a day": 1 / mpq("0.01720209895"),
    }
    for units, ratio in ratios.items():
        for factor in (ratio, 1 / ratio):
            if not interval.hosts and abs(step) * factor > _LONGEST_STEP * interval.method.system.timescale():
                continue  # a flow that is summed from its series could take hours over such a step
            fault = f"is {brief(factor, 6)} times the system's, as between {units}"
            yield Suspect(f"the unit of time of the step and the times {fault}", with_steps_times(factor))
            yield Suspect(
                f"the unit of time of the rows' times {fault}", partial(_reread, step=step, clock=factor)
            )
            yield Suspect(f"the unit of time of the step {fault}", partial(_reread, step=step * factor))
            if interval.hosts:
                yield Suspect(f"the unit of time of the velocities {fault}", partial(_speeds_over, factor))


def _speeds_over(factor: Exact, interval: Interval) -> Interval:
    def scaled(row: Row) -> Row:
        values, rounding = (
            tuple(x / factor if k % 6 > 2 else x for k, x in enumerate(xs))
            for xs in (row.values, row.rounding)
        )
        return row._replace(values=values, rounding=rounding)

    return replace(interval, first=scaled(interval.first), last=scaled(interval.last))
