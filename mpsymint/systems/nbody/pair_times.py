"""The distance between each pair of bodies, and the time in which that distance can change."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, to_exact
from mpsymint.core.gravity import by_body, dot, minus
from mpsymint.deadline import check_time


class PairTime(NamedTuple):
    """The scales of length and time in the relative motion of two bodies."""

    distance: Exact
    time: Exact
    """Roughly the time to cover that distance, at their relative speed or by falling if that is faster."""


def pair_times(gm: Sequence[Exact], values: Values) -> list[PairTime]:
    """Return the scales, to 32 bits, of each pair of bodies that attract and are not at the same place."""
    ctx, bodies, found = context(32), by_body(values), []
    with ctx.active():
        for i, j in combinations(range(len(gm)), 2):
            check_time()
            if (gm[i] or gm[j]) and any(r := minus(bodies[i], bodies[j])):
                v = minus(bodies[i][3:], bodies[j][3:])
                r2 = ctx.round(dot(r, r))
                time = ctx.sqrt(r2 / max(ctx.round(dot(v, v)), (gm[i] + gm[j]) / ctx.sqrt(r2)))
                found.append(PairTime(to_exact(ctx.sqrt(r2)), to_exact(time)))
    return found
