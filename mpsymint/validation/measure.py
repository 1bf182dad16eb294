"""With no scheme: how far another integrator's rows are from the true flow."""

from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from gmpy2 import mpq

from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.exact import Exact, Values, largest, to_exact, to_fraction
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.arithmetic.real import real_to_digits
from mpsymint.errors import ComputationError, InputError
from mpsymint.integrator.clock import later
from mpsymint.integrator.computation import NotReached
from mpsymint.validation.case import Case, evenly_spaced
from mpsymint.validation.distances import difference, part_name, part_sizes, parts, relative_error
from mpsymint.validation.frames import FRAMES, to_inertial
from mpsymint.validation.verdict import Check, Measurement, Series
from mpsymint.validation.work import true_states

_MOST_INTERVALS = 60
_MOST_TIMES = 1000
_WORK_FOR_AN_INTERVAL = 2_000_000
_WORK_FOR_THE_WHOLE = 20_000_000
_MOST_UNREACHED = 3


class TrueFlow:
    def __init__(self, case: Case, backend: str, progress: bool) -> None:
        self._case, self._backend, self._progress = case, backend, progress
        self.stop = ""
        """Why it last fell short."""

    def after(self, row: int, start: Values, spans: list[Exact], work: int | None = None) -> list[Values]:
        """Return the states at each of these spans after the time of this row, as far as the flow gets."""
        try:
            states = true_states(
                later(self._case.system, self._case.exact_time(row)).starting_at(start),
                spans,
                digits_in(self._case.bits) + 8,
                work or _WORK_FOR_THE_WHOLE,
                workers=2 if len(spans) > 1 else 1,
                backend=self._backend,
                progress=self._progress and len(spans) > 1,
            )
        except NotReached as error:
            self.stop, states = str(error), error.trajectory or []  # type: ignore[assignment]
        reached = {state.exact_t: state.values for state in states} | {0: start}
        return [reached[span] for span in takewhile(reached.__contains__, spans)]


def series(case: Case, rows: list[int], states: list[Values], references: list[Values]) -> Series:
    return tuple(
        (to_fraction(case.row(row).t), real_to_digits(relative_error(case.system, state, reference), 3))
        for row, state, reference in zip(rows, states, references)
    )


def measure(case: Case, tolerance: Exact | None, backend: str, progress: bool) -> Measurement:
    flow = TrueFlow(case, backend, progress)
    rows = [1 + k for k in evenly_spaced(len(case) - 1, _MOST_TIMES)]
    # Their first row may be a rounding of the start.
    start = case.system.initial(case.bits + 64) if case.starts_as_system and case.digits else case.state(0)
    true = flow.after(0, start, [case.exact_time(row) - case.exact_time(0) for row in rows])
    if len(true) < len(rows):
        case.notes.append(f"The true flow from the first row stopped: {flow.stop}.")
    accumulated = series(case, rows, [case.state(row) for row in rows[: len(true)]], true)
    # Where the whole run is out of reach, take only about as many intervals as were within it.
    count = _MOST_INTERVALS if len(true) == len(rows) else max(2, rows[len(true)] - 1)
    chosen, checks = evenly_spaced(len(case) - 1, min(count, _MOST_INTERVALS)), list[Check]()
    for tried, k in enumerate(chosen):
        if tried - len(checks) < _MOST_UNREACHED:
            span = case.exact_time(k + 1) - case.exact_time(k)
            ends = flow.after(k, case.state(k), [span], _WORK_FOR_AN_INTERVAL)
            checks += [_check(case, k + 1, end, tolerance) for end in ends]
    if len(checks) < len(chosen):
        case.notes.append(
            f"The check of single intervals was cut short, at {len(checks)} of {len(chosen)}: {flow.stop}."
        )
    if not checks and not accumulated:
        raise ComputationError(f"the true flow does not reach a second row: {flow.stop}")
    _add_doubts(case, flow, checks)
    report = Measurement(
        verdict="measured",
        summary="",
        claim=f"the true flow of {case.system.name}",
        arithmetic=f"{case.arithmetic.name} ({case.basis})",
        bits=case.bits,
        digits=case.digits,
        intervals=len(case) - 1,
        checks=tuple(checks),
        accumulated=accumulated,
        truncation=(),
        diagnosis=None,
        notes=tuple(case.notes),
    )
    verdict, summary = _verdict(report, tolerance, case.start_error, whole=len(true) == len(rows))
    caught = real_to_digits(tolerance, 2) if tolerance and verdict == "pass" else None
    return replace(report, verdict=verdict, summary=summary, smallest_error_caught=caught)


def _check(case: Case, row: int, true: Values, tolerance: Exact | None) -> Check:
    system, error = case.system, difference(case.system, case.state(row), true)
    errors = [largest(error[part]) / size for part, size in zip(parts(system), part_sizes(system, true))]
    body, variable = part_name(system, errors.index(max(errors)))
    allowed = None if tolerance is None else real_to_digits(tolerance, 3)
    return Check(
        to_fraction(case.row(row).t),
        case.row(row).place,
        body,
        variable,
        real_to_digits(max(errors), 3),
        allowed,
    )


def _add_doubts(case: Case, flow: TrueFlow, checks: list[Check]) -> None:
    """What may be counted as their error, and is not their integrator's."""
    system, last, span = case.system, case.row(len(case) - 1), case.exact_time(1) - case.exact_time(0)
    if case.start_error:
        case.notes.append(f"The first row is off the system's start by {scientific(case.start_error, 2)}.")
    if last.clock_blur * 2 ** min(case.bits - 4, 45) > abs(last.t):
        case.notes.append(
            f"The times are taken as exact, though they are printed only to {brief(2 * last.clock_blur)}."
        )
    if case.recording.callback:
        case.notes.append(
            "The run had a callback. If that was more than a heartbeat, its effect counts as error."
        )
    if case.recording.precision:
        case.notes.append(f"The errors include the rounding of {case.recording.precision}.")
    if not checks or not system.names or to_exact(checks[0].error) < mpq(100, 2**case.bits):
        return
    for frame in (other for other in FRAMES if other != case.frame):
        first, second = (to_inertial(case.row(k).values, frame, system) for k in (0, 1))
        with suppress(InputError):
            for end in flow.after(0, first, [span], _WORK_FOR_AN_INTERVAL):
                if 100 * relative_error(system, second, end) < to_exact(checks[0].error):
                    case.notes.append(f"The rows fit far better as {FRAMES[frame]}: give --frame {frame}.")


def _verdict(
    report: Measurement, tolerance: Exact | None, start_error: Exact, whole: bool
) -> tuple[str, str]:
    if tolerance is None:
        return "measured", report.digits_text
    within = f"within {scientific(tolerance, 2)} of the true flow"
    if start_error > tolerance:
        return "fail", f"the first row is not {within}"
    if first := report.first_mismatch:
        return "fail", f"the interval that ends at t = {brief(to_exact(first.t))} is not {within}"
    for t, error in report.accumulated:
        if to_exact(error) > tolerance:
            return "fail", f"each interval is {within}, but the run is not from t = {brief(to_exact(t))} on"
    if not whole:
        return "inconclusive", f"the rows are {within} as far as that was followed: give a shorter run"
    return "pass", f"the run is {within}"
