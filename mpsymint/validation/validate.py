"""Is another code's trajectory the exact map of the scheme that it claims? If it claims none, how right is
it?
"""

import warnings
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from mpsymint.arithmetic.exact import Exact, ExactLike, exact, to_fraction
from mpsymint.arithmetic.printing import brief
from mpsymint.arithmetic.real import real_to_digits
from mpsymint.compiler.backends import checked_backend
from mpsymint.errors import InputError, MpsymintWarning, listed
from mpsymint.integrator.plan import Method, method_for
from mpsymint.jobs.sweep import Sweeper
from mpsymint.limits import MAX_STEPS, whole_number
from mpsymint.readers.observed import Hybrid, Recording
from mpsymint.readers.recordings import recording_of
from mpsymint.readers.tables.table import TableOptions
from mpsymint.schemes.classical import Classical
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import PathLike
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System, checked_system
from mpsymint.validation.case import Case, evenly_spaced
from mpsymint.validation.clock import Clock
from mpsymint.validation.diagnosis import SEARCH_WORK, diagnose
from mpsymint.validation.distances import part_name
from mpsymint.validation.findings import Finding, finding, findings, unbroken
from mpsymint.validation.frames import checked_frame
from mpsymint.validation.interval import Interval
from mpsymint.validation.judge import CUT_SHORT, Verdict, judge
from mpsymint.validation.measure import TrueFlow, measure, series
from mpsymint.validation.orders import OUR_ORDER, in_order, order_of, order_text, variants_of
from mpsymint.validation.power import followers
from mpsymint.validation.sample import sample
from mpsymint.validation.verdict import Check, Series, Validation
from mpsymint.validation.work import WORK_OF_A_RUN, Work, weight_of

_WORK = 2_000_000  # kicks times bodies, which take some seconds
_SMALL_WORK = 400_000
_ROWS_THAT_FILL_MEMORY = 200_000
_NOTES = {
    "short": "Some rows are not a whole number of steps apart. The last step before each is taken as "
    "shortened "
    "to fit, as REBOUND does with exact_finish_time.",
    "fitted": "Where the times have too few digits to fix the last step, its length was fitted within them.",
    "hidden": "Short steps hide between some rows, and their places were found.",
}


class _Claim(NamedTuple):
    method: Method
    name: str = ""
    hybrid: Hybrid | None = None


def validate(
    theirs: Any,
    system: System | None = None,
    scheme: str | Scheme | None = None,
    *,
    step: ExactLike | None = None,
    coordinates: str | None = None,
    arithmetic: str | int | None = None,
    row_digits: int | None = None,
    frame: str | None = None,
    every: int | None = None,
    rebx: PathLike | None = None,
    truncation: bool = False,
    tolerance: ExactLike | None = None,
    max_steps: int | None = None,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    backend: str = "auto",
    executor: Any = None,
    progress: bool = False,
) -> Validation:
    """Judge a table's path, a NumPy array, a REBOUND archive, or a folder of MERCURY or Swifter.

    A program's files supply the system, scheme and step. With no scheme, or with a `tolerance`, the rows are
    measured against the true flow. `arithmetic` is "single", "double", "extended", "double-double", "quad" or
    a number of bits, and is inferred if left out. `row_digits` says how many digits of the rows are real.
    `every` is the number of steps between rows that have no time. A run of over `max_steps` steps is checked
    on a sample. `rebx` is REBOUNDx's file of forces, if that is not rebx.bin beside the archive.

    >>> import mpsymint as ms
    >>> pendulum = ms.Pendulum("0.25")
    >>> rows = ms.integrate(pendulum, "SABA2", step="0.5", steps=8, every=1, bits=53).to_numpy()
    >>> validate(rows, pendulum, "SABA3", step="0.5", every=1).diagnosis
    'the scheme is SABA2, not SABA3'
    >>> validate(rows, pendulum, step="0.5", every=1).summary
    '3 digits stay right up to t = 4'
    """
    backend, system = checked_backend(backend), system and checked_system(system)
    if tolerance is not None and ((tolerance := _as_written(tolerance)) <= 0 or scheme is not None):
        raise InputError("a tolerance is a positive error against the true flow: give one, and no scheme")
    with recording_of(theirs, system, TableOptions(columns, encoding, decimal), rebx) as recording:
        _note_other_forces(recording, system)
        recording.system = system or recording.system
        recording.frame = checked_frame(frame or recording.frame, recording.system)
        if step is not None:
            recording.step, recording.tallies = exact(step, "the step"), ()
        if recording.refusal and scheme is None:
            raise InputError(f"{recording.refusal}; or give --scheme, to judge it all the same")
        claims = [] if tolerance else _claims(recording, scheme, coordinates, backend)
        case = Case(recording, recording.step, arithmetic=arithmetic, every=every, row_digits=row_digits)
        claim = _best_claim(case, claims)
        if claim is None:
            return measure(case, tolerance, backend, progress)
        report = _against_map(case, claim, max_steps, executor, progress, truncation)
        never_fits = case.encounters and not report.checks
        if (
            scheme is None
            and (report.verdict == "fail" or never_fits)
            and recording.callback
            and not _forces(system)
        ):
            raise InputError(
                f"{recording.observed.source} is not {claim.method.scheme.name}, and had a callback, such as "
                "additional_forces, but no rebx.bin is beside it to say which forces: give REBOUNDx's file "
                "with --rebx, or the forces with --system, or give --scheme to see the mismatch"
                + (f". What fits: {report.diagnosis}" if report.diagnosis else "")
            )
        if scheme is None and case.encounters and report.verdict != "fail":
            case.notes += [f"In the other intervals, {report.summary}."] if report else []
            return measure(case, None, backend, progress)
        return report


