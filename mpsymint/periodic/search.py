"""The public call: it finds a rough orbit, decides what to hold, and then proves or checks its digits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.balls import Balls, Unproved, ball, midpoint, precision
from mpsymint.arithmetic.context import bits_for, digits_in
from mpsymint.arithmetic.exact import ExactLike, Values, decimal_exponent, largest, parse_numeral
from mpsymint.arithmetic.printing import brief
from mpsymint.deadline import OutOfTime, time_limit
from mpsymint.errors import ComputationError, InputError, listed, shown
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.enclosures import constant_ball
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression, number
from mpsymint.expressions.parser import parse
from mpsymint.ground_truth import budget_for
from mpsymint.limits import MAX_CHECKED_DIGITS, whole_number
from mpsymint.periodic.existence import prove_orbit
from mpsymint.periodic.floquet import Multiplier, compared_multipliers
from mpsymint.periodic.multipliers import enclosed_multipliers
from mpsymint.periodic.orbit import PeriodicOrbit
from mpsymint.periodic.shooting import NoOrbit, Shooting, Shot
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System, SystemLike, checked_system, equations_of
from mpsymint.systems.times import exact_time
from mpsymint.systems.variational import inputs_of
from mpsymint.truth.digits import Budget
from mpsymint.units.quantities import split_quantity
from mpsymint.units.unit_text import parse_unit

_SURE_DIGITS = 6
"""How many digits beyond the last printed one must be free of doubt."""
_MULTIPLIER_DIGITS = 20
"""The precision rises until each multiplier has this many digits, unless fewer were asked for."""
_ATTEMPTS = 3
_NEARLY_CLOSED = (
    "the motion nearly closes, but not to all the digits, so there is no orbit here or it is near a "
    "bifurcation: hold other variables, or change a parameter a little"
)
_GUARD_DIGITS = 25
_NEARLY_ZERO = mpq(7, 10**5)
"""The fraction of its size in the orbit below which a number gets fewer digits."""


class _Found(NamedTuple):
    """A start and a period, a bound on the error of each of their numbers, and the multipliers."""

    point: Values
    doubts: Values
    multipliers: list[Multiplier]


def periodic_orbit(
    system: SystemLike,
    *,
    period: ExactLike,
    digits: int,
    fix: str | Sequence[str] | None = None,
    prove: bool | None = None,
    max_seconds: float | None = None,
    max_digits: int | None = None,
    workers: int = 2,
    backend: str = "auto",
) -> PeriodicOrbit:
    """Refine a guess to a periodic orbit, prove that it exists, and find its Floquet multipliers.

    Args:
        system: A system whose start is within about three digits of the orbit.
        period: The guess of the period, as a number or a constant formula such as `"2*pi"`. For a driven
            system it must be exactly a period of the driving.
        digits: The number of significant digits that must be right in the period and the start.
        fix: The names of the variables, or "period", that keep the values given. An isolated orbit needs
            one, and that of a Hamiltonian two. By default they are chosen for you.
        prove: True demands a proof, and False asks for a check alone. By default the orbit is checked if the
            proof fails. An orbit of N bodies is never proved.
        max_seconds: The time after which the search gives up. By default there is no limit.
        max_digits: The most working digits that it may use. The default is 20,000.
        workers: The most processes that it may use. One is always enough.
        backend: Where the arithmetic runs, as in `integrate`.

    Raises:
        ComputationError: The guess leads to no orbit, a demanded proof failed, or the budget was spent.

    Example:
        >>> import mpsymint as ms
        >>> cycle = ms.ODE({"x": "v", "v": "(1 - x^2)*v - x"}, {"x": 2, "v": 0})
        >>> orbit = ms.periodic_orbit(cycle, period="6.7", digits=20)
        >>> orbit.period, orbit.stability, orbit.proved
        (mpf('6.6632868593231301897'), 'stable', True)
    """
    budget = budget_for(max_seconds, max_digits, workers, backend)
    digits = whole_number(digits, "checked digits", 1, MAX_CHECKED_DIGITS)
    system = checked_system(system)
    if prove and system.has_bodies:
        raise InputError("an orbit of N bodies can be checked but not proved: do not demand a proof")
    guess = _period_of(system, period)
    try:
        with time_limit(budget.max_seconds or math.inf):
            return _orbit(system, guess, fix, digits, prove, budget)
    except OutOfTime:
        raise ComputationError("the time allowed is spent: allow more, or ask for fewer digits") from None


def _period_of(system: System, given: ExactLike) -> Expression:
    """Read a period, which may have a unit or be a formula in the parameters."""
    names = system.formula_names()
    unit = split_quantity(given)[1] if isinstance(given, str) else ""
    if not isinstance(given, str) or parse_numeral(given) or (unit not in names and parse_unit(unit)):
        period = number(exact_time(system, given, "the period"))
    else:
        period = parse(given, names, "the period")
    if not period.is_constant or constant_value(period, 64) <= 0:
        raise InputError(f"the period must be a positive constant, such as 6.3 or 2*pi, not {shown(given)}")
    return period


def _places(fix: str | Sequence[str] | None, names: list[str]) -> list[int]:
    """Return the places in a point of the names that the user holds."""
    if not isinstance(fix, list | tuple | set):
        fix = [] if fix is None else [name.strip() for name in str(fix).split(",")]
    for name in fix:
        if names.count(name) != 1:
            cure = "rename that variable" if name in names else f"choose from {listed(names, 20)}"
            raise InputError(f"cannot hold {shown(name)}: {cure}")
    return sorted(set(map(names.index, fix)))


def _orbit(
    system: System,
    period: Expression,
    fix: str | Sequence[str] | None,
    digits: int,
    prove: bool | None,
    budget: Budget,
) -> PeriodicOrbit:
    fixed = _places(fix, [*inputs_of(system, None), "period"])
    search = Shooting(system, period, budget.backend)
    bits = max(128, bits_for(digits + _GUARD_DIGITS))
    is_driven = equations_of(system).depends_on_time
    if is_driven and not _repeats_after(search, period, bits):
        raise InputError(
            f"the equations depend on t, and do not repeat after {brief(search.guess(64)[-1])}: give exactly "
            "a period of the driving, as a formula such as 2*pi if need be"
        )
    point, shot, held = _driven_orbit(search, fixed) if is_driven else _free_orbit(search, fixed)
    notes = []
    if chosen := [search.names[k] for k in held[: len(held) - is_driven] if k not in fixed]:
        notes.append(f"To single out one orbit, mpsymint chose to hold {listed(chosen, len(chosen))}.")
    if search.is_far(point):
        notes.append("This orbit is far from the guess, so it may not be the one that was meant.")
    for count in search.returns(point):
        if not is_driven or _repeats_after(search, period / count, bits):
            notes.append(f"This is an orbit of period {brief(point[-1] / count)}, run {count} times.")
            break
    reason = "no proof was asked for" if prove is not None and not prove else None
    if system.has_bodies:
        reason = "the proof does not cover the integrals and symmetries of N bodies"

    orbit = None
    for _ in range(_ATTEMPTS):
        if digits_in(search.working_bits(bits)) > budget.max_digits:
            if orbit:
                break
            raise ComputationError(f"this needs over {budget.max_digits} working digits: allow more")
        point = search.refine(point, shot, held, bits)
        if not reason:
            try:
                found = _proved(search, point, held, bits)
            except ComputationError as error:
                reason = str(error)
                if prove:
                    raise Unproved(f"the orbit's existence cannot be proved, because {reason}") from None
        if reason:
            found = _checked(search, point, held, bits)
        sizes = (max(abs(x), size * _NEARLY_ZERO) for x, size in zip(found.point, search.extents))
        places = [decimal_exponent(size) - digits + 1 for size in sizes]
        if all(doubt < mpq(10) ** (place - _SURE_DIGITS) for doubt, place in zip(found.doubts, places)):
            names = [search.names[k] for k in held]
            orbit = PeriodicOrbit(
                system, found.point, places, found.multipliers, digits, names, reason, notes
            )
            if all(z.has_digits(min(digits, _MULTIPLIER_DIGITS)) for z in found.multipliers):
                break
        bits *= 2
    if orbit is None:
        raise NoOrbit(_NEARLY_CLOSED)
    return orbit


def _repeats_after(search: Shooting, period: Expression, bits: int) -> bool:
    """Tell whether enclosures at the guess's states leave it possible that the equations have this period."""
    field, guess = equations_of(search.system), search.guess(bits)
    times = [guess[-1] * mpq(k * k, 131) for k in range(1, 12)]
    states = search.states(guess, times)
    with precision(2 * bits):
        rates = Evaluator(field.rates, [*field.names, "t"], Balls(2 * bits))
        for t, state in zip(times, states):
            *x, now = map(ball, (*state, t + search.system.start_clock))
            later = rates([*x, now + constant_ball(period, 2 * bits)])
            if not all(a.overlaps(b) for a, b in zip(rates([*x, now]), later)):
                return False
    return True


