"""Printing many packed numbers as decimals with one call of machine code.

The text is the same as that of `arithmetic.printing.scientific`. MPFR supplies the digits.
"""

import ctypes
import functools

from mpsymint.compiler.assembly import FunctionBody, Value
from mpsymint.compiler.native import Module, NativeFunction
from mpsymint.compiler.registers import MPFR_ZERO, Packed

_ROOM = 16  # the bytes that a number needs beside its digits, for signs, a point, an exponent and a comma


class _Writer(FunctionBody):
    """The LLVM function that writes numbers to a buffer, each followed by a comma, and returns the length."""

    def __init__(self) -> None:
        super().__init__(
            "i64 @write(ptr %numbers, i64 %count, i64 %limbs, i64 %bits, i64 %digits, ptr %text)"
        )
        numbers, self.text = self.named("ptr", "%numbers", "%text")
        count, limbs, bits, digits = self.named("i64", "%count", "%limbs", "%bits", "%digits")
        header, power = self.value("ptr", "alloca [4 x i64]"), self.variable(self.integer(0))
        self.length = self.variable(self.integer(0))
        with self.loop(count) as k:
            number = numbers.at(k * (limbs + 2))
            is_zero = number.load().test("eq", MPFR_ZERO)
            self.add(self.character("0"), is_zero)
            with self.only_if(is_zero ^ 1):
                self.add(self.character("-"), number.at(1).load().test("ne", 0))
                for index, field in enumerate(
                    [bits, self.integer(1), number.load(), number.at(limbs + 2 - (bits + 63 >> 6))]
                ):
                    header.at(index).store(field)
                figures = self.text.at(self.length.load() + 1, "i8")
                self.call("ptr", "gmpy2.mpfr_get_str", figures, power, "i32 10", digits, header, "i32 0")
                self.add(figures.load("i8"))
                self.add(self.character("."))
                self.length.store(self.length.load() + digits - 1)
                self.exponent(power.load() - 1)
            self.add(self.character(","))
        self.ret(self.length.load())

    def character(self, text: str) -> Value:
        return self.integer(ord(text), 8)

    def add(self, character: Value, wanted: Value | None = None) -> None:
        """Append a character to the text. If `wanted` is given, do so only where it holds."""
        self.text.at(self.length.load(), "i8").store(character)
        self.length.store(self.length.load() + (wanted.to(64) if wanted else 1))

    def exponent(self, power: Value) -> None:
        """Append a decimal exponent with its sign and at least two digits, such as e-07."""
        negative = power.test("slt", 0)
        size = negative.choose(power * -1, power)
        self.add(self.character("e"))
        self.add(negative.choose(self.character("-"), ord("+")))
        for place in range(8, -1, -1):
            figure = size.op("udiv", 10**place).op("urem", 10).to(8) + ord("0")
            self.add(figure, size.test("uge", 10**place) if place > 1 else None)


@functools.cache
def _writer() -> NativeFunction:
    module = Module(f"declare ptr @gmpy2.mpfr_get_str(ptr, ptr, i32, i64, ptr, i32)\n{_Writer()}")
    return module.function("write", 6)


def texts(numbers: Packed, digits: int) -> list[str]:
    """Return each number in scientific notation, with this many significant digits (at least 2)."""
    count, number = len(numbers), numbers.format
    data, text = bytearray(numbers.data), bytearray(count * (digits + _ROOM))
    source, target = (ctypes.addressof(ctypes.c_char.from_buffer(each)) for each in (data, text))
    length = _writer()(source, count, number.limbs, number.bits, digits, target)
    return text[: length - 1].decode().split(",")
