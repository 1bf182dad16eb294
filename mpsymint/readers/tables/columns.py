"""What people call their columns."""

import re
from collections.abc import Sequence

from mpsymint.systems.nbody.body import CARTESIAN

_ALIASES = {
    "t": "time times epoch jd",
    "step": "steps istep nstep iter iteration",
    "body": "name names bodyname id bodyid index particle planet object label",
    "m": "mass masses",
    "gm": "mu μ",
    "x": "rx posx qx xpos",
    "y": "ry posy qy ypos",
    "z": "rz posz qz zpos",
    "vx": "velx xdot dx/dt xvel",
    "vy": "vely ydot dy/dt yvel",
    "vz": "velz zdot dz/dt zvel",
    "q": "theta angle",
    "p": "momentum",
    "a": "semimajoraxis sma",
    "e": "ecc eccentricity",
    "inc": "i incl inclination",
    "Omega": "node ascendingnode longnode raan",
    "omega": "peri argperi argumentofpericentre argumentofperiapsis w ω",
    "M": "meananomaly meananom ma",
}
_BY_ALIAS = {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
_BY_ALIAS |= {name: name for name in _ALIASES if name.islower()}
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$")
_AXIS = "v_?[xyz]|[xyz]"
_OF_BODY = [
    re.compile(rf"(?P<axis>{_AXIS})[\s_.:]*[(\[]?(?P<body>\d+)[)\]]?", re.I),
    re.compile(rf"(?P<axis>{_AXIS})[\s_.:]+(?P<body>.+)", re.I),
    re.compile(rf"(?P<body>.+?)[\s_.:]+(?P<axis>{_AXIS})", re.I),
]


def unit_of(heading: str) -> str:
    match = _UNIT.search(heading)
    return match[1].strip().lower() if match else ""


def _bare(heading: str) -> str:
    return heading.strip() if unit_of(heading).isdigit() else _UNIT.sub("", heading).strip()


def column_name(heading: str) -> str | None:
    """The standard name for a heading, whatever its case, spacing or unit.

    >>> column_name(" V_x (au/day)"), column_name("Mass"), column_name("notes")
    ('vx', 'm', None)
    """
    return "Omega" if _bare(heading) == "Ω" else _BY_ALIAS.get(re.sub(r"[\s_-]", "", _bare(heading)).lower())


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
    """(body, variable) for a heading in a row that holds all bodies.

    >>> body_column("vx2"), body_column("Jupiter_X")
    (('2', 'vx'), ('Jupiter', 'x'))
    """
    for pattern in _OF_BODY:
        if (match := pattern.fullmatch(_bare(heading))) and (axis := column_name(match["axis"])) in CARTESIAN:
            return match["body"], axis
    return None
