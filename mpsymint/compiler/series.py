"""A description of a computation on power series, and the Python that carries it out.

A series is a *row* of coefficients. A `Statement` computes one coefficient of a row from those of other rows,
and a `Sheet` lists the rows and statements of one computation.

Every coefficient is a floating-point number with an exponent of its own, so the units do not matter. Its
mantissa is a whole number of 64-bit words, called *limbs*. High orders add little to a step, so they are
computed with fewer limbs. A statement cuts its operands to that length, aligns each product with the largest
one, and always rounds towards zero.

Beside its exponent, a coefficient keeps its *size*. That is the exponent that it would have if the terms of
its sum had not cancelled, and it shows whether a small coefficient is real or is only round-off.
"""

from collections.abc import Sequence
from enum import IntEnum
from itertools import repeat
from operator import add, mul, sub
from typing import NamedTuple

import gmpy2
from gmpy2 import mpq, mpz, t_div_2exp

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.compiler.registers import MOST_EXPONENT
from mpsymint.deadline import check_time

LIMB_BITS = 64
ZERO_EXPONENT = -(2**40)
"""The exponent of a coefficient that is zero. Unlike MPFR's own mark, several can be added in one word."""
LEVELS_PER_BIT = 256
"""A *level* is 256 times the base-2 logarithm of a magnitude, as an integer that no platform changes."""
LOWEST_LEVEL = -(2**36)
UNARY = ("set", *(name for name, function in ELEMENTARY.items() if function.slope))
BINARY = ("div", "pow", "atan2")


class Terms(IntEnum):
    """The choice of which terms a[n]·b[k − n] of a convolution are summed at order k."""

    ALL = 0
    LOWER_HALF = 1  # n < k − n
    MIDDLE = 2  # n = k − n
    WEIGHTED = 3  # n ≥ 1, each times (slope·n − offset·k)
    POINTWISE = 4  # a[n]·b[n] for n ≤ k, where k is the last order of b


class Part(NamedTuple):
    """A convolution of the rows a and b, times 2**shift, and negated if `negative`."""

    a: int
    b: int
    terms: Terms = Terms.ALL
    negative: bool = False
    shift: int = 0
    slope: int = 0
    offset: int = 0


class Statement(NamedTuple):
    """The rule that sets result[k + lag] to the sum of the parts times each factor[k], for k in `orders`.

    Rows are given by their numbers. A factor that has only one coefficient is the same for every k. If
    `function` names a function of MPFR, the statement instead sets result[0] to that function of the first
    coefficients of the rows in `factors`.
    """

    result: int
    orders: range
    parts: Sequence[Part] = ()
    factors: Sequence[int] = ()
    lag: int = 0
    function: str = ""


class Sweep(NamedTuple):
    """Consecutive statements, all of which are carried out for one order before the next order begins."""

    statements: range
    orders: range


class Sheet:
    """The rows, statements and constants of one computation. `limbs[k]` is the precision of order k."""

    def __init__(self, limbs: Sequence[int]) -> None:
        self.limbs, self.bits = list(limbs), LIMB_BITS * limbs[0]
        self.lengths: list[int] = []
        self.statements: list[Statement] = []
        self.constants: dict[int, Sequence[Exact]] = {}
        self.groups: list[Sequence[int]] = []

    def row(self, length: int) -> int:
        """Add a row of coefficients, which are all zero at first, and return its number."""
        self.lengths.append(length)
        return len(self.lengths) - 1

    def constant(self, *coefficients: Exact) -> int:
        """Add a row that always holds these coefficients, and return its number."""
        self.constants[row := self.row(len(coefficients))] = coefficients
        return row

    def sweep(self, statements: Sequence[Statement], orders: range) -> Sweep:
        """Add statements that are run together for these orders, and return them as a sweep."""
        self.statements += statements
        return Sweep(range(len(self.statements) - len(statements), len(self.statements)), orders)

    def group(self, rows: Sequence[int]) -> int:
        """Add a group of rows for which `radius` can be called, and return its number."""
        self.groups.append(rows)
        return len(self.groups) - 1


def to_floating(value: Exact, bits: int) -> tuple[int, int]:
    """Return m of exactly `bits` bits and e with value ≈ m·2**(e − bits), rounding towards zero."""
    top, bottom = value.numerator, value.denominator
    if not top:
        return 0, ZERO_EXPONENT
    shift = bits + 1 - top.bit_length() + bottom.bit_length()
    mantissa = gmpy2.t_div(top << shift, bottom) if shift >= 0 else gmpy2.t_div(top, bottom << -shift)
    length = mantissa.bit_length()
    return t_div_2exp(mantissa, length - bits), length - shift