def _forces(system: System | None) -> tuple[Any, ...]:
    return system.forces if isinstance(system, NBody) else ()


def _note_other_forces(recording: Recording, given: System | None) -> None:
    if given and (own := _forces(recording.system)) and own != _forces(given):
        recording.notes.append(
            f"The program's files state extra forces ({listed(force.key for force in own)}), but those of "
            "the system that you gave are used in their place."
        )


def _as_written(tolerance: ExactLike) -> Exact:
    """Nobody means the last bits of a tolerance."""
    return exact(repr(float(tolerance)) if isinstance(tolerance, float) else tolerance, "the tolerance")


def _claims(
    recording: Recording, scheme: str | Scheme | None, coordinates: str | None, backend: str
) -> list[_Claim]:
    """What the user says, filled in from what the program says."""
    if scheme is None and not recording.maps:
        return []
    if recording.step is None:
        raise InputError(f"{recording.observed.source} does not say its step: give that with the scheme")
    if recording.refusal:
        recording.notes.append(f"Judged as asked, though {recording.refusal.partition(':')[0]}.")
    claims = []
    maps: Sequence[Any] = recording.maps or [(scheme, None, "", None, None)]
    for own_scheme, own_coordinates, name, hybrid, order in maps:
        method = method_for(
            recording.system,
            scheme or own_scheme,
            recording.step,
            coordinates or own_coordinates,
            backend,
        )
        variants = variants_of(method)
        if recording.maps and not (scheme or coordinates) and len(variants) > 1:
            variants = [in_order(method, order or OUR_ORDER)]
        claims += [_Claim(variant, "" if scheme or coordinates else name, hybrid) for variant in variants]
        if isinstance(method.scheme, Classical):
            claims.append(_Claim(method.changed(scheme=method.scheme.as_published())))
    return claims


def _best_claim(case: Case, claims: list[_Claim]) -> _Claim | None:
    """The first that fits some interval. None if a program that names no map fits none of its own."""
    if len(claims) < 2:
        return claims[0] if claims else None
    rows, best = [1 + k for k in evenly_spaced(len(case) - 1, 4)], {}
    intervals = []
    for k, claim in enumerate(claims):
        found = [finding(case.interval(claim.method, row - 1, row), case.row(0).t, None) for row in rows]
        intervals.append([each.interval for each in found])
        ratios = [each.comparison.ratio for each in found]
        best[k] = -sum(ratio <= 1 for ratio in ratios), max(ratios) > 1 and min(ratios)
        if max(ratios) <= 1:
            break
    chosen = min(best, key=best.__getitem__)
    if best[chosen][0]:
        return claims[chosen]
    if not claims[0].name:
        return claims[0]
    following = [len(followers(tried)[0]) for tried in intervals]
    if any(following):
        return claims[following.index(max(following))]
    for claim, tried in zip(claims, intervals):
        if _a_force_explains(case, tried):
            return claim
    case.notes.append(
        f"No fixed map fits ({'; '.join(claim.name for claim in claims)}), as for bs or ra15: "
        "to judge the rows as one, give --scheme and --coordinates."
    )
    return None


