"""Writing rationals as correctly rounded decimal text, without passing through a float."""

import re
from collections.abc import Iterable, Sequence

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, decimal_exponent, nearest_whole


def round_to_place(value: Exact, place: int) -> Exact:
    """Return the multiple of 10**place that is nearest to a rational."""
    unit = mpq(10) ** place
    return nearest_whole(value / unit) * unit


def _significand(value: Exact, digits: int) -> tuple[str, str, int]:
    """Round a nonzero rational to this many digits, and return its sign, its digits and its exponent."""
    exponent = decimal_exponent(value)
    figures = nearest_whole(abs(value) * mpq(10) ** (digits - 1 - exponent)).digits()
    return "-" if value < 0 else "", figures[:digits], exponent + len(figures) - digits


def scientific(value: Exact, digits: int) -> str:
    """Write a rational in scientific notation, with this many significant digits.

    >>> scientific(mpq(-2, 3000), 4)
    '-6.667e-04'
    """
    if not value:
        return "0"
    sign, figures, exponent = _significand(value, digits)
    return f"{sign}{figures[0]}{'.' if digits > 1 else ''}{figures[1:]}e{exponent:+03d}"


def decimal(value: Exact, digits: int) -> str:
    """Write a rational with this many significant digits, and with an exponent only where one is needed.

    An exponent is used below 1e-4, and where the number would have to be padded with zeros before the point.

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
    """Return the whole decimal expansion of a rational, or None if it does not end."""
    if value.denominator == 1 and len(whole := value.numerator.digits()) <= 21:
        return whole
    rest, twos = gmpy2.remove(value.denominator, 2)
    rest, fives = gmpy2.remove(rest, 5)
    if rest != 1:
        return None
    figures = (abs(value) * mpq(10) ** max(twos, fives)).numerator.digits()
    return decimal(value, len(figures) if len(figures) <= 21 else len(figures.rstrip("0")))


def exact_text(value: Exact) -> str:
    """Return a decimal or a fraction that reads back as exactly this value.

    >>> exact_text(mpq(1, 8)), exact_text(mpq(1, 3)), exact_text(mpq(36500))
    ('0.125', '1/3', '36500')
    """
    return terminating(value) or str(value)


def signed(text: str) -> str:
    """Put a space before a number that has no minus sign, so that the digits in a column line up."""
    return text if text.startswith("-") else f" {text}"


def table_text(rows: Iterable[Sequence[str]]) -> str:
    """Return rows of cells as indented lines, with the columns aligned on the left."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows)


def brief(value: Exact, digits: int = 12) -> str:
    """Write a rational for a message: exactly if that is short, or else rounded to this many digits.

    >>> brief(mpq(0.2)), brief(mpq(100) + mpq(1, 10**20)), brief(mpq(1, 3))
    ('0.2', '100', '1/3')
    """
    if len(text := exact_text(value)) <= digits + 4:
        return text
    return re.sub(r"\.0*(?=e|$)|(\.\d*?[1-9])0+(?=e|$)", r"\1", decimal(value, digits))
