"""The parser of the command line, which is put together from one module for each command.

A command's module has its one-line `SUMMARY`, the `DETAILS` that follow it in the help, the arguments of an
`EXAMPLE`, and the functions `add_arguments` and `execute`. The manual's reference is generated from the same
texts.
"""

import argparse
import re
import textwrap
from collections.abc import Sequence
from typing import NoReturn

from mpsymint import __version__
from mpsymint.cli import (
    choose,
    coefficients,
    figures,
    lyapunov,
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
from mpsymint.errors import printable

_COMMANDS = (
    system,
    run,
    truth,
    resume,
    choose,
    coefficients,
    remainder,
    slopes,
    figures,
    roundoff,
    lyapunov,
    validate,
    verify,
    reference,
)


class _Parser(argparse.ArgumentParser):
    """A parser that reports a mistake in one short line, without the whole usage."""

    def error(self, message: str) -> NoReturn:
        """Print the message, and exit with the status for bad input."""
        self.exit(2, printable(f"{self.prog}: error: {message[:400]}; see {self.prog} --help\n"))


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Parse a command line, and return its options. Their `command` is the module that will run it."""
    joined: list[str] = []
    # argparse would take a value such as -1e-3 or -1/3 for an option, unless "=" joins it to its flag.
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return build_parser().parse_args(joined)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line, with a subparser for each command."""
    parser = _Parser(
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
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        name = command.__name__.rpartition(".")[2]
        example = f"\n  mpsymint {name} {command.EXAMPLE}"
        parser.epilog = f"{parser.epilog}{example}"
        sentence = f"{command.SUMMARY[0].upper()}{command.SUMMARY[1:]}."
        added = commands.add_parser(
            name,
            help=command.SUMMARY,
            description=textwrap.fill(f"{sentence} {command.DETAILS}", 100),
            epilog=f"example:{example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.add_arguments(added)
        added.set_defaults(command=command)
    return parser
