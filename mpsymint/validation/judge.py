"""From what the intervals show to a verdict."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import round_trip_digits
from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import scientific
from mpsymint.errors import ComputationError, listed, shown
from mpsymint.integrator.plan import Method
from mpsymint.validation import power
from mpsymint.validation.case import Case, evenly_spaced
from mpsymint.validation.diagnosis import SEARCH_WORK, diagnose, what_is_known
from mpsymint.validation.distances import difference
from mpsymint.validation.findings import Finding, finding
from mpsymint.validation.interval import MARGINAL, USELESS, Gauge, Leg
from mpsymint.validation.work import Work

_COARSEST_PRINTED = mpq(1, 10**7)
_FEWEST_MARGINAL_FAILURES = 3
_GAUGES = 6
_STEPS_GAUGED = 3000
CUT_SHORT = (
    "The search for {} was cut short by its limit on work: rows that are closer together let it finish."
)


class Verdict(NamedTuple):
    word: str
    summary: str
    diagnosis: str | None = None
    smallest_error_caught: Exact | None = None


def judge(case: Case, method: Method, found: dict[int, Finding]) -> Verdict:
    work = Work(SEARCH_WORK)
    verdict = _verdict(case, method, found, work)
    if work.cut_short:
        case.notes.append(CUT_SHORT.format("the cause"))
    return verdict


def _verdict(case: Case, method: Method, found: dict[int, Finding], work: Work) -> Verdict:
    name, counted = method.scheme.name, {row: each for row, each in found.items() if each.counts}
    failed = {row: each for row, each in counted.items() if each.comparison.ratio > 1}
    if failed and all(map(_clock_may_explain, failed.values())):
        return Verdict(
            "inconclusive",
            "the equations depend on the time, and the rows' times have too few digits to say when each "
            "interval starts: print them in full",
        )
    many = len(failed) >= max(_FEWEST_MARGINAL_FAILURES, len(counted) / 3)
    if many or any(each.comparison.ratio > MARGINAL for each in failed.values()):
        summary = f"this is not {name} to round-off{_who_follows(case, list(failed.values()))}"
        return Verdict("fail", summary, _cause(case, method, counted, failed, work))
    if unplaced := [each for each in found.values() if each.kind == "unplaced"]:
        if cause := diagnose([each.interval for each in _spread(unplaced, 3)], work=work):
            return Verdict("fail", f"this is not {name} to round-off", cause)
        return Verdict(
            "inconclusive",
            f"short steps hide in {len(unplaced):,} intervals, and their places were not found: save a "
            "snapshot after each integrate(), or use exact_finish_time=0",
        )
    if case.start_error:
        cause = f"the first row is off by {scientific(case.start_error, 2)}: give the system that you ran"
        return Verdict(
            "fail", f"the steps are {name}, but the start is not that of {case.system.name}", cause
        )
    if drifting := [each for each in found.values() if each.kind == "drift"]:
        return Verdict(
            "inconclusive",
            f"{len(drifting):,} of {len(found):,} intervals are beyond the usual round-off, but within what "
            "a strongly biased one could gather: write rows more often",
        )
    if failed:
        return Verdict(
            "inconclusive",
            f"{len(failed):,} of {len(counted):,} intervals are a little beyond the allowance, as a "
            "right code's "
            "can be: write rows more often, or for longer",
        )
    if not counted:
        return Verdict(
            "inconclusive",
            "no interval follows the map, and in each the bodies come close enough that the "
            "code may have left it on purpose: write rows more often",
        )
    return _agreed(case, name, list(counted.values()))


def _who_follows(case: Case, failed: list[Finding]) -> str:
    worst = max(failed, key=lambda each: each.comparison.ratio)
    chosen = [worst, *(each for each in _spread(failed, 3) if each is not worst)]
    on, off = (
        listed(shown(case.system.names[body]) for body in bodies) if bodies else ""
        for bodies in power.followers([each.interval for each in chosen])
    )
    return f": the map is followed by {on}, but not by {off}" if on and off else ""


def _smallest_error_caught(found: list[Finding]) -> Exact:
    """Return the largest allowance, with the further probes that a mismatch would get if they are cheap."""
    widest = max(found, key=lambda each: each.widest)
    if widest.interval.steps > _STEPS_GAUGED:
        return widest.widest
    gauge = Gauge(widest.interval)
    with suppress(ComputationError):
        gauge.widen()
    return gauge.widest


def _clock_may_explain(found: Finding) -> bool:
    """Return whether the mismatch is within what the rounding of the rows' printed times can cause."""
    interval, system = found.interval, found.interval.method.system
    if system.start_time is None or not interval.start_time % interval.method.step:
        return False
    blur = interval.first.clock_blur
    longer = interval.taking([*interval.legs, Leg(blur and blur + interval.last.clock_blur, 1)])
    try:
        gauge, ends = Gauge(interval), (interval.run(delay=blur), longer.run())
    except ComputationError:
        return False
    effect = sum(gauge.worst(difference(system, end, gauge.exact)).ratio for end in ends)
    return bool(found.comparison.ratio <= 2 * effect)


