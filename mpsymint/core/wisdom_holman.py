"""The flows of N bodies in the coordinates of Wisdom and Holman (1991), as MERCURY and Swifter use them.

Massive bodies are in Jacobi coordinates, with μ_i = G m₀ η_i/η_(i−1). Massless ones are heliocentric, with
μ = G m₀.
"""

from collections.abc import Sequence
from itertools import accumulate

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.gravity import ExtraForces, Vector, about, by_body, minus
from mpsymint.core.jacobi import Jacobi, JacobiState


class WisdomHolman(Jacobi):
    """The Jacobi flows with Wisdom and Holman's μ, and with massless bodies about the first body."""

    def __init__(self, gm: Sequence[Exact], ctx: Context, extra: ExtraForces | None = None) -> None:
        self._massless = [k for k, m in enumerate(gm) if not m]
        if self._massless:  # they need the pull of body 1 on body 0, so B cannot leave out that pair
            self.first_with_kepler_term = 0
        super().__init__(gm, ctx, extra)

    def kepler_masses(self, gm: Sequence[Exact]) -> list[Exact]:
        """Return μ_i = G m₀ η_i/η_(i−1), which is G m₀ for a massless body."""
        return [gm[0] * eta / (eta - m) for m, eta in zip(gm, accumulate(gm)) if eta != m]

    def to_positions(self, q: Sequence[Vector]) -> list[Vector]:
        """Return the heliocentric position of every body. Those of massless bodies need no conversion."""
        positions = super().to_positions(q)
        for k in self._massless:
            positions[k] = q[k - 1]
        return positions

    def to_coordinates(self, vectors: Sequence[Vector]) -> list[Vector]:
        """Convert vectors to Jacobi ones for massive bodies, and to heliocentric ones for massless bodies."""
        q = super().to_coordinates(vectors)
        for k in self._massless:
            q[k - 1] = minus(vectors[k], vectors[0])
        return q

    def enter(self, state: Sequence[Number]) -> JacobiState:
        """Convert a flat inertial state to these coordinates."""
        (centre, jacobi), inertial = super().enter(state), by_body(state)
        bodies = list(jacobi)
        for k in self._massless:
            bodies[k - 1] = about(inertial[k], inertial[0])
        return centre, bodies

    def leave(self, state: JacobiState, elapsed: Number) -> list[Number]:
        """Convert back to a flat inertial state, with the barycentre moved on by the time `elapsed`."""
        values = super().leave(state, elapsed)
        for k in self._massless:
            values[6 * k : 6 * k + 6] = [x0 + x for x0, x in zip(values, state[1][k - 1])]
        return values
