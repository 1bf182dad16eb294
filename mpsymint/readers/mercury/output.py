"""A run of MERCURY, read from its input files and from the .aei files that element6 wrote beside them."""

import io
import math
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Numeral, Values, nearest_whole, to_exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError, listed, shown
from mpsymint.readers.input_file import InputFile
from mpsymint.readers.mercury.inputs import read_mercury
from mpsymint.readers.mercury.origins import Origin, possible_origins
from mpsymint.readers.observed import Hybrid, KnownMap, Observed, Recording, Snapshot
from mpsymint.readers.tables.stores import LongText
from mpsymint.readers.tables.table import TableOptions
from mpsymint.storage.disk import read_bytes
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.nbody.system import NBody

# xv.out stores a number as this many digits in base 224, at low, medium and high output precision.
_CHARACTERS = {"l": 2, "m": 4, "h": 7}
_RERUN = "in element.in, ask for  x25e y25e z25e u25e v25e w25e  and for days, and run element6 again"
_YEAR = mpq(36525, 100)
_ROWS_SAMPLED = 10


class UnknownOrigin(InputError):
    """The refusal of rows whose origin is unknown. `readings` holds the run about each possible origin."""

    readings: Sequence[Recording] = ()


class _BodyFile:
    """The .aei file of one body. `floats` holds its times and states, and `days` is its unit of time."""

    def __init__(self, source: InputFile) -> None:
        self.path, lines = source.path, source.preview()
        header = next((line for line in lines[:4] if "time" in line.lower() or "year" in line.lower()), "")
        words = header.lower().split()
        if words[:1] != ["time"] or not set(CARTESIAN) <= set(words):
            raise InputError(f"{self.path} lacks a plain time, or one of x, y, z, vx, vy and vz: {_RERUN}")
        self.days = _YEAR if "year" in words[1] else mpq(1)
        headings = ["t", *words[2:]]
        self._columns = {headings.index(name): name for name in ("t", *CARTESIAN)}
        options = TableOptions(headings, source.encoding)
        self._store = LongText(io.BytesIO(read_bytes(self.path)), str(self.path), options)
        self.floats = self._store.scan(len(headings), self._columns, None)[0]

    def row(self, k: int) -> tuple[int, list[Numeral]]:
        """Return the line number of row `k`, and its time and six coordinates as they were written."""
        line, cells = self._store.row(k)
        return line, [
            self._store.table.number(line, cells[column], name) for column, name in self._columns.items()
        ]


def read_run(source: InputFile, role: str, frame: str | None) -> Recording:
    """Return the run to which an input file belongs, with the map and the step that param.in states.

    `frame` is the frame in which the user says that the rows are, if any.

    Raises:
        UnknownOrigin: Nothing says about which origin the rows were written.
    """
    notes: list[str] = []
    system, settings, big_count = read_mercury(source, role, notes)
    if settings is None:
        raise InputError(
            f"no param.in is beside {source.path}, to name the algorithm and the step: put it there"
        )
    bodies = [_BodyFile(file) for file in _files_of(system.names[1:], source)]
    digits = max(numeral.digits or 0 for numeral in _numerals(bodies, 0))
    step = abs(settings.number("step")) * (-1 if settings.number("stop time") < settings.start else 1)
    algorithm, maps = settings.word("algorithm").upper(), []
    if algorithm.startswith("MV"):
        maps = [KnownMap("mvs", "wisdom-holman")]
    elif algorithm.startswith("HY"):
        reach = max([float(abs(settings.number("changeover"))), 1.0])
        maps = [KnownMap("SBAB1", "democratic", hybrid=Hybrid(reach), order="K J D J K")]
    else:
        notes.append(f"MERCURY's {algorithm} is no fixed map.")
    precision = settings.word("output precision").lower()
    resolution = max(224.0 ** -_CHARACTERS.get(precision[:1], 2), 2.0**-52)
    far, near = (abs(float(settings.number(key))) for key in ("ejection distance", "central radius"))
    log_range = math.log(far / near) if far > near > 0 else 30.0
    readings = []
    for origin, note in possible_origins(source, system, big_count, _sample(bodies), frame):
        own_notes = [note, *notes] if note else [*notes]
        readings.append(
            Recording(
                _observed(bodies, origin, step if maps else None, own_notes),
                system,
                maps,
                step,
                frame=origin.frame,
                from_program=True,
                blur=partial(_rounding_bounds, system, origin, digits, resolution, log_range),
                precision=f"MERCURY's {precision} output precision",
                notes=own_notes,
            )
        )
    if len(readings) > 1:
        doubt = UnknownOrigin(
            f"{source.path.parent} has no element.in, and the rows do not show their origin: put that file "
            "there, or give --frame heliocentric for Central, inertial for Barycentric, or jacobi"
        )
        doubt.readings = readings
        raise doubt
    return readings[0]


