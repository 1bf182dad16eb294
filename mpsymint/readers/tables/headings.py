"""What the headings of a table of bodies may mean, one by one."""

import functools
import re
from typing import NamedTuple

from mpsymint.readers.tables.columns import column_name
from mpsymint.systems.nbody.conversion import DIMENSIONS
from mpsymint.systems.nbody.unit_text import parse_unit
from mpsymint.systems.nbody.units import GM, MASS, PURE, TIME

ANGLES = ("inc", "Omega", "omega", "pomega", "M", "f", "lambda")
MEASURES = DIMENSIONS | dict.fromkeys(("e", *ANGLES), PURE) | {"gm": GM, "star": MASS, "epoch": TIME}
"""The dimension of each column of numbers."""

_PERI = r"(peri(cent(er|re)|apsis|apse|helion|astron|gee)?)"
_LONG, _OF = "(long?(itude)?)", "(of)?(the)?"
_PATTERNS = {  # against a heading in lower case, without its blanks, points, hyphens and underscores
    "body": "(full|pl|planet|object|target|body)name|designation|pdes|moon|satellite|asteroid|comet",
    "primary": "primary|parent(body)?|orbits|around|cent(er|re)|centralbody",
    "star": "(st|star|stellar|host|central)mass|mstar",
    "epoch": "epoch(jd)?|jd(tdb)?",
    "m": "(planet|body)mass",
    **{axis: f"{axis}(0|pos(ition)?|coord(inate)?)|pos(ition)?{axis}" for axis in "xyz"},
    **{f"v{axis}": f"v{axis}0|{axis}v(el(ocity)?)?|vel(ocity)?{axis}" for axis in "xyz"},
    "a": "semimaj(or)?(axis)?|semiaxis",
    "P": "p|per|pr|porb|(orb(it(al)?)?|sidereal)?period",
    "n": "n|mean(daily)?motion",
    "q": f"q|qr|{_PERI}dist(ance)?",
    "e": "ec|eccen|orbitaleccentricity|plorbeccen",
    "inc": "in|orbitalinclination",
    "Omega": f"om|lan|{_LONG}?{_OF}(asc(ending)?)?node({_LONG})?|(big|cap(ital)?)om(ega)?",
    "omega": f"arg(ument)?{_OF}{_PERI}|{_PERI}arg(ument)?|argp|aop|(small|little)omega",
    "pomega": f"pomega|varpi|ϖ|wbar|omegabar|{_LONG}{_OF}{_PERI}|{_PERI}{_LONG}",
    "M": "m0|manom",
    "f": "f|nu|ν|ta|trueanom(aly)?",
    "lambda": f"lambda|λ|mean{_LONG}",
    "T": f"tp|tperi|time{_OF}{_PERI}(passage)?|{_PERI}(time|passage)",
}
_WITH_UNITS = {  # the NASA Exoplanet Archive's columns
    "pl_bmassj": ("m", "Mjup"),
    "pl_massj": ("m", "Mjup"),
    "pl_bmasse": ("m", "Mearth"),
    "pl_masse": ("m", "Mearth"),
    "st_mass": ("star", "Msun"),
    "pl_orbsmax": ("a", "au"),
    "pl_orbper": ("P", "day"),
    "pl_orbincl": ("inc", "deg"),
    "pl_orblper": ("omega", "deg"),
    "pl_orbtper": ("T", "day"),
}
_BY_CASE = {"Q": None, "L": "lambda", "F": None, "ν": "f"}  # Q is the apocentre
_BRACKETED = re.compile(r"([^(\[{]+?)[\s_]*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{([^{}]*)\})")


class Heading(NamedTuple):
    bare: str
    """As written, without the unit."""
    key: str | None
    """The standard name. Its neighbours can still change it: M may be a mass or an anomaly."""
    unit: str


@functools.lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading:
    """
    >>> heading_of("X Position (km)"), heading_of("vx_km_s").unit, heading_of("mean_longitude").key
    (Heading(bare='X Position', key='x', unit='km'), 'km_s', 'lambda')
    """
    text = text.strip().lstrip("#").strip()
    if text in _WITH_UNITS:
        return Heading(text, *_WITH_UNITS[text])
    if len(text) > 80:
        return Heading(text, None, "")
    if (match := _BRACKETED.fullmatch(text)) and not (unit := match[match.lastindex or 0].strip()).isdigit():
        if not _key(match[1]) and _key(unit) and not parse_unit(unit):  # as in "Semi-axis (a)"
            return Heading(unit, _key(unit), "")
        return Heading(match[1], _key(match[1]), "" if _key(unit) == _key(match[1]) != "m" else unit)
    if key := _key(text):
        return Heading(text, key, "")
    for cut in re.finditer(r"[\s_/,.]+", text):
        bare, unit = text[: cut.start()], text[cut.end() :]
        if (key := _key(bare)) in MEASURES and unit.lower() != "min" and parse_unit(unit, MEASURES[key]):
            return Heading(bare, key, unit)
    return Heading(text, None, "")


def _key(bare: str) -> str | None:
    if bare in _BY_CASE:
        return _BY_CASE[bare]
    folded = re.sub(r"[\s_.$\\-]", "", bare).lower()
    for key, pattern in _PATTERNS.items():
        if re.fullmatch(pattern, folded):
            return key
    name = column_name(bare) if not re.search(r"[(\[]", bare) else None
    if name == "t":
        return "T" if bare == "T" else "epoch"
    return None if name in ("q", "p", "step") else name
