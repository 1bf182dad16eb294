"""System files in TOML, which state a system by its formulas or add forces to N bodies.

The manual's page on formats defines them.
"""

import re
import sys
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from pathlib import PurePath
from typing import NamedTuple, TypeAlias

from mpsymint.errors import InputError, blamed_on, listed, printable, shown, warn
from mpsymint.expressions.tokens import nearest
from mpsymint.readers.decoding import decode_lines
from mpsymint.systems.formulas.definitions import Table, checked_name
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.formulas.ode import ODE
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.forces.formula_force import shared_out
from mpsymint.systems.nbody.forces.kinds import KINDS, force_from_table
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System
from mpsymint.type_names import JsonObject

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


class _Form(NamedTuple):
    """One kind of system that a file can state. Every form may also have a name and parameters."""

    title: str
    make: Callable[..., System]
    """Builds the system from the file's keys. For N bodies, its first argument is a `BodiesReader`."""
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        """All keys of this form, apart from the name and the parameters."""
        return *self.optional, *self.required


BodiesReader: TypeAlias = Callable[[str, list[Force]], NBody]
"""A function that reads the system named by the key `bodies`, and adds the given forces to it."""


def _with_forces(
    read: BodiesReader, bodies: object, name: object, parameters: Table | None = None, **tables: object
) -> NBody:
    """Return the N bodies that the file names, with one force for each of its tables."""
    if not isinstance(bodies, str) or not bodies.strip() or not bodies.isprintable():
        raise InputError(
            f'bodies must name a file or a built-in system, as in bodies = "planets.csv", not {shown(bodies)}'
        )
    users = {key: x for key in ("potential", "acceleration") if isinstance(x := tables.get(key), dict)}
    if parameters is not None and users:
        if own := [key for key, table in users.items() if "parameters" in table]:
            raise InputError(f"there are parameters in [{own[0]}] and in [parameters]: keep one table")
        shares = shared_out(parameters, list(users.values()))
        tables |= {key: table | {"parameters": share} for (key, table), share in zip(users.items(), shares)}
    elif parameters:
        warn("ignoring [parameters], which only the formulas of a [potential] or an [acceleration] can use")
    forces = [force_from_table(key, tables[key]) for key in KINDS if key in tables]
    return read(bodies, forces).changed(name=checked_name(name))


_N_BODIES = _Form("a system of N bodies", _with_forces, ("bodies",), tuple(KINDS))
_OF_FORMULAS = ("t0", "definitions")
_FORMS = (
    _Form("a Hamiltonian", Hamiltonian, ("coordinates", "momenta"), ("A", "B", "H", "eps", *_OF_FORMULAS)),
    _Form("an ODE", ODE, ("equations", "state"), _OF_FORMULAS),
    _N_BODIES,
)
_COMMON = ("name", "parameters")


def system_from_toml(
    data: bytes, source: str, read_bodies: BodiesReader, encoding: str | None = None
) -> System:
    """Return the system that a TOML file states. It is named after `source`, unless it has a name."""
    # Text that was copied from a web page may hold spaces that TOML does not know.
    lines = [line.replace("\N{NO-BREAK SPACE}", " ") for line in decode_lines(data, source, encoding)]
    with blamed_on(printable(source)):
        content = _content(lines)
        form = _form_of(content)
        make = partial(form.make, read_bodies) if form is _N_BODIES else form.make
        return make(**{"name": printable(PurePath(source).stem)} | content)


def _content(lines: list[str]) -> JsonObject:
    """Parse the TOML text. Its decimals are kept exact, and never become floats."""
    try:
        return tomllib.loads("\n".join(lines) + "\n", parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        row = re.search(r"at line (\d+)", str(error))
        line = f" in {shown(lines[int(row[1]) - 1].strip())}" if row else ""
        raise InputError(
            f"{printable(str(error))}{line}: give each key once, and put quotes around a formula, a fraction "
            'or a name that is not ASCII, as in "θ" = "pi/4"'
        ) from None
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError("a value is too long or too deeply nested: put a long number in quotes") from None


def _is_unpaired(key: str, title: str, content: JsonObject) -> bool:
    """Tell whether a key stands in a table of variables that is longer than its partner."""
    pairs = {"state": "equations", "equations": "state", "momenta": "coordinates", "coordinates": "momenta"}
    partner = content.get(pairs.get(title, ""))
    return isinstance(partner, dict) and key not in partner and len(content[title]) > len(partner)


def _form_of(content: JsonObject) -> _Form:
    """Return the form that the file's keys belong to, and refuse unknown, missing or misplaced keys."""
    known = [*(key for form in _FORMS for key in form.keys), *_COMMON]
    for key in content:
        if key not in known:
            close = nearest(key, known)
            advice = f"did you mean {shown(close)}?" if close else f"the keys are {listed(known, 20)}"
            raise InputError(f"unknown key {shown(key)}: {advice}")
    form = max(_FORMS, key=lambda form: len(content.keys() & set(form.keys).difference(_OF_FORMULAS)))
    if not content.keys() & set(form.keys).difference(_OF_FORMULAS):
        raise InputError("it states no system: give A and B, or H, or a table [equations], or bodies")
    if stray := [key for key in content if key not in (*form.keys, *_COMMON)]:
        raise InputError(f"{form.title} has no {stray[0]}: its keys are {listed((*form.keys, *_COMMON))}")
    if missing := [key for key in form.required if key not in content]:
        if form is _N_BODIES:
            raise InputError(
                'forces need bodies to act on: write bodies = "planets.csv" above the first table'
            )
        raise InputError(f"{form.title} needs a table [{missing[0]}]: add it")
    # In TOML, a plain key that is written below a table's heading ends up inside that table.
    has_function = form is _N_BODIES or "H" in content or {"A", "B"} <= content.keys()
    tables = {title: table for title, table in content.items() if isinstance(table, dict)}
    for title, table in tables.items():
        for key in table:
            is_lost = key in form.optional and (title == "momenta" if key == "eps" else not has_function)
            if key in _OF_FORMULAS:  # a parameter may have such a name
                is_lost = key == "t0" and form is not _N_BODIES and _is_unpaired(key, title, content)
            if key not in content and (is_lost or key == "name"):
                raise InputError(f"{key} stands in the table [{title}]: move it above the first table")
    return form
