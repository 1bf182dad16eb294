"""The calls that return only right digits: the true flow, the exact map, and the derivative of that map."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import mpmath
from gmpy2 import mpq

from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import ExactLike, decimal_exponent
from mpsymint.arithmetic.printing import exact_text
from mpsymint.compiler.backends import checked_backend
from mpsymint.errors import InputError, shown
from mpsymint.integrator.computation import Computation
from mpsymint.integrator.plan import Method, Plan, method_for, plan_for, plan_in
from mpsymint.limits import MAX_CHECKED_DIGITS, MAX_DIGITS, MAX_STEPS, MAX_WORKERS, whole_number
from mpsymint.results.continuation import Resources
from mpsymint.results.description import Description
from mpsymint.results.trajectory import Trajectory
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.overrides import ADVICE, overridden_methods
from mpsymint.systems.protocol import System, SystemLike, check_equations_are_known, checked_system
from mpsymint.systems.times import exact_time, exact_times
from mpsymint.systems.variational import Variational, inputs_of
from mpsymint.truth.agreement import Checked
from mpsymint.truth.compared_run import METHODS
from mpsymint.truth.digits import FIRST_GUARD_DIGITS, TIGHTER_DIGITS, Budget
from mpsymint.truth.events import Bodies, Formulas, events_for
from mpsymint.truth.memory import within_memory
from mpsymint.truth.schedule import Schedule
from mpsymint.type_names import ExecutorLike

_MOST_PROVED_VARIABLES = 120


def true_flow(
    system: SystemLike,
    *,
    digits: int,
    until: ExactLike | None = None,
    every: ExactLike | None = None,
    times: Iterable[ExactLike] = (),
    when: Formulas = None,
    direction: str | None = None,
    pericentres: Bodies = None,
    transits: Bodies = None,
    stop_after: int | None = None,
    method: str | None = None,
    cross_check: bool = False,
    prove: bool | None = None,
    max_seconds: float | None = None,
    max_digits: int | None = None,
    workers: int = 2,
    executor: ExecutorLike = None,
    backend: str = "auto",
    progress: bool = False,
) -> Trajectory:
    """Solve a system's equations of motion, with every digit proved or checked.

    You name the digits, and the order, the steps and the working precision are chosen for you. An enclosure
    of the solution proves every digit. Where that is not practical, two runs at different precisions must
    agree on every digit instead. A number that is nearly zero has fewer significant digits.

    If the system's units are known, each time may be text with a unit, such as "100 yr", or an astropy
    quantity.

    Args:
        system: An `NBody`, a `Hamiltonian`, an `ODE` or the like, or a name or path for `load_system`.
        digits: The number of significant digits that must be right.
        until: The end of the run, which may lie before the start. By default it is the last of `times`.
        every: The time between states. The first and last states are always kept.
        times: Further times at which to keep a state.
        when: A formula, such as "x" or "Jupiter.z - Sun.z". Each time that it passes through zero is an
            event, and adds a state whose time has `digits` digits.
            This, `pericentres` and `transits` may be lists and may be mixed. A state's `event` names it.
        direction: "rising" or "falling" keeps only those zeros of `when`.
        pericentres: A body's name. The events are the times when it is nearest to the first body.
        transits: A body's name. The events are the times when it is nearest to the first body on the sky, and
            in front of it. The observer is far away on the positive z axis. "all" takes every planet.
        stop_after: The number of events after which the run ends, if it has not come to `until` before.
            Without `until` and `times`, it goes forwards for as long as that takes.
        method: "taylor" or "extrapolation". The default is "taylor", except for a `Splitting`.
        cross_check: Whether to run both methods, and demand that they agree.
        prove: True demands a proof, and False asks for the check alone. By default the check takes over if
            the proof cannot finish or would cost far more. The result's `proved` and `notes` tell.
        max_seconds: The time after which the run stops. By default there is no limit.
        max_digits: The most working digits that the run may use. The default is 20,000.
        workers: The number of processes that a long run may use. With 1 it keeps to one core.
        executor: A Dask client or a `concurrent.futures` executor, to share out the steps of a long proof.
            A number stands for `workers`.
        backend: Where the arithmetic runs, as in `integrate`.
        progress: Whether to show a progress bar, on a terminal or in a notebook.

    Returns:
        A `Trajectory`. Its first state is the start, earlier times come next, and each direction runs
        outward.

    Raises:
        NotReached: Two bodies collided, the solution blew up or left its domain, or the budget was spent. The
            error's `trajectory` holds the states that were checked before that.

    Example:
        >>> import mpsymint as ms
        >>> ms.true_flow(ms.Pendulum(eps=1, q0=0, p0=2), until=1, digits=20)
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
        stop_after=stop_after,
        prove=prove,
    ).collect(progress, _rebuild)


