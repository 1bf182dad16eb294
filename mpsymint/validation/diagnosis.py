"""On a mismatch, a suspect is named only if the rows agree with it, and far better than with the claim."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import zip_longest

from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.exact import Exact, largest
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.errors import ComputationError, InputError, listed, shown
from mpsymint.validation import suspects
from mpsymint.validation.distances import difference, relative_error
from mpsymint.validation.findings import Finding
from mpsymint.validation.fitting import wrong_numbers
from mpsymint.validation.force_mistakes import force_mistakes
from mpsymint.validation.force_terms import fitted_terms, lost_or_reversed_terms
from mpsymint.validation.held_time import held_time
from mpsymint.validation.interval import USELESS, Gauge, Interval, compare
from mpsymint.validation.suspects import Suspect
from mpsymint.validation.work import Work, true_states, weight_of

SEARCH_WORK = 40_000_000
_TRUE_FLOW_WORK = 2_000_000
_OF_FORCES = (force_mistakes, lost_or_reversed_terms, held_time)
_SEARCHES = (
    (suspects.frames,),
    (suspects.near_schemes, suspects.coordinates, suspects.structure, *_OF_FORCES),
    (suspects.constants,),
    (fitted_terms,),
    (suspects.output_correctors, suspects.steps, suspects.far_schemes),
    (suspects.schemes_and_coordinates, suspects.time_units),
    (wrong_numbers,),
)
_SEARCHES_OF_SCHEMES = [group for group in _SEARCHES[:5] if fitted_terms not in group]
_CLEARLY_BETTER = 6
_BEYOND_CHANCE = 10**4
_MOST_NAMED = 5
_FEW_RUNS = 100


def diagnose(
    intervals: Sequence[Interval], forces_only: bool = False, work: Work | None = None
) -> str | None:
    """Name every suspect that explains all of these intervals, of which the first disagrees most.

    `forces_only` tries just the faults of extra forces. It serves where a mismatch may be innocent.
    """
    work = work or Work(SEARCH_WORK)
    intervals = [interval.for_suspects(work) for interval in intervals]
    if forces_only:
        return _search(intervals, True, work)
    plain, reframed = partial(_search, intervals, False, work), partial(_in_another_frame, intervals, work)
    return (reframed() or plain()) if suspects.stays_at_origin(intervals[0]) else (plain() or reframed())


def _in_another_frame(intervals: Sequence[Interval], work: Work) -> str | None:
    """Search in a frame that fits much better but not wholly, since a wrong frame hides every other fault."""
    first = intervals[0]
    frame = min(suspects.frames(first), key=lambda each: _error(each.change(first)), default=None)
    if not frame or _CLEARLY_BETTER * _error(frame.change(first)) >= _error(first):
        return None
    others = [frame.change(interval) for interval in intervals]
    text = None if all(map(_agrees, others)) else _search(others, False, work)
    return text and f"{frame.description}; and {text}"


def _search(intervals: Sequence[Interval], forces_only: bool, work: Work) -> str | None:
    first = intervals[0]
    scale, error = _Scale(intervals), _error(first)
    claimed, is_true_flow = scale.misfit(intervals), not forces_only and scale.is_true_flow()
    found: list[dict[str, Exact]] = []  # by kind of suspect

    def fits(search: Callable[[Interval], Iterable[Suspect]]) -> Iterator[tuple[str, Exact]]:
        for description, change in work.within(search(first)):
            with suppress(InputError, ComputationError):  # such as a corrector where there is none
                if 2 * _error(change(first)) < min(error, USELESS):
                    others = [change(interval) for interval in intervals]
                    if (
                        all(map(_agrees, others))
                        and (misfit := scale.misfit(others)) * _CLEARLY_BETTER <= claimed
                    ):
                        yield description, misfit

    if forces_only:
        found = [dict(fits(search)) for search in _OF_FORCES]
        return _alike(found if any(found) else [dict(fits(fitted_terms))]) or None
    groups = list(_SEARCHES_OF_SCHEMES if is_true_flow else _SEARCHES)
    if first.steps * first.method.scheme.cost * weight_of(first.method.system) * _FEW_RUNS > work.left:
        groups.sort(key=lambda group: fitted_terms not in group)  # a weak force shows only in long intervals
    for searches in groups:
        found += [dict(fits(search)) for search in searches]
        # Many suspects leave out the barycentre, so once another frame fits, they would too.
        if found[0] or (any(found) and claimed > _BEYOND_CHANCE and not is_true_flow):
            if fitted_terms in searches:  # on a circular orbit, another G or mass looks like such a term
                found.append(dict(fits(wrong_numbers)))
            break
    text = _alike(found)
    if is_true_flow:
        guesses = text and f", so they cannot tell which ran. Among those that fit: {text}"
        return f"the rows follow the true flow to round-off, as any accurate method's do{guesses}"
    return text or None


def _alike(found: list[dict[str, Exact]]) -> str:
    """Those near the best fit: the best of each kind, then the second best, and so on."""
    best = min((misfit for kind in found for misfit in kind.values()), default=0)
    ranked = [
        [each for each in sorted(kind, key=kind.__getitem__) if kind[each] <= 3 * best] for kind in found
    ]
    named = [each for tier in zip_longest(*ranked) for each in tier if each]
    return "; or ".join(
        named[:_MOST_NAMED] + ([f"{len(named) - _MOST_NAMED} more"] if named[_MOST_NAMED:] else [])
    )


class _Scale:
    """The claim's allowances, as one yardstick for all suspects: their own ones grow with their steps."""

    def __init__(self, intervals: Sequence[Interval]) -> None:
        self._gauges: list[Gauge] = []
        with suppress(ComputationError):
            self._gauges = list(map(Gauge, intervals))

    def misfit(self, intervals: Sequence[Interval]) -> Exact:
        if not self._gauges:
            return max(compare(interval).ratio for interval in intervals)
        return max(gauge.worst(interval.error()).ratio for gauge, interval in zip(self._gauges, intervals))

    def is_true_flow(self) -> bool:
        worst = max((gauge.worst().ratio for gauge in self._gauges), default=0)
        for gauge in self._gauges:
            interval, system = gauge.interval, gauge.interval.method.system
            span, digits = sum(step * steps for step, steps in interval.legs), digits_in(interval.bits) + 4
            try:
                true = true_states(interval.system_at_start(), [span], digits, _TRUE_FLOW_WORK)
            except (InputError, ComputationError):
                return False
            if gauge.worst(difference(system, interval.end, true.final.values)).ratio > min(
                1, worst / _CLEARLY_BETTER
            ):
                return False
        return bool(self._gauges)


