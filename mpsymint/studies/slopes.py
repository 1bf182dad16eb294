"""The exponents of the error in τ and in ε, measured where one predicted term leads."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import choose_bits
from mpsymint.arithmetic.exact import Exact, ExactLike, binary_exponent, exact, largest, log10, to_exact
from mpsymint.arithmetic.printing import brief, exact_text, scientific, table_text
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.errors import InputError
from mpsymint.integrator.plan import Method, method_for
from mpsymint.jobs.sweep import Job, Sweeper
from mpsymint.reports import plots
from mpsymint.reports.report import Report, monomial
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import PathLike
from mpsymint.studies.measure import energy_changes, halving_changes, has_energy
from mpsymint.studies.windows import HALVINGS, SAMPLES, Window, first_step, windows
from mpsymint.systems.protocol import System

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
    """One of "confirmed", "terms mix", "round-off near" and "differs"."""
    note: str
    bits: int
    by_step: tuple[Point, ...]
    by_eps: tuple[Point, ...]

    @property
    def local_slopes(self) -> tuple[list[float | None], list[float | None]]:
        return _local_slopes(self.by_step), _local_slopes(self.by_eps)


def _local_slopes(points: tuple[Point, ...]) -> list[float | None]:
    errors = [to_exact(point.error) for point in points]
    return [round(log10(a / b) / log10(mpq(2)), 4) if a and b else None for a, b in pairwise(errors)]


@dataclass(frozen=True, repr=False)
class Slopes(Report):
    """One regime for each term of the remainder that can lead, the lowest power of τ first."""

    system: str
    scheme: Scheme
    quantity: str
    regimes: tuple[Regime, ...]

    def _text(self) -> str:
        lines = [f"{self.scheme.name} on {self.system}: the largest {self.quantity}"]
        for regime in self.regimes:
            span = brief(SAMPLES * to_exact(regime.by_step[0].step), 6)
            rows: list[tuple[str, ...]] = [("step", "eps", "error", "local slope", "predicted")]
            sides = zip(
                ("tau", "eps"), (regime.by_step, regime.by_eps), regime.local_slopes, regime.predicted
            )
            for name, points, local, predicted in sides:
                for point, slope in zip(points, [None, *local]):
                    found = ("", "") if slope is None else (f"{slope:.3f} in {name}", str(predicted))
                    rows.append((*(scientific(to_exact(x), 5) for x in point), *found))
            lines += [
                f"\nThe term {monomial(*regime.predicted)}, to t = {span} at {regime.bits} bits:",
                table_text(rows),
                f"  {regime.verdict}: {regime.note}",
            ]
        return "\n".join(lines)

    def _data(self) -> dict[str, Any]:
        def pair(values: Any) -> Any:
            return values and dict(zip(("tau", "eps"), values))

        def listed(points: tuple[Point, ...]) -> list[dict[str, str]]:
            return [{key: str(value) for key, value in point._asdict().items()} for point in points]

        regimes = [
            {key: pair(getattr(regime, key)) for key in ("predicted", "measured", "local_slopes")}
            | {key: getattr(regime, key) for key in ("verdict", "note", "bits")}
            | {"by_step": listed(regime.by_step), "by_eps": listed(regime.by_eps)}
            for regime in self.regimes
        ]
        return {
            "system": self.system,
            "scheme": self.scheme.name,
            "quantity": self.quantity,
            "regimes": regimes,
        }

    def plot(self, path: PathLike, *, force: bool = False) -> None:
        with plots.figure(path, force, f"{self.scheme.name} on {self.system}", len(self.regimes), 2) as rows:
            for regime, row in zip(self.regimes, rows):
                for side, (axes, points) in enumerate(zip(row, (regime.by_step, regime.by_eps))):
                    x, y = plots.logs([point[side] for point in points], [point.error for point in points])
                    power = regime.predicted[side]
                    axes.plot(x, y, "o", label=f"measured: {regime.verdict}")
                    axes.plot(x, [y[-1] + power * (v - x[-1]) for v in x], "--", label=f"slope {power}")
                    plots.label(axes, f"log₁₀ {'τε'[side]}", "log₁₀ error", monomial(*regime.predicted))


def slopes(
    system: System,
    scheme: str | Scheme,
    *,
    step: ExactLike | None = None,
    eps: ExactLike | None = None,
    digits: int | None = None,
    bits: int | None = None,
    coordinates: str | None = None,
    executor: Any = None,
    cache: PathLike | None = None,
    progress: bool = False,
) -> Slopes:
    """Measure the exponents of the energy error, and set them beside the prediction.

    `step` and `eps` are the largest of their ranges. They and the precision are chosen where left out.
    For planets, ε multiplies their masses. A system with no "energy" is judged by its state.
    """
    method = method_for(system, scheme, 1 if step is None else step, coordinates)
    method = method.changed(step=first_step(method.system) if step is None else abs(method.step))
    if eps is not None and (eps := exact(eps, "eps")) <= 0:
        raise InputError(f"slopes need a positive eps, not {exact_text(eps)}")
    fixed_bits = None if digits is None and bits is None else choose_bits(digits, bits)
    sweeper = Sweeper(executor, cache, progress)
    changes = energy_changes if has_energy(method.system) else halving_changes
    regimes = []
    for window in windows(method, changes, eps, step is not None, sweeper):
        precision = fixed_bits or 64 * (2 + max(0, -binary_exponent(window.smallest_error)) // 64)
        regimes.append(_measure(method, changes, window, precision, sweeper))
    quantity = (
        "relative energy error" if changes is energy_changes else "change of the state on halving the step"
    )
    return Slopes(method.system.name, method.scheme, quantity, tuple(regimes))


def _measure(method: Method, changes: Any, window: Window, bits: int, sweeper: Sweeper) -> Regime:
    """Every run is sampled at the same times, so that the maxima are comparable."""
    grid = [(2**k, window.eps) for k in range(HALVINGS + 1)]
    grid += [(1, window.eps / 2**k) for k in range(1, HALVINGS + 1)]
    jobs = [
        Job(
            changes,
            method.changed(system=method.system.with_eps(eps), step=window.step / n),
            (SAMPLES * n, n, bits),
        )
        for n, eps in grid
    ]
    errors = [largest(series) for series in sweeper.results(jobs, "slopes")]
    points = tuple(
        Point(real_to_digits(window.step / n, 20), real_to_digits(eps, 20), real_to_digits(error, 8))
        for (n, eps), error in zip(grid, errors)
    )
    by_step, by_eps = points[: HALVINGS + 1], points[:1] + points[HALVINGS + 1 :]
    last = _local_slopes(by_step)[-1] or 0.0, _local_slopes(by_eps)[-1] or 0.0
    verdict, note = _judge(window, last, min(errors), _round_off(method, bits))
    measured = last if verdict in ("confirmed", "differs") else None
    return Regime(
        window.term, measured, verdict=verdict, note=note, bits=bits, by_step=by_step, by_eps=by_eps
    )


def _round_off(method: Method, bits: int) -> Exact:
    return mpq(int((SAMPLES * 2**HALVINGS * method.scheme.cost) ** 0.5), 2**bits)


def _judge(window: Window, last: tuple[float, float], smallest: Exact, round_off: Exact) -> tuple[str, str]:
    if smallest < _NEAR_ROUND_OFF * round_off:
        return (
            "round-off near",
            f"round-off is about {scientific(round_off, 1)}, so no fit: raise the precision",
        )
    found = f"slope {last[0]:.3f} in tau and {last[1]:.3f} in eps"
    if all(abs(slope - power) <= TOLERANCE for slope, power in zip(last, window.term)):
        return "confirmed", found
    if window.rival:
        return (
            "terms mix",
            f"{window.rival} matters here too, so no fit: change or leave out the step and eps",
        )
    return "differs", f"{found}: the predicted bracket may vanish on this system, or a flow may be wrong"
