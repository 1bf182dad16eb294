"""How a number lies in memory: 64-bit words for its exponent, its sign (0 or −1) and its mantissa.

The mantissa has its top bit set, as in MPFR, and spare bits below, for rounding.
A double takes the first word only.
"""

import functools
import struct
from collections.abc import Iterator
from typing import Any

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Values, to_exact

ZERO_EXPONENT = 1 - 2**63  # MPFR's
MOST_EXPONENT = 2**28  # far inside gmpy2's range: whatever nears overflow or underflow is left to Python
SPARE_BITS = 11
SIGN_OFFSET, MANTISSA_OFFSET = 8, 16


class Unfit(BaseException):
    """The whole program must be left to Python. It is no Exception, lest a traced function catch it."""


class Format:
    def __init__(self, bits: int) -> None:
        self.bits, self.limbs = bits, (bits + SPARE_BITS + 63) // 64
        self.width, self.size = 64 * self.limbs, MANTISSA_OFFSET + 8 * self.limbs
        self._struct = struct.Struct(f"<qq{8 * self.limbs}s")
        self._mpfr = gmpy2.context(precision=bits)

    def __reduce__(self) -> tuple[Any, ...]:
        return Format, (self.bits,)

    def encode(self, number: Number) -> bytes:
        """Raises OverflowError for a number that is out of range, or has more bits than the format."""
        if isinstance(number, float):
            return struct.pack("<d", number).ljust(self.size, b"\0")
        sign = -gmpy2.is_signed(number)
        if not number:
            return self._struct.pack(ZERO_EXPONENT, sign, b"")
        mantissa, exponent = map(int, number.as_mantissa_exp())
        length = mantissa.bit_length()
        if abs(exponent + length) > MOST_EXPONENT or length > self.bits:
            raise OverflowError
        limbs = (abs(mantissa) << self.width - length).to_bytes(8 * self.limbs, "little")
        return self._struct.pack(exponent + length, sign, limbs)

    def parts(self, data: bytes) -> Iterator[tuple[int, int, int]]:
        """Each number's sign word, m and e, where its size is m · 2**e."""
        width = self.width
        for exponent, sign, limbs in self._struct.iter_unpack(data):
            mantissa = int.from_bytes(limbs, "little")
            yield sign, mantissa, exponent - width if mantissa else 0

    def decode(self, data: bytes) -> list[Number]:
        mpfr, numbers = self._mpfr, []
        for sign, mantissa, exponent in self.parts(data):
            size = mpfr.mul_2exp(mantissa, exponent) if exponent > 0 else mpfr.div_2exp(mantissa, -exponent)
            numbers.append(mpfr.minus(size) if sign else size)
        return numbers

    def data(self, numbers: Any) -> bytes:
        """Of numbers in nested sequences, or of packed ones with no more bits."""
        if not isinstance(numbers, Packed):
            try:
                return b"".join(map(self.encode, leaves(numbers)))
            except OverflowError as error:
                raise Unfit("a number is out of the machine's range") from error
            except (TypeError, AttributeError) as error:
                raise Unfit("a function returned something that is not one of our numbers") from error
        if numbers.format.limbs == self.limbs:
            return numbers.data
        narrow, wide = _widening(numbers.format.limbs, self.limbs, len(numbers))
        return wide.pack(*narrow.unpack(numbers.data))


@functools.lru_cache(maxsize=64)
def _widening(before: int, after: int, count: int) -> tuple[struct.Struct, ...]:
    return tuple(
        struct.Struct(f"16s{8 * (limbs - before)}x{8 * before}s" * count) for limbs in (before, after)
    )


class Packed:
    """Numbers that stay as the machine has them, until Python looks. `shape` is how they are nested."""

    __slots__ = ("data", "format", "shape")

    def __init__(self, number_format: Format, data: bytes, shape: Any) -> None:
        self.format, self.data, self.shape = number_format, data, shape

    def __len__(self) -> int:
        return len(self.data) // self.format.size

    def __reduce__(self) -> tuple[Any, ...]:
        return Packed, (self.format, self.data, self.shape)


def unpacked(numbers: Any) -> Any:
    if not isinstance(numbers, Packed):
        return numbers
    return shaped_like(numbers.shape, iter(numbers.format.decode(numbers.data)))


def exact_values(numbers: Any) -> Values:
    """Of a flat sequence, packed or not."""
    if not isinstance(numbers, Packed):
        return tuple(map(to_exact, numbers))
    parts = numbers.format.parts(numbers.data)
    return tuple(
        [mpq(-m if sign else m, 1 << -e) if e < 0 else mpq((-m if sign else m) << e) for sign, m, e in parts]
    )


def leaves(nested: Any) -> Iterator[Any]:
    for item in nested:
        if isinstance(item, list | tuple):
            yield from leaves(item)
        else:
            yield item


def shape_of(nested: Any) -> Any:
    if isinstance(nested, Packed):
        return nested.shape
    return tuple(map(shape_of, nested)) if isinstance(nested, list | tuple) else None


def shaped_like(shape: Any, numbers: Iterator[Any]) -> Any:
    if shape is None:
        return next(numbers)
    return tuple([next(numbers) if item is None else shaped_like(item, numbers) for item in shape])
