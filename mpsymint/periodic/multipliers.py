"""Enclose the Floquet multipliers, which are the eigenvalues of an orbit's monodromy matrix."""

import math
from functools import reduce

from flint import acb, acb_poly, arb, arb_mat, arb_poly

from mpsymint.arithmetic.balls import UNIT, Unproved, finite, precision


def enclosed_multipliers(monodromy: arb_mat, ones: int = 0) -> list[acb]:
    """Return one complex ball for each eigenvalue of any matrix in `monodromy`, largest modulus first.

    If `ones` of them are known to be 1, those are exact. A cluster of m others keeps 1/m of the bits.

    Let p be the characteristic polynomial, of degree n. For any distinct points z_i, its roots lie in the
    discs around the z_i with the radii n·|p(z_i) / Π(z_i − z_j)|, and m discs that touch no others hold
    exactly m roots (Smith 1970, from Gershgorin's theorem).
    """
    bits = 64 + max(x.bits() for x in finite(monodromy.entries()))
    with precision(2 * bits):
        polynomial = monodromy.charpoly() // arb_poly([-1, 1]) ** ones
        points, balls = _points_near_roots(polynomial, bits), []
        for z in points:
            others = math.prod((z - other for other in points if other is not z), start=acb(1))
            (radius,) = finite([len(points) * abs(acb_poly(polynomial)(z) / others) * UNIT])
            balls.append(z + acb(radius, radius))
        clusters: list[list[acb]] = []
        for new in balls:
            apart = [cluster for cluster in clusters if not any(map(new.overlaps, cluster))]
            joined = [z for cluster in clusters if any(map(new.overlaps, cluster)) for z in cluster]
            clusters = [*apart, [new, *joined]]
        found = [reduce(acb.union, cluster) for cluster in clusters for _ in cluster]
        return sorted([*found, *[acb(1)] * ones], key=lambda z: -abs(z.mid()).mid())


def _points_near_roots(polynomial: arb_poly, bits: int) -> list[acb]:
    """Return distinct exact points near the roots.

    Each coefficient is moved by about its radius, which splits a multiple root as far as it is uncertain.
    """
    radii = [c.rad() + (abs(c) or arb(1)) / 2**bits for c in polynomial.coeffs()]
    moved = [acb(c.mid(), (r / (k + 2)).mid()) for k, (c, r) in enumerate(zip(polynomial.coeffs(), radii))]
    try:
        roots = acb_poly(moved).roots(tol=arb(2) ** -bits, maxprec=64 * bits)
    except ValueError:
        raise Unproved("the multipliers cannot be enclosed") from None
    return [z.mid() for z in roots]
