"""The kernels: one LLVM function for each arithmetic operation, at one precision.

A kernel takes the addresses of a result and of two operands. It rounds to nearest, with ties to even, or
returns false if it cannot handle the case. Correct rounding has only one answer, so the bits are the same as
MPFR's. A product, quotient, square root or sine is only estimated, with a known bound on the error. If the
error could change the rounding, the kernel returns false and MPFR does the operation.
"""

from mpsymint.arithmetic.context import FUNCTIONS
from mpsymint.compiler.assembly import Operand, Value
from mpsymint.compiler.kernel_body import KernelBody
from mpsymint.compiler.registers import MOST_EXPONENT, MPFR_ZERO, SPARE_BITS, Format
from mpsymint.compiler.sine import sine_source

UNARY = FUNCTIONS
BINARY = ("add", "sub", "mul", "div", "pow", "atan2")
FLOAT = ("fadd", "fsub", "fmul", "fdiv")
KERNELS = (*UNARY, *BINARY, *FLOAT, "to_float", "from_float", "move", "neg", "abs")
# The longest mantissas for which we have kernels of our own. Beyond, MPFR is as fast, or compiling too slow.
_MAX_LIMBS = {"add": 18, "sub": 18, "mul": 18, "div": 7, "sqrt": 7, "to_float": 18, "from_float": 18}
_MAX_LIMBS |= {"sin": 5, "cos": 5}
_DIGIT_BITS = 48  # a quotient or a root gains this many bits in each pass of the long division
_DECLARATIONS = [
    *(f"declare i32 @gmpy2.mpfr_{name}(ptr, ptr, i32)" for name in UNARY),
    *(f"declare i32 @gmpy2.mpfr_{name}(ptr, ptr, ptr, i32)" for name in BINARY),
    "declare double @gmpy2.mpfr_get_d(ptr, i32)",
    "declare i32 @gmpy2.mpfr_set_d(ptr, double, i32)",
]


def kernels(number: Format) -> dict[str, str]:
    """Return the LLVM text of each kernel by its name.

    An operation has a kernel of our own, or one that calls MPFR, or both. Where it has both, the second is
    named NAME_by_mpfr, and is tried when the first returns false.
    """
    found = {}
    for name in KERNELS:
        by_mpfr = name in (*UNARY, *BINARY, "to_float", "from_float")
        own = not by_mpfr or number.limbs <= _MAX_LIMBS.get(name, 0)
        if own:
            found[name] = _Kernel(number, name)
            getattr(found[name], "on_doubles" if name in FLOAT else name)()
        if by_mpfr:
            symbol = f"{name}_by_mpfr" if own else name
            found[symbol] = _Kernel(number, symbol)
            found[symbol].by_mpfr()
    return {name: str(kernel) for name, kernel in found.items()}


def shared_source(number: Format) -> list[str]:
    """Return the LLVM text of the declarations and functions that the kernels call."""
    return [*_DECLARATIONS, *([sine_source(number)] if number.limbs <= _MAX_LIMBS["sin"] else [])]


