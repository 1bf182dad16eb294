"""Suspect that a number of the claim is wrong, or that constants were rounded to a lower precision."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import product

from gmpy2 import mpq

from mpsymint.arithmetic.context import rounded_to
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import ComputationError, shown
from mpsymint.results.invariants import Monitor
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.diagnosis.suspects.coefficients import single_coefficients
from mpsymint.validation.diagnosis.suspects.fitting import ChangeByValue, Unknown, fitted_suspects
from mpsymint.validation.diagnosis.suspects.parameters import parameters_of, wrong_parameters
from mpsymint.validation.diagnosis.suspects.suspect import (
    Change,
    Suspect,
    claiming,
    stages_of,
    with_stages,
    with_steps_times,
    with_system,
)
from mpsymint.validation.intervals.interval import Interval

_MOST_ROUNDED_APART = 3
"""More parameters than this are rounded only all together, since each one doubles the combinations."""


def wrong_numbers(interval: Interval) -> Iterator[Suspect]:
    """Yield suspects with one wrong number: a parameter, G or ε, the step, a coefficient, a mass."""
    yield from wrong_parameters(interval)
    yield from fitted_suspects(interval, _unknowns(interval))


def _unknowns(interval: Interval) -> Iterator[Unknown]:
    system, step = interval.method.system, interval.method.step

    def with_strength(x: Exact) -> Change:
        if isinstance(system, NBody):
            return with_system(system.changed(G=x))
        return claiming(system=system.with_eps(x))

    name, claimed = ("G", system.G) if isinstance(system, NBody) else ("eps", system.eps)
    for guess in (claimed, _energy_conserving(interval, with_strength, claimed or mpq(1))):
        if guess and (guess > 0 or name == "eps"):
            yield Unknown(name, claimed, with_strength, guess)
    yield Unknown("the step", step, lambda x: with_steps_times(x / step))
    yield from single_coefficients(interval)
    if isinstance(system, NBody):
        for k, body in enumerate(system.bodies):
            if body.m:
                yield Unknown(f"the mass of {shown(body.name)}", body.m, partial(_with_mass, system, k))


def _with_mass(system: NBody, k: int, m: Exact) -> Change:
    return _with_masses(system, [m if j == k else body.m for j, body in enumerate(system.bodies)])


def _with_masses(system: NBody, masses: list[Exact]) -> Change:
    """Return the change to these masses, with the same positions and velocities."""
    return with_system(system.changed(bodies=tuple(b.changed(m=m) for b, m in zip(system.bodies, masses))))


def _energy_conserving(interval: Interval, with_strength: ChangeByValue, unit: Exact) -> Exact | None:
    """Return the G or ε at which the two rows have the same energy, from its values at 1 and 2 `unit`.

    The energy is linear in it, but for a force such as relativity, which is small near the claimed value.
    """
    changes = []
    with suppress(ComputationError):
        for other in (with_strength(k * unit)(interval) for k in (1, 2)):
            monitor = Monitor(other.method.system, other.start, 2 * other.bits)
            if "energy" not in monitor.initial:
                return None
            scale = to_exact(monitor.initial["energy"].scale)
            changes.append(monitor.changes(other.end)["energy"][0] * scale)
    return unit * (1 - changes[0] / (changes[1] - changes[0])) if len(set(changes)) == 2 else None


def rounded_constants(interval: Interval) -> Iterator[Suspect]:
    """Yield suspects in which some of the constants were rounded to single or double precision."""
    for precision, bits in (("single", 24), ("double", 53)):
        roundings = _roundings(interval, bits) if bits < interval.bits else {}
        for chosen in sorted(product((False, True), repeat=len(roundings)), key=sum)[1:]:
            names = [name for name, used in zip(roundings, chosen) if used]
            change = partial(_all_of, [roundings[name] for name in names])
            yield Suspect(f"constants in {precision} precision: {', '.join(names)}", change)


def _all_of(changes: list[Change], interval: Interval) -> Interval:
    for change in changes:
        interval = change(interval)
    return interval


def _roundings(interval: Interval, bits: int) -> dict[str, Change]:
    """Return, by name, a change for each kind of constant that rounding to `bits` would alter."""
    short, system, step = partial(rounded_to, bits=bits), interval.method.system, interval.method.step

    def weights(drifts: bool) -> Change:
        return lambda each: with_stages(
            (flow, short(w) if (flow == "A") == drifts else w) for flow, w in stages_of(each)
        )(each)

    roundings: dict[str, Change] = {}
    for name, drifts in (("the drifts c", True), ("the kicks d", False)):
        if any(short(w) != w for flow, w in stages_of(interval) if (flow == "A") == drifts):
            roundings[name] = weights(drifts)
    if short(step) != step:
        roundings["the step"] = with_steps_times(short(step) / step)
    if not system.has_bodies and short(system.eps) != system.eps:
        roundings["eps"] = claiming(system=system.with_eps(short(system.eps)))
    if isinstance(system, NBody):
        if any(short(body.m) != body.m for body in system.bodies):
            roundings["the masses"] = _with_masses(system, [short(body.m) for body in system.bodies])
        if short(system.G) != system.G:
            roundings["G"] = lambda each: with_system(each.method.system.changed(G=short(system.G)))(each)  # type: ignore[attr-defined]
    parameters = {
        each.name: each.with_value(short(each.claimed))
        for each in parameters_of(interval)
        if short(each.claimed) != each.claimed
    }
    if len(parameters) > _MOST_ROUNDED_APART:
        parameters = {"the parameters": partial(_all_of, list(parameters.values()))}
    return roundings | parameters
