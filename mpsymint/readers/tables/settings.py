"""What the comments of a table of bodies say. One that looks like a setting is understood or questioned."""

import difflib
import re
from typing import Any, NamedTuple

from mpsymint.arithmetic.exact import Exact, exact, split_numeral
from mpsymint.errors import InputError, shown
from mpsymint.readers.tables.cells import with_plain_exponent
from mpsymint.readers.tables.headings import MEASURES, heading_of
from mpsymint.readers.tables.lines import Line
from mpsymint.readers.tables.table import Table
from mpsymint.systems.nbody.unit_text import Unit, means_no_unit, parse_unit
from mpsymint.systems.nbody.units import GM, GRAVITY, LENGTH, MASS, PURE, SPEED, TIME, Dimension

_IS = r"""\s*(?:[(\[](?P<unit>[^=:]*)[)\]])?[\s"]*(?:[=:,;\t≈~]|\bis\b)[\s",;]*"""
_G_NAME = r"(?i:(?:newton'?s |the )?grav\w*\.?[ _]const\w*\.?(?:,? \(?G\)?)?|G_?(?:N|const|newton))"
_G = re.compile(
    rf"^\W*(?:[Gg]|{_G_NAME})(?:{_IS}|\s+(?=[\d.]))"
    rf"|(?:\bG|{_G_NAME})\s*(?:[(\[](?P<later>[^=:]*)[)\]])?\s*(?:[=≈]|:|\bis\b(?=\s*\d))\s*"
)
_MENTIONS_G = re.compile(
    r"(?i:gravitational constant|gauss\w* .*constant).*\d|\bk\s*=\s*0?\.0172|\bG\b.{0,12}\d[.,]\d"
)
_NATURAL = re.compile(r"(?i)2\s*\*?\s*(pi\b|π)|(code|n-?body|arbitrary|natural|h[eé]non) units|dimensionless")
_MAGNITUDE = re.compile(r"\bH\s*[=:]\s*-?[\d.]|(?i:magnitude|slope param)")
_GRAVITY = re.compile(r"\W*g\b.*(\dm/s|\d c?m[/ ]s)")  # at a surface
_STAR_NAME = r"(?:m_?)?star|(?:star|stellar|central(?: body)?|host)[ _]mass|mass of the (?:star|central body)"
_STAR = re.compile(rf"(?i)(?:^\W*|[,;]\s*)(?:{_STAR_NAME}){_IS}(?=[-.\d])")
_EPOCH = re.compile(rf"(?i)(?:^\W*|[,;]\s*)epoch{_IS}(?:JD\s*)?(?=[-.\d])")
_CLAUSE = re.compile(r'[;,\t]|\.\s|\band\b|^\W+|["|]')
_ABOUT_THE_SUN = r"((origin|cent(er|re)|primary)\W+(the )?|(relative to|about) the )(sun|star)"
_CONVENTIONS = {
    "jacobi": "jacobi(an)?",
    "heliocentric": f"(helio|astro)-?centric|{_ABOUT_THE_SUN}",
    "barycentric": "bary-?centric",
}
_FORCES = r"j_?[246]|softening|eps(ilon)?|relativity|gr|drag|tides?"
_HARMLESS = (
    "units?|angles|elements?|epoch|star|frame|origin|cent(er|re)|coord(inate)?s|convention|primary|reference|"
    "n|name|title|source|author|date|version|notes?|description|bodies|columns|g|h"
)
_KEYS = ("units", "angles", "elements", "epoch", "star")
_QUANTITIES = {
    LENGTH: "positions?|distances?|lengths?|coordinates",
    SPEED: "velocit(?:y|ies)|speeds?",
    TIME: "times?",
    MASS: "mass(?:es)?",
    PURE: "angles?",
}
_UNIT_CLAUSE = re.compile(
    r"(?i)\W*(?:all |the )?([a-z_ ]+?)(?: units?)?\s*"
    r"([=:]|(?: (?:are|is))?(?: given)? in |(?=[(\[]))\s*(.+?)[\s.]*"
)
_PROSE = re.compile(  # what follows a unit, or stands where one might
    r"(?i)(?:^\W*|\s+)(?:the|this|an? \w+|from|for|at|about|with|relative|wrt|since|gm|\w*centric|jacobi\w*|"
    r"cartesian|ecliptic|equatorial|inertial|icr[fs]|j2000|[bhm]?jd|tdb|tt|utc)\b.*|\s+\(\w{4}.*"
)