def _error(interval: Interval) -> Exact:
    try:
        return relative_error(interval.method.system, interval.end, interval.run())
    except ComputationError:
        return 1


def _agrees(interval: Interval) -> bool:
    found = compare(interval)
    return bool(found.ratio <= 1 and found.allowed <= USELESS)


def what_is_known(failed: Sequence[Finding], checked: int, cut_short: bool) -> str:
    """Which intervals, bodies and axes disagree."""
    worst = max(failed, key=lambda found: found.comparison.ratio)
    times = f"from t = {brief(failed[0].interval.first.t)} to {brief(failed[-1].interval.last.t)}"
    tried = "the suspects that were tried" if cut_short else "the usual suspects"
    known = (
        f"none of {tried} fits. {len(failed):,} of {checked:,} intervals disagree, {times}, "
        f"by up to {scientific(worst.comparison.ratio, 2)} times the allowance"
    )
    system = worst.interval.method.system
    try:
        gauge = Gauge(worst.interval)
    except ComputationError:
        return f"{known}. The exact map breaks down in the worst of them"
    if not system.names:
        return f"{known}. In the worst: {_ranked(dict(zip(system.columns, gauge.ratios(gauge.error))))}"
    shares = [abs(x) / gauge.allowed[k // 3] for k, x in enumerate(gauge.error)]
    bodies = {shown(name): largest(shares[6 * k : 6 * k + 6]) for k, name in enumerate(system.names)}
    axes = {name: largest(shares[k::6]) for k, name in enumerate(system.columns)}
    return f"{known}. In the worst, these bodies: {_ranked(bodies)}; along {_ranked(axes)}"


def _ranked(ratios: dict[str, Exact]) -> str:
    wrong = sorted((name for name in ratios if ratios[name] > 1), key=lambda name: -ratios[name])
    return listed(f"{name} ({scientific(ratios[name], 1)})" for name in wrong)
