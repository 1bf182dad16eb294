"""Conversion and comparison between alternative elements of one orbit, such as a and P for its size."""

import math

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, exact, nearest_whole, to_exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError, shown
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.placing import GivenOrbit
from mpsymint.systems.nbody.transits import mean_anomaly_of_transit

PLACES = 100


def from_e_vector(cosine: Exact, sine: Exact, *, of_root: bool) -> tuple[Exact, Exact]:
    """Return e, and ω in degrees, from e cos ω and e sin ω. Both are rounded to `PLACES` decimal places.

    With `of_root`, the inputs are √e cos ω and √e sin ω.
    """
    with gmpy2.context(precision=4 * PLACES):
        square = cosine**2 + sine**2
        found = square if of_root else gmpy2.sqrt(square), gmpy2.degrees(gmpy2.atan2(sine, cosine))
    e, omega = (mpq(nearest_whole(mpq(x) * 10**PLACES), 10**PLACES) for x in found)
    return e, omega


def pericentre_time(body: Body, mu: Exact, angles: str, *, conjunction: bool) -> Exact:
    """Return the time of pericentre of a body whose `T` holds the time of a transit, or of a conjunction.

    The interval between the two times is rounded to `PLACES` digits.
    """
    orbit, e, ctx = GivenOrbit(body, angles, mu), body.orbit["e"], context(4 * PLACES)
    if e >= 1 or not mu:
        raise InputError(f"{shown(body.name)} is not bound, so no transit gives its phase: give T or f")
    with ctx.active():
        inc, omega = (exact(brief(to_exact(x * 180 / ctx.pi), PLACES + 10)) for x in orbit.inc_and_omega(ctx))
        # On an orbit that is seen edge-on, the transit is the conjunction.
        if (M := mean_anomaly_of_transit(e, mpq(90) if conjunction else inc, omega, ctx)) is None:
            raise InputError(
                f"{shown(body.name)} has a time of transit, but does not transit with an inclination of "
                f"{brief(inc)} degrees: give inc, which is 90 degrees edge-on, or call the column tconj"
            )
        return body.orbit["T"] - exact(brief(to_exact(M * orbit.time_per_radian(ctx)), PLACES))


def shift_between(one: Body, other: Body, mu: Exact, angles: str) -> float:
    """Return how far apart two versions of a body start, as a fraction of its distance from its centre."""
    if not mu:
        return 0
    r, s = ([*map(to_exact, GivenOrbit(body, angles, mu).state(64, None)[0][:3])] for body in (one, other))
    return math.sqrt(min(sum((x - y) ** 2 for x, y in zip(r, s)) / sum(x**2 for x in r), 10**300))
