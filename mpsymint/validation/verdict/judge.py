"""Decide the verdict from the results of the intervals."""

from contextlib import suppress
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import round_trip_digits
from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import scientific
from mpsymint.errors import ComputationError, listed, shown
from mpsymint.integrator.plan import Method
from mpsymint.validation.diagnosis.cause import CUT_SHORT, cause_of_failure
from mpsymint.validation.diagnosis.search import SEARCH_WORK, diagnose
from mpsymint.validation.intervals.allowance import MARGINAL_RATIO, USELESS_ALLOWANCE, Allowance
from mpsymint.validation.intervals.interval import StepGroup
from mpsymint.validation.intervals.results import IntervalResult
from mpsymint.validation.intervals.work_budget import WorkBudget
from mpsymint.validation.rows.distances import difference
from mpsymint.validation.rows.observed_run import ObservedRun
from mpsymint.validation.rows.spacing import evenly_chosen
from mpsymint.validation.verdict.sensitivity import (
    better_claim,
    bodies_on_and_off_map,
    kick_effects,
    schemes_that_also_pass,
    undetectable_forces,
)

_COARSEST_PRINTED = mpq(1, 10**7)
_FEWEST_MARGINAL_FAILURES = 3
_MOST_INTERVALS_PROBED = 6
_MOST_STEPS_PROBED = 3000
_BETTER_CLAIM_WORK = 6_000_000


class Verdict(NamedTuple):
    """The word "pass", "fail" or "inconclusive", with its reasons. `Validation` describes the fields."""

    word: str
    summary: str
    diagnosis: str | None = None
    smallest_error_caught: Exact | None = None


def judge(run: ObservedRun, method: Method, found: dict[int, IntervalResult]) -> Verdict:
    """Return the verdict on a run. `found` has the result of each interval, by the row that ends it."""
    work = WorkBudget(SEARCH_WORK)
    verdict = _verdict(run, method, found, work)
    if work.cut_short:
        run.notes.append(CUT_SHORT.format("the cause"))
    return verdict


def _verdict(run: ObservedRun, method: Method, found: dict[int, IntervalResult], work: WorkBudget) -> Verdict:
    name = method.scheme.name
    counted = {row: each for row, each in found.items() if each.is_judged}
    failed = {row: each for row, each in counted.items() if each.comparison.ratio > 1}
    if failed and all(map(_clock_may_explain, failed.values())):
        return Verdict(
            "inconclusive",
            "the equations depend on the time, and the rows' times have too few digits to say when each "
            "interval starts: print them in full",
        )
    many = len(failed) >= max(_FEWEST_MARGINAL_FAILURES, len(counted) / 3)
    if many or any(each.comparison.ratio > MARGINAL_RATIO for each in failed.values()):
        summary = f"this is not {name} to round-off{_bodies_that_follow(run, list(failed.values()))}"
        return Verdict("fail", summary, cause_of_failure(run, method, counted, failed, work))
    if unplaced := [each for each in found.values() if each.kind == "unplaced"]:
        if cause := diagnose([each.interval for each in evenly_chosen(unplaced, 3)], work=work):
            return Verdict("fail", f"this is not {name} to round-off", cause)
        return Verdict(
            "inconclusive",
            f"{len(unplaced):,} intervals contain shortened steps, and the archive does not say where: save "
            "a snapshot after each integrate(), or use exact_finish_time=0",
        )
    if run.start_error:
        cause = f"the first row is off by {scientific(run.start_error, 2)}: give the system that you ran"
        return Verdict("fail", f"the steps are {name}, but the start is not that of {run.system.name}", cause)
    if drifting := [each for each in found.values() if each.kind == "drift"]:
        return Verdict(
            "inconclusive",
            f"{len(drifting):,} of {len(found):,} intervals have larger errors than random round-off gives, "
            "but round-off that always has the same sign could explain them: write rows more often",
        )
    if failed:
        return Verdict(
            "inconclusive",
            f"{len(failed):,} of {len(counted):,} intervals are a little beyond the allowance for round-off, "
            "which can happen to a correct code by chance: write rows more often, or for longer",
        )
    if not counted:
        return Verdict(
            "inconclusive",
            "no interval follows the map, and in each the bodies come close enough that the "
            "code may have left it on purpose: write rows more often",
        )
    return _verdict_on_agreement(run, name, list(counted.values()))


def _bodies_that_follow(run: ObservedRun, failed: list[IntervalResult]) -> str:
    """Return a clause that says which bodies follow the map and which do not, if there are both."""
    worst = max(failed, key=lambda each: each.comparison.ratio)
    chosen = [worst, *(each for each in evenly_chosen(failed, 3) if each is not worst)]
    groups = bodies_on_and_off_map([each.interval for each in chosen])
    on, off = (listed(shown(run.system.names[body]) for body in bodies) for bodies in groups)
    return f": the map is followed by {on}, but not by {off}" if on and off else ""


