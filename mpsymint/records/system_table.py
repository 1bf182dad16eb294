"""Write a system as files that can be read again: a table for N bodies, and .toml for forces or formulas."""

import json
from collections.abc import Mapping
from pathlib import Path

from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.core.gravity import by_body
from mpsymint.errors import InputError
from mpsymint.records.names import name_cell
from mpsymint.storage.disk import check_writable, replacing
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.formulas.ode import ODE
from mpsymint.systems.formulas.system import FormulaSystem
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System
from mpsymint.units.units import is_near

_DIGITS = 120
_TITLES = {"variable": "state", "coordinate": "coordinates", "momentum": "momenta"}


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
    lines = ["# Written by mpsymint.", *_entries({"bodies": table})]
    has_several_tables = sum("parameters" in force.arguments() for force in system.forces) > 1
    for force in system.forces:
        arguments = force.arguments()
        parameters = arguments.pop("parameters", None)
        lines += ["", f"[{force.key}]", *_entries(arguments)]
        if parameters:
            title = f"{force.key}.parameters" if has_several_tables else "parameters"
            lines += ["", f"[{title}]", *_entries(parameters)]
    return "\n".join(lines) + "\n"


def _formulas_file(system: FormulaSystem) -> str:
    """Return the text of a .toml file that states a `Hamiltonian` or an `ODE`."""
    known = system.definitions
    start = {
        name: text if value is given else exact_text(value.value)
        for (name, text), given, value in zip(
            (entry for table in known.variables.values() for entry in table.items()),
            known.start,
            system.start,
        )
    }
    keys: dict[str, object] = {"name": system.name} | ({"t0": exact_text(system.t0)} if system.t0 else {})
    tables: dict[str, Mapping[str, str]] = {"parameters": known.parameters, "definitions": known.formulas}
    if isinstance(system, Hamiltonian):
        keys |= {key: text for key, text in system.formulas.items() if " " not in key}
        if parts := [text for key, text in system.formulas.items() if " " in key]:
            keys["B"] = parts
        if system.eps != 1 and "H" in keys:
            raise InputError("a file cannot hold eps beside H: give A and B in the system's file")
        if system.eps != 1:
            keys["eps"] = exact_text(system.eps)
    elif isinstance(system, ODE):
        tables["equations"] = dict(zip(system.columns, system.formulas.values()))
    for kind, table in known.variables.items():
        tables[_TITLES[kind]] = {name: start[name] for name in table}
    lines = ["# Written by mpsymint.", *_entries(keys)]
    for title, entries in tables.items():
        if entries:
            lines += ["", f"[{title}]", *_entries(entries)]
    return "\n".join(lines) + "\n"


def system_files(system: System, path: str) -> dict[str, str]:
    """Return the text of each file, by its name, that is needed to read the system again from `path`."""
    is_toml = path.lower().endswith(".toml")
    if isinstance(system, NBody):
        if is_toml:
            table = f"{path[:-5]}.csv"
            return {table: system_table(system), path: forces_file(system, Path(table).name)}
        if system.forces:
            raise InputError(
                "a table cannot hold the extra forces: give -o a name that ends in .toml, "
                "and the table is written beside it"
            )
        return {path: system_table(system)}
    if not is_toml:
        raise InputError(f"{system.name} is written as formulas: give -o a name that ends in .toml")
    if isinstance(system, Pendulum):
        eps, q, p = map(exact_text, (system.eps, system.q0, system.p0))
        system = Hamiltonian(
            A="p^2/2", B="cos(q)", eps=eps, coordinates={"q": q}, momenta={"p": p}, name=system.name
        )
    if not isinstance(system, FormulaSystem):
        raise InputError(f"{system.name} is defined by code, which no file can hold")
    return {path: _formulas_file(system)}


def write_system(system: System, path: str, force: bool) -> list[str]:
    """Write the files from which a system can be read again, and return their names."""
    texts = system_files(system, path)
    for target, text in [(check_writable(name, force), text) for name, text in texts.items()]:
        with replacing(target) as file:
            file.write(text.encode())
    return list(texts)


def _entries(values: Mapping[str, object]) -> list[str]:
    """Return one line of TOML for each key. JSON's texts and lists are TOML's too."""
    return [f"{key if key.isascii() else _quoted(key)} = {_quoted(value)}" for key, value in values.items()]


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
