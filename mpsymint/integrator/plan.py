"""Check a request for a run with a fixed step, and hold it as a `Plan`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from mpsymint.arithmetic.exact import Exact, ExactLike
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.compiler.backends import checked_backend
from mpsymint.errors import InputError, warn
from mpsymint.integrator.engine import engine
from mpsymint.integrator.map import Map
from mpsymint.limits import MAX_STEPS, whole_number
from mpsymint.schemes import names
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.nbody.astropy_units import is_astropy
from mpsymint.systems.nbody.quantities import split_quantity
from mpsymint.systems.protocol import System, checked_system


@dataclass(frozen=True)
class Method:
    """All that defines a map except for the precision: the system, scheme, step and coordinates."""

    system: System
    scheme: Scheme
    step: Exact
    coordinates: str | None
    backend: str = "auto"

    def changed(self, **changes: Any) -> "Method":
        """Return a copy in which some fields are replaced."""
        return replace(self, **changes)

    def map(self, bits: int) -> Map:
        """Return the map at a working precision."""
        flows = engine(self.system, self.coordinates, bits, self.backend)
        return Map(flows, self.scheme, self.step, self.system.start_time)

    def settings(self) -> dict[str, str]:
        """Return the header lines that name the scheme, the coordinates and the step."""
        coordinates = {"coordinates": self.coordinates} if self.coordinates else {}
        return {"scheme": self.scheme.recipe, **coordinates, "step": exact_text(self.step)}

    def fingerprint(self) -> list[dict[str, str]] | None:
        """Return the map's key in a cache, or None if a user's code, which may change, defines it."""
        return None if self.system.has_own_code else [self.settings(), self.system.describe()]

    def __str__(self) -> str:
        return f"{self.scheme.name} with step {exact_text(self.step)} on {self.system.name}"

    def warn_of_doubts(self) -> None:
        """Warn if the step or the coordinates seem not to suit the system."""
        for doubt in self.system.doubts(self.step, self.scheme.cost, self.coordinates):
            warn(doubt)


def method_for(
    system: System, scheme: str | Scheme, step: ExactLike, coordinates: str | None, backend: str = "auto"
) -> Method:
    """Check a user's system, scheme, step and coordinates, and return them as a `Method`."""
    system = checked_system(system)
    method = Method(
        system,
        names.scheme(scheme),
        system.exact_time(step, "the step"),
        coordinates=system.checked_coordinates(coordinates),
        backend=checked_backend(backend),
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
        """The time after the last step."""
        return self.steps * self.method.step

    def settings(self) -> dict[str, str]:
        """Return the header lines that define the run, except for its precision and its system."""
        cadence = {"every": str(self.every)} if self.every else {}
        own_code = self.method.system.own_code_header()
        return {
            "kind": "exact map",
            **self.method.settings(),
            "steps": str(self.steps),
            **cadence,
            **own_code,
        }


def plan_for(method: Method, steps: int | None, until: ExactLike | None, every: ExactLike | None) -> Plan:
    """Check a user's length of run and spacing of outputs, and return them as a `Plan`."""
    if (steps is None) == (until is None):
        raise InputError("give the length of the run once: either steps or until")
    if every is not None:
        every = _steps_between_outputs(method, every) if has_unit(every) else every
        every = whole_number(every, "every", 1, MAX_STEPS)
    count = steps if until is None else steps_until(method.system.exact_time(until, "until"), method.step)
    plan = Plan(method, whole_number(count, "the number of steps", 0, MAX_STEPS), every)
    method.warn_of_doubts()
    return plan


def plan_in(header: Mapping[str, str], system: System, backend: str) -> Plan:
    """Return the plan whose `settings` are in a header."""
    method = method_for(system, header["scheme"], header["step"], header.get("coordinates"), backend)
    return plan_for(method, int(header["steps"]), None, int(header["every"]) if "every" in header else None)


def has_unit(value: object) -> bool:
    """Tell whether a value is an astropy quantity, or text with a unit such as "100 yr"."""
    return is_astropy(value) or (isinstance(value, str) and bool(split_quantity(value)[1]))


def _steps_between_outputs(method: Method, every: ExactLike) -> int:
    """Return the number of steps in a time that was given with its unit."""
    if getattr(getattr(every, "unit", None), "bases", None) == []:
        raise InputError("every is a quantity without a unit: give a whole number of steps, or a time")
    count = abs(method.system.exact_time(every, "every") / method.step)
    if count.denominator != 1:
        raise InputError(
            f"every is {brief(count)} steps, but states exist only after whole steps: "
            "give a multiple of the step, or a number of steps"
        )
    return int(count)


def steps_until(until: Exact, step: Exact) -> int:
    """Return how many whole steps fit before `until`, and warn if they fall short of it."""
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
