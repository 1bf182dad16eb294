"""The command `mpsymint validate`, which judges the trajectory of another code."""

from argparse import ArgumentParser, Namespace

import mpsymint
from mpsymint.cli import arguments
from mpsymint.errors import InputError

SUMMARY = "judge another code's trajectory, and name what is wrong"
DETAILS = (
    "The exact map of the claimed scheme is restarted from each row, and compared with the next row. Give "
    "--system, --scheme and --step, unless the files are those of REBOUND, MERCURY or Swifter, which state "
    "them. With no scheme, the rows are measured against the true flow. The exit status is 0 if the verdict "
    "is pass or measured, and 1 if it is fail or inconclusive. With --json, the keys are version, verdict, "
    "passed, summary, claim, arithmetic, bits, digits, intervals, checks, first_mismatch, worst, "
    "smallest_error_caught, accumulated (the total error), truncation (the scheme's error), diagnosis (the "
    "cause), round_off and notes. Each check has t, place, body, variable, error and allowed. With a scheme, "
    "round_off has per_step, biased, compensated and remarks. A comparison with the "
    "true flow adds digits_right and last_digit_lost."
)
EXAMPLE = "theirs.csv --system sun-jupiter-saturn --scheme SABA4 --step 100"
_READING = ("columns", "encoding", "decimal")


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.add_argument(
        "file",
        metavar="THEIR_FILE",
        help="The trajectory. It is a text table, a .npy file, a REBOUND archive, or a folder of MERCURY or "
        "Swifter.",
    )
    arguments.add_system(parser, "--system", table="THEIR_FILE")
    arguments.add_method(parser, required=False)
    parser.add_argument(
        "--arithmetic",
        metavar="A",
        help="The code's arithmetic: single, double, extended, double-double, quad, or a number of bits. By "
        "default it is inferred from the numbers. If the rows have columns of high and low parts, "
        "double-double judges their sums.",
    )
    arguments.add_whole(
        parser,
        "--row-digits",
        "D",
        "How many digits of each body's largest coordinate are real, if the code stores its rows more "
        "coarsely than it computes.",
    )
    parser.add_argument(
        "--tolerance",
        metavar="X",
        help="Pass the run if its relative error against the true flow is at most X. Give no scheme with it.",
    )
    parser.add_argument(
        "--frame",
        metavar="F",
        help="The frame of the rows: inertial (the default), heliocentric, jacobi, or democratic for "
        "heliocentric positions with barycentric velocities.",
    )
    arguments.add_whole(
        parser,
        "--every",
        "K",
        "The number of steps between rows, if they have no column of times or of step numbers.",
    )
    parser.add_argument(
        "--rebx",
        metavar="FILE",
        help="REBOUNDx's file of forces. The default is rebx.bin beside the archive.",
    )
    parser.add_argument(
        "--truncation", action="store_true", help="Also report the scheme's own error against the true flow."
    )
    parser.add_argument(
        "--compensated",
        action="store_true",
        help="Fail the run unless its rows show that the code's sums are compensated.",
    )
    arguments.add_whole(
        parser,
        "--max-steps",
        "N",
        "Repeat about N steps at most. A longer run is checked on a sample of its intervals.",
    )
    arguments.add_report(parser)
    arguments.add_sweep(parser, cache=False)


def execute(options: Namespace) -> int:
    """Print the report, and return 0 if the run passed or was only measured, or else 1."""
    from mpsymint.cli.inputs import scheme_of, system_of
    from mpsymint.cli.reporting import reported

    stray = arguments.given(
        options,
        "G",
        "units",
        "star",
        "host",
        "input_angles",
        "relativity",
        "post_newtonian",
        "eps",
        "q0",
        "p0",
    )
    if stray and not options.system:
        raise InputError(f"--{next(iter(stray)).replace('_', '-')} changes a system: give that with --system")
    system = system_of(options, own=_READING) if options.system else None
    scheme = scheme_of(options.scheme) if options.scheme else None
    claim = arguments.given(options, "step", "coordinates", "arithmetic", "tolerance", "rebx")
    rows = arguments.given(options, "row_digits", "frame", "every", *_READING)
    work = arguments.given(options, "truncation", "compensated", "max_steps", "backend")
    report = reported(options, mpsymint.validate, options.file, system, scheme, **claim, **rows, **work)
    return 0 if report.verdict in ("pass", "measured") else 1
