"""The Kepler flow as a fixed sequence of operations, so that its round-off can be bounded in intervals.

The run at the working precision finds the root of Kepler's equation by Newton's method, which is not trusted,
and records the root with its residual. The same operations on intervals then turn that residual into a bound
on the root's error. core/kepler.py defines a, m, b, e, s and ρ.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

import numpy as np
from gmpy2 import mpq

from mpsymint.arithmetic.balls import Ball, midpoint
from mpsymint.arithmetic.context import FUNCTIONS, Context, Number
from mpsymint.arithmetic.duals import Dual, DualContext
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import Phase
from mpsymint.core.kepler import DualKepler, Kepler, guessed_root, kepler_in
from mpsymint.core.stumpff import Stumpff, on_dual
from mpsymint.proof.doubles.intervals import DualIntervals, IntervalArray, Intervals
from mpsymint.proof.doubles.upper_bounds import ROUNDING, up

_LARGEST_Z = 4  # an arc of two radians
_TERMS_IN_DOUBLES = 14
_GUESS_BITS = 48


class RecordingContext(Context):
    """A wrapper of another context, whose Kepler flow appends each root and its residual to `recorded`."""

    def __init__(self, base: Context) -> None:
        self.base, self.backend, self.recorded = base, base.backend, list[Number]()
        for name in (*FUNCTIONS, "atan2"):
            setattr(self, name, getattr(base, name))
        self.durations: tuple[Number, Sequence[Ball]] = None, ()
        """The duration of the stage that is being run, as a number and as a ball."""
        super().__init__(base.bits)

    def round(self, value: Exact) -> Number:
        """Round an exact value as the wrapped context does."""
        return self.base.round(value)

    def from_balls(self, x: Ball) -> Number:
        """Round the midpoint of a ball."""
        return self.round(midpoint(x))

    def number(self, value: Number) -> Number:
        """Convert a number as the wrapped context does."""
        return self.base.number(value)

    def active(self) -> AbstractContextManager[None]:
        """Return the context manager that activates the wrapped context."""
        return self.base.active()


def _coefficients(k: int, count: int) -> list[Exact]:
    """Return the first coefficients of Stumpff's series c_k(z) = Σ (−z)ʲ/(2j + k)!."""
    return [mpq((-1) ** j, math.factorial(2 * j + k)) for j in range(count)]


def _horner(coefficients: Sequence[Number], z: Number) -> Number:
    return functools.reduce(lambda total, term: total * z + term, reversed(coefficients))


@functools.cache
def _terms_for(exponent: int, bits: int) -> int:
    """Return how many terms of c₂ or a later c_k leave a tail below 2**−bits, for |z| ≤ 2**exponent ≤ 4.

    Each later term is less than half of the one before, so the tail is at most twice its first term.
    """
    return next(
        n for n in itertools.count(2) if 2 * mpq(2) ** (exponent * n + bits) <= math.factorial(2 * n + 2)
    )


class _BoundedSeries:
    """One of Stumpff's c₂ to c₅, or its derivative, on intervals within |z| ≤ 4.

    Only the midpoint is summed. The slope and the round-off have bounds that hold for every such z.
    """

    def __init__(self, coefficients: Sequence[Exact]) -> None:
        sizes = [abs(x) * _LARGEST_Z**j for j, x in enumerate(coefficients)]
        self._doubles = list(map(float, coefficients[:_TERMS_IN_DOUBLES]))
        # Term j meets 2j + 2 roundings, and one more covers their products.
        self._roundings = up(np.array(float(sum((2 * j + 3) * x for j, x in enumerate(sizes)))))
        self._slope = up(np.array(float(sum(j * x for j, x in enumerate(sizes)) / _LARGEST_Z)))
        self._in_doubles = self._roundings * ROUNDING + 2 * float(sizes[_TERMS_IN_DOUBLES])

    def __call__(self, z: IntervalArray) -> IntervalArray:
        """Enclose the series, with the error of the run's own sum, or return NaN if |z| is too large."""
        assert z.error is not None
        in_run = np.where(up(z.largest) <= _LARGEST_Z, (self._roundings + 1) * z.ctx.unit, np.nan)
        radius = up(self._slope * z.radius + in_run + self._in_doubles)
        return IntervalArray(
            z.ctx, _horner(self._doubles, z.middle), radius, up(self._slope * z.error + in_run)
        )


@functools.cache
def _bounded_series(k: int) -> tuple[_BoundedSeries, _BoundedSeries]:
    """Return c_k and its derivative on intervals. The terms after these are far within the margin of `up`."""
    coefficients = _coefficients(k, 2 * _TERMS_IN_DOUBLES)
    return _BoundedSeries(coefficients), _BoundedSeries([j * x for j, x in enumerate(coefficients)][1:])


def _functions(b: Number, s: Number, c2: Number, c3: Number) -> tuple[Number, Number, Number]:
    """Return G₁, G₂ and G₃ from the values of Stumpff's functions c₂ and c₃."""
    G3 = s * s * s * c3
    return s - b * G3, s * s * c2, G3


def _on_duals(kepler: Kepler, ctx: DualContext, series: Callable[[Number], Sequence[Number]]) -> Kepler:
    """Return the flow on dual numbers over those of `kepler`, on which `series` gives c₂ to c₅."""
    return DualKepler(
        ctx, kepler.root, lambda b, s: _functions(b, s, *on_dual(z := b * s * s, series(z.value)))
    )


def _residual(a: Number, e: Number, s: Number, G2: Number, G3: Number) -> Number:
    return s + a * G2 + e * G3 - 1


