"""What is needed to take a run further than its end.

A run never goes on from the states that it handed out. Those lack the integrator's internal coordinates, and
checked states are rounded. It goes on from an exact snapshot of its computation, or else starts again from
t = 0. Either way it gives what one unbroken run would have given.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from mpsymint.arithmetic.exact import Exact, ExactLike, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, shown
from mpsymint.limits import MAX_STEPS, whole_number
from mpsymint.results.description import Description
from mpsymint.systems.protocol import System
from mpsymint.systems.step_counts import has_unit, steps_until
from mpsymint.systems.times import exact_time, refuse_formula_as_time
from mpsymint.type_names import ExecutorLike, Snapshot


class Resources(NamedTuple):
    """The arguments that say where a run is computed and what it may cost. None of them changes a digit."""

    max_seconds: float | None
    max_digits: int | None
    workers: int
    backend: str
    executor: ExecutorLike


Rebuild: TypeAlias = Callable[[dict[str, str], System, Resources], Any]
"""A function that returns the integrator's `Computation` which a header describes, for a system, at t = 0."""


class Position(NamedTuple):
    """Where a computation stood when it ended."""

    snapshot: Snapshot
    shared_states: int
    """How many of its first states a longer run has too. A last state between two output times is not one."""


class Continuation(NamedTuple):
    """How a trajectory can be extended. Without a position, the longer run starts again from t = 0."""

    rebuild: Rebuild
    position: Position | None


def lengthened(
    header: Mapping[str, str], system: System | None, steps: int | None, until: ExactLike | None, subject: str
) -> dict[str, str]:
    """Return the header of the same run with a later end. Messages call the run `subject`."""
    if steps is None and until is None:
        return dict(header)
    if steps is not None and until is not None:
        raise InputError("give the new length of the run once: either steps or until")
    run = Description(header)
    key = "until" if run.is_true_flow else "steps"
    if run.is_true_flow and until is None:
        raise InputError("a true flow has no steps: extend it with until (--until)")
    if until is None:
        new = exact(whole_number(steps, "the number of steps", 0, MAX_STEPS))
    else:
        new = _time_of(until, system, subject)
        if not run.is_true_flow:
            new = exact(whole_number(steps_until(new, run.step, run.t0), "steps", 0, MAX_STEPS))
    origin = run.t0 if run.is_true_flow else 0
    old_length, new_length = exact(header[key]) - origin, new - origin
    if new_length * old_length < 0 or abs(new_length) < abs(old_length):
        raise InputError(
            f"{subject} already has {key} = {header[key]}, and a run can only be made longer: "
            + (
                f"give a time further from t0 = {header['t0']}"
                if origin
                else "count the new length from t = 0"
            )
        )
    return {**header, key: exact_text(new)}


def _time_of(until: ExactLike, system: System | None, subject: str) -> Exact:
    if system and system.known_units():
        return exact_time(system, until, "until")
    refuse_formula_as_time(until, "until")
    if has_unit(until):
        raise InputError(
            f"until is {shown(str(until))}, but {subject} does not record its units: "
            "give a plain number, in the unit of its times"
        )
    return exact(until, "until")
