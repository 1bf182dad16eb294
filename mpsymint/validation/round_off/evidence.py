"""Test the errors of one quantity for a drift, and for compensated sums. docs/verdicts.md gives the rules."""

import math
from typing import NamedTuple

import numpy as np

from mpsymint.type_names import FloatArray
from mpsymint.validation.round_off.quantities import Quantity

FEWEST_INTERVALS = 8
_FALSE_DRIFT = 1e-3  # a bound on the chance that random errors look biased in any quantity
_FALSE_COMPENSATION = 1e-6
_ROUNDED_CONSTANTS = 4  # the last places by which a code's rounded masses, weights and step may move a result
_ONE_ROUNDING = 12**-0.5  # its root mean square, in last places
_TWO_ROWS = 0.6  # the last places that the rounding of an interval's two rows adds
_INCREMENT = 1.5  # the error of a step's increment, in its own last places
_CLEARLY = 2.5


def rms(values: FloatArray) -> float:
    """Return the root mean square."""
    return math.sqrt(np.mean(values * values))


class Walk(NamedTuple):
    """The errors of a quantity as a random walk with a drift. Its figures are for one step."""

    quantity: Quantity
    scatter: float
    drift: float
    least_drift: float
    """The smallest drift that stands out from the scatter and from the effect of rounded constants."""

    @property
    def is_biased(self) -> bool:
        """Whether the drift is beyond chance."""
        return abs(self.drift) > self.least_drift

    def in_last_places(self, error: float) -> float:
        """Return an error of the quantity as the error of each number of the state that would cause it."""
        return abs(error) / rms(self.quantity.last_place)


def walk_of(quantity: Quantity, steps: FloatArray, tests: int) -> Walk:
    """Fit a drift to the errors, and find its limit by Student's test, which is one of so many `tests`."""
    total, freedom = float(steps.sum()), len(steps) - 1
    if freedom < 2:
        return Walk(quantity, rms(quantity.error / np.sqrt(steps)), 0, math.inf)
    drift = float(quantity.error.sum()) / total
    scatter = math.sqrt(((quantity.error - drift * steps) ** 2 / steps).sum() / freedom)
    # With f degrees of freedom, the chance that Student's ratio exceeds t is below (1 + t²/f)^(−f/2).
    t = math.sqrt(freedom * ((_FALSE_DRIFT / tests) ** (-2 / freedom) - 1))
    # A code with rounded constants follows a nearby map. That has nearby invariants, so their errors cancel
    # from one interval to the next, as those of printing do. The errors of other quantities may add up.
    shifts = np.maximum(quantity.last_place + quantity.printing, np.abs(quantity.magnified))
    harmless = _ROUNDED_CONSTANTS * float(shifts.max() if quantity.is_conserved else shifts.sum())
    harmless += float(quantity.repeated.sum())
    return Walk(quantity, scatter, drift, t * scatter / math.sqrt(total) + harmless / total)


def shows_compensation(quantity: Quantity, steps: FloatArray) -> bool | None:
    """Return True if plain sums cannot explain the errors, False if compensated ones cannot, or else None."""
    error, last_place = rms(quantity.error), quantity.last_place
    plain = _ONE_ROUNDING * quantity.least_place * np.sqrt(steps)  # with just one sum in each step
    if len(steps) < FEWEST_INTERVALS or not error or not plain.any():
        return None
    if _INCREMENT * rms(quantity.turn) > _ONE_ROUNDING:
        return None  # The step is so long that compensation would gain nothing.
    increments = _INCREMENT * quantity.turn * last_place * np.sqrt(steps)
    gain = max(1, rms(quantity.magnified) / (2 * rms(last_place)))
    compensated = gain * math.hypot(_TWO_ROWS * rms(last_place), rms(quantity.printing), rms(increments))
    share = (error / rms(plain)) ** 2
    if error > _CLEARLY * compensated:
        return False if share > _CLEARLY**-2 else None
    # This is Chernoff's bound on the chance that a sum of squares falls so far below its mean.
    count = rms(plain) ** 4 / rms(plain**2) ** 2 * len(steps)
    if share < _CLEARLY**-2 and (share * math.exp(1 - share)) ** (count / 2) < _FALSE_COMPENSATION:
        return True
    return None
