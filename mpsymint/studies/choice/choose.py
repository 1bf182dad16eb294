"""The public call that finds the cheapest scheme, step and precision for a wanted error."""

import time
from collections.abc import Iterable, Iterator

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, ExactLike, decimal_exponent, exact_bound, log10, to_fraction
from mpsymint.arithmetic.printing import brief, exact_text, scientific
from mpsymint.core.flows import Flows
from mpsymint.errors import InputError, shown
from mpsymint.integrator.plan import Method, method_for
from mpsymint.progress import progress_bar
from mpsymint.schemes import names
from mpsymint.schemes.scheme import Scheme
from mpsymint.studies.choice.candidates import Candidate, candidate_for, usual_candidates
from mpsymint.studies.choice.diagram import KICKS_FOR_A_CURVE, Diagram, from_log
from mpsymint.studies.choice.reference import Reference
from mpsymint.studies.choice.report import Choice, Option
from mpsymint.studies.choice.search import Search, Setting, short_span
from mpsymint.studies.choice.trials import Trials
from mpsymint.systems.protocol import SystemLike, checked_system
from mpsymint.systems.times import exact_time
from mpsymint.truth.digits import TIGHTER_DIGITS

_SMALLEST_ERROR = mpq(1, 10**300)
_SPARE_DIGITS = 3  # of the true flow, beyond those of the wanted error


def choose(
    system: SystemLike,
    *,
    until: ExactLike,
    error: ExactLike,
    schemes: Iterable[str | Scheme] | None = None,
    coordinates: str | None = None,
    max_seconds: float = 60,
    backend: str = "auto",
    progress: bool = False,
) -> Choice:
    """Find the cheapest scheme, step and precision that reach a wanted error at the end of a span.

    The error is that of the final state against the true flow, relative to its largest component, and
    includes round-off. The cost is the number of kicks and correctors. The precision is the lowest that is
    found to serve, from 53, 64, 80, 96, 113, 128 and further multiples of 16 bits.

    About 50 schemes, and compositions of the best, are ranked over a few orbits. The manual's page on
    choosing a scheme says how the answer is then confirmed or extrapolated. It is the same on every machine,
    unless it is extrapolated or its notes say that time ran out.

    Args:
        system: A system that has a map.
        until: The end of the span, which starts at t = 0. It may be negative, and may carry a unit if the
            system's units are known.
        error: The wanted error, from 1e-300 to 0.1.
        schemes: The schemes to compare, in place of the usual ones. No compositions are added to them.
        coordinates: The coordinates of N bodies, as in `integrate`. The default is "jacobi". Others are never
            tried unasked.
        max_seconds: About how long the search may take. It takes up to a third longer if that lets the
            true flow reach the end of the span.
        backend: Where the arithmetic runs, which changes no bit.
        progress: Whether to show progress on a terminal.

    Raises:
        InputError: If the system has no map.
        ComputationError: If the motion ends within the span, as at a collision, or if there is too little
            time to confirm an answer and it cannot be extrapolated, as in chaos or a close encounter.

    Example:
        >>> import mpsymint as ms
        >>> pendulum = ms.Pendulum(eps="0.1")
        >>> best = ms.choose(pendulum, until=10, error="1e-8", schemes=["leapfrog", "SABAC3", "ABA864"])
        >>> best.scheme, best.step, best.bits, best.confirmed
        ('ABA864', '5/7', 53, True)
        >>> ms.integrate(pendulum, best.scheme, step=best.step, until=10, bits=best.bits).final.t
        Fraction(10, 1)
    """
    began, system = time.monotonic(), checked_system(system)
    end, wanted = exact_time(system, until, "until") - system.t0, _checked_error(error)
    if not end:
        raise InputError(f"until is {brief(system.t0) if system.t0 else 'zero'}: give the end of the span")
    if isinstance(max_seconds, bool) or not (isinstance(max_seconds, int | float) and 0 < max_seconds < 1e12):
        raise InputError(f"max_seconds must be a positive number, not {shown(max_seconds)}")
    method = method_for(system, "leapfrog", end, coordinates, backend)  # refuses a system with no map
    system.doubts(end, 1, method.coordinates)  # refuses coordinates that are singular at the start
    flows = system.flows(context(64), method.coordinates)
    candidates = usual_candidates(flows) if schemes is None else _given(schemes, method, flows)

    short, digits = short_span(system, end), _SPARE_DIGITS - decimal_exponent(wanted)
    reference = Reference(system, end, short, digits, max_seconds, backend, progress)
    deadline = max(began + max_seconds, time.monotonic() + max_seconds / 3)
    with progress_bar("time allowed", progress) as show:
        trials = Trials(
            method, reference, deadline, lambda: show((time.monotonic() - began) / (deadline - began))
        )
        search = Search(system, flows, trials, log10(wanted))
        best, *others = search.cheapest(candidates, short, compose=schemes is None)
    floor = -digits - TIGHTER_DIGITS + 2  # a smaller error cannot be measured
    tried = [c for c in dict.fromkeys([*candidates, *search.tried]) if c in search.tried]
    span, seconds = search.measured_until, trials.seconds_for(KICKS_FOR_A_CURVE * best.cost * len(tried))
    while span != short and seconds * float(span / end) > max_seconds:
        span /= 2
    kept, unit = method.changed(system=system.copied()), system.time_unit() or ""
    return Choice(
        *_option(best, end, floor),
        runners_up=tuple(_option(setting, end, floor) for setting in others),
        system=system.name,
        coordinates=method.coordinates,
        until=to_fraction(system.t0 + end),
        wanted_error=brief(wanted, 6),
        schemes_tried=len(tried),
        notes=tuple(_notes(best, search, method, max_seconds)),
        _schemes=tuple(setting.candidate.scheme for setting in (best, *others)),
        _diagram=Diagram(kept, reference, tried, best, span, floor, unit, max_seconds, progress),
    )


