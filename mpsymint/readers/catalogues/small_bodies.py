"""Asteroids and comets from JPL's small-body database. The Sun, which the database leaves out, is added."""

import re
from collections import Counter
from contextlib import suppress
from datetime import date

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import shown
from mpsymint.readers.catalogues.export import Export, Record, as_input, mean_motion, working_context
from mpsymint.readers.tables.headings import heading_of
from mpsymint.readers.tables.system_table import SystemOptions
from mpsymint.readers.tables.table import Table
from mpsymint.systems.nbody.system import NBody

_NAMES, _MJD_TITLES = ("full_name", "name", "pdes", "spkid"), ("epoch_mjd", "epoch.mjd")
_CALENDAR_TITLES = {key: (f"{key}_cal", f"{key}.cal") for key in ("epoch", "tp")}
_CALENDAR_DATE = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)(\.\d{1,40})?")
_ANGLES = {"i": "inc", "om": "node", "w": "peri"}
_UNITS = dict.fromkeys((*_ANGLES, "ma"), "deg") | {"a": "au", "q": "au", "tp": "day", "gm": "km3/s2"}
_EARLIEST_DATE = 1_000_000
_USED = (*_NAMES, *_MJD_TITLES, *_ANGLES, "epoch", "a", "q", "e", "ma", "tp", "gm")
_USED += (*_CALENDAR_TITLES["epoch"], *_CALENDAR_TITLES["tp"])


def small_body_system(table: Table, given: SystemOptions) -> NBody | None:
    """Return the Sun and the bodies in the table's order, or None if the table is not JPL's."""
    export = Export(table, given)
    titles = set(export.titles)
    is_named = titles & {"full_name", "pdes", "spkid"}
    if not (is_named and titles & {"a", "q"} and titles >= {"e", *_ANGLES}):
        return None
    # A user's own table may borrow the titles, and add masses, other anomalies or a row for the Sun.
    own = (heading_of(text).key for text in export.header.cells if text.lower() not in (*_USED, "m1", "m2"))
    if set(own) & {"m", "gm", "star", "M", "f", "lambda", "T", "primary"}:
        return None
    if not export.number(export.record(table.rows[0]), "a", "q"):
        return None
    export.check_units(_UNITS)
    records = list(map(export.record, table.rows))
    times = (export.number(record, title) for record in records for title in ("epoch", "tp"))
    if any(time is not None and time < _EARLIEST_DATE for time in times):
        return None  # JPL's times are Julian dates, so these are the user's own
    records = [_with_julian_dates(export, record) for record in records]
    epochs = {record.line: export.number(record, "epoch") for record in records}
    epoch = _common_epoch(export, records, [each for each in epochs.values() if each is not None])
    rows = {record.line: _row(export, record, epoch) for record in records}
    if not (states_star := export.states_star):
        export.assume("The Sun is added at the origin. The planets are not in the table, and are left out.")
        rows = {line: row | {"star mass (Msun)": "1"} for line, row in rows.items()}
    massless = (record.first(*_NAMES) for record in records if "gm" not in record.cells)
    export.assume("GM is in km^3/s^2.", [""] if "gm" in titles else [])
    export.assume("No GM is given for {}, so the mass is taken as zero.", massless)
    system = export.system(None if states_star else "Sun", rows)
    ctx, moved = working_context(), []
    with ctx.active():
        for record, body in zip(records, system.bodies[1:]):
            if (own_epoch := epochs[record.line]) is None or own_epoch == epoch:
                continue
            moved.append(body.name)
            if "ma" in record.cells and "M" in body.orbit and body.orbit["e"] != 1:
                turn = mean_motion(body, system, ctx) * ctx.round((epoch - own_epoch) * export.days(system))
                in_degrees = body.angle_units.get("M", system.angles) == "degrees"
                body.orbit["M"] += as_input(turn * 180 / ctx.pi if in_degrees else turn)
    said = "The elements of {} are of another epoch, and are carried to t = 0 along a Kepler orbit."
    export.assume(said, moved, warning=True)
    return export.finished(system, "JPL's small-body database", system.bodies[1:], _USED)


