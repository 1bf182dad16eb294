"""The list of the forces, and how they are checked, read from a table and written in a header."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, takewhile
from urllib.parse import quote, unquote

from mpsymint.errors import InputError, listed, shown
from mpsymint.systems.nbody.forces.acceleration import Acceleration
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.forces.oblateness import Oblateness
from mpsymint.systems.nbody.forces.post_newtonian import PostNewtonian
from mpsymint.systems.nbody.forces.potential import Potential
from mpsymint.systems.nbody.forces.relativity import Relativity
from mpsymint.type_names import JsonObject

KINDS: dict[str, type[Force]] = {
    kind.key: kind for kind in (Relativity, PostNewtonian, Oblateness, Potential, Acceleration)
}
"""Every kind of force, by the name of its table in a .toml file."""


def checked_forces(forces: Iterable[Force]) -> tuple[Force, ...]:
    """Return a user's list of forces as a tuple. A subclass is refused, since no file could describe it."""
    given = tuple(forces) if isinstance(forces, Iterable) and not isinstance(forces, str) else (forces,)
    for force in given:
        if type(force) not in KINDS.values():
            names = listed(f"{kind.__name__}(…)" for kind in KINDS.values())
            raise InputError(f"{shown(force)} is not a force: give a list of these: {names}")
    for kind in KINDS.values():
        if not kind.may_repeat and sum(type(force) is kind for force in given) > 1:
            raise InputError(f"{kind.key} is given twice, and would be counted twice: keep one")
    if {Relativity, PostNewtonian} <= set(map(type, given)):
        raise InputError(
            "relativity and post_newtonian model the same effect, which would be counted twice: keep one"
        )
    return given


def force_from_table(key: str, table: object) -> Force:
    """Return the force of this kind whose arguments are the entries of a table."""
    if not isinstance(table, Mapping):
        raise InputError(f"{key} must be a table: write [{key}] on a line of its own, above its keys")
    arguments = inspect.signature(KINDS[key]).parameters
    if stray := [name for name in table if name not in arguments]:
        raise InputError(
            f"unknown key {shown(stray[0])} in [{key}]: its keys are {listed(arguments)}, and the file's own "
            "keys stand above the first table"
        )
    if missing := [k for k, entry in arguments.items() if entry.default is entry.empty and k not in table]:
        raise InputError(f"[{key}] needs the key {missing[0]}: add it")
    return KINDS[key](**table)


def header_of(forces: Sequence[Force]) -> dict[str, str]:
    """Return header lines that hold the forces, one value on each."""
    lines = {}
    for index, force in enumerate(forces, 1):
        lines[f"force {index}"] = force.key
        for name, value in force.arguments().items():
            if isinstance(value, list):
                value = dict(enumerate(value, 1))
            entries = value if isinstance(value, dict) else {"": value}
            for entry, text in entries.items():
                lines[f"force {index} {name} {entry}".strip()] = quote(text, safe=" +*/^()")
    return lines


def forces_in(header: Mapping[str, str]) -> list[Force]:
    """Return the forces that `header_of` wrote."""
    forces = []
    for title in takewhile(header.__contains__, (f"force {index}" for index in count(1))):
        table: JsonObject = {}
        for key, text in header.items():
            if key.startswith(f"{title} "):
                name, _, entry = key.removeprefix(f"{title} ").partition(" ")
                if entry.isdigit():
                    table.setdefault(name, []).append(unquote(text))
                elif entry:
                    table.setdefault(name, {})[entry] = unquote(text)
                else:
                    table[name] = unquote(text)
        if header[title] not in KINDS:
            raise InputError(f"this release does not know the force {shown(header[title])}: upgrade mpsymint")
        forces.append(force_from_table(header[title], table))
    return forces
