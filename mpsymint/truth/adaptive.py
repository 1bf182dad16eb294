"""What the solvers of the true flow share: a step size that adapts, and output between steps."""

import functools
import time
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.context import Number, context, rounded_to
from mpsymint.arithmetic.exact import Exact, Values, pack, to_exact, unpack
from mpsymint.integrator.solver import Solver
from mpsymint.systems.protocol import System


class AdaptiveSolver(Solver):
    """Solves the equations of motion to about `bits` bits a step. Output times never alter the steps."""

    def __init__(self, system: System, start: Values, bits: int, direction: int, backend: str) -> None:
        self.system, self.bits, self.timescale, self.backend = system, bits, system.timescale(), backend
        # Runs at different precisions share not even their first step.
        self.t, self.values, self.h = mpq(0), start, shortened(direction * self.timescale / (8 + bits % 7))
        self.goal = mpq(0)
        self._ahead: tuple[Values, Exact] | None = None

    @abstractmethod
    def _try_step(self) -> tuple[Values | None, Exact]:
        """The state at t + h, or None if h is too long; and the step to try next."""

    @abstractmethod
    def _within_step(self, dt: Exact) -> Values:
        """The state at t + dt, inside the step just tried."""

    def reach(self, t: Exact, deadline: float = float("inf")) -> Values | None:
        self.goal = t
        while t != self.t:
            if self._ahead is None:
                end, next_h = self._try_step()
                if end is None:
                    self.h = shortened(next_h)
                    continue
                self._ahead = end, shortened(next_h)
            if abs(t - self.t) < abs(self.h):
                return self._within_step(t - self.t)
            self.t += self.h
            (self.values, self.h), self._ahead = self._ahead, None
            if time.monotonic() > deadline:
                return None
        return self.values

    @property
    def time(self) -> Exact:
        return self.t

    def snapshot(self) -> Any:
        return pack([self.t, self.h, self.values])

    def restore(self, snapshot: Any) -> None:
        self.t, self.h, self.values = unpack(snapshot)


def fewest_terms(aim: int) -> int:
    """Round inputs can make several low orders vanish together, which is no sign of convergence.

    The pendulum with ε = p = 1 and q = 0 has none from order 4 to 6. This bound differs between the
    runs that are compared, so no such accident can deceive them all.
    """
    return aim // 2


def shortened(h: Exact) -> Exact:
    """A step with few bits, so that the exact time stays a short number."""
    return rounded_to(h, 12)


@functools.lru_cache(maxsize=256)
def power_of_two(exponent: Exact) -> Exact:
    """2**exponent, roughly, but the same on every platform."""
    ctx = context(24)
    with ctx.active():
        return to_exact(2 ** ctx.round(exponent))


def polynomial_and_slope(coefficients: Sequence[Number], x: Number) -> tuple[Number, Number]:
    value = slope = x - x
    for coefficient in reversed(coefficients):
        value, slope = value * x + coefficient, slope * x + value
    return value, slope
