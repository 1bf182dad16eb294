"""The flows of N bodies in Jacobi coordinates (§8), with the bodies in their given order.

Let η_i = m₀ + … + m_i. Under A, body i follows a Kepler orbit with μ = Gη_i about the barycentre of the
bodies before it. B is the rest of the Hamiltonian, and depends only on the positions. Everything is written
in velocities and accelerations, so massless bodies need no special case.
"""

from collections.abc import Sequence
from itertools import accumulate

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import BESIDE_BARYCENTRE, Flows, Phase
from mpsymint.core.gravity import (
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
from mpsymint.core.kepler import kepler_in

JacobiState = tuple[Phase, Sequence[Phase]]
"""The state of the barycentre at t = 0, and the Jacobi states of bodies 1 to N − 1."""


def to_jacobi(vectors: Sequence[Vector], shares: Sequence[Number]) -> list[Vector]:
    """Return the Jacobi vectors q_i = r_i − (barycentre of the bodies before i), for i ≥ 1.

    The vectors may be positions, velocities or accelerations. `shares` comes from `mass_shares`.
    """
    centre = vectors[0]
    jacobi = [minus(vectors[1], centre)]
    for r, share in zip(vectors[2:], shares):
        centre = plus(centre, share, jacobi[-1])
        jacobi.append(minus(r, centre))
    return jacobi


def heliocentric(jacobi: Sequence[Vector], shares: Sequence[Number]) -> list[Vector]:
    """Convert Jacobi vectors to heliocentric ones: r_i − r₀ = q_i + Σ_(j<i) (m_j/η_j) q_j, for i ≥ 1."""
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
    """Return the vector from the first body to the barycentre of all the bodies."""
    return [sum(share * q[k] for share, q in zip(shares, jacobi)) for k in range(3)]


def mass_shares(masses: Sequence[Exact]) -> list[Exact]:
    """Return m_i/η_i for i ≥ 1, which are the weights in the Jacobi transform."""
    return [m / eta for m, eta in zip(masses, accumulate(masses))][1:]


def state_to_jacobi(state: Sequence[Number], shares: Sequence[Number]) -> JacobiState:
    """Convert a flat inertial state to the barycentre's state and the bodies' Jacobi states."""
    first, *_ = bodies = by_body(state)
    q, v = to_jacobi(bodies, shares), to_jacobi([body[3:] for body in bodies], shares)
    centre = *plus(first, 1, _offset(q, shares)), *plus(first[3:], 1, _offset(v, shares))
    return centre, by_body(flattened(q, v))


def state_from_jacobi(centre: Phase, bodies: Sequence[Phase], shares: Sequence[Number]) -> list[Number]:
    """Convert the barycentre's state and the bodies' Jacobi states to a flat inertial state."""

    def inertial(origin: Vector, jacobi: Sequence[Vector]) -> list[Vector]:
        first = minus(origin, _offset(jacobi, shares))
        return [first, *(plus(first, 1, r) for r in heliocentric(jacobi, shares))]

    return flattened(inertial(centre, bodies), inertial(centre[3:], [body[3:] for body in bodies]))


class Jacobi:
    """The flows in Jacobi coordinates, for bodies whose masses times G are `gm`.

    Other coordinates in which B depends only on the positions are subclasses. They replace `kepler_masses`
    and the conversions, and share the flows. `time` is passed to the flows only if a potential depends on it.
    """

    first_with_kepler_term = 1
    """The index, among the Jacobi vectors, of the first whose Kepler term B must take back.

    Newton's attraction between bodies 0 and 1 is exactly the first Kepler term, so B holds neither. An extra
    force between them is no part of that term, and stays in B.
    """

    def __init__(self, gm: Sequence[Exact], ctx: Context, extra: ExtraForces | None = None) -> None:
        self._ctx, self._kepler = ctx, kepler_in(ctx)
        self._origin = (ctx.zero,) * 3
        self._shares = [ctx.round(share) for share in mass_shares(gm)]
        self._mu = [ctx.round(mu) for mu in self.kepler_masses(gm)]
        self._gravity = Gravity(gm, ctx, lambda i, j: j > self.first_with_kepler_term, extra)

    def kepler_masses(self, gm: Sequence[Exact]) -> list[Exact]:
        """Return the gravitational parameter μ of the Kepler orbit of each body but the first."""
        return list(accumulate(gm))[1:]

    def to_positions(self, q: Sequence[Vector]) -> list[Vector]:
        """Convert vectors in these coordinates to the position of every body, from an arbitrary origin."""
        return [self._origin, *heliocentric(q, self._shares)]

    def to_coordinates(self, vectors: Sequence[Vector]) -> list[Vector]:
        """Convert a vector for every body, such as its acceleration, to these coordinates."""
        return to_jacobi(vectors, self._shares)

    def flows(self) -> Flows:
        """Return the flows and the conversions in the form that the integrator takes."""
        lazy = {"L": self.lazy, "W": self.whfast_lazy}
        return Flows(
            self.drift,
            (self.kick,),
            self.corrector,
            self.enter,
            self.leave,
            lazy=lazy,
            bodies=BESIDE_BARYCENTRE,
        )

    def enter(self, state: Sequence[Number]) -> JacobiState:
        """Convert a flat inertial state to Jacobi coordinates."""
        return state_to_jacobi(state, self._shares)

    def leave(self, state: JacobiState, elapsed: Number) -> list[Number]:
        """Convert back to a flat inertial state, with the barycentre moved on by the time `elapsed`."""
        centre, bodies = state
        return state_from_jacobi(coasted(centre, elapsed), bodies, self._shares)

    def drift(self, state: JacobiState, t: Number) -> JacobiState:
        """Apply the flow of A, which moves each body along its Kepler orbit for the time t."""
        centre, bodies = state
        flow = self._kepler.flow
        return centre, [flow(body, mu, t) for body, mu in zip(bodies, self._mu)]

    def kick(self, state: JacobiState, t: Number, time: Number | None = None) -> JacobiState:
        """Apply the flow of B, which adds t times the interaction to each velocity."""
        centre, bodies = state
        return centre, kicked(bodies, t, self.interaction(bodies, time), self._ctx)

    def corrector(self, state: JacobiState, t: Number, time: Number | None = None) -> JacobiState:
        """Apply the flow of {{A,B},B}, which adds −2t (∂a/∂q)·a to the velocities (§10).

        Here a is the interaction, and {{A,B},B} = Σ m′_i a_i·a_i with the Jacobi masses m′.
        """
        centre, bodies = state
        a = self.interaction(bodies, time)
        change = self.to_coordinates(
            self._gravity.variations(self.to_positions(bodies), self.to_positions(a), time)
        )
        for i in range(self.first_with_kepler_term, len(bodies)):
            change[i] = plus(change[i], self._mu[i], tidal(bodies[i], a[i], self._ctx))
        return centre, kicked(bodies, -(t + t), change, self._ctx)

    def lazy(self, state: JacobiState, t: Number, step: Number, time: Number | None = None) -> JacobiState:
        """Apply the corrector with a finite difference for (∂a/∂q)·a, over the shift a·step²/12."""
        centre, bodies = state
        shift, a = step * step / 12, self.interaction(bodies, time)
        shifted = [plus(q, shift, a_i) for q, a_i in zip(bodies, a)]
        return centre, lazily_corrected(bodies, t, shift, a, self.interaction(shifted, time), self._ctx)

    def whfast_lazy(
        self, state: JacobiState, t: Number, step: Number, time: Number | None = None
    ) -> JacobiState:
        """Apply the lazy corrector as the kernel of WHFast in REBOUND 4 does.

        The shift is made in the inertial frame, and the first body is left where it is.
        """
        centre, bodies = state
        shift, a = step * step / 12, self.interaction(bodies, time)
        _, *inertial = by_body(self.leave(((self._ctx.zero,) * 6, by_body(flattened(a, a))), self._ctx.zero))
        moves = self.to_coordinates([self._origin, *inertial])
        shifted = [plus(q, shift, move) for q, move in zip(bodies, moves)]
        return centre, lazily_corrected(bodies, t, shift, a, self.interaction(shifted, time), self._ctx)

    def interaction(self, bodies: Sequence[Vector], time: Number | None = None) -> list[Vector]:
        """Return the acceleration that B gives each body, which is the total less the Kepler part.

        That is a_i = (Jacobi transform of the inertial accelerations)_i + μ_i q_i/r³, with r the length of
        q_i.
        """
        a = self.to_coordinates(self._gravity.accelerations(self.to_positions(bodies), time))
        for i in range(self.first_with_kepler_term, len(bodies)):
            r2 = dot(bodies[i], bodies[i])
            a[i] = plus(a[i], self._mu[i] / (r2 * self._ctx.sqrt(r2)), bodies[i])
        return a
