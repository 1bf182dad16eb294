"""Single numbers that may be off, each fitted to one interval."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product

from gmpy2 import mpq

from mpsymint.arithmetic.context import digits_in, rounded_to
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.errors import ComputationError, InputError, shown
from mpsymint.integrator.invariants import Monitor
from mpsymint.schemes.scheme import stage_symbols
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.diagnosis.suspects.suspect import (
    Change,
    Suspect,
    claiming,
    stages_of,
    with_masses,
    with_stages,
    with_steps_times,
    with_system,
)
from mpsymint.validation.intervals.interval import Interval
from mpsymint.validation.intervals.secant import secant_fit
from mpsymint.validation.rows.distances import part_sizes

ChangeByValue = Callable[[Exact], Change]
_MOST_FITTED_STAGES = 25
_FIT_PASSES = 6


def wrong_numbers(interval: Interval) -> Iterator[Suspect]:
    digits = min(12, digits_in(interval.bits) - 2)
    for what, claimed, family, guess in _numbers(interval):
        with suppress(ComputationError, InputError):
            x = _fitted(interval, family, guess)
            figures = f"{brief(x, digits)}, not {brief(claimed, digits)}: off by {scientific(x - claimed, 2)}"
            yield Suspect(f"{what} is {figures}", family(x))


def _numbers(interval: Interval) -> Iterator[tuple[str, Exact, ChangeByValue, Exact]]:
    """Each one's name and claimed value, the claim with another value, and a first guess."""
    system, step, stages = interval.method.system, interval.method.step, stages_of(interval)

    def with_mass(body: int) -> ChangeByValue:
        assert isinstance(system, NBody)
        masses = [each.m for each in system.bodies]
        return lambda m: with_system(with_masses(system, [*masses[:body], m, *masses[body + 1 :]]))

    def with_weight(places: set[int]) -> ChangeByValue:
        return lambda x: with_stages((flow, x if k in places else w) for k, (flow, w) in enumerate(stages))

    def with_strength(x: Exact) -> Change:
        return (
            with_system(system.changed(G=x))
            if isinstance(system, NBody)
            else claiming(system=system.with_eps(x))
        )

    name, claimed = ("G", system.G) if isinstance(system, NBody) else ("eps", system.eps)
    for guess in (claimed, _energy_conserving(interval, with_strength, claimed or mpq(1))):
        if guess and (guess > 0 or name == "eps"):
            yield name, claimed, with_strength, guess
    yield "the step", step, lambda x: with_steps_times(x / step), step
    for k, (flow, weight) in enumerate(stages if len(stages) <= _MOST_FITTED_STAGES else ()):
        symbol, mirror = stage_symbols([kind for kind, _ in stages])[k], len(stages) - 1 - k
        name = {"A": f"the drift coefficient {symbol}", "B": f"the kick coefficient {symbol}"}.get(
            flow, "-c/2"
        )
        if k < mirror and stages[mirror] == stages[k]:
            yield f"{name}, with its mirror image,", weight, with_weight({k, mirror}), weight
        yield name, weight, with_weight({k}), weight
    for k, body in enumerate(system.bodies if isinstance(system, NBody) else ()):
        if body.m:
            yield f"the mass of {shown(body.name)}", body.m, with_mass(k), body.m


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
            changes.append(
                monitor.changes(other.end)["energy"][0] * to_exact(monitor.initial["energy"].scale)
            )
    return unit * (1 - changes[0] / (changes[1] - changes[0])) if len(set(changes)) == 2 else None


def _fitted(interval: Interval, family: ChangeByValue, guess: Exact) -> Exact:
    """By the secant method."""

    def nearby(value: Exact) -> Exact:
        if not mpq(1, 4) < value / guess < 4:
            raise ComputationError("no value nearby fits")
        return value

    return secant_fit(
        lambda value: family(value)(interval),
        guess,
        guess / 2**30,
        sizes=part_sizes(interval.method.system, interval.end),
        scale=guess,
        limited=nearby,
        passes=_FIT_PASSES,
    )


def rounded_constants(interval: Interval) -> Iterator[Suspect]:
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
    if not system.names and short(system.eps) != system.eps:
        roundings["eps"] = claiming(system=system.with_eps(short(system.eps)))
    if isinstance(system, NBody):
        if any(short(body.m) != body.m for body in system.bodies):
            roundings["the masses"] = with_system(
                with_masses(system, [short(body.m) for body in system.bodies])
            )
        if short(system.G) != system.G:
            roundings["G"] = lambda each: with_system(each.method.system.changed(G=short(system.G)))(each)  # type: ignore[attr-defined]
    return roundings
