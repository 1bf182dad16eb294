"""The two kinds of truth, to digits that the user names."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import mpmath
from gmpy2 import mpq

from mpsymint.arithmetic.exact import ExactLike, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.compiler.backends import checked_backend
from mpsymint.errors import InputError, import_extra, shown
from mpsymint.expressions.sources import Formula
from mpsymint.integrator.plan import Plan, method_for, plan_for
from mpsymint.integrator.trajectory import Trajectory
from mpsymint.limits import MAX_CHECKED_DIGITS, MAX_DIGITS, MAX_STEPS, MAX_WORKERS, whole_number
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.protocol import System, checked_system
from mpsymint.systems.tangent import Tangent
from mpsymint.truth.agreement import Checked
from mpsymint.truth.contenders import METHODS
from mpsymint.truth.digits import Budget, RightDigits
from mpsymint.truth.events import events_for
from mpsymint.truth.schedule import Schedule


def true_flow(
    system: System,
    *,
    digits: int,
    until: ExactLike | None = None,
    every: ExactLike | None = None,
    times: Iterable[ExactLike] = (),
    when: Formula | None = None,
    direction: str | None = None,
    pericentres: str | None = None,
    transits: str | None = None,
    method: str | None = None,
    cross_check: bool = False,
    prove: bool = False,
    max_seconds: float | None = None,
    max_digits: int | None = None,
    workers: int = 2,
    executor: Any = None,
    backend: str = "auto",
    progress: bool = False,
) -> Trajectory:
    """The solution of the equations of motion, with every digit checked by a tighter run.

    States are given at t = 0, at each multiple of the time `every`, at `times`, and at `until`. `method` is
    "taylor" or "extrapolation", which is the default only for a `Splitting`; `cross_check` demands that both
    agree. A collision or a spent budget raises `NotReached`, which holds what was checked. With `prove`, an
    enclosure stands in place of the tighter run. A long proof uses `workers` processes, or an `executor` such
    as a Dask client.

    One kind of event adds its states, with their times to `digits` digits: the zeros of the formula `when`,
    which a `direction` limits to the "rising" or the "falling" ones, or the `pericentres` or `transits` of a
    named body.

    >>> from mpsymint import Pendulum
    >>> true_flow(Pendulum(eps=1, q0=0, p0=2), until=1, digits=20)
    <Trajectory: true flow, agreed digits 20; 2 states, to t = 1>
    """
    budget = budget_for(max_seconds, max_digits, workers, backend, executor)
    return checked_flow(
        system,
        digits,
        budget,
        until=until,
        every=every,
        times=times,
        method=method,
        cross_check=cross_check,
        when=when,
        direction=direction,
        pericentres=pericentres,
        transits=transits,
        prove=prove,
    ).collect(progress)


def exact_map(
    system: System,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    digits: int,
    steps: int | None = None,
    until: ExactLike | None = None,
    every: int | None = None,
    coordinates: str | None = None,
    prove: bool = False,
    max_seconds: float | None = None,
    max_digits: int | None = None,
    workers: int = 2,
    executor: Any = None,
    backend: str = "auto",
    progress: bool = False,
) -> Trajectory:
    """Like `integrate`, but the working precision rises until `digits` digits are free of round-off.

    With `prove`, an enclosure shows that they are.

    >>> from mpsymint import Pendulum
    >>> exact_map(Pendulum(eps=1, q0=0, p0=2), "leapfrog", step=1, steps=1, digits=20).final["p"]  # 2 + sin 1
    mpf('2.8414709848078965067')
    """
    plan = plan_for(method_for(system, scheme, step, coordinates, backend), steps, until, every)
    budget = budget_for(max_seconds, max_digits, workers, backend, executor)
    return settled_map(plan, digits, budget, prove).collect(progress)


def budget_for(
    max_seconds: float | None,
    max_digits: int | None,
    workers: int,
    backend: str = "auto",
    executor: Any = None,
) -> Budget:
    if max_seconds is not None and not (isinstance(max_seconds, int | float) and max_seconds > 0):
        raise InputError(f"max_seconds must be a positive number, not {shown(max_seconds)}")
    most = Budget.max_digits if max_digits is None else whole_number(max_digits, "max_digits", 1, MAX_DIGITS)
    workers = whole_number(workers, "workers", 1, MAX_WORKERS)
    if hasattr(executor, "get_executor"):  # a Dask client
        workers, executor = max(workers, sum(executor.nthreads().values())), executor.get_executor(pure=False)
    elif executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"{shown(executor)} is no executor or Dask client: for a number of processes, give workers"
        )
    return Budget(max_seconds, most, workers, checked_backend(backend), executor)


def _proved(*arguments: Any) -> RightDigits:
    import_extra("flint", "prove")
    from mpsymint.proof.proved import Proved

    return Proved(*arguments)


def settled_map(plan: Plan, digits: int, budget: Budget, prove: bool = False) -> RightDigits:
    digits, step = whole_number(digits, "checked digits", 1, MAX_CHECKED_DIGITS), abs(plan.method.step)
    schedule = Schedule(plan.until, plan.every and plan.every * step, (), 10 * step, step)
    if prove:
        return _proved(plan.method.system, plan.method, schedule, digits, plan.settings(), budget)
    return Checked(plan.method.system, [plan.method], schedule, digits, plan.settings(), budget)


def checked_flow(
    system: System,
    digits: int,
    budget: Budget,
    *,
    until: ExactLike | None,
    every: ExactLike | None,
    times: Iterable[ExactLike],
    method: str | None,
    cross_check: bool,
    prove: bool = False,
    **event_options: Formula | None,
) -> RightDigits:
    system, digits = checked_system(system), whole_number(digits, "checked digits", 1, MAX_CHECKED_DIGITS)
    if isinstance(times, str) or not isinstance(times, Iterable):
        raise InputError(f"times must be a list of times, not {shown(times)}")
    listed = sorted({exact(t, "an output time") for t in times})
    if until is None and not listed:
        raise InputError("give the end of the run: until, or a list of times")
    if until is None:
        until = listed[-1] if listed[-1] > 0 else listed[0]
    end = exact(until, "until")
    if any(t * end >= 0 and abs(t) > abs(end) for t in listed) or (end < 0 and max(listed, default=0) > 0):
        raise InputError("an output time lies beyond until: make until the last time, or leave it out")
    cadence = None if every is None else abs(exact(every, "every"))
    if cadence is not None and not abs(end) < cadence * MAX_STEPS:
        raise InputError("every is zero, or far too short for this span: give the time between outputs")
    timescale = system.timescale()
    if system.has_timescale() and max(map(abs, [end, *listed])) > timescale * MAX_STEPS:
        raise InputError(f"the span is over {MAX_STEPS:.0e} times the system's timescale: check the units")

    if prove and (cross_check or method not in (None, "taylor")):
        raise InputError("a proof is by Taylor series alone: leave out the method and the cross-check")
    system.check_equations_are_known()
    events = events_for(system, **event_options)
    if events and (cross_check or method not in (None, "taylor")):
        raise InputError("events are found on the Taylor series: leave out the method and the cross-check")
    method = method or ("taylor" if prove or events else system.default_method)
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"there is no method {shown(method)}: use {' or '.join(METHODS)}")
    ways = [method, *(other for other in METHODS if cross_check and other != method)]

    settings = {"kind": "true flow", "method": " and ".join(ways), "until": exact_text(end)}
    settings |= {"every": exact_text(cadence)} if cadence else {}
    settings |= {"times": " ".join(map(exact_text, listed))} if listed else {}
    settings |= events.header if events else {}
    schedule = Schedule(end, cadence, tuple(listed), timescale * mpq(1, 2), events=events)
    if prove:
        return _proved(system, None, schedule, digits, settings, budget)
    return Checked(system, ways, schedule, digits, settings, budget)


def tangent_map(
    system: System,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    digits: int,
    steps: int | None = None,
    until: ExactLike | None = None,
    coordinates: str | None = None,
    backend: str = "auto",
) -> mpmath.matrix:
    """The derivative of the exact map: entry [i, k] is ∂(final number i)/∂(initial number k).

    The numbers are in the order of a State. Each column's digits are checked as in `exact_map`.

    >>> from mpsymint import Pendulum
    >>> tangent_map(Pendulum(eps=1, q0=0, p0=0), "leapfrog", step=1, steps=1, digits=3).tolist()
    [[mpf('1.5'), mpf('1.25')], [mpf('1.0'), mpf('1.5')]]
    """
    plan = plan_for(method_for(system, scheme, step, coordinates, backend), steps, until, None)
    size = len(system.initial(64))
    matrix = mpmath.matrix(size, size)
    for k in range(size):
        method = plan.method.changed(system=Tangent(system, tuple(mpq(i == k) for i in range(size))))
        final = (
            settled_map(replace(plan, method=method), digits, Budget(workers=1, backend=backend))
            .collect()
            .final
        )
        for i, entry in enumerate(final[size:]):
            matrix[i, k] = entry
    return matrix
