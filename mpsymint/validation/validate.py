"""Is another code's trajectory the exact map of the scheme that it claims, to its round-off?"""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.context import digits_in, round_trip_digits
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, binary_exponent, to_fraction
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.arithmetic.real import real_to_digits
from mpsymint.compiler.backends import checked_backend
from mpsymint.errors import ComputationError, InputError, MpsymintWarning, shown
from mpsymint.integrator.computation import NotReached
from mpsymint.integrator.invariants import Monitor
from mpsymint.integrator.plan import Method, method_for
from mpsymint.jobs.sweep import Job, Sweeper
from mpsymint.limits import MAX_STEPS, whole_number
from mpsymint.readers import rebound_io
from mpsymint.readers.observed import Observed, from_archive, from_table
from mpsymint.readers.tables.table import TableOptions, parse_table
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import read_bytes
from mpsymint.systems.protocol import System
from mpsymint.truth.calls import true_flow
from mpsymint.validation import suspects
from mpsymint.validation.case import Case, case_for
from mpsymint.validation.frames import checked_frame
from mpsymint.validation.interval import (
    REFERENCE_BITS,
    Comparison,
    Interval,
    advanced,
    compare,
    part_name,
    relative_error,
)
from mpsymint.validation.verdict import Check, Series, Validation

_WORK = 500_000  # kicks times bodies, which take some seconds
_SMALL_WORK = 20_000
_JOBS = 32
_COARSEST_PRINTED = mpq(1, 10**7)
_COARSEST_USEFUL = mpq(1, 100)