class _RecordingKepler(Kepler):
    """The Kepler flow at the working precision, which records each root and its residual."""

    def __init__(self, ctx: RecordingContext) -> None:
        self._base = base = ctx.base
        self._ctx, self._recorded, self.flow = ctx, ctx.recorded, self._flow
        self._guess, self._stumpff = base.routine(guessed_root), Stumpff(base)
        self._inverses = [
            base.round(mpq(1, math.factorial(n))) for n in range(2, base.bits // _GUESS_BITS + 2)
        ]
        self._series = self._series_of((2, 3))

    def _series_of(self, orders: Sequence[int]) -> Callable[[Number], Sequence[Number]]:
        """Return a function that sums these c_k with as many terms as z needs, for |z| up to 4."""
        base, bits = self._base, self._base.bits
        coefficients = [list(map(base.round, _coefficients(k, _terms_for(2, bits)))) for k in orders]

        def summed(z: Number) -> tuple[Number, ...]:
            count = _terms_for(max(-bits, min(2, int(base.exponent(z)))) if z else -bits, bits)
            return tuple(_horner(terms[:count], z) for terms in coefficients)

        return base.routine(summed)

    def _root(self, a: Number, m: Number, b: Number) -> Number:
        """Return an approximate root, by solving the Taylor series of Kepler's equation about a guess."""
        base = self._base
        e, guess = m - b, self._guess(*map(base.to_float, (a, m, b)))
        s = base.from_float(guess) if guess else base.one
        for _ in range(1 if guess else 10):
            G1, G2, G3 = self._stumpff.functions(b, s)
            over_rho = 1 / (1 + a * G1 + e * G2)
            start, s = s, s - (newton := _residual(a, e, s, G2, G3) * over_rho)
        G0, d = 1 - b * G2, newton
        slopes = [(a * G0 + e * G1) * over_rho, (a * b * G1 - e * G0) * over_rho]  # from the second one on
        terms: list[Number] = []
        for n, inverse in enumerate(self._inverses):  # each pass gains as many bits as the guess had
            if n > 1:
                slopes.append(-b * slopes[-2])
            terms.append(slopes[n] * inverse)
            d = newton + d * d * _horner(terms, d)
        return start - d

    def _flow(self, body: Phase, mu: Number, t: Number) -> Phase:
        a, m, b = self._orbit(body, mu, t)
        e = m - b
        _, G1, G2 = self._solved(a, m, b, e)
        return self._move(body, t, a, m, e, G1, G2)

    def _solved(self, a: Number, m: Number, b: Number, e: Number) -> tuple[Number, Number, Number]:
        """Record the root and its residual, and return s, G₁ and G₂ there."""
        s = self._root(a, m, b)
        G1, G2, G3 = _functions(b, s, *self._series(b * s * s))
        self._recorded += s, _residual(a, e, s, G2, G3)
        return s, G1, G2

    def root(self, a: Number, m: Number, b: Number) -> Number:
        return self._solved(a, m, b, m - b)[0]

    def on_duals(self, ctx: DualContext) -> Kepler:
        return _on_duals(self, ctx, self._series_of((2, 3, 4, 5)))


class _IntervalKepler(DualKepler):
    """The same operations on dual numbers over intervals, which take each root from the record."""

    def __init__(self, ctx: DualIntervals) -> None:
        super().__init__(ctx, self._enclosed_root, self._dual_functions)
        self._recorded = ctx.recorded
        self._intervals: Intervals = ctx.base

    def _equation(
        self, a: IntervalArray, e: IntervalArray, b: IntervalArray, s: IntervalArray
    ) -> tuple[IntervalArray, IntervalArray]:
        """Return the residual of Kepler's equation, and its slope ρ."""
        z = b * s * s
        G1, G2, G3 = _functions(b, s, *(_bounded_series(k)[0](z) for k in (2, 3)))
        return _residual(a, e, s, G2, G3), 1 + a * G1 + e * G2

    def _enclosed_root(self, a: IntervalArray, m: IntervalArray, b: IntervalArray) -> IntervalArray:
        """Return an interval around the next recorded root that contains the true one, or else NaN.

        If ρ ≥ ρ₀ > 0 within a distance r of the recorded root, and its residual is at most r·ρ₀, then the
        true root is within r.
        """
        recorded_root, recorded_residual, e = self._recorded.pop(0), self._recorded.pop(0), m - b
        residual, rho = self._equation(a, e, b, recorded_root)
        reach = 2 * residual.largest / rho.least
        near = IntervalArray(
            self._intervals, recorded_root.middle, up(recorded_root.radius + reach), recorded_root.error
        )
        rho = self._equation(a, e, b, near)[1]
        least = np.where((up(residual.largest) <= reach * rho.least) & (rho.middle > 0), rho.least, np.nan)
        assert residual.error is not None
        error = up(up(recorded_residual.largest + residual.error) / least)
        return IntervalArray(self._intervals, near.middle, near.radius + 0 * least, error)

    def _dual_functions(self, b: Dual, s: Dual) -> tuple[Dual, Dual, Dual]:
        """Enclose G₁, G₂ and G₃ together with their derivatives."""
        return _functions(b, s, *_dual_series(b * s * s, (2, 3)))

    def on_duals(self, ctx: DualContext) -> Kepler:
        return _on_duals(self, ctx, lambda z: _dual_series(z, (2, 3, 4, 5)))


def _dual_series(z: Dual, orders: Sequence[int]) -> list[Dual]:
    """Enclose Stumpff's functions of these orders together with their derivatives."""
    results = []
    for k in orders:
        value, slope = (series(z.value) for series in _bounded_series(k))
        results.append(type(z)(value, None if z.tangent is None else z.tangent * slope))
    return results


kepler_in.register(RecordingContext, _RecordingKepler)
kepler_in.register(DualIntervals, _IntervalKepler)
