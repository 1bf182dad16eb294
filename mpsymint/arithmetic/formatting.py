"""Python's format specifications for floats, such as ".3e", applied to exact rationals.

They are implemented here because mpmath 1.3 has none, and those of `Decimal` differ from those of floats.
"""

import locale
import re

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, decimal_exponent, nearest_whole

_SPECIFICATION = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>=^]))?(?P<sign>[-+ ]?)(?P<z>z?)(?P<alternate>#?)(?P<zero>0?)(?P<width>\d*)"
    r"(?P<group>[,_]?)(?:\.(?P<precision>\d+))?(?P<kind>[eEfFgGn%]?)",
    re.S,
)


def formatted(value: Exact, specification: str, plain: str) -> str:
    """Format a rational as `format` would format a float of that exact value.

    `plain` is the text to use if the specification gives neither a precision nor a type.

    >>> formatted(mpq(0), ".3e", "0"), formatted(mpq(-12345, 2), "*>12_.2f", "")
    ('0.000e+00', '***-6_172.50')
    """
    parts = _SPECIFICATION.fullmatch(specification)
    if not parts or (parts["group"] and parts["kind"] == "n"):
        raise ValueError(f"Invalid format specifier {specification!r} for a number")
    kind = parts["kind"]
    if kind or parts["precision"]:
        text = _unsigned(abs(value), kind.lower(), int(parts["precision"] or 6), bool(parts["alternate"]))
    else:
        text = plain.lstrip("-")
    negative = value < 0 and not (parts["z"] and re.fullmatch("[0.%]*", text))
    sign = "-" if negative else parts["sign"].strip("-")
    _, whole, rest = re.split(r"^(\d+)", text.upper() if kind.isupper() else text)

    fill = parts["fill"] or parts["zero"] or " "
    align = parts["align"] or ("=" if parts["zero"] else ">")
    room, separator = int(parts["width"] or 0) - len(sign), parts["group"]
    if kind == "n":
        conventions = locale.localeconv()
        separator, rest = conventions["thousands_sep"], rest.replace(".", conventions["decimal_point"])
    while (
        len(text := re.sub(r"(?<=\d)(?=(\d{3})+$)", separator, whole) + rest) < room and fill + align == "0="
    ):
        whole = "0" + whole
    padding = fill * (room - len(text))
    if align == "=":
        return sign + padding + text
    before = {"<": 0, "^": len(padding) // 2, ">": len(padding)}[align]
    return padding[:before] + sign + text + padding[before:]


def _unsigned(size: Exact, kind: str, precision: int, alternate: bool) -> str:
    """Write an absolute value in the notation of a type letter, such as "e", without padding or grouping."""
    if kind == "f":
        return _fixed(size, precision, alternate)
    if kind == "%":
        return _fixed(100 * size, precision, alternate) + "%"
    places = precision if kind == "e" else max(1, precision) - 1
    exponent = decimal_exponent(size) if size else 0
    if nearest_whole(size * mpq(10) ** (places - exponent)) == 10 ** (places + 1):
        exponent += 1
    if kind != "e" and -4 <= exponent <= (places if kind else places - 1):
        text, power = _fixed(size, places - exponent, alternate), ""
    else:
        text, power = _fixed(size / mpq(10) ** exponent, places, alternate), f"e{exponent:+03d}"
    if kind != "e" and not alternate and "." in text:
        text = text.rstrip("0").rstrip(".")
    return text + (power or ("" if kind or "." in text else ".0"))


def _fixed(size: Exact, places: int, keep_point: bool) -> str:
    """Write an absolute value with this many digits after the point."""
    figures = nearest_whole(size * 10**places).digits().rjust(places + 1, "0")
    point = len(figures) - places
    return f"{figures[:point]}.{figures[point:]}" if places or keep_point else figures
