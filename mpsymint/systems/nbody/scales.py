"""The lengths, speeds and times that are typical of N bodies, by which steps and precisions are chosen."""

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent, to_exact
from mpsymint.arithmetic.printing import brief
from mpsymint.core.gravity import by_body, dot, extents, minus
from mpsymint.deadline import check_time
from mpsymint.errors import Singular, Unresolved, shown
from mpsymint.systems.nbody.forces.sizes import motions_under
from mpsymint.taylor.sizes import Sizes

if TYPE_CHECKING:
    from mpsymint.systems.nbody.system import NBody

_COLLISION_BITS = 100


class _PairTime(NamedTuple):
    """The scales of length and time in the relative motion of two bodies."""

    distance: Exact
    time: Exact
    """Roughly the time to cover that distance, at their relative speed or by falling if that is faster."""


def scales(system: "NBody", values: Values, t: Exact | None = None) -> Values:
    """Return the largest position and the largest velocity as the scales of each body's variables.

    A dominant body moves much less than the others, so its scales are reduced by their ratio of masses.
    """
    length, speed = extents(values)
    return tuple(share * scale for share in system.recoils() for scale in (length,) * 3 + (speed,) * 3)


def recoils(system: "NBody") -> list[Exact]:
    """Return 1 for each body, but for a dominant body the ratio of the others' mass to its own."""
    total = sum(body.m for body in system.bodies)
    return [total / body.m - 1 if total / 2 < body.m < total else mpq(1) for body in system.bodies]


def timescale(system: "NBody") -> Exact:
    """Return the shortest time in which a pair can cover its distance, allowing for extra forces."""
    start = system.initial(64)
    ratio = system.strongest_force().ratio
    fall = min(pair.time for pair in _pair_times(system.gm, start))
    return min(
        [fall / 2 ** (binary_exponent(ratio) // 2) if ratio > 1 else fall, *force_times(system, start)]
    )


def stride(system: "NBody", values: Values, t: Exact | None = None) -> Exact:
    """Return a time in which no pair can halve its distance, and no potential can change by much."""
    return min([*(pair.time / 2 for pair in _pair_times(system.gm, values)), *force_times(system, values, t)])


def spread(system: "NBody", values: Values, t: Exact | None = None) -> Exact:
    """Return the largest ratio of the coordinates to the distance between a pair of bodies.

    A far or fast barycentre, or a tight pair, leaves few digits for the relative motion.
    """
    pairs = _pair_times(system.gm, values)
    length, speed = extents(values)
    spread = max((max(length, speed * pair.time) / pair.distance for pair in pairs), default=mpq(1))
    if not (motions := _forced_motions(system, values, t)):
        return spread
    time = system.stride(values, t)
    factors = []
    for sizes, body in motions:
        length, speed = extents(body)
        factors.append(sizes.spread((length,) * 3 + (max(speed, length / time),) * 3, time))
    return spread * max(factors)


def natural_eps(system: "NBody") -> Exact:
    """Return the factor that makes the planets' masses and the extra forces a perturbation near 0.001."""
    size = max(sum(body.m for body in system.bodies[1:]) / system.bodies[0].m, system.strongest_force().ratio)
    return mpq(2) ** -binary_exponent(1000 * size) if size else mpq(1)


def force_times(system: "NBody", values: Values, t: Exact | None = None) -> list[Exact]:
    """Return the timescale of each body's motion under a user's force."""
    return [sizes.timescale for sizes, _ in _forced_motions(system, values, t) if sizes.timescale]


def _forced_motions(system: "NBody", values: Values, t: Exact | None) -> list[tuple[Sizes, Values]]:
    """Analyse the motion under a user's force, which may have scales of its own."""
    if not (forces := system.combined_forces()) or not any(force.has_own_scales for force in system.forces):
        return []
    return list(motions_under(forces, values, (system.start_time or mpq(0)) + (t or 0)))


def _pair_times(gm: Sequence[Exact], values: Values) -> list[_PairTime]:
    """Return the scales, to 32 bits, of each pair of bodies that attract and are not at the same place."""
    ctx = context(32)
    bodies = by_body(values)
    found = []
    with ctx.active():
        for i, j in combinations(range(len(gm)), 2):
            check_time()
            if (gm[i] or gm[j]) and any(r := minus(bodies[i], bodies[j])):
                v = minus(bodies[i][3:], bodies[j][3:])
                r2 = ctx.round(dot(r, r))
                time = ctx.sqrt(r2 / max(ctx.round(dot(v, v)), (gm[i] + gm[j]) / ctx.sqrt(r2)))
                found.append(_PairTime(to_exact(ctx.sqrt(r2)), to_exact(time)))
    return found


def check_resolved(system: "NBody", values: Values, t: Exact, start: Values, bits: int) -> None:
    """Raise `Unresolved` if the closest pair needs more bits, and `Singular` if it collides."""
    closest, i, j = _closest_pair(system.gm, values, bits)
    pair = f"{shown(system.names[i])} and {shown(system.names[j])}"
    # If the distance were mere round-off, both runs of a check could miss a hard deflection in the same way.
    if binary_exponent(extents(start)[0]) - closest > bits // 2:
        raise Unresolved(f"{pair} pass too near for {bits} bits at t = {brief(t)}")
    if _closest_pair(system.gm, start, bits)[0] - closest > _COLLISION_BITS:
        raise Singular(
            f"{pair} collide at t = {brief(t)}, or pass within 1e-30 of the closest distance at the start"
        )


def _closest_pair(gm: Sequence[Exact], values: Values, bits: int) -> tuple[int, int, int]:
    """Return the binary exponent of the least distance between bodies that attract, and the two bodies."""
    bodies = by_body(values)
    apart = [
        (minus(bodies[j], bodies[i]), i, j) for i, j in combinations(range(len(gm)), 2) if gm[i] or gm[j]
    ]
    if not all(any(r) for r, _, _ in apart):
        raise Unresolved(f"two bodies are at the same place at {bits} bits")
    return min((binary_exponent(dot(r, r)) // 2, i, j) for r, i, j in apart)
