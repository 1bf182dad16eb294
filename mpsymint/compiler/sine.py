"""The kernel for the correctly rounded sine and cosine, from a table and two short series in fixed point.

With h = π/2048, write abs(x) = k·h + r, where 0 ≤ r < 2⁻⁹. The table gives a = abs(sin kh) and b = abs(cos
kh). Then abs(sin x) = a − a(1 − cos r) ± b sin r. The cosine is the sine a quarter of a turn further on.

The error is bounded as follows, in units of the last of the n limbs. A product loses less than n, and a
constant is off by at most 1. The reduction of x changes r by less than 2. Multiplying by r or r² shrinks all
earlier errors at least 500 times. So 1 − cos r is off by 1.5n, sin r by n, and their products with a and b by
2.5n and 2n. With the error of a itself, the sum is off by less than 5n + 4, plus the first term that each
series leaves out. The kernel gives a result only if both ends of that interval round to the same number.
"""

from math import factorial

import gmpy2

from mpsymint.compiler.assembly import Value
from mpsymint.compiler.kernel_body import KernelBody
from mpsymint.compiler.registers import Format

_PART_BITS = 10  # the table divides a quarter of a turn into 2**10 parts
_REST_BITS = 9  # r < 2**-9
_MIN_EXPONENT, _MAX_EXPONENT = -9, 32
_SPARE_BITS = 15
_SERIES_GUARD_BITS = (
    24  # the series are summed to this many bits beyond the precision, if the limbs have room
)


def sine_source(number: Format) -> str:
    """Return the LLVM text of the function @sine(result, x, quarters, odd), with its tables.

    `quarters` is a number of quarter turns to add to abs(x). `odd` is −1 if the result must change sign with
    x, and 0 if not.
    """
    body = _Sine(number)
    return "\n".join([*body.tables, str(body)])


class _Sine(KernelBody):
    """The function @sine. It computes with fractions of `count` limbs, which have `point` binary places."""

    def __init__(self, number: Format) -> None:
        super().__init__(number, "internal i1 @sine(ptr %r, ptr %a, i64 %quarters, i64 %odd) noinline")
        quarters, odd = self.named("i64", "%quarters", "%odd")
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
        self.return_between(sign, size, 5 * self.count + 4 + left_out)

    def table(self, name: str, numbers: list[int]) -> Value:
        """Add a table of fixed-point constants, and return its address."""
        data = b"".join(number.to_bytes(8 * self.count, "little") for number in numbers)
        text = "\\" + data.hex("\\")
        self.tables.append(f'@{name} = internal constant [{len(data)} x i8] c"{text}", align 64')
        return self.named("ptr", f"@{name}")[0]

    def entry(self, table: Value, index: Value) -> Value:
        """Read one number from a table."""
        return table.at(index * self.count).load(f"i{self.point}")

    def product(self, x: Value, y: Value) -> Value:
        """Return the product of two fixed-point numbers, rounded down."""
        return self.joined(self.upper_limbs(*({k: z.limb(k) for k in range(self.count)} for z in (x, y))))

    def reduced(self, inverse: int, part: int) -> tuple[Value, Value]:
        """Return k and r, given 1/h and h in fixed point. A very small or very large x is left to MPFR.

        The estimate of k is never too high. Since r is small, it is enough to compute it modulo 1.
        """
        exponent, mantissa = self.a.load(), self.mantissa(self.a)
        self.give_up_if((exponent - _MIN_EXPONENT).test("ugt", _MAX_EXPONENT - _MIN_EXPONENT))
        k = (mantissa.limb(self.limbs - 1).to(128) * inverse).limb(1) >> self.integer(54) - exponent
        x = self.joined(self.shifted(mantissa.to(self.point) << self.point - self.width, exponent + 31)) >> 31
        r = (x - (k.to(x.width) * part >> 64)).to(self.point)
        self.give_up_if(
            (r >> self.point - _REST_BITS).test("ne", 0)
        )  # r is outside the range that the series cover
        return k, r

    def series(self, r: Value) -> tuple[Value, Value, int]:
        """Return sin r, 1 − cos r, and a bound on the terms that the two series leave out."""

        def term(power: int) -> int:
            return (2**self.point >> _REST_BITS * power) // factorial(power)

        terms = 2
        while term(2 * terms + 2) >> max(0, self.point - self.bits - _SERIES_GUARD_BITS):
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

    def return_between(self, sign: Value, size: Value, error: int) -> None:
        """Store the rounded result and return, unless an error of this size could change the rounding."""
        head = size.limb(self.count - 1)
        self.give_up_if((head + 2**32).test("ult", 2**44))  # so near 0 or 1 that it may have wrapped around
        zeros, spare = head.leading_zeros(), self.point - self.bits
        middle = self.joined(self.shifted(size, zeros)[:-1])
        doubt = self.joined(self.shifted(self.integer(error, self.point), zeros)[:-1])
        low, high = (end + 2 ** (spare - 1) for end in (middle - doubt, middle + doubt))
        crosses_power = ((middle - doubt) & high).test("sge", 0)
        self.give_up_if(crosses_power | ((low ^ high) >> spare).test("ne", 0))
        self.put(zeros * -1, sign, ((high & -(2**spare)) >> self.point - self.width).to(self.width))
        self.ret(True)
