"""Parsing of a Horizons vector table: its header, and its rows between $$SOE and $$EOE."""

import json
import re
from dataclasses import dataclass
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import InputError, shown
from mpsymint.readers.input_file import InputFile, Line
from mpsymint.units.units import Units

_UNITS = {"AU-D": Units("au", "day", None), "KM-D": Units("km", "day", None), "KM-S": Units("km", "s", None)}
_COLUMNS = ("X", "Y", "Z", "VX", "VY", "VZ")
_ASK = "ask Horizons for a vector table of geometric states, with position and velocity"
_PLANE = "Coordinate syste?m"
_OLD_FRAMES = {
    "ICRF/J2000.0, Ecliptic and Mean Equinox of Reference Epoch": "Ecliptic of J2000.0",
    "ICRF/J2000.0, Earth Mean Equator and Equinox of Reference Epoch": "ICRF",
}


class HorizonsObject(NamedTuple):
    """A body or a barycentre, as Horizons names it."""

    name: str
    code: int | None
    """Its NAIF code, or None. Horizons prints asteroids and comets without one."""

    @property
    def key(self) -> int | str:
        """The code, or else the name. It identifies the object across tables."""
        return self.name if self.code is None else self.code

    def __str__(self) -> str:
        return self.name if self.code is None else f"{self.name} ({self.code})"


@dataclass
class VectorTable:
    """The states of one target relative to one centre, at several dates."""

    line: Line
    """The line that names the target, to which messages about the table point."""
    header: list[Line]
    target: HorizonsObject
    centre: HorizonsObject
    frame: str
    time_scale: str
    units: Units
    columns: list[str]
    rows: dict[Exact, list[Line]]
    """The lines of each row, keyed by its Julian date."""

    def state(self, date: Exact) -> list[Exact]:
        """Return x, y, z, vx, vy and vz at a Julian date, from a row in the labelled, bare or CSV layout."""
        first, *others = self.rows[date]
        if others:
            text = " ".join(line.text for line in others)
            labelled = re.findall(r"\b(\w+)\s*=\s*(\S+)", text)
            cells = labelled or list(zip(self.columns, text.split()))
            complete = len(cells) >= 6 if labelled else len(text.split()) == len(self.columns)
        else:
            words = _cells(first.text)
            cells, complete = list(zip(self.columns, words)), len(words) == len(self.columns)
        values = dict(cells)
        if not complete or len(values) < len(cells) or any(column not in values for column in _COLUMNS):
            raise first.error("this row does not match the table's columns: save it as Horizons wrote it")
        return [first.number(values[column], column) for column in _COLUMNS]


def is_horizons(preview: list[str]) -> bool:
    """Tell whether a file's first lines hold the start of a Horizons table, as text or inside JSON."""
    if preview and preview[0].startswith(("{", "[")):
        return any("\\n$$SOE" in line for line in preview)
    return any(line.startswith("$$SOE") for line in preview)


def read_tables(source: InputFile) -> list[VectorTable]:
    """Return all the tables in a file, which may be several answers of Horizons joined together."""
    tables = []
    header: list[Line] = []
    rows: list[Line] | None = None
    for line in _unwrapped(source.lines()):
        if line.text.strip().startswith("$$SOE"):
            if rows is not None:
                break
            header.append(line)
            rows = []
        elif rows is None:
            header.append(line)
        elif line.text.strip().startswith("$$EOE"):
            tables.append(_table(header, rows))
            # A file that lacks its last newline runs into the next one.
            header, rows = [line._replace(text=line.text.strip().removeprefix("$$EOE"))], None
        elif line.text.strip():
            rows.append(line)
    if rows is not None:
        raise header[-1].error("this table has no $$EOE, so it was cut short: save all of it")
    if targets := _fields(header, "Target body name"):
        raise targets[0][0].error("no table between $$SOE and $$EOE follows this header: save all of it")
    if not tables:
        raise InputError(f"{source.path} holds no table between $$SOE and $$EOE: {_ASK}")
    return tables


def _unwrapped(lines: list[Line]) -> list[Line]:
    """Return the text that the API's JSON holds under "result". Other lines are returned as they are."""
    text = "\n".join(line.text for line in lines).strip()
    if not text.startswith(("{", "[")):
        return lines
    results: list[str] = []
    try:
        while text:
            value, end = json.JSONDecoder().raw_decode(text)
            answers = value if isinstance(value, list) else [value]
            results += [answer["result"] for answer in answers]
            text = text[end:].strip()
        texts = "\n".join(results).splitlines()
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f'{lines[0].file} is not the JSON of Horizons, with a table under "result": save the answer whole'
        ) from None
    return [Line(f'{lines[0].file}, in "result"', row, text) for row, text in enumerate(texts, 1)]


