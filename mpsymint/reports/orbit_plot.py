"""A run's orbits, and the errors of its invariants."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from mpsymint.arithmetic.exact import Exact, log10
from mpsymint.errors import ComputationError
from mpsymint.integrator.invariants import Monitor
from mpsymint.integrator.outcome import Outcome
from mpsymint.integrator.state import State
from mpsymint.reports import plots
from mpsymint.storage.disk import PathLike
from mpsymint.systems.protocol import System

PLOTTED_STATES = 1000
_MOST_LABELS = 12
_LARGEST_PLOTTED = 10**300


def plot_run(outcome: Outcome, path: PathLike, force: bool) -> None:
    """Plot the first two variables against each other, and the invariants' errors against the time.

    A system without invariants has its variables plotted against the time instead, as has one with a single
    variable.
    """
    system, settings = outcome.computation.system, outcome.computation.settings()
    states = sorted({*outcome.sample, outcome.last}, key=lambda state: state.exact_t)
    title = f"{system.name}: {settings['kind']}, {settings.get('scheme', settings.get('method', ''))[:40]}"
    has_plane, has_invariants = len(system.columns) > 1, bool(outcome.monitor.initial)
    with plots.figure(path, force, title, 1, 2 if has_plane or has_invariants else 1) as (row,):
        (_plot_plane if has_plane else _plot_history)(row[0], system, states)
        if has_invariants:
            _plot_errors(row[1], outcome.monitor, states)
        elif has_plane:
            _plot_history(row[1], system, states)


def floats(values: Sequence[Exact]) -> list[float]:
    """A number beyond the range of a float leaves a gap."""
    return [float(x) if abs(x) < _LARGEST_PLOTTED else math.nan for x in values]


def _plot_plane(axes: Any, system: System, states: list[State]) -> None:
    for k, name in enumerate(system.names or ("",)):
        x, y = (floats([state.values[6 * k + axis] for state in states]) for axis in (0, 1))
        axes.plot(x, y, ".", markersize=2, label=plots.plain(name))
    if system.names:
        axes.set_aspect("equal", adjustable="datalim")
    across, up = map(plots.plain, system.columns[:2])
    plots.label(axes, across, up, legend=0 < len(system.names) <= _MOST_LABELS)


def _plot_history(axes: Any, system: System, states: list[State]) -> None:
    times = floats([state.exact_t for state in states])
    for k, name in enumerate(system.columns[:_MOST_LABELS]):
        axes.plot(
            times, floats([state.values[k] for state in states]), linewidth=0.8, label=plots.plain(name)
        )
    plots.label(axes, "t", "value")


def _plot_errors(axes: Any, monitor: Monitor, states: list[State]) -> None:
    errors = []
    for state in states:
        with suppress(ComputationError):  # the run's summary says that an invariant had no value
            errors.append((float(state.exact_t), monitor.errors(state.precise)))
    for name in monitor.initial:
        points = [(t, log10(error[name])) for t, error in errors if error[name]]
        axes.plot(*zip(*points), linewidth=0.8, label=plots.plain(name))
    plots.label(axes, "t", "log₁₀ relative error")
