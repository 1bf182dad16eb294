"""The Kepler flow as a fixed sequence of operations, so that its round-off can be bounded in intervals.

The run at the working precision finds the root of Kepler's equation by Newton's method, which is not trusted,
and records the root with its residual. The same operations on intervals then turn that residual into a bound
on the root's error. systems/nbody/kepler.py defines a, m, b, e, s and ρ.
"""

import functools
import math
from contextlib import AbstractContextManager

import numpy as np
from gmpy2 import mpq

from mpsymint.arithmetic.context import FUNCTIONS, Context, Number
from mpsymint.arithmetic.duals import Dual
from mpsymint.arithmetic.exact import Exact
from mpsymint.proof.doubles.intervals import DualIntervals, Interval, Intervals
from mpsymint.proof.doubles.upper_bounds import up
from mpsymint.systems.nbody.kepler import DualKepler, Kepler, Phase, guessed_root, kepler_in
from mpsymint.systems.nbody.stumpff import Stumpff

_LARGEST_Z = 4  # an arc of two radians


class RecordingContext(Context):
    """A wrapper of another context, whose Kepler flow appends each root and its residual to `recorded`."""

    def __init__(self, base: Context) -> None:
        self.base, self.backend, self.recorded = base, base.backend, list[Number]()
        for name in (*FUNCTIONS, "atan2"):
            setattr(self, name, getattr(base, name))
        super().__init__(base.bits)

    def round(self, value: Exact) -> Number:
        """Round an exact value as the wrapped context does."""
        return self.base.round(value)

    def number(self, value: Number) -> Number:
        """Convert a number as the wrapped context does."""
        return self.base.number(value)

    def active(self) -> AbstractContextManager[None]:
        """Return the context manager that activates the wrapped context."""
        return self.base.active()


class _Stumpff:
    """Stumpff's series c_k(z) = Σ (−z)ʲ/(2j + k)! for k = 2 and 3, with as many terms as |z| ≤ 4 needs."""

    def __init__(self, ctx: Context) -> None:
        count = 4
        while _tail(count) > mpq(1, 2**ctx.bits):
            count += 1
        self.tail, self._ctx = float(_tail(count)), ctx
        self._terms = {k: [mpq((-1) ** j, math.factorial(2 * j + k)) for j in range(count)] for k in (2, 3)}
        self._values = {k: list(map(ctx.round, terms)) for k, terms in self._terms.items()}

    def value(self, k: int, z: Number) -> Number:
        """Return the truncated series of c_k at z."""
        return functools.reduce(lambda total, term: total * z + term, reversed(self._values[k]))

    @functools.cached_property
    def _slopes(self) -> dict[int, list[Number]]:
        return {
            k: [self._ctx.round(j * x) for j, x in enumerate(terms) if j] for k, terms in self._terms.items()
        }

    def slope(self, k: int, z: Number) -> Number:
        """Return the derivative of the truncated series of c_k at z."""
        return functools.reduce(lambda total, term: total * z + term, reversed(self._slopes[k]))


def _tail(count: int) -> Exact:
    """Bound the sum of the terms from number `count` on, for either series or its derivative.

    Each of those terms is less than half of the one before, so twice the first is enough.
    """
    return mpq(2 * count * _LARGEST_Z**count, math.factorial(2 * count + 2))


def _functions(b: Number, s: Number, c2: Number, c3: Number) -> tuple[Number, Number, Number]:
    """Return G₁, G₂ and G₃ from the values of Stumpff's functions c₂ and c₃."""
    G3 = s * s * s * c3
    return s - b * G3, s * s * c2, G3


def _residual(a: Number, e: Number, s: Number, G2: Number, G3: Number) -> Number:
    return s + a * G2 + e * G3 - 1


