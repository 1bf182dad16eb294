"""Choose which intervals of a long run to check. Every row is searched for a jump, quickly and in doubles."""

import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import combinations
from types import SimpleNamespace
from typing import Any

import numpy as np
import numpy.typing as npt

from mpsymint.arithmetic.context import FUNCTIONS
from mpsymint.errors import DomainError
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.nbody.forces.force import AXES
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.pendulum import Pendulum
from mpsymint.type_names import FloatArray
from mpsymint.validation.rows.frames import to_inertial
from mpsymint.validation.rows.observed_run import ObservedRun
from mpsymint.validation.rows.spacing import evenly_spaced

_CHUNK = 20_000
_MOST_SUSPECT = 24
_MOST_PAIRED = 20


def choose_intervals(run: ObservedRun, lengths: FloatArray, budget: int, most: int) -> list[int]:
    """Return the rows that end the intervals to check: all, or evenly spaced ones and the most suspect.

    `lengths` has the number of steps in each interval. The sample holds about `budget` steps, in at most
    `most` intervals.
    """
    rows = 1 + np.flatnonzero(lengths <= budget)
    if (lengths.sum() <= budget and len(rows) <= most) or not len(rows):
        return list(rows.tolist())
    count = max(1, min(most, int(budget * len(rows) / max(1, lengths[rows - 1].sum()))))
    suspect = _largest_jumps(run, rows, min(_MOST_SUSPECT, count // 4))
    watched = "invariants" if run.system.start_time is None else "variables"
    run.notes.append(
        "The run is too long to check in full (see --max-steps). The sample is evenly spaced, "
        f"and adds the intervals in which the {watched} jump most."
    )
    return sorted(suspect | set(rows[evenly_spaced(len(rows), max(1, count - len(suspect)))].tolist()))


def _largest_jumps(run: ObservedRun, rows: npt.NDArray[np.intp], count: int) -> set[int]:
    """Return the `count` rows at which some invariant jumps most, compared with its usual jumps."""
    scores = []
    with np.errstate(all="ignore"):
        for first in range(0, len(run) - 1, _CHUNK):
            floats = run.floats(first, first + _CHUNK + 1)
            score = np.zeros(len(floats) - 1)
            for values in _invariants(run, floats):
                jumps = np.abs(np.diff(values.reshape(len(values), -1), axis=0)).max(axis=1)
                usual = np.median(jumps) + 2.0**-52 * np.abs(values).max()
                score = np.fmax(score, jumps / usual)
            scores.append(score)
    return set(rows[np.argsort(-np.concatenate(scores)[rows - 1], kind="stable")[:count]].tolist())


def in_doubles(function: Expression, names: Sequence[str], floats: FloatArray) -> list[FloatArray]:
    """Evaluate a function of the state on all rows at once. A term in the time alone counts as constant."""
    functions = {name: getattr(np, name, None) or np.vectorize(getattr(math, name)) for name in FUNCTIONS}
    doubles: Any = SimpleNamespace(
        backend="doubles", active=nullcontext, round=float, one=1.0, pi=np.pi, atan2=np.arctan2, **functions
    )
    try:
        return [np.zeros(len(floats)) + Evaluator([function], [*names, "t"], doubles)([*floats.T, 0.0])[0]]
    except DomainError:  # a constant is beyond the range of doubles
        return list(floats.T)


def _invariants(run: ObservedRun, floats: FloatArray) -> Iterator[FloatArray]:
    """Yield quantities that should change little between rows, each as an array with one entry a row."""
    system = run.system
    if isinstance(system, Pendulum):
        yield floats[:, 1] ** 2 / 2 + float(system.eps) * np.cos(floats[:, 0])
    elif isinstance(system, Hamiltonian) and system.start_time is None:
        yield from in_doubles(system.energy, system.columns, floats)
    elif not system.has_bodies:  # with no invariant, only a gross jump of a variable shows
        yield from floats.T
    if not isinstance(system, NBody):
        return
    gm = np.array(list(map(float, system.gm)))
    bodies = floats.reshape(len(floats), -1, 6).copy()
    if run.frame != "inertial":  # a change of frame is linear, in positions and in velocities
        for part in (0, 3):
            units = ([int(k == 6 * body + part) for k in range(6 * len(gm))] for body in range(len(gm)))
            matrix = np.array([to_inertial(tuple(unit), run.frame, system)[part::6] for unit in units], float)
            bodies[:, :, part : part + 3] = np.einsum("ab,tak->tbk", matrix, bodies[:, :, part : part + 3])
    r, v = bodies[:, :, :3], bodies[:, :, 3:]
    yield np.einsum("b,tbk->tk", gm, np.cross(r, v))
    pairs = combinations(np.flatnonzero(gm)[:_MOST_PAIRED], 2)
    potential = sum(gm[i] * gm[j] / np.linalg.norm(r[:, i] - r[:, j], axis=1) for i, j in pairs)
    # Without the extra potentials, their own swings would hide a jump.
    energy = (v * v).sum(axis=2) @ gm / 2 - potential
    for body, phi in enumerate(system.potentials()):
        if body and gm[body] and len(values := in_doubles(phi, AXES, r[:, body] - r[:, 0])) == 1:
            energy += gm[body] * values[0]
    yield energy
    for body, host in enumerate(run.hosts):  # A massless body has only this near-invariant.
        if body != host:
            yield np.cross(r[:, body] - r[:, host], v[:, body] - v[:, host])
