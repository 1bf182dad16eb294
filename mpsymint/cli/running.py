"""What `run`, `truth` and `resume` share: run a computation, write its files, and report on it."""

import os
import shlex
import subprocess
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from mpsymint.cli.arguments import DEFAULT_WORKERS
from mpsymint.cli.display import note, show
from mpsymint.cli.run_report import RunReport
from mpsymint.errors import ComputationError, InputError
from mpsymint.integrator.computation import Computation
from mpsymint.integrator.outcome import Outcome, PlottedStates
from mpsymint.results.description import Description
from mpsymint.systems.protocol import System
from mpsymint.truth.digits import Budget

if TYPE_CHECKING:
    from mpsymint.records.exports import ExportFormat


@contextmanager
def budget_of(options: Namespace) -> Iterator[Budget]:
    """Give the budget that the options set, and stay connected to any Dask scheduler while it is in use."""
    from mpsymint.cli.inputs import executor_of
    from mpsymint.ground_truth import budget_for

    if options.scheduler and getattr(options, "prove", None) is False:
        raise InputError("--scheduler shares out the steps of a proof: leave out either it or --no-prove")
    with executor_of(options) as executor:
        client = executor if options.scheduler else None
        yield budget_for(options.max_seconds, options.max_digits, options.workers, options.backend, client)


def carry_out(computation: Computation, options: Namespace) -> int:
    """Run a computation from its start, write and print what the options ask for, and return the status."""
    check_output_options(computation.system, options)
    plotted = states_to_plot(options)
    outcome = Outcome(computation, all_events=options.json)
    if plotted:
        plotted.add(outcome.last)
        outcome.listeners.append(plotted.add)
    with reporting_a_stop(outcome, options):
        written = _run_to_files(outcome, options)
    header = computation.final_header()
    status = finish(RunReport(header, computation.system, outcome.last, options, outcome, *written), options)
    if plotted:
        with resumable(options, is_written=True):
            draw_plot(plotted, header, computation.system, options)
    return status


def states_to_plot(options: Namespace) -> PlottedStates | None:
    """Check that the plot can be saved, and return what collects its states. Without `--plot` it is None."""
    if not options.plot:
        return None
    from mpsymint.reports.plots import check_plot
    from mpsymint.reports.run_plot import PLOTTED_STATES

    check_plot(options.plot, options.force)
    return PlottedStates(2 * PLOTTED_STATES)


def draw_plot(
    plotted: PlottedStates, header: dict[str, str], system: System | None, options: Namespace
) -> None:
    """Draw the collected states in the file that `--plot` names."""
    from mpsymint.reports.run_plot import plot_states

    plot_states(plotted.states(), header, system, options.plot, options.force)


def check_output_options(system: System | None, options: Namespace) -> None:
    """Refuse options about the output that do not suit the system or one another."""
    wants_elements = options.elements or options.elements_output is not None
    if wants_elements and not (system and system.has_bodies):
        flag = "--elements" if options.elements else "--elements-output"
        raise InputError(f"{flag} applies to N bodies only: leave it out")
    if options.angles and not wants_elements:
        raise InputError(
            "--angles is the unit of the orbital elements: add --elements or --elements-output, "
            "or leave it out"
        )
    paths = {
        "--plot": options.plot,
        "--elements-output": options.elements_output,
        "the trajectory file": options.output,
        "its checkpoint": options.output and f"{options.output}.checkpoint",
    }
    places = [(name, os.path.realpath(path)) for name, path in paths.items() if path]
    for (name, place), (other, other_place) in combinations(places, 2):
        if place == other_place:
            raise InputError(f"{name} and {other} are the same file: give two names")