def _checked_error(error: ExactLike) -> Exact:
    """Return the wanted error as an exact number, or refuse one that is out of range."""
    wanted = exact_bound(error, "the error")
    if not _SMALLEST_ERROR <= wanted <= mpq(1, 10):
        raise InputError(f"the error is relative, and must be from 1e-300 to 0.1, not {brief(wanted, 6)}")
    return wanted


def _given(schemes: Iterable[str | Scheme], method: Method, flows: Flows) -> list[Candidate]:
    """Return the candidates that a user named, or refuse one that cannot serve."""
    is_one = isinstance(schemes, str) or not isinstance(schemes, Iterable)
    chosen = dict.fromkeys(map(names.scheme, [schemes] if is_one else schemes))  # type: ignore[arg-type]
    if not chosen:
        raise InputError("the list of schemes is empty: name at least one, or leave the list out")
    for scheme in chosen:
        method.changed(scheme=scheme).map(64)  # refuses a corrector where there is none
    return [candidate_for(scheme, flows) for scheme in chosen]


def _option(setting: Setting, until: Exact, floor: float) -> Option:
    """Write a setting as the text and numbers that the report shows, with no error below `floor`."""
    error = _error_text(max(setting.log_error, floor))
    scheme, step = setting.candidate.scheme.recipe, exact_text(until / setting.steps)
    return Option(scheme, step, setting.bits, setting.steps, setting.cost, error, setting.confirmed)


def _error_text(log_error: float) -> str:
    """Write an error to two digits, given its logarithm."""
    return scientific(from_log(log_error), 2)


def _notes(best: Setting, search: Search, method: Method, max_seconds: float) -> Iterator[str]:
    """Yield the sentences that say how the answer is known. `method.step` is the whole span."""
    until, allowed = method.step, f"the {max_seconds:g} seconds allowed"
    if best.confirmed:
        yield "A run with exactly these settings was compared with the true flow, and reached the error."
    else:
        source = "from longer steps"
        if search.measured_until != until:
            source = (
                f"from runs to t = {brief(method.system.t0 + search.measured_until, 6)}, and is wrong if "
                "the motion later changes its character, as it does in a close encounter or in slow chaos"
            )
        yield (
            f"This answer is NOT confirmed by a run, which would not fit in {allowed}. It is extrapolated, "
            f"with a margin, {source}. Raise --max-seconds to confirm it."
        )
    if miss := search.nearby_miss:
        yield (
            f"This step is a lucky one, at which errors cancel at the end of the span. With {miss.steps:,} "
            f"steps in place of {best.steps:,}, the error is {_error_text(miss.log_error)}. If you may "
            "change the step, the span or the system, ask for a smaller error."
        )
    for reason in search.left_out:
        yield f"A scheme is left out: {reason}."
    if search.was_cut_short and best.confirmed:
        yield f"The search did not finish in {allowed}, so a cheaper answer may exist."
    for doubt in method.system.doubts(until / best.steps, best.candidate.scheme.cost, method.coordinates):
        yield f"The run will warn that {doubt}."
