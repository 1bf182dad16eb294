"""Floating-point numbers that mpmath computes, but that behave exactly as gmpy2's do.

mpmath's own `mpf` has no negative zero and no limit on its exponent. It becomes complex or infinite where
gmpy2 raises an error, does not round powers and functions correctly, and loses digits when it is copied. A
user's flow would notice each of these differences. So these numbers take only their low-level arithmetic from
mpmath, and raise gmpy2's errors.
"""

import numbers
import operator
from collections.abc import Callable
from typing import TypeAlias

import gmpy2
from gmpy2 import DivisionByZeroError, InvalidOperationError, OverflowResultError
from mpmath import libmp
from mpmath.libmp import fnan, fone, fzero, mpf_add, mpf_div, mpf_mul

from mpsymint.arithmetic.exact import Exact, ExactLike, to_exact, to_fraction
from mpsymint.arithmetic.formatting import formatted
from mpsymint.arithmetic.functions import ELEMENTARY

Raw: TypeAlias = tuple[int, int, int, int]
"""A number as mpmath stores it: the sign bit, an odd mantissa, the exponent and the mantissa's length."""

_Method: TypeAlias = Callable[["MpmathNumber", ExactLike], "MpmathNumber"]

_MINUS_ZERO: Raw = (0, fzero[1], 0, 0)  # mpmath takes it for zero; only `is` tells them apart
_MAX_EXPONENT = 2**30 - 1
_GUARD_BITS, _DOUBTFUL_BITS = 64, 16


def drops_sign_of_zero(power: object) -> bool:
    """Tell whether this is an odd power for which gmpy2 gives (−0)**power = +0, as for a small int."""
    if not isinstance(power, numbers.Integral) or int(power) < 0 or not int(power) % 2:
        return False
    return not gmpy2.is_signed(gmpy2.zero(-1) ** power)


def _is_signed(x: Raw) -> bool:
    return bool(x[0]) or x is _MINUS_ZERO


def _zero(is_signed: bool) -> Raw:
    return _MINUS_ZERO if is_signed else fzero


def _negated(x: Raw) -> Raw:
    return _zero(x is not _MINUS_ZERO) if x == fzero else libmp.mpf_neg(x)


def _in_range(x: Raw) -> Raw:
    """Raise an error for an overflow or a NaN, and round an underflow to zero or to the smallest number."""
    sign, mantissa, exponent, length = x
    if x == fnan:
        raise InvalidOperationError("invalid operation")
    if exponent + length > _MAX_EXPONENT:
        raise OverflowResultError("overflow")
    if exponent + length >= -_MAX_EXPONENT:
        return x
    is_over_half = exponent + length == -_MAX_EXPONENT - 1 and mantissa > 1
    return (sign, fone[1], -_MAX_EXPONENT - 1, 1) if is_over_half else _zero(bool(sign))


def _correctly_rounded(function: Callable[..., Raw], bits: int, *arguments: Raw) -> Raw:
    """Evaluate one of mpmath's functions with enough extra bits to round its result correctly.

    Extra bits are added for as long as the result looks like a tie between two numbers. One that still does
    after thousands of bits is taken to be an exact tie, as a power such as 3**16 can be.
    """
    guard = _GUARD_BITS
    while True:
        near = libmp.mpf_pos(function(*arguments, bits + guard, "n"), bits + guard - _DOUBTFUL_BITS, "n")
        if near[3] != bits + 1 or guard > 4 * bits + 4096:
            return libmp.mpf_pos(near, bits, "n")
        guard *= 4


def _clamped(x: Raw) -> Raw:
    """Limit the size of an exponential's argument to 2**31, beyond which it is slow and out of range."""
    return (x[0], fone[1], 31, 1) if x[2] + x[3] > 31 else x


def _add(x: Raw, y: Raw, bits: int) -> Raw:
    total = mpf_add(x, y, bits, "n")
    return total if total[1] or total != fzero else _zero(x is _MINUS_ZERO and y is _MINUS_ZERO)


def _subtract(x: Raw, y: Raw, bits: int) -> Raw:
    return _add(x, (1 - y[0], y[1], y[2], y[3]) if y[1] else _negated(y), bits)


def _multiply(x: Raw, y: Raw, bits: int) -> Raw:
    product = mpf_mul(x, y, bits, "n")
    return product if product[1] or product != fzero else _zero(_is_signed(x) != _is_signed(y))


def _divide(x: Raw, y: Raw, bits: int, rounding: str = "n") -> Raw:
    if y == fzero:
        if x == fzero:
            return fnan
        raise DivisionByZeroError("division by zero")
    quotient = mpf_div(x, y, bits, rounding)
    return quotient if quotient[1] or quotient != fzero else _zero(_is_signed(x) != _is_signed(y))


