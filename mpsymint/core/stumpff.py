"""The functions G_k(s) = s^k c_k(b s²) of the universal-variable formulation, where c_k is Stumpff's."""

import math
from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number


def doubled(b: Number, g1: Number, g2: Number, g3: Number, *, times: int) -> tuple[Number, Number, Number]:
    """Return G₁, G₂ and G₃ at 2**times · s from their values at s, by the double-angle formulas."""
    for _ in range(times):
        g1, g2, g3 = g1 - b * g1 * g2, g1 * g1, g3 + g1 * g2
        g1, g2, g3 = g1 + g1, g2 + g2, g3 + g3
    return g1, g2, g3


def on_dual(z: Number, c: Sequence[Number]) -> list[Number]:
    """Return c₂ and c₃ at a dual number z, given c₂ to c₅ at its value. Here 2c_k′ = k c_(k+2) − c_(k+1)."""
    return [
        type(z)(c[k - 2], None if z.tangent is None else z.tangent * ((k * c[k] - c[k - 1]) / 2))
        for k in (2, 3)
    ]


class Stumpff:
    """An evaluator of G₁, G₂ and G₃ at one precision, which uses only +, −, ×, ÷ and √.

    `spare_terms` lengthens the series. A derivative, which is taken with dual numbers, needs one more term.
    """

    def __init__(self, ctx: Context, spare_terms: int = 0) -> None:
        self._ctx, self._spare_terms = ctx, spare_terms
        self._series: dict[int, tuple[Number, list[Number]]] = {}
        self._coefficients: list[Number] = []
        self.functions = ctx.routine(self._functions)

    def _functions(self, b: Number, s: Number) -> tuple[Number, Number, Number]:
        """Return G₁, G₂ and G₃ at s. A large argument is halved until the series converges quickly."""
        ctx = self._ctx
        one, s2 = ctx.one, s * s
        z = b * s2
        size = int(ctx.exponent(z)) if z else -ctx.bits
        if size > 0:
            times = (size + 1) // 2
            return doubled(b, *self.functions(b, s / (1 << times)), times=times)
        c3, lower = self._series.get(size) or self._terms(size)
        for coefficient in lower:
            c3 = coefficient - z * c3
        c1 = one - z * c3
        c1_squared = c1 * c1
        # sin² + cos² = 1 spares the second series. It is safe, since |z| < 1 keeps c₀ above ½.
        c2 = c1_squared / (one + ctx.sqrt(one - z * c1_squared))
        return s * c1, s2 * c2, s2 * s * c3

    def _terms(self, size: int) -> tuple[Number, list[Number]]:
        """Return the coefficients 1/(2k + 3)! that z below 2**size needs: the last, and the rest reversed."""
        count, factorial = 1, 120
        while count * size - factorial.bit_length() > -self._ctx.bits - 6:
            count += 1
            factorial *= (2 * count + 2) * (2 * count + 3)
        count += self._spare_terms
        for k in range(len(self._coefficients), count):
            self._coefficients.append(self._ctx.round(mpq(1, math.factorial(2 * k + 3))))
        terms = self._coefficients[count - 1], self._coefficients[: count - 1][::-1]
        if len(self._series) < 512:
            self._series[size] = terms
        return terms
