"""Power series in fixed point, and statements that set one coefficient to a sum of products of others.

A number is a whole count of limbs, of which the first `headroom` bits, the sign among them, stand before the
point. A statement may work with fewer limbs: it cuts its operands down, sums their products exactly, and
rounds down once. So Python, here, and the machine, in `series_kernel`, give the same bits.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from operator import add, mul
from typing import Any, NamedTuple

from gmpy2 import mpz

DIGIT_BITS, LANES = 24, 4
LIMB_BITS = DIGIT_BITS * LANES
Integer = Any


class Precision(NamedTuple):
    """In bits. The headroom is included in the others, and is a multiple of DIGIT_BITS."""

    most: int
    least: int
    headroom: int

    def limbs(self, dropped: int = 0) -> int:
        return -(-max(self.most - dropped, self.least) // LIMB_BITS)

    @property
    def point(self) -> int:
        """The bits after the point, in the numbers that are put in and read out."""
        return LIMB_BITS * self.limbs() - self.headroom


class Products:
    """For each row of a result, the pairs of rows whose products are summed into it."""

    def __init__(self, groups: Iterable[Iterable[tuple[int, int]]]) -> None:
        self.groups = [list(group) for group in groups]

    def sum(self, k: int, n: range) -> "Sum":
        """Σ a_n b_(k−n) over these n."""
        return Sum((_Part(1, self, n.start, k - n.start, len(n)),) if n else ())

    def term(self, k: int) -> "Sum":
        """a_k b₀, for a constant b."""
        return self.sum(k, range(k, k + 1))


class _Part(NamedTuple):
    weight: int
    products: Products
    first: int
    second: int
    terms: int


@dataclass(frozen=True)
class Sum:
    parts: tuple[_Part, ...]
    divisor: int = 1

    def __add__(self, other: "Sum") -> "Sum":
        return Sum(self.parts + other.parts)

    def __sub__(self, other: "Sum") -> "Sum":
        return self + -1 * other

    def __rmul__(self, factor: int) -> "Sum":
        return Sum(tuple(part._replace(weight=factor * part.weight) for part in self.parts))

    def __truediv__(self, divisor: int) -> "Sum":
        """This must come last."""
        return Sum(self.parts, divisor)


class Statement(NamedTuple):
    rows: range
    order: int
    value: Sum
    dropped: int
    """The low bits that it can do without."""


class Sheet:
    """Rows of coefficients, and the statements on them."""

    def __init__(self) -> None:
        self.lengths: list[int] = []
        self.statements: list[Statement] = []

    def rows(self, count: int, orders: int = 1) -> range:
        self.lengths += [orders] * count
        return range(len(self.lengths) - count, len(self.lengths))

    def set(self, rows: range, order: int, value: Sum, dropped: int = 0) -> int:
        """Returns the statement's number."""
        self.statements.append(Statement(rows, order, value, dropped))
        return len(self.statements) - 1


class PlainSeries:
    """Carries out a sheet's statements in Python."""

    def __init__(self, sheet: Sheet, limbs: int) -> None:
        self._sheet, self._limbs = sheet, limbs
        self._whole = [[mpz(0)] * length for length in sheet.lengths]
        self._cut, self._shift = [row.copy() for row in self._whole], 0
        self._operands: dict[Products, tuple[list[tuple[list[Integer], ...]], list[slice]]] = {}
        self._sizes: dict[int, int] = {}

    def put(self, rows: range, order: int, numbers: Sequence[Integer]) -> None:
        for row, number in zip(rows, numbers):
            self._whole[row][order], self._cut[row][order] = number, number >> self._shift

    def get(self, rows: range, order: int) -> list[Integer]:
        return [self._whole[row][order] for row in rows]

    def size(self, statement: int) -> int:
        """Its last results were below 2**size, before their division."""
        return self._sizes[statement]

    def run(self, statements: range, precision: Precision) -> bool:
        """False if a sum outgrows the headroom."""
        whole, cut = self._whole, self._cut
        for index in statements:
            rows, order, value, dropped = self._sheet.statements[index]
            limbs = precision.limbs(dropped)
            point, shift = LIMB_BITS * limbs - precision.headroom, LIMB_BITS * (self._limbs - limbs)
            if shift != self._shift:
                self._shift = shift
                for short, long in zip(cut, whole):
                    short[:] = [x >> shift for x in long] if shift else long
            totals = self._sums(value.parts[0])
            for part in value.parts[1:]:
                totals = list(map(add, totals, self._sums(part)))
            self._sizes[index] = size = (max(max(totals), ~min(totals)) >> point).bit_length() - point
            if size >= precision.headroom:
                return False
            divisor = mpz(value.divisor) << point
            for row, total in zip(rows, totals):
                cut[row][order] = result = total // divisor
                whole[row][order] = result << shift
        return True

    def _sums(self, part: _Part) -> list[Integer]:
        weight, products, first, second, terms = part
        pairs, groups = self._operands.get(products) or self._bind(products)
        if terms == 1:
            sums = [a[first] * b[second] for a, b in pairs]
        else:
            up, down = (
                slice(first, first + terms),
                slice(second, second - terms if second >= terms else None, -1),
            )
            sums = [sum(map(mul, a[up], b[down])) for a, b in pairs]
        if groups:
            sums = [sum(sums[group]) for group in groups]
        return sums if weight == 1 else [weight * x for x in sums]

    def _bind(self, products: Products) -> tuple[list[tuple[list[Integer], ...]], list[slice]]:
        pairs: list[tuple[list[Integer], ...]] = [
            (self._cut[a], self._cut[b]) for group in products.groups for a, b in group
        ]
        sizes = list(map(len, products.groups))
        groups = (
            [] if set(sizes) == {1} else [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
        )
        self._operands[products] = pairs, groups
        return pairs, groups
