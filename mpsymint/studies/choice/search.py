"""The order in which runs are made: rank many schemes on a short span, then measure the best on the whole."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.exact import Exact, log10
from mpsymint.core.flows import Flows
from mpsymint.errors import ComputationError
from mpsymint.limits import MAX_STEPS
from mpsymint.studies.choice.candidates import Candidate, compositions_of
from mpsymint.studies.choice.curves import ErrorCurve, tidy_count
from mpsymint.studies.choice.reference import LOG_TWO
from mpsymint.studies.choice.trials import LOOKS, Trials, TrialTooLong
from mpsymint.systems.protocol import System

SHOWN = 4
"""The number of schemes in a result: the answer and its runners-up."""
_FINALISTS = 6  # the schemes that go on from the short span to the long one
_AIM, _ACCEPTED = math.log10(0.85), math.log10(0.95)  # of the wanted error; the gap is for round-off
# An answer that no run confirms aims this far below the error, by whether its step or its span is new.
_EXTRAPOLATED_STEP_MARGIN = math.log10(2)
_EXTRAPOLATED_SPAN_MARGIN = math.log10(4)
_NEARBY, _CLEAR_MISS = 1.01, math.log10(2)  # 1% more steps should not give twice the wanted error
_CHEAP_WORK = 2_000_000  # kicks times variables, which take about a second


class Setting(NamedTuple):
    """A way to run, with the logarithm of the error that it gives."""

    candidate: Candidate
    steps: int
    bits: int
    log_error: float
    confirmed: bool

    @property
    def cost(self) -> int:
        """The number of kicks in the run."""
        return self.candidate.cost(self.steps)


def short_span(system: System, until: Exact) -> Exact:
    """Return the span on which schemes are first ranked: `until`, halved until it holds only a few orbits."""
    orbits = max(4, 128 // len(system.initial(64)))
    span, shortest = until, orbits * system.orbital_time()
    while system.has_timescale() and abs(span) >= 2 * shortest:
        span /= 2
    return span


def precision_at_least(bits: float) -> int:
    """Return the lowest precision on offer that has this many bits.

    They are the multiples of 16, with 53 and 113 for the double and quadruple precision of processors.

    >>> [precision_at_least(bits) for bits in (10, 54, 65, 97, 113, 114)]
    [53, 64, 80, 113, 113, 128]
    """
    return 53 if bits <= 53 else 113 if 96 < bits <= 113 else math.ceil(bits / 16) * 16


class Search:
    """One search for the cheapest settings. It makes the same runs on any machine, until time runs out."""

    def __init__(self, system: System, flows: Flows, trials: Trials, log_wanted: float) -> None:
        self._flows, self._trials, self._wanted = flows, trials, log_wanted
        self._until, self._bits = trials.reference.until, precision_at_least(trials.reference.bits)
        self._orbit, self._size = system.orbital_time(), len(system.initial(64))
        self.was_cut_short = False
        """Whether the time budget kept a promising scheme from being measured."""
        self.tried: list[Candidate] = []
        """The schemes that were run."""
        self.measured_until: Exact = self._until
        """The span of the runs from which the settings come."""
        self.left_out: list[str] = []
        """The reason for each scheme with rounded weights that has no place in the result."""
        self.nearby_miss: Setting | None = None
        """A run with a few more steps than the answer that clearly misses the error, if there is one."""

    def cheapest(self, candidates: Sequence[Candidate], short: Exact, compose: bool) -> list[Setting]:
        """Return the cheapest settings of the best few schemes, the answer first."""
        deadline = self._trials.deadline
        self._allow(0.5, deadline)
        curves = self._ranked_on(short, candidates, compose)
        self._allow(0.6, deadline)
        if (span := self._longest_affordable(curves)) != short:
            longer = self._finalists_on(span, curves)
            curves = longer if math.isfinite(longer[0].cost_needed()) else curves
        self._trials.deadline, self.measured_until = deadline, curves[0].span
        self.was_cut_short |= self.measured_until != self._until
        settings: list[Setting] = []
        for curve in curves[:SHOWN]:
            if curve.steps_needed() * float(self._until / curve.span) < MAX_STEPS / 2:
                settings += filter(None, [self._setting(curve)])
            elif curve is curves[0] and math.isfinite(curve.steps_needed()):
                raise ComputationError(
                    f"the best scheme would need about {MAX_STEPS:.0e} steps or more: ask for a larger "
                    "error, or shorten the span"
                )
            if len(settings) == 1:  # the runners-up get only part of the time that the answer leaves
                self._allow(0.3, deadline)
        self.left_out = [
            f"no run of {curve.candidate.scheme.name} reached the error in the time allowed, and its weights "
            "may be rounded too coarsely: give them with more digits, or name a scheme without :published"
            for curve in curves[:SHOWN]
            if self._is_coarse(curve.candidate) and all(s.candidate != curve.candidate for s in settings)
        ]
        if not settings and self.left_out:
            raise ComputationError(self.left_out[0])
        if not settings:
            self._trials.reference.refuse_fast_growth(self.measured_until)
            raise ComputationError(
                "no scheme's error fell steadily with its step in the time allowed, as happens in chaos and "
                "when a close encounter needs a very short step: raise --max-seconds, shorten the span, or "
                "use the truth command (true_flow in Python), which adapts its step"
            )
        settings.sort(key=lambda setting: (not setting.confirmed, setting.cost, setting.bits))
        self._trials.deadline = deadline
        self.nearby_miss = self._nearby_miss(settings[0]) if settings[0].confirmed else None
        return settings

    def _is_coarse(self, candidate: Candidate) -> bool:
        """Tell whether rounded weights may stop the error's fall too early, so that only a run can tell."""
        return bool(rounding := candidate.scheme.rounding) and log10(rounding) > self._wanted

    def _nearby_miss(self, best: Setting) -> Setting | None:
        """Run the answer with a few more steps, and return that run if it shows that the answer was lucky."""
        steps = math.ceil(best.steps * _NEARBY)
        with suppress(TrialTooLong):
            error = self._trials.log_error(best.candidate, self._until, steps, best.bits)
            if self._wanted + _CLEAR_MISS < error < math.inf:
                return best._replace(steps=steps, log_error=error)
        return None

    def _allow(self, share: float, deadline: float) -> None:
        """Let the runs that follow use this share of the time that is left."""
        self._trials.deadline = deadline - (1 - share) * max(0, deadline - time.monotonic())

    def _curve(self, candidate: Candidate, span: Exact, first: float) -> ErrorCurve:
        """Return a curve over this span, which is not yet measured and will start with `first` steps."""
        ceiling, multiple = self._trials.reference.log_ceiling(span), 1 if span == self._until else LOOKS
        return ErrorCurve(candidate, span, self._wanted + _AIM, ceiling, first, multiple)

    def _first_steps(self, curve: ErrorCurve, span: Exact) -> float:
        """Return the steps with which to start measuring a curve's scheme over a longer span."""
        return curve.first_steps_over(span, self._trials.reference.log_ceiling(span))

    def _ranked_on(self, span: Exact, candidates: Sequence[Candidate], compose: bool) -> list[ErrorCurve]:
        """Measure the candidates over a span, and compose the best for as long as that pays."""
        orbits, curves = float(min(abs(span) / self._orbit, 1000)), list[ErrorCurve]()
        while candidates:
            curves += [self._curve(c, span, orbits * max(1, 8 / c.kicks_per_step)) for c in candidates]
            curves = self._race(curves, SHOWN if span == self._until else _FINALISTS)
            known = {curve.candidate.scheme for curve in curves}
            composed = compositions_of(_worth_composing(curves, orbits) if compose else (), self._flows)
            candidates = [candidate for candidate in composed if candidate.scheme not in known]
        self.tried = [curve.candidate for curve in curves if curve.errors]
        return curves

    def _race(self, curves: list[ErrorCurve], places: int) -> list[ErrorCurve]:
        """Measure each curve while it may yet be among the cheapest few, and return all, the cheapest first.

        The cheapest run is always made next, so that all schemes have had a fair turn if time runs out.
        """
        while True:
            curves = sorted(curves, key=ErrorCurve.cost_needed)
            to_beat = curves[:places][-1].cost_needed()
            waiting = [
                (curve, steps)
                for curve in curves
                if curve.least_cost() < to_beat and (steps := curve.next_steps())
            ]
            if not waiting:
                return curves
            curve, steps = min(waiting, key=lambda pair: pair[0].candidate.cost(pair[1]))
            try:
                curve.errors[steps] = self._trials.log_error(curve.candidate, curve.span, steps, self._bits)
            except TrialTooLong:
                self.was_cut_short = True
                return curves

    def _longest_affordable(self, curves: Sequence[ErrorCurve]) -> Exact:
        """Return the longest span on which the true flow is known and the best schemes can be measured."""
        span = self._trials.reference.reached
        # A curve takes three runs, each with twice the steps of the last, and so seven times the first.
        while span != curves[0].span and not self._trials.can_afford(
            sum(7 * curve.candidate.kicks_per_step * self._first_steps(curve, span) for curve in curves[:2])
        ):
            span /= 2
        return span

    def _finalists_on(self, span: Exact, ranked: Sequence[ErrorCurve]) -> list[ErrorCurve]:
        """Measure the best schemes over a longer span, with more of the others if runs are cheap."""
        curves, work = [], 0.0
        for place, curve in enumerate(ranked):
            first = self._first_steps(curve, span)
            work += 3 * first * curve.candidate.kicks_per_step * self._size
            if place < SHOWN or work < _CHEAP_WORK or (place < _FINALISTS and work < 10 * _CHEAP_WORK):
                curves.append(self._curve(curve.candidate, span, first))
        return self._race(curves, SHOWN)

    def _setting(self, curve: ErrorCurve) -> Setting | None:
        """Turn a curve into a setting, which a run confirms if there is time for one.

        A run that misses the error is repeated with more bits, and then with more steps. The result is None
        if no run confirms it and it cannot be extrapolated either.
        """
        candidate, reference, is_whole = curve.candidate, self._trials.reference, curve.span == self._until
        needed = curve.steps_needed() * float(self._until / curve.span)
        steps = curve.passing if is_whole and curve.passing else tidy_count(self._until, needed)
        bits, error = self._bits_for(candidate.cost(steps), hopeful=True), -math.inf
        with suppress(TrialTooLong):
            while reference.reached == self._until and steps <= MAX_STEPS:
                safe_bits = self._bits_for(candidate.cost(steps), hopeful=False)
                if bits < safe_bits and not self._trials.can_afford(3 * candidate.cost(steps)):
                    bits = safe_bits
                    self.was_cut_short = True
                error = self._trials.log_error(candidate, self._until, steps, bits)
                if error <= self._wanted + _ACCEPTED:
                    return Setting(candidate, steps, bits, error, confirmed=True)
                needed = steps * max(1.02, 10 ** ((min(error, 0) - self._wanted - _AIM) / candidate.order))
                if bits < safe_bits:
                    bits = precision_at_least(bits + 1)
                else:
                    steps = tidy_count(self._until, needed)
        self.was_cut_short = True
        margin = _EXTRAPOLATED_STEP_MARGIN if is_whole else _EXTRAPOLATED_SPAN_MARGIN
        steps = tidy_count(self._until, needed * 10 ** (margin / candidate.order))
        has_left_orbit = error > reference.log_ceiling(reference.reached)
        if (
            has_left_orbit
            or reference.grows_fast(curve.span)
            or steps > MAX_STEPS
            or self._is_coarse(candidate)
        ):
            return None
        aim = self._wanted + _AIM - margin
        if curve.passing and not is_whole:
            steps = self._tried_on_part(curve, steps, aim)
        bits = self._bits_for(candidate.cost(steps), hopeful=False)
        return Setting(candidate, steps, bits, aim, confirmed=False)

    def _tried_on_part(self, curve: ErrorCurve, steps: int, aim: float) -> int:
        """Return the steps of the whole span, raised until their length meets `aim` on the curve's own span.

        The run that passed may have been lucky, since two terms of the error can cancel at one step.
        """
        with suppress(TrialTooLong):
            while True:
                part = LOOKS * math.ceil(steps * curve.span / self._until / LOOKS)
                excess = self._trials.log_error(curve.candidate, curve.span, int(part), self._bits) - aim
                if excess <= _ACCEPTED - _AIM:
                    break
                steps = tidy_count(self._until, steps * 10 ** (min(excess, 2) / curve.candidate.order))
        return steps

    def _bits_for(self, kicks: int, hopeful: bool) -> int:
        """Return a precision whose round-off should stay below the wanted error over this many kicks.

        A hopeful guess, which a run must confirm, takes it that rounding errors mostly cancel. Otherwise they
        are taken to add up. Either way the digits that `run` prints must be enough to show the error.
        """
        lost = self._trials.reference.log_sensitivity + (-1.5 if hopeful else 1 + math.log10(kicks))
        bits = precision_at_least((lost - self._wanted) / LOG_TWO)
        while digits_in(bits) < 2 - self._wanted:
            bits = precision_at_least(bits + 1)
        return bits


def _worth_composing(ranked: Sequence[ErrorCurve], orbits: float) -> list[Candidate]:
    """Return the best scheme of each order, if its step is so short that two more orders may repay."""
    best: dict[int, ErrorCurve] = {}
    for curve in ranked:
        if curve.candidate.order > 2 and curve.candidate.scheme.symmetric:
            best.setdefault(curve.candidate.order, curve)
    many = max(16 * orbits, 3)  # a composition takes three steps of its base at least
    return [curve.candidate for curve in best.values() if many < curve.steps_needed() < math.inf]
