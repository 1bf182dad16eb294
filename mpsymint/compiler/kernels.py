"""Arithmetic that rounds to nearest, ties to even, as LLVM functions for one precision.

Each kernel takes the addresses of a result and of two operands, and returns false if it must leave the case.
Correct rounding has one answer, so the bits are MPFR's. A product, quotient, root or sine is only estimated,
with a known error. If a tie lies within that error, MPFR decides.
"""

from mpsymint.arithmetic.context import FUNCTIONS
from mpsymint.compiler.assembly import Operand, Value
from mpsymint.compiler.kernel_body import KernelBody
from mpsymint.compiler.registers import MOST_EXPONENT, SPARE_BITS, ZERO_EXPONENT, Format
from mpsymint.compiler.sine import sine_source

UNARY = FUNCTIONS
BINARY = ("add", "sub", "mul", "div", "pow", "atan2")
FLOAT = ("fadd", "fsub", "fmul", "fdiv")
KERNELS = (*UNARY, *BINARY, *FLOAT, "to_float", "from_float", "move", "neg", "abs")
_MOST_LIMBS = {"add": 18, "sub": 18, "mul": 18, "div": 7, "sqrt": 7, "to_float": 18, "from_float": 18}
_MOST_LIMBS |= {"sin": 5, "cos": 5}
"""Beyond these, MPFR is as fast, or compiling too slow."""
_DIGIT = 48  # the bits that a quotient or root gains in a pass
_DECLARATIONS = [
    *(f"declare i32 @gmpy2.mpfr_{name}(ptr, ptr, i32)" for name in UNARY),
    *(f"declare i32 @gmpy2.mpfr_{name}(ptr, ptr, ptr, i32)" for name in BINARY),
    "declare double @gmpy2.mpfr_get_d(ptr, i32)",
    "declare i32 @gmpy2.mpfr_set_d(ptr, double, i32)",
]


def kernels(number: Format) -> dict[str, str]:
    """By name. Where our own kernel returns false, the one named NAME_by_mpfr is to be tried."""
    found = {}
    for name in KERNELS:
        by_mpfr = name in (*UNARY, *BINARY, "to_float", "from_float")
        own = not by_mpfr or number.limbs <= _MOST_LIMBS.get(name, 0)
        if own:
            found[name] = _Kernel(number, name)
            getattr(found[name], "double" if name in FLOAT else name)()
        if by_mpfr:
            symbol = f"{name}_by_mpfr" if own else name
            found[symbol] = _Kernel(number, symbol)
            found[symbol].by_mpfr()
    return {name: str(kernel) for name, kernel in found.items()}


def shared_source(number: Format) -> list[str]:
    """Return the declarations and functions that the kernels call."""
    return [*_DECLARATIONS, *([sine_source(number)] if number.limbs <= _MOST_LIMBS["sin"] else [])]