def validate(
    theirs: Any,
    system: System | None = None,
    scheme: str | Scheme | None = None,
    *,
    step: ExactLike | None = None,
    coordinates: str | None = None,
    arithmetic: str | int | None = None,
    frame: str = "inertial",
    every: int | None = None,
    truncation: bool = False,
    max_steps: int | None = None,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    backend: str = "auto",
    executor: Any = None,
    progress: bool = False,
) -> Validation:
    """Judge a trajectory: a table's path, a NumPy array, or a REBOUND Simulationarchive or its path.

    An archive supplies the system, scheme and step. `arithmetic` is "single", "double", "extended",
    "double-double", "quad" or a number of bits, and is inferred if left out. `every` is the number of
    steps between rows that have no time. A run of over `max_steps` steps is checked on a sample.
    """
    options = TableOptions(columns, encoding, decimal)
    observed, method = _read(theirs, system, scheme, step, coordinates, options)
    method = method.changed(backend=checked_backend(backend))
    case = case_for(observed, method, checked_frame(frame, method.system), arithmetic, every)
    weight = max(1, method.scheme.cost) * max(1, len(method.system.names) ** 2 // 3)
    budget = _WORK // weight if max_steps is None else whole_number(max_steps, "max_steps", 1, MAX_STEPS)
    lengths = [0] + [
        steps + 1 if rest else steps
        for steps, rest, _ in (case.steps_between(*p) for p in pairwise(range(len(case.times))))
    ]
    rows = _sample(case, lengths, budget)
    if executor is None and sum(lengths[row] for row in rows) * weight < _SMALL_WORK:
        executor = 1
    reach = sum(total <= budget for total in accumulate(lengths))
    found, exact_map = _compute(case, rows, reach, Sweeper(executor, None, progress))
    verdict, summary, diagnosis = _judge(case, found, min(lengths[1:]))
    if any(case.steps_between(row - 1, row)[1] for row in rows):
        case.notes.append(
            "Some rows are not a whole number of steps apart. The last step before each is taken as "
            "shortened to fit, as REBOUND does with exact_finish_time."
        )
    origin = "inferred" if case.arithmetic.known else "the coarsest that the digits allow"
    coordinates = f", {method.coordinates} coordinates" if method.coordinates else ""
    return Validation(
        verdict=verdict,
        summary=summary,
        claim=f"{method.scheme.name} with step {brief(method.step)} on {method.system.name}{coordinates}",
        arithmetic=f"{case.arithmetic.name} ({'given' if arithmetic else origin})",
        bits=case.bits,
        digits=case.digits,
        intervals=len(lengths) - 1,
        checks=tuple(_check(case, row, comparison) for row, comparison in found.items()),
        accumulated=_series(case, [case.state(row) for row in range(1, len(exact_map) + 1)], exact_map),
        truncation=_series(case, exact_map, _true_states(case, len(exact_map), progress))
        if truncation
        else (),
        diagnosis=diagnosis,
        notes=tuple(case.notes),
    )


def _read(
    theirs: Any, system: Any, scheme: Any, step: Any, coordinates: str | None, options: TableOptions
) -> tuple[Observed, Method]:
    source, data = "the array", theirs
    if isinstance(theirs, str) or hasattr(theirs, "__fspath__"):
        source, data = str(theirs), read_bytes(theirs)
        if data.startswith(rebound_io.MAGIC):
            data = rebound_io.open_archive(theirs)
    if rebound_io.is_rebound_object(data) and not hasattr(data, "particles"):
        own_scheme, own_coordinates = rebound_io.method_of(data[0])
        system, step = (
            system or rebound_io.system_from(data),
            rebound_io.step_of(data) if step is None else step,
        )
        method = method_for(system, scheme or own_scheme, step, coordinates or own_coordinates)
        return from_archive(data, "the archive" if data is theirs else source), method
    if not isinstance(data, bytes) and not hasattr(data, "dtype"):
        raise InputError(
            f"{shown(theirs)} is no trajectory: give a path, a NumPy array or a Simulationarchive"
        )
    if system is None or scheme is None or step is None:
        raise InputError(
            f"{source} is no REBOUND archive, so say what made it: give the system, scheme and step"
        )
    method = method_for(system, scheme, step, coordinates)
    return from_table(parse_table(data, source, options), method.system), method


def _sample(case: Case, lengths: list[int], budget: int) -> list[int]:
    """The rows on which the intervals to check end: all, or evenly spaced ones and the most suspect."""
    rows = [row for row in range(1, len(lengths)) if lengths[row] <= budget]
    if sum(lengths) <= budget or not rows:
        return rows
    count = max(1, budget * len(rows) // sum(lengths[row] for row in rows))
    suspect = _largest_jumps(case, rows, min(8, count // 4))
    spaced = max(1, min(len(rows), count - len(suspect)))
    case.notes.append(
        f"The run is longer than {budget:,} steps (--max-steps). The sample is evenly spaced, "
        "and adds the intervals in which the invariants jump most."
    )
    return sorted(suspect | {rows[k * (len(rows) - 1) // max(1, spaced - 1)] for k in range(spaced)})


def _largest_jumps(case: Case, rows: list[int], count: int) -> set[int]:
    try:
        monitor = Monitor(case.method.system, case.state(0), case.bits)
        changes = [monitor.changes(case.state(row)) for row in range(len(case.times))]
    except ComputationError:
        return set()
    suspect: set[int] = set()
    for name in monitor.initial:
        jumps = {
            row: max(abs(a - b) for a, b in zip(changes[row][name], changes[row - 1][name])) for row in rows
        }
        suspect.update(
            sorted(jumps, key=jumps.__getitem__, reverse=True)[: -(-count // len(monitor.initial))]
        )
    return suspect


def _compute(
    case: Case, rows: list[int], reach: int, sweeper: Sweeper
) -> tuple[dict[int, Comparison], list[Values]]:
    """The comparison at each of `rows`, and the exact map from the first row to the rows before `reach`."""
    shares = [share for k in range(_JOBS) if (share := rows[k::_JOBS])]
    spans = [case.steps_between(row - 1, row)[:2] for row in range(1, reach)]
    jobs = [Job(_unbroken, case.method, (case.state(0), spans, case.bits))]
    jobs += [
        Job(_restarted, case.method, ([case.interval(r - 1, r) for r in share], case.bits))
        for share in shares
    ]
    exact_map, *results = sweeper.results(jobs, "validate")
    found = {
        row: Comparison(error, allowed, int(part))
        for share, result in zip(shares, results)
        for row, (error, allowed, part) in zip(share, result)
    }
    return dict(sorted(found.items())), list(exact_map)


def _restarted(method: Method, intervals: list[Interval], bits: int) -> list[Comparison]:
    """Once some intervals fail, the further probes would only cost time on gross errors."""
    found: list[Comparison] = []
    failed = False
    for interval in intervals:
        found.append(compare(method, interval, bits, skip_gross=failed))
        failed = failed or found[-1].ratio > 1
    return found


def _unbroken(method: Method, start: Values, spans: list[tuple[int, Exact]], bits: int) -> list[Values]:
    states = [start]
    with suppress(ComputationError):
        for steps, rest in spans:
            states.append(advanced(method, states[-1], steps, rest, bits + 2 * REFERENCE_BITS))
    return states[1:]


def _true_states(case: Case, count: int, progress: bool) -> list[Values]:
    steps = (case.steps_between(row, row + 1) for row in range(count))
    times = list(accumulate(whole * case.method.step + rest for whole, rest, _ in steps))
    if not times:
        return []
    try:
        start = case.method.system.starting_at(case.state(0))
        states = true_flow(start, times=times, digits=digits_in(case.bits) + 8, progress=progress)
    except NotReached as error:
        case.notes.append(f"The true flow stopped: {error}.")
        assert error.trajectory is not None
        states = error.trajectory
    return [state.values for state in states if state.exact_t in times]


def _series(case: Case, states: list[Values], references: list[Values]) -> Series:
    errors = (
        relative_error(case.method.system, state, reference) for state, reference in zip(states, references)
    )
    return tuple((to_fraction(t), real_to_digits(error, 3)) for t, error in zip(case.times[1:], errors))


def _check(case: Case, row: int, found: Comparison) -> Check:
    figures = (real_to_digits(figure, 3) for figure in found[:2])
    return Check(
        to_fraction(case.times[row]), case.places[row], *part_name(case.method.system, found.part), *figures
    )


def _spread(rows: list[int]) -> list[int]:
    return sorted({rows[0], rows[len(rows) // 2], rows[-1]})


def _judge(case: Case, found: dict[int, Comparison], shortest: int) -> tuple[str, str, str | None]:
    name = case.method.scheme.name
    if not found:
        cure = f"write rows more often, or raise --max-steps to {shortest}"
        return "inconclusive", f"every interval is too long to redo: {cure}", None
    if failed := [row for row, comparison in found.items() if comparison.ratio > 1]:
        return "fail", f"this is not {name} to round-off", _diagnosis(case, found, failed)
    if case.start_error:
        cause = f"the first row is off by {scientific(case.start_error, 2)}: give the system that you ran"
        return "fail", f"the steps are {name}, but the start is not that of {case.method.system.name}", cause
    typical = sorted(comparison.allowed for comparison in found.values())[len(found) // 2]
    alike = suspects.lookalikes(case, _spread(list(found)))
    unsure = not case.arithmetic.known and case.bits == 24
    needed = round_trip_digits(53 if unsure else case.bits)
    if case.digits and case.digits < needed - 3:
        hidden = f"{case.digits} digits hide faults below {scientific(typical, 1)}"
        if alike or typical > _COARSEST_PRINTED:
            rivals = f", and {' or '.join(alike)} would look the same" if alike else ""
            return "inconclusive", f"too few digits to tell: {hidden}{rivals}; print {needed} or more", None
        case.notes.append(f"The file's {hidden}: print {needed} to test down to round-off.")
    if typical > _COARSEST_USEFUL:
        return "inconclusive", "round-off alone can spoil a whole interval: write rows more often", None
    if alike:
        case.notes.append(
            f"At this step {' or '.join(alike)} would pass too: a longer step tells them apart."
        )
    return "pass", f"this is {name} to round-off", None


def _diagnosis(case: Case, found: dict[int, Comparison], failed: list[int]) -> str:
    first, last_row = failed[0], len(case.times) - 1
    if len(failed) <= 2 and first < last_row:
        over_it = compare(case.method, case.interval(first - 1, first + 1), case.bits)
        if set(failed) <= {first, first + 1} and over_it.ratio <= 1:
            return f"one corrupted row, at {case.places[first]}: the rows on either side of it agree"
    passed = [row for row in found if row not in failed]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MpsymintWarning)
        worst = max(failed, key=lambda row: found[row].ratio)
        suspect = suspects.diagnose(case, list(dict.fromkeys([worst, *_spread(failed), *passed[:1]])))
    if suspect:
        return suspect
    if len(failed) == 1 and len(found) > 2:
        ends = {1: f"the row at {case.places[0]} may be corrupted", last_row: "the last row may be corrupted"}
        return f"one interval alone disagrees: {ends.get(first, 'look at what the code does in it')}"
    lost = binary_exponent(found[worst].ratio)
    if case.bits - lost < 12:
        return (
            "none of the usual suspects fits, and the error is gross: check units, "
            "the order of bodies and columns"
        )
    return (
        f"none of the usual suspects fits. The error is that of arithmetic with {case.bits - lost} "
        "bits or fewer: "
        "look for a Kepler solver that stops early, or a constant or function of lower precision"
    )
