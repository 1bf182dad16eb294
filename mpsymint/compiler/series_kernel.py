"""The statements of `series` in machine code, compiled once for all sheets and precisions.

A limb is four digits of 24 bits, each in a 32-bit word. A number's digits lie lowest first, and the highest
is signed. So to cut it down is to start later. Products of digits add up in 64-bit lanes, with no carry
between them.
"""

import functools
import struct
from array import array
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from mpsymint.compiler.assembly import Body, Value
from mpsymint.compiler.native import Module
from mpsymint.compiler.series import DIGIT_BITS, LANES, LIMB_BITS, Integer, Precision, Products, Sheet

_MASK = 2**DIGIT_BITS - 1
_MOST_LIMBS, _MOST_SHORT = 64, 2  # short numbers have their own code
_SUMS, _DIGITS = f"<{LANES} x i64>", f"<{LANES} x i32>"
_STATEMENT = ("size", "result", "rows", "row_limbs", "divisor", "dropped", "parts", "first_part")
_PART = ("weight", "table", "first", "second", "terms")
_SETTINGS = ("memory", "statements", "parts", "tables", "stride", "most", "least", "headroom")


def _fields(record: Value, names: Sequence[str]) -> dict[str, Value]:
    return {name: record.at(k).load() for k, name in enumerate(names)}


