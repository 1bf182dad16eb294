"""The command `mpsymint figures`, which draws the paper's figures or checks their stored points."""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "draw the paper's figures, and judge its claims"
DETAILS = (
    "Each picture gets a CSV file of its points beside it. The exit status is 1 if a run failed, or if a "
    "recomputed point differs from the stored one. The JSON keys are version, paths, span, claims, reused, "
    "failures and borrowed. Each claim has statement, held, cases, evidence and verdict. With --recompute "
    "the keys are version, span, comparisons, failures and agrees."
)
EXAMPLE = "-o figures"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument(
        "-o", "--output", metavar="DIR", help="Write the pictures and their data to this folder."
    )
    arguments.add_whole(
        task,
        "--recompute",
        "N",
        "Draw nothing, but compute N of the points in --data again and compare them.",
    )
    parser.add_argument(
        "--data", metavar="DIR", help="Use the points that an earlier run wrote to this folder."
    )
    arguments.add_whole(
        parser, "--seed", "N", "The seed that picks the points to recompute. The default is 0."
    )
    parser.add_argument(
        "--full",
        action="store_true",
        help="Use the paper's span of 25,000, which takes about an hour of CPU time.",
    )
    arguments.add_whole(parser, "--span", "T", "Use this span, in years for the planets. The default is 100.")
    parser.add_argument(
        "--only",
        nargs="+",
        metavar="NAME",
        help="Use only these figures, from figure1 to figure6, floor and rivals.",
    )
    parser.add_argument(
        "--format", choices=("png", "pdf", "svg"), help="The format of the pictures. The default is png."
    )
    arguments.add_report(parser, plot=False)
    arguments.add_force(parser)
    arguments.add_sweep(parser)


def execute(options: Namespace) -> int:
    """Draw the figures or check their points, and return the exit status."""
    from mpsymint.cli.inputs import cache_of
    from mpsymint.cli.reporting import reported

    if options.recompute is not None:
        return _recompute(options)
    if options.seed is not None:
        raise InputError("--seed chooses the points to recompute: give --recompute too")
    settings = arguments.given(options, "full", "span", "only", "data", "format", "force", "backend")
    report = reported(options, mpsymint.figures, options.output, **settings, cache=cache_of(options))
    return int(bool(report.failures))


def _recompute(options: Namespace) -> int:
    """Compute some stored points again, and return 1 unless they all agree."""
    from mpsymint.cli.reporting import reported
    from mpsymint.studies.figure_recheck import recompute

    if options.data is None or options.full or options.span is not None:
        raise InputError(
            "--recompute takes its points and their span from a folder: give --data, and no span"
        )
    settings = arguments.given(options, "seed", "only", "backend")
    return int(not reported(options, recompute, options.data, options.recompute, **settings).agrees)
