"""Measure the powers of τ and ε in a scheme's error, and compare them with the prediction.

`slope_survey` finds the orbit's time scales. `slope_ranges` chooses, for each term, steps and values of ε at
which it is the largest. `slope_runs` makes the runs and judges their slopes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from gmpy2 import mpq

from mpsymint.arithmetic.context import choose_bits
from mpsymint.arithmetic.exact import Exact, ExactLike, decimal_exponent, exact, to_exact
from mpsymint.arithmetic.printing import brief, exact_text, scientific, table_text
from mpsymint.errors import ComputationError, InputError
from mpsymint.integrator.plan import method_for
from mpsymint.jobs.sweep import Sweeper, chosen_executor
from mpsymint.reports.labels import Markup, system_title, typeset_number, typeset_term, with_unit
from mpsymint.reports.panels import Axis, Panel
from mpsymint.reports.report import monomial
from mpsymint.reports.timed_report import Layout, TimedReport
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import PathLike
from mpsymint.studies.measure import energy_changes, halving_changes, has_energy
from mpsymint.studies.slope_ranges import (
    ErrorModel,
    TermRange,
    fit_error_model,
    leading_terms,
    predicted_powers,
    steps_in,
)
from mpsymint.studies.slope_runs import (
    Point as Point,  # released pickles look for it here
    Regime,
    SlopePoint,
    SlopeRuns,
)
from mpsymint.studies.slope_survey import survey
from mpsymint.systems.protocol import System, SystemLike
from mpsymint.type_names import ExecutorLike, JsonObject

_MOST_CHOSEN_STEPS, _MOST_GIVEN_STEPS = 4096, 200_000
_LOWEST_DECADE = 3000
_QUANTITIES = {
    energy_changes: "relative energy error",
    halving_changes: "change of the state on halving the step",
}


@dataclass(frozen=True, repr=False)
class Slopes(TimedReport):
    """The report of `slopes`: the measured and the predicted powers of each term of the error.

    The plot shows each term's error against τ and ε, with the predicted slopes.
    """

    system: str
    """The name of the system."""
    scheme: Scheme
    """The scheme that was measured."""
    quantity: str
    """What was measured as the error, in words."""
    regimes: tuple[Regime, ...]
    """One measurement for each term that can be the largest, the lowest power of τ first."""

    def _text(self) -> str:
        lines = [f"{self.scheme.name} on {self.system}: the largest {self.quantity}"]
        for regime in self.regimes:
            span = f", to t = {brief(to_exact(regime.span), 6)}" if regime.span else ""
            rows: list[tuple[str, ...]] = [("step", "eps", "error", "local slope", "predicted")]
            sides = zip(
                ("tau", "eps"), (regime.by_step, regime.by_eps), regime.local_slopes, regime.predicted
            )
            for name, points, local, predicted in sides:
                for point, slope in zip(points, [None, *local]):
                    found = ("", "") if slope is None else (f"{slope:.3f} in {name}", str(predicted))
                    rows.append((*(scientific(to_exact(x), 5) for x in point), *found))
            lines += [
                f"\nThe term {monomial(*regime.predicted)}{span} at {regime.bits} bits:",
                table_text(rows),
                f"  {regime.verdict}: {regime.note}",
            ]
        return "\n".join(lines)

    def _data(self) -> JsonObject:
        def pair(values: tuple[object, object] | None) -> JsonObject | None:
            return None if values is None else dict(zip(("tau", "eps"), values))

        def listed(points: tuple[SlopePoint, ...]) -> list[dict[str, str]]:
            return [{key: str(value) for key, value in point._asdict().items()} for point in points]

        regimes = [
            {key: pair(getattr(regime, key)) for key in ("predicted", "measured", "local_slopes")}
            | {key: getattr(regime, key) for key in ("verdict", "note", "bits")}
            | {"span": str(regime.span) if regime.span else None}
            | {"by_step": listed(regime.by_step), "by_eps": listed(regime.by_eps)}
            for regime in self.regimes
        ]
        return {
            "system": self.system,
            "scheme": self.scheme.name,
            "quantity": self.quantity,
            "regimes": regimes,
        }

    def _layout(self) -> Layout:
        rows = [[self._panel(regime, side) for side in (0, 1)] for regime in self.regimes]
        return rows, f"{self.scheme.name} on {system_title(self.system)}"

    def _panel(self, regime: Regime, side: int) -> Panel:
        """Return the panel of a regime's error against the step (side 0) or against ε (side 1)."""
        points, power = (regime.by_step, regime.by_eps)[side], regime.predicted[side]
        across = Markup(r"$\varepsilon$") if side else with_unit(Markup(r"step $\tau$"), self._time_unit)
        fixed, unit = (r"\tau", self._time_unit or "") if side else (r"\varepsilon", "")
        setting = f"${fixed} = {typeset_number(to_exact(points[0][1 - side]))}$ {unit}".strip()
        title = Markup(f"{typeset_term(*regime.predicted)} at {setting}: {regime.verdict}")
        panel = Panel(Axis(across, log=True), Axis(self.quantity, log=True), title)
        measured = [(point[side], point.error) for point in points]
        panel.add(measured, "measured", "points")
        ends = measured[0][0], measured[-1][0]
        panel.add_power_law(power, measured[-1], ends, f"predicted slope {power}")
        return panel


