"""One star's planets, read from the NASA Exoplanet Archive's tables ps and pscomppars."""

import math
import unicodedata
from collections import Counter

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.errors import listed, shown
from mpsymint.readers.catalogues.export import Export, Record, as_input, mean_motion, working_context
from mpsymint.readers.tables.headings import KEY_DIMENSIONS, heading_of
from mpsymint.readers.tables.system_table import SystemOptions
from mpsymint.readers.tables.table import Table
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.event_dates import BODY_EVENTS, PERICENTRE, PHASE
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.nbody.transits import mean_anomaly_of_conjunction, mean_anomaly_of_transit
from mpsymint.units.units import LENGTH, NAMED

_HOSTS = ("hostname", "pl_hostname")
_SIZES = ("pl_orbper", "pl_orbsmax")
_TIMES = ("pl_tranmid", "pl_orbtper")
_MASSES = {f"pl_{kind}{unit[1]}": unit for kind in ("bmass", "mass", "msini") for unit in ("Mearth", "Mjup")}
_UNITS = _MASSES | dict.fromkeys(("pl_orbper", *_TIMES), "day") | {"pl_orbsmax": "au", "st_mass": "Msun"}
_UNITS |= {"pl_orbincl": "deg", "pl_orblper": "deg"}
_ELEMENTS = (*_MASSES, *_SIZES, *_TIMES, "pl_orbeccen", "pl_orbincl", "pl_orblper")
_USED = (*_HOSTS, *_ELEMENTS, *(f"{title}lim" for title in _ELEMENTS), "st_mass", "default_flag", "cb_flag")
_USED += ("pl_name", "pl_letter", "pl_bmassprov", "pl_tsystemref", "sy_pnum", "tran_flag")
_USED += tuple(f"{title}_systemref" for title in _TIMES)


def exoplanet_system(table: Table, given: SystemOptions) -> NBody | None:
    """Return one host's system, or None if the table is not the Archive's."""
    export = Export(table, given)
    titles = export.titles
    if not set(_SIZES) & set(titles):
        return None
    # A user's own table may borrow some titles. The Archive's x, y and z give a direction on the sky.
    own = (text for text, title in zip(export.header.cells, titles) if title[:3] not in ("pl_", "st_", "sy_"))
    if any(heading_of(text).key in KEY_DIMENSIONS for text in own if text.lower() not in ("x", "y", "z")):
        return None
    if not set(_HOSTS) & set(titles) and not export.number(export.record(table.rows[0]), *_SIZES):
        return None  # the first row is the star's
    export.check_units(_UNITS)
    host, records = _rows_of_host(export)
    return _Planets(export, _one_row_each(export, records)).system(host)


def _folded(name: str) -> str:
    """Return a name without what varies in writing it: blanks, letter case and closing punctuation."""
    return "".join(unicodedata.normalize("NFKC", name).split()).casefold().strip(".,;:")


def _rows_of_host(export: Export) -> tuple[str, list[Record]]:
    """Return the name and the rows of the star that the user chose, or of the only star in the table."""
    table, asked = export.table, export.given.host
    place = next((k for k, title in enumerate(export.titles) if title in _HOSTS), len(export.titles))
    of_rows = ["".join(row.cells[place : place + 1]) for row in table.rows]
    hosts = {_folded(host): host for host in of_rows if host}
    if hosts and "" in of_rows:
        raise table.error(table.rows[of_rows.index("")].line, "this planet has no host: fill in its hostname")
    if asked is None and len(hosts) > 1:
        names = listed(map(shown, hosts.values()))
        raise table.error(None, f"the planets are of several stars: choose one with --host, from {names}")
    if asked is not None and _folded(asked) not in hosts:
        near = [host for key, host in hosts.items() if _folded(asked) in key] or hosts.values()
        cure = f"choose from {listed(map(shown, near))}" if hosts else "download the column hostname too"
        raise table.error(None, f"no planet has the host {shown(asked)}: {cure}")
    chosen = next(iter(hosts), "") if asked is None else _folded(asked)
    rows = (row for row, host in zip(table.rows, of_rows) if _folded(host) == chosen)
    return hosts.get(chosen, ""), list(map(export.record, rows))


