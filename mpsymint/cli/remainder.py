"""mpsymint remainder"""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments
from mpsymint.cli.display import show

SUMMARY = "expand a scheme's formal Hamiltonian"
EXAMPLE = "SABAC4 --degree 7"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scheme", metavar="S", help=arguments.SCHEME_HELP)
    parser.add_argument(
        "--degree", type=arguments.whole, metavar="N", help="letters in the longest bracket (default 5)"
    )
    parser.add_argument("--digits", type=arguments.whole, metavar="D", help="default: 30")
    arguments.add_report(parser, plot=False)


def execute(options: Namespace) -> int:
    from mpsymint.cli.inputs import scheme_of

    show(
        mpsymint.remainder(scheme_of(options.scheme), **arguments.given(options, "degree", "digits")), options
    )
    return 0
