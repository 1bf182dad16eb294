"""Measure chaos by the largest Lyapunov exponent and by MEGNO (Cincotta and Simó 2000).

Both come from one tangent vector δ, which is the offset of an infinitely close orbit::

    Y(t) = (2/t) ∫ s (ln |δ|)′ ds = 2 ln |δ(t)| − (2/t) ∫ ln |δ| ds,    MEGNO = (1/t) ∫ Y ds.

Nearby regular orbits have slightly different periods, so they drift apart linearly in time. This is called
shear, and MEGNO then tends to 2. In chaos with the exponent λ, MEGNO grows as λt/2.
"""

import math
import random
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import choose_bits
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, log10, to_exact, to_fraction
from mpsymint.arithmetic.printing import brief, exact_text, table_text
from mpsymint.compiler.backends import explain_slowness
from mpsymint.errors import InputError
from mpsymint.integrator.plan import Plan, method_for, plan_for
from mpsymint.integrator.solver import MapSolver
from mpsymint.progress import progress_bar
from mpsymint.reports.labels import Markup, time_label, with_unit
from mpsymint.reports.panels import Axis, Panel
from mpsymint.reports.timed_report import Layout, TimedReport
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System, SystemLike
from mpsymint.systems.tangent import Tangent, natural_scales
from mpsymint.systems.times import exact_time
from mpsymint.type_names import JsonObject

_BITS = 64
_SAMPLES = 2000
_FEWEST_STEPS = 20
_POINTS_KEPT = 200
_CHAOTIC_MEGNO = 5
_FEWEST_FOLDINGS = 5
"""Chaos must raise ln |δ| by this much after the first quarter of a run. Linear growth adds only 1.4."""
_FEWEST_ORBITS = 100
_LONGEST_TIME = 10**150
_LN10 = math.log(10)


class Point(NamedTuple):
    """The measures of chaos at one time of the run."""

    t: Fraction
    growth: float
    """The natural logarithm of the factor by which the tangent vector has grown since the start."""
    exponent: float
    """The slope of `growth` from t/10 to t. The start is left out, since the vector is still turning
    there."""
    megno: float
    """MEGNO, averaged from the start to this time."""