def _smallest_error_caught(found: list[IntervalResult]) -> Exact:
    """Return the largest allowance, with the further probes that a mismatch would get if they are cheap."""
    widest = max(found, key=lambda each: each.largest_allowed)
    if widest.interval.steps > _MOST_STEPS_PROBED:
        return widest.largest_allowed
    allowance = Allowance(widest.interval)
    with suppress(ComputationError):
        allowance.add_noisy_probes()
    return allowance.largest_allowed


def _clock_may_explain(found: IntervalResult) -> bool:
    """Return whether the mismatch is within what the rounding of the rows' printed times can cause."""
    interval, system = found.interval, found.interval.method.system
    if system.start_time is None or not interval.start_time % interval.method.step:
        return False
    rounding = interval.first.time_rounding
    extra = StepGroup(rounding and rounding + interval.last.time_rounding, 1)
    longer = interval.with_steps([*interval.step_groups, extra])
    try:
        allowance, ends = Allowance(interval), (interval.exact_end(delay=rounding), longer.exact_end())
    except ComputationError:
        return False
    effect = sum(allowance.worst(difference(system, end, allowance.exact)).ratio for end in ends)
    return bool(found.comparison.ratio <= 2 * effect)


def _advice_on_digits(printed: int, needed: int, may_be_single: bool) -> str:
    """Say how many digits to print. A few digits fit single precision whatever the code computes in."""
    if not may_be_single:
        return f"print {needed} digits"
    single = round_trip_digits(24)
    cure = f"print {single} digits" if printed < single else "give --arithmetic single"
    return f"{cure} if your code computes in single precision, or print {needed} if in double"


def _verdict_on_agreement(run: ObservedRun, name: str, found: list[IntervalResult]) -> Verdict:
    """Return a pass for intervals that all agree, unless the test was too weak to have failed."""
    typical = sorted(each.comparison.allowed for each in found)[len(found) // 2]
    count = max(3, min(_MOST_INTERVALS_PROBED, _MOST_STEPS_PROBED // max(1, found[0].interval.steps)))
    allowances = [Allowance(each.interval) for each in evenly_chosen(found, count)]
    for allowance in allowances:
        if allowance.worst().ratio > 1:
            allowance.add_noisy_probes()
    alike = schemes_that_also_pass(allowances[:: 1 + len(allowances) // 4])
    unsure = not run.arithmetic.known and run.bits == 24
    needed = round_trip_digits(53 if unsure else run.bits)
    row_digits = run.options.row_digits
    stated = row_digits or run.recording.blur
    if run.digits and run.digits < needed - 3 and not stated:
        hidden = f"{run.digits} digits hide faults below {scientific(typical, 1)}"
        cure = _advice_on_digits(run.digits, needed, unsure)
        if alike or typical > _COARSEST_PRINTED:
            rivals = f", and {' or '.join(alike)} would look the same" if alike else ""
            return Verdict("inconclusive", f"too few digits to tell: {hidden}{rivals}; {cure}")
        run.notes.append(f"The file's {hidden}. To test down to round-off, {cure}.")
    elif stated:
        precision = f"{row_digits} digits in the rows" if row_digits else run.recording.precision
        run.notes.append(f"With {precision}, a fault below {scientific(typical, 1)} does not show.")
    if typical > USELESS_ALLOWANCE:
        return Verdict(
            "inconclusive",
            "the rows are so far apart that round-off could hide any fault: write rows more often",
        )
    effects = kick_effects(allowances)
    if unseen := [body for body, effect in effects.items() if effect <= 1]:
        whose = listed(shown(run.system.names[body]) for body in unseen if body is not None)
        return Verdict(
            "inconclusive",
            f"the rows would pass as well without the kicks{whose and ' of '}{whose}, which are lost in the "
            "round-off: use more precision, heavier perturbers, or rows farther apart",
        )
    work = WorkBudget(_BETTER_CLAIM_WORK)
    if not effects:
        run.notes.append("On this system the kicks vanish, so only the drift is checked, and not the scheme.")
    elif len(allowances) >= 3 and (rival := better_claim(allowances, work)):
        summary = "the rows agree within round-off, but another claim fits much better: use a longer step"
        return Verdict("inconclusive", summary, rival)
    if work.cut_short:
        run.notes.append(CUT_SHORT.format("a claim that fits better"))
    if unfelt := undetectable_forces(allowances):
        run.notes.append(
            f"The rows would pass as well without the {' or the '.join(unfelt)}, which is lost in the "
            "round-off, so that is not checked: make it stronger, or write rows farther apart."
        )
    if alike and effects:
        run.notes.append(f"At this step {' or '.join(alike)} would pass too: a longer step tells them apart.")
    return Verdict("pass", f"this is {name} to round-off", None, _smallest_error_caught(found))
