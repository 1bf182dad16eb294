"""The flows of N bodies in barycentric coordinates, as in REBOUND's WHFast.

In the drift, bodies 1 to N − 1 follow Kepler orbits about the barycentre, with μ = GΣm. The kick applies
Newton's acceleration less that of the Kepler orbit. The first body's state follows from the barycentre's.
"""

from collections.abc import Sequence

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.gravity import ExtraForces, Vector, about, by_body, coasted, flattened
from mpsymint.core.jacobi import Jacobi, JacobiState


class Barycentric(Jacobi):
    """The flows in barycentric coordinates, which are not canonical. The map need not be symplectic."""

    first_with_kepler_term = 0

    def __init__(self, gm: Sequence[Exact], ctx: Context, extra: ExtraForces | None = None) -> None:
        super().__init__(gm, ctx, extra)
        total = sum(gm)
        self._weights = [ctx.round(m / total) for m in gm]
        self._recoils = [ctx.round(-m / gm[0]) for m in gm[1:]]

    def kepler_masses(self, gm: Sequence[Exact]) -> list[Exact]:
        """Return G times the total mass, which is μ for every body."""
        return [sum(gm)] * (len(gm) - 1)

    def to_positions(self, q: Sequence[Vector]) -> list[Vector]:
        """Return the barycentric position of every body. The first is placed so as to balance the others."""
        return [[sum(k * body[axis] for k, body in zip(self._recoils, q)) for axis in range(3)], *q]

    def to_coordinates(self, vectors: Sequence[Vector]) -> list[Vector]:
        """Return the vectors of all the bodies but the first, which need no conversion."""
        return list(vectors[1:])

    def enter(self, state: Sequence[Number]) -> JacobiState:
        """Convert a flat inertial state to the barycentre's state and the states relative to it."""
        centre = tuple(sum(w * x for w, x in zip(self._weights, state[k::6])) for k in range(6))
        return centre, by_body(about(state, centre))[1:]

    def leave(self, state: JacobiState, elapsed: Number) -> list[Number]:
        """Convert back to a flat inertial state, with the barycentre moved on by the time `elapsed`."""
        centre, bodies = state
        barycentric = flattened(self.to_positions(bodies), self.to_positions([body[3:] for body in bodies]))
        return list(about(barycentric, [-x for x in coasted(centre, elapsed)]))
