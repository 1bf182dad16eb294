"""Taylor series for the pendulum: q″ = ε sin q, with (sin q)′ = q′ cos q and (cos q)′ = −q′ sin q."""

from operator import mul

from mpsymint.arithmetic.context import Number, context
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent, to_exact
from mpsymint.systems.pendulum import Pendulum
from mpsymint.truth.adaptive import AdaptiveSolver, fewest_terms, polynomial_and_slope, power_of_two


class TaylorPendulum(AdaptiveSolver):
    system: Pendulum
    _series: list[Number]

    def _try_step(self) -> tuple[Values | None, Exact]:
        swing = self.system.scales(self.values)[0]
        aim = 3 * self.bits // 8 + 5
        self._ctx = ctx = context(self.bits + 16 + binary_exponent(abs(self.values[0]) + 1))
        with ctx.active():
            pull, small = ctx.round(self.system.eps * self.h**2), ctx.round(swing / 2 ** (self.bits + 6))
            q = self._series = [ctx.round(self.values[0]), ctx.round(self.values[1] * self.h)]
            sine, cosine = [ctx.sin(q[0])], [ctx.cos(q[0])]
            rate: list[Number] = []
            for k in range(1, 2 * aim):
                q.append(pull * sine[-1] / (k * (k + 1)))
                rate.insert(0, k * q[k])
                sine_k, cosine_k = sum(map(mul, rate, cosine)) / k, -sum(map(mul, rate, sine)) / k
                sine.append(sine_k)
                cosine.append(cosine_k)
                if k > fewest_terms(aim) and abs(q[-1]) + abs(q[-2]) + abs(pull * sine_k) / k**2 <= small:
                    growth = min(to_exact(self.bits) * (aim - k) / (aim * k), to_exact(1))
                    # The cap keeps the steps finite where nothing moves, or where ε is too small to show.
                    longer = self.h * power_of_two(growth)
                    return self._within_step(self.h), longer if abs(longer) < 16 * self.timescale else self.h
        return None, self.h / 2

    def _within_step(self, dt: Exact) -> Values:
        with self._ctx.active():
            q, slope = polynomial_and_slope(self._series, self._ctx.round(dt / self.h))
            return to_exact(q), to_exact(slope / self.h)
