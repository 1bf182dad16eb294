"""How the machine stores a number, and the conversions between its numbers and Python's.

A *register* holds one number in 64-bit words: the exponent, the sign (0 or −1), and then the *limbs* of the
mantissa, lowest first. As in MPFR, the mantissa is a fraction whose top bit is set. It has some spare bits at
its lower end, for rounding. A double uses only the first word. Elsewhere in the compiler, a register is named
by its offset in bytes from the start of the machine's memory.
"""

import functools
import struct
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Values, to_exact
from mpsymint.type_names import Nested

MPFR_ZERO = 1 - 2**63  # the exponent by which MPFR marks a zero
MOST_EXPONENT = 2**28  # well inside gmpy2's range, so that overflow and underflow are left to Python
SPARE_BITS = 11
SIGN_OFFSET, MANTISSA_OFFSET = 8, 16

Shape: TypeAlias = Nested
"""How some numbers are nested: a tuple for each sequence, and None for each number."""


class CannotCompile(BaseException):
    """The signal that a whole program cannot run on the machine, and must be left to Python.

    It is not an `Exception`, so that a user's flow does not catch it by accident.
    """


class Format:
    """The layout of a register at one precision: `size` bytes, with `limbs` limbs of `width` bits in all."""

    def __init__(self, bits: int) -> None:
        self.bits, self.limbs = bits, (bits + SPARE_BITS + 63) // 64
        self.width, self.size = 64 * self.limbs, MANTISSA_OFFSET + 8 * self.limbs
        self._struct = struct.Struct(f"<qq{8 * self.limbs}s")
        self._mpfr = gmpy2.context(precision=bits)

    def __reduce__(self) -> tuple[object, ...]:
        return Format, (self.bits,)

    def encode(self, number: Number) -> bytes:
        """Return a register's bytes. Raise `OverflowError` if the number is out of range or too long."""
        if isinstance(number, float):
            return struct.pack("<d", number).ljust(self.size, b"\0")
        sign = -gmpy2.is_signed(number)
        if not number:
            return self._struct.pack(MPFR_ZERO, sign, b"")
        mantissa, exponent = map(int, number.as_mantissa_exp())
        length = mantissa.bit_length()
        if abs(exponent + length) > MOST_EXPONENT or length > self.bits:
            raise OverflowError
        limbs = (abs(mantissa) << self.width - length).to_bytes(8 * self.limbs, "little")
        return self._struct.pack(exponent + length, sign, limbs)

    def parts(self, data: bytes) -> Iterator[tuple[int, int, int]]:
        """Yield the sign word, m and e of each number in `data`, where its absolute value is m·2**e."""
        width = self.width
        for exponent, sign, limbs in self._struct.iter_unpack(data):
            mantissa = int.from_bytes(limbs, "little")
            yield sign, mantissa, exponent - width if mantissa else 0

    def decode(self, data: bytes) -> list[Number]:
        """Return the numbers in consecutive registers as gmpy2 numbers."""
        mpfr, numbers = self._mpfr, []
        for sign, mantissa, exponent in self.parts(data):
            size = mpfr.mul_2exp(mantissa, exponent) if exponent > 0 else mpfr.div_2exp(mantissa, -exponent)
            numbers.append(mpfr.minus(size) if sign else size)
        return numbers

    def data(self, numbers: Nested) -> bytes:
        """Return the bytes of consecutive registers that hold these numbers, or raise `CannotCompile`.

        The numbers may be in nested sequences, or be `Packed` at this precision or a lower one.
        """
        if not isinstance(numbers, Packed):
            try:
                return b"".join(map(self.encode, leaves(numbers)))
            except OverflowError as error:
                raise CannotCompile("a number is out of the machine's range") from error
            except (TypeError, AttributeError) as error:
                raise CannotCompile("a function returned something that is not one of our numbers") from error
        if numbers.format.limbs == self.limbs:
            return numbers.data
        narrow, wide = _widening(numbers.format.limbs, self.limbs, len(numbers))
        return wide.pack(*narrow.unpack(numbers.data))


@functools.lru_cache(maxsize=64)
def _widening(before: int, after: int, count: int) -> tuple[struct.Struct, ...]:
    """Return the layouts that read `count` numbers of `before` limbs, and write them with `after` limbs."""
    return tuple(
        struct.Struct(f"16s{8 * (limbs - before)}x{8 * before}s" * count) for limbs in (before, after)
    )


class Packed:
    """Numbers, nested as in `shape`, that are kept as the bytes of their registers until they are needed."""

    __slots__ = ("data", "format", "shape")

    def __init__(self, number_format: Format, data: bytes, shape: Shape) -> None:
        self.format, self.data, self.shape = number_format, data, shape

    def __len__(self) -> int:
        return len(self.data) // self.format.size

    def __reduce__(self) -> tuple[object, ...]:
        return Packed, (self.format, self.data, self.shape)


Numbers: TypeAlias = Packed | Sequence[Number]
"""The numbers of one state. Compiled code leaves them packed, and `exact_values` reads either form."""


def unpacked(numbers: Nested) -> Nested:
    """Return packed numbers as gmpy2 numbers in nested tuples, and anything else as it is."""
    if not isinstance(numbers, Packed):
        return numbers
    return shaped_like(numbers.shape, iter(numbers.format.decode(numbers.data)))


def exact_values(numbers: Nested) -> Values:
    """Return a flat sequence of numbers, which may be packed, as exact rationals."""
    if not isinstance(numbers, Packed):
        return tuple(map(to_exact, numbers))
    parts = numbers.format.parts(numbers.data)
    return tuple(
        [mpq(-m if sign else m, 1 << -e) if e < 0 else mpq((-m if sign else m) << e) for sign, m, e in parts]
    )


def leaves(nested: Nested) -> Iterator[Number]:
    """Yield the numbers in nested lists and tuples, from left to right."""
    for item in nested:
        if isinstance(item, list | tuple):
            yield from leaves(item)
        else:
            yield item


def shape_of(nested: Nested) -> Shape:
    """Return how these numbers are nested. They may be packed."""
    if isinstance(nested, Packed):
        return nested.shape
    return tuple(map(shape_of, nested)) if isinstance(nested, list | tuple) else None


def shaped_like(shape: Shape, numbers: Iterator[Number]) -> Nested:
    """Take numbers from an iterator, and arrange them in nested tuples of this shape.

    >>> shaped_like(shape_of([1, [2, 3]]), iter([7, 8, 9]))
    (7, (8, 9))
    """
    if shape is None:
        return next(numbers)
    return tuple([next(numbers) if item is None else shaped_like(item, numbers) for item in shape])
