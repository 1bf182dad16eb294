"""Machine code that carries out the statements of `series`. It is compiled once, and serves every sheet.

`CompiledSeries` writes a sheet's statements into tables of integers, and the machine code loops over those.

Each coefficient has a *slot* of 64-bit words: its exponent, its sign (0 or −1), its size, and then the limbs
of its mantissa, lowest first. To use fewer limbs, the code therefore only has to start reading later. Each
short length of mantissa has code of its own in LLVM's wide integers, and longer mantissas go to GMP.
"""

import functools
import struct
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

from mpsymint.arithmetic.exact import Exact
from mpsymint.compiler import registers
from mpsymint.compiler.assembly import FunctionBody, Value
from mpsymint.compiler.native import Module, NativeFunction, entry_point
from mpsymint.compiler.series import (
    BINARY,
    LEVELS_PER_BIT,
    LIMB_BITS,
    LOWEST_LEVEL,
    UNARY,
    ZERO_EXPONENT,
    Part,
    Sheet,
    Statement,
    Sweep,
    Terms,
    to_floating,
)
from mpsymint.compiler.series_sums import (
    DECLARATIONS,
    EXPONENT,
    HEAD,
    PART,
    SETTINGS,
    SIGN,
    SIZE,
    STATEMENT,
    NamedWords,
    Sum,
    larger,
    smaller,
)
from mpsymint.deadline import check_time

_LONG_SWEEP = 10**6  # statements times orders times words; such a sweep looks at the clock after each order
_MAX_FIXED_LIMBS = 6  # mantissas of more limbs than this are left to GMP
_SWEEP = ("first", "statements", "first_order", "orders", "is_whole")  # the words that describe a sweep
_WORD, _DOUBLE = struct.Struct("<q"), struct.Struct("<d")
_FUNCTIONS = ("", *UNARY, *BINARY)


def _call() -> FunctionBody:
    """Write the LLVM function that does the same as `PlainSeries._call`."""
    body = FunctionBody("internal i1 @call(ptr %settings, ptr %statement) noinline")
    settings, statement = (
        NamedWords(*pair) for pair in zip(body.named("ptr", "%settings", "%statement"), (SETTINGS, STATEMENT))
    )
    headers = [body.value("ptr", "alloca [4 x i64]") for _ in range(3)]
    result, most = statement.address("result"), registers.MOST_EXPONENT
    slots = result, statement.address("factor_0"), statement.address("factor_1")
    for header, slot in zip(headers, slots):
        exponent = slot.at(EXPONENT).load()
        if slot is not result:
            with body.exit_if(exponent.test("sgt", most)):
                body.ret(False)
        is_zero = exponent.test("slt", -most)
        header.at(0).store(settings["limbs"] * LIMB_BITS)
        header.at(1).store(is_zero.choose(body.integer(1), slot.at(SIGN).load() | 1))
        header.at(2).store(is_zero.choose(body.integer(registers.MPFR_ZERO), exponent))
        header.at(3).store(slot.at(HEAD))
    function = body.named("ptr", "@functions")[0].at(statement["function"] - 1).load("ptr")
    for relation, count in (("ule", 2), ("ugt", 3)):
        with body.only_if(statement["function"].test(relation, len(UNARY))):
            body.line(f"call i32 {function.name}({', '.join(map(str, headers[:count]))}, i32 0)")
    exponent = headers[0].at(2).load()
    with body.exit_if(exponent.test("sgt", most) | (exponent - (registers.MPFR_ZERO + 1)).test("ult", 2)):
        body.ret(False)  # MPFR marks NaN and infinity by the two exponents after that of zero
    is_zero = exponent.test("slt", -most)
    for word in (EXPONENT, SIZE):
        result.at(word).store(is_zero.choose(body.integer(ZERO_EXPONENT), exponent))
    sign = headers[0].at(1).load("i32").op("ashr", 1).to(64, signed=True)
    result.at(SIGN).store(is_zero.choose(body.integer(0), sign))
    with body.only_if(is_zero), body.loop(settings["limbs"]) as limb:
        result.at(limb + HEAD).store(body.integer(0))
    body.ret(True)
    return body


