"""What the comments of a table of bodies say. One that looks like a setting is understood or questioned."""

import difflib
import re
from typing import Any, NamedTuple

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.errors import shown, warn
from mpsymint.readers.tables.cells import with_plain_exponent
from mpsymint.readers.tables.lines import Line
from mpsymint.readers.tables.table import Table
from mpsymint.readers.tables.unit_phrases import unit_clause, unit_list
from mpsymint.systems.nbody.unit_text import Unit, means_no_unit, parse_unit
from mpsymint.systems.nbody.units import GRAVITY, MASS, TIME, Dimension

_NUMBER = (
    r"[+−-]?(?:0x[\da-f.]+(?:p[+-]?\d+)?|(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[edq][+−-]?\d+)?(?:/[\d.e+-]+)?)"
)
_IS = r"""\s*(?:[(\[](?P<unit>[^=:]*)[)\]])?[\s"]*(?:[=:,;\t≈~]|\bis\b)[\s",;]*"""
_G_NAME = r"(?i:(?:newton'?s |the )?grav\w*\.?[ _]const\w*\.?(?:,? \(?G\)?)?|G_?(?:N|const|newton))"
_G = re.compile(
    rf"^\W*(?:[Gg]|{_G_NAME})(?:{_IS}|\s+(?=[\d.]))"
    rf"|(?:\bG|{_G_NAME})\s*(?:[(\[](?P<later>[^=:]*)[)\]])?\s*(?:[=≈]|:|\bis\b(?=\s*\d))\s*"
)
_MENTIONS_G = re.compile(
    r"(?i:gravitational constant|gauss\w* .*constant).*\d|\bk\s*=\s*0?\.0172|\bG\b.{0,12}\d[.,]\d"
)
_MAGNITUDE = re.compile(r"\bH\s*[=:]\s*-?[\d.]|(?i:magnitude|slope param)")
_STAR = r"(?:star|m_?star|(?:star|stellar|central(?: body)?|host)[ _]mass|mass of the (?:star|central body))"
_CLAUSE = re.compile(r'[;,\t]|\.\s|\band\b|^\W+|["|]')
_CONVENTIONS = {
    "jacobi": "jacobi(?:an)?",
    "heliocentric": "(?:helio|astro)-?centric",
    "barycentric": "bary-?centric",
}
_FRAME_KEYS = (
    "frame",
    "origin",
    "center",
    "centre",
    "coordinates",
    "coords",
    "convention",
    "primary",
    "reference",
)
_FORCES = r"j_?[246]|softening|eps(ilon)?|relativity|gr|drag|tides?"
_HARMLESS = r"n|name|title|source|author|date|version|notes?|description|bodies|columns|g|h"
_KEYS = ("units", "angles", "elements", "epoch", "star")


class Stated(NamedTuple):
    line: int
    value: Exact
    unit: Unit | None


