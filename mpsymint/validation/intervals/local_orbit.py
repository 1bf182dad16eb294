"""Split the error of a body into a shift along its orbit and the rest.

Over many orbits, round-off changes a body's period, so nearly all of its effect lies along the orbit. A wrong
force turns the orbit as well.
"""

from collections.abc import Sequence

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, largest, to_exact
from mpsymint.core.gravity import dot
from mpsymint.systems.nbody.system import NBody


class LocalOrbit:
    """The Kepler orbit of one body about its host, at one state of the system."""

    def __init__(self, system: NBody, hosts: Sequence[int], body: int, state: Values) -> None:
        self.body, self.host = body, hosts[body]
        own = self._relative_to_host(state)
        self._r, self._v = own[:3], own[3:]
        self.sizes = largest(self._r), largest(self._v)
        square = dot(self._r, self._r)
        self._potential = (system.gm[body] + system.gm[self.host]) / to_exact(gmpy2.sqrt(square))
        self._pull = tuple(-self._potential / square * x for x in self._r)
        # Velocities are weighed against positions by the square of the orbit's local timescale.
        self._weight = square / (self._potential + dot(self._v, self._v) or 1)

    def _relative_to_host(self, values: Values) -> Values:
        return tuple(values[6 * self.body + k] - values[6 * self.host + k] for k in range(6))

    def across(self, error: Values) -> tuple[Exact, Exact]:
        """Return the errors of position and velocity that remain after the best shift along the orbit."""
        own, v, pull = self._relative_to_host(error), self._v, self._pull
        norm = dot(v, v) + self._weight * dot(pull, pull)
        delay = (dot(own[:3], v) + self._weight * dot(own[3:], pull)) / norm if norm else mpq(0)
        rest = tuple(x - delay * rate for x, rate in zip(own, (*v, *pull)))
        return largest(rest[:3]), largest(rest[3:])

    def energy_change(self, error: Values) -> Exact:
        """Return the size of the error in the orbit's energy, relative to the terms of that energy."""
        own, terms = self._relative_to_host(error), self._potential + dot(self._v, self._v)
        return abs(dot(own[3:], self._v) - dot(own[:3], self._pull)) / terms if terms else mpq(0)
