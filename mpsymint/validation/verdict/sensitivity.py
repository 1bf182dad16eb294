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
from mpsymint.validation.intervals.altered_systems import AlteredSystem, bodies_of, with_bodies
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
    if not isinstance(system, NBody):
        return {None: interval.claiming(system=system.with_eps(mpq(0))).exact_end()}
    free = interval.claiming(
        system=AlteredSystem(system, StructuralMistake(unkicked=tuple(range(len(system.names)))))
    )
    ctx = context(interval.bits + REFERENCE_BITS)
    flows, ends = system.flows(ctx, interval.method.coordinates), (allowance.exact, free.exact_end())
    with ctx.active():
        clock = () if system.start_time is None else (system.start_time,)
        exact, drifted = (flows.enter(list(map(ctx.round, (*end, *clock)))) for end in ends)
        mixed = {k: with_bodies(exact, {k: body}) for k, body in bodies_of(drifted).items()}
        return {k: tuple(map(to_exact, flows.leave(state, ctx.zero))) for k, state in mixed.items()}


def bodies_on_and_off_map(intervals: Sequence[Interval]) -> tuple[list[int], list[int]]:
    """Return the bodies that follow the map in all these intervals, and those that are clearly off it in one.

    A body counts as following only if half the step would have moved it, for otherwise any accurate method
    would agree with the map.
    """
    effects = []
    if not intervals[0].hosts:
        return [], []
    try:
        allowances = [Allowance(interval) for interval in intervals]
        ratios = [
            max(each) for each in zip(*(allowance.body_ratios(allowance.error) for allowance in allowances))
        ]
        for allowance in allowances if min(ratios) <= 1 else ():
            halved = allowance.interval.with_steps(
                [StepGroup(step / 2, 2 * steps) for step, steps in allowance.interval.step_groups]
            )
            effects.append(allowance.body_ratios(halved.error()))
    except ComputationError:
        return [], []
    telling = [body for body, each in enumerate(zip(*effects)) if max(each) > _BEYOND_CHANCE]
    return [k for k in telling if ratios[k] <= 1], [
        k for k, ratio in enumerate(ratios) if ratio > MARGINAL_RATIO
    ]


def schemes_that_also_pass(allowances: Sequence[Allowance]) -> list[str]:
    """Return the names of the similar schemes with which these intervals would agree too."""
    found = []
    for other in similar_schemes(allowances[0].interval.method.scheme):
        with suppress(InputError, ComputationError):
            if all(
                allowance.worst(allowance.interval.claiming(scheme=other).error()).ratio <= 1
                for allowance in allowances
            ):
                found.append(other.name)
    return found


def undetectable_forces(allowances: Sequence[Allowance]) -> list[str]:
    """Return the names of the extra forces without which the rows would pass too."""
    system, found = allowances[0].interval.method.system, []
    if not isinstance(system, NBody):
        return []
    for force in system.forces:
        without = system.changed(forces=[other for other in system.forces if other is not force])
        with suppress(ComputationError):
            if all(
                allowance.worst(allowance.interval.claiming(system=without).error()).ratio <= 1
                for allowance in allowances
            ):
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
    own = (
        [allowance.error for allowance in allowances],
        [replace(allowance.interval, without_barycentre=True).error() for allowance in allowances],
    )
    most = (
        min(sum(each.worst(error).ratio ** 2 for each, error in zip(allowances, errors)) for errors in own)
        / _CLEARLY_BETTER**2
    )
    for description, change in work.within(chain(*(search(first.interval) for search in searches))):
        with suppress(InputError, ComputationError):
            if (
                _ratio_about_first_body(
                    first, tuple(x - y for x, y in zip(change(single_step).exact_end(), after_one_step))
                )
                > _PLAINLY_OTHER
            ):
                continue
            total = 0
            for allowance in allowances:
                if (
                    total := total
                    + allowance.worst(change(allowance.interval.for_suspects(work)).error()).ratio ** 2
                ) >= most:
                    break
            else:
                best, most = description, total
    return best


def _ratio_about_first_body(allowance: Allowance, apart: Values) -> Exact:
    """Return a difference in allowances, relative to the first body, as the barycentre may be left out."""
    if allowance.interval.hosts:
        apart = about(apart, apart)
    return allowance.worst(apart).ratio
