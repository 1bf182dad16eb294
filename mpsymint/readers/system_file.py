"""`load_system`, which returns a built-in system or chooses the reader for a user's file."""

import functools
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, ExactLike
from mpsymint.errors import InputError, MpsymintWarning, shown
from mpsymint.readers.rebound import Archive, Simulation, is_archive, is_rebound_object
from mpsymint.readers.tables.settings import stated_mass
from mpsymint.readers.tables.system_table import SystemOptions, system_from_table
from mpsymint.readers.tables.table import TableOptions, parse_table
from mpsymint.storage.disk import PathLike, read_bytes
from mpsymint.systems.nbody.conversion import converted, converted_forces, own_units
from mpsymint.systems.nbody.ecliptic import OBLIQUITY, on_ecliptic_axes
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.forces.kinds import checked_forces
from mpsymint.systems.nbody.system import NBody, Reading
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System
from mpsymint.units.quantities import Quantity, read_quantity
from mpsymint.units.unit_text import Unit, parse_unit
from mpsymint.units.units import GRAVITY, Units, units_named

_PLANETS = ("sun-jupiter-saturn", "outer-solar-system", "solar-system")
_TABLES = (*_PLANETS, *(f"{name}-ecliptic" for name in _PLANETS), "pythagorean")
_FORMULAS = ("henon-heiles", "lorenz", "arenstorf")
BUILT_IN = ("pendulum", *_TABLES, *_FORMULAS)
_TABLES_ONLY = ("input_angles", "host")
"""The options that apply only to a user's own table or catalogue."""


class _Arguments(NamedTuple):
    """The options of `load_system` as the user gave them, apart from the forces."""

    G: ExactLike | None
    units: str | Sequence[str] | None
    star: ExactLike | None
    columns: str | Sequence[str] | None
    encoding: str | None
    decimal: str | None
    input_angles: str | None
    host: str | None

    def refuse(self, system: str, *keys: str) -> None:
        """Refuse the first of these options that was given, because `system` has no use for it."""
        for key in keys:
            if getattr(self, key) is not None:
                raise InputError(f"{system} has no {key}: leave it out")


