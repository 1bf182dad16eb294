"""The system from which MERCURY starts, found from any one of its input files."""

from typing import NamedTuple

from mpsymint.arithmetic.exact import exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, blamed_on, shown
from mpsymint.readers.input_file import InputFile, Line, ReadingLog
from mpsymint.readers.mercury.bodies import G, read_bodies
from mpsymint.readers.mercury.settings import MercurySettings
from mpsymint.readers.mercury.text import uncommented, words_on
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.system import NBody
from mpsymint.units.dates import is_julian_date

_ROLES = ("big", "small", "param")


class MercuryInputs(NamedTuple):
    """Everything that is read from MERCURY's input files."""

    system: NBody
    settings: MercurySettings | None
    """The content of param.in, or None if that file is missing."""
    big_count: int
    """The number of bodies in big.in."""


def read_mercury(source: InputFile, role: str, notes: list[str] | None = None) -> MercuryInputs:
    """Read the given input file, whose `role` is "big", "small", "param" or "files", and those beside it.

    MERCURY's switch for relativity does nothing. If it is on, a sentence saying so is added to `notes`, or is
    given as a warning if there is no such list.
    """
    log = ReadingLog()
    files = _find_files(source, role)
    if "big" not in files:
        raise InputError(f"{source.path} is MERCURY's {role}.in, but no big.in is beside it: put that there")
    settings, central_mass = None, exact(1)
    if "param" in files:
        settings = MercurySettings(files["param"], log)
        central_mass = settings.central_mass
        if settings.asks_for_relativity:
            idle = "the setting for relativity does nothing in MERCURY, so no relativity is included"
            if notes is None:
                log.ignore_and_warn(f"{settings.lines['relativity'].place}: {idle}")
            else:
                notes.append(f"In param.in, {idle}.")
    else:
        log.assume_and_warn(f"no param.in is beside {source.path}, so the central mass is taken as 1 Msun")
    big = read_bodies(files["big"], central_mass, None, log)
    is_dump = files["big"].path.suffix in (".dmp", ".tmp")  # MERCURY resumes a dump at its own epoch.
    if settings and settings.start != big.epoch and not is_dump:
        log.ignore_and_warn(
            f"{settings.lines['start time'].place}: the start time, {exact_text(settings.start)}. "
            f"Here t = 0 is the bodies' epoch, {exact_text(big.epoch)}, from which MERCURY first "
            "integrates to that time"
        )
    bodies = [body for _, body in big.bodies]
    styles = {"big": big.style}
    if "small" in files:
        small = read_bodies(files["small"], central_mass, big.epoch, log)
        _check_small_masses(small.bodies)
        bodies += [body for _, body in small.bodies]
        styles["small"] = small.style
    log.assumed.append(f"t = 0 is MERCURY's epoch, day {exact_text(big.epoch)}; G is MERCURY's")
    centre = "Sun" if central_mass == 1 else "Star"
    if any(body.name == centre for body in bodies):
        centre = "Central body"
    with blamed_on(files["big"].path):
        system = NBody(
            [Body(centre, central_mass), *bodies],
            G,
            units="au,day,Msun",
            elements="heliocentric",
            angles="degrees",
            name=str(files["big"].path),
            forces=settings.forces if settings else (),
        )
    read = (files[r].path.name + (f" ({styles[r]})" if r in styles else "") for r in _ROLES if r in files)
    system.epoch = big.epoch if is_julian_date(big.epoch) else None
    system.reading = log.reading(f"MERCURY's {', '.join(read)}")
    return MercuryInputs(system, settings, len(big.bodies))


def _find_files(source: InputFile, role: str) -> dict[str, InputFile]:
    """Return the input files of the run that `source` belongs to, by their roles.

    If files.in lists `source`, it names the others too: it lists the three inputs, three outputs and three
    dumps. Otherwise they are found by their usual names.
    """
    index = source if role == "files" else source.beside("files.in")
    if index:
        entries = [(line, words[0]) for line in uncommented(index) if (words := words_on(line))]
        if len(entries) < 3:
            raise InputError(
                f"{index.path} should name the big, small and parameter files: give a line to each"
            )
        for group in (entries[:3], entries[6:9]):
            if role == "files" or any(source.is_named(name) for _, name in group):
                return {r: source if r == role else index.named_on(*at) for r, at in zip(_ROLES, group)}
    found = {other: source if other == role else source.companion(role, other) for other in _ROLES}
    return {other: file for other, file in found.items() if file}


def _check_small_masses(small: list[tuple[Line, Body]]) -> None:
    """Refuse a small body with a mass, unless it is the only small body.

    In MERCURY small bodies do not attract one another, whereas here every mass attracts every body.
    """
    for line, body in small:
        if body.m and len(small) > 1:
            raise line.error(
                f"the small body {shown(body.name)} has a mass. In MERCURY small bodies do not attract one "
                "another, and here all masses do: move it to big.in, or remove its mass"
            )
