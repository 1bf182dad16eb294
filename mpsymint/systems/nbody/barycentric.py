"""Barycentric coordinates, as in REBOUND's WHFast.

A: bodies 1 to N − 1 on Kepler orbits about the barycentre, with μ = GΣm. B: Newton's acceleration plus
μ q/|q|³. Body 0 follows from the barycentre.
"""

from collections.abc import Sequence

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.systems.nbody.gravity import ExtraForces, Vector, about, by_body, coasted, flattened
from mpsymint.systems.nbody.jacobi import Jacobi, JacobiState


class Barycentric(Jacobi):
    first_with_kepler_term = 0

    def __init__(self, gm: Sequence[Exact], ctx: Context, extra: ExtraForces | None = None) -> None:
        super().__init__(gm, ctx, extra)
        total = sum(gm)
        self._weights = [ctx.round(m / total) for m in gm]
        self._recoils = [ctx.round(-m / gm[0]) for m in gm[1:]]

    def kepler_masses(self, gm: Sequence[Exact]) -> list[Exact]:
        return [sum(gm)] * (len(gm) - 1)

    def spread_out(self, q: Sequence[Vector]) -> list[Vector]:
        return [[sum(k * body[axis] for k, body in zip(self._recoils, q)) for axis in range(3)], *q]

    def gathered(self, vectors: Sequence[Vector]) -> list[Vector]:
        return list(vectors[1:])

    def enter(self, state: Sequence[Number]) -> JacobiState:
        centre = tuple(sum(w * x for w, x in zip(self._weights, state[k::6])) for k in range(6))
        return centre, by_body(about(state, centre))[1:]

    def leave(self, state: JacobiState, elapsed: Number) -> list[Number]:
        centre, bodies = state
        barycentric = flattened(self.spread_out(bodies), self.spread_out([body[3:] for body in bodies]))
        return list(about(barycentric, [-x for x in coasted(centre, elapsed)]))
