"""How near and how quick each pair of bodies is."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, to_exact
from mpsymint.systems.nbody.gravity import by_body, dot, minus


class Passage(NamedTuple):
    distance: Exact
    time: Exact
    """To cover that distance, at the pair's speed or by falling."""
    i: int
    j: int


def passages(gm: Sequence[Exact], values: Values) -> list[Passage]:
    """Of the pairs that attract, to 32 bits. A pair at one place has none."""
    ctx, bodies, found = context(32), by_body(values), []
    with ctx.active():
        for i, j in combinations(range(len(gm)), 2):
            if (gm[i] or gm[j]) and any(r := minus(bodies[i], bodies[j])):
                v = minus(bodies[i][3:], bodies[j][3:])
                r2 = ctx.round(dot(r, r))
                time = ctx.sqrt(r2 / max(ctx.round(dot(v, v)), (gm[i] + gm[j]) / ctx.sqrt(r2)))
                found.append(Passage(to_exact(ctx.sqrt(r2)), to_exact(time), i, j))
    return found
