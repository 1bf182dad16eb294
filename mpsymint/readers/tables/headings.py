"""Recognition of column headings under the many names that people give them.

A heading is mapped to a key, which is our standard name for that column, such as "vx" or "Omega".
"""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from mpsymint.systems.nbody.body import CARTESIAN, DIMENSIONS
from mpsymint.units.unit_text import parse_unit
from mpsymint.units.units import GM, MASS, PURE, TIME

ANGLES = ("inc", "Omega", "omega", "pomega", "M", "f", "lambda")
E_VECTORS = (("ecosw", "esinw"), ("secosw", "sesinw"))
RATIOS = ("e", *E_VECTORS[0], *E_VECTORS[1])
PASSAGES = ("T", "Tmid", "tconj")
"""The times of pericentre, of a transit and of a conjunction. Each of them fixes the phase."""
KEY_DIMENSIONS = (
    DIMENSIONS
    | dict.fromkeys((*RATIOS, *ANGLES), PURE)
    | dict.fromkeys((*PASSAGES, "epoch"), TIME)
    | {"gm": GM, "star": MASS}
)
"""The physical dimension of each key whose column holds numbers."""

_OF_TRAJECTORIES = {
    "t": "t|times?|epoch|jd",
    "step": "steps?|[in]step|iter(ation)?",
    "body": "body(name|id)?|names?|id|index|particle|planet|object|label",
    **{axis: f"(r|q|pos)?{axis}|{axis}pos" for axis in "xyz"},
    **{f"v{axis}": f"v(el)?{axis}|{axis}(dot|vel)|d{axis}/dt" for axis in "xyz"},
    "q": "q|theta|angle",
    "p": "p|momentum",
}
_PERI = r"(peri(cent(er|re)|apsis|apse|helion|astron|gee)?)"
_LONG, _OF = "(long?(itude)?)", "(of)?(the)?"
# These are matched against a heading in lower case, without its blanks, points, hyphens and underscores.
_PATTERNS = {
    "body": "(full|pl|planet|object|target|body)name|designation|pdes|moon|satellite|asteroid|comet",
    "primary": "primary|parent(body)?|orbits|around|cent(er|re)|centralbody",
    "star": "(st|star|stellar|host|central)mass|mstar",
    "epoch": "epoch(jd)?|jd(tdb)?",
    "m": "m|masses|(planet|body)?mass",
    "gm": "gm|mu|μ",
    **{axis: f"{axis}(0|pos(ition)?|coord(inate)?)|pos(ition)?{axis}" for axis in "xyz"},
    **{f"v{axis}": f"v{axis}0|{axis}v(el(ocity)?)?|vel(ocity)?{axis}" for axis in "xyz"},
    "a": "a|sma|semimaj(or)?(axis)?|semiaxis",
    "P": "p|per|pr|porb|(orb(it(al)?)?|sidereal)?period",
    "n": "n|mean(daily)?motion",
    "q": f"q|qr|{_PERI}dist(ance)?",
    "e": "e|ecc?|eccen|(orbital)?eccentricity|plorbeccen",
    "inc": "in?|incl?|(orbital)?inclination",
    "Omega": f"om|lan|raan|{_LONG}?{_OF}(asc(ending)?)?node({_LONG})?|(big|cap(ital)?)om(ega)?",
    "omega": f"arg(ument)?{_OF}{_PERI}|{_PERI}arg(ument)?|argp|aop|(small|little)?omega|peri|w|ω",
    "pomega": f"pomega|varpi|ϖ|wbar|omegabar|{_LONG}{_OF}{_PERI}|{_PERI}{_LONG}",
    "M": "m0|ma|manom|meananom(aly)?",
    "f": "f|nu|ν|ta|trueanom(aly)?",
    "lambda": f"lambda|λ|mean{_LONG}",
    "T": f"tp|tperi|time{_OF}{_PERI}(passage)?|{_PERI}(time|passage)",
    "Tmid": f"t[0c]|tmid|ttra(n(sit)?)?|(mid)?transit(mid)?time|time{_OF}(mid)?transit",
    "tconj": f"tconj|conjunctiontime|time{_OF}(inferior)?conjunction",
}
_WITH_UNITS = {  # These columns of the NASA Exoplanet Archive have fixed units.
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
    "pl_tranmid": ("Tmid", "day"),
}
_BY_CASE = {"Ω": "Omega", "Q": None, "L": "lambda", "F": None, "T": "T"}  # Q is the apocentre, not q.
_E_VECTOR = re.compile(r"(s|sqrt|√)?e(?:cc)?(cos|sin)(w|ω|om(ega)?)")
_UNIT = re.compile(r"[(\[](?!\s*\d+\s*[)\]])[^)\]]{0,80}[)\]]\s*$")
HIGH_PART = re.compile(r"(.+?)[\s_.]hi(?:gh)?|hi(?:gh)?[\s_.](.+)", re.I)
_AXIS = "v_?[xyz]|[xyz]"
_OF_BODY = [
    re.compile(rf"(?P<axis>{_AXIS})[\s_.:]*[(\[]?(?P<body>\d+)[)\]]?", re.I),
    re.compile(rf"(?P<axis>{_AXIS})[\s_.:]+(?P<body>.+)", re.I),
    re.compile(rf"(?P<body>.+?)[\s_.:]+(?P<axis>{_AXIS})", re.I),
]
_BRACKETED = re.compile(r"([^(\[{]+?)[\s_]*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{([^{}]*)\})")


