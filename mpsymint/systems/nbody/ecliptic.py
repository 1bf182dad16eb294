"""The turn from the equatorial axes of J2000 to its ecliptic axes."""

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.arithmetic.printing import round_to_place
from mpsymint.systems.nbody.system import NBody

OBLIQUITY = "84381.448"
"""The obliquity of the ecliptic at J2000 in arcseconds (IAU 1976), which JPL Horizons uses too."""
_PLACES = 100


def on_ecliptic_axes(system: NBody) -> NBody:
    """Return a system of equatorial state vectors, turned about the x axis and rounded to exact decimals."""
    ctx = context(8 * _PLACES)
    with ctx.active():
        angle = ctx.round(mpq(OBLIQUITY) / 648000) * ctx.pi
        cos, sin = to_exact(ctx.cos(angle)), to_exact(ctx.sin(angle))
    bodies = []
    for body in system.bodies:
        old = body.orbit
        turned: dict[str, Exact] = {}
        for y, z in (("y", "z"), ("vy", "vz")):
            turned |= {y: cos * old[y] + sin * old[z], z: cos * old[z] - sin * old[y]}
        bodies.append(body.changed(**{key: round_to_place(x, -_PLACES) for key, x in turned.items()}))
    return system.changed(bodies=bodies)
