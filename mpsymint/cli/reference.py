"""mpsymint reference"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpsymint.cli import arguments
from mpsymint.cli.display import say

SUMMARY = "build the reference data"
EXAMPLE = "-o reference_data"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="FILE", help="as in the manifest (default: all)")
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write to")
    parser.add_argument("--prove", action="store_true", help="prove the trajectories, and mark the manifest")
    arguments.add_force(parser)


def execute(options: Namespace) -> int:
    from mpsymint.reference import catalogue
    from mpsymint.reference.verify import prove_listed

    paths = catalogue.build(options.output, options.names, options.force, progress=True)
    say(f"Wrote {paths[0] if len(paths) == 1 else f'{len(paths)} files in {options.output}'}")
    status = 0
    for path, problem in (
        prove_listed(Path(options.output), options.names, progress=True) if options.prove else ()
    ):
        say(f"WRONG {path}: {problem}" if problem else f"Proved {path}")
        status = max(status, int(bool(problem)))
    return status
