"""The command `mpsymint system`, which shows how a system was read and can write its bodies as a table."""

from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "show what was read of a system, what was derived or assumed, and a sound step"
DETAILS = (
    "For N bodies it shows G, the units, the convention of the elements, what each body orbits, and the size "
    "of any extra forces. For formulas it shows how H was split, the equations of motion and the timescale. "
    "The sound step resolves the motion at t = 0, and promises no particular error. For N bodies the JSON "
    "keys are version, system, G, units, definitions, conventions, source, assumed, ignored, bodies, forces, "
    "step, coordinates, notes and epoch (the Julian date of t = 0). "
    "For other systems they are version, system, formulas, parameters, start, "
    "split, equations, eps, period, timescale, step and notes, and the pendulum also has q0 and p0. A value "
    "that does not apply is null."
)
EXAMPLE = "outer-solar-system -o bodies.csv"


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options to its parser."""
    arguments.add_system(parser, "system")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="Write N bodies to FILE as a table of state vectors, with G and the units. If FILE ends in "
        ".toml, it holds the extra forces, and the table is written beside it. Every number is exact, but "
        "for states that came from elements, which have 120 digits.",
    )
    arguments.add_force(parser)
    arguments.add_report(parser, plot=False)


def execute(options: Namespace) -> int:
    """Print the summary of the system, write any files that were asked for, and return the exit status."""
    from mpsymint.cli.display import note, say, show
    from mpsymint.cli.inputs import system_of
    from mpsymint.records.system_table import exactness, write_system
    from mpsymint.reports.system_summary import NBodySummary
    from mpsymint.systems.nbody.system import NBody

    system = system_of(options)
    if not isinstance(system, NBody):
        from mpsymint.reports.equations_summary import EquationsSummary

        if options.output is not None:
            raise InputError(f"-o writes a table of bodies, and {system.name} has none: leave it out")
        show(EquationsSummary(system), options)
        return 0
    summary = NBodySummary(system)
    written = [] if options.output is None else write_system(system, options.output, options.force)
    show(summary, options)
    if written:
        (note if options.json else say)(f"Wrote {' and '.join(written)}: {exactness(system)}")
    return 0
