"""The equations of N bodies as an expression graph, for the true flow and its proof."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import Phase
from mpsymint.core.gravity import Vector, by_body, dot, flattened, minus, plus
from mpsymint.deadline import check_time
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ZERO, Expression, substitute, variable
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.nbody.forces.accelerations import acceleration_in
from mpsymint.systems.nbody.forces.force import AXES


class Pair(NamedTuple):
    """Two bodies i < j, of which at least one has a mass, with d = r_j − r_i and r = |d|."""

    i: int
    j: int
    d: Vector
    r2: Expression
    inverse_cube: Expression
    pull: Vector
    """The vector d/r³."""


def state_variables(count: int) -> list[Phase]:
    """Return the variables x0, y0, …, vz0 of the first body, x1, … of the next, and so on."""
    return by_body([variable(f"{axis}{i}") for i in range(count) for axis in CARTESIAN])


def attracting_pairs(gm: Sequence[Exact], states: Sequence[Phase]) -> list[Pair]:
    """Return the pairs of bodies that act on each other. `gm` has G times each mass."""
    pairs = []
    for i, j in combinations(range(len(gm)), 2):
        check_time()
        if gm[i] or gm[j]:
            d = minus(states[j], states[i])
            inverse_cube = (r2 := dot(d, d)) ** mpq(-3, 2)
            pairs.append(Pair(i, j, d, r2, inverse_cube, [x * inverse_cube for x in d]))
    return pairs


def newtonian_accelerations(gm: Sequence[Exact], pairs: Sequence[Pair]) -> list[Vector]:
    """Return each body's acceleration by Newton's law."""
    a: list[Vector] = [(ZERO,) * 3] * len(gm)
    for i, j, *_, pull in pairs:
        check_time()
        a[i], a[j] = plus(a[i], gm[j], pull), plus(a[j], -gm[i], pull)
    return a


def equations_of_motion(
    gm: Sequence[Exact], potentials: Sequence[Expression] = (), direct: Sequence[Vector] = ()
) -> Field:
    """Return Newton's equations of motion, in the `state_variables`.

    `potentials` has each body's extra potential, which adds its force and the first body's reaction. `direct`
    has each body's further acceleration, which is added as it is.
    """
    bodies = state_variables(len(gm))
    a = newtonian_accelerations(gm, attracting_pairs(gm, bodies))
    for i, potential in enumerate(potentials[1:], 1):
        check_time()
        f = substitute(acceleration_in(potential), dict(zip(AXES, minus(bodies[i], bodies[0]))))
        a[0], a[i] = plus(a[0], -gm[i] / gm[0], f), plus(a[i], 1, f)
    for i, further in enumerate(direct):
        a[i] = plus(a[i], 1, further)
    names = tuple(x.value for body in bodies for x in body)
    return Field(names, tuple(flattened([body[3:] for body in bodies], a)))