class Heading(NamedTuple):
    """A heading of a table of bodies, split into its name and its unit."""

    bare: str
    """The heading as it was written, without the unit."""
    key: str | None
    """The standard name, or None if it is unknown. Other columns may change it: M is a mass or an anomaly."""
    unit: str


@functools.lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading:
    """Return the name, the key and the unit in the heading of a table of bodies.

    >>> heading_of("X Position (km)"), heading_of("vx_km_s").unit, heading_of("mean_longitude").key
    (Heading(bare='X Position', key='x', unit='km'), 'km_s', 'lambda')
    """
    text = text.strip().lstrip("#").strip().translate(str.maketrans("（）［］", "()[]"))
    if text in _WITH_UNITS:
        return Heading(text, *_WITH_UNITS[text])
    if len(text) > 80:
        return Heading(text, None, "")
    if match := _E_VECTOR.fullmatch(re.sub(r"[\s_*·.$\\(){}]", "", text).lower()):
        return Heading(text, f"{'s' if match[1] else ''}e{match[2]}w", "")
    if (match := _BRACKETED.fullmatch(text)) and not (unit := match[match.lastindex or 0].strip()).isdigit():
        if not _key(match[1]) and _key(unit) and not parse_unit(unit):  # as in "Semi-axis (a)"
            return Heading(unit, _key(unit), "")
        return Heading(match[1], _key(match[1]), "" if _key(unit) == _key(match[1]) != "m" else unit)
    if key := _key(text):
        return Heading(text, key, "")
    for cut in re.finditer(r"[\s_/,.]+", text):
        bare, unit = text[: cut.start()], text[cut.end() :]
        key = _key(bare)
        if key in KEY_DIMENSIONS and unit.lower() != "min" and parse_unit(unit, KEY_DIMENSIONS[key]):
            return Heading(bare, key, unit)
    return Heading(text, None, "")


def _key(bare: str) -> str | None:
    """Return the key for a heading without its unit, or None if it is unknown."""
    if bare in _BY_CASE:
        return _BY_CASE[bare]
    if key := _matching(_PATTERNS, re.sub(r"[\s_.$\\-]", "", bare)):
        return key
    name = column_name(bare) if not re.search(r"[(\[]", bare) else None
    return "epoch" if name == "t" else None if name in ("q", "p", "step") else name


def _matching(patterns: dict[str, str], text: str) -> str | None:
    """Return the first key whose pattern matches the whole text, in any letter case."""
    return next((key for key, pattern in patterns.items() if re.fullmatch(pattern, text.lower())), None)


def _bare(heading: str) -> str:
    return _UNIT.sub("", heading).strip()


@functools.lru_cache(maxsize=4096)
def column_name(heading: str) -> str | None:
    """Return the standard name for a trajectory's heading, whatever its case, spacing or unit.

    >>> column_name(" V_x (au/day)"), column_name("Time"), column_name("notes")
    ('vx', 't', None)
    """
    return _matching(_OF_TRAJECTORIES, re.sub(r"[\s_-]", "", _bare(heading)))


def without_high_mark(heading: str) -> str:
    """Return a heading without the word that marks the high part of a pair, if it has one.

    >>> without_high_mark("q_hi"), without_high_mark("High p (m/s)"), without_high_mark("phi")
    ('q', 'p', 'phi')
    """
    match = HIGH_PART.fullmatch(_bare(heading[:200]))
    return match[1] or match[2] if match else heading


def is_known(heading: str) -> bool:
    """Tell whether a heading names a column of a table of bodies or of a trajectory."""
    return bool(heading_of(heading).key or column_name(heading))


def variable_columns(headings: Sequence[str], variables: Sequence[str]) -> list[str | None]:
    """Return, for each heading, the variable of a system without bodies that it stands for, or None.

    A variable's own name comes first. Another letter case, or a usual alias, counts only for a variable that
    has no column yet, and only if no other variable could be meant.

    >>> variable_columns(["T", "t", "X (m)", "theta", "A"], ["T", "x", "q", "a", "A"])
    ['T', None, 'x', 'q', 'A']
    """
    found = [_bare(heading) if _bare(heading) in variables else None for heading in headings]
    lacking = [name for name in variables if name not in found]
    for k, heading in enumerate(headings):
        alike = [name for name in variables if name.casefold() == _bare(heading).casefold()]
        if not alike and (alias := column_name(heading)) in ("q", "p", *CARTESIAN):
            alike = [str(alias)]
        if not found[k] and _bare(heading) != "t" and len(alike) == 1 and alike[0] in lacking:
            found[k] = alike[0]
    return found


def body_column(heading: str) -> tuple[str, str] | None:
    """Return the body and the variable that a heading names, in a table with all bodies in one row.

    >>> body_column("vx2"), body_column("Jupiter_X")
    (('2', 'vx'), ('Jupiter', 'x'))
    """
    if len(heading) >= 200:
        return None
    for pattern in _OF_BODY:
        if (match := pattern.fullmatch(_bare(heading))) and (axis := column_name(match["axis"])) in CARTESIAN:
            return match["body"], axis
    return None
