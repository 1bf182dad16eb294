"""Check a request for a run with a fixed step, and hold it as a `Plan`."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from mpsymint.arithmetic.exact import Exact, ExactLike
from mpsymint.arithmetic.printing import exact_text
from mpsymint.compiler.backends import checked_backend
from mpsymint.errors import InputError, shown, warn
from mpsymint.integrator.map import Map, engine
from mpsymint.limits import MAX_STEPS, whole_number
from mpsymint.results.description import Description
from mpsymint.schemes import names
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.protocol import (
    System,
    SystemLike,
    check_has_increments,
    checked_system,
    own_code_header,
)
from mpsymint.systems.step_counts import steps_between_outputs, steps_text, steps_until
from mpsymint.systems.times import exact_time


@dataclass(frozen=True)
class Method:
    """All that defines a map except for the precision: the system, scheme, step and coordinates."""

    system: System
    scheme: Scheme
    step: Exact
    coordinates: str | None
    backend: str = "auto"
    compensated: bool = False
    """Whether the state is kept by compensated summation."""

    def changed(self, **changes: Any) -> "Method":
        """Return a copy in which some fields are replaced."""
        return replace(self, **changes)

    def map(self, bits: int) -> Map:
        """Return the map at a working precision."""
        flows = engine(self.system, self.coordinates, bits, self.backend, self.compensated)
        return Map(flows, self.scheme, self.step, self.system.start_time)

    def settings(self) -> dict[str, str]:
        """Return the header lines that name the scheme, the coordinates, the step and the sums."""
        coordinates = {"coordinates": self.coordinates} if self.coordinates else {}
        sums = {"sums": "compensated"} if self.compensated else {}
        return {"scheme": self.scheme.recipe, **coordinates, "step": exact_text(self.step), **sums}

    def fingerprint(self) -> list[dict[str, str]] | None:
        """Return the map's key in a cache, or None if a user's code, which may change, defines it."""
        return None if self.system.has_own_code else [self.settings(), self.system.describe()]

    def __str__(self) -> str:
        return f"{self.scheme.name} with step {exact_text(self.step)} on {self.system.name}"

    def warn_of_doubts(self) -> None:
        """Warn if the step or the coordinates seem not to suit the system."""
        for doubt in self.system.doubts(self.step, self.scheme.cost, self.coordinates):
            warn(doubt)


def system_started_later(system: System, elapsed: Exact) -> System:
    """Return the same system with its clock moved on by `elapsed`."""
    return system if system.start_time is None else system.from_time(system.start_time + elapsed)


def started_later(method: Method, elapsed: Exact) -> Method:
    """Return the same method on the system whose clock has moved on by `elapsed`."""
    if method.system.start_time is None:
        return method
    return method.changed(system=system_started_later(method.system, elapsed))


def method_for(
    system: SystemLike,
    scheme: str | Scheme,
    step: ExactLike,
    coordinates: str | None,
    backend: str = "auto",
    compensated: bool = False,
) -> Method:
    """Check a user's system, scheme, step and coordinates, and return them as a `Method`."""
    system = checked_system(system)
    if compensated not in (True, False):
        raise InputError(f"compensated is {shown(compensated)}: give True or False")
    if compensated:
        check_has_increments(system)
    method = Method(
        system,
        names.scheme(scheme),
        exact_time(system, step, "the step"),
        coordinates=system.checked_coordinates(coordinates),
        backend=checked_backend(backend),
        compensated=bool(compensated),
    )
    if not method.step:
        raise InputError("the step is zero: give a positive step, or a negative one to go backwards")
    method.map(64)  # refuses a corrector where there is none
    return method


@dataclass(frozen=True)
class Plan:
    """A method, with the length of the run and the spacing of its outputs."""

    method: Method
    steps: int
    every: int | None
    """The number of steps between outputs, or None to keep the first and last states only."""

    @property
    def until(self) -> Exact:
        """The time from the start to the end of the last step."""
        return self.steps * self.method.step

    def settings(self) -> dict[str, str]:
        """Return the header lines that define the run, except for its precision and its system."""
        cadence = {"every": str(self.every)} if self.every else {}
        return {
            "kind": "exact map",
            **self.method.settings(),
            "steps": str(self.steps),
            **cadence,
            **own_code_header(self.method.system),
        }


def plan_for(method: Method, steps: int | None, until: ExactLike | None, every: ExactLike | None) -> Plan:
    """Check a user's length of run and spacing of outputs, and return them as a `Plan`."""
    if (steps is None) == (until is None):
        raise InputError("give the length of the run once: either steps or until")
    is_count = isinstance(every, numbers.Integral)
    if every is not None:
        every = steps_between_outputs(method.system, method.step, every)
    if until is not None:
        steps = steps_until(exact_time(method.system, until, "until"), method.step, method.system.t0)
    plan = Plan(method, whole_number(steps, "the number of steps", 0, MAX_STEPS), every)
    # Read as a time, such an `every` would have given more states.
    if until is not None and is_count and plan.every and 1 < plan.steps <= plan.every < abs(plan.until):
        warn(
            f"every counts steps, and the run has {steps_text(plan.steps)}, so every = {plan.every} keeps "
            "only the first and last states: give fewer steps, or a time with its unit"
        )
    method.warn_of_doubts()
    return plan


def plan_in(header: Mapping[str, str], system: System, backend: str) -> Plan:
    """Return the plan whose `settings` are in a header."""
    run = Description(header)
    method = method_for(system, run.scheme, run.step, run.coordinates, backend, run.is_compensated)
    return plan_for(method, run.steps, None, run.steps_between_outputs)
