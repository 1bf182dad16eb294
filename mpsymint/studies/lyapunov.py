"""Measure chaos by Lyapunov exponents and by MEGNO (Cincotta and Simó 2000).

The largest exponent and MEGNO come from one tangent vector δ, the offset of an infinitely close orbit::

    Y(t) = (2/t) ∫ s (ln |δ|)′ ds = 2 ln |δ(t)| − (2/t) ∫ ln |δ| ds,    MEGNO = (1/t) ∫ Y ds.

Nearby regular orbits have slightly different periods, so they drift apart linearly in time. This is called
shear, and MEGNO then tends to 2. In chaos with the exponent λ, MEGNO grows as λt/2.
"""

import math
import statistics
import time
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import choose_bits
from mpsymint.arithmetic.exact import Exact, ExactLike, decimal_exponent, log10, to_exact, to_fraction
from mpsymint.arithmetic.printing import brief, decimal, exact_text, round_to_place, table_text
from mpsymint.compiler.backends import checked_backend, explain_slowness
from mpsymint.errors import InputError
from mpsymint.integrator.plan import method_for, plan_for
from mpsymint.limits import MAX_STEPS
from mpsymint.progress import progress_bar
from mpsymint.reports.labels import Markup, time_label, with_unit
from mpsymint.reports.panels import Axis, Panel
from mpsymint.reports.timed_report import Layout, TimedReport
from mpsymint.schemes.scheme import Scheme
from mpsymint.studies.tangent_growth import log_growths
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.formulas.ode import ODE
from mpsymint.systems.protocol import System, SystemLike, check_equations_are_known, checked_system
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
_SHEAR = _LN10 / 0.9
"""If |δ| grows in proportion to t, then ln |δ| gains ln 10 between t/10 and t, at this rate over t."""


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

    The plot shows the exponent and MEGNO against time, beside those of regular motion, and the spectrum if
    it was measured.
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
    spectrum: tuple[float, ...] | None = None
    """All the exponents, largest first, or None if they were not asked for."""
    spectrum_uncertainty: tuple[float, ...] | None = None
    """The standard error of each of them, or 2.6/t if that is more."""
    _spectra: tuple[tuple[float, ...], ...] = ()
    """The spectrum at each time of `convergence`."""
    _t0: Fraction = Fraction(0)

    @property
    def _points(self) -> list[Point]:
        """The points of `convergence`, with their times counted from the start."""
        return [point._replace(t=point.t - self._t0) for point in self.convergence]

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
        span, end = self._exact_span(span), abs(to_exact(self._points[-1].t))
        _check_in_range(end, span)
        seen = max([0.0, *(point.growth for point in self._points if abs(to_exact(point.t)) <= span)]) / _LN10
        if span <= end:
            return seen, seen
        beyond, rate = float(span - end) / _LN10, max(0.0, self.exponent)
        if self.verdict == "chaotic":
            seen = max(seen, rate * float(end) / _LN10)  # δ may have started across the fastest direction
            return seen + rate * beyond, seen + (rate + 2 * self.uncertainty) * beyond
        shear = seen + log10(span / end)
        return shear, shear + max(rate + 2 * self.uncertainty, 1 / float(end)) * beyond

    @property
    def _contracts(self) -> bool:
        """Whether the largest exponent is clearly negative."""
        return self.exponent < -_margin(self.uncertainty, self._points[-1].t)

    def _summary(self) -> str:
        """Return the verdict in words."""
        if self.verdict == "chaotic":
            return f"Chaotic, with a Lyapunov time of {1 / self.exponent:.3g}."
        if self.verdict == "regular" and self._contracts:
            return "Regular so far: nearby orbits approach each other exponentially."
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
        points = self._points
        shown = dict.fromkeys(
            min(points, key=lambda p: abs(p.t - points[-1].t / 2**k)) for k in range(4, -1, -1)
        )
        end, rows = points[-1].t, []
        for p in shown:
            margin = _margin(self.uncertainty * math.sqrt(end / p.t), p.t)
            rows.append((brief(to_exact(self._t0 + p.t), 6), _rounded(p.exponent, margin), f"{p.megno:.3f}"))
        largest = _with_margin(self.exponent, _margin(self.uncertainty, end))
        spectrum = ", ".join(map(_with_margin, self.spectrum or (), self.spectrum_uncertainty or ()))
        likely, most = self.digits_lost(self.span)
        worst = f", and up to {most:.1f}" if most > likely + 0.05 else ""
        if worst and self.verdict != "chaotic":
            worst += " if the run hides a slower chaos"
        return "\n".join(
            [
                self.run,
                self._summary(),
                f"Largest exponent {largest} per unit of time; MEGNO {self.megno:.3f}",
                *([f"Spectrum {spectrum}"] if spectrum else []),
                table_text([("t", "exponent", "MEGNO"), *rows]),
                f"A span of {brief(to_exact(self.span))} costs {likely:.1f} digits{worst}.",
            ]
        )

    def _data(self) -> JsonObject:
        likely, most = self.digits_lost(self.span)
        return {
            **{key: getattr(self, key) for key in ("run", "exponent", "uncertainty", "megno", "verdict")},
            **{key: getattr(self, key) for key in ("spectrum", "spectrum_uncertainty") if self.spectrum},
            "summary": self._summary(),
            "span": exact_text(to_exact(self.span)),
            "digits_lost": likely,
            "digits_lost_at_most": most,
            "convergence": [
                point._asdict() | {"t": exact_text(to_exact(point.t))} for point in self.convergence
            ],
        }

    def _layout(self) -> Layout:
        unit, points = self._time_unit, self._points
        ends = points[0].t, points[-1].t
        rate = with_unit("Lyapunov exponent", unit and Markup(f"{unit}$^{{-1}}$"))
        since = Markup("time since the start, $|t - t_0|$") if self._t0 else None
        times = Axis(since or time_label(unit, ends[1] < 0), log=True)
        exponent = Panel(times, Axis(rate, log=not self._contracts))
        exponent.add([(p.t, p.exponent) for p in points if p.exponent > 0 or self._contracts], "measured")
        if not self._contracts:
            regular = Markup(r"regular motion, $2.6/t$")
            exponent.add([(t, Fraction(_SHEAR) / t) for t in ends], regular, "guide")
        megno = Panel(Axis(time_label(unit)), Axis("MEGNO"))
        megno.add([(self._t0 + p.t, p.megno) for p in points], "measured")
        megno.add([(self._t0 + t, 2) for t in ends], "regular motion, 2", "guide")
        spectrum = Panel(times, Axis(rate), "Spectrum")
        for curve in zip(*self._spectra):
            spectrum.add(zip((p.t for p in points), curve))
        return [
            [exponent, megno, spectrum] if self.spectrum else [exponent, megno]
        ], f"{self.run}: {self.verdict}"


