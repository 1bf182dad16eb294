"""The command line's grammar, from each command's own module."""

import argparse
import re
import textwrap
from collections.abc import Sequence
from typing import NoReturn

from mpsymint import __version__
from mpsymint.cli import (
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
    def error(self, message: str) -> NoReturn:
        self.exit(2, printable(f"{self.prog}: error: {message[:400]}; see {self.prog} --help\n"))


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    joined: list[str] = []
    for argument in arguments:  # argparse takes -1e-3 and -1/3 for options
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return build_parser().parse_args(joined)


def build_parser() -> argparse.ArgumentParser:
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
        details = getattr(command, "DETAILS", "")
        added = commands.add_parser(
            name,
            help=command.SUMMARY,
            description=textwrap.fill(f"{command.SUMMARY[0].upper()}{command.SUMMARY[1:]}. {details}", 100),
            epilog=f"example:{example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.add_arguments(added)
        added.set_defaults(command=command)
    return parser
