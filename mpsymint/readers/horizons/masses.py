"""The GM of an object in Horizons, in km³/s².

Objects go by their NAIF codes. For example, Jupiter's barycentre is 5, Jupiter itself is 599, and Io is 501.
"""

import csv
import re
from functools import cache
from importlib import resources

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.errors import shown
from mpsymint.readers.input_file import Line
from mpsymint.units.units import GM, Units

KM_S = Units("km", "s", None)
SUN, BARYCENTRE = 10, 0

# The built-in solar system lacks these values of DE440 (Park et al. 2021). They are from NAIF's gm_de440.tpc.
_OTHERS = {399: "3.9860043550702266e5", 301: "4.9028001184575496e3", 9: "975.5"}


@cache
def de440() -> dict[int, Exact]:
    """Return the GM in JPL's ephemeris DE440 for each NAIF code that we have a value for."""
    text = resources.files("mpsymint.systems.nbody").joinpath("data/solar_system.csv").read_text("utf-8")
    rows = csv.DictReader(line for line in text.splitlines() if not line.startswith("#"))
    scale = Units("au", "day", None).size(GM) / KM_S.size(GM)
    known = {code: exact(row["GM"]) * scale for code, row in zip((SUN, *range(1, 9)), rows, strict=True)}
    return known | {199: known[1], 299: known[2]} | {code: exact(gm) for code, gm in _OTHERS.items()}


def barycentre_of(code: int | None) -> int | None:
    """Return the code of the barycentre that a planet or a moon belongs to, or None for other objects.

    >>> barycentre_of(599), barycentre_of(301), barycentre_of(65035), barycentre_of(5)
    (5, 3, 6, None)
    """
    if code is not None and (100 < code < 1000 or 50_000 < code < 100_000):
        return int(str(code)[0])
    return None


def is_planet(code: int | None) -> bool:
    """Tell whether a code is that of a planet itself or of Pluto, and not that of a barycentre or a moon."""
    return code in range(199, 1000, 100)


def header_gm(header: list[Line]) -> Exact | None:
    """Return the GM that a table's header states, or None.

    Planets and moons have "GM (km^3/s^2) = 5959.9155+- 0.004", and asteroids "GM= 62.6284". A comet's header
    first gives only the unit, as "GM= km^3/s^2", which is skipped.
    """
    for line in header:
        for label, value in re.findall(r"\bGM\b([^=]{0,40})=\s*~?\s*(\S*)", line.text):
            unit = re.sub(r"[\s,()^]|planet", "", label)
            if "sigma" in unit or not re.match(r"[-+.\d]", value):
                continue
            scaled = re.fullmatch(r"(?:10(-?\d\d?))?km3(?:/s2|s-2)|", unit)
            if not scaled:
                raise line.error(f"the unit of this GM, {shown(label)}, is unknown: write  GM (km^3/s^2) = …")
            gm = line.number(re.split(r"\+/?-|±|\(", value)[0], "GM")
            return gm * exact(10) ** int(scaled[1] or 0)
    return None