def _sample(bodies: list[_BodyFile]) -> list[Values]:
    """Return the first row and a few later ones, as they were written."""
    count = min(len(body.floats) for body in bodies)
    chosen = range(0, count, 1 + count // _ROWS_SAMPLED)
    return [tuple(numeral.value for numeral in _numerals(bodies, k)) for k in chosen]


def _files_of(names: tuple[str, ...], source: InputFile) -> list[InputFile]:
    """Return each body's .aei file.

    In a file's name, element6 replaces some punctuation by "_", and may keep only eight characters.
    """
    found = {}
    for name in names:
        stem = re.sub(r"[*/.:&]", "_", name)
        found[name] = source.beside(f"{name.replace('/', '_')}.aei", f"{stem}.aei", f"{stem[:8]}.aei")
    if missing := [name for name, file in found.items() if file is None]:
        raise InputError(
            f"{source.path.parent} has no .aei file for {listed(missing)}: run element6 there, for all bodies"
        )
    files = {name: file for name, file in found.items() if file}
    owners: dict[Path, str] = {}
    for name, file in files.items():
        if (owner := owners.setdefault(file.path, name)) != name:
            raise InputError(
                f"element6 gives {shown(owner)} and {shown(name)} the same file, {file.path}, which holds "
                "only one of them: make the names differ in a letter or digit among the first 8, and rerun"
            )
    return list(files.values())


def _numerals(bodies: list[_BodyFile], k: int) -> list[Numeral]:
    """Return the numbers of one row as they were written, after zeros for the central body."""
    return [Numeral(mpq(0), None)] * 6 + [numeral for body in bodies for numeral in body.row(k)[1][1:]]


def _observed(bodies: list[_BodyFile], origin: Origin, step: Exact | None, notes: list[str]) -> Observed:
    """Join the bodies' files into one trajectory, whose times count from the first row.

    If the integrator has a fixed `step`, each printed time is replaced by the multiple of it that was meant.
    """
    first, count = bodies[0], min(len(body.floats) for body in bodies)
    for body in bodies:
        for k in np.flatnonzero(body.floats[:count, 0] != first.floats[:count, 0])[:1]:
            place = f"{body.path}, line {body.row(int(k))[0]}"
            raise InputError(
                f"{place}: the time is not that of {first.path.name}: write all files with one element6"
            )
    if any(len(body.floats) > count for body in bodies):
        notes.append(f"One body's file ends early, so only the first {count:,} rows are read.")
    start = first.row(0)[1][0]
    printed = (first.floats[:count, 0] - float(start.value)) * float(first.days)
    unit = first.days * mpq(10) ** start.place
    if step:
        for k in np.flatnonzero(
            abs(printed - np.rint(printed / float(step)) * float(step)) > 2 * float(unit)
        )[:1]:
            raise InputError(
                f"{first.path}, line {first.row(int(k))[0]}: the time is no multiple of the step, "
                f"{brief(step)}: give the param.in of this run"
            )

    def snapshot(k: int) -> Snapshot:
        line, (time, *_) = first.row(k)
        t = (time.value - start.value) * first.days
        clock = Numeral(t, 30, start.place + (3 if first.days > 1 else 0))
        if step:
            clock = Numeral(nearest_whole(t / step) * step, None)
        written = _numerals(bodies, k)
        state = origin.state(tuple(numeral.value for numeral in written))
        return Snapshot(line, clock, tuple(numeral._replace(value=x) for numeral, x in zip(written, state)))

    floats = np.hstack([np.zeros((count, 6)), *(body.floats[:count, 1:] for body in bodies)])
    return Observed(str(first.path.parent), "line", snapshot, origin.completed(floats), printed)


def _rounding_bounds(
    system: NBody, origin: Origin, digits: int, resolution: float, log_range: float, state: Values
) -> Values:
    """Return, for each number of a state, a bound on the error that MERCURY's compressed output adds.

    xv.out holds log r, two angles each for the position and the velocity, and 1/(1 + 2x²) with x = v²r/2μ.
    Each is cut to the fraction `resolution` of its range. The range of log r is `log_range`, and element6
    then prints `digits` digits.
    """
    bounds, values = [0.0] * 6, origin.heliocentric(state)
    for k, gm in enumerate(system.gm[1:], 1):
        r, v = (math.hypot(*values[6 * k + part :][:3]) for part in (0, 3))
        x = max(v * v * r / (2 * float(system.gm[0] + gm)), 1e-9)
        speed = (1 + 2 * x * x) ** 2 / (8 * x * x) + log_range / 2
        # A shifted number no longer shows how it was rounded in print, so that error is added here.
        printing = 5 * 10.0**-digits if k in origin.shifted else 0
        for size, units in ((r, log_range), (v, speed)):
            bounds += [size * (resolution * (units + 2 * math.pi) + printing)] * 3
    return tuple(map(to_exact, bounds))
