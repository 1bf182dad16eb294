"""The machine code for one statement of `series` at one order. A Taylor step spends most of its time here.

The code makes two passes over the terms. The first finds the exponent of the largest product, and the second
adds the products, each shifted to line up with that one. `series_kernel` describes the layout of a slot.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

from mpsymint.compiler.assembly import FunctionBody, Value
from mpsymint.compiler.series import LIMB_BITS, ZERO_EXPONENT, Terms

EXPONENT, SIGN, SIZE, HEAD = range(4)
"""The indices of the words in a coefficient's slot. The limbs begin at HEAD."""
# The names of the words in the tables that `CompiledSeries` writes for a sheet, a statement and a part.
SETTINGS = ("limbs", "statements", "versions", "scratch")
STATEMENT = (
    *("first_order", "orders", "function", "result", "parts", "part_count", "factor_count"),
    *("factor_0", "factor_0_stride", "factor_1", "factor_1_stride"),
)
PART = ("a", "b", "b_stride", "a_length", "b_length", "terms", "sign", "shift", "slope", "offset")
DECLARATIONS = [
    "declare void @gmpy2.__gmpn_mul_n(ptr, ptr, ptr, i64)",
    "declare i64 @gmpy2.__gmpn_neg(ptr, ptr, i64)",
    *(f"declare i64 @gmpy2.__gmpn_{name}(ptr, ptr, i64, i32)" for name in ("lshift", "rshift")),
    *(f"declare i64 @gmpy2.__gmpn_{name}(ptr, ptr, i64, i64)" for name in ("addmul_1", "submul_1")),
]


class NamedWords:
    """Consecutive 64-bit words at an address, which generated code reads by their names."""

    def __init__(self, start: Value, names: Sequence[str]) -> None:
        self._start, self._names = start, names

    def __getitem__(self, name: str) -> Value:
        return self._start.at(self._names.index(name)).load()

    def address(self, name: str) -> Value:
        """Read the word of this name as an address."""
        return self._start.at(self._names.index(name)).load("ptr")


def larger(a: Value, b: Value) -> Value:
    """Return the larger of two signed 64-bit integers."""
    return a.body.call("i64", "llvm.smax.i64", a, b)


def smaller(a: Value, b: Value) -> Value:
    """Return the smaller of two signed 64-bit integers."""
    return a.body.call("i64", "llvm.smin.i64", a, b)


class _FixedLengthSum:
    """A running sum whose number of limbs is known when compiling, so that the processor can hold it."""

    def __init__(self, body: FunctionBody, limbs: int) -> None:
        self._body, self._limbs, self._width = body, limbs, LIMB_BITS * limbs
        self._kind, self._wide_kind = f"i{self._width}", f"i{self._width + LIMB_BITS}"
        self._total = body.variable(body.integer(0, self._width + LIMB_BITS))
        self._mantissa = body.variable(body.integer(0, self._width))

    def _product(self, a: Value, b: Value) -> Value:
        return a.to(2 * self._width) * b.to(2 * self._width)

    def add(self, a: Value, b: Value, places: Value, sign: Value, weight: Value | None) -> None:
        """Add the upper half of the product of the limbs at a and b, shifted down by `places`."""
        body, width = self._body, self._width
        upper = body.variable((self._product(a.load(self._kind), b.load(self._kind)) >> width).to(width))
        if self._limbs > 1:
            with body.loop(places >> 6):
                upper.store(upper.load(self._kind) >> LIMB_BITS)
        limbs = [*(upper.load(self._kind).limb(k) for k in range(self._limbs)), body.integer(0)]
        shifted = [body.call("i64", "llvm.fshr.i64", high, low, places) for low, high in pairwise(limbs)]
        term = body.joined(shifted).to(width + LIMB_BITS)
        if weight is not None:
            term *= weight.to(term.width)
        ones = body.joined([sign] * (self._limbs + 1))
        self._total.store(self._total.load(self._wide_kind) + (term ^ ones) - ones)

    def normalize(self) -> tuple[Value, Value]:
        """Turn the sum into a mantissa. Return its sign, and the number of bits that it had."""
        body, total = self._body, self._total.load(self._wide_kind)
        sign = total.limb(self._limbs).op("ashr", 63)
        ones = body.joined([sign] * (self._limbs + 1))
        size = (total ^ ones) - ones
        zeros = body.call(size.kind, f"llvm.ctlz.{size.kind}", size, "i1 false").to(64)
        moved = body.variable(size)
        with body.loop(zeros >> 6):
            moved.store(moved.load(size.kind) << LIMB_BITS)
        limbs = [moved.load(size.kind).limb(k) for k in range(self._limbs + 1)]
        shifted = [body.call("i64", "llvm.fshl.i64", high, low, zeros) for low, high in pairwise(limbs)]
        self._mantissa.store(body.joined(shifted))
        return sign, body.integer(size.width) - zeros

    def multiply(self, factor: Value) -> Value:
        """Multiply the mantissa by the limbs at `factor`. Return 1 if it then had to be doubled."""
        product = self._product(self._mantissa.load(self._kind), factor.load(self._kind))
        is_short = product.test("sge", 0)
        upper = (product >> self._width).to(self._width)
        doubled = (product >> self._width - 1).to(self._width)
        self._mantissa.store(is_short.choose(doubled, upper))
        return is_short.to(64)

    def put(self, result: Value) -> None:
        """Store the limbs of the mantissa at this address."""
        result.store(self._mantissa.load(self._kind))


