"""Seeded systems from awkward families, for studies and for other codes to integrate."""

from fractions import Fraction

import mpsymint as ms
from tests.support.awkward import between


def _planet(rng, name, m, a, e, **more):
    angles = {key: between(rng, 0, 6) for key in ("Omega", "omega", "M")}
    return ms.Body(name, m, a=a, e=e, inc=between(rng, 0, "0.3"), **angles, **more)


def _mass(rng):
    return between(rng, 1, 9) / 10 ** rng.randint(4, 6)


def eccentric(rng):
    inner = _planet(rng, "b", _mass(rng), 1, between(rng, "0.4", "0.9"))
    return ms.NBody([ms.Body("star", 1), inner, _planet(rng, "c", _mass(rng), between(rng, 4, 7), "0.2")])


def comet(rng):
    e = 1 - between(rng, 1, 9) / 10 ** rng.randint(2, 3)
    planet = _planet(rng, "b", _mass(rng), 1, "0.05")
    return ms.NBody([ms.Body("star", 1), planet, _planet(rng, "comet", 0, between(rng, 2, 5), e)])


def massive_comet(rng):
    """It starts near its pericentre, and comes back to it."""
    e = 1 - between(rng, 1, 9) / 10 ** rng.randint(2, 4)
    inner = ms.Body("comet", _mass(rng), a=1, e=e, inc="0.1", M=rng.choice([0, -between(rng, 0, "0.5")]))
    return ms.NBody([ms.Body("star", 1), inner, _planet(rng, "b", _mass(rng), between(rng, 5, 7), "0.05")])


def moon(rng):
    planet = _planet(rng, "b", "0.001", 1, "0.05")
    satellite = _planet(rng, "moon", _mass(rng) / 100, between(rng, "0.004", "0.02"), "0.05", primary="b")
    system = ms.NBody([ms.Body("star", 1), planet, satellite])
    return system.starting_at(system.initial(64))


def dusty(rng):
    dust = [_planet(rng, f"dust{k}", 0, between(rng, 2 + k, 3 + k), between(rng, 0, "0.3")) for k in range(2)]
    return ms.NBody([ms.Body("star", 1), _planet(rng, "b", _mass(rng), 1, "0.1"), *dust])


def packed(rng, count=3):
    planets = [
        _planet(rng, f"p{k}", _mass(rng) / 10, Fraction(13, 10) ** k, between(rng, 0, "0.04"))
        for k in range(count)
    ]
    return ms.NBody([ms.Body("star", 1), *planets])


def si_units(rng):
    planets = [
        _planet(rng, f"p{k}", _mass(rng) * 10**30, between(rng, 1, "1.2") * 10**11 * 2**k, "0.1")
        for k in range(2)
    ]
    return ms.NBody([ms.Body("star", "2e30"), *planets], G="6.674e-11")


def binary_star(rng):
    companion = _planet(rng, "B", between(rng, "0.2", 1), 1, between(rng, 0, "0.4"))
    return ms.NBody([ms.Body("A", 1), companion, _planet(rng, "b", _mass(rng), between(rng, 4, 6), "0.05")])


def pendulum(rng):
    """At rest, creeping, or fast."""
    p0 = rng.choice([0, between(rng, 1, 9) / 1000, between(rng, 1, 90)])
    return ms.Pendulum(eps=between(rng, "0.001", 1), q0=between(rng, "0.01", 3), p0=p0)
