"""What the readers of catalogues share: access to cells by column title, and assembly of the system.

A reader rewrites a catalogue's rows under the headings of a plain table of bodies, and lets the reader of
such tables build the system.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, exact, to_exact
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.errors import listed, shown, warn
from mpsymint.readers.tables.cells import is_blank
from mpsymint.readers.tables.settings import Settings
from mpsymint.readers.tables.system_table import SystemOptions, system_from_table
from mpsymint.readers.tables.table import Table, TableRow
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.system import NBody, Reading
from mpsymint.units.dates import is_julian_date
from mpsymint.units.unit_text import means_no_unit, parse_unit
from mpsymint.units.units import NAMED, TIME, units_named

_DIGITS = 40
"""A derived element is rounded to this many digits, and is exact from then on, like any other input."""
_JACOBI = re.compile(r"(?i)(elements|coordinates)\W+(are )?jacobi|jacobi (elements|coordinates)")
_BOILERPLATE = re.compile(
    r"\W*(COLUMN |CONSTRAINT|This file was produced|User preference|\w{3} \w{3} +\d+ \d\d:|$)"
)


def working_context() -> Context:
    """Return the arithmetic in which elements are derived."""
    return context(256)


def as_input(value: Number) -> Exact:
    """Return a derived element, rounded to the decimal that the system will hold."""
    return exact(brief(to_exact(value), _DIGITS))


def mean_motion(body: Body, system: NBody, ctx: Context) -> Number:
    """Return the mean motion of a body about the first one, in radians. A parabola has none."""
    orbit = body.orbit
    if "P" in orbit:
        return 2 * ctx.pi / ctx.round(orbit["P"])
    a = orbit["a"] if "a" in orbit else orbit["q"] / (1 - orbit["e"])
    return ctx.sqrt(ctx.round(system.G * (system.bodies[0].m + body.m) / abs(a) ** 3))


class Record(NamedTuple):
    """One row of a catalogue, without its blank cells."""

    line: int
    cells: dict[str, str]

    def first(self, *titles: str) -> str:
        """Return the first cell that is filled among the columns with these titles, or an empty text."""
        return next((self.cells[title] for title in titles if title in self.cells), "")


class Export:
    """A table exported from a catalogue, with a log of what is assumed in reading it."""

    def __init__(self, table: Table, given: SystemOptions) -> None:
        assert table.header is not None
        self.table = replace(table, notes=[note for note in table.notes if not _BOILERPLATE.match(note.text)])
        self.given, self.header = given, table.header
        self.titles = [title.lstrip("# ").lower() for title in table.header.cells]
        self._assumed: list[str] = []
        self._epoch: Exact | None = None
        self.is_heliocentric = not any(_JACOBI.search(note.text) for note in self.table.notes)
        """False if a comment says that the elements are Jacobi's, which depend on the order of the rows."""

    def check_units(self, expected: Mapping[str, str]) -> None:
        """Refuse a file whose row of units shows that a column was converted from the catalogue's own."""
        for title, text in zip(self.titles, self.table.units.cells if self.table.units else ()):
            if title not in expected or means_no_unit(text) or not (own := parse_unit(expected[title])):
                continue
            if not (unit := parse_unit(text, own.dimension)):
                said = f"The unit {shown(text)} of {title} is not known, and is taken as {expected[title]}."
                self.assume(said, warning=True)
                continue
            # The CDS format has no Jupiter's mass, so astropy writes it in kilograms, to eight digits.
            kind = unit.dimension, unit.angle
            if kind != (own.dimension, own.angle) or abs(unit.size / own.size - 1) > 1e-7:
                raise self.table.error(
                    self.header.line,
                    f"{title} is in {shown(text)}, but the catalogue gives it in {expected[title]}: "
                    "convert it back, or give the columns the titles of a plain table",
                )

    def record(self, row: TableRow) -> Record:
        """Return a row's filled cells, keyed by the titles of their columns in lower case."""
        self.table.check_width(row, len(self.titles))
        return Record(row.line, {k: cell for k, cell in zip(self.titles, row.cells) if not is_blank(cell)})

    def number(self, record: Record, *titles: str) -> Exact | None:
        """Return the number in the first filled cell among the columns with these titles, or None."""
        title = next((title for title in titles if title in record.cells), None)
        return self.table.number(record.line, record.cells[title], title).value if title else None

    def assume(self, sentence: str, names: Iterable[str] = ("",), *, warning: bool = False) -> None:
        """Log an assumption about some bodies, whose names replace the {} in the sentence.

        Nothing is logged if `names` is empty. With `warning`, the user is also warned.
        """
        if names := list(names):
            self._assumed.append(sentence.replace("{}", listed(map(shown, names), most=8)))
            if warning:
                warn(f"{self.table.source}: {self._assumed[-1]}")

    @property
    def states_star(self) -> bool:
        """Whether the user gives the central mass, as an option or in a comment."""
        return bool(self.given.star or Settings(self.table).star())

    def epoch(self, default: Exact | None) -> Exact:
        """Return the day of t = 0, which is `default` unless a comment states it, or zero if neither does."""
        epoch = default
        if stated := Settings(self.table).epoch():
            epoch = stated.value * (stated.unit.size / NAMED["day"].size if stated.unit else 1)
            if default is not None and abs(epoch - default) > 1_000_000:
                raise self.table.error(
                    stated.line,
                    f"the epoch is {brief(epoch)}, but the table's times are near {brief(default)}: "
                    "give all as Julian dates",
                )
        if epoch is None:
            return exact(0)
        if is_julian_date(epoch):
            self._epoch = epoch
            self.assume(f"t = 0 is the epoch JD {brief(epoch, 20)}.")
        else:
            self.assume(f"t = 0 is the epoch {brief(epoch, 20)}, which is not taken as a Julian date.")
        return epoch

    def days(self, system: NBody) -> Exact:
        """Return the length of a day in the system's unit of time."""
        if system.units is None:
            raise self.table.error(None, "a catalogue's units fix G: leave out G, or give --units too")
        return NAMED["day"].size / system.units.size(TIME)

    def system(self, star: str | None, rows: Mapping[int, Mapping[str, Exact | str]]) -> NBody:
        """Return the system of these rows, which are keyed by line and use the headings of a plain table.

        `star` is the name to give to the central body.
        """
        headings = list(dict.fromkeys(heading for row in rows.values() for heading in row))
        cells = [
            TableRow(k, [_text(row.get(heading, "")) for heading in headings]) for k, row in rows.items()
        ]
        table = Table(self.table.source, TableRow(self.header.line, headings), cells, notes=self.table.notes)
        given = self.given._replace(units=self.given.units or units_named("au,day,Msun"))
        system = system_from_table(table, given._replace(counts_from_start=True))
        system.epoch = self._epoch
        if star:
            system.bodies[0].name = star
        if self.is_heliocentric:
            system.elements = "heliocentric"
        return system

    def finished(self, system: NBody, source: str, bodies: Iterable[Body], used: Iterable[str]) -> NBody:
        """Give the system these orbiting bodies and the log of its reading, and return it.

        `source` describes the catalogue. Columns whose titles are not in `used` are logged as ignored.
        """
        system.bodies = (system.bodies[0], *bodies)
        system.begin_call()
        known = set(used)
        others = [shown(text) for text, title in zip(self.header.cells, self.titles) if title not in known]
        ignored = [f"the columns {listed(others)}"] if others else []
        system.reading = Reading(source, tuple(self._assumed), (*ignored, *system.reading.ignored))
        return system


def _text(value: Exact | str) -> str:
    return value if isinstance(value, str) else exact_text(value)