class Stated(NamedTuple):
    """A number from a cell, a comment or an argument, with the unit that was named for it."""

    line: int
    value: Exact
    unit: Unit | None
    key: str = ""
    last_digit: Exact = 0
    """The size of one unit in its last decimal place."""

    def nudged(self) -> "Stated":
        return self._replace(value=self.value + self.last_digit)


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
            with table.at(note.number):
                self._read_units(note)

    def _read_units(self, note: Line) -> None:
        text = _G.split(note.text)[0]
        if _NATURAL.search(text):
            self.natural = True
            return
        listed = re.search(r"(?i)\bunits?\b\s*(?:[=:,;\t]|are\b|of\b(?!\s*\w+\s*[=:]))(.*)", text)
        prose = note.text.replace(listed[0], "") if listed else note.text
        found = [clause for part in _CLAUSE.split(prose) if (clause := _unit_clause(part))]
        if listed and listed[1].strip() and means_no_unit(listed[1]):
            self.natural = True
        elif listed:
            found += _unit_list(listed[1], is_setting=bool(re.match(r"\w+\s*=", listed[0])))
        if not found and (listed or re.search(r"\b(AU|au|km|kg|SI|[Ss]olar mass(es)?|M_?[Ss]un)\b", text)):
            self._unclear_units = note
        for key, unit in found:
            if self.units.setdefault(key, unit) != unit:
                raise InputError("this gives a second unit for one quantity: keep one")
            self._used.add(note.number)

    def question_units(self) -> None:
        """For when nothing sets G, which would then be 1."""
        if (note := self._unclear_units) and not self.natural:
            cure = "state them like  # units = au,day,Msun  or with --units, or else add  # G = 1"
            raise self._table.error(note.number, f"{shown(note.text)} speaks of units, which set G: {cure}")

    def G(self) -> Stated | None:
        magnitudes = [note for note in self._notes if _MAGNITUDE.search(note.text)]
        for note in magnitudes:
            if _G.search(note.text):
                self._table.warn(note.number, "this G is taken for a magnitude's slope")
        notes = [note for note in self._notes if note not in magnitudes and not _GRAVITY.match(note.text)]
        G = self._setting(_G, notes, GRAVITY, "G")
        if G and magnitudes and 1 < 100 * G.value < 100:
            raise self._table.error(G.line, "this G may be a magnitude's slope: remove it, or give --G")
        for number, text in () if G else notes:
            if _MENTIONS_G.search(text):
                raise self._table.error(
                    number, f"{shown(text)} may set G: write  # G = 2.959e-4 , or give --G"
                )
        return G

    @property
    def names_star(self) -> bool:
        return any(_STAR.search(note.text) for note in self._notes)

    def star(self) -> Stated | None:
        return self._setting(_STAR, self._notes, MASS, "the star's mass")

    def epoch(self) -> Stated | None:
        return self._setting(_EPOCH, self._notes, TIME, "the epoch")

    def _setting(
        self, key: re.Pattern[str], notes: list[Line], dimension: Dimension, what: str
    ) -> Stated | None:
        first = None
        for number, text in notes:
            if match := key.search(text):
                with self._table.at(number):
                    stated = Stated(number, *_quantity(match, dimension, what, self._table.decimal_comma))
                    if (first := first or stated).value != stated.value:
                        raise InputError(f"{what} was set otherwise on line {first.line}: keep one of them")
                self._used.add(number)
        return first

    def convention(self, matters: bool) -> tuple[int, str] | None:
        """What the elements are about. `# elements =` settles it; else any mention counts, if it is plain."""
        stated, mentioned = [], []
        for number, text in self._notes:
            match = re.search(r"(?i)(?:^\W*|[,;]\s*)elements?[\s\"]*[=:,;\t][\s\"]*([^\s,;\"]+)", text)
            if match and (kinds := _conventions_in(match[1]) or ([match[1]] if "=" in match[0] else [])):
                stated.append((number, kinds[0]))
                continue
            plain = not re.search(r"(?i)\b(not|non|no|convert\w*|transform\w*|instead|rather|output)\b", text)
            mentioned += [(number, kind if plain else text) for kind in _conventions_in(text)]
        if not matters:
            return next((each for each in stated if each[1] == "heliocentric"), None)
        found = stated or mentioned
        for number, kind in found:
            if kind != found[0][1] or kind not in ("jacobi", "heliocentric"):
                cure = "keep one line  # elements = heliocentric  or  # elements = jacobi"
                raise self._table.error(number, f"{shown(kind)} leaves open the elements' origin: {cure}")
            self._used.add(number)
        return found[0] if found else None

    def check_frame_of_vectors(self) -> None:
        for number, text in self._notes:
            if match := re.search(r"(?i)\b(jacobi|democratic|rotating|synodic)\b(?! (const|integral))", text):
                said = f"the state vectors are read as inertial, and this says {shown(match[1])}"
                if re.search(rf"(?i)\b(frame|origin)\s*[=:]\s*{match[1]}", text):
                    raise self._table.error(number, f"{said}: convert them, or remove this line")
                if number not in self._used and not re.match(r"(?i)\W*elements", text):
                    self._table.warn(number, said)

    def leftovers(self) -> list[str]:
        """A sentence for each note that set nothing. One in the form of a setting is also said aloud."""
        for note in self._notes:
            match = re.match(r"\W*([A-Za-z]\w*(?: \w+)?)\s*(=|:(?=\s*[+-]?[\d.]+\s*$))\s*(.*)", note.text)
            if match and note.number not in self._used and not re.fullmatch(_HARMLESS, match[1], re.I):
                self._question(note.number, match[1].lower(), match[3])
        unused = [note for note in self._table.notes if note.number not in self._used] + self._table.remarks
        return [f"line {number}: {shown(text.strip())}" for number, text in sorted(unused)]

    def _question(self, line: int, key: str, value: str) -> None:
        if re.fullmatch(_FORCES, key) and not re.fullmatch(r"(?i)0*\.?0*|no|none|off|false", value):
            raise self._table.error(line, f"a table does not model {shown(key)}: remove this line")
        if near := difflib.get_close_matches(key, _KEYS, 1, 0.82):
            raise self._table.error(line, f"{shown(key)} is no setting: write {near[0]}, or remove this line")
        self._table.warn(line, f"ignoring {shown(key)}, which a table of bodies cannot set")


