"""N bodies in Jacobi coordinates (§8), the bodies in the order given, with η_i = m₀ + … + m_i.

A: body i on a Kepler orbit with μ = Gη_i. B: the rest, which depends on positions only.
All is written in velocities and accelerations, so massless bodies need no special case.
"""

from collections.abc import Sequence
from itertools import accumulate

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.systems.nbody.gravity import (
    Gravity,
    Vector,
    by_body,
    coasted,
    flattened,
    kicked,
    minus,
    plus,
    tidal,
)
from mpsymint.systems.nbody.kepler import Kepler, Phase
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
    def __init__(self, gm: Sequence[Exact], ctx: Context) -> None:
        self._ctx, self._kepler = ctx, Kepler(ctx)
        self._origin = (ctx.zero,) * 3
        self._shares = [ctx.round(share) for share in mass_shares(gm)]
        self._mu = [ctx.round(eta) for eta in accumulate(gm)][1:]
        # The attraction of bodies 0 and 1 is exactly the Kepler term of body 1, so B holds neither.
        self._gravity = Gravity(gm, ctx, lambda i, j: (i, j) != (0, 1))

    def flows(self) -> Flows:
        return Flows(self.drift, (self.kick,), self.corrector, self.enter, self.leave)

    def enter(self, state: Sequence[Number]) -> JacobiState:
        return state_to_jacobi(state, self._shares)

    def leave(self, state: JacobiState, elapsed: Number) -> list[Number]:
        centre, bodies = state
        return state_from_jacobi(coasted(centre, elapsed), bodies, self._shares)

    def drift(self, state: JacobiState, t: Number) -> JacobiState:
        centre, bodies = state
        flow = self._kepler.flow
        return centre, [flow(body, mu, t) for body, mu in zip(bodies, self._mu)]

    def kick(self, state: JacobiState, t: Number) -> JacobiState:
        centre, bodies = state
        return centre, kicked(bodies, t, self.interaction(bodies))

    def corrector(self, state: JacobiState, t: Number) -> JacobiState:
        """§10: {{A,B},B} = Σ m′_i |a_i|² with the Jacobi masses m′, so v −= 2t (∂a/∂q)·a."""
        centre, bodies = state
        a = self.interaction(bodies)
        positions, shifts = ([self._origin, *heliocentric(vectors, self._shares)] for vectors in (bodies, a))
        change = to_jacobi(self._gravity.variations(positions, shifts), self._shares)
        for i in range(1, len(bodies)):
            change[i] = plus(change[i], self._mu[i], tidal(bodies[i], a[i], self._ctx))
        return centre, kicked(bodies, -(t + t), change)

    def interaction(self, bodies: Sequence[Phase]) -> list[Vector]:
        """a_i = (Jacobi transform of Newton's accelerations)_i + Gη_i q_i/|q_i|³"""
        newton = self._gravity.accelerations([self._origin, *heliocentric(bodies, self._shares)])
        a = to_jacobi(newton, self._shares)
        for i in range(1, len(bodies)):
            x, y, z, _, _, _ = q = bodies[i]
            r2 = x * x + y * y + z * z
            a[i] = plus(a[i], self._mu[i] / (r2 * self._ctx.sqrt(r2)), q)
        return a