def exact_map(
    system: SystemLike,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    digits: int,
    steps: int | None = None,
    until: ExactLike | None = None,
    every: int | ExactLike | None = None,
    coordinates: str | None = None,
    prove: bool | None = None,
    max_seconds: float | None = None,
    max_digits: int | None = None,
    workers: int = 2,
    executor: ExecutorLike = None,
    backend: str = "auto",
    progress: bool = False,
) -> Trajectory:
    """Return the `Trajectory` that a scheme gives with no round-off, in digits that are checked or proved.

    Another implementation of the scheme must match this result. The run is that of `integrate`, but the
    working precision rises until `digits` significant digits are certain.

    The arguments `prove`, `max_seconds`, `max_digits`, `workers` and `executor` are those of `true_flow`. The
    others are those of `integrate`.

    Raises:
        NotReached: The run stopped early. The error's `trajectory` holds the states that were checked.

    Example:
        >>> import mpsymint as ms
        >>> run = ms.exact_map(ms.Pendulum(eps=1, q0=0, p0=2), "leapfrog", step=1, steps=1, digits=20)
        >>> run.final["p"]  # 2 + sin 1
        mpf('2.8414709848078965067')
    """
    plan = plan_for(method_for(system, scheme, step, coordinates, backend), steps, until, every)
    budget = budget_for(max_seconds, max_digits, workers, backend, executor)
    return checked_map(plan, digits, budget, prove).collect(progress, _rebuild)


def budget_for(
    max_seconds: float | None,
    max_digits: int | None,
    workers: int,
    backend: str = "auto",
    executor: ExecutorLike = None,
) -> Budget:
    """Check a user's limits on time, digits and processes, and return them as a `Budget`."""
    if max_seconds is not None and not (isinstance(max_seconds, int | float) and max_seconds > 0):
        raise InputError(f"max_seconds must be a positive number, not {shown(max_seconds)}")
    most = Budget.max_digits if max_digits is None else whole_number(max_digits, "max_digits", 1, MAX_DIGITS)
    if isinstance(executor, int):
        workers, executor = executor, None
    workers = whole_number(workers, "workers", 1, MAX_WORKERS)
    if hasattr(executor, "get_executor"):  # a Dask client
        workers, executor = max(workers, sum(executor.nthreads().values())), executor.get_executor(pure=False)
    elif executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"{shown(executor)} is no executor, Dask client or number of processes")
    return Budget(max_seconds, most, workers, checked_backend(backend), executor)


def _computation(
    system: System,
    ways: Sequence[str | Method],
    schedule: Schedule,
    digits: int,
    settings: dict[str, str],
    budget: Budget,
    prove: bool | None,
) -> Computation:
    """Return the proof, the check, or by default the proof with the check behind it."""
    new_check = partial(Checked, system, ways, schedule, digits, settings, budget)
    if prove is None and (reason := reason_against_proof(system, ways)):
        check = new_check()
        check.note_why_not_proved(reason)
        return check
    if prove is not None and not prove:
        return new_check()
    from mpsymint.proof.default import ProofFirst
    from mpsymint.proof.proved import Proved

    method = ways[0] if isinstance(ways[0], Method) else None
    new_proof = partial(Proved, system, method, schedule, digits, settings, budget, is_demanded=bool(prove))
    return new_proof() if prove else ProofFirst(new_proof, new_check)


def reason_against_proof(system: System, ways: Sequence[str | Method]) -> str | None:
    """Return why a default run does not even try the proof, or None if it does."""
    if "extrapolation" in ways:
        return "extrapolation has no proof"
    if overridden_methods(system.system if isinstance(system, Variational) else system) - ADVICE:
        return "a subclass's own code has no proof"
    if system.variable_count > _MOST_PROVED_VARIABLES:
        return f"a proof for over {_MOST_PROVED_VARIABLES} variables would cost far more than the check"
    return None


def checked_map(plan: Plan, digits: int, budget: Budget, prove: bool | None = False) -> Computation:
    """Return the computation of a plan's exact map, with checked or proved digits."""
    digits = whole_number(digits, "checked digits", 1, MAX_CHECKED_DIGITS)
    step = abs(plan.method.step)
    schedule = Schedule(plan.until, plan.every and plan.every * step, (), 10 * step, step)
    return _computation(plan.method.system, [plan.method], schedule, digits, plan.settings(), budget, prove)


