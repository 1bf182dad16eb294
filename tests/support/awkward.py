"""Seeded checked runs of awkward systems, each with a right answer that is computed without the package."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple

import mpmath

import mpsymint as ms
from mpsymint.arithmetic.exact import to_fraction
from tests.support.helpers import AXES

mp = mpmath.MPContext()
mp.dps = 220


class Case(NamedTuple):
    """A run, and an independent way to get its last state."""

    call: Callable
    """A function that takes `digits=` and returns a trajectory."""
    right: Callable
    """A function that returns the right last state."""


def number(value):
    """Return an exact number as one of mpmath's."""
    value = value if isinstance(value, Fraction) else to_fraction(value)
    return mp.mpf(value.numerator) / value.denominator


def between(rng, low, high):
    """Return a random fraction between two bounds."""
    return Fraction(low) + (Fraction(high) - Fraction(low)) * rng.randrange(1001) / 1000


def tiny(rng, most):
    """Return a random fraction whose decimal exponent is between −1 and −`most`."""
    return between(rng, 1, 9) / 10 ** rng.randint(1, most)


def wrong_digits(state, right):
    """Return the numbers that are over 0.51 units of their last place from the right value."""
    scale = max(map(abs, right))
    wrong = []
    for value, precise in zip(state, right, strict=True):
        mantissa, _, exponent = str(value).partition("e")
        unit = mp.mpf(10) ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
        if not value:  # the last place of a number that is nearly zero
            unit = scale * mp.mpf(10) ** (-3 - max(state.digits))
        if abs(mp.mpf(str(value)) - precise) > unit * mp.mpf("0.51"):
            wrong.append((str(value), mp.nstr(precise, 45)))
    return wrong


def start_of(system):
    """Return the system's initial state in mpmath's numbers."""
    return list(map(number, system.initial(800)))


def rising_root(function, slope):
    """Return the root of an increasing function, by bisection and then Newton's method."""
    low, high = mp.mpf(-1), mp.mpf(1)
    while function(low) > 0 or function(high) < 0:
        low, high = 2 * low, 2 * high
    for _ in range(120):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    for _ in range(6):
        middle -= function(middle) / slope(middle)
    return middle


def two_bodies(system, t):
    """Return the state of two bodies at time t, from Kepler's equation for an ellipse or a hyperbola."""
    state, (m0, m1), t = start_of(system), map(number, system.gm), number(t)
    apart = [b - a for a, b in zip(state[:6], state[6:])]
    q, v, mu = mp.matrix(apart[:3]), mp.matrix(apart[3:]), m0 + m1
    r0 = mp.norm(q)
    a = 1 / (2 / r0 - mp.fdot(v, v) / mu)
    sin, cos = (mp.sin, mp.cos) if a > 0 else (mp.sinh, mp.cosh)
    n, sign = mp.sqrt(mu / abs(a) ** 3), mp.sign(a)
    e_cos, e_sin = 1 - r0 / a, mp.fdot(q, v) / mp.sqrt(mu * abs(a))

    def radius(x):
        return sign * (1 - e_cos * cos(x)) + e_sin * sin(x)

    x = rising_root(lambda x: sign * (x - e_cos * sin(x) + e_sin * (1 - cos(x))) - n * t, radius)
    r = abs(a) * radius(x)
    f, g = 1 - a / r0 * (1 - cos(x)), t - sign * (x - sin(x)) / n
    f_dot, g_dot = -mp.sqrt(mu * abs(a)) * sin(x) / (r * r0), 1 - a / r * (1 - cos(x))
    apart = [*(f * q + g * v), *(f_dot * q + g_dot * v)]
    centre = [(m0 * a + m1 * b) / mu for a, b in zip(state[:6], state[6:])]
    centre[:3] = [x + t * v for x, v in zip(centre, centre[3:])]
    return [c + share * x for share in (-m1 / mu, m0 / mu) for c, x in zip(centre, apart)]


