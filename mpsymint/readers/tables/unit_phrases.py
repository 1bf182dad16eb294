"""Units as a comment states them: "velocities in km/s", or a list such as "au, day, Msun"."""

import re
from typing import TypeAlias

from mpsymint.readers.tables.headings import MEASURES, heading_of
from mpsymint.systems.nbody.unit_text import Unit, parse_unit
from mpsymint.systems.nbody.units import GM, LENGTH, MASS, PURE, SPEED, TIME, Dimension

UnitOf: TypeAlias = tuple[Dimension | str, Unit]
"""A unit, after the dimension or the one column that it is for."""

_QUANTITIES = {
    LENGTH: "positions?|distances?|lengths?|coordinates",
    SPEED: "velocit(?:y|ies)|speeds?",
    TIME: "times?",
    MASS: "mass(?:es)?",
    PURE: "angles?",
}
_CLAUSE = re.compile(
    r"(?i)\W*(?:all |the )?([a-z_ ]+?)(?: units?)?\s*"
    r"(?:[=:]|(?: (?:are|is))?(?: given)? in |(?=[(\[]))\s*(.+?)[\s.]*"
)


def unit_clause(clause: str) -> UnitOf | None:
    """Such as "velocities in km/s", "angles = degrees" or "a [au]"."""
    match = _CLAUSE.fullmatch(clause)
    if not match or re.match(r"(?!10\^)[\d.]", match[2]):
        return None
    for dimension, words in _QUANTITIES.items():
        if re.fullmatch(words, match[1], re.I) and (unit := parse_unit(match[2], dimension)):
            return (unit.dimension, unit) if unit.dimension in (dimension, GM) else None
    key = heading_of(match[1]).key
    if key not in MEASURES or key in ("star", "epoch"):
        return None
    unit = parse_unit(match[2], MEASURES[key])
    if not unit or unit.dimension != MEASURES[key]:
        return None
    return (unit.dimension if key in ("x", "vx", "m", "gm") else key), unit


def unit_list(text: str) -> tuple[list[UnitOf], bool]:
    """Such as "au, day, Msun" or "length=km time=s"; and whether a part was not understood."""
    text = text.strip(' \t",;.()[]')
    text = {"si": "m,s,kg", "mks": "m,s,kg", "cgs": "cm,s,g"}.get(text.lower(), text)
    found, unclear = [], False
    for item in re.split(r"[,;\t]|\.\s|\band\b|\s+(?=\w+\s*[=:])", text):
        item = item.strip(" \"'")
        if item == "GM":  # in place of a mass
            continue
        if clause := unit_clause(item):
            found.append(clause)
            continue
        item = re.sub(r"(?i)\s*\(.*\)|\s+for \w+|^\w+\s*[=:]\s*(?=\D)", "", item)
        whole = parse_unit(item)
        single = whole and whole.dimension in (*_QUANTITIES, GM)
        units = [whole] if single else [parse_unit(word) for word in re.split(r"[\s/-]+", item) if word]
        if all(unit and unit.dimension in _QUANTITIES for unit in units) or single:
            found += [(unit.dimension, unit) for unit in units if unit]
        else:
            unclear = True
    return found, unclear
