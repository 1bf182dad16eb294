"""Validate a run against the exact map of a claimed scheme, from the choice of intervals to the report."""

import warnings
from itertools import accumulate

import numpy as np

from mpsymint.arithmetic.printing import brief
from mpsymint.arithmetic.real import real_to_digits
from mpsymint.errors import MpsymintWarning
from mpsymint.integrator.plan import Method
from mpsymint.jobs.sweep import Sweeper
from mpsymint.validation.diagnosis.cause import a_force_explains
from mpsymint.validation.intervals.altered_systems import order_of, order_text, variants_of
from mpsymint.validation.intervals.interval import interval_between
from mpsymint.validation.intervals.results import IntervalResult, check_intervals, map_without_restarts
from mpsymint.validation.intervals.sampling import choose_intervals
from mpsymint.validation.intervals.step_finder import StepFinder
from mpsymint.validation.intervals.true_flow import TrueFlow
from mpsymint.validation.intervals.work_budget import WORK_OF_A_RUN, work_per_kick
from mpsymint.validation.round_off.findings import judge_round_off
from mpsymint.validation.rows.observed_run import ObservedRun
from mpsymint.validation.rows.spacing import evenly_chosen
from mpsymint.validation.verdict.against_true_flow import check_of, error_series
from mpsymint.validation.verdict.claims import Claim
from mpsymint.validation.verdict.judge import Verdict, judge
from mpsymint.validation.verdict.report import Series, Validation

_DEFAULT_WORK = 2_000_000  # kicks times bodies, which take some seconds
_WORK_FOR_ONE_PROCESS = 400_000
_ROWS_THAT_FILL_MEMORY = 200_000
_STEP_NOTES = {
    "short": "Some rows are not a whole number of steps apart. The last step before each is taken as "
    "shortened to fit, as REBOUND does with exact_finish_time.",
    "fitted": "Some times are not precise enough to give the length of the last step, so that was fitted.",
    "hidden": "Some intervals contain shortened steps before their end. Where they lie was found by trial.",
}


def judge_against_map(run: ObservedRun, claim: Claim) -> Validation:
    """Check the run's intervals, or a sample of them, against the claim, and return the report."""
    method, options, executor = claim.method, run.options, run.options.executor
    weight = max(1, method.scheme.cost) * work_per_kick(run.system)
    budget = options.max_steps or _DEFAULT_WORK // weight
    most = options.max_steps or max(200, 3 * _DEFAULT_WORK // (WORK_OF_A_RUN * max(3, len(run.system.names))))
    lengths = np.ceil(np.abs(np.diff(run.times) / float(method.step)) - 1e-3)
    rows = choose_intervals(run, lengths, budget, most)
    work = sum(lengths[row - 1] * weight + WORK_OF_A_RUN for row in rows)
    if executor is None and (work < _WORK_FOR_ONE_PROCESS or len(run) > _ROWS_THAT_FILL_MEMORY):
        executor = 1
    intervals = {row: interval_between(run, method, row - 1, row) for row in rows}
    found = check_intervals(intervals, run.row(0).t, claim.hybrid, Sweeper(executor, None, options.progress))
    found = _unless_a_force_explains(run, found)
    _count_encounters(run, found)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MpsymintWarning)
        if found:
            verdict = judge(run, method, found)
        else:
            cure = f"write rows more often, or raise --max-steps to {int(lengths.min())}"
            verdict = Verdict("inconclusive", f"every interval has too many steps to check: {cure}")
    run.notes += _notes_on_steps(found, verdict.word == "fail")
    if verdict.word == "pass" and len(variants_of(method)) > 1:
        run.notes.append(f"With extra forces the order matters: here {order_text(order_of(method))}.")
    if verdict.word == "fail" and run.recording.tallies:
        run.notes.append("An archive does not record pre_timestep_modifications, nor edits of the particles.")
    is_map = verdict.word != "fail" and not verdict.diagnosis
    round_off = judge_round_off(run, list(found.values()), is_map)
    accumulated, truncated = _from_first_row(run, method, found, budget)
    coordinates = f", {method.coordinates} coordinates" if method.coordinates else ""
    judged = (each for each in found.values() if each.is_judged)
    checks = (check_of(run.system, each.interval.last, *each.comparison) for each in judged)
    caught = verdict.smallest_error_caught
    return Validation(
        verdict=verdict.word,
        summary=verdict.summary + (f", as in {claim.name}" if claim.name and verdict.word == "pass" else ""),
        claim=f"{method.scheme.name} with step {brief(method.step)} on {run.system.name}{coordinates}",
        checks=tuple(checks),
        accumulated=accumulated,
        truncation=truncated,
        diagnosis=verdict.diagnosis,
        smallest_error_caught=caught and real_to_digits(caught, 2),
        round_off=round_off,
        **run.facts(),
    )


def _unless_a_force_explains(run: ObservedRun, found: dict[int, IntervalResult]) -> dict[int, IntervalResult]:
    """Count the intervals that were put down to encounters, if a fault in the forces explains them."""
    excused = [each.interval for each in found.values() if each.kind == "encounter"]
    if not excused or any(each.comparison.ratio <= 1 for each in found.values()):
        return found
    if not a_force_explains(run, evenly_chosen(excused, 3)):
        return found
    return {
        row: each._replace(kind="plain") if each.kind == "encounter" else each for row, each in found.items()
    }


def _notes_on_steps(found: dict[int, IntervalResult], has_failed: bool) -> list[str]:
    """Return notes on how the steps were found, where they are not whole.

    A fault can look like a slightly shorter step. So a run that fails shows one only if its times demand it.
    """
    kinds = {
        "short" if each.kind == "plain" and each.interval.step_groups[1:] else each.kind
        for each in found.values()
        if not (has_failed and StepFinder(each.interval).may_be_whole)
    }
    return [note for kind, note in _STEP_NOTES.items() if kind in kinds]


def _count_encounters(run: ObservedRun, found: dict[int, IntervalResult]) -> None:
    """Count the intervals that encounters may excuse, and add a note if there are any."""
    run.encounters = sum(each.kind == "encounter" for each in found.values())
    if run.encounters:
        run.notes.append(
            f"In {run.encounters:,} of {len(found):,} intervals the rows leave the map, and the bodies come "
            "close enough that the code may have switched to its method for encounters. Its files do not "
            "say whether it did, so a fault in those intervals is not ruled out."
        )


def _from_first_row(
    run: ObservedRun, method: Method, found: dict[int, IntervalResult], budget: int
) -> tuple[Series, Series]:
    """Return the rows' error against one unbroken run of the exact map, and that run's truncation error.

    Both go as far as `budget` steps reach. The second is empty unless it was asked for.
    """
    intervals = []
    for row in range(1, min(len(run), len(found) + 1)):
        if row in found:
            interval = found[row].interval
        else:
            interval = interval_between(run, method, row - 1, row)
            interval = interval.with_steps(StepFinder(interval).from_times()[0])
        if (budget := budget - interval.steps) < 0:
            break
        intervals.append(interval)
    exact_map = map_without_restarts(intervals)
    rows = list(range(1, len(exact_map) + 1))
    accumulated = error_series(run, rows, [run.state(row) for row in rows], exact_map)
    if not run.options.truncation or not rows:
        return accumulated, ()
    spans = accumulate(interval.span for interval in intervals)
    flow = TrueFlow(run)
    true = flow.after(0, run.state(0), list(spans)[: len(rows)])
    if len(true) < len(rows):
        run.notes.append(f"The true flow stopped: {flow.stop}.")
    return accumulated, error_series(run, rows, exact_map, true)
