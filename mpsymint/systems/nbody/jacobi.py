"""N bodies in Jacobi coordinates (§8), the bodies in the order given, with η_i = m₀ + … + m_i.

A: body i on a Kepler orbit with μ = Gη_i. B: the rest, which depends on positions only.
All is written in velocities and accelerations, so massless bodies need no special case.
"""

from collections.abc import Sequence
from itertools import accumulate

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.systems.nbody.gravity import (
    ExtraForces,
    Gravity,
    Vector,
    by_body,
    coasted,
    dot,
    flattened,
    kicked,
    lazily_corrected,
    minus,
    plus,
    tidal,
)
from mpsymint.systems.nbody.kepler import Phase, kepler_in
from mpsymint.systems.protocol import Flows

JacobiState = tuple[Phase, Sequence[Phase]]
"""The barycentre at t = 0, and bodies 1 to N − 1."""


def to_jacobi(vectors: Sequence[Vector], shares: Sequence[Number]) -> list[Vector]:
    """q_i = r_i − (barycentre of the bodies before i), for i ≥ 1. shares[i − 1] = m_i/η_i."""
    centre = vectors[0]
    jacobi = [minus(vectors[1], centre)]
    for r, share in zip(vectors[2:], shares):
        centre = plus(centre, share, jacobi[-1])
        jacobi.append(minus(r, centre))
    return jacobi


def heliocentric(jacobi: Sequence[Vector], shares: Sequence[Number]) -> list[Vector]:
    """r_i − r₀ = q_i + Σ_(j<i) (m_j/η_j) q_j, for i ≥ 1."""
    vectors = [jacobi[0]]
    centre: Vector = ()
    for before, q, share in zip(jacobi, jacobi[1:], shares):
        centre = (
            plus(centre, share, before)
            if centre
            else (share * before[0], share * before[1], share * before[2])
        )
        vectors.append((q[0] + centre[0], q[1] + centre[1], q[2] + centre[2]))
    return vectors


def _offset(jacobi: Sequence[Vector], shares: Sequence[Number]) -> Vector:
    """The barycentre less r₀."""
    return [sum(share * q[k] for share, q in zip(shares, jacobi)) for k in range(3)]


def mass_shares(masses: Sequence[Exact]) -> list[Exact]:
    return [m / eta for m, eta in zip(masses, accumulate(masses))][1:]


def state_to_jacobi(state: Sequence[Number], shares: Sequence[Number]) -> JacobiState:
    first, *_ = bodies = by_body(state)
    q, v = to_jacobi(bodies, shares), to_jacobi([body[3:] for body in bodies], shares)
    centre = *plus(first, 1, _offset(q, shares)), *plus(first[3:], 1, _offset(v, shares))
    return centre, by_body(flattened(q, v))


def state_from_jacobi(centre: Phase, bodies: Sequence[Phase], shares: Sequence[Number]) -> list[Number]:
    def inertial(origin: Vector, jacobi: Sequence[Vector]) -> list[Vector]:
        first = minus(origin, _offset(jacobi, shares))
        return [first, *(plus(first, 1, r) for r in heliocentric(jacobi, shares))]

    return flattened(inertial(centre, bodies), inertial(centre[3:], [body[3:] for body in bodies]))


class Jacobi:
    """Other coordinates in which B depends on positions only replace the two transforms, and the μ."""

    first_with_kepler_term = 1
    """The attraction of bodies 0 and 1 is exactly the Kepler term of body 1, so B holds neither.

    An extra force between them is no part of that term, and stays in B.
    """

    def __init__(self, gm: Sequence[Exact], ctx: Context, extra: ExtraForces | None = None) -> None:
        self._ctx, self._kepler = ctx, kepler_in(ctx)
        self._origin = (ctx.zero,) * 3
        self._shares = [ctx.round(share) for share in mass_shares(gm)]
        self._mu = [ctx.round(mu) for mu in self.kepler_masses(gm)]
        self._gravity = Gravity(gm, ctx, lambda i, j: j > self.first_with_kepler_term, extra)

    def kepler_masses(self, gm: Sequence[Exact]) -> list[Exact]:
        return list(accumulate(gm))[1:]

    def spread_out(self, q: Sequence[Vector]) -> list[Vector]:
        """Every body's position, from any origin."""
        return [self._origin, *heliocentric(q, self._shares)]

    def gathered(self, vectors: Sequence[Vector]) -> list[Vector]:
        """The other way."""
        return to_jacobi(vectors, self._shares)

    def flows(self) -> Flows:
        lazy = {"L": self.lazy, "W": self.whfast_lazy}
        return Flows(self.drift, (self.kick,), self.corrector, self.enter, self.leave, lazy=lazy)

    def enter(self, state: Sequence[Number]) -> JacobiState:
        return state_to_jacobi(state, self._shares)

    def leave(self, state: JacobiState, elapsed: Number) -> list[Number]:
        centre, bodies = state
        return state_from_jacobi(coasted(centre, elapsed), bodies, self._shares)

    def drift(self, state: JacobiState, t: Number) -> JacobiState:
        centre, bodies = state
        flow = self._kepler.flow
        return centre, [flow(body, mu, t) for body, mu in zip(bodies, self._mu)]

    def kick(self, state: JacobiState, t: Number, time: Number | None = None) -> JacobiState:
        centre, bodies = state
        return centre, kicked(bodies, t, self.interaction(bodies, time))

    def corrector(self, state: JacobiState, t: Number, time: Number | None = None) -> JacobiState:
        """§10: {{A,B},B} = Σ m′_i |a_i|² with the Jacobi masses m′, so v −= 2t (∂a/∂q)·a."""
        centre, bodies = state
        a = self.interaction(bodies, time)
        change = self.gathered(self._gravity.variations(self.spread_out(bodies), self.spread_out(a), time))
        for i in range(self.first_with_kepler_term, len(bodies)):
            change[i] = plus(change[i], self._mu[i], tidal(bodies[i], a[i], self._ctx))
        return centre, kicked(bodies, -(t + t), change)

    def lazy(self, state: JacobiState, t: Number, step: Number, time: Number | None = None) -> JacobiState:
        centre, bodies = state
        shift, a = step * step / 12, self.interaction(bodies, time)
        shifted = [plus(q, shift, a_i) for q, a_i in zip(bodies, a)]
        return centre, lazily_corrected(bodies, t, shift, a, self.interaction(shifted, time))

    def whfast_lazy(
        self, state: JacobiState, t: Number, step: Number, time: Number | None = None
    ) -> JacobiState:
        """The shift is made in the inertial frame, and body 0 is left where it is."""
        centre, bodies = state
        shift, a = step * step / 12, self.interaction(bodies, time)
        _, *inertial = by_body(self.leave(((self._ctx.zero,) * 6, by_body(flattened(a, a))), self._ctx.zero))
        moves = self.gathered([self._origin, *inertial])
        shifted = [plus(q, shift, move) for q, move in zip(bodies, moves)]
        return centre, lazily_corrected(bodies, t, shift, a, self.interaction(shifted, time))

    def interaction(self, bodies: Sequence[Vector], time: Number | None = None) -> list[Vector]:
        """a_i = (Jacobi transform of the accelerations)_i + Gη_i q_i/|q_i|³"""
        a = self.gathered(self._gravity.accelerations(self.spread_out(bodies), time))
        for i in range(self.first_with_kepler_term, len(bodies)):
            r2 = dot(bodies[i], bodies[i])
            a[i] = plus(a[i], self._mu[i] / (r2 * self._ctx.sqrt(r2)), bodies[i])
        return a
