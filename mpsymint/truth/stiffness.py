"""Notice that a long run of the true flow is stiff, and warn of how long it will take.

A problem is stiff where some disturbance dies out far faster than the solution itself changes. An explicit
method must then take steps as short as that decay.
"""

import math
from contextlib import suppress

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, decimal_exponent, largest, to_exact
from mpsymint.arithmetic.printing import brief, round_to_place
from mpsymint.errors import ComputationError, warn
from mpsymint.expressions.derivatives import gradient
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.systems.protocol import System, equations_of
from mpsymint.taylor.stepper import Stepper

_BITS, _ORDER, _MOST_VARIABLES = 192, 4, 200
_STIFF_RATIO = 100
_DIED_OUT = mpq(1, 10**30)  # of the largest variable
_FIRST_LOOK_SECONDS, _LONG_SECONDS = 1.0, 30.0
_UNITS = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}


def stiff_decay_time(system: System, values: Values, t: Exact) -> Exact | None:
    """Return the time in which the fastest disturbance decays, if the motion is stiff at t after its start.

    The decay comes from the eigenvalues of the Jacobian, and the solution's own pace from its Taylor series.
    """
    import numpy as np  # which a short run need not wait for

    field, ctx = equations_of(system), context(_BITS)
    stepper = Stepper(field, _BITS, system.timescale(), "gmpy2", start_time=system.start_clock)
    stepper.start(t, values, 1 if t > 0 else -1)
    step, series = stepper.step(), stepper.all_series()  # all rates below are per step
    slopes = [step * slope for rate in field.rates for slope in gradient(rate, field.names)]
    with ctx.active():
        point = [ctx.round(x) for x in (*values, system.start_clock + t)]
        jacobian = [float(x) for x in Evaluator(slopes, [*field.names, "t"], ctx)(point)]
    eigenvalues = np.linalg.eigvals(np.reshape(jacobian, (len(values), -1)))
    decay, growth = -float(eigenvalues.real.min()), float(eigenvalues.real.max())
    # A saddle has a growth as fast as its decay, and an oscillator hardly decays in a turn.
    if decay * _STIFF_RATIO <= np.abs(eigenvalues).max() or decay < 10 * growth:
        return None
    floor = _DIED_OUT * largest(values)
    for x, terms in zip(values, series):
        derivative = math.factorial(_ORDER) * to_exact(terms[_ORDER])
        if abs(x) > floor and abs(derivative / x) > mpq(decay / _STIFF_RATIO) ** _ORDER:
            return None
    return abs(step) / mpq(decay)


class StiffnessWatch:
    """What looks at a run whenever its computing time has doubled, and warns once if it is long and stiff."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._last: tuple[float, float] | None = None
        """The seconds spent and the fraction done at the last look."""
        self._is_over = not system.has_formulas or system.variable_count > _MOST_VARIABLES

    def look(self, seconds: float, fraction: float, t: Exact, values: Values) -> None:
        """Take note that these seconds have done this fraction of the run, with a right state at t."""
        if self._last is None or fraction < self._last[1]:  # the set-up is over, or the precision has risen
            self._last = seconds, fraction
        spent, done = seconds - self._last[0], fraction - self._last[1]
        if self._is_over or not (t and done) or spent < max(_FIRST_LOOK_SECONDS, seconds / 2):
            return
        self._last, left = (seconds, fraction), mpq(spent) * mpq(1 - fraction) / mpq(done)
        if left < _LONG_SECONDS:
            return
        decay_time = None
        with suppress(ComputationError, ValueError, OverflowError):  # as when doubles overflow
            decay_time = stiff_decay_time(self._system, values, t)
        if decay_time:
            self._is_over = True
            warn(
                f"{self._system.name} is stiff: at t = {brief(self._system.t0 + t, 6)} a disturbance decays "
                f"in a time of {brief(decay_time, 2)}, far faster than the solution changes, and that keeps "
                f"the steps short. At this pace the run will take about {_duration(left)} more. It goes on: "
                "to end it sooner, shorten the span or give --max-seconds (max_seconds in Python)"
            )


def _duration(seconds: Exact) -> str:
    """Write a time to two digits, in the longest unit of which it holds at least two."""
    unit = next((name for name, size in _UNITS.items() if seconds >= 2 * size), "seconds")
    count = seconds / _UNITS[unit]
    return f"{brief(round_to_place(count, decimal_exponent(count) - 1), 6)} {unit}"
