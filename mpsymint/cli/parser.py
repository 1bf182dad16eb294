"""The parser of the command line, which is put together from one module for each command.

A command's module has its one-line `SUMMARY`, the `DETAILS` that follow it in the help, the arguments of an
`EXAMPLE`, and the functions `add_arguments` and `execute`. The manual's reference is generated from the same
texts.
"""

import argparse
import textwrap
from collections.abc import Sequence

from mpsymint import __version__
from mpsymint.cli import (
    choose,
    coefficients,
    derivatives,
    figures,
    lyapunov,
    periodic,
    reference,
    remainder,
    resume,
    roundoff,
    run,
    slopes,
    system,
    truth,
    validate,
    verify,
)
from mpsymint.cli.mistakes import CommandParser, Parser

_COMMANDS = (
    system,
    run,
    truth,
    resume,
    derivatives,
    choose,
    coefficients,
    remainder,
    slopes,
    figures,
    roundoff,
    lyapunov,
    periodic,
    validate,
    verify,
    reference,
)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Parse a command line, and return its options. Their `command` is the module that will run it."""
    return build_parser().parse_args(arguments)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line, with a subparser for each command."""
    parser = Parser(
        prog="mpsymint",
        description="The symplectic integrators of Laskar and Robutel, at any precision.",
        epilog=(
            "Exit status: 0 success, 1 a check disagreed or a result was not reached, "
            "2 bad input.\n\nexamples:"
        ),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"mpsymint {__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, parser_class=CommandParser
    )
    for command in _COMMANDS:
        name = command.__name__.rpartition(".")[2]
        example = f"\n  mpsymint {name} {command.EXAMPLE}"
        parser.epilog = f"{parser.epilog}{example}"
        sentence = f"{command.SUMMARY[0].upper()}{command.SUMMARY[1:]}."
        added = commands.add_parser(
            name,
            commands=commands.choices,
            help=command.SUMMARY,
            description=textwrap.fill(f"{sentence} {command.DETAILS}", 100),
            epilog=f"example:{example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.add_arguments(added)
        added.set_defaults(command=command)
    return parser
