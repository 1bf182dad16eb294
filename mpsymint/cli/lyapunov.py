"""The command `mpsymint lyapunov`, which measures chaos."""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments

SUMMARY = "measure chaos, and the digits that a span costs"
DETAILS = (
    "It prints the largest Lyapunov exponent and MEGNO of the true flow, or of a scheme's map if you name "
    "one. The verdict is chaotic, regular or too short. The JSON keys are version, run, exponent, "
    "uncertainty, megno, verdict, summary, span, digits_lost, digits_lost_at_most and convergence, and with "
    "--spectrum also spectrum and spectrum_uncertainty. Each entry of convergence has t, growth, exponent "
    "and megno."
)
EXAMPLE = "sun-jupiter-saturn --scheme SABA4 --step 100 --steps 50000 --span 3.65e8"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    arguments.add_system(parser, "system")
    arguments.add_method(parser, required=False)
    length = parser.add_mutually_exclusive_group()
    arguments.add_whole(length, "--steps", "N", "The number of the scheme's steps.")
    length.add_argument(
        "--until",
        metavar="T",
        help="The end of the run, which may have a unit. A scheme takes the whole steps that fit.",
    )
    parser.add_argument("--spectrum", action="store_true", help="Measure all the exponents, largest first.")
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

    names = "step", "steps", "until", "spectrum", "span", "digits", "bits", "coordinates", "backend"
    settings = arguments.given(options, *names)
    system = system_of(options)
    scheme = None if options.scheme is None else scheme_of(options.scheme)
    reported(options, mpsymint.lyapunov, system, scheme, **settings)
    return 0