def load_system(
    source: PathLike | Simulation | Archive,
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
    """Return a built-in system by its name, or read a system from a file or a REBOUND simulation.

    A file may be a table of bodies, a `.toml` file of formulas or of forces, a catalogue's export, a REBOUND
    archive, or the input of MERCURY, Swifter, SWIFT or JPL Horizons. Apart from `.toml` files, the format is
    recognised from the content. Numbers are read exactly, so `0.1` in a file is one tenth.

    These systems are built in.

    - `sun-jupiter-saturn` and `outer-solar-system` have 3 and 6 bodies, in au, days and solar masses, from
      Hairer, Lubich and Wanner, *Geometric Numerical Integration*, I.2.
    - `solar-system` has 9 bodies, in au, days and GM, from JPL DE440 (Park et al. 2021) at J2000.
    - Those three have equatorial axes. With `-ecliptic` after the name, they have the ecliptic's of J2000.
    - `pythagorean` is Burrau's problem of 3 bodies, with G = 1.
    - `pendulum` is H = p²/2 + ε cos q, with the defaults of `Pendulum`.
    - `henon-heiles` is the Hamiltonian of Hénon and Heiles.
    - `lorenz` is Lorenz's equations, with σ = 10, ρ = 28 and β = 8/3.
    - `arenstorf` is Arenstorf's periodic orbit, from Hairer, Nørsett and Wanner, *Solving Ordinary
      Differential Equations I*, II.0.

    Args:
        source: The name of a built-in system, the path of a file, the folder of another program's input, or
            a REBOUND `Simulation` or `Simulationarchive`. Of an archive, the first snapshot is used.
        G: The gravitational constant, in place of the source's own. A plain number goes with the source's
            numbers as they are written. If the source's units are known, it may instead carry a unit, as text
            such as `"6.674e-11 m^3/kg/s^2"` or as an astropy quantity.
        units: The units of length, time and mass of the result, such as `"au,day,Msun"`. They set G. Numbers
            in other units are converted exactly, and numbers whose unit is not known are taken to be in
            these. By default the source's own units are kept.
        star: The mass of a central body that a table leaves out, as a plain number, as text such as
            `"0.9 Msun"`, or as an astropy quantity.
        columns: The names of a table's columns, such as `"name,m,x,y,z,vx,vy,vz"`, if it has no header or its
            header should be replaced. The name `_` skips a column.
        encoding: The encoding of a text file that is not UTF-8, UTF-16 or UTF-32, such as `"cp1251"`.
        decimal: A table's decimal mark, `"."` or `","`. It is needed only if the table is ambiguous.
        forces: Extra forces to add to N bodies, such as `[Relativity()]`. Their plain numbers are in the
            units of the result.
        input_angles: The unit of those angles in a table that name none, `"degrees"` or `"radians"`.
        host: The star whose planets are wanted, if a catalogue holds those of several stars.

    Returns:
        An `NBody`, a `Hamiltonian`, an `ODE` or a `Pendulum`. For N bodies, `system.reading.lines()` lists
        everything that was assumed or ignored in reading the source, and `system.epoch` is the Julian date
        of t = 0 if the source gives one.

    Raises:
        InputError: The source is missing, faulty or ambiguous, it has a setting that changes the forces and
            is not modelled, or an option does not apply to it. The message names the place and the cure.

    Example:
        >>> planets = load_system("sun-jupiter-saturn", units="au,yr,Msun")
        >>> planets.names, round(float(planets.G), 3)
        (('Sun', 'Jupiter', 'Saturn'), 39.477)
        >>> from pathlib import Path
        >>> _ = Path("planet.csv").write_text('''
        ... name, m (Mjup), P (day), e
        ... b,    0.5,      3.2,     0.1
        ... ''')
        >>> load_system("planet.csv", star="0.9 Msun", units="au,day,Msun").names
        ('star', 'b')
    """
    system = _load(source, _Arguments(G, units, star, columns, encoding, decimal, input_angles, host))
    if not (added := checked_forces(() if forces is None else forces)):
        return system
    if not isinstance(system, NBody):
        raise InputError(f"{added[0].key} acts on N bodies, and {system.name} has none: leave it out")
    return system.with_forces(added)


def _load(source: PathLike | Simulation | Archive, arguments: _Arguments) -> System:
    """Return the system in any source, converted to the units that were asked for."""
    asked, angles = _asked_units(arguments.units)
    given = SystemOptions(
        G=None if arguments.G is None else _stated_G(arguments.G),
        units=asked,
        angles=_angle_unit(arguments.input_angles, angles),
        star=None if arguments.star is None else stated_mass(arguments.star),
        host=arguments.host,
    )
    name = _as_built_in(source)
    if name == "pendulum":
        arguments.refuse("the pendulum", "G", "units", "star", *_TABLES_ONLY)
        return Pendulum()
    if name in _FORMULAS or _is_toml(source):
        found = _from_toml(source, name, arguments)
        if not isinstance(found, NBody):
            arguments.refuse(
                "a system of formulas", "G", "units", "star", "columns", "decimal", *_TABLES_ONLY
            )
        return found
    options = TableOptions(arguments.columns, arguments.encoding, arguments.decimal)
    if name in _TABLES:
        arguments.refuse(name, *_TABLES_ONLY)
        system = _built_in(name, given, options)
    elif is_rebound_object(source):
        system = _from_rebound(source, given, arguments)
    else:
        system = _from_path(source, given, options, arguments)
    return converted(system, asked) if asked and system.units != asked else system


def _as_built_in(source: object) -> str | None:
    """Return a text spelled as the built-in names are, so that "Hénon–Heiles" is found too."""
    return source.lower().translate(str.maketrans("_–é", "--e")) if isinstance(source, str) else None


def _is_toml(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and os.fsdecode(source).lower().endswith(".toml")


def _from_toml(source: PathLike, name: str | None, arguments: _Arguments) -> System:
    """Return the system in a user's .toml file, or in the built-in one called `name`."""
    from mpsymint.readers.toml_file import system_from_toml  # Other systems need not wait for this.

    read_bodies = functools.partial(_bodies_with_forces, Path(source).parent, arguments)
    if name in _FORMULAS:
        file = resources.files("mpsymint.systems.formulas").joinpath(f"data/{name.replace('-', '_')}.toml")
        return system_from_toml(file.read_bytes(), name, read_bodies)
    return system_from_toml(
        read_bytes(_existing(source)), os.fsdecode(source), read_bodies, arguments.encoding
    )


def _bodies_with_forces(folder: Path, arguments: _Arguments, bodies: str, forces: list[Force]) -> NBody:
    """Return the system that the key `bodies` of a .toml file names, with that file's forces.

    Plain numbers in the forces are in the bodies' own units, so they are converted along with the bodies.
    """
    source = bodies if _as_built_in(bodies) in BUILT_IN else folder / bodies
    if _is_toml(source) or not isinstance(system := _load(source, arguments), NBody):
        raise InputError(f"bodies cannot be {shown(bodies)}: name a table of bodies or a program's input")
    own = _own_units(source, arguments) if forces and arguments.units is not None else None
    if own and own.units != system.units:
        forces = converted_forces([force.in_units(own.units) for force in forces], own, system)
    return system.with_forces(forces)


def _own_units(source: PathLike, arguments: _Arguments) -> NBody | None:
    """Return the bodies in the units that their source names or implies, or None if it leaves them open."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MpsymintWarning)  # The first reading has given them.
            system = _load(source, arguments._replace(units=None, G=None))
    except InputError:
        return None
    assert isinstance(system, NBody)
    units = own_units(system, _asked_units(arguments.units)[0])
    return system.changed(units=units) if units else None


def _existing(source: PathLike) -> Path:
    if not os.path.exists(path := Path(source)):
        raise InputError(f"there is no file {source}: give a path, or one of {', '.join(BUILT_IN)}")
    return path


def _stated_G(given: ExactLike) -> Exact | Quantity:
    """Parse the option `G`, which may carry a unit."""
    G = read_quantity(given, "G", GRAVITY)
    if isinstance(G, Quantity) and G.number <= 0:
        raise InputError("G must be positive")
    return G


def _asked_units(units: str | Sequence[str] | None) -> tuple[Units | None, Unit | None]:
    """Parse the option `units`. Return the units, and the unit of angle if a fourth name gives one."""
    if units is None:
        return None, None
    words = re.split(r"[,;]", units) if isinstance(units, str) else units
    if isinstance(words, Sequence) and len(words) == 4:
        angles = parse_unit(str(words[3]))
        if angles and angles.angle and not any(angles.names):
            return units_named(words[:3]), angles
    return units_named(units), None


def _angle_unit(name: str | None, among_units: Unit | None) -> Unit | None:
    """Return the unit of the input's angles, from the option `input_angles` or else from `units`."""
    if name is None:
        return among_units
    unit = parse_unit(str(name))
    if not unit or not unit.angle or any(unit.names):
        raise InputError(f"the input's angles cannot be in {shown(name)}: give degrees or radians")
    if among_units not in (None, unit):
        raise InputError(f"the input's angles are in {shown(name)}, but the units name another: keep one")
    return unit


def _built_in(name: str, given: SystemOptions, options: TableOptions) -> NBody:
    """Read one of the tables of bodies that come with mpsymint."""
    equatorial = name.removesuffix("-ecliptic")
    file = resources.files("mpsymint.systems.nbody") / f"data/{equatorial.replace('-', '_')}.csv"
    table = parse_table(file.read_bytes(), name, options, of_bodies=True)
    if given.G is not None and not isinstance(given.G, Quantity) and not given.units:
        table.notes = []  # Keep the numbers, in whatever units this G implies.
    system = system_from_table(table, given)
    sources = [note.text.lstrip("# ") for note in table.notes if "=" not in note.text]
    if name != equatorial:
        system = on_ecliptic_axes(system)
        sources.append(f"Turned to the ecliptic of J2000, with an obliquity of {OBLIQUITY} arcseconds.")
    system.reading = Reading(f"built in. {' '.join(sources)}".strip(" ."))
    return system


def _from_path(source: PathLike, given: SystemOptions, options: TableOptions, arguments: _Arguments) -> NBody:
    """Return the bodies in a file or a folder, with the reader that its content calls for."""
    # These are imported here, so that a built-in system loads quickly.
    from mpsymint.readers.catalogues import catalogue_system
    from mpsymint.readers.programs import read_program_input

    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{shown(source)} is no system: give a name, a path, or a REBOUND Simulation")
    path = _existing(source)
    data = None if path.is_dir() else read_bytes(path)
    if data is not None and is_archive(data):
        return _from_rebound(source, given, arguments)
    if system := read_program_input(path, data, units=given.units, encoding=options.encoding):
        if given.G is not None or given.star:
            raise InputError(f"{source} has its own G and central body: leave out --G and --star")
        arguments.refuse(f"{source}, which is another program's input,", *_TABLES_ONLY)
        return system
    assert data is not None  # A folder is a program's input, or has been refused.
    if system := catalogue_system(data, str(source), options, given):
        return system
    # This comes first, so that a failed download is not blamed on --host.
    table = parse_table(data, str(source), options, of_bodies=True)
    arguments.refuse(f"{source}, which is no catalogue of planets,", "host")
    return system_from_table(table, given)


def _from_rebound(source: Simulation | Archive, given: SystemOptions, arguments: _Arguments) -> NBody:
    from mpsymint.readers.rebound.runs import system_from

    arguments.refuse("a REBOUND simulation", *_TABLES_ONLY)
    if given.star:
        raise InputError("a REBOUND simulation has its own central body: leave out the star")
    if not isinstance(given.G, Quantity):
        return system_from(source, given.G)
    system = system_from(source, None)
    units = own_units(system, given.units)
    return system.changed(G=given.G.in_units(units, "G"), units=units)
