"""A run's orbits, and the errors of its invariants."""

from mpsymint.arithmetic.exact import log10
from mpsymint.integrator.outcome import Outcome
from mpsymint.reports import plots
from mpsymint.storage.disk import PathLike

PLOTTED_STATES = 1000
_MOST_LABELS = 12


def plot_run(outcome: Outcome, path: PathLike, force: bool) -> None:
    system, settings = outcome.computation.system, outcome.computation.settings()
    states = sorted({*outcome.sample, outcome.last}, key=lambda state: state.exact_t)
    title = f"{system.name}: {settings['kind']}, {settings.get('scheme', settings.get('method', ''))[:40]}"
    with plots.figure(path, force, title, 1, 2) as ((orbits, invariants),):
        for k, name in enumerate(system.names or ("",)):
            x, y = ([float(state.values[6 * k + axis]) for state in states] for axis in (0, 1))
            orbits.plot(x, y, ".", markersize=2, label=plots.plain(name))
        if system.names:
            orbits.set_aspect("equal", adjustable="datalim")
        plots.label(
            orbits, system.columns[0], system.columns[1], legend=0 < len(system.names) <= _MOST_LABELS
        )
        errors = [(float(state.exact_t), outcome.monitor.errors(state.precise)) for state in states]
        for name in outcome.monitor.initial:
            points = [(t, log10(error[name])) for t, error in errors if error[name]]
            invariants.plot(*zip(*points), linewidth=0.8, label=name)
        plots.label(invariants, "t", "log₁₀ relative error")
