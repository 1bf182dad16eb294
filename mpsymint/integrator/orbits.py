"""Single orbits for users: the Kepler flow by itself, and orbital elements back out."""

from collections.abc import Sequence

from mpsymint.arithmetic.context import choose_bits, context
from mpsymint.arithmetic.exact import ExactLike, exact, to_exact
from mpsymint.arithmetic.real import Real, real
from mpsymint.compiler.backends import checked_backend, plain_context
from mpsymint.errors import InputError, shown
from mpsymint.integrator.derived import witnesses
from mpsymint.integrator.element_digits import checked_elements, rounded_elements
from mpsymint.integrator.state import State
from mpsymint.systems.nbody.elements import Elements
from mpsymint.systems.nbody.kepler import Kepler
from mpsymint.systems.nbody.system import NBody


def kepler_flow(
    state: Sequence[ExactLike],
    mu: ExactLike,
    t: ExactLike,
    *,
    digits: int | None = None,
    bits: int | None = None,
    backend: str = "auto",
) -> tuple[Real, ...]:
    """x, y, z, vx, vy, vz after a time t on the Kepler orbit with gravitational parameter mu.

    The inputs are first rounded to the working precision. A radial orbit bounces at the centre,
    which is the limit of e → 1.

    >>> print(f"{kepler_flow([1, 0, 0, 0, 1, 0], mu=1, t=1, digits=30)[0]:.20f}")  # cos 1
    0.54030230586813971740
    """
    start, mu, t = [exact(x, "the state") for x in state], exact(mu, "mu"), exact(t, "t")
    if len(start) != 6 or not any(start[:3]) or mu < 0:
        raise InputError("give x, y, z, vx, vy, vz with a position off the centre, and mu ≥ 0")
    ctx = plain_context(choose_bits(digits, bits), checked_backend(backend))
    with ctx.active():
        end = Kepler(ctx).flow(tuple(map(ctx.round, start)), ctx.round(mu), ctx.round(t))
    return tuple(real(to_exact(x), ctx.bits) for x in end)


def orbital_elements(
    system: NBody, state: State, *, elements: str = "jacobi", angles: str = "radians"
) -> dict[str, Elements]:
    """The osculating "jacobi" or "heliocentric" elements of each body but the first, by name.

    Those of a body with a `primary` are about that primary.
    Angles are in "radians" or "degrees", within half a turn of zero but for a hyperbola's M.
    Of a checked or proved state, each element has only the digits that are checked or proved too.

    >>> import mpsymint as ms
    >>> pair = ms.NBody([ms.Body("star", 1), ms.Body("probe", 0, x=1, vy="1.2")])
    >>> ms.orbital_elements(pair, ms.true_flow(pair, until=3, digits=6).final)["probe"].e  # v² − 1
    mpf('0.440000')
    """
    if not isinstance(system, NBody) or not isinstance(state, State) or len(state) != 6 * len(system.names):
        raise InputError("orbital elements need an N-body system and one of its states")
    if angles not in ("radians", "degrees"):
        raise InputError(f"angles are in radians or degrees, not {shown(angles)}")
    if state.digits and state.unrounded and (proved := state.unrounded.proved_elements):
        each = (
            proved(orbit, max(state.digits), angles == "degrees")
            for orbit in system.orbits(state.precise, elements)
        )
        return dict(zip(system.names[1:], each))
    others = witnesses(system, state) if state.digits else []
    orbits = zip(*(system.orbits(values, elements) for values in (state.precise, *others)))
    ctx = context(3 * state.precise_bits + 64)  # near a circle or a parabola, the formulas cancel
    with ctx.active():
        unit = 180 / ctx.pi if angles == "degrees" else ctx.one
        if state.digits:
            found = [checked_elements(versions, max(state.digits), unit, ctx) for versions in orbits]
        else:
            found = [rounded_elements(orbit, state.bits, unit, ctx) for (orbit,) in orbits]
    return dict(zip(system.names[1:], found))
