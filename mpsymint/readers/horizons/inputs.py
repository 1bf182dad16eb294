"""A system from Horizons tables, one for each body."""

import re
from collections import defaultdict
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, listed, shown
from mpsymint.readers.horizons.masses import BARYCENTRE, KM_S, SUN, barycentre_of, de440, header_gm, is_planet
from mpsymint.readers.horizons.table import Object, VectorTable, read_tables
from mpsymint.readers.source import Account, Line, Source
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.nbody.hierarchy import distance_squared
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.nbody.units import GM, LENGTH, SPEED, Units


class _Member(NamedTuple):
    what: Object
    line: Line
    header: list[Line]
    state: list[Exact]


def read_horizons(sources: list[Source], name: str, account: Account) -> NBody:
    tables = [table for source in sources for table in read_tables(source)]
    first = tables[0]
    _check_alike(tables)
    date = _common_date(tables, account)
    units = first.units if all(table.units == first.units for table in tables) else Units("au", "day", None)
    account.assumed.append(
        f"t = 0 is JD {exact_text(date)} {first.time_scale}, the first date that all tables have; "
        f"the origin is {first.centre}, and the frame {first.frame}"
    )
    members = [_Member(t.target, t.line, t.header, _converted(t, date, units)) for t in tables]
    if _centre_is_a_body(first.centre, [table.target for table in tables]):
        members.insert(0, _Member(first.centre, first.line, [], [exact(0)] * 6))
        account.assumed.append(f"{first.centre}, which has no table, starts at rest at the origin")
    if len(members) < 2:
        raise first.line.error(
            f"this is the Horizons table of one body, {shown(first.target.name)}, about {first.centre}: put "
            "tables of the Sun (10) and the others in the same folder or file, or ask for the centre 500@10"
        )
    _check_distinct(members)
    if pushed := [table.target.name for table in tables if _has_non_gravitational_terms(table)]:
        account.ignore_aloud(f"the non-gravitational terms with which JPL fitted {listed(pushed)}")
    masses = _masses(members, account)
    scale = KM_S.size(GM) / units.size(GM)
    bodies = [
        member.line.body(member.what.name, masses[member.what] * scale, zip(CARTESIAN, member.state))
        for member in _outward(members, masses)
    ]
    if not bodies[0].m:
        raise first.line.error("none of these bodies has a known mass: add a table of the Sun (10)")
    if all(member.what.code != SUN for member in members):
        account.assume_aloud("the Sun has no table, so its pull is left out")
    try:
        system = NBody(bodies, units=str(units), name=name)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    account.ignored.append("the rest of the headers, and any columns besides position and velocity")
    system.reading = account.reading("JPL Horizons vector tables")
    return system


def _check_alike(tables: list[VectorTable]) -> None:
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


def _common_date(tables: list[VectorTable], account: Account) -> Exact:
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
        account.ignore_aloud(
            f"the rows of {listed(early)} before the first common epoch, JD {exact_text(date)}"
        )
    if any(max(table.rows) > date for table in tables):
        account.ignored.append(f"the rows after JD {exact_text(date)}")
    return date


def _converted(table: VectorTable, date: Exact, units: Units) -> list[Exact]:
    dimensions = [LENGTH] * 3 + [SPEED] * 3
    return [x * table.units.size(d) / units.size(d) for x, d in zip(table.state(date), dimensions)]


def _centre_is_a_body(centre: Object, targets: list[Object]) -> bool:
    """A planet's barycentre stands for the planet and its moons, unless these have tables."""
    if centre.code == BARYCENTRE or any(target.key == centre.key for target in targets):
        return False
    return all(barycentre_of(target.code) != centre.key for target in targets)


def _has_non_gravitational_terms(table: VectorTable) -> bool:
    """They are no setting: the state holds without them, though the later motion parts from JPL's."""
    return any(re.search(r"\b(A[123]|AMRAT)=\s*-?[0.]*[1-9]", line.text) for line in table.header)


def _check_distinct(members: list[_Member]) -> None:
    seen: dict[int | str | None, _Member] = {}
    for member in members:
        if (other := seen.setdefault(member.what.key, member)) is not member:
            raise member.line.error(
                f"{shown(member.what.name)} has a table at {other.line.place} too: keep one"
            )
    for member in members:
        if whole := seen.get(barycentre_of(member.what.code)):
            raise member.line.error(
                f"{shown(member.what.name)} is part of {shown(whole.what.name)}, so its mass would count "
                "twice: give either the barycentre, or the planet and its moons"
            )


def _masses(members: list[_Member], account: Account) -> dict[Object, Exact]:
    masses: dict[Object, Exact] = {}
    origins = defaultdict(list)
    for member in sorted(members, key=lambda member: is_planet(member.what.code)):  # moons before planets
        what, system = member.what, barycentre_of(member.what.code)
        moons = [gm for other, gm in masses.items() if system and barycentre_of(other.code) == system]
        if what.code in de440():
            gm, origin = de440()[what.code], "DE440"
        elif (stated := header_gm(member.header)) is not None:
            gm, origin = stated, "the table's header"
        elif system and is_planet(what.code):
            gm, origin = de440()[system] - sum(moons), "DE440, with that of any moons that have none here"
        else:
            gm, origin = exact(0), ""
        masses[what] = gm
        origins[origin].append(str(what))
        if is_planet(what.code) and not moons and system not in (1, 2):
            account.assume_aloud(
                f"{what} is pulled by moons that are left out: prefer its barycentre, {system}"
            )
    if massless := origins.pop("", None):
        account.assume_aloud(f"massless, since neither DE440 nor the header gives a GM: {listed(massless)}")
    account.assumed += [f"GM from {origin}: {', '.join(names)}" for origin, names in origins.items()]
    return masses


def _outward(members: list[_Member], masses: dict[Object, Exact]) -> list[_Member]:
    """The heaviest, then the massive by distance from it, each planet before its moons, then the massless."""
    centre = max(members, key=lambda member: masses[member.what])
    planets = {barycentre_of(member.what.code): member for member in members if is_planet(member.what.code)}

    def rank(member: _Member) -> tuple[bool, Exact, Exact]:
        planet = planets.get(barycentre_of(member.what.code), member)
        outward = distance_squared(planet.state, centre.state), distance_squared(member.state, planet.state)
        return not masses[member.what], *outward

    return [centre, *sorted((member for member in members if member is not centre), key=rank)]
