"""Units of length, time and mass, as exact multiples of the SI units, and the value of G that they imply.

The masses of the Sun and the planets are known far better as GM than in kilograms, so GM defines them.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.errors import InputError, shown
from mpsymint.units.astropy_units import unit_word

Dimension: TypeAlias = tuple[int, int, int]
"""The powers of length, time and mass."""

PURE, LENGTH, TIME, MASS = (0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)
SPEED, RATE, GM, GRAVITY = (1, -1, 0), (0, -1, 0), (3, -2, 0), (3, -2, -1)

_AU, _DAY, _G = mpq(149_597_870_700), mpq(86_400), exact("6.67430e-11")
_YEAR = _DAY * mpq(1461, 4)
_PARSEC = mpq(30_856_775_814_913_673)  # 648,000/π au is irrational, and conversions must be exact


class NamedUnit(NamedTuple):
    """A unit of length, time or mass that has a name of its own."""

    size: Exact
    """The size in metres, seconds or kilograms."""
    dimension: Dimension
    definition: str
    """The definition and its source, as reports print them. It is empty if the unit needs none."""
    spellings: str
    """Its other spellings, separated by blanks. Each is in lower case and without underscores."""


NAMED = {
    "au": NamedUnit(
        _AU, LENGTH, "149,597,870,700 m (IAU 2012, B2)", "aus astronomicalunit astronomicalunits"
    ),
    "km": NamedUnit(mpq(1000), LENGTH, "", "kilometre kilometres kilometer kilometers"),
    "m": NamedUnit(mpq(1), LENGTH, "", "metre metres meter meters"),
    "cm": NamedUnit(mpq(1, 100), LENGTH, "", ""),
    "pc": NamedUnit(
        _PARSEC,
        LENGTH,
        "30,856,775,814,913,673 m (648,000/pi au, IAU 2015, B2, rounded to the metre)",
        "parsec parsecs",
    ),
    "kpc": NamedUnit(
        1000 * _PARSEC, LENGTH, "1,000 pc of 30,856,775,814,913,673 m", "kiloparsec kiloparsecs"
    ),
    "Rsun": NamedUnit(
        mpq(695_700_000),
        LENGTH,
        "695,700 km (IAU 2015, B3)",
        "rsol r⊙ r☉ solrad solarradius solarradii",
    ),
    "Rjup": NamedUnit(
        mpq(71_492_000),
        LENGTH,
        "71,492 km (the equatorial radius, IAU 2015, B3)",
        "rj rjupiter juprad jovrad jupiterrad jupiterradius jupiterradii",
    ),
    "Rearth": NamedUnit(
        mpq(6_378_100),
        LENGTH,
        "6,378.1 km (the equatorial radius, IAU 2015, B3)",
        "r⊕ rgeo georad earthrad earthradius earthradii",
    ),
    "s": NamedUnit(mpq(1), TIME, "", "sec second seconds"),
    "min": NamedUnit(mpq(60), TIME, "", "minute minutes"),
    "h": NamedUnit(mpq(3600), TIME, "", "hr hrs hour hours"),
    "day": NamedUnit(_DAY, TIME, "86,400 s", "d days"),
    "yr": NamedUnit(_YEAR, TIME, "365.25 days (the Julian year)", "y yrs year years annum"),
    "kyr": NamedUnit(10**3 * _YEAR, TIME, "1e3 years of 365.25 days", "kyrs"),
    "Myr": NamedUnit(10**6 * _YEAR, TIME, "1e6 years of 365.25 days", "myrs"),
    "Gyr": NamedUnit(10**9 * _YEAR, TIME, "1e9 years of 365.25 days", "gyrs"),
    "Msun": NamedUnit(
        exact("2.9591220828411956e-4") * _AU**3 / _DAY**2 / _G,
        MASS,
        "GM = 2.9591220828411956e-4 au^3/day^2 (JPL DE440, Park et al. 2021)",
        "msol msolar m⊙ m☉ solmass solarmass solarmasses sunmass sunmasses",
    ),
    "Mjup": NamedUnit(
        exact("1.2668653e17") / _G,
        MASS,
        "GM = 1.2668653e17 m^3/s^2 (IAU 2015, B3)",
        "mj mjupiter jovmass jupmass jupitermass jupitermasses",
    ),
    "Mearth": NamedUnit(
        exact("3.986004e14") / _G,
        MASS,
        "GM = 3.986004e14 m^3/s^2 (IAU 2015, B3)",
        "me m⊕ mgeo geomass earthmass earthmasses",
    ),
    "kg": NamedUnit(mpq(1), MASS, "G = 6.67430e-11 m^3/kg/s^2 (CODATA 2018)", "kilogram kilograms"),
    "g": NamedUnit(mpq(1, 1000), MASS, "G = 6.67430e-8 cm^3/g/s^2 (CODATA 2018)", "gram grams"),
}
USUAL_TIMES = {"km": "s", "m": "s", "cm": "s", "pc": "Myr", "kpc": "Myr"}
"""The unit of time that usually goes with a unit of length. With any other length it is the day."""
_BY_SPELLING = {
    spelling: name for name, unit in NAMED.items() for spelling in (name.lower(), *unit.spellings.split())
}


def unit_name(text: str) -> str | None:
    """Return the standard name of a unit from any of its spellings, or None if it is unknown.

    >>> unit_name("M_Sun"), unit_name("AU"), unit_name("furlong")
    ('Msun', 'au', None)
    """
    if text.strip() in ("M", "G"):  # these more likely mean a mass and the constant than metres and grams
        return None
    return _BY_SPELLING.get(re.sub(r"[\s_{}$\\]", "", text).lower())


class Units(NamedTuple):
    """The units of a system, as the names of a length, a time and a mass.

    >>> float(units_named("au,day,Msun").G)
    0.00029591220828411956
    """

    length: str
    time: str
    mass: str | None
    """The unit of mass, or None if masses are given as GM, so that G = 1."""

    def size(self, dimension: Dimension) -> Exact:
        """Return the size in SI of the unit that has this dimension, such as au/day for a speed."""
        length, time = NAMED[self.length].size, NAMED[self.time].size
        mass = NAMED[self.mass].size if self.mass else length**3 / time**2 / _G
        return length ** dimension[0] * time ** dimension[1] * mass ** dimension[2]

    @property
    def G(self) -> Exact:
        """The gravitational constant in these units."""
        return _G / self.size(GRAVITY)

    def __str__(self) -> str:
        return f"{self.length},{self.time},{self.mass or 'GM'}"


def units_named(given: str | Sequence[str] | Units) -> Units:
    """Read units from text such as "au,day,Msun" or from three names, in any order. The mass may be "GM"."""
    if isinstance(given, Units):
        return given
    if isinstance(given, str):
        text = given.strip().strip("()[]{}")
        words = re.split(r"[,;]|\band\b" if re.search("[,;]", text) else r"[\s/-]+", text)
        words = {"si": ["m", "s", "kg"], "cgs": ["cm", "s", "g"]}.get(text.lower(), words)
    else:
        words = list(map(unit_word, given)) if isinstance(given, Sequence) else []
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
    """Tell whether two values of G agree to 0.5%, as different sources do when their units are the same."""
    return bool(abs(G - other) * 200 <= other)
