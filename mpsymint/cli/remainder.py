"""The command `mpsymint remainder`, which prints the terms of a scheme's error."""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments
from mpsymint.cli.display import show

SUMMARY = "expand a scheme's formal Hamiltonian"
DETAILS = (
    "One step of a scheme is the exact flow of a Hamiltonian K. This prints the terms of K - H, which are "
    "nested Poisson brackets of A and B, and the generalized order. The JSON keys are version, scheme, "
    "degree, generalized_order, leading_linear and terms. Each term has word, bracket, tau_power, eps_power "
    "and coefficient."
)
EXAMPLE = "SABAC4 --degree 7"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    parser.add_argument("scheme", metavar="S", help=arguments.SCHEME_HELP)
    arguments.add_whole(
        parser, "--degree", "N", "The most factors, A or B, that a nested bracket may have. The default is 5."
    )
    arguments.add_whole(parser, "--digits", "D", "The digits of each coefficient. The default is 30.")
    arguments.add_report(parser, plot=False)


def execute(options: Namespace) -> int:
    """Print the remainder, and return the exit status."""
    from mpsymint.cli.inputs import scheme_of

    report = mpsymint.remainder(scheme_of(options.scheme), **arguments.given(options, "degree", "digits"))
    show(report, options)
    return 0
