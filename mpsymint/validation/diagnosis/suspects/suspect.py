"""A suspect is a mistake that a code may have made, expressed as another claim about the same rows."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact
from mpsymint.schemes.custom import Custom
from mpsymint.systems.protocol import System
from mpsymint.validation.intervals.altered_systems import Alteration
from mpsymint.validation.intervals.interval import REFERENCE_BITS, Interval, StepGroup

Change = Callable[[Interval], Interval]
"""A function that returns an interval as it would be claimed if the code had made some mistake."""


class Suspect(NamedTuple):
    """A mistake, with the words that the report uses for it."""

    description: str
    change: Change


def claiming(**changes: object) -> Change:
    """Return the change that replaces parts of the method, such as `scheme` or `coordinates`."""
    return lambda interval: interval.claiming(**changes)


def with_system(system: System, *mistakes: Alteration, order: str | None = None) -> Change:
    """Return the change to another system, with any mistakes made in its flows, or another order of them.

    The barycentre is then ignored, since codes with other forces or masses differ in where they put it.
    """
    return lambda interval: replace(
        interval.claiming(system=system).altered(*mistakes, order=order), without_barycentre=True
    )


def with_stages(stages: Iterable[tuple[str, Exact]]) -> Change:
    """Return the change to a scheme with these stages.

    The barycentre is then ignored, since codes differ in how far they move it if the drifts do not sum to 1.
    """
    other = Custom(stages)
    return lambda interval: replace(interval.claiming(scheme=other), without_barycentre=True)


def with_steps_times(factor: Exact) -> Change:
    """Return the change that multiplies the length of every step by `factor`."""
    return lambda interval: interval.with_steps(
        [StepGroup(step * factor, steps) for step, steps in interval.step_groups]
    )


def stages_of(interval: Interval) -> list[tuple[str, Exact]]:
    """Return the flow and the weight of each stage of the claimed scheme."""
    return list(interval.method.scheme.stages(interval.bits + REFERENCE_BITS))