def from_floating(mantissa: int, exponent: int, bits: int) -> Exact:
    """Return the rational m·2**(e − bits)."""
    if not mantissa:
        return mpq(0)
    return mpq(mantissa << exponent - bits) if exponent >= bits else mpq(mantissa, mpz(1) << bits - exponent)


class PlainSeries:
    """The coefficients of a sheet's rows, and the Python that carries out its statements on them."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._bits, self._width = sheet, sheet.bits, sheet.bits
        self._mantissas = self._cut = [[mpz(0)] * length for length in sheet.lengths]  # nothing is cut yet
        self._exponents, self._sizes = ([[ZERO_EXPONENT] * n for n in sheet.lengths] for _ in range(2))
        self._mpfr = gmpy2.context(precision=sheet.bits)
        for row, coefficients in sheet.constants.items():
            for order, value in enumerate(coefficients):
                self.put(row, value, order)

    def put(self, row: int, value: Exact, order: int = 0) -> None:
        """Set one coefficient to a rational, rounded towards zero."""
        self._store(row, order, *to_floating(value, self._bits))

    def _store(self, row: int, order: int, mantissa: int, exponent: int) -> None:
        self._mantissas[row][order] = mantissa
        self._cut[row][order] = t_div_2exp(mantissa, self._bits - self._width)
        self._exponents[row][order] = self._sizes[row][order] = exponent

    def floating(self, row: int, order: int = 0) -> tuple[int, int]:
        """Return one coefficient's mantissa and exponent, as `to_floating` gives them."""
        return self._mantissas[row][order], self._exponents[row][order]

    def leading_floats(self, row: int, count: int) -> list[tuple[float, int]]:
        """Return a row's first coefficients, each as a fraction of about 53 bits and a binary exponent."""
        tops = map(t_div_2exp, self._mantissas[row][:count], repeat(self._bits - LIMB_BITS))
        return [(int(top) * 2.0**-LIMB_BITS, exponent) for top, exponent in zip(tops, self._exponents[row])]

    def plain_sign(self, row: int, step: Exact) -> int:
        """Return 1 or −1 if a quick test shows that a series keeps that sign over the step, or else 0.

        The test only saves time in machine code, so this version always returns 0.
        """
        return 0

    def level(self, row: int, order: int) -> int:
        """Return the level of one coefficient. It is too low by less than a tenth of a bit."""
        mantissa, exponent = self.floating(row, order)
        return (exponent - 1) * LEVELS_PER_BIT + int(abs(mantissa) >> self._bits - 9) % LEVELS_PER_BIT

    def size_level(self, row: int, order: int) -> int:
        """Return the level that one coefficient would have without cancellation."""
        return max(self.level(row, order), (self._sizes[row][order] - 1) * LEVELS_PER_BIT)

    def levels_above_noise(self, row: int, noise: int) -> dict[int, int]:
        """Return a row's levels by order, except for zeros and terms that cancelled by `noise` bits."""
        pairs = enumerate(zip(self._exponents[row], self._sizes[row]))
        return {k: self.level(row, k) for k, (own, size) in pairs if own > max(ZERO_EXPONENT, size - noise)}

    def run(self, sweep: Sweep, whole: bool = False) -> int | None:
        """Carry out a sweep, and return the index of a statement whose function had no value, or else None.

        If `whole` is true, every order is computed at the full precision.
        """
        statements = self._sheet.statements
        for k in sweep.orders:
            check_time()
            self._cut_to(self._bits if whole else LIMB_BITS * self._sheet.limbs[k])
            for index in sweep.statements:
                statement = statements[index]
                if k not in statement.orders:
                    continue
                if not statement.function:
                    self._sum(statement, k)
                elif not self._call(statement):
                    return index
        return None

    def _cut_to(self, width: int) -> None:
        """Keep a copy of every mantissa that is cut to this many bits, for the statements to compute with."""
        if width != self._width:
            self._width, dropped = width, repeat(self._bits - width)
            self._cut = [list(map(t_div_2exp, row, dropped)) for row in self._mantissas]

    def _sum(self, statement: Statement, k: int) -> None:
        """Carry out a statement that is a sum of products, at order k."""
        cut, exponents, width, size = self._cut, self._exponents, self._width, ZERO_EXPONENT
        products: list[int] = []
        places: list[int] = []
        weights: list[int] = []
        for a, b, terms, negative, shift, slope, offset in statement.parts:
            first, last = max(0, k + 1 - len(cut[b])), min(k, len(cut[a]) - 1)
            if terms:
                first, last = _narrowed(terms, first, last, k)
            if first > last:
                continue
            if first == last and not terms:
                product = cut[a][first] * cut[b][k - first]
                products.append(-product if negative else product)
                places.append(exponents[a][first] + exponents[b][k - first] + shift)
                if len(cut[a]) == 1:
                    size = max(size, exponents[a][0] + self._sizes[b][k] + shift - 1)
                continue
            up = slice(first, last + 1)
            down = (
                up if terms == Terms.POINTWISE else slice(k - first, k - last - 1 if k > last else None, -1)
            )
            new_products = map(mul, cut[a][up], cut[b][down])
            new_places = map(add, exponents[a][up], exponents[b][down])
            products += map(mpz.__neg__, new_products) if negative else new_products
            places += map(add, new_places, repeat(shift)) if shift else new_places
            if terms == Terms.WEIGHTED:  # all the parts of a statement are weighted, or none
                weights += (slope * n - offset * k for n in range(first, last + 1))
        top = max(places, default=ZERO_EXPONENT)
        total = 0
        if top > ZERO_EXPONENT // 2:
            aligned = map(t_div_2exp, products, map(sub, repeat(top + width), places))
            total = sum(map(mul, aligned, weights) if weights else aligned)
        size, exponent = max(size, top - 1), top - width + total.bit_length()
        total = t_div_2exp(total << width, total.bit_length())
        for factor in statement.factors:
            order = min(k, len(cut[factor]) - 1)
            total *= cut[factor][order]
            size += exponents[factor][order] - 1
            exponent += exponents[factor][order] + total.bit_length() - 2 * width
            total = t_div_2exp(total, max(0, total.bit_length() - width))
        row, order = statement.result, k + statement.lag
        exponents[row][order] = exponent = exponent if total else ZERO_EXPONENT
        cut[row][order], self._mantissas[row][order] = total, total << self._bits - width
        self._sizes[row][order] = max(size if size > ZERO_EXPONENT // 2 else ZERO_EXPONENT, exponent)

    def _call(self, statement: Statement) -> bool:
        """Carry out a statement that calls a function of MPFR, and return whether its value is in range."""
        mpfr, arguments = self._mpfr, []
        for mantissa, exponent in map(self.floating, statement.factors):
            if exponent > MOST_EXPONENT:
                return False
            shift = exponent - self._bits
            scale = mpfr.mul_2exp if shift > 0 else mpfr.div_2exp
            arguments.append(scale(mantissa, abs(shift)) if exponent >= -MOST_EXPONENT else gmpy2.mpfr(0))
        result = getattr(mpfr, statement.function.replace("set", "plus"))(*arguments)
        if not gmpy2.is_finite(result) or gmpy2.get_exp(result) > MOST_EXPONENT:
            return False
        if not result or gmpy2.get_exp(result) < -MOST_EXPONENT:
            self._store(statement.result, 0, mpz(0), ZERO_EXPONENT)
        else:
            mantissa = result.as_mantissa_exp()[0]
            self._store(
                statement.result, 0, mantissa << self._bits - mantissa.bit_length(), gmpy2.get_exp(result)
            )
        return True

    def radius(self, group: int, most: int, leading: int, slack: int, decay: int) -> int:
        """Return the level of the largest radius, up to `most`, at which no series has a large late term.

        That is the largest r ≤ `most` for which each row c of the group satisfies, for all j > `leading`::

            level(c_j) + j·r  ≤  slack + max over k ≤ leading of [level(c_k) + k·(r − decay)].

        Unless `leading` is 0, the c_k on the right count as they would be without cancellation.
        """
        for row in self._sheet.groups[group]:
            level_of = self.size_level if leading else self.level
            bounds = [slack + level_of(row, k) - k * decay for k in range(leading + 1)]
            bound = max(each + k * most for k, each in enumerate(bounds))
            for j, exponent in reversed(list(enumerate(self._exponents[row]))[leading + 1 :]):
                if exponent != ZERO_EXPONENT and exponent * LEVELS_PER_BIT + j * most > bound:
                    level = self.level(row, j)
                    allowed = max((each - level) // (j - k) for k, each in enumerate(bounds))
                    most = min(most, max(allowed, LOWEST_LEVEL))
                    bound = max(each + k * most for k, each in enumerate(bounds))
        return most


def _narrowed(terms: Terms, first: int, last: int, k: int) -> tuple[int, int]:
    """Narrow the range of n from `first` to `last`, inclusive, to the terms that are summed at order k."""
    if terms == Terms.LOWER_HALF:
        return first, min(last, (k - 1) // 2)
    if terms == Terms.MIDDLE:
        return max(first, (k + 1) // 2), min(last, k // 2)
    return max(first, int(terms == Terms.WEIGHTED)), last
