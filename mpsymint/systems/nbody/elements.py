"""The conversions between orbital elements and a state vector."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import Phase
from mpsymint.core.gravity import cross, dot, plus
from mpsymint.errors import ComputationError, InputError, shown

CONVENTIONS = ("jacobi", "heliocentric", "wisdom-holman")
NAMES = ("a", "e", "inc", "Omega", "omega", "M", "pomega", "lambda", "P")
"""The names of all the elements in tables and reports."""
NOT_ANGLES = ("a", "e", "P")


def check_conventions(elements: str, angles: str = "radians") -> None:
    """Refuse an unknown convention for orbital elements, or an unknown unit for their angles."""
    if elements not in CONVENTIONS:
        raise InputError(f"elements are jacobi, heliocentric or wisdom-holman, not {shown(elements)}")
    if angles not in ("radians", "degrees"):
        raise InputError(f"angles are in radians or degrees, not {shown(angles)}")


def kepler_mass(elements: str, first: Exact, inner: Exact, own: Exact) -> Exact:
    """Return μ/G for a body of mass `own` about the barycentre of bodies whose total mass is `inner`.

    `first` is the mass of the system's first body.
    """
    return first * (inner + own) / inner if elements == "wisdom-holman" else inner + own


class _SixElements(NamedTuple):
    a: Number
    """The semi-major axis, which is negative for a hyperbola."""
    e: Number
    inc: Number
    """The inclination to the x-y plane."""
    Omega: Number
    """The longitude of the ascending node, from the x axis. It is zero for an orbit in the x-y plane."""
    omega: Number
    """The argument of pericentre, from the ascending node. It is zero for a circular orbit."""
    M: Number
    """The mean anomaly."""


class Elements(_SixElements):
    """The osculating elements of one orbit, with the angles in radians unless degrees were asked for.

    Six of them fix the orbit, and are the items of the tuple. The other three are only attributes, which are
    None in a tuple that was built from six numbers.
    """

    pomega: Number = None
    """The longitude of pericentre, which is Omega + omega, or Omega − omega on a retrograde orbit."""
    lambda_: Number = None
    """The mean longitude, which is pomega + M, or pomega − M on a retrograde orbit."""
    P: Number = None
    """The period, which is infinite for a hyperbola."""


def elements_of(values: Iterable[Number]) -> Elements:
    """Return the elements that have these values, in the order of `NAMES`."""
    *six, pomega, lambda_, P = values
    elements = Elements(*six)
    elements.pomega, elements.lambda_, elements.P = pomega, lambda_, P
    return elements


def values_of(elements: Elements) -> tuple[Number, ...]:
    """Return the values of all the elements, in the order of `NAMES`."""
    return *elements, elements.pomega, elements.lambda_, elements.P


def state_on_conic(
    q: Number, e: Number, orientation: tuple[Number, Number, Number], *, f: Number, mu: Number, ctx: Context
) -> Phase:
    """Return the position and velocity at the true anomaly f.

    `q` is the pericentre distance, and `orientation` holds the angles inc, Omega and omega.
    """
    (ci, si), (cO, sO), (co, so) = ((ctx.cos(angle), ctx.sin(angle)) for angle in orientation)
    towards = cO * co - sO * so * ci, sO * co + cO * so * ci, so * si
    along = -cO * so - sO * co * ci, -sO * so + cO * co * ci, co * si
    cf, sf = ctx.cos(f), ctx.sin(f)
    r = q * ((1 + e) / (1 + e * cf))
    speed = ctx.sqrt(mu * (1 + e) / q)  # at pericentre
    position = r * cf, r * sf
    velocity = -speed * (sf / (1 + e)), speed * ((e + cf) / (1 + e))
    return tuple(x * i + y * j for x, y in (position, velocity) for i, j in zip(towards, along))


def elements_from_state(
    body: Phase, mu: Number, ctx: Context, *, planar: bool = False, circular: bool = False
) -> Elements:
    """Return the six elements of a state that is relative to a centre with the gravitational parameter μ.

    An orbit in the x-y plane gets Omega = 0, and a circular one gets omega = 0. `planar` and `circular` force
    those conventions, for an orbit that differs from them only by round-off.
    """
    q, v = body[:3], body[3:]
    r, h = ctx.sqrt(dot(q, q)), cross(q, v)
    h_size, inverse_a = ctx.sqrt(dot(h, h)), 2 / r - dot(v, v) / mu
    if not h_size or not inverse_a:
        raise ComputationError(
            "a radial or exactly parabolic orbit has no such elements: use its state vector"
        )
    tilt = ctx.sqrt(h[0] * h[0] + h[1] * h[1])
    node = (ctx.one, ctx.zero, ctx.zero) if planar or not tilt else (-h[1] / tilt, h[0] / tilt, ctx.zero)
    ahead = [x / h_size for x in cross(h, node)]
    pericentre = _eccentricity_vector(body, r, mu)
    e = ctx.sqrt(dot(pericentre, pericentre))
    circular = circular or not e
    omega = ctx.zero if circular else ctx.atan2(dot(pericentre, ahead), dot(pericentre, node))
    e_sin_E = dot(q, v) * ctx.sqrt(abs(inverse_a) / mu)
    if inverse_a < 0:
        side = -1 if ctx.to_float(e_sin_E) < 0 else 1  # either side is right, and this one does not cancel
        sinh_H = side * e_sin_E / e
        M = e_sin_E - side * ctx.log(sinh_H + ctx.sqrt(sinh_H * sinh_H + 1))
    elif not circular:
        M = ctx.atan2(e_sin_E, 1 - r * inverse_a) - e_sin_E
    else:
        M = ctx.atan2(dot(q, ahead), dot(q, node))
    return Elements(1 / inverse_a, e, ctx.atan2(tilt, h[2]), ctx.atan2(node[1], node[0]), omega, M)


def longitudes_and_period(
    body: Phase, mu: Number, six: Elements, ctx: Context, *, circular: bool, polar: bool
) -> dict[str, Number]:
    """Return pomega, lambda and P for a state whose other elements are `six`.

    The longitudes are not computed as sums of those, which lose their digits near a circle or the x-y plane.
    A polar orbit counts as prograde, and `polar` forces that for one that differs only by round-off.
    """
    q, v = body[:3], body[3:]
    r, h = ctx.sqrt(dot(q, q)), cross(q, v)
    h_size, sense = ctx.sqrt(dot(h, h)), -1 if not polar and h[2] < 0 else 1

    def longitude(vector: Sequence[Number]) -> Number:
        """Turn a vector of the orbit's plane about the node into the x-y plane, and return its angle."""
        lift = vector[2] / (sense * h_size + h[2])
        return ctx.atan2(vector[1] - lift * h[1], vector[0] - lift * h[0])

    pomega = six.Omega if circular else longitude(_eccentricity_vector(body, r, mu))
    if six.a < 0:
        return {"pomega": pomega, "lambda": pomega + sense * six.M, "P": math.inf}
    circular_h = ctx.sqrt(mu * six.a)
    e_sin_E = dot(q, v) / circular_h
    f_minus_E = 2 * ctx.atan2(e_sin_E, r / six.a + h_size / circular_h)
    mean = longitude(q) - sense * (f_minus_E + e_sin_E)
    period = 2 * ctx.pi * six.a * circular_h / mu
    return {"pomega": pomega, "lambda": ctx.atan2(ctx.sin(mean), ctx.cos(mean)), "P": period}


def _eccentricity_vector(body: Phase, r: Number, mu: Number) -> Sequence[Number]:
    q, v = body[:3], body[3:]
    return plus([x / mu for x in cross(v, cross(q, v))], -1 / r, q)
