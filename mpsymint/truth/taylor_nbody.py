"""The true flow of N bodies by Taylor series: units, tolerances and steps.

The unit of length follows the closest pair at every step, and masses enter only through the pure numbers
G m h²/r³. So neither the user's units, nor tiny masses, nor an encounter costs digits.
"""

import time
from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent
from mpsymint.compiler.backends import repays
from mpsymint.compiler.series import DIGIT_BITS, LIMB_BITS, Integer, Precision
from mpsymint.integrator.engine import recall
from mpsymint.systems.nbody.system import NBody
from mpsymint.truth.adaptive import AdaptiveSolver, polynomial_and_slope, power_of_two, shortened
from mpsymint.truth.encounters import Encounters
from mpsymint.truth.nbody_series import Expansion, Recurrences

_HEADROOM, _NOISE_BITS = 16, 12
_FEWEST_BITS_TO_BOOST_TWICE = 150  # below, few long steps are quicker than short series


class TaylorNBody(AdaptiveSolver):
    def __init__(self, system: NBody, start: Values, bits: int, direction: int, backend: str) -> None:
        super().__init__(system, start, bits, direction, backend)
        self._gm, self._massive = system.gm, tuple(map(bool, system.gm))
        self._encounters = Encounters(system, start, bits)
        # A star recoils by the planets' share of the mass, and that small motion needs its digits too.
        self._recoil_bits = max(0, -binary_exponent(min(system.recoils())) - 12)
        self._boost = 1 if bits < _FEWEST_BITS_TO_BOOST_TWICE else 2
        self._decay = self._boost + mpq(7, 10)  # the bits that each order should gain
        self._positions = [k for k in range(len(start)) if k % 6 < 3]
        self._coefficients: list[Sequence[Integer]] = []

    def _try_step(self) -> tuple[Values | None, Exact]:
        began, distances = time.perf_counter(), self._encounters.distances(self.values)
        closest, spread = min(distances)[0], max(distances)[0] - min(distances)[0]
        # An error made at depth d costs energy in proportion to 1/d, so the tolerance tightens to match.
        wanted = self.bits + self._recoil_bits + self._encounters.depth(distances, self.t) + 4
        headroom = DIGIT_BITS * -(-(_HEADROOM + spread) // DIGIT_BITS)
        least = headroom + spread + _NOISE_BITS
        precision, aim = Precision(least + wanted, least, headroom), int(wanted / self._decay) + 2
        expansion = self._expansion(precision.limbs())
        self._unit, span = mpq(2) ** (closest - precision.point), self.h * 2**self._boost
        speed_unit, pull = self._unit / span, span * span / (self._unit * mpq(4) ** closest)
        x = _in_units([self.values[k] for k in self._positions], 1 / self._unit)
        v = _in_units([self.values[k + 3] for k in self._positions], 1 / speed_unit)
        order = expansion.start(x, v, _in_units(self._gm, pull), precision) and _converged(
            expansion, aim, wanted
        )
        totals = expansion.totals(order) if order else None
        if totals is None:
            return None, self.h / 2
        end = list(self.values)
        for k, x_k, v_k, dx, dv in zip(self._positions, x, v, totals, totals[len(x) :]):
            end[k], end[k + 3] = (x_k + (v_k >> self._boost) + dx) * self._unit, (v_k + dv) * speed_unit
        if abs(self.goal - self.t) < abs(self.h):
            self._coefficients = list(expansion.coefficients(order))
        if self.backend == "auto" and not expansion.is_compiled:
            spent = time.perf_counter() - began
            if repays(
                Recurrences, spent, spent * float(min(abs((self.horizon - self.t) / self.h) / 2, 10**6))
            ):
                expansion.compile()
        return tuple(end), self.h * power_of_two(min(mpq(wanted, order) - mpq(wanted, aim), mpq(1)))

    def next_series(self, t: Exact, values: Values, h: Exact) -> tuple[Exact, Exact, list[list[Exact]]]:
        """From this state: a step near h, the one to try next, and each position's coefficients in θ =
        dt/step.
        """
        self.t, self.goal, self.values, self.h = t, t, values, h
        while (tried := self._try_step())[0] is None:
            self.h = shortened(tried[1])
        series = [
            [
                values[k],
                values[k + 3] * self.h,
                *(self._unit * x / 2 ** (self._boost * n) for n, x in enumerate(higher, 2)),
            ]
            for k, higher in zip(self._positions, self._coefficients, strict=True)
        ]
        return self.h, shortened(tried[1]), series

    def _expansion(self, limbs: int) -> Expansion:
        def build() -> Expansion:
            most = int((limbs * LIMB_BITS - _HEADROOM - _NOISE_BITS) / self._decay) + 2
            expansion = Expansion(Recurrences(self._massive, 3 * most // 2, self._boost), limbs)
            if self.backend == "compiled" or (self.backend == "auto" and repays(Recurrences, 0)):
                expansion.compile()
            return expansion

        return recall((Expansion, self._massive, limbs, self._boost, self.backend), build)

    def _within_step(self, dt: Exact) -> Values:
        """In floating point, and from the unrounded state, so that a very short dt keeps its digits."""
        ctx, span, end = (
            context(self.bits + self._recoil_bits + 64),
            self.h * 2**self._boost,
            list(self.values),
        )
        with ctx.active():
            theta = ctx.round(dt / span)
            for k, coefficients in zip(self._positions, self._coefficients, strict=True):
                value, slope = polynomial_and_slope([0, 0, *coefficients], theta)
                end[k] += end[k + 3] * dt + self._unit * mpq(value)
                end[k + 3] += self._unit / span * mpq(slope)
        return tuple(end)


def _in_units(values: Sequence[Exact], factor: Exact) -> list[Integer]:
    return [(y := x * factor).numerator // y.denominator for x in values]


def _converged(expansion: Expansion, aim: int, bits: int) -> int:
    """The order at which the series has died out, or 0 if that takes far over `aim` orders.

    It is looked at only from near `aim`, which differs between the runs that are compared: round inputs can
    make several low orders vanish together.
    """
    stride = max(2, aim // 16)
    for order in range(aim - 2 * stride if aim > 8 else aim, 3 * aim // 2 + 1, stride):
        if not expansion.extend(order):
            break
        # Two in a row, since symmetry can silence every other order. And s must converge too, or the
        # approach of a very light body would go unseen.
        if all(x < -bits and s < -bits // 2 for x, s in map(expansion.sizes, (order - 1, order))):
            return order
    return 0
