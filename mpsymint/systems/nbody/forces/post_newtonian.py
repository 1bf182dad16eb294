"""The equations of Einstein, Infeld and Hoffmann (1938), Annals of Mathematics 39, page 65.

With μ = Gm, d = r_j − r_i, r = |d|, w = v_j − v_i, U_i = Σ_j μ_j/r, and a for Newton's accelerations, body i
feels the following sum over j ≠ i, divided by c²:

    (μ_j d/r³) [−4U_i − U_j − v_i² + 2w² − (3/2)(d·v_j/r)² + (d·a_j)/2]
    + (μ_j/r³) [d·(4v_i − 3v_j)] w  +  (7/2) μ_j a_j/r.

A Taylor step spends its time on products of two series. So U and a are summed once for each body, and the two
bodies of a pair share every product that they can.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import ClassVar

from mpsymint.arithmetic.context import Context, Number
from mpsymint.core.flows import Phase
from mpsymint.core.gravity import Vector, dot, minus, plus
from mpsymint.deadline import check_time
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import ZERO, Expression
from mpsymint.expressions.sources import Formula
from mpsymint.systems.nbody.equations import attracting_pairs, newtonian_accelerations
from mpsymint.systems.nbody.forces.force import Bodies, Force
from mpsymint.systems.nbody.forces.parameters import node, read_parameter
from mpsymint.units.units import SPEED


class PostNewtonian(Force):
    """General relativity between all bodies to order 1/c², as in JPL's ephemerides.

    The force depends on the velocities, so it has a true flow but no map. It takes them as they are given,
    which for an ephemeris is relative to the barycentre.

    Args:
        c: The speed of light, as for `Relativity`. Leave it out if the system's units are known.

    Example:
        >>> import mpsymint as ms
        >>> ms.load_system("pythagorean", forces=[ms.PostNewtonian(c=100)]).forces
        (PostNewtonian(c='100'),)
    """

    key = "post_newtonian"
    depends_on_velocity = True
    _inputs = ("c",)
    dimensions: ClassVar = {"c": SPEED}

    def __init__(self, c: Formula | None = None) -> None:
        self.c = read_parameter("299792458 m/s" if c is None else c, "c", SPEED, positive=True)

    @property
    def has_formulas(self) -> bool:
        """Whether c is a formula. The equations are as fixed as Newton's, and are checked as those are."""
        return isinstance(self.c, str)

    def accelerations(self, bodies: Bodies, shifts: Mapping[str, Expression]) -> list[Vector]:
        """Return the terms in 1/c² of each body's acceleration."""
        gm, v = bodies.gm, [state[3:] for state in bodies.states]
        pairs = attracting_pairs(gm, bodies.states)
        a, U = newtonian_accelerations(gm, pairs), [ZERO] * len(gm)
        for i, j, _, r2, inverse_cube, _ in pairs:
            U[i], U[j] = U[i] + gm[j] * (r2 * inverse_cube), U[j] + gm[i] * (r2 * inverse_cube)
        # With a_j = a_i + (a_j − a_i) in the last term, these multiples of a_i come out of the sum over j.
        f: list[Vector] = [[(-u / 2 - dot(v_i, v_i)) * x for x in a_i] for u, v_i, a_i in zip(U, v, a)]
        sums: list[Vector] = [(ZERO,) * 3] * len(gm)
        for i, j, d, r2, inverse_cube, pull in pairs:
            check_time()
            w, along = minus(v[j], v[i]), {k: dot(pull, v[k]) for k in (i, j)}
            shared = [r2 * inverse_cube * (7 * x_j / 2 - 7 * x_i / 2) for x_i, x_j in zip(a[i], a[j])]
            for own, other, sign in ((i, j, 1), (j, i, -1)):
                bracket = 2 * dot(w, w) - U[other] - 3 * (along[other] * r2) ** 2 / 2
                bracket += sign * dot(d, a[other]) / 2
                term = [sign * x for x in plus(shared, bracket, pull)]
                along_w = 4 * along[own] - 3 * along[other]
                sums[own] = plus(sums[own], gm[other], plus(term, along_w, w))
        c = node(self.c) + shifts.get("c", 0)
        return [[x / c**2 for x in plus(own, 1, rest)] for own, rest in zip(f, sums)]

    def energy(self, G: Number, massive: Sequence[tuple[Number, Phase]], ctx: Context) -> Number:
        """Return the terms in 1/c² of the energy of these masses and states."""
        U, energy = [ctx.zero] * len(massive), ctx.zero
        for (i, (m_i, one)), (j, (m_j, other)) in combinations(enumerate(massive), 2):
            d, v_i, v_j = minus(other, one), one[3:], other[3:]
            r = ctx.sqrt(r2 := dot(d, d))
            U[i], U[j] = U[i] + G * m_j / r, U[j] + G * m_i / r
            speeds = 3 * dot(v_i, v_i) + 3 * dot(v_j, v_j) - 7 * dot(v_i, v_j)
            energy += G * m_i * m_j / (2 * r) * (speeds - dot(d, v_i) * dot(d, v_j) / r2)
        for (m, state), u in zip(massive, U):
            v2 = dot(state[3:], state[3:])
            energy += m * (3 * v2 * v2 / 8 + u * u / 2)
        return energy / Evaluator([node(self.c) ** 2], (), ctx)(())[0]
