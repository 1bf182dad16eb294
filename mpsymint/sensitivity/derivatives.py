"""The public call for the derivatives of a true flow, of an exact map, or of the times of events."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import unquote

from mpsymint.arithmetic.exact import ExactLike
from mpsymint.errors import InputError, shown
from mpsymint.ground_truth import budget_for, checked_flow, checked_map, reason_against_proof
from mpsymint.integrator.computation import Computation
from mpsymint.integrator.plan import Plan, method_for, plan_for
from mpsymint.limits import MAX_CHECKED_DIGITS, whole_number
from mpsymint.records.header_lines import recipe_of
from mpsymint.records.recipe import has_own_code, reading_header, system_in
from mpsymint.results.description import Description
from mpsymint.schemes.scheme import Scheme
from mpsymint.sensitivity.columns import Request, computed_columns, group_count
from mpsymint.sensitivity.result import Derivatives
from mpsymint.systems.protocol import SystemLike, checked_system
from mpsymint.systems.times import exact_time
from mpsymint.systems.variational import Variational, inputs_of
from mpsymint.truth.digits import Budget
from mpsymint.truth.events import Bodies, Formulas
from mpsymint.type_names import ExecutorLike


def derivatives(
    system: SystemLike,
    *,
    digits: int,
    until: ExactLike | None = None,
    wrt: str | Sequence[str] | None = None,
    scheme: str | Scheme | None = None,
    step: ExactLike | None = None,
    steps: int | None = None,
    coordinates: str | None = None,
    when: Formulas = None,
    direction: str | None = None,
    pericentres: Bodies = None,
    transits: Bodies = None,
    stop_after: int | None = None,
    prove: bool | None = None,
    max_seconds: float | None = None,
    max_digits: int | None = None,
    workers: int = 2,
    executor: ExecutorLike = None,
    backend: str = "auto",
    progress: bool = False,
) -> Derivatives:
    """Return the derivatives of the last state by some inputs, with every digit proved or checked.

    They are those of the true flow. With `scheme` and `step` they are those of the exact map, and with
    `when`, `pericentres` or `transits` those of the times of the events.

    `wrt` names the inputs, in a list or in one text with commas. A name is a variable, for its initial value,
    or a parameter, or "eps". For N bodies it is like "b.x", "b.m" or, if the body was given by elements,
    "b.P". All other inputs stay fixed. The default is the initial state. The other arguments are those of
    `true_flow` and `exact_map`, and the workers share the columns.

    Returns:
        A `Derivatives`, whose `matrix` has a row for each variable or event, and a column for each input.

    Raises:
        NotReached: The run stopped before its end, or the budget was spent.

    Example:
        >>> import mpsymint as ms
        >>> result = ms.derivatives(ms.ODE({"u": "u^2"}, {"u": 1}), until=0.5, digits=5)
        >>> result.matrix[0, 0], result.proved  # u = u0 / (1 − u0 t)
        (mpf('4.0'), True)
    """
    budget = budget_for(max_seconds, max_digits, workers, backend, executor)
    system, digits = checked_system(system), whole_number(digits, "digits", 1, MAX_CHECKED_DIGITS)
    inputs = inputs_of(system, [name.strip() for name in wrt.split(",")] if isinstance(wrt, str) else wrt)
    if not inputs:
        raise InputError("wrt names no input: name one, or leave wrt out for the whole initial state")
    asked = {"when": when, "pericentres": pericentres, "transits": transits}
    # Each group of columns reads these again, and an iterator could be read only once.
    events: dict[str, Any] = {key: list(x) if isinstance(x, Iterator) else x for key, x in asked.items()}
    events |= {"direction": direction, "stop_after": stop_after}
    request: Request
    if scheme is None:
        if any(option is not None for option in (step, steps, coordinates)):
            raise InputError("step, steps and coordinates belong to a map: give a scheme, or leave them out")
        if until is None and stop_after is None:
            raise InputError("give the end of the run: until")
        until = None if until is None else exact_time(system, until, "until")
        end = system.timescale() if until is None else until - system.t0
        request = partial(_flow, digits, {"until": until, "prove": prove, **events})
    else:
        if any(option is not None for option in events.values()):
            raise InputError("events are found on the true flow: leave out either them or the scheme")
        if step is None:
            raise InputError("a scheme needs a step: give one, or leave the scheme out for the true flow")
        plan = plan_for(method_for(system, scheme, step, coordinates, backend), steps, until, None)
        end, request = plan.until, partial(_map, plan, digits, prove)
    is_proof = not reason_against_proof(Variational(system, inputs[:1]), ()) if prove is None else prove
    groups = group_count(system, len(inputs), end, digits, budget, is_proof)
    return Derivatives(system, inputs, computed_columns(system, inputs, request, groups, budget, progress))


def _flow(digits: int, options: dict[str, Any], system: Variational, budget: Budget) -> Computation:
    return checked_flow(
        system, digits, budget, every=None, times=(), method="taylor", cross_check=False, **options
    )


def _map(plan: Plan, digits: int, prove: bool | None, system: Variational, budget: Budget) -> Computation:
    return checked_map(replace(plan, method=plan.method.changed(system=system)), digits, budget, prove)


def derivatives_in(header: dict[str, str], source: object, prove: bool, progress: bool) -> Derivatives:
    """Compute the derivatives that a file's header describes, with a proof if it or `prove` calls for one."""
    if has_own_code(header):
        raise InputError(f"a user's own code defined the motion in {source}: run its script again")
    with reading_header(source):
        system, run = system_in(header), Description(header)
        assert system is not None
        options: dict[str, Any] = {"digits": run.digits, "wrt": list(map(unquote, header["wrt"].split()))}
        if run.is_true_flow:
            options |= {"until": run.until, **run.event_options()}
        else:
            options |= {
                "scheme": run.scheme,
                "step": run.step,
                "steps": run.steps,
                "coordinates": run.coordinates,
            }
        result = derivatives(system, prove=prove or run.is_proved, progress=progress, **options)
    if unknown := [key for key in recipe_of(header) if key not in (*result.header, run.digits_key)]:
        raise InputError(
            f"this release does not know the key {shown(unknown[0])} of {source}: upgrade mpsymint"
        )
    return result
