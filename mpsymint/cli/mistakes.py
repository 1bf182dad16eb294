"""An argument parser that names the cure for a mistake, and drops no option silently."""

import argparse
import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, NoReturn

from mpsymint.errors import listed, printable, shown, warn


class Parser(argparse.ArgumentParser):
    """A parser that reports a mistake in one short line, without the whole usage."""

    def error(self, message: str) -> NoReturn:
        """Print the message, and exit with the status for bad input."""
        self.exit(2, printable(f"{self.prog}: error: {message[:400]}; see {self.prog} --help\n"))


class CommandParser(Parser):
    """The parser of one command. `commands` holds the parsers of them all, by name."""

    def __init__(self, commands: Mapping[str, "CommandParser"], **settings: Any) -> None:
        super().__init__(**settings)
        self._commands = commands
        self._given: set[argparse.Action] = set()

    @property
    def flags(self) -> Mapping[str, argparse.Action]:
        """The command's options, by each of their flags."""
        return self._option_string_actions

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Any, list[str]]:
        """Parse the words after the command's name, and refuse any that are left over."""
        self._given.clear()
        options, strays = super().parse_known_args(self._joined(args), namespace)
        if strays:
            self.error(f"unrecognized arguments: {' '.join(strays)[:100]}: {self._cure(args, strays[0])}")
        return options, []

    def _joined(self, words: list[str]) -> list[str]:
        """Refuse unknown flags, and join a value such as -1/3 or -y+1 to its flag, lest it pass for one."""
        joined: list[str] = []
        for k, word in enumerate(words):
            if word in ("--", "-h", "--help"):
                return joined + words[k:]
            if re.fullmatch(r"--[\w-]+", flag := word.partition("=")[0]) and flag not in self.flags:
                self.error(self._unknown(flag))
            if (
                joined
                and self._takes_value(joined[-1])
                and re.match("-[^-]", word)
                and word not in self.flags
            ):
                joined[-1] += f"={word}"
            else:
                joined.append(word)
        return joined

    def _takes_value(self, word: str) -> bool:
        return word in self.flags and self.flags[word].nargs != 0

    def _unknown(self, flag: str) -> str:
        """Return the message for a flag that this command lacks."""
        message = f"unrecognized option {shown(flag)}"
        if close := get_close_matches(flag[2:100], [known[2:] for known in self.flags], 1, 0.75):
            return f"{message}: did you mean --{close[0]}?"
        if owners := [name for name, parser in self._commands.items() if flag in parser.flags]:
            return f"{message}: leave it out, or use a command that takes it: {listed(owners)}"
        return message

    def _cure(self, arguments: list[str], stray: str) -> str:
        """Return the likeliest cure for a word that no option takes."""
        from mpsymint.units.unit_text import parse_unit

        words = [part for argument in arguments for part in argument.split("=", 1)]
        for flag, value, word in zip(words, words[1:], words[2:]):
            if self._takes_value(flag) and re.match(r"[-+]?[\d.]", value) and parse_unit(word):
                return f'put a number and its unit in quotes, as in {flag} "{value} {word}"'
        if "--system" in self.flags and self.flags["--system"] not in self._given:
            return f"if that is the system, write --system {stray[:100]}"
        return "put a value that holds blanks in quotes"

    def _get_values(self, action: argparse.Action, arg_strings: list[str]) -> Any:
        """Notice an option that is repeated. argparse calls this each time that it meets one."""
        is_list = isinstance(action, argparse._AppendAction)  # noqa: SLF001
        if action.option_strings and action in self._given and not is_list:
            warn(f"{action.option_strings[-1]} is given more than once, and only the last one counts")
        self._given.add(action)
        return super()._get_values(action, arg_strings)