def slopes(
    system: SystemLike,
    scheme: str | Scheme,
    *,
    step: ExactLike | None = None,
    eps: ExactLike | None = None,
    digits: int | None = None,
    bits: int | None = None,
    coordinates: str | None = None,
    backend: str = "auto",
    workers: int | None = None,
    executor: ExecutorLike | int | None = None,
    cache: PathLike | None = None,
    progress: bool = False,
) -> Slopes:
    """Measure the powers of the step τ and of ε in a scheme's error, and return them beside the prediction.

    Each term of the `remainder` that can be the largest is measured over one orbit, and gets a `Regime` in
    the report. The manual's page on precision studies describes the method and the verdicts.

    Args:
        system: The system. It must have a map, so an `ODE` will not do.
        scheme: A `Scheme`, or its name.
        step: The longest step, which may carry a unit. By default one is chosen that resolves the orbit.
        eps: The largest ε. For N bodies, it multiplies the masses of all but the first. If it is given, only
            the term that is largest there is measured. By default each term gets an ε at which it leads.
        digits: The working precision in digits. By default it is chosen to keep round-off out of the way.
        bits: The working precision in bits, in place of `digits`.
        coordinates: How N bodies are split, as in `integrate`.
        backend: Where the arithmetic runs, as in `integrate`.
        workers: The number of processes. By default all cores are used. The bits are the same everywhere.
        executor: A `concurrent.futures` executor or a Dask client to use instead, or a number of processes.
        cache: A folder in which to keep finished runs, so that a later call skips them.
        progress: Whether to show a progress bar, on a terminal or in a notebook.

    Raises:
        ComputationError: The scheme is exact on this system, so that its error is round-off alone.

    Example:
        >>> import mpsymint as ms
        >>> [(r.predicted, r.verdict) for r in ms.slopes(ms.Pendulum(), "SABA3", workers=1).regimes]
        [((2, 2), 'confirmed'), ((6, 1), 'confirmed')]
    """
    method = method_for(system, scheme, 1 if step is None else step, coordinates, backend)
    system = method.system
    sweeper = Sweeper(chosen_executor(workers, executor), cache, progress)
    if eps is not None and (eps := exact(eps, "eps")) <= 0:
        raise InputError(f"slopes need a positive eps, not {exact_text(eps)}")
    fixed_bits = None if digits is None and bits is None else choose_bits(digits, bits)
    orbit, not_small = survey(method, eps or system.natural_eps() / 2**40), None
    if not orbit.moved_by_kicks:
        raise _no_slopes(system)
    if not orbit.eps_is_small and orbit.moved_by_drift and 2 * system.orbital_time() < orbit.orbit:
        # The orbit lengthens as ε falls, as when A is free motion, so keep to that of the given system.
        orbit = survey(method, orbit.eps, timed_by=system)
    if not orbit.eps_is_small:
        not_small = "the kicks move the system about as much as the drift does, or more"
        if eps is None:
            orbit = survey(method, system.eps if system.eps > 0 else system.natural_eps())
    method = method.changed(step=orbit.first_step if step is None else abs(method.step))
    if (count := steps_in(orbit.span, method.step)) > _MOST_GIVEN_STEPS:
        raise InputError(f"an orbit would take {count:,} such steps: give a longer step, or leave it out")
    halvings = max(1, (_MOST_CHOSEN_STEPS // count).bit_length()) if step is None else 1
    steps = [method.step / 2**k for k in range(halvings)]

    energy_shows_all = has_energy(system) and not system.blind_spots()
    for changes in [energy_changes, halving_changes] if energy_shows_all else [halving_changes]:
        runner = SlopeRuns(method, changes, orbit, fixed_bits, sweeper, not_small)
        if regimes := _regimes(runner, steps, eps):
            return Slopes(
                system.name, method.scheme, _QUANTITIES[changes], tuple(regimes), _units=system.known_units()
            )
    raise _no_slopes(system)


def _no_slopes(system: System) -> ComputationError:
    """Return the error to raise for a system on which the scheme is exact."""
    example = "for two bodies" if system.has_bodies else "where B commutes with A or is negligible,"
    return ComputationError(
        f"the error on {system.name} is round-off alone, so it has no slopes: "
        f"this splitting is exact there, as {example} or at an equilibrium"
    )


def _regimes(runner: SlopeRuns, steps: list[Exact], eps: Exact | None) -> list[Regime]:
    """Measure each term that can be the largest or, if `eps` is given, the one that is largest there."""
    method = runner.method
    if runner.not_small:
        return [_classical_regime(runner, steps, runner.orbit.eps)]
    model = fit_error_model(method, runner.changes, runner.orbit, runner.sweeper)
    natural = mpq(10) ** decimal_exponent(method.system.natural_eps() * 3)
    if not any(model.sizes):
        return []
    if not model.vanishes_with_eps:
        return [
            _classical_regime(
                replace(runner, not_small="the error stays as eps vanishes"), steps, eps or natural
            )
        ]
    leading = leading_terms(model.powers)
    if eps is not None:
        return [_first_settled(runner, _ranges(model, leading, steps, lambda: iter([eps])))]

    def decades() -> Iterator[Exact]:
        return (natural / 10**k for k in range(_LOWEST_DECADE))

    def finer() -> Iterator[Exact]:
        return (decade / k for decade in decades() for k in (1, 2, 5))

    def ranges_for(j: int) -> list[TermRange]:
        """Return the ranges for term j. It may lead only at an ε between two powers of ten."""
        coarse = _ranges(model, [j], steps, decades)
        fine = _ranges(model, [j], steps, finer) if coarse[0].competitor else coarse
        return coarse if fine[0].competitor else fine

    return [_first_settled(runner, ranges_for(j)) for j in leading]


def _ranges(
    model: ErrorModel, terms: list[int], steps: list[Exact], choices: Callable[[], Iterator[Exact]]
) -> list[TermRange]:
    """Return the ranges in which one of the terms leads clearly, or else the one with the longest step."""
    ranges = [model.best(terms, step, choices()) for step in steps]
    return [term_range for term_range in ranges if not term_range.competitor] or ranges[:1]


def _first_settled(runner: SlopeRuns, ranges: list[TermRange]) -> Regime:
    """Measure up to three ranges in turn, and return the first whose slopes have settled, or the last."""
    for term_range in ranges[:3]:
        regime = runner.measure(term_range)
        if regime.verdict != "not settled":
            break
    return regime


def _classical_regime(runner: SlopeRuns, steps: list[Exact], eps: Exact) -> Regime:
    """Measure the order in τ alone, for a system in which ε is not a small parameter."""
    order, step = min(predicted_powers(runner.method)), steps[:3][-1]
    smallest = (step / runner.orbit.passage / 256) ** order * min(1, eps / runner.method.system.natural_eps())
    return runner.measure(TermRange((order, 0), step, eps, smallest))