class _Statement(Body):
    """Carries out one statement, and returns the size of its results."""

    def __init__(self, name: str, limbs: int | None) -> None:
        super().__init__(f"internal i64 @{name}(ptr %settings, ptr %statement, i64 %limbs) noinline")
        (self.limbs,), (self.nothing,) = (
            self.given("i64", limbs or "%limbs"),
            self.given(_SUMS, "zeroinitializer"),
        )
        self.columns, self.seen = (
            self.value("ptr", f"alloca [{2 * _MOST_LIMBS + 1} x {_SUMS}]") for _ in range(2)
        )
        self.is_general = limbs is None
        self.settings = _fields(self.given("ptr", "%settings")[0], _SETTINGS)
        self.statement = statement = _fields(self.given("ptr", "%statement")[0], _STATEMENT)
        self.unused = self.settings["stride"] - self.limbs
        self.memory = self.address("memory").at(self.unused, _DIGITS)
        self.count = self.limbs * (2 * LANES) + 1  # of a sum's digits
        self.clear(self.seen, self.limbs * 2 + 1, _SUMS)
        with self.loop(statement["rows"]) as row:
            self.clear(self.columns, self.limbs * 2 + 1, _SUMS)
            with self.loop(statement["parts"]) as p:
                self.gather(
                    row, _fields(self.address("parts").at((statement["first_part"] + p) * len(_PART)), _PART)
                )
            self.put(
                self.memory.at(statement["result"] + row * statement["row_limbs"], _DIGITS), self.carry()
            )
        self.give(self.size())

    def address(self, name: str) -> Value:
        return self.settings[name].cast("inttoptr", "ptr")

    def clear(self, start: Value, count: Value, kind: str) -> None:
        with self.loop(count) as k:
            self.line(
                f"store volatile {kind} zeroinitializer, {start.at(k, kind)}, align 4"
            )  # no call of memset

    def gather(self, row: Value, part: dict[str, Value]) -> None:
        tables, stride = self.address("tables"), self.settings["stride"]
        start, stop = (tables.at(part["table"] + row + k).load() for k in (0, 1))
        with self.loop(self.limbs * 2 - 1) as c:
            totals = [self.variable(self.nothing) for _ in range(LANES + 1)]
            lowest = c.test("sge", self.limbs).choose(c + 1 - self.limbs, 0)
            with self.loop(c + 1 - lowest * 2) as k:
                with self.loop(stop - start, 2) as pair:
                    a, b = (self.memory.at(tables.at(start + pair + side).load(), _DIGITS) for side in (0, 1))
                    a, b = (
                        a.at(part["first"] + lowest + k, _DIGITS),
                        b.at(part["second"] + c - lowest - k, _DIGITS),
                    )
                    with self.loop(part["terms"] * stride, stride) as n:
                        self.multiply(a.at(n, _DIGITS), b.at(n * -1, _DIGITS), totals[:LANES])
                if self.is_general:
                    self.make_room(totals)
            for half in (0, 1):  # digit i of one limb, times digit j of the other, belongs in column i + j
                column, total = self.columns.at(c + half, _SUMS), self.nothing
                for i, lanes in enumerate(totals):
                    picks = [
                        j if 0 <= (j := half * LANES + lane - i) < LANES else LANES for lane in range(LANES)
                    ]
                    total += self.picked(lanes.load(_SUMS), picks)
                column.store(column.load(_SUMS) + total * self.spread(part["weight"], LANES))

    def make_room(self, totals: list[Value]) -> None:
        places, mask = self.given(_SUMS, f"splat (i64 {DIGIT_BITS})", f"splat (i64 {_MASK})")
        for lower, higher in reversed(list(pairwise(totals))):
            higher.store(higher.load(_SUMS) + lower.load(_SUMS).op("ashr", places))
            lower.store(lower.load(_SUMS) & mask)

    def multiply(self, a: Value, b: Value, totals: list[Value]) -> None:
        right, half = b.load(_DIGITS).cast("sext", _SUMS), self.given(_SUMS, "splat (i64 32)")[0]
        for i, total in enumerate(totals):
            # So written, it becomes one load and one product of the lanes' lower halves.
            left = self.spread(a.at(i, "i32").load("i32"), 2 * LANES).cast("bitcast", _SUMS)
            total.store(total.load(_SUMS) + left.op("shl", half).op("ashr", half) * right)

    def picked(self, vector: Value, picks: Sequence[int]) -> Value:
        """A pick beyond the vector is zero."""
        mask = f"<{len(picks)} x i32> <{', '.join(f'i32 {k}' for k in picks)}>"
        return self.value(vector.kind, f"shufflevector {vector}, {vector.kind} zeroinitializer, {mask}")

    def spread(self, number: Value, lanes: int) -> Value:
        kind = f"<{lanes} x {number.kind}>"
        return self.picked(self.value(kind, f"insertelement {kind} poison, {number}, i32 0"), [0] * lanes)

    def carry(self) -> Value:
        """Turns the columns into digits, and returns their sign as 0 or −1."""
        carried = self.variable(self.integer(0))
        with self.loop(self.count) as c:
            total = carried.load() + self.columns.at(c).load()
            self.columns.at(c).store(total & _MASK)
            carried.store(total.op("ashr", DIGIT_BITS))
        return carried.load().op("ashr", 63)

    def put(self, result: Value, sign: Value) -> None:
        """Long division from the top. Turning the bits of a negative number makes it round down."""
        digits, divisor = self.limbs * LANES, self.statement["divisor"]
        first, rest = (
            digits - self.settings["headroom"].op("udiv", DIGIT_BITS),
            self.variable(self.integer(0)),
        )
        with self.loop(self.count - first) as k:
            c = self.count - 1 - k
            digit = self.variable((self.columns.at(c).load() ^ sign) & _MASK)
            self.seen.at(c).store(self.seen.at(c).load() | digit.load())
            with self.only_if((c - first).test("slt", digits)):
                with self.only_if(divisor.test("ne", 1)):
                    dividend = rest.load() << DIGIT_BITS | digit.load()
                    digit.store(dividend.op("udiv", divisor))
                    rest.store(dividend.op("urem", divisor))
                result.at(c - first, "i32").store(((digit.load() ^ sign) & _MASK).to(32))
        top = result.at(digits - 1, "i32")
        top.store(top.load("i32") | (sign << DIGIT_BITS).to(32))
        self.clear(result.at(self.unused * -1, _DIGITS), self.unused, _DIGITS)

    def size(self) -> Value:
        point = self.limbs * LIMB_BITS - self.settings["headroom"]
        length = self.variable(point)
        with self.loop(self.count) as c:
            seen = self.seen.at(c).load()
            length.store(
                seen.test("ne", 0).choose(c * DIGIT_BITS + 64 - (seen | 1).leading_zeros(), length.load())
            )
        return length.load() - point * 2