class _Kernel(KernelBody):
    """One kernel while it is being written. Calling the method named after an operation writes its code."""

    def __init__(self, number: Format, symbol: str) -> None:
        super().__init__(number, f"internal i1 @{symbol}(ptr %r, ptr %a, ptr %b) alwaysinline")
        self.name = symbol.removesuffix("_by_mpfr")

    def return_zero(self, sign: Value) -> None:
        """Store a zero with this sign, and return from the kernel."""
        self.put(self.integer(MPFR_ZERO), sign, self.integer(0, self.width))
        self.ret(True)

    def in_range(self, exponent: Value) -> Value:
        """Test whether the machine can hold a number with this exponent."""
        return (exponent + MOST_EXPONENT).test("ule", 2 * MOST_EXPONENT)

    def return_rounded(self, exponent: Value, sign: Value, mantissa: Value, error: int = 0) -> None:
        """Round a mantissa whose top bit is set, store the result, and return from the kernel.

        The true mantissa lies less than `error` units above this one. If `error` is 0, the mantissa must be
        exact, except that its lowest bits need only show whether anything was dropped (a *sticky* bit).
        """
        spare = self.width - self.bits
        if error:
            raised = mantissa + 2 ** (spare - 1)
            self.give_up_if(((raised + error).to(spare)).test("ule", error))
        else:
            raised = mantissa + (((mantissa >> spare) & 1) + (2 ** (spare - 1) - 1))
        self.give_up_if(raised.test("sge", 0))  # rounded up to a power of two
        self.put(exponent, sign, raised & -(2**spare))
        self.ret(True)

    def return_estimate(self, exponent: Value, sign: Value, mantissa: Value, error: int) -> None:
        """Do the same as `return_rounded`, for a mantissa whose highest one bit may be one place too low."""
        short = mantissa.test("sge", 0)
        exponent += short.to(64, signed=True)
        self.give_up_if(self.in_range(exponent) ^ 1)
        self.return_rounded(
            exponent, sign, mantissa + (mantissa & short.to(self.width, signed=True)), 2 * error
        )

    def add(self, negate: int = 0) -> None:
        """Write a + b, or a − b if `negate` is −1.

        The operand with the smaller exponent is shifted to line up with the other. If that drops any one
        bits, the lowest bit is set, so that the sum still rounds correctly.
        """
        swap = self.a.load().test("slt", self.b.load())
        big, small = swap.choose(self.b, self.a), swap.choose(self.a, self.b)
        exponent, sign = big.load(), big.at(1).load() ^ swap.choose(self.integer(negate), 0)
        opposed = self.a.at(1).load() ^ self.b.at(1).load() ^ negate
        apart, x, y = exponent - small.load(), self.mantissa(big), self.mantissa(small)

        def finish(aligned: Value, lost: Value) -> None:
            ones = self.joined([opposed] * self.limbs)
            aligned |= lost.test("ne", 0).to(self.width)
            total = (x >> 1) - ones + (aligned ^ ones)  # halved, to leave room for a carry
            head = total.limb(self.limbs - 1)
            with self.exit_if((head & opposed).test("slt", 0) | head.test("eq", 0)):
                with self.exit_if(total.test("eq", 0), rare=False):
                    self.return_zero(sign & (opposed ^ -1))
                self.ret(False)
            zeros = head.leading_zeros()
            self.return_rounded(exponent + 1 - zeros, sign, self.joined(self.shifted(total, zeros)[:-1]))

        with self.exit_if(apart.test("ugt", 63)):
            with self.exit_if(apart.test("ugt", self.bits + 1), rare=False):
                self.put(exponent, sign, x)
                self.ret(True)
            aligned = y >> apart + 1
            finish(aligned, y - (aligned << apart + 1))
        lost, *aligned_limbs = self.shifted(y, apart ^ 63)
        finish(self.joined(aligned_limbs), lost)

    def sub(self) -> None:
        """Write a − b."""
        self.add(negate=-1)

    def mul(self) -> None:
        """Write a·b, estimated from the upper half of the product of the mantissas."""
        x, y = (dict(enumerate(self.limbs_of(number), self.first_limb)) for number in (self.a, self.b))
        columns = self.upper_limbs(x, y)
        sign = self.a.at(1).load() ^ self.b.at(1).load()
        with self.exit_if(columns[-1].test("eq", 0)):
            self.return_zero(sign)
        self.return_estimate(self.a.load() + self.b.load(), sign, self.joined(columns), self.limbs + 1)

    def div(self) -> None:
        """Write a/b by long division."""
        x, y = self.mantissa(self.a), self.mantissa(self.b)
        self.give_up_if((x & y).test("sge", 0))  # one of the operands is zero
        quotient, error = self.long_division(x, y, self.double_of(1.0).op("fdiv", self.fraction(y)))
        sign = self.a.at(1).load() ^ self.b.at(1).load()
        self.return_estimate(self.a.load() - self.b.load() + 1, sign, (quotient >> 1).to(self.width), error)

    def sqrt(self) -> None:
        """Write √a. Zero and negative numbers are left to MPFR."""
        x, exponent = self.mantissa(self.a), self.a.load()
        self.give_up_if(x.test("sge", 0) | self.a.at(1).load().test("ne", 0))
        x = exponent.to(1).choose(x >> 1, x)
        rough = self.fraction(x)
        slope = self.call("double", "llvm.sqrt.f64", rough).op("fmul", self.double_of(0.5).op("fdiv", rough))
        root, error = self.long_division(x, None, slope)
        self.return_estimate((exponent + 1).op("ashr", 1), self.integer(0), root.to(self.width), error)

    def sin(self) -> None:
        """Write sin a, as a call of the function in `sine`."""
        self.ret(self.call("i1", "sine", self.r, self.a, "i64 0", "i64 -1"))

    def cos(self) -> None:
        """Write cos a, which is the sine a quarter of a turn further on, and is even in a."""
        self.ret(self.call("i1", "sine", self.r, self.a, "i64 1", "i64 0"))

    def double_of(self, number: float) -> Value:
        """Return a constant double."""
        return self.named("double", f"{number:.17e}")[0]

    def fraction(self, mantissa: Value) -> Value:
        """Return a mantissa as a double between 0 and 1."""
        top = (mantissa >> self.width - 63).to(64)
        return top.cast("sitofp", "double").op("fmul", self.double_of(2.0**-63))

    def long_division(self, x: Value, divisor: Value | None, slope: Value) -> tuple[Value, int]:
        """Return x/divisor, or √x if there is no divisor, and a bound on the error in units of the last bit.

        Each pass estimates one digit of `_DIGIT_BITS` bits as the remainder times `slope`, which is about
        d(result)/dx. The slope is made slightly too low, so each digit is too low by less than 4, and the
        next digit makes up for that.
        """
        wide, passes = self.width + 64, -(-(self.bits + SPARE_BITS) // _DIGIT_BITS)
        factor = slope.op("fmul", self.double_of(2.0**61 - 2.0**11)).cast("fptosi", "i64").to(128)
        rest, result = x.to(wide), self.integer(0, wide)
        for k in range(1, passes + 1):
            doubled = divisor is None and k == 1  # √x = x/√x
            digit = (
                ((rest >> self.width - 60).to(64).to(128) * factor >> 121 - _DIGIT_BITS - doubled)
                .to(64)
                .to(wide)
            )
            longer = result + (digit << self.width - k * _DIGIT_BITS)
            rest = (rest << _DIGIT_BITS) - digit * (divisor.to(wide) if divisor else result + longer)
            result = longer
        return result, 2 + (4 << max(0, self.width - passes * _DIGIT_BITS))

    def to_float(self) -> None:
        """Write the rounding of a to a double. Zero and extreme exponents are left to MPFR."""
        exponent, (*lower, top) = self.a.load(), self.limbs_of(self.a)
        self.give_up_if((exponent + 900).test("ugt", 1800))
        sticky = top & 1
        for limb in lower:
            sticky |= limb.test("ne", 0).to(64)
        scale = ((exponent + (1023 - 63) << 52) | (self.a.at(1).load() << 63)).cast("bitcast", "double")
        self.r.store((top >> 1 | sticky).cast("sitofp", "double").op("fmul", scale))
        self.ret(True)

    def from_float(self) -> None:
        """Write the rounding of the double a to the working precision. Only normal doubles are handled."""
        word = self.a.load()
        exponent = (word >> 52) & 2047
        self.give_up_if((exponent - 1).test("uge", 2046))
        mantissa = (word << 11 | -(2**63)).to(self.width) << self.width - 64
        self.return_rounded(exponent - 1022, word.op("ashr", 63), mantissa)

    def on_doubles(self) -> None:
        """Write the operation on two doubles that this kernel is named after."""
        self.r.store(self.a.load("double").op(self.name, self.b.load("double")))
        self.ret(True)

    def move(self, flip: Operand = 0, keep: Operand = -1) -> None:
        """Write a copy of a, whose sign word becomes (sign ^ flip) & keep."""
        if self.limbs > 8:
            self.line(
                f"call void @llvm.memmove.p0.p0.i64(ptr %r, ptr %a, i64 {8 * self.limbs + 16}, i1 false)"
            )
            self.r.at(1).store((self.a.at(1).load() ^ flip) & keep)
        else:
            self.put(self.a.load(), (self.a.at(1).load() ^ flip) & keep, self.mantissa(self.a))
        self.ret(True)

    def neg(self) -> None:
        """Write −a."""
        self.move(flip=-1)

    def abs(self) -> None:
        """Write the absolute value of a."""
        self.move(keep=0)

    def by_mpfr(self) -> None:
        """Write a call of MPFR, which works on the registers' limbs in place, through temporary headers."""
        result, a, b = (self.value("ptr", "alloca [4 x i64]") for _ in range(3))
        for header, x in ((result, self.r), (a, self.a), (b, self.b)):
            fields = self.integer(self.bits), x.at(1).load() | 1, x.load(), x.at(2 + self.first_limb)
            for k, value in enumerate(fields):
                header.at(k).store(value)
        if self.name == "to_float":
            self.r.store(self.call("double", "gmpy2.mpfr_get_d", a, "i32 0"))
            self.ret(True)
            return
        if self.name == "from_float":
            self.call("i32", "gmpy2.mpfr_set_d", result, self.a.load("double"), "i32 0")
        else:
            self.call(
                "i32", f"gmpy2.mpfr_{self.name}", result, *([a] if self.name in UNARY else [a, b]), "i32 0"
            )
        exponent, sign = result.at(2).load(), result.at(1).load("i32").op("ashr", 1).to(64, signed=True)
        with self.exit_if(exponent.test("eq", MPFR_ZERO)):
            self.return_zero(sign)
        for k, word in enumerate([exponent, sign, *[self.integer(0)] * self.first_limb]):
            self.r.at(k).store(word)
        self.ret(self.in_range(exponent))  # the exponents of NaN and infinity are out of range
