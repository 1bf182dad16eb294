"""Exact rationals: reading a user's numbers without rounding them, and small tools for working with them.

Every input is kept as a rational until a precision is chosen, so "0.1" is one tenth at any precision.
"""

import numbers
import re
import warnings
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpq, mpz

from mpsymint.errors import InputError, MpsymintWarning, shown, warn
from mpsymint.limits import MAX_DECIMAL_EXPONENT, MAX_DIGITS
from mpsymint.type_names import Nested, Snapshot

Exact: TypeAlias = Any
"""An exact rational, which is a `gmpy2.mpq`."""
ExactLike: TypeAlias = Any
"""Text, an integer, a Fraction, a Decimal, a float, or an mpmath, gmpy2 or NumPy number."""
Values: TypeAlias = tuple[Exact, ...]
"""A system's whole state as one flat tuple: x, y, z, vx, vy, vz for each body, or q and then p."""

# Every reader uses this grammar. Fortran writes D or Q for E, and drops the letter before a long exponent.
_DECIMAL = re.compile(
    r"([+−-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[edq]([+−-]?\d+)|(?(3)(?<=\d)([+−-]\d{3,4})|(?!)))?", re.I | re.A
)
_HEXADECIMAL = re.compile(
    r"([+−-]?)0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?(?:p([+−-]?\d+))?", re.I | re.A
)
_MPFR = type(gmpy2.mpfr(0))
_GMPY2 = _MPFR, type(mpq(0))
_RATIONALS = int, type(mpq(0))  # the commonest inputs, which need no checks
_SHORT_BITS, _LONG_BITS = 14, 150  # a mantissa between these lengths may have been rounded by accident


class Numeral(NamedTuple):
    """The value of a number that was read from text, and how many digits it was written with."""

    value: Exact
    digits: int | None
    """The number of significant decimal digits, or None for a fraction or a hexadecimal float."""
    place: int = 0
    """The power of ten that the last digit counts."""


