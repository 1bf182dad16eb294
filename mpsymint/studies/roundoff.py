"""How round-off grows: one map at several precisions, against a much higher one, over an ensemble."""

import random
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from gmpy2 import mpq

from mpsymint.arithmetic.context import choose_bits, context
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, exact, largest, log10, to_exact, to_fraction
from mpsymint.arithmetic.printing import brief, exact_text, scientific, table_text
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.errors import ComputationError, InputError
from mpsymint.integrator.invariants import Monitor, length
from mpsymint.integrator.plan import Method, method_for
from mpsymint.jobs.sweep import Failure, Job, Sweeper
from mpsymint.limits import MAX_ENSEMBLE, MAX_STEPS, whole_number
from mpsymint.reports.labels import Markup, time_label
from mpsymint.reports.panels import Axis, Panel
from mpsymint.reports.plots import draw
from mpsymint.reports.timed_report import TimedReport
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import PathLike
from mpsymint.studies.measure import has_energy, states_at
from mpsymint.systems.nbody.gravity import by_body, minus
from mpsymint.systems.protocol import System, checked_system
from mpsymint.type_names import ExecutorLike, JsonObject

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRECISIONS = (24, 53, 64, 113, 237)
BROUWER = {"energy": 0.5, "phase": 1.5}
_REFERENCE_BITS = 100
_LEAST_NUDGE_ULPS = 16
_SATURATED = mpq(1, 30)
_FITTED_RANGE = 30
_BIASED_EXPONENT = 1.6
_CHAOTIC_EXPONENT = 3


@dataclass(frozen=True)
class Growth:
    """The root-mean-square error of one quantity, "energy" or "phase", at one precision."""

    quantity: str
    bits: int
    errors: tuple[Real, ...]
    exponent: float | None
    """Of time. None if the error vanishes, or saturates too soon."""
    uncertainty: float | None
    """One standard error, by the jackknife over the ensemble."""