class _Kernel(KernelBody):
    def __init__(self, number: Format, symbol: str) -> None:
        super().__init__(number, f"internal i1 @{symbol}(ptr %r, ptr %a, ptr %b) alwaysinline")
        self.name = symbol.removesuffix("_by_mpfr")

    def give_zero(self, sign: Value) -> None:
        self.put(self.integer(ZERO_EXPONENT), sign, self.integer(0, self.width))
        self.give(True)

    def in_range(self, exponent: Value) -> Value:
        return (exponent + MOST_EXPONENT).test("ule", 2 * MOST_EXPONENT)

    def give_rounded(self, exponent: Value, sign: Value, mantissa: Value, error: int = 0) -> None:
        """The true mantissa is under `error` above this one. With no error, its lowest bits are sticky."""
        spare = self.width - self.bits
        if error:
            raised = mantissa + 2 ** (spare - 1)
            self.defer_if(((raised + error).to(spare)).test("ule", error))
        else:
            raised = mantissa + (((mantissa >> spare) & 1) + (2 ** (spare - 1) - 1))
        self.defer_if(raised.test("sge", 0))  # rounded up to a power of two
        self.put(exponent, sign, raised & -(2**spare))
        self.give(True)

    def give_estimate(self, exponent: Value, sign: Value, mantissa: Value, error: int) -> None:
        """The same, for a mantissa that may be one bit short."""
        short = mantissa.test("sge", 0)
        exponent += short.to(64, signed=True)
        self.defer_if(self.in_range(exponent) ^ 1)
        self.give_rounded(
            exponent, sign, mantissa + (mantissa & short.to(self.width, signed=True)), 2 * error
        )

    def add(self, negate: int = 0) -> None:
        """The smaller operand is shifted into line, and what falls off it leaves a sticky bit."""
        swap = self.a.load().test("slt", self.b.load())
        big, small = swap.choose(self.b, self.a), swap.choose(self.a, self.b)
        exponent, sign = big.load(), big.at(1).load() ^ swap.choose(self.integer(negate), 0)
        opposed = self.a.at(1).load() ^ self.b.at(1).load() ^ negate
        apart, x, y = exponent - small.load(), self.mantissa(big), self.mantissa(small)

        def finish(lined: Value, lost: Value) -> None:
            ones = self.joined([opposed] * self.limbs)
            lined |= lost.test("ne", 0).to(self.width)
            total = (x >> 1) - ones + (lined ^ ones)  # halved, for room to carry
            head = total.limb(self.limbs - 1)
            with self.when((head & opposed).test("slt", 0) | head.test("eq", 0)):
                with self.when(total.test("eq", 0), rare=False):
                    self.give_zero(sign & (opposed ^ -1))
                self.give(False)
            zeros = head.leading_zeros()
            self.give_rounded(exponent + 1 - zeros, sign, self.joined(self.shifted(total, zeros)[:-1]))

        with self.when(apart.test("ugt", 63)):
            with self.when(apart.test("ugt", self.bits + 1), rare=False):
                self.put(exponent, sign, x)
                self.give(True)
            lined = y >> apart + 1
            finish(lined, y - (lined << apart + 1))
        lost, *lined_limbs = self.shifted(y, apart ^ 63)
        finish(self.joined(lined_limbs), lost)

    def sub(self) -> None:
        self.add(negate=-1)

    def mul(self) -> None:
        x, y = (dict(enumerate(self.limbs_of(number), self.first_limb)) for number in (self.a, self.b))
        columns = self.upper_limbs(x, y)
        sign = self.a.at(1).load() ^ self.b.at(1).load()
        with self.when(columns[-1].test("eq", 0)):
            self.give_zero(sign)
        self.give_estimate(self.a.load() + self.b.load(), sign, self.joined(columns), self.limbs + 1)

    def div(self) -> None:
        x, y = self.mantissa(self.a), self.mantissa(self.b)
        self.defer_if((x & y).test("sge", 0))  # a zero
        quotient, error = self.digits(x, y, self.double_of(1.0).op("fdiv", self.fraction(y)))
        sign = self.a.at(1).load() ^ self.b.at(1).load()
        self.give_estimate(self.a.load() - self.b.load() + 1, sign, (quotient >> 1).to(self.width), error)

    def sqrt(self) -> None:
        x, exponent = self.mantissa(self.a), self.a.load()
        self.defer_if(x.test("sge", 0) | self.a.at(1).load().test("ne", 0))
        x = exponent.to(1).choose(x >> 1, x)
        rough = self.fraction(x)
        slope = self.call("double", "llvm.sqrt.f64", rough).op("fmul", self.double_of(0.5).op("fdiv", rough))
        root, error = self.digits(x, None, slope)
        self.give_estimate((exponent + 1).op("ashr", 1), self.integer(0), root.to(self.width), error)

    def sin(self) -> None:
        self.give(self.call("i1", "sine", self.r, self.a, "i64 0", "i64 -1"))

    def cos(self) -> None:
        self.give(self.call("i1", "sine", self.r, self.a, "i64 1", "i64 0"))

    def double_of(self, number: float) -> Value:
        return self.given("double", f"{number:.17e}")[0]

    def fraction(self, mantissa: Value) -> Value:
        top = (mantissa >> self.width - 63).to(64)
        return top.cast("sitofp", "double").op("fmul", self.double_of(2.0**-63))

    def digits(self, x: Value, divisor: Value | None, slope: Value) -> tuple[Value, int]:
        """Long division, or with no divisor a root, and its error. `slope` is about d(result)/dx.

        The slope is taken a little low, so every digit is too: by under 4, which the next one makes good.
        """
        wide, passes = self.width + 64, -(-(self.bits + SPARE_BITS) // _DIGIT)
        factor = slope.op("fmul", self.double_of(2.0**61 - 2.0**11)).cast("fptosi", "i64").to(128)
        rest, result = x.to(wide), self.integer(0, wide)
        for k in range(1, passes + 1):
            doubled = divisor is None and k == 1  # √x = x/√x
            digit = (
                ((rest >> self.width - 60).to(64).to(128) * factor >> 121 - _DIGIT - doubled).to(64).to(wide)
            )
            longer = result + (digit << self.width - k * _DIGIT)
            rest = (rest << _DIGIT) - digit * (divisor.to(wide) if divisor else result + longer)
            result = longer
        return result, 2 + (4 << max(0, self.width - passes * _DIGIT))

    def to_float(self) -> None:
        exponent, (*lower, top) = self.a.load(), self.limbs_of(self.a)
        self.defer_if((exponent + 900).test("ugt", 1800))
        sticky = top & 1
        for limb in lower:
            sticky |= limb.test("ne", 0).to(64)
        scale = ((exponent + (1023 - 63) << 52) | (self.a.at(1).load() << 63)).cast("bitcast", "double")
        self.r.store((top >> 1 | sticky).cast("sitofp", "double").op("fmul", scale))
        self.give(True)

    def from_float(self) -> None:
        word = self.a.load()
        exponent = (word >> 52) & 2047
        self.defer_if((exponent - 1).test("uge", 2046))
        mantissa = (word << 11 | -(2**63)).to(self.width) << self.width - 64
        self.give_rounded(exponent - 1022, word.op("ashr", 63), mantissa)

    def double(self) -> None:
        self.r.store(self.a.load("double").op(self.name, self.b.load("double")))
        self.give(True)

    def move(self, flip: Operand = 0, keep: Operand = -1) -> None:
        if self.limbs > 8:
            self.line(
                f"call void @llvm.memmove.p0.p0.i64(ptr %r, ptr %a, i64 {8 * self.limbs + 16}, i1 false)"
            )
            self.r.at(1).store((self.a.at(1).load() ^ flip) & keep)
        else:
            self.put(self.a.load(), (self.a.at(1).load() ^ flip) & keep, self.mantissa(self.a))
        self.give(True)

    def neg(self) -> None:
        self.move(flip=-1)

    def abs(self) -> None:
        self.move(keep=0)

    def by_mpfr(self) -> None:
        """MPFR works on the limbs where they lie, through headers made for the call."""
        result, a, b = (self.value("ptr", "alloca [4 x i64]") for _ in range(3))
        for header, x in ((result, self.r), (a, self.a), (b, self.b)):
            fields = self.integer(self.bits), x.at(1).load() | 1, x.load(), x.at(2 + self.first_limb)
            for k, value in enumerate(fields):
                header.at(k).store(value)
        if self.name == "to_float":
            self.r.store(self.call("double", "gmpy2.mpfr_get_d", a, "i32 0"))
            self.give(True)
            return
        if self.name == "from_float":
            self.call("i32", "gmpy2.mpfr_set_d", result, self.a.load("double"), "i32 0")
        else:
            self.call(
                "i32", f"gmpy2.mpfr_{self.name}", result, *([a] if self.name in UNARY else [a, b]), "i32 0"
            )
        exponent, sign = result.at(2).load(), result.at(1).load("i32").op("ashr", 1).to(64, signed=True)
        with self.when(exponent.test("eq", ZERO_EXPONENT)):
            self.give_zero(sign)
        for k, word in enumerate([exponent, sign, *[self.integer(0)] * self.first_limb]):
            self.r.at(k).store(word)
        self.give(self.in_range(exponent))  # which NaN and infinity are not
