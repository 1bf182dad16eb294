"""The commands that make trajectories: run, truth and resume."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mpsymint.arithmetic.context import DEFAULT_DIGITS, choose_bits, digits_in
from mpsymint.arithmetic.printing import scientific, table_text
from mpsymint.cli.display import note, say
from mpsymint.cli.inputs import scheme_of, system_of
from mpsymint.errors import InputError
from mpsymint.integrator.computation import Computation
from mpsymint.integrator.orbits import orbital_elements
from mpsymint.integrator.outcome import Outcome
from mpsymint.integrator.plan import Plan, method_for, plan_for
from mpsymint.integrator.run import Run
from mpsymint.records import recorder
from mpsymint.records.trajectory_file import read_header
from mpsymint.reports.orbit_plot import PLOTTED_STATES, plot_run
from mpsymint.reports.plots import check_plot
from mpsymint.systems.nbody.system import NBody
from mpsymint.truth.agreement import Budget, Checked
from mpsymint.truth.calls import budget_for, checked_flow, settled_map


def _budget(options: Namespace) -> Budget:
    return budget_for(options.max_seconds, options.max_digits, options.workers, options.backend)


def run(options: Namespace) -> int:
    method = method_for(system_of(options), scheme_of(options.scheme), options.step, options.coordinates)
    plan = plan_for(method, options.steps, options.until, options.every)
    if options.plot and plan.every is None:
        plan = Plan(method, plan.steps, max(1, plan.steps // PLOTTED_STATES))
    if not options.settle:
        if options.max_seconds is not None or options.max_digits is not None:
            raise InputError("a budget applies to checked digits only: add --settle, or leave it out")
        return _carry_out(Run(plan, choose_bits(options.digits, options.bits), options.backend), options)
    if options.bits is not None:
        raise InputError("--settle chooses the bits itself: give the --digits that you want settled")
    digits = DEFAULT_DIGITS if options.digits is None else options.digits
    return _carry_out(settled_map(plan, digits, _budget(options)), options)


def truth(options: Namespace) -> int:
    times = (options.times or "").replace(",", " ").split()
    span = options.until, options.every, times
    flow = checked_flow(
        system_of(options), options.digits, *span, options.method, options.cross_check, _budget(options)
    )
    if options.plot and not options.every and not times:
        raise InputError("--plot needs states on the way: give the time between them with --every")
    return _carry_out(flow, options)


def resume(options: Namespace) -> int:
    with _resumable(options.file):
        outcome = recorder.resume(options.file, options.steps, options.until, _budget(options), progress=True)
    if outcome is None:
        say(f"{options.file} is complete: extend it with --steps or --until")
        return 0
    return _summarize(outcome, options.file)


def _carry_out(computation: Computation, options: Namespace) -> int:
    if options.elements and not isinstance(computation.system, NBody):
        raise InputError("--elements applies to N bodies only: leave it out")
    if options.plot:
        check_plot(options.plot, options.force)
        if options.output and Path(options.plot).resolve() == Path(options.output).resolve():
            raise InputError("--plot and --output name the same file: give two names")
    outcome = Outcome(computation, keep=2 * PLOTTED_STATES if options.plot else 0)
    if options.output is None:
        outcome.complete(progress=True)
    else:
        with _resumable(options.output):
            recorder.record(outcome, options.output, options.force, progress=True)
    status = _summarize(outcome, options.output)
    if options.elements and isinstance(computation.system, NBody):
        say(f"\n{options.elements} elements, angles in radians")
        for name, elements in orbital_elements(
            computation.system, outcome.last, elements=options.elements
        ).items():
            say(f"{name}\n" + table_text((key, str(value)) for key, value in elements._asdict().items()))
    if options.plot:
        plot_run(outcome, options.plot, options.force)
    return status


@contextmanager
def _resumable(path: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if Path(path).is_file() and read_header(path)[0].get("status") == "unfinished":
            raise KeyboardInterrupt(f"go on with  mpsymint resume {path}") from None
        raise


def _summarize(outcome: Outcome, path: str | None) -> int:
    computation, settings = outcome.computation, outcome.computation.settings()
    if "scheme" in settings:
        name = "a scheme of your own" if "=" in settings["scheme"] else settings["scheme"]
        coordinates = f" in {settings['coordinates']} coordinates" if "coordinates" in settings else ""
        say(
            f"{name} on {computation.system.name}{coordinates}: "
            f"{int(settings['steps']):,} steps of {settings['step']}"
        )
    else:
        say(f"The true flow of {computation.system.name}, by {settings['method']}")
    if isinstance(computation, Checked):
        say(
            f"Every digit is checked: {computation.digits} agreed, working with {computation.working_digits}."
        )
    else:
        bits = int(settings["bits"])
        say(
            f"At {bits} bits, or {digits_in(bits)} digits. The last few hold round-off; "
            "--settle checks them all."
        )
    say(f"\n{outcome.last}")
    if errors := [(f"{name} error", scientific(error, 3)) for name, error in outcome.monitor.worst.items()]:
        say(f"\nLargest relative change over the {outcome.count:,} output states:\n{table_text(errors)}")
    if path:
        say(f"Wrote {path}")
    if computation.failure:
        note(f"error: {computation.failure}")
    return 1 if computation.failure else 0
