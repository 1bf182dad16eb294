"""Search the common mistakes for those that explain a mismatch.

A suspect is named only if the rows agree with it to round-off, and far better than with the claim. The
likeliest and cheapest kinds are tried first.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import zip_longest

from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import ComputationError, InputError
from mpsymint.integrator.plan import system_started_later
from mpsymint.validation.diagnosis.suspects.coefficients import derived_coefficients, wrong_signs
from mpsymint.validation.diagnosis.suspects.force_handling import force_mistakes
from mpsymint.validation.diagnosis.suspects.force_terms import fitted_terms, lost_or_reversed_terms
from mpsymint.validation.diagnosis.suspects.kick_time import kicks_at_start_of_step
from mpsymint.validation.diagnosis.suspects.numbers import rounded_constants, wrong_numbers
from mpsymint.validation.diagnosis.suspects.schemes import (
    far_schemes,
    near_schemes,
    other_coordinates,
    other_frames,
    output_correctors,
    schemes_and_coordinates,
    stays_at_origin,
)
from mpsymint.validation.diagnosis.suspects.steps import other_steps, other_time_units
from mpsymint.validation.diagnosis.suspects.structure import structural_mistakes
from mpsymint.validation.diagnosis.suspects.suspect import Suspect
from mpsymint.validation.intervals.allowance import USELESS_ALLOWANCE, Allowance, compare
from mpsymint.validation.intervals.interval import Interval
from mpsymint.validation.intervals.work_budget import WorkBudget, true_states, work_per_kick
from mpsymint.validation.rows.distances import difference, relative_error

SEARCH_WORK = 40_000_000
_TRUE_FLOW_WORK = 2_000_000
_OF_FORCES = (force_mistakes, lost_or_reversed_terms, kicks_at_start_of_step)
_SEARCHES = (
    (other_frames,),
    (near_schemes, other_coordinates, structural_mistakes, *_OF_FORCES),
    (rounded_constants,),
    (fitted_terms,),
    (output_correctors, other_steps, far_schemes),
    (schemes_and_coordinates, other_time_units),
    (wrong_numbers,),
    (derived_coefficients,),
    (wrong_signs,),
)
_SEARCHES_OF_SCHEMES = [group for group in _SEARCHES[:5] if fitted_terms not in group]
_CLEARLY_BETTER = 6
_BEYOND_CHANCE = 10**4
_MOST_NAMED = 5
_FEW_RUNS = 100


def diagnose(
    intervals: Sequence[Interval], forces_only: bool = False, work: WorkBudget | None = None
) -> str | None:
    """Name every suspect that explains all of these intervals, of which the first disagrees most.

    `forces_only` tries just the faults of extra forces. It serves where a mismatch may be innocent.
    """
    work = work or WorkBudget(SEARCH_WORK)
    intervals = [interval.for_suspects(work) for interval in intervals]
    if forces_only:
        return _search(intervals, True, work)
    plain, reframed = partial(_search, intervals, False, work), partial(_in_another_frame, intervals, work)
    return (reframed() or plain()) if stays_at_origin(intervals[0]) else (plain() or reframed())


def _in_another_frame(intervals: Sequence[Interval], work: WorkBudget) -> str | None:
    """Search in a frame that fits much better but not wholly, since a wrong frame hides every other fault."""
    first = intervals[0]
    frame = min(other_frames(first), key=lambda each: _error(each.change(first)), default=None)
    if not frame or _CLEARLY_BETTER * _error(frame.change(first)) >= _error(first):
        return None
    others = [frame.change(interval) for interval in intervals]
    text = None if all(map(_agrees, others)) else _search(others, False, work)
    return text and f"{frame.description}; and {text}"


def _search(intervals: Sequence[Interval], forces_only: bool, work: WorkBudget) -> str | None:
    """Try the groups of suspects in turn, and return a description of those that fit, or None."""
    first = intervals[0]
    scale, error = _ClaimedAllowances(intervals), _error(first)
    claimed, is_true_flow = scale.misfit(intervals), not forces_only and scale.is_true_flow()
    found: list[dict[str, Exact]] = []  # by kind of suspect

    def fits(search: Callable[[Interval], Iterable[Suspect]]) -> Iterator[tuple[str, Exact]]:
        for description, change in work.within(search(first)):
            with suppress(InputError, ComputationError):  # such as a corrector where there is none
                if 2 * _error(change(first)) >= min(error, USELESS_ALLOWANCE):
                    continue
                others = [change(interval) for interval in intervals]
                if all(map(_agrees, others)) and _CLEARLY_BETTER * (own := scale.misfit(others)) <= claimed:
                    yield description, own

    if forces_only:
        found = [dict(fits(search)) for search in _OF_FORCES]
        return _best_descriptions(found if any(found) else [dict(fits(fitted_terms))]) or None
    groups = list(_SEARCHES_OF_SCHEMES if is_true_flow else _SEARCHES)
    if len(intervals) == 1 and len(first.start) <= 2:
        # One interval of one coordinate is used up by a fit, which leaves nothing to contradict the value.
        fitted = {wrong_numbers, derived_coefficients, wrong_signs}
        groups = [group for group in groups if not fitted & set(group)]
    if first.steps * first.method.scheme.cost * work_per_kick(first.method.system) * _FEW_RUNS > work.left:
        groups.sort(key=lambda group: fitted_terms not in group)  # a weak force shows only in long intervals
    for searches in groups:
        found += [dict(fits(search)) for search in searches]
        # Many suspects leave out the barycentre, so once another frame fits, they would too.
        if found[0] or (any(found) and claimed > _BEYOND_CHANCE and not is_true_flow):
            if fitted_terms in searches:  # on a circular orbit, another G or mass looks like such a term
                found.append(dict(fits(wrong_numbers)))
            break
    text = _best_descriptions(found)
    if is_true_flow:
        guesses = text and f", so they cannot tell which ran. Among those that fit: {text}"
        return f"the rows follow the true flow to round-off, as any accurate method's do{guesses}"
    return text or None


def _best_descriptions(found: list[dict[str, Exact]]) -> str:
    """Join the descriptions that fit nearly best: the best of each kind, then the second best, and so on."""
    best = min((misfit for kind in found for misfit in kind.values()), default=0)
    ranked = [
        [each for each in sorted(kind, key=kind.__getitem__) if kind[each] <= 3 * best] for kind in found
    ]
    named = [each for tier in zip_longest(*ranked) for each in tier if each]
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED:] = [f"{len(named) - _MOST_NAMED} more"]
    return "; or ".join(named)


class _ClaimedAllowances:
    """The allowances of the claim, by which all suspects are measured.

    A suspect's own allowance grows with its steps, and would favour those that take many.
    """

    def __init__(self, intervals: Sequence[Interval]) -> None:
        self._allowances: list[Allowance] = []
        with suppress(ComputationError):
            self._allowances = list(map(Allowance, intervals))

    def misfit(self, intervals: Sequence[Interval]) -> Exact:
        """Return the largest error of these intervals, in units of the claim's allowances."""
        if not self._allowances:
            return max(compare(interval).ratio for interval in intervals)
        return max(
            allowance.worst(interval.error()).ratio
            for allowance, interval in zip(self._allowances, intervals)
        )

    def is_true_flow(self) -> bool:
        """Tell whether the rows follow the true flow to round-off, and much better than the claim."""
        worst = max((allowance.worst().ratio for allowance in self._allowances), default=0)
        for allowance in self._allowances:
            interval, system = allowance.interval, allowance.interval.method.system
            try:
                later = system_started_later(system, interval.start_time).starting_at(interval.start)
                true = true_states(later, [interval.span], digits_in(interval.bits) + 4, _TRUE_FLOW_WORK)
            except (InputError, ComputationError):
                return False
            ratio = allowance.worst(difference(system, interval.end, true.final.values)).ratio
            if ratio > min(1, worst / _CLEARLY_BETTER):
                return False
        return bool(self._allowances)


def _error(interval: Interval) -> Exact:
    """Return the interval's relative error, or 1 if the exact map breaks down in it."""
    try:
        return relative_error(interval.method.system, interval.end, interval.exact_end())
    except ComputationError:
        return 1


def _agrees(interval: Interval) -> bool:
    """Tell whether the interval is within an allowance that is small enough to mean something."""
    found = compare(interval)
    return bool(found.ratio <= 1 and found.allowed <= USELESS_ALLOWANCE)
