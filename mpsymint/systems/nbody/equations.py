"""Newton's equations for N bodies as an expression graph, for the true flow and its proof."""

from collections.abc import Sequence
from itertools import combinations

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ZERO, variable
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.nbody.gravity import Vector, by_body, dot, flattened, minus, plus


def equations_of_motion(gm: Sequence[Exact]) -> Field:
    """Return r_i″ = Σ_j G m_j (r_j − r_i)/|r_j − r_i|³, in the variables x0, y0, …, vz0, x1, …"""
    names = tuple(f"{axis}{i}" for i in range(len(gm)) for axis in CARTESIAN)
    bodies = by_body(list(map(variable, names)))
    a: list[Vector] = [(ZERO,) * 3] * len(gm)
    for i, j in combinations(range(len(gm)), 2):
        if gm[i] or gm[j]:
            r = minus(bodies[j], bodies[i])
            inverse_cube = dot(r, r) ** mpq(-3, 2)
            pull = [x * inverse_cube for x in r]
            a[i], a[j] = plus(a[i], gm[j], pull), plus(a[j], -gm[i], pull)
    return Field(names, tuple(flattened([body[3:] for body in bodies], a)))
