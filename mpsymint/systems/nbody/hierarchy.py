"""Which body each body orbits at t = 0, judged from the state and not from the order of the list."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, largest, to_exact
from mpsymint.core.flows import Phase
from mpsymint.core.gravity import Vector, about, cross, dot, minus


class Orbit(NamedTuple):
    """The two-body orbit of `body` about `host`. Both are indices in the list of bodies."""

    body: int
    host: int
    state: Phase
    """The position and velocity relative to the centre of the orbit."""
    mu: Exact
    """The gravitational parameter, which is G times the mass of the centre and the body together."""

    @property
    def period(self) -> Exact | None:
        """The period, or None unless the orbit is bound by more than the rounding of its state."""
        ctx = context(128)
        with ctx.active():
            q, v, mu = self.state[:3], self.state[3:], ctx.round(self.mu)
            r = ctx.sqrt(ctx.round(dot(q, q)))
            r_over_a = 2 - r * ctx.round(dot(v, v)) / mu
            if not r or r_over_a * 2**100 < 1:
                return None
            return to_exact(2 * ctx.pi * ctx.sqrt((r / r_over_a) ** 3 / mu))

    @property
    def turn(self) -> Exact | None:
        """The time that a revolution would take at the angular speed of pericentre, or None if radial."""
        q, v = self.state[:3], self.state[3:]
        if not any(h := cross(q, v)):
            return None
        ctx = context(64)
        with ctx.active():
            h2, mu = ctx.round(dot(h, h)), ctx.round(self.mu)
            energy = dot(v, v) - 2 * mu / ctx.sqrt(ctx.round(dot(q, q)))
            pericentre = h2 / (mu + ctx.sqrt(abs(mu * mu + energy * h2)))
            return to_exact(2 * ctx.pi * pericentre**2 / ctx.sqrt(h2))


def distance_squared(body: Vector, centre: Vector) -> Exact:
    """Return the square of the distance between two positions."""
    apart = minus(body, centre)
    return dot(apart, apart)


class Hierarchy:
    """The host of each body, and the orbit about that host.

    A body within the Hill sphere of a heavier one counts as its moon, whether it is bound or only passing.
    Every other body orbits the heaviest.
    """

    def __init__(self, gm: Sequence[Exact], states: Sequence[Phase]) -> None:
        self.gm, self.states = gm, states
        self._by_mass = sorted(range(len(gm)), key=lambda k: -gm[k])
        self.heaviest = self._by_mass[0]
        self.hosts = self._find_hosts()
        self.orbits = sorted(self._nested_orbits())
        self.moons = [orbit for orbit in self.orbits if orbit.host != self.heaviest]

    def _find_hosts(self) -> dict[int, int]:
        """Return the host of each body but the heaviest. Of several, it is the one with the fastest orbit."""
        gm, states = self.gm, self.states
        offsets = [minus(state, states[self.heaviest]) for state in states]
        size = largest(x for offset in offsets for x in offset)
        points = [[float(x / size) for x in offset] for offset in offsets]
        hosts: dict[int, int] = {}
        spheres: list[tuple[int, list[float], float]] = []  # doubles rule out most pairs quickly
        for i in self._by_mass[1:]:
            point = points[i]
            near = (j for j, centre, reach in spheres if math.dist(point, centre) < reach)
            holders = [j for j in near if self._holds(j, i, hosts[j])]
            hosts[i] = host = max(
                holders,
                key=lambda j: (gm[i] + gm[j]) ** 2 / distance_squared(states[i], states[j]) ** 3,
                default=self.heaviest,
            )
            if gm[i]:
                reach = math.dist(point, points[host]) * float(gm[i] / gm[host]) ** (1 / 3)
                spheres.append((i, point, reach + 1e-14))
        return hosts

    def _holds(self, planet: int, moon: int, star: int) -> bool:
        """Tell whether `moon` is within the Hill sphere that `planet` has in its orbit about `star`."""
        states, mu = self.states, self.gm[planet] + self.gm[moon]
        r2, R2 = (distance_squared(states[planet], states[other]) for other in (moon, star))
        return bool((r2 / R2) ** 3 < (mu / (3 * self.gm[star])) ** 2)  # Hill's radius is R (m/3M)^⅓

    def _nested_orbits(self) -> list[Orbit]:
        """Return each orbit in the sense of Jacobi.

        A body, together with its own satellites, orbits the barycentre of its host and the nearer satellites.
        """
        satellites: dict[int, list[int]] = {}
        for body, host in self.hosts.items():
            satellites.setdefault(host, []).append(body)
        masses, centres, orbits = list(self.gm), list(self.states), []
        for host in reversed(self._by_mass):
            around = {k: distance_squared(centres[k], centres[host]) for k in satellites.get(host, ())}
            for body in sorted(around, key=around.__getitem__):
                masses[host] += masses[body]
                state, share = about(centres[body], centres[host]), mpq(masses[body] / masses[host])
                orbits.append(Orbit(body, host, state, masses[host]))
                centres[host] = tuple(x0 + share * x for x0, x in zip(centres[host], state))
        return orbits