def _floor_divide(x: Raw, y: Raw, bits: int) -> Raw:
    quotient = _divide(x, y, bits, "f")
    return libmp.mpf_floor(quotient) if quotient[1] else quotient


def _remainder(x: Raw, y: Raw, bits: int) -> Raw:
    if y == fzero:
        raise DivisionByZeroError("mod() modulo by zero")
    rest = libmp.mpf_mod(x, y, bits, "n")
    return _zero(_is_signed(y)) if rest == fzero else rest


def _positive_power(x: Raw, y: Raw, bits: int, rounding: str) -> Raw:
    bits += 40  # the integer part of y·log(x) uses up as many bits as this
    if y[2] + y[3] <= 10:
        return libmp.mpf_pow(x, y, bits, rounding)
    return libmp.mpf_exp(_clamped(mpf_mul(y, libmp.mpf_log(x, bits, rounding))), bits, rounding)


def _power(x: Raw, y: Raw, bits: int) -> Raw:
    if y == libmp.ftwo:
        return _multiply(x, x, bits)
    if y == fzero:
        return fone
    if x == fzero:
        size = _divide(fone, x, bits) if y[0] else fzero
    elif x[0] and y[2] < 0:
        return fnan
    else:
        size = _correctly_rounded(_positive_power, bits, libmp.mpf_abs(x), y)
    return _negated(size) if _is_signed(x) and y[2] == 0 else size  # only an odd power has exponent 0


def _atan2(y: Raw, x: Raw, bits: int) -> Raw:
    if y != fzero:
        return _correctly_rounded(libmp.mpf_atan2, bits, y, x)
    angle = libmp.mpf_pi(bits, "n") if _is_signed(x) else fzero
    return _negated(angle) if y is _MINUS_ZERO else angle


def _expm1(x: Raw, bits: int, rounding: str) -> Raw:
    if (lost := max(0, -x[2] - x[3])) > bits:
        return x
    return libmp.mpf_sub(libmp.mpf_exp(x, bits + lost, rounding), fone, bits, rounding)


def _log1p(x: Raw, bits: int, rounding: str) -> Raw:
    if -x[2] - x[3] > bits:
        return x
    return libmp.mpf_log(mpf_add(x, fone, 2 * bits, rounding), bits, rounding)


_NOT_IN_MPMATH = {"expm1": _expm1, "log1p": _log1p}


def _function(name: str, x: Raw, bits: int) -> Raw:
    """Return the correctly rounded value of a function of one number, or a NaN outside its domain."""
    if name in ("sqrt", "log", "log1p"):
        side = libmp.mpf_cmp(x, libmp.fnone if name == "log1p" else fzero)
        if side < 0:
            return fnan
        if not side and name != "sqrt":
            raise DivisionByZeroError("division by zero")
    if x == fzero:
        return fone if ELEMENTARY[name].exact == (0, 1) else x
    if name == "sqrt":
        return libmp.mpf_sqrt(x, bits, "n")
    argument = _clamped(x) if name in ("exp", "expm1", "sinh", "cosh", "tanh") else x
    return _correctly_rounded(_NOT_IN_MPMATH.get(name) or getattr(libmp, f"mpf_{name}"), bits, argument)


def _raw(operand: ExactLike, bits: int) -> Raw | None:
    """Convert an operand to mpmath's form, or return None if it is not a number.

    As in gmpy2, an integer or a binary number keeps all of its bits, but a fraction is rounded first.
    """
    if isinstance(operand, MpmathNumber):
        return operand._mpf_
    if isinstance(operand, int | numbers.Integral):
        return libmp.from_int(int(operand))
    if isinstance(operand, float):
        return libmp.from_float(operand) if operand else _zero(str(operand).startswith("-"))
    if isinstance(operand, numbers.Rational):
        return libmp.from_rational(int(operand.numerator), int(operand.denominator), bits, "n")
    if hasattr(operand, "_mpf_"):  # gmpy2 has this too, but does not keep the mantissa odd
        sign, mantissa, exponent, _ = operand._mpf_
        return libmp.from_man_exp(-mantissa if sign else mantissa, exponent) if mantissa else operand._mpf_
    return None


def _number(x: Raw, bits: int) -> "MpmathNumber":
    """Make an `MpmathNumber` from a raw value that is already rounded, and check its range."""
    number = MpmathNumber()
    number._mpf_ = x if x[1] and -_MAX_EXPONENT <= x[2] + x[3] <= _MAX_EXPONENT else _in_range(x)
    number.precision = bits
    return number


