"""Find whether rows that agree could have disagreed, and whether another claim fits them better."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, to_exact
from mpsymint.core.gravity import about
from mpsymint.errors import ComputationError, InputError
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.diagnosis.suspects.schemes import (
    near_schemes,
    other_coordinates,
    output_correctors,
    similar_schemes,
)
from mpsymint.validation.diagnosis.suspects.structure import StructuralMistake, structural_mistakes
from mpsymint.validation.intervals.allowance import MARGINAL_RATIO, Allowance
from mpsymint.validation.intervals.interval import REFERENCE_BITS, Interval, StepGroup
from mpsymint.validation.intervals.work_budget import WorkBudget
from mpsymint.validation.rows.distances import difference

_NO_EFFECT = mpq(1, 2 ** (REFERENCE_BITS - 16))
_WORTH_A_SEARCH = mpq(1, 100)
_PLAINLY_OTHER = 30
_CLEARLY_BETTER = 4
_BEYOND_CHANCE = 100


def kick_effects(allowances: Sequence[Allowance]) -> dict[int | None, Exact]:
    """Return by how many allowances the rows would miss if each body had no kicks.

    A system without bodies has the one key None. A body whose kicks vanish is left out, as the first planet
    is if the others are massless.
    """
    effects: dict[int | None, Exact] = {}
    for allowance in allowances:
        with suppress(ComputationError):
            for body, end in _unkicked(allowance).items():
                system = allowance.interval.method.system
                if allowance.worst(difference(system, end, allowance.exact)).ratio > _NO_EFFECT:
                    ratio = allowance.worst(difference(system, allowance.interval.end, end)).ratio
                    effects[body] = max(effects.get(body, 0), ratio)
        if effects and min(effects.values()) > 1:
            break
    return effects


def _unkicked(allowance: Allowance) -> dict[int | None, Values]:
    """Return for each body the end of the interval as it would be if that body had no kicks.

    A body without kicks moves on its own, so one run with no kicks at all serves for every body.
    """
    interval, system = allowance.interval, allowance.interval.method.system
    if not system.has_bodies:
        return {None: interval.claiming(system=system.with_eps(mpq(0))).exact_end()}
    free = interval.altered(StructuralMistake(unkicked=tuple(range(len(system.names)))))
    ctx = context(interval.bits + REFERENCE_BITS)
    flows, ends = system.flows(ctx, interval.method.coordinates), (allowance.exact, free.exact_end())
    with ctx.active():
        clock = () if system.start_time is None else (system.start_time,)
        exact, drifted = (flows.enter(list(map(ctx.round, (*end, *clock)))) for end in ends)
        mixed = {k: flows.bodies.replaced(exact, {k: body}) for k, body in flows.bodies.of(drifted).items()}
        return {k: tuple(map(to_exact, flows.leave(state, ctx.zero))) for k, state in mixed.items()}


def bodies_on_and_off_map(intervals: Sequence[Interval]) -> tuple[list[int], list[int]]:
    """Return the bodies that follow the map in all these intervals, and those that are clearly off it in one.

    A body counts as following only if half the step would have moved it, for otherwise any accurate method
    would agree with the map.
    """
    if not intervals[0].hosts:
        return [], []
    try:
        allowances = [Allowance(interval) for interval in intervals]
        ratios = [max(own) for own in zip(*(each.body_ratios(each.error) for each in allowances))]
        on = [k for k, ratio in enumerate(ratios) if ratio <= 1]
        if on:
            effects = [each.body_ratios(_halved(each.interval).error()) for each in allowances]
            on = [k for k in on if any(effect[k] > _BEYOND_CHANCE for effect in effects)]
    except ComputationError:
        return [], []
    return on, [k for k, ratio in enumerate(ratios) if ratio > MARGINAL_RATIO]


def _halved(interval: Interval) -> Interval:
    return interval.with_steps([StepGroup(step / 2, 2 * steps) for step, steps in interval.step_groups])


def _would_pass(allowances: Sequence[Allowance], **changes: object) -> bool:
    """Tell whether these intervals would agree too if parts of the claim were replaced."""
    try:
        return all(each.worst(each.interval.claiming(**changes).error()).ratio <= 1 for each in allowances)
    except (InputError, ComputationError):
        return False


def schemes_that_also_pass(allowances: Sequence[Allowance]) -> list[str]:
    """Return the names of the similar schemes with which these intervals would agree too."""
    others = similar_schemes(allowances[0].interval.method.scheme)
    return [other.name for other in others if _would_pass(allowances, scheme=other)]


def undetectable_forces(allowances: Sequence[Allowance]) -> list[str]:
    """Return the names of the extra forces without which the rows would pass too."""
    system, found = allowances[0].interval.method.system, []
    if isinstance(system, NBody):
        for force in system.forces:
            without = system.changed(forces=[other for other in system.forces if other is not force])
            if _would_pass(allowances, system=without):
                found.append(force.key)
    return found


def better_claim(allowances: Sequence[Allowance], work: WorkBudget) -> str | None:
    """Return a description of a claim that fits the rows much better, or None.

    A fault may lie within the allowance, and still stand well above the code's real round-off.
    """
    if max(allowance.worst().ratio for allowance in allowances) < _WORTH_A_SEARCH:
        return None
    first = allowances[0]
    searches = (near_schemes, other_coordinates, structural_mistakes, output_correctors)
    single_step = first.interval.with_steps([StepGroup(first.interval.method.step, 1)]).for_suspects(work)
    after_one_step, best = single_step.exact_end(), None
    centred = [replace(each.interval, without_barycentre=True).error() for each in allowances]
    misfit = sum(each.worst().ratio ** 2 for each in allowances)
    centred_misfit = sum(each.worst(error).ratio ** 2 for each, error in zip(allowances, centred))
    most = min(misfit, centred_misfit) / _CLEARLY_BETTER**2
    for description, change in work.within(chain(*(search(first.interval) for search in searches))):
        with suppress(InputError, ComputationError):
            apart = tuple(x - y for x, y in zip(change(single_step).exact_end(), after_one_step))
            if first.interval.hosts:  # The suspect may leave out the barycentre.
                apart = about(apart, apart)
            if first.worst(apart).ratio > _PLAINLY_OTHER:
                continue
            total = 0
            for allowance in allowances:
                total += allowance.worst(change(allowance.interval.for_suspects(work)).error()).ratio ** 2
                if total >= most:
                    break
            else:
                best, most = description, total
    return best
