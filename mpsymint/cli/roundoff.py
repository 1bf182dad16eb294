"""The command `mpsymint roundoff`, which measures how round-off grows."""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments

SUMMARY = "measure how round-off grows at several precisions"
DETAILS = (
    "The same map is run at each precision and at a much higher one, for an ensemble of nearby orbits. The "
    "report gives the power of time with which the errors of the energy and the phase grow, and forecasts "
    "the bits that a longer run needs. With --compensated it says whether compensated doubles are enough, "
    "and what plain sums would need. The exit status is 1 if a run failed. The JSON keys are version, "
    "description, compensated, times, growths, bits_needed, precision_needed (double, extended, quad, more "
    "than quad, or null if the run cannot tell), plain_bits_needed and failures. Each growth has quantity, "
    "bits, errors, exponent, uncertainty and brouwer."
)
EXAMPLE = "sun-jupiter-saturn --scheme SABA2 --step 100 --steps 1000"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    arguments.add_system(parser, "system")
    arguments.add_method(parser, required=True)
    arguments.add_whole(parser, "--steps", "N", "The number of steps in each run.", required=True)
    parser.add_argument(
        "--bits",
        type=arguments.wholes,
        nargs="+",
        metavar="B",
        help="The precisions to measure. The default is 24 53 64 113 237.",
    )
    arguments.add_compensated(parser)
    arguments.add_whole(parser, "--ensemble", "M", "The number of nearby orbits. The default is 16.")
    arguments.add_whole(parser, "--seed", "K", "The seed that picks the orbits. The default is 0.")
    parser.add_argument(
        "--span",
        metavar="T",
        help="The time for which to forecast the bits needed. The default is the run's end.",
    )
    parser.add_argument(
        "--accuracy", metavar="E", help="The relative error that the forecast aims at. The default is 1e-16."
    )
    arguments.add_report(parser)
    arguments.add_sweep(parser)


def execute(options: Namespace) -> int:
    """Print the growth of round-off, and return 1 if a run failed."""
    from mpsymint.cli.inputs import cache_of, scheme_of, system_of
    from mpsymint.cli.reporting import reported

    system, scheme = system_of(options), scheme_of(options.scheme)
    settings = arguments.given(
        options,
        "step",
        "steps",
        "ensemble",
        "span",
        "accuracy",
        "seed",
        "coordinates",
        "compensated",
        "backend",
    )
    settings |= {"bits": [bits for listed in options.bits for bits in listed]} if options.bits else {}
    report = reported(options, mpsymint.roundoff, system, scheme, **settings, cache=cache_of(options))
    return int(bool(report.failures))
