"""A system built from a table of bodies. Every line and cell is used, reported as ignored, or refused."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, split_numeral
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.core.gravity import by_body, dot, minus
from mpsymint.errors import InputError, shown
from mpsymint.readers.tables.alternative_elements import PLACES, from_e_vector, pericentre_time, shift_between
from mpsymint.readers.tables.cells import BLANKS, is_blank, is_zero, looks_numeric, with_plain_exponent
from mpsymint.readers.tables.grid import headings_in
from mpsymint.readers.tables.headings import ANGLES, E_VECTORS, KEY_DIMENSIONS, PASSAGES, RATIOS
from mpsymint.readers.tables.lines import uncommented
from mpsymint.readers.tables.settings import Settings, StatedNumber, unknown_unit
from mpsymint.readers.tables.system_columns import ANOMALIES, ELEMENTS, SIZES, Columns
from mpsymint.readers.tables.system_units import TableUnits
from mpsymint.readers.tables.table import Table, TableRow
from mpsymint.records.names import name_from_cell
from mpsymint.systems.nbody.body import ANGULAR, CARTESIAN, Body
from mpsymint.systems.nbody.elements import kepler_mass
from mpsymint.systems.nbody.event_dates import BODY_EVENTS, PERICENTRE, PHASE
from mpsymint.systems.nbody.system import NBody, Reading
from mpsymint.units.dates import is_julian_date
from mpsymint.units.quantities import Quantity
from mpsymint.units.unit_text import Unit, parse_unit
from mpsymint.units.units import Units

_SIBLINGS = (CARTESIAN[:3], CARTESIAN[3:], ANGLES)
_FAR_BELOW_JULIAN_DATES = 200_000
_MJD_ZERO = mpq(4_800_001, 2)


class SystemOptions(NamedTuple):
    """The options of `load_system` that bear on a table of bodies, after they have been parsed."""

    G: Exact | Quantity | None = None
    units: Units | None = None
    angles: Unit | None = None
    star: StatedNumber | None = None
    host: str | None = None
    counts_from_start: bool = False
    """Whether a catalogue's reader has already subtracted the epoch from the times of pericentre."""


class _Entry(NamedTuple):
    """One body's row, with its numbers keyed by standard name and still in their own units."""

    line: int
    name: str
    primary: str | None
    quantities: dict[str, StatedNumber]
    spares: Sequence[StatedNumber] = ()
    """Elements that repeat what another already fixes, such as P beside a."""

    def replacing(self, old: StatedNumber, new: StatedNumber) -> "_Entry":
        """Return this entry with the element `new` in place of `old`."""
        kept = {key: each for key, each in self.quantities.items() if key != old.key}
        return self._replace(quantities=kept | {new.key: new})


def system_from_table(table: Table, given: SystemOptions) -> NBody:
    """Return the system in a table's cells. Readers of other layouts build a `Table` and call this."""
    if table.header:
        return _Reader(table, given, table.header).system()
    # Too few names were known for a header, but a line with a word over each column is one all the same.
    for note in reversed([note for note in table.notes if note.number < table.rows[0].line]):
        header = TableRow(note.number, headings_in(uncommented(note).text, table.delimiter))
        if len(header.cells) == max(len(row.cells) for row in table.rows) > 1 and "=" not in note.text:
            others = [other for other in table.notes if other != note]
            reader = _Reader(replace(table, notes=others), given, header)  # which names any missing columns
            if table.delimiter != BLANKS:  # Otherwise the line may be a sentence.
                return reader.system()
    cure = "add name,m,x,y,z,vx,vy,vz, or give them with --columns"
    raise table.error(table.rows[0].line, f"no header names the columns: {cure}")


def _sign_of_other_units(system: NBody) -> str | None:
    """Return a reason to doubt that G is 1, or None if there is none.

    On an orbit, v²r/m is about G. It is about 3e-4 in au, days and solar masses, and about 39 with years.
    """
    heaviest = max(system.bodies, key=lambda body: body.m)
    if heaviest.m > 10**20:
        return "the masses look like kilograms or grams"
    states = by_body(system.initial(64))
    centre = states[system.bodies.index(heaviest)]
    squares = []
    for state in states:
        r, v = minus(state, centre), minus(state[3:], centre[3:])
        if any(v):
            squares.append(dot(v, v) ** 2 * dot(r, r) / heaviest.m**2)
    if squares and (max(squares) < mpq(1, 1000) ** 2 or min(squares) > 25**2):
        return "no body then has a speed like that of an orbit"
    return None


