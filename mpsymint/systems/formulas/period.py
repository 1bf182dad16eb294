"""A rough period for a system that is given by formulas, found by following its motion for a short time."""

import functools
import statistics
from contextlib import suppress

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import ComputationError
from mpsymint.expressions.field import Field
from mpsymint.taylor.stepper import Stepper

_BITS = 64
_MOST_SAMPLES = 128


@functools.lru_cache(maxsize=16)
def rough_period(field: Field, start: Values, start_time: Exact, timescale: Exact) -> Exact | None:
    """Return the median length of the variables' first oscillations, to about half a timescale.

    An oscillation runs from one turning point to the next but one. The median discounts a variable that
    shows an overtone. The result is None if no variable oscillates within about 64 timescales.
    """
    stepper = Stepper(field, _BITS, timescale, "gmpy2", start_time=start_time)
    stepper.start(mpq(0), start, direction=1)
    t, state = mpq(0), start
    is_rising: list[bool | None] = [None] * len(start)
    turns: list[list[Exact]] = [[] for _ in start]
    with suppress(ComputationError):
        for _ in range(_MOST_SAMPLES):
            # No sample is further than one Taylor step, so that stiff equations cannot make this slow.
            dt = min(timescale / 2, stepper.step())
            later = stepper.reach(t + dt) or ()
            for k, (old, new) in enumerate(zip(state, later)):
                if new != old:
                    if is_rising[k] == (new < old):
                        turns[k].append(t)
                    is_rising[k] = new > old
            if all(len(times) > 2 for times in turns):
                break
            t, state = t + dt, later
    periods = [times[2] - times[0] for times in turns if len(times) > 2]
    return statistics.median_high(periods) if periods else None
