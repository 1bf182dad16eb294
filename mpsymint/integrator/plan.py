"""A fixed-step run as it was asked for, checked once."""

from dataclasses import dataclass, replace
from typing import Any

from mpsymint.arithmetic.exact import Exact, ExactLike, exact
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.compiler.backends import checked_backend
from mpsymint.errors import InputError, warn
from mpsymint.integrator.engine import engine
from mpsymint.integrator.map import Map
from mpsymint.limits import MAX_STEPS, whole_number
from mpsymint.schemes import names
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.protocol import System, checked_system


@dataclass(frozen=True)
class Method:
    """All that defines a map, but for the precision."""

    system: System
    scheme: Scheme
    step: Exact
    coordinates: str | None
    backend: str = "auto"

    def changed(self, **changes: Any) -> "Method":
        return replace(self, **changes)

    def map(self, bits: int) -> Map:
        flows = engine(self.system, self.coordinates, bits, self.backend)
        return Map(flows, self.scheme, self.step, self.system.start_time)

    def settings(self) -> dict[str, str]:
        coordinates = {"coordinates": self.coordinates} if self.coordinates else {}
        return {"scheme": self.scheme.recipe, **coordinates, "step": exact_text(self.step)}

    def fingerprint(self) -> Any:
        """None for a user's flows, whose edits do not show."""
        return None if self.system.has_own_code else [self.settings(), self.system.describe()]

    def __str__(self) -> str:
        return f"{self.scheme.name} with step {exact_text(self.step)} on {self.system.name}"

    def warn_of_doubts(self) -> None:
        for doubt in self.system.doubts(self.step, self.scheme.cost, self.coordinates):
            warn(doubt)


def method_for(
    system: System, scheme: str | Scheme, step: ExactLike, coordinates: str | None, backend: str = "auto"
) -> Method:
    system = checked_system(system)
    method = Method(
        system,
        names.scheme(scheme),
        exact(step, "the step"),
        coordinates=system.checked_coordinates(coordinates),
        backend=checked_backend(backend),
    )
    if not method.step:
        raise InputError("the step is zero: give a positive step, or a negative one to go backwards")
    method.map(64)  # refuses a corrector where there is none
    return method


@dataclass(frozen=True)
class Plan:
    method: Method
    steps: int
    every: int | None

    @property
    def until(self) -> Exact:
        return self.steps * self.method.step

    def settings(self) -> dict[str, str]:
        cadence = {"every": str(self.every)} if self.every else {}
        own_code = self.method.system.own_code_header()
        return {
            "kind": "exact map",
            **self.method.settings(),
            "steps": str(self.steps),
            **cadence,
            **own_code,
        }


def plan_for(method: Method, steps: int | None, until: ExactLike | None, every: int | None) -> Plan:
    if (steps is None) == (until is None):
        raise InputError("give the length of the run once: either steps or until")
    if every is not None:
        every = whole_number(every, "every", 1, MAX_STEPS)
    count = steps if until is None else steps_until(exact(until, "until"), method.step)
    plan = Plan(method, whole_number(count, "the number of steps", 0, MAX_STEPS), every)
    method.warn_of_doubts()
    return plan


def steps_until(until: Exact, step: Exact) -> int:
    """The whole steps that fit. The step is never changed to make them fit."""
    if until / step < 0:
        raise InputError(
            f"a step of {brief(step)} leads away from t = {brief(until)}: give both the same sign"
        )
    count = int(until // step)
    if until and not count:
        raise InputError(f"the step {brief(step)} is longer than the span {brief(until)}: shorten the step")
    if count * step != until and count <= MAX_STEPS:
        warn(
            f"until = {brief(until)} is not a multiple of the step {brief(step)}: the step is kept, "
            f"and the run ends after {count:,} steps, at t = {brief(count * step)}"
        )
    return count
