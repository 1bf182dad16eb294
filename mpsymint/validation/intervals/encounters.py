"""Decide whether a hybrid integrator may have switched from its map to its method for close encounters.

The distances are generous, because codes differ in the details of their rules.
"""

import math
from contextlib import suppress
from itertools import combinations

from mpsymint.arithmetic.exact import Values
from mpsymint.core.gravity import about
from mpsymint.errors import ComputationError
from mpsymint.integrator.plan import started_later
from mpsymint.readers.observed import Hybrid
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.intervals.allowance import Allowance
from mpsymint.validation.intervals.interval import REFERENCE_BITS, Interval, states_along

_Bodies = list[tuple[list[float], list[float]]]
_SPARE = 1.5
_STEPS_OF_REACH = 0.4  # MERCURY and MERCURIUS switch no nearer than so many steps' travel


def has_encounter(interval: Interval, hybrid: Hybrid) -> bool:
    """Return whether a body that is off the map comes close enough to another for the code to switch."""
    system, state = interval.method.system, interval.start
    assert isinstance(system, NBody)
    gm, at_start = list(map(float, system.gm)), _heliocentric(system.initial(64))
    method = started_later(interval.method, interval.start_time)
    with suppress(ComputationError):
        allowance = Allowance(interval)
        off = {body for body, ratio in enumerate(allowance.body_ratios(allowance.error)) if ratio > 1}
        for step, steps in interval.step_groups:
            states = states_along(method.changed(step=step), state, steps, interval.bits + REFERENCE_BITS)
            length = abs(float(step))
            if any(_is_close(_heliocentric(each), at_start, gm, length, hybrid, off) for each in states):
                return True
            state, method = states[-1], started_later(method, step * steps)
    return False


def _heliocentric(values: Values) -> _Bodies:
    """Return each body's position and velocity relative to the first body, in doubles."""
    numbers = list(map(float, about(values, values)))
    return [(numbers[k : k + 3], numbers[k + 3 : k + 6]) for k in range(0, len(numbers), 6)]


def _is_close(
    bodies: _Bodies, at_start: _Bodies, gm: list[float], step: float, hybrid: Hybrid, off: set[int]
) -> bool:
    """Tell whether a body in `off` is near enough to another, or to its pericentre, for a switch."""
    fastest = max(math.hypot(*v) for _, v in bodies + at_start)
    reach = {}
    for k in range(1, len(gm)):
        r, v = (math.hypot(*vector) for vector in bodies[k])
        if hybrid.at_pericentre and 4 * step * max(v, math.sqrt(gm[0] / r)) > r:
            return True
        r0, v0 = (math.hypot(*vector) for vector in at_start[k])
        axis = r0 / max(2 - r0 * v0 * v0 / gm[0], 0.01)
        hill = max(r, r0, axis) * (gm[k] / gm[0] / 3) ** (1 / 3)
        reach[k] = max(hybrid.hill_radii * hill, _STEPS_OF_REACH * step * fastest)
    return any(
        math.dist(bodies[i][0], bodies[j][0]) - step * math.dist(bodies[i][1], bodies[j][1]) / 2
        < _SPARE * max(reach[i], reach[j])
        for i, j in combinations(reach, 2)
        if (gm[i] or gm[j]) and off & {i, j}
    )