def _run() -> FunctionBody:
    """Write the LLVM function that carries out a sweep, and returns the index of a failed statement or −1."""
    body = FunctionBody("i64 @run(ptr %settings, ptr %sweep)")
    given, sweep_address = body.named("ptr", "%settings", "%sweep")
    settings, sweep = NamedWords(given, SETTINGS), NamedWords(sweep_address, _SWEEP)
    with body.loop(sweep["orders"]) as counted:
        k = sweep["first_order"] + counted
        version = settings.address("versions").at(
            sweep["is_whole"].test("ne", 0).choose(body.integer(0), k * 2)
        )
        function, limbs = version.load("ptr").name, version.at(1).load()
        with body.loop(sweep["statements"]) as n:
            address = settings.address("statements").at((sweep["first"] + n) * len(STATEMENT))
            statement = NamedWords(address, STATEMENT)
            with body.only_if((k - statement["first_order"]).test("ult", statement["orders"])):
                with body.only_if(statement["function"].test("eq", 0)):
                    body.line(f"call void {function}({given}, {address}, {k}, {limbs})")
                with (
                    body.only_if(statement["function"].test("ne", 0)),
                    body.exit_if(body.call("i1", "call", given, address) ^ 1),
                ):
                    body.ret(sweep["first"] + n)
    body.ret(body.integer(-1))
    return body


def _radius() -> FunctionBody:
    """Write the LLVM function that does the same as `PlainSeries.radius`."""
    body = FunctionBody(
        "i64 @radius(ptr %settings, ptr %group, i64 %most, i64 %leading, i64 %slack, i64 %decay)"
    )
    given, group = body.named("ptr", "%settings", "%group")
    most, leading, slack, decay = body.named("i64", "%most", "%leading", "%slack", "%decay")
    stride, radius = NamedWords(given, SETTINGS)["limbs"] + HEAD, body.variable(most)
    bounds, bound = body.value("ptr", f"alloca i64, {leading + 1}"), body.variable(most)

    def level_of(slot: Value) -> Value:
        return (slot.at(EXPONENT).load() - 1) * LEVELS_PER_BIT + ((slot.at(stride - 1).load() >> 55) & 255)

    def largest(term: Callable[[Value, Value], Value]) -> Value:
        found = body.variable(body.integer(-(2**62)))
        with body.loop(leading + 1) as k:
            found.store(larger(found.load(), term(k, bounds.at(k).load())))
        return found.load()

    def floor_quotient(top: Value, bottom: Value) -> Value:
        return top.op("sdiv", bottom) + top.op("srem", bottom).op("ashr", 63)

    with body.loop(group.load() * 2, 2) as entry:
        row, length = group.at(entry + 1).load("ptr"), group.at(entry + 2).load()
        with body.loop(leading + 1) as k:
            slot = row.at(k * stride)
            level, size = level_of(slot), (slot.at(SIZE).load() - 1) * LEVELS_PER_BIT
            bounds.at(k).store(slack + leading.test("ne", 0).choose(larger(level, size), level) - k * decay)
        bound.store(largest(lambda k, each: each + k * radius.load()))
        with body.loop(length - 1 - leading) as counted:
            j = length - 1 - counted
            slot = row.at(j * stride)
            level = level_of(slot)
            is_above = (level + j * radius.load()).test("sgt", bound.load())
            with body.only_if(is_above & slot.at(EXPONENT).load().test("ne", ZERO_EXPONENT)):
                allowed = largest(lambda k, each: floor_quotient(each - level, j - k))
                radius.store(smaller(radius.load(), larger(allowed, body.integer(LOWEST_LEVEL))))
                bound.store(largest(lambda k, each: each + k * radius.load()))
    body.ret(radius.load())
    return body


def _plain_sign() -> FunctionBody:
    """Write the LLVM function for `plain_sign`. Its step is a double, passed as bits, times 2**exponent.

    A series keeps its sign if its later terms together are well below the first, or if it is monotonic and
    ends well on the same side of zero.
    """
    body = FunctionBody("i64 @plain_sign(ptr %row, i64 %length, i64 %stride, i64 %step, i64 %exponent)")
    (row,) = body.named("ptr", "%row")
    length, stride, step, exponent = body.named("i64", "%length", "%stride", "%step", "%exponent")
    zero, one, near, sixteenth = body.named("double", "0.0", "1.0", "0.9375", "0.0625")
    own = row.at(EXPONENT).load()
    with body.exit_if(own.test("eq", ZERO_EXPONENT) | (row.at(SIZE).load() - own).test("sgt", 12)):
        body.ret(body.integer(0))
    first = row.at(stride - 1).load().cast("uitofp", "double")
    power, total, sizes, bend, slope = map(body.variable, (one, first, zero, zero, zero))

    def increase(sum_so_far: Value, term: Value) -> None:
        sum_so_far.store(sum_so_far.load("double").op("fadd", term))

    with body.loop(length - 1) as before:
        k = before + 1
        slot = row.at(k * stride)
        power.store(power.load("double").op("fmul", step.cast("bitcast", "double")))
        shift = slot.at(EXPONENT).load() + k * exponent - own
        shift = smaller(larger(shift, body.integer(-900)), body.integer(99))
        scale = shift + 1023 << 52 | (slot.at(SIGN).load() ^ row.at(SIGN).load()) << 63
        top = slot.at(stride - 1).load().cast("uitofp", "double")
        term = top.op("fmul", power.load("double")).op("fmul", scale.cast("bitcast", "double"))
        size = body.call("double", "llvm.fabs.f64", term)
        increase(total, term)
        increase(sizes, size)
        increase(slope, k.test("eq", 1).choose(size, zero))
        increase(bend, k.test("eq", 1).choose(zero, size.op("fmul", k.cast("sitofp", "double"))))

    def is_below(small: Value, factor: Value, large: Value) -> Value:
        return small.op("fcmp olt", large.op("fmul", factor), "i1")

    margin = first.op("fadd", sizes.load("double")).op("fmul", sixteenth)
    is_monotonic = is_below(bend.load("double"), near, slope.load("double"))
    ends_on_same_side = is_below(margin, one, total.load("double"))
    stays = is_below(sizes.load("double"), near, first) | is_monotonic & ends_on_same_side
    body.ret(stays.choose(row.at(SIGN).load() | 1, 0))
    return body


