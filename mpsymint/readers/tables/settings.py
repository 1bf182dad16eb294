"""The settings in the comments of a table of bodies, such as G, the units and the epoch.

They may be written as "key = value" or in plain prose. A comment that looks like a setting but is not
understood gets a warning or is refused, and is never passed over silently.
"""

import difflib
import re
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, ExactLike, exact, split_numeral
from mpsymint.errors import InputError, shown
from mpsymint.readers.tables.cells import with_plain_exponent
from mpsymint.readers.tables.headings import KEY_DIMENSIONS, heading_of
from mpsymint.readers.tables.lines import TextLine
from mpsymint.readers.tables.table import Table
from mpsymint.systems.nbody.elements import CONVENTIONS
from mpsymint.units.quantities import Quantity, read_quantity
from mpsymint.units.unit_text import Unit, means_no_unit, parse_unit
from mpsymint.units.units import GM, GRAVITY, LENGTH, MASS, PURE, SPEED, TIME, Dimension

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
_GRAVITY = re.compile(r"\W*g\b.*(\dm/s|\d c?m[/ ]s)")  # This g is a surface gravity, and not G.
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
# These ordinary words may follow a unit, or stand where one is expected.
_PROSE = re.compile(
    r"(?i)(?:^\W*|\s+)(?:the|this|an? \w+|from|for|at|about|with|relative|wrt|since|gm|\w*centric|jacobi\w*|"
    r"cartesian|ecliptic|equatorial|inertial|icr[fs]|j2000|[bhm]?jd|tdb|tt|utc)\b.*|\s+\(\w{4}.*"
)


class StatedNumber(NamedTuple):
    """A number from a cell, a comment or an argument, with the unit that was named for it."""

    line: int
    value: Exact
    unit: Unit | None
    key: str = ""
    """The standard name of its column, if it comes from one."""
    last_digit: Exact = 0
    """The size of one unit in its last decimal place."""

    def nudged(self) -> "StatedNumber":
        """Return this number increased by one unit in its last decimal place."""
        return self._replace(value=self.value + self.last_digit)