def checked_flow(
    system: SystemLike,
    digits: int,
    budget: Budget,
    *,
    until: ExactLike | None,
    every: ExactLike | None,
    times: Iterable[ExactLike],
    method: str | None,
    cross_check: bool,
    prove: bool | None = False,
    **event_options: Any,
) -> Computation:
    """Check the arguments of `true_flow`, and return its computation, which has not yet started."""
    system = checked_system(system)
    digits = whole_number(digits, "checked digits", 1, MAX_CHECKED_DIGITS)
    if isinstance(times, str) or not isinstance(times, Iterable) or getattr(times, "shape", None) == ():
        raise InputError(f"times must be a list of times, not {shown(times)}")
    listed = sorted({t - system.t0 for t in exact_times(system, times, "an output time")})
    cadence = None if every is None else abs(exact_time(system, every, "every"))
    if until is None and not listed:
        if event_options.get("stop_after") is None:
            raise InputError("give the end of the run: until, or a list of times")
        shortest = min(system.timescale(), cadence or system.timescale())
        until = system.t0 + mpq(10) ** decimal_exponent(shortest * MAX_STEPS / 2)  # the most that is allowed
    if until is None:
        until = system.t0 + (listed[-1] if listed[-1] > 0 else listed[0])
    end = exact_time(system, until, "until") - system.t0
    if any(t * end >= 0 and abs(t) > abs(end) for t in listed) or (end < 0 and max(listed, default=0) > 0):
        raise InputError("an output time lies beyond until: make until the last time, or leave it out")
    if cadence is not None and not abs(end) < cadence * MAX_STEPS:
        raise InputError("every is zero, or far too short for this span: give the time between outputs")
    if (method or system.default_method) == "taylor":  # before anything else whose cost grows as N²
        budget = within_memory(system, bits_for(digits + FIRST_GUARD_DIGITS + TIGHTER_DIGITS), budget)
    timescale = system.timescale()
    if system.has_timescale() and max(map(abs, [end, *listed])) > timescale * MAX_STEPS:
        raise InputError(f"the span is over {MAX_STEPS:.0e} times the system's timescale: check the units")

    if prove and (cross_check or method not in (None, "taylor")):
        raise InputError("a proof is by Taylor series alone: leave out the method and the cross-check")
    check_equations_are_known(system)
    events = events_for(system, **event_options)
    if events and (cross_check or method not in (None, "taylor")):
        raise InputError("events are found on the Taylor series: leave out the method and the cross-check")
    method = method or ("taylor" if prove or events else system.default_method)
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"there is no method {shown(method)}: use {' or '.join(METHODS)}")
    ways = [method, *(other for other in METHODS if cross_check and other != method)]

    settings = {"kind": "true flow", "method": " and ".join(ways), "until": exact_text(system.t0 + end)}
    settings |= {"every": exact_text(cadence)} if cadence else {}
    settings |= {"times": " ".join(exact_text(system.t0 + t) for t in listed)} if listed else {}
    settings |= events.header if events else {}
    schedule = Schedule(end, cadence, tuple(listed), timescale * mpq(1, 2), events=events)
    return _computation(system, ways, schedule, digits, settings, budget, prove)


def checked_run_in(header: dict[str, str], system: System, budget: Budget) -> Computation:
    """Return the checked or proved computation that a header describes."""
    run = Description(header)
    prove = None if run.is_proved and run.accuracy == "checked" else run.is_proved
    if not run.is_true_flow:
        return checked_map(plan_in(header, system, budget.backend), run.digits, budget, prove)
    method, *others = run.method.split(" and ")
    return checked_flow(
        system,
        run.digits,
        budget,
        until=run.until,
        every=run.every,
        times=run.times or (),
        method=method,
        cross_check=bool(others),
        prove=prove,
        **run.event_options(),
    )


def _rebuild(header: dict[str, str], system: System, resources: Resources) -> Computation:
    return checked_run_in(header, system, budget_for(*resources))


def tangent_map(
    system: SystemLike,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    digits: int,
    steps: int | None = None,
    until: ExactLike | None = None,
    coordinates: str | None = None,
    backend: str = "auto",
) -> mpmath.matrix:
    """Return the derivative of the exact map's final state with respect to the initial state.

    Use it to test variational equations. The arguments are those of `exact_map`, and the digits of each
    column are checked.

    Returns:
        An mpmath matrix whose entry [i, k] is ∂(final number i)/∂(initial number k), with the numbers in the
        order of a `State`. It holds all the digits, and prints as many as `mpmath.mp` says.

    Example:
        >>> import mpsymint as ms
        >>> ms.tangent_map(ms.Pendulum(eps=1, q0=0, p0=0), "leapfrog", step=1, steps=1, digits=3).tolist()
        [[mpf('1.5'), mpf('1.25')], [mpf('1.0'), mpf('1.5')]]
    """
    plan = plan_for(method_for(system, scheme, step, coordinates, backend), steps, until, None)
    system = plan.method.system
    size = len(system.initial(64))
    matrix = mpmath.matrix(size, size)
    for k, name in enumerate(inputs_of(system, None)):
        method = plan.method.changed(system=Variational(system, [name]))
        final = (
            checked_map(replace(plan, method=method), digits, Budget(workers=1, backend=backend))
            .collect()
            .final
        )
        for i, entry in enumerate(final[size:]):
            matrix[i, k] = entry
    return matrix
