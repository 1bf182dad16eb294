"""The coordinates of Wisdom and Holman (1991), as MERCURY and Swifter have them.

Massive bodies are in Jacobi coordinates, with μ_i = G m₀ η_i/η_(i−1). Massless ones are heliocentric, with
μ = G m₀.
"""

from collections.abc import Sequence
from itertools import accumulate

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.systems.nbody.gravity import ExtraForces, Vector, about, by_body, minus
from mpsymint.systems.nbody.jacobi import Jacobi, JacobiState


class WisdomHolman(Jacobi):
    def __init__(self, gm: Sequence[Exact], ctx: Context, extra: ExtraForces | None = None) -> None:
        self._massless = [k for k, m in enumerate(gm) if not m]
        if self._massless:  # they feel body 1 pull on their centre
            self.first_with_kepler_term = 0
        super().__init__(gm, ctx, extra)

    def kepler_masses(self, gm: Sequence[Exact]) -> list[Exact]:
        return [gm[0] * eta / (eta - m) for m, eta in zip(gm, accumulate(gm)) if eta != m]

    def spread_out(self, q: Sequence[Vector]) -> list[Vector]:
        positions = super().spread_out(q)
        for k in self._massless:
            positions[k] = q[k - 1]
        return positions

    def gathered(self, vectors: Sequence[Vector]) -> list[Vector]:
        q = super().gathered(vectors)
        for k in self._massless:
            q[k - 1] = minus(vectors[k], vectors[0])
        return q

    def enter(self, state: Sequence[Number]) -> JacobiState:
        (centre, jacobi), inertial = super().enter(state), by_body(state)
        bodies = list(jacobi)
        for k in self._massless:
            bodies[k - 1] = about(inertial[k], inertial[0])
        return centre, bodies

    def leave(self, state: JacobiState, elapsed: Number) -> list[Number]:
        values = super().leave(state, elapsed)
        for k in self._massless:
            values[6 * k : 6 * k + 6] = [x0 + x for x0, x in zip(values, state[1][k - 1])]
        return values
