"""The correctly rounded sine and cosine, from a table and two short series in fixed point.

With h = π/2048, |x| is k·h + r, where 0 ≤ r < 2⁻⁹. Let a = |sin kh| and b = |cos kh|, from the table. Then
|sin x| = a − a(1 − cos r) ± b sin r. The cosine is the same, a quarter of a turn on.

Count errors in units of the last of n limbs. A product loses under n, and a constant is off by at most 1. The
reduction moves r by under 2. Whatever is multiplied by r or r² loses its earlier errors, but for a 500th. So
1 − cos r is off by 1.5n, sin r by n, and their products with a and b by 2.5n and 2n. With a itself, the sum
is off by under 5n + 4, beside the first term that the series leave out. The result is given only if both ends
of that interval round to the same number.
"""

from math import factorial

import gmpy2

from mpsymint.compiler.assembly import Value
from mpsymint.compiler.kernel_body import KernelBody
from mpsymint.compiler.registers import Format

_PART_BITS = 10  # the table divides a quarter of a turn into 2**10 parts
_REST_BITS = 9  # r < 2**-9
_LEAST_EXPONENT, _MOST_EXPONENT = -9, 32
_SPARE_BITS = 15
_DOUBT_BITS = 24  # the series go so far beyond the precision, where the limbs have room


def sine_source(number: Format) -> str:
    """Return the LLVM text of @sine(result, x, quarter turns to add, whether odd), with its tables."""
    body = _Sine(number)
    return "\n".join([*body.tables, str(body)])


class _Sine(KernelBody):
    def __init__(self, number: Format) -> None:
        super().__init__(number, "internal i1 @sine(ptr %r, ptr %a, i64 %quarters, i64 %odd) noinline")
        quarters, odd = self.given("i64", "%quarters", "%odd")
        self.count = (self.bits + _SPARE_BITS + 63) // 64
        self.point = 64 * self.count
        self.tables: list[str] = []
        mpfr, parts = gmpy2.context(precision=self.point + 128), 2**_PART_BITS
        part = mpfr.div_2exp(mpfr.const_pi(), _PART_BITS + 1)

        def fixed(x: "gmpy2.mpfr", places: int) -> int:
            numerator, denominator = x.as_integer_ratio()
            return int((numerator << places) // denominator)

        sizes = (fixed(mpfr.sin(mpfr.mul(part, j)), self.point) for j in range(parts + 1))
        sines = self.table("sines", [min(size, 2**self.point - 1) for size in sizes])
        k, r = self.reduced(fixed(mpfr.div(1, part), 54), fixed(part, self.point + 64))
        k += quarters << _PART_BITS
        falling, j = (k >> _PART_BITS).to(1), k & parts - 1
        j = falling.choose(self.integer(parts) - j, j)
        a, b = self.entry(sines, j), self.entry(sines, self.integer(parts) - j)
        sine, versine, left_out = self.series(r)
        ones = self.joined([falling.to(64, signed=True)] * self.count)
        size = a - self.product(a, versine) - ones + (self.product(b, sine) ^ ones)
        sign = (k >> _PART_BITS + 1).to(1).to(64, signed=True) ^ (self.a.at(1).load() & odd)
        self.give_between(sign, size, 5 * self.count + 4 + left_out)

    def table(self, name: str, numbers: list[int]) -> Value:
        data = b"".join(number.to_bytes(8 * self.count, "little") for number in numbers)
        text = "\\" + data.hex("\\")
        self.tables.append(f'@{name} = internal constant [{len(data)} x i8] c"{text}", align 64')
        return self.given("ptr", f"@{name}")[0]

    def entry(self, table: Value, index: Value) -> Value:
        return table.at(index * self.count).load(f"i{self.point}")

    def product(self, x: Value, y: Value) -> Value:
        return self.joined(self.upper_limbs(*({k: z.limb(k) for k in range(self.count)} for z in (x, y))))

    def reduced(self, inverse: int, part: int) -> tuple[Value, Value]:
        """Return k and r. k is rounded down, and r is found modulo 1, since it is small."""
        exponent, mantissa = self.a.load(), self.mantissa(self.a)
        self.defer_if((exponent - _LEAST_EXPONENT).test("ugt", _MOST_EXPONENT - _LEAST_EXPONENT))
        k = (mantissa.limb(self.limbs - 1).to(128) * inverse).limb(1) >> self.integer(54) - exponent
        x = self.joined(self.shifted(mantissa.to(self.point) << self.point - self.width, exponent + 31)) >> 31
        r = (x - (k.to(x.width) * part >> 64)).to(self.point)
        self.defer_if((r >> self.point - _REST_BITS).test("ne", 0))  # just below zero
        return k, r

    def series(self, r: Value) -> tuple[Value, Value, int]:
        """Return sin r, 1 − cos r, and a bound on the terms that both leave out."""

        def term(power: int) -> int:
            return (2**self.point >> _REST_BITS * power) // factorial(power)

        terms = 2
        while term(2 * terms + 2) >> max(0, self.point - self.bits - _DOUBT_BITS):
            terms += 1
        inverses = self.table(
            "inverses", [2**self.point // factorial(n) for n in range(2 * terms + 1, 1, -1)]
        )
        square = self.product(r, r)
        sums = [self.variable(self.integer(0, self.point)) for _ in range(2)]
        with self.loop(self.integer(2 * terms), 2) as index:
            for k, total in enumerate(sums):
                total.store(self.product(square, self.entry(inverses, index + k) - total.load(r.kind)))
        odd, even = (total.load(r.kind) for total in sums)
        return r - self.product(r, odd), even, term(2 * terms + 2) + term(2 * terms + 3) + 2

    def give_between(self, sign: Value, size: Value, error: int) -> None:
        head = size.limb(self.count - 1)
        self.defer_if((head + 2**32).test("ult", 2**44))  # so near to 0 or 1 that it may have wrapped round
        zeros, spare = head.leading_zeros(), self.point - self.bits
        middle = self.joined(self.shifted(size, zeros)[:-1])
        doubt = self.joined(self.shifted(self.integer(error, self.point), zeros)[:-1])
        low, high = (end + 2 ** (spare - 1) for end in (middle - doubt, middle + doubt))
        crosses_power = ((middle - doubt) & high).test("sge", 0)
        self.defer_if(crosses_power | ((low ^ high) >> spare).test("ne", 0))
        self.put(zeros * -1, sign, ((high & -(2**spare)) >> self.point - self.width).to(self.width))
        self.give(True)