@cache
def _heyoka_for(bodies, bits):
    import heyoka
    import numpy as np

    variables = [heyoka.make_vars(*(f"{axis}{k}" for axis in AXES)) for k in range(bodies)]
    pulls = [[[] for _ in range(3)] for _ in variables]
    for i, j in combinations(range(bodies), 2):
        r = [b - a for a, b in zip(variables[i][:3], variables[j][:3])]
        strength = heyoka.sum([x * x for x in r]) ** -1.5
        for k, x in enumerate(r):
            pulls[i][k].append(heyoka.par[j] * (x * strength))
            pulls[j][k].append(-heyoka.par[i] * (x * strength))
    model = [
        pair
        for body, pull in zip(variables, pulls)
        for pair in zip(body, [*body[3:], *map(heyoka.sum, pull)])
    ]
    start = np.array([heyoka.real(k, bits) for k in range(6 * bodies)])
    return heyoka.taylor_adaptive(model, start, fp_type=heyoka.real, prec=bits)


def by_heyoka(system, t, bits=256):
    """Return the state of N bodies at time t, as heyoka computes it."""
    import heyoka

    def real(x):
        return heyoka.real(mp.nstr(x, 200), bits)

    integrator = _heyoka_for(len(system.names), bits)
    integrator.time, integrator.state[:] = real(mp.zero), list(map(real, start_of(system)))
    integrator.pars[:] = [real(number(gm)) for gm in system.gm]
    integrator.propagate_until(real(number(t)))
    return [mp.mpf(str(x)) for x in integrator.state]


def flow_case(rng, system, until, oracle):
    """Return a case of the true flow by a random method, whose right answer comes from `oracle`."""
    method = rng.choice(["taylor", "extrapolation"])
    call = partial(ms.true_flow, system, until=until, method=method, workers=1)
    return Case(call, partial(oracle, system, until))


def orbit(rng, a, most_e="0.6"):
    """Return random orbital elements with this semi-major axis."""
    angles = {key: between(rng, -3, 3) for key in ("Omega", "omega", "M")}
    return {"a": a, "e": between(rng, 0, most_e), "inc": rng.choice([0, between(rng, 0, 3)]), **angles}


def moon(rng):
    """Return a case of a star, a planet and its close moon."""
    k = rng.randint(1, 4)
    planet = ms.Body("planet", Fraction(1, 1000**k), **orbit(rng, 1, "0.2"))
    a = between(rng, "0.02", "0.2") / 10**k
    body = ms.Body("moon", planet.m * rng.choice([0, Fraction(1, 81)]), primary="planet", **orbit(rng, a))
    return flow_case(
        rng, ms.NBody([ms.Body("star", 1), planet, body]), between(rng, "0.01", "0.05"), by_heyoka
    )


def tight_binary(rng):
    """Return a case of a very close pair of stars with a distant third body."""
    a = Fraction(1, 100 ** (k := rng.randint(1, 5)))
    stars = [ms.Body("A", 1), ms.Body("B", between(rng, "0.1", 1), **orbit(rng, a, "0.9"))]
    system = ms.NBody([*stars, ms.Body("C", between(rng, 0, 1), **orbit(rng, 1))])
    return flow_case(rng, system, between(rng, -2, 2) / 1000**k, by_heyoka)


def grazing_flyby(rng):
    """Return a case of two bodies that nearly collide."""
    miss, place = tiny(rng, rng.choice([6, 6, 6, 26])) / 10, rng.choice([0, 1])
    rock = ms.Body("rock", miss * tiny(rng, 6), x=place, y=place)
    probe = ms.Body("probe", rng.choice([0, rock.m]), x=place - between(rng, "0.5", 1), y=place + miss, vx=1)
    return flow_case(rng, ms.NBody([rock, probe]), Fraction(2), two_bodies)


def mass_ratio(rng):
    """Return a case of two planets that may be 10³² times lighter than their star."""
    planets = [ms.Body(f"p{k}", tiny(rng, 30) / 100, **orbit(rng, 2**k)) for k in range(2)]
    return flow_case(rng, ms.NBody([ms.Body("star", 1), *planets]), between(rng, -2, 2), by_heyoka)


def si_units(rng):
    """Return a case of two planets in metres, seconds and kilograms."""
    planets = [ms.Body(f"p{k}", 10**28 * tiny(rng, 9), **orbit(rng, 3**k * 10**11)) for k in range(2)]
    system = ms.NBody([ms.Body("star", "2e30"), *planets], units="m,s,kg")
    return flow_case(rng, system, between(rng, -5, 5) * 10**6, by_heyoka)


