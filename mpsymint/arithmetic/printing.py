"""Decimal text from exact values, correctly rounded, with no float on the way."""

import re
from collections.abc import Iterable, Sequence

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, decimal_exponent, nearest_whole


def round_to_place(value: Exact, place: int) -> Exact:
    """The nearest multiple of 10**place."""
    unit = mpq(10) ** place
    return nearest_whole(value / unit) * unit


def _significand(value: Exact, digits: int) -> tuple[str, str, int]:
    exponent = decimal_exponent(value)
    figures = nearest_whole(abs(value) * mpq(10) ** (digits - 1 - exponent)).digits()
    return "-" if value < 0 else "", figures[:digits], exponent + len(figures) - digits


def scientific(value: Exact, digits: int) -> str:
    """
    >>> scientific(mpq(-2, 3000), 4)
    '-6.667e-04'
    """
    if not value:
        return "0"
    sign, figures, exponent = _significand(value, digits)
    return f"{sign}{figures[0]}{'.' if digits > 1 else ''}{figures[1:]}e{exponent:+03d}"


def decimal(value: Exact, digits: int) -> str:
    """Without an exponent where that is short and invents no digit.

    >>> decimal(mpq(-2, 3000), 4), decimal(mpq(12345), 3)
    ('-0.0006667', '1.23e+04')
    """
    if not value:
        return "0"
    sign, figures, exponent = _significand(value, digits)
    if not -5 < exponent < digits:
        return scientific(value, digits)
    if exponent < 0:
        return f"{sign}0.{'0' * (-exponent - 1)}{figures}"
    return f"{sign}{figures[: exponent + 1]}.{figures[exponent + 1 :]}".rstrip(".")


def terminating(value: Exact) -> str | None:
    """The whole decimal expansion, if it ends."""
    if value.denominator == 1 and len(whole := value.numerator.digits()) <= 21:
        return whole
    rest, twos = gmpy2.remove(value.denominator, 2)
    rest, fives = gmpy2.remove(rest, 5)
    if rest != 1:
        return None
    figures = (abs(value) * mpq(10) ** max(twos, fives)).numerator.digits()
    return decimal(value, len(figures) if len(figures) <= 21 else len(figures.rstrip("0")))


def exact_text(value: Exact) -> str:
    """Text that reads back as exactly this value.

    >>> exact_text(mpq(1, 8)), exact_text(mpq(1, 3)), exact_text(mpq(36500))
    ('0.125', '1/3', '36500')
    """
    return terminating(value) or str(value)


def signed(text: str) -> str:
    """A blank in place of a minus sign, so that digits line up."""
    return text if text.startswith("-") else f" {text}"


def table_text(rows: Iterable[Sequence[str]], indent: str = "  ") -> str:
    """Cells in aligned columns."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join((indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows)


def brief(value: Exact, digits: int = 12) -> str:
    """For messages: exact if that is short, else rounded.

    >>> brief(mpq(0.2)), brief(mpq(100) + mpq(1, 10**20)), brief(mpq(1, 3))
    ('0.2', '100', '1/3')
    """
    if len(text := exact_text(value)) <= digits + 4:
        return text
    return re.sub(r"\.0*(?=e|$)|(\.\d*?[1-9])0+(?=e|$)", r"\1", decimal(value, digits))
