"""Systems from files, and the built-in ones."""

import os
import re
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from mpsymint.arithmetic.exact import ExactLike, exact
from mpsymint.errors import InputError, shown
from mpsymint.readers.rebound import is_archive, is_rebound_object
from mpsymint.readers.tables.settings import stated_mass
from mpsymint.readers.tables.system_table import Given, system_from_table
from mpsymint.readers.tables.table import TableOptions, parse_table
from mpsymint.readers.tables.unit_text import Unit, parse_unit
from mpsymint.storage.disk import PathLike, read_bytes
from mpsymint.systems.nbody.conversion import converted
from mpsymint.systems.nbody.system import NBody, Reading
from mpsymint.systems.nbody.units import Units, units_named
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System

_TABLES = ("sun-jupiter-saturn", "outer-solar-system", "solar-system", "pythagorean")
_FORMULAS = ("henon-heiles", "lorenz", "arenstorf")
BUILT_IN = ("pendulum", *_TABLES, *_FORMULAS)


def load_system(
    source: PathLike | Any,
    *,
    G: ExactLike | None = None,
    units: str | Sequence[str] | None = None,
    star: ExactLike | None = None,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> System:
    """Return a built-in system by its name, or read a system from a file or a REBOUND Simulation.

    The file may be a table of bodies, a `.toml` file of formulas, or another program's input or archive.

    `units`, such as "au,day,Msun", set G, and whatever names other units is converted to them. `G` overrides
    the source's own. `star` is the mass of a central body that a table leaves out. `columns` names the
    columns of a table with no header; `encoding` and `decimal` ("." or ",") settle what a file leaves open.

    >>> planets = load_system("sun-jupiter-saturn", units="au,yr,Msun")
    >>> planets.names, round(float(planets.G), 3)
    (('Sun', 'Jupiter', 'Saturn'), 39.477)
    """
    asked, angles = _asked_units(units)
    given = Given(
        G=None if G is None else exact(G, "G"),
        units=asked,
        angles=angles,
        star=None if star is None else stated_mass(star),
    )
    name = source.lower().translate(str.maketrans("_–é", "--e")) if isinstance(source, str) else None
    if name == "pendulum":
        _refuse("the pendulum", G=G, units=units, star=star)
        return Pendulum()
    if name in _FORMULAS or _is_toml(source):
        _refuse("a system of formulas", G=G, units=units, star=star, columns=columns, decimal=decimal)
        return _from_formulas(source, name, encoding)
    options = TableOptions(columns, encoding, decimal)
    system = _built_in(name, given, options) if name in _TABLES else _read(source, given, options)
    return converted(system, asked) if asked and system.units != asked else system


def _refuse(system: str, **options: object) -> None:
    if stray := [key for key, value in options.items() if value is not None]:
        raise InputError(f"{system} has no {stray[0]}: leave it out")


def _is_toml(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and os.fsdecode(source).lower().endswith(".toml")


def _from_formulas(source: PathLike, name: str | None, encoding: str | None) -> System:
    from mpsymint.readers.toml_file import system_from_toml  # which other systems need not wait for

    if name in _FORMULAS:
        file = resources.files("mpsymint.systems.formulas").joinpath(f"data/{name.replace('-', '_')}.toml")
        return system_from_toml(file.read_bytes(), name)
    return system_from_toml(read_bytes(_existing(source)), os.fsdecode(source), encoding)


def _existing(source: PathLike) -> Path:
    if not os.path.exists(path := Path(source)):
        raise InputError(f"there is no file {source}: give a path, or one of {', '.join(BUILT_IN)}")
    return path


def _asked_units(units: str | Sequence[str] | None) -> tuple[Units | None, Unit | None]:
    """A fourth name may give the unit of the angles."""
    if units is None:
        return None, None
    words = re.split(r"[,;]", units) if isinstance(units, str) else units
    if isinstance(words, Sequence) and len(words) == 4:
        angles = parse_unit(str(words[3]))
        if angles and angles.angle and not any(angles.names):
            return units_named(words[:3]), angles
    return units_named(units), None


def _built_in(name: str, given: Given, options: TableOptions) -> NBody:
    data = (
        resources.files("mpsymint.systems.nbody").joinpath(f"data/{name.replace('-', '_')}.csv").read_bytes()
    )
    table = parse_table(data, name, options, of_bodies=True)
    if given.G is not None and not given.units:  # the masses stay, in whatever units that G implies
        table.notes = []
    system = system_from_table(table, given)
    sources = (note.text.lstrip("# ") for note in table.notes if "=" not in note.text)
    system.reading = Reading(f"built in. {' '.join(sources)}".strip(" ."))
    return system


def _read(source: Any, given: Given, options: TableOptions) -> NBody:
    from mpsymint.readers.programs import read_program_input  # which a built-in system need not wait for

    if not is_rebound_object(source):
        if not isinstance(source, str) and not hasattr(source, "__fspath__"):
            raise InputError(f"{shown(source)} is no system: give a name, a path, or a REBOUND Simulation")
        path = _existing(source)
        data = None if path.is_dir() else read_bytes(path)
        if data is None or not is_archive(data):
            if system := read_program_input(path, data, units=given.units, encoding=options.encoding):
                if given.G is not None or given.star:
                    raise InputError(f"{source} has its own G and central body: leave out --G and --star")
                return system
            return system_from_table(parse_table(data, str(source), options, of_bodies=True), given)
    if given.star:
        raise InputError("a REBOUND simulation has its own central body: leave out the star")
    from mpsymint.readers.rebound.runs import system_from

    return system_from(source, given.G)
