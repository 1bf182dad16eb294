"""mpsymint figures"""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments
from mpsymint.cli.display import show
from mpsymint.errors import InputError

SUMMARY = "draw the paper's figures, and judge its claims"
EXAMPLE = "-o figures"


def add_arguments(parser: ArgumentParser) -> None:
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("-o", "--output", metavar="DIR", help="for the pictures and their data")
    task.add_argument(
        "--recompute",
        type=arguments.whole,
        metavar="N",
        help="run N of the points in --data again, and compare",
    )
    parser.add_argument("--data", metavar="DIR", help="use the points that an earlier run wrote here")
    parser.add_argument(
        "--seed", type=arguments.whole, metavar="N", help="chooses the points to recompute (default 0)"
    )
    parser.add_argument(
        "--full", action="store_true", help="use the paper's span of 25,000; takes about an hour of CPU time"
    )
    parser.add_argument(
        "--span", type=arguments.whole, metavar="T", help="another span, in years for planets (default 100)"
    )
    parser.add_argument(
        "--only", nargs="+", metavar="NAME", help="any of figure1 to figure6, floor and rivals"
    )
    parser.add_argument(
        "--format", choices=("png", "pdf", "svg"), help="Draw the pictures in this format (default: png)."
    )
    arguments.add_report(parser, plot=False)
    arguments.add_force(parser)
    arguments.add_sweep(parser)


def execute(options: Namespace) -> int:
    from mpsymint.cli.inputs import cache_of, executor_of

    if options.recompute is not None:
        return _recompute(options)
    if options.seed is not None:
        raise InputError("--seed chooses the points to recompute: give --recompute too")
    settings = arguments.given(options, "full", "span", "only", "data", "format", "force", "backend")
    with executor_of(options) as executor:
        report = mpsymint.figures(
            options.output, **settings, executor=executor, cache=cache_of(options), progress=True
        )
    show(report, options)
    return int(bool(report.failures))


def _recompute(options: Namespace) -> int:
    from mpsymint.cli.inputs import executor_of
    from mpsymint.studies.figure_sample import recompute

    if options.data is None or options.full or options.span is not None:
        raise InputError(
            "--recompute takes its points and their span from a folder: give --data, and no span"
        )
    settings = arguments.given(options, "seed", "only", "backend")
    with executor_of(options) as executor:
        report = recompute(options.data, options.recompute, **settings, executor=executor, progress=True)
    show(report, options)
    return int(not report.agrees)