def parse_numeral(text: str) -> Numeral | None:
    """Read a decimal, a hexadecimal float or a fraction, and return None if the text is none of these."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if len(text) > 4 * MAX_DIGITS:
        raise InputError(f"{shown(text)} is too long for a number: give at most {MAX_DIGITS:,} digits")
    if text.count("/") == 1:
        top, bottom = map(parse_numeral, text.split("/"))
        if top is None or bottom is None:
            return None
        if not bottom.value:
            raise InputError(f"{shown(text)} divides by zero: give a finite number")
        return Numeral(top.value / bottom.value, None)
    if match := _DECIMAL.fullmatch(text):
        sign, whole, fraction, exponent, bare_exponent = match.groups("")
        place = _exponent(exponent or bare_exponent, text, MAX_DECIMAL_EXPONENT) - len(fraction)
        value = mpz(whole + fraction, 10) * mpq(10) ** place
        return Numeral(-value if sign == "-" else value, len((whole + fraction).lstrip("0")), place)
    if match := _HEXADECIMAL.fullmatch(text):
        sign, whole, fraction, exponent = match.groups("")
        place = _exponent(exponent, text, 4 * MAX_DECIMAL_EXPONENT) - 4 * len(fraction)
        value = mpz(whole + fraction, 16) * mpq(2) ** place
        return Numeral(-value if sign == "-" else value, None)
    return None


def is_decimal(text: str) -> bool:
    """Tell whether a text is a decimal number, which a fraction or a hexadecimal float is not."""
    return _DECIMAL.fullmatch(text) is not None


def split_numeral(text: str) -> tuple[str, str]:
    """Return the number that a text starts with, which is empty if there is none, and the rest of the text.

    >>> split_numeral("1/3 day"), split_numeral("2d3km/s"), split_numeral("km")
    (('1/3', ' day'), ('2d3', 'km/s'), ('', 'km'))
    """

    def end_of_number(start: int) -> int:
        match = _HEXADECIMAL.match(text, start) or _DECIMAL.match(text, start)
        return match.end() if match else 0

    end = end_of_number(0)
    if end and text.startswith("/", end):
        end = end_of_number(end + 1) or end
    return text[:end], text[end:]


def _exponent(digits: str, text: str, limit: int) -> int:
    """Read the exponent of the number `text`, and refuse one that is beyond the limit."""
    if len(digits) > 20 or abs(exponent := int(digits or 0)) > limit:
        raise InputError(f"the exponent of {shown(text)} is out of range: keep it within ±{limit:,}")
    return exponent


def exact(value: ExactLike, what: str = "a number") -> Exact:
    """Convert a number that a user gave to a rational, without rounding it.

    A binary floating-point number stands for its exact binary value. If it looks like the rounding of some
    other number, as 0.1 does, there is a warning. A quantity with a unit is refused, so a caller that can
    use the unit must convert the quantity first. `what` names the number in the messages.
    """
    if type(value) in _RATIONALS:
        return mpq(value)
    if hasattr(value, "unit") or hasattr(value, "units") or hasattr(value, "dtype"):
        value = _plain_number(value, what)
    if isinstance(value, str | Decimal):
        numeral = parse_numeral(str(value))
        if numeral is not None:
            return numeral.value
    elif not isinstance(value, bool):
        try:
            rational = to_exact(value)
        except (TypeError, ValueError, OverflowError, AttributeError):
            pass
        else:
            if warning := _rounding_warning(value, rational):
                warn(f"{what}: {warning}")
            return rational
    raise InputError(f"{what} must be a finite number such as 100, 0.1, 1e-3 or 1/3, not {shown(value)}")


def exact_bound(value: ExactLike, what: str) -> Exact:
    """Return a tolerance as an exact number. A float counts as the decimal that it prints as."""
    return exact(repr(float(value)) if isinstance(value, float) else value, what)


def _plain_number(value: ExactLike, what: str) -> ExactLike:
    """Take a number out of an array of no dimensions or a dimensionless quantity, and refuse any unit.

    No library of units is imported. Astropy calls the attribute `unit`, and Pint and unyt call it `units`.
    """
    unit = getattr(value, "unit", getattr(value, "units", None))
    if getattr(getattr(value, "dtype", None), "kind", "") == "m":  # NumPy counts a timedelta as an integer
        unit = value.dtype
    if unit is not None and str(unit) not in ("", "dimensionless"):
        raise InputError(
            f"{what} has the unit {shown(str(unit))}, but a plain number is needed here: "
            "convert it to the units of the system, and give its value alone"
        )
    if unit is not None:
        value = getattr(value, "value", value)
    return value[()] if getattr(value, "shape", None) == () and hasattr(value, "__getitem__") else value


class LibraryResult:
    """A base class that marks the library's own results, which get no warning when used as inputs."""

    __slots__ = ()


def _rounding_warning(value: ExactLike, rational: Exact) -> str | None:
    """Return a warning if a binary number looks like the accidental rounding of another, or else None."""
    if isinstance(value, numbers.Rational | LibraryResult) or not rational:
        return None
    kind = type(value).__name__
    if isinstance(value, _MPFR) or hasattr(value, "_mpf_"):
        odd = gmpy2.remove(abs(rational.numerator), 2)[0]
        figures = gmpy2.remove(abs(rational.numerator) * 5 ** (rational.denominator.bit_length() - 1), 10)[0]
        # A short decimal, or a few powers of two, is exact. A long mantissa was given its length on purpose.
        few_powers = gmpy2.popcount(odd ^ (odd >> 1)) <= 6
        if figures < 10**15 or few_powers or not _SHORT_BITS < odd.bit_length() < _LONG_BITS:
            return None
        return (
            f"the {kind} {float(value):.15g} has only {odd.bit_length()} bits, and means that binary value; "
            "write the number in quotes, or make it at 50 digits or more (set mpmath.mp.dps first)"
        )
    text = repr(float(value)) if isinstance(value, float) else str(value)
    if (numeral := parse_numeral(text)) is None or numeral.value == rational:
        return None
    meant = f"Fraction({text})" if isinstance(value, float) else "Fraction(*x.as_integer_ratio())"
    return (
        f"the {kind} {text} means its binary value, which is not the decimal; "
        f'write "{meant_by_float(rational) or text}" in quotes, or {meant} if you do mean the {kind}'
    )


