"""The Taylor coefficients of N bodies, by the rules for products and powers of series.

See Jorba and Zou (2005), Proposition 2.1. For the pair i, j at the starting distance d, let

    r = (x_j − x_i)/d,    u = r·r,    s = u^(−3/2),    f = r s,    so that    x_i″ = Σ_j (G m_j/d²) f.

Then u₀ = s₀ = 1, and order by order

    u_k = Σ r_n·r_(k−n),
    s_k = −Σ_(n≥1) u_n s_(k−n) − Σ_(n≥1) n u_n s_(k−n)/(2k),
    f_k = Σ r_n s_(k−n),
    (k + 1)(k + 2) x_(k+2) = Σ_j (G m_j/d²) f_k.

The unit of time is 2**boost steps. So order k counts 2**(−boost k) in a step, and can spare that many bits.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

from gmpy2 import isqrt, mpz

from mpsymint.compiler.series import Integer, PlainSeries, Precision, Products, Sheet

if TYPE_CHECKING:
    from mpsymint.compiler.series_kernel import CompiledSeries


class Recurrences:
    """The formulas above, for k up to `orders`. A vector takes three rows."""

    def __init__(self, massive: Sequence[bool], orders: int, boost: int) -> None:
        self.pairs = pairs = [
            (i, j) for i, j in combinations(range(len(massive)), 2) if massive[i] or massive[j]
        ]
        self.sheet = sheet = Sheet()
        self.orders, self.boost, count, axes = orders, boost, len(pairs), range(3)
        self.x, self.r = x, r = sheet.rows(3 * len(massive), orders + 3), sheet.rows(3 * count, orders + 1)
        u, nu, self.s = u, nu, s = [sheet.rows(count, orders + 1) for _ in range(3)]
        f, half = sheet.rows(3 * count), sheet.rows(count)  # the latest order only
        self.one, self.inverse_d, self.pulls = sheet.rows(1), sheet.rows(count), sheet.rows(2 * count)

        x_i, x_j = (
            Products(
                [(x[3 * pair[end] + a], self.inverse_d[p])] for p, pair in enumerate(pairs) for a in axes
            )
            for end in (0, 1)
        )
        r_r = Products([(r[3 * p + a], r[3 * p + a]) for a in axes] for p in range(count))
        u_1, half_1 = (Products([(row, self.one[0])] for row in rows) for rows in (u, half))
        u_s, nu_s = (Products([pair] for pair in zip(rows, s)) for rows in (u, nu))
        r_s = Products([(row, s[index // 3])] for index, row in enumerate(r))
        f_pull = Products([] for _ in x)
        for p, pair in enumerate(pairs):
            for end, a in ((end, a) for end in (0, 1) for a in axes if massive[pair[1 - end]]):
                f_pull.groups[3 * pair[end] + a].append((f[3 * p + a], self.pulls[2 * p + end]))

        self.ends: list[int] = []
        """The last statement of each order. It sets x_(k+2), and the one two before it sets s_k."""
        for k in range(orders + 1):
            spare, lower, middle, above_0 = (
                boost * k,
                range((k + 1) // 2),
                range((k + 1) // 2, k // 2 + 1),
                range(1, k + 1),
            )
            if k > 1:
                sheet.set(r, k, x_j.term(k) - x_i.term(k), spare)
            if k > 0:
                sheet.set(u, k, 2 * r_r.sum(k, lower) + r_r.sum(k, middle), spare)
                sheet.set(nu, k, k * u_1.term(k), spare)
                sheet.set(half, 0, nu_s.sum(k, above_0) / (2 * k), spare)
                sheet.set(s, k, -1 * u_s.sum(k, above_0) - half_1.term(0), spare)
            sheet.set(f, 0, r_s.sum(k, range(k + 1)), spare)
            self.ends.append(sheet.set(x, k + 2, f_pull.term(0) / ((k + 1) * (k + 2)), spare))

        # Σ x_n θⁿ and Σ n x_n θⁿ⁻¹ from n = 2, at the end of the step. Their weights stand in reverse.
        self.weights, self.totals = sheet.rows(2, orders + 3), sheet.rows(2 * len(x))
        x_weight = Products([(row, weight)] for weight in self.weights for row in x)
        self.summed = [
            sheet.set(self.totals, 0, x_weight.sum(orders + 2, range(2, k + 3))) for k in range(orders + 1)
        ]


class Expansion:
    """One step's series at a time, in Python or compiled. Numbers have `precision.point` fraction bits."""

    def __init__(self, rules: Recurrences, limbs: int) -> None:
        self.rules, self._limbs = rules, limbs
        self._series: PlainSeries | CompiledSeries | None = None
        self._point, self._done = 0, 0
        self.is_compiled = False

    def compile(self) -> None:
        from mpsymint.compiler import series_kernel

        if series_kernel.fits(self.rules.sheet, self._limbs):
            self._series, self._point = series_kernel.CompiledSeries(self.rules.sheet, self._limbs), 0
        self.is_compiled = True

    def start(
        self, x: Sequence[Integer], v: Sequence[Integer], gm: Sequence[Integer], precision: Precision
    ) -> bool:
        """From positions, velocities and G m. False if a number is too large, as the step is too long."""
        rules, point, series = self.rules, precision.point, self._prepared(precision)
        pulls: list[Integer] = []
        places, speeds, inverses = [], [], []
        for i, j in rules.pairs:
            a, b, c = apart = [x[3 * j + axis] - x[3 * i + axis] for axis in range(3)]
            d = isqrt(d2 := a * a + b * b + c * c)
            places += [(each << point) // d for each in apart]
            speeds += [(v[3 * j + axis] - v[3 * i + axis] << point) // d for axis in range(3)]
            inverses.append((1 << 2 * point) // d)
            pulls += (gm[j] << 2 * point) // d2, -((gm[i] << 2 * point) // d2)
        if max(map(abs, speeds + pulls)).bit_length() >= point + precision.headroom:
            return False
        series.put(rules.r, 0, places)
        series.put(rules.r, 1, speeds)
        series.put(rules.inverse_d, 0, inverses)
        series.put(rules.pulls, 0, pulls)
        self._precision, self._done = precision, 0
        return True

    def _prepared(self, precision: Precision) -> Any:
        rules, series = self.rules, self._series or PlainSeries(self.rules.sheet, self._limbs)
        if precision.point != self._point:
            self._series, self._point, one = series, precision.point, mpz(1) << precision.point
            series.put(rules.one, 0, [one])
            series.put(rules.s, 0, [one] * len(rules.s))
            for n in range(2, rules.orders + 3):
                series.put(
                    rules.weights,
                    rules.orders + 2 - n,
                    [one >> rules.boost * n, n * one >> rules.boost * (n - 1)],
                )
        return series

    def extend(self, k: int) -> bool:
        """As far as x_(k+2). False if the coefficients grow, as the step is too long."""
        assert self._series
        statements, self._done = range(self._done, self.rules.ends[k] + 1), self.rules.ends[k] + 1
        return self._series.run(statements, self._precision)

    def sizes(self, k: int) -> tuple[int, int]:
        """About log2 of what x_(k+2) and s_k add to a step."""
        assert self._series
        end, boost = self.rules.ends[k], self.rules.boost
        x, s = self._series.size(end), self._series.size(end - 2)
        return x - (k * k).bit_length() - boost * (k + 2), s - boost * k

    def totals(self, k: int) -> list[Integer] | None:
        """What orders 2 to k + 2 add in a step: to each coordinate, and then to each velocity."""
        assert self._series
        statement = self.rules.summed[k]
        fits = self._series.run(range(statement, statement + 1), self._precision)
        return self._series.get(self.rules.totals, 0) if fits else None

    def coefficients(self, k: int) -> Iterator[Sequence[Integer]]:
        """Each coordinate's, from order 2 to k + 2."""
        assert self._series
        return zip(*(self._series.get(self.rules.x, n) for n in range(2, k + 3)))
