"""mpsymint system"""

from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "show what was read and assumed of a system, its periods, and a sound step"
EXAMPLE = "outer-solar-system -o bodies.csv"


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_system(parser, "system")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the system as a table of state vectors")
    arguments.add_force(parser)
    arguments.add_report(parser, plot=False)


def execute(options: Namespace) -> int:
    from mpsymint.cli.display import note, say, show
    from mpsymint.cli.inputs import system_of
    from mpsymint.records.system_table import exactness, system_table
    from mpsymint.reports.system_summary import NBodySummary, PendulumSummary
    from mpsymint.storage.disk import check_writable, replacing
    from mpsymint.systems.nbody.system import NBody
    from mpsymint.systems.pendulum import Pendulum

    system = system_of(options)
    if isinstance(system, Pendulum):
        if options.output is not None:
            raise InputError("the pendulum has no table of bodies: leave out -o, and use --eps, --q0, --p0")
        show(PendulumSummary(system), options)
        return 0
    assert isinstance(system, NBody)
    summary = NBodySummary(system)
    if options.output is not None:
        with replacing(check_writable(options.output, options.force)) as file:
            file.write(system_table(system).encode())
    show(summary, options)
    if options.output is not None:
        (note if options.json else say)(f"Wrote {options.output}: {exactness(system)}")
    return 0
