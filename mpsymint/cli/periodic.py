"""The command `mpsymint periodic`, which refines a guess to a periodic orbit and proves that it exists."""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments
from mpsymint.errors import warn

SUMMARY = "find a periodic orbit from a guess, and prove that it exists"
DETAILS = (
    "The system's start and --period are the guess, and should be right to about three digits. An orbit of N "
    "bodies is checked, and its existence is not proved. The JSON keys are version, system, digits, period, "
    "state, held, multipliers (pairs of real and imaginary parts, largest modulus first), stability (stable, "
    "linearly stable, unstable or undecided), proved and notes."
)
EXAMPLE = "pendulum --eps 1 --q0 2 --p0 0 --period 6.8 --digits 30"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    arguments.add_system(parser, "system")
    parser.add_argument(
        "--period",
        required=True,
        metavar="T",
        help="The guess of the period, which may be a constant formula such as 2*pi. For a driven system it "
        "must be exactly a period of the driving.",
    )
    arguments.add_whole(
        parser, "--digits", "D", "The number of significant digits that must be right.", required=True
    )
    parser.add_argument(
        "--fix",
        metavar="NAME,...",
        help="The variables, or period, that keep the values given. An isolated orbit needs one, and that of "
        "a Hamiltonian two. By default they are chosen for you.",
    )
    arguments.add_proof(parser, "Demand a proof that the orbit exists, and fail if there is none.")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="Write the system with its refined start to this .toml file, or to a table for N bodies.",
    )
    arguments.add_report(parser)
    arguments.add_budget(parser)


def execute(options: Namespace) -> int:
    """Find the orbit, print it, write the files that were asked for, and return the exit status."""
    from mpsymint.cli.display import note, say, show
    from mpsymint.cli.inputs import system_of
    from mpsymint.records.system_table import system_files, write_system
    from mpsymint.reports.plots import check_plot
    from mpsymint.storage.disk import check_writable

    system = system_of(options)
    if options.output is not None:
        for name in system_files(system, options.output):
            check_writable(name, options.force)
    if options.plot:
        check_plot(options.plot, options.force)
    if options.scheduler:
        warn("ignoring --scheduler, since an orbit is found and proved in one process")
    names = "period", "digits", "fix", "prove", "max_seconds", "max_digits", "workers", "backend"
    orbit = mpsymint.periodic_orbit(system, **arguments.given(options, *names))
    show(orbit, options)
    if options.output is not None:
        written = write_system(orbit.system, options.output, options.force)
        (note if options.json else say)(f"Wrote {' and '.join(written)}")
    if options.plot:
        orbit.plot(options.plot, force=options.force)
    return 0
