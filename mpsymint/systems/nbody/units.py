"""Units of length, time and mass, as exact multiples of SI's, and the G that they imply.

The masses of the Sun and planets are known through GM far better than in kilograms, so GM defines them.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.errors import InputError, shown

Dimension: TypeAlias = tuple[int, int, int]
"""The powers of length, time and mass."""

PURE, LENGTH, TIME, MASS = (0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)
SPEED, RATE, GM, GRAVITY = (1, -1, 0), (0, -1, 0), (3, -2, 0), (3, -2, -1)

_AU, _DAY, _G = mpq(149_597_870_700), mpq(86_400), exact("6.67430e-11")
_YEAR = _DAY * mpq(1461, 4)
_PARSEC = mpq(30_856_775_814_913_673)  # 648,000/π au is irrational, and conversions must be exact


class Named(NamedTuple):
    size: Exact
    """In m, s or kg."""
    dimension: Dimension
    definition: str
    spellings: str
    """Besides its name, in lower case, without blanks and underscores."""


NAMED = {
    "au": Named(_AU, LENGTH, "149,597,870,700 m (IAU 2012, B2)", "aus astronomicalunit astronomicalunits"),
    "km": Named(mpq(1000), LENGTH, "", "kilometre kilometres kilometer kilometers"),
    "m": Named(mpq(1), LENGTH, "", "metre metres meter meters"),
    "cm": Named(mpq(1, 100), LENGTH, "", ""),
    "pc": Named(
        _PARSEC,
        LENGTH,
        "30,856,775,814,913,673 m (648,000/pi au, IAU 2015, B2, rounded to the metre)",
        "parsec parsecs",
    ),
    "kpc": Named(1000 * _PARSEC, LENGTH, "1,000 pc of 30,856,775,814,913,673 m", "kiloparsec kiloparsecs"),
    "Rsun": Named(
        mpq(695_700_000),
        LENGTH,
        "695,700 km (IAU 2015, B3)",
        "rsol r⊙ r☉ solrad solarradius solarradii",
    ),
    "Rjup": Named(
        mpq(71_492_000),
        LENGTH,
        "71,492 km (the equatorial radius, IAU 2015, B3)",
        "rj rjupiter juprad jovrad jupiterrad jupiterradius jupiterradii",
    ),
    "Rearth": Named(
        mpq(6_378_100),
        LENGTH,
        "6,378.1 km (the equatorial radius, IAU 2015, B3)",
        "r⊕ rgeo georad earthrad earthradius earthradii",
    ),
    "s": Named(mpq(1), TIME, "", "sec second seconds"),
    "min": Named(mpq(60), TIME, "", "minute minutes"),
    "h": Named(mpq(3600), TIME, "", "hr hrs hour hours"),
    "day": Named(_DAY, TIME, "86,400 s", "d days"),
    "yr": Named(_YEAR, TIME, "365.25 days (the Julian year)", "y yrs year years annum"),
    "kyr": Named(10**3 * _YEAR, TIME, "1e3 years of 365.25 days", "kyrs"),
    "Myr": Named(10**6 * _YEAR, TIME, "1e6 years of 365.25 days", "myrs"),
    "Gyr": Named(10**9 * _YEAR, TIME, "1e9 years of 365.25 days", "gyrs"),
    "Msun": Named(
        exact("2.9591220828411956e-4") * _AU**3 / _DAY**2 / _G,
        MASS,
        "GM = 2.9591220828411956e-4 au^3/day^2 (JPL DE440, Park et al. 2021)",
        "msol msolar m⊙ m☉ solmass solarmass solarmasses sunmass sunmasses",
    ),
    "Mjup": Named(
        exact("1.2668653e17") / _G,
        MASS,
        "GM = 1.2668653e17 m^3/s^2 (IAU 2015, B3)",
        "mj mjupiter jovmass jupmass jupitermass jupitermasses",
    ),
    "Mearth": Named(
        exact("3.986004e14") / _G,
        MASS,
        "GM = 3.986004e14 m^3/s^2 (IAU 2015, B3)",
        "me m⊕ mgeo geomass earthmass earthmasses",
    ),
    "kg": Named(mpq(1), MASS, "G = 6.67430e-11 m^3/kg/s^2 (CODATA 2018)", "kilogram kilograms"),
    "g": Named(mpq(1, 1000), MASS, "G = 6.67430e-8 cm^3/g/s^2 (CODATA 2018)", "gram grams"),
}
USUAL_TIMES = {"km": "s", "m": "s", "cm": "s", "pc": "Myr", "kpc": "Myr"}
"""The unit of time that usually goes with a unit of length. With any other length it is the day."""
_BY_SPELLING = {
    spelling: name for name, unit in NAMED.items() for spelling in (name.lower(), *unit.spellings.split())
}


def unit_name(text: str) -> str | None:
    """
    >>> unit_name("M_Sun"), unit_name("AU"), unit_name("furlong")
    ('Msun', 'au', None)
    """
    if text.strip() in ("M", "G"):  # a mass and the constant, sooner than metres and grams
        return None
    return _BY_SPELLING.get(re.sub(r"[\s_{}$\\]", "", text).lower())


class Units(NamedTuple):
    """
    >>> float(units_named("au,day,Msun").G)
    0.00029591220828411956
    """

    length: str
    time: str
    mass: str | None
    """None where masses are given as GM."""

    def size(self, dimension: Dimension) -> Exact:
        """Of the unit with this dimension, in SI."""
        length, time = NAMED[self.length].size, NAMED[self.time].size
        mass = NAMED[self.mass].size if self.mass else length**3 / time**2 / _G
        return length ** dimension[0] * time ** dimension[1] * mass ** dimension[2]

    @property
    def G(self) -> Exact:
        return _G / self.size(GRAVITY)

    def __str__(self) -> str:
        return f"{self.length},{self.time},{self.mass or 'GM'}"


def units_named(given: str | Sequence[str] | Units) -> Units:
    """From "au,day,Msun" or three names, in any order. The mass may be "GM"."""
    if isinstance(given, Units):
        return given
    if isinstance(given, str):
        text = given.strip().strip("()[]{}")
        words = re.split(r"[,;]|\band\b" if re.search("[,;]", text) else r"[\s/-]+", text)
        words = {"si": ["m", "s", "kg"], "cgs": ["cm", "s", "g"]}.get(text.lower(), words)
    else:
        words = list(map(str, given)) if isinstance(given, Sequence) else []
    words = [word.strip(" \t'\"") for word in words if word.strip()]
    names = {NAMED[name].dimension: name for word in words if (name := unit_name(word))}
    has_mass = MASS in names or "GM" in words
    if len(words) != 3 or LENGTH not in names or TIME not in names or not has_mass:
        raise InputError(
            f"the units {shown(given)} are not a length, a time and a mass: "
            f"write them like au,day,Msun, from {', '.join(NAMED)}"
        )
    return Units(names[LENGTH], names[TIME], names.get(MASS))


def is_near(G: Exact, other: Exact) -> bool:
    """Tell whether two values of G are in use for the same units, as 6.67e-11 and 6.6743e-11 are."""
    return bool(abs(G - other) * 200 <= other)
