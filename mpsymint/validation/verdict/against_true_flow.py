"""Measure how far another integrator's rows are from the true flow, when no scheme is claimed."""

from contextlib import suppress
from dataclasses import replace

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, largest, to_exact, to_fraction
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.arithmetic.real import real_to_digits
from mpsymint.errors import ComputationError, InputError
from mpsymint.systems.protocol import System
from mpsymint.validation.diagnosis.relativity import relativity_hints
from mpsymint.validation.figures import digits_to_exceed
from mpsymint.validation.intervals.true_flow import TrueFlow
from mpsymint.validation.rows.distances import difference, part_name, part_sizes, parts, relative_error
from mpsymint.validation.rows.frames import FRAMES, to_inertial
from mpsymint.validation.rows.observed_run import ObservedRun, Row
from mpsymint.validation.rows.spacing import evenly_spaced
from mpsymint.validation.verdict.report import Check, Measurement, Series

_MOST_INTERVALS = 60
_MOST_TIMES = 1000
_WORK_FOR_AN_INTERVAL = 2_000_000
_MOST_UNREACHED = 3


def error_series(run: ObservedRun, rows: list[int], states: list[Values], references: list[Values]) -> Series:
    """Return the time of each of these rows, with the relative error of a state against its reference."""
    return tuple(
        (to_fraction(run.row(row).t), real_to_digits(relative_error(run.system, state, reference), 3))
        for row, state, reference in zip(rows, states, references)
    )


def measure(run: ObservedRun) -> Measurement:
    """Compare the run with the true flow, from its first row and over single intervals, and report."""
    flow, tolerance = TrueFlow(run), run.options.tolerance
    rows = [1 + k for k in evenly_spaced(len(run) - 1, _MOST_TIMES)]
    # A printed first row is only a rounding of the system's start.
    start = run.system.initial(run.bits + 64) if run.starts_as_system and run.digits else run.state(0)
    true = flow.after(0, start, [run.exact_time(row) - run.exact_time(0) for row in rows])
    if len(true) < len(rows):
        run.notes.append(f"The true flow from the first row stopped: {flow.stop}.")
    accumulated = error_series(run, rows, [run.state(row) for row in rows[: len(true)]], true)
    # Where the whole run is out of reach, take only about as many intervals as were within it.
    count = _MOST_INTERVALS if len(true) == len(rows) else max(2, rows[len(true)] - 1)
    chosen, checks = evenly_spaced(len(run) - 1, min(count, _MOST_INTERVALS)), list[Check]()
    reached = dict[int, Values]()
    for tried, k in enumerate(chosen):
        if tried - len(checks) < _MOST_UNREACHED:
            span = run.exact_time(k + 1) - run.exact_time(k)
            for end in flow.after(k, run.state(k), [span], _WORK_FOR_AN_INTERVAL):
                checks.append(_check(run, k + 1, end, tolerance))
                reached[k + 1] = end
    if len(checks) < len(chosen):
        run.notes.append(
            f"The check of single intervals was cut short, at {len(checks)} of {len(chosen)}: {flow.stop}."
        )
    if not checks and not accumulated:
        raise ComputationError(f"the true flow does not reach a second row: {flow.stop}")
    _add_caveats(run, checks)
    # An interval that is too long for its own check may still be the first of the whole run.
    ends = reached or dict(zip(rows[:1], true))
    errors = {row: difference(run.system, run.state(row), end) for row, end in ends.items()}
    run.notes += relativity_hints(run, errors)
    report = Measurement(
        verdict="measured",
        summary="",
        claim=f"the true flow of {run.system.name}",
        checks=tuple(checks),
        accumulated=accumulated,
        truncation=(),
        diagnosis=None,
        **run.facts(),
    )
    verdict, summary = _verdict(report, tolerance, run.start_error, whole=len(true) == len(rows))
    caught = real_to_digits(tolerance, 2) if tolerance and verdict == "pass" else None
    return replace(report, verdict=verdict, summary=summary, smallest_error_caught=caught)


def _check(run: ObservedRun, row: int, true: Values, tolerance: Exact | None) -> Check:
    """Return the largest relative error of a row against the true state."""
    system, error = run.system, difference(run.system, run.state(row), true)
    errors = [largest(error[part]) / size for part, size in zip(parts(system), part_sizes(system, true))]
    return check_of(system, run.row(row), max(errors), tolerance, errors.index(max(errors)))


def check_of(system: System, row: Row, error: Exact, allowed: Exact | None, part: int) -> Check:
    """Return the error of one part of a row in the form that the report shows."""
    digits = 3 if allowed is None else digits_to_exceed(error, allowed, 3)
    limit = None if allowed is None else real_to_digits(allowed, digits)
    body, variable = part_name(system, part)
    return Check(to_fraction(row.t), row.place, body, variable, real_to_digits(error, digits), limit)


def _add_caveats(run: ObservedRun, checks: list[Check]) -> None:
    """Note anything that is counted as error, but may not be the fault of the integrator."""
    system, last, span = run.system, run.row(len(run) - 1), run.exact_time(1) - run.exact_time(0)
    if run.start_error:
        run.notes.append(f"The first row is off the system's start by {scientific(run.start_error, 2)}.")
    if last.time_rounding * 2 ** min(run.bits - 4, 45) > abs(last.t):
        run.notes.append(
            f"The times are taken as exact, though they are printed only to {brief(2 * last.time_rounding)}."
        )
    if run.recording.callback:
        run.notes.append("The run had a callback. If that changed the particles, its effect counts as error.")
    if run.recording.precision:
        run.notes.append(f"The errors include the rounding of {run.recording.precision}.")
    if not checks or not system.has_bodies or to_exact(checks[0].error) < mpq(100, 2**run.bits):
        return
    for frame in (other for other in FRAMES if other != run.frame):
        first, second = (to_inertial(run.row(k).values, frame, system) for k in (0, 1))
        with suppress(InputError):
            for end in TrueFlow(run, frame=frame).after(0, first, [span], _WORK_FOR_AN_INTERVAL):
                if 100 * relative_error(system, second, end) < to_exact(checks[0].error):
                    run.notes.append(f"The rows fit far better as {FRAMES[frame]}: give --frame {frame}.")


def _verdict(
    report: Measurement, tolerance: Exact | None, start_error: Exact, whole: bool
) -> tuple[str, str]:
    """Return the verdict and its summary. `whole` says whether the true flow reached the last row."""
    if tolerance is None:
        return "measured", report.digits_text
    within = f"within {scientific(tolerance, 2)} of the true flow"
    if start_error > tolerance:
        return "fail", f"the first row is not {within}"
    if first := report.first_mismatch:
        return "fail", f"the interval that ends at t = {brief(to_exact(first.t))} is not {within}"
    for t, error in report.accumulated:
        if to_exact(error) > tolerance:
            when = brief(to_exact(t))
            return "fail", f"each interval is {within}, but the errors add up to more by t = {when}"
    if not whole:
        return "inconclusive", f"the rows are {within} as far as that was followed: give a shorter run"
    return "pass", f"the run is {within}"
