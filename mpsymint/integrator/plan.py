"""Check a request for a run with a fixed step, and hold it as a `Plan`."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from mpsymint.arithmetic.exact import Exact, ExactLike, exact, meant_by_float, nearest_whole, parse_numeral
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.compiler.backends import checked_backend
from mpsymint.errors import InputError, shown, warn
from mpsymint.integrator.engine import engine
from mpsymint.integrator.map import Map
from mpsymint.limits import MAX_STEPS, whole_number
from mpsymint.schemes import names
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.protocol import System, SystemLike, checked_system
from mpsymint.systems.times import refuse_formula_as_time
from mpsymint.units.astropy_units import is_astropy
from mpsymint.units.quantities import split_quantity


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
    system: SystemLike, scheme: str | Scheme, step: ExactLike, coordinates: str | None, backend: str = "auto"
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
    is_count = isinstance(every, numbers.Integral)
    if every is not None:
        every = whole_number(_steps_between_outputs(method, every), "every", 1, MAX_STEPS)
    count = steps if until is None else steps_until(method.system.exact_time(until, "until"), method.step)
    plan = Plan(method, whole_number(count, "the number of steps", 0, MAX_STEPS), every)
    # Read as a time, such an `every` would have given more states.
    if until is not None and is_count and plan.every and 1 < plan.steps <= plan.every < abs(plan.until):
        warn(
            f"every counts steps, and the run has {_steps_text(plan.steps)}, so every = {plan.every} keeps "
            "only the first and last states: give fewer steps, or a time with its unit"
        )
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
    """Return the number of steps that `every` gives, either as a count or as a time with its unit."""
    if isinstance(every, numbers.Integral):
        return whole_number(every, "every", 1, MAX_STEPS)
    refuse_formula_as_time(every, "every")
    if not has_unit(every):
        raise InputError(_not_a_count(method, every))
    if getattr(getattr(every, "unit", None), "bases", None) == []:
        raise InputError("every is a quantity without a unit: give a whole number of steps, or a time")
    time = method.system.exact_time(every, "every")
    count = abs(time / method.step)
    if count.denominator == 1:
        return int(count)
    if nearest := _nearly_whole(count):
        cause, _ = _blame_floats({"the step": method.step, "every": time})
        raise InputError(f"every is not exactly {_steps_text(nearest)}{cause}: give every={nearest}")
    raise InputError(
        f"every is {brief(count)} steps, but states exist only after whole steps: "
        "give a multiple of the step, or a number of steps"
    )


def _not_a_count(method: Method, every: object) -> str:
    """Return the message for an `every` that is neither an integer nor a time with a unit."""
    message = f"every counts steps, so it must be a whole number, not {shown(every)}."
    if (numeral := parse_numeral(str(every))) and (time := numeral.value) > 0:
        if time.denominator == 1:
            message += f" For {_steps_text(int(time))}, give {brief(time)}."
        if count := _nearly_whole(abs(time / method.step)):
            message += f" For a time of {brief(time)} between states, give {count}."
        else:
            message += f" A time of {brief(time)} is not a whole number of steps of {brief(method.step)}."
    if method.system.known_units():
        return f"{message} A time with a unit, such as '1 yr', also works"
    return f"{message} A time with a unit also works, but only for a system whose units are known"


def _steps_text(count: int) -> str:
    return f"{count:,} step{'s' * (count != 1)}"


def _nearly_whole(count: Exact) -> int | None:
    """Return the nearest number of steps, if it differs from `count` by no more than doubles' round-off."""
    nearest = int(nearest_whole(count))
    return nearest if 0 < nearest <= MAX_STEPS and abs(count - nearest) * 2**50 <= nearest else None


def _blame_floats(times: Mapping[str, Exact]) -> tuple[str, dict[str, str]]:
    """Return a clause that names the rounded floats among these times, and what each probably stands for."""
    meant = {name: text for name, time in times.items() if (text := meant_by_float(time))}
    causes = [f"{name} is a float, which is not exactly {text}" for name, text in meant.items()]
    return (f", because {', and '.join(causes)}" if causes else ""), meant


def steps_until(until: Exact, step: Exact) -> int:
    """Return how many whole steps fit before `until`, and warn if they fall short of it."""
    if until / step < 0:
        raise InputError(
            f"a step of {brief(step)} leads away from t = {brief(until)}: give both the same sign"
        )
    count = int(until // step)
    if count * step == until or count > MAX_STEPS:
        return count
    ending = f"the run ends after {_steps_text(count)}"
    if nearest := _nearly_whole(until / step):
        cause, cure = _near_miss(until, step, nearest)
        if not count:
            raise InputError(f"{cause}: {cure}")
        place = "just before until" if count == nearest else f"at t = {brief(count * step)}"
        warn(f"{cause}. So {ending}, {place}. To mend that, {cure}")
    elif not count:
        raise InputError(f"the step {brief(step)} is longer than the span {brief(until)}: shorten the step")
    else:
        warn(
            f"until = {brief(until)} is not a multiple of the step {brief(step)}: the step is kept, "
            f"and {ending}, at t = {brief(count * step)}"
        )
    return count


def _near_miss(until: Exact, step: Exact, nearest: int) -> tuple[str, str]:
    """Return the cause and the cure of a span that misses `nearest` steps by too little to show in print."""
    blame, meant = _blame_floats({"the step": step, "until": until})
    side = "less" if until / step < nearest else "more"
    cause = f"until = {brief(until)} is slightly {side} than {_steps_text(nearest)}{blame}"
    cure = f"give steps={nearest} in place of until"
    if exact(meant.get("until", until)) == nearest * exact(meant.get("the step", step)):
        quoted = " and ".join(f'{name.removeprefix("the ")}="{text}"' for name, text in meant.items())
        cure = f"write {quoted} in quotes, or {cure}"
    return cause, cure
