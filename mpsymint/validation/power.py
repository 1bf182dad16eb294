"""Whether rows that agree could have disagreed, and whether something else fits them better."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, to_exact
from mpsymint.errors import ComputationError, InputError
from mpsymint.systems.nbody.gravity import about
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation import suspects
from mpsymint.validation.altered import Altered, bodies_of, with_bodies
from mpsymint.validation.distances import difference
from mpsymint.validation.interval import MARGINAL, REFERENCE_BITS, Gauge, Interval, Leg
from mpsymint.validation.mistakes import Mistake
from mpsymint.validation.work import Work

_NO_EFFECT = mpq(1, 2 ** (REFERENCE_BITS - 16))
_WORTH_A_RIVAL = mpq(1, 100)
_PLAINLY_OTHER = 30
_CLEARLY_BETTER = 4
RIVAL_WORK = 6_000_000
_BEYOND_CHANCE = 100


def kick_effects(gauges: Sequence[Gauge]) -> dict[int | None, Exact]:
    """For each body, or for the system if it has none: how many allowances the rows would miss by without its
    kicks. A body whose kicks vanish, as the first planet's do if the others are massless, is left out.
    """
    effects: dict[int | None, Exact] = {}
    for gauge in gauges:
        with suppress(ComputationError):
            for body, end in _unkicked(gauge).items():
                system = gauge.interval.method.system
                if gauge.worst(difference(system, end, gauge.exact)).ratio > _NO_EFFECT:
                    ratio = gauge.worst(difference(system, gauge.interval.end, end)).ratio
                    effects[body] = max(effects.get(body, 0), ratio)
        if effects and min(effects.values()) > 1:
            break
    return effects


def _unkicked(gauge: Gauge) -> dict[int | None, Values]:
    """A body with no kicks moves on its own, so one run with none at all serves for each."""
    interval, system = gauge.interval, gauge.interval.method.system
    if not isinstance(system, NBody):
        return {None: interval.claiming(system=system.with_eps(mpq(0))).run()}
    free = interval.claiming(system=Altered(system, Mistake(unkicked=tuple(range(len(system.names))))))
    ctx = context(interval.bits + REFERENCE_BITS)
    flows, ends = system.flows(ctx, interval.method.coordinates), (gauge.exact, free.run())
    with ctx.active():
        clock = () if system.start_time is None else (system.start_time,)
        exact, drifted = (flows.enter(list(map(ctx.round, (*end, *clock)))) for end in ends)
        mixed = {k: with_bodies(exact, {k: body}) for k, body in bodies_of(drifted).items()}
        return {k: tuple(map(to_exact, flows.leave(state, ctx.zero))) for k, state in mixed.items()}


def followers(intervals: Sequence[Interval]) -> tuple[list[int], list[int]]:
    """Return the bodies that follow the map in all these intervals, and those that are clearly off it in one.

    A body counts as following only if half the step would have moved it, for otherwise any accurate method
    would agree with the map.
    """
    effects = []
    if not intervals[0].hosts:
        return [], []
    try:
        gauges = [Gauge(interval) for interval in intervals]
        ratios = [max(each) for each in zip(*(gauge.body_ratios(gauge.error) for gauge in gauges))]
        for gauge in gauges if min(ratios) <= 1 else ():
            halved = gauge.interval.taking([Leg(step / 2, 2 * steps) for step, steps in gauge.interval.legs])
            effects.append(gauge.body_ratios(halved.error()))
    except ComputationError:
        return [], []
    telling = [body for body, each in enumerate(zip(*effects)) if max(each) > _BEYOND_CHANCE]
    return [k for k in telling if ratios[k] <= 1], [k for k, ratio in enumerate(ratios) if ratio > MARGINAL]


def lookalikes(gauges: Sequence[Gauge]) -> list[str]:
    """The neighbouring schemes that would pass too."""
    found = []
    for other in suspects.neighbours(gauges[0].interval.method.scheme):
        with suppress(InputError, ComputationError):
            if all(gauge.worst(gauge.interval.claiming(scheme=other).error()).ratio <= 1 for gauge in gauges):
                found.append(other.name)
    return found


def unseen_forces(gauges: Sequence[Gauge]) -> list[str]:
    """Return the names of the extra forces without which the rows would pass too."""
    system, found = gauges[0].interval.method.system, []
    if not isinstance(system, NBody):
        return []
    for force in system.forces:
        without = system.changed(forces=[other for other in system.forces if other is not force])
        with suppress(ComputationError):
            if all(
                gauge.worst(gauge.interval.claiming(system=without).error()).ratio <= 1 for gauge in gauges
            ):
                found.append(force.key)
    return found


def better_fit(gauges: Sequence[Gauge], work: Work) -> str | None:
    """A fault may lie within the allowance, and still stand well above their own round-off."""
    if max(gauge.worst().ratio for gauge in gauges) < _WORTH_A_RIVAL:
        return None
    first = gauges[0]
    searches = (suspects.near_schemes, suspects.coordinates, suspects.structure, suspects.output_correctors)
    brief = first.interval.taking([Leg(first.interval.method.step, 1)]).for_suspects(work)
    one_step, best = brief.run(), None
    own = (
        [gauge.error for gauge in gauges],
        [replace(gauge.interval, without_barycentre=True).error() for gauge in gauges],
    )
    most = (
        min(sum(g.worst(error).ratio ** 2 for g, error in zip(gauges, errors)) for errors in own)
        / _CLEARLY_BETTER**2
    )
    for description, change in work.within(chain(*(search(first.interval) for search in searches))):
        with suppress(InputError, ComputationError):
            if _relative(first, tuple(x - y for x, y in zip(change(brief).run(), one_step))) > _PLAINLY_OTHER:
                continue
            total = 0
            for gauge in gauges:
                if (
                    total := total + gauge.worst(change(gauge.interval.for_suspects(work)).error()).ratio ** 2
                ) >= most:
                    break
            else:
                best, most = description, total
    return best


def _relative(gauge: Gauge, apart: Values) -> Exact:
    """With each body taken relative to the first, since the barycentre may have been left out."""
    if gauge.interval.hosts:
        apart = about(apart, apart)
    return gauge.worst(apart).ratio
