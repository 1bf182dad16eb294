"""Measure the slopes of one term by halving the step and ε, and judge them against the prediction.

A local slope is log₂ of the ratio of the errors of two successive runs. It tends to the term's power.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, binary_exponent, largest, log10, to_exact
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.integrator.plan import Method
from mpsymint.jobs.sweep import Job, Sweeper
from mpsymint.reports.report import monomial
from mpsymint.storage.pickles import restore
from mpsymint.studies.measure import ChangesOfRun
from mpsymint.studies.slope_ranges import EPS_STEP_DIVISOR, HALVINGS, TermRange, predicted_powers, steps_in
from mpsymint.studies.slope_survey import OrbitSurvey

TOLERANCE = 0.02
"""How far a measured slope may be from the predicted power."""
_NEAR_ROUND_OFF = 1000


class SlopePoint(NamedTuple):
    """One run of a `Regime`."""

    step: Real
    """The run's step τ."""
    eps: Real
    """The run's ε."""
    error: Real
    """The largest error during the run."""


Point = SlopePoint  # the name in released pickles


@dataclass(frozen=True)
class Regime:
    """The measurement of one term of the remainder, in a range of τ and ε where it should be the largest.

    The manual's page on precision studies lists the verdicts.
    """

    predicted: tuple[int, int]
    """The term's power of τ and its power of ε."""
    measured: tuple[float, float] | None
    """The last local slopes in τ and in ε, or None if they would mislead."""
    verdict: str
    """The outcome, in a word or two."""
    note: str
    """A sentence that explains the verdict, and says what to change if there is no fit."""
    bits: int
    """The working precision of the runs."""
    span: Real | None
    """The time that each run covers. An early release's pickle does not hold it."""
    by_step: tuple[SlopePoint, ...]
    """The runs at one ε, each with half the step of the one before."""
    by_eps: tuple[SlopePoint, ...]
    """The runs at one step, each with half the ε of the one before."""

    def __setstate__(self, state: object) -> None:
        restore(self, state, {}, span=None)

    @property
    def local_slopes(self) -> tuple[list[float | None], list[float | None]]:
        """The slopes between successive runs of `by_step` and of `by_eps`, or None where an error is zero."""
        return _local_slopes(self.by_step), _local_slopes(self.by_eps)


def _local_slopes(points: Sequence[SlopePoint]) -> list[float | None]:
    """Return log₂ of the ratio of each error to the next, or None where one of the two is zero."""
    errors = [to_exact(point.error) for point in points]
    return [round(log10(a / b) / log10(mpq(2)), 4) if a and b else None for a, b in pairwise(errors)]


class _Slope(NamedTuple):
    """The last local slope of a series of runs, and how much it is still changing."""

    last: float
    change: float
    """Its distance from the slope before, which is two to four times as far from the limit."""

    @classmethod
    def of(cls, points: Sequence[SlopePoint]) -> "_Slope":
        """Return the slope of these runs."""
        *_, before, last = _local_slopes(points)
        return cls(last or 0.0, float("inf") if before is None or last is None else abs(last - before))

    def is_near(self, power: int) -> bool:
        """Tell whether the local slopes converge to this power."""
        return abs(self.last - power) <= TOLERANCE and self.change <= 6 * TOLERANCE

    @property
    def settled(self) -> bool:
        """Whether the local slopes have converged to some whole number."""
        return self.is_near(round(self.last)) and self.change <= 3 * TOLERANCE


