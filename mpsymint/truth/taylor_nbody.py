"""The true flow of N bodies by Taylor series: units, tolerances and steps.

The unit of length follows the closest pair at every step, and masses enter only through the pure numbers
G m h²/r³. So neither the user's units, nor tiny masses, nor an encounter costs digits.
"""

from operator import mul

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent, nearest_whole
from mpsymint.systems.nbody.gravity import by_body
from mpsymint.systems.nbody.system import NBody
from mpsymint.truth.adaptive import AdaptiveSolver, polynomial_and_slope, power_of_two
from mpsymint.truth.encounters import Encounters
from mpsymint.truth.nbody_series import NOISE_BITS, Integer, expand


class TaylorNBody(AdaptiveSolver):
    def __init__(self, system: NBody, start: Values, bits: int, direction: int) -> None:
        super().__init__(system, start, bits, direction)
        self._gm = system.gm
        self._encounters = Encounters(system, start, bits)
        # A star recoils by the planets' share of the mass, and that small motion needs its digits too.
        self._recoil_bits = max(0, -binary_exponent(min(system.recoils())) - 12)
        self._series: list[list[Integer]] = []
        self._unit = mpq(1)

    def _try_step(self) -> tuple[Values | None, Exact]:
        distances = self._encounters.distances(self.values)
        closest = min(distances)[0]
        # An error made at depth d costs energy in proportion to 1/d, so the tolerance tightens to match.
        depth = self._encounters.depth(distances, self.t)
        width = self.bits + self._recoil_bits + depth + NOISE_BITS
        aim = 3 * width // 8 + 5  # the fastest order, by measurement
        self._unit = mpq(2) ** (closest - width)
        start = [
            [nearest_whole(x / self._unit) for x in (*body[:3], *(v * self.h for v in body[3:]))]
            for body in by_body(self.values)
        ]
        pulls = [gm * self.h**2 / self._unit**3 for gm in self._gm]
        series = expand(start, pulls, self._encounters.pairs, width, max(distances)[0] - closest, aim)
        if series is None:
            return None, self.h / 2
        self._series = series
        decay = width - NOISE_BITS
        growth = min(mpq(decay, len(series[0])) - mpq(decay, aim), mpq(1))
        speed_unit = self._unit / self.h
        ends = [(sum(c) * self._unit, sum(map(mul, c, range(len(c)))) * speed_unit) for c in series]
        return _as_state(ends), self.h * power_of_two(growth)

    def _within_step(self, dt: Exact) -> Values:
        """In floating point, and from the unrounded state, so that a very short dt keeps its digits."""
        ctx = context(self.bits + self._recoil_bits + 32)
        starts = [(body[k], body[k + 3]) for body in by_body(self.values) for k in range(3)]
        ends = []
        with ctx.active():
            theta = ctx.round(dt / self.h)
            for (x, v), coefficients in zip(starts, self._series):
                value, slope = polynomial_and_slope([0, 0, *coefficients[2:]], theta)
                ends.append((x + v * dt + self._unit * mpq(value), v + self._unit / self.h * mpq(slope)))
        return _as_state(ends)


def _as_state(coordinates: list[tuple[Exact, Exact]]) -> Values:
    """From (x, vx), (y, vy), (z, vz) body by body."""
    bodies = (coordinates[k : k + 3] for k in range(0, len(coordinates), 3))
    return tuple(pair[part] for body in bodies for part in (0, 1) for pair in body)