def _one_row_each(export: Export, records: list[Record]) -> dict[str, Record]:
    """Return one row for each planet, keyed by the planet's name.

    The table ps has a row for each publication, and marks the preferred one with default_flag = 1.
    """
    rows: dict[str, list[tuple[str, Record]]] = {}
    for k, record in enumerate(records, 1):
        name = record.first("pl_name", "name", "pl_letter") or str(k)
        rows.setdefault(_folded(name), []).append((name, record))
    chosen, with_several = {}, []
    for own in rows.values():
        preferred = [row for row in own if export.number(row[1], "default_flag") == 1] or own
        name, record = preferred[0]
        if len(preferred) > 1:
            raise export.table.error(
                preferred[1][1].line,
                f"{shown(name)} has several rows: keep one, or let default_flag be 1 in just one of them",
            )
        chosen[name] = record
        with_several += [name] if len(own) > 1 else []
    export.assume("The row with default_flag = 1 is used for {}.", with_several)
    flags = {name: export.number(record, "default_flag") for name, record in chosen.items()}
    if 1 in flags.values():
        export.assume(
            "No row of {} has default_flag = 1. If that is another name for one of the other planets, the "
            "planet is now in the system twice: remove the row, or correct its pl_name.",
            (name for name, flag in flags.items() if flag == 0),
            warning=True,
        )
    return chosen


def _time_system(record: Record) -> str:
    """Return the system of the time that is used. ps has one for a row, and pscomppars one for a time."""
    title = next(title for title in _TIMES if title in record.cells)
    return record.first(f"{title}_systemref", "pl_tsystemref").upper()


