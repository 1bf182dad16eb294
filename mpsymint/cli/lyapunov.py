"""The command `mpsymint lyapunov`, which measures chaos."""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "measure chaos, and the digits that a span costs"
DETAILS = (
    "It follows one tangent vector, and prints the largest Lyapunov exponent and MEGNO. The verdict is "
    "chaotic, regular or too short. The JSON keys are version, run, exponent, uncertainty, megno, verdict, "
    "summary, span, digits_lost, digits_lost_at_most and convergence. Each entry of convergence has t, "
    "growth, exponent and megno."
)
EXAMPLE = "sun-jupiter-saturn --scheme SABA4 --step 100 --steps 50000 --span 3.65e8"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    arguments.add_system(parser, "system")
    arguments.add_method(parser, required=True)
    arguments.add_length(parser, required=True)
    arguments.add_precision(parser, "The working precision in digits. The default is 64 bits.")
    parser.add_argument(
        "--span",
        metavar="T",
        help="The time for which to forecast the digits lost. The default is the run's end.",
    )
    arguments.add_report(parser)
    arguments.add_backend(parser)


def execute(options: Namespace) -> int:
    """Print the measures of chaos, and return the exit status."""
    from mpsymint.cli.inputs import scheme_of, system_of
    from mpsymint.cli.reporting import reported

    names = "step", "steps", "until", "span", "digits", "bits", "coordinates", "backend"
    settings = arguments.given(options, *names)
    if isinstance(system := system_of(options), mpsymint.ODE):
        raise InputError(
            f"lyapunov measures the map of a scheme, and {system.name} has no map, since it is an ODE. To "
            "estimate its exponent, write it in two files whose starts differ by d = 1e-30, solve each with "
            "truth --digits 40 while they stay close, and divide log(distance/d) by the time"
        )
    reported(options, mpsymint.lyapunov, system, scheme_of(options.scheme), **settings)
    return 0