@dataclass(frozen=True)
class SlopeRuns:
    """The settings that the measurements of all the terms share."""

    method: Method
    changes: ChangesOfRun
    orbit: OrbitSurvey
    bits: int | None
    """The precision that the user asked for, or None to choose one for each term."""
    sweeper: Sweeper
    not_small: str | None = None
    """The reason why ε is not a small parameter, if it is not. Only the order in τ can then be judged."""

    def measure(self, term_range: TermRange) -> Regime:
        """Make the runs of one range, and return their slopes with a verdict.

        Every run is sampled at the same times, so that their largest errors can be compared.
        """
        method, steps = self.method, steps_in(self.orbit.span, term_range.step)
        growth = self.orbit.spread * int((steps * 2**HALVINGS * method.scheme.cost) ** 0.5)
        bits = self.bits or 64 * (2 + max(0, -binary_exponent(term_range.smallest_error / growth)) // 64)
        by_step = [(2**k, term_range.eps) for k in range(HALVINGS + 1)]
        by_eps = [(EPS_STEP_DIVISOR, term_range.eps / 2**k) for k in range(HALVINGS + 1)]
        grid = sorted({*by_step, *by_eps}, reverse=True)
        runs = [
            method.changed(system=method.system.with_eps(eps), step=term_range.step / n) for n, eps in grid
        ]
        jobs = [Job(self.changes, run, (steps * n, n, bits)) for run, (n, _) in zip(runs, grid)]
        errors = [largest(series) for series in self.sweeper.results(jobs, "slopes")]
        points = {
            (n, eps): SlopePoint(
                real_to_digits(term_range.step / n, 20), real_to_digits(eps, 20), real_to_digits(error, 8)
            )
            for (n, eps), error in zip(grid, errors)
        }
        series = [tuple(points[key] for key in keys) for keys in (by_step, by_eps)]
        in_tau, in_eps = map(_Slope.of, series)
        verdict, note = self._judge(term_range, in_tau, in_eps, min(errors), round_off=growth / 2**bits)
        if self.orbit.span < self.orbit.orbit:
            note += (
                f". The span is {brief(self.orbit.span / self.orbit.orbit, 2)} of an orbit, "
                "as a whole one has a passage too brief to resolve in reasonable time"
            )
        return Regime(
            term_range.term,
            (in_tau.last, in_eps.last) if verdict in ("confirmed", "differs") else None,
            verdict=verdict,
            note=note,
            bits=bits,
            span=real_to_digits(steps * term_range.step, 20),
            by_step=series[0],
            by_eps=series[1],
        )

    def _judge(
        self, term_range: TermRange, in_tau: _Slope, in_eps: _Slope, smallest: Exact, round_off: Exact
    ) -> tuple[str, str]:
        """Return the verdict on the slopes, and a note that explains it."""
        (power, eps_power), orbit = term_range.term, self.orbit
        found = f"slope {in_tau.last:.3f} in tau and {in_eps.last:.3f} in eps"
        if smallest < _NEAR_ROUND_OFF * round_off:
            return (
                "round-off near",
                f"round-off of about {scientific(round_off, 1)} is too near the error for a fit: "
                "raise the precision",
            )
        if not self.not_small and in_tau.is_near(power) and in_eps.is_near(eps_power):
            return "confirmed", found
        rounding = self.method.scheme.rounding
        strength = 1 if self.not_small else orbit.moved_by_kicks * term_range.eps / orbit.eps
        if smallest < 100 * rounding * strength and not in_tau.is_near(power):
            return "rounded weights", (
                f"the weights look rounded, so terms of up to {scientific(rounding, 1)} are left that should "
                "cancel, and they hide this one: give more digits, or the scheme's name"
            )
        resolved = term_range.step <= 4 * orbit.passage
        # Where terms mix, the slope of any of them may show.
        lowest = min(predicted_powers(self.method)) if term_range.competitor else power
        if resolved and in_tau.settled and round(in_tau.last) < lowest:
            return "differs", f"{found}: a flow or the energy may be wrong"
        if self.not_small:
            order = (
                f"is the classical order, {power}"
                if in_tau.is_near(power)
                else "does not show the classical order either"
            )
            return "eps not small", (
                f"{self.not_small}, so powers of eps mean nothing. The slope {in_tau.last:.3f} in tau {order}"
            )
        return self._why_withheld(term_range, in_tau, found, resolved)

    def _why_withheld(
        self, term_range: TermRange, in_tau: _Slope, found: str, resolved: bool
    ) -> tuple[str, str]:
        """Return the verdict and the note for slopes that neither confirm nor contradict the prediction."""
        competitor = term_range.competitor
        if term_range.absent or (
            not competitor and in_tau.settled and round(in_tau.last) > term_range.term[0]
        ):
            return "term absent", "its brackets vanish on this system, so a later term leads"
        if competitor and competitor[1] > term_range.term[1] and competitor[0] >= term_range.term[0]:
            return (
                "eps not small",
                f"{monomial(*competitor)} also matters here, so no slope is fitted: lower eps",
            )
        if competitor:
            return "terms mix", (
                f"{monomial(*competitor)} also matters here, so no slope is fitted: "
                "give a shorter step, or change eps"
            )
        if not resolved:
            return "terms mix", (
                f"the fastest passage takes about {brief(self.orbit.passage, 2)}, so at this step higher "
                "powers of tau matter too: shorten the step, or leave it out"
            )
        return (
            "not settled",
            f"the local slopes are still changing, at {found}: shorten the step, or lower eps",
        )