class Settings:
    """Each is looked for only where it matters, so that a remark on elements does not stop state vectors."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._notes = [Line(k, with_plain_exponent(text[:1000]).rstrip(' \t",;|')) for k, text in table.notes]
        self._used: set[int] = set()
        self.units: dict[Dimension | str, Unit] = {}
        """For the columns that name none: by a column's key, or by dimension."""
        self.natural = False
        """Whether the units are said to be those in which G is 1."""
        self._unclear_units: Line | None = None
        for note in self._notes:
            self._read_units(note)

    def _read_units(self, note: Line) -> None:
        text = _G.split(note.text)[0] if _G.search(note.text) else note.text
        if re.search(
            r"(?i)2\s*\*?\s*(pi\b|π)|(code|n-?body|arbitrary|natural|h[eé]non) units|dimensionless", text
        ):
            self.natural = True
            return
        listed = re.search(r"(?i)\bunits?\b\s*(?:[=:,;\t]|are\b|of\b(?!\s*\w+\s*[=:]))(.*)", text)
        prose = note.text.replace(listed[0], "") if listed else note.text
        found = [clause for part in _CLAUSE.split(prose) if (clause := unit_clause(part))]
        if listed:
            items, unclear = unit_list(listed[1])
            found += items
            if unclear or not (items or means_no_unit(listed[1])):
                self._unclear_units = note
            self.natural = self.natural or (bool(listed[1].strip()) and means_no_unit(listed[1]))
        elif not found and re.search(r"\b(AU|au|km|kg|SI|[Ss]olar mass(es)?|M_?[Ss]un)\b", text):
            self._unclear_units = note
        for key, unit in found:
            if self.units.setdefault(key, unit) != unit:
                raise self._table.error(note.number, "this gives a second unit for one quantity: keep one")
            self._used.add(note.number)

    def question_units(self) -> None:
        """For when nothing sets G, which would then be 1."""
        if self._unclear_units and not self.natural:
            raise self._table.error(
                self._unclear_units.number,
                f"{shown(self._unclear_units.text)} speaks of units, which set G: "
                "state them like  # units = au,day,Msun  or with --units, or else add  # G = 1",
            )

    def G(self) -> Stated | None:
        found = []
        has_magnitude = any(_MAGNITUDE.search(note.text) for note in self._notes)
        for note in self._notes:
            if not (match := _G.search(note.text)):
                continue
            if _MAGNITUDE.search(note.text):
                warn(f"{self._table.source}, line {note.number}: this G is taken for a magnitude's slope")
                continue
            if re.match(r"\W*g\b", note.text) and re.search(r"\dm/s|\d c?m[/ ]s", note.text):
                continue  # a surface gravity
            stated = self._quantity(
                note, note.text[match.end() :], match["unit"] or match["later"], GRAVITY, "G"
            )
            if has_magnitude and 1 < 100 * stated.value < 100:
                raise self._table.error(
                    note.number, "this G may be the constant, or a magnitude's slope: remove it, or give --G"
                )
            found.append(stated)
        for note in () if found else self._notes:
            if _MENTIONS_G.search(note.text) and not _MAGNITUDE.search(note.text):
                raise self._table.error(
                    note.number, f"{shown(note.text)} may set G: write it like  # G = 2.959e-4 , or give --G"
                )
        return self._only(found, "G")

    @property
    def names_star(self) -> bool:
        return any(re.search(rf"(?i)(?:^\W*|[,;]\s*){_STAR}{_IS}\d", note.text) for note in self._notes)

    def star(self) -> Stated | None:
        return self._keyed(_STAR, MASS, "the star's mass")

    def epoch(self) -> Stated | None:
        return self._keyed("epoch", TIME, "the epoch")

    def _keyed(self, key: str, dimension: Dimension, what: str) -> Stated | None:
        found = []
        for note in self._notes:
            if match := re.search(rf"(?i)(?:^\W*|[,;]\s*){key}{_IS}(?:JD\s*)?(?=[-.\d])", note.text):
                found.append(self._quantity(note, note.text[match.end() :], match["unit"], dimension, what))
        return self._only(found, what)

    def _quantity(self, note: Line, text: str, label: str | None, dimension: Dimension, what: str) -> Stated:
        match = re.match(_NUMBER, text, re.I)
        rest = text[match.end() :] if match else ""
        if not match or re.match(r"(?i)\s*([*^×·/π+=]|pi\b|x\s*\d|[ed][+-]?\d|[.,-]?\d)", rest):
            cure = "4 pi^2 is 39.47841760435743, and " if dimension == GRAVITY else ""
            raise self._table.error(
                note.number,
                f"{what} is {shown(text)}: write one plain number, such as 1.5e-3; "
                f"{cure}nothing is evaluated",
            )
        figures = match[0]
        if not re.fullmatch(r"[1-9]\d{0,2},\d{3}", figures) or self._table.decimal_comma:
            figures = figures.replace(",", ".")
        value = self._table.number(note.number, figures, what).value
        after = re.split(r'[,;"]|\.\s|\s#(?=.*\S)|\s\((?=[a-zA-Z]{4})', rest.strip().lstrip("#"))[0]
        unit = parse_unit(label or "", dimension) or parse_unit(after, dimension)
        if unit and unit.dimension != dimension and dimension != GRAVITY:
            raise self._table.error(note.number, f"{shown(label or after)} is no unit for {what}: correct it")
        if not unit and dimension == MASS and (label or after.strip()):
            raise self._table.error(note.number, f"{shown(label or after)} is no known mass: use Msun or kg")
        self._used.add(note.number)
        return Stated(note.number, value, unit if unit and unit.dimension == dimension else None)

    def _only(self, found: list[Stated], what: str) -> Stated | None:
        for other in found[1:]:
            if other.value != found[0].value:
                raise self._table.error(
                    other.line, f"{what} was set otherwise on line {found[0].line}: keep one of them"
                )
        return found[0] if found else None

    def convention(self) -> tuple[int, str] | None:
        """What the elements are about. `# elements =` settles it; else any mention counts, if it is plain."""
        stated, mentioned = [], []
        for number, text in self._notes:
            if match := re.search(r"(?i)(?:^\W*|[,;]\s*)elements?[\s\"]*[=:,;\t][\s\"]*([^\s,;\"]+)", text):
                if kinds := _conventions_in(match[1]):
                    stated.append((number, kinds[0]))
                    continue
                if "=" in match[0]:
                    stated.append((number, match[1]))
                    continue
            kinds = _conventions_in(text)
            if re.search(
                r"(?i)(origin|cent(er|re)|primary)\W+(the )?(sun|star)\b|(relative to|about) the (sun|star)",
                text,
            ):
                kinds.append("heliocentric")
            plain = not re.search(r"(?i)\b(not|non|no|convert\w*|transform\w*|instead|rather|output)\b", text)
            mentioned += [(number, kind if plain else text) for kind in kinds]
        found = stated or mentioned
        for number, kind in found:
            if kind != found[0][1] or kind not in ("jacobi", "heliocentric"):
                raise self._table.error(
                    number,
                    f"{shown(kind)} leaves open what the elements are about: "
                    "keep one line  # elements = heliocentric  or  # elements = jacobi",
                )
            self._used.add(number)
        return found[0] if found else None

    def stated_convention(self) -> str:
        """For when the choice changes no orbit."""
        stated = (re.match(r"(?i)\W*elements\s*[=:]\s*heliocentric", note.text) for note in self._notes)
        return "heliocentric" if any(stated) else "jacobi"

    def check_frame_of_vectors(self) -> None:
        for number, text in self._notes:
            if match := re.search(r"(?i)\b(jacobi|democratic|rotating|synodic)\b(?! (const|integral))", text):
                said = f"the state vectors are read as inertial, and this says {shown(match[1])}"
                if re.search(rf"(?i)\b(frame|origin)\s*[=:]\s*{match[1]}", text):
                    raise self._table.error(number, f"{said}: convert them, or remove this line")
                if number not in self._used and not re.match(r"(?i)\W*elements", text):
                    warn(f"{self._table.source}, line {number}: {said}")

    def leftovers(self) -> list[str]:
        """A sentence for each note that set nothing. One in the form of a setting is also said aloud."""
        for note in self._notes:
            match = re.match(r"\W*([A-Za-z]\w*(?: \w+)?)\s*(=|:(?=\s*[+-]?[\d.]+\s*$))\s*(.*)", note.text)
            if match and note.number not in self._used:
                self._question(note.number, match[1].lower(), match[3])
        unused = [note for note in self._table.notes if note.number not in self._used] + self._table.remarks
        return [f"line {number}: {shown(text.strip())}" for number, text in sorted(unused)]

    def _question(self, line: int, key: str, value: str) -> None:
        if key in (*_KEYS, *_FRAME_KEYS, "unit", "element") or re.fullmatch(_HARMLESS, key):
            return
        if re.fullmatch(_FORCES, key) and not re.fullmatch(r"(?i)0*\.?0*|no|none|off|false", value):
            raise self._table.error(
                line, f"mpsymint does not model {shown(key)}: remove this line to go without"
            )
        if near := difflib.get_close_matches(key, _KEYS, 1, 0.82):
            raise self._table.error(line, f"{shown(key)} is no setting: write {near[0]}, or remove this line")
        warn(f"{self._table.source}, line {line}: ignoring {shown(key)}, which a table of bodies cannot set")


def _conventions_in(text: str) -> list[str]:
    return [kind for kind, pattern in _CONVENTIONS.items() if re.search(rf"(?i)\b{pattern}\b", text)]


def stated_mass(given: Any) -> Stated:
    """The argument `star`: a number, or text such as "0.9 Msun"."""
    if isinstance(given, str) and (match := re.fullmatch(rf"\s*({_NUMBER})\s*([^\W\d].*)", given, re.I)):
        unit = parse_unit(match[2], MASS)
        if unit and unit.dimension == MASS:
            return Stated(0, exact(match[1], "the star's mass"), unit)
    return Stated(0, exact(given, "the star's mass"), None)
