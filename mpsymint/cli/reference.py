"""The command `mpsymint reference`, which builds the reference data."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpsymint.cli import arguments
from mpsymint.cli.display import say

SUMMARY = "build the reference data"
DETAILS = (
    "The data are CSV files of coefficients, test cases and trajectories, for testing a code in any "
    "language. Every build gives the same bytes, and a file that already holds them needs no --force. A "
    "build of all the files also writes manifest.csv, which lists them with their checksums."
)
EXAMPLE = "-o reference_data"


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.add_argument(
        "names",
        nargs="*",
        metavar="FILE",
        help="Build only these files, named as in manifest.csv, such as kepler.csv (default: all of them).",
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="DIR",
        help="Write to this folder, which is made if it is missing.",
    )
    parser.add_argument(
        "--prove",
        action="store_true",
        help="Also prove the trajectories that the manifest does not mark as proved, and mark them. This is "
        "off by default.",
    )
    arguments.add_force(parser)


def execute(options: Namespace) -> int:
    """Build the files, prove them if that is asked for, and return the exit status."""
    from mpsymint.reference import catalogue
    from mpsymint.reference.verify import prove_listed

    paths = catalogue.build(options.output, options.names, options.force, progress=True)
    say(f"Wrote {paths[0] if len(paths) == 1 else f'{len(paths)} files in {options.output}'}")
    if not options.prove:
        return 0
    status = 0
    for path, problem in prove_listed(Path(options.output), options.names, progress=True):
        say(f"WRONG {path}: {problem}" if problem else f"Proved {path}")
        status = max(status, int(bool(problem)))
    return status
