"""Say what the rows show of a code's round-off, what that means for a long run, and what they cannot show."""

import math
from collections.abc import Sequence
from contextlib import suppress
from statistics import median_high
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from mpsymint.arithmetic.context import round_trip_digits
from mpsymint.arithmetic.exact import Exact, decimal_exponent
from mpsymint.arithmetic.printing import brief, round_to_place, scientific
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.errors import listed
from mpsymint.type_names import FloatArray, JsonObject
from mpsymint.validation.intervals.allowance import USELESS_ALLOWANCE
from mpsymint.validation.intervals.results import IntervalResult
from mpsymint.validation.round_off.evidence import FEWEST_INTERVALS, Walk, rms, shows_compensation, walk_of
from mpsymint.validation.round_off.quantities import Differences, Quantity
from mpsymint.validation.rows.observed_run import ObservedRun
from mpsymint.validation.rows.spacing import evenly_chosen

_MOST_INTERVALS, _MOST_NUMBERS = 300, 10_000
_MOST_LAST_PLACES = 10**30  # a larger error might overflow the doubles of the statistics
_DRIFT_TO_EXCLUDE = 0.25  # last places in a step; cutting off each sum gives about twice as much, or more
_TELLING_INTERVALS, _TELLING_STEPS, _TELLING_TURN = 50, 400, 0.01
_HORIZONS = (10**6, 10**9)


class RoundOffQuality(NamedTuple):
    """What the rows show of a code's round-off."""

    per_step: Real | None
    """The error that a step adds, in units of the last place, or None if no interval could be compared."""
    biased: bool | None
    """Whether the errors have a preferred sign, or None if the rows cannot tell."""
    compensated: bool | None
    """Whether the state is held beyond its last place, or None if the rows cannot tell."""
    remarks: tuple[tuple[str, str], ...]
    """The label and the text of each line that the report prints about round-off."""

    def as_json(self) -> JsonObject:
        """Return the keys and values of the JSON form."""
        per_step = None if self.per_step is None else str(self.per_step)
        return self._asdict() | {"per_step": per_step, "remarks": dict(self.remarks)}


def judge_round_off(run: ObservedRun, results: Sequence[IntervalResult], is_map: bool) -> RoundOffQuality:
    """Return the findings, and add a warning to the notes if there is a bias.

    Unless `is_map` is set, the rows are not the claimed map, and their errors are more than round-off.
    """
    found = [each for each in results if each.error and each.interval.steps and each.shows_round_off]
    most = _MOST_NUMBERS // run.system.variable_count
    found = evenly_chosen(found, min(_MOST_INTERVALS, max(_TELLING_INTERVALS, most)))
    if not found:
        return RoundOffQuality(None, None, None, (("round-off", "not known, as no interval was compared"),))
    if not is_map:
        return _size_alone(run, found, "the rows are not the claimed map")
    if max(each.comparison.error for each in found) * 2**run.bits > _MOST_LAST_PLACES:
        return _size_alone(run, found, f"the rows are too coarse: print {round_trip_digits(run.bits)} digits")
    if median_high(each.largest_allowed for each in found) > USELESS_ALLOWANCE:
        return _size_alone(run, found, "the errors grow large between rows: write rows more often")
    with np.errstate(all="ignore"), suppress(ArithmeticError, ValueError):  # beyond the range of doubles
        differences = Differences(found)
        gauges, others = differences.quantities()
        if gauges:
            return _findings(run, found[0].interval.method.step, differences.steps, gauges, others)
    return _size_alone(run, found, "nothing in this system measures round-off: run another")


def _size_alone(run: ObservedRun, found: Sequence[IntervalResult], obstacle: str) -> RoundOffQuality:
    error = median_high(each.comparison.error / mpq(math.sqrt(each.interval.steps)) for each in found)
    per_step = real_to_digits(error * 2 ** (run.bits - 1), 2)
    return RoundOffQuality(per_step, None, None, (("round-off", f"not judged, because {obstacle}"),))


