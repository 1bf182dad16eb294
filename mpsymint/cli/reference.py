"""mpsymint reference"""

from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments
from mpsymint.cli.display import say

SUMMARY = "build the reference data"
EXAMPLE = "-o reference_data"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="FILE", help="as in the manifest (default: all)")
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write to")
    arguments.add_force(parser)


def execute(options: Namespace) -> int:
    from mpsymint.reference import catalogue

    paths = catalogue.build(options.output, options.names, options.force, progress=True)
    say(f"Wrote {paths[0] if len(paths) == 1 else f'{len(paths)} files in {options.output}'}")
    return 0
