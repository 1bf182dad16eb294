"""On a mismatch, the usual suspects. Each is another claim, and is named only if the rows then agree."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

from gmpy2 import mpq

from mpsymint.arithmetic.context import context, digits_in, rounded_to
from mpsymint.arithmetic.exact import Exact, decimal_exponent, nearest_whole, to_exact
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.errors import ComputationError, InputError, shown
from mpsymint.integrator.invariants import Monitor
from mpsymint.integrator.plan import Method
from mpsymint.schemes.blanes import tabulated
from mpsymint.schemes.custom import Custom
from mpsymint.schemes.families import LaskarRobutel
from mpsymint.schemes.names import scheme
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.pendulum import Pendulum
from mpsymint.validation.case import Case
from mpsymint.validation.frames import FRAMES
from mpsymint.validation.interval import (
    REFERENCE_BITS,
    advanced,
    best_multiple,
    compare,
    difference,
    part_sizes,
)

Suspect = tuple[str, Case]
SEARCH_SECONDS = 60
_HIGHEST_N = 10
_MOST_FITTED_STAGES = 25
_FIT_PASSES = 6
_ROUND_STEPS = [k * decade for k in (20, 25, 40, 50, 80, 100) for decade in (1, 10, 100)]


def _misfit(case: Case, rows: list[int]) -> Exact:
    """The largest share of its allowance used by an interval that ends on one of these rows."""
    worst = mpq(0)
    for row in rows:
        found = compare(case.method, case.interval(row - 1, row), case.bits, skip_gross=True)
        if found.ratio > 1 or found.allowed > mpq(1, 100):
            return mpq(2)
        worst = max(worst, found.ratio)
    return worst


def fits(case: Case, rows: list[int]) -> bool:
    try:
        return _misfit(case, rows) <= 1
    except InputError:  # a corrector where there is none
        return False


def diagnose(case: Case, rows: list[int]) -> str | None:
    """The first suspect that explains the intervals that end on `rows`."""
    deadline = time.monotonic() + SEARCH_SECONDS
    for search in (_frames, _near_schemes, _coordinates, _constants, _steps, _far_schemes):
        for description, other in search(case, rows[0]):
            if fits(other, rows):
                return description
            if time.monotonic() > deadline:
                return None
    # Different wrong numbers can have nearly the same effect, so all that fit are named, the best first.
    found = {}
    for describe, changed, guess in _numbers(_without_barycentre(case), rows[0]):
        with suppress(ComputationError, InputError):
            value = _fitted(changed, guess, rows[0])
            if (ratio := _misfit(changed(value), rows)) <= 1:
                found[describe(value)] = ratio
        if time.monotonic() > deadline:
            break
    return "; or ".join(sorted(found, key=found.__getitem__)[:3]) or None


def _without_barycentre(case: Case) -> Case:
    """Where the drifts do not sum to 1, codes differ in how far they move it."""
    return replace(case, frame="heliocentric") if case.frame == "inertial" else case


def _claiming(case: Case, **changes: object) -> Case:
    return replace(case, method=case.method.changed(**changes))


def neighbours(claimed: Scheme) -> list[Scheme]:
    """The schemes that are most easily taken for this one."""
    if not isinstance(claimed, LaskarRobutel):
        return [other for other in map(scheme, ("SABA4", "ABA864", "ABA1064")) if other != claimed]
    family, n, corrected = claimed.family, claimed.n, claimed.corrected
    others = [(family, n - 1, corrected), (family, n + 1, corrected), (family, n, not corrected)]
    others.append(("SBAB" if family == "SABA" else "SABA", n, corrected))
    return [LaskarRobutel(*other) for other in others if 1 <= other[1] <= 2 * _HIGHEST_N]


def lookalikes(case: Case, rows: list[int]) -> list[str]:
    return [
        other.name for other in neighbours(case.method.scheme) if fits(_claiming(case, scheme=other), rows)
    ]


def _frames(case: Case, row: int) -> Iterator[Suspect]:
    for frame in FRAMES if case.method.system.names else ():
        if frame != case.frame:
            yield f"the frame: the rows are {FRAMES[frame]} (--frame {frame})", replace(case, frame=frame)


def _as_scheme(case: Case, other: Scheme) -> Suspect:
    claimed = case.method.scheme
    why = "the corrector is missing: " if claimed.name.replace("C", "") == other.name else ""
    return f"{why}the scheme is {other.name}, not {claimed.name}", _claiming(case, scheme=other)


def _near_schemes(case: Case, row: int) -> Iterator[Suspect]:
    claimed = case.method.scheme
    yield from (_as_scheme(case, other) for other in neighbours(claimed))
    factors = {
        "has the wrong sign": -1,
        "is twice too strong: each half takes c/2": 2,
        "is half as strong as it should be": mpq(1, 2),
        "is scaled by τ, as the paper misprints it, not by τ³": case.method.step**-2,
    }
    for fault, factor in factors.items() if claimed.corrected else ():
        stages = [(flow, weight * factor if flow == "C" else weight) for flow, weight in _stages(case)]
        yield f"the corrector {fault}", _claiming(case, scheme=Custom(stages))


def _far_schemes(case: Case, row: int) -> Iterator[Suspect]:
    names = [
        f"{family}{n}" for n in range(1, _HIGHEST_N + 1) for family in ("SABA", "SBAB", "SABAC", "SBABC")
    ]
    for other in map(scheme, [*tabulated(), "forest-ruth", "forest-ruth-aba", *names]):
        yield _as_scheme(case, other)


def _coordinates(case: Case, row: int) -> Iterator[Suspect]:
    for other in case.method.system.coordinate_choices:
        if other != case.method.coordinates:
            description = f"the splitting is in {other} coordinates (--coordinates {other})"
            yield description, _claiming(case, coordinates=other)


def _stages(case: Case) -> list[tuple[str, Exact]]:
    return list(case.method.scheme.stages(case.bits + REFERENCE_BITS))


def _with_masses(system: NBody, masses: list[Exact]) -> NBody:
    return system.changed(bodies=tuple(body.changed(m=m) for body, m in zip(system.bodies, masses)))


def _constants(case: Case, row: int) -> Iterator[Suspect]:
    case = _without_barycentre(case)
    for precision, bits in (("single", 24), ("double", 53)):
        roundings = _roundings(case, bits) if bits < case.bits else {}
        for chosen in sorted(product((False, True), repeat=len(roundings)), key=sum)[1:]:
            method, names = case.method, [name for name, used in zip(roundings, chosen) if used]
            for name in names:
                method = roundings[name](method)
            times = [t * method.step / case.method.step for t in case.times]
            yield (
                f"constants in {precision} precision: {', '.join(names)}",
                replace(case, method=method, times=times),
            )


def _roundings(case: Case, bits: int) -> dict[str, Callable[[Method], Method]]:
    short = partial(rounded_to, bits=bits)

    def weights(flows: str) -> Callable[[Method], Method]:
        def rounding(method: Method) -> Method:
            stages = method.scheme.stages(case.bits + REFERENCE_BITS)
            return method.changed(
                scheme=Custom((flow, short(w) if flow in flows else w) for flow, w in stages)
            )

        return rounding

    system, roundings = case.method.system, {"the drifts c": weights("A"), "the kicks d": weights("BC")}
    if short(case.method.step) != case.method.step:
        roundings["the step"] = lambda m: m.changed(step=short(m.step))
    if isinstance(system, Pendulum):
        roundings["eps"] = lambda m: m.changed(system=system.with_eps(short(system.eps)))
    if isinstance(system, NBody):
        masses = [short(body.m) for body in system.bodies]
        roundings["the masses"] = lambda m: m.changed(system=_with_masses(system, masses))
        if short(system.G) != system.G:
            roundings["G"] = lambda m: m.changed(system=m.system.changed(G=short(system.G)))  # type: ignore[attr-defined]
    return roundings


def _steps(case: Case, row: int) -> Iterator[Suspect]:
    """Steps that divide the time between rows; then rows that are a step early or late."""
    claimed, span = case.method.step, case.times[row] - case.times[row - 1]
    count, decade = max(1, int(nearest_whole(span / claimed))), mpq(10) ** decimal_exponent(claimed)
    counts = {count - 1, count + 1, *range(1, 21), *(count * k for k in range(2, 11))}
    counts |= {count // k for k in range(2, 11)}
    counts |= {abs(span) / (decade * k / 100) for k in _ROUND_STEPS}
    whole = [int(n) for n in counts if n >= 1 and n == int(n) and span / n != claimed]
    for n in sorted(whole, key=lambda n: max(mpq(n, count), mpq(count, n))):
        yield f"the step is {brief(span / n)}, not {brief(claimed)}", _claiming(case, step=span / n)
    for slip, word in ((1, "more"), (-1, "fewer")) if count > 1 else ((1, "more"),):
        times = [t + k * slip * claimed for k, t in enumerate(case.times)]
        yield f"one step {word} is taken between rows than their times say", replace(case, times=times)


def _numbers(case: Case, row: int) -> Iterator[tuple[Callable[[Exact], str], Callable[[Exact], Case], Exact]]:
    """Single numbers that may be off: how to say so, the claim with that number, and a first guess."""
    system, step, digits = case.method.system, case.method.step, min(12, digits_in(case.bits) - 2)

    def says(what: str, claimed: Exact) -> Callable[[Exact], str]:
        return lambda x: (
            f"{what} is {brief(x, digits)}, not {brief(claimed, digits)}: off by {scientific(x - claimed, 2)}"
        )

    def with_step(value: Exact) -> Case:
        return replace(_claiming(case, step=value), times=[t * value / step for t in case.times])

    def with_mass(body: int) -> Callable[[Exact], Case]:
        assert isinstance(system, NBody)
        masses = [each.m for each in system.bodies]
        return lambda m: _claiming(
            case, system=_with_masses(system, [*masses[:body], m, *masses[body + 1 :]])
        )

    def with_weight(places: set[int]) -> Callable[[Exact], Case]:
        return lambda x: _claiming(
            case, scheme=Custom((flow, x if k in places else w) for k, (flow, w) in enumerate(stages))
        )

    if isinstance(system, NBody | Pendulum):
        name, claimed = ("G", system.G) if isinstance(system, NBody) else ("eps", system.eps)

        def with_strength(x: Exact) -> Case:
            return _claiming(
                case, system=system.changed(G=x) if isinstance(system, NBody) else system.with_eps(x)
            )

        for guess in (claimed, _energy_conserving(with_strength, row)):
            if guess and (guess > 0 or name == "eps"):
                yield says(name, claimed), with_strength, guess
    yield says("the step", step), with_step, step
    stages = _stages(case)
    for k, (flow, weight) in enumerate(stages if len(stages) <= _MOST_FITTED_STAGES else ()):
        number, mirror = sum(kind == flow for kind, _ in stages[: k + 1]), len(stages) - 1 - k
        name = {"A": f"the drift coefficient c{number}", "B": f"the kick coefficient d{number}"}.get(
            flow, "-c/2"
        )
        if k < mirror and stages[mirror] == stages[k]:
            yield says(f"{name}, with its mirror image,", weight), with_weight({k, mirror}), weight
        yield says(name, weight), with_weight({k}), weight
    for k, body in enumerate(system.bodies if isinstance(system, NBody) else ()):
        if body.m:
            yield says(f"the mass of {shown(body.name)}", body.m), with_mass(k), body.m


def _energy_conserving(with_strength: Callable[[Exact], Case], row: int) -> Exact | None:
    """The G or ε at which the two rows have the same energy, which is linear in it."""
    changes = []
    with suppress(ComputationError):
        for case in map(with_strength, (mpq(1), mpq(2))):
            monitor = Monitor(case.method.system, case.state(row - 1), 2 * case.bits)
            changes.append(
                monitor.changes(case.state(row))["energy"][0] * to_exact(monitor.initial["energy"].scale)
            )
    return 1 - changes[0] / (changes[1] - changes[0]) if len(set(changes)) == 2 else None


def _fitted(changed: Callable[[Exact], Case], guess: Exact, row: int) -> Exact:
    """The number that best explains one interval, by the secant method."""

    def error(value: Exact) -> tuple[Exact, ...]:
        case = changed(value)
        start, end, _, _, steps, rest, _ = case.interval(row - 1, row)
        return difference(system, end, advanced(case.method, start, steps, rest, ctx.bits))

    first = changed(guess)
    system, ctx = first.method.system, context(first.bits + REFERENCE_BITS)
    sizes = part_sizes(system, first.state(row))
    before, value, error_before = guess, guess * (1 + mpq(1, 2**30)), error(guess)
    for _ in range(_FIT_PASSES):
        now = error(value)
        fall = tuple((a - b) / (value - before) for a, b in zip(error_before, now))
        before, error_before = value, now
        value = to_exact(ctx.round(value + best_multiple(system, fall, now, sizes)))
        if not mpq(1, 4) < value / guess < 4:
            raise ComputationError("no value nearby fits")
        if abs(value - before) * 2**first.bits <= abs(value):
            break
    return value