def _against_map(
    case: Case, claim: _Claim, max_steps: int | None, executor: Any, progress: bool, truncation: bool
) -> Validation:
    method = claim.method
    weight = max(1, method.scheme.cost) * weight_of(case.system)
    budget = _WORK // weight if max_steps is None else whole_number(max_steps, "max_steps", 1, MAX_STEPS)
    most = (
        max(200, 3 * _WORK // (WORK_OF_A_RUN * max(3, len(case.system.names))))
        if max_steps is None
        else budget
    )
    lengths = np.ceil(np.abs(np.diff(case.times) / float(method.step)) - 1e-3)
    rows = sample(case, lengths, budget, most)
    work = sum(lengths[row - 1] * weight + WORK_OF_A_RUN for row in rows)
    if executor is None and (work < _SMALL_WORK or len(case) > _ROWS_THAT_FILL_MEMORY):
        executor = 1
    intervals = {row: case.interval(method, row - 1, row) for row in rows}
    found = findings(intervals, case.row(0).t, claim.hybrid, Sweeper(executor, None, progress))
    found = _unless_a_force_explains(case, found)
    _add_notes(case, found)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MpsymintWarning)
        cure = f"write rows more often, or raise --max-steps to {int(lengths.min())}"
        verdict = (
            judge(case, method, found)
            if found
            else Verdict("inconclusive", f"every interval is too long to redo: {cure}")
        )
    if verdict.word == "pass" and len(variants_of(method)) > 1:
        case.notes.append(f"With extra forces the order matters: here {order_text(order_of(method))}.")
    if verdict.word == "fail" and case.recording.tallies:
        case.notes.append(
            "An archive does not record pre_timestep_modifications, nor edits of the particles."
        )
    accumulated, truncated = _from_first_row(
        case, method, found, budget, TrueFlow(case, method.backend, progress) if truncation else None
    )
    coordinates = f", {method.coordinates} coordinates" if method.coordinates else ""
    return Validation(
        verdict=verdict.word,
        summary=verdict.summary + (f", as in {claim.name}" if claim.name and verdict.word == "pass" else ""),
        claim=f"{method.scheme.name} with step {brief(method.step)} on {case.system.name}{coordinates}",
        arithmetic=f"{case.arithmetic.name} ({case.basis})",
        bits=case.bits,
        digits=case.digits,
        intervals=len(case) - 1,
        checks=tuple(_check(case, each) for each in found.values() if each.counts),
        accumulated=accumulated,
        truncation=truncated,
        diagnosis=verdict.diagnosis,
        notes=tuple(case.notes),
        smallest_error_caught=verdict.smallest_error_caught
        and real_to_digits(verdict.smallest_error_caught, 2),
    )


def _a_force_explains(case: Case, intervals: list[Interval]) -> bool:
    work, note = Work(SEARCH_WORK), CUT_SHORT.format("a fault in the forces")
    cause = diagnose(intervals, forces_only=True, work=work)
    if not cause and work.cut_short and note not in case.notes:
        case.notes.append(note)
    return bool(cause)


def _unless_a_force_explains(case: Case, found: dict[int, Finding]) -> dict[int, Finding]:
    """Count the intervals that were put down to encounters, if a fault in the forces explains them."""
    excused = [each.interval for each in found.values() if each.kind == "encounter"]
    if not excused or any(each.comparison.ratio <= 1 for each in found.values()):
        return found
    if not _a_force_explains(case, [excused[k] for k in evenly_spaced(len(excused), 3)]):
        return found
    return {
        row: each._replace(kind="plain") if each.kind == "encounter" else each for row, each in found.items()
    }


def _add_notes(case: Case, found: dict[int, Finding]) -> None:
    kinds = {each.kind for each in found.values()}
    if any(each.kind == "plain" and each.interval.legs[1:] for each in found.values()):
        kinds.add("short")
    case.notes += [note for kind, note in _NOTES.items() if kind in kinds]
    case.encounters = sum(each.kind == "encounter" for each in found.values())
    if case.encounters:
        case.notes.append(
            f"In {case.encounters:,} of {len(found):,} intervals the rows leave the map, and the bodies come "
            "close enough that the code may have switched to its method for encounters. Its files do not "
            "say whether it did, so a fault in those intervals is not ruled out."
        )


def _check(case: Case, found: Finding) -> Check:
    error, allowed, part = found.comparison
    row = found.interval.last
    return Check(
        to_fraction(row.t),
        row.place,
        *part_name(case.system, part),
        real_to_digits(error, 3),
        real_to_digits(allowed, 3),
    )


def _from_first_row(
    case: Case, method: Method, found: dict[int, Finding], budget: int, flow: TrueFlow | None
) -> tuple[Series, Series]:
    """Their error against the unbroken map, and its own against the true flow, as far as the budget goes."""
    intervals = []
    for row in range(1, min(len(case), len(found) + 1)):
        interval = found[row].interval if row in found else case.interval(method, row - 1, row)
        intervals.append(interval if row in found else interval.taking(Clock(interval).plain()[0]))
        if (budget := budget - intervals[-1].steps) < 0:
            intervals.pop()
            break
    exact_map = unbroken(intervals)
    rows = list(range(1, len(exact_map) + 1))
    accumulated = series(case, rows, [case.state(row) for row in rows], exact_map)
    if flow is None or not rows:
        return accumulated, ()
    spans = accumulate(sum(step * steps for step, steps in interval.legs) for interval in intervals)
    true = flow.after(0, case.state(0), list(spans)[: len(rows)])
    if len(true) < len(rows):
        case.notes.append(f"The true flow stopped: {flow.stop}.")
    return accumulated, series(case, rows, exact_map, true)