def _run_to_files(outcome: Outcome, options: Namespace) -> tuple[str | None, str | None]:
    """Run to the end while writing the files that are wanted. Say what the array and the elements hold."""
    if options.output is None and options.elements_output is None:
        outcome.complete(progress=True)
        return None, None
    from mpsymint.records import exports, recorder

    computation = outcome.computation
    array = elements = None
    if options.output is not None and exports.is_array_name(options.output):
        array = exports.StateArray(computation.layout)
    elif options.output is not None:
        exports.warn_of_misleading_name(options.output, "--plot")
    if options.elements_output is not None:
        elements = elements_export_of(computation.system, options)
    with ExitStack() as stack:
        for path, export in ((options.output, array), (options.elements_output, elements)):
            if export:
                add = stack.enter_context(
                    exports.exporting(path, options.force, export, computation.final_header)
                )
                add(outcome.last)
                outcome.listeners.append(add)
        if options.output is None or array:
            outcome.complete(progress=True)
        else:
            with resumable(options):
                recorder.record(outcome, options.output, options.force, resume_command(options))
    return array.contents if array else None, elements.contents if elements else None


def elements_export_of(
    system: System | None, options: Namespace, from_rounded_rows: bool = False
) -> "ExportFormat":
    """Return the format of the file that `--elements-output` names."""
    from mpsymint.records import exports
    from mpsymint.results.orbits import ElementsOverTime

    exports.warn_of_misleading_name(options.elements_output, "--plot")
    series = ElementsOverTime(system, options.elements or "jacobi", options.angles or "radians")
    return exports.elements_export(options.elements_output, series, from_rounded_rows)


def resume_command(options: Namespace) -> str:
    """Return the command line that finishes the trajectory file and all else that the options ask for.

    It leaves out `--max-seconds`, which could keep it from finishing.
    """

    def file(name: str | None) -> str | None:
        return os.path.join(os.curdir, name) if name and name.startswith("-") else name

    values = {
        "--elements": options.elements,
        "--elements-output": file(options.elements_output),
        "--angles": options.angles,
        "--plot": file(options.plot),
        "--backend": options.backend != "auto" and options.backend,
        "--max-digits": options.max_digits,
        "--workers": options.workers != DEFAULT_WORKERS and options.workers,
        "--scheduler": options.scheduler,
    }
    words = ["mpsymint", "resume", str(file(options.output))]
    words += [word for flag, value in values.items() if value for word in (flag, str(value))]
    words += ["--json"] if options.json else []
    # A run that is cut short leaves a short file of elements, which must be replaced.
    words += ["--force"] if options.elements_output or (options.plot and options.force) else []
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


@contextmanager
def resumable(options: Namespace, is_written: bool = False) -> Iterator[None]:
    """Add to an interrupt the command that will finish the work, if the trajectory file allows that.

    The file must be unfinished, unless `is_written` says that only its elements or its plot are left to do.
    """
    from mpsymint.records.trajectory_file import read_header

    try:
        yield
    except KeyboardInterrupt:
        with suppress(InputError):  # the file is not ours, or no longer
            if options.output and Path(options.output).is_file():
                status = Description(read_header(options.output)[0]).status
                if is_written or status == "unfinished":
                    raise KeyboardInterrupt(f"go on with  {resume_command(options)}") from None
        raise


@contextmanager
def reporting_a_stop(outcome: Outcome, options: Namespace) -> Iterator[None]:
    """With `--json`, print how far the run got even if an interrupt or an error ends it."""
    try:
        yield
    except (KeyboardInterrupt, ComputationError, OSError) as error:
        if options.json:
            status = "interrupted" if isinstance(error, KeyboardInterrupt) else "stopped"
            ending = {"status": status, "reason": str(error) or status}
            header, system = outcome.computation.header() | ending, outcome.computation.system
            show(RunReport(header, system, outcome.last, options, outcome), options)
        raise


def finish(report: RunReport, options: Namespace) -> int:
    """Print a run's report and its errors, and return the exit status."""
    show(report, options)
    for problem in report.problems:
        note(f"error: {problem}")
    return 1 if report.problems else 0
