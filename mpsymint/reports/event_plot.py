"""A plot of a run's events: their Poincaré section, or how their times depart from an even rhythm."""

import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import Any
from urllib.parse import unquote

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import decimal
from mpsymint.expressions.tokens import tokens_of
from mpsymint.integrator.outcome import Outcome
from mpsymint.reports import plots
from mpsymint.reports.orbit_plot import floats
from mpsymint.storage.disk import PathLike
from mpsymint.systems.protocol import System


def plot_events(outcome: Outcome, path: PathLike, force: bool) -> None:
    """Plot the section for the zeros of a formula, and the timing variations for pericentres and transits."""
    system, settings = outcome.computation.system, outcome.computation.settings()
    events = sorted(outcome.events, key=lambda state: state.exact_t)
    kind = next(key for key in ("when", "pericentres", "transits") if key in settings)
    subject = unquote(settings[kind])
    title = (
        f"{settings.get('direction', '')} zeros of {subject}" if kind == "when" else f"{kind} of {subject}"
    )
    with plots.figure(path, force, f"{system.name}: {title.strip()[:60]}", 1, 1) as ((axes,),):
        if kind != "when":
            _plot_timing(axes, [state.exact_t for state in events])
            return
        labels = [
            "t",
            *([f"{name}.{axis}" for name in system.names for axis in system.columns] or system.columns),
        ]
        across, up = (k + 1 for k in section_axes(system, subject))
        rows = [(state.exact_t, *state.values) for state in events]
        axes.plot(floats([row[across] for row in rows]), floats([row[up] for row in rows]), ".", markersize=3)
        plots.label(axes, plots.plain(labels[across]), plots.plain(labels[up]), legend=False)


def section_axes(system: System, formula: str) -> tuple[int, int]:
    """Return the places in the state of the two variables that show a section best, with −1 for the time.

    They are a coordinate and its momentum, neither of which is in the formula, if there are such.
    """
    used = {token.text for token in tokens_of(formula)}
    if system.names:
        labels = [name for name in system.formula_names() if name != "t"]
        body = max([1, *(k // 6 for k, name in enumerate(labels) if name in used)])
        axis = next((k for k in range(3) if labels[6 * body + k : 6 * body + k + 1][0] not in used), 0)
        return 6 * body + axis, 6 * body + axis + 3
    columns, half = system.columns, len(system.columns) // 2
    free = [k for k, name in enumerate(columns) if name not in used] or [0]
    pairs = [(k, k + half) for k in free if k + half in free and len(columns) == 2 * half]
    return (pairs or [(free[0], free[1]) if free[1:] else (-1, free[0])])[0]


def timing_variations(times: Sequence[Exact]) -> tuple[Exact, list[Exact]]:
    """Fit t = t₀ + n·P by least squares, and return the period P and each time's departure from that line.

    Each gap counts as a whole number of typical gaps, since a body may miss its star for some turns.
    """
    gaps = [later - earlier for earlier, later in pairwise(times)]
    typical, counts = statistics.median_low(gaps) or 1, [0]
    for gap in gaps:
        counts.append(counts[-1] + max(1, int(gap / typical + mpq(1, 2))))
    centred, mean = [n - mpq(sum(counts), len(counts)) for n in counts], sum(times) / len(times)
    period = sum(n * t for n, t in zip(centred, times)) / sum(n * n for n in centred)
    return period, [t - mean - n * period for n, t in zip(centred, times)]


def _plot_timing(axes: Any, times: Sequence[Exact]) -> None:
    note = "Fewer than two events show no period."
    if len(times) > 1:
        period, departures = timing_variations(times)
        axes.plot(floats(times), floats(departures), "o-", markersize=3, linewidth=0.6)
        note = f"mean period {decimal(period, 10)}"
    plots.label(axes, "t", "time minus that of the mean period", note, legend=False)
