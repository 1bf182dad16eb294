"""The parser of units, in the forms in which people, astropy and the CDS catalogues write them.

Examples are `km/s`, `au^3 Msun^-1 day^-2`, `10^24 kg`, `deg/day`, `km_s`, `km3 / s2`, `km.s-1` and `10+3m`.
"""

import re
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, decimal_exponent, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.units.units import MASS, NAMED, PURE, RATE, SPEED, TIME, Dimension, unit_name

_ANGLES = {
    **dict.fromkeys(("deg", "degs", "degree", "degrees", "°", "º"), ("degrees", mpq(1))),
    **dict.fromkeys(("rad", "rads", "radian", "radians"), ("radians", mpq(1))),
    "arcmin": ("degrees", mpq(1, 60)),
    "arcsec": ("degrees", mpq(1, 3600)),
    "mas": ("degrees", mpq(1, 3_600_000)),
    "rev": ("degrees", mpq(360)),
}
_SHORTHAND = {
    SPEED: {"kms": "km/s", "kmps": "km/s", "ms": "m/s", "mps": "m/s", "aud": "au/day", "aupd": "au/day"},
    MASS: {"solar": "Msun", "sun": "Msun", "earth": "Mearth", "jupiter": "Mjup", "jup": "Mjup"},
    TIME: {"a": "yr"},
}
_NO_UNIT = re.compile(
    r"[-–—1]*|none|null|nan|<na>|n/?a|(code|n-?body|arb\w*\.?|sim\w*|natural)( units?)?|(dimension|unit)less"
)
_LONGEST = 100
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−", "0123456789-+-")
_POWER_OF_TEN = re.compile(r"[x×*]?\s*(?:10\s*(?:\^|\*\*)|10(?=[+-])|1e)\s*\(?([+-]?\d{1,3})\)?[\s*_]*", re.I)
_WRITTEN_OUT = re.compile(r"(10{1,9}|0\.0{0,9}1) +")
_MANTISSA = re.compile(r"(\d+(?:\.\d*)?)(?=x10[+-])")  # as the CDS writes a factor
_NUMBER = re.compile(r"(\d+(?:\.\d*)?(?:e[+-]?\d{1,3})?)(?![\d.^*+-]|e[+-]?\d)")
_PREFIXES = {"n": -9, "u": -6, "m": -3, "c": -2, "d": -1, "h": 2, "k": 3, "M": 6, "G": 9, "T": 12}
_PREFIXED = re.compile(f"([{''.join(_PREFIXES)}]?)(m|pc|AU|au|g|s|min|h|d|a|yr|rad|deg|arcmin|arcsec)")
_OTHER_MEANINGS = {"MJ": "megajoule", "mJ": "millijoule", "RJ": "ronnajoule", "kG": "kilogauss"}
_OTHER_MEANINGS |= {"H": "henry", "S": "siemens", "D": "debye", "M_e": "electron", "me": "electron"}
_FACTOR = re.compile(r"[\s*·._]*(/?)[\s_]*((?:[^\W\d_]|[°º⊙☉⊕])+)(?:\^|\*\*)?([+-]?\d)?")


class Unit(NamedTuple):
    """A unit that was parsed from text, which may be a product of powers of named units."""

    size: Exact
    """The size in SI units, and in degrees or radians as `angle` says."""
    dimension: Dimension
    names: tuple[str | None, str | None, str | None] = (None, None, None)
    """The names of the first length, time and mass in it, with None for any that it lacks."""
    angle: str | None = None
    """Either "degrees" or "radians" for an angle or an angular rate, and otherwise None."""


def means_no_unit(text: str) -> bool:
    """Tell whether text in the place of a unit says that there is none, as "-" and "code units" do."""
    return _NO_UNIT.fullmatch(text.strip(" []()").lower()) is not None


