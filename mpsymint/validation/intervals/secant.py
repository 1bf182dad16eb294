"""Fit one unknown number, such as a mass or the length of a step, to the end of an interval."""

from collections.abc import Callable

from mpsymint.arithmetic.context import rounded_to
from mpsymint.arithmetic.exact import Exact
from mpsymint.validation.intervals.interval import REFERENCE_BITS, Interval
from mpsymint.validation.rows.distances import best_multiple


def secant_fit(
    interval_with: Callable[[Exact], Interval],
    guess: Exact,
    nudge: Exact,
    *,
    sizes: list[Exact],
    scale: Exact,
    limited: Callable[[Exact], Exact],
    passes: int,
) -> Exact:
    """Return the value at which the exact map ends nearest to the last row, by the secant method.

    Args:
        interval_with: Returns the interval as it would be with a given value.
        guess: The first value to try.
        nudge: How far the second value lies from the first.
        sizes: The unit in which the error of each part of the state is measured, for the least squares.
        scale: The size of the unknown. The fit stops once a change is below the round-off of this size.
        limited: Moves an estimate into the permitted range, or raises `ComputationError` to give up.
        passes: The largest number of new estimates.
    """
    interval = interval_with(guess)
    previous, previous_error, value = guess, interval.error(), guess + nudge
    for _ in range(passes if nudge else 0):
        error = interval_with(value).error()
        slope = tuple((a - b) / (value - previous) for a, b in zip(previous_error, error))
        change = best_multiple(interval.method.system, slope, error, sizes)
        previous, previous_error = value, error
        value = limited(rounded_to(value + change, interval.bits + REFERENCE_BITS))
        if abs(value - previous) * 2**interval.bits <= abs(scale):
            break
    return value
