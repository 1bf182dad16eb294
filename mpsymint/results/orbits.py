"""The public calls about two-body orbits: the Kepler flow, and the orbital elements of a state."""

import math
import os
from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, choose_bits, context
from mpsymint.arithmetic.exact import ExactLike, exact, to_exact, with_one_warning
from mpsymint.arithmetic.printing import brief
from mpsymint.arithmetic.real import Real, real
from mpsymint.compiler.backends import checked_backend, plain_context
from mpsymint.core.kepler import Kepler
from mpsymint.errors import ComputationError, InputError, listed, shown
from mpsymint.results.derived import agreed, comparison_states
from mpsymint.results.state import State
from mpsymint.systems.nbody.elements import (
    NAMES,
    NOT_ANGLES,
    Elements,
    check_conventions,
    elements_from_state,
    elements_of,
    longitudes_and_period,
)
from mpsymint.systems.nbody.hierarchy import Orbit
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System, SystemLike, checked_system


def kepler_flow(
    state: Sequence[ExactLike],
    mu: ExactLike,
    t: ExactLike,
    *,
    digits: int | None = None,
    bits: int | None = None,
    backend: str = "auto",
) -> tuple[Real, ...]:
    """Return a body's six numbers after it has moved along its Kepler orbit, which may be any conic.

    The inputs are first rounded to the working precision, and the last digits of the result hold round-off.
    A radial orbit bounces at the centre, which is the limit of e → 1.

    Args:
        state: The body's x, y, z, vx, vy and vz, relative to the centre.
        mu: The gravitational parameter, G times the mass.
        t: The time to move for. It may be negative.
        digits: The working precision in decimal digits. The default is 50.
        bits: The working precision in bits, in place of `digits`.
        backend: Where the arithmetic runs, as in `integrate`.

    Example:
        >>> import mpsymint as ms
        >>> print(f"{ms.kepler_flow([1, 0, 0, 0, 1, 0], mu=1, t=1, digits=30)[0]:.20f}")  # cos 1
        0.54030230586813971740
    """
    start = with_one_warning(lambda x: exact(x, "the state"), state, "its numbers")
    mu, t = exact(mu, "mu"), exact(t, "t")
    if len(start) != 6 or not any(start[:3]) or mu < 0:
        raise InputError("give x, y, z, vx, vy, vz with a position off the centre, and mu ≥ 0")
    ctx = plain_context(choose_bits(digits, bits), checked_backend(backend))
    with ctx.active():
        end = Kepler(ctx).flow(tuple(map(ctx.round, start)), ctx.round(mu), ctx.round(t))
    return tuple(real(to_exact(x), ctx.bits) for x in end)


def orbital_elements(
    system: SystemLike, state: State, *, elements: str = "jacobi", angles: str = "radians"
) -> dict[str, Elements]:
    """Return the osculating orbital elements of each body but the first.

    If the state is checked or proved, each element has only the digits that are checked or proved too. A
    state that was read from a file is rounded, so its elements have fewer digits, and they are not proved.
    An eccentricity or an inclination that cannot be told from zero is given as 0, and ω or Ω is then 0 by
    convention. `Trajectory.elements` gives the elements at every time of a run.

    Args:
        system: The N-body system that was run.
        state: One of the run's states.
        elements: "jacobi", "heliocentric" or "wisdom-holman", as in `NBody`. A body with a `primary` always
            has its elements about that body.
        angles: "radians" or "degrees". Angles lie within half a turn of zero, except for a hyperbola's M
            and λ.

    Returns:
        A dict from each body's name to a named tuple of `a`, `e`, `inc`, `Omega`, `omega` and `M`. It
        also has the attributes `pomega`, `lambda_` and `P`, which are not among its six items. `P` is
        infinite for a hyperbola, and any of these three is NaN if none of its digits is known.

    Raises:
        ComputationError: An orbit is radial or parabolic, or so nearly so that no digit can be checked.

    Example:
        >>> import mpsymint as ms
        >>> pair = ms.NBody([ms.Body("star", 1), ms.Body("probe", 0, x=1, vy="1.2")])
        >>> ms.orbital_elements(pair, ms.true_flow(pair, until=3, digits=6).final)["probe"].e  # v² − 1
        mpf('0.440000')
    """
    if isinstance(system, str | os.PathLike):
        system = checked_system(system)
    if not isinstance(system, NBody) or not isinstance(state, State) or len(state) != system.variable_count:
        raise InputError("orbital elements need an N-body system and one of its states")
    check_conventions(elements, angles)
    orbits = _orbits(system, state, elements)
    return {name: _elements_of(versions, state, angles) for name, versions in zip(system.names[1:], orbits)}