class _RecordingKepler(Kepler):
    """The Kepler flow at the working precision, which records each root and its residual."""

    def __init__(self, ctx: RecordingContext) -> None:
        self._base = ctx.base
        self._ctx, self._recorded, self._series, self.flow = ctx, ctx.recorded, _Stumpff(ctx), self._flow
        self._guess, self._stumpff = ctx.base.routine(guessed_root), Stumpff(ctx.base)

    def _root(self, a: Number, m: Number, b: Number) -> Number:
        """Return an approximate root, after enough steps of Newton's method to refine a guess of 48 bits."""
        base = self._base
        e, guess = m - b, self._guess(*map(base.to_float, (a, m, b)))
        s = base.from_float(guess) if guess else base.one
        for _ in range((base.bits // 48).bit_length() + 8 * (not guess)):
            G1, G2, G3 = self._stumpff.functions(b, s)
            s -= _residual(a, e, s, G2, G3) / (1 + a * G1 + e * G2)
        return s

    def _flow(self, body: Phase, mu: Number, t: Number) -> Phase:
        a, m, b = self._orbit(body, mu, t)
        e, s = m - b, self._root(a, m, b)
        z = b * s * s
        G1, G2, G3 = _functions(b, s, self._series.value(2, z), self._series.value(3, z))
        self._recorded += s, _residual(a, e, s, G2, G3)
        return self._move(body, t, a, m, e, G1, G2)


class _IntervalKepler(DualKepler):
    """The same operations on dual numbers over intervals, which take each root from the record."""

    def __init__(self, ctx: DualIntervals) -> None:
        super().__init__(ctx, self._enclosed_root, self._dual_functions)
        self._recorded, self._series = ctx.recorded, _Stumpff(ctx.base)
        self._intervals: Intervals = ctx.base

    def _with_tail(self, total: Interval, z: Interval) -> Interval:
        """Widen a truncated series by the terms that it leaves out, or make it NaN if |z| is too large."""
        tail = np.where(up(z.largest) <= _LARGEST_Z, self._series.tail, np.nan)
        return total.rounded(
            total.middle, total.radius + tail, None if total.error is None else total.error + tail
        )

    def _equation(self, a: Interval, e: Interval, b: Interval, s: Interval) -> tuple[Interval, Interval]:
        """Return the residual of Kepler's equation, and its slope ρ."""
        z = b * s * s
        G1, G2, G3 = _functions(b, s, *(self._with_tail(self._series.value(k, z), z) for k in (2, 3)))
        return _residual(a, e, s, G2, G3), 1 + a * G1 + e * G2

    def _enclosed_root(self, a: Interval, m: Interval, b: Interval) -> Interval:
        """Return an interval around the next recorded root that contains the true one, or else NaN.

        If ρ ≥ ρ₀ > 0 within a distance r of the recorded root, and its residual is at most r·ρ₀, then the
        true root is within r.
        """
        recorded_root, recorded_residual, e = self._recorded.pop(0), self._recorded.pop(0), m - b
        residual, rho = self._equation(a, e, b, recorded_root)
        reach = 2 * residual.largest / rho.least
        near = Interval(
            self._intervals, recorded_root.middle, up(recorded_root.radius + reach), recorded_root.error
        )
        rho = self._equation(a, e, b, near)[1]
        least = np.where((up(residual.largest) <= reach * rho.least) & (rho.middle > 0), rho.least, np.nan)
        assert residual.error is not None
        near.radius, near.error = (
            near.radius + 0 * least,
            up(up(recorded_residual.largest + residual.error) / least),
        )
        return near

    def _dual_functions(self, b: Dual, s: Dual) -> tuple[Dual, Dual, Dual]:
        """Enclose G₁, G₂ and G₃ together with their derivatives."""
        z, series, results = b * s * s, self._series, []
        for k in (2, 3):
            value, slope = (self._with_tail(f(k, z.value), z.value) for f in (series.value, series.slope))
            results.append(type(z)(value, None if z.tangent is None else z.tangent * slope))
        return _functions(b, s, *results)


kepler_in.register(RecordingContext, _RecordingKepler)
kepler_in.register(DualIntervals, _IntervalKepler)