def _both_ways(operation: Callable[[Raw, Raw, int], Raw]) -> tuple[_Method, _Method]:
    """Return the methods of an operator for our number on its left, and for our number on its right."""

    def forward(self: "MpmathNumber", other: ExactLike) -> "MpmathNumber":
        bits = self.precision
        y = other._mpf_ if type(other) is MpmathNumber else _raw(other, bits)
        return NotImplemented if y is None else _number(operation(self._mpf_, y, bits), bits)

    def reflected(self: "MpmathNumber", other: ExactLike) -> "MpmathNumber":
        bits = self.precision
        x = _raw(other, bits)
        return NotImplemented if x is None else _number(operation(x, self._mpf_, bits), bits)

    return forward, reflected


def _comparison(relation: Callable[[int, int], bool]) -> Callable[["MpmathNumber", ExactLike], bool]:
    """Return the method for a comparison, which never rounds its operands."""

    def compare(self: "MpmathNumber", other: ExactLike) -> bool:
        x = self._mpf_
        if type(other) is not MpmathNumber and isinstance(other, numbers.Rational):  # exactly, not rounded
            x, other = mpf_mul(x, libmp.from_int(int(other.denominator))), other.numerator
        y = _raw(other, self.precision)
        if y is None:
            return NotImplemented
        return relation is operator.ne if y == fnan else relation(libmp.mpf_cmp(x, y), 0)

    return compare


class MpmathNumber:
    """A floating-point number that carries its own precision.

    An operation rounds to the precision of its left operand, or of its right one if only that is of this
    class.
    """

    __slots__ = ("_mpf_", "precision")
    _mpf_: Raw
    precision: int

    __add__, __radd__ = _both_ways(_add)
    __sub__, __rsub__ = _both_ways(_subtract)
    __mul__, __rmul__ = _both_ways(_multiply)
    __truediv__, __rtruediv__ = _both_ways(_divide)
    __floordiv__, __rfloordiv__ = _both_ways(_floor_divide)
    __mod__, __rmod__ = _both_ways(_remainder)
    _raised, __rpow__ = _both_ways(_power)
    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_comparison, (operator.gt, operator.ge, operator.ne))

    def __pow__(self, other: ExactLike) -> "MpmathNumber":
        return (-self if self._mpf_ is _MINUS_ZERO and drops_sign_of_zero(other) else self)._raised(other)

    def __divmod__(self, other: ExactLike) -> tuple["MpmathNumber", "MpmathNumber"]:
        if other == 0:
            raise DivisionByZeroError("divmod() division by zero")
        return self // other, self % other

    def __neg__(self) -> "MpmathNumber":
        return _number(_negated(self._mpf_), self.precision)

    def __pos__(self) -> "MpmathNumber":
        return self

    def __abs__(self) -> "MpmathNumber":
        return -self if _is_signed(self._mpf_) else self

    def __bool__(self) -> bool:
        return self._mpf_ != fzero

    def __hash__(self) -> int:
        return libmp.mpf_hash(self._mpf_)

    def __float__(self) -> float:
        x = self._mpf_
        if -1100 < x[2] + x[3] < -1020:  # mpmath rounds twice on the way to a subnormal
            return float(to_fraction(to_exact(self)))
        return -0.0 if x is _MINUS_ZERO else libmp.to_float(x, rnd="n")

    def __round__(self) -> int:
        return int(libmp.to_int(self._mpf_, "n"))

    __int__ = __round__  # as in gmpy2

    def __floor__(self) -> int:
        return int(libmp.to_int(self._mpf_, "f"))

    def __ceil__(self) -> int:
        return int(libmp.to_int(self._mpf_, "c"))

    def __trunc__(self) -> int:
        return int(libmp.to_int(self._mpf_, "d"))

    def __reduce__(self) -> tuple[object, ...]:
        if self._mpf_ is _MINUS_ZERO:
            return operator.neg, (-self,)
        return _number, (self._mpf_, self.precision)

    def __repr__(self) -> str:
        return libmp.to_str(self._mpf_, libmp.repr_dps(self.precision))

    def __format__(self, specification: str) -> str:
        return formatted(to_exact(self), specification, repr(self))


def nearest(value: Exact, bits: int) -> MpmathNumber:
    """Return the number of this many bits that is nearest to a rational."""
    return _number(libmp.from_rational(int(value.numerator), int(value.denominator), bits, "n"), bits)


def evaluated(name: str, bits: int, *arguments: ExactLike) -> MpmathNumber:
    """Return the correctly rounded value of atan2, or of one of the contexts' functions of one number."""
    raws = [raw for x in arguments if (raw := _raw(x, bits)) is not None]
    if len(raws) != len(arguments) or len(raws) != 1 + (name == "atan2"):
        raise TypeError(f"{name}() argument type not supported")
    return _number(
        _atan2(raws[0], raws[1], bits) if name == "atan2" else _function(name, raws[0], bits), bits
    )
