"""Measure how round-off grows with time at several precisions."""

import random
import statistics
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

from gmpy2 import mpq

from mpsymint.arithmetic.context import choose_bits, context
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, exact, largest, log10, to_exact, to_fraction
from mpsymint.arithmetic.printing import brief, exact_text, scientific, table_text
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.core.gravity import by_body, minus
from mpsymint.errors import ComputationError, InputError
from mpsymint.integrator.plan import Method, method_for
from mpsymint.jobs.sweep import Failure, Job, Sweeper, chosen_executor
from mpsymint.limits import MAX_ENSEMBLE, MAX_STEPS, whole_number
from mpsymint.reports.labels import Markup, time_label
from mpsymint.reports.panels import Axis, Panel
from mpsymint.reports.timed_report import Layout, TimedReport
from mpsymint.results.invariants import Monitor, length
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import PathLike
from mpsymint.studies.measure import has_energy, states_at
from mpsymint.systems.protocol import System, SystemLike
from mpsymint.systems.times import exact_time
from mpsymint.type_names import ExecutorLike, JsonObject

ErrorHistory: TypeAlias = list[tuple[Exact, Exact]]
"""The errors in energy and in phase of one orbit at one precision, at each sampled time."""

PRECISIONS = (24, 53, 64, 113, 237)
BROUWER = {"energy": 0.5, "phase": 1.5}
"""Brouwer's law: the power of time with which each error grows if the roundings are unbiased."""
_FORMATS = {"double": 53, "extended": 64, "quad": 113}
_REFERENCE_BITS = 100
_LEAST_NUDGE_ULPS = 16
_SATURATED = mpq(1, 30)
"""A phase error above this is too large to go on growing as a power of time."""
_FITTED_RANGE = 30
"""The ratio of the last time to the first in the fit of an exponent."""
_BIASED_EXPONENT = 1.6
_CHAOTIC_EXPONENT = 3


@dataclass(frozen=True)
class Growth:
    """How one error grows with time at one precision."""

    quantity: str
    """Either "energy", or "phase" for the error of the positions or variables. Both errors are relative."""
    bits: int
    """The working precision."""
    errors: tuple[Real, ...]
    """The root mean square of the error over the ensemble, at each of the report's `times`."""
    exponent: float | None
    """The power of time that fits the errors, or None if they vanish or become large too soon for a fit."""
    uncertainty: float | None
    """The exponent's standard error, by the jackknife, or None if there are too few orbits or no fit."""


