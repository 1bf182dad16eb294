"""A table of bodies as a system. Every line and cell is used, reported as ignored, or refused."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.errors import InputError, shown, warn
from mpsymint.readers.tables.cells import is_blank, looks_numeric, with_plain_exponent
from mpsymint.readers.tables.headings import ANGLES, MEASURES
from mpsymint.readers.tables.lines import Line
from mpsymint.readers.tables.settings import Settings, Stated
from mpsymint.readers.tables.system_columns import ELEMENTS, SIZES, Columns
from mpsymint.readers.tables.system_units import Quantity, TableUnits
from mpsymint.readers.tables.table import Row, Table
from mpsymint.records.names import name_from_cell
from mpsymint.systems.nbody.body import CARTESIAN, Body
from mpsymint.systems.nbody.gravity import by_body, dot, minus
from mpsymint.systems.nbody.system import NBody, Reading
from mpsymint.systems.nbody.unit_text import Unit, parse_unit
from mpsymint.systems.nbody.units import Units

_SIBLINGS = (CARTESIAN[:3], CARTESIAN[3:], ANGLES)
_JULIAN_DATES = 2_000_000, 3_000_000


class Given(NamedTuple):
    """What the user says beside the file."""

    G: Exact | None = None
    units: Units | None = None
    angles: Unit | None = None
    star: Stated | None = None
    host: str | None = None


class _Entry(NamedTuple):
    line: int
    name: str
    primary: str | None
    quantities: dict[str, Quantity]


def system_from_cells(
    source: str,
    header: Row,
    units: Sequence[str],
    rows: Sequence[Row],
    given: Given,
    notes: Sequence[Line] = (),
) -> NBody:
    """Return the system in cells that another reader has split, with a unit or "" for each column."""
    return system_from_table(
        Table(source, header, list(rows), Row(header.line, list(units)), list(notes)), given
    )


def system_from_table(table: Table, given: Given) -> NBody:
    if table.header is None:
        raise table.error(
            table.rows[0].line,
            "no header names the columns: add name,m,x,y,z,vx,vy,vz, or give them with --columns",
        )
    return _Reader(table, given, len(table.header.cells)).system()


def _sign_of_other_units(system: NBody) -> str | None:
    """In au, days and solar masses v²r/m is about 3e-4, and with years 39, where it should be about G."""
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
    def __init__(self, table: Table, given: Given, width: int) -> None:
        self._table, self._given, self._settings = table, given, Settings(table)
        self._assumed: list[str] = []
        self._ignored: list[str] = []
        self._passed_over: dict[str, str] = {}
        self._columns = Columns(table, has_star=bool(given.star or self._settings.names_star))
        self._used = self._columns.used
        for position, row in enumerate(table.rows):
            if position or not self._is_at_rest(row) or len(row.cells) > width:
                table.check_width(row, width)
        if table.units and not table.placed and len(table.units.cells) != width:
            table.check_width(table.units, width)

    def _is_at_rest(self, row: Row) -> bool:
        """A name and a mass, and then only zeros: it does not matter which columns those are in."""
        known = [column.position for key, column in self._used.items() if key in ("body", "m", "gm")]
        before = [column.position for key, column in self._used.items() if key not in ("body", "m", "gm")]
        rest = row.cells[max(known, default=-1) + 1 :]
        return max(known, default=0) < min(before) and all(is_blank(c) or not c.strip("+-0.,") for c in rest)

    def system(self) -> NBody:
        table, settings = self._table, self._settings
        entries = self._with_star([self._entry(position) for position in range(len(table.rows))])
        orbits = [entry for entry in entries if any(key in entry.quantities for key in SIZES)]
        G = settings.G() if self._given.G is None else Stated(0, self._given.G, None)
        if G and G.value <= 0:
            raise table.error(G.line, "G must be positive")
        quantities = [each for entry in entries for each in entry.quantities.values()]
        units = TableUnits(table, settings, quantities, self._given.units, G)
        angles, epoch = self._angle_unit(quantities), self._epoch(quantities, units)
        bodies = [self._body(entry, units, angles, epoch) for entry in entries]
        if convention := settings.convention() if len(entries) > 2 and orbits else None:
            self._assumed.append(f"The elements are {convention[1]}, as line {convention[0]} says.")
        elements = convention[1] if convention else settings.stated_convention()
        if any("x" in entry.quantities for entry in entries[1:]):
            settings.check_frame_of_vectors()
        try:
            system = NBody(
                bodies, units.G, units=units.units, elements=elements, angles=angles, name=table.source
            )
        except InputError as error:
            lines = [entry.line for entry in entries if shown(entry.name) in str(error)]
            raise table.error(max(lines, default=None), str(error)) from None
        if units.by_default and (sign := _sign_of_other_units(system)):
            warn(f"{table.source}: G is taken as 1, but {sign}: give --units, or add a line  # G = 1")
        self._report_ignored()
        system.reading = Reading("a table", (*units.assumed, *self._assumed), tuple(self._ignored))
        return system

    def _cell(self, key: str, position: int) -> str:
        return self._used[key].cells[position] if key in self._used else ""

    def _entry(self, position: int) -> _Entry:
        line = self._table.rows[position].line
        name = name_from_cell(self._cell("body", position)) or str(position)
        if position and re.fullmatch(r"(?i)(grand )?(total|sum|mean|average)s?:?", name):
            raise self._table.error(line, f"{shown(name)} looks like no body: remove the row, or rename it")
        keys = [key for key in ("m", "gm") if key in self._used] + self._orbit_keys(position, name)
        quantities = {key: self._quantity(key, position) for key in keys}
        masses = {key: each for key, each in quantities.items() if key in ("m", "gm")}
        if not position and "x" not in keys and not any(quantities[k].value for k in keys if k not in masses):
            quantities = masses  # a central body whose elements are zeros
        primary = name_from_cell(self._cell("primary", position))
        has_primary = not is_blank(primary) and any(key in quantities for key in SIZES)
        if not is_blank(primary) and "x" in quantities and position:
            raise self._table.error(line, "a state vector cannot have a primary: give it in the common frame")
        return _Entry(line, name, primary if has_primary else None, quantities)

    def _orbit_keys(self, position: int, name: str) -> list[str]:
        filled = [key for key in self._used if not is_blank(self._cell(key, position))]
        axes = [key for key in CARTESIAN if key in self._used]
        sizes = [key for key in SIZES if key in filled]
        if axes and ("x" in filled or not sizes):
            nonzero = any(self._cell(key, position).strip("+-0.,") for key in axes if key in filled)
            self._passed_over |= {key: "x" for keys in ELEMENTS for key in keys if key in filled}
            return axes if position or nonzero or set(axes) <= set(filled) else []
        line, keys = self._table.rows[position].line, []
        if position and not sizes:
            raise self._table.error(line, f"{shown(name)} has none of {', '.join(SIZES)}: give one")
        if "q" in sizes and "e" in filled and self._quantity("e", position).value == 1:
            # A parabola has none of these.
            filled = [key for key in filled if key not in ("a", "P", "n", "M", "lambda")]
        for spellings in ELEMENTS:
            present = [key for key in spellings if key in filled]
            keys += present[:1]
            self._passed_over |= dict.fromkeys(present[1:], "".join(present[:1]))
            empty = [key for key in spellings if key in self._used]
            if sizes and empty and not present and (position or self._quantity(sizes[0], 0).value):
                keys += [key for key in empty[:1] if key in ("pomega", "lambda")]
                said = f"{empty[0]} of {shown(name)} has no value, and is taken as zero"
                self._assumed.append(f"Line {line}: {said}.")
                if self._cell(empty[0], position):
                    warn(f"{self._table.source}, line {line}: {said}")
        self._passed_over |= {key: sizes[0] for key in axes if key in filled and sizes}
        return keys

    def _quantity(self, key: str, position: int) -> Quantity:
        line, text = self._table.rows[position].line, with_plain_exponent(self._cell(key, position))
        label = self._label(key)
        if key in ANGLES and is_blank(text):
            text = "0"
        match = None if looks_numeric(text) else re.fullmatch(r"(.*[\d.])\s*([^\W\d_].*|°)", text)
        if match and looks_numeric(match[1]) and parse_unit(match[2], MEASURES[key]):
            text, label = match[1], match[2]
        value = self._table.number(line, text, "the mass" if key in ("m", "gm") else key).value
        if key == "e" and label:
            raise self._table.error(line, f"e has the unit {shown(label)}: give it as a pure number")
        if not label:
            return Quantity(line, key, value, None if key == "e" else self._default_unit(key))
        is_date = key in ("T", "epoch") and re.fullmatch(r"(?i)[bhm]?jd\W*(tdb)?", label)
        unit = parse_unit("day" if is_date else label, MEASURES[key])
        if unit and (unit.dimension != MEASURES[key] or bool(unit.angle) != (key in (*ANGLES, "n"))):
            raise self._table.error(
                line, f"{shown(label)} is no unit for {key}: correct the unit or the heading"
            )
        if not unit and key in (*ANGLES, "n"):
            raise self._table.error(line, f"the unit {shown(label)} of {key} is not known: use deg or rad")
        return Quantity(line, key, value, unit, "" if unit else label)

    def _label(self, key: str) -> str:
        """In "x (km), y, z" the unit is meant for all three, unless another is stated for the table."""
        stated = self._given.angles if key in ANGLES else self._given.units
        if self._used[key].unit or stated or self._default_unit(key):
            return self._used[key].unit
        siblings = next((keys for keys in _SIBLINGS if key in keys), ())
        labels = [
            self._used[other].unit for other in siblings if other in self._used and self._used[other].unit
        ]
        return labels[0] if len({parse_unit(label, MEASURES[key]) for label in labels}) == 1 else ""

    def _default_unit(self, key: str) -> Unit | None:
        units = self._settings.units
        return units.get(key) or units.get(MEASURES[key]) or (self._given.angles if key in ANGLES else None)

    def _with_star(self, entries: list[_Entry]) -> list[_Entry]:
        first = entries[0]
        in_orbit = any(key in first.quantities for key in SIZES)
        star = self._given.star or (self._settings.star() if in_orbit or "x" in first.quantities else None)
        if star is None and "star" in self._used and in_orbit:
            star = self._same_in_each_row("star", "the rows are of several stars: keep one system")
        if star is None:
            if in_orbit:
                raise self._table.error(
                    first.line,
                    f"the first body, {shown(first.name)}, has an orbit: put the central body first, or give "
                    "its mass with --star or a line like  # star = 1 Msun",
                )
            return entries
        at_origin = not any(each.value for key, each in first.quantities.items() if key in CARTESIAN[:3])
        heaviest = star.unit is None and "m" in first.quantities and first.quantities["m"].value == star.value
        if not in_orbit and (at_origin or heaviest):
            raise self._table.error(
                first.line, f"{shown(first.name)} is a central body already: give no other star"
            )
        unit = star.unit or self._default_unit("star")
        of_planets = first.quantities["m"].unit if "m" in first.quantities else None
        if not unit and of_planets and not self._given.units:
            name = str(of_planets.names[2])
            if name in ("Mjup", "Mearth") or of_planets != parse_unit(name):
                raise self._table.error(star.line, "the star's mass needs a unit: write it like  1 Msun")
            unit = of_planets
        if "m" not in self._used and "gm" not in self._used:
            warn(f"{self._table.source}: no column holds a mass, so all bodies but the star are massless")
        names = {entry.name for entry in entries}
        hosts = [entry.primary for entry in entries if entry.primary and entry.primary not in names]
        name = hosts[0] if hosts else "star"
        self._assumed.append(
            f"The table leaves out its central body: {shown(name)} is put at rest at the origin."
        )
        return [_Entry(star.line, name, None, {"m": Quantity(star.line, "m", star.value, unit)}), *entries]

    def _same_in_each_row(self, key: str, problem: str) -> Stated | None:
        rows = [k for k, cell in enumerate(self._used[key].cells) if not is_blank(cell)]
        for k in rows:
            if self._cell(key, k) != self._cell(key, rows[0]) and (
                not looks_numeric(self._cell(key, k))
                or self._quantity(key, k)[2:] != self._quantity(key, rows[0])[2:]
            ):
                raise self._table.error(self._table.rows[k].line, problem)
        if not rows or not looks_numeric(self._cell(key, rows[0])):
            return None
        line, _, value, unit, _ = self._quantity(key, rows[0])
        return Stated(line, value, unit)

    def _epoch(self, quantities: list[Quantity], units: TableUnits) -> Stated | None:
        """The time of the rows, from which times of pericentre are counted."""
        epoch = None
        if "epoch" in self._used:
            epoch = self._same_in_each_row(
                "epoch", "this row is of another time: give every body at one time"
            )
        passages = [each for each in quantities if each.key == "T"]
        if not passages:
            if "epoch" in self._used:
                self._ignored.append(
                    f"the column {shown(self._used['epoch'].heading)}: the run starts at t = 0"
                )
            return None
        epoch = epoch or self._settings.epoch()
        for each in passages:
            dated = _JULIAN_DATES[0] < each.value < _JULIAN_DATES[1]
            time = each.unit.names[1] if each.unit else units.units and units.units.time
            if dated and time in (None, "day") and (epoch is None or 0 < epoch.value < _JULIAN_DATES[0] / 10):
                raise self._table.error(
                    each.line,
                    "the time of pericentre looks like a Julian date: give that of the start in a line like  "
                    "# epoch = 2451545.0 , or  # epoch = 0  if it counts from the start",
                )
        if epoch and epoch.value:
            self._assumed.append(f"t = 0 is the epoch {brief(epoch.value, 20)}.")
        return epoch

    def _angle_unit(self, quantities: list[Quantity]) -> str:
        turning = [each for each in quantities if each.key in (*ANGLES, "n") and each.value]
        named = [each.unit.angle for each in turning if each.unit and each.unit.angle]
        if default := self._default_unit("M"):
            return str(default.angle) if turning else "radians"
        for each in turning:
            if not each.unit and (each.key != "n" or len(set(named)) != 1):
                raise self._table.error(
                    self._table.header and self._table.header.line,
                    "the angles need one unit: add  # angles = degrees  or  # angles = radians",
                )
        return named[0] if named else "radians"

    def _body(self, entry: _Entry, units: TableUnits, angles: str, epoch: Stated | None) -> Body:
        mass, orbit = mpq(0), dict[str, Exact | str]()
        for key, each in entry.quantities.items():
            value = units.value(each)
            if key == "T" and epoch:
                value -= units.value(each._replace(value=epoch.value, unit=epoch.unit or each.unit))
            if key in ("m", "gm"):
                mass = value / units.G if key == "gm" else value
            elif value and each.unit and each.unit.angle not in (None, angles):
                orbit[key] = f"{exact_text(value)} {each.unit.angle}"
            else:
                orbit[key] = value
        try:
            return Body(entry.name, mass, primary=entry.primary, **orbit)
        except InputError as error:
            raise self._table.error(entry.line, str(error)) from None

    def _report_ignored(self) -> None:
        source, columns = self._table.source, self._columns
        aloud = [shown(column.heading or f"number {column.position + 1}") for column in columns.unused]
        aloud += [
            f"{shown(self._used[key].heading)} where {other} is given"
            for key, other in self._passed_over.items()
        ]
        if aloud:
            warn(f"{source}: ignoring the columns {', '.join(aloud)}")
        quiet = [
            shown(c.heading) if c.heading.strip("_") else f"number {c.position + 1}"
            for c in columns.idle
            if any(c.cells)
        ]
        self._ignored += [f"the column {column}" for column in aloud + quiet]
        self._ignored += self._settings.leftovers()