def _conventions_in(text: str) -> list[str]:
    return [kind for kind, pattern in _CONVENTIONS.items() if re.search(rf"(?i)\b({pattern})\b", text)]


def unknown_unit(word: str) -> InputError:
    return InputError(f"the unit {shown(word)} is not known: use one such as au, km/s, day, Msun or deg")


def _quantity(key: re.Match[str], dimension: Dimension, what: str, commas: bool) -> tuple[Exact, Unit | None]:
    """Return the number and the unit that follow a setting's name. `commas` says that they mark decimals."""
    text, label = key.string[key.end() :], key["unit"] or key.groupdict().get("later") or ""
    if commas or not re.match(r"[1-9]\d{0,2},\d{3}(?![\deEdD])", text):
        text = re.sub(r"^([+−-]?\d+),(?=\d)", r"\1.", text)
    figures, rest = split_numeral(text)
    if not figures or re.match(r"(?i)\s*([*^×·/π+=]|pi\b|x\s*\d|[ed][+-]?\d|[.,-]?\d)", rest):
        cure = "4 pi^2 is 39.47841760435743, and " if dimension == GRAVITY else ""
        raise InputError(f"{what} is {shown(text)}: write one plain number; {cure}nothing is evaluated")
    after = re.split(r'[,;"]|\.\s|\s#(?=.*\S)|\s\((?=[a-zA-Z]{4})', rest.strip().lstrip("#"))[0].strip()
    unit = _unit_in(label, dimension) or _unit_in(after, dimension)
    if dimension == MASS and (label or after) and not (unit and unit.dimension == MASS):
        raise InputError(f"{shown(label or after)} is no known mass: use Msun or kg")
    return exact(figures, what), unit


