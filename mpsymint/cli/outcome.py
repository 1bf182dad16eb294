"""What run, truth and resume share: carrying a computation out, and showing its outcome."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.printing import decimal, table_text
from mpsymint.cli.display import note, say
from mpsymint.errors import InputError
from mpsymint.integrator.computation import Computation
from mpsymint.integrator.orbits import orbital_elements
from mpsymint.integrator.outcome import LISTED_EVENTS, Outcome
from mpsymint.integrator.state import State
from mpsymint.reports.event_plot import plot_events
from mpsymint.reports.orbit_plot import PLOTTED_STATES, plot_run
from mpsymint.reports.plots import check_plot
from mpsymint.systems.nbody.system import NBody
from mpsymint.truth.digits import Budget, RightDigits


@contextmanager
def budget_of(options: Namespace) -> Iterator[Budget]:
    from mpsymint.cli.inputs import executor_of
    from mpsymint.ground_truth import budget_for

    if options.scheduler and not getattr(options, "prove", True):
        raise InputError("--scheduler shares out the steps of a proof: add --prove, or leave it out")
    with executor_of(options) as executor:
        client = executor if options.scheduler else None
        yield budget_for(options.max_seconds, options.max_digits, options.workers, options.backend, client)


def carry_out(computation: Computation, options: Namespace) -> int:
    if options.elements and not isinstance(computation.system, NBody):
        raise InputError("--elements applies to N bodies only: leave it out")
    if options.angles and not options.elements:
        raise InputError(
            "--angles is the unit of the elements that are printed: add --elements, or leave it out"
        )
    if options.plot:
        check_plot(options.plot, options.force)
        if options.output and os.path.realpath(options.plot) == os.path.realpath(options.output):
            raise InputError("--plot and --output name the same file: give two names")
    outcome = Outcome(computation, keep=2 * PLOTTED_STATES if options.plot else 0)
    if options.output is None:
        outcome.complete(progress=True)
    else:
        from mpsymint.records import recorder

        with resumable(options.output):
            recorder.record(outcome, options.output, options.force, progress=True)
    status = summarize(outcome, options.output)
    if options.elements and isinstance(computation.system, NBody):
        _show_elements(computation.system, outcome.last, options.elements, options.angles or "radians")
    if options.plot:
        has_events = isinstance(computation, RightDigits) and computation.events
        (plot_events if has_events else plot_run)(outcome, options.plot, options.force)
    return status


def _show_events(outcome: Outcome, digits: int, path: str | None) -> None:
    count, listed = outcome.event_count, outcome.events[:LISTED_EVENTS]
    say(f"\nFound {count:,} event{'s' * (count != 1)}{', at these times:' if listed else '.'}")
    for state in listed:
        say(f"  {decimal(state.exact_t, digits)}")
    if count > len(listed):
        say(f"  and {count - len(listed):,} more.")
    if count and not path:
        say("Add -o FILE to keep every event with its state.")


def _show_elements(system: NBody, state: State, convention: str, angles: str) -> None:
    say(f"\n{convention} elements, angles in {angles}")
    found = orbital_elements(system, state, elements=convention, angles=angles)
    for body, elements in zip(system.bodies[1:], found.values()):
        say(f"{body.name}, about its primary {body.primary}" if body.primary else body.name)
        say(table_text((key, str(value)) for key, value in elements._asdict().items()))


@contextmanager
def resumable(path: str) -> Iterator[None]:
    from mpsymint.records.trajectory_file import read_header

    try:
        yield
    except KeyboardInterrupt:
        with suppress(InputError):  # the file is not ours, or no longer
            if Path(path).is_file() and read_header(path)[0].get("status") == "unfinished":
                raise KeyboardInterrupt(f"go on with  mpsymint resume {path}") from None
        raise


def summarize(outcome: Outcome, path: str | None) -> int:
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
    if isinstance(computation, RightDigits) and computation.participle == "checked":
        say(
            f"Every digit is checked: {computation.digits} agreed, working with {computation.working_digits}."
        )
    elif isinstance(computation, RightDigits):
        say(
            f"Every digit of the states is proved: {computation.digits}, working with "
            f"{computation.working_digits}."
        )
        say("Any orbital elements are proved too. The errors of invariants have no proof of their own.")
    else:
        bits = int(settings["bits"])
        say(
            f"At {bits} bits, or {digits_in(bits)} digits. The last few hold round-off; "
            "--settle checks them all."
        )
    if isinstance(computation.system, NBody):
        say("\n".join([computation.system.conventions(), *computation.system.reading.lines()]))
    if isinstance(computation, RightDigits) and computation.events:
        _show_events(outcome, computation.digits, path)
    say(f"\n{outcome.last}")
    if errors := [(f"{name} error", text) for name, text in outcome.error_texts().items()]:
        between = f" and {outcome.sampled:,} between them" if outcome.sampled else ""
        say(f"\nLargest relative change over the {outcome.count:,} output states{between}:")
        say("\n".join([table_text(errors), *computation.system.blind_spots()]))
    if path:
        say(f"Wrote {path}")
    if computation.failure:
        note(f"error: {computation.failure}")
    if outcome.undefined:
        note(
            f"error: {outcome.undefined}. The run has left the system's domain, so do not trust later states"
        )
    return 1 if computation.failure or outcome.undefined else 0
