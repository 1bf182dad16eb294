"""The `choose` command, which finds the cheapest way to reach an error."""

import re
from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments

SUMMARY = "find the cheapest scheme, step and precision for a wanted error"
DETAILS = (
    "The error is that of the final state, relative to its largest component, and is measured against the "
    "true flow. The cost is the number of kicks and correctors in the whole run. The answer is confirmed by "
    "a run with exactly its settings, or is marked as extrapolated if that run would take too long. The "
    "precision is the lowest that serves, from 53, 64, 80, 96, 113, 128 and further multiples of 16 bits. "
    "If the answer "
    "can be neither confirmed nor extrapolated, as in chaos or a close encounter, the exit status is 1. "
    "--plot draws the error against the cost for each scheme, which may take --max-seconds again. The "
    "keys of --json are version, scheme, step (exact text that divides the span), bits, steps, cost, error, "
    "confirmed, system, coordinates, until, wanted_error, schemes_tried, notes and runners_up, each of which "
    "has the keys from scheme to confirmed."
)
EXAMPLE = "sun-jupiter-saturn --until 36500 --error 1e-12"


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    arguments.add_system(parser, "system")
    parser.add_argument(
        "--until",
        required=True,
        metavar="T",
        help='The end of the span, such as 36500, -100 or "100 yr".',
    )
    parser.add_argument(
        "--error", required=True, metavar="X", help="The wanted relative error, from 1e-300 to 0.1."
    )
    parser.add_argument(
        "--schemes",
        nargs="+",
        metavar="S",
        help="Compare only these schemes. The default is about 50 schemes, and compositions of the best.",
    )
    parser.add_argument(
        "--coordinates",
        metavar="C",
        help="The coordinates of N bodies, as in run. The default is jacobi, and no others are tried.",
    )
    parser.add_argument(
        "--max-seconds",
        type=float,
        metavar="S",
        help="Extrapolate what cannot be confirmed in about this many seconds. The default is 60.",
    )
    arguments.add_report(parser)
    arguments.add_backend(parser)


def execute(options: Namespace) -> int:
    """Print the choice, and return the exit status."""
    from mpsymint.cli.inputs import scheme_of, system_of
    from mpsymint.cli.reporting import reported

    settings = arguments.given(options, "until", "error", "coordinates", "max_seconds", "backend")
    # A comma may part two names, but not inside the brackets of one such as SABA(10,6,4).
    names = [name for text in options.schemes or () for name in re.split(r",(?![^(]*\))", text) if name]
    schemes = options.schemes and list(map(scheme_of, names))
    reported(options, mpsymint.choose, system_of(options), **settings, schemes=schemes)
    return 0
