"""Single orbits for users: the Kepler flow by itself, and orbital elements back out."""

from collections.abc import Sequence
from itertools import accumulate

from gmpy2 import mpq

from mpsymint.arithmetic.context import choose_bits, context
from mpsymint.arithmetic.exact import ExactLike, exact, to_exact
from mpsymint.arithmetic.real import Real, real
from mpsymint.errors import InputError, shown
from mpsymint.integrator.state import State
from mpsymint.systems.nbody.elements import Elements, elements_from_state
from mpsymint.systems.nbody.gravity import by_body
from mpsymint.systems.nbody.jacobi import mass_shares, state_to_jacobi
from mpsymint.systems.nbody.kepler import Kepler
from mpsymint.systems.nbody.system import NBody


def kepler_flow(
    state: Sequence[ExactLike],
    mu: ExactLike,
    t: ExactLike,
    *,
    digits: int | None = None,
    bits: int | None = None,
    backend: str = "gmpy2",
) -> tuple[Real, ...]:
    """x, y, z, vx, vy, vz after a time t on the Kepler orbit with gravitational parameter mu.

    The inputs are first rounded to the working precision. A radial orbit bounces at the centre,
    which is the limit of e → 1.
    """
    start, mu, t = [exact(x, "the state") for x in state], exact(mu, "mu"), exact(t, "t")
    if len(start) != 6 or not any(start[:3]) or mu < 0:
        raise InputError("give x, y, z, vx, vy, vz with a position off the centre, and mu ≥ 0")
    ctx = context(choose_bits(digits, bits), backend)
    with ctx.active():
        end = Kepler(ctx).flow(tuple(map(ctx.round, start)), ctx.round(mu), ctx.round(t))
    return tuple(real(to_exact(x), ctx.bits) for x in end)


def orbital_elements(system: NBody, state: State, *, elements: str = "jacobi") -> dict[str, Elements]:
    """The osculating "jacobi" or "heliocentric" elements of each body but the first, by name.

    Angles are in radians, from −π to π.
    """
    if not isinstance(system, NBody) or not isinstance(state, State) or len(state) != 6 * len(system.names):
        raise InputError("orbital elements need an N-body system and one of its states")
    gm = system.gm
    if elements == "jacobi":
        orbits, mus = state_to_jacobi(state.values, mass_shares(gm))[1], list(accumulate(gm))[1:]
    elif elements == "heliocentric":
        star, *planets = by_body(state.values)
        orbits, mus = [tuple(x - x0 for x, x0 in zip(p, star)) for p in planets], [gm[0] + m for m in gm[1:]]
    else:
        raise InputError(f"elements are jacobi or heliocentric, not {shown(elements)}")
    ctx = context(3 * state.bits + 64)  # near a circle or a parabola, the formulas cancel
    digits = max(state.digits) if state.digits else None
    noise = ctx.round(mpq(10) ** (1 - digits) if digits else mpq(2) ** (3 - state.bits))
    with ctx.active():
        found = [
            elements_from_state(tuple(map(ctx.round, q)), ctx.round(mu), noise, ctx)
            for q, mu in zip(orbits, mus)
        ]
    return {
        name: Elements(*(real(to_exact(x), state.bits, digits) for x in orbit))
        for name, orbit in zip(system.names[1:], found)
    }