def far_pair(rng):
    """Return a star and a planet that may be very far from the origin, or moving very fast."""
    centre = {axis: rng.choice([0, 1, 1 / tiny(rng, 30)]) for axis in ("x", "vy")}
    return ms.NBody([ms.Body("star", 1, **centre), ms.Body("planet", tiny(rng, 6), **orbit(rng, 1, "0.95"))])


def far_barycentre(rng):
    """Return a case of the true flow of such a pair."""
    return flow_case(rng, far_pair(rng), between(rng, -4, 4), two_bodies)


def _swing(system, t):
    """Return the pendulum's state. With ε = −1 and q₀ = 0 it is q = 2 am(p₀t/2 | 4/p₀²)."""
    p0 = number(system.p0)
    m, u = 4 / p0**2, p0 * number(t) / 2
    sn, cn, dn = (mp.ellipfun(kind, u, m).real for kind in ("sn", "cn", "dn"))
    turns = mp.nint(u / (4 * mp.ellipk(m))) if m < 1 else 0
    return [2 * mp.atan2(sn, cn) + 4 * mp.pi * turns, p0 * dn]


def separatrix(rng):
    """Return a case of a pendulum that starts very near its separatrix."""
    system = ms.Pendulum(-1, 0, 2 + rng.choice([1, -1]) * tiny(rng, 30))
    return flow_case(rng, system, between(rng, 5, 50), _swing)


def far_barrier(rng):
    """Return a case of Eckart's distant barrier ε/cosh² q, for which sinh q is a sum of two exponentials."""

    def kick(state, t, ctx):
        q, p = state
        up, down = ctx.exp(q), ctx.exp(-q)
        return q, p + t * 8 * (up - down) / (up + down) ** 3

    q0, p0, eps = -between(rng, 40, 150), between(rng, "0.5", "1.5"), between(rng, "0.1", 2)
    flows = [lambda state, t, ctx: (state[0] + t * state[1], state[1]), kick]
    system, until = ms.Splitting({"q": q0, "p": p0}, flows, eps=eps), -2 * q0 / p0

    def right():
        with mp.workdps(400):
            q, p, t = map(number, (q0, p0, until))
            k = mp.sqrt(p * p + 2 * number(eps) / mp.cosh(q) ** 2)
            s, rate = mp.sinh(q), p * mp.cosh(q)
            s, rate = (
                s * mp.cosh(k * t) + rate * mp.sinh(k * t) / k,
                s * k * mp.sinh(k * t) + rate * mp.cosh(k * t),
            )
        return [mp.asinh(s), rate / mp.sqrt(1 + s * s)]

    return Case(partial(ms.true_flow, system, until=until, workers=1), right)


def settled_pendulum(rng):
    """Return a case of leapfrog at a huge angle or speed, or with steps so long that it is chaotic."""
    eps, steps = rng.choice([tiny(rng, 8), between(rng, 1, 4)]), rng.randint(3, 60)
    q0, p0 = (rng.choice([between(rng, -3, 3), 1 / tiny(rng, 40)]) for _ in range(2))

    def right():
        q, p = number(q0), number(p0)
        for _ in range(steps):
            q += p / 2
            p += number(eps) * mp.sin(q)
            q += p / 2
        return [q, p]

    return Case(
        partial(ms.exact_map, ms.Pendulum(eps, q0, p0), "SABA1", step=1, steps=steps, workers=1), right
    )


def settled_pair(rng):
    """Return a case of the exact map of two bodies, for which every scheme is exact in Jacobi coordinates."""
    system, step, steps = far_pair(rng), between(rng, "0.01", "0.3"), rng.randint(1, 40)
    scheme = rng.choice(["SABA1", "SBAB3", "SABAC4"])
    call = partial(ms.exact_map, system, scheme, step=step, steps=steps, workers=1)
    return Case(call, partial(two_bodies, system, step * steps))


BY_HEYOKA = [moon, tight_binary, mass_ratio, si_units]
BY_FORMULA = [grazing_flyby, far_barycentre, separatrix, far_barrier, settled_pendulum, settled_pair]
