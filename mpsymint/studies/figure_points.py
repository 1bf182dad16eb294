"""Compute the points of the figures' curves. Each point is the largest energy error of one run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.arithmetic.printing import scientific
from mpsymint.jobs.sweep import Failure, Sweeper
from mpsymint.studies.figure_plan import PLANETS, CurvePlan

PointPlan: TypeAlias = tuple[CurvePlan, Exact]
"""A curve, and one of its steps per kick τ′."""
Errors: TypeAlias = dict[CurvePlan, dict[Exact, Exact]]
"""For each curve, the error at each τ′."""

DIGITS = 6
"""The number of digits to which an error is stored."""
STAND_IN_BITS = 113
"""A run at this precision may stand in for a more precise one, where round-off cannot tell them apart."""
LONGEST_REGULAR_STEP = mpq(1, 16)
"""The longest τ′ at which the planets' motion is taken to be regular, so that a run may stand in."""
_ROUNDINGS_PER_KICK = 1024


@dataclass
class Points:
    """The errors of some curves over one span. A step at which the run broke down has no error."""

    span: int
    errors: Errors = field(default_factory=dict)
    borrowed: set[PointPlan] = field(default_factory=set)
    """The points that were run at `STAND_IN_BITS`, and not at their curve's precision."""


def points_of(curves: Sequence[CurvePlan]) -> list[PointPlan]:
    """Return every point of these curves."""
    return [(curve, step) for curve in curves for step in curve.steps]


def as_written(error: Exact) -> Exact:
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
    points: Sequence[PointPlan], span: int, backend: str, sweeper: Sweeper
) -> tuple[dict[PointPlan, Exact], list[str]]:
    """Run each point at its own precision. Return the errors in full, and the failures."""
    if not points:
        return {}, []
    jobs, costs = zip(*(curve.job(step, span, backend) for curve, step in points))
    outcomes = dict(zip(points, sweeper.outcomes(jobs, "figures", costs)))
    errors = {point: x[0] for point, x in outcomes.items() if not isinstance(x, Failure) and any(x)}
    return errors, [str(outcome) for outcome in outcomes.values() if isinstance(outcome, Failure)]


def compute(
    curves: Sequence[CurvePlan], span: int, backend: str, sweeper: Sweeper
) -> tuple[Points, list[str]]:
    """Return the curves' points, and the failures.

    The planets' longest runs at 256 bits would take a third of the time. Each is left out if the run at 113
    bits has the same six digits throughout its allowance for round-off.
    """
    points, found = points_of(curves), Points(span, {curve: {} for curve in curves})
    stand_ins = {
        (curve, step): (curve._replace(bits=STAND_IN_BITS), step)
        for curve, step in points
        if curve.problem == PLANETS and curve.bits > STAND_IN_BITS and step <= LONGEST_REGULAR_STEP
    }
    errors, failures = run_points(
        [point for point in points if point not in stand_ins], span, backend, sweeper
    )
    for point, stand_in in stand_ins.items():
        if (error := errors.get(stand_in)) is not None:
            doubt = 2 * round_off_allowance(error, point[1], span, STAND_IN_BITS)  # for both runs
            if as_written(error - doubt) == as_written(error + doubt):
                errors[point] = error
                found.borrowed.add(point)
    rest, more = run_points([point for point in stand_ins if point not in errors], span, backend, sweeper)
    errors |= rest
    for curve, step in filter(errors.__contains__, points):
        found.errors[curve][step] = as_written(errors[curve, step])
    return found, failures + more
