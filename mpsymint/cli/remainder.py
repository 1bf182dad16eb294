"""The command `mpsymint remainder`, which prints the terms of a scheme's error."""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "expand a scheme's formal Hamiltonian"
DETAILS = (
    "One step of a scheme is the exact flow of a Hamiltonian K. This prints the terms of K - H, which are "
    "nested Poisson brackets of A and B, and the generalized order. The JSON keys are version, scheme, "
    "degree, generalized_order, leading_linear and terms. Each term has word, bracket, tau_power, eps_power "
    "and coefficient. With --system, --step and --until, it also shows how well a run without round-off "
    "conserves K cut at each degree. The JSON then has conservation, a list of degree and change, the "
    "largest relative change. A change that cannot be told from zero is 0, and its key below bounds it."
)
EXAMPLE = "SABAC4 --degree 7"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    parser.add_argument("scheme", metavar="S", help=arguments.SCHEME_HELP)
    arguments.add_whole(
        parser, "--degree", "N", "The most factors, A or B, that a nested bracket may have. The default is 5."
    )
    arguments.add_whole(parser, "--digits", "D", "The digits of each coefficient. The default is 30.")
    run = parser.add_argument_group("a run along which to follow K")
    run.add_argument(
        "--system",
        metavar="SYSTEM",
        help="The system: pendulum, henon-heiles, or a .toml file with a split Hamiltonian.",
    )
    run.add_argument("--eps", metavar="E", help="The eps of H = A + eps B. The default is the system's own.")
    run.add_argument("--q0", metavar="Q", help="The pendulum's initial angle. The default is 0.")
    run.add_argument("--p0", metavar="P", help="The pendulum's initial momentum. The default is 1.")
    run.add_argument("--step", metavar="H", help="The step, which is exact, such as 0.1 or 1/3.")
    arguments.add_length(run, required=False)
    parser.set_defaults(relativity=None, post_newtonian=None)
    arguments.add_report(parser, plot=False)


def execute(options: Namespace) -> int:
    """Print the remainder, and return the exit status."""
    from mpsymint.cli.inputs import scheme_of, system_of
    from mpsymint.cli.reporting import reported

    settings = arguments.given(options, "degree", "digits", "step", "steps", "until")
    if arguments.given(options, "system", "step", "steps", "until", "eps", "q0", "p0"):
        if None in (options.system, options.step) or not arguments.given(options, "steps", "until"):
            raise InputError("a run needs --system, --step, and --until or --steps: give all three")
        settings["system"] = system_of(options)
    reported(options, mpsymint.remainder, scheme_of(options.scheme), **settings)
    return 0
