"""mpsymint validate"""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "judge another code's trajectory, and name what is wrong"
EXAMPLE = "theirs.csv --system sun-jupiter-saturn --scheme SABA4 --step 100"
_READING = ("columns", "encoding", "decimal")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="THEIR_FILE",
        help="a table, a .npy file, a REBOUND archive, or a folder of MERCURY or Swifter",
    )
    arguments.add_system(parser, "--system", table="THEIR_FILE")
    arguments.add_method(parser, required=False)
    parser.add_argument(
        "--arithmetic",
        metavar="A",
        help="single, double, extended, double-double, quad, or bits (default: inferred)",
    )
    parser.add_argument(
        "--row-digits",
        type=arguments.whole,
        metavar="D",
        help="how many digits of the rows are real, if not all",
    )
    parser.add_argument(
        "--tolerance", metavar="X", help="with no scheme: the largest relative error against the true flow"
    )
    parser.add_argument(
        "--frame", metavar="F", help="of the rows: inertial (the default), heliocentric, democratic or jacobi"
    )
    parser.add_argument(
        "--every", type=arguments.whole, metavar="K", help="steps between rows, if they have no time"
    )
    parser.add_argument(
        "--rebx", metavar="FILE", help="REBOUNDx's file of forces (default: rebx.bin beside the archive)"
    )
    parser.add_argument("--truncation", action="store_true", help="also compare with the true flow")
    parser.add_argument(
        "--max-steps", type=arguments.whole, metavar="N", help="check a sample of a run longer than this"
    )
    arguments.add_report(parser)
    arguments.add_sweep(parser, cache=False)


def execute(options: Namespace) -> int:
    from mpsymint.cli.inputs import scheme_of, system_of
    from mpsymint.cli.reporting import reported

    stray = arguments.given(
        options, "G", "units", "star", "host", "input_angles", "relativity", "eps", "q0", "p0"
    )
    if stray and not options.system:
        raise InputError(f"--{next(iter(stray)).replace('_', '-')} changes a system: give that with --system")
    system = system_of(options, own=_READING) if options.system else None
    scheme = scheme_of(options.scheme) if options.scheme else None
    settings = arguments.given(
        options,
        "step",
        "coordinates",
        "arithmetic",
        "row_digits",
        "tolerance",
        "frame",
        "every",
        "rebx",
        "truncation",
        "max_steps",
        "backend",
        *_READING,
    )
    report = reported(
        options,
        lambda executor: mpsymint.validate(
            options.file, system, scheme, **settings, executor=executor, progress=True
        ),
    )
    return 0 if report.verdict in ("pass", "measured") else 1
