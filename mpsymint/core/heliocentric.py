"""The flows of N bodies in canonical heliocentric coordinates, where H = A + B₁(p) + B₂(q) (§8, §12.3).

The positions r_i are heliocentric, and the momenta p_i = m_i V_i are barycentric. Under A, each planet
follows a Kepler orbit with the velocity u_i = k_i V_i. There are two variants::

                 k_i              μ_i            B₁
    Poincaré     (m₀ + m_i)/m₀    G(m₀ + m_i)    Σ_(i<j) p_i·p_j/m₀
    democratic   1                G m₀           |Σ p_i|²/(2m₀)

B₂ is the attraction between planets, plus any extra forces. B₁ and B₂ commute only in democratic coordinates
without such forces: B₁ then moves all planets alike, and B₂ depends only on their differences.
"""

from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import BESIDE_BARYCENTRE, Flows, Phase
from mpsymint.core.gravity import (
    ExtraForces,
    Gravity,
    Vector,
    advanced,
    by_body,
    coasted,
    flattened,
    minus,
    plus,
)
from mpsymint.core.kepler import kepler_in

HeliocentricState = tuple[Phase, Sequence[Phase]]
"""The state of the barycentre at t = 0, and each planet's r_i and u_i."""

_NO_CORRECTOR = (
    "in heliocentric coordinates B depends on the momenta as well as on the positions, so {{A,B},B} "
    "has no exact flow (§12.3): use Jacobi coordinates, or a scheme without a corrector"
)


class Heliocentric:
    """The flows in Poincaré's heliocentric coordinates, or in democratic ones."""

    def __init__(
        self, gm: Sequence[Exact], ctx: Context, democratic: bool, extra: ExtraForces | None = None
    ) -> None:
        star, planets, total = gm[0], gm[1:], sum(gm)
        k = [mpq(1) if democratic else (star + m) / star for m in planets]
        self._democratic, self._origin, self._extra = democratic, (ctx.zero,) * 3, extra
        self._ctx, self._kepler, self._gravity = ctx, kepler_in(ctx), Gravity(planets, ctx)
        self._k = [ctx.round(k_i) for k_i in k]
        self._mu = [ctx.round(star * k_i) for k_i in k]
        self._shares = [ctx.round(m / total) for m in planets]
        self._recoils = [ctx.round(m / (star * k_i)) for m, k_i in zip(planets, k)]

    def flows(self) -> Flows:
        """Return the drift and the two parts of B, with the reason why there is no corrector."""
        commute = self._democratic and not self._extra
        return Flows(
            self.drift,
            (self.jump, self.kick),
            _NO_CORRECTOR,
            self.enter,
            self.leave,
            commute,
            bodies=BESIDE_BARYCENTRE,
        )

    def _weighted(self, weights: Sequence[Number], vectors: Sequence[Vector]) -> Vector:
        """Return the sum of the vectors times their weights."""
        total: Vector = self._origin
        for weight, vector in zip(weights, vectors):
            total = plus(total, weight, vector)
        return total

    def enter(self, state: Sequence[Number]) -> HeliocentricState:
        """Convert a flat inertial state to the barycentre's state and each planet's r_i and u_i."""
        star, *planets = by_body(state)
        r = [minus(planet, star) for planet in planets]
        v = [minus(planet[3:], star[3:]) for planet in planets]
        offset, drift = self._weighted(self._shares, r), self._weighted(self._shares, v)
        u = [plus(self._origin, k, minus(v_i, drift)) for k, v_i in zip(self._k, v)]
        return (*plus(star, 1, offset), *plus(star[3:], 1, drift)), by_body(flattened(r, u))

    def leave(self, state: HeliocentricState, elapsed: Number) -> list[Number]:
        """Convert back to a flat inertial state, with the barycentre moved on by the time `elapsed`."""
        centre, planets = coasted(state[0], elapsed), state[1]
        u = [planet[3:] for planet in planets]
        star = minus(centre, self._weighted(self._shares, planets))
        star_velocity = minus(centre[3:], self._weighted(self._recoils, u))
        velocities = [plus(centre[3:], 1 / k, u_i) for k, u_i in zip(self._k, u)]
        return flattened([star, *(plus(star, 1, r) for r in planets)], [star_velocity, *velocities])

    def drift(self, state: HeliocentricState, t: Number) -> HeliocentricState:
        """Apply the flow of A, which moves each planet along its Kepler orbit for the time t."""
        centre, planets = state
        return centre, [self._kepler.flow(planet, mu, t) for planet, mu in zip(planets, self._mu)]

    def jump(self, state: HeliocentricState, t: Number, time: Number | None = None) -> HeliocentricState:
        """Apply the flow of B₁, which adds t Σ m_j V_j/m₀ to each position r_i.

        The sum is over all the planets in democratic coordinates, and over all but i in Poincaré's.
        """
        centre, planets = state
        total = self._weighted(self._recoils, [planet[3:] for planet in planets])
        rates = [
            total if self._democratic else plus(total, -own, planet[3:])
            for planet, own in zip(planets, self._recoils)
        ]
        return centre, [(*advanced(p, t, rate, self._ctx), *p[3:]) for p, rate in zip(planets, rates)]

    def kick(self, state: HeliocentricState, t: Number, time: Number | None = None) -> HeliocentricState:
        """Apply the flow of B₂, which adds t times the pull of the other planets to each velocity V_i."""
        centre, planets = state
        a = self._gravity.accelerations(planets)
        if self._extra:  # the star's reaction is implied, since its momentum is minus the sum of the others
            _, *f = self._extra.accelerations([self._origin, *planets], time)
            a = [[x + y for x, y in zip(a_i, f_i)] for a_i, f_i in zip(a, f)]
        return centre, [
            (*p[:3], *advanced(p[3:], t * k, a_i, self._ctx)) for p, k, a_i in zip(planets, self._k, a)
        ]