@dataclass(frozen=True, repr=False)
class Roundoff(TimedReport):
    """The report of `roundoff`: how the errors grow, and the precision that a longer run would need.

    The plot shows each error times 2 to the power of its bits, against time and beside Brouwer's law.
    """

    description: str
    """A sentence that says what was run."""
    times: tuple[Fraction, ...]
    """The times at which the errors were measured."""
    growths: tuple[Growth, ...]
    """One entry for each quantity and precision. The energy comes first, and the precisions rise."""
    span: Fraction
    """The time for which the printed report forecasts the precision."""
    accuracy: Fraction
    """The error that the printed forecast aims at."""
    failures: tuple[str, ...]
    """A message for each orbit whose run failed, and which is left out of the averages."""
    plain: "Roundoff | None" = None
    """With compensated sums, the report on the same orbits with plain ones, at the highest precision."""

    def bits_needed(self, quantity: str, span: ExactLike, accuracy: ExactLike) -> int | None:
        """Return the precision at which the typical round-off stays below `accuracy` over a span of time.

        The errors of the most precise run are extended by their fitted power law, or by Brouwer's law if that
        is steeper. The forecast has no margin, and cannot foresee chaos that sets in after the run.

        Args:
            quantity: Either "energy" or "phase".
            span: The length of time, which may carry a unit.
            accuracy: The relative error that may be reached at its end.

        Returns:
            A number of bits. It is None if there is no fit, or if the growth looks chaotic and the span is
            longer than the run.

        Example:
            >>> import mpsymint as ms
            >>> found = ms.roundoff(ms.Pendulum(1, 2, 0), "SABA1", step=1, steps=30, bits=[53], workers=1)
            >>> found.bits_needed("energy", span=10**6, accuracy="1e-20") > 64
            True
        """
        found = [growth for growth in self.growths if growth.quantity == quantity]
        if not found:
            raise InputError(
                f"the quantity is one of {', '.join(sorted({g.quantity for g in self.growths}))}"
            )
        growth = max(found, key=lambda growth: growth.bits)
        return self._forecast(growth, *_checked_goal(self._exact_span(span), accuracy), BROUWER[quantity])

    def _forecast(self, growth: Growth, span: Exact, accuracy: Exact, least_exponent: float) -> int | None:
        """Return the bits needed if the error goes on growing as fitted, but with at least this exponent."""
        beyond = log10(span / to_exact(self.times[-1]))
        if growth.exponent is None or (beyond > 0 and self._chaotic):
            return None
        exponent = max(growth.exponent, least_exponent) if beyond > 0 else BROUWER[growth.quantity]
        excess = log10(to_exact(growth.errors[-1]) / accuracy) + exponent * beyond
        if self.plain and beyond < 0:
            # Rounding the start and the output sets a floor, so a shorter span need not have a smaller error.
            reached = bisect_left([abs(to_exact(t)) for t in self.times], span)
            if error := largest(map(to_exact, growth.errors[: reached + 1])):
                excess = log10(error / accuracy)
        return max(1, growth.bits + int(excess // log10(mpq(2))) + 1)

    @property
    def _chaotic(self) -> bool:
        """Whether the phase error of the most precise run grows too fast for regular motion."""
        return (self.growths[-1].exponent or 0) > _CHAOTIC_EXPONENT

    def _needed(self) -> dict[str, int | None]:
        """Return the bits that each quantity needs for the report's own span and accuracy."""
        return {g.quantity: self.bits_needed(g.quantity, self.span, self.accuracy) for g in self.growths}

    def _precision_needed(self, quantity: str) -> str | None:
        """Return the narrowest format that reaches the report's goal, or None if the run cannot tell.

        With compensated sums, the rounding of the start and the output can hide the round-off of the steps.
        The error then lies between its fitted power law and Brouwer's, and both must give the same format.
        """
        growth = [g for g in self.growths if g.quantity == quantity][-1]
        goal = to_exact(self.span), to_exact(self.accuracy)
        most = self._forecast(growth, *goal, BROUWER[quantity])
        least = self._forecast(growth, *goal, 0) if self.plain else most
        return _format_for(most) if most and least and _format_for(least) == _format_for(most) else None

    def _advice(self, quantity: str, bits: int) -> str:
        """Return sentences that say whether doubles are enough for a quantity, and if not, what is."""
        doubles, needed = "Compensated doubles" if self.plain else "Doubles", self._precision_needed(quantity)
        if needed == "double":
            text = f"{doubles} are enough for the {quantity}."
        elif needed:
            text = f"{doubles} are not enough for the {quantity}, which needs {needed} precision."
        else:
            text = (
                f"For the {quantity}, compensated sums need at most {bits} bits, or {_format_for(bits)} "
                "precision. The run is too short to tell whether less would do: give it more steps."
            )
        if plain := self.plain and self.plain.bits_needed(quantity, self.span, self.accuracy):
            text += f" With plain sums it needs {plain} bits, or {_format_for(plain)} precision."
        return text

    def _text(self) -> str:
        rows = [("error", "bits", "at the end", "exponent", "Brouwer")]
        for g in self.growths:
            fit = "no fit" if g.exponent is None else f"{g.exponent:.2f}"
            fit += "" if g.uncertainty is None else f" +- {g.uncertainty:.2f}"
            rows.append(
                (
                    g.quantity,
                    str(g.bits),
                    scientific(to_exact(g.errors[-1]), 3),
                    fit,
                    str(BROUWER[g.quantity]),
                )
            )
        needs = [f"{bits} bits for the {name}" for name, bits in self._needed().items() if bits]
        goal = f"an error below {scientific(to_exact(self.accuracy), 2)} at t = {brief(to_exact(self.span))}"
        lines = [self.description, table_text(rows)]
        phase = self.growths[-1]
        if self._chaotic:
            lines.append("The phase error grows much faster than Brouwer's law, as in chaos or an encounter.")
        elif (phase.exponent or 0) > _BIASED_EXPONENT + 2 * (phase.uncertainty or 0):
            lines.append("The errors grow faster than a random walk's, so a far forecast may be too low.")
        lines.append(f"For {goal}: {', '.join(needs) or 'no forecast; run as far as that time'}.")
        lines += [self._advice(name, bits) for name, bits in self._needed().items() if bits]
        return "\n".join(lines + [f"failed: {failure}" for failure in self.failures])

    def _data(self) -> JsonObject:
        wanted = {key: exact_text(to_exact(getattr(self, key))) for key in ("span", "accuracy")}
        needed, plain = self._needed(), self.plain
        return {
            "description": self.description,
            "compensated": plain is not None,
            "times": [exact_text(to_exact(t)) for t in self.times],
            "growths": [
                vars(g) | {"errors": list(map(str, g.errors)), "brouwer": BROUWER[g.quantity]}
                for g in self.growths
            ],
            "bits_needed": wanted | needed,
            "precision_needed": {name: self._precision_needed(name) for name in needed},
            "plain_bits_needed": {
                name: (plain or self).bits_needed(name, self.span, self.accuracy) for name in needed
            },
            "failures": self.failures,
        }

    def _layout(self) -> Layout:
        panels = [self._panel(quantity) for quantity in dict.fromkeys(g.quantity for g in self.growths)]
        return [panels], self.description

    def _panel(self, quantity: str) -> Panel:
        """Return the panel of one quantity's error against time, with a curve for each precision."""
        error = Markup(rf"{quantity} error $\times\ 2^{{\mathrm{{bits}}}}$")
        panel = Panel(Axis(time_label(self._time_unit, self.times[0] < 0), log=True), Axis(error, log=True))
        for growth in (g for g in self.growths if g.quantity == quantity):
            fit = "" if growth.exponent is None else f", slope {growth.exponent:.2f}"
            scaled = [to_exact(error) * 2**growth.bits for error in growth.errors]
            panel.add(zip(self.times, scaled), f"{growth.bits} bits{fit}", "marked line")
        if panel.curves:
            # The guide runs a little above the most precise run, which is the last to saturate.
            (t, y), power = panel.curves[-1].points[-1], BROUWER[quantity]
            label = Markup(rf"Brouwer's law, $t^{{{Fraction(power)}}}$")
            panel.add_power_law(power, (t, 3 * y), (self.times[0], t), label)
        return panel


def roundoff(
    system: SystemLike,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    steps: int,
    bits: Iterable[int] = PRECISIONS,
    ensemble: int = 16,
    span: ExactLike | None = None,
    accuracy: ExactLike = "1e-16",
    seed: int = 0,
    coordinates: str | None = None,
    compensated: bool = False,
    backend: str = "auto",
    workers: int | None = None,
    executor: ExecutorLike | int | None = None,
    cache: PathLike | None = None,
    progress: bool = False,
) -> Roundoff:
    """Measure how round-off grows at several precisions, and return it with a forecast of the bits needed.

    The same map is run at each precision, and compared with a run that has 100 bits more than the highest.
    The manual's page on precision studies describes the ensemble, the fit and Brouwer's law.

    Args:
        system: The system. It must have a map, so an `ODE` will not do.
        scheme: A `Scheme`, or its name.
        step: The step, as in `integrate`.
        steps: The number of steps in each run, which is at least 10.
        bits: The precisions to measure.
        ensemble: The number of nearby orbits.
        span: The time for which to forecast the precision, which may carry a unit. By default it is the end
            of the run.
        accuracy: The relative error that the forecast aims at.
        seed: The seed of the random numbers that pick the nearby orbits.
        coordinates: How N bodies are split, as in `integrate`.
        compensated: Whether to keep the state by compensated summation, as in `integrate`. The report then
            also says what plain sums would need.
        backend: Where the arithmetic runs, as in `integrate`.
        workers: The number of processes, as in `slopes`.
        executor: An executor to use instead, as in `slopes`.
        cache: A folder in which to keep finished runs, as in `slopes`.
        progress: Whether to show a progress bar, on a terminal or in a notebook.

    Raises:
        ComputationError: The run of every orbit failed.

    Example:
        >>> import mpsymint as ms
        >>> found = ms.roundoff(ms.Pendulum(1, 2, 0), "SABA2", step="0.1", steps=100, bits=[53], workers=1)
        >>> [growth.quantity for growth in found.growths]
        ['energy', 'phase']
    """
    method = method_for(system, scheme, step, coordinates, backend, compensated)
    system = method.system
    steps = whole_number(steps, "steps", 10, MAX_STEPS)
    ensemble = whole_number(ensemble, "ensemble", 1, MAX_ENSEMBLE)
    precisions = sorted(
        {choose_bits(None, each) for each in (bits if isinstance(bits, Iterable) else [bits])}
    )
    if not precisions:
        raise InputError("give at least one precision, such as bits=[53, 113]")
    span = steps * method.step if span is None else exact_time(system, span, "the span")
    span, accuracy = _checked_goal(abs(span), accuracy)
    seed = whole_number(seed, "the seed", 0, 2**63)
    method.warn_of_doubts()
    counts = _sample_counts(steps)
    jobs = [
        Job(member_errors, method, (counts, precisions, seed * MAX_ENSEMBLE + k)) for k in range(ensemble)
    ]
    outcomes = Sweeper(chosen_executor(workers, executor), cache, progress).outcomes(jobs, "ensemble")
    members = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    failures = tuple(f"member {k}: {o.reason}" for k, o in enumerate(outcomes) if isinstance(o, Failure))
    if not members:
        raise ComputationError(f"every member of the ensemble failed; {failures[0]}")
    quantities = list(BROUWER) if has_energy(method.system) else ["phase"]

    def growths(runs: Sequence[tuple[int, int]]) -> tuple[Growth, ...]:
        """Return the growths of these runs, each given by its place in a member's errors and its bits."""
        return tuple(
            _growth(quantity, each, counts, [member[k] for member in members])
            for quantity in quantities
            for k, each in runs
        )

    def description(sums: str) -> str:
        return (
            f"Round-off of {method.scheme.name} on {method.system.name}, "
            f"{steps:,} steps of {brief(method.step)}{sums}: "
            f"root mean square over {len(members)} orbits, against {precisions[-1] + _REFERENCE_BITS} bits"
        )

    times = tuple(to_fraction(count * method.step) for count in counts)
    goal = to_fraction(span), to_fraction(accuracy)
    report = Roundoff(
        description(""),
        times,
        growths(list(enumerate(precisions))),
        *goal,
        failures,
        _units=system.known_units(),
    )
    if not compensated:
        return report
    plain = replace(report, growths=growths([(-1, precisions[-1])]))
    return replace(report, description=description(" with compensated sums"), plain=plain)


def _format_for(bits: int) -> str:
    """Return the name of the narrowest common format, from doubles up, whose mantissa has this many bits."""
    return next((name for name, size in _FORMATS.items() if bits <= size), "more than quad")


def _checked_goal(span: Exact, accuracy: ExactLike) -> tuple[Exact, Exact]:
    """Return the span and the accuracy of a forecast as exact numbers, if both are above zero."""
    accuracy = exact(accuracy, "the accuracy")
    if not span or accuracy <= 0:
        raise InputError("the span and the accuracy must be above zero")
    return span, accuracy


def _sample_counts(steps: int) -> list[int]:
    """Return the numbers of steps at which to measure, spaced about evenly on a logarithmic axis."""
    counts = [steps]
    while counts[-1] > 1:
        counts.append(counts[-1] * 4 // 5)
    return counts[::-1]


def nearby_start(system: System, bits: int, seed: int) -> Values:
    """Return a random start near the system's own, which is exact at `bits`.

    It is just far enough from other such starts to round independently of them. A larger change could unbind
    a moon, or put planets into a resonance that the given ones avoid.
    """
    draw, ctx, given = random.Random(seed), context(bits), system.initial(max(64, bits))
    size = max(mpq(1, 2 ** max(10, bits // 3)) / system.spread(given), mpq(_LEAST_NUDGE_ULPS, 2**bits))
    nudges = (scale * size * mpq(draw.getrandbits(40) - 2**39, 2**39) for scale in system.scales(given))
    return tuple(to_exact(ctx.round(x + nudge)) for x, nudge in zip(given, nudges))


def member_errors(
    method: Method, counts: Sequence[int], precisions: Sequence[int], seed: int
) -> list[ErrorHistory]:
    """Return the errors of one orbit of the ensemble, at each precision and time.

    Its start is exact at every precision, so that the runs differ only in their arithmetic. If the sums
    are compensated, one more run follows, with plain sums at the highest precision.
    """
    system, bits = method.system, precisions[-1] + _REFERENCE_BITS
    start = nearby_start(system, precisions[0], seed)
    monitor = Monitor(system, start, bits)

    def energy(state: Values) -> Exact:
        return monitor.changes(state).get("energy", [mpq(0)])[0]

    plain = method.changed(compensated=False)
    reference = [(state, energy(state)) for state in states_at(plain, start, counts, bits)]
    runs = [(method, each) for each in precisions]
    if method.compensated:
        runs.append((plain, precisions[-1]))
    return [
        [
            (length([energy(state) - true_energy]), _phase_error(system, state, true_state, n * method.step))
            for n, state, (true_state, true_energy) in zip(
                counts, states_at(run, start, counts, each), reference
            )
        ]
        for run, each in runs
    ]


def _phase_error(system: System, state: Values, reference: Values, t: Exact) -> Exact:
    """Return the largest relative error of a position as seen from the first body, or else of a variable."""
    if not system.has_bodies:
        return largest((x - y) / (s or 1) for x, y, s in zip(state, reference, system.scales(reference, t)))
    ours, true = ([minus(body, values) for body in by_body(values)[1:]] for values in (state, reference))
    return max(length(list(minus(a, b))) / length(list(b)) for a, b in zip(ours, true))


def _growth(quantity: str, bits: int, counts: list[int], members: list[ErrorHistory]) -> Growth:
    """Average one quantity's errors over the ensemble, and return them with their fitted power of time.

    The fit uses the last part of the run before the phase error becomes large. Its uncertainty comes from
    repeating the fit without each orbit in turn.
    """
    column = list(BROUWER).index(quantity)

    def mean_squares(which: int) -> list[Exact]:
        return [sum(errors[which] ** 2 for errors in at) / len(members) for at in zip(*members)]

    squares = mean_squares(column)
    usable = next((k for k, square in enumerate(mean_squares(1)) if square > _SATURATED**2), len(counts))
    fitted = [k for k in range(usable) if counts[k] * _FITTED_RANGE >= counts[usable - 1]]

    def slope(values: list[Exact]) -> float | None:
        if len(fitted) < 5 or not all(values[k] for k in fitted):
            return None
        points = [(log10(mpq(counts[k])), log10(values[k]) / 2) for k in fitted]
        return round(statistics.linear_regression(*zip(*points)).slope, 4)

    without = [
        slope([s - e[column] ** 2 / len(members) for s, e in zip(squares, member)]) for member in members
    ]
    others = [value for value in without if value is not None]
    spread = round((statistics.pvariance(others) * (len(others) - 1)) ** 0.5, 4) if len(others) > 2 else None
    ctx = context(64)
    with ctx.active():
        errors = tuple(real_to_digits(to_exact(ctx.sqrt(ctx.round(square))), 4) for square in squares)
    return Growth(quantity, bits, errors, slope(squares), spread)
