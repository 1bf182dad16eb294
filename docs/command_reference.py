"""Writes the manual's reference of the commands from the command parser."""

import re
from argparse import Action, ArgumentParser

from mpsymint.cli.parser import build_parser

SHARED_GROUP = "system"
SYSTEM_LINK = "[The system](#systems-and-schemes)."


def commands() -> dict[str, ArgumentParser]:
    """Return the parser of each command."""
    return next(action for action in build_parser()._actions if action.choices).choices


def as_markdown(text: str) -> str:
    """Return help text in which options are set as code, and nothing else is taken for markup."""
    escaped = re.sub(r"([*_<$`\[\\])", r"\\\1", " ".join(text.split()).replace("%%", "%"))
    return re.sub(r"(?<![\w-])(--[A-Za-z][\w-]*|-o\b)", r"`\1`", escaped)


def definition(action: Action, text: str | None = None) -> str:
    """Return an entry of a definition list for one argument, with this text or else its help."""
    value = action.metavar or "|".join(map(str, action.choices or [action.dest.upper()]))
    value = {0: "", "+": f"{value} …", "*": f"{value} …"}.get(action.nargs, value)
    term = f"{', '.join(action.option_strings)} {value}".strip()
    return f"`{term}`\n: {text or as_markdown(action.help)}\n"


def reference() -> str:
    """Return a section for each command, and one for the options that describe a system, which many share."""
    parsers = commands()
    group = next(group for group in parsers["run"]._action_groups if group.title == SHARED_GROUP)
    shared = [definition(action) for action in group._group_actions if action.option_strings]
    system = next(action for action in group._group_actions if action.metavar == "SYSTEM")
    lines = []
    for name, parser in parsers.items():
        actions = sorted(parser._actions, key=lambda action: bool(action.option_strings))
        entries = [
            definition(action, SYSTEM_LINK if action.help == system.help else None)
            for action in actions
            if action.dest != "help"
        ]
        description, keys = re.match(r"(?s)(.*?)((?:[^.]*\bkeys\b.*)?)$", parser.description).groups()
        example = parser.epilog.removeprefix("example:").strip()
        lines += [f"## {name}\n", f"{as_markdown(description)}\n", f"```sh\n{example}\n```\n"]
        lines += [entry for entry in entries if entry not in shared]
        if any(entry in shared for entry in entries):
            lines.append("It also takes [the options for the system](#options-for-the-system).\n")
        lines.append(f"{as_markdown(keys)}\n")
    return "\n".join([*lines, "## Options for the system\n", *shared])
