"""Conversion of the rows that element6 writes, about any of its three origins, into whole states.

element6 is the program that turns MERCURY's compressed output into a text file for each body.
"""

from collections.abc import Sequence
from statistics import median_high

import numpy as np
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, largest
from mpsymint.core.gravity import about, by_body
from mpsymint.core.jacobi import mass_shares, state_from_jacobi
from mpsymint.errors import ComputationError, InputError, shown
from mpsymint.readers.input_file import InputFile
from mpsymint.readers.mercury.text import uncommented, words_on
from mpsymint.readers.tables.npy import AnyArray
from mpsymint.results.invariants import Monitor
from mpsymint.systems.nbody.system import NBody

_KINDS = {"ce": "Central", "ba": "Barycentric", "ja": "Jacobi"}
_KIND_OF_FRAME = {"heliocentric": "Central", "inertial": "Barycentric", "jacobi": "Jacobi"}
_SAME_START = 1e-3  # MERCURY's lowest output precision keeps about four digits.
_CLEARLY_BETTER = 100
_ROUND_OFF = mpq(1, 2**50)
_CONSERVED = ("angular momentum", "axial angular momentum", "energy")
_MISSING = "No element.in is there"


class Origin:
    """One of element6's origins: "Central", "Barycentric" or "Jacobi".

    element6 writes no row for the central body, so barycentric output lacks that body's motion. In Jacobi
    output, it leaves the small bodies heliocentric. Both are put right by subtracting a weighted sum of the
    written rows from the bodies whose indices are in `shifted`.
    """

    def __init__(self, kind: str, system: NBody, big_count: int) -> None:
        self.kind, self._gm = kind, system.gm
        # In the frame "heliocentric", validation uses only relative coordinates, so any origin will do.
        self.frame = "jacobi" if kind == "Jacobi" else "heliocentric"
        self.shifted = range(0)
        self._weights: dict[int, Exact] = {}
        gm = self._gm
        if kind == "Barycentric":
            self.shifted = range(1)
            self._weights = {k: gm[k] / gm[0] for k in range(1, len(gm)) if gm[k]}
        elif kind == "Jacobi":
            self.shifted = range(big_count + 1, len(gm))
            self._weights = {k: gm[k] / sum(gm[: k + 1]) for k in range(1, big_count + 1) if gm[k]}

    def completed(self, rows: AnyArray) -> AnyArray:
        """Return the states in `frame`, given an array of floats or exact numbers with one state per row."""
        number = mpq if rows.dtype == object else float
        shift = sum(number(weight) * rows[:, 6 * k : 6 * k + 6] for k, weight in self._weights.items())
        states = rows.copy()
        for k in self.shifted:
            states[:, 6 * k : 6 * k + 6] -= shift
        return states

    def state(self, row: Values) -> Values:
        """Return one exact state in `frame`, given the numbers as they were written."""
        return tuple(self.completed(np.array([row], object))[0])

    def heliocentric(self, state: Values) -> Values:
        """Convert a state in `frame` to coordinates relative to the central body."""
        if self.kind == "Jacobi":
            state = tuple(state_from_jacobi((mpq(0),) * 6, by_body(state)[1:], mass_shares(self._gm)))
        return about(state, state[:6])


def possible_origins(
    source: InputFile, system: NBody, big_count: int, rows: Sequence[Values], frame: str | None
) -> list[tuple[Origin, str]]:
    """Return the origins that the rows may have, each with a note for the report, which may be empty.

    There is only one if anything decides it. In order, that is element.in, a first row that is the input's
    state, the `frame` that the user stated, or the quantities that `rows`, a sample of the run, conserve.
    """
    if file := source.beside("element.in"):
        return [(Origin(_kind_in(file), system, big_count), "")]
    # With one massive planet or none, some origins are the same.
    distinct: dict[Values, Origin] = {}
    for kind in _KINDS.values():
        origin = Origin(kind, system, big_count)
        distinct.setdefault(origin.heliocentric(origin.state(rows[0])), origin)
    origins, start = list(distinct.values()), system.initial(64)
    if len(origins) == 1:
        return [(origins[0], "")]
    misfits = [largest([x - y for x, y in zip(theirs, start)]) / largest(start) for theirs in distinct]
    if min(misfits) < _SAME_START and (best := _clear_best(origins, misfits)):
        return [(best, f"{_MISSING}. The first row shows that the origin is {best.kind}.")]
    if stated := _KIND_OF_FRAME.get(frame or ""):
        note = f"{_MISSING}, so the origin is taken as {stated}, as --frame {frame} says."
        return [(Origin(stated, system, big_count), note)]
    changes = [_typical_changes(origin, system, rows) for origin in origins]
    for name in _CONSERVED:
        if all(name in each for each in changes) and (
            best := _clear_best(origins, [each[name] for each in changes])
        ):
            return [(best, f"{_MISSING}. The {name} is conserved only if the origin is {best.kind}.")]
    return [(each, f"{_MISSING}. The rows pass if the origin is {each.kind}.") for each in origins]


def _clear_best(origins: list[Origin], misfits: list[Exact]) -> Origin | None:
    """Return the origin whose misfit is far smaller than any other's, or None if there is none."""
    least, second = sorted(misfits)[:2]
    return origins[misfits.index(least)] if second > _CLEARLY_BETTER * (least + _ROUND_OFF) else None


def _typical_changes(origin: Origin, system: NBody, rows: Sequence[Values]) -> dict[str, Exact]:
    """Return the median change of each invariant from the first row, if the rows have this origin."""
    first, *later = (origin.heliocentric(origin.state(row)) for row in rows)
    try:
        monitor = Monitor(system, first, 64)
        errors = [monitor.errors(state) for state in later]
    except ComputationError:
        return {}
    return {name: median_high(each[name] for each in errors) for name in monitor.initial if errors}


def _kind_in(file: InputFile) -> str:
    """Return the origin named in element.in. It follows the number of input files and their names."""
    lines = [line for line in uncommented(file) if words_on(line)]
    count = lines[0].whole(words_on(lines[0])[-1], "the number of input files") if lines else 0
    word = words_on(lines[count + 1])[-1] if 0 <= count < len(lines) - 1 else ""
    if word[:2].lower() not in _KINDS:
        raise InputError(f"{file.path}: the origin is {shown(word)}: write Central, Barycentric or Jacobi")
    return _KINDS[word[:2].lower()]