class ElementsOverTime:
    """The orbital elements of a run, state by state. An orbit that has none leaves a gap."""

    def __init__(self, system: System | None, elements: str, angles: str, body: str | None = None) -> None:
        if system is None:
            raise InputError("this run's system had code of your own, which no file holds: set .system")
        if not isinstance(system, NBody):
            raise InputError(f"orbital elements belong to N bodies, and {system.name} has none")
        if body is not None and body not in system.names[1:]:
            raise InputError(
                f"{shown(body)} is not a body that orbits the first one: "
                f"use one of {listed(map(shown, system.names[1:]))}"
                + (f', or write elements="{body}"' if body in ("jacobi", "heliocentric") else "")
            )
        check_conventions(elements, angles)
        self._system, self.elements, self.angles = system, elements, angles
        self.names = system.names[1:] if body is None else (body,)
        """The bodies whose elements `at` returns."""
        self._gaps, self._first_gap = 0, ""

    def at(self, state: State) -> list[Elements | None]:
        """Return the elements of each body in `names`, with None for an orbit that has none."""
        orbits = dict(zip(self._system.names[1:], _orbits(self._system, state, self.elements)))
        found: list[Elements | None] = []
        for name in self.names:
            try:
                found.append(_elements_of(orbits[name], state, self.angles))
            except ComputationError as error:
                found.append(None)
                self._gaps += 1
                self._first_gap = self._first_gap or f"{shown(name)} at t = {brief(state.exact_t)}: {error}"
        return found

    @property
    def gaps(self) -> str | None:
        """A message that counts the orbits without elements so far, and says why the first had none."""
        count = "1 orbit is" if self._gaps == 1 else f"{self._gaps:,} orbits are"
        return f"{count} left without elements, first that of {self._first_gap}" if self._gaps else None


def _orbits(system: NBody, state: State, elements: str) -> list[tuple[Orbit, ...]]:
    """Return each body's orbit, followed by the versions of it that a checked state compares it with."""
    is_checked = state.digits and not (state.unrounded and state.unrounded.proved_elements)
    others = comparison_states(system, state) if is_checked else []
    return list(zip(*(system.orbits(values, elements) for values in (state.precise, *others))))


def _elements_of(versions: Sequence[Orbit], state: State, angles: str) -> Elements:
    """Return the elements of one orbit, with the digits that its state supports."""
    if not any(versions[0].state[:3]) or not versions[0].mu:
        raise ComputationError(
            f"body {versions[0].body} is at the centre of its orbit, or that centre has no mass, so it has "
            "no elements: use its state vector"
        )
    if state.digits and state.unrounded and (proved := state.unrounded.proved_elements):
        return proved(versions[0], max(state.digits), angles == "degrees")
    ctx = context(3 * state.precise_bits + 64)  # near a circle or a parabola, the formulas cancel
    with ctx.active():
        unit = 180 / ctx.pi if angles == "degrees" else ctx.one
        if state.digits:
            return _checked_elements(versions, max(state.digits), unit, ctx)
        return _rounded_elements(versions[0], state.bits, unit, ctx)


def _elements(orbit: Orbit, ctx: Context, **degenerate: bool) -> Elements:
    return elements_from_state(tuple(map(ctx.round, orbit.state)), ctx.round(orbit.mu), ctx, **degenerate)


def _others(orbit: Orbit, six: Elements, ctx: Context, **degenerate: bool) -> dict[str, Number]:
    state = tuple(map(ctx.round, orbit.state))
    return longitudes_and_period(state, ctx.round(orbit.mu), six, ctx, **degenerate)


