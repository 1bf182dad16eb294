"""The command `mpsymint slopes`, which measures the powers of τ and ε in a scheme's error."""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments

SUMMARY = "measure the error's exponents in tau and eps"
DETAILS = (
    "Each term of the remainder that can be the largest is measured over one orbit, by halving the step tau "
    "and eps, and is compared with the prediction. The exit status is 1 if a slope differs from it. The JSON "
    "keys are version, system, scheme, quantity and regimes. Each regime has predicted, measured, "
    "local_slopes, verdict, note, bits, span, by_step and by_eps."
)
EXAMPLE = "pendulum --scheme SABAC4"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    arguments.add_system(
        parser,
        "system",
        eps="The largest eps. For planets it multiplies their masses. By default each term gets its own.",
    )
    arguments.add_method(parser, required=True, step="The longest step. By default it is chosen.")
    arguments.add_precision(parser, "The working precision in digits. By default it is chosen.")
    arguments.add_report(parser)
    arguments.add_sweep(parser)


def execute(options: Namespace) -> int:
    """Print the slopes, and return 1 if one of them contradicts the prediction."""
    from mpsymint.cli.inputs import cache_of, scheme_of, system_of
    from mpsymint.cli.reporting import reported

    system, scheme = system_of(options, own=("eps",)), scheme_of(options.scheme)
    settings = arguments.given(options, "step", "eps", "digits", "bits", "coordinates", "backend")
    report = reported(options, mpsymint.slopes, system, scheme, **settings, cache=cache_of(options))
    return int(any(regime.verdict == "differs" for regime in report.regimes))
