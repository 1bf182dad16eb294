"""Assembly of a system from Horizons tables, one for each body.

Objects go by their NAIF codes. For example, Jupiter's barycentre is 5, Jupiter itself is 599, and Io is 501.
"""

import csv
import re
from collections import defaultdict
from functools import cache
from importlib import resources
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import blamed_on, listed, shown
from mpsymint.readers.horizons.table import HorizonsObject, VectorTable, read_tables
from mpsymint.readers.input_file import InputFile, Line, ReadingLog
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.nbody.hierarchy import distance_squared
from mpsymint.systems.nbody.system import NBody
from mpsymint.units.units import GM, LENGTH, SPEED, Units

KM_S = Units("km", "s", None)
SUN, BARYCENTRE = 10, 0

# The built-in solar system lacks these values of DE440 (Park et al. 2021). They are from NAIF's gm_de440.tpc.
_OTHERS = {399: "3.9860043550702266e5", 301: "4.9028001184575496e3", 9: "975.5"}


class _Member(NamedTuple):
    """One body of the system, with its table's header and its state in the system's units."""

    target: HorizonsObject
    line: Line
    header: list[Line]
    state: list[Exact]


def read_horizons(sources: list[InputFile], name: str, log: ReadingLog) -> NBody:
    """Return the system that the tables in these files describe, at the first date that all of them have."""
    tables = [table for source in sources for table in read_tables(source)]
    first = tables[0]
    _check_alike(tables)
    date = _common_date(tables, log)
    units = first.units if all(table.units == first.units for table in tables) else Units("au", "day", None)
    log.assumed.append(
        f"t = 0 is JD {exact_text(date)} {first.time_scale}, the first date that all tables have; "
        f"the origin is {first.centre}, and the frame {first.frame}"
    )
    members = [_Member(t.target, t.line, t.header, _converted(t, date, units)) for t in tables]
    if _centre_is_a_body(first.centre, [table.target for table in tables]):
        members.insert(0, _Member(first.centre, first.line, [], [exact(0)] * 6))
        log.assumed.append(f"{first.centre}, which has no table, starts at rest at the origin")
    if len(members) < 2:
        raise first.line.error(
            f"this is the Horizons table of one body, {shown(first.target.name)}, about {first.centre}: put "
            "tables of the Sun (10) and the others in the same folder or file, or ask for the centre 500@10"
        )
    _check_distinct(members)
    if pushed := [table.target.name for table in tables if _has_non_gravitational_terms(table)]:
        log.ignore_and_warn(f"the non-gravitational terms with which JPL fitted {listed(pushed)}")
    masses = _masses(members, log)
    scale = KM_S.size(GM) / units.size(GM)
    bodies = [
        member.line.body(member.target.name, masses[member.target] * scale, zip(CARTESIAN, member.state))
        for member in _outward(members, masses)
    ]
    if not bodies[0].m:
        raise first.line.error("none of these bodies has a known mass: add a table of the Sun (10)")
    if all(member.target.code != SUN for member in members):
        log.assume_and_warn("the Sun has no table, so its pull is left out")
    with blamed_on(name):
        system = NBody(bodies, units=str(units), name=name)
    log.ignored.append("the rest of the headers, and any columns besides position and velocity")
    system.epoch = date
    system.reading = log.reading("JPL Horizons vector tables")
    return system


def _check_alike(tables: list[VectorTable]) -> None:
    """Refuse tables that differ in centre, frame or time scale, and one of the solar system's barycentre."""
    first = tables[0]
    for table in tables:
        if table.target.code == BARYCENTRE:
            raise table.line.error("the barycentre of the solar system is no body: remove its table")
        for what, differ, own, other in (
            ("centre", table.centre.key != first.centre.key, table.centre, first.centre),
            ("frame", table.frame != first.frame, table.frame, first.frame),
            ("time scale", table.time_scale != first.time_scale, table.time_scale, first.time_scale),
        ):
            if differ:
                raise table.line.error(
                    f"{shown(table.target.name)} has the {what} {shown(str(own))}, but "
                    f"{shown(first.target.name)} has {shown(str(other))}: ask for all with the same {what}"
                )


def _common_date(tables: list[VectorTable], log: ReadingLog) -> Exact:
    """Return the first Julian date that every table has, and log the other rows as ignored."""
    dates = set(tables[0].rows)
    for table in tables:
        if not table.rows:
            raise table.line.error("this table has no rows: ask for it again")
        if dates.isdisjoint(table.rows):
            raise table.line.error(
                f"{shown(table.target.name)} starts at the epoch JD {exact_text(min(table.rows))}, and "
                f"shares none with earlier tables (JD {exact_text(min(dates))}): ask for all at the same time"
            )
        dates.intersection_update(table.rows)
    date = min(dates)
    if early := [table.target.name for table in tables if min(table.rows) < date]:
        log.ignore_and_warn(
            f"the rows of {listed(early)} before the first common epoch, JD {exact_text(date)}"
        )
    if any(max(table.rows) > date for table in tables):
        log.ignored.append(f"the rows after JD {exact_text(date)}")
    return date


