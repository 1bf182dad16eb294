"""Turn a number that may be wrong into a suspect, by fitting its value to one interval."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.exact import Exact, decimal_exponent
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.errors import ComputationError, InputError
from mpsymint.validation.diagnosis.suspects.suspect import Change, Suspect
from mpsymint.validation.figures import digits_to_differ
from mpsymint.validation.intervals.allowance import compare
from mpsymint.validation.intervals.interval import Interval
from mpsymint.validation.intervals.secant import secant_fit
from mpsymint.validation.rows.distances import part_sizes

ChangeByValue = Callable[[Exact], Change]
"""A function that takes a value for a number, and returns the change that puts it into the claim."""

_FIT_PASSES = 6
_MOST_DIGITS = 12


class Unknown(NamedTuple):
    """A number of the claim, such as a mass or a coefficient, for which the code may have another value."""

    name: str
    claimed: Exact
    with_value: ChangeByValue
    guess: Exact | None = None
    """The value at which the fit starts, if that is not the claimed one."""
    consequence: Callable[[Exact, int], str] | None = None
    """A function that says what else is off. It takes the fitted value and how many digits to print."""


def fitted_suspects(interval: Interval, unknowns: Iterable[Unknown]) -> Iterator[Suspect]:
    """Yield a suspect for each unknown, with the value that brings the exact map nearest to the last row."""
    mismatch = compare(interval).ratio
    for unknown in unknowns:
        with suppress(ComputationError, InputError):
            value = _best_value(interval, unknown)
            if change := value - unknown.claimed:
                # The whole change removes so many allowances, so the rows fix the value to this share of it.
                certain = decimal_exponent(value) - decimal_exponent(change / max(1, mismatch)) + 1
                digits = max(1, min(certain, _MOST_DIGITS, digits_in(interval.bits) - 2))
                digits = digits_to_differ(value, unknown.claimed, digits)
                yield Suspect(_description(unknown, value, digits), unknown.with_value(value))


def _description(unknown: Unknown, value: Exact, digits: int) -> str:
    name, claimed = unknown.name, unknown.claimed
    figures = f"{brief(value, digits)}, not {brief(claimed, digits)}: off by {scientific(value - claimed, 2)}"
    return f"{name} is {figures}{unknown.consequence(value, digits) if unknown.consequence else ''}"


def linear_estimate(interval: Interval, unknown: Unknown) -> Exact:
    """Return the value that would fit if the last row depended linearly on it, however far away that is."""
    scale = unknown.claimed or mpq(1)
    return secant_fit(
        lambda value: unknown.with_value(value)(interval),
        unknown.claimed,
        scale / 2**30,
        sizes=part_sizes(interval.method.system, interval.end),
        scale=scale,
        limited=lambda value: value,
        passes=1,
    )


def _best_value(interval: Interval, unknown: Unknown) -> Exact:
    """Return the fitted value, or raise `ComputationError` if none is within a factor 4 of the guess."""
    guess = unknown.guess or unknown.claimed

    def nearby(value: Exact) -> Exact:
        if not mpq(1, 4) < value / guess < 4:
            raise ComputationError("no value nearby fits")
        return value

    return secant_fit(
        lambda value: unknown.with_value(value)(interval),
        guess,
        guess / 2**30,
        sizes=part_sizes(interval.method.system, interval.end),
        scale=guess,
        limited=nearby,
        passes=_FIT_PASSES,
    )
