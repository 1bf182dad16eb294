"""Conversion of the rows that element6 writes, about any of its three origins, into whole states.

element6 is the program that turns MERCURY's compressed output into a text file for each body.
"""

import numpy as np
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import InputError, shown
from mpsymint.readers.input_file import InputFile
from mpsymint.readers.mercury.text import uncommented, words_on
from mpsymint.readers.tables.npy import AnyArray
from mpsymint.systems.nbody.gravity import about, by_body
from mpsymint.systems.nbody.jacobi import mass_shares, state_from_jacobi
from mpsymint.systems.nbody.system import NBody

_KINDS = {"ce": "Central", "ba": "Barycentric", "ja": "Jacobi"}
_KIND_OF_FRAME = {"heliocentric": "Central", "inertial": "Barycentric", "jacobi": "Jacobi"}
_SAME_START = 1e-3  # MERCURY's lowest output precision keeps about four digits.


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


def origin_of(
    source: InputFile, system: NBody, big_count: int, first_row: Values, frame: str | None, notes: list[str]
) -> Origin:
    """Return the origin that element.in names, or else the one that makes the first row the input's state.

    If the first row does not decide it either, the origin is that of the `frame` which the user stated.
    """
    if file := source.beside("element.in"):
        return Origin(_kind_in(file), system, big_count)
    origins, start = [Origin(kind, system, big_count) for kind in _KINDS.values()], system.initial(64)

    def misfit(origin: Origin) -> Exact:
        theirs = origin.heliocentric(origin.state(first_row))
        return max(abs(x - y) for x, y in zip(theirs, start)) / max(map(abs, start))

    stated = _KIND_OF_FRAME.get(frame or "")
    best, assumed = min(origins, key=misfit), Origin(stated or "Central", system, big_count)
    if misfit(best) < min(_SAME_START, misfit(assumed) / 100):
        notes.append(f"No element.in is there. The first row shows that the origin is {best.kind}.")
        return best
    if stated:
        notes.append(f"No element.in is there, so the origin is taken as {stated}, as --frame {frame} says.")
    else:
        notes.append("No element.in is there, so the rows are taken as heliocentric. If not, put it there.")
    return assumed


def _kind_in(file: InputFile) -> str:
    """Return the origin named in element.in. It follows the number of input files and their names."""
    lines = [line for line in uncommented(file) if words_on(line)]
    count = lines[0].whole(words_on(lines[0])[-1], "the number of input files") if lines else 0
    word = words_on(lines[count + 1])[-1] if 0 <= count < len(lines) - 1 else ""
    if word[:2].lower() not in _KINDS:
        raise InputError(f"{file.path}: the origin is {shown(word)}: write Central, Barycentric or Jacobi")
    return _KINDS[word[:2].lower()]