def _unit_in(text: str, dimension: Dimension, may_be_prose: bool = False) -> Unit | None:
    """Return the unit that a text starts with, or None for prose. Anything in between is refused."""
    text = text if parse_unit(text, dimension) else _PROSE.sub("", text).strip()
    unit = parse_unit(text, dimension)
    if unit and (unit.dimension == dimension or (unit.dimension, dimension) == (GM, MASS)):
        return unit
    words = re.findall(r"[^\W\d_]+", text)
    unknown = [word for word in words if not parse_unit(word) and not re.fullmatch("[A-Z]|dyne?|per", word)]
    if may_be_prose or not words or means_no_unit(text) or (dimension == GRAVITY and not unknown):
        return None
    if not unknown:
        raise InputError(f"{shown(text)} is no unit for this quantity: correct it")
    partly_known = any(map(parse_unit, re.findall(r"[^\W\d_]+", text.split()[0])))
    if partly_known or (" " not in text and dimension != GRAVITY):
        raise unknown_unit(unknown[0])
    return None


def _unit_clause(clause: str) -> tuple[Dimension | str, Unit] | None:
    """Read "velocities in km/s", "angles = degrees" or "a [au]" as a dimension or a column, and its unit."""
    match = _UNIT_CLAUSE.fullmatch(clause)
    if not match or re.match(r"(?!10\^|1e\S+ )[\d.]", match[3]):
        return None
    for dimension, words in _QUANTITIES.items():
        if re.fullmatch(words, match[1], re.I):
            return (unit.dimension, unit) if (unit := _unit_in(match[3], dimension)) else None
    key = heading_of(match[1]).key
    if key not in MEASURES or key in ("star", "epoch"):
        return None
    unit = _unit_in(match[3], MEASURES[key], may_be_prose=" in " not in match[2] and match[3][0] != "[")
    return (unit.dimension if key in ("x", "vx", "m", "gm") else key, unit) if unit else None


def _unit_list(text: str, is_setting: bool) -> list[tuple[Dimension | str, Unit]]:
    """Read "au, day, Msun" or "length=km time=s". A word that is not understood beside units is refused."""
    text = text.strip(' \t",;.()[]')
    text = {"si": "m,s,kg", "mks": "m,s,kg", "cgs": "cm,s,g"}.get(text.lower(), text)
    found, unknown, kinds = [], [], (*_QUANTITIES, GM)
    for item in re.split(r"[,;\t]|\.\s|\band\b|\s+(?=\w+\s*[=:])", text):
        item = item.strip(" \"'")
        if clause := _unit_clause(item):
            found.append(clause)
        elif not re.match(rf"(?i)({_HARMLESS})\s*[=:]", item):
            is_remark = len(found) >= 3 and " " in item  # several words after a full list
            item = _PROSE.sub("", re.sub(r"\s*\(.*\)|^\w+\s*[=:]\s*(?=\D)", "", item))
            whole = parse_unit(item)
            words = [item] if whole and whole.dimension in kinds else re.findall(r"[^\s/-]+", item)
            units = [unit for unit in map(parse_unit, words) if unit and unit.dimension in kinds]
            if len(units) == len(words):
                found += [(unit.dimension, unit) for unit in units]
            elif units or not is_remark:
                unknown.append(next((word for word in words if not parse_unit(word)), item))
    if unknown and (found or is_setting):
        raise unknown_unit(unknown[0])
    return found


def stated_mass(given: Any) -> Stated:
    """Read the argument `star`, which is a number or a text such as "0.9 Msun"."""
    figures, label = split_numeral(given.strip()) if isinstance(given, str) else ("", "")
    unit = parse_unit(label, MASS)
    if figures and unit and unit.dimension == MASS:
        return Stated(0, exact(figures, "the star's mass"), unit)
    return Stated(0, exact(given, "the star's mass"), None)
