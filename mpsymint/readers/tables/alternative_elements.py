"""Conversion and comparison between alternative elements of one orbit, such as a and P for its size."""

import math
from collections.abc import Sequence

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, nearest_whole
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.placing import placed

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


def shift_between(one: Body, other: Body, inner: Sequence[Body], G: Exact, angles: str) -> float:
    """Return how far apart two versions of a body start, as a fraction of its distance from its centre.

    The centre has the mass of the body's primary, or else the total mass of the bodies in `inner`.
    """
    centre = Body(one.primary or "centre", sum(b.m for b in inner if one.primary in (None, b.name)))
    if not centre.m:
        return 0
    r, s = (placed([centre, body], G, 64, elements="jacobi", angles=angles)[1][:3] for body in (one, other))
    return math.sqrt(min(sum((x - y) ** 2 for x, y in zip(r, s)) / sum(x**2 for x in r), 10**300))