class _Planets:
    """The planets of one star, with a row each."""

    def __init__(self, export: Export, records: dict[str, Record]) -> None:
        self._export, self._records = export, records

    def _numbers(self, *titles: str) -> dict[str, Exact]:
        """Return, for each planet that has one, the number in the first of these columns that is filled."""
        found = {name: self._export.number(record, *titles) for name, record in self._records.items()}
        return {name: value for name, value in found.items() if value is not None}

    def _lacking(self, given: dict[str, Exact]) -> list[str]:
        """Return the names of the planets that have no entry in `given`."""
        return [name for name in self._records if name not in given]

    def system(self, host: str) -> NBody:
        """Return the star and its planets, each placed on its orbit at the common epoch."""
        export = self._export
        for name in self._lacking(self._numbers(*_SIZES)):
            raise export.table.error(
                self._records[name].line,
                f"{shown(name)} has neither pl_orbper nor pl_orbsmax: fill one in, or remove the row",
            )
        if export.is_heliocentric:
            export.assume("The orbits are about the star, and the planets are ordered by period.")
        periods, axes = self._numbers("pl_orbper"), self._numbers("pl_orbsmax")
        columns: dict[str, dict[str, Exact] | dict[str, str]] = {
            "m": self._masses(),
            "star mass (Msun)": self._star(),
            "P (day)": periods,
            "a (au)": {name: a for name, a in axes.items() if name not in periods},
            "e": (e := self._or_zero("pl_orbeccen", "eccentricity", list(self._records), warning=False)),
            "inc (deg)": (inc := self._inclinations()),
            "peri (deg)": (
                omega := self._or_zero("pl_orblper", "argument of pericentre", [k for k in e if e[k]])
            ),
            "tp (day)": self._times(),
        }
        self._report_flags()
        rows = {
            record.line: {"name": name} | {key: each[name] for key, each in columns.items() if name in each}
            for name, record in self._records.items()
        }
        system = export.system(host, rows)
        system.assumed_for_events = self._assumed_for_events()
        ctx, transits, rates = working_context(), self._numbers("pl_tranmid"), {}
        with ctx.active():
            for name, body in zip(self._records, system.bodies[1:]):
                n = mean_motion(body, system, ctx)
                if name in transits:
                    body.orbit["T"] -= as_input(self._anomaly(name, e[name], inc[name], omega[name], ctx) / n)
                if name in periods and axes.get(name, 0) > 0:
                    self._compare_sizes(body, system, axes[name], to_exact(n))
                rates[body] = to_exact(n)
        ordered = sorted(rates, key=lambda body: -rates[body]) if export.is_heliocentric else list(rates)
        return export.finished(system, "the NASA Exoplanet Archive's table", ordered, _USED)

    def _anomaly(self, name: str, e: Exact, inc: Exact, omega: Exact, ctx: Context) -> Number:
        """Return the mean anomaly at pl_tranmid, which is a conjunction if the planet does not transit."""
        export, flag = self._export, self._numbers("tran_flag").get(name)
        if e < 1 and flag == 0:
            export.assume("{} does not transit, so pl_tranmid is taken as its time of conjunction.", [name])
            return mean_anomaly_of_conjunction(e, omega, ctx)
        if e >= 1 or (M := mean_anomaly_of_transit(e, inc, omega, ctx)) is None:
            raise export.table.error(
                self._records[name].line,
                f"{shown(name)} has a time of transit, but on its orbit it is never nearest to "
                "the star while in front of it: correct pl_orbincl, or empty pl_tranmid",
            )
        apart = abs(math.remainder(float(M - mean_anomaly_of_conjunction(e, omega, ctx)) / math.tau, 1))
        if flag is None and apart > 0.001:
            said = (
                f"{{}} is taken to transit, {apart:.1%} of a period from conjunction. Download tran_flag too."
            )
            export.assume(said, [name], warning=True)
        return M

    def _masses(self) -> dict[str, str]:
        """Return each planet's mass as text with a unit, and log those that are not measured true masses."""
        masses, kinds = self._numbers(*_MASSES), {}
        texts = dict.fromkeys(self._records, "0 Msun")
        for name, mass in masses.items():
            record = self._records[name]
            title = next(title for title in _MASSES if title in record.cells)
            texts[name] = f"{exact_text(mass)} {_MASSES[title]}"
            kinds[name] = (record.first("pl_bmassprov") or "unstated" if "bmass" in title else title).lower()
        assume = self._export.assume
        minimum = [name for name, kind in kinds.items() if "msin" in kind and "/" not in kind]
        assume("The minimum mass, M sin i, is used as the mass of {}.", minimum, warning=True)
        estimated = [name for name, kind in kinds.items() if "m-r" in kind]
        assume("The mass of {} is the Archive's estimate from the radius.", estimated, warning=True)
        unstated = [name for name, kind in kinds.items() if kind == "unstated"]
        assume("The mass of {} may be a minimum mass, M sin i. The column pl_bmassprov would tell.", unstated)
        assume("No mass is given for {}, so it is taken as zero.", self._lacking(masses), warning=True)
        return texts

    def _star(self) -> dict[str, Exact]:
        """Return the star's mass for every row, or nothing if the user has given it.

        If the rows differ, the most common value is used.
        """
        if self._export.states_star:
            return {}
        if not (masses := Counter(self._numbers("st_mass").values())):
            line = next(iter(self._records.values())).line
            raise self._export.table.error(line, "st_mass is not given: give the star's mass with --star")
        mass = min(masses, key=lambda value: (-masses[value], value))
        if len(masses) > 1:
            self._export.assume(
                f"The rows give the star {listed(map(brief, sorted(masses)))} Msun, and {brief(mass)} is "
                "used. --star chooses another mass.",
                warning=True,
            )
        return dict.fromkeys(self._records, mass)

    def _or_zero(self, title: str, noun: str, matter: list[str], warning: bool = True) -> dict[str, Exact]:
        """Return a column with zeros for its blanks, and log that for the planets named in `matter`."""
        given = self._numbers(title)
        blank = [name for name in matter if name not in given]
        self._export.assume(
            f"The {noun} of {{}} is blank, and is taken as 0.", blank, warning=warning and bool(given)
        )
        return dict.fromkeys(self._records, mpq(0)) | given

    def _inclinations(self) -> dict[str, Exact]:
        """Return each planet's inclination in degrees, with the blanks filled in.

        A planet that transits is taken to be edge-on. Any other gets the median of the given inclinations.
        """
        given, transits = self._numbers("pl_orbincl"), self._numbers("pl_tranmid")
        usual = sorted(given.values())[len(given) // 2] if given else mpq(90 if transits else 0)
        edge_on = [name for name in transits if self._numbers("tran_flag").get(name) != 0]
        blank = {name: mpq(90) if name in edge_on else usual for name in self._lacking(given)}
        for value in dict.fromkeys(blank.values()):
            self._export.assume(
                f"The inclination of {{}} is blank, and is taken as {brief(value)} degrees.",
                (name for name in blank if blank[name] == value),
                warning=bool(given),
            )
        self._export.assume("The Archive gives no ascending nodes, so all are taken as 0.")
        return given | blank

    def _times(self) -> dict[str, Exact]:
        """Return each time of transit, or else of pericentre, counted from the epoch."""
        export, times = self._export, self._numbers(*_TIMES)
        lacking = self._lacking(times)
        export.assume(
            "With no time of transit or pericentre, {} start at pericentre.", lacking, warning=bool(times)
        )
        epoch = export.epoch(mpq(min(times.values()) // 1) if times else None)
        if max(times.values(), default=0) - min(times.values(), default=0) > 100_000:
            raise export.table.error(None, "the planets' times are centuries apart: give all as Julian dates")
        scales = sorted({_time_system(self._records[name]) for name in times} - {""})
        if len(scales) > 1:
            export.assume(
                f"The times are in {listed(map(shown, scales))}, and none is converted.", warning=True
            )
        return dict.fromkeys(lacking, mpq(0)) | {name: time - epoch for name, time in times.items()}

    def _assumed_for_events(self) -> dict[tuple[str, str], str]:
        """Return, for each kind of event and each planet, any element that decides it and is blank.

        A time of transit fixes the pericentres only if the argument of pericentre is known, and the reverse.
        """
        transits, assumed = self._numbers("pl_tranmid"), {}
        for name in self._lacking(self._numbers("pl_orblper")):
            assumed["pericentres" if name in transits else "transits", name] = PERICENTRE
        for name in self._lacking(self._numbers(*_TIMES)):
            assumed |= {(kind, name): PHASE for kind in BODY_EVENTS}
        return assumed

    def _report_flags(self) -> None:
        """Warn of values that are only limits, of known planets that the table lacks, and of binary hosts."""

        def flagged(title: str) -> list[str]:
            return [name for name, flag in self._numbers(title).items() if flag]

        for title in _ELEMENTS:
            said = f"{title} of {{}} is only a limit, and is taken as the value."
            self._export.assume(said, flagged(f"{title}lim"), warning=True)
        if (known := max(self._numbers("sy_pnum").values(), default=0)) > len(self._records):
            said = f"The star has {brief(known)} known planets, but the table holds only {{}}."
            self._export.assume(said, self._records, warning=True)
        said = "The orbit of {} is about two stars, but the table has only one, so the other is left out."
        self._export.assume(said, flagged("cb_flag"), warning=True)

    def _compare_sizes(self, body: Body, system: NBody, stated: Exact, n: Exact) -> None:
        """Log how far the stated semi-major axis, in au, is from the one that the mean motion `n` implies.

        The period is measured far better than the semi-major axis, so the latter serves only as a check.
        """
        assert system.units is not None
        a = stated * NAMED["au"].size / system.units.size(LENGTH)
        ratio = float(min(a**3 * n * n / (system.G * (system.bodies[0].m + body.m)), 10**30)) ** (1 / 3)
        self._export.assume(
            f"The period of {{}} is used. Its pl_orbsmax differs by {abs(ratio - 1):.1%} from the size that "
            "this period and the masses give.",
            [body.name],
            warning=abs(ratio - 1) > 0.05,
        )
