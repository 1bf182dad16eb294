"""Write an N-body system as a table of state vectors, and its forces as a .toml file."""

import json
from collections.abc import Mapping

from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.core.gravity import by_body
from mpsymint.errors import InputError
from mpsymint.records.names import name_cell
from mpsymint.systems.nbody.system import NBody
from mpsymint.units.units import is_near

_DIGITS = 120


def exactness(system: NBody) -> str:
    """Return a clause that says whether the numbers of a system's table are exact or rounded."""
    if any(body.by_elements for body in system.bodies):
        return f"state vectors that came from elements are rounded to {_DIGITS} digits"
    return "every number is exact"


def system_table(system: NBody) -> str:
    """Return the text of a CSV file with a system's G, units, masses and initial state vectors."""
    lines, mass = [f"# Written by mpsymint; {exactness(system)}."], "m"
    units = system.units
    if not units or units.G != system.G:
        lines.append(f"# G = {exact_text(system.G)}")
    if units and is_near(system.G, units.G):  # a G of the user's own may contradict them
        lines.append(f"# units = {units}")
        mass = "m" if units.mass or system.G != 1 else "GM"
    lines.append(",".join(["name", mass, *system.columns]))
    for body, state in zip(system.bodies, by_body(system.initial(bits_for(_DIGITS)))):
        cells = [scientific(x, _DIGITS) if body.by_elements else exact_text(x) for x in state]
        lines.append(",".join([name_cell(body.name), exact_text(body.m), *cells]))
    return "\n".join(lines) + "\n"


def forces_file(system: NBody, table: str) -> str:
    """Return the text of a .toml file that gives the system's forces to the bodies in the file `table`."""
    keys = [force.key for force in system.forces]
    if len(set(keys)) < len(keys):
        raise InputError("a .toml file holds one force of each kind, and this system has more: leave out -o")

    def entries(values: Mapping[str, object]) -> list[str]:  # JSON's texts and lists are TOML's too
        return [
            f"{key if key.isascii() else _quoted(key)} = {_quoted(value)}" for key, value in values.items()
        ]

    lines = ["# Written by mpsymint.", *entries({"bodies": table})]
    for force in system.forces:
        arguments = force.arguments()
        parameters = arguments.pop("parameters", None)
        lines += ["", f"[{force.key}]", *entries(arguments)]
        if parameters:
            lines += ["", "[parameters]", *entries(parameters)]
    return "\n".join(lines) + "\n"


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
