"""The plot of a run: its orbits or variables with the errors of its invariants, or else its events."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from mpsymint.arithmetic.printing import brief
from mpsymint.errors import ComputationError
from mpsymint.reports.event_panels import section_panel, timing_panel
from mpsymint.reports.labels import symbol, system_title, time_label
from mpsymint.reports.orbit_panels import MOST_LABELS, orbit_panels, orbit_style
from mpsymint.reports.panels import Axis, Panel
from mpsymint.reports.plots import draw
from mpsymint.results.description import Description
from mpsymint.results.invariants import Monitor
from mpsymint.results.state import State
from mpsymint.storage.disk import PathLike
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOTTED_STATES = 1000
"""How many states a command computes for `--plot`, if the user does not say."""
_MOST_STATES = 10_000


def plot_states(
    states: Iterable[State],
    header: Mapping[str, str],
    system: System | None,
    path: PathLike | None = None,
    force: bool = False,
) -> "Figure":
    """Draw the states of a run, save the figure if there is a `path`, and return it.

    A run that looked for events shows those. Any other run shows its orbits, or its first two variables
    against each other, beside the errors of its invariants. Without invariants, it shows its variables
    against time. The `system` is None for a user's own splitting that was read from a file.
    """
    run = Description(header)
    outward = sorted(states, key=lambda state: abs(state.exact_t - run.t0))
    if system is not None and run.events:
        panels, titles = [], []
        for event in run.events:
            found = [state for state in outward if state.event == event]
            if event.kind == "when":
                panels.append(section_panel(system, event.name, found))
                titles.append(f"{run.direction or ''} zeros of {event.name}".strip())
            else:
                times = sorted(state.exact_t for state in found)
                panels.append(timing_panel(times, system.time_unit(), run.digits))
                titles.append(f"{event.kind} of {event.name}")
        if len(panels) == 1:
            return draw([panels], f"{system_title(system.name)}: {titles[0]}", path, force)
        for panel, title in zip(panels, titles):
            panel.title = f"{title}: {panel.title}" if panel.title else title
        return draw(_in_rows(panels), system_title(system.name), path, force)
    # A run may go backwards, or both ways. It is drawn towards the end that is farthest from its start.
    ordered = sorted(outward, key=lambda state: state.exact_t, reverse=outward[-1].exact_t < run.t0)
    panels = motion_panels(
        system, outward[0], [*ordered[: -1 : 1 + len(ordered) // _MOST_STATES], ordered[-1]]
    )
    hint = ". Give `every` to see the motion between start and end." * (len(ordered) <= 2)
    return draw(_in_rows(panels), _title(run, system) + hint, path, force)


def _in_rows(panels: list[Panel]) -> list[list[Panel]]:
    columns = 2 if len(panels) == 4 else 3
    return [panels[k : k + columns] for k in range(0, len(panels), columns)]


def _title(run: Description, system: System | None) -> str:
    """Return a title that names the system and says how the run was computed."""
    precision = f"{run.bits} bits" if run.bits else f"{run.digits} digits"
    method = "true flow"
    if not run.is_true_flow:
        step = f"{brief(run.step)} {(system and system.time_unit()) or ''}".strip()
        method = f"{run.scheme_in_words}, step {step}"
    return f"{system_title(system.name) + ': ' if system else ''}{method}, {precision}"


def motion_panels(system: System | None, start: State, states: Sequence[State]) -> list[Panel]:
    """Return the panels of the orbits or variables, and then that of the invariants if there are any."""
    columns = start.layout.columns
    times = Axis(time_label(system.time_unit() if system else None))
    errors = [] if system is None else _error_panels(system, start, states, times)
    if isinstance(system, NBody):
        return [*orbit_panels(system, [state.values for state in states]), *errors]
    history = Panel(times, Axis(symbol(columns[0]) if len(columns) == 1 else "variables"))
    for k, name in enumerate(columns[:MOST_LABELS]):
        history.add([(state.exact_t, state.values[k]) for state in states], symbol(name))
    if len(columns) == 1:
        return [history, *errors]
    plane = Panel(Axis(symbol(columns[0])), Axis(symbol(columns[1])))
    points = [state.values[:2] for state in states]
    plane.add([(x, y) for x, y in points], style=orbit_style(points))
    return [plane, *(errors or [history])]


def _error_panels(system: System, start: State, states: Sequence[State], times: Axis) -> list[Panel]:
    """Return a panel with each invariant's relative change since `start`, or no panel if there is none."""
    monitor = Monitor(system, start.precise, start.precise_bits)
    if not monitor.initial:
        return []
    errors = []
    for state in states:
        with suppress(ComputationError):  # the run's summary says that an invariant had no value
            errors.append((state.exact_t, monitor.errors(state.precise)))
    panel = Panel(times, Axis("relative error", log=True), if_empty="No invariant has changed.")
    for name in monitor.initial:
        panel.add([(t, error[name]) for t, error in errors], name)
    return [panel]