@dataclass(frozen=True, repr=False)
class Lyapunov(TimedReport):
    """The report of `lyapunov`: whether the motion is chaotic, and how many digits it costs.

    The verdict is one of these.

    - "chaotic": MEGNO is over 5, and the tangent vector grew by e⁵ after the first quarter of the run. An
      unstable equilibrium counts as chaotic.
    - "regular": over at least 100 turns of the quickest orbit, MEGNO settled below 2.5 and the vector grew
      about linearly. A slower chaos may still be hidden.
    - "too short": the run shows neither.

    The plot shows the exponent and MEGNO against time, beside those of regular motion.
    """

    run: str
    """A line that says what was run."""
    convergence: tuple[Point, ...]
    """The measures at up to 200 times, which show whether they have converged."""
    uncertainty: float
    """The exponent's standard error, from its scatter over nine parts of the run."""
    verdict: str
    """One of the verdicts above."""
    span: Fraction
    """The time for which the printed report forecasts the digits lost."""

    @property
    def exponent(self) -> float:
        """The largest Lyapunov exponent, per unit of time.

        Unless the verdict is "chaotic", it may show only the linear drift of nearby regular orbits, which
        gives about 2.6/t.
        """
        return self.convergence[-1].exponent

    @property
    def megno(self) -> float:
        """MEGNO at the end of the run. It tends to 2 for most regular motion, and keeps growing in chaos."""
        return self.convergence[-1].megno

    def digits_lost(self, span: ExactLike) -> tuple[float, float]:
        """Return by how many digits an error at t = 0 grows over a span of time.

        Args:
            span: The length of time, which may carry a unit. It may be longer than the run.

        Returns:
            The likely number of digits, and a pessimistic one. The second allows for the exponent's
            uncertainty, and for a chaos that is too slow to show in the run.

        Example:
            >>> import mpsymint as ms
            >>> top = ms.lyapunov(ms.Pendulum(eps=4, q0=0, p0=0), "SABA2", step="0.05", steps=400)
            >>> round(top.digits_lost(100)[0])
            87
        """
        span, end = self._exact_span(span), abs(to_exact(self.convergence[-1].t))
        _check_in_range(end, span)
        seen = (
            max([0.0, *(point.growth for point in self.convergence if abs(to_exact(point.t)) <= span)])
            / _LN10
        )
        if span <= end:
            return seen, seen
        beyond, rate = float(span - end) / _LN10, max(0.0, self.exponent)
        if self.verdict == "chaotic":
            seen = max(seen, rate * float(end) / _LN10)  # δ may have started across the fastest direction
            return seen + rate * beyond, seen + (rate + 2 * self.uncertainty) * beyond
        shear = seen + log10(span / end)
        return shear, shear + max(rate + 2 * self.uncertainty, 1 / float(end)) * beyond

    def _summary(self) -> str:
        """Return the verdict in words."""
        if self.verdict == "chaotic":
            return f"Chaotic, with a Lyapunov time of {1 / self.exponent:.3g}."
        if self.verdict == "regular":
            return (
                "Regular so far: nearby orbits drift apart no faster than linearly in time, and the exponent "
                "shows only that drift."
            )
        return (
            "This run is too short to tell chaos from the linear drift of nearby regular orbits. "
            "Make it ten times as long."
        )

    def _text(self) -> str:
        points = self.convergence
        shown = dict.fromkeys(
            min(points, key=lambda p: abs(p.t - points[-1].t / 2**k)) for k in range(4, -1, -1)
        )
        rows = [(brief(to_exact(p.t), 6), f"{p.exponent:.4g}", f"{p.megno:.3f}") for p in shown]
        likely, most = self.digits_lost(self.span)
        worst = f", and up to {most:.1f}" if most > likely + 0.05 else ""
        if worst and self.verdict != "chaotic":
            worst += " if the run hides a slower chaos"
        return "\n".join(
            [
                self.run,
                self._summary(),
                f"Largest exponent {self.exponent:.4g} +- {self.uncertainty:.1g} per unit of time; MEGNO "
                f"{self.megno:.3f}",
                table_text([("t", "exponent", "MEGNO"), *rows]),
                f"A span of {brief(to_exact(self.span))} costs {likely:.1f} digits{worst}.",
            ]
        )

    def _data(self) -> JsonObject:
        likely, most = self.digits_lost(self.span)
        return {
            **{key: getattr(self, key) for key in ("run", "exponent", "uncertainty", "megno", "verdict")},
            "summary": self._summary(),
            "span": exact_text(to_exact(self.span)),
            "digits_lost": likely,
            "digits_lost_at_most": most,
            "convergence": [
                point._asdict() | {"t": exact_text(to_exact(point.t))} for point in self.convergence
            ],
        }

    def _layout(self) -> Layout:
        unit, points = self._time_unit, self.convergence
        ends = points[0].t, points[-1].t
        rate = with_unit("Lyapunov exponent", unit and Markup(f"{unit}$^{{-1}}$"))
        exponent = Panel(Axis(time_label(unit, ends[1] < 0), log=True), Axis(rate, log=True))
        exponent.add([(p.t, p.exponent) for p in points if p.exponent > 0], "measured")
        # If |δ| grows in proportion to t, then ln |δ| gains ln 10 between t/10 and t.
        regular = Markup(r"regular motion, $2.6/t$")
        exponent.add([(t, Fraction(_LN10 / 0.9) / t) for t in ends], regular, "guide")
        megno = Panel(Axis(time_label(unit)), Axis("MEGNO"))
        megno.add([(p.t, p.megno) for p in points], "measured")
        megno.add([(t, 2) for t in ends], "regular motion, 2", "guide")
        return [[exponent, megno]], f"{self.run}: {self.verdict}"