@functools.cache
def _kernel() -> Any:
    """run(settings, first, count) returns whether all these statements kept within the headroom."""
    versions = [
        _Statement("general", None),
        *(_Statement(f"limbs_{n}", n) for n in range(1, _MOST_SHORT + 1)),
    ]
    run = Body("i64 @run(ptr %settings, i64 %first, i64 %count)")
    given, version = run.given("ptr", "%settings", "@general")
    settings, (first, count) = _fields(given, _SETTINGS), run.given("i64", "%first", "%count")
    with run.loop(count) as k:
        statement = settings["statements"].cast("inttoptr", "ptr").at((first + k) * len(_STATEMENT))
        bits = settings["most"] - _fields(statement, _STATEMENT)["dropped"]
        bits = bits.test("sgt", settings["least"]).choose(bits, settings["least"])
        limbs = (bits + (LIMB_BITS - 1)).op("udiv", LIMB_BITS)
        for n in range(1, len(versions)):
            version = limbs.test("eq", n).choose(run.given("ptr", f"@limbs_{n}")[0], version)
        statement.store(size := run.value("i64", f"call i64 {version.name}({given}, {statement}, {limbs})"))
        with run.when(size.test("sge", settings["headroom"])):
            run.give(run.integer(0))
    run.give(run.integer(1))
    return Module("\n".join(map(str, [*versions, run]))).function("run", 3)


def fits(sheet: Sheet, limbs: int) -> bool:
    """Whether no lane can overflow."""
    pairs = functools.cache(lambda products: max(map(len, products.groups)))
    heaviest = max(
        sum(abs(part.weight) * part.terms * pairs(part.products) for part in statement.value.parts)
        for statement in sheet.statements
    )
    return limbs <= _MOST_LIMBS and heaviest * _MOST_SHORT * LANES < 2 ** (63 - 2 * DIGIT_BITS) - 1


class CompiledSeries:
    """Has the methods of `PlainSeries`. The sheet must be complete, and fit."""

    def __init__(self, sheet: Sheet, limbs: int) -> None:
        self._run, self._limbs = _kernel(), limbs
        self._starts = list(accumulate((length * limbs for length in sheet.lengths), initial=0))
        self._memory = array("i", [0]) * (LANES * self._starts[-1])
        self._statements, self._parts, self._tables = array("q"), array("q"), array("q")
        self._tight, self._spaced = (
            struct.Struct(digit * (LANES * limbs - 1) + "4s") for digit in ("3s", "3sx")
        )
        table = functools.cache(self._add_table)
        for rows, order, value, dropped in sheet.statements:
            result, row_limbs = self._starts[rows[0]] + order * limbs, sheet.lengths[rows[0]] * limbs
            parts = len(value.parts), len(self._parts) // len(_PART)
            self._statements.extend((0, result, len(rows), row_limbs, value.divisor, dropped, *parts))
            for weight, products, first, second, terms in value.parts:
                self._parts.extend((weight, table(products), first * limbs, second * limbs, terms))
        arrays = self._memory, self._statements, self._parts, self._tables
        self._settings = array("q", [*(each.buffer_info()[0] for each in arrays), limbs, 0, 0, 0])

    def _add_table(self, products: Products) -> int:
        """Where each row's pairs begin, and then the pairs."""
        place, groups = len(self._tables), products.groups
        self._tables.extend(accumulate((2 * len(group) for group in groups), initial=place + len(groups) + 1))
        self._tables.extend(self._starts[row] for group in groups for pair in group for row in pair)
        return place

    def _offsets(self, rows: range, order: int) -> list[int]:
        return [4 * LANES * (self._starts[row] + order * self._limbs) for row in rows]

    def put(self, rows: range, order: int, numbers: Sequence[Integer]) -> None:
        tight, spaced = self._tight, self._spaced
        for offset, number in zip(self._offsets(rows, order), numbers):
            spaced.pack_into(
                self._memory, offset, *tight.unpack(int(number).to_bytes(tight.size, "little", signed=True))
            )

    def get(self, rows: range, order: int) -> list[Integer]:
        digits = (self._spaced.unpack_from(self._memory, offset) for offset in self._offsets(rows, order))
        return [int.from_bytes(b"".join(number), "little", signed=True) for number in digits]

    def size(self, statement: int) -> int:
        return self._statements[statement * len(_STATEMENT)]

    def run(self, statements: range, precision: Precision) -> bool:
        self._settings[-3], self._settings[-2], self._settings[-1] = precision
        return bool(self._run(self._settings.buffer_info()[0], statements.start, len(statements)))