def _driven_orbit(search: Shooting, fixed: list[int]) -> tuple[Values, Shot, list[int]]:
    """Return a rough orbit of a driven system, its shot, and the places that are held."""
    last = len(search.names) - 1
    if fixed not in ([], [last]):
        raise InputError("too many are held: a driven system needs 1, which is the period")
    point, shot = search.converge(search.guess(256), [last])
    held = sorted({last, *search.freedoms(shot._replace(velocity=(mpq(0),) * last), [last])})
    return *search.converge(point, held), held


def _free_orbit(search: Shooting, fixed: list[int]) -> tuple[Values, Shot, list[int]]:
    """Return the same for an autonomous system, whose orbit shows how many places must be held."""
    is_met = True
    try:
        point, shot = search.converge(search.guess(256), fixed)
    except NoOrbit as failure:
        if not fixed:
            raise
        try:
            point, shot = search.converge(search.guess(256), [])
        except NoOrbit:
            raise failure from None
        is_met = False
    needed = search.freedoms(shot, fixed if is_met else [])
    advice = f"{len(needed)}, such as {listed(search.names[k] for k in sorted(needed))}"
    is_miscounted = len(fixed) != len(needed) and not search.system.has_bodies
    if fixed and (is_miscounted or (not is_met and len(fixed) > len(needed))):
        raise InputError(
            f"too {'few' if len(fixed) < len(needed) else 'many'} are held: this orbit needs {advice}"
        )
    held = sorted({*fixed, *needed})
    if not is_met or (len(held) > len(needed) and not search.system.has_bodies):
        names = listed(search.names[k] for k in fixed)
        raise NoOrbit(f"holding {names} singles out no orbit near this guess: hold {advice}")
    if held == fixed:
        return point, shot, held
    try:
        return *search.converge(search.guess(256), held), held
    except NoOrbit:
        return *search.converge(point, held), held


