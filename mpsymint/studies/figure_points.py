"""Computing the points of the figures' curves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.arithmetic.printing import scientific
from mpsymint.jobs.sweep import Failure, Sweeper
from mpsymint.studies.figure_plan import PLANETS, Curve

Point: TypeAlias = tuple[Curve, Exact]
"""A curve, and one of its τ′."""
Errors: TypeAlias = dict[Curve, dict[Exact, Exact]]
"""Each curve's error by τ′."""

DIGITS = 6
LENDING_BITS = 113
LONGEST_REGULAR_STEP = mpq(1, 16)
_ROUNDINGS_PER_KICK = 1024


@dataclass
class Points:
    """Errors to six digits. A step at which the orbits broke up has none."""

    span: int
    errors: Errors = field(default_factory=dict)
    borrowed: set[Point] = field(default_factory=set)
    """Those that were run at `LENDING_BITS`, and not at their curve's precision."""


def points_of(curves: Sequence[Curve]) -> list[Point]:
    return [(curve, step) for curve in curves for step in curve.steps]


def written(error: Exact) -> Exact:
    """Return an error as the data files hold it."""
    return exact(scientific(error, DIGITS))


def round_off_allowance(error: Exact, step: Exact, span: int, bits: int) -> Exact:
    """Return a generous estimate of how far round-off can move the planets' energy error, at short steps.

    Each kick with its drift is allowed 1,024 roundings of the energy, all in one direction. They also shift
    the planets along their orbits, by the square of the number of kicks, and the error changes in
    proportion. This takes the motion to be regular. It is no proof.
    """
    kicks = span / step
    return _ROUNDINGS_PER_KICK * kicks * (1 + kicks * error) / 2**bits


def run_points(
    points: Sequence[Point], span: int, backend: str, sweeper: Sweeper
) -> tuple[dict[Point, Exact], list[str]]:
    """Run each point at its own precision. Return the errors in full, and the failures."""
    if not points:
        return {}, []
    jobs, costs = zip(*(curve.job(step, span, backend) for curve, step in points))
    outcomes = dict(zip(points, sweeper.outcomes(jobs, "figures", costs)))
    errors = {point: x[0] for point, x in outcomes.items() if not isinstance(x, Failure) and any(x)}
    return errors, [str(outcome) for outcome in outcomes.values() if isinstance(outcome, Failure)]


def compute(curves: Sequence[Curve], span: int, backend: str, sweeper: Sweeper) -> tuple[Points, list[str]]:
    """Return the curves' points, and the failures.

    The planets' longest runs at 256 bits would take a third of the time. Each is left out if the run at 113
    bits has the same six digits throughout its allowance for round-off.
    """
    points, found = points_of(curves), Points(span, {curve: {} for curve in curves})
    lenders = {
        (curve, step): (curve._replace(bits=LENDING_BITS), step)
        for curve, step in points
        if curve.problem == PLANETS and curve.bits > LENDING_BITS and step <= LONGEST_REGULAR_STEP
    }
    errors, failures = run_points([point for point in points if point not in lenders], span, backend, sweeper)
    for point, lender in lenders.items():
        if (error := errors.get(lender)) is not None:
            doubt = 2 * round_off_allowance(error, point[1], span, LENDING_BITS)  # for both runs
            if written(error - doubt) == written(error + doubt):
                errors[point] = error
                found.borrowed.add(point)
    rest, more = run_points([point for point in lenders if point not in errors], span, backend, sweeper)
    errors |= rest
    for curve, step in filter(errors.__contains__, points):
        found.errors[curve][step] = written(errors[curve, step])
    return found, failures + more
