"""Newton's accelerations and their derivative, and the vector arithmetic that all coordinates share."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Protocol, TypeAlias

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, largest
from mpsymint.core.flows import Phase

Vector: TypeAlias = Sequence[Number]
"""The components x, y, z. A whole `Phase` may stand for a position, and its velocity is then ignored."""


class ExtraForces(Protocol):
    """What the flows need of the forces beyond Newton's."""

    def accelerations(self, positions: Sequence[Vector], time: Number | None) -> list[Vector]:
        """Return the extra acceleration of every body."""

    def variations(
        self, positions: Sequence[Vector], shifts: Sequence[Vector], time: Number | None
    ) -> list[Vector]:
        """Return the derivative of those accelerations when the bodies move along `shifts`."""


class Gravity:
    """The mutual attraction of the pairs (i, j) that `includes` accepts, plus any extra forces."""

    def __init__(
        self,
        gm: Sequence[Exact],
        ctx: Context,
        includes: Callable[[int, int], bool] = lambda i, j: True,
        extra: ExtraForces | None = None,
    ) -> None:
        rounded = [ctx.round(value) for value in gm]
        self._ctx, self._extra = ctx, extra
        self._at_rest: list[Vector] = [(ctx.zero,) * 3] * len(gm)
        self._pairs = [
            (i, j, rounded[i], rounded[j])
            for i, j in combinations(range(len(gm)), 2)
            if (gm[i] or gm[j]) and includes(i, j)
        ]

    def accelerations(self, positions: Sequence[Vector], time: Number | None = None) -> list[Vector]:
        """Return a_i = Σ_j G m_j (r_j − r_i)/d³ for every body, where d is the distance from i to j."""
        sqrt = self._ctx.sqrt
        a = self._extra.accelerations(positions, time) if self._extra else self._at_rest.copy()
        for i, j, gm_i, gm_j in self._pairs:
            r_i, r_j, a_i, a_j = positions[i], positions[j], a[i], a[j]
            x, y, z = r_j[0] - r_i[0], r_j[1] - r_i[1], r_j[2] - r_i[2]
            r2 = x * x + y * y + z * z
            r3 = r2 * sqrt(r2)
            k_i, k_j = gm_j / r3, gm_i / r3
            a[i] = a_i[0] + k_i * x, a_i[1] + k_i * y, a_i[2] + k_i * z
            a[j] = a_j[0] - k_j * x, a_j[1] - k_j * y, a_j[2] - k_j * z
        return a

    def variations(
        self, positions: Sequence[Vector], shifts: Sequence[Vector], time: Number | None = None
    ) -> list[Vector]:
        """Return (∂a/∂r)·shifts, the derivative of the accelerations when the bodies move along `shifts`."""
        change = self._extra.variations(positions, shifts, time) if self._extra else self._at_rest.copy()
        for i, j, gm_i, gm_j in self._pairs:
            tide = tidal(minus(positions[j], positions[i]), minus(shifts[j], shifts[i]), self._ctx)
            change[i], change[j] = plus(change[i], gm_j, tide), plus(change[j], -gm_i, tide)
        return change


def tidal(r: Vector, shift: Vector, ctx: Context) -> Vector:
    """Return the derivative of r/d³ along a shift, (shift − 3 (r·shift) r/d²)/d³, with d the length of r."""
    r2 = dot(r, r)
    r3, along = r2 * ctx.sqrt(r2), 3 * dot(r, shift) / r2
    return (shift[0] - along * r[0]) / r3, (shift[1] - along * r[1]) / r3, (shift[2] - along * r[2]) / r3


def dot(u: Vector, v: Vector) -> Number:
    """Return the scalar product u·v."""
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


def cross(u: Vector, v: Vector) -> Vector:
    """Return the vector product u × v."""
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


def minus(u: Vector, v: Vector) -> Vector:
    """Return the vector u − v."""
    return u[0] - v[0], u[1] - v[1], u[2] - v[2]


def plus(u: Vector, k: Number, v: Vector) -> Vector:
    """Return the vector u + k·v."""
    return u[0] + k * v[0], u[1] + k * v[1], u[2] + k * v[2]


def advanced(u: Vector, t: Number, rate: Vector, ctx: Context) -> Vector:
    """Return u + t·rate, for a vector u of the state."""
    add = ctx.add
    return add(u[0], t * rate[0]), add(u[1], t * rate[1]), add(u[2], t * rate[2])


def kicked(bodies: Sequence[Phase], t: Number, accelerations: Sequence[Vector], ctx: Context) -> list[Phase]:
    """Return the bodies with t times their accelerations added to their velocities."""
    add = ctx.add
    return [
        (x, y, z, add(vx, t * ax), add(vy, t * ay), add(vz, t * az))
        for (x, y, z, vx, vy, vz), (ax, ay, az) in zip(bodies, accelerations)
    ]


def lazily_corrected(
    bodies: Sequence[Phase],
    t: Number,
    shift: Number,
    a: Sequence[Vector],
    shifted_a: Sequence[Vector],
    ctx: Context,
) -> list[Phase]:
    """Apply the corrector, with the difference [a(q + shift·a) − a(q)]/shift in place of (∂a/∂q)·a."""
    return kicked(bodies, -(t + t) / shift, list(map(minus, shifted_a, a)), ctx)


def coasted(body: Phase, t: Number) -> Phase:
    """Return a body after it has moved in a straight line for the time t."""
    return *plus(body, t, body[3:]), *body[3:]


def by_body(state: Sequence[Number]) -> list[Phase]:
    """Split a flat state into the six numbers of each body."""
    return [tuple(state[k : k + 6]) for k in range(0, len(state), 6)]


def about(state: Sequence[Number], origin: Sequence[Number]) -> tuple[Number, ...]:
    """Return a flat state with every body relative to the first six numbers of `origin`."""
    return tuple(x - x0 for body in by_body(state) for x, x0 in zip(body, origin))


def extents(state: Sequence[Exact]) -> tuple[Exact, Exact]:
    """Return the largest component of any position, and the largest component of any velocity."""
    bodies = by_body(state)
    return largest(x for body in bodies for x in body[:3]), largest(x for body in bodies for x in body[3:])


def flattened(positions: Sequence[Vector], velocities: Sequence[Vector]) -> list[Number]:
    """Join positions and velocities into a flat state, with six numbers for each body."""
    return [number for r, v in zip(positions, velocities) for number in (*r[:3], *v)]
