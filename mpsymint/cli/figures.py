"""mpsymint figures"""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments
from mpsymint.cli.display import show

SUMMARY = "draw the paper's figures, and judge its claims"
EXAMPLE = "-o figures"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="for the pictures and their data"
    )
    parser.add_argument("--full", action="store_true", help="use the paper's span of 25,000; takes hours")
    parser.add_argument(
        "--span", type=arguments.whole, metavar="T", help="another span, in years for planets (default 100)"
    )
    parser.add_argument(
        "--only", nargs="+", metavar="NAME", help="any of figure1 to figure6, floor and rivals"
    )
    arguments.add_report(parser, plot=False)
    arguments.add_force(parser)
    arguments.add_sweep(parser)


def execute(options: Namespace) -> int:
    from mpsymint.cli.inputs import cache_of, executor_of

    settings = arguments.given(options, "full", "span", "only", "force", "backend")
    with executor_of(options) as executor:
        report = mpsymint.figures(
            options.output, **settings, executor=executor, cache=cache_of(options), progress=True
        )
    show(report, options)
    return int(bool(report.failures))