class _AnyLengthSum:
    """The same as `_FixedLengthSum` for any number of limbs, kept in memory and computed by GMP."""

    def __init__(self, body: FunctionBody, limbs: Value, scratch: Value) -> None:
        self._body, self._limbs = body, limbs
        self._total, self._product = scratch, scratch.at(limbs + 1)
        self._upper = self._product.at(limbs)
        with body.loop(limbs + 1) as k:
            self._total.at(k).store(body.integer(0))

    def _gmp(self, name: str, *arguments: Value) -> Value:
        return self._body.call("i64", f"gmpy2.__gmpn_{name}", *arguments)

    def _multiply(self, a: Value, b: Value) -> None:
        self._body.line(f"call void @gmpy2.__gmpn_mul_n({self._product}, {a}, {b}, {self._limbs})")

    def add(self, a: Value, b: Value, places: Value, sign: Value, weight: Value | None) -> None:
        body, limbs, term = self._body, self._limbs, self._upper.at(places >> 6)
        self._multiply(a, b)
        with body.loop(places >> 6) as k:
            self._upper.at(limbs + k).store(body.integer(0))
        with body.only_if((places & 63).test("ne", 0)):
            self._gmp("rshift", term, term, limbs, (places & 63).to(32))
        for relation, name, operation in (("eq", "addmul_1", "add"), ("ne", "submul_1", "sub")):
            with body.only_if(sign.test(relation, 0)):
                carry = self._gmp(name, self._total, term, limbs, weight or body.integer(1))
                self._total.at(limbs).store(self._total.at(limbs).load().op(operation, carry))

    def normalize(self) -> tuple[Value, Value]:
        body, limbs, total = self._body, self._limbs, self._total
        sign, length = total.at(limbs).load().op("ashr", 63), body.variable(body.integer(0))
        with body.only_if(sign.test("ne", 0)):
            self._gmp("neg", total, total, limbs + 1)
        with body.loop(limbs + 1) as k:
            limb = total.at(k).load()
            bits = (k + 1) * LIMB_BITS - (limb | 1).leading_zeros()
            length.store(limb.test("ne", 0).choose(bits, length.load()))
        zeros = (limbs + 1) * LIMB_BITS - length.load()
        with body.loop(limbs) as k:
            places = k + 1 - (zeros >> 6), k - (zeros >> 6)
            pair = (n.test("sge", 0).choose(total.at(larger(n, body.integer(0))).load(), 0) for n in places)
            self._upper.at(k).store(body.call("i64", "llvm.fshl.i64", *pair, zeros))
        return sign, length.load()

    def multiply(self, factor: Value) -> Value:
        self.put(self._total)
        self._multiply(self._total, factor)
        is_short = self._upper.at(self._limbs - 1).load().test("sge", 0)
        with self._body.only_if(is_short):
            self._gmp(
                "lshift", self._upper.at(-1), self._upper.at(-1), self._limbs + 1, self._body.integer(1, 32)
            )
        return is_short.to(64)

    def put(self, result: Value) -> None:
        with self._body.loop(self._limbs) as k:
            result.at(k).store(self._upper.at(k).load())


class _Convolution(NamedTuple):
    """The terms of one part at one order. `a` and `b` are the slots of the first, a[first]·b[k − first]."""

    part: NamedWords
    first: Value
    length: Value
    a: Value
    b: Value


