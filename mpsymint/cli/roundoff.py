"""mpsymint roundoff"""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments

SUMMARY = "measure how round-off grows at several precisions"
EXAMPLE = "sun-jupiter-saturn --scheme SABA2 --step 100 --steps 1000"


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_system(parser, "system")
    arguments.add_method(parser, required=True)
    parser.add_argument("--steps", type=arguments.whole, required=True, metavar="N", help="steps in each run")
    parser.add_argument(
        "--bits", type=arguments.wholes, nargs="+", metavar="B", help="default: 24 53 64 113 237"
    )
    parser.add_argument("--ensemble", type=arguments.whole, metavar="M", help="nearby orbits (default 16)")
    parser.add_argument("--seed", type=arguments.whole, metavar="K", help="picks the ensemble (default 0)")
    parser.add_argument(
        "--span", metavar="T", help="forecast the bits needed until T (default: the run's end)"
    )
    parser.add_argument("--accuracy", metavar="E", help="for an error below E (default 1e-16)")
    arguments.add_report(parser)
    arguments.add_sweep(parser)


def execute(options: Namespace) -> int:
    from mpsymint.cli.inputs import cache_of, scheme_of, system_of
    from mpsymint.cli.reporting import reported

    system, scheme = system_of(options), scheme_of(options.scheme)
    settings = arguments.given(
        options, "step", "steps", "ensemble", "span", "accuracy", "seed", "coordinates", "backend"
    )
    settings |= {"bits": [bits for listed in options.bits for bits in listed]} if options.bits else {}
    report = reported(
        options,
        lambda executor: mpsymint.roundoff(
            system, scheme, **settings, executor=executor, cache=cache_of(options), progress=True
        ),
    )
    return int(bool(report.failures))
