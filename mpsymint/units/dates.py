"""Julian dates of the times of a run."""

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, decimal_exponent
from mpsymint.arithmetic.printing import decimal, round_to_place
from mpsymint.units.units import NAMED


def is_julian_date(days: Exact) -> bool:
    """Tell whether a number is surely a Julian date, which it is between about the years 760 and 3500."""
    return bool(2_000_000 < days < 3_000_000)


def days_in(unit: str) -> Exact:
    """Return the number of days in a unit of time."""
    return NAMED[unit].size / NAMED["day"].size


def date_text(epoch: Exact, t: Exact, unit: str, digits: int) -> str:
    """Write the Julian date of a time that was rounded to `digits` digits, with only the digits it fixes.

    Those are the digits on which all times that round to `t` agree.

    >>> date_text(mpq(2451545), mpq("0.250"), "day", 3), date_text(mpq(2451545), mpq("0.250"), "yr", 3)
    ('2451545.250', '2451636')
    """
    date = epoch + t * days_in(unit)
    width = mpq(10) ** (decimal_exponent(t) - digits + 1) * days_in(unit)
    reach = width / 2 * (1 - mpq(1, 10**30))  # The ends of the interval may round to the neighbours of t.
    place = decimal_exponent(width)
    while round_to_place(date - reach, place) != round_to_place(date + reach, place):
        place += 1
    date = round_to_place(date, place)
    return decimal(date, decimal_exponent(date) - place + 1) if date else f"0e{place:+03d}"