def _rounded_elements(orbit: Orbit, bits: int, unit: Number, ctx: Context) -> Elements:
    """Return the elements of an orbit from a run at a fixed precision, rounded to that precision.

    Here and below, `unit` is the factor that turns radians into the unit of the angles.
    """
    plain, noise = _elements(orbit, ctx), mpq(2) ** (3 - bits)
    circular, polar = plain.e <= noise, abs(ctx.cos(plain.inc)) <= noise
    six = _elements(orbit, ctx, planar=ctx.sin(plain.inc) <= noise, circular=circular)
    found = six._asdict() | _others(orbit, six, ctx, circular=circular, polar=polar)
    return elements_of(
        x if x is math.inf else real(to_exact(x if key in NOT_ANGLES else x * unit), bits)
        for key, x in found.items()
    )


def _checked_elements(versions: Sequence[Orbit], digits: int, unit: Number, ctx: Context) -> Elements:
    """Return the elements of the first version of an orbit, with the digits that the others confirm."""
    negligible = mpq(10) ** min(2 - digits, -3)

    def vanishes(sizes: list[Number], directions: list[Number]) -> bool:
        """Tell whether a vector is so short, beside its uncertainty, that its direction is unknown."""
        turned = max(2 * abs(ctx.sin((angle - directions[0]) / 2)) for angle in directions)
        noise = max(abs(size - sizes[0]) for size in sizes) + turned * sizes[0]
        return bool(sizes[0] <= min(10**4 * noise, negligible))

    found = [_elements(orbit, ctx) for orbit in versions]
    planar = vanishes([ctx.sin(x.inc) for x in found], [x.Omega for x in found])
    found = [_elements(orbit, ctx, planar=planar) for orbit in versions]
    circular = vanishes([x.e for x in found], [x.omega for x in found])
    found = [_elements(orbit, ctx, planar=planar, circular=circular) for orbit in versions]

    cosine, *cosines = (ctx.cos(x.inc) for x in found)
    polar = abs(cosine) <= min(100 * max(abs(x - cosine) for x in cosines), negligible)
    rows = [
        six._asdict() | _others(orbit, six, ctx, circular=circular, polar=polar)
        for orbit, six in zip(versions, found)
    ]
    columns, is_bound = {key: [row[key] for row in rows] for key in NAMES}, found[0].a > 0
    if not is_bound:  # Whole turns then count in λ, so it must follow the branch of ϖ.
        pomegas = columns["pomega"]
        turns = (new - old for new, old in zip(_on_one_branch(pomegas, ctx), pomegas))
        columns["lambda"] = [x + turn for x, turn in zip(columns["lambda"], turns)]
    for key in ("Omega", "omega", "pomega", *(("M", "lambda") if is_bound else ())):
        columns[key] = _on_one_branch(columns[key], ctx)

    def checked(key: str, first: Number, *others: Number) -> Number:
        if key == "P" and any(x is math.inf for x in (first, *others)):
            return math.inf  # If only some versions are unbound, `a` has been refused.
        scale = ctx.one if key in NOT_ANGLES else unit
        if (key == "e" and circular) or (key == "inc" and planar and first < 1):
            first, others = ctx.zero, (ctx.zero,)
        value = agreed(to_exact(first * scale), (to_exact(x * scale) for x in others), digits)
        if value or (key not in ("a", "P") and max(abs(x - first) for x in others) * 10 <= negligible):
            return value
        if key not in Elements._fields:
            return math.nan
        raise ComputationError(
            f"no digit of the element {key} of body {versions[0].body} can be checked, as on an orbit "
            "that is all but circular, parabolic or radial: ask for more digits, or use the state vector"
        )

    return elements_of(checked(key, *column) for key, column in columns.items())


def _on_one_branch(angles: Sequence[Number], ctx: Context) -> list[Number]:
    """Add whole turns to the versions of an angle, so that they lie together."""
    first, turn = angles[0], 2 * ctx.pi
    near = [x - turn * round((x - first) / turn) for x in angles]
    is_half_turn = first + ctx.pi <= max(abs(x - first) for x in near)  # That is +π, as in a proof.
    return [x + turn for x in near] if is_half_turn else near