def _findings(
    run: ObservedRun, step: Exact, steps: FloatArray, gauges: list[Quantity], others: list[Quantity]
) -> RoundOffQuality:
    walks = [walk_of(each, steps, len(gauges + others)) for each in gauges + others]
    measures = walks[: len(gauges)]
    # The total energy is what users watch, so it is named and forecast if it can be.
    walks.sort(key=lambda walk: walk.quantity.name != "the energy")
    drifting = next((walk for walk in walks if walk.is_biased), None)
    unseen = max(walk.in_last_places(walk.least_drift) for walk in measures)
    could_show = len(steps) >= FEWEST_INTERVALS and unseen <= _DRIFT_TO_EXCLUDE
    biased = True if drifting else False if could_show else None

    signs = {shows_compensation(each, steps) for each in gauges}
    # Doubles that were only stored as singles look like compensated singles.
    is_stated = run.options.arithmetic is not None or run.options.bits_of_run
    knows_format = is_stated or (run.arithmetic.known and run.bits > 24)
    # Large errors in the other quantities have many causes, so they raise a doubt but prove nothing.
    is_clear = True in signs and all(shows_compensation(each, steps) is not False for each in others)
    compensated = False if False in signs else True if is_clear and knows_format else None

    size = max(
        walk.in_last_places(math.hypot(walk.scatter, walk.is_biased * walk.drift)) for walk in measures
    )
    # Where the rounding of the rows explains their errors, the steps may add much less.
    is_bound = all(rms(each.error) < 2 * rms(each.last_place + each.printing) for each in gauges)
    about = "at most" if is_bound else "about"
    per_step = real_to_digits(mpq(size), 2)
    bias = "the rows cannot tell"
    if drifting:
        amount = brief(mpq(drifting.in_last_places(drifting.drift)), 2)
        bias = f"yes: {drifting.quantity.name} drifts by {amount} units in each step"
        run.notes.append(
            "Warning: the round-off is biased, so it will outgrow random round-off in a long run. Look for a "
            "rounding mode other than to nearest, an iteration that stops early, or an imprecise constant."
        )
    elif could_show:
        bias = f"none shows, and a drift of {brief(mpq(unseen), 2)} units in each step would have"
    sums = {
        True: "compensated, or held in a wider format: plain sums would have left larger errors",
        False: "not compensated to any effect: the errors are as large as those of plain sums",
        None: "the rows cannot tell whether they are compensated",
    }
    remarks = [
        ("round-off", f"{about} {per_step} units in the last place for each step"),
        ("bias", bias),
        ("sums", sums[compensated]),
        ("growth", _growth(drifting or walks[0], measures, about, run.bits)),
    ]
    if biased is None or compensated is None:
        remarks.append(
            ("to tell", _telling_run(run, step, steps, gauges, biased is None, bool(knows_format)))
        )
    return RoundOffQuality(per_step, biased, compensated, tuple(remarks))


def _growth(lead: Walk, measures: Sequence[Walk], about: str, bits: int) -> str:
    """Say how the errors of one quantity and of the orbits' phases will grow, if the motion is regular."""

    def error(walk: Walk, steps: int) -> float:
        return math.hypot(walk.scatter * steps**0.5, walk.is_biased * walk.drift * steps) / walk.quantity.size

    def phase(walk: Walk, steps: int) -> float:
        """By Kepler's third law, a relative error of the energy makes one 3/2 as large in the mean motion."""
        return 1.5 * walk.quantity.mean_turn * steps * error(walk, steps) / (2 if walk.is_biased else 3**0.5)

    def figure(value: float) -> str:
        return scientific(mpq(value) / 2**bits, 1)

    law = "n" if lead.is_biased else "sqrt(n)"
    million, billion = (figure(error(lead, steps)) for steps in _HORIZONS)
    text = (
        f"over n steps the relative error of {lead.quantity.name} grows as {law}, to {about} {million} after "
        f"a million steps and {billion} after a billion"
    )
    if not lead.quantity.is_conserved:
        text += ", and the motion may magnify that"
    if any(walk.quantity.mean_turn for walk in measures):
        million, billion = (figure(max(phase(walk, steps) for walk in measures)) for steps in _HORIZONS)
        text += f"; without chaos, an orbit's phase is then off by {million} and {billion} radians"
    if not lead.is_biased and math.isfinite(lead.least_drift):
        hidden = figure(lead.least_drift * _HORIZONS[1] / lead.quantity.size)
        text += f"; a drift too small to show here could add {hidden} to the relative error after a billion"
    return text


def _telling_run(
    run: ObservedRun,
    step: Exact,
    steps: FloatArray,
    gauges: list[Quantity],
    needs_more: bool,
    knows_format: bool,
) -> str:
    """Say what run would decide the open questions. With `needs_more`, a bias is among them."""
    cures = []
    is_coarse = any(rms(each.printing) > rms(each.last_place) for each in gauges)
    if is_coarse or not (knows_format or run.arithmetic.known):
        cures.append(f"print {round_trip_digits(run.bits if knows_format else max(53, run.bits))} digits")
    elif not knows_format:
        cures.append("give --arithmetic single if the code computes in single precision")
    is_ample = len(steps) >= _TELLING_INTERVALS and steps.mean() >= _TELLING_STEPS
    turn = min(rms(each.turn) for each in gauges)
    if 2 * _TELLING_TURN < turn < math.inf or (is_ample and not cures):
        shorter = step * mpq(min(0.2, _TELLING_TURN / turn) if 0 < turn < math.inf else 0.2)
        cures.append(f"shorten the step to {brief(round_to_place(shorter, decimal_exponent(shorter)))}")
    if not is_ample:
        cures.append(f"write at least {_TELLING_INTERVALS + 1} rows that are {_TELLING_STEPS} steps apart")
    elif needs_more and len(steps) < _MOST_INTERVALS:
        cures.append(f"write {_MOST_INTERVALS} rows")
    return listed(cures)