def parse_unit(text: str, expected: Dimension | None = None) -> Unit | None:
    """Parse the text of a unit, or return None if it is not understood.

    `expected` is the dimension of the column that the unit heads. It supplies the powers that a name such as
    `km_s` cannot show, and allows short forms such as `kms`.

    >>> parse_unit("km s^-1").size, parse_unit("10^24 kg").size == 10**24, parse_unit("km_s", SPEED).dimension
    (mpq(1000,1), True, (1, -1, 0))
    """
    if len(text) > _LONGEST:
        return None
    text = _tidied(text)
    text = _SHORTHAND.get(expected or PURE, {}).get(text.lower(), text)
    # Unless a unit is expected, "100 km" is a value.
    scale, text = _scale(text, _WRITTEN_OUT if expected else None)
    if not scale:
        return None
    factors, angle = _factors(re.sub(r"^1\s*(?=/)", "", text)), None
    if not factors:
        return None
    powers = [0, 0, 0]
    names: list[str | None] = [None, None, None]
    unsigned = all(power > 0 for _, power in factors)
    for word, power in factors:
        if word.lower() in _ANGLES and power == 1 and not angle:
            angle, size = _ANGLES[word.lower()]
            scale *= size
        elif name := unit_name(word):
            axis = NAMED[name].dimension.index(1)
            if expected and unsigned and len(factors) > 1 and power in (1, abs(expected[axis])):
                power = expected[axis] or power
            powers[axis], names[axis] = powers[axis] + power, names[axis] or name
            scale *= NAMED[name].size ** power
        else:
            return None
    dimension = powers[0], powers[1], powers[2]
    if dimension == RATE:
        angle = angle or "radians"
    return Unit(scale, dimension, (names[0], names[1], names[2]), angle)


def plain_spelling(text: str) -> str:
    """Respell a unit of astropy or the CDS, in which letter case and prefixes count, for `parse_unit`.

    A symbol that means another kind of quantity there gets its meaning added, so that it is refused.

    >>> plain_spelling("myr"), plain_spelling("Myr"), plain_spelling("Mm / ks"), plain_spelling("MJ")
    ('1x10-3 yr', 'Myr', '1x10+3 m s^-1', 'MJ = megajoule')
    """
    if len(text) > _LONGEST or means_no_unit(text):
        return text
    scale, rest = _scale(text, _NUMBER)
    if meaning := _OTHER_MEANINGS.get(rest.strip()):
        return f"{text} = {meaning}"
    written, factors = _factors(rest), []
    for word, power in written:
        if word not in NAMED and (match := _PREFIXED.fullmatch(word)):
            scale *= mpq(10) ** (_PREFIXES.get(match[1], 0) * power)
            word = "yr" if match[2] == "a" else match[2]
        factors.append((word, power))
    if not factors or not scale or (scale, factors) == (1, written):
        return text
    words = (word if power == 1 else f"{word}^{power}" for word, power in factors)
    place = decimal_exponent(scale)
    return f"{exact_text(scale / mpq(10) ** place)}x10{place:+} {' '.join(words)}"


def _scale(text: str, number: re.Pattern[str] | None) -> tuple[Exact, str]:
    """Split off the factor before a unit: a power of ten with any mantissa, or a number of the given form."""
    scale = mpq(1)
    if match := _MANTISSA.match(text) or (number and number.match(text)):
        scale, text = exact(match[1]), text[match.end() :]
    if match := _POWER_OF_TEN.match(text):
        scale, text = scale * mpq(10) ** int(match[1]), text[match.end() :]
    return scale, text


def _tidied(text: str) -> str:
    """Remove LaTeX, superscripts and filler words, so that each unit is one word with a plain exponent."""
    text = re.sub(r"(?<=10)(?=[⁰¹²³⁴-⁹⁻])", "^", text.strip()).translate(SUPERSCRIPTS)
    text = re.sub(r"[${}\\]|\b(?:in|units? of)\s+|\bjulian\s+", "", text, flags=re.I)
    text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", text)
    text = re.sub(r"(?i)[\s_]+per[\s_]+", "/", text)
    text = re.sub(r"(?i)(solar|sun|earth|jupiter|astronomical)[\s_-]+(mass|unit|radi)", r"\1\2", text)
    text = text.replace("odot", "sun").replace("oplus", "earth")
    return re.sub(r"(?i)\b([mr])[\s_]+(?=sun|sol(?!mass|rad)|jup|earth|[je]\b|[⊙☉⊕])", r"\1", text)


def _factors(text: str) -> list[tuple[str, int]]:
    """Return each word of a unit with its power, or nothing if the text is not such a product.

    All the words in a bracket after a slash divide, as in `m3/(kg s2)`.
    """
    if match := re.fullmatch(r"([^()]*)/\s*\(([^()/]*)\)", text):
        above, below = _factors(match[1]), _factors(match[2])
        return above + [(word, -power) for word, power in below] if above and below else []
    factors, end = [], 0
    while match := _FACTOR.match(text, end):
        power, end = int(match[3] or 1), match.end()
        factors.append((match[2], -power if match[1] else power))
    return [] if text[end:].strip(" .") else factors
