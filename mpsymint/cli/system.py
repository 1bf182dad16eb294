"""mpsymint system"""

from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "show what was read of a system, what was derived or assumed, and a sound step"
EXAMPLE = "outer-solar-system -o bodies.csv"


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_system(parser, "system")
    parser.add_argument("-o", "--output", metavar="FILE", help="write N bodies as a table of state vectors")
    arguments.add_force(parser)
    arguments.add_report(parser, plot=False)


def execute(options: Namespace) -> int:
    from mpsymint.cli.display import note, say, show
    from mpsymint.cli.inputs import system_of
    from mpsymint.records.system_table import exactness, system_table
    from mpsymint.reports.system_summary import NBodySummary
    from mpsymint.storage.disk import check_writable, replacing
    from mpsymint.systems.nbody.system import NBody

    system = system_of(options)
    if not isinstance(system, NBody):
        from mpsymint.reports.equations_summary import EquationsSummary

        if options.output is not None:
            raise InputError(f"-o writes a table of bodies, and {system.name} has none: leave it out")
        show(EquationsSummary(system), options)
        return 0
    summary = NBodySummary(system)
    if options.output is not None:
        with replacing(check_writable(options.output, options.force)) as file:
            file.write(system_table(system).encode())
    show(summary, options)
    if options.output is not None:
        (note if options.json else say)(f"Wrote {options.output}: {exactness(system)}")
    return 0