@dataclass(frozen=True, repr=False)
class Roundoff(TimedReport):
    description: str
    times: tuple[Fraction, ...]
    growths: tuple[Growth, ...]
    span: Fraction
    accuracy: Fraction
    failures: tuple[str, ...]

    def bits_needed(self, quantity: str, span: ExactLike, accuracy: ExactLike) -> int | None:
        """The precision at which the typical error stays below `accuracy`. None if chaos forbids a forecast.

        The most precise run is extended by its fitted power law, or by Brouwer's where that is steeper.
        """
        found = [growth for growth in self.growths if growth.quantity == quantity]
        if not found:
            raise InputError(
                f"the quantity is one of {', '.join(sorted({g.quantity for g in self.growths}))}"
            )
        growth, (span, accuracy) = (
            max(found, key=lambda growth: growth.bits),
            _checked_goal(self._exact_span(span), accuracy),
        )
        beyond = log10(span / to_exact(self.times[-1]))
        if growth.exponent is None or (beyond > 0 and self._chaotic):
            return None
        exponent = max(growth.exponent, BROUWER[quantity]) if beyond > 0 else BROUWER[quantity]
        excess = log10(to_exact(growth.errors[-1]) / accuracy) + exponent * beyond
        return max(1, growth.bits + int(excess // log10(mpq(2))) + 1)

    @property
    def _chaotic(self) -> bool:
        return (self.growths[-1].exponent or 0) > _CHAOTIC_EXPONENT

    def _needed(self) -> dict[str, int | None]:
        return {g.quantity: self.bits_needed(g.quantity, self.span, self.accuracy) for g in self.growths}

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
        if self._chaotic:
            lines.append("The phase error outruns any such power law, as in chaos or after an encounter.")
        elif (last := self.growths[-1]).exponent and last.exponent > _BIASED_EXPONENT + 2 * (
            last.uncertainty or 0
        ):
            lines.append("The errors grow faster than a random walk's, so a far forecast may be too low.")
        lines.append(f"For {goal}: {', '.join(needs) or 'no forecast; run as far as that time'}.")
        return "\n".join(lines + [f"failed: {failure}" for failure in self.failures])

    def _data(self) -> JsonObject:
        wanted = {key: exact_text(to_exact(getattr(self, key))) for key in ("span", "accuracy")}
        return {
            "description": self.description,
            "times": [exact_text(to_exact(t)) for t in self.times],
            "growths": [
                vars(g) | {"errors": list(map(str, g.errors)), "brouwer": BROUWER[g.quantity]}
                for g in self.growths
            ],
            "bits_needed": wanted | self._needed(),
            "failures": self.failures,
        }

    def plot(self, path: PathLike | None = None, *, force: bool = False) -> "Figure":
        panels = [self._panel(quantity) for quantity in dict.fromkeys(g.quantity for g in self.growths)]
        return draw([panels], self.description, path, force)

    def _panel(self, quantity: str) -> Panel:
        """Return the panel of one quantity's error against time, with a curve for each precision."""
        error = Markup(rf"{quantity} error $\times\ 2^{{\mathrm{{bits}}}}$")
        panel = Panel(Axis(time_label(self._time_unit), log=True), Axis(error, log=True))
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
    system: System,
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
    backend: str = "auto",
    executor: ExecutorLike | int | None = None,
    cache: PathLike | None = None,
    progress: bool = False,
) -> Roundoff:
    """The growth of the energy and phase errors at each precision in `bits`.

    Also the precision that keeps them below `accuracy` until `span`, by default the run's end.

    >>> import mpsymint as ms
    >>> found = ms.roundoff(ms.Pendulum(1, 2, 0), "SABA2", step="0.1", steps=100, bits=[53], executor=1)
    >>> [growth.quantity for growth in found.growths]
    ['energy', 'phase']
    """
    step = checked_system(system).exact_time(step, "the step")
    method = method_for(system, scheme, step, coordinates, backend)
    steps, ensemble = (
        whole_number(steps, "steps", 10, MAX_STEPS),
        whole_number(ensemble, "ensemble", 1, MAX_ENSEMBLE),
    )
    precisions = sorted(
        {choose_bits(None, each) for each in (bits if isinstance(bits, Iterable) else [bits])}
    )
    if not precisions:
        raise InputError("give at least one precision, such as bits=[53, 113]")
    span = steps * method.step if span is None else system.exact_time(span, "the span")
    span, accuracy = _checked_goal(abs(span), accuracy)
    seed = whole_number(seed, "the seed", 0, 2**63)
    method.warn_of_doubts()
    counts = _sample_counts(steps)
    jobs = [
        Job(member_errors, method, (counts, precisions, seed * MAX_ENSEMBLE + k)) for k in range(ensemble)
    ]
    outcomes = Sweeper(executor, cache, progress).outcomes(jobs, "ensemble")
    members = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    failures = tuple(f"member {k}: {o.reason}" for k, o in enumerate(outcomes) if isinstance(o, Failure))
    if not members:
        raise ComputationError(f"every member of the ensemble failed; {failures[0]}")
    growths = [
        _growth(quantity, each, counts, [member[k] for member in members])
        for quantity in (BROUWER if has_energy(method.system) else ["phase"])
        for k, each in enumerate(precisions)
    ]
    description = (
        f"Round-off of {method.scheme.name} on {method.system.name}, "
        f"{steps:,} steps of {brief(method.step)}: "
        f"root mean square over {len(members)} orbits, against {precisions[-1] + _REFERENCE_BITS} bits"
    )
    times = tuple(to_fraction(count * method.step) for count in counts)
    goal = to_fraction(span), to_fraction(accuracy)
    return Roundoff(description, times, tuple(growths), *goal, failures, _units=system.known_units())


def _checked_goal(span: Exact, accuracy: ExactLike) -> tuple[Exact, Exact]:
    accuracy = exact(accuracy, "the accuracy")
    if not span or accuracy <= 0:
        raise InputError("the span and the accuracy must be above zero")
    return span, accuracy


def _sample_counts(steps: int) -> list[int]:
    counts = [steps]
    while counts[-1] > 1:
        counts.append(counts[-1] * 4 // 5)
    return counts[::-1]


def nearby_start(system: System, bits: int, seed: int) -> Values:
    """A start that is exact at `bits`, and far enough from the others to round independently of them.

    It is no farther, or it could unbind a moon, or put planets into a resonance that the given ones avoid.
    """
    draw, ctx, given = random.Random(seed), context(bits), system.initial(max(64, bits))
    size = max(mpq(1, 2 ** max(10, bits // 3)) / system.spread(given), mpq(_LEAST_NUDGE_ULPS, 2**bits))
    nudges = (scale * size * mpq(draw.getrandbits(40) - 2**39, 2**39) for scale in system.scales(given))
    return tuple(to_exact(ctx.round(x + nudge)) for x, nudge in zip(given, nudges))


def member_errors(method: Method, counts: Sequence[int], precisions: Sequence[int], seed: int) -> Any:
    """For each precision and time, the errors in energy and in phase of one nearby orbit.

    Its start is exact at every precision, so that only the arithmetic differs.
    """
    system, bits = method.system, precisions[-1] + _REFERENCE_BITS
    start = nearby_start(system, precisions[0], seed)
    monitor = Monitor(system, start, bits)

    def energy(state: Values) -> Exact:
        return monitor.changes(state).get("energy", [mpq(0)])[0]

    reference = [(state, energy(state)) for state in states_at(method, start, counts, bits)]
    return [
        [
            (length([energy(state) - true_energy]), _phase_error(system, state, true_state, n * method.step))
            for n, state, (true_state, true_energy) in zip(
                counts, states_at(method, start, counts, each), reference
            )
        ]
        for each in precisions
    ]


def _phase_error(system: System, state: Values, reference: Values, t: Exact) -> Exact:
    """The largest error of a position relative to the first body, or of a variable, over its size."""
    if not system.names:
        return largest((x - y) / (s or 1) for x, y, s in zip(state, reference, system.scales(reference, t)))
    ours, true = ([minus(body, values) for body in by_body(values)[1:]] for values in (state, reference))
    return max(length(list(minus(a, b))) / length(list(b)) for a, b in zip(ours, true))


def _growth(quantity: str, bits: int, counts: list[int], members: list[Any]) -> Growth:
    """The fit takes the last part of the run before the phase error saturates."""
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