def _with_julian_dates(export: Export, record: Record) -> Record:
    """Return a row whose blank epoch and tp are filled from the columns that give them in another form."""
    cells = dict(record.cells)
    if "epoch" not in cells and (modified := export.number(record, *_MJD_TITLES)) is not None:
        cells["epoch"] = exact_text(modified + mpq(4_800_001, 2))
    for key, titles in _CALENDAR_TITLES.items():
        if key not in cells and (text := record.first(*titles)):
            if (day := _julian_date(text)) is None:
                raise export.table.error(
                    record.line,
                    f"{shown(text)} is no date like 2030-01-14.5 after 1582: download the column {key} too",
                )
            cells[key] = exact_text(day)
    return Record(record.line, cells)


def _julian_date(text: str) -> Exact | None:
    """Return the Julian date of a Gregorian date with a fraction of a day, or None for any other text."""
    if (found := _CALENDAR_DATE.fullmatch(text)) and int(found[1]) > 1582:
        with suppress(ValueError):
            day = date(int(found[1]), int(found[2]), int(found[3]))
            return day.toordinal() + mpq(3_442_849, 2) + exact("0" + (found[4] or ""))
    return None


def _common_epoch(export: Export, records: list[Record], epochs: list[Exact]) -> Exact:
    """Return the Julian date of t = 0, which is the epoch that most rows have, or the latest of several.

    A table without epochs starts at its earliest time of pericentre, rounded down to a whole date.
    """
    if counts := Counter(epochs):
        for record in (record for record in records if "epoch" not in record.cells):
            raise export.table.error(record.line, "this row has no epoch, though others do: fill it in")
        return export.epoch(max(counts, key=lambda epoch: (counts[epoch], epoch)))
    passages = [export.number(record, "tp") for record in records if not _has_anomaly(export, record)]
    if not (dates := [date for date in passages if date is not None]):
        export.assume("The table has no epochs, so all rows are taken to be of one time.")
        return export.epoch(None)
    if len(passages) < len(records):
        raise export.table.error(None, "some rows need tp and others ma: download the column epoch too")
    return export.epoch(mpq(min(dates) // 1))


def _is_nearly_parabolic(export: Export, record: Record) -> bool:
    """Tell whether e is within 0.01 of 1, where a and the mean anomaly lose digits but q and tp do not."""
    return abs((export.number(record, "e") or 0) - 1) < mpq(1, 100)


def _has_anomaly(export: Export, record: Record) -> bool:
    """Tell whether the body is placed by its mean anomaly, and not by its time of pericentre."""
    return "ma" in record.cells and not ("tp" in record.cells and _is_nearly_parabolic(export, record))


def _row(export: Export, record: Record, epoch: Exact) -> dict[str, Exact | str]:
    """Return a row with the headings of a plain table. JPL's units hold unless the user states others."""
    name = " ".join(record.first(*_NAMES).split())

    def needed(title: str) -> Exact:
        if (value := export.number(record, title)) is None:
            raise export.table.error(
                record.line, f"{shown(name)} has no {title}: fill it in, or remove the row"
            )
        return value

    def is_stated(pattern: str) -> bool:
        return any(re.search(pattern, note.text, re.I) for note in export.table.notes)

    angle = "" if export.given.angles or is_stated(r"\bangles\W+(in )?rad") else " (deg)"
    length = "" if is_stated(r"^\W*units\s*[=:]") else " (au)"
    by_pericentre = "q" in record.cells and ("a" not in record.cells or _is_nearly_parabolic(export, record))
    size = "q" if by_pericentre else "a"
    row: dict[str, Exact | str] = {"name": name, size + length: needed(size), "e": needed("e")}
    row |= {heading + angle: needed(title) for title, heading in _ANGLES.items()}
    row["GM (km3/s2)"] = export.number(record, "gm") or mpq(0)
    if _has_anomaly(export, record):
        return row | {f"mean anomaly{angle}": needed("ma")}
    has_tp = not {"tp", *_CALENDAR_TITLES["tp"]}.isdisjoint(export.titles)
    if has_tp or "ma" in export.titles:
        return row | {"tp (day)": needed("tp" if has_tp else "ma") - epoch}
    export.assume("With neither ma nor tp, {} starts at pericentre.", [name])
    return row
