"""Runs at halved steps and halved ε, and what their local slopes show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, binary_exponent, largest, log10, to_exact
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.integrator.plan import Method
from mpsymint.jobs.sweep import Job, Sweeper
from mpsymint.reports.report import monomial
from mpsymint.studies.survey import Survey
from mpsymint.studies.windows import EPS_LADDER_STEPS, HALVINGS, Window, predicted_powers, steps_in

TOLERANCE = 0.02
_NEAR_ROUND_OFF = 1000


class Point(NamedTuple):
    step: Real
    eps: Real
    error: Real


@dataclass(frozen=True)
class Regime:
    """A range in which one term should lead. Pairs are (in τ, in ε)."""

    predicted: tuple[int, int]
    measured: tuple[float, float] | None
    """The local slopes at the shortest step and the smallest ε. None where a fit would mislead."""
    verdict: str
    """It is "confirmed", "differs", or a reason to withhold both, such as "terms mix"."""
    note: str
    bits: int
    span: Real
    by_step: tuple[Point, ...]
    by_eps: tuple[Point, ...]

    @property
    def local_slopes(self) -> tuple[list[float | None], list[float | None]]:
        return _local_slopes(self.by_step), _local_slopes(self.by_eps)


def _local_slopes(points: Sequence[Point]) -> list[float | None]:
    errors = [to_exact(point.error) for point in points]
    return [round(log10(a / b) / log10(mpq(2)), 4) if a and b else None for a, b in pairwise(errors)]


class _Slope(NamedTuple):
    last: float
    change: float
    """From the local slope before. As the runs converge, that is two to four times as far off."""

    @classmethod
    def of(cls, points: Sequence[Point]) -> "_Slope":
        *_, before, last = _local_slopes(points)
        return cls(last or 0.0, float("inf") if before is None or last is None else abs(last - before))

    def is_near(self, power: int) -> bool:
        return abs(self.last - power) <= TOLERANCE and self.change <= 6 * TOLERANCE

    @property
    def settled(self) -> bool:
        return self.is_near(round(self.last)) and self.change <= 3 * TOLERANCE


@dataclass(frozen=True)
class Ladders:
    method: Method
    changes: Callable[..., Any]
    orbit: Survey
    bits: int | None
    """Those that the user asked for."""
    sweeper: Sweeper
    not_small: str | None = None
    """Why ε is no small parameter. Only the classical order can then be judged."""

    def measure(self, window: Window) -> Regime:
        """Every run is sampled at the same times, so that the maxima are comparable."""
        method, steps = self.method, steps_in(self.orbit.span, window.step)
        growth = self.orbit.spread * int((steps * 2**HALVINGS * method.scheme.cost) ** 0.5)
        bits = self.bits or 64 * (2 + max(0, -binary_exponent(window.smallest_error / growth)) // 64)
        by_step = [(2**k, window.eps) for k in range(HALVINGS + 1)]
        by_eps = [(EPS_LADDER_STEPS, window.eps / 2**k) for k in range(HALVINGS + 1)]
        grid = sorted({*by_step, *by_eps}, reverse=True)
        runs = [method.changed(system=method.system.with_eps(eps), step=window.step / n) for n, eps in grid]
        jobs = [Job(self.changes, run, (steps * n, n, bits)) for run, (n, _) in zip(runs, grid)]
        errors = [largest(series) for series in self.sweeper.results(jobs, "slopes")]
        points = {
            (n, eps): Point(
                real_to_digits(window.step / n, 20), real_to_digits(eps, 20), real_to_digits(error, 8)
            )
            for (n, eps), error in zip(grid, errors)
        }
        ladders = [tuple(points[key] for key in keys) for keys in (by_step, by_eps)]
        in_tau, in_eps = map(_Slope.of, ladders)
        verdict, note = self._judge(window, in_tau, in_eps, min(errors), round_off=growth / 2**bits)
        if self.orbit.span < self.orbit.orbit:
            note += (
                f". The span is {brief(self.orbit.span / self.orbit.orbit, 2)} of an orbit, "
                "as a whole one has a passage too brief to resolve in reasonable time"
            )
        return Regime(
            window.term,
            (in_tau.last, in_eps.last) if verdict in ("confirmed", "differs") else None,
            verdict=verdict,
            note=note,
            bits=bits,
            span=real_to_digits(steps * window.step, 20),
            by_step=ladders[0],
            by_eps=ladders[1],
        )

    def _judge(
        self, window: Window, in_tau: _Slope, in_eps: _Slope, smallest: Exact, round_off: Exact
    ) -> tuple[str, str]:
        (power, eps_power), orbit = window.term, self.orbit
        found = f"slope {in_tau.last:.3f} in tau and {in_eps.last:.3f} in eps"
        if smallest < _NEAR_ROUND_OFF * round_off:
            return (
                "round-off near",
                f"round-off is about {scientific(round_off, 1)}, so no fit: raise the precision",
            )
        if not self.not_small and in_tau.is_near(power) and in_eps.is_near(eps_power):
            return "confirmed", found
        rounding = self.method.scheme.rounding
        strength = 1 if self.not_small else orbit.kicked * window.eps / orbit.eps
        if smallest < 100 * rounding * strength and not in_tau.is_near(power):
            return "rounded weights", (
                f"the weights look rounded, so terms of up to {scientific(rounding, 1)} are left that should "
                "cancel, and they hide this one: give more digits, or the scheme's name"
            )
        resolved = window.step <= 4 * orbit.passage
        lowest = (
            min(predicted_powers(self.method)) if window.rival else power
        )  # where terms mix, any may show
        if resolved and in_tau.settled and round(in_tau.last) < lowest:
            return "differs", f"{found}: a flow or the energy may be wrong"
        if self.not_small:
            order = f"is the classical order, {power}" if in_tau.is_near(power) else "is no fit either"
            return "eps not small", (
                f"{self.not_small}, so powers of eps mean nothing. The slope {in_tau.last:.3f} in tau {order}"
            )
        return self._why_withheld(window, in_tau, found, resolved)

    def _why_withheld(self, window: Window, in_tau: _Slope, found: str, resolved: bool) -> tuple[str, str]:
        rival = window.rival
        if window.absent or (not rival and in_tau.settled and round(in_tau.last) > window.term[0]):
            return "term absent", "its brackets vanish on this system, so a later term leads"
        if rival and rival[1] > window.term[1] and rival[0] >= window.term[0]:
            return "eps not small", f"{monomial(*rival)} matters here too, so no fit: lower eps"
        if rival:
            return "terms mix", (
                f"{monomial(*rival)} matters here too, so no fit: give a shorter step, or change eps"
            )
        if not resolved:
            return "terms mix", (
                f"a passage takes about {brief(self.orbit.passage, 2)}, so at this step higher powers of tau "
                "matter too: shorten the step, or leave it out"
            )
        return (
            "not settled",
            f"the local slopes are still changing, at {found}: shorten the step, or lower eps",
        )
