"""The usual suspects. Each is another claim about the same rows."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from mpsymint.arithmetic.exact import Exact
from mpsymint.schemes.custom import Custom
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.intervals.interval import REFERENCE_BITS, Interval, StepGroup

Change = Callable[[Interval], Interval]


class Suspect(NamedTuple):
    description: str
    change: Change


def claiming(**changes: Any) -> Change:
    return lambda interval: interval.claiming(**changes)


def with_system(system: Any) -> Change:
    """Codes with other forces or masses differ in where they take the barycentre."""
    return lambda interval: replace(interval.claiming(system=system), without_barycentre=True)


def with_stages(stages: Iterable[tuple[str, Exact]]) -> Change:
    """Where the drifts do not sum to 1, codes differ in how far they move the barycentre."""
    other = Custom(stages)
    return lambda interval: replace(interval.claiming(scheme=other), without_barycentre=True)


def with_steps_times(factor: Exact) -> Change:
    return lambda interval: interval.with_steps(
        [StepGroup(step * factor, steps) for step, steps in interval.step_groups]
    )


def with_masses(system: NBody, masses: list[Exact]) -> NBody:
    return system.changed(bodies=tuple(body.changed(m=m) for body, m in zip(system.bodies, masses)))


def stages_of(interval: Interval) -> list[tuple[str, Exact]]:
    return list(interval.method.scheme.stages(interval.bits + REFERENCE_BITS))
