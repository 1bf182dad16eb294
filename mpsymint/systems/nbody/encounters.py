"""The check that the working precision can tell a close encounter from a collision."""

from collections.abc import Sequence
from itertools import combinations

from mpsymint.arithmetic.exact import Exact, Values, binary_exponent
from mpsymint.arithmetic.printing import brief
from mpsymint.core.gravity import by_body, dot, extents, minus
from mpsymint.errors import Singular, Unresolved, shown

_COLLISION_BITS = 100


def check_closest_pair(
    names: Sequence[str], gm: Sequence[Exact], values: Values, t: Exact, start: Values, bits: int
) -> None:
    """Raise `Unresolved` if the closest pair needs more bits, and `Singular` if it collides."""
    closest, i, j = _closest_pair(gm, values, bits)
    pair = f"{shown(names[i])} and {shown(names[j])}"
    # If the distance were mere round-off, both runs of a check could miss a hard deflection in the same way.
    if binary_exponent(extents(start)[0]) - closest > bits // 2:
        raise Unresolved(f"{pair} pass too near for {bits} bits at t = {brief(t)}")
    if _closest_pair(gm, start, bits)[0] - closest > _COLLISION_BITS:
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