class Settings:
    """The settings in a table's comments.

    Apart from the units, each is looked for only when it is needed. So an unclear remark about orbital
    elements does not stop a table of state vectors from being read.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._notes = [
            TextLine(k, with_plain_exponent(text[:1000]).rstrip(' \t",;|')) for k, text in table.notes
        ]
        self._used: set[int] = set()
        self.units: dict[Dimension | str, Unit] = {}
        """The units of the columns that name none, keyed by a column's standard name or by dimension."""
        self.natural = False
        """Whether the units are said to be those in which G is 1."""
        self._unclear_units: TextLine | None = None
        for note in self._notes:
            with table.at(note.number):
                self._read_units(note)

    def _read_units(self, note: TextLine) -> None:
        """Record the units that one comment states, or that it mentions units without being understood."""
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

    def refuse_unclear_units(self) -> None:
        """Refuse a comment that mentions units but was not understood. Call this before taking G as 1."""
        if (note := self._unclear_units) and not self.natural:
            cure = "state them like  # units = au,day,Msun  or with --units, or else add  # G = 1"
            raise self._table.error(note.number, f"{shown(note.text)} speaks of units, which set G: {cure}")

    def G(self) -> StatedNumber | None:
        """Return the gravitational constant that the comments state, or None.

        Tables of asteroids also use G for the slope of the magnitude law, which must not be taken for it.
        """
        magnitudes = [note for note in self._notes if _MAGNITUDE.search(note.text)]
        for note in magnitudes:
            if _G.search(note.text):
                self._table.warn(note.number, "this G is taken for a magnitude's slope")
        notes = [note for note in self._notes if note not in magnitudes and not _GRAVITY.match(note.text)]
        G = self._setting(_G, notes, GRAVITY, "G")
        if G and magnitudes and 1 < 100 * G.value < 100:
            raise self._table.error(G.line, "this G may be a magnitude's slope: remove it, or give --G")
        for number, text in notes:
            if not G and _MENTIONS_G.search(text):
                cure = "write  # G = 2.959e-4 , or give --G"
                raise self._table.error(number, f"{shown(text)} may set G: {cure}")
        return G

    @property
    def names_star(self) -> bool:
        """Whether a comment gives the mass of a central body."""
        return any(_STAR.search(note.text) for note in self._notes)

    def star(self) -> StatedNumber | None:
        """Return the mass of the central body that the comments state, or None."""
        return self._setting(_STAR, self._notes, MASS, "the star's mass")

    def epoch(self) -> StatedNumber | None:
        """Return the epoch that the comments state, or None."""
        return self._setting(_EPOCH, self._notes, TIME, "the epoch")

    def epoch_if_clear(self) -> StatedNumber | None:
        """Return the epoch as `epoch` does, but leave the comments unused if they give no single number."""
        used = set(self._used)
        try:
            return self.epoch()
        except InputError:
            self._used = used
            return None

    def _setting(
        self, key: re.Pattern[str], notes: list[TextLine], dimension: Dimension, what: str
    ) -> StatedNumber | None:
        """Return the number that follows the pattern `key` in the notes, and refuse two different values."""
        first = None
        for number, text in notes:
            if match := key.search(text):
                with self._table.at(number):
                    stated = StatedNumber(
                        number, *_quantity(match, dimension, what, self._table.decimal_comma)
                    )
                    if (first := first or stated).value != stated.value:
                        raise InputError(f"{what} was set otherwise on line {first.line}: keep one of them")
                self._used.add(number)
        return first

    def convention(self, matters: bool) -> tuple[int, str] | None:
        """Return a line number and the kind of elements that it states, or None.

        A line "# elements = …" settles it. Otherwise any mention counts, unless it is negated or qualified.
        Wisdom and Holman's names count only in such a line, since elsewhere they usually mean an integrator.
        An unclear or contradictory comment is refused only if the choice `matters` for this system.
        """
        stated, mentioned = [], []
        for number, text in self._notes:
            match = re.search(r"(?i)(?:^\W*|[,;]\s*)elements?[\s\"]*[=:,;\t][\s\"]*([^\s,;\"]+)", text)
            if match and (named := re.match(r"(?i)([^,;]*)wisdom(\W*|_)holman", text[match.start(1) :])):
                stated.append((number, named[0] if re.search(r"\w", named[1]) else "wisdom-holman"))
                continue
            if match and (kinds := _conventions_in(match[1]) or ([match[1]] if "=" in match[0] else [])):
                stated.append((number, kinds[0]))
                continue
            plain = not re.search(r"(?i)\b(not|non|no|convert\w*|transform\w*|instead|rather|output)\b", text)
            mentioned += [(number, kind if plain else text) for kind in _conventions_in(text)]
        if not matters:
            return next((each for each in stated if each[1] in ("heliocentric", "wisdom-holman")), None)
        found = stated or mentioned
        for number, kind in found:
            if kind != found[0][1] or kind not in CONVENTIONS:
                cure = "keep one line  # elements = heliocentric , or else jacobi or wisdom-holman"
                raise self._table.error(number, f"{shown(kind)} leaves open the elements' origin: {cure}")
            self._used.add(number)
        return found[0] if found else None

    def check_frame_of_vectors(self) -> None:
        """Warn of a comment that hints at a frame that is not inertial, and refuse one that states it."""
        for number, text in self._notes:
            if match := re.search(r"(?i)\b(jacobi|democratic|rotating|synodic)\b(?! (const|integral))", text):
                said = f"the state vectors are read as inertial, and this says {shown(match[1])}"
                if re.search(rf"(?i)\b(frame|origin)\s*[=:]\s*{match[1]}", text):
                    raise self._table.error(number, f"{said}: convert them, or remove this line")
                if number not in self._used and not re.match(r"(?i)\W*elements", text):
                    self._table.warn(number, said)

    def leftovers(self) -> list[str]:
        """Return a description of each note that set nothing, and question any that looks like a setting."""
        for note in self._notes:
            match = re.match(r"\W*([A-Za-z]\w*(?: \w+)?)\s*(=|:(?=\s*[+-]?[\d.]+\s*$))\s*(.*)", note.text)
            if match and note.number not in self._used and not re.fullmatch(_HARMLESS, match[1], re.I):
                self._question(note.number, match[1].lower(), match[3])
        unused = [note for note in self._table.notes if note.number not in self._used] + self._table.remarks
        return [f"line {number}: {shown(text.strip())}" for number, text in sorted(unused)]

    def _question(self, line: int, key: str, value: str) -> None:
        """Refuse an unused setting that names a force or is a misspelling, and warn of any other."""
        if re.fullmatch(_FORCES, key) and not re.fullmatch(r"(?i)0*\.?0*|no|none|off|false", value):
            raise self._table.error(line, f"a table does not model {shown(key)}: remove this line")
        if near := difflib.get_close_matches(key, _KEYS, 1, 0.82):
            raise self._table.error(line, f"{shown(key)} is no setting: write {near[0]}, or remove this line")
        self._table.warn(line, f"ignoring {shown(key)}, which a table of bodies cannot set")


def _conventions_in(text: str) -> list[str]:
    return [kind for kind, pattern in _CONVENTIONS.items() if re.search(rf"(?i)\b({pattern})\b", text)]


def unknown_unit(word: str) -> InputError:
    """Return the error for a word that should be a unit but is not a known one."""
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
    """Return the unit of this dimension with which a text starts, or None if the text is ordinary prose.

    A text that looks like a unit but is unknown, or has another dimension, is refused unless `may_be_prose`.
    """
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
    if key not in KEY_DIMENSIONS or key in ("star", "epoch"):
        return None
    unit = _unit_in(match[3], KEY_DIMENSIONS[key], may_be_prose=" in " not in match[2] and match[3][0] != "[")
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
            is_remark = len(found) >= 3 and " " in item  # Several words after a full list are prose.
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


def stated_mass(given: ExactLike) -> StatedNumber:
    """Parse the option `star`, which is a number, a text such as "0.9 Msun", or an astropy quantity."""
    figures, label = split_numeral(given.strip()) if isinstance(given, str) else ("", "")
    unit = parse_unit(label, MASS)
    if figures and unit and unit.dimension == MASS:  # Only a table's shorthand, such as "1 solar", needs it.
        return StatedNumber(0, exact(figures, "the star's mass"), unit)
    if isinstance(mass := read_quantity(given, "the star's mass", MASS), Quantity):
        return StatedNumber(0, mass.number, mass.unit)
    return StatedNumber(0, mass, None)