def _spread(found: Sequence[Finding], count: int) -> list[Finding]:
    return [found[k] for k in evenly_spaced(len(found), count)]


def _agreed(case: Case, name: str, found: list[Finding]) -> Verdict:
    typical = sorted(each.comparison.allowed for each in found)[len(found) // 2]
    count = max(3, min(_GAUGES, _STEPS_GAUGED // max(1, found[0].interval.steps)))
    gauges = [Gauge(each.interval) for each in _spread(found, count)]
    for gauge in gauges:
        if gauge.worst().ratio > 1:
            gauge.widen()
    alike, unsure = (
        power.lookalikes(gauges[:: 1 + len(gauges) // 4]),
        not case.arithmetic.known and case.bits == 24,
    )
    needed, stated = round_trip_digits(53 if unsure else case.bits), case.row_digits or case.recording.blur
    if case.digits and case.digits < needed - 3 and not stated:
        hidden = f"{case.digits} digits hide faults below {scientific(typical, 1)}"
        if alike or typical > _COARSEST_PRINTED:
            rivals = f", and {' or '.join(alike)} would look the same" if alike else ""
            return Verdict(
                "inconclusive", f"too few digits to tell: {hidden}{rivals}; print {needed} or more"
            )
        case.notes.append(f"The file's {hidden}: print {needed} to test down to round-off.")
    elif stated:
        precision = f"{case.row_digits} digits in the rows" if case.row_digits else case.recording.precision
        case.notes.append(f"With {precision}, a fault below {scientific(typical, 1)} does not show.")
    if typical > USELESS:
        return Verdict("inconclusive", "round-off alone can spoil a whole interval: write rows more often")
    effects = power.kick_effects(gauges)
    if unseen := [body for body, effect in effects.items() if effect <= 1]:
        whose = listed(shown(case.system.names[body]) for body in unseen if body is not None)
        return Verdict(
            "inconclusive",
            f"the rows would pass as well without the kicks{whose and ' of '}{whose}, which are lost in the "
            "round-off: use more precision, heavier perturbers, or rows farther apart",
        )
    work = Work(power.RIVAL_WORK)
    if not effects:
        case.notes.append("On this system the kicks vanish, so only the drift is checked, and no scheme.")
    elif len(gauges) >= 3 and (rival := power.better_fit(gauges, work)):
        summary = "the rows are within the allowance, but another claim fits much better: use a longer step"
        return Verdict("inconclusive", summary, rival)
    if work.cut_short:
        case.notes.append(CUT_SHORT.format("a claim that fits better"))
    if unfelt := power.unseen_forces(gauges):
        case.notes.append(
            f"The rows would pass as well without the {' or the '.join(unfelt)}, which is lost in the "
            "round-off, so that is not checked: make it stronger, or write rows farther apart."
        )
    if alike and effects:
        case.notes.append(
            f"At this step {' or '.join(alike)} would pass too: a longer step tells them apart."
        )
    return Verdict("pass", f"this is {name} to round-off", None, _smallest_error_caught(found))


def _cause(
    case: Case, method: Method, found: dict[int, Finding], failed: dict[int, Finding], work: Work
) -> str:
    first, last_row = min(failed), len(case) - 1
    if failed.keys() <= {first, first + 1} and first < last_row:
        over_it = finding(case.interval(method, first - 1, first + 1), case.row(0).t, None)
        if over_it.comparison.ratio <= 1:
            return f"one corrupted row, at {case.row(first).place}: the rows on either side of it agree"
    worst = max(failed.values(), key=lambda each: each.comparison.ratio)
    passed = [each for row, each in found.items() if row not in failed and each.kind == "plain"]
    chosen = [
        worst,
        *(each for each in _spread(list(failed.values()), 3) if each is not worst),
        *_spread(passed, 2),
    ]
    if suspect := diagnose([each.interval for each in chosen], work=work):
        return suspect
    known = what_is_known(list(failed.values()), len(found), work.cut_short)
    if len(failed) == 1 and len(found) > 2 and first in (1, last_row):
        end = case.row(0 if first == 1 else last_row).place
        return f"{known}. One interval alone disagrees, so the row at {end} may be corrupted"
    return known