def _converted(table: VectorTable, date: Exact, units: Units) -> list[Exact]:
    """Return a table's state at this date, converted to `units`."""
    dimensions = [LENGTH] * 3 + [SPEED] * 3
    return [x * table.units.size(d) / units.size(d) for x, d in zip(table.state(date), dimensions)]


def _centre_is_a_body(centre: HorizonsObject, targets: list[HorizonsObject]) -> bool:
    """Tell whether the centre of the tables must be added to the system as a further body.

    A planet's barycentre stands for the planet and its moons together, unless one of those has a table.
    """
    if centre.code == BARYCENTRE or any(target.key == centre.key for target in targets):
        return False
    return all(barycentre_of(target.code) != centre.key for target in targets)


def _has_non_gravitational_terms(table: VectorTable) -> bool:
    """Tell whether JPL fitted the orbit with non-gravitational forces, as it does for many comets.

    The state is valid without them, so they are only warned of. The later motion will differ from JPL's.
    """
    return any(re.search(r"\b(A[123]|AMRAT)=\s*-?[0.]*[1-9]", line.text) for line in table.header)


def _check_distinct(members: list[_Member]) -> None:
    """Refuse a body that has two tables, or that is also part of a barycentre that has one."""
    seen: dict[int | str | None, _Member] = {}
    for member in members:
        if (other := seen.setdefault(member.target.key, member)) is not member:
            raise member.line.error(
                f"{shown(member.target.name)} has a table at {other.line.place} too: keep one"
            )
    for member in members:
        if whole := seen.get(barycentre_of(member.target.code)):
            raise member.line.error(
                f"{shown(member.target.name)} is part of {shown(whole.target.name)}, so its mass would count "
                "twice: give either the barycentre, or the planet and its moons"
            )


def _masses(members: list[_Member], log: ReadingLog) -> dict[HorizonsObject, Exact]:
    """Return each body's GM in km³/s², and log where it came from.

    DE440's value is preferred to the header's. A planet with neither gets the GM of its barycentre less that
    of its moons in the system. Any other body with neither is massless.
    """
    masses: dict[HorizonsObject, Exact] = {}
    origins = defaultdict(list)
    for member in sorted(members, key=lambda member: is_planet(member.target.code)):  # moons before planets
        target, system = member.target, barycentre_of(member.target.code)
        moons = [gm for other, gm in masses.items() if system and barycentre_of(other.code) == system]
        if target.code in de440():
            gm, origin = de440()[target.code], "DE440"
        elif (stated := header_gm(member.header)) is not None:
            gm, origin = stated, "the table's header"
        elif system and is_planet(target.code):
            gm, origin = de440()[system] - sum(moons), "DE440, with that of any moons that have none here"
        else:
            gm, origin = exact(0), ""
        masses[target] = gm
        origins[origin].append(str(target))
        if is_planet(target.code) and not moons and system not in (1, 2):
            log.assume_and_warn(
                f"{target} is pulled by moons that are left out: prefer its barycentre, {system}"
            )
    if massless := origins.pop("", None):
        log.assume_and_warn(f"massless, since neither DE440 nor the header gives a GM: {listed(massless)}")
    log.assumed += [f"GM from {origin}: {', '.join(names)}" for origin, names in origins.items()]
    return masses


def _outward(members: list[_Member], masses: dict[HorizonsObject, Exact]) -> list[_Member]:
    """Return the bodies in an order that suits Jacobi coordinates.

    The heaviest comes first. The other massive bodies follow by their distance from it, each planet before
    its moons. The massless bodies come last.
    """
    centre = max(members, key=lambda member: masses[member.target])
    planets = {
        barycentre_of(member.target.code): member for member in members if is_planet(member.target.code)
    }

    def rank(member: _Member) -> tuple[bool, Exact, Exact]:
        planet = planets.get(barycentre_of(member.target.code), member)
        outward = distance_squared(planet.state, centre.state), distance_squared(member.state, planet.state)
        return not masses[member.target], *outward

    return [centre, *sorted((member for member in members if member is not centre), key=rank)]


@cache
def de440() -> dict[int, Exact]:
    """Return the GM in km³/s² of JPL's ephemeris DE440, for each NAIF code that we have a value for."""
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