def meant_by_float(value: Exact) -> str | None:
    """Return the number that a rounded double probably stands for, or None if the value is no such double.

    This is for advice in messages, and never for computing. Arithmetic may have left the double a few units
    in its last place away from a short decimal or a simple fraction.

    >>> [meant_by_float(mpq(x)) for x in (0.1, 0.1 + 0.2, 1 / 3, 2**0.5, 0.5, "0.1")]
    ['0.1', '0.3', '1/3', '1.4142135623730951', None, None]
    """
    if abs(binary_exponent(value)) > 1000:
        return None
    fraction = to_fraction(value)
    double = float(fraction)
    if Fraction(double) != fraction or Fraction(repr(double)) == fraction:
        return None
    simple = f"{double:.12g}", str(fraction.limit_denominator(1000))
    return next((x for x in simple if abs(Fraction(x) - fraction) * 2**51 <= abs(fraction)), repr(double))


def with_one_warning(
    read: Callable[[ExactLike], Exact], values: Iterable[ExactLike], whole: str, advice: str = ""
) -> list[Exact]:
    """Return what `read` makes of each value, and merge its warnings into one that counts them.

    `whole` is what the message calls the list, and `advice` ends the message if there were several.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MpsymintWarning)
        found = list(map(read, values))
    ours = [str(said.message) for said in caught if said.category is MpsymintWarning]
    for said in caught:
        if said.category is not MpsymintWarning:
            warnings.warn_explicit(said.message, said.category, said.filename, said.lineno)
    if len(ours) > 1:
        warn(f"{ours[0]}. The same goes for {len(ours) - 1:,} more of {whole}. {advice}".rstrip(". "))
    elif ours:
        warn(ours[0])
    return found


def to_exact(number: ExactLike) -> Exact:
    """Return the exact value of a finite binary or rational number. It takes no text, and never warns."""
    if isinstance(number, _GMPY2):
        return mpq(number)
    if hasattr(number, "_mpf_"):
        if hasattr(number, "rad") and not number.is_exact():  # flint's ball would give its midpoint
            raise ValueError("a ball is not one number")
        negative, mantissa, exponent, _ = number._mpf_
        if exponent and not mantissa:
            raise ValueError("not finite")
        return mpz(-mantissa if negative else mantissa) * mpq(2) ** exponent
    if isinstance(number, numbers.Rational):
        return mpq(int(number.numerator), int(number.denominator))
    return mpq(*number.as_integer_ratio())


def to_fraction(value: Exact) -> Fraction:
    """Convert a gmpy2 rational to Python's `Fraction`."""
    return Fraction(int(value.numerator), int(value.denominator))


def nearest_whole(value: Exact) -> "gmpy2.mpz":
    """Return the nearest integer, as a `gmpy2.mpz`, with ties to even.

    Python's `round` would follow whatever rounding mode the user has set in gmpy2.
    """
    whole, rest = divmod(2 * value.numerator + value.denominator, 2 * value.denominator)
    return whole if rest else whole - whole % 2


def binary_exponent(value: Exact) -> int:
    """Return an integer that is within 1 of log2(abs(value)), for a nonzero rational."""
    return value.numerator.bit_length() - value.denominator.bit_length()


def decimal_exponent(value: Exact) -> int:
    """Return the e with 10**e <= abs(value) < 10**(e + 1), for a nonzero rational."""
    exponent = (binary_exponent(value) + 1) * 30103 // 100_000 + 1
    size = abs(value)
    while size < mpq(10) ** exponent:
        exponent -= 1
    return exponent


def log10(value: Exact) -> float:
    """Return the decimal logarithm of a nonzero rational's absolute value, the same on every platform.

    The rational may be far beyond the range of floats.
    """
    ctx = gmpy2.context(precision=53)
    return float(ctx.log10(ctx.abs(gmpy2.mpfr(value, 53, ctx))))


def largest(values: Iterable[Exact]) -> Exact:
    """Return the largest absolute value, or zero if there are no values."""
    return max(map(abs, values), default=mpq(0))


def pack(nested: Nested) -> Snapshot:
    """Write nested numbers as nested lists of hexadecimal fractions, which JSON can hold exactly."""
    if isinstance(nested, list | tuple):
        return [pack(item) for item in nested]
    return to_exact(nested).digits(16)


def unpack(packed: Snapshot, convert: Callable[[Exact], object] = mpq) -> Nested:
    """Read what `pack` wrote into nested tuples, and apply `convert` to each rational."""
    if isinstance(packed, list):
        return tuple(unpack(item, convert) for item in packed)
    return convert(mpq(packed.replace("0x", ""), 16))