def _proved(search: Shooting, point: Values, held: list[int], bits: int) -> _Found:
    """Return a point and its multipliers with rigorous bounds, or raise `Unproved`."""
    if len(held) > 1 + isinstance(search.system, Hamiltonian | Pendulum):
        raise Unproved(
            "the orbit lies in a family of orbits, and the proof knows no integral that explains it"
        )
    names = [search.names[k] for k in held]
    period = search.period if "period" in names else point[-1]
    found = prove_orbit(search.system, point[:-1], period, names, bits, search.backend)
    balls = [*found.start, found.period]
    multipliers = list(map(Multiplier.within, enclosed_multipliers(found.monodromy, found.ones)))
    return _Found(tuple(map(midpoint, balls)), tuple(midpoint(x.rad()) for x in balls), multipliers)


def _checked(search: Shooting, point: Values, held: list[int], bits: int) -> _Found:
    """Return the same with the doubts that a second run shows, which has fewer bits and other round-off.

    A number's doubt is the change that either run asks for. A miss that does not shrink with the round-off
    shows that the motion only nearly closes.
    """
    loose = search.shoot(point, bits, nudged=True)
    better = search.improved(point, loose, held, bits + 64)
    tight = search.shoot(better, bits + 64)
    if largest(tight.miss) * 2 ** (bits + 32) > 1:
        raise NoOrbit(_NEARLY_CLOSED)
    doubts = tuple(abs(x - y) + abs(dx) for x, y, dx in zip(point, better, search.step(loose, held, bits)))
    multipliers = compared_multipliers(tight.monodromy, loose.monodromy, search.working_bits(bits + 64))
    return _Found(point, doubts, multipliers)
