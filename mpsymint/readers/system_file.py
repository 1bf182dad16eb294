"""Systems from files, and the built-in ones."""

import functools
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from mpsymint.arithmetic.exact import ExactLike, exact
from mpsymint.errors import InputError, MpsymintWarning, shown
from mpsymint.readers.rebound import is_archive, is_rebound_object
from mpsymint.readers.tables.settings import stated_mass
from mpsymint.readers.tables.system_table import Given, system_from_table
from mpsymint.readers.tables.table import TableOptions, parse_table
from mpsymint.storage.disk import PathLike, read_bytes
from mpsymint.systems.nbody.conversion import converted, converted_forces, own_units
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.forces.kinds import checked_forces
from mpsymint.systems.nbody.system import NBody, Reading
from mpsymint.systems.nbody.unit_text import Unit, parse_unit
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
    forces: Iterable[Force] = (),
    input_angles: str | None = None,
    host: str | None = None,
) -> System:
    """Return a built-in system by its name, or read a system from a file or a REBOUND Simulation.

    The file may be a table of bodies, a `.toml` file of formulas or of forces, or another program's input or
    archive.

    `units`, such as "au,day,Msun", set G, and whatever names other units is converted to them. `G` overrides
    the source's own. `star` is the mass of a central body that a table leaves out. `columns` names the
    columns of a table with no header; `encoding` and `decimal` ("." or ",") settle what a file leaves open.
    `input_angles` ("degrees" or "radians") is the unit of a table's angles that name none. `host` chooses one
    star's planets from a catalogue.
    `forces`, such as `[Relativity()]`, are added to N bodies. Their numbers are in the units of the result.

    >>> planets = load_system("sun-jupiter-saturn", units="au,yr,Msun")
    >>> planets.names, round(float(planets.G), 3)
    (('Sun', 'Jupiter', 'Saturn'), 39.477)
    """
    system = _load(
        source,
        G=G,
        units=units,
        star=star,
        columns=columns,
        encoding=encoding,
        decimal=decimal,
        input_angles=input_angles,
        host=host,
    )
    if not (added := checked_forces(() if forces is None else forces)):
        return system
    if not isinstance(system, NBody):
        raise InputError(f"{added[0].key} acts on N bodies, and {system.name} has none: leave it out")
    return system.with_forces(added)


def _load(source: PathLike | Any, **stated: Any) -> System:
    """`stated` has the options of `load_system`, apart from the forces."""
    G, units, star, columns, decimal = (stated[key] for key in ("G", "units", "star", "columns", "decimal"))
    asked, angles = _asked_units(units)
    of_tables = {key: stated[key] for key in ("input_angles", "host")}
    given = Given(
        G=None if G is None else exact(G, "G"),
        units=asked,
        angles=_angle_unit(stated["input_angles"], angles),
        star=None if star is None else stated_mass(star),
        host=stated["host"],
    )
    name = _as_built_in(source)
    if name == "pendulum":
        _refuse("the pendulum", G=G, units=units, star=star, **of_tables)
        return Pendulum()
    if name in _FORMULAS or _is_toml(source):
        found = _from_toml(source, name, stated)
        if not isinstance(found, NBody):
            _refuse(
                "a system of formulas",
                G=G,
                units=units,
                star=star,
                columns=columns,
                decimal=decimal,
                **of_tables,
            )
        return found
    options = TableOptions(columns, stated["encoding"], decimal)
    if name in _TABLES:
        _refuse(name, **of_tables)
    system = _built_in(name, given, options) if name in _TABLES else _read(source, given, options, of_tables)
    return converted(system, asked) if asked and system.units != asked else system


def _as_built_in(source: object) -> str | None:
    return source.lower().translate(str.maketrans("_–é", "--e")) if isinstance(source, str) else None


def _refuse(system: str, **options: object) -> None:
    if stray := [key for key, value in options.items() if value is not None]:
        raise InputError(f"{system} has no {stray[0]}: leave it out")


def _is_toml(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and os.fsdecode(source).lower().endswith(".toml")


def _from_toml(source: PathLike, name: str | None, stated: dict[str, Any]) -> System:
    from mpsymint.readers.toml_file import system_from_toml  # which other systems need not wait for

    read_bodies = functools.partial(_bodies_with_forces, Path(source).parent, stated)
    if name in _FORMULAS:
        file = resources.files("mpsymint.systems.formulas").joinpath(f"data/{name.replace('-', '_')}.toml")
        return system_from_toml(file.read_bytes(), name, read_bodies)
    return system_from_toml(
        read_bytes(_existing(source)), os.fsdecode(source), read_bodies, stated["encoding"]
    )


def _bodies_with_forces(folder: Path, stated: dict[str, Any], bodies: str, forces: list[Force]) -> NBody:
    """The plain numbers of the forces are in the bodies' own units, and are converted with them."""
    source = bodies if _as_built_in(bodies) in BUILT_IN else folder / bodies
    if _is_toml(source) or not isinstance(system := _load(source, **stated), NBody):
        raise InputError(f"bodies cannot be {shown(bodies)}: name a table of bodies or a program's input")
    own = _own_units(source, stated) if forces and stated["units"] is not None else None
    if own and own.units != system.units:
        forces = converted_forces([force.in_units(own.units) for force in forces], own, system)
    return system.with_forces(forces)


def _own_units(source: PathLike, stated: dict[str, Any]) -> NBody | None:
    """Return the bodies in the units that their source names or implies, or None if it leaves them open."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MpsymintWarning)  # the first reading gave them
            system = _load(source, **stated | {"units": None, "G": None})
    except InputError:
        return None
    assert isinstance(system, NBody)
    units = own_units(system, _asked_units(stated["units"])[0])
    return system.changed(units=units) if units else None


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


def _angle_unit(name: str | None, among_units: Unit | None) -> Unit | None:
    if name is None:
        return among_units
    unit = parse_unit(str(name))
    if not unit or not unit.angle or any(unit.names):
        raise InputError(f"the input's angles cannot be in {shown(name)}: give degrees or radians")
    if among_units not in (None, unit):
        raise InputError(f"the input's angles are in {shown(name)}, but the units name another: keep one")
    return unit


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


def _read(source: Any, given: Given, options: TableOptions, of_tables: dict[str, Any]) -> NBody:
    from mpsymint.readers.catalogues import catalogue_system  # which a built-in system need not wait for
    from mpsymint.readers.programs import read_program_input

    if not is_rebound_object(source):
        if not isinstance(source, str) and not hasattr(source, "__fspath__"):
            raise InputError(f"{shown(source)} is no system: give a name, a path, or a REBOUND Simulation")
        path = _existing(source)
        data = None if path.is_dir() else read_bytes(path)
        if data is None or not is_archive(data):
            if system := read_program_input(path, data, units=given.units, encoding=options.encoding):
                if given.G is not None or given.star:
                    raise InputError(f"{source} has its own G and central body: leave out --G and --star")
                _refuse(f"{source}, which is another program's input,", **of_tables)
                return system
            if data is not None and (system := catalogue_system(data, str(source), options, given)):
                return system
            _refuse(f"{source}, which is no catalogue of planets,", host=given.host)
            return system_from_table(parse_table(data, str(source), options, of_bodies=True), given)
    _refuse("a REBOUND simulation", **of_tables)
    if given.star:
        raise InputError("a REBOUND simulation has its own central body: leave out the star")
    from mpsymint.readers.rebound.runs import system_from

    return system_from(source, given.G)