@functools.cache
def _kernel() -> tuple[NativeFunction, NativeFunction, NativeFunction]:
    """Compile the functions that serve every precision."""
    declarations = [f"declare i32 @gmpy2.mpfr_{name}(ptr, ptr, i32)" for name in UNARY]
    declarations += [f"declare i32 @gmpy2.mpfr_{name}(ptr, ptr, ptr, i32)" for name in BINARY]
    addresses = ", ".join(f"ptr @gmpy2.mpfr_{name}" for name in _FUNCTIONS[1:])
    table = f"@functions = internal constant [{len(_FUNCTIONS) - 1} x ptr] [{addresses}]"
    module = Module("\n".join(map(str, [*declarations, table, _call(), _run(), _radius(), _plain_sign()])))
    return module.function("run", 2), module.function("radius", 6), module.function("plain_sign", 5)


@functools.cache
def _sum(limbs: int | None) -> NativeFunction:
    """Compile the function that carries out one sum with this many limbs, or with any number if None."""
    return Module("\n".join([*DECLARATIONS, str(Sum(limbs))])).function("sum", 4)


def _address_of(words: "array[int]") -> int:
    return words.buffer_info()[0]


class CompiledSeries:
    """The coefficients of a sheet's rows, and the machine code that carries out its statements on them.

    It stands in for `PlainSeries`, and gives the same bits. `memory` holds the slots, row after row.
    """

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._bits = sheet, sheet.bits
        self._run, self._radius, self._plain_sign = _kernel()
        limbs = sheet.limbs[0]
        self._stride, self._slot = HEAD + limbs, struct.Struct(f"<qqq{8 * limbs}s")
        self._starts = list(accumulate((length * self._stride for length in sheet.lengths), initial=0))
        self.memory = array("q", [ZERO_EXPONENT, 0, ZERO_EXPONENT, *[0] * limbs]) * sum(sheet.lengths)
        parts = (part for statement in sheet.statements for part in statement.parts)
        self._parts = array("q", (word for part in parts for word in self._part(part)))
        self._statements = array("q", self._statement_words(sheet.statements))
        self._versions = array("q")
        # This list keeps the code alive. If two threads compile at once, the cache keeps only one's copy.
        self._sums = [_sum(count if count <= _MAX_FIXED_LIMBS else None) for count in sheet.limbs]
        for function, count in zip(self._sums, sheet.limbs):
            self._versions.extend((entry_point(function), count))
        self._groups = [
            array(
                "q", [len(rows), *(word for row in rows for word in (self._address(row), sheet.lengths[row]))]
            )
            for rows in sheet.groups
        ]
        self._scratch = array("q", [0]) * (4 * limbs + 8)
        self._settings = array(
            "q", [limbs, *map(_address_of, (self._statements, self._versions, self._scratch))]
        )
        self._settings_address = _address_of(self._settings)
        self._sweeps: dict[tuple[int, int, bool], array[int]] = {}
        for row, coefficients in sheet.constants.items():
            for order, value in enumerate(coefficients):
                self.put(row, value, order)

    def _address(self, row: int, order: int = 0) -> int:
        return _address_of(self.memory) + 8 * (self._starts[row] + order * self._stride)

    def _part(self, part: Part) -> Sequence[int]:
        """Return the words that describe one part of a statement, in the order of `PART`."""
        check_time()
        a_length, b_length = self._sheet.lengths[part.a], self._sheet.lengths[part.b]
        forwards = part.terms == Terms.POINTWISE  # that sum is a convolution with b read backwards
        b = self._address(part.b, forwards * (b_length - 1))
        b_stride = -self._stride if forwards else self._stride
        return self._address(part.a), b, b_stride, a_length, b_length, part.terms, -part.negative, *part[4:]

    def _statement_words(self, statements: Sequence[Statement]) -> Iterator[int]:
        """Yield the words that describe each statement, in the order of `STATEMENT`."""
        parts_address = _address_of(self._parts)
        for result, orders, parts, factors, lag, function in statements:
            yield from (orders.start, len(orders), _FUNCTIONS.index(function), self._address(result, lag))
            yield from (parts_address, len(parts), len(factors))
            for factor in [*factors, *factors, result, result][:2]:
                yield from (self._address(factor), self._stride * (self._sheet.lengths[factor] > 1))
            parts_address += 8 * len(PART) * len(parts)

    def put(self, row: int, value: Exact, order: int = 0) -> None:
        """Set one coefficient to a rational, rounded towards zero."""
        mantissa, exponent = to_floating(value, self._bits)
        limbs = abs(mantissa).to_bytes(self._bits // 8, "little")
        offset = 8 * (self._starts[row] + order * self._stride)
        self._slot.pack_into(self.memory, offset, exponent, -(mantissa < 0), exponent, limbs)

    def floating(self, row: int, order: int = 0) -> tuple[int, int]:
        """Return one coefficient's mantissa and exponent, as `to_floating` gives them."""
        offset = 8 * (self._starts[row] + order * self._stride)
        exponent, sign, _, limbs = self._slot.unpack_from(self.memory, offset)
        mantissa = int.from_bytes(limbs, "little")
        return -mantissa if sign else mantissa, exponent

    def leading_floats(self, row: int, count: int) -> list[tuple[float, int]]:
        """Return a row's first coefficients, each as a fraction of about 53 bits and a binary exponent."""
        memory, stride, start = self.memory, self._stride, self._starts[row]
        end = min(self._starts[row + 1], start + count * stride)
        exponents, signs, tops = (
            memory[start + word : end : stride] for word in (EXPONENT, SIGN, stride - 1)
        )
        return [((top % 2**64) * (sign | 1) * 2.0**-64, e) for e, sign, top in zip(exponents, signs, tops)]

    def plain_sign(self, row: int, step: Exact) -> int:
        """Return 1 or −1 if a quick test shows that a series keeps that sign over the step, or else 0."""
        top, bottom = step.numerator, step.denominator  # a step is a short integer over a power of two
        length = top.bit_length()
        fraction = _WORD.unpack(_DOUBLE.pack(int(top) / (1 << length)))[0]
        exponent = length + 1 - bottom.bit_length()
        return self._plain_sign(
            self._address(row), self._sheet.lengths[row], self._stride, fraction, exponent
        )

    def size_level(self, row: int, order: int) -> int:
        """Return the level that one coefficient would have without cancellation."""
        start = self._starts[row] + order * self._stride
        memory = self.memory
        exponent, size, top = memory[start + EXPONENT], memory[start + SIZE], memory[start + self._stride - 1]
        return max((exponent - 1) * LEVELS_PER_BIT + (top >> 55 & 255), (size - 1) * LEVELS_PER_BIT)

    def levels_above_noise(self, row: int, noise: int) -> dict[int, int]:
        """Return a row's levels by order, except for zeros and terms that cancelled by `noise` bits."""
        words, stride = self.memory[self._starts[row] : self._starts[row + 1]], self._stride
        return {
            k: (own - 1) * LEVELS_PER_BIT + (top >> 55 & 255)
            for k, (own, size, top) in enumerate(
                zip(words[::stride], words[SIZE::stride], words[stride - 1 :: stride])
            )
            if own > ZERO_EXPONENT and own > size - noise
        }

    def run(self, sweep: Sweep, whole: bool = False) -> int | None:
        """Carry out a sweep, as `PlainSeries.run` does."""
        statements, orders = sweep
        if len(orders) > 1 and len(statements) * len(orders) * self._stride > _LONG_SWEEP:
            for k in orders:
                check_time()
                if (index := self.run(Sweep(statements, range(k, k + 1)), whole)) is not None:
                    return index
            return None
        if (words := self._sweeps.get(key := (statements.start, orders.start, whole))) is None:
            words = array("q", [statements.start, len(statements), orders.start, len(orders), whole])
            self._sweeps[key] = words
        failed = self._run(self._settings_address, words.buffer_info()[0])
        return None if failed < 0 else failed

    def radius(self, group: int, most: int, leading: int, slack: int, decay: int) -> int:
        """Return the level of a group's radius, which `PlainSeries.radius` defines."""
        address = self._groups[group].buffer_info()[0]
        return self._radius(self._settings_address, address, most, leading, slack, decay)