class _Reader:
    """The reader of one table of bodies. It parses the rows and settles the units as it is constructed."""

    def __init__(self, table: Table, given: SystemOptions, header: TableRow) -> None:
        self._table, self._given, self._settings = table, given, Settings(table)
        self._assumed: list[str] = []
        self._elements = "jacobi"
        self._bodies: list[Body] = []
        self._passed_over: dict[str, str] = {}
        self._filled: dict[int, set[str]] = {}
        """The keys of the cells that are not blank, for the line of each body."""
        with table.at(header.line):
            self._columns = Columns(table, header.cells, bool(given.star or self._settings.names_star))
        self._used, width = self._columns.used, len(header.cells)
        for position, row in enumerate(table.rows):
            if position or not self._is_at_rest(row) or len(row.cells) > width:
                table.check_width(row, width)
        if table.units and not table.placed:
            table.check_width(table.units, width)
        self._entries = self._with_star([self._entry(position) for position in range(len(table.rows))])
        # A G that carries a unit is converted to the table's units, so the table's own G must settle those.
        is_plain = given.G is not None and not isinstance(given.G, Quantity)
        G = StatedNumber(0, given.G, None) if is_plain else self._settings.G()
        if G and G.value <= 0:
            raise table.error(G.line, "G must be positive")
        quantities = [each for entry in self._entries for each in entry.quantities.values()]
        self._units = TableUnits(table, self._settings, quantities, given.units, G)
        if isinstance(given.G, Quantity):
            with table.at(None):
                self._units.override_G(given.G)
        with table.at(header.line):
            self._angles, self._epoch = self._angle_unit(quantities), self._epoch_of(quantities)

    def _is_at_rest(self, row: TableRow) -> bool:
        """Tell whether a row has only zeros after its name and mass, so that missing cells do not matter."""
        last = max((c.position for key, c in self._used.items() if key in ("body", "m", "gm")), default=-1)
        others = [c.position for key, c in self._used.items() if key not in ("body", "m", "gm")]
        return max(last, 0) < min(others) and all(map(is_zero, row.cells[last + 1 :]))

    def system(self) -> NBody:
        """Return the system, with the log of what was assumed and ignored."""
        table, entries, units = self._table, self._entries, self._units
        matters = len(entries) > 2 and any(key in entry.quantities for entry in entries for key in SIZES)
        line, elements = self._settings.convention(matters) or (0, "jacobi")
        if elements == "wisdom-holman" and self._given.counts_from_start:
            raise table.error(line, "a catalogue's elements are not Wisdom and Holman's: remove this line")
        if line and matters:
            self._assumed.append(f"The elements are {elements}, as line {line} says.")
        if any("x" in entry.quantities for entry in entries[1:]):
            self._settings.check_frame_of_vectors()
        self._elements, bodies = elements, self._bodies
        for entry in entries:
            for spare in entry.spares:
                entry = self._with_better_element(entry, spare)
            bodies.append(self._body(entry))
        try:
            system = NBody(
                bodies, units.G, units=units.units, elements=elements, angles=self._angles, name=table.source
            )
        except InputError as error:
            lines = [entry.line for entry in entries if entry.name == error.body]
            raise table.error(max(lines, default=None), str(error)) from None
        system.epoch = self._julian_epoch()
        system.assumed_for_events = self._assumed_for_events(system)
        if self._epoch and self._epoch.value:
            doubt = "" if system.epoch else ", which is not taken as a Julian date"
            self._assumed.append(f"t = 0 is the epoch {brief(self._epoch.value, 20)}{doubt}.")
        if units.by_default and (sign := _sign_of_other_units(system)):
            table.warn(None, f"G is taken as 1, but {sign}: give --units, or add a line  # G = 1")
        system.reading = Reading("a table", (*units.assumed, *dict.fromkeys(self._assumed)), self._ignored())
        return system

    def _mu(self, body: Body) -> Exact:
        """Return μ for the orbit of the next body, or zero if there is no mass for it to orbit."""
        if body.primary:
            return self._units.G * sum(b.m + body.m for b in self._bodies if b.name == body.primary)
        masses = [b.m for b in self._bodies[: 1 if self._elements == "heliocentric" else None]]
        return (
            self._units.G * kepler_mass(self._elements, masses[0], sum(masses), body.m) if any(masses) else 0
        )

    def _with_better_element(self, entry: _Entry, spare: StatedNumber) -> _Entry:
        """Choose between two elements that fix the same quantity, and warn if they disagree.

        The preferred element is kept, unless the spare one is a size that agrees with it and has more digits.
        """
        keys = next(keys for keys in ELEMENTS if spare.key in keys)
        first = next(each for key, each in entry.quantities.items() if key in keys)

        def shift(*pair: StatedNumber) -> float:
            one, other = (self._body(entry.replacing(first, each)) for each in pair)
            return shift_between(one, other, self._mu(one), self._angles)

        used, unused = first, spare
        with suppress(InputError):  # the second may describe no orbit
            is_convertible = self._units.units or not (spare.unit and any(spare.unit.names))
            if is_convertible and (apart := shift(first, spare)) > shift(spare, spare.nudged()):
                if keys == SIZES and 2 * apart <= shift(first, first.nudged()):
                    used, unused = spare, first
                said = (
                    f"{first.key} and {spare.key} place {shown(entry.name)} {apart:.2g} of its distance apart"
                )
                self._table.warn(entry.line, f"{said}, and {used.key} is used: remove one of them to choose")
        self._passed_over[unused.key] = used.key
        return entry.replacing(first, used)

    def _cell(self, key: str, position: int) -> str:
        return self._used[key].cells[position] if key in self._used else ""

    def _entry(self, position: int) -> _Entry:
        """Parse the row at this position as a mass with a state vector or with orbital elements."""
        line = self._table.rows[position].line
        name = name_from_cell(self._cell("body", position)) or str(position)
        if position and re.fullmatch(r"(?i)(grand )?(total|sum|mean|average)s?:?", name):
            raise self._table.error(line, f"{shown(name)} looks like no body: remove the row, or rename it")
        masses = {key: self._quantity(key, position) for key in self._used if key in ("m", "gm")}
        filled = [key for key in self._used if not is_blank(self._cell(key, position))]
        self._filled[line] = set(filled)
        primary = name_from_cell(self._cell("primary", position)) if "primary" in filled else None
        axes = [key for key in CARTESIAN if key in self._used]
        if axes and ("x" in filled or not set(SIZES) & set(filled)):
            if primary and position:
                raise self._table.error(line, "a state vector is in the common frame: remove its primary")
            self._passed_over |= {key: "x" for keys in ELEMENTS for key in keys if key in filled}
            if not position and set(axes) - set(filled) and all(is_zero(self._cell(key, 0)) for key in axes):
                axes = []
            return _Entry(line, name, None, masses | {key: self._quantity(key, position) for key in axes})
        self._passed_over |= {key: "an orbit" for key in axes if key in filled}
        if not position and all(is_zero(self._cell(key, 0)) for keys in ELEMENTS for key in keys):
            return _Entry(line, name, None, masses)
        orbit, spares = self._orbit(position, name, filled)
        return _Entry(line, name, primary, masses | orbit, spares)

    def _orbit(
        self, position: int, name: str, filled: list[str]
    ) -> tuple[dict[str, StatedNumber], list[StatedNumber]]:
        """Return the elements that define a row's orbit, and the spare ones that repeat some of them."""
        line, spares = self._table.rows[position].line, []
        if not set(SIZES) & set(filled):
            raise self._table.error(line, f"{shown(name)} has none of {', '.join(SIZES)}: give one")
        if "q" in filled and "e" in filled and self._quantity("e", position).value == 1:  # a parabola
            filled = [key for key in filled if key not in ("a", "P", "n", "M", "lambda")]
        vector = next((pair for pair in E_VECTORS if set(pair) & set(filled)), ())
        if "e" in filled and {"omega", "pomega"} & set(filled):
            self._passed_over |= {key: "e" for key in vector if key in filled}
            vector = ()
        keys = list(vector)
        for spellings in ELEMENTS:
            present = [key for key in spellings if key in filled]
            keys += present[:1]
            for key in present[1:]:
                try:
                    spares.append(self._quantity(key, position))
                except InputError:  # it is not needed
                    self._passed_over[key] = present[0]
            empty = next((key for key in spellings if key in self._used), None)
            if empty and not present and not (vector and spellings[0] in ("e", "omega")):
                keys += [empty] if empty in ("pomega", "lambda") else []
                taken = "so it starts at pericentre" if empty in ("Tmid", "tconj") else "and is taken as zero"
                said = f"{empty} of {shown(name)} has no value, {taken}"
                self._assumed.append(f"Line {line}: {said}.")
                if self._cell(empty, position):
                    self._table.warn(line, said)
        return {key: self._quantity(key, position) for key in keys}, spares

    def _quantity(self, key: str, position: int) -> StatedNumber:
        """Return the number in one cell, with the unit that the cell, its column or the table gives it."""
        line, text = self._table.rows[position].line, with_plain_exponent(self._cell(key, position))
        text = "0" if key in ANGLES and is_blank(text) else text
        figures, label = split_numeral(text.replace(",", "."))
        if figures and parse_unit(label, KEY_DIMENSIONS[key]) and not looks_numeric(text):
            text = text[: len(figures)]
        else:
            label = ""
        value, digits, place = self._table.number(line, text, "the mass" if key in ("m", "gm") else key)
        unit = None if key in RATIOS else self._default_unit(key)
        if label := label.strip() or self._label(key):
            is_date = key in (*PASSAGES, "epoch") and re.fullmatch(r"(?i)[bhm]?jd\W*(tdb)?", label)
            with self._table.at(line):
                if not (unit := parse_unit("day" if is_date else label, KEY_DIMENSIONS[key])):
                    raise unknown_unit(label)
                suits = unit.dimension == KEY_DIMENSIONS[key] and bool(unit.angle) == (key in ANGULAR)
                if key in RATIOS or not suits:
                    raise InputError(f"{shown(label)} is no unit for {key}: correct the unit or the heading")
        return StatedNumber(line, value, unit, key, mpq(10) ** place if digits is not None else value / 2**50)

    def _label(self, key: str) -> str:
        """Return the text of a column's unit, which it may borrow from a column of the same kind.

        In "x (km), y, z" the unit is meant for all three, unless another is stated for the whole table.
        """
        stated = self._given.angles if key in ANGLES else self._given.units
        if self._used[key].unit or stated or self._default_unit(key):
            return self._used[key].unit
        siblings = next((keys for keys in _SIBLINGS if key in keys), ())
        labels = [column.unit for other, column in self._used.items() if other in siblings and column.unit]
        return labels[0] if len({parse_unit(label, KEY_DIMENSIONS[key]) for label in labels}) == 1 else ""

    def _default_unit(self, key: str) -> Unit | None:
        """Return the unit that the comments or the options give to a column that names none."""
        units = self._settings.units
        given = self._given.angles if key in ANGLES else None
        return units.get(key) or units.get(KEY_DIMENSIONS[key]) or given

    def _with_star(self, entries: list[_Entry]) -> list[_Entry]:
        """Return the entries with a central body put first, if the table leaves it out."""
        first = entries[0]
        in_orbit = any(key in first.quantities for key in SIZES)
        star = self._given.star or (self._settings.star() if in_orbit or "x" in first.quantities else None)
        if star is None and in_orbit:
            star = self._same_in_each_row("star", "the rows are of several stars: keep one system")
        if star is None and in_orbit:
            cure = "put the central body first, or give its mass with --star or a line like  # star = 1 Msun"
            raise self._table.error(first.line, f"the first body, {shown(first.name)}, has an orbit: {cure}")
        if star is None:
            return entries
        at_origin = not any(each.value for key, each in first.quantities.items() if key in CARTESIAN[:3])
        heaviest = star.unit is None and "m" in first.quantities and first.quantities["m"].value == star.value
        if not in_orbit and (at_origin or heaviest):
            raise self._table.error(first.line, f"{shown(first.name)} is central already: give no other star")
        unit = star.unit or self._default_unit("star")
        of_planets = first.quantities["m"].unit if "m" in first.quantities else None
        if not unit and of_planets and not self._given.units:
            name = str(of_planets.names[2])
            if name in ("Mjup", "Mearth") or of_planets != parse_unit(name):
                raise self._table.error(star.line, "the star's mass needs a unit: write it like  1 Msun")
            unit = of_planets
        if "m" not in self._used and "gm" not in self._used:
            self._table.warn(None, "no column holds a mass, so all bodies but the star are massless")
        names = {entry.name for entry in entries}
        name = next((each.primary for each in entries if each.primary and each.primary not in names), "star")
        self._assumed.append(f"The table leaves out its central body, so {shown(name)} rests at the origin.")
        return [
            _Entry(star.line, name, None, {"m": StatedNumber(star.line, star.value, unit, "m")}),
            *entries,
        ]

    def _same_in_each_row(self, key: str, problem: str) -> StatedNumber | None:
        """Return the one value that a column holds, or None. If its rows differ, refuse with `problem`."""
        rows = [k for k in range(len(self._table.rows)) if not is_blank(self._cell(key, k))]
        for k in rows:
            if self._cell(key, k) != self._cell(key, rows[0]) and (
                not looks_numeric(self._cell(key, k))
                or self._quantity(key, k)[1:3] != self._quantity(key, rows[0])[1:3]
            ):
                raise self._table.error(self._table.rows[k].line, problem)
        return self._quantity(key, rows[0]) if rows and looks_numeric(self._cell(key, rows[0])) else None

    def _epoch_of(self, quantities: list[StatedNumber]) -> StatedNumber | None:
        """Return the time of the start, on the clock of any times of passage, or None if none is given."""
        if self._given.counts_from_start:
            self._settings.epoch()  # so that its line counts as used
            return None
        epoch = self._same_in_each_row("epoch", "this row is of another time: keep one")
        if not (passages := [each for each in quantities if each.key in PASSAGES]):
            return epoch or self._settings.epoch_if_clear()
        epoch = epoch or self._settings.epoch()
        for each in passages:
            time, event = self._time_unit(each), "pericentre" if each.key == "T" else "transit"
            dated = is_julian_date(each.value) and time in (None, "day")
            if dated and (epoch is None or 0 < epoch.value < _FAR_BELOW_JULIAN_DATES):
                raise self._table.error(
                    each.line,
                    f"the time of {event} looks like a Julian date: give that of the start in a line like  "
                    "# epoch = 2451545.0 , or  # epoch = 0  if it counts from the start",
                )
            if epoch and is_julian_date(epoch.value) and abs(each.value) < _FAR_BELOW_JULIAN_DATES:
                clock = epoch.unit.names[1] if epoch.unit else time
                if clock == time and time in (None, "day", "yr"):
                    raise self._table.error(
                        each.line,
                        f"the epoch is a Julian date, but the time of {event} is not: give that as a "
                        "Julian date too, or write  # epoch = 0  if it counts from the start",
                    )
        return epoch

    def _time_unit(self, time: StatedNumber) -> str | None:
        """Return the name of a time's unit, which is its own or else the table's, or None if it has none."""
        units = self._units.units
        return time.unit.names[1] if time.unit else units.time if units else None

    def _julian_epoch(self) -> Exact | None:
        """Return the Julian date of t = 0, or None if the table gives no time that is surely one."""
        if not (epoch := self._epoch):
            return None
        passages = [
            each for entry in self._entries for each in entry.quantities.values() if each.key in PASSAGES
        ]
        title = self._used["epoch"].title if epoch.key else ""
        if re.search(r"(?i)mjd", title):
            return epoch.value + _MJD_ZERO if abs(epoch.value) < _FAR_BELOW_JULIAN_DATES else None
        if re.search(r"(?i)jd", title):
            units = set()
        elif epoch.unit or epoch.key:
            units = {self._time_unit(epoch)}
        else:  # A comment's plain number is in the unit of the times of pericentre.
            units = set(map(self._time_unit, passages))
        return epoch.value if units <= {None, "day"} and is_julian_date(epoch.value) else None

    def _assumed_for_events(self, system: NBody) -> dict[tuple[str, str], str]:
        """Return, for each kind of event and each body, any element that decides it and is left out."""
        assumed: dict[tuple[str, str], str] = {}
        for entry in self._entries:
            given = self._filled.get(entry.line, set()) if entry.quantities.keys() & SIZES else set()
            if given and not given.intersection(ANOMALIES):
                assumed |= {(kind, entry.name): PHASE for kind in BODY_EVENTS}
            elif given and system.epoch and not given & {"omega", "pomega", *E_VECTORS[0], *E_VECTORS[1]}:
                from_node = entry.quantities.keys() & {"lambda", "Tmid", "tconj"}
                assumed["pericentres" if from_node else "transits", entry.name] = PERICENTRE
        return assumed

    def _angle_unit(self, quantities: list[StatedNumber]) -> str:
        """Return the system's unit of angle, "degrees" or "radians". Refuse angles that have no unit."""
        turning = [each for each in quantities if each.key in ANGULAR and each.value]
        named = [each.unit.angle for each in turning if each.unit and each.unit.angle]
        if default := self._default_unit("M"):
            if self._given.angles not in (None, default):
                self._table.warn(None, f"the angles are read in {default.angle}, as the file says")
            return str(default.angle) if turning else "radians"
        if any(not each.unit and (each.key != "n" or len(set(named)) != 1) for each in turning):
            raise InputError("the angles need one unit: give --input-angles, or add  # angles = degrees")
        return named[0] if named else "radians"

    def _body(self, entry: _Entry) -> Body:
        """Return the body that an entry describes, in the table's units."""
        units, angles, epoch = self._units, self._angles, self._epoch
        mass, orbit = mpq(0), dict[str, Exact | str]()
        for key, each in entry.quantities.items():
            value = units.value(each)
            if key in PASSAGES and epoch:
                value -= units.value(each._replace(value=epoch.value, unit=epoch.unit or each.unit))
            if key in ("m", "gm"):
                mass = value / units.G if key == "gm" else value
            elif value and each.unit and each.unit.angle not in (None, angles):
                orbit[key] = f"{exact_text(value)} {each.unit.angle}"
            else:
                orbit["T" if key in PASSAGES else key] = value
        if pair := next((pair for pair in E_VECTORS if pair[0] in orbit), None):
            e, omega = from_e_vector(orbit.pop(pair[0]), orbit.pop(pair[1]), of_root=pair == E_VECTORS[1])
            orbit = {"e": e} | ({} if "pomega" in orbit else {"omega": f"{exact_text(omega)} deg"}) | orbit
            self._assumed.append(f"e and omega follow from {' and '.join(pair)}, to {PLACES} decimal places.")
        with self._table.at(entry.line):
            body = Body(entry.name, mass, primary=entry.primary, **orbit)
            for key in entry.quantities.keys() & {"Tmid", "tconj"}:
                T = pericentre_time(body, self._mu(body), angles, conjunction=key == "tconj")
                event = "conjunction" if key == "tconj" else "transit"
                said = f"is the time of a {event}, seen from +z, on the Kepler orbit of t = 0"
                self._assumed.append(f"{self._used[key].title} {said}.")
                body = body.changed(T=T)
        return body

    def _ignored(self) -> tuple[str, ...]:
        """Describe each column and note that was not used, and warn of those that might matter."""
        warned = [column.title for column in self._columns.unused]
        warned += [
            f"{self._used[key].title} where {used} is given" for key, used in self._passed_over.items()
        ]
        if warned:
            self._table.warn(None, f"ignoring the columns {', '.join(warned)}")
        quiet = [column.title for column in self._columns.idle if any(column.cells)]
        if "epoch" in self._used and not self._epoch:
            quiet.append(f"{self._used['epoch'].title}: the run starts at t = 0")
        return (*(f"the column {title}" for title in warned + quiet), *self._settings.leftovers())