def _fields(header: list[Line], label: str) -> list[tuple[Line, str]]:
    """Return each header line of the form "label: value", with its value. `label` is a pattern."""
    pattern = re.compile(rf"{label} ?:([^{{]*)")
    matches = ((line, pattern.match(" ".join(line.text.split()))) for line in header)
    return [(line, match[1].strip()) for line, match in matches if match]


def _object(text: str) -> HorizonsObject:
    match = re.fullmatch(r"(.+) \((-?\d{1,12})\)", text)
    return HorizonsObject(match[1], int(match[2])) if match else HorizonsObject(text, None)


def _cells(text: str) -> list[str]:
    return [cell.strip() for cell in text.strip().rstrip(",").split(",")]


def _table(header: list[Line], rows: list[Line]) -> VectorTable:
    """Return the table with this header, and refuse all but geometric states in a frame that is fixed."""

    def field(label: str) -> tuple[Line, str]:
        found = _fields(header, label)
        if not found:
            raise header[-1].error(f'the header has no "{label}": save the whole of what Horizons wrote')
        if len(found) > 1:
            raise found[0][0].error("no table between $$SOE and $$EOE follows this header: save all of it")
        return found[0]

    line, target = field("Target body name")
    if any("Date__" in above.text for above in header):
        raise line.error(f"this is an observer table of Horizons, which has no states: {_ASK}")
    for place, kind in _fields(header, "Output type"):
        if "element" in kind.lower():
            raise place.error(f"this is an element table of Horizons, which is not read: {_ASK}")
    # This comes before any field is missed, since a header in a frame of date may have no "Reference frame".
    for place, frame in _fields(header, f"(?:Reference frame|{_PLANE})"):
        if re.search(r"of.date|body|iau_|itrf|moon_", frame, re.I):
            raise place.error(f"the frame {shown(frame)} turns with time: ask for the ecliptic or the ICRF")
    place, kind = field("Output type")
    if not kind.upper().startswith("GEOMETRIC"):
        raise place.error(f"{shown(kind)} are corrected for light-time, and so not simultaneous: {_ASK}")
    for place, site in _fields(header, "Center-site name"):
        if site.upper() not in ("BODY CENTER", "GEOCENTRIC"):
            raise place.error(
                f"the origin is the site {shown(site)}: ask for a body's centre, such as 500@10"
            )
    place, units = field("Output units")
    if units.upper() not in _UNITS:
        raise place.error(f"the units {shown(units)} are unknown: ask for {', '.join(_UNITS)}")
    frame = ", ".join([field("Reference frame")[1], *(text for _, text in _fields(header, _PLANE))])
    time_scale, columns, is_csv = _legend(header)
    return VectorTable(
        line=line,
        header=header,
        target=_object(target),
        centre=_object(field("Center body name")[1]),
        frame=_OLD_FRAMES.get(frame, frame),
        time_scale=time_scale,
        units=_UNITS[units.upper()],
        columns=columns,
        rows=_by_date(rows, is_csv),
    )


def _legend(header: list[Line]) -> tuple[str, list[str], bool]:
    """Return the time scale, the column names, and whether the rows are CSV, from the lines above $$SOE."""
    starts = [k for k, line in enumerate(header) if re.match(r"\s*JD(TDB|CT|TT|UT)", line.text)]
    if not starts:
        raise header[-1].error(
            "no line such as JDTDB names the columns: save the whole of what Horizons wrote"
        )
    first, *others = header[starts[-1] : -1]
    is_csv = "X" in _cells(first.text) or "VX" in _cells(first.text)
    columns = _cells(first.text) if is_csv else [w for line in others for w in re.findall(r"\w+", line.text)]
    if missing := [column for column in _COLUMNS if column not in columns]:
        raise first.error(f"this table has no {', '.join(missing)}: {_ASK}")
    scale = re.findall(r"JD([A-Z]+)", first.text)[0]
    return {"CT": "TDB", "UTC": "UT"}.get(scale, scale), columns, is_csv


def _by_date(lines: list[Line], is_csv: bool) -> dict[Exact, list[Line]]:
    """Group a table's lines into rows, each of which starts with its Julian date."""
    rows: dict[Exact, list[Line]] = {}
    row: list[Line] | None = None
    for line in lines:
        if start := re.match(r"([^,]*)" if is_csv else r"\s*([-\d.]+)\s*=", line.text):
            row = rows[line.number(start[1].strip(), "the Julian date")] = []
        if row is None:
            raise line.error("a row should start with its Julian date: save the table as Horizons wrote it")
        row.append(line)
    return rows
