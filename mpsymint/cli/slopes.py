"""mpsymint slopes"""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments

SUMMARY = "measure the error's exponents in tau and eps"
EXAMPLE = "pendulum --scheme SABAC4"


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_system(
        parser, "system", eps="the largest eps; for planets it multiplies their masses (default: chosen)"
    )
    arguments.add_method(parser, required=True, step="the longest step (default: chosen)")
    arguments.add_precision(parser, "working digits (default: chosen)")
    arguments.add_report(parser)
    arguments.add_sweep(parser)


def execute(options: Namespace) -> int:
    from mpsymint.cli.inputs import cache_of, scheme_of, system_of
    from mpsymint.cli.reporting import reported

    system, scheme = system_of(options, own=("eps",)), scheme_of(options.scheme)
    settings = arguments.given(options, "step", "eps", "digits", "bits", "coordinates", "backend")
    report = reported(
        options,
        lambda executor: mpsymint.slopes(
            system, scheme, **settings, executor=executor, cache=cache_of(options), progress=True
        ),
    )
    return int(any(regime.verdict == "differs" for regime in report.regimes))