def _margin(standard_error: float, t: Fraction) -> float:
    """Return the uncertainty of an exponent. A run cannot tell a rate below that of shear from zero."""
    return max(standard_error, _SHEAR / abs(float(t)))


def _rounded(exponent: float, margin: float) -> str:
    """Write an exponent down to the place of its uncertainty's first digit."""
    place = int(f"{margin:.0e}".partition("e")[2])
    value = round_to_place(to_exact(exponent), place)
    return decimal(value, decimal_exponent(value) - place + 1) if value else "0"


def _with_margin(exponent: float, margin: float) -> str:
    return f"{_rounded(exponent, margin)} +- {_rounded(margin, margin)}"


def lyapunov(
    system: SystemLike,
    scheme: str | Scheme | None = None,
    *,
    step: ExactLike | None = None,
    steps: int | None = None,
    until: ExactLike | None = None,
    spectrum: bool = False,
    span: ExactLike | None = None,
    digits: int | None = None,
    bits: int | None = None,
    coordinates: str | None = None,
    backend: str = "auto",
    progress: bool = False,
) -> Lyapunov:
    """Measure how fast nearby orbits move apart, and return that with the digits that a span of time costs.

    The report has the largest Lyapunov exponent, and MEGNO (the mean exponential growth factor of nearby
    orbits). The manual's page on precision studies explains both.

    Args:
        system: The system.
        scheme: A `Scheme`, or its name, to measure its map. By default the true flow is measured.
        step: The scheme's step, as in `integrate`.
        steps: The number of the scheme's steps, which is at least 20.
        until: The end of the run, in place of `steps`. A scheme takes the whole steps that fit.
        spectrum: Whether to measure all the exponents, of which there is one for each variable.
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
    system, method = checked_system(system), None
    bits = _BITS if digits is None and bits is None else choose_bits(digits, bits)
    if scheme is None:
        if any(given is not None for given in (step, steps, coordinates)):
            raise InputError(
                "a step, a number of steps and coordinates belong to a scheme: name one, or give only until "
                "to follow the true flow"
            )
        end = _end_of_flow(system, until)
        ticks = int(min(max(8 * abs(end) / system.timescale(), _POINTS_KEPT), _SAMPLES))
        tick = end / ticks
        run = f"The true flow of {system.name} to t = {brief(system.t0 + end)} at {bits} bits"
    else:
        if isinstance(system, ODE) or (isinstance(system, Hamiltonian) and system.parts is None):
            raise InputError(
                f"{system.name} has no map, since it is not split into A and B: leave out the scheme and "
                "the step, and give until, to follow its true flow"
            )
        if step is None:
            raise InputError(
                "a scheme needs a step: give one, or leave out the scheme to follow the true flow"
            )
        plan = plan_for(method_for(system, scheme, step, coordinates, backend), steps, until, None)
        method, tick, ticks, end = plan.method, plan.method.step, plan.steps, plan.until
        if ticks < _FEWEST_STEPS:
            raise InputError(
                f"{ticks} steps are too few to measure an exponent: give {_FEWEST_STEPS} or more"
            )
        run = f"{method}, {ticks:,} steps at {bits} bits"
    span = abs(end if span is None else exact_time(system, span, "the span"))
    _check_in_range(abs(end), span)
    samples = min(_SAMPLES, ticks)
    counts = [k * ticks // samples for k in range(samples + 1)]
    vectors, backend = system.variable_count if spectrum else 1, checked_backend(backend)
    growths, began = [[0.0] * vectors], time.monotonic()
    with progress_bar("lyapunov", progress) as show:
        for row in log_growths(system, method, [k * tick for k in counts[1:]], vectors, bits, backend):
            show(len(growths) / samples)
            growths.append(row)
            explain_slowness(began, backend)
    growth = [row[0] for row in growths]
    y = [2 * (x - mean) for x, mean in zip(growth, _running_means(counts, growth))]
    megno, tau = _running_means(counts, y), abs(float(tick))

    def slope(first: int, last: int, vector: int = 0) -> float:
        return (growths[last][vector] - growths[first][vector]) / (counts[last] - counts[first]) / tau

    def standard_error(vector: int) -> float:
        parts = pairwise(k * samples // 10 for k in range(1, 11))
        return statistics.stdev(slope(first, last, vector) for first, last in parts) / 3

    kept = sorted({max(1, round(samples * k / _POINTS_KEPT)) for k in range(1, _POINTS_KEPT + 1)})
    points = tuple(Point(to_fraction(counts[k] * tick), growth[k], slope(k // 10, k), megno[k]) for k in kept)
    # |δ| swings with the orbit, so compare its peaks in the last half and in the first quarter.
    gained = max(growth[samples // 2 :]) - max(growth[: samples // 4 + 1])
    verdict = "too short"
    if megno[-1] > _CHAOTIC_MEGNO and gained > _FEWEST_FOLDINGS and slope(samples // 10, samples) > 0:
        verdict = "chaotic"
    elif (
        abs(end) >= _FEWEST_ORBITS * system.orbital_time() and max(megno[samples // 2 :]) < 2.5 and gained < 2
    ):
        verdict = "regular"
    t0 = to_fraction(system.t0)
    dated = tuple(point._replace(t=t0 + point.t) for point in points)
    report = Lyapunov(
        run, dated, standard_error(0), verdict, to_fraction(span), _t0=t0, _units=system.known_units()
    )
    if not spectrum:
        return report
    order = sorted(range(vectors), key=lambda vector: -slope(samples // 10, samples, vector))
    spectra = tuple(tuple(slope(k // 10, k, vector) for vector in order) for k in kept)
    margins = tuple(_margin(standard_error(vector), points[-1].t) for vector in order)
    return replace(report, spectrum=spectra[-1], spectrum_uncertainty=margins, _spectra=spectra)


def _end_of_flow(system: System, until: ExactLike | None) -> Exact:
    """Check that the system's true flow can be followed to this time, and return the time."""
    check_equations_are_known(system)
    if until is None or not (end := exact_time(system, until, "until") - system.t0):
        raise InputError(
            "give the end of the run as until, which must not be " + ("t0" if system.t0 else "zero")
        )
    if system.has_timescale() and abs(end) > system.timescale() * MAX_STEPS:
        raise InputError(f"the run is over {MAX_STEPS:.0e} times the system's timescale: check the units")
    return end


def _check_in_range(end: Exact, span: Exact) -> None:
    """Refuse times at which the exponent or the forecast, which are doubles, would overflow."""
    if not mpq(1, _LONGEST_TIME) < end < _LONGEST_TIME:
        raise InputError(f"a run to t = {brief(end)} has no exponent that fits a double: change the units")
    if span > end * _LONGEST_TIME:
        raise InputError(f"the span is over {_LONGEST_TIME:.0e} times as long as the run: give a shorter one")


def _running_means(times: list[int], values: list[float]) -> list[float]:
    """Return the mean of the values from time zero to each time, by the trapezoidal rule."""
    areas = accumulate((b - a) * (x + y) / 2 for (a, b), (x, y) in zip(pairwise(times), pairwise(values)))
    return [values[0], *(area / t for area, t in zip(areas, times[1:]))]