def lyapunov(
    system: SystemLike,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    steps: int | None = None,
    until: ExactLike | None = None,
    span: ExactLike | None = None,
    digits: int | None = None,
    bits: int | None = None,
    coordinates: str | None = None,
    backend: str = "auto",
    progress: bool = False,
) -> Lyapunov:
    """Measure how fast nearby orbits move apart, and return that with the digits that a span of time costs.

    The report has the largest Lyapunov exponent, and MEGNO (the mean exponential growth factor of nearby
    orbits), of the scheme's map. The manual's page on precision studies explains both.

    Args:
        system: The system. It must have a map, so an `ODE` will not do.
        scheme: A `Scheme`, or its name.
        step: The step, as in `integrate`.
        steps: The number of steps, which is at least 20.
        until: The end of the run, in place of `steps`. The run takes the whole steps that fit.
        span: The time for which to forecast the digits lost, which may carry a unit. By default it is the end
            of the run.
        digits: The working precision in digits.
        bits: The working precision in bits, in place of `digits`. The default is 64.
        coordinates: How N bodies are split, as in `integrate`.
        backend: Where the arithmetic runs, as in `integrate`.
        progress: Whether to show a progress bar, on a terminal or in a notebook.

    Example:
        A pendulum that stands on its head falls away from there at the rate √ε.

        >>> import mpsymint as ms
        >>> top = ms.lyapunov(ms.Pendulum(eps=4, q0=0, p0=0), "SABA4", step="0.01", steps=2000)
        >>> top.verdict, round(top.exponent, 3)
        ('chaotic', 2.0)
    """
    plan = plan_for(method_for(system, scheme, step, coordinates, backend), steps, until, None)
    system = plan.method.system
    if plan.steps < _FEWEST_STEPS:
        raise InputError(
            f"{plan.steps} steps are too few to measure an exponent: give {_FEWEST_STEPS} or more"
        )
    span = abs(plan.until if span is None else exact_time(system, span, "the span"))
    _check_in_range(abs(plan.until), span)
    bits = _BITS if digits is None and bits is None else choose_bits(digits, bits)
    samples = min(_SAMPLES, plan.steps)
    counts = [k * plan.steps // samples for k in range(samples + 1)]
    growth = [0.0, *_log_growth(plan, counts[1:], bits, progress)]
    y = [2 * (x - mean) for x, mean in zip(growth, _running_means(counts, growth))]
    megno, tau = _running_means(counts, y), abs(float(plan.method.step))

    def slope(first: int, last: int) -> float:
        return (growth[last] - growth[first]) / (counts[last] - counts[first]) / tau

    kept = sorted({max(1, round(samples * k / _POINTS_KEPT)) for k in range(1, _POINTS_KEPT + 1)})
    points = (
        Point(to_fraction(counts[k] * plan.method.step), growth[k], slope(k // 10, k), megno[k]) for k in kept
    )
    parts = [slope(*pair) for pair in pairwise(k * samples // 10 for k in range(1, 11))]
    # |δ| swings with the orbit, so compare its peaks in the last half and in the first quarter.
    gained = max(growth[samples // 2 :]) - max(growth[: samples // 4 + 1])
    verdict = "too short"
    if megno[-1] > _CHAOTIC_MEGNO and gained > _FEWEST_FOLDINGS and slope(samples // 10, samples) > 0:
        verdict = "chaotic"
    elif (
        abs(plan.until) >= _FEWEST_ORBITS * system.orbital_time()
        and max(megno[samples // 2 :]) < 2.5
        and gained < 2
    ):
        verdict = "regular"
    run = f"{plan.method}, {plan.steps:,} steps at {bits} bits"
    uncertainty = statistics.stdev(parts) / 3
    return Lyapunov(run, tuple(points), uncertainty, verdict, to_fraction(span), _units=system.known_units())


def _check_in_range(end: Exact, span: Exact) -> None:
    """Refuse times at which the exponent or the forecast, which are doubles, would overflow."""
    if not mpq(1, _LONGEST_TIME) < end < _LONGEST_TIME:
        raise InputError(f"a run to t = {brief(end)} has no exponent that fits a double: change the units")
    if span > end * _LONGEST_TIME:
        raise InputError(f"the span is over {_LONGEST_TIME:.0e} times as long as the run: give a shorter one")


def _log_growth(plan: Plan, counts: list[int], bits: int, progress: bool) -> Iterator[float]:
    """Yield ln |δ(t)/δ(0)| after each of these numbers of steps.

    Our numbers have a much wider range than doubles, so δ never needs rescaling.
    """
    system = plan.method.system
    units = natural_scales(system, system.initial(bits))
    tangent = Tangent(system, _direction(system, units))

    def size(vector: Values) -> float:
        return log10(sum((x / unit) ** 2 for x, unit in zip(vector, units))) * _LN10 / 2

    solver = MapSolver(plan.method.changed(system=tangent).map(bits), tangent.initial(bits))
    solver.expect(plan.until)
    first = size(tangent.vector)
    began = time.monotonic()
    with progress_bar("lyapunov", progress) as show:
        for count in counts:
            values = solver.reach(count * plan.method.step) or ()
            yield size(values[len(units) :]) - first
            show(count / plan.steps)
            explain_slowness(began, plan.method.backend)


def _direction(system: System, units: Values) -> Values:
    """Return a random first tangent vector, which will turn towards the direction of fastest growth.

    For N bodies it leaves the barycentre as it is, since a moving barycentre would look like shear.
    """
    draw = random.Random(0)
    vector: list[Exact] = [unit * mpq(draw.randint(-1000, 1000), 1000) for unit in units]
    if isinstance(system, NBody):
        for k in range(6):
            vector[k] = -sum(m * x for m, x in zip(system.gm[1:], vector[6 + k :: 6])) / system.gm[0]
    return tuple(vector)


def _running_means(times: list[int], values: list[float]) -> list[float]:
    """Return the mean of the values from time zero to each time, by the trapezoidal rule."""
    areas = accumulate((b - a) * (x + y) / 2 for (a, b), (x, y) in zip(pairwise(times), pairwise(values)))
    return [values[0], *(area / t for area, t in zip(areas, times[1:]))]
