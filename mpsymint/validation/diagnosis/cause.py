"""Explain a failure: name its cause if one is found, or else say where the rows disagree."""

from collections.abc import Sequence
from contextlib import suppress

from mpsymint.arithmetic.exact import Exact, largest
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import ComputationError, listed, shown
from mpsymint.integrator.plan import Method
from mpsymint.validation.diagnosis.hints import doubles_hints
from mpsymint.validation.diagnosis.relativity import relativity_hints
from mpsymint.validation.diagnosis.search import SEARCH_WORK, diagnose
from mpsymint.validation.figures import ratio_text
from mpsymint.validation.intervals.allowance import Allowance
from mpsymint.validation.intervals.interval import Interval, interval_between
from mpsymint.validation.intervals.results import IntervalResult, check_interval
from mpsymint.validation.intervals.work_budget import WorkBudget
from mpsymint.validation.rows.observed_run import ObservedRun
from mpsymint.validation.rows.spacing import evenly_chosen

CUT_SHORT = "The search for {} was cut short, because it would take too long: write rows more often."


def a_force_explains(run: ObservedRun, intervals: list[Interval]) -> bool:
    """Tell whether a mistake in the extra forces explains these intervals."""
    work, note = WorkBudget(SEARCH_WORK), CUT_SHORT.format("a fault in the forces")
    cause = diagnose(intervals, forces_only=True, work=work)
    if not cause and work.cut_short and note not in run.notes:
        run.notes.append(note)
    return bool(cause)


def _where_it_disagrees(failed: Sequence[IntervalResult], checked: int, cut_short: bool) -> str:
    """Return sentences that say which intervals, bodies and axes disagree."""
    worst = max(failed, key=lambda found: found.comparison.ratio)
    times = f"from t = {brief(failed[0].interval.first.t)} to {brief(failed[-1].interval.last.t)}"
    tried = "the mistakes that were tried" if cut_short else "the common mistakes"
    known = (
        f"none of {tried} explains the rows. {len(failed):,} of {checked:,} intervals disagree, {times}, "
        f"by up to {ratio_text(worst.comparison.ratio)} times what round-off allows"
    )
    system = worst.interval.method.system
    try:
        allowance = Allowance(worst.interval)
    except ComputationError:
        return f"{known}. The exact map breaks down in the worst of them"
    if not system.has_bodies:
        variables = dict(zip(system.columns, allowance.ratios(allowance.error)))
        return f"{known}. In the worst interval, the error is in {_ranked(variables)}"
    shares = [abs(x) / allowance.allowed[k // 3] for k, x in enumerate(allowance.error)]
    bodies = {shown(name): largest(shares[6 * k : 6 * k + 6]) for k, name in enumerate(system.names)}
    axes = {name: largest(shares[k::6]) for k, name in enumerate(system.columns)}
    return f"{known}. In the worst interval, the error is in {_ranked(bodies)}; along {_ranked(axes)}"


def _ranked(ratios: dict[str, Exact]) -> str:
    """List the names whose errors exceed the allowance, with the worst first."""
    wrong = sorted((name for name in ratios if ratios[name] > 1), key=lambda name: -ratios[name])
    return listed(f"{name} ({ratio_text(ratios[name])} times)" for name in wrong)


def cause_of_failure(
    run: ObservedRun,
    method: Method,
    found: dict[int, IntervalResult],
    failed: dict[int, IntervalResult],
    work: WorkBudget,
) -> str:
    """Return the text of the report's line "cause".

    `found` has the results of all the intervals that count, and `failed` has those that disagree. A cause
    must explain some of each.
    """
    first, last_row = min(failed), len(run) - 1
    if failed.keys() <= {first, first + 1} and first < last_row:
        over_it = check_interval(interval_between(run, method, first - 1, first + 1), run.row(0).t, None)
        if over_it.comparison.ratio <= 1:
            return f"one corrupted row, at {run.row(first).place}: the rows on either side of it agree"
    # Steps that were fitted to the rows may have absorbed a part of the fault.
    telling = [each for each in failed.values() if each.kind == "plain"] or list(failed.values())
    worst = max(telling, key=lambda each: each.comparison.ratio)
    passed = [each for row, each in found.items() if row not in failed and each.kind == "plain"]
    chosen = [
        worst,
        *(each for each in evenly_chosen(telling, 3) if each is not worst),
        *evenly_chosen(passed, 2),
    ]
    with suppress(ComputationError):
        row = next(row for row in failed if failed[row] is worst)
        run.notes += relativity_hints(run, {row: worst.interval.error()})
    if suspect := diagnose([each.interval for each in chosen], work=work):
        return suspect
    run.notes += doubles_hints(run, [each.interval for each in chosen])
    known = _where_it_disagrees(list(failed.values()), len(found), work.cut_short)
    if len(failed) == 1 and len(found) > 2 and first in (1, last_row):
        end = run.row(0 if first == 1 else last_row).place
        return f"{known}. One interval alone disagrees, so the row at {end} may be corrupted"
    return known
