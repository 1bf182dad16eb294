"""The system from which MERCURY starts, given any one of its input files."""

from typing import NamedTuple

from mpsymint.arithmetic.exact import exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, shown
from mpsymint.readers.mercury.bodies import G, read_bodies
from mpsymint.readers.mercury.settings import Settings
from mpsymint.readers.mercury.text import uncommented, words_on
from mpsymint.readers.source import Account, Line, Source
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.system import NBody

_ROLES = ("big", "small", "param")


class MercuryInputs(NamedTuple):
    """Everything that is read from MERCURY's input files."""

    system: NBody
    settings: Settings | None
    """The content of param.in, or None if that file is missing."""
    big_count: int
    """The number of bodies in big.in."""


def read_mercury(source: Source, role: str, notes: list[str] | None = None) -> MercuryInputs:
    """Return the system. With `notes`, a setting that does nothing is noted there, and not warned of."""
    account = Account()
    files = _find_files(source, role)
    if "big" not in files:
        raise InputError(f"{source.path} is MERCURY's {role}.in, but no big.in is beside it: put that there")
    settings, central_mass = None, exact(1)
    if "param" in files:
        settings = Settings(files["param"], account)
        central_mass = settings.central_mass
        if settings.asks_for_relativity:
            idle = "the setting for relativity does nothing in MERCURY, so no relativity is included"
            if notes is None:
                account.ignore_aloud(f"{settings.lines['relativity'].place}: {idle}")
            else:
                notes.append(f"In param.in, {idle}.")
    else:
        account.assume_aloud(f"no param.in is beside {source.path}, so the central mass is taken as 1 Msun")
    big = read_bodies(files["big"], central_mass, None, account)
    is_dump = files["big"].path.suffix in (".dmp", ".tmp")  # MERCURY resumes these at their epoch
    if settings and settings.start != big.epoch and not is_dump:
        account.ignore_aloud(
            f"{settings.lines['start time'].place}: the start time, {exact_text(settings.start)}. "
            f"Here t = 0 is the bodies' epoch, {exact_text(big.epoch)}, from which MERCURY first "
            "integrates to that time"
        )
    bodies = [body for _, body in big.bodies]
    styles = {"big": big.style}
    if "small" in files:
        small = read_bodies(files["small"], central_mass, big.epoch, account)
        _check_small_masses(small.bodies)
        bodies += [body for _, body in small.bodies]
        styles["small"] = small.style
    account.assumed.append(f"t = 0 is MERCURY's epoch, day {exact_text(big.epoch)}; G is MERCURY's")
    centre = "Sun" if central_mass == 1 else "Star"
    if any(body.name == centre for body in bodies):
        centre = "Central body"
    try:
        system = NBody(
            [Body(centre, central_mass), *bodies],
            G,
            units="au,day,Msun",
            elements="heliocentric",
            angles="degrees",
            name=str(files["big"].path),
            forces=settings.forces if settings else (),
        )
    except InputError as error:
        raise InputError(f"{files['big'].path}: {error}") from None
    read = (files[r].path.name + (f" ({styles[r]})" if r in styles else "") for r in _ROLES if r in files)
    system.reading = account.reading(f"MERCURY's {', '.join(read)}")
    return MercuryInputs(system, settings, len(big.bodies))


def _find_files(source: Source, role: str) -> dict[str, Source]:
    """files.in lists the three inputs and three outputs, and then the three dumps."""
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
    """A lone small body feels and exerts every force, as all do here."""
    for line, body in small:
        if body.m and len(small) > 1:
            raise line.error(
                f"the small body {shown(body.name)} has a mass. In MERCURY small bodies do not attract one "
                "another, and here all masses do: move it to big.in, or remove its mass"
            )
