"""The equations of N bodies as an expression graph, for the true flow and its proof."""

from collections.abc import Sequence
from itertools import combinations

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.core.gravity import Vector, by_body, dot, flattened, minus, plus
from mpsymint.deadline import check_time
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ZERO, Expression, substitute, variable
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.nbody.forces.accelerations import acceleration_in
from mpsymint.systems.nbody.forces.force import AXES


def equations_of_motion(gm: Sequence[Exact], potentials: Sequence[Expression] = ()) -> Field:
    """Return Newton's equations of motion, in the variables x0, y0, …, vz0, x1, and so on.

    `gm` has G times each mass. `potentials` has each body's extra potential, which adds its force and the
    first body's reaction.
    """
    names = tuple(f"{axis}{i}" for i in range(len(gm)) for axis in CARTESIAN)
    bodies = by_body(list(map(variable, names)))
    a: list[Vector] = [(ZERO,) * 3] * len(gm)
    for i, j in combinations(range(len(gm)), 2):
        check_time()
        if gm[i] or gm[j]:
            r = minus(bodies[j], bodies[i])
            inverse_cube = dot(r, r) ** mpq(-3, 2)
            pull = [x * inverse_cube for x in r]
            a[i], a[j] = plus(a[i], gm[j], pull), plus(a[j], -gm[i], pull)
    for i, potential in enumerate(potentials[1:], 1):
        check_time()
        f = substitute(acceleration_in(potential), dict(zip(AXES, minus(bodies[i], bodies[0]))))
        a[0], a[i] = plus(a[0], -gm[i] / gm[0], f), plus(a[i], 1, f)
    return Field(names, tuple(flattened([body[3:] for body in bodies], a)))