class Sum(FunctionBody):
    """The LLVM function sum(settings, statement, order, limbs), which does the same as `PlainSeries._sum`."""

    def __init__(self, limbs: int | None) -> None:
        super().__init__("void @sum(ptr %settings, ptr %statement, i64 %k, i64 %limbs)")
        settings, statement = self.named("ptr", "%settings", "%statement")
        self._settings, self._statement = NamedWords(settings, SETTINGS), NamedWords(statement, STATEMENT)
        self._k, self._limbs = self.named("i64", "%k", limbs or "%limbs")
        self._stride = self._settings["limbs"] + HEAD
        self._first_limb = self._stride - self._limbs
        self._total = (
            _FixedLengthSum(self, limbs)
            if limbs
            else _AnyLengthSum(self, self._limbs, self._settings.address("scratch"))
        )
        top, size = self._largest_term()
        with self.only_if(top.test("sgt", ZERO_EXPONENT // 2)):
            self._add_terms(top)
        self._finish(top, size)
        self.line("ret void")

    @contextmanager
    def _each_part(self) -> Iterator[_Convolution]:
        """Write a loop over the parts of the statement, and yield the terms that each has at this order."""
        k, zero = self._k, self.integer(0)
        with self.loop(self._statement["part_count"]) as index:
            part = NamedWords(self._statement.address("parts").at(index * len(PART)), PART)
            is_half, is_middle, is_weighted = (
                part["terms"].test("eq", int(terms))
                for terms in (Terms.LOWER_HALF, Terms.MIDDLE, Terms.WEIGHTED)
            )
            lowest = is_middle.choose(k + 1 >> 1, is_weighted.choose(self.integer(1), zero))
            highest = is_half.choose((k - 1).op("ashr", 1), is_middle.choose(k >> 1, k))
            first, last = larger(lowest, k + 1 - part["b_length"]), smaller(highest, part["a_length"] - 1)
            a = part.address("a").at(first * self._stride)
            b = part.address("b").at((k - first) * part["b_stride"])
            yield _Convolution(part, first, last + 1 - first, a, b)

    @contextmanager
    def _each_term(self, each: _Convolution) -> Iterator[tuple[Value, Value, Value]]:
        """Write a loop over a part's terms, and yield the term's index and the slots of its two factors."""
        back = each.part["b_stride"] * -1
        with self.loop(each.length) as n:
            yield n, each.a.at(n * self._stride), each.b.at(n * back)

    def _largest_term(self) -> tuple[Value, Value]:
        """Return the exponent of the largest product, and the size of the sum."""
        top, size, best = (self.variable(self.integer(4 * ZERO_EXPONENT)) for _ in range(3))
        with self._each_part() as each:
            best.store(self.integer(4 * ZERO_EXPONENT))
            with self._each_term(each) as (_, a, b):
                best.store(larger(best.load(), a.at(EXPONENT).load() + b.at(EXPONENT).load()))
            top.store(larger(top.load(), best.load() + each.part["shift"]))
            is_linear = each.part["a_length"].test("eq", 1) & each.part["terms"].test("eq", int(Terms.ALL))
            with self.only_if(is_linear & each.length.test("eq", 1)):
                carried = each.a.at(EXPONENT).load() + each.b.at(SIZE).load() + each.part["shift"]
                size.store(larger(size.load(), carried))
        return top.load(), larger(size.load(), top.load()) - 1

    def _add_terms(self, top: Value) -> None:
        """Add every product to the running sum, shifted to line up with the exponent `top`."""
        with self._each_part() as each:
            part = each.part
            highest, part_sign, slope = top - part["shift"], part["sign"], part["slope"]
            first_weight = slope * each.first - part["offset"] * self._k
            for relation in ("ne", "eq"):
                is_this_kind = part["terms"].test(relation, int(Terms.WEIGHTED))
                with self.only_if(is_this_kind), self._each_term(each) as (n, a, b):
                    places = highest - a.at(EXPONENT).load() - b.at(EXPONENT).load()
                    with self.only_if(places.test("slt", self._limbs * LIMB_BITS)):
                        sign, weight = a.at(SIGN).load() ^ b.at(SIGN).load() ^ part_sign, None
                        if relation == "eq":
                            signed = first_weight + slope * n
                            sign ^= signed.op("ashr", 63)
                            weight = self.call("i64", "llvm.abs.i64", signed, "i1 false")
                        self._total.add(a.at(self._first_limb), b.at(self._first_limb), places, sign, weight)

    def _finish(self, top: Value, first_size: Value) -> None:
        """Apply the factors, which are never zero, and store the result."""
        statement, (first_sign, length) = self._statement, self._total.normalize()
        exponent, sign, size = map(
            self.variable, (top - self._limbs * LIMB_BITS + length, first_sign, first_size)
        )
        with self.loop(statement["factor_count"]) as n:
            entry = NamedWords(self.named("ptr", "%statement")[0].at(n * 2), STATEMENT)
            factor = entry.address("factor_0").at(self._k * entry["factor_0_stride"])
            doubled = self._total.multiply(factor.at(self._first_limb))
            exponent.store(exponent.load() + factor.at(EXPONENT).load() - doubled)
            size.store(size.load() + factor.at(EXPONENT).load() - 1)
            sign.store(sign.load() ^ factor.at(SIGN).load())
        result, has_bits = statement.address("result").at(self._k * self._stride), length.test("ne", 0)
        last_exponent = has_bits.choose(exponent.load(), ZERO_EXPONENT)
        last_size = size.load().test("sgt", ZERO_EXPONENT // 2).choose(size.load(), ZERO_EXPONENT)
        result.at(EXPONENT).store(last_exponent)
        result.at(SIGN).store(has_bits.choose(sign.load(), 0))
        result.at(SIZE).store(larger(last_size, last_exponent))
        self._total.put(result.at(self._first_limb))
